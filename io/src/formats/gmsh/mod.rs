//! Gmsh's MSH files: versions 1, 2, 4.0 and 4.1 in, and 4.1 out.

mod arrange;
mod data;
mod listings;
mod meanings;
mod nodal;
mod open;
mod order;
mod outline;
mod read;
mod share;
mod steps;
mod text;
mod types;
mod v2;
mod v4;
mod view_list;
mod views;
mod write;

use crate::{
    format::{Format, Holds},
    read::options::Step,
};

pub(crate) const MSH: Format = Format::new(&["msh", "msh4", "msh41"])
    .read_by(open::open)
    .shared_by(share::open)
    .in_ranges_if(|path| outline::Source::open(path).is_some())
    .fuzzed_by(|bytes| open::parse(&[(None, bytes)], Step::Last).map(Some))
    .written_by(steps::save)
    .holding(Holds {
        degree: 9,
        // Gmsh cannot make such hexahedra of order 4.
        serendipity_degree: 3,
        corner_data: true,
        side_data: true,
        steps: true,
        gzip: true,
        ..Holds::BASICS
    })
    // Files are written as version 4.1, which these names would deny.
    .also_read_as(&["msh1", "msh2", "msh22", "msh40"]);
