//! Follows a point from a cell nearby, through the sides that it lies beyond.

use meshloom_core::{
    Cell, Shape,
    basis::Jacobian,
    vector::{Vector, dot, sub},
};

use super::{index::Index, query::Found, within::Inverse};

/// A longer way is left to the search.
const MOST_STEPS: usize = 32;

/// The cell that has `point` well inside it, if the way from `cell` stays in the part. The search
/// gives the same; a point near a side is left to it, since other cells may hold that too.
pub(super) fn walk(
    index: &Index,
    mut cell: Cell,
    point: Vector,
    across: &dyn Fn(Cell, usize) -> Option<Cell>,
) -> Option<Found> {
    let geometry = &index.geometry;
    for _ in 0..MOST_STEPS {
        let number = geometry.cells.number(cell)?;
        let inverse = Inverse::new(geometry, number);
        let (at, depth) = inverse.of(geometry, point)?;
        if depth >= -inverse.tolerance {
            let is_deep = depth > 1e-6 + 1e3 * inverse.tolerance;
            return inverse
                .holding(geometry, point)
                .filter(|_| is_deep)
                .map(|_| index.found(number, at));
        }
        cell = across(cell, side_towards(geometry.cells.shape(number), at))?;
    }
    None
}

/// The side of the reference cell that `point` lies farthest beyond.
fn side_towards(shape: Shape, point: Vector) -> usize {
    let identity = Jacobian::new(shape, [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
    let beyond = |side: usize| {
        let corner = shape.reference_points()[usize::from(shape.sides()[side][0])];
        dot(identity.side_normal(side), sub(point, corner))
    };
    (1..shape.sides().len())
        .fold(0, |best, side| if beyond(side) > beyond(best) { side } else { best })
}
