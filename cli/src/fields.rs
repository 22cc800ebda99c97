//! The fields that options name.
//!
//! The algorithms take fields of `f64`, and a checkpoint may hold any type. A field of other numbers
//! is converted.

use std::path::Path;

use meshloom::{Field, Kind, Result, Topology};

use crate::job::Parts;

/// Turns the bytes of a field into reals.
pub type Converter = fn(&[u8], &mut [f64]);

/// A field as reals, in a mesh that is to keep the original.
pub struct Reals {
    pub field: Field<f64>,
    is_copy: bool,
}

impl Reals {
    /// The field `name` of the mesh that came from `path`, or else a copy of it.
    pub fn of<T: Topology>(mesh: &mut Parts<T>, path: &Path, name: &str) -> Result<Self> {
        let copy = convert(mesh, name, &format!("{name} (as f64)"))?;
        let field = copy.map_or_else(|| mesh.field(name), Ok);
        Ok(Self {
            field: field.map_err(|error| error.at(path.display()))?,
            is_copy: copy.is_some(),
        })
    }

    /// Leaves the mesh with the fields that it had.
    pub fn release<T: Topology>(self, mesh: &mut Parts<T>) -> Result<()> {
        if self.is_copy { mesh.remove_field(self.field) } else { Ok(()) }
    }
}

/// The field `name` as reals, in place of the original: for a mesh that is not written again.
pub fn make_real<T: Topology>(mesh: &mut Parts<T>, path: &Path, name: &str) -> Result<Field<f64>> {
    convert(mesh, name, name)?;
    mesh.field(name).map_err(|error| error.at(path.display()))
}

/// Makes room for a result, whatever had its name before.
pub fn vacate<T: Topology>(mesh: &mut Parts<T>, name: &str) -> Result<()> {
    let taken = mesh.template().attached().named(name, false).map(|(column, _)| column);
    taken.map_or(Ok(()), |column| mesh.remove_column(column))
}

/// Makes the field `new` from the field `old`, if that has numbers which need converting. The names
/// may be the same.
fn convert<T: Topology>(mesh: &mut Parts<T>, old: &str, new: &str) -> Result<Option<Field<f64>>> {
    let Some((id, column)) = mesh.template().attached().named(old, false) else { return Ok(None) };
    let schema = column.schema();
    let (number, width) = (&*schema.value.0, schema.value.1);
    let needed = schema.is_dense() && (number, width) != ("f64", 1);
    let Some(converter) = converter(number).filter(|_| needed) else { return Ok(None) };
    // It stays the same function or label, and a label keeps its type for files.
    let mut real = schema.clone();
    real.stored_as = (schema.is_label() && !number.starts_with('f')).then(|| number.into());
    real.layout = schema.layout.vector(schema.layout.components() * width);
    (real.name, real.value, real.initial) = (new.into(), ("f64".into(), 1), vec![0; 8]);

    let mut values = Vec::new();
    for part in mesh.parts() {
        let column = part.attached().column(id)?;
        values.push(Kind::ALL.map(|kind| column.bytes(kind).to_vec()));
    }
    if new == old {
        mesh.remove_column(id)?;
    }
    let field = Field::of(mesh.add_column(real)?);
    for (part, values) in mesh.parts_mut().zip(values) {
        for (kind, bytes) in Kind::ALL.into_iter().zip(values) {
            if !bytes.is_empty() {
                converter(&bytes, part.values_mut(field, kind.dimension(T::DIMENSION))?);
            }
        }
    }
    Ok(Some(field))
}

/// For the type of that name, if it is a number.
pub fn converter(name: &str) -> Option<Converter> {
    macro_rules! among {
        ($($number:ident)*) => {
            match name {
                $(stringify!($number) => Some(|bytes, reals| {
                    for (real, bytes) in reals.iter_mut().zip(bytes.as_chunks().0) {
                        *real = $number::from_le_bytes(*bytes) as f64;
                    }
                }),)*
                _ => None,
            }
        };
    }
    among!(u8 u16 u32 u64 i8 i16 i32 i64 f32 f64)
}
