//! The ways VTK stores an array: as text, as base64, or appended; whole, or in compressed blocks.

use std::borrow::Cow;

use base64::{Engine, engine::general_purpose::STANDARD_PAD_INDIFFERENT};
use meshloom_core::{Result, ensure, error};

use super::{arrays::Array, blocks::Blocks, names::NUMBERS};
use crate::{
    contents::column::{Number, with_native},
    limits::Allowance,
    read::{
        scan::{Encoding, Scanner},
        xml::{self, Node},
    },
};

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
        self.decode(node, Some(rows)).map_err(|error| self.name(error, node))
    }

    /// Reads an array of whole rows, or of strings as bytes.
    pub fn array_of_any_length(&mut self, node: &Node<'_>) -> Result<Array> {
        self.decode(node, None).map_err(|error| self.name(error, node))
    }

    fn name(&self, error: meshloom_core::Error, node: &Node<'_>) -> meshloom_core::Error {
        let name = node.attribute("Name").unwrap_or_default();
        self.place(error.at(format_args!("array {name:?}")), node)
    }

    /// Puts the line of `node` before an error.
    pub fn place(&self, error: meshloom_core::Error, node: &Node<'_>) -> meshloom_core::Error {
        xml::place(error, self.document, node.offset)
    }

    fn decode(&mut self, node: &Node<'_>, rows: Option<usize>) -> Result<Array> {
        let is_text = rows.is_none() && node.attribute("type") == Some("String");
        let number = number_of(node).or(is_text.then_some(Number::U8));
        let number = number.ok_or_else(|| error!(Format, "it has no numeric type"))?;
        let width = if is_text { 1 } else { node.count("NumberOfComponents", Some(1))? };
        ensure!((1..=1 << 24).contains(&width), Format, "it has {width} components");
        let values = rows.map(|rows| rows.saturating_mul(width));
        // Narrow numbers are widened later.
        self.allowance.spend(values.unwrap_or(0).saturating_mul(8))?;
        let size = values.map(|values| values * number.size());
        let bytes = match node.attribute("format").unwrap_or("ascii") {
            // The letters of a string may be written as signed numbers.
            "ascii" if is_text => {
                parse_text(node.text.as_bytes(), Number::I16)?.into_iter().step_by(2).collect()
            }
            _ if size == Some(0) && node.attribute("format") != Some("ascii") => Vec::new(),
            "ascii" => parse_text(node.text.as_bytes(), number)?,
            "binary" => self.unpack(&decode_base64(node.text.as_bytes())?, number, size)?,
            "appended" => {
                let stored = self.appended_at(node.count("offset", None)?)?;
                self.unpack(&stored, number, size)?
            }
            format => return Err(error!(Format, "there is no format {format:?}")),
        };
        let whole_rows = || bytes.len().next_multiple_of(width * number.size());
        check_size(bytes.len() as u64, size.unwrap_or_else(whole_rows), number)?;
        if size.is_none() {
            self.allowance.spend(bytes.len())?;
        }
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
    fn unpack(&self, stored: &[u8], number: Number, size: Option<usize>) -> Result<Vec<u8>> {
        let encoding = Encoding::Binary { big_endian: self.big_endian, wide: self.wide_headers };
        let mut input = Scanner::new(stored, encoding);
        let check = |found: u64| match size {
            Some(size) => check_size(found, size, number).map(|()| size),
            None if found <= self.allowance.left() as u64 => Ok(found as usize),
            None => Err(error!(Overflow, "it claims to hold {found} bytes")),
        };
        let mut bytes = match self.compressor {
            None => {
                let size = check(input.size()?)?;
                input.take(size)?.to_vec()
            }
            Some(compressor) => {
                let blocks = Blocks::read(&mut input)?;
                check(blocks.size())?;
                blocks.expand(compressor, &mut input)?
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
