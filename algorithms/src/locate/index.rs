//! Searches the cells of one part, in the supermesh's tree.
//!
//! All points are first sifted down to the groups of cells whose boxes they meet. Each group then
//! takes its points in turn, so that its cells are read from memory once.

use alloc::vec::Vec;
use core::ops::Range;

use meshloom_core::{
    Bounds,
    vector::{Vector, norm, sub},
};
use meshloom_parallel::map_parts;

use super::{
    geometry::{Corners, Geometry},
    query::{Found, Query},
    within::{Inverse, closest},
};
use crate::rows::Rows;
use crate::supermesh::{
    Chart,
    find::{GROUP, Tree},
    lanes::{Kernel, Lanes, dispatch},
    prefetch::prefetch,
};

/// How many groups make a task for one thread, and how many searches for the nearest cell.
const TASK: usize = 256;

/// The cells of one part, arranged for searching.
pub(crate) struct Index {
    pub part: usize,
    pub geometry: Geometry,
    /// The zone of each cell, or none.
    pub zones: Vec<u32>,
    tree: Tree,
}

/// Lists of cells that were found, each with the number of its query.
pub(super) type Hits = Vec<Vec<(u32, Found)>>;

/// How far a round of the search looks for a query, if at all.
pub(super) type Radius<'a> = &'a (dyn Fn(&Query) -> Option<f64> + Sync);

/// The box on the grid around all that lies within `radius` of `point`.
#[inline]
pub(super) fn box_of(
    chart: &Chart,
    point: Vector,
    radius: f64,
) -> crate::supermesh::bounds::Bounds {
    let size = point.iter().fold(0.0, |sum, x| sum + x.abs());
    chart.round_box(Bounds { low: point, high: point }, radius + 8.0 * f64::EPSILON * size)
}

impl Index {
    /// The cells have their boxes.
    pub fn new(part: usize, geometry: Geometry) -> Self {
        Self { part, tree: Tree::new(&geometry.cells.boxes, GROUP), geometry, zones: Vec::new() }
    }

    /// The cell with the lowest id among those of each group that hold the `chosen` points.
    pub(super) fn holding(&self, chart: &Chart, queries: &[Query], chosen: &[u32]) -> Hits {
        let boxes: Vec<_> =
            chosen.iter().map(|&i| box_of(chart, queries[i as usize].point, 0.0)).collect();
        let mut near = self.tree.near_each_group(&boxes);
        drop(boxes);
        near.items.iter_mut().for_each(|place| *place = chosen[*place as usize]);
        map_parts((0..near.len()).step_by(TASK), |first| {
            let (groups, mut found) = (first..near.len().min(first + TASK), Vec::new());
            let kernel =
                Groups { index: self, chart, queries, near: &near, groups, found: &mut found };
            dispatch(kernel, false);
            found
        })
    }

    /// The nearest cell to each of the `chosen` points, within the radius that `radius` gives it.
    /// `rounding` is that of the coordinates.
    pub(super) fn nearest(
        &self,
        chart: &Chart,
        (queries, chosen): (&[Query], &[u32]),
        radius: Radius,
        rounding: f64,
    ) -> Hits {
        let one = |&number: &u32| {
            let (query, mut best) = (&queries[number as usize], None);
            let query = &Query { radius: radius(query)?, ..*query };
            self.descend(chart, query, self.tree.levels.len() - 1, 0, &mut best);
            best.map(|found: Found| {
                let is_covered = found.distance <= rounding || self.is_over(query.point, &found);
                (number, Found { is_covered, ..found })
            })
        };
        map_parts(chosen.chunks(TASK), |some| some.iter().filter_map(one).collect())
    }

    /// Visits the nearer child first, and no box that lies beyond the best so far.
    fn descend(
        &self,
        chart: &Chart,
        query: &Query,
        level: usize,
        node: usize,
        best: &mut Option<Found>,
    ) {
        let is_near = |bounds, best: &Option<Found>| {
            chart.distance(query.point, bounds) <= best.map_or(query.radius, |best| best.distance)
        };
        if !self.tree.levels[level].get(node).is_some_and(|bounds| is_near(bounds, best)) {
            return;
        }
        if level > 0 {
            let below = &self.tree.levels[level - 1];
            let distance =
                |i: usize| below.get(i).map(|bounds| chart.distance(query.point, bounds));
            let first = 2 * node + usize::from(distance(2 * node + 1) < distance(2 * node));
            self.descend(chart, query, level - 1, first, best);
            return self.descend(chart, query, level - 1, first ^ 1, best);
        }
        for cell in self.group(node).iter().map(|&cell| cell as usize) {
            if self.admits(cell, query) && is_near(&self.geometry.cells.boxes[cell], best) {
                let (distance, reference) = closest(&self.geometry, cell, query.point);
                if distance <= query.radius {
                    Found { distance, ..self.found(cell, reference) }.offer(best);
                }
            }
        }
    }

    /// Whether `point` is above or below a cell of a surface or curve, and not far for its size.
    fn is_over(&self, point: Vector, found: &Found) -> bool {
        let mut room = Corners::new();
        let map = self.geometry.map(found.cell as usize, &mut room);
        let jacobian = map.jacobian(map.functions().shape().reference_centroid());
        let steps = jacobian.pull_back(sub(point, map.position(found.reference)));
        let along = |k: usize| jacobian.tangents().iter().zip(steps).map(|(t, s)| t[k] * s).sum();
        let size = norm(Bounds::around(map.nodes().iter().copied()).size());
        norm([0, 1, 2].map(along)) < 0.9 * found.distance && found.distance < 0.4 * size
    }

    fn group(&self, group: usize) -> &[u32] {
        let order = &self.tree.order;
        &order[group * GROUP..order.len().min((group + 1) * GROUP)]
    }

    #[inline]
    fn admits(&self, cell: usize, query: &Query) -> bool {
        self.zones.get(cell).is_none_or(|&zone| zone == query.zone)
    }

    #[inline]
    pub(super) fn found(&self, cell: usize, reference: Vector) -> Found {
        let cells = &self.geometry.cells;
        let (id, slot, part) = (cells.ids[cell], cells.handle(cell).index() as u32, self.part);
        Found {
            distance: 0.0,
            id,
            part,
            cell: cell as u32,
            slot,
            reference,
            is_covered: true,
            is_left: false,
        }
    }
}

/// Some groups of cells, and the points near each.
struct Groups<'a> {
    index: &'a Index,
    chart: &'a Chart,
    queries: &'a [Query],
    near: &'a Rows<u32>,
    groups: Range<usize>,
    found: &'a mut Vec<(u32, Found)>,
}

impl Kernel for Groups<'_> {
    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Self { index, chart, queries, near, groups, found } = self;
        let (geometry, cells) = (&index.geometry, &index.geometry.cells);
        let (mut boxes, mut inverses) = ([[[0.0; GROUP]; 2]; 3], [None; GROUP]);
        for group in groups.filter(|&group| !near.row(group).is_empty()) {
            let (members, asked) = (index.group(group), near.row(group));
            // Loops this short have many cache misses under way at once.
            asked.iter().for_each(|&query| prefetch(&raw const queries[query as usize]));
            for cell in members.iter().map(|&cell| cell as usize) {
                prefetch(&raw const cells.boxes[cell]);
                prefetch(&raw const cells.ids[cell]);
                prefetch(&raw const cells.corners.entries[cell * cells.corners.width]);
            }
            // Spare lanes fail every comparison.
            boxes[0][0] = [f32::NAN; GROUP];
            for (lane, &cell) in members.iter().enumerate() {
                let row = cells.corners.row(cell as usize);
                row.iter().for_each(|&corner| prefetch(&raw const cells.points[corner as usize]));
                let [low, high] = cells.boxes[cell as usize];
                for (axis, ends) in boxes.iter_mut().enumerate() {
                    (ends[0][lane], ends[1][lane]) = (low[axis] as f32, high[axis] as f32);
                }
                inverses[lane] = None;
            }
            for &number in asked {
                let (query, mut best) = (&queries[number as usize], None);
                let [low, high] = box_of(chart, query.point, 0.0);
                let mut bits =
                    L::meeting::<3>(&boxes, &[0, 1, 2].map(|k| (low[k] as f32, high[k] as f32)));
                while bits != 0 {
                    let lane = bits.trailing_zeros() as usize;
                    let cell = members[lane] as usize;
                    bits &= bits - 1;
                    let inverse =
                        inverses[lane].get_or_insert_with(|| Inverse::new(geometry, cell));
                    if let Some((at, _)) = inverse.holding(geometry, query.point)
                        && index.admits(cell, query)
                    {
                        let is_left = query.heading != [0.0; 3]
                            && inverse.leaves(at, query.heading.map(f64::from));
                        Found { is_left, ..index.found(cell, at) }.offer(&mut best);
                    }
                }
                found.extend(best.map(|best| (number, best)));
            }
        }
    }
}
