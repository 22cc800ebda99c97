//! Sets and part sets on one mesh, and tags on what is not an entity.

mod holders;
mod members;
mod part_sets;
mod validate;

use alloc::sync::Arc;

use meshloom_core::attached::{Column, ColumnId, Schema};
use meshloom_core::sets::{MemberIndex, SETS, Tags};
use meshloom_core::{ModelEntity, Order, Relation, Result, Set, SetOperation, Sets};

use crate::{Mesh, Topology};

impl<T: Topology> Mesh<T> {
    /// The sets of mesh and model entities, with their names and relations.
    pub fn sets(&self) -> &Sets {
        &self.sets
    }

    /// Adds an empty set of vertices, edges, faces and cells. Its name is unique, or empty.
    ///
    /// ```
    /// # use meshloom_core::{Cell, Cube, Order, U1};
    /// # use meshloom_topology::{BoxMesh, Full, Mesh};
    /// let mut mesh: Mesh<Full<Cube<U1>>> = BoxMesh::new(&[4]).build()?;
    /// let (path, [a, b]) = (mesh.add_set("path", Order::Ordered)?, [3, 1].map(Cell::new));
    /// for cell in [a, b, a] {
    ///     mesh.add_to_set(path, cell)?;
    /// }
    /// assert_eq!(mesh.members(path)?, [a.into(), b.into(), a.into()]);
    /// assert_eq!(mesh.sets_of(b)?, [path]);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    pub fn add_set(&mut self, name: &str, order: Order) -> Result<Set> {
        let id = self.sets_mut().add(name, false, order)?;
        self.require_column(MemberIndex::schema(SETS)).map(|_| Set::with_id(id))
    }

    /// Adds an empty set of model entities. All other calls serve both sorts of set.
    pub fn add_model_set(&mut self, name: &str, order: Order) -> Result<Set<ModelEntity>> {
        self.sets_mut().add(name, true, order).map(Set::with_id)
    }

    /// Removes a set with its relations and tags, but not its members. Its handle is refused from
    /// then on.
    pub fn remove_set<M>(&mut self, set: Set<M>) -> Result<()> {
        self.sets_mut().remove(set.id())?;
        self.internal_mut(SETS).into_iter().for_each(|members| members.empty_set(set.id()));
        Ok(())
    }

    /// Nests `lower` in `upper`, or makes it a child.
    pub fn relate_sets<M>(&mut self, upper: Set<M>, how: Relation, lower: Set<M>) -> Result<()> {
        self.sets_mut().relate(upper.id(), how, lower.id(), true)
    }

    /// Undoes [`relate_sets`](Self::relate_sets).
    pub fn unrelate_sets<M>(&mut self, upper: Set<M>, how: Relation, lower: Set<M>) -> Result<()> {
        self.sets_mut().relate(upper.id(), how, lower.id(), false)
    }

    /// Adds the union, intersection or difference of two sets. It applies to their members and to
    /// the sets nested in them; the result has no parents, children or tags.
    pub fn combine_sets<M>(
        &mut self,
        name: &str,
        a: Set<M>,
        operation: SetOperation,
        b: Set<M>,
    ) -> Result<Set<M>> {
        let (id, end) = self.sets_mut().combine(name, [a.id(), b.id()], operation)?;
        if let Some(members) = self.internal_mut(SETS) {
            members.combine([id, a.id(), b.id()], operation, end);
        }
        Ok(Set::with_id(id))
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// Copies the table first, if another mesh shares it.
    pub fn sets_mut(&mut self) -> &mut Sets {
        Arc::make_mut(&mut self.sets)
    }

    pub fn set_catalog(&mut self, sets: Sets) {
        self.sets = Arc::new(sets);
    }

    pub fn share_catalog(&mut self, other: &Self) {
        self.sets = other.sets.clone();
    }

    /// The tags of this part or, on a gathered mesh, of all.
    pub fn part_tags(&self) -> &Tags {
        &self.part_tags
    }

    pub fn part_tags_mut(&mut self) -> &mut Tags {
        &mut self.part_tags
    }

    #[inline]
    pub fn internal(&self, name: &str) -> Option<&Column> {
        self.attached.named(name, true).map(|(_, column)| column)
    }

    pub fn internal_mut(&mut self, name: &str) -> Option<&mut Column> {
        let id = self.attached.named(name, true)?.0;
        self.attached.column_mut(id).ok()
    }

    /// The internal column of that name, which is added if it is missing.
    pub fn require_column(&mut self, schema: Schema) -> Result<ColumnId> {
        match self.attached.named(&schema.name, true) {
            Some((id, _)) => Ok(id),
            None => self.add_column(schema),
        }
    }
}
