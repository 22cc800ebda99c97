//! Connected pieces: cells that share a side are in one.

use alloc::vec::Vec;

use meshloom_core::{Entity, Key, Kind, Map, Pack, Result};
use meshloom_parallel::{Network, Outbox, Part, link, map_parts};
use meshloom_topology::Topology;

use super::classes::Classes;
use super::view::{View, views};

/// The cells of a part by piece, and how many pieces its own have.
pub(super) fn of_part<T: Topology>(part: &Part<T>) -> (Classes, u64) {
    let own = part.first_ghost(Kind::Cell);
    let (mut classes, mut count) =
        (Classes::new(own), part.resident_and_ghosts(T::DIMENSION)[0] as u64);
    part.for_each_cell_pair(|lower, higher| {
        if higher.index() < own {
            count -= classes.join_all(&[lower.index() as u32, higher.index() as u32]);
        }
    });
    (classes, count)
}

/// How many pieces the whole mesh has, whatever its parts, which have no ghosts. Collective.
pub(super) fn of_whole<T: Topology>(net: Network, parts: &[Part<T>]) -> Result<u64> {
    let pieces = map_parts(parts, of_part);
    join_parts(net, &views(parts), pieces, T::DIMENSION - 1, &link::neighborhoods(parts))
}

/// A part, and the lowest cell of one of its pieces.
type Name = [u32; 2];

/// Each part tells its higher neighbours which piece lies at each side that they share. All ranks
/// then learn which pieces meet, which is a few numbers for each pair of neighbours.
fn join_parts(
    net: Network,
    parts: &[View],
    mut pieces: Vec<(Classes, u64)>,
    side: usize,
    neighbors: &[Vec<usize>],
) -> Result<u64> {
    let told = map_parts(parts.iter().zip(&mut pieces), |(&part, (classes, _))| {
        let mut out = Outbox::default();
        for entity in part.shared(side) {
            for &other in part.residence(entity).iter().filter(|&&other| other > part.id()) {
                let name = name(part, classes, entity);
                name.into_iter().for_each(|name| (part.key(entity), name).pack(out.to(other)));
            }
        }
        out
    });
    let told = net.exchange_neighbors(told, neighbors)?;
    let met =
        map_parts(parts.iter().zip(&mut pieces).zip(told), |((&part, (classes, _)), inbox)| {
            let mut pairs = Vec::new();
            for (_, (key, theirs)) in link::records::<(Key, Name)>(&inbox)? {
                let ours = part.resolve(key).and_then(|entity| name(part, classes, entity));
                pairs.extend(ours.map(|ours| [theirs, ours]));
            }
            pairs.sort_unstable();
            pairs.dedup();
            Ok(pairs)
        });
    let own = net.agree(met.into_iter().collect::<Result<Vec<_>>>())?.concat();
    let own = (pieces.iter().map(|piece| piece.1).sum::<u64>(), own);
    let (count, pairs) = net.reduce(own, |a, b| (a.0 + b.0, [a.1, b.1].concat()))?;
    let (mut classes, mut numbers) = (Classes::new(2 * pairs.len()), Map::default());
    let mut number = |name: Name| {
        let next = numbers.len() as u32;
        *numbers.entry(name).or_insert(next)
    };
    Ok(count - pairs.into_iter().map(|pair| classes.join_all(&pair.map(&mut number))).sum::<u64>())
}

/// That of the piece at a `side`, which on one of its parts may have no cell.
fn name(part: View, classes: &mut Classes, side: Entity) -> Option<Name> {
    let mut first = None;
    part.for_each_cell(side, &mut |cell| _ = first.get_or_insert(cell.index() as u32));
    first.map(|cell| [part.id() as u32, classes.root(cell)])
}
