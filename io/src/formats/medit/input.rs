//! The sections of a file and their numbers, in text or binary.

use std::borrow::Cow;

use meshloom_core::{Result, ensure, error};

use super::keywords::{self, Keyword, Section};
use crate::{
    read::scan::{Encoding, Scanner},
    text::{self, excerpt},
};

pub(super) struct Input<'a> {
    pub scanner: Scanner<'a>,
    size: usize,
    /// Of a binary file: 1 has reals of 4 bytes, 3 has offsets of 8, and 4 has integers of 8 too.
    version: i32,
    /// Of the space; 0 until it is read.
    dimension: usize,
    skipped: Vec<String>,
}

/// Gives each known section to `read`, which tells whether it took it. Returns a notice of the
/// others, if there are any.
pub(super) fn sections(
    bytes: &[u8],
    read: &mut dyn FnMut(&mut Input<'_>, Keyword) -> Result<bool>,
) -> Result<Option<String>> {
    let encoding = match bytes {
        [1, 0, 0, 0, ..] => Encoding::Binary { big_endian: false, wide: false },
        [0, 0, 0, 1, ..] => Encoding::Binary { big_endian: true, wide: false },
        _ => Encoding::Text,
    };
    let bytes =
        if encoding == Encoding::Text { uncommented(text::narrow(bytes)) } else { bytes.into() };
    let (scanner, size) = (Scanner::new(&bytes, encoding), bytes.len());
    let mut input = Input { scanner, size, version: 2, dimension: 0, skipped: Vec::new() };
    let done = if encoding == Encoding::Text { input.text(read) } else { input.binary(read) };
    done.map_err(|error| input.scanner.place(error))?;
    let names = input.skipped.join(", ");
    Ok((!names.is_empty()).then(|| format!("these sections were left out: {names}")))
}

/// With spaces in place of everything from a `#` to the end of its line.
fn uncommented(mut bytes: Cow<'_, [u8]>) -> Cow<'_, [u8]> {
    let mut at = 0;
    while let Some(start) = memchr::memchr(b'#', &bytes[at..]).map(|found| at + found) {
        at = memchr::memchr2(b'\n', b'\r', &bytes[start..]).map_or(bytes.len(), |end| start + end);
        bytes.to_mut()[start..at].fill(b' ');
    }
    bytes
}

type Read<'r> = &'r mut dyn FnMut(&mut Input<'_>, Keyword) -> Result<bool>;

impl Input<'_> {
    fn text(&mut self, read: Read<'_>) -> Result<()> {
        let first = self.scanner.word();
        ensure!(first != b"MFEM", Unsupported, "this is a mesh of MFEM; save it as .vtk");
        if !first.eq_ignore_ascii_case(b"MeshVersionFormatted") {
            return Err(self.scanner.expected("Medit's \"MeshVersionFormatted\"", first));
        }
        self.scanner.text_size()?;
        while let Some(start) = self.scanner.peek() {
            let word = self.scanner.word();
            if !start.is_ascii_alphabetic() {
                return Err(self.scanner.expected("a keyword, after the rows announced,", word));
            }
            let known =
                keywords::all().find(|known| word.eq_ignore_ascii_case(known.name.as_ref()));
            if known.is_some_and(|known| known.section == Section::End) {
                break;
            }
            if !self.section(known, read)? {
                self.note_skipped(excerpt(word));
                self.skip_text();
            }
        }
        Ok(())
    }

    fn skip_text(&mut self) {
        while let Some(start) = self.scanner.peek().filter(|start| !start.is_ascii_alphabetic()) {
            _ = if start == b'"' { self.scanner.line() } else { self.scanner.word() };
        }
    }

    fn binary(&mut self, read: Read<'_>) -> Result<()> {
        self.scanner.take(4)?;
        let version = self.scanner.int()?;
        ensure!((1..=4).contains(&version), Unsupported, "version {version} is not supported");
        self.version = version;
        loop {
            let code = self.scanner.int()?;
            let known = keywords::all().find(|known| known.code == code);
            if known.is_some_and(|known| known.section == Section::End) {
                return Ok(());
            }
            self.set_wide(version >= 3);
            let next = self.scanner.size()?;
            self.set_wide(version == 4);
            if !self.section(known, read)? {
                self.note_skipped(known.map_or(format!("code {code}"), |known| known.name.into()));
                let length = next.checked_sub((self.size - self.scanner.rest().len()) as u64);
                let length = length.and_then(|length| length.try_into().ok());
                let backwards = || error!(Format, "the next section cannot be at byte {next}");
                self.scanner.take(length.ok_or_else(backwards)?)?;
            }
        }
    }

    fn set_wide(&mut self, eight_bytes: bool) {
        if let Encoding::Binary { wide, .. } = &mut self.scanner.encoding {
            *wide = eight_bytes;
        }
    }

    fn section(&mut self, keyword: Option<Keyword>, read: Read<'_>) -> Result<bool> {
        let Some(keyword) = keyword else { return Ok(false) };
        if keyword.section != Section::Dimension {
            return read(self, keyword).map_err(|error| error.at(keyword.name));
        }
        let dimension = self.scanner.int()?;
        ensure!((1..=3).contains(&dimension), Format, "the dimension cannot be {dimension}");
        self.dimension = dimension as usize;
        Ok(true)
    }

    fn note_skipped(&mut self, name: String) {
        const MOST: usize = 20;
        if self.skipped.len() < MOST && !self.skipped.contains(&name) {
            self.skipped.push(name);
        }
    }

    /// As in [`Contents`](crate::contents::Contents).
    pub fn precision(&self) -> f64 {
        match self.scanner.encoding {
            Encoding::Text => 0.0,
            _ if self.version == 1 => f32::EPSILON.into(),
            _ => f64::EPSILON,
        }
    }

    pub fn dimension(&self) -> Result<usize> {
        ensure!(self.dimension > 0, Format, "Dimension must come first");
        Ok(self.dimension)
    }

    #[inline(always)]
    pub fn real(&mut self) -> Result<f64> {
        match self.version {
            1 => Ok(f32::from_bits(self.scanner.int()?.cast_unsigned()).into()),
            _ => self.scanner.real(),
        }
    }

    #[inline(always)]
    pub fn reference(&mut self) -> Result<i32> {
        let encoding = self.scanner.encoding;
        let value = match encoding {
            Encoding::Text if self.scanner.peek() != Some(b'-') => {
                self.scanner.text_size()?.try_into().unwrap_or(i64::MAX)
            }
            Encoding::Binary { wide: true, .. } => self.scanner.size()?.cast_signed(),
            _ => return self.scanner.int(),
        };
        value.try_into().map_err(|_| error!(Overflow, "the reference {value} is past 32 bits"))
    }
}
