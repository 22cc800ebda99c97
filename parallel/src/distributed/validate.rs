//! Checking the rules that span parts, from what each part really holds.

use alloc::{format, vec::Vec};

use meshloom_core::{Entity, Error, Key, Map, Pack, Reader, Result, Vertex, ensure, error};
use meshloom_topology::Topology;

use super::link::{Homes, records};
use super::{Distributed, Ghosts};
use crate::{Communicator, Inbox, Network, Outbox, Part, map_parts};

/// What all copies of an entity agree on: class, direction, a vertex's position, and a digest of
/// the matches.
type Look = (u32, bool, [u64; 3], u64);

fn look<T: Topology>(part: &Part<T>, entity: Entity) -> Look {
    let position = entity.as_vertex().map_or([0.0; 3], |vertex| part.position(vertex));
    let position = position.map(|value| (value + 0.0).to_bits());
    let matches = part.match_bytes(entity).iter().fold(0u64, |digest, &byte| {
        (digest ^ u64::from(byte)).wrapping_add(1).wrapping_mul(0x100_0000_01b3)
    });
    (part.class(entity), part.is_reversed(entity), position, matches)
}

/// One part's word on an entity that it holds.
struct Claim {
    key: Key,
    owner: usize,
    /// Empty if it is not shared.
    residence: Vec<usize>,
    look: Look,
    loose: bool,
}

impl Pack for Claim {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.key, self.owner, self.look, self.loose).pack(out);
        self.residence.pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (key, owner, look, loose) = input.read()?;
        Ok(Self { key, owner, look, loose, residence: input.read()? })
    }
}

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Checks every part, then residence, ownership, global ids, matches and ghosts across parts.
    /// The error names the first entity that breaks a rule, and the rule.
    pub fn validate(&self) -> Result<()> {
        let (template, model) = (self.template.blank().attached().packed(), self.model());
        self.on_each_part(|part| {
            let alike =
                part.blank().attached().packed() == template && part.model().all() == model.all();
            ensure!(alike, Invalid, "its tags, fields or model differ from those of other parts");
            part.validate()
        })?;
        self.check_copies()?;
        self.check_matches()?;
        self.check_ghosts()?;
        self.check_sets()
    }

    fn on_each_part(&self, check: impl Fn(&Part<T>) -> Result<()> + Sync) -> Result<()> {
        let checked = map_parts(&self.parts, |part| {
            check(part).map_err(|e| e.at(format!("part {}", part.id())))
        });
        self.network().agree(checked.into_iter().collect())
    }

    /// Every entity that could be shared meets its copies at a home part.
    pub(super) fn check_copies(&self) -> Result<()> {
        let (net, shares) = (self.network(), |part: &Part<T>| part.partition_model().count() > 1);
        if self.part_count() == 1 && !net.any(self.parts.iter().any(shares))? {
            return Ok(());
        }
        let bounds = self.id_bounds()?;
        let cells = |part: &Part<T>| part.owned_cells().map(|cell| part.cell_id(cell)).collect();
        on_one_part_each(net, bounds[1], map_parts(&self.parts, cells), &|id, a, b| {
            error!(Invalid, "cell {id} is on both part {a} and part {b}")
        })?;
        let homes = homes_below(net, bounds[0])?;
        let claims = net.exchange(map_parts(&self.parts, |part| claim(part, homes)))?;
        net.agree(map_parts(claims, |inbox| judge(&inbox)).into_iter().collect())
    }

    fn check_ghosts(&self) -> Result<()> {
        let (net, count) = (self.network(), self.part_count());
        if self.ghost_rule.is_none() {
            return Ok(());
        }
        let reports = map_parts(&self.parts, |part| {
            let mut out = Outbox::default();
            for ghost in
                (0..=T::DIMENSION).flat_map(|d| part.entities(d)).filter(|&e| part.is_ghost(e))
            {
                (part.key(ghost), look(part, ghost)).pack(out.to(part.owner(ghost).min(count - 1)));
            }
            out
        });
        let judged = map_parts(self.parts.iter().zip(net.exchange(reports)?), |(part, inbox)| {
            judge_ghosts(part, &inbox)
        });
        net.agree(judged.into_iter().collect::<Result<()>>())?;
        let rule = self.ghost_layers();
        rule.map_or(Ok(()), |rule| self.on_each_part(|part| check_layers(part, rule)))
    }
}

fn claim<T: Topology>(part: &Part<T>, homes: Homes) -> Outbox {
    let shared: Vec<Vertex> = part.shared(0).filter_map(Entity::as_vertex).collect();
    let mut middle = part.entities_among(&shared, &|vertex| part.is_shared(vertex));
    middle.extend((1..T::DIMENSION).flat_map(|dimension| part.shared(dimension)));
    middle.sort_unstable();
    middle.dedup();
    let mut out = Outbox::default();
    for entity in part.vertices().map(Entity::from).chain(middle).filter(|&e| !part.is_ghost(e)) {
        let residence =
            if part.is_shared(entity) { part.residence(entity).to_vec() } else { Vec::new() };
        let (key, loose) = (part.key(entity), part.bounds_nothing(entity));
        let claim =
            Claim { key, owner: part.owner(entity), residence, look: look(part, entity), loose };
        claim.pack(out.to(homes.of(key.anchor())));
    }
    out
}

fn homes_below(net: Network, bound: u64) -> Result<Homes> {
    Homes::new(net, bound.saturating_sub(1))
}

/// Given the `ids` of each local part, all below `bound`, refuses one that two parts have.
pub(super) fn on_one_part_each(
    net: Network,
    bound: u64,
    ids: Vec<Vec<u64>>,
    twice: &(dyn Fn(u64, usize, usize) -> Error + Sync),
) -> Result<()> {
    let homes = homes_below(net, bound)?;
    let claims = net.exchange(map_parts(ids, |ids| {
        let mut out = Outbox::default();
        ids.into_iter().for_each(|id| id.pack(out.to(homes.of(id))));
        out
    }))?;
    let judged = map_parts(claims, |inbox| {
        let mut claims = records::<u64>(&inbox)?;
        claims.sort_unstable_by_key(|&(part, id)| (id, part));
        match claims.windows(2).find(|pair| pair[0].1 == pair[1].1) {
            Some(&[(a, id), (b, _)]) => Err(twice(id, a, b)),
            _ => Ok(()),
        }
    });
    net.agree(judged.into_iter().collect())
}

fn judge(inbox: &Inbox) -> Result<()> {
    let mut claims = records::<Claim>(inbox)?;
    claims.sort_unstable_by_key(|(part, claim)| (claim.key, *part));
    for copies in claims.chunk_by(|a, b| a.1.key == b.1.key) {
        let (holders, (first, model)) = (copies.iter().map(|copy| copy.0), &copies[0]);
        for (part, Claim { key, owner, residence, look, loose }) in copies {
            let alone = copies.len() == 1;
            let known = if alone {
                residence.is_empty()
            } else {
                holders.clone().eq(residence.iter().copied())
            };
            let list = || holders.clone().collect::<Vec<_>>();
            ensure!(
                known,
                Invalid,
                "{key} is on parts {:?}, but part {part} has it shared by {residence:?}",
                list()
            );
            let agreed = *owner == model.owner && holders.clone().any(|holder| holder == *owner);
            ensure!(
                agreed,
                Invalid,
                "parts {:?} do not agree on one of them as the owner of {key}",
                list()
            );
            ensure!(
                look.2 == model.look.2,
                Invalid,
                "{key} has different positions on parts {first} and {part}"
            );
            ensure!(
                look.3 == model.look.3,
                Invalid,
                "{key} has different matches on parts {first} and {part}"
            );
            ensure!(
                *look == model.look,
                Invalid,
                "{key} is classified differently on parts {first} and {part}"
            );
            ensure!(alone || !loose, Invalid, "{key} is shared, but bounds nothing on part {part}");
        }
    }
    Ok(())
}

/// Compares what other parts hold as ghosts of this one with what it has sent.
fn judge_ghosts<T: Topology>(part: &Part<T>, inbox: &Inbox) -> Result<()> {
    let (id, mut held) = (part.id(), Map::default());
    for (holder, (key, seen)) in records::<(Key, Look)>(inbox)? {
        let entity = part.resolve(key).filter(|&entity| part.is_owned(entity));
        let entity = entity.ok_or_else(|| {
            error!(
                Invalid,
                "part {holder} has {key} as a ghost of part {id}, which does not own it"
            )
        })?;
        ensure!(
            look(part, entity) == seen,
            Invalid,
            "the ghost of {key} on part {holder} differs from its owner"
        );
        let known = part.ghosted_on(entity).contains(&holder);
        ensure!(known, Invalid, "part {id} does not know that part {holder} has a ghost of {key}");
        held.insert((entity, holder), ());
    }
    for (entity, holder) in part.ghost_links().into_iter().flat_map(|links| links.all_sent()) {
        let there = held.contains_key(&(entity, holder));
        ensure!(there, Invalid, "part {holder} lacks its ghost of {}", part.key(entity));
    }
    Ok(())
}

/// Each ghost is one layer beyond the nearest entity that it shares a bridge with.
fn check_layers<T: Topology>(part: &Part<T>, rule: Ghosts) -> Result<()> {
    let dimension = rule.dimension.unwrap_or(T::DIMENSION);
    for ghost in part.entities(dimension).filter(|&entity| part.is_ghost(entity)) {
        let layer = part.ghost_layer(ghost);
        let nearest =
            part.neighbors(ghost, rule.bridge, dimension).map(|e| part.ghost_layer(e)).min();
        // Across a periodic boundary the nearest may be reached through a match instead.
        let right = if rule.periodic {
            nearest.is_none_or(|n| layer <= n + 1)
        } else {
            nearest.map(|n| n + 1) == Some(layer)
        };
        ensure!(
            right && layer <= rule.layers,
            Invalid,
            "ghost {} does not belong in layer {layer}",
            part.key(ghost)
        );
    }
    Ok(())
}
