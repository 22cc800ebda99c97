//! Has the part that owns each location evaluate a field there.

use alloc::{vec, vec::Vec};

use meshloom_core::{
    Cell, Field, Pack, Reader, Result, Scalar,
    basis::{Basis, ByShape, ShapeFunctions},
    ensure, error,
    vector::Vector,
};
use meshloom_parallel::{Inbox, Network, Outbox, Part};
use meshloom_topology::{Topology, read_ahead};

use super::location::Location;

/// The index of a cell's handle, its global id, and reference coordinates.
type Request = (u32, u64, Vector);

/// Appends the numbers at a point of a cell.
type Evaluate<'a> = &'a mut dyn FnMut(Cell, Vector, &mut Vec<f64>) -> Result<()>;

/// Collective. `width` numbers for each location, which are NaN where there is none. `answer` gets
/// the requests to all local parts.
pub(super) fn gather(
    [askers, holders]: [Network<'_>; 2],
    locations: &[Option<Location>],
    width: usize,
    answer: &dyn Fn(Vec<Inbox>) -> Vec<Result<Outbox>>,
) -> Result<Vec<f64>> {
    // In the order of the cells, the owner reads its arrays from end to end.
    let located = locations.iter().zip(0u32..).filter_map(|(at, i)| Some((at.as_ref()?, i)));
    let key = |(at, i): (&Location, u32)| ((at.part as u64) << 32 | at.cell.index() as u64, i);
    let mut order: Vec<_> = located.map(key).collect();
    order.sort_unstable_by_key(|pair| pair.0);
    let mut outbox = Outbox::default();
    for block in order.chunks(256) {
        let block = block.iter().filter_map(|&(_, i)| locations[i as usize].as_ref());
        read_ahead(block.clone().map(|at| (at.part, at.id, at.reference[0])));
        block.for_each(|at| (at.cell.index() as u32, at.id, at.reference).pack(outbox.to(at.part)));
    }
    let parts = holders.placement().part_count() as u64;
    let is_known = order.last().is_none_or(|last| last.0 >> 32 < parts);
    ensure!(!askers.any(!is_known)?, Stale, "a location is in a part that the mesh lacks");
    let replies = answer(askers.exchange_into(vec![outbox], holders.placement())?);
    let replies = holders.agree(replies.into_iter().collect())?;
    let inbox = holders.exchange_into(replies, askers.placement())?.remove(0);

    let (mut values, mut order) = (vec![f64::NAN; locations.len() * width], order.into_iter());
    for (_, bytes) in inbox {
        for (row, (_, i)) in bytes.chunks(8 * width).zip(&mut order) {
            let mut input = Reader::new(row);
            for value in &mut values[i as usize * width..][..width] {
                *value = input.read()?;
            }
        }
    }
    Ok(values)
}

/// What `part` replies to its requests for the values of `field`, or for their gradients.
pub(super) fn answer<T: Topology, V: Scalar>(
    part: &Part<T>,
    field: Field<V>,
    wants_gradients: bool,
    inbox: &Inbox,
) -> Result<Outbox> {
    let id = &|cell: Cell| part.check(cell.into()).ok().map(|()| part.cell_id(cell));
    if !wants_gradients && part.is_label(field)? {
        let basis = Basis::implied_by(part.layout(field)?, T::DIMENSION, false);
        let basis = basis.filter(|basis| basis.degree() < 2);
        let basis = basis.ok_or_else(|| {
            error!(Unsupported, "only labels on cells or vertices have a value at a point")
        })?;
        let mut all = ByShape::default();
        return reply(inbox, id, &mut |cell, at, out| {
            let shape = part.shape(cell);
            let corner =
                nearest_node(all.get_or_make(shape, || ShapeFunctions::new(basis, shape))?, at);
            let holder =
                if basis.degree() == 0 { cell.into() } else { part.corners(cell)[corner].into() };
            let holder: meshloom_core::Entity = holder;
            out.extend(part.values_at(field, holder)?.iter().map(|&value| -> f64 { value.into() }));
            Ok(())
        });
    }
    let mut evaluator = part.evaluator(field)?;
    reply(inbox, id, &mut |cell, at, out| {
        out.extend_from_slice(match wants_gradients {
            true => evaluator.gradient(cell, at)?.as_flattened(),
            false => evaluator.value(cell, at)?,
        });
        Ok(())
    })
}

/// The node whose function is greatest at a point.
pub(crate) fn nearest_node(functions: &ShapeFunctions, at: Vector) -> usize {
    let mut best = (f64::NEG_INFINITY, 0);
    functions
        .for_each_value(at, |node, value| best = if value > best.0 { (value, node) } else { best });
    best.1
}

fn reply(
    inbox: &Inbox,
    id: &dyn Fn(Cell) -> Option<u64>,
    evaluate: Evaluate<'_>,
) -> Result<Outbox> {
    let (mut outbox, mut values) = (Outbox::default(), Vec::new());
    for (asker, bytes) in inbox {
        let (mut input, out) = (Reader::new(bytes), outbox.to(*asker));
        while !input.is_empty() {
            let (slot, expected, at): Request = input.read()?;
            let cell = Cell::new(slot as usize);
            ensure!(
                id(cell) == Some(expected),
                Stale,
                "the location in cell {expected} is of another mesh, or this one has changed since"
            );
            values.clear();
            evaluate(cell, at, &mut values)?;
            values.iter().for_each(|value| value.pack(out));
        }
    }
    Ok(outbox)
}
