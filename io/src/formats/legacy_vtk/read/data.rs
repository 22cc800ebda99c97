//! The arrays on points, on cells and on the whole mesh.

use meshloom_core::{Result, ensure, error};

use super::Parser;
use crate::{
    contents::{MeshData, column::Number},
    formats::vtk::arrays::Array,
    limits::MOST_COLUMNS,
    read::scan::{Encoding, Scanner},
};

impl Parser<'_> {
    pub(super) fn attribute(&mut self, keyword: &str) -> Result<()> {
        let fixed = match keyword {
            "vectors" | "normals" => 3,
            "tensors" => 9,
            "tensors6" => 6,
            "global_ids" | "pedigree_ids" | "edge_flags" => 1,
            "scalars" | "color_scalars" | "lookup_table" | "texture_coordinates" => 0,
            _ => return Err(self.input.0.expected("a keyword", keyword.as_ref())),
        };
        let rows = self
            .section
            .ok_or_else(|| error!(Format, "POINT_DATA or CELL_DATA must come first"))?
            .1;
        let (name, colour) =
            (self.input.name(), if self.input.is_binary() { "unsigned_char" } else { "float" });
        let (kind, width) = match keyword {
            "scalars" => (self.input.keyword(), self.scalar_width()?),
            "color_scalars" => (colour.into(), self.input.count()?),
            "lookup_table" => {
                let size = self.input.count()?;
                return self.input.array(colour, size, 4).map(drop);
            }
            "texture_coordinates" => {
                let width = self.input.count()?;
                (self.input.keyword(), width)
            }
            _ => (self.input.keyword(), fixed),
        };
        let mut array = self.input.array(&kind, rows, width)?;
        if let (Some(array), "color_scalars", true) = (&mut array, keyword, self.input.is_binary())
        {
            // Text has colours from 0 to 1.
            array.bytes = array
                .bytes
                .iter()
                .flat_map(|&byte| (f32::from(byte) / 255.0).to_le_bytes())
                .collect();
            array.number = Number::F32;
        }
        self.add(name, array)
    }

    /// The end of the line of `SCALARS`, and the line of its table of colours.
    fn scalar_width(&mut self) -> Result<usize> {
        let stated = !Scanner::new(self.input.0.rest(), Encoding::Text).line().is_empty();
        let width = if stated { self.input.count()? } else { 1 };
        if self.input.takes("lookup_table") {
            self.input.0.word();
        }
        Ok(width)
    }

    pub(super) fn field(&mut self) -> Result<()> {
        self.input.0.word();
        for _ in 0..self.input.count()? {
            let name = self.input.name();
            if name != "NULL_ARRAY" {
                let (width, rows, kind) =
                    (self.input.count()?, self.input.count()?, self.input.keyword());
                let array = self.input.array(&kind, rows, width)?;
                self.add(name, array)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, name: String, array: Option<Array>) -> Result<()> {
        let count = self.data[0].len() + self.data[1].len() + self.about.mesh_data.len();
        ensure!(
            count < MOST_COLUMNS,
            Overflow,
            "the file has more than {MOST_COLUMNS} arrays of data"
        );
        match (array, self.section) {
            (None, _) => self
                .about
                .notice(format!("the array {name:?} does not hold numbers and was left out")),
            (Some(array), Some((place, _))) => self.data[place].push((name, array)),
            (Some(Array { number, width, bytes }), None) => {
                self.about.mesh_data.push(MeshData { name, number: Some(number), width, bytes });
            }
        }
        Ok(())
    }
}
