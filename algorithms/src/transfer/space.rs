//! The kind of a field, and its values as numbers.

use alloc::vec::Vec;

use meshloom_core::{
    Kind, Layout, Result,
    attached::{Column, Role, Schema},
    basis::Basis,
    ensure, error,
};

/// The functions that a field stands for, whatever its components. Nodes are numbered as a halo
/// has them: by kind, by slot, and then within the entity.
#[derive(Clone, Copy)]
pub(super) struct Space {
    pub basis: Basis,
    /// With one component.
    pub layout: Layout,
    /// How many nodes each kind of entity has room for.
    pub pattern: [usize; 4],
    pub is_label: bool,
}

impl Space {
    /// `basis` is the one that the mesh gives for `schema`.
    pub fn of(schema: &Schema, basis: Option<Basis>, dimension: usize) -> Result<Self> {
        let (name, is_label) = (&schema.name, schema.role == Role::DenseTag);
        let basis = basis.or(Basis::implied_by(schema.layout, dimension, false)).ok_or_else(|| {
            error!(
                Unsupported,
                "only a field on cells, on vertices or with a basis can be transferred, and {name:?} is none of those"
            )
        })?;
        ensure!(schema.layout.components() > 0, Argument, "the field has no components");
        let layout = schema.layout.vector(1);
        Ok(Self { basis, layout, pattern: layout.pattern(dimension), is_label })
    }

    /// Whether the values of both mean the same.
    pub fn is_like(&self, other: &Self) -> bool {
        let essence =
            |space: &Self| (space.pattern, space.basis.degree(), space.basis.is_continuous());
        essence(self) == essence(other)
    }
}

/// How the bytes of a column are read as numbers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coding {
    Double,
    Single,
    /// Unsigned integers of that many bytes, at most 4, which carry any bits unchanged.
    Words(usize),
}

impl Coding {
    /// For reals of that `size`.
    pub fn real(size: usize) -> Self {
        if size == size_of::<f32>() { Self::Single } else { Self::Double }
    }

    pub fn bits(schema: &Schema) -> Self {
        Self::Words(1 << schema.initial.len().trailing_zeros().min(2))
    }

    fn size(self) -> usize {
        match self {
            Self::Double => 8,
            Self::Single => 4,
            Self::Words(size) => size,
        }
    }

    /// How many numbers a node has.
    pub fn width(self, schema: &Schema) -> usize {
        schema.layout.components() * schema.initial.len() / self.size()
    }

    /// The numbers of each node together.
    pub fn read(self, column: &Column) -> Vec<f64> {
        let mut numbers = Vec::new();
        for bytes in Kind::ALL.map(|kind| column.bytes(kind)) {
            let word =
                |word: &[u8]| word.iter().rfold(0.0, |sum, &byte| 256.0 * sum + f64::from(byte));
            match self {
                Self::Double => {
                    numbers.extend(bytes.as_chunks().0.iter().map(|&b| f64::from_ne_bytes(b)))
                }
                Self::Single => {
                    numbers.extend(
                        bytes.as_chunks().0.iter().map(|&b| f64::from(f32::from_ne_bytes(b))),
                    );
                }
                Self::Words(size) => numbers.extend(bytes.chunks_exact(size).map(word)),
            }
        }
        numbers
    }

    /// Fills `bytes`, and returns the numbers that are left.
    pub fn write<'a>(self, bytes: &mut [u8], numbers: &'a [f64]) -> &'a [f64] {
        let (own, rest) = numbers.split_at(bytes.len() / self.size());
        for (place, &number) in bytes.chunks_exact_mut(self.size()).zip(own) {
            match self {
                Self::Double => place.copy_from_slice(&number.to_ne_bytes()),
                Self::Single => place.copy_from_slice(&(number as f32).to_ne_bytes()),
                Self::Words(size) => place.copy_from_slice(&(number as u32).to_le_bytes()[..size]),
            }
        }
        rest
    }
}
