//! Periodic matches across parts: where the partners are, and whether they agree.

use alloc::vec::Vec;

use meshloom_core::{Bounds, Entity, Key, Kind, Map, Result, ensure};
use meshloom_topology::{Match, MatchClaim, Mesh, Topology};

use super::{Distributed, directory::look_up};
use crate::{Communicator, Network, Part, map_parts};

/// A periodic match of an entity, with the parts that have it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Partner {
    /// The entity on this part.
    pub entity: Entity,
    /// What it is matched with.
    pub matched: Match,
    /// The parts that the match resides on, ascending. This part may be one.
    pub residence: Vec<usize>,
    /// The one of them that owns it.
    pub owner: usize,
}

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// For each local part, the matches of its entities of `dimension` other than ghosts, by entity
    /// and then by key. They hold until the mesh changes.
    pub fn locate_matches(&self, dimension: usize) -> Result<Vec<Vec<Partner>>> {
        self.network().same(&dimension, "the dimension of the matches")?;
        locate_matches(self.network(), &self.parts, dimension)
    }

    pub(super) fn check_matches(&self) -> Result<()> {
        if !self.template.has_matches() {
            return Ok(());
        }
        let net = self.network();
        let tolerance = match_tolerance(net, self.parts.iter().map(|part| &**part))?;
        let claims = map_parts(&self.parts, |part| part.match_claims(&|e| !part.is_ghost(e)));
        judge_claims(net, claims, tolerance)
    }
}

/// Judges the claims of each local part against those of their partners, wherever those are.
fn judge_claims(net: Network, claims: Vec<Result<Vec<MatchClaim>>>, tolerance: f64) -> Result<()> {
    let claims = net.agree(claims.into_iter().collect::<Result<Vec<_>>>())?.concat();
    let mut wanted: Vec<_> = claims.iter().flat_map(|claim| claim.witnesses()).collect();
    wanted.sort_unstable();
    wanted.dedup();
    // That the copies of an entity make the same claim has been checked.
    let heard = look_up(net, claims.iter().map(|claim| (claim.key, claim.clone())), wanted)?;
    let by_key: Map<_, _> = heard.iter().map(|(_, claim)| (claim.key, claim)).collect();
    let find = |key| by_key.get(&key).copied();
    // A wrong vertex makes its edges wrong too, and is the better one to name.
    Kind::ALL.into_iter().try_for_each(|kind| {
        let mut of_kind = claims.iter().filter(|claim| claim.key.kind() == kind);
        net.agree(of_kind.try_for_each(|claim| claim.judge(&find, tolerance)))
    })
}

/// How far a transform may put a vertex from its partner, given the meshes of this rank.
pub fn match_tolerance<'a, T: Topology>(
    net: Network,
    meshes: impl Iterator<Item = &'a Mesh<T>>,
) -> Result<f64> {
    let own = meshes.map(Mesh::bounds).fold(Bounds::default(), Bounds::join);
    net.reduce(own, Bounds::join).map(meshloom_topology::match_tolerance::<T>)
}

/// [`Distributed::locate_matches`].
pub fn locate_matches<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    dimension: usize,
) -> Result<Vec<Vec<Partner>>> {
    let (mut offers, mut all) = (Vec::new(), Vec::new());
    for part in parts {
        let mut entities: Vec<_> = part.matched(dimension).filter(|&e| !part.is_ghost(e)).collect();
        entities.sort_unstable();
        offers.extend(entities.iter().map(|&e| (part.key(e), (part.id(), part.owner(e)))));
        let partners = entities.into_iter().flat_map(|entity| {
            let blank = move |matched| Partner { entity, matched, residence: Vec::new(), owner: 0 };
            part.matches(entity).map(blank)
        });
        all.push(partners.collect::<Vec<_>>());
    }
    find_residences(net, offers, all)
}

/// Completes `all` from the `offers` of every rank: a key, a part that has it, and its owner.
fn find_residences(
    net: Network,
    offers: Vec<(Key, (usize, usize))>,
    mut all: Vec<Vec<Partner>>,
) -> Result<Vec<Vec<Partner>>> {
    let mut partners: Vec<_> = all.iter_mut().flatten().collect();
    let answers = look_up(net, offers, partners.iter().map(|partner| partner.matched.key))?;
    for (position, (holder, owner)) in answers {
        partners[position].residence.push(holder);
        partners[position].owner = owner;
    }
    net.agree(partners.into_iter().try_for_each(|Partner { matched, residence, .. }| {
        residence.sort_unstable();
        ensure!(!residence.is_empty(), Invalid, "the match {} is on no part", matched.key);
        Ok(())
    }))?;
    Ok(all)
}
