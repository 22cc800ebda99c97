//! VTK's XML files of unstructured grids: `.vtu`, `.pvtu` with its pieces, and `.pvd` with its steps.

mod array;
pub(crate) mod arrays;
mod blocks;
pub(crate) mod cells;
mod deflate;
mod layout;
mod names;
mod order;
mod piece;
mod pieces;
mod read;
mod record;
mod series;
mod shares;
mod write;

pub(crate) use pieces::write_pieces;
pub(crate) use series::write_step;
pub(crate) use write::{encode_grid, encode_piece};

use crate::{
    disk,
    format::{Format, Holds, Writer},
};

const HOLDS: Holds = Holds { degree: 10, side_data: true, mesh_data: true, ..Holds::BASICS };

pub(crate) const VTU: Format = Format::new(&["vtu"])
    .read_by(|path, _| disk::parse_file(path, read::parse))
    .fuzzed_by(|bytes| read::parse(bytes).map(Some))
    .with_writer(Writer::Grid)
    .holding(Holds { gzip: true, ..HOLDS });

pub(crate) const PVTU: Format = Format::new(&["pvtu"])
    .read_by(|path, _| read::open_parallel(path))
    .in_pieces_by(|net, path, _| shares::open_pieces(net, path))
    .shared_by(|net, path, _| shares::open(net, path))
    .fuzzed_by(|bytes| read::Index::parse(bytes).map(|_| None))
    .with_writer(Writer::Pieces)
    .holding(HOLDS);

pub(crate) const PVD: Format = Format::new(&["pvd"])
    .read_by(series::open)
    .in_pieces_by(series::open_pieces)
    .shared_by(series::open_share)
    .fuzzed_by(|bytes| series::entries(bytes).map(|_| None))
    .with_writer(Writer::Series)
    .holding(Holds { steps: true, ..HOLDS });
