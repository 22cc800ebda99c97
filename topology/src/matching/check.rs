//! The rules of matches. Each entity makes a claim, which is judged against those of its partners,
//! so the same rules serve one part and many.

use alloc::{collections::BTreeMap, vec::Vec};

use meshloom_core::vector::{self, Vector};
use meshloom_core::{Bounds, Entity, Key, Map, Pack, Reader, Result, ensure, error};
use num_traits::Float;

use super::{Match, Matched};
use crate::{Mesh, Topology};

/// How exactly a transform must fit vertices within these bounds: a millionth of the diagonal,
/// which CAD kernels meet, and the rounding of the coordinates.
#[doc(hidden)]
pub fn match_tolerance<T: Topology>(Bounds { low, high }: Bounds) -> f64 {
    let epsilon = Into::<f64>::into(T::Scalar::epsilon());
    1e-6 * vector::norm(vector::sub(high, low))
        + 8.0 * epsilon * (vector::norm(low) + vector::norm(high))
}

/// How many tolerances a valid match may be off: three matches in a row may each use one up.
#[doc(hidden)]
pub const IN_A_ROW: f64 = 4.0;

/// One part's word on an entity that has matches, or could have.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct MatchClaim {
    pub key: Key,
    /// In the order of the ids in the key.
    positions: Vec<Vector>,
    stored: Vec<Match>,
    /// What its vertices imply, if those entities exist.
    implied: Vec<Match>,
    /// The tolerance that rounded coordinates have needed on its part, or zero.
    wider_tolerance: f64,
}

impl Pack for MatchClaim {
    fn pack(&self, out: &mut Vec<u8>) {
        self.key.pack(out);
        self.positions.pack(out);
        self.stored.pack(out);
        self.implied.pack(out);
        self.wider_tolerance.pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (key, positions, stored, implied) = input.read()?;
        Ok(Self { key, positions, stored, implied, wider_tolerance: input.read()? })
    }
}

impl MatchClaim {
    /// The entities whose claims [`judge`](Self::judge) asks for.
    pub fn witnesses(&self) -> impl Iterator<Item = Key> {
        self.implied.iter().map(|record| record.key)
    }

    pub fn judge<'a>(&self, find: &dyn Fn(Key) -> Option<&'a Self>, tolerance: f64) -> Result<()> {
        let key = self.key;
        for Match { key: other, vertices, transform } in &self.stored {
            let implied = self.implied.iter().any(|record| record.vertices == *vertices);
            ensure!(implied, Invalid, "{key} is matched with {other}, but their vertices are not");
            let partner = find(*other).filter(|partner| partner.class().contains(&key));
            let partner = partner.ok_or_else(|| {
                error!(
                    Invalid,
                    "{key} is matched with {other}, which is missing or not matched back"
                )
            })?;
            let transitive = partner.class() == self.class();
            ensure!(transitive, Invalid, "{key} and its match {other} have different matches");
            let tolerance = IN_A_ROW * tolerance.max(self.wider_tolerance);
            let fits = vertices.iter().zip(&self.positions).all(|(id, &from)| {
                let to = other.ids().iter().zip(&partner.positions).find(|(other, _)| *other == id);
                to.is_some_and(|(_, &to)| transform.miss(from, to) <= tolerance)
            });
            ensure!(
                fits,
                Invalid,
                "the transform of {key} does not take it onto its match {other}"
            );
        }
        let class = self.class();
        match self.witnesses().find(|&other| find(other).is_some() && !class.contains(&other)) {
            Some(other) => {
                Err(error!(Invalid, "{key} is not matched with {other}, as its vertices are"))
            }
            None => Ok(()),
        }
    }

    /// Itself and its matches, ascending.
    fn class(&self) -> Vec<Key> {
        let mut class: Vec<_> = self.stored.iter().map(|m| m.key).chain([self.key]).collect();
        class.sort_unstable();
        class.dedup();
        class
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// The claims of the entities that are `resident`, ascending by key.
    pub fn match_claims(&self, resident: &dyn Fn(Entity) -> bool) -> Result<Vec<MatchClaim>> {
        let mut stored = Vec::new();
        for entity in (0..=T::DIMENSION).flat_map(|d| self.with_match_records(d)) {
            stored.extend(resident(entity).then_some((entity, self.sound_records(entity)?)));
        }
        let vertices = &stored[..stored.partition_point(|(e, _)| e.as_vertex().is_some())];
        let mut implied = self.implied_matches(vertices);
        implied.retain(|&(entity, _)| resident(entity));
        implied.extend_from_slice(vertices);

        let (mut claims, wider_tolerance) = (BTreeMap::new(), self.wider_match_tolerance());
        let mut enter = |all: Vec<Matched>, place: fn(&mut MatchClaim) -> &mut Vec<Match>| {
            for (entity, records) in all {
                let (key, positions) = (self.key(entity), self.positions(entity).to_vec());
                let blank = MatchClaim {
                    key,
                    positions,
                    stored: Vec::new(),
                    implied: Vec::new(),
                    wider_tolerance,
                };
                *place(claims.entry(key).or_insert(blank)) = records;
            }
        };
        enter(stored, |claim| &mut claim.stored);
        enter(implied, |claim| &mut claim.implied);
        Ok(claims.into_values().collect())
    }

    fn sound_records(&self, entity: Entity) -> Result<Vec<Match>> {
        let key = self.key(entity);
        ensure!(entity.as_cell().is_none(), Invalid, "{key} is a cell, and cannot have a match");
        let (records, mut bytes) = (self.match_records(entity).collect::<Vec<_>>(), Vec::new());
        records.iter().for_each(|record| record.write(&mut bytes));
        ensure!(bytes == self.match_bytes(entity), Invalid, "the matches of {key} are damaged");
        let own = records.iter().any(|m| m.key == key && m.transform.is_translation());
        ensure!(!own, Invalid, "{key} is its own match");
        let once = records.is_sorted_by(|a, b| a.key < b.key || (a.key, b.key) == (key, key));
        ensure!(once, Invalid, "{key} has a match twice, or out of order");
        Ok(records)
    }

    /// Checks the matches of a mesh that has all their partners.
    pub(crate) fn check_matches(&self) -> Result<()> {
        if !self.has_matches() {
            return Ok(());
        }
        let (claims, tolerance) =
            (self.match_claims(&|_| true)?, match_tolerance::<T>(self.bounds()));
        let by_key: Map<_, _> = claims.iter().map(|claim| (claim.key, claim)).collect();
        claims.iter().try_for_each(|claim| claim.judge(&|key| by_key.get(&key).copied(), tolerance))
    }
}
