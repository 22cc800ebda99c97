//! Refining a small share of a mesh at a cost in proportion to it.
//!
//! Each part copies out a *window*: the cells around its *core* vertices. The rounds run on the
//! windows, and may cut any edge with a core or a new vertex, since all its cells are in one.
//! Before a round cuts another edge, the windows grow. In the end each is put back in place of the
//! cells that it began with. The mesh is the one that rounds on whole parts would give.

use alloc::{vec, vec::Vec};

use meshloom_core::{Cell, Entity, Family, Kind, Pack, Reader, Result, Slot, Vertex};
use meshloom_parallel::{Network, Outbox, Part, link, map_parts};
use meshloom_topology::{Mesh, Renumbering, Topology};

use super::division::Division;

/// Windows give up when they have taken one cell in this many.
const SHARE: u64 = 4;

/// Which cells and vertices of a part its window has.
struct Frame {
    /// By slot in the part.
    is_core: Vec<bool>,
    is_taken: Vec<bool>,
    cells: Vec<Entity>,
}

pub(crate) struct Windows<'a, T: Topology> {
    whole: &'a [Part<T>],
    frames: Vec<Frame>,
    pub parts: Vec<Part<T>>,
}

impl<'a, T: Topology> Windows<'a, T> {
    /// Empty ones.
    pub fn new(whole: &'a [Part<T>]) -> Self {
        let frames = map_parts(whole, |part| Frame {
            is_core: vec![false; part.slot_count(Kind::Vertex)],
            is_taken: vec![false; part.slot_count(Kind::Cell)],
            cells: Vec::new(),
        });
        Self { whole, frames, parts: map_parts(whole, |part| Part::new(part.id(), part.blank())) }
    }

    /// How many cells each part has outside its window.
    pub fn cells_outside(&self) -> impl Iterator<Item = u64> {
        let frames = self.whole.iter().zip(&self.frames);
        frames.map(|(part, frame)| (part.count(T::DIMENSION) - frame.cells.len()) as u64)
    }

    /// Whether each vertex slot of a local part is core.
    pub fn core(&self, local: usize) -> &[bool] {
        &self.frames[local].is_core
    }

    /// The vertices of each part at the ends of edges that `divisions` cut but may not.
    pub(super) fn trespasses(&self, divisions: &[Division]) -> Vec<Vec<Vertex>> {
        let all = self.whole.iter().zip(&self.frames).zip(self.parts.iter().zip(divisions));
        map_parts(all, |((part, frame), (window, division))| {
            let fixed = |end: Vertex| {
                let old = part.vertex_with_id(window.vertex_id(end));
                old.filter(|old| !frame.is_core[old.index()])
            };
            let edges = division.edges().filter_map(|(_, [a, b])| Some([fixed(a)?, fixed(b)?]));
            edges.flatten().collect()
        })
    }

    /// Makes the `seeds` of each part core, and that many `rings` of vertices around them. Tells
    /// whether windows are still worth having, and can hold all that is there.
    pub fn grow(
        &mut self,
        net: Network,
        mut seeds: Vec<Vec<Vertex>>,
        rings: usize,
    ) -> Result<bool> {
        let firsts: Vec<_> = self.frames.iter().map(|frame| frame.cells.len()).collect();
        // The last pass only looks at the rim.
        for ring in 0..=rings + 1 {
            self.add_copies(net, &mut seeds)?;
            let all = self.whole.iter().zip(&mut self.frames).zip(seeds);
            let next = map_parts(all, |((part, frame), seeds)| {
                let plain = seeds.iter().all(|&seed| is_plain(part, seed));
                plain.then(|| if ring <= rings { frame.take(part, seeds) } else { Vec::new() })
            });
            let taken = self.frames.iter().map(|frame| frame.cells.len() as u64).sum();
            let all = taken + self.cells_outside().sum::<u64>();
            let mut counts = [taken, all, next.contains(&None).into()];
            net.sum_counts(&mut counts)?;
            if SHARE * counts[0] > counts[1] || counts[2] > 0 {
                return Ok(false);
            }
            seeds = next.into_iter().flatten().collect();
        }
        let all = self.whole.iter().zip(&self.frames).zip(self.parts.iter_mut().zip(firsts));
        let copied = map_parts(all, |((part, frame), (window, first))| {
            copy(part, &frame.cells[first..], window)
        });
        net.agree(copied.into_iter().collect::<Result<()>>()).map(|()| true)
    }

    /// Adds the copies of other parts' `seeds`.
    fn add_copies(&self, net: Network, seeds: &mut [Vec<Vertex>]) -> Result<()> {
        let told = map_parts(self.whole.iter().zip(&mut *seeds), |(part, seeds)| {
            seeds.sort_unstable();
            seeds.dedup();
            let mut out = Outbox::default();
            for &seed in &*seeds {
                part.other_copies(seed.into()).for_each(|to| part.vertex_id(seed).pack(out.to(to)));
            }
            out
        });
        let heard = net.exchange_neighbors(told, &link::neighborhoods(self.whole))?;
        for ((part, seeds), inbox) in self.whole.iter().zip(seeds).zip(heard) {
            let ids = link::records::<u64>(&inbox)?.into_iter();
            seeds.extend(ids.filter_map(|(_, id)| part.vertex_with_id(id)));
        }
        Ok(())
    }

    /// Each part with its window put back and no gaps, unless it is that already.
    pub fn close(self) -> Result<Vec<Option<Part<T>>>> {
        let all = self.whole.iter().zip(self.frames).zip(self.parts);
        let closed = map_parts(all, |((part, frame), window)| {
            (frame.cells.len() + window.count(T::DIMENSION) > 0 || part.has_gaps(usize::MAX))
                .then(|| splice(part, &frame.cells, &window))
                .transpose()
        });
        closed.into_iter().collect()
    }
}

impl Frame {
    /// Takes the cells around `seeds`, and returns their vertices that are not core.
    fn take<T: Topology>(&mut self, part: &Part<T>, seeds: Vec<Vertex>) -> Vec<Vertex> {
        let first = self.cells.len();
        for seed in seeds {
            self.is_core[seed.index()] = true;
            let fresh = |cell: &Cell| !core::mem::replace(&mut self.is_taken[cell.index()], true);
            self.cells.extend(part.vertex_cells(seed).filter(fresh).map(Entity::from));
        }
        let vertices = self.cells[first..].iter().flat_map(|&cell| part.corners(cell));
        vertices.filter(|vertex| !self.is_core[vertex.index()]).collect()
    }
}

/// Whether `vertex` has only simplices that are in no part set. Layers, matches and entities that
/// bound nothing would pass cuts and priorities to what a window does not see.
fn is_plain<T: Topology>(part: &Part<T>, vertex: Vertex) -> bool {
    let plain = |cell| part.shape(cell).is_simplex() && part.part_set_of(cell).is_none();
    let all_plain = T::Family::WIDEST.is_simplex() && !part.has_part_sets();
    part.match_bytes(vertex.into()).is_empty()
        && part.objects_at(vertex) == part.vertex_cells(vertex).len()
        && (all_plain || part.vertex_cells(vertex).all(plain))
}

/// Adds `cells` to another part, with their closure, its data and its residence.
fn copy<T: Topology>(from: &Part<T>, cells: &[Entity], to: &mut Part<T>) -> Result<()> {
    let mut bytes = Vec::new();
    let sent = from.pack(cells, &[], &mut bytes)?.vertices;
    to.mesh_mut().unpack(&mut [Reader::new(&bytes)], false)?;
    copy_residence(from, sent.into_iter().map(Vertex::new).collect(), to)
}

/// Tells `to` where some vertices of `from` are `shared`, and the edges and faces among them.
pub(crate) fn copy_residence<T: Topology>(
    from: &Part<T>,
    mut shared: Vec<Vertex>,
    to: &mut Part<T>,
) -> Result<()> {
    shared.retain(|&vertex| from.is_shared(vertex));
    shared.sort_unstable();
    let among = from.entities_among(&shared, &|vertex| shared.binary_search(&vertex).is_ok());
    for entity in shared.iter().map(|&vertex| vertex.into()).chain(among) {
        if let Some(twin) = to.resolve(from.key(entity)).filter(|_| from.is_shared(entity)) {
            let slot = to.mesh_mut().store(twin)?;
            to.set_residence(slot, from.residence(entity));
        }
    }
    to.find_neighbors(&[]);
    Ok(())
}

/// `part` with the cells of `window` in place of these `cells`, and no gaps.
fn splice<T: Topology>(part: &Part<T>, cells: &[Entity], window: &Part<T>) -> Result<Part<T>> {
    let mut fine = part.clone();
    fine.mesh_mut().discard(cells);
    let shared = (0..T::DIMENSION).flat_map(|dimension| part.shared(dimension));
    let shared: Vec<Slot> = shared.filter_map(|entity| part.slot(entity)).collect();
    for slot in shared {
        if !fine.is_live(slot) {
            fine.set_residence(slot, &[]);
        }
    }
    copy(window, &window.cells().map(Entity::from).collect::<Vec<_>>(), &mut fine)?;
    fine.renumber(|mesh| close_gaps(part, mesh))?;
    fine.mesh_mut().shrink(!part.neighbor_parts().is_empty());
    Ok(fine)
}

/// The vertices of `old` come first and in their order, even those that were taken out and put back.
fn close_gaps<T: Topology>(old: &Mesh<T>, mesh: &mut Mesh<T>) -> Result<Renumbering> {
    mesh.release_all();
    let mut orders = Kind::ALL.map(|kind| mesh.live_slots(kind).collect::<Vec<_>>());
    let place = |&slot: &usize| match slot < old.slot_count(Kind::Vertex) {
        true => slot,
        false => old.vertex_with_id(mesh.vertex_id(Vertex::new(slot))).map_or(slot, Vertex::index),
    };
    orders[0].sort_by_cached_key(place);
    mesh.renumber(orders)
}
