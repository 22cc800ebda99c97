//! Adding and removing one entity at a time, in amortised constant time.

use meshloom_core::vector::Vector;
use meshloom_core::{
    Cell, Entity, Family, Kind, ModelEntity, Result, Shape, Slot, Vertex, ensure, error,
};

use super::retain::Closure;
use crate::store::State;
use crate::{Corners, Mesh, Topology};

impl<T: Topology> Mesh<T> {
    /// Adds a vertex on an entity of the model, with the next free global id.
    pub fn add_vertex(&mut self, position: Vector, on: ModelEntity) -> Result<Vertex> {
        Self::check_position(position)?;
        let (state, id) = (State::new(Shape::Point, self.class_for(0, on)?), self.next_id(0)?);
        let slot = self.attempt(|mesh| mesh.grow(Kind::Vertex, 1))?;
        self.fill_vertex(slot, id, state, position);
        Ok(Vertex::new(slot))
    }

    /// Adds a cell, or an edge or face that bounds nothing. Edges and faces that it lacks are made
    /// too, on the same entity of the model.
    pub fn add(&mut self, shape: Shape, vertices: &[Vertex], on: ModelEntity) -> Result<Entity> {
        vertices.iter().try_for_each(|&vertex| self.check(vertex.into()))?;
        Self::check_element(shape, vertices)?;
        ensure!(shape != Shape::Point, Argument, "a vertex is added by its position");
        let class = self.class_for(shape.dimension(), on)?;
        let is_cell = shape.dimension() == T::DIMENSION;
        let twin = if is_cell {
            self.find_cell(vertices).map(Entity::from)
        } else {
            self.find_middle(vertices)
        };
        if let Some(twin) = twin {
            return Err(error!(Argument, "{} has these vertices already", self.key(twin)));
        }
        self.attempt(|mesh| match is_cell {
            true => mesh.add_cell(shape, vertices.iter().copied().collect(), class),
            false => {
                let entity = mesh.add_loose(vertices, class)?;
                mesh.set_direction(entity, vertices).map(|()| entity)
            }
        })
    }

    /// Removes an entity that bounds nothing. What bounded it stays.
    pub fn remove(&mut self, entity: impl Into<Entity>) -> Result<()> {
        let entity = entity.into();
        let slot = self.removable(entity)?;
        self.mending_matches(entity, |mesh| mesh.remove_at(entity, slot))
    }

    fn remove_at(&mut self, entity: Entity, slot: Slot) -> Result<()> {
        let closure = self.store_closure(entity)?;
        if let Some(cell) = entity.as_cell() {
            self.list_what_outlives(cell, &closure)?;
            let vertices: Corners<usize> = self.cell_vertices(cell).map(Vertex::index).collect();
            self.erase_cells(core::iter::once(slot.index), &vertices);
            if let Some(&sides) = Self::MIDDLE_KINDS.first().filter(|_| T::FULL) {
                self.erase_below(core::iter::once(slot.index), sides);
            }
        } else {
            self.erase(slot);
        }
        closure.into_iter().for_each(|slot| self.release(slot));
        Ok(())
    }

    /// Removes an entity that bounds nothing, and whatever bounded nothing else.
    pub fn remove_with_closure(&mut self, entity: impl Into<Entity>) -> Result<()> {
        let entity = entity.into();
        self.removable(entity)?;
        // Edges that stay must keep the classes that they derive from faces that go.
        let closure = self.store_closure(entity)?;
        self.mending_matches(entity, |mesh| {
            mesh.discard(&[entity]);
            Ok(())
        })?;
        closure.into_iter().for_each(|slot| self.release(slot));
        Ok(())
    }

    /// Refuses corners that do not make a `shape` that this mesh can hold.
    #[inline]
    pub(crate) fn check_element<V: PartialEq>(shape: Shape, corners: &[V]) -> Result<()> {
        let widest = T::Family::WIDEST;
        let allowed = match shape.dimension() < T::DIMENSION {
            true => shape.is_simplex() || !widest.is_simplex(),
            false => T::Family::allows(shape),
        };
        ensure!(allowed, Argument, "a {shape} does not fit {}", Self::family_name());
        let (count, given) = (shape.corner_count(), corners.len());
        ensure!(given == count, Argument, "a {shape} has {count} corners, not {given}");
        let distinct = (1..given).all(|i| corners[..i].iter().all(|other| *other != corners[i]));
        ensure!(distinct, Argument, "a {shape} has the same vertex at two corners");
        Ok(())
    }

    fn family_name() -> alloc::string::String {
        match T::Family::SHAPE {
            Some(only) => alloc::format!("a mesh type whose every cell is a {only}"),
            None => alloc::format!("a mesh type of dimension {}", T::DIMENSION),
        }
    }

    fn next_id(&self, which: usize) -> Result<u64> {
        let (first, [lane, lanes]) = (self.next_ids[which], self.id_lane);
        let id = first.saturating_add((lane + lanes - first % lanes) % lanes);
        ensure!(id < u64::MAX, Overflow, "there are no global ids left");
        Ok(id)
    }

    fn add_cell(&mut self, shape: Shape, corners: Corners, class: u32) -> Result<Entity> {
        // What exists already must keep a class that it derives from its cells.
        let mut existing = Closure::new();
        for &kind in Self::MIDDLE_KINDS.iter().filter(|_| !T::FULL) {
            for row in shape.entities(kind as usize) {
                if let Some(entity) = self.find_middle(&corners.select(row)) {
                    existing.push(self.store(entity)?);
                }
            }
        }
        let (mark, id) = (self.mark(), self.next_id(1)?);
        let slot = self.grow(Kind::Cell, 1)?;
        self.fill_cell(slot, id, State::new(shape, class), corners.iter().map(|v| v.index()));
        self.connect(mark)?;
        existing.into_iter().for_each(|slot| self.release(slot));
        Ok(Cell::new(slot).into())
    }

    fn removable(&self, entity: Entity) -> Result<Slot> {
        self.check(entity)?;
        let slot = self.slot(entity).filter(|_| self.bounds_nothing(entity));
        slot.ok_or_else(|| error!(Argument, "{} still bounds something", self.key(entity)))
    }

    /// Lists the sides that only `cell` has, and their edges.
    fn list_what_outlives(&mut self, cell: Cell, closure: &[Slot]) -> Result<()> {
        for (local, &side) in closure.iter().take(self.shape(cell).sides().len()).enumerate() {
            if self.across(cell, local).is_none() {
                let edges = self.store_closure(self.entity(side))?;
                edges.into_iter().chain([side]).try_for_each(|slot| self.list_slot(slot))?;
            }
        }
        Ok(())
    }
}
