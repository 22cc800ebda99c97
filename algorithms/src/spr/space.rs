//! The kind of field that is recovered, and what its patches may cross.

use meshloom_core::basis::Basis;
use meshloom_core::{Layout, Shape};

/// What patches do at periodic matches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Periodicity {
    Ignored,
    Scalars,
    /// The components turn with the match's transform.
    Vectors,
}

#[derive(Clone, Copy)]
pub(super) struct Space {
    /// Continuous, of degree 1 or 2, so that an entity has at most one node: at its middle.
    pub basis: Basis,
    pub layout: Layout,
    /// That of the cells' maps.
    pub geometry: Basis,
    /// A bit for each shape that the whole mesh has.
    pub shape_bits: u8,
    /// Of the cells, and of the space around them.
    pub dimension: usize,
    pub axes: usize,
    /// The share of a value by which rounding may have set it apart from an equal one.
    pub rounding: f64,
    pub by_material: bool,
    pub periodicity: Periodicity,
}

impl Space {
    pub fn degree(&self) -> usize {
        self.basis.degree()
    }

    pub fn components(&self) -> usize {
        self.layout.components()
    }

    /// How many numbers a gradient is.
    pub fn width(&self) -> usize {
        self.components() * self.axes
    }

    /// How many numbers a sample is: a position and the gradient there.
    pub fn sample_length(&self) -> usize {
        3 + self.width()
    }

    pub fn is_curved(&self) -> bool {
        self.geometry.degree() > 1
    }

    /// Those of the cells.
    pub fn shapes(&self) -> impl Iterator<Item = Shape> + use<> {
        let Self { shape_bits, dimension, .. } = *self;
        let all = Shape::ALL.iter().copied();
        all.filter(move |&shape| {
            shape_bits >> shape as u8 & 1 == 1 && shape.dimension() == dimension
        })
    }
}
