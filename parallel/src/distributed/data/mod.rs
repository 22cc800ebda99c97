//! Tags and fields on all parts at once.

mod functions;

use bytemuck::Pod;
use meshloom_core::attached::{ColumnId, Role, Schema};
use meshloom_core::{Entity, Field, Layout, Result, Tag, Value};
use meshloom_topology::Topology;

use super::Distributed;
use crate::{Communicator, Part, map_parts};

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Adds a field of zeros to every part.
    pub fn add_field<V: Value + Pod>(&mut self, name: &str, layout: Layout) -> Result<Field<V>> {
        self.add_column(Schema::dense(name, Role::Field, layout, V::zeroed())).map(Field::of)
    }

    /// Adds a tag that every entity of `dimension` has, starting as `initial`.
    pub fn add_dense_tag<V: Value + Pod>(
        &mut self,
        name: &str,
        dimension: usize,
        initial: V,
    ) -> Result<Field<V>> {
        self.add_column(Schema::dense_tag(name, dimension, initial)).map(Field::of)
    }

    /// Adds a sparse tag, which no entity has yet.
    pub fn add_tag<V: Value>(&mut self, name: &str) -> Result<Tag<V>> {
        self.add_column(Schema::sparse::<V>(name, Role::Tag)).map(Tag::of)
    }

    /// The field or dense tag with that name and type. Not collective.
    pub fn field<V: Value + Pod>(&self, name: &str) -> Result<Field<V>> {
        self.template.field(name)
    }

    /// The sparse tag with that name and type. Not collective.
    pub fn tag<V: Value>(&self, name: &str) -> Result<Tag<V>> {
        self.template.tag(name)
    }

    /// The names of all fields and dense tags, oldest first.
    pub fn field_names(&self) -> impl Iterator<Item = &str> {
        self.template.field_names()
    }

    /// The names of all sparse tags, oldest first.
    pub fn tag_names(&self) -> impl Iterator<Item = &str> {
        self.template.tag_names()
    }

    /// Where the values of `field` lie. Not collective.
    pub fn layout<V>(&self, field: Field<V>) -> Result<Layout> {
        self.template.layout(field)
    }

    /// Sets `field` on every entity of the local parts that has nodes of it, ghosts included. `rule`
    /// gets the part, in which the field is still as it was, then the entity and its values. Not
    /// collective.
    ///
    /// ```
    /// # use meshloom_core::{Cube, Layout, U1};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[2]).build::<Full<Cube<U1>>>()?)?;
    /// let heat = mesh.add_field::<f64>("heat", Layout::vertices())?;
    /// mesh.fill(heat, |part, vertex, value| value[0] = 100.0 * part.center(vertex)[0])?;
    /// assert_eq!(mesh.parts()[0].values(heat, 0)?, [0.0, 50.0, 100.0]);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    pub fn fill<V: Pod>(
        &mut self,
        field: Field<V>,
        mut rule: impl FnMut(&Part<T>, Entity, &mut [V]),
    ) -> Result<()> {
        self.layout(field)?;
        self.parts.iter_mut().try_for_each(|part| {
            let filled = part.filled(field, |entity, values| rule(part, entity, values))?;
            part.mesh_mut().replace_values(field, filled)
        })
    }

    /// Removes a field or dense tag from every part.
    pub fn remove_field<V>(&mut self, field: Field<V>) -> Result<()> {
        self.remove_column(field.column())
    }

    /// Removes a sparse tag from every part.
    pub fn remove_tag<V>(&mut self, tag: Tag<V>) -> Result<()> {
        self.remove_column(tag.column())
    }

    #[doc(hidden)]
    pub fn add_column(&mut self, schema: Schema) -> Result<ColumnId> {
        self.network().same(&schema, "the name, type and layout of a new tag or field")?;
        self.template.prepare_column(&schema)?;
        let prepared = map_parts(&mut self.parts, |part| part.mesh_mut().prepare_column(&schema));
        self.network().agree(prepared.into_iter().collect::<Result<()>>())?;
        for part in &mut self.parts {
            part.mesh_mut().attached_mut().add(schema.clone())?;
        }
        self.template.add_column(schema)
    }

    #[doc(hidden)]
    pub fn remove_column(&mut self, id: ColumnId) -> Result<()> {
        self.agreed_schema(id, "the tag or field to remove")?;
        self.template.remove_column(id)?;
        self.parts.iter_mut().try_for_each(|part| {
            part.mesh_mut().share_catalog(&self.template);
            part.mesh_mut().remove_column(id)
        })
    }

    /// The schema of a column that every rank has and has named, or else an error on all of them.
    pub(crate) fn agreed_schema(&self, id: ColumnId, what: &str) -> Result<&Schema> {
        let schema = self.network().agree(self.template.attached().column(id))?.schema();
        self.network().same(schema, what).map(|()| schema)
    }

    /// The internal column of that name, which is added if it is missing.
    #[doc(hidden)]
    pub fn require_column(&mut self, schema: Schema) -> Result<ColumnId> {
        match self.template.attached().named(&schema.name, true) {
            Some((id, _)) => Ok(id),
            None => self.add_column(schema),
        }
    }
}

impl<T: Topology> Part<T> {
    /// [`Mesh::values_pair`](meshloom_topology::Mesh::values_pair).
    #[inline]
    pub fn values_pair<V: Pod, W: Pod>(
        &mut self,
        read: (Field<V>, usize),
        write: (Field<W>, usize),
    ) -> Result<(&[V], &mut [W])> {
        self.mesh_mut().values_pair(read, write)
    }
}
