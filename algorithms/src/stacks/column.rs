//! Columns: the runs of cells from a side on the wall through one opposite side after another.

use alloc::vec::Vec;

use meshloom_core::{Cell, Entity, Pack, Reader, Result};

pub(super) struct Rules {
    /// Whether each model entity is a wall. Without it, the boundary is.
    pub classes: Option<Vec<bool>>,
    pub layers: u64,
}

/// Where columns cross, the least goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Column {
    /// Height over width of the first cell, coarsely, so that rounding errors decide nothing.
    pub aspect: u32,
    pub side: u8,
    /// The id and the part of the first cell.
    pub base: u64,
    pub home: usize,
}

impl Pack for Column {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.aspect, self.side, self.base, self.home).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (aspect, side, base, home) = input.read()?;
        Ok(Self { aspect, side, base, home })
    }
}

/// A column entering a cell.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub column: Column,
    pub layer: u64,
    pub cell: Cell,
    pub through: Entity,
}
