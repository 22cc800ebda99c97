//! Sending cells to their parts.

use meshloom_algorithms::partition::{Objects, Partitioner, Rib};
use meshloom_core::{Pack, Reader, Result, vector::mean};
use meshloom_parallel::{Inbox, Network, Placement, map_parts};

use super::{
    directory::{Route, to_parts},
    points::Homes,
    records::{self, Distinct},
    rows::{self, Table},
    share::Share,
};
use crate::contents::{Contents, column::Column};

/// The cells of one part, in order of id. Their corners are places among its names.
pub(super) struct Piece {
    pub contents: Contents,
    /// Ascending.
    pub names: Vec<usize>,
}

/// The parts of this rank.
pub(super) struct Dealt {
    pub pieces: Vec<Piece>,
    /// Of the names of one piece after another.
    pub route: Route,
}

impl Dealt {
    /// Cuts what came along the route, `each` for a name, into that of each piece.
    pub fn cut<'a, V>(&self, mut all: &'a [V], each: usize) -> Vec<&'a [V]> {
        let lengths = self.pieces.iter().map(|piece| piece.names.len() * each);
        lengths.map(|length| all.split_off(..length).unwrap_or_default()).collect()
    }
}

/// Collective.
pub(super) fn deal(net: Network, to: &Placement, share: &Share, homes: &Homes) -> Result<Dealt> {
    let parts = match share.contents.part_count > 1 {
        true => share.cells().parts.iter().map(|&part| part as usize).collect(),
        false => bisect(net, share, homes, to.part_count())?,
    };
    let inboxes = to_parts(net, pack(share, parts, to.part_count()), to)?;
    let pieces = map_parts(inboxes, |inbox| unpack(share, inbox));
    let pieces: Vec<_> = net.agree(pieces.into_iter().collect())?;
    let names: Vec<_> = pieces.iter().flat_map(|piece| &piece.names).copied().collect();
    Ok(Dealt { route: homes.directory.route(net, &names)?, pieces })
}

/// The parts that [`Rib`] would give the cells of the built mesh.
fn bisect(net: Network, share: &Share, homes: &Homes, count: usize) -> Result<Vec<usize>> {
    let cells = share.cells();
    let centers = {
        let distinct = Distinct::of(&cells.corners);
        let table: Vec<_> = homes.points.iter().map(|point| point.position).collect();
        let positions = homes.directory.route(net, &distinct.names)?.get(net, &table)?;
        let position = |&name: &usize| positions[distinct.place(name)];
        let mut centers = Vec::with_capacity(cells.len());
        centers.extend(cells.iter().map(|corners| mean(corners.iter().map(position))));
        centers
    };
    let ids = (0..cells.len()).map(|cell| cells.id(cell)).collect();
    let objects = Objects::from_arrays(ids, centers, vec![1.0; cells.len()]);
    net.agree(Rib.assign(net, &objects, count))
}

fn on_cells(columns: &[Column]) -> impl Iterator<Item = &Column> + Clone {
    columns.iter().filter(|column| column.dimension > 0)
}

/// A letter for each of `count` parts. A cell is its element, its id and its row of data.
fn pack(share: &Share, parts: Vec<usize>, count: usize) -> Vec<Vec<u8>> {
    let cells = share.cells();
    let data = Table::of(&on_cells(&share.contents.columns).collect::<Vec<_>>(), cells.len());
    let mut sizes = vec![0; count];
    for (shape, &part) in cells.shapes.iter().zip(&parts) {
        sizes[part] += records::ELEMENT + 8 * shape.corner_count() + 8 + data.size;
    }
    let mut letters: Vec<_> = sizes.into_iter().map(Vec::with_capacity).collect();
    for (cell, (corners, part)) in cells.iter().zip(parts).enumerate() {
        let out = &mut letters[part];
        records::pack(cells.shapes[cell], cells.classes[cell], corners.iter().copied(), out);
        cells.id(cell).pack(out);
        out.extend_from_slice(data.row(cell));
    }
    letters
}

fn unpack(share: &Share, inbox: Inbox) -> Result<Piece> {
    let (top, precision) = (share.dimension, share.contents.precision);
    let mut columns: Vec<_> = on_cells(&share.contents.columns).map(Column::emptied).collect();
    let size = columns.iter().map(rows::size).sum();
    let mut contents = Contents { precision, ..Contents::default() };
    // Corners are most of the bytes.
    let length: usize = inbox.iter().map(|letter| letter.1.len()).sum();
    contents.elements[top].corners.reserve_exact(length / (8 + size / 8));
    for (_, bytes) in inbox {
        let mut input = Reader::new(&bytes);
        while !input.is_empty() {
            records::unpack(&mut input, &mut contents.elements)?;
            let ids = &mut contents.elements[top].ids;
            ids.push(input.read()?);
            rows::push(&mut columns, ids.len() - 1, input.take(size)?);
        }
    }
    contents.columns = columns;
    let cells = &mut contents.elements[top];
    cells.corners.shrink_to_fit();
    let distinct = Distinct::of(&cells.corners);
    cells.corners.iter_mut().for_each(|corner| *corner = distinct.place(*corner));
    if !cells.ids.is_sorted() {
        let order = records::order_of(&cells.ids);
        contents.keep_elements(top, &order);
    }
    Ok(Piece { contents, names: distinct.names })
}
