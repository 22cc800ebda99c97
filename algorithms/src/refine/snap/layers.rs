//! Carrying the shift of a vertex on a wall up through the thin cells that stand on it.
//!
//! A *layer* is a prism, hexahedron or (in two dimensions) quadrilateral that is thin between two
//! opposite sides. It links the center of each edge on one to the one across. Centers that links join
//! to one wall move with it, and those between two walls move with both, the nearer one counting more.

use alloc::{vec, vec::Vec};

use arrayvec::ArrayVec;
use meshloom_core::vector::{Vector, add, norm, scale, sub};
use meshloom_core::{Cell, Key, Result, Shape};
use meshloom_parallel::{Network, map_parts};
use meshloom_topology::Topology;

use super::border::Border;
use crate::refine::divided::Divided;

/// A cell is a layer if it is thinner than this share of its longest edge. A shift is at most about
/// a tenth of that edge, so a thicker cell can take it up.
const THIN: f64 = 0.75;

/// A center on a wall as another sees it: the distance through the layers, its key and its shift.
type Source = (f64, Key, Vector);

#[derive(Default)]
struct Layers {
    /// Both ways and ascending: two centers, and their distance.
    links: Vec<(usize, usize, f64)>,
    /// The links that begin on a wall, with their length and that wall.
    feet: Vec<(usize, f64, Source)>,
    /// For the center of each edge, the two nearest. One on a wall has only itself.
    sources: Vec<ArrayVec<Source, 2>>,
    /// Centers whose sources have changed, and which have not yet passed them on.
    pending: Vec<usize>,
}

/// The shift that each cut edge gets from walls that it is not on, given the bulges of the `walls`.
pub(super) fn carry<T: Topology>(
    net: Network,
    all: &[Divided<T>],
    border: &Border,
    walls: &[Vec<Option<Vector>>],
) -> Result<Vec<Vec<Option<Vector>>>> {
    let mut layers = map_parts(all.iter().zip(walls), |(part, walls)| Layers::new(part, walls));
    find_sources(net, border, &mut layers)?;
    loop {
        let tell = |(local, center): (usize, usize)| {
            layers[local].sources.get(center).cloned().unwrap_or_default()
        };
        for ((local, center), source) in border.hear(net, false, tell)? {
            layers[local].offer(center, source);
        }
        if !net.any(layers.iter().any(|layers| !layers.pending.is_empty()))? {
            return Ok(map_parts(layers, |layers| {
                layers.sources.iter().map(|s| blend(s)).collect()
            }));
        }
        map_parts(&mut layers, Layers::spread);
    }
}

/// An edge holds on to a wall only if its thinnest layer stands there. One at the side of thinner
/// layers, as on the end plane of an extruded mesh, slides with those.
fn find_sources(net: Network, border: &Border, layers: &mut [Layers]) -> Result<()> {
    let mut shortest = map_parts(&*layers, |layers| {
        let mut shortest = vec![f64::INFINITY; layers.sources.len()];
        layers.links.iter().for_each(|&(from, _, step)| shortest[from] = step.min(shortest[from]));
        shortest
    });
    let tell = |(local, center): (usize, usize)| shortest[local].get(center).copied();
    for ((local, center), step) in border.hear(net, false, tell)? {
        shortest[local][center] = step.min(shortest[local][center]);
    }
    for (layers, shortest) in layers.iter_mut().zip(shortest) {
        let feet = core::mem::take(&mut layers.feet).into_iter();
        feet.filter(|foot| foot.1 <= shortest[foot.0])
            .for_each(|foot| layers.offer(foot.0, foot.2));
    }
    Ok(())
}

fn blend(sources: &[Source]) -> Option<Vector> {
    match *sources {
        [(near, _, a), (far, _, b)] => Some(add(a, scale(sub(b, a), near / (near + far)))),
        [(distance, _, shift)] if distance > 0.0 => Some(shift),
        _ => None,
    }
}

impl Layers {
    fn new<T: Topology>(divided: &Divided<T>, walls: &[Option<Vector>]) -> Self {
        let mut layers = Self { sources: vec![ArrayVec::new(); walls.len()], ..Self::default() };
        for cell in divided.part.cells().filter(|&cell| divided.division.child_count(cell) > 1) {
            layers.add(divided, cell, walls);
        }
        layers.links.sort_unstable_by_key(|link| (link.0, link.1));
        layers.links.dedup_by_key(|link| (link.0, link.1));
        layers
    }

    /// Adds the links of `cell` if it is a layer, and its feet if it stands on a wall.
    fn add<T: Topology>(&mut self, divided: &Divided<T>, cell: Cell, walls: &[Option<Vector>]) {
        let (part, corners) = (divided.part, divided.part.corners(cell));
        let Some(ends) = thin_between(part.shape(cell), &part.positions(cell)) else { return };
        let on_wall = ends.map(|side| {
            let side = part.find(&corners.select(side));
            side.is_some_and(|side| part.classification(side).dimension < T::DIMENSION)
        });
        for row in Shape::ALL[ends[0].len() - 1].entities(1) {
            let found = ends.map(|side| {
                let row: ArrayVec<u8, 4> = row.iter().map(|&i| side[usize::from(i)]).collect();
                divided.division.center_in(&corners, &row).zip(part.find(&corners.select(&row)))
            });
            let [Some(a), Some(b)] = found else { continue };
            let distance = norm(sub(part.center(a.1), part.center(b.1))).max(f64::MIN_POSITIVE);
            self.links.extend([(a.0, b.0, distance), (b.0, a.0, distance)]);
            for ((center, entity), _) in [a, b].into_iter().zip(on_wall).filter(|end| end.1) {
                let source = (0.0, part.key(entity), walls[center].unwrap_or_default());
                self.feet.push((center, distance, source));
            }
        }
    }

    fn offer(&mut self, center: usize, source: Source) {
        let known = &mut self.sources[center];
        let mut all: ArrayVec<Source, 3> = known.iter().copied().chain([source]).collect();
        all.sort_unstable_by_key(|source| (source.0.to_bits(), source.1));
        let second = all.iter().find(|other| all[0].0 > 0.0 && other.1 != all[0].1);
        let nearest: ArrayVec<Source, 2> = all.first().into_iter().chain(second).copied().collect();
        let name = |source: &Source| (source.0.to_bits(), source.1);
        if !nearest.iter().map(name).eq(known.iter().map(name)) {
            *known = nearest;
            self.pending.push(center);
        }
    }

    fn spread(&mut self) {
        while let Some(center) = self.pending.pop() {
            let first = self.links.partition_point(|link| link.0 < center);
            for place in first..self.links.partition_point(|link| link.0 <= center) {
                let (_, across, step) = self.links[place];
                for (distance, key, shift) in self.sources[center].clone() {
                    self.offer(across, (distance + step, key, shift));
                }
            }
        }
    }
}

/// The corners of the two sides that a layer lies between, each across from its like in the other.
fn thin_between(shape: Shape, points: &[Vector]) -> Option<[&'static [u8]; 2]> {
    let pairs: &[[&[u8]; 2]] = match shape {
        Shape::Quadrilateral => &[[&[0, 1], &[3, 2]], [&[0, 3], &[1, 2]]],
        Shape::Prism => &[[&[0, 1, 2], &[3, 4, 5]]],
        Shape::Hexahedron => &[
            [&[0, 1, 2, 3], &[4, 5, 6, 7]],
            [&[0, 1, 5, 4], &[3, 2, 6, 7]],
            [&[0, 3, 7, 4], &[1, 2, 6, 5]],
        ],
        _ => return None,
    };
    let length = |a: u8, b: u8| norm(sub(points[usize::from(a)], points[usize::from(b)]));
    let thickness = |[low, high]: &[&[u8]; 2]| {
        low.iter().zip(*high).map(|(&a, &b)| length(a, b)).sum::<f64>() / low.len() as f64
    };
    let longest = shape.entities(1).iter().map(|edge| length(edge[0], edge[1])).fold(0.0, f64::max);
    let thinnest = pairs.iter().min_by(|a, b| thickness(a).total_cmp(&thickness(b)))?;
    (thickness(thinnest) < THIN * longest).then_some(*thinnest)
}
