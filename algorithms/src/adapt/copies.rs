//! Making the new parts agree about the entities that they share.

use core::cmp::Reverse;

use meshloom_core::attached::SKIP;
use meshloom_core::{Key, Kind, Map, Pack, Reader, Result};
use meshloom_parallel::{Network, Outbox, Ownership, Part, link, map_parts};
use meshloom_topology::Topology;

use super::carry::Intact;
use super::rebuild::lower_class;

/// Collective. Finds what the parts share, and gives all copies of an edge or face the lowest class
/// that any has: a part can touch a surface without having a face on it.
pub(super) fn link<T: Topology>(
    net: Network,
    parts: &mut [Part<T>],
    rule: Ownership,
) -> Result<()> {
    if net.placement().part_count() > 1 {
        link::link_vertices(net, parts)?;
    }
    link::link_all(net, parts, rule)?;
    let told = map_parts(&*parts, |part| {
        let mut out = Outbox::default();
        for entity in (1..T::DIMENSION).rev().flat_map(|dimension| part.shared(dimension)) {
            let record = (part.key(entity), part.class(entity));
            part.other_copies(entity).for_each(|other| record.pack(out.to(other)));
        }
        out
    });
    let told = net.exchange_neighbors(told, &link::neighborhoods(parts))?;
    let lowered = map_parts(parts.iter_mut().zip(told), |(part, inbox)| {
        link::records::<(Key, u32)>(&inbox)?.into_iter().try_for_each(|(_, (key, class))| {
            part.resolve(key).map_or(Ok(()), |entity| lower_class(part.mesh_mut(), entity, class))
        })
    });
    net.agree(lowered.into_iter().collect())
}

/// Collective. Gives the copies of each shared entity one value, since each has interpolated from a
/// cell of its own choice. Those that are `intact` keep theirs. The others take that of an intact
/// copy, or else of one that is `informed`, or else of the lowest part.
pub(super) fn synchronize<T: Topology>(
    net: Network,
    parts: &mut [Part<T>],
    intact: &[Intact],
    informed: &[Intact],
) -> Result<()> {
    for d in (0..T::DIMENSION).rev() {
        let authority = |local: usize, slot: usize| {
            [intact, informed].map(|marks| marks[local][d].get(slot) == Some(&true))
        };
        let told = map_parts(parts.iter().enumerate(), |(local, part)| {
            let mut out = Outbox::default();
            for entity in part.shared(d).filter(|_| part.attached().is_dense(Kind::ALL[d])) {
                let Some(slot) = part.slot(entity) else { continue };
                for other in part.other_copies(entity) {
                    (part.key(entity), authority(local, slot.index)).pack(out.to(other));
                    part.attached().pack_slots(slot.kind, &[slot.index], out.to(other));
                }
            }
            out
        });
        let told = net.exchange_neighbors(told, &link::neighborhoods(parts))?;
        let taken = map_parts(parts.iter_mut().zip(told).enumerate(), |(local, (part, inbox))| {
            let (mut best, own) = (Map::default(), Reverse(part.id()));
            for (source, bytes) in inbox {
                let input = &mut Reader::new(&bytes);
                while !input.is_empty() {
                    let (key, theirs): (Key, [bool; 2]) = input.read()?;
                    let slot =
                        part.resolve(key).and_then(|entity| part.index(entity)).filter(|&slot| {
                            let (ours, offered) =
                                (authority(local, slot), (theirs, Reverse(source)));
                            let best = best.entry(slot).or_insert((ours, own));
                            *best = offered.max(*best);
                            !ours[0] && *best == offered
                        });
                    part.mesh_mut().attached_mut().unpack_slots(
                        Kind::ALL[d],
                        &[slot.unwrap_or(SKIP)],
                        input,
                    )?;
                }
            }
            Ok(())
        });
        net.agree(taken.into_iter().collect::<Result<()>>())?;
    }
    Ok(())
}
