//! The breadth-first search for layers, run by the parts that hold them.

use alloc::{collections::BTreeMap, vec::Vec};

use meshloom_core::{Entity, Key, Map, Pack, Result};
use meshloom_parallel::{Ghosts, Inbox, Network, Outbox, Part, link, map_parts};
use meshloom_topology::Topology;

use super::Shipment;

/// Ranks ask each other whether the search is over once in so many layers, so the usual depths
/// need no collective call.
const ROUNDS_PER_CHECK: usize = 4;

/// The search within one part for the ghosts of one destination.
#[derive(Default)]
struct Search {
    /// The bridges and ghosts that have been met.
    seen: Map<Entity, ()>,
    /// The bridges that the next layer hangs on.
    front: Vec<Entity>,
    found: Vec<(u32, Entity)>,
}

/// One part's searches, by destination.
struct Searches<'a, T: Topology> {
    part: &'a Part<T>,
    bridge: usize,
    dimension: usize,
    searches: BTreeMap<usize, Search>,
}

/// What each part has to send.
pub(super) fn search<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    ghosts: Ghosts,
) -> Result<Vec<Vec<Shipment>>> {
    let (bridge, dimension) = (ghosts.bridge, ghosts.dimension.unwrap_or(T::DIMENSION));
    let start = |part| Searches { part, bridge, dimension, searches: BTreeMap::new() };
    let (mut all, neighbors): (Vec<_>, _) =
        (parts.iter().map(start).collect(), link::neighborhoods(parts));
    let mut news = map_parts(&all, Searches::seed);
    for layer in 1..=ghosts.layers {
        let heard = net.exchange_neighbors(news, &neighbors)?;
        let grown = map_parts(all.iter_mut().zip(heard), |(searches, inbox)| {
            searches.hear(&inbox).map(|()| searches.grow(layer as u32, layer < ghosts.layers))
        });
        news = grown.into_iter().collect::<Result<_>>()?;
        if layer % ROUNDS_PER_CHECK == 0 && !net.any(all.iter().any(Searches::is_active))? {
            break;
        }
    }
    Ok(map_parts(all, Searches::into_shipments))
}

impl<T: Topology> Searches<'_, T> {
    /// Starts the search for this part's own ghosts at the other copies of its bridges.
    fn seed(&self) -> Outbox {
        let (part, mut out) = (self.part, Outbox::default());
        for bridge in part.shared(self.bridge) {
            if !part.adjacent(bridge, self.dimension).is_empty() {
                announce(part, bridge, part.id(), &mut out);
            }
        }
        out
    }

    fn hear(&mut self, inbox: &Inbox) -> Result<()> {
        for (_, (to, key)) in link::records::<(usize, Key)>(inbox)? {
            let search = self.searches.entry(to).or_default();
            let bridge =
                self.part.resolve(key).filter(|&bridge| search.seen.insert(bridge, ()).is_none());
            search.front.extend(bridge);
        }
        Ok(())
    }

    /// Finds one layer and, if there is `more` to come, the bridges of the next.
    fn grow(&mut self, layer: u32, more: bool) -> Outbox {
        let (part, mut out) = (self.part, Outbox::default());
        for (&to, Search { seen, front, found }) in &mut self.searches {
            let first = found.len();
            for bridge in front.drain(..) {
                let fresh = part.adjacent(bridge, self.dimension);
                let fresh = fresh.iter().filter(|&&entity| seen.insert(entity, ()).is_none());
                found.extend(
                    fresh.filter(|&&e| !part.residence(e).contains(&to)).map(|&e| (layer, e)),
                );
            }
            found[first..].sort_unstable();
            for &(_, ghost) in found[first..].iter().filter(|_| more) {
                part.for_each_below(ghost, self.bridge, |bridge| {
                    if seen.insert(bridge, ()).is_none() {
                        front.push(bridge);
                        announce(part, bridge, to, &mut out);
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
        let shipments = self.searches.into_iter().map(|(to, Search { found: mut objects, .. })| {
            objects.retain(|&(_, entity)| self.part.is_owned(entity));
            Shipment { to, objects }
        });
        shipments.filter(|shipment| !shipment.objects.is_empty()).collect()
    }
}

/// Tells the other copies of `bridge` that the search for part `to` has reached it.
#[inline]
fn announce<T: Topology>(part: &Part<T>, bridge: Entity, to: usize, out: &mut Outbox) {
    for &other in part.residence(bridge).iter().filter(|&&other| other != part.id() && other != to)
    {
        (to, part.key(bridge)).pack(out.to(other));
    }
}
