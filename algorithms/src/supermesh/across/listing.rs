//! The simplices of the source cells near a group of target cells, and which are near one target.

use alloc::vec::Vec;
use core::array::from_fn;

use meshloom_core::Bounds;
use meshloom_core::vector::{Vector, cross, norm, sub};

use super::shard::Member;
use crate::supermesh::{
    Chart,
    cells::{Cells, NONE},
    lanes::{Ends, Lanes},
    prefetch::prefetch,
    search::Job,
    simplex::range,
};

#[derive(Default)]
pub(super) struct Listed {
    pub sources: Vec<Member>,
    /// For 64 sources, the low and the high ends along each axis, from `origin`.
    boxes: Vec<[Ends; 3]>,
    origin: Vector,
}

impl Listed {
    #[inline(always)]
    pub fn fill(&mut self, job: &Job, group: usize, chart: &Chart) {
        fetch(job, group);
        self.sources.clear();
        for (number, hits) in job.sources(group) {
            let supply = &job.supplies[number as usize];
            for hit in hits {
                let (cell, label) = (supply.chosen[hit.position as usize], [number, hit.position]);
                list(&supply.cells, (cell, hit.corners), label, chart, &mut self.sources);
            }
        }
        self.origin = self.sources.first().map_or([0.0; 3], |first| first.corners[0]);
        self.boxes.resize(self.sources.len().div_ceil(64), [[[0.0; 64]; 2]; 3]);
        for (block, members) in self.boxes.iter_mut().zip(self.sources.chunks(64)) {
            // Spare lanes fail every comparison.
            block[0][0] = [f32::NAN; 64];
            for (lane, member) in members.iter().enumerate() {
                for (axis, [low, high]) in block.iter_mut().enumerate() {
                    (low[lane], high[lane]) = ends(member, &self.origin, axis);
                }
            }
        }
    }

    /// Makes `near` the sources whose boxes meet that of `target`.
    #[inline(always)]
    pub fn find_near<L: Lanes>(&self, target: &Member, near: &mut Vec<usize>) {
        let along = |axis| ends(target, &self.origin, axis);
        let own = [along(0), along(1), along(2)];
        near.clear();
        for (block, start) in self.boxes.iter().zip((0..).step_by(64)) {
            let mut bits = L::meeting::<3>(block, &own);
            while bits != 0 {
                near.push(start + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }
}

/// Loops this short have many cache misses under way at once.
#[inline(always)]
fn fetch(job: &Job, group: usize) {
    for (number, hits) in job.sources(group) {
        let supply = &job.supplies[number as usize];
        for hit in hits {
            prefetch(supply.chosen.as_ptr().wrapping_add(hit.position as usize));
            for corner in hit.corners {
                prefetch(supply.cells.points.as_ptr().wrapping_add(corner as usize));
            }
        }
    }
    for &cell in job.targets(group) {
        for &corner in job.cells.corners.row(cell as usize) {
            prefetch(job.cells.points.as_ptr().wrapping_add(corner as usize));
            prefetch(job.cells.normals.as_ptr().wrapping_add(corner as usize));
        }
    }
}

/// Rounding keeps the order of coordinates, so boxes that meet still meet.
#[inline(always)]
fn ends(member: &Member, origin: &Vector, axis: usize) -> (f32, f32) {
    let (low, high) = range(&member.rows[axis]);
    ((low - origin[axis] - member.reach) as f32, (high - origin[axis] + member.reach) as f32)
}

/// Adds the simplices of a cell, which comes with what `Cells::simplex` gives for it.
#[inline(always)]
pub(super) fn list(
    cells: &Cells,
    (cell, simplex): (u32, [u32; 4]),
    label: [u32; 2],
    chart: &Chart,
    members: &mut Vec<Member>,
) {
    let cell = cell as usize;
    if simplex[0] != NONE {
        let [a, b, c, _] = simplex;
        let point = |k: usize| cells.points[simplex[k] as usize];
        let corners = [point(0), point(1), point(2), point(3)];
        members.push(member(cells, cell, (corners, [a, b, c]), label, chart));
    } else if let Some(split) = cells.split(cell) {
        let row = cells.corners.row(cell);
        for i in 0..split.len() {
            let vertex = |k: usize| row.get(split.corner(i, k)).copied().unwrap_or(NONE);
            let simplex = (split.simplex(i).map(|corner| *corner), from_fn(vertex));
            members.push(Member { number: i as u8, ..member(cells, cell, simplex, label, chart) });
        }
    }
}

#[inline(always)]
fn member(
    cells: &Cells,
    cell: usize,
    (corners, vertices): ([Vector; 4], [u32; 3]),
    label: [u32; 2],
    chart: &Chart,
) -> Member {
    let row = |k: usize| [corners[0][k], corners[1][k], corners[2][k], corners[3][k]];
    let rows = [row(0), row(1), row(2)];
    let (x, y, z) = (range(&rows[0]), range(&rows[1]), range(&rows[2]));
    let reach = chart.reach(Bounds { low: [x.0, y.0, z.0], high: [x.1, y.1, z.1] });
    let (u, v) = (sub(corners[1], corners[0]), sub(corners[2], corners[0]));
    let measure = if cells.dimension == 1 { norm(u) } else { 0.5 * norm(cross(u, v)) };
    let facing = cells.facing.get(cell).copied().unwrap_or(1);
    Member { corners, rows, vertices, reach, measure, facing, number: 0, label }
}
