//! Arrays in HDF5 files.

use std::{path::Path, sync::Arc};

use hdf5_reader::{Datatype, FileStorage, Hdf5File, OpenOptions};
use hdf5_writer::{ByteOrder, DatasetBuilder, Hdf5Builder, WriteOptions};
use meshloom_core::{Error, Result, error};

use crate::{contents::column::Number, limits::Allowance};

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
        allowance.spend(array.raw_byte_len().map_err(damaged)?)?;
        let mut bytes = array.read_raw_bytes().map_err(damaged)?;
        if order == ByteOrder::BigEndian {
            bytes.chunks_exact_mut(number.size()).for_each(<[u8]>::reverse);
        }
        Ok((number, bytes))
    }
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
