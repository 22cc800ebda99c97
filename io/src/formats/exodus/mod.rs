//! Sandia's Exodus II, which is a set of names for the arrays of a netCDF file.

mod blocks;
mod layout;
mod netcdf;
mod output;
mod read;
mod series;
mod sets;
mod types;
mod variables;
mod write;

use super::EXODUS_EXTENSIONS;
use crate::format::{Format, Holds};

pub(super) const EXODUS: Format = Format::new(EXODUS_EXTENSIONS)
    .read_by(series::open)
    .shared_by(series::open_share)
    .fuzzed_by(|bytes| read::parse(bytes).map(Some))
    .written_by(series::save)
    .holding(Holds { degree: 2, sets: true, steps: true, ..Holds::BASICS });

/// A property of blocks that we add where one group fills several: the number of that group.
const GROUP_PROPERTY: &str = "MESHLOOM_GROUP";

/// An attribute that we add to the names of variables: the components and type of each field.
const FIELDS_ATTRIBUTE: &str = "meshloom_fields";

/// The start of the name of a node set that the file gives only a number.
const NODE_SET: &str = "nodeset_";
