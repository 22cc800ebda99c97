//! How well a mesh meets its metric, by the measures of the Unstructured Grid Adaptation Working
//! Group.

use alloc::{string::String, vec, vec::Vec};
use core::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use meshloom_core::vector::{Vector, mean, sub};
use meshloom_core::{Key, Result};
use meshloom_parallel::{Network, link, map_parts};
use num_traits::Float;

use super::balls::Balls;
use super::measures::distortion;
use super::piece::{NONE, Node, Piece};

/// What an adaptation did to the whole mesh.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Adapted {
    /// How well the input met the metric.
    pub before: Conformity,
    /// How well the result does.
    pub after: Conformity,
    /// How many times the parts were adapted, with their boundaries moved in between.
    pub rounds: usize,
    /// The labels and the fields without a basis. They cannot be interpolated, so a new vertex or cell
    /// has the values of an old one nearby, and a new edge or face may have the initial ones.
    pub copied: Vec<String>,
}

/// The least or greatest of some measure, and where it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
#[non_exhaustive]
pub struct Extreme {
    /// The length or quality.
    pub value: f64,
    /// The centre of the edge or cell that has it.
    pub at: Vector,
}

/// The lengths of edges and the qualities of cells in a metric. Quality is the mean ratio in the
/// metric of the finest corner, from 0 for a flat cell to 1 for a regular one.
///
/// Frozen cells count in `cells` alone. If all are frozen, the other figures are zero.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Conformity {
    /// How many cells the mesh has.
    pub cells: u64,
    /// How many edges were measured.
    pub edges: u64,
    /// The share of edges whose length is from 1/√2 to √2.
    pub unit_edges: f64,
    /// The shortest edge.
    pub shortest: Extreme,
    /// The longest edge.
    pub longest: Extreme,
    /// The worst cell.
    pub worst_quality: Extreme,
    /// The mean quality of the cells.
    pub mean_quality: f64,
    /// How many edges have lengths below, between and above the [`LENGTH_BOUNDS`](Self::LENGTH_BOUNDS).
    pub lengths: [u64; 10],
    /// How many cells have a quality in each tenth of the range from 0 to 1.
    pub qualities: [u64; 10],
}

impl Conformity {
    /// What divides the counts of [`lengths`](Self::lengths).
    pub const LENGTH_BOUNDS: [f64; 9] =
        [0.25, 0.5, FRAC_1_SQRT_2, 0.85, 1.0, 1.2, SQRT_2, 2.0, 4.0];

    /// Collective. The mesh has that many `frozen` cells besides those of the tidy `pieces`.
    pub(super) fn of(net: Network, pieces: &[Piece], frozen: u64) -> Result<Self> {
        let mut tallies = map_parts(pieces, Tally::of);
        let quality = net.sum(&tallies.iter().map(|tally| tally.quality).collect::<Vec<_>>())?;
        let shared = tallies.iter_mut().flat_map(|tally| core::mem::take(&mut tally.shared));
        let mut shared = link::meet(net, shared.map(|edge| (Key::of_vertices(edge.0), edge)))?;
        shared.sort_unstable_by_key(|edge| edge.0);
        shared.dedup_by_key(|edge| edge.0);

        let (mut counts, mut least) = ([0; 20], [NOWHERE; 3]);
        shared.iter().for_each(|&(_, length)| counts[bin(length)] += 1);
        for tally in &tallies {
            counts.iter_mut().zip(tally.counts).for_each(|(sum, count)| *sum += count);
            least = lesser(least, tally.least);
        }
        net.sum_counts(&mut counts)?;
        let [shortest, longest, worst] = net.reduce(least, lesser)?;
        let [lengths, qualities]: [[u64; 10]; 2] = bytemuck::cast(counts);
        let [edges, cells] = [lengths, qualities].map(|counts| counts.iter().sum::<u64>());
        if cells == 0 {
            return Ok(Self { cells: frozen, ..Self::default() });
        }
        let extreme = |(value, at): Least| Extreme { value: value.abs(), at };
        Ok(Self {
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

/// The figures of one piece.
struct Tally {
    /// Of lengths, and then of qualities.
    counts: [u64; 20],
    /// Of the length, minus the length, and the quality.
    least: [Least; 3],
    quality: f64,
    /// The edges that other pieces may have too, with their lengths. They are not in the counts.
    shared: Vec<([u64; 2], f64)>,
}

impl Tally {
    fn of(piece: &Piece) -> Self {
        let mut tally =
            Self { counts: [0; 20], least: [NOWHERE; 3], quality: 0.0, shared: Vec::new() };
        let cells = &piece.cells().corners;
        for (cell, &corners) in cells.iter().enumerate() {
            let distortion =
                distortion(piece.dimension, corners, 1.0, |v| &piece.points[v as usize]);
            let quality = 1.0 / Float::cbrt(distortion);
            tally.quality += quality;
            tally.counts[10 + ((10.0 * quality) as usize).min(9)] += 1;
            if quality < tally.least[2].0 {
                tally.least[2] = (quality, piece.center(cell));
            }
        }
        let balls = Balls::new(piece.points.len(), cells, 0);
        let (mut seen_from, mut later) = (vec![NONE; piece.points.len()], Vec::new());
        for vertex in 0..piece.points.len() as u32 {
            let (ball, mut count) = (balls.of(vertex), 0);
            later.resize(later.len().max(4 * ball.len()), 0);
            for &other in ball.iter().flat_map(|&cell| piece.cell(cell as usize)) {
                let is_new = core::mem::replace(&mut seen_from[other as usize], vertex) != vertex;
                later[count] = other;
                count += usize::from(is_new & (other > vertex));
            }
            later[..count].iter().for_each(|&other| tally.add_edge(piece, [vertex, other]));
        }
        tally
    }

    #[inline]
    fn add_edge(&mut self, piece: &Piece, edge: [u32; 2]) {
        let (a, b) = (&piece.points[edge[0] as usize], &piece.points[edge[1] as usize]);
        let length = a.metric().edge_length(&b.metric(), sub(b.position, a.position));
        for (least, value) in self.least.iter_mut().zip([length, -length]) {
            if value < least.0 {
                *least = (value, mean([a.position, b.position]));
            }
        }
        match [&piece.nodes[edge[0] as usize], &piece.nodes[edge[1] as usize]] {
            [a, b] if a.is(Node::SHARED) && b.is(Node::SHARED) => {
                self.shared.push(([a.id.min(b.id), a.id.max(b.id)], length));
            }
            _ => self.counts[bin(length)] += 1,
        }
    }
}
