//! Periodic matches, as one part stores them (Xie, chapter 5).
//!
//! The thesis keeps the part and address of each partner, which every migration must mend. Here a
//! partner is named by the global ids of its vertices, so matches travel like any other data.
//!
//! A value of the column is a run of records: one id for each corner of the entity, then the
//! transform. Checkpoints hold these bytes. A record that names the entity itself is no match, but
//! says that a rotation leaves it in place, which ghosts need to go round an axis.

mod check;
mod derive;

use alloc::vec::Vec;

use meshloom_core::attached::{ColumnId, Role, Schema};
use meshloom_core::{Entity, Key, Kind, Pack, Reader, Result, Slot, Transform};

use crate::store::put_in_order;
use crate::{Corners, Mesh, Topology};
pub use check::{IN_A_ROW, MatchClaim, match_tolerance};
pub use derive::Matched;

const COLUMN: &str = "matches";
/// On the matched vertices of a mesh whose coordinates were too rounded for the usual tolerance:
/// the one that they were matched with.
const TOLERANCE: &str = "match tolerance";

/// An entity on another periodic boundary that stands for the same place. It keeps its own
/// vertices and coordinates, and may be on any part.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Match {
    /// Its name, which [`Mesh::resolve`] finds on a part that has it.
    pub key: Key,
    /// The global ids of its vertices, in the order of the [`corners`](Mesh::corners) that they
    /// match.
    pub vertices: Corners<u64>,
    /// What takes the entity that was asked about onto this one.
    pub transform: Transform,
}

#[doc(hidden)]
impl Match {
    pub fn new(vertices: Corners<u64>, transform: Transform) -> Self {
        let mut ordered = vertices;
        if ordered.len() > 1 {
            put_in_order(&mut ordered, |id| id);
        }
        Self { key: Key::of_vertices(ordered), vertices, transform }
    }

    fn read(input: &mut Reader, corners: usize) -> Result<Self> {
        Ok(Self::new((0..corners).map(|_| input.read()).collect::<Result<_>>()?, input.read()?))
    }

    fn write(&self, out: &mut Vec<u8>) {
        self.vertices.iter().for_each(|id| id.pack(out));
        self.transform.pack(out);
    }
}

impl Pack for Match {
    fn pack(&self, out: &mut Vec<u8>) {
        out.push(self.vertices.len() as u8);
        self.write(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let corners = input.read::<u8>()?.clamp(1, 4);
        Self::read(input, corners.into())
    }
}

impl<T: Topology> Mesh<T> {
    /// The other entities that `entity` is matched with, ascending by key. Matches are symmetric
    /// and transitive: a corner of a triply periodic cube has seven.
    pub fn matches<E: Into<Entity>>(
        &self,
        entity: E,
    ) -> impl Iterator<Item = Match> + use<'_, T, E> {
        let entity = entity.into();
        self.match_records(entity).filter(move |record| record.key != self.key(entity))
    }

    /// Whether `entity` has a periodic match.
    pub fn is_matched(&self, entity: impl Into<Entity>) -> bool {
        self.matches(entity.into()).next().is_some()
    }

    /// The entities of `dimension` that have a periodic match, in time proportional to them.
    pub fn matched(&self, dimension: usize) -> impl Iterator<Item = Entity> + use<'_, T> {
        self.with_match_records(dimension).filter(|&entity| self.is_matched(entity))
    }

    /// Runs a `removal` within the closure of `entity`, and takes what it removes out of the
    /// matches of the rest.
    pub(crate) fn mending_matches(
        &mut self,
        entity: Entity,
        removal: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let Some(column) = self.match_column() else { return removal(self) };
        let closure = (0..=self.shape(entity).dimension()).flat_map(|d| self.adjacent(entity, d));
        let pairs = closure.flat_map(|e| self.matches(e).map(move |partner| (e, partner.key)));
        let pairs: Vec<_> = pairs.map(|(e, partner)| (self.key(e), partner)).collect();
        removal(self)?;
        for (gone, partner) in pairs {
            if let (None, Some(partner)) = (self.resolve(gone), self.resolve(partner)) {
                let rest: Vec<_> = self.match_records(partner).filter(|m| m.key != gone).collect();
                self.set_match_records(column, partner, &rest)?;
            }
        }
        Ok(())
    }

    fn set_match_records(&mut self, id: ColumnId, entity: Entity, records: &[Match]) -> Result<()> {
        let mut bytes = Vec::new();
        records.iter().for_each(|record| record.write(&mut bytes));
        self.set_sparse_bytes(id, entity, (!bytes.is_empty()).then_some(&bytes))
    }

    fn match_column(&self) -> Option<ColumnId> {
        self.attached.named(COLUMN, true).map(|(id, _)| id)
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// Whether any part may have matches. All parts give the same answer.
    pub fn has_matches(&self) -> bool {
        self.match_column().is_some()
    }

    pub fn match_bytes(&self, entity: Entity) -> &[u8] {
        let column = self.attached.named(COLUMN, true);
        column.and_then(|(_, column)| column.get(self.slot(entity)?)).unwrap_or_default()
    }

    /// The matches of `entity`, and the transforms that leave it in place.
    pub fn match_records(&self, entity: Entity) -> impl Iterator<Item = Match> + use<'_, T> {
        let mut input = Reader::new(self.match_bytes(entity));
        let corners = if input.is_empty() { 0 } else { self.shape(entity).corner_count() };
        core::iter::from_fn(move || {
            (!input.is_empty()).then(|| Match::read(&mut input, corners).ok())?
        })
    }

    pub fn with_match_records(
        &self,
        dimension: usize,
    ) -> impl Iterator<Item = Entity> + use<'_, T> {
        let kind = Kind::of(dimension, T::DIMENSION);
        let column = self.attached.named(COLUMN, true).filter(|_| dimension <= T::DIMENSION);
        let slots = column.into_iter().flat_map(move |(_, column)| column.entries(kind));
        slots.map(move |(index, _)| self.entity(Slot::new(kind, index)))
    }

    /// Replaces all records. It cannot fail once their entities are [stored](Self::store).
    pub fn set_matches(&mut self, matched: &[Matched]) -> Result<()> {
        let column = match self.match_column() {
            Some(column) => column,
            None => self.add_column(Schema::sparse::<Vec<u8>>(COLUMN, Role::Internal))?,
        };
        self.attached.column_mut(column)?.unset_all();
        matched.iter().try_for_each(|(entity, all)| self.set_match_records(column, *entity, all))
    }

    /// The tolerance that rounded coordinates have needed, or zero.
    pub fn wider_match_tolerance(&self) -> f64 {
        let column = self.attached.named(TOLERANCE, true).into_iter();
        let entries = column.flat_map(|(_, column)| column.entries(Kind::Vertex));
        entries.filter_map(|(_, bytes)| Reader::new(bytes).read().ok()).fold(0.0, f64::max)
    }

    /// Call it once the matches are set.
    pub fn set_wider_match_tolerance(&mut self, tolerance: Option<f64>) -> Result<()> {
        let column = self.attached.named(TOLERANCE, true).map(|(id, _)| id);
        let (id, bytes) = match (column, tolerance) {
            (_, None) => return column.map_or(Ok(()), |id| self.attached.remove(id)),
            (Some(id), Some(tolerance)) => (id, tolerance.packed()),
            (None, Some(tolerance)) => (
                self.add_column(Schema::sparse::<f64>(TOLERANCE, Role::Internal))?,
                tolerance.packed(),
            ),
        };
        self.attached.column_mut(id)?.unset_all();
        let vertices: Vec<_> = self.with_match_records(0).collect();
        vertices.into_iter().try_for_each(|vertex| self.set_sparse_bytes(id, vertex, Some(&bytes)))
    }

    pub fn remove_match_column(&mut self) -> Result<()> {
        self.match_column().map_or(Ok(()), |column| self.attached.remove(column))
    }
}
