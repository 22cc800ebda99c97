//! The numbers of a `<DataItem>`.

use std::{
    fs,
    io::{Read, Seek, SeekFrom},
    ops::Range,
};

use meshloom_core::{Result, ensure, error};

use super::{
    document::{Document, Element, MOST_LINKS, choice},
    hdf5,
};
use crate::{
    contents::column::Number,
    disk,
    formats::numbers,
    read::{
        scan::{Encoding, Scanner, whole},
        shares::share::Slice,
    },
};

pub(super) struct Array {
    pub number: Number,
    /// Little-endian.
    pub bytes: Vec<u8>,
    /// As the file states it, if it does.
    pub shape: Vec<usize>,
    /// How many numbers it has in the file, of which the bytes may be a range.
    pub count: usize,
}

impl Array {
    pub fn reals(&self) -> Vec<f64> {
        self.number.reals(&self.bytes)
    }

    /// PETSc stores positions as reals.
    pub fn positions(&self) -> Result<Vec<usize>> {
        let whole = !self.number.is_real() || self.reals().iter().all(|x| x.fract() == 0.0);
        let values = self.number.integers(&self.bytes);
        ensure!(
            whole && values.iter().all(|&i| i >= 0),
            Format,
            "expected whole numbers that are not negative"
        );
        Ok(values.into_iter().map(|i| i as usize).collect())
    }
}

impl<'a> Document<'a> {
    /// The numbers of the first `<DataItem>` in an element.
    pub fn array_in(&mut self, parent: Element<'a>) -> Result<Array> {
        let item = self.child(parent, "DataItem")?;
        self.array(item)
    }

    pub fn array(&mut self, item: Element<'a>) -> Result<Array> {
        self.nested_array(item, 0).map_err(|error| self.place(error, item))
    }

    /// The rank's slice of the rows of an array. `width` gives theirs from the count of its numbers.
    pub fn rows(&mut self, item: Element<'a>, width: &dyn Fn(usize) -> usize) -> Result<Array> {
        if self.slice == Slice::WHOLE {
            return self.array(item);
        }
        let (shape, format) = (stated_shape(item)?, choice(item, &["Format"], "xml"));
        let is_plain = choice(item, &["ItemType", "Type"], "uniform") == "uniform";
        ensure!(
            is_plain && !shape.is_empty(),
            Unsupported,
            "it has hyperslabs, or arrays without Dimensions"
        );
        let count = shape.iter().copied().fold(1, usize::saturating_mul);
        let width = width(count);
        ensure!(width > 0 && count.is_multiple_of(width), Format, "an array has no whole rows");
        let rows = self.slice.some_of(count / width)?;
        let range = rows.start * width..rows.end * width;
        let (number, bytes) = match &*format {
            "hdf" | "hdf5" | "h5" => self.hdf5(item.text.trim(), Some((count, range.clone())))?,
            "binary" => self.binary(item, range.clone())?,
            _ => {
                let Array { number, bytes, .. } = self.array(item)?;
                (number, bytes[range.start * number.size()..range.end * number.size()].to_vec())
            }
        };
        ensure!(bytes.len() == range.len() * number.size(), Format, "an array is cut short");
        Ok(Array { number, bytes, shape, count })
    }

    fn nested_array(&mut self, item: Element<'a>, depth: usize) -> Result<Array> {
        ensure!(depth < MOST_LINKS, Format, "the references are circular");
        let shape = stated_shape(item)?;
        let count = shape.iter().copied().reduce(usize::saturating_mul);
        let (kind, format) =
            (choice(item, &["ItemType", "Type"], "uniform"), choice(item, &["Format"], "xml"));
        let (number, bytes) = match (&*kind, &*format) {
            ("hyperslab", _) => self.hyperslab(item, depth)?,
            ("uniform", "xml") => self.inline(item)?,
            ("uniform", "hdf" | "hdf5" | "h5") => self.hdf5(item.text.trim(), None)?,
            ("uniform", "binary") => self.binary(item, 0..count.unwrap_or(0))?,
            _ => {
                return Err(error!(
                    Unsupported,
                    "arrays of type {kind:?} and format {format:?} are not supported"
                ));
            }
        };
        let found = bytes.len() / number.size();
        let count = count.unwrap_or(found);
        ensure!(
            found == count,
            Format,
            "the array has {found} numbers, and its Dimensions ask for {count}"
        );
        Ok(Array { number, bytes, shape, count })
    }

    fn inline(&mut self, item: Element<'a>) -> Result<(Number, Vec<u8>)> {
        self.allowance.spend(item.text.len().saturating_mul(4))?;
        // Text may have more digits than the precision that it states, or that it does not.
        let number = match stated_number(item)? {
            Number::F32 => Number::F64,
            Number::I32 if item.attribute("Precision").is_none() => Number::I64,
            number => number,
        };
        let (mut input, mut bytes) =
            (Scanner::new(item.text.as_bytes(), Encoding::Text), Vec::new());
        numbers::read_text(&mut input, number, None, &mut bytes)?;
        Ok((number, bytes))
    }

    /// All of an array, or a range of the numbers of one that has that many.
    fn hdf5(
        &mut self,
        address: &str,
        range: Option<(usize, Range<usize>)>,
    ) -> Result<(Number, Vec<u8>)> {
        let parts = address
            .rfind(":/")
            .or(address.rfind(':'))
            .map(|at| (&address[..at], &address[at + 1..]));
        let (name, array) =
            parts.ok_or_else(|| error!(Format, "expected FILE:/ARRAY but found {address:.80?}"))?;
        let path = self.file(name.trim())?;
        let file = self.files.entry(path.clone()).or_default();
        let file = match file {
            Some(file) => file,
            None => file.insert(hdf5::File::open(&path, &self.allowance).map_err(|e| e.at(name))?),
        };
        let read = match range {
            Some((count, range)) => file.range(array.trim(), count, range, &mut self.allowance),
            None => file.array(array.trim(), &mut self.allowance),
        };
        read.map_err(|error| error.at(address))
    }

    fn binary(&mut self, item: Element<'a>, range: Range<usize>) -> Result<(Number, Vec<u8>)> {
        let compression = choice(item, &["Compression"], "raw");
        ensure!(
            compression == "raw",
            Unsupported,
            "raw arrays compressed by {compression} are not supported"
        );
        let (number, path, start) =
            (stated_number(item)?, self.file(item.text.trim())?, item.count("Seek", Some(0))?);
        let (size, mut bytes) = (range.len().saturating_mul(number.size()), Vec::new());
        let start = start.saturating_add(range.start.saturating_mul(number.size()));
        self.allowance.spend(size)?;
        let read = fs::File::open(&path).and_then(|mut file| {
            file.seek(SeekFrom::Start(start as u64))?;
            file.take(size as u64).read_to_end(&mut bytes)
        });
        read.map_err(|cause| disk::refused("read", &path, cause))?;
        if choice(item, &["Endian"], "little") == "big" {
            bytes.chunks_exact_mut(number.size()).for_each(<[u8]>::reverse);
        }
        Ok((number, bytes))
    }

    /// The first array gives a start, a stride and a count for each axis of the second.
    fn hyperslab(&mut self, item: Element<'a>, depth: usize) -> Result<(Number, Vec<u8>)> {
        let [slab, source] = self.children(item, "DataItem")?[..] else {
            return Err(error!(Format, "a HyperSlab needs two arrays"));
        };
        let (slab, source) = (
            self.nested_array(slab, depth + 1)?.positions()?,
            self.nested_array(source, depth + 1)?,
        );
        let (axes, size) = (source.shape.len(), source.number.size());
        ensure!(
            axes > 0 && slab.len() == 3 * axes,
            Format,
            "the HyperSlab does not fit {axes} axes"
        );
        let mut places = vec![0];
        for (axis, &length) in source.shape.iter().enumerate() {
            let [start, stride, count] = [0, 1, 2].map(|row| slab[row * axes + axis]);
            let last = start.saturating_add(stride.saturating_mul(count.wrapping_sub(1)));
            ensure!(stride > 0 && last < length, Format, "the HyperSlab goes past its array");
            self.allowance.spend(places.len().saturating_mul(count).saturating_mul(8))?;
            let along = |place: usize| (0..count).map(move |i| place * length + start + i * stride);
            places = places.into_iter().flat_map(along).collect();
        }
        Ok((
            source.number,
            places.iter().flat_map(|i| &source.bytes[i * size..][..size]).copied().collect(),
        ))
    }
}

fn stated_shape(item: Element<'_>) -> Result<Vec<usize>> {
    let lengths = item.attribute("Dimensions").unwrap_or_default().split_whitespace();
    let shape =
        lengths.map(|word| whole(word.as_bytes())?.try_into().ok()).collect::<Option<Vec<usize>>>();
    shape.ok_or_else(|| error!(Format, "the Dimensions are not counts"))
}

fn stated_number(item: Element<'_>) -> Result<Number> {
    let (kind, size) =
        (choice(item, &["NumberType", "DataType"], "float"), item.count("Precision", Some(4))?);
    let name = match &*kind {
        "char" => "i8".into(),
        "uchar" => "u8".into(),
        "short" => "i16".into(),
        "ushort" => "u16".into(),
        "double" => "f64".into(),
        "float" | "int" | "uint" => format!("{}{}", &kind[..1], size.saturating_mul(8)),
        _ => String::new(),
    };
    Number::named(&name).ok_or_else(|| {
        error!(Unsupported, "numbers of type {kind:?} with {size} bytes are not supported")
    })
}
