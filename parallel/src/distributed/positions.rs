//! New positions for a mesh, on their way from the owners to all copies.

use alloc::vec::Vec;

use bytemuck::{cast_slice, cast_slice_mut};
use meshloom_core::vector::{Vector, mean, norm, sub};
use meshloom_core::{Entity, Kind, Layout, Result, Slot, Vertex, ensure};
use meshloom_topology::{IN_A_ROW, Mesh, Topology};

use super::{Distributed, link};
use crate::{Communicator, Part};

/// A position that nobody has chosen.
pub(super) const UNSET: Vector = [f64::NAN; 3];

/// Those of one part's vertices and then of its curved nodes, as a halo's slice has them.
pub(super) struct Positions(Vec<Vector>);

/// The nodes of the geometry on each kind of entity.
fn rooms<T: Topology>(mesh: &Mesh<T>) -> [usize; 4] {
    let curved = mesh.geometry_column().map(|(_, it)| it.schema().layout.pattern(T::DIMENSION));
    let [_, edge, face, cell] = curved.unwrap_or_default();
    [1, edge, face, cell]
}

impl Positions {
    /// As they are now.
    pub fn of<T: Topology>(part: &Part<T>) -> Self {
        let vertices = (0..part.points().len()).map(|index| part.position(Vertex::new(index)));
        let mut all: Vec<_> = vertices.collect();
        if let Some((_, column)) = part.geometry_column() {
            Kind::ALL
                .iter()
                .for_each(|&kind| all.extend_from_slice(cast_slice(column.bytes(kind))));
        }
        Self(all)
    }

    pub fn checked<T: Topology>(part: &Part<T>, of: Entity, position: Vector) -> Result<Vector> {
        Mesh::<T>::check_position(position).map_err(|error| error.at(part.key(of)))?;
        Ok(position)
    }

    /// Lets `change` at the nodes of each entity that `part` owns.
    pub fn change<T: Topology>(
        &mut self,
        part: &Part<T>,
        change: &mut dyn FnMut(Entity, &mut [Vector]) -> Result<()>,
    ) -> Result<()> {
        let mut start = 0;
        for (kind, room) in Kind::ALL.into_iter().zip(rooms(part)).filter(|(_, room)| *room > 0) {
            for index in part.live_slots(kind) {
                let entity = part.entity(Slot::new(kind, index));
                if part.is_owned(entity) {
                    change(entity, &mut self.0[start + index * room..][..room])?;
                }
            }
            start += room * part.slot_count(kind);
        }
        Ok(())
    }

    pub fn set_on<T: Topology>(&self, part: &mut Part<T>) {
        let (vertices, mut nodes) = self.0.split_at(part.points().len());
        let mesh = part.mesh_mut();
        vertices.iter().enumerate().for_each(|(index, &position)| mesh.place(index, position));
        let Some((id, _)) = part.geometry_column() else { return };
        for kind in Kind::ALL {
            let (stored, own): (&mut [Vector], _);
            stored = cast_slice_mut(part.bytes_mut(id, kind));
            (own, nodes) = nodes.split_at(stored.len());
            stored.copy_from_slice(own);
        }
    }
}

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Adopts what the owners have in `moved`, unless matches would no longer fit.
    pub(super) fn move_to(&mut self, mut moved: Vec<Positions>) -> Result<()> {
        self.exchange_positions(&mut moved)?;
        let periodic = self.template.has_matches();
        let before: Vec<_> = self.parts.iter().filter(|_| periodic).map(Positions::of).collect();
        self.parts.iter_mut().zip(&moved).for_each(|(part, moved)| moved.set_on(part));
        let fitting = if periodic { self.check_fit() } else { Ok(()) };
        fitting.inspect_err(|_| {
            self.parts.iter_mut().zip(&before).for_each(|(part, before)| before.set_on(part));
        })
    }

    pub(super) fn exchange_positions(&self, moved: &mut [Positions]) -> Result<()> {
        let mut nodes = [0; 4];
        for (kind, room) in Kind::ALL.into_iter().zip(rooms(&self.template)) {
            nodes[kind.dimension(T::DIMENSION)] += room;
        }
        let mut slices: Vec<_> = moved.iter_mut().map(|all| &mut all.0[..]).collect();
        self.plan::<Vector>(Layout::new(nodes).into())?.synchronize(self, &mut slices)
    }

    /// Gives each vertex that its owner has left [`UNSET`] the position that a match implies, or
    /// else its old one, and tells the copies.
    pub(super) fn complete_positions(&self, wanted: &mut [Vec<Vector>]) -> Result<()> {
        let (mut offers, mut followers) = (Vec::new(), Vec::new());
        for (local, part) in self.parts.iter().enumerate() {
            for vertex in
                part.matched(0).filter(|&v| part.is_owned(v)).filter_map(Entity::as_vertex)
            {
                match wanted[local][vertex.index()] {
                    [x, ..] if x.is_nan() => {
                        followers.extend(part.matches(vertex).map(|other| (local, vertex, other)));
                    }
                    position => offers.push((part.key(vertex), position)),
                }
            }
        }
        if self.template.has_matches() {
            let questions = followers.iter().map(|follower| follower.2.key);
            for (follower, position) in link::look_up(self.network(), offers, questions)? {
                let (local, vertex, other) = followers[follower];
                let mut position = other.transform.inverse().apply(position);
                position[T::SPACE_DIMENSION..].fill(0.0);
                wanted[local][vertex.index()] = position;
            }
        }
        for (part, wanted) in self.parts.iter().zip(&mut *wanted) {
            let unset = wanted.iter_mut().enumerate().filter(|(_, position)| position[0].is_nan());
            unset.for_each(|(index, position)| *position = part.position(Vertex::new(index)));
        }
        self.plan::<Vector>(Layout::vertices().into())?.synchronize(self, wanted)
    }

    /// A transform must take the mean of the nodes of an entity to that of its match, which does not
    /// depend on their order.
    fn check_fit(&self) -> Result<()> {
        let (net, mut offers, mut claims) = (self.network(), Vec::new(), Vec::new());
        let dimensions = if self.curved_basis().is_some() { T::DIMENSION } else { 1 };
        net.agree(self.parts.iter().try_for_each(|part| {
            let mut maps = part.cell_maps();
            let matched = (0..dimensions).flat_map(|dimension| part.with_match_records(dimension));
            for entity in matched.filter(|&entity| part.is_owned(entity)) {
                let (key, middle) =
                    (part.key(entity), mean(maps.of(entity)?.nodes().iter().copied()));
                offers.push((key, middle));
                let records = part.match_records(entity);
                claims.extend(records.map(|other| (key, other.key, other.transform.apply(middle))));
            }
            Ok(())
        }))?;
        let usual = link::match_tolerance(net, self.parts.iter().map(|part| &**part))?;
        let wider = self.parts.iter().map(|part| part.wider_match_tolerance());
        let tolerance = net.reduce(wider.fold(usual, f64::max), f64::max)?;
        let found = link::look_up(net, offers, claims.iter().map(|claim| claim.1))?;
        net.agree(found.into_iter().try_for_each(|(claim, position)| {
            let (key, other, expected) = claims[claim];
            let miss = norm(sub(position, expected));
            ensure!(
                miss <= IN_A_ROW * tolerance,
                Argument,
                "{key} would miss its periodic match, {other}, by {miss:.3e}: move them alike, or \
                 use `transform` to change the period"
            );
            Ok(())
        }))
    }
}
