//! Checking every rule of a mesh on one part.

mod screen;

use alloc::vec::Vec;

use meshloom_core::{Cell, Entity, Index, Kind, Result, Slot, Vertex, ensure};

use crate::store::{State, put_in_order};
use crate::{Mesh, Topology};

/// Fails, naming the entity, unless the rule holds.
macro_rules! rule {
    ($mesh:expr, $entity:expr, $holds:expr, $($broken:tt)+) => {
        ensure!($holds, Invalid, "{} {}", $mesh.key($entity), format_args!($($broken)+))
    };
}

impl<T: Topology> Mesh<T> {
    /// Checks the mesh, and names the first entity that breaks a rule, and the rule.
    pub fn validate(&self) -> Result<()> {
        self.validate_piece().and_then(|()| self.check_matches())
    }

    /// The rules that hold for a part on its own, whose periodic matches may be elsewhere.
    #[doc(hidden)]
    pub fn validate_piece(&self) -> Result<()> {
        for kind in Kind::ALL {
            self.check_lists(kind)?;
        }
        self.vertices().try_for_each(|vertex| self.check_vertex(vertex))?;
        let proven = self.tables_agree();
        self.cells().try_for_each(|cell| self.check_cell(cell, proven))?;
        self.check_cell_ids()?;
        for &kind in Self::MIDDLE_KINDS {
            let mut slots = self.live_slots(kind).map(|index| Slot::new(kind, index));
            slots.try_for_each(|slot| self.check_stored(slot, proven))?;
        }
        self.check_bases()?;
        self.check_sets()
    }

    /// Entities have distinct, live vertices, which list them and nothing else.
    fn check_lists(&self, kind: Kind) -> Result<()> {
        let (level, vertices, mut entries) = (self.level(kind), self.level(Kind::Vertex), 0);
        let corners = || self.cells().map(|cell| level.row(cell.index()).len()).sum::<usize>();
        let proven = kind == Kind::Cell
            && self.lists_only_its_cells()
            && corners() == level.around.entries();
        for slot in level.live() {
            let (entity, state) = (Entity::at(kind, slot), level.states[slot]);
            let known = (state.class() as usize) < self.model.all().len();
            ensure!(known, Invalid, "{entity:?} is classified on nothing in the model");
            let (row, listed) = (level.row(slot), kind == Kind::Cell || state.is(State::LISTED));
            let is_live =
                |at: usize| at < vertices.len() && (vertices.dead == 0 || vertices.is_live(at));
            let live = row.iter().all(|vertex| is_live(vertex.get()));
            ensure!(live, Invalid, "{entity:?} has a vertex that is not in the mesh");
            let formed = kind == Kind::Vertex || Self::check_element(state.shape(), row).is_ok();
            ensure!(formed, Invalid, "{entity:?} does not have the corners of a {}", state.shape());
            let lists = |v: &T::Index| {
                level.around.row(v.get()).binary_search(&T::Index::new(slot)).is_ok()
            };
            rule!(
                self,
                entity,
                !listed || proven || row.iter().all(lists),
                "is not listed around its vertices"
            );
            entries += row.len() * usize::from(listed);
        }
        let exact = entries == level.around.entries();
        ensure!(exact, Invalid, "a vertex lists a {kind} that does not have it");
        Ok(())
    }

    fn check_vertex(&self, vertex: Vertex) -> Result<()> {
        let finite = self.position(vertex).iter().all(|value| value.is_finite());
        rule!(self, vertex, finite, "has a position that is not finite");
        let apart = self.state(Slot::new(Kind::Vertex, vertex.index())).is(State::APART);
        let unique = apart || self.vertex_with_id(self.vertex_id(vertex)) == Some(vertex);
        rule!(self, vertex, unique, "is not the one vertex with its global id");
        Ok(())
    }

    /// What is `proven` is that the [tables agree](Self::tables_agree).
    fn check_cell(&self, cell: Cell, proven: bool) -> Result<()> {
        if proven && self.shape(cell).is_simplex() {
            return self.check_class(cell.into());
        }
        let (corners, shape) = (self.corners(cell), self.shape(cell));
        let twin = self.find_cell(&corners).unwrap_or(cell);
        rule!(self, cell, twin == cell, "has the same vertices as {}", self.key(twin));
        if proven {
            return self.check_class(cell.into());
        }
        for &kind in Self::MIDDLE_KINDS {
            for (local, row) in shape.entities(kind as usize).iter().enumerate() {
                let (entity, mut expected) =
                    (self.below(cell, kind as usize, local), corners.select(row));
                put_in_order(&mut expected, |vertex| self.vertex_id(vertex));
                let right = !T::FULL || (self.contains(entity) && self.corners(entity) == expected);
                rule!(self, cell, right, "does not agree with its {kind} number {local}");
                let stored =
                    T::FULL || !self.attached.is_dense(kind) || self.slot(entity).is_some();
                rule!(self, entity, stored, "lacks the values of a field");
            }
        }
        for row in shape.sides().iter().filter(|_| T::DIMENSION == 3) {
            let face = corners.select(row);
            let mut uses = self.uses(&face).map(|(cell, local)| self.below(cell, 2, local));
            let (first, second) = (uses.next(), uses.next());
            let Some(first) = first else { continue };
            rule!(self, first, uses.next().is_none(), "bounds more than two cells");
            rule!(
                self,
                first,
                second.is_none_or(|other| other == first),
                "differs between its cells"
            );
        }
        self.check_class(cell.into())
    }

    fn check_cell_ids(&self) -> Result<()> {
        let is_image = |cell: Cell| {
            self.level(Kind::Vertex).states[self.cell_row(cell.index())[0].get()].is(State::APART)
        };
        let mut ids: Vec<_> =
            self.cells().filter(|&c| !is_image(c)).map(|c| self.cell_id(c)).collect();
        ids.sort_unstable();
        let twice = ids.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0]);
        ensure!(twice.is_none(), Invalid, "two cells have global id {}", twice.unwrap_or(0));
        Ok(())
    }

    fn check_stored(&self, slot: Slot, proven: bool) -> Result<()> {
        if proven && !self.state(slot).is(State::LISTED) {
            return self.check_class(self.entity(slot));
        }
        let (entity, corners) = (self.entity(slot), self.corners_at(slot));
        let mut ordered = corners;
        put_in_order(&mut ordered, |vertex| self.vertex_id(vertex));
        rule!(self, entity, ordered == corners, "has its vertices out of order");
        let found = self.find_middle(&corners).and_then(|found| self.slot(found));
        rule!(self, entity, found == Some(slot), "is not the one entity that its vertices find");
        if let Some(tables) =
            self.topology.tables().filter(|_| slot.kind as usize == T::DIMENSION - 1)
        {
            let mut cells = self.uses(&corners).map(|(cell, _)| T::Index::new(cell.index()));
            let pair = [(); 2].map(|()| cells.next().unwrap_or(T::Index::NONE));
            let junction = self.state(slot).is(State::JUNCTION);
            let right =
                junction || (tables.side_cells[slot.index] == pair && cells.next().is_none());
            rule!(self, entity, right, "does not know its cells");
        }
        for row in self.shape(entity).sides().iter().filter(|_| slot.kind == Kind::Face) {
            rule!(self, entity, self.find_middle(&corners.select(row)).is_some(), "lacks an edge");
        }
        self.check_class(entity)
    }

    #[inline]
    fn check_class(&self, entity: Entity) -> Result<()> {
        let on = self.classification(entity);
        rule!(self, entity, on.dimension >= self.shape(entity).dimension(), "cannot lie on {on}");
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use alloc::string::ToString;

    use meshloom_core::{Layout, ModelEntity, Shape, Simplex, U3};

    use super::*;
    use crate::{BoxMesh, Builder, Full, Reduced};

    type Tets = Mesh<Full<Simplex<U3>>>;

    fn assert_refused<T: Topology>(mesh: &Mesh<T>, rule: &str) {
        let message = mesh.validate().unwrap_err().to_string();
        assert!(message.contains(rule), "{message:?} does not say {rule:?}");
    }

    #[test]
    fn each_corruption_is_named() {
        type Corruption = fn(&mut Tets);
        let corruptions: [(&str, Corruption); 13] = [
            ("on nothing in the model", |m| m.levels[1].states[0].set_class(999)),
            ("not in the mesh", |m| m.levels[3].corners[0] = 999),
            ("does not have the corners", |m| m.levels[3].corners[1] = m.levels[3].corners[0]),
            ("not listed around", |m| m.levels[3].unlist(2)),
            ("that does not have it", |m| m.erase(Slot::new(Kind::Cell, 2))),
            ("not finite", |m| m.coordinates[4] = f64::NAN),
            ("the one vertex with its global id", |m| m.levels[0].ids[3] = 2),
            ("two cells have global id 2", |m| m.levels[3].ids[3] = 2),
            ("does not agree with its edge", |m| m.levels[1].corners.swap(0, 1)),
            ("does not know its cells", |m| m.topology.tables_mut().unwrap().side_cells[0][0] = 9),
            ("cannot lie on model point", |m| m.levels[2].states[0].set_class(0)),
            ("the one entity that its vertices find", |m| {
                let slot = Slot::new(Kind::Edge, 0);
                m.push(m.state(slot), &m.corners_at(slot)).unwrap();
            }),
            ("out of order", |m| {
                m.push(State::new(Shape::Line, 26), &[26, 0].map(Vertex::new)).unwrap();
            }),
        ];
        for (rule, corrupt) in corruptions {
            let mut mesh: Tets = BoxMesh::new(&[2, 2, 2]).build().unwrap();
            mesh.validate().unwrap();
            assert!(mesh.lists_only_its_cells() && mesh.tables_agree());
            corrupt(&mut mesh);
            assert_refused(&mesh, rule);
        }
    }

    #[test]
    fn missing_entities_of_a_reduced_topology_are_named() {
        let mut mesh: Mesh<Reduced<Simplex<U3>>> = BoxMesh::new(&[2, 2, 2]).build().unwrap();
        let mut shell = mesh.clone();
        shell.add(Shape::Triangle, &[0, 2, 26].map(Vertex::new), ModelEntity::new(3, 27)).unwrap();
        shell.erase(Slot::new(Kind::Edge, shell.slot_count(Kind::Edge) - 1));
        assert_refused(&shell, "lacks an edge");
        mesh.add_field::<f64>("u", Layout::p2()).unwrap();
        mesh.erase(Slot::new(Kind::Edge, 0));
        assert_refused(&mesh, "lacks the values of a field");
    }

    #[test]
    fn cells_that_overlap_are_named() {
        let points = (0..6).map(|i| [i, i * i, i * i * i].map(f64::from)).collect::<Vec<_>>();
        let build = |corners: &[usize]| -> Tets {
            let mut builder = Builder::new(points.clone());
            builder.elements(Shape::Tetrahedron, corners.iter().copied(), None).build().unwrap()
        };
        assert_refused(&build(&[0, 1, 2, 3, 1, 0, 3, 2]), "cell 1 has the same vertices as cell 0");
        assert_refused(&build(&[0, 1, 2, 3, 0, 1, 2, 4, 0, 1, 2, 5]), "face [0, 1, 2] bounds more");
    }
}
