//! Tags and fields on one mesh.

use alloc::vec::Vec;

use bytemuck::Pod;
use meshloom_core::attached::{Attached, ColumnId, Role, Schema};
use meshloom_core::{Entity, Field, Holder, Kind, Layout, Result, Slot, Tag, Value};

use crate::{Mesh, Topology};

impl<T: Topology> Mesh<T> {
    /// Adds a field of zeros. Tags and fields share one set of names.
    pub fn add_field<V: Value + Pod>(&mut self, name: &str, layout: Layout) -> Result<Field<V>> {
        self.add_column(Schema::dense(name, Role::Field, layout, V::zeroed())).map(Field::of)
    }

    /// Adds a tag that every entity of `dimension` has, starting as `initial`. It is read and
    /// written as a field is, but refinement copies its values where it would interpolate.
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

    /// The field or dense tag with that name and type.
    pub fn field<V: Value + Pod>(&self, name: &str) -> Result<Field<V>> {
        self.attached.typed_dense::<V>(name).map(Field::of)
    }

    /// The sparse tag with that name and type.
    pub fn tag<V: Value>(&self, name: &str) -> Result<Tag<V>> {
        self.attached.typed::<V>(name, false).map(Tag::of)
    }

    /// The names of all fields and dense tags, oldest first.
    pub fn field_names(&self) -> impl Iterator<Item = &str> {
        let schemas = self.attached.columns().map(|(_, column)| column.schema());
        schemas.filter(|schema| schema.is_field()).map(|schema| &*schema.name)
    }

    /// The names of all sparse tags, oldest first.
    pub fn tag_names(&self) -> impl Iterator<Item = &str> {
        let schemas = self.attached.columns().map(|(_, column)| column.schema());
        schemas.filter(|schema| schema.role == Role::Tag).map(|schema| &*schema.name)
    }

    /// Removes a field or dense tag. Its handle is refused from then on.
    pub fn remove_field<V>(&mut self, field: Field<V>) -> Result<()> {
        self.attached.remove(field.column())
    }

    /// Removes a sparse tag from everything. Its handle is refused from then on.
    pub fn remove_tag<V>(&mut self, tag: Tag<V>) -> Result<()> {
        self.remove_column(tag.column())
    }

    /// Where the values of `field` lie.
    pub fn layout<V>(&self, field: Field<V>) -> Result<Layout> {
        Ok(self.attached.column(field.column())?.schema().layout)
    }

    /// The values of `field` on the entities of `dimension`, in the order of their
    /// [`index`](Self::index). Removed entities stay in the slice until the mesh is
    /// [compacted](Self::compact).
    #[inline]
    pub fn values<V: Pod>(&self, field: Field<V>, dimension: usize) -> Result<&[V]> {
        let column = self.attached.column(field.column())?;
        Ok(bytemuck::cast_slice(column.bytes(column.kind_with_values(dimension, T::DIMENSION)?)))
    }

    /// [`values`](Self::values), to change them.
    #[inline]
    pub fn values_mut<V: Pod>(&mut self, field: Field<V>, dimension: usize) -> Result<&mut [V]> {
        let column = self.attached.column_mut(field.column())?;
        let kind = column.kind_with_values(dimension, T::DIMENSION)?;
        Ok(bytemuck::cast_slice_mut(column.bytes_mut(kind)))
    }

    /// The [`values`](Self::values) of one field to read and of another to change, each with the
    /// dimension of its entities.
    #[inline]
    pub fn values_pair<V: Pod, W: Pod>(
        &mut self,
        read: (Field<V>, usize),
        write: (Field<W>, usize),
    ) -> Result<(&[V], &mut [W])> {
        let (from, to) = self.attached.column_pair(read.0.column(), write.0.column())?;
        let from = from.bytes(from.kind_with_values(read.1, T::DIMENSION)?);
        let to = to.bytes_mut(to.kind_with_values(write.1, T::DIMENSION)?);
        Ok((bytemuck::cast_slice(from), bytemuck::cast_slice_mut(to)))
    }

    /// The values of `field` on one entity; none if its layout has no node there.
    #[inline]
    pub fn values_at<V: Pod>(&self, field: Field<V>, entity: impl Into<Entity>) -> Result<&[V]> {
        let (entity, column) = (entity.into(), self.attached.column(field.column())?);
        match self.slot(entity).and_then(|slot| column.get(slot)) {
            Some(bytes) => Ok(bytemuck::cast_slice(bytes)),
            None => self.check(entity).map(|()| &[][..]),
        }
    }

    /// [`values_at`](Self::values_at), to change them.
    #[inline]
    pub fn values_at_mut<V: Pod>(
        &mut self,
        field: Field<V>,
        entity: impl Into<Entity>,
    ) -> Result<&mut [V]> {
        let entity = entity.into();
        let stride = self.attached.column(field.column())?.stride(entity.kind());
        let Some(slot) = self.slot(entity).filter(|_| stride > 0) else {
            return self.check(entity).map(|()| &mut [][..]);
        };
        let bytes = self.attached.column_mut(field.column())?.bytes_mut(slot.kind);
        Ok(bytemuck::cast_slice_mut(&mut bytes[slot.index * stride..][..stride]))
    }

    /// Sets `field` on every entity that has nodes of it. `rule` gets the mesh, in which the field
    /// is still as it was, then the entity and its values.
    pub fn fill<V: Pod>(
        &mut self,
        field: Field<V>,
        mut rule: impl FnMut(&Self, Entity, &mut [V]),
    ) -> Result<()> {
        let filled = self.filled(field, |entity, values| rule(self, entity, values))?;
        self.replace_values(field, filled)
    }

    /// The value of a sparse tag on an entity or other [`Holder`], if it has one.
    pub fn get_tag<V: Value>(&self, tag: Tag<V>, holder: impl Into<Holder>) -> Result<Option<V>> {
        self.read_tag(tag.column(), holder.into())
    }

    /// Gives an entity or other [`Holder`] a value of a sparse tag.
    pub fn set_tag<V: Value>(
        &mut self,
        tag: Tag<V>,
        holder: impl Into<Holder>,
        value: V,
    ) -> Result<()> {
        let mut bytes = core::mem::take(&mut self.scratch);
        bytes.clear();
        value.pack(&mut bytes);
        let result = self.write_tag(tag.column(), holder.into(), Some(&bytes));
        self.scratch = bytes;
        result
    }

    /// Takes a sparse tag off `holder`, if it has it.
    pub fn unset_tag<V>(&mut self, tag: Tag<V>, holder: impl Into<Holder>) -> Result<()> {
        self.write_tag(tag.column(), holder.into(), None)
    }

    /// The entities that have a sparse tag, by dimension.
    pub fn tagged<V>(&self, tag: Tag<V>) -> Result<impl Iterator<Item = Entity> + use<'_, T, V>> {
        let column = self.attached.column(tag.column())?;
        Ok(Kind::ALL.into_iter().flat_map(move |kind| {
            let slots = column.entries(kind).map(move |(index, _)| Slot::new(kind, index));
            slots.map(|slot| self.entity(slot))
        }))
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    #[inline]
    pub fn attached(&self) -> &Attached {
        &self.attached
    }

    /// For changing values. Columns are added through [`add_column`](Self::add_column).
    #[inline]
    pub fn attached_mut(&mut self) -> &mut Attached {
        &mut self.attached
    }

    /// A copy of the values of `field` by kind, after `rule` has seen those of each entity.
    pub fn filled<V: Pod>(
        &self,
        field: Field<V>,
        mut rule: impl FnMut(Entity, &mut [V]),
    ) -> Result<[Vec<V>; 4]> {
        let column = self.attached.column(field.column())?;
        Ok(Kind::ALL.map(|kind| {
            let width = column.stride(kind) / size_of::<V>();
            if width == 0 {
                return Vec::new();
            }
            let mut values: Vec<V> = bytemuck::cast_slice(column.bytes(kind)).to_vec();
            for index in self.live_slots(kind) {
                rule(self.entity(Slot::new(kind, index)), &mut values[index * width..][..width]);
            }
            values
        }))
    }

    /// Takes in what [`filled`](Self::filled) returned.
    pub fn replace_values<V: Pod>(&mut self, field: Field<V>, values: [Vec<V>; 4]) -> Result<()> {
        let column = self.attached.column_mut(field.column())?;
        for (kind, values) in Kind::ALL.into_iter().zip(values).filter(|new| !new.1.is_empty()) {
            column.bytes_mut(kind).copy_from_slice(bytemuck::cast_slice(&values));
        }
        Ok(())
    }

    /// Does all that can fail in [`add_column`](Self::add_column), with no visible effect.
    pub fn prepare_column(&mut self, schema: &Schema) -> Result<()> {
        let column = self.attached.admit(schema.clone())?;
        let kinds = Self::MIDDLE_KINDS.iter().filter(|&&kind| !T::FULL && column.stride(kind) > 0);
        self.attempt(|mesh| kinds.into_iter().try_for_each(|&kind| mesh.store_all(kind, 0)))
    }

    pub fn add_column(&mut self, schema: Schema) -> Result<ColumnId> {
        self.prepare_column(&schema)?;
        self.attached.add(schema)
    }

    #[inline]
    pub fn sparse_bytes(&self, column: ColumnId, entity: Entity) -> Result<Option<&[u8]>> {
        let column = self.attached.column(column)?;
        match self.slot(entity) {
            Some(slot) => Ok(column.get(slot)),
            None => self.check(entity).map(|()| None),
        }
    }

    pub fn set_sparse_bytes(
        &mut self,
        id: ColumnId,
        entity: Entity,
        value: Option<&[u8]>,
    ) -> Result<()> {
        self.attached.column(id)?;
        self.check(entity)?;
        if let Some(value) = value {
            let slot = self.store(entity)?;
            self.attached.column_mut(id)?.set(slot, value);
        } else if let Some(slot) = self.slot(entity) {
            self.attached.column_mut(id)?.unset(slot);
        }
        Ok(())
    }
}
