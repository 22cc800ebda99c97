//! The breadth-first search for layers, run by the parts that hold them.
//!
//! There is one search for each destination and periodic image. Without crossings it never leaves
//! image 0, which is the mesh itself.

use alloc::{collections::BTreeMap, vec::Vec};

use meshloom_core::{Entity, Key, Map, Pack, Reader, Result, Transform};
use meshloom_parallel::{Ghosts, Inbox, Network, Outbox, Part, map_parts};
use meshloom_topology::Topology;

use super::crossings::{self, Crossing, Crossings};
use super::{Shipment, images::Images};

/// Ranks ask each other whether the search is over once in so many layers, so the usual depths
/// need no collective call.
const ROUNDS_PER_CHECK: usize = 4;

/// The search within one image of one part for the ghosts of one destination.
#[derive(Default)]
struct Search {
    /// The bridges and ghosts that have been met.
    seen: Seen,
    /// The bridges that the next layer hangs on.
    front: Vec<Entity>,
    found: Vec<(u32, Entity)>,
}

/// A set of entities. Cells are most of them, and take a bit each.
#[derive(Default)]
struct Seen {
    cells: Vec<u64>,
    others: Map<Entity, ()>,
}

impl Seen {
    /// Adds `entity`, and tells whether it is new.
    #[inline]
    fn add(&mut self, entity: Entity) -> bool {
        let Some(cell) = entity.as_cell() else { return self.others.insert(entity, ()).is_none() };
        let (word, bit) = (cell.index() / 64, 1 << (cell.index() % 64));
        if word >= self.cells.len() {
            self.cells.resize(2 * word + 1, 0);
        }
        let is_new = self.cells[word] & bit == 0;
        self.cells[word] |= bit;
        is_new
    }
}

/// One part's searches.
struct Searches<'a, T: Topology> {
    part: &'a Part<T>,
    bridge: usize,
    dimension: usize,
    crossings: Crossings,
    images: Images,
    /// By destination and image.
    searches: BTreeMap<(usize, u32), Search>,
}

/// What each part has to send. Layers cross periodic boundaries if there are `images`.
pub(super) fn search<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    ghosts: Ghosts,
    images: Option<&Images>,
) -> Result<Vec<Vec<Shipment>>> {
    let mut all = prepare(net, parts, ghosts, images)?;
    let neighbors: Vec<_> = all.iter().map(Searches::neighbors).collect();
    let mut news = map_parts(&all, Searches::seed);
    for layer in 1..=ghosts.layers {
        let heard = net.exchange_neighbors(news, &neighbors)?;
        let grown = map_parts(all.iter_mut().zip(heard), |(searches, inbox)| {
            searches.hear(&inbox).map(|()| searches.grow(layer as u32, layer < ghosts.layers))
        });
        let grown = grown.into_iter().collect();
        // Only the count of images can be too much for one rank and not another.
        news = if images.is_some() { net.agree(grown)? } else { grown? };
        if layer % ROUNDS_PER_CHECK == 0 && !net.any(all.iter().any(Searches::is_active))? {
            break;
        }
    }
    Ok(map_parts(all, Searches::into_shipments))
}

fn prepare<'a, T: Topology>(
    net: Network,
    parts: &'a [Part<T>],
    ghosts: Ghosts,
    images: Option<&Images>,
) -> Result<Vec<Searches<'a, T>>> {
    let (bridge, dimension) = (ghosts.bridge, ghosts.dimension.unwrap_or(T::DIMENSION));
    let mut crossings = Vec::new();
    if let Some(images) = images {
        crossings = crossings::find(net, parts, bridge, images)?;
        crossings::check_depth(net, &crossings, images, ghosts.layers)?;
    }
    crossings.resize_with(parts.len(), Crossings::default);
    let start = |(part, crossings)| {
        let images = images.cloned().unwrap_or_default();
        Searches { part, bridge, dimension, crossings, images, searches: BTreeMap::new() }
    };
    Ok(parts.iter().zip(crossings).map(start).collect())
}

impl<T: Topology> Searches<'_, T> {
    /// The parts that share an entity with this one, or have a match of one of its bridges.
    fn neighbors(&self) -> Vec<usize> {
        let across = self.crossings.values().flatten().flat_map(|crossing| &crossing.residence);
        let mut all: Vec<_> = self.part.neighbor_parts().iter().chain(across).copied().collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// Starts the search for this part's own ghosts at the other copies and matches of its bridges.
    fn seed(&self) -> Outbox {
        let (part, mut out) = (self.part, Outbox::default());
        let matched = part.with_match_records(self.bridge).filter(|_| !self.crossings.is_empty());
        for bridge in part.shared(self.bridge).chain(matched.filter(|&e| !part.is_shared(e))) {
            let has_cell = bridge.as_vertex().is_some_and(|at| part.vertex_cells(at).len() > 0);
            if has_cell || part.adjacent(bridge, self.dimension).len() > 0 {
                announce(part, &self.crossings, bridge, (part.id(), None), &mut out);
            }
        }
        out
    }

    fn hear(&mut self, inbox: &Inbox) -> Result<()> {
        for (_, bytes) in inbox {
            let mut input = Reader::new(bytes);
            while !input.is_empty() {
                let (to, key, image): (usize, Key, Option<Transform>) = input.read()?;
                let image = image.map_or(0, |image| self.images.number(&image));
                self.images.check_count()?;
                // A way round an axis may lead back into the destination itself.
                if (to, image) != (self.part.id(), 0) {
                    let Search { seen, front, .. } = self.searches.entry((to, image)).or_default();
                    front.extend(self.part.resolve(key).filter(|&e| seen.add(e)));
                }
            }
        }
        Ok(())
    }

    /// Finds one layer and, if there is `more` to come, the bridges of the next.
    fn grow(&mut self, layer: u32, more: bool) -> Outbox {
        let (part, mut out) = (self.part, Outbox::default());
        for (&(to, image), Search { seen, front, found }) in &mut self.searches {
            let (first, image) = (found.len(), self.images.placing(image));
            let lacked = |entity: Entity| image.is_some() || !part.residence(entity).contains(&to);
            for bridge in front.drain(..) {
                let mut meet = |entity| {
                    if seen.add(entity) && lacked(entity) {
                        found.push((layer, entity));
                    }
                };
                match self.dimension == T::DIMENSION {
                    true => part.for_each_cell(bridge, |cell| meet(cell.into())),
                    false => part.adjacent(bridge, self.dimension).for_each(meet),
                }
            }
            found[first..].sort_unstable_by_key(|found| found.1);
            for &(_, ghost) in found[first..].iter().filter(|_| more) {
                part.for_each_below(ghost, self.bridge, |bridge| {
                    if seen.add(bridge) {
                        front.push(bridge);
                        announce(part, &self.crossings, bridge, (to, image), &mut out);
                    }
                });
            }
        }
        out
    }

    fn is_active(&self) -> bool {
        self.searches.values().any(|search| !search.front.is_empty())
    }

    /// Every copy of a shared ghost has found it, and its owner sends it.
    fn into_shipments(self) -> Vec<Shipment> {
        let shipments = self.searches.into_iter().map(|((to, image), search)| {
            let mut objects = search.found;
            objects.retain(|&(_, entity)| self.part.is_owned(entity));
            Shipment { to, image: self.images.placing(image).copied(), objects }
        });
        shipments.filter(|shipment| !shipment.objects.is_empty()).collect()
    }
}

/// Tells the other copies and the matches of `bridge` that the search for part `to` has reached it
/// in `image`. Matches are transitive, so those who hear need not pass it on.
#[inline]
fn announce<T: Topology>(
    part: &Part<T>,
    crossings: &Crossings,
    bridge: Entity,
    (to, image): (usize, Option<&Transform>),
    out: &mut Outbox,
) {
    for &other in part.residence(bridge) {
        if other != part.id() && (other != to || image.is_some()) {
            (to, part.key(bridge), image.copied()).pack(out.to(other));
        }
    }
    for Crossing { key, back, residence } in crossings.get(&bridge).into_iter().flatten() {
        let beyond = image.map_or(*back, |image| back.then(image));
        residence.iter().for_each(|&other| (to, *key, Some(beyond)).pack(out.to(other)));
    }
}
