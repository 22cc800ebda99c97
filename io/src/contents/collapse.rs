//! Cells that files store as others with repeated corners, such as a wedge as a hexahedron.

use meshloom_core::{Shape, Shape::*};

/// The shape that is left where corners are the same point, and which corners are its own. It turns
/// the way that the stored cell does.
pub(super) fn collapse(shape: Shape, corners: &[usize]) -> Option<(Shape, Vec<usize>)> {
    let ring = |face: &&[u8]| {
        let mut ring: Vec<_> = face.iter().map(|&corner| corners[usize::from(corner)]).collect();
        ring.dedup();
        if ring.len() > 1 && ring.first() == ring.last() {
            ring.pop();
        }
        ring
    };
    let faces: Vec<_> = shape.entities(2).iter().map(ring).filter(|ring| ring.len() > 2).collect();
    let mut points = corners.to_vec();
    points.sort_unstable();
    points.dedup();
    let left = Shape::of(shape.dimension(), points.len())?;
    if left == Triangle {
        return faces.into_iter().find(|ring| ring.len() == 3).map(|ring| (left, ring));
    }
    // Corners start with a face seen from inside, and go on with what lies above each of its corners.
    let base = faces.iter().find(|face| face.len() == if left == Pyramid { 4 } else { 3 })?;
    let mut own: Vec<_> = (0..base.len()).map(|i| base[(base.len() - i) % base.len()]).collect();
    let mut edges = faces.iter().flat_map(|f| (0..f.len()).map(|i| [f[i], f[(i + 1) % f.len()]]));
    for corner in 0..left.corner_count() - base.len() {
        let rising = |edge: &[usize; 2]| edge[0] == own[corner] && !base.contains(&edge[1]);
        own.push(edges.clone().find(rising)?[1]);
    }
    // What is left may be no cell of ours, as when two edges that do not face each other collapse.
    let sides = left.entities(2);
    let count = |face: &&[u8]| face.len();
    let is_side = |[a, b]: [usize; 2]| {
        let joins = |edge: &&[u8]| {
            [a, b].iter().all(|end| edge.iter().any(|&i| own[usize::from(i)] == *end))
        };
        left.entities(1).iter().any(joins)
    };
    let same = faces.iter().map(Vec::len).sum::<usize>() == sides.iter().map(count).sum();
    (same && edges.all(is_side)).then_some((left, own))
}
