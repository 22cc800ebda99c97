//! The ways VTK stores an array: as text, as base64, or appended; whole, or in compressed blocks.

use std::borrow::Cow;

use base64::{Engine, engine::general_purpose::STANDARD_PAD_INDIFFERENT};
use flate2::{Decompress, FlushDecompress, Status};
use meshloom_core::{Result, ensure, error};

use super::NUMBERS;
use crate::{
    contents::column::{Number, with_native},
    limits::Allowance,
    read::{
        scan::{Encoding, Scanner},
        xml::{self, Node},
    },
};

/// Rows of `width` little-endian numbers.
pub(super) struct Array {
    pub number: Number,
    pub width: usize,
    pub bytes: Vec<u8>,
}

/// Reads the arrays of one file.
pub(super) struct Decoder<'a> {
    document: &'a str,
    big_endian: bool,
    wide_headers: bool,
    compressor: Option<&'a str>,
    appended: &'a [u8],
    appended_raw: bool,
    /// Where each appended array starts, ascending.
    offsets: Vec<usize>,
    pub allowance: Allowance,
}

/// The type of an array, unless it holds strings or bits.
pub(super) fn number_of(array: &Node<'_>) -> Option<Number> {
    NUMBERS.iter().find(|entry| Some(entry.1) == array.attribute("type")).map(|entry| entry.0)
}

impl<'a> Decoder<'a> {
    /// `tail` is what follows the tag `<AppendedData>`.
    pub fn new(document: &'a str, root: &'a Node<'_>, tail: &'a [u8]) -> Result<Self> {
        let choice = |key, [no, yes]: [&str; 2]| match root.attribute(key) {
            Some(value) if value != no && value != yes => {
                Err(error!(Format, "{key} cannot be {value:?}"))
            }
            value => Ok(value == Some(yes)),
        };
        let mut offsets = Vec::new();
        root.walk(&mut |node| offsets.extend(node.count("offset", None).ok()));
        offsets.sort_unstable();
        let encoding = root.children("AppendedData").find_map(|node| node.attribute("encoding"));
        Ok(Self {
            document,
            big_endian: choice("byte_order", ["LittleEndian", "BigEndian"])?,
            wide_headers: choice("header_type", ["UInt32", "UInt64"])?,
            compressor: root.attribute("compressor").filter(|name| !name.is_empty()),
            appended: tail.trim_ascii_start().strip_prefix(b"_").unwrap_or_default(),
            appended_raw: encoding == Some("raw"),
            offsets,
            allowance: Allowance::of(document.len() + tail.len()),
        })
    }

    /// Reads an array that must have `rows` rows.
    pub fn array(&mut self, node: &Node<'_>, rows: usize) -> Result<Array> {
        self.decode(node, rows).map_err(|error| {
            let name = node.attribute("Name").unwrap_or_default();
            self.place(error.at(format_args!("array {name:?}")), node)
        })
    }

    /// Puts the line of `node` before an error.
    pub fn place(&self, error: meshloom_core::Error, node: &Node<'_>) -> meshloom_core::Error {
        xml::place(error, self.document, node.offset)
    }

    fn decode(&mut self, node: &Node<'_>, rows: usize) -> Result<Array> {
        let number = number_of(node).ok_or_else(|| error!(Format, "it has no numeric type"))?;
        let width = node.count("NumberOfComponents", Some(1))?;
        ensure!((1..=1 << 24).contains(&width), Format, "it has {width} components");
        let values = rows.saturating_mul(width);
        // Narrow numbers are widened later.
        self.allowance.spend(values.saturating_mul(8))?;
        let size = values * number.size();
        let bytes = match node.attribute("format").unwrap_or("ascii") {
            _ if size == 0 && node.attribute("format") != Some("ascii") => Vec::new(),
            "ascii" => parse_text(node.text.as_bytes(), number)?,
            "binary" => self.unpack(&decode_base64(node.text.as_bytes())?, number, size)?,
            "appended" => {
                let stored = self.appended_at(node.count("offset", None)?)?;
                self.unpack(&stored, number, size)?
            }
            format => return Err(error!(Format, "there is no format {format:?}")),
        };
        check_size(bytes.len() as u64, size, number)?;
        Ok(Array { number, width, bytes })
    }

    fn appended_at(&mut self, offset: usize) -> Result<Cow<'a, [u8]>> {
        let next = self.offsets.get(self.offsets.partition_point(|&start| start <= offset));
        let stored = self.appended.get(offset..next.map_or(self.appended.len(), |&next| next));
        let stored = stored.ok_or_else(|| error!(Format, "the appended data is cut short"))?;
        // Arrays that claim the same bytes pay for them each time.
        self.allowance.spend(stored.len())?;
        if self.appended_raw {
            return Ok(Cow::Borrowed(stored));
        }
        decode_base64(&stored[..memchr::memchr(b'<', stored).unwrap_or(stored.len())])
            .map(Cow::Owned)
    }

    /// Takes off the header, the compression and the byte order.
    fn unpack(&self, stored: &[u8], number: Number, size: usize) -> Result<Vec<u8>> {
        let encoding = Encoding::Binary { big_endian: self.big_endian, wide: self.wide_headers };
        let mut input = Scanner::new(stored, encoding);
        let mut bytes = match self.compressor {
            None => {
                check_size(input.size()?, size, number)?;
                input.take(size)?.to_vec()
            }
            Some("vtkZLibDataCompressor") => inflate(&mut input, number, size)?,
            Some(other) => {
                return Err(error!(
                    Unsupported,
                    "{other} is not supported; save the file again with zlib or no compression"
                ));
            }
        };
        if self.big_endian {
            bytes.chunks_exact_mut(number.size()).for_each(<[u8]>::reverse);
        }
        Ok(bytes)
    }
}

fn check_size(found: u64, wanted: usize, number: Number) -> Result<()> {
    let [found_values, values] = [found, wanted as u64].map(|size| size / number.size() as u64);
    ensure!(
        found == wanted as u64,
        Format,
        "it holds {found_values} values and should hold {values}"
    );
    Ok(())
}

#[allow(clippy::unnecessary_cast, reason = "the cast is needed for all types but one")]
fn parse_text(text: &[u8], number: Number) -> Result<Vec<u8>> {
    let (mut input, mut bytes) = (Scanner::new(text, Encoding::Text), Vec::new());
    while let Some(first) = input.peek() {
        if number.is_real() {
            let value = input.text_real()?;
            with_native!(number, N => bytes.extend_from_slice(&(value as N).to_le_bytes()));
        } else {
            let value: i128 =
                if first == b'-' { input.whole("a whole number")? } else { input.size()?.into() };
            let fits = with_native!(number, N => value as N as i128 == value);
            ensure!(fits, Format, "{value} does not fit the type of the array");
            bytes.extend_from_slice(&value.to_le_bytes()[..number.size()]);
        }
    }
    Ok(bytes)
}

/// Writers encode a header and its data together or apart, so padding can stand in the middle.
fn decode_base64(text: &[u8]) -> Result<Vec<u8>> {
    let mut text = Cow::Borrowed(text.trim_ascii());
    if memchr::memchr3(b'\n', b'\r', b' ', &text).or(memchr::memchr(b'\t', &text)).is_some() {
        text.to_mut().retain(|byte| !byte.is_ascii_whitespace());
    }
    let (mut bytes, mut start) = (Vec::new(), 0);
    for end in memchr::memchr_iter(b'=', &text).chain([text.len()]) {
        STANDARD_PAD_INDIFFERENT
            .decode_vec(&text[start..end], &mut bytes)
            .map_err(|cause| error!(Format, "its base64 is damaged: {cause}"))?;
        start = end + 1;
    }
    Ok(bytes)
}

/// The header gives the count of blocks, their size, the size of the last one if it is short, and
/// the compressed size of each.
fn inflate(input: &mut Scanner<'_>, number: Number, size: usize) -> Result<Vec<u8>> {
    let (count, block_size, last_size) = (input.count(2)?, input.size()?, input.size()?);
    let stored_sizes = (0..count).map(|_| input.size()).collect::<Result<Vec<_>>>()?;
    let size_of = |i: usize| if i + 1 == count && last_size > 0 { last_size } else { block_size };
    check_size((0..count).map(size_of).fold(0, u64::saturating_add), size, number)?;
    // Deflate shrinks nothing by more than 1032 times.
    ensure!(size / 1032 <= input.rest().len(), Format, "its compressed data is cut short");
    let (mut bytes, mut inflater, mut start) = (vec![0; size], Decompress::new(true), 0);
    for (i, stored_size) in stored_sizes.into_iter().enumerate() {
        let stored = input.take(stored_size.try_into().unwrap_or(usize::MAX))?;
        let block = &mut bytes[start..][..size_of(i) as usize];
        inflater.reset(true);
        let status = inflater.decompress(stored, block, FlushDecompress::Finish);
        let whole = matches!(status, Ok(Status::StreamEnd)) && inflater.total_out() == size_of(i);
        ensure!(whole, Format, "its compressed block {i} is damaged");
        start += block.len();
    }
    Ok(bytes)
}
