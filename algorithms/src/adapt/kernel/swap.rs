//! Swaps: other cells for the same vertices, where that lowers the energy.
//!
//! A pair of triangles takes its other diagonal. The tetrahedra around an edge give way to two on
//! each triangle of the best triangulation of the polygon around it, which is found by dynamic
//! programming (Klincsek). If the edge is on a surface, that polygon is cut in two at the surface's
//! new diagonal. Two tetrahedra on a face become three around an edge.

use arrayvec::ArrayVec;
use smallvec::SmallVec;

use super::state::Kernel;
use super::{energy, settings::*};
use crate::adapt::measures::distortion_at;
use crate::adapt::piece::{Corners, Directions, FLAT, Lineage, NONE, has, place_of, replaced};

/// The most vertices in the polygon around an edge that is swapped.
const MOST: usize = 8;

type Polygon = ArrayVec<u32, { MOST + 1 }>;

/// Simplices to take out and put in.
#[derive(Default)]
struct Swap {
    old_cells: ArrayVec<u32, MOST>,
    new_cells: ArrayVec<(Corners, Lineage), { 2 * MOST }>,
    /// Triangles, each with what takes its place.
    flipped: Option<[(u32, Corners, Directions); 2]>,
    /// How much lower the energy gets.
    gain: f64,
}

impl Kernel<'_> {
    /// Swaps an edge away, with its images, if that gains enough.
    pub(super) fn swap_edge(&mut self, edge: [u32; 2]) -> Option<()> {
        (self.dimension() > 1 && !self.is_shared(edge) && self.around(1, edge).next().is_none())
            .then_some(())?;
        let images = self.images(edge);
        if images.len() == 1 {
            let Some(swap) = self.plan_swap(edge, 0.0).filter(|swap| swap.gain > SWAP_GAIN) else {
                return (self.dimension() == 3).then(|| self.peel(edge))?;
            };
            self.commit(&swap);
            return Some(());
        }
        let swaps = images.iter().map(|image| self.plan_swap(image.vertices, f64::INFINITY));
        let swaps: alloc::vec::Vec<Swap> = swaps.collect::<Option<_>>()?;
        // Both sides have the same new diagonal only if both triangles are matched.
        let is_mirrored = |swap: &Swap| {
            swap.flipped.is_some_and(|pair| pair.iter().all(|new| self.is_matched(&new.1[..3])))
        };
        let gain: f64 = swaps.iter().map(|swap| swap.gain).sum();
        let is_good =
            gain > SWAP_GAIN && swaps.iter().all(is_mirrored) && self.are_apart(&images, 2);
        is_good.then(|| swaps.iter().for_each(|swap| self.commit(swap)))
    }

    /// The best swap of an edge, if it loses no more energy than `slack`.
    fn plan_swap(&self, edge: [u32; 2], slack: f64) -> Option<Swap> {
        let shell = self.shell(edge);
        let mut swap = Swap { old_cells: shell[..].try_into().ok()?, ..Swap::default() };
        let energies = shell.iter().map(|&cell| energy::of_cell(self.distortion_of(cell)));
        swap.gain = energies.sum::<f64>() + energy::of_edge(self.length(edge));
        let most = distortion_at(SWAP_QUALITY).max(self.worst(&shell));
        let triangles: SmallVec<[u32; 2]> = self.around(2, edge).collect();
        let diagonal = match *triangles {
            [] => None,
            [one, other] => Some([one, other].map(|triangle| self.apex(triangle, edge))),
            _ => return None,
        };
        swap.gain -= diagonal.map_or(Some(0.0), |diagonal| self.edge_cost(diagonal, edge))?;
        if self.dimension() == 3 {
            for (polygon, cell) in self.polygons(edge, &shell, diagonal)? {
                self.triangulate(edge, &polygon, cell, [most, swap.gain + slack], &mut swap)?;
            }
        }
        if let Some(diagonal) = diagonal {
            let exists = self.around(self.dimension(), diagonal).next().is_some()
                || (self.may_bend(2, triangles[0]) && self.may_be_elsewhere(diagonal));
            let flipped =
                (!exists).then(|| self.flip(edge, [triangles[0], triangles[1]], diagonal))??;
            for new in flipped.iter().filter(|_| self.dimension() == 2) {
                swap.gain -= energy::of_cell(Some(self.distortion(new.1)).filter(|&d| d <= most)?);
            }
            swap.flipped = Some(flipped);
        }
        Some(swap)
    }

    /// The energy of a `new` edge, unless it would be split again at once.
    #[inline]
    fn edge_cost(&self, new: [u32; 2], old: [u32; 2]) -> Option<f64> {
        let length = self.length(new);
        (length <= SWAP_LONGEST || length <= self.length(old)).then(|| energy::of_edge(length))
    }

    pub(super) fn apex(&self, triangle: u32, [a, b]: [u32; 2]) -> u32 {
        let [x, y, z, _] = self.corners(2, triangle);
        x ^ y ^ z ^ a ^ b
    }

    /// The two triangles on the other diagonal. Each faces as the one that it replaces did.
    pub(super) fn flip(
        &self,
        edge: [u32; 2],
        triangles: [u32; 2],
        diagonal: [u32; 2],
    ) -> Option<[(u32, Corners, Directions); 2]> {
        let new = |own: usize| {
            let (triangle, apex) = (triangles[own], diagonal[1 - own]);
            let (corners, other) = (self.corners(2, triangle), self.corners(2, triangles[1 - own]));
            let direction =
                self.piece.simplices[2].directions(triangles[1 - own])[place_of(&other, apex)];
            let old = self.patch(2, triangle);
            let new = old.with(place_of(&corners, edge[own]), self.position(apex), direction);
            let is_fit = self.may_replace(&old, &new, || self.alignment(2, &triangles));
            is_fit.then(|| (triangle, replaced(corners, edge[own], apex), new.directions))
        };
        Some([new(0)?, new(1)?])
    }

    /// The vertices around an edge, anticlockwise when seen from its second end, each list with a
    /// cell that it passes. On a surface there is one for each side, between the ends of `diagonal`.
    fn polygons(
        &self,
        [a, b]: [u32; 2],
        shell: &[u32],
        diagonal: Option<[u32; 2]>,
    ) -> Option<ArrayVec<(Polygon, u32), 2>> {
        /// The other two corners, by the places of the edge's ends, in an even permutation.
        #[rustfmt::skip]
        const OTHERS: [[[usize; 2]; 4]; 4] = [
            [[0, 0], [2, 3], [3, 1], [1, 2]],
            [[3, 2], [0, 0], [0, 3], [2, 0]],
            [[1, 3], [3, 0], [0, 0], [0, 1]],
            [[2, 1], [0, 2], [1, 0], [0, 0]],
        ];
        let step = |&cell: &u32| {
            let corners = self.cell(cell);
            let [from, to] = OTHERS[place_of(&corners, a)][place_of(&corners, b)];
            ([corners[from], corners[to]], cell)
        };
        let steps: ArrayVec<_, MOST> = shell.iter().map(step).collect();
        let from = |vertex: u32| steps.iter().find(|step| step.0[0] == vertex);
        let ends = diagonal.unwrap_or([steps.first()?.0[0], NONE]);
        let (mut polygons, mut passed) = (ArrayVec::new(), 0);
        for &([first, mut next], cell) in ends.into_iter().filter_map(from) {
            let mut polygon = Polygon::from_iter([first]);
            while !ends.contains(&next) {
                polygon.try_push(next).ok()?;
                next = from(next)?.0[1];
            }
            passed += polygon.len();
            if diagonal.is_some() {
                polygon.try_push(next).ok()?;
            }
            (polygon.len() >= 3).then(|| polygons.push((polygon, cell)))?;
        }
        (passed == shell.len()).then_some(polygons)
    }

    /// Adds to `swap` the cells of least energy on `polygon`, if none is more distorted than `most`
    /// and they have a chance of costing less than `budget`.
    fn triangulate(
        &self,
        edge @ [a, b]: [u32; 2],
        polygon: &[u32],
        cell: u32,
        [most, budget]: [f64; 2],
        swap: &mut Swap,
    ) -> Option<()> {
        let cells = |[i, j, k]: [usize; 3]| {
            [[polygon[i], polygon[j], polygon[k], b], [polygon[j], polygon[i], polygon[k], a]]
        };
        // Of the polygon from `i` to `k`: its least energy, and its apex on the chord between them.
        let (mut costs, mut apexes) = ([[0.0; MOST + 1]; MOST + 1], [[0u8; MOST + 1]; MOST + 1]);
        let last = polygon.len() - 1;
        for (i, k) in (2..=last).flat_map(|span| (0..=last - span).map(move |i| (i, i + span))) {
            costs[i][k] = f64::INFINITY;
            let chord = if k - i == last {
                Some(0.0)
            } else {
                self.edge_cost([polygon[i], polygon[k]], edge)
            };
            let Some(chord) = chord else { continue };
            let rest = (2 * (last - (k - i))) as f64 * energy::of_cell(HOPED_DISTORTION);
            for j in i + 1..k {
                let mut cost = chord + costs[i][j] + costs[j][k];
                let bound = costs[i][k].min(budget - rest);
                let is_better =
                    cells([i, j, k]).into_iter().zip([2.0, 1.0]).all(|(corners, left)| {
                        cost + left * energy::of_cell(HOPED_DISTORTION) < bound && {
                            let distortion = self.distortion(corners);
                            cost += energy::of_cell(distortion);
                            distortion <= most
                        }
                    });
                if is_better && cost < bound {
                    (costs[i][k], apexes[i][k]) = (cost, j as u8);
                }
            }
        }
        swap.gain -= Some(costs[0][last]).filter(|cost| cost.is_finite())?;
        let mut chords = ArrayVec::<_, MOST>::from_iter([(0, last)]);
        while let Some((i, k)) = chords.pop() {
            let j = usize::from(apexes[i][k]);
            swap.new_cells.extend(cells([i, j, k]).map(|corners| (corners, self.lineage(3, cell))));
            chords.extend([(i, j), (j, k)].into_iter().filter(|(from, to)| to - from > 1));
        }
        Some(())
    }

    /// Swaps a face of a tetrahedron away, if that gains enough.
    pub(super) fn swap_face(&mut self, cell: u32) -> Option<()> {
        let corners = self.cell(cell);
        let swap = (0..4).find_map(|top| {
            let [x, y, z] = [1, 2, 3].map(|k| corners[(top + k) % 4]);
            let on_face =
                |d, but| self.around(d, [x, y]).find(|&s| s != but && has(&self.corners(d, s), z));
            let other = on_face(3, cell).filter(|_| on_face(2, NONE).is_none())?;
            let bottom = self.cell(other).into_iter().fold(x ^ y ^ z, |all, vertex| all ^ vertex);
            let mut swap =
                Swap { old_cells: [cell, other].into_iter().collect(), ..Swap::default() };
            let most = self.worst(&swap.old_cells);
            swap.gain =
                [cell, other].map(|old| energy::of_cell(self.distortion_of(old))).iter().sum();
            swap.gain -= self.edge_cost([corners[top], bottom], [x, y])?;
            for new in [x, y, z].map(|old| replaced(corners, old, bottom)) {
                swap.gain -=
                    energy::of_cell(Some(self.distortion(new)).filter(|&own| own <= most)?);
                swap.new_cells.push((new, self.lineage(3, cell)));
            }
            (swap.gain > SWAP_GAIN).then_some(swap)
        })?;
        self.commit(&swap);
        Some(())
    }

    fn commit(&mut self, swap: &Swap) {
        for (triangle, corners, directions) in swap.flipped.iter().flatten() {
            self.remove(2, *triangle);
            self.add(2, *corners, self.lineage(2, *triangle), directions);
        }
        if self.dimension() == 3 {
            swap.old_cells.iter().for_each(|&cell| self.remove(3, cell));
            swap.new_cells
                .iter()
                .for_each(|&(corners, lineage)| self.add(3, corners, lineage, &FLAT));
        }
    }
}
