//! What a file holds, in the few facts that choose a type of mesh.

use meshloom_core::{Pack, Reader, Result, Shape};

use crate::contents::Contents;

/// What every rank knows of a file.
#[derive(Clone, Debug)]
pub(crate) struct Summary {
    pub dimension: usize,
    pub space_dimension: usize,
    pub shapes: Vec<Shape>,
    pub part_count: usize,
    pub notices: Vec<String>,
}

impl Summary {
    pub fn of(contents: &Contents) -> Self {
        let dimension = contents.dimension();
        let used = |axis: usize| contents.points.iter().any(|point| point[axis] != 0.0);
        Self {
            dimension,
            space_dimension: (dimension..3)
                .rfind(|&axis| used(axis))
                .map_or(dimension, |axis| axis + 1),
            shapes: shapes_in(shape_bits(contents.elements[dimension].shapes.iter().copied())),
            part_count: contents.part_count.max(1),
            notices: contents.notices.clone(),
        }
    }
}

/// A set of shapes as one bit each.
pub(crate) fn shape_bits(shapes: impl Iterator<Item = Shape>) -> u8 {
    shapes.fold(0, |bits, shape| bits | 1 << shape as u8)
}

pub(crate) fn shapes_in(bits: u8) -> Vec<Shape> {
    Shape::with_bits(bits).collect()
}

impl Pack for Summary {
    fn pack(&self, out: &mut Vec<u8>) {
        let shapes = shape_bits(self.shapes.iter().copied());
        (self.dimension, self.space_dimension, shapes, self.part_count).pack(out);
        self.notices.pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (dimension, space_dimension, shapes, part_count) = input.read()?;
        Ok(Self {
            dimension,
            space_dimension,
            shapes: shapes_in(shapes),
            part_count,
            notices: input.read()?,
        })
    }
}
