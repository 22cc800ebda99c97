//! Everything attached to entities, and the one carrier that moves it.
//!
//! Tags, fields, set membership and matches are all columns of bytes addressed by slot. No value
//! names a slot or a part (references are [`Key`](crate::Key)s), so moving an entity's data is
//! copying its bytes, and algorithms need not know what the columns mean.

mod column;
mod layout;
mod schema;
mod value;

use alloc::vec::Vec;

pub use column::{Column, WIDEST};
pub use layout::Layout;
pub use schema::{Role, Schema};
pub use value::{ColumnId, Field, Tag, Value};

use crate::{Kind, Pack, Reader, Result, Slot, ensure, error};

/// In a list of slots to unpack into: an entity that keeps the values it has.
pub const SKIP: usize = usize::MAX;

/// The columns of one mesh. All parts of a distributed mesh have the same ones in the same order.
#[derive(Clone, Debug)]
pub struct Attached {
    /// Removed columns leave a gap, so that their handles stay refused.
    columns: Vec<Option<Column>>,
    lengths: [usize; 4],
    cell_dimension: usize,
}

impl Attached {
    pub fn new(cell_dimension: usize) -> Self {
        Self { columns: Vec::new(), lengths: [0; 4], cell_dimension }
    }

    /// The same columns with no entities.
    pub fn blank(&self) -> Self {
        let blank = |column: &Column| Column::new(column.schema.clone(), self.cell_dimension).ok();
        let columns = self.columns.iter().map(|column| column.as_ref().and_then(blank)).collect();
        Self { columns, ..Self::new(self.cell_dimension) }
    }

    /// Whether [`add`](Self::add) would accept `schema`, and if so the empty column.
    pub fn admit(&self, schema: Schema) -> Result<Column> {
        let name = &schema.name;
        ensure!(!name.is_empty(), Argument, "a tag or field needs a name");
        let taken = self.named(name, schema.is_internal()).is_some();
        ensure!(!taken, Argument, "there is a tag or field named {name:?} already");
        Column::new(schema, self.cell_dimension)
    }

    pub fn add(&mut self, schema: Schema) -> Result<ColumnId> {
        let mut column = self.admit(schema)?;
        Kind::ALL.iter().for_each(|&kind| column.resize(kind, self.lengths[kind as usize]));
        let id = ColumnId { index: self.columns.len(), check: column.check };
        self.columns.push(Some(column));
        Ok(id)
    }

    pub fn remove(&mut self, id: ColumnId) -> Result<()> {
        self.column(id)?;
        self.columns[id.index] = None;
        Ok(())
    }

    /// Every column, in the order of creation.
    pub fn columns(&self) -> impl Iterator<Item = (ColumnId, &Column)> {
        let live = self.columns.iter().enumerate().filter_map(|(i, c)| Some((i, c.as_ref()?)));
        live.map(|(index, column)| (ColumnId { index, check: column.check }, column))
    }

    pub fn named(&self, name: &str, internal: bool) -> Option<(ColumnId, &Column)> {
        self.columns().find(|(_, column)| {
            column.schema.name == name && column.schema.is_internal() == internal
        })
    }

    /// The user's column of that name, if it is as dense and of the type that they expect.
    pub fn typed<V: Value>(&self, name: &str, dense: bool) -> Result<ColumnId> {
        let what = |dense| if dense { "field or dense tag" } else { "sparse tag" };
        let Some((id, column)) = self.named(name, false) else {
            let alike = self.columns().map(|(_, column)| &column.schema);
            let alike = alike.filter(|s| s.is_dense() == dense && !s.is_internal());
            let names: Vec<_> = alike.map(|schema| &schema.name).collect();
            return Err(error!(Argument, "there is no {} {name:?}, only {names:?}", what(dense)));
        };
        let schema = &column.schema;
        ensure!(schema.is_dense() == dense, Argument, "{name:?} is a {}", what(!dense));
        let held = Schema::type_name(&schema.value.0, schema.value.1);
        let wanted = Schema::type_name(V::NAME, V::WIDTH);
        ensure!(schema.holds::<V>(), Argument, "{name:?} holds {held}, not {wanted}");
        Ok(id)
    }

    /// [`typed`](Self::typed) for a dense column, whose values must also be as large as `V`.
    pub fn typed_dense<V: Value>(&self, name: &str) -> Result<ColumnId> {
        let id = self.typed::<V>(name, true)?;
        let (held, wanted) = (self.column(id)?.schema.initial.len(), size_of::<V>());
        ensure!(held == wanted, Argument, "{name:?} has values of {held} bytes, not {wanted}");
        Ok(id)
    }

    #[inline]
    pub fn column(&self, id: ColumnId) -> Result<&Column> {
        let column = self.columns.get(id.index).and_then(Option::as_ref);
        column.filter(|column| column.check == id.check).ok_or_else(stale)
    }

    #[inline]
    pub fn column_mut(&mut self, id: ColumnId) -> Result<&mut Column> {
        let column = self.columns.get_mut(id.index).and_then(Option::as_mut);
        column.filter(|column| column.check == id.check).ok_or_else(stale)
    }

    /// One column to read and another to change.
    #[inline]
    pub fn column_pair(
        &mut self,
        read: ColumnId,
        write: ColumnId,
    ) -> Result<(&Column, &mut Column)> {
        self.column(read).and(self.column(write))?;
        match self.columns.get_disjoint_mut([read.index, write.index]) {
            Ok([Some(read), Some(write)]) => Ok((read, write)),
            _ => Err(error!(Argument, "the field to read and the field to write must differ")),
        }
    }

    /// Whether every entity of `kind` has data.
    pub fn is_dense(&self, kind: Kind) -> bool {
        self.columns.iter().flatten().any(|column| column.stride(kind) > 0)
    }

    /// Whether any entity of `kind` has data.
    pub fn has_any(&self, kind: Kind) -> bool {
        self.is_dense(kind) || self.columns.iter().flatten().any(|column| column.has_sparse(kind))
    }

    /// Whether the entity at `slot` has data.
    #[inline]
    pub fn has(&self, slot: Slot) -> bool {
        self.columns.iter().flatten().any(|column| column.has(slot))
    }

    /// Follows the number of slots of `kind`.
    pub fn resize(&mut self, kind: Kind, length: usize) {
        self.lengths[kind as usize] = length;
        self.columns.iter_mut().flatten().for_each(|column| column.resize(kind, length));
    }

    /// Forgets the sparse values of an entity that is gone.
    #[inline]
    pub fn clear(&mut self, slot: Slot) {
        self.columns.iter_mut().flatten().for_each(|column| _ = column.unset(slot));
    }

    /// Moves the data at `order[slot]` to `slot`.
    pub fn gather(&mut self, kind: Kind, order: &[usize]) {
        self.lengths[kind as usize] = order.len();
        self.columns.iter_mut().flatten().for_each(|column| column.gather(kind, order));
    }

    /// Appends all data of the entities at `slots`.
    pub fn pack_slots(&self, kind: Kind, slots: &[usize], out: &mut Vec<u8>) {
        self.columns.iter().flatten().for_each(|column| column.pack(kind, slots, out));
    }

    /// Gives what [`pack_slots`](Self::pack_slots) wrote to as many `slots`, except at [`SKIP`].
    pub fn unpack_slots(&mut self, kind: Kind, slots: &[usize], input: &mut Reader) -> Result<()> {
        self.columns.iter_mut().flatten().try_for_each(|column| column.unpack(kind, slots, input))
    }

    pub fn heap_bytes(&self) -> usize {
        let columns: usize = self.columns.iter().flatten().map(Column::heap_bytes).sum();
        columns + self.columns.capacity() * size_of::<Column>()
    }
}

#[cold]
fn stale() -> crate::Error {
    error!(Stale, "the tag or field was removed, or belongs to another mesh")
}

impl Pack for Attached {
    fn pack(&self, out: &mut Vec<u8>) {
        let schemas = self.columns.iter().map(|column| column.as_ref().map(|c| c.schema.clone()));
        (self.cell_dimension, self.lengths, schemas.collect::<Vec<_>>()).pack(out);
        for (kind, length) in Kind::ALL.into_iter().zip(self.lengths) {
            self.pack_slots(kind, &(0..length).collect::<Vec<_>>(), out);
        }
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (dimension, lengths, schemas): (_, [usize; 4], Vec<Option<Schema>>) = input.read()?;
        let mut attached = Self::new(dimension);
        for schema in schemas {
            attached.columns.push(schema.map(|schema| Column::new(schema, dimension)).transpose()?);
        }
        for (kind, length) in Kind::ALL.into_iter().zip(lengths) {
            attached.resize(kind, length);
            attached.unpack_slots(kind, &(0..length).collect::<Vec<_>>(), input)?;
        }
        Ok(attached)
    }
}
