//! Digests of what a part holds, by which a plan knows the part that it was made for.
//!
//! They digest contents and not history, so a plan serves a clone too, or a mesh that was made the
//! same way. Each is computed when first asked for, and kept until the part changes.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use meshloom_core::{Index, Kind, Layout, Slot};
use meshloom_topology::Topology;

use super::Part;

#[derive(Clone, Copy)]
enum Aspect {
    /// The vertices and cells in their slots, with their owners.
    Cells,
    Edges,
    Faces,
    Matches,
    Geometry,
}

/// Stands for a digest that has not been computed.
const UNKNOWN: usize = 0;

/// By [`Aspect`].
#[derive(Default)]
pub(super) struct Fingerprints([AtomicUsize; 5]);

impl Clone for Fingerprints {
    fn clone(&self) -> Self {
        Self(self.0.each_ref().map(|known| known.load(Relaxed).into()))
    }
}

impl Fingerprints {
    #[inline]
    pub fn forget_geometry(&mut self) {
        *self.0[Aspect::Geometry as usize].get_mut() = UNKNOWN;
    }
}

struct Digest(u64);

impl Digest {
    const FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;

    #[inline]
    fn add(&mut self, word: u64) {
        let product = u128::from(self.0 ^ word) * u128::from(Self::FACTOR);
        self.0 = (product as u64 ^ (product >> 64) as u64).wrapping_add(Self::FACTOR);
    }

    /// Rows are digested apart, so that the processor can work on several at once.
    #[inline]
    fn add_row(&mut self, words: impl Iterator<Item = u64>) {
        let mut row = Self(Self::FACTOR);
        words.for_each(|word| row.add(word));
        self.add(row.0);
    }
}

#[doc(hidden)]
impl<T: Topology> Part<T> {
    /// Differs between parts whose vertices and cells, or whose edges and faces with nodes of
    /// `layout`, differ in their slots or owners.
    pub fn fingerprint(&self, layout: Layout) -> usize {
        self.fingerprint_of(layout.pattern(T::DIMENSION), false)
    }

    /// Differs once a vertex or a curved node has another position.
    pub fn geometry_fingerprint(&self) -> usize {
        self.digest(Aspect::Geometry)
    }
}

impl<T: Topology> Part<T> {
    /// For values on the kinds whose `widths` are not zero.
    #[inline]
    pub(crate) fn fingerprint_of(&self, widths: [usize; 4], periodic: bool) -> usize {
        let of = |aspect, wanted| if wanted { self.digest(aspect) } else { 0 };
        self.digest(Aspect::Cells)
            ^ of(Aspect::Edges, widths[Kind::Edge as usize] > 0)
            ^ of(Aspect::Faces, widths[Kind::Face as usize] > 0)
            ^ of(Aspect::Matches, periodic)
    }

    pub(crate) fn forget_fingerprints(&mut self) {
        self.fingerprints = Fingerprints::default();
    }

    #[inline]
    fn digest(&self, aspect: Aspect) -> usize {
        match self.fingerprints.0[aspect as usize].load(Relaxed) {
            UNKNOWN => self.compute(aspect),
            known => known,
        }
    }

    /// Threads that get here at once store the same number.
    #[cold]
    fn compute(&self, aspect: Aspect) -> usize {
        let mut digest = Digest(aspect as u64);
        match aspect {
            Aspect::Cells => self.add_cells(&mut digest),
            Aspect::Edges => self.add_stored(Kind::Edge, &mut digest),
            Aspect::Faces => self.add_stored(Kind::Face, &mut digest),
            Aspect::Matches => self.add_matches(&mut digest),
            Aspect::Geometry => self.add_geometry(&mut digest),
        }
        let known = (digest.0 as usize).max(UNKNOWN + 1);
        self.fingerprints.0[aspect as usize].store(known, Relaxed);
        known
    }

    fn add_cells(&self, digest: &mut Digest) {
        digest.add(self.id as u64);
        for vertex in self.vertices() {
            digest.add_row([vertex.index() as u64, self.vertex_id(vertex)].into_iter());
        }
        for cell in self.cells() {
            let corners = self.cell_vertices(cell).map(|vertex| vertex.index() as u64);
            digest.add_row(corners.chain([cell.index() as u64, self.cell_id(cell)]));
        }
        self.add_owners(Kind::Vertex, digest);
        for origin in self.ghosts.iter().flat_map(|all| all.vertices.iter().chain(&all.cells)) {
            digest.add(u64::from(origin.owner) << 32 | u64::from(origin.image));
        }
    }

    fn add_stored(&self, kind: Kind, digest: &mut Digest) {
        for index in self.live_slots(kind) {
            let corners = self.stored_corners(Slot::new(kind, index)).iter();
            digest.add_row(corners.map(|vertex| vertex.get() as u64).chain([index as u64]));
        }
        self.add_owners(kind, digest);
    }

    fn add_owners(&self, kind: Kind, digest: &mut Digest) {
        digest.add(self.first_ghost(kind) as u64);
        for slot in self.sharing.slots(kind) {
            digest.add_row([slot.index, self.sharing.of(Some(slot)).owner()].map(wide).into_iter());
        }
    }

    /// Those of edges and faces follow from those of the vertices.
    fn add_matches(&self, digest: &mut Digest) {
        for vertex in self.with_match_records(0) {
            digest.add(self.index(vertex).map_or(0, wide));
            for other in self.match_records(vertex) {
                // A plan turns vectors, and does not care how far away a match lies.
                let turn = other.transform.to_bits().into_iter().flat_map(|[x, y, z, _]| [x, y, z]);
                digest.add_row(turn.chain(other.vertices));
            }
        }
    }

    fn add_geometry(&self, digest: &mut Digest) {
        for vertex in self.vertices() {
            digest.add_row(self.position(vertex).into_iter().map(|x| (x + 0.0).to_bits()));
        }
        let Some((_, curved)) = self.geometry_column() else { return };
        for kind in Kind::ALL {
            digest.add_row(bytemuck::cast_slice(curved.bytes(kind)).iter().copied());
        }
    }
}

fn wide(number: usize) -> u64 {
    number as u64
}
