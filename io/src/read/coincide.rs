//! Which points of a file are at the same place, to the precision that it stores.

use meshloom_core::{
    Map,
    vector::{Vector, norm, sub},
};

use crate::contents::{ABSENT, Contents};

/// How far from each point another may be and still be at its place: the file's rounding, but well
/// within the shortest edge there. Points that no element has reach nothing.
pub(super) fn reaches(contents: &Contents) -> Vec<f64> {
    let (rounding, points) = (contents.rounding(), &contents.points);
    let mut reaches = vec![-1.0; points.len()];
    let used = contents.used_points(0);
    reaches.iter_mut().zip(used).filter(|own| own.1).for_each(|own| *own.0 = rounding);
    for elements in &contents.elements[1..] {
        for (element, (shape, corners)) in elements.shapes.iter().zip(elements.iter()).enumerate() {
            let end = |edge: &[u8], i: usize| points[corners[usize::from(edge[i])]];
            let lengths = shape.entities(1).iter().map(|e| norm(sub(end(e, 0), end(e, 1))));
            let shortest = lengths.filter(|&length| length > 0.0).fold(f64::INFINITY, f64::min);
            let (basis, higher) = elements.higher.get(element);
            let reach = shortest / (4 * basis.degree()) as f64;
            if reach < rounding {
                corners.iter().chain(higher).for_each(|&i| reaches[i] = reach.min(reaches[i]));
            }
        }
    }
    reaches
}

/// For each point, the first that it reaches and that reaches it. That may be itself.
pub(super) fn firsts(points: &[Vector], reaches: &[f64]) -> Vec<usize> {
    // Boxes are wide enough that a point mostly reaches no other, and narrow enough to hold few.
    let width = 16.0 * reaches.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let mut lasts =
        Map::<[i64; 3], usize>::with_capacity_and_hasher(points.len(), Default::default());
    let mut earlier = vec![ABSENT; points.len()];
    let first = |(i, (&point, &reach)): (usize, (&Vector, &f64))| {
        if reach < 0.0 {
            return i;
        }
        let before = |&j: &usize| Some(earlier[j]).filter(|&j| j != ABSENT);
        let near = boxes(point, reach, width)
            .flat_map(|key| std::iter::successors(lasts.get(&key).copied(), before));
        let found = near.filter(|&j| norm(sub(points[j], point)) <= reach.min(reaches[j])).min();
        found.unwrap_or_else(|| {
            earlier[i] = lasts.insert(point.map(|x| box_of(x, width)), i).unwrap_or(ABSENT);
            i
        })
    };
    points.iter().zip(reaches).enumerate().map(first).collect()
}

/// The offset keeps round coordinates away from the walls.
fn box_of(x: f64, width: f64) -> i64 {
    (x / width + 0.37).floor() as i64
}

/// The boxes of that `width` that a point reaches.
pub(super) fn boxes(point: Vector, reach: f64, width: f64) -> impl Iterator<Item = [i64; 3]> {
    let [xs, ys, zs] = point.map(|x| box_of(x - reach, width)..=box_of(x + reach, width));
    let columns = xs.flat_map(move |x| ys.clone().map(move |y| (x, y)));
    columns.flat_map(move |(x, y)| zs.clone().map(move |z| [x, y, z]))
}
