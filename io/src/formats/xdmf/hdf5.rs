//! Arrays in HDF5 files.

use std::{ops::Range, path::Path, sync::Arc};

use hdf5_reader::{
    Dataset, Datatype, FileStorage, Hdf5File, OpenOptions, SliceInfo, SliceInfoElem,
};
use hdf5_writer::{ByteOrder, DatasetBuilder, Hdf5Builder, WriteOptions};
use meshloom_core::{Error, Result, ensure, error};

use crate::{
    contents::column::{Number, with_native},
    limits::Allowance,
};

pub(super) struct File(Hdf5File);

fn damaged(cause: hdf5_reader::error::Error) -> Error {
    error!(Format, "cannot read the HDF5 data: {cause}")
}

impl File {
    pub fn open(path: &Path, allowance: &Allowance) -> Result<Self> {
        let most = allowance.left();
        let options = OpenOptions::default().with_max_chunk_bytes(most).with_max_read_bytes(most);
        let storage = Arc::new(FileStorage::open(path).map_err(damaged)?);
        Hdf5File::from_storage_with_options(storage, options).map(Self).map_err(damaged)
    }

    /// The type of an array, and its bytes in little-endian order.
    pub fn array(&self, name: &str, allowance: &mut Allowance) -> Result<(Number, Vec<u8>)> {
        let array = self.0.dataset(name).map_err(damaged)?;
        let (number, order) = number_of(&array)?;
        allowance.spend(array.raw_byte_len().map_err(damaged)?)?;
        let mut bytes = array.read_raw_bytes().map_err(damaged)?;
        if order == ByteOrder::BigEndian {
            bytes.chunks_exact_mut(number.size()).for_each(<[u8]>::reverse);
        }
        Ok((number, bytes))
    }

    /// The same for a `range` of its numbers, of which it must have `count`.
    pub fn range(
        &self,
        name: &str,
        count: usize,
        range: Range<usize>,
        allowance: &mut Allowance,
    ) -> Result<(Number, Vec<u8>)> {
        let array = self.0.dataset(name).map_err(damaged)?;
        let (number, rows) = (number_of(&array)?.0, array.shape().first().copied().unwrap_or(0));
        let fits = rows > 0 && count > 0 && array.num_elements().map_err(damaged)? == count as u64;
        ensure!(fits, Format, "an array does not have its Dimensions");
        allowance.spend(array.raw_byte_len().map_err(damaged)?)?;
        let (width, mut selection) = (count / rows as usize, SliceInfo::all(array.ndim()));
        let (start, end) = ((range.start / width) as u64, range.end.div_ceil(width) as u64);
        selection.selections[0] = SliceInfoElem::Slice { start, end, step: 1 };
        let bytes = with_native!(number, N => {
            let values = array.read_slice::<N>(&selection).map_err(damaged)?.into_raw_vec_and_offset().0;
            let own = values.get(range.start % width..).and_then(|rest| rest.get(..range.len()));
            own.map(|own| own.iter().flat_map(|value| value.to_le_bytes()).collect())
        });
        Ok((number, bytes.ok_or_else(|| error!(Format, "an array is cut short"))?))
    }
}

fn number_of(array: &Dataset) -> Result<(Number, ByteOrder)> {
    let (number, order) = match *array.dtype() {
        Datatype::FixedPoint { size, signed, byte_order } => {
            (format!("{}{}", if signed { 'i' } else { 'u' }, 8 * u32::from(size)), byte_order)
        }
        Datatype::FloatingPoint { size, byte_order } => {
            (format!("f{}", 8 * u32::from(size)), byte_order)
        }
        _ => (String::new(), ByteOrder::LittleEndian),
    };
    let number = Number::named(&number)
        .ok_or_else(|| error!(Unsupported, "it does not hold plain numbers"))?;
    Ok((number, order))
}

/// A file that is being put together.
#[derive(Default)]
pub(super) struct Output(Vec<DatasetBuilder>);

impl Output {
    pub fn add(&mut self, name: &str, number: Number, shape: &[usize], bytes: Vec<u8>) {
        let (size, byte_order) = (number.size() as u8, ByteOrder::LittleEndian);
        let kind = match number.is_real() {
            true => Datatype::FloatingPoint { size, byte_order },
            false => {
                Datatype::FixedPoint { size, signed: number.name().starts_with('i'), byte_order }
            }
        };
        let shape: Vec<_> = shape.iter().map(|&length| length as u64).collect();
        self.0.push(DatasetBuilder::new(name, kind, shape).raw_data(bytes));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn encode(self) -> Result<Vec<u8>> {
        let plan = self.0.into_iter().fold(Hdf5Builder::new(), Hdf5Builder::dataset).into_plan();
        let bytes = plan.and_then(|plan| plan.encode(WriteOptions::default()));
        bytes.map_err(|cause| error!(Overflow, "the arrays do not fit an HDF5 file: {cause}"))
    }
}
