//! The figures of some cells and edges, which add up to a [`Conformity`].

use alloc::{vec, vec::Vec};

use meshloom_core::vector::{Vector, mean, sub};
use meshloom_core::{Key, Result};
use meshloom_parallel::{Network, link};
use num_traits::Float;

use super::balls::Balls;
use super::measures::distortion;
use super::piece::{Corners, NONE, Node, Piece, Point};
use super::report::{Conformity, Extreme};

/// The quality of a cell, as the report gives it.
#[inline]
pub(super) fn quality(dimension: usize, corners: Corners, points: &[Point]) -> f64 {
    1.0 / Float::cbrt(distortion(dimension, corners, 1.0, |vertex| &points[vertex as usize]))
}

/// The length of an edge, as the report gives it.
#[inline]
pub(super) fn exact_length(ends: [u32; 2], points: &[Point]) -> f64 {
    let (a, b) = (&points[ends[0] as usize], &points[ends[1] as usize]);
    a.metric().edge_length(&b.metric(), sub(b.position, a.position))
}

/// A value and its place.
type Least = (f64, Vector);
const NOWHERE: Least = (f64::INFINITY, [0.0; 3]);

fn lesser(a: [Least; 3], b: [Least; 3]) -> [Least; 3] {
    [0, 1, 2].map(|k| if b[k] < a[k] { b[k] } else { a[k] })
}

#[inline]
fn bin(length: f64) -> usize {
    Conformity::LENGTH_BOUNDS.iter().filter(|&&bound| length > bound).count()
}

/// The figures of one part.
#[derive(Clone)]
pub(super) struct Tally {
    /// Of lengths, and then of qualities.
    counts: [u64; 20],
    /// Of the length, minus the length, and the quality.
    least: [Least; 3],
    quality: f64,
    /// The edges that may be told more than once, with their lengths. They are not in the counts.
    shared: Vec<([u64; 2], f64)>,
}

impl Default for Tally {
    fn default() -> Self {
        Self { counts: [0; 20], least: [NOWHERE; 3], quality: 0.0, shared: Vec::new() }
    }
}

impl Tally {
    /// Adds the cells and edges of a tidy `piece`.
    pub fn add_piece(&mut self, piece: &Piece) {
        let (cells, points) = (&piece.cells().corners, &piece.points[..]);
        for (cell, &corners) in cells.iter().enumerate() {
            self.add_cell(quality(piece.dimension, corners, points), || piece.center(cell));
        }
        let balls = Balls::new(points.len(), cells, 0);
        let (mut seen_from, mut later) = (vec![NONE; points.len()], Vec::new());
        for vertex in 0..points.len() as u32 {
            let (ball, mut count) = (balls.of(vertex), 0);
            later.resize(later.len().max(4 * ball.len()), 0);
            for &other in ball.iter().flat_map(|&cell| piece.cell(cell as usize)) {
                let is_new = core::mem::replace(&mut seen_from[other as usize], vertex) != vertex;
                later[count] = other;
                count += usize::from(is_new & (other > vertex));
            }
            for ends in later[..count].iter().map(|&other| [vertex, other]) {
                let nodes = ends.map(|end| &piece.nodes[end as usize]);
                let is_shared = nodes.iter().all(|node| node.is(Node::SHARED | Node::RIM));
                let ids = is_shared.then(|| nodes.map(|node| node.id));
                self.add_edge(exact_length(ends, points), ends, points, ids);
            }
        }
    }

    #[inline]
    pub fn add_cell(&mut self, quality: f64, center: impl FnOnce() -> Vector) {
        self.quality += quality;
        self.counts[10 + ((10.0 * quality) as usize).min(9)] += 1;
        if quality < self.least[2].0 {
            self.least[2] = (quality, center());
        }
    }

    /// An edge that may be told more than once comes with the `ids` of its ends.
    #[inline]
    pub fn add_edge(&mut self, length: f64, ends: [u32; 2], at: &[Point], ids: Option<[u64; 2]>) {
        for (least, value) in self.least.iter_mut().zip([length, -length]) {
            if value < least.0 {
                *least = (value, mean(ends.map(|end| at[end as usize].position)));
            }
        }
        match ids {
            Some([a, b]) => self.shared.push(([a.min(b), a.max(b)], length)),
            None => self.counts[bin(length)] += 1,
        }
    }
}

/// Collective. The figures of a mesh that has that many `frozen` cells besides those in the
/// `tallies` of its parts.
pub(super) fn total(net: Network, tallies: &[Tally], frozen: u64) -> Result<Conformity> {
    let quality = net.sum(&tallies.iter().map(|tally| tally.quality).collect::<Vec<_>>())?;
    let shared = tallies.iter().flat_map(|tally| &tally.shared);
    let mut shared = link::meet(net, shared.map(|&edge| (Key::of_vertices(edge.0), edge)))?;
    shared.sort_unstable_by_key(|edge| (edge.0, edge.1.to_bits()));
    shared.dedup_by_key(|edge| edge.0);

    let (mut counts, mut least) = ([0; 20], [NOWHERE; 3]);
    shared.iter().for_each(|&(_, length)| counts[bin(length)] += 1);
    for tally in tallies {
        counts.iter_mut().zip(tally.counts).for_each(|(sum, count)| *sum += count);
        least = lesser(least, tally.least);
    }
    net.sum_counts(&mut counts)?;
    let [shortest, longest, worst] = net.reduce(least, lesser)?;
    let [lengths, qualities]: [[u64; 10]; 2] = bytemuck::cast(counts);
    let [edges, cells] = [lengths, qualities].map(|counts| counts.iter().sum::<u64>());
    if cells == 0 {
        return Ok(Conformity { cells: frozen, ..Conformity::default() });
    }
    let extreme = |(value, at): Least| Extreme { value: value.abs(), at };
    Ok(Conformity {
        cells: cells + frozen,
        edges,
        unit_edges: lengths[3..7].iter().sum::<u64>() as f64 / edges as f64,
        shortest: extreme(shortest),
        longest: extreme(longest),
        worst_quality: extreme(worst),
        mean_quality: quality / cells as f64,
        lengths,
        qualities,
    })
}
