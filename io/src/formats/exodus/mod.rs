//! Sandia's Exodus II, which is a set of names for the arrays of a netCDF file.

mod blocks;
mod layout;
mod names;
mod netcdf;
mod output;
mod read;
mod series;
mod sets;
mod types;
mod variables;
mod write;

use super::extensions::EXODUS_EXTENSIONS;
use crate::format::{Format, Holds};

pub(super) const EXODUS: Format = Format::new(EXODUS_EXTENSIONS)
    .read_by(series::open)
    .shared_by(series::open_share)
    .in_ranges_if(|_| true)
    .fuzzed_by(|bytes| read::parse(bytes).map(Some))
    .written_by(series::save)
    .holding(Holds { degree: 2, sets: true, steps: true, ..Holds::BASICS });
