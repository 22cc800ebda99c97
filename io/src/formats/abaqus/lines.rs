//! The lines of a file, and of those that it includes.

use std::{
    fs,
    path::{Path, PathBuf},
};

use meshloom_core::{Result, ensure, error};

use crate::{
    disk,
    read::scan::{Encoding, Scanner, whole},
    text::{self, excerpt},
};

const MOST_DEPTH: usize = 32;
const MOST_INCLUDES: usize = 10_000;

/// A line that starts with `*`. Its names are in upper case and without spaces.
pub(super) struct Keyword {
    pub name: String,
    parameters: Vec<(String, String)>,
}

/// What is done with the lines.
pub(super) trait Visitor {
    /// A file of `size` bytes is read, for the first time or again.
    fn include(&mut self, size: usize, is_new: bool) -> Result<()>;
    fn keyword(&mut self, keyword: &Keyword) -> Result<()>;
    fn data(&mut self, line: &[u8]) -> Result<()>;
}

/// Visits every line but comments and `*Include`.
pub(super) fn read(bytes: &[u8], path: Option<&Path>, visitor: &mut impl Visitor) -> Result<()> {
    let open = path.map(|path| (path.into(), identity(path))).into_iter().collect();
    Files { open, seen: Vec::new() }.read(bytes, visitor)
}

struct Files {
    /// The path and the identity of each file being read, the outermost first.
    open: Vec<(PathBuf, PathBuf)>,
    /// The identity of the file of each include so far.
    seen: Vec<PathBuf>,
}

fn identity(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.into())
}

impl Files {
    fn read(&mut self, bytes: &[u8], visitor: &mut impl Visitor) -> Result<()> {
        let bytes = text::narrow(bytes);
        let mut input = Scanner::new(&bytes, Encoding::Text);
        while input.peek().is_some() {
            self.line(&mut input, visitor).map_err(|error| input.place(error))?;
        }
        Ok(())
    }

    fn line(&mut self, input: &mut Scanner<'_>, visitor: &mut impl Visitor) -> Result<()> {
        let mut line = match input.line() {
            [b'*', b'*', ..] => return Ok(()),
            [b'*', rest @ ..] => rest.to_vec(),
            data => return visitor.data(data),
        };
        while line.ends_with(b",") && holds_parameters(input.rest()) {
            input.peek();
            line.extend(input.line());
        }
        let keyword = Keyword::parse(&line);
        if keyword.name == "INCLUDE" {
            return self.include(keyword.required("INPUT")?, visitor);
        }
        visitor.keyword(&keyword)?;
        // The data of other keywords, such as amplitudes, are of no use here.
        let wanted = matches!(&*keyword.name, "NODE" | "ELEMENT" | "NSET" | "ELSET");
        keyword.get("INPUT").filter(|_| wanted).map_or(Ok(()), |name| self.include(name, visitor))
    }

    /// A name is looked for beside the first file, where Abaqus would run, and then beside the file
    /// that has it.
    fn include(&mut self, name: &str, visitor: &mut impl Visitor) -> Result<()> {
        let beside = |file: &(PathBuf, _)| file.0.with_file_name("").join(name.replace('\\', "/"));
        let places = [self.open.first(), self.open.last()].into_iter().flatten().map(beside);
        let path = places.into_iter().find(|path| path.exists());
        let path = path.ok_or_else(|| error!(Io, "the included file {name:?} is missing"))?;
        // A pipe or a device might never end.
        ensure!(path.is_file(), Format, "the included {name:?} is not a regular file");
        let own = identity(&path);
        let circular = self.open.iter().any(|file| file.1 == own);
        ensure!(!circular, Format, "the includes are circular: {name:?} is being read already");
        ensure!(self.open.len() < MOST_DEPTH, Overflow, "includes nest deeper than {MOST_DEPTH}");
        ensure!(self.seen.len() < MOST_INCLUDES, Overflow, "more than {MOST_INCLUDES} includes");
        let is_new = !self.seen.contains(&own);
        self.seen.push(own.clone());
        self.open.push((path.clone(), own));
        disk::parse_file(&path, |bytes| {
            visitor.include(bytes.len(), is_new)?;
            self.read(bytes, visitor)
        })?;
        self.open.pop();
        Ok(())
    }
}

/// Whether the next line goes on with a keyword. Some programs end every line with a comma.
fn holds_parameters(rest: &[u8]) -> bool {
    let line = Scanner::new(rest.trim_ascii_start(), Encoding::Text).line();
    let is_flag = |field: &[u8]| {
        ["GENERATE", "INTERNAL", "UNSORTED"].iter().any(|f| field.eq_ignore_ascii_case(f.as_ref()))
    };
    !line.starts_with(b"*") && (line.contains(&b'=') || fields(line).any(is_flag))
}

impl Keyword {
    fn parse(line: &[u8]) -> Self {
        let mut fields = fields(line);
        let word = |bytes: &[u8]| text::decode(bytes).to_uppercase().split_whitespace().collect();
        let parameter = |field: &[u8]| {
            let (key, value) = field.split_at(memchr::memchr(b'=', field).unwrap_or(field.len()));
            (word(key), name(value.get(1..).unwrap_or_default()))
        };
        let name = word(fields.next().unwrap_or_default());
        Self { name, parameters: fields.map(parameter).collect() }
    }

    /// The value of a parameter, which is empty for a flag.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.parameters.iter().find(|parameter| parameter.0 == key).map(|parameter| &*parameter.1)
    }

    pub fn required(&self, key: &str) -> Result<&str> {
        let value = self.get(key).filter(|value| !value.is_empty());
        value.ok_or_else(|| error!(Format, "*{} needs {key}", self.name))
    }
}

/// What lies between the commas that are not in quotes.
#[inline]
pub(super) fn fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut quoted = false;
    let ends_field = move |&byte: &u8| {
        quoted ^= byte == b'"';
        byte == b',' && !quoted
    };
    line.split(ends_field).map(<[u8]>::trim_ascii)
}

/// A name without its quotes.
pub(super) fn name(field: &[u8]) -> String {
    text::decode(field.trim_ascii()).replace('"', "")
}

/// The number of a node or an element, if the field is one.
#[inline]
pub(super) fn label(field: &[u8]) -> Option<u32> {
    if (1..=9).contains(&field.len()) && field.iter().all(u8::is_ascii_digit) {
        return Some(field.iter().fold(0, |sum, digit| 10 * sum + u32::from(digit - b'0')));
    }
    whole(field)?.try_into().ok()
}

pub(super) fn required_label(field: &[u8]) -> Result<u32> {
    let found = || error!(Format, "expected a whole number but found {}", excerpt(field));
    label(field).ok_or_else(found)
}

/// The first `N` fields as finite reals. One that is blank or missing is 0.
pub(super) fn reals<'a, const N: usize>(
    fields: impl Iterator<Item = &'a [u8]>,
) -> Result<[f64; N]> {
    let mut values = [0.0; N];
    for (value, field) in values.iter_mut().zip(fields).filter(|pair| !pair.1.is_empty()) {
        let mut input = Scanner::new(field, Encoding::Text);
        *value = input.text_real()?;
        let sound = value.is_finite() && input.rest().is_empty();
        ensure!(sound, Format, "expected a finite number but found {}", excerpt(field));
    }
    Ok(values)
}
