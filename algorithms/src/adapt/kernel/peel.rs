//! Removing a sliver that lies on a curved boundary with two of its faces. The other two take their
//! place, so the boundary swaps an edge for one that the mesh has already.

use super::settings::*;
use super::state::Kernel;
use crate::adapt::measures::distortion_at;

impl Kernel<'_> {
    /// Removes a poor cell if it is the only one at `edge`, and the boundary keeps its shape.
    pub(super) fn peel(&mut self, edge: [u32; 2]) -> Option<()> {
        let triangles = [self.around(2, edge).next()?, self.around(2, edge).nth(1)?];
        let [cell] = self.shell(edge)[..] else { return None };
        let diagonal = triangles.map(|triangle| self.apex(triangle, edge));
        let is_inner = (1..3).all(|d| self.around(d, diagonal).next().is_none());
        let may_go = self.distortion_of(cell) > distortion_at(PEELING_QUALITY)
            && self.may_bend(2, triangles[0])
            && !self.is_matched(&edge)
            && !self.may_be_elsewhere(diagonal);
        let flipped = (is_inner && may_go).then(|| self.flip(edge, triangles, diagonal))??;
        for (triangle, corners, directions) in flipped {
            self.remove(2, triangle);
            self.add(2, corners, self.lineage(2, triangle), &directions);
        }
        self.remove(3, cell);
        // In a curved mesh, the cells that now lie on the boundary must be bent to it.
        for cell in self.shell(diagonal) {
            let origin = &mut self.piece.simplices[3].lineages[cell as usize].origin;
            *origin = origin.altered();
        }
        edge.into_iter().chain(diagonal).for_each(|vertex| self.wake(vertex));
        Some(())
    }
}
