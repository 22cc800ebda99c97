//! The words and arrays of a file. Words are text even in a binary one.

use meshloom_core::{Result, ensure, error};

use crate::{
    contents::column::Number,
    formats::{numbers, vtk::arrays::Array},
    read::scan::{Encoding, Scanner},
    text::{self, excerpt},
};

pub(super) struct Input<'a>(pub Scanner<'a>);

impl<'a> Input<'a> {
    /// The rest of the line, which may be empty, and its end.
    pub fn line(&mut self) -> &'a [u8] {
        let line = self.0.line();
        let end = if self.0.rest().starts_with(b"\r\n") { 2 } else { 1 };
        // The last line may have none.
        let _ = self.0.take(end);
        line
    }

    /// The next word, in lower case.
    pub fn keyword(&mut self) -> String {
        text::decode(self.0.word()).to_lowercase()
    }

    /// Takes the next word if it is `keyword`. Binary data may come in its place.
    pub fn takes(&mut self, keyword: &str) -> bool {
        let mut ahead = Scanner::new(self.0.rest(), Encoding::Text);
        ahead.peek();
        let is_next = ahead
            .rest()
            .get(..keyword.len())
            .is_some_and(|word| word.eq_ignore_ascii_case(keyword.as_ref()));
        is_next && ahead.word().len() == keyword.len() && !self.0.word().is_empty()
    }

    /// A word in which `%20` stands for a space, and so on.
    pub fn name(&mut self) -> String {
        let (mut rest, mut bytes) = (self.0.word(), Vec::new());
        while let Some(&byte) = rest.split_off_first() {
            let code = rest.get(..2).filter(|_| byte == b'%');
            let code =
                code.and_then(|code| u8::from_str_radix(str::from_utf8(code).ok()?, 16).ok());
            rest = &rest[if code.is_some() { 2 } else { 0 }..];
            bytes.push(code.unwrap_or(byte));
        }
        text::decode(&bytes).into_owned()
    }

    pub fn count(&mut self) -> Result<usize> {
        Ok(self.0.text_size()?.try_into().unwrap_or(usize::MAX))
    }

    pub fn is_binary(&self) -> bool {
        self.0.encoding != Encoding::Text
    }

    /// The rows of an array of a named type, which start on the next line. One that holds no numbers
    /// is skipped.
    pub fn array(&mut self, kind: &str, rows: usize, width: usize) -> Result<Option<Array>> {
        ensure!(width > 0, Format, "an array cannot have 0 components");
        let (count, mut bytes) = (rows.saturating_mul(width), Vec::new());
        let number = number(kind)?;
        if self.is_binary() || number.is_none() {
            self.line();
        }
        match number {
            Some(number) if self.is_binary() => {
                bytes = self.0.take(count.saturating_mul(number.size()))?.to_vec();
                reverse_each(&mut bytes, number.size());
            }
            Some(number) => {
                bytes.reserve(self.0.fitting(count as u64, 1)? * number.size());
                numbers::read_text(&mut self.0, number, Some(count), &mut bytes)?;
            }
            None => self.skip(kind, count)?,
        }
        self.skip_metadata(width);
        Ok(number.map(|number| Array { number, width, bytes }))
    }

    /// The usual integers of a binary file, without the copy that an [`array`](Self::array) is.
    pub fn binary_integers(&mut self, kind: &str, count: usize) -> Result<Option<Vec<i64>>> {
        let (true, Some(number @ (Number::I32 | Number::I64))) = (self.is_binary(), number(kind)?)
        else {
            return Ok(None);
        };
        self.line();
        let bytes = self.0.take(count.saturating_mul(number.size()))?;
        self.skip_metadata(1);
        Ok(Some(match number {
            Number::I32 => {
                bytes.as_chunks().0.iter().map(|&own| i32::from_be_bytes(own).into()).collect()
            }
            _ => bytes.as_chunks().0.iter().map(|&own| i64::from_be_bytes(own)).collect(),
        }))
    }

    /// As [`array`](Self::array), where only numbers make sense.
    pub fn numbers(&mut self, kind: &str, rows: usize, width: usize) -> Result<Array> {
        self.array(kind, rows, width)?
            .ok_or_else(|| error!(Format, "expected numbers but found {kind}"))
    }

    fn skip(&mut self, kind: &str, count: usize) -> Result<()> {
        if kind == "bit" && self.is_binary() {
            return self.0.take(count.div_ceil(8)).map(drop);
        }
        for _ in 0..count {
            ensure!(!self.0.rest().is_empty(), Format, "the file is cut short");
            match kind {
                "bit" => _ = self.0.text_size()?,
                _ if kind == "variant" || !self.is_binary() => _ = self.line(),
                // The first two bits tell how many bytes the length of a string has.
                _ => {
                    let first = self.0.take(1)?[0];
                    let others = self.0.take([7, 3, 1, 0][usize::from(first >> 6)])?;
                    let length = others
                        .iter()
                        .fold(u64::from(first & 63), |sum, &byte| sum << 8 | u64::from(byte));
                    self.0.take(length.try_into().unwrap_or(usize::MAX))?;
                }
            }
        }
        Ok(())
    }

    /// It ends at an empty line, but the names of components may be empty too.
    fn skip_metadata(&mut self, width: usize) {
        if !self.takes("metadata") {
            return;
        }
        self.line();
        if self.takes("component_names") {
            (0..=width.min(self.0.rest().len())).for_each(|_| _ = self.line());
        }
        while !self.line().is_empty() {}
    }
}

fn reverse_each(bytes: &mut [u8], size: usize) {
    match size {
        4 => bytes
            .as_chunks_mut()
            .0
            .iter_mut()
            .for_each(|n| *n = u32::from_be_bytes(*n).to_le_bytes()),
        8 => bytes
            .as_chunks_mut()
            .0
            .iter_mut()
            .for_each(|n| *n = u64::from_be_bytes(*n).to_le_bytes()),
        _ => bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse),
    }
}

/// Nothing for a type that is no number.
fn number(kind: &str) -> Result<Option<Number>> {
    Ok(Some(match kind.strip_prefix("vtktype").unwrap_or(kind) {
        "char" | "signed_char" | "int8" => Number::I8,
        "unsigned_char" | "uint8" => Number::U8,
        "short" | "int16" => Number::I16,
        "unsigned_short" | "uint16" => Number::U16,
        // VTK writes its ids in 32 bits, whatever it holds them in.
        "int" | "int32" | "vtkidtype" => Number::I32,
        "unsigned_int" | "uint32" => Number::U32,
        "long" | "int64" => Number::I64,
        "unsigned_long" | "uint64" => Number::U64,
        "float" | "float32" => Number::F32,
        "double" | "float64" => Number::F64,
        "bit" | "string" | "utf8_string" | "variant" => return Ok(None),
        _ => {
            return Err(error!(
                Format,
                "expected a type of number but found {}",
                excerpt(kind.as_ref())
            ));
        }
    }))
}
