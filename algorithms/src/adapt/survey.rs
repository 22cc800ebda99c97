//! Measuring the input where it lies, to learn which of it needs work.

use alloc::{vec, vec::Vec};
use core::f64::consts::{FRAC_1_SQRT_2, SQRT_2};
use core::ops::RangeInclusive;

use meshloom_core::vector::mean;
use meshloom_core::{Cell, Kind, Vertex};
use meshloom_parallel::Part;
use meshloom_topology::Topology;

use super::extract::padded;
use super::labels::Frozen;
use super::piece::{Corners, NONE, Point};
use super::tally::{Tally, exact_length, quality};

/// A vertex needs work if it has a cell below this quality. The kernel hardly ever leaves one.
const QUALITY: f64 = 0.57;
/// Or an edge outside these lengths.
const LENGTHS: RangeInclusive<f64> = 0.45..=1.8;
/// Or if one of this many of its edges is not of unit length, and two at least.
const CROWD: u32 = 4;

/// The cells of one part that are not frozen, and their edges.
pub(super) struct Survey {
    dimension: usize,
    cells: Vec<Corners>,
    qualities: Vec<f64>,
    edges: Vec<[u32; 2]>,
    lengths: Vec<f64>,
    /// By vertex slot.
    is_shared: Vec<bool>,
}

impl Survey {
    /// `points` are by vertex slot.
    pub fn of<T: Topology>(part: &Part<T>, frozen: &Frozen, points: &[Point]) -> Self {
        let mut cells = Vec::with_capacity(part.stored_count(Kind::Cell));
        let free = part.cells().filter(|&cell| frozen.is_free(cell));
        cells.extend(free.map(|cell| padded(part.cell_vertices(cell))));
        let mut edges = Vec::new();
        if T::DIMENSION == 1 {
            edges.extend(cells.iter().map(|&[a, b, ..]| [a, b]));
        } else {
            part.entities(1).for_each(|edge| {
                let ends = part.corners(edge);
                let mut is_free = !ends.iter().all(|end| frozen.vertices[end.index()]);
                if !is_free {
                    part.for_each_cell(edge, |cell: Cell| is_free |= frozen.is_free(cell));
                }
                edges.extend(is_free.then(|| [0, 1].map(|end| ends[end].index() as u32)));
            });
        }
        let mut is_shared = vec![false; points.len()];
        let shared = part.shared(0).filter_map(|vertex| vertex.as_vertex());
        shared.for_each(|vertex| is_shared[vertex.index()] = true);
        Self::measure(T::DIMENSION, cells, edges, points, is_shared)
    }

    fn measure(
        dimension: usize,
        cells: Vec<Corners>,
        edges: Vec<[u32; 2]>,
        points: &[Point],
        is_shared: Vec<bool>,
    ) -> Self {
        let qualities = cells.iter().map(|&corners| quality(dimension, corners, points)).collect();
        let lengths = edges.iter().map(|&ends| exact_length(ends, points)).collect();
        Self { dimension, cells, qualities, edges, lengths, is_shared }
    }

    /// The vertices that need work. An edge that is a little too long or short is no reason by
    /// itself, since every adapted mesh has some.
    pub fn needy(&self) -> Vec<Vertex> {
        // The edges of each vertex, and those that are not of unit length.
        let mut counts = vec![[0_u32; 2]; self.is_shared.len()];
        let mut is_needy = vec![false; counts.len()];
        for (ends, &length) in self.edges.iter().zip(&self.lengths) {
            for end in ends.map(|end| end as usize) {
                counts[end][0] += 1;
                counts[end][1] += u32::from(!(FRAC_1_SQRT_2..=SQRT_2).contains(&length));
                is_needy[end] |= !LENGTHS.contains(&length);
            }
        }
        for (corners, _) in self.cells.iter().zip(&self.qualities).filter(|cell| *cell.1 < QUALITY)
        {
            corners[..=self.dimension].iter().for_each(|&vertex| is_needy[vertex as usize] = true);
        }
        let is_crowded = |[all, off]: [u32; 2]| off > 1 && off >= all.div_ceil(CROWD);
        let needy = (0..counts.len()).filter(|&slot| is_needy[slot] || is_crowded(counts[slot]));
        needy.map(Vertex::new).collect()
    }

    /// The figures of the cells that have a vertex which is not `core`, and of their edges. `core`
    /// is by slot, or empty. `id` gives that of a vertex.
    pub fn tally(&self, points: &[Point], core: &[bool], id: &dyn Fn(u32) -> u64) -> Tally {
        let (mut tally, mut rim) = (Tally::default(), Vec::new());
        let is_core = |vertex: &u32| core.get(*vertex as usize) == Some(&true);
        let position = |&vertex: &u32| points[vertex as usize].position;
        for (corners, &quality) in self.cells.iter().zip(&self.qualities) {
            let mut inner = [NONE; 4];
            let corners = &corners[..=self.dimension];
            let count = corners.iter().filter(|v| is_core(v)).count();
            if count < corners.len() {
                tally.add_cell(quality, || mean(corners.iter().map(position)));
            }
            if (2..corners.len()).contains(&count) {
                inner
                    .iter_mut()
                    .zip(corners.iter().filter(|v| is_core(v)))
                    .for_each(|(to, v)| *to = *v);
                inner.sort_unstable();
                rim.extend((1..count).flat_map(|k| (0..k).map(move |j| [inner[j], inner[k]])));
            }
        }
        for (&ends, &length) in self.edges.iter().zip(&self.lengths) {
            if !ends.iter().all(is_core) {
                let is_shared = ends.iter().all(|&end| self.is_shared[end as usize]);
                tally.add_edge(length, ends, points, is_shared.then(|| ends.map(id)));
            }
        }
        rim.sort_unstable();
        rim.dedup();
        for ends in rim {
            tally.add_edge(exact_length(ends, points), ends, points, Some(ends.map(id)));
        }
        tally
    }
}
