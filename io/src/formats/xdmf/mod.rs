//! XDMF: XML that describes grids, whose arrays are in it or in files of HDF5 or raw numbers.

mod arrays;
mod document;
mod grids;
mod hdf5;
mod piece;
mod read;
mod series;
mod topology;
mod write;
mod xpath;

use super::extensions::XDMF_EXTENSIONS;
use crate::{
    disk,
    format::{Format, Holds},
    read::options::Step,
};

pub(super) const XDMF: Format = Format::new(XDMF_EXTENSIONS)
    .read_by(|path, options| {
        disk::parse_file(path, |bytes| read::parse(bytes, Some(path), options.step))
    })
    .shared_by(read::open_share)
    .in_ranges_if(|_| true)
    .fuzzed_by(|bytes| read::parse(bytes, None, Step::Last).map(Some))
    .written_by(series::save)
    .holding(Holds { degree: 2, sets: true, steps: true, ..Holds::BASICS });
