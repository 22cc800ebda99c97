//! The arrays of a netCDF file, within our limits.

use std::{cell::RefCell, fs, ops::Range, path::Path, sync::Arc};

use meshloom_core::{Error, Map, Result, ensure, error};
use netcdf_reader::{
    BytesStorage, DynStorage, FileStorage, NcFile, NcMetadataMode, NcOpenOptions, NcSliceInfo,
    NcSliceInfoElem, NcType, NcVariable,
};

use crate::{
    disk::{self, is_compressed},
    limits::Allowance,
};

pub(super) struct File {
    file: NcFile,
    /// The position of each variable.
    places: Map<String, usize>,
    pub size: usize,
    allowance: RefCell<Allowance>,
}

fn damaged(cause: netcdf_reader::Error) -> Error {
    match cause {
        netcdf_reader::Error::InvalidMagic => error!(Format, "this is not a netCDF file"),
        cause => error!(Format, "the netCDF data are damaged or cut short: {cause}"),
    }
}

impl File {
    /// Only what is asked for is read, since a file may hold many steps.
    pub fn open(path: &Path) -> Result<Self> {
        if is_compressed(path) {
            return disk::parse_file(path, Self::parse);
        }
        let file = fs::File::open(path).map_err(|cause| disk::refused("read", path, cause))?;
        let storage = FileStorage::from_file(file).map_err(|cause| damaged(cause.into()));
        storage.and_then(|storage| Self::new(Arc::new(storage))).map_err(|e| e.at(path.display()))
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        Self::new(Arc::new(BytesStorage::new(bytes.into())))
    }

    fn new(storage: DynStorage) -> Result<Self> {
        let size = usize::try_from(storage.len()).unwrap_or(usize::MAX);
        let allowance = Allowance::of(size);
        let options = NcOpenOptions {
            metadata_mode: NcMetadataMode::Lossy,
            max_chunk_bytes: allowance.left(),
            max_read_bytes: allowance.left(),
            ..NcOpenOptions::default()
        };
        let file = NcFile::from_storage_with_options(storage, options).map_err(damaged)?;
        let names = file.variables().map_err(damaged)?.iter().map(|variable| variable.name.clone());
        let places = names.zip(0..).collect();
        Ok(Self { file, places, size, allowance: allowance.into() })
    }

    /// The length of a dimension, which is 0 if the file lacks it.
    pub fn length(&self, name: &str) -> usize {
        let length = self.file.dimension(name).map_or(0, |dimension| dimension.size);
        length.try_into().unwrap_or(usize::MAX)
    }

    fn variable(&self, name: &str) -> Result<&NcVariable> {
        let place = self.places.get(name).ok_or_else(|| error!(Format, "{name} is missing"))?;
        Ok(&self.file.variables().map_err(damaged)?[*place])
    }

    pub fn has(&self, name: &str) -> bool {
        self.places.contains_key(name)
    }

    pub fn is_single(&self, name: &str) -> bool {
        self.variable(name).is_ok_and(|variable| variable.dtype == NcType::Float)
    }

    /// Empty if the file lacks the variable.
    pub fn shape(&self, name: &str) -> Vec<u64> {
        self.variable(name).map(NcVariable::shape).unwrap_or_default()
    }

    /// A text attribute of a variable, which is empty if it is missing.
    pub fn attribute(&self, variable: &str, name: &str) -> String {
        let attribute = self.variable(variable).ok().and_then(|variable| variable.attribute(name));
        attribute.and_then(|attribute| attribute.value.as_string()).map(tidy).unwrap_or_default()
    }

    /// Takes what lies under the `first` indices of a variable from the allowance, and counts it.
    fn spend(&self, name: &str, first: &[u64], bytes_each: usize) -> Result<u64> {
        let shape = self.variable(name)?.shape();
        let fits = first.len() <= shape.len() && first.iter().zip(&shape).all(|(i, n)| i < n);
        ensure!(fits, Format, "{name} has the shape {shape:?}, and so no row {first:?}");
        let count = shape[first.len()..].iter().fold(1, |count: u64, &n| count.saturating_mul(n));
        let bytes = usize::try_from(count).unwrap_or(usize::MAX).saturating_mul(bytes_each);
        self.allowance.borrow_mut().spend(bytes).map_err(|error| error.at(name))?;
        Ok(count)
    }

    /// All that lies under the `first` indices of a variable.
    pub fn reals(&self, name: &str, first: &[u64]) -> Result<Vec<f64>> {
        if self.spend(name, first, 8)? == 0 {
            return Ok(Vec::new());
        }
        let values = if first.is_empty() {
            self.file.read_variable_as_f64(name)
        } else {
            let mut selection = NcSliceInfo::all(self.variable(name)?.ndim());
            let indices = first.iter().map(|&index| NcSliceInfoElem::Index(index));
            selection.selections.splice(..first.len(), indices);
            self.file.read_variable_slice_as_f64(name, &selection)
        };
        Ok(values.map_err(|cause| damaged(cause).at(name))?.into_raw_vec_and_offset().0)
    }

    /// As [`reals`](Self::reals), where there must be `count` of them.
    pub fn exactly(&self, name: &str, first: &[u64], count: usize) -> Result<Vec<f64>> {
        let values = self.reals(name, first)?;
        ensure!(values.len() == count, Format, "{name} has {} values, not {count}", values.len());
        Ok(values)
    }

    /// A `range` of the `count` rows under the `first` indices of a variable, with `width` values each.
    pub fn rows(
        &self,
        name: &str,
        first: &[u64],
        [count, width]: [usize; 2],
        range: Range<usize>,
    ) -> Result<Vec<f64>> {
        if range == (0..count) {
            return self.exactly(name, first, count.saturating_mul(width));
        }
        let (shape, length) = (self.variable(name)?.shape(), self.spend(name, first, 8)?);
        let fits = shape.get(first.len()) == Some(&(count as u64))
            && length == count.saturating_mul(width) as u64;
        ensure!(fits, Format, "{name} has the shape {shape:?}, and not {count} rows");
        if range.is_empty() {
            return Ok(Vec::new());
        }
        let rows =
            NcSliceInfoElem::Slice { start: range.start as u64, end: range.end as u64, step: 1 };
        let (mut selection, indices) = (NcSliceInfo::all(shape.len()), first.iter().copied());
        selection
            .selections
            .splice(..=first.len(), indices.map(NcSliceInfoElem::Index).chain([rows]));
        let values = self.file.read_variable_slice_as_f64(name, &selection);
        Ok(values.map_err(|cause| damaged(cause).at(name))?.into_raw_vec_and_offset().0)
    }

    /// The positions, from 0, that a variable gives from 1 among `count` things.
    pub fn positions(&self, name: &str, count: usize) -> Result<Vec<usize>> {
        positions(name, self.reals(name, &[])?, count)
    }

    /// Nothing if the file lacks the variable.
    pub fn names(&self, name: &str) -> Result<Vec<String>> {
        if !self.has(name) || self.spend(name, &[], size_of::<String>())? == 0 {
            return Ok(Vec::new());
        }
        let names = self.file.read_variable_as_strings(name).map_err(|e| damaged(e).at(name))?;
        Ok(names.into_iter().map(tidy).collect())
    }

    /// The number and name of each block or set of a kind, such as `eb` or `ss`. A number past 32
    /// bits is nothing.
    pub fn entries(&self, kind: &str, dimension: &str) -> Result<Vec<(Option<i32>, String)>> {
        let count = self.length(dimension);
        if count == 0 {
            return Ok(Vec::new());
        }
        let numbers = self.exactly(&format!("{kind}_prop1"), &[], count)?;
        let mut names = self.names(&format!("{kind}_names"))?;
        names.resize(count, String::new());
        Ok(numbers.into_iter().map(|number| (number as i64).try_into().ok()).zip(names).collect())
    }
}

/// The same for `values` that were read from the variable.
pub(super) fn positions(name: &str, values: Vec<f64>, count: usize) -> Result<Vec<usize>> {
    let is_sound =
        |&value: &f64| (value as usize).wrapping_sub(1) < count && value as usize as f64 == value;
    if let Some(value) = values.iter().find(|value| !is_sound(value)) {
        return Err(error!(Format, "{name} holds {value}, which is not from 1 to {count}"));
    }
    Ok(values.into_iter().map(|value| value as usize - 1).collect())
}

/// A name ends at its first zero, after which C programs leave anything.
fn tidy(text: String) -> String {
    text.split('\0').next().unwrap_or_default().trim().into()
}
