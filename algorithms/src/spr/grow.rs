//! The patch of one vertex, which grows until its samples determine a polynomial.
//!
//! Past a periodic match a patch runs on into *images*: copies of the mesh, each placed by a
//! product of the matches' transforms. Image 0 is the mesh itself.

use alloc::vec::Vec;
use core::array::from_fn;

use meshloom_core::Transform;
use meshloom_core::vector::{norm, sub};

use super::fit::Fitter;
use super::patches::{Patches, StarState};
use super::sites::Site;
use super::space::{Periodicity, Space};

/// The most layers of cells in a patch. Some never suffice, as in a plate one cell thick, and would
/// grow to the whole mesh.
const MOST_LAYERS: usize = 3;
/// A patch does not grow through a vertex with more cells. If all its neighbours did, the time
/// would go with the square of their number.
const HUB: usize = 256;
/// Ends the way round an axis whose angle does not close up.
const MOST_IMAGES: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PlacedVertex {
    image: u32,
    vertex: u32,
}

#[derive(Clone, Copy)]
struct PlacedCell {
    image: u32,
    cell: u32,
    id: u64,
}

/// Room to work in, kept from patch to patch.
#[derive(Default)]
pub(super) struct Grower {
    /// The vertices whose stars patches are waiting for.
    pub missing: Vec<u32>,
    fitter: Fitter,
    vertices: Vec<PlacedVertex>,
    cells: Vec<PlacedCell>,
    images: Vec<Transform>,
    samples: Vec<f64>,
}

impl Grower {
    /// Tells whether `site` has its polynomial, rather than needing cells from elsewhere.
    pub fn fit(&mut self, patches: &Patches, site: Site, fit: &mut [f64]) -> bool {
        let (space, position) =
            (&patches.piece.space, patches.piece.cells.points[site.vertex as usize]);
        self.vertices.clear();
        self.vertices.push(PlacedVertex { image: 0, vertex: site.vertex });
        self.images.clear();
        self.images.push(Transform::IDENTITY);
        for layer in 1..=MOST_LAYERS {
            if !self.stars_are_whole(patches) || !self.add_partners(patches, site.vertex) {
                return false;
            }
            self.collect_cells(patches, site, layer > 1);
            self.collect_samples(patches);
            if self.fitter.fit(space, &self.samples, position, layer == MOST_LAYERS, fit) {
                break;
            }
            for &PlacedCell { image, cell, .. } in &self.cells {
                let corners = patches.corners.row(cell as usize).iter();
                self.vertices.extend(corners.map(|&vertex| PlacedVertex { image, vertex }));
            }
            self.vertices.sort_unstable();
            self.vertices.dedup();
        }
        true
    }

    fn stars_are_whole(&mut self, patches: &Patches) -> bool {
        let (before, vertices) = (self.missing.len(), self.vertices.iter().map(|at| at.vertex));
        self.missing.extend(vertices.filter(|&v| patches.stars[v as usize] != StarState::Whole));
        self.missing.len() == before
    }

    /// Adds the matches of the patch around `vertex`, and tells whether their stars are whole.
    fn add_partners(&mut self, patches: &Patches, vertex: u32) -> bool {
        if !self.vertices.iter().any(|at| patches.partners.contains_key(&at.vertex)) {
            return true;
        }
        // Images are numbered as they are met, which must not depend on the part.
        self.vertices.sort_by_cached_key(|at| (at.image, patches.name(at.vertex).0));
        // Two images that turn alike are at least a cell apart, or else the same one.
        let near = patches.piece.cells.points[vertex as usize];
        let samples = patches.star(vertex).map(|cell| from_fn(|k| patches.samples_of(cell)[k]));
        let reach = samples.map(|sample| norm(sub(sample, near))).fold(0.0, f64::max);
        let mut next = 0;
        while next < self.vertices.len() && self.images.len() < MOST_IMAGES {
            let PlacedVertex { image, vertex } = self.vertices[next];
            for partner in patches.partners.get(&vertex).into_iter().flatten() {
                let place = partner.back.then(&self.images[image as usize]);
                let slack = 1e-3 * partner.back.miss(near, near).max(reach);
                let same = |other: &Transform| {
                    other.turns_like(&place) && other.miss(near, place.apply(near)) <= slack
                };
                let image = self.images.iter().position(same).unwrap_or_else(|| {
                    self.images.push(place);
                    self.images.len() - 1
                });
                let placed = PlacedVertex { image: image as u32, vertex: partner.vertex };
                if !self.vertices.contains(&placed) {
                    self.vertices.push(placed);
                }
            }
            next += 1;
        }
        self.stars_are_whole(patches)
    }

    /// Cells come in the order of their ids, so that sums over them are the same on any part.
    fn collect_cells(&mut self, patches: &Patches, site: Site, is_growing: bool) {
        if !is_growing {
            self.cells.clear();
        }
        for &PlacedVertex { image, vertex } in &self.vertices {
            let star = patches.star(vertex);
            if !is_growing || star.size_hint().0 <= HUB {
                let cells = star.filter(|&cell| patches.material(cell) == site.material);
                let placed = |cell| PlacedCell { image, cell, id: patches.ids[cell as usize] };
                cells.for_each(|cell| self.cells.push(placed(cell)));
            }
        }
        self.cells.sort_unstable_by_key(|cell| (cell.id, cell.image));
        self.cells.dedup_by_key(|cell| (cell.id, cell.image));
    }

    fn collect_samples(&mut self, patches: &Patches) {
        self.samples.clear();
        for &PlacedCell { image, cell, .. } in &self.cells {
            let first = self.samples.len();
            self.samples.extend_from_slice(patches.samples_of(cell));
            if image > 0 {
                let (space, place) = (&patches.piece.space, &self.images[image as usize]);
                let samples = self.samples[first..].chunks_exact_mut(space.sample_length());
                samples.for_each(|sample| carry(space, place, sample));
            }
        }
    }
}

/// Takes a sample to an image.
fn carry(space: &Space, place: &Transform, sample: &mut [f64]) {
    let (position, gradient) = sample.split_at_mut(3);
    position.copy_from_slice(&place.apply(from_fn(|k| position[k])));
    let mut turn = |first: usize, step: usize, count: usize| {
        let vector = from_fn(|k| if k < count { gradient[first + k * step] } else { 0.0 });
        let turned = place.apply_to_vector(vector);
        (0..count).for_each(|k| gradient[first + k * step] = turned[k]);
    };
    (0..space.components()).for_each(|component| turn(component * space.axes, 1, space.axes));
    if space.periodicity == Periodicity::Vectors {
        (0..space.axes).for_each(|axis| turn(axis, space.axes, space.components()));
    }
}
