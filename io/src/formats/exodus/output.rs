//! The arrays of a netCDF file that is being written.

use meshloom_core::Map;
use netcdf_writer::{DimensionId, NcAttrValue, NcFileBuilder, NcWriteType, VariableId};

use super::layout::Entry;

/// The bytes of a name, with the zero that ends it.
pub(super) const NAME_SIZE: usize = 256;

pub(super) type Written<V = ()> = std::result::Result<V, netcdf_writer::Error>;

#[derive(Default)]
pub(super) struct Output {
    pub file: NcFileBuilder,
    pub dimensions: Map<String, DimensionId>,
    pub step_size: usize,
    /// Whether something needs the format of netCDF with 64-bit data.
    pub is_large: bool,
    pub notices: Vec<String>,
}

/// A dimension's name and length.
pub(super) type Axis<'a> = (&'a str, usize);

pub(super) const STEP: Axis<'static> = ("time_step", 1);

impl Output {
    pub fn dimension(&mut self, (name, length): Axis<'_>) -> Written<DimensionId> {
        if let Some(&dimension) = self.dimensions.get(name) {
            return Ok(dimension);
        }
        let dimension = self.file.add_dimension(name, length as u64)?;
        self.dimensions.insert(name.into(), dimension);
        Ok(dimension)
    }

    pub fn array<V: NcWriteType>(
        &mut self,
        name: &str,
        axes: &[Axis<'_>],
        values: &[V],
    ) -> Written<VariableId> {
        let dimensions =
            axes.iter().map(|&axis| self.dimension(axis)).collect::<Written<Vec<_>>>()?;
        let variable = self.file.add_variable::<V>(name, &dimensions)?;
        self.step_size += if axes[0] == STEP { size_of_val(values) } else { 0 };
        self.is_large |= u32::try_from(size_of_val(values) + 4).is_err();
        self.file.write_variable(variable, values).map(|()| variable)
    }

    /// Positions or ids from 0, as numbers from 1.
    pub fn numbers(
        &mut self,
        name: &str,
        axes: &[Axis<'_>],
        values: Vec<u64>,
    ) -> Written<VariableId> {
        if values.iter().all(|&value| value < i32::MAX as u64) {
            return self.array(
                name,
                axes,
                &values.iter().map(|&value| value as i32 + 1).collect::<Vec<_>>(),
            );
        }
        self.is_large = true;
        self.array(
            name,
            axes,
            &values.iter().map(|&value| (value + 1).cast_signed()).collect::<Vec<_>>(),
        )
    }

    pub fn names(
        &mut self,
        name: &str,
        count: &str,
        names: &[impl AsRef<str>],
    ) -> Written<VariableId> {
        let mut bytes = vec![0; names.len() * NAME_SIZE];
        for (name, row) in names.iter().map(AsRef::as_ref).zip(bytes.chunks_exact_mut(NAME_SIZE)) {
            let length = (0..NAME_SIZE).rfind(|&end| name.is_char_boundary(end)).unwrap_or(0);
            row[..length].copy_from_slice(&name.as_bytes()[..length]);
            self.notices.extend(
                (length < name.len()).then(|| format!("{name:?} was cut to {length} bytes")),
            );
        }
        let dimensions =
            [self.dimension((count, names.len()))?, self.dimension(("len_name", NAME_SIZE))?];
        let variable = self.file.add_char_variable(name, &dimensions)?;
        self.file.write_char_variable(variable, &bytes).map(|()| variable)
    }

    pub fn text(&mut self, variable: VariableId, name: &str, text: String) -> Written {
        self.file.add_variable_attribute(variable, name, NcAttrValue::Chars(text))
    }

    /// The numbers and names of the blocks or sets of a kind. Gives the dimension that counts them.
    pub fn entries<'a, V>(
        &mut self,
        kind: &str,
        count: &'a str,
        entries: &[Entry<V>],
    ) -> Written<Axis<'a>> {
        let axis = (count, entries.len());
        if !entries.is_empty() {
            let numbers: Vec<_> = entries.iter().map(|entry| entry.number).collect();
            let variable = self.array(&format!("{kind}_prop1"), &[axis], &numbers)?;
            self.text(variable, "name", "ID".into())?;
            self.array(&format!("{kind}_status"), &[axis], &vec![1_i32; entries.len()])?;
            self.names(
                &format!("{kind}_names"),
                count,
                &entries.iter().map(|e| &*e.name).collect::<Vec<_>>(),
            )?;
        }
        Ok(axis)
    }
}
