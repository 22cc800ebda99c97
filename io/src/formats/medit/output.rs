//! Sections and numbers as the bytes of a file, in text or binary.

use super::keywords::{self, Keyword, Section};

pub(super) struct Output {
    bytes: Vec<u8>,
    /// That of a binary file, or 0 for text.
    version: i32,
}

impl Output {
    /// A file of at most this many numbers. Version 2, the only one with doubles that Mmg reads,
    /// ends at 2 GiB.
    pub fn new(binary: bool, numbers: usize, dimension: usize) -> Self {
        let version = match numbers {
            _ if !binary => 0,
            ..0xf00_0000 => 2,
            0xf00_0000..0x7fff_ffff => 3,
            _ => 4,
        };
        let bytes = match version {
            0 => b"MeshVersionFormatted 2\n".into(),
            _ => [1, version].map(i32::to_le_bytes).concat(),
        };
        let mut out = Self { bytes, version };
        out.section(Section::Dimension, |out| {
            // Some readers want this one on the line of its keyword.
            if let (0, Some(end)) = (out.version, out.bytes.last_mut()) {
                *end = b' ';
            }
            out.short(dimension as i32).end_row()
        });
        out
    }

    pub fn section(&mut self, section: Section, body: impl FnOnce(&mut Self)) {
        if let Some(keyword) = keywords::all().find(|keyword| keyword.section == section) {
            self.keyword(keyword, body);
        }
    }

    pub fn keyword(&mut self, keyword: Keyword, body: impl FnOnce(&mut Self)) {
        if self.version == 0 {
            self.bytes.extend(format!("\n{}\n", keyword.name).bytes());
            return body(self);
        }
        self.short(keyword.code);
        let (at, size) = (self.bytes.len(), if self.version >= 3 { 8 } else { 4 });
        self.bytes.resize(at + size, 0);
        body(self);
        if keyword.section != Section::End {
            let next = (self.bytes.len() as u64).to_le_bytes();
            self.bytes[at..][..size].copy_from_slice(&next[..size]);
        }
    }

    /// An integer that has 4 bytes in every version.
    pub fn short(&mut self, value: i32) -> &mut Self {
        match self.version {
            0 => self.word(itoa::Buffer::new().format(value)),
            _ => self.bytes.extend(value.to_le_bytes()),
        }
        self
    }

    #[inline]
    pub fn integer(&mut self, value: i64) -> &mut Self {
        match self.version {
            0 => self.word(itoa::Buffer::new().format(value)),
            4 => self.bytes.extend(value.to_le_bytes()),
            _ => self.bytes.extend((value as i32).to_le_bytes()),
        }
        self
    }

    pub fn reals(&mut self, values: &[f64]) -> &mut Self {
        for &value in values {
            match self.version {
                0 => self.word(zmij::Buffer::new().format(value)),
                _ => self.bytes.extend(value.to_le_bytes()),
            }
        }
        self
    }

    #[inline]
    fn word(&mut self, word: &str) {
        self.bytes.extend_from_slice(word.as_bytes());
        self.bytes.push(b' ');
    }

    #[inline]
    pub fn end_row(&mut self) {
        if let (0, Some(end)) = (self.version, self.bytes.last_mut()) {
            *end = b'\n';
        }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.section(Section::End, |_| {});
        self.bytes
    }
}
