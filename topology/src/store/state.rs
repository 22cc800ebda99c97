//! The word that each stored entity has.

use meshloom_core::{DiscreteModel, Shape};

/// An entity's position in the model, its shape and its flags.
#[derive(Clone, Copy, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct State(u32);

const CLASS: u32 = DiscreteModel::MAX_ENTITIES as u32 - 1;
const SHAPE_SHIFT: u32 = CLASS.count_ones();

impl State {
    /// It was given facing against the order of its vertices.
    pub const REVERSED: u32 = 1 << 26;
    /// It was removed. Slots are not reused, so its handle stays refused until renumbering.
    pub const DEAD: u32 = 1 << 27;
    /// An edge or face that is listed around its vertices, so that it is found without a cell.
    pub const LISTED: u32 = 1 << 28;
    /// An edge or face that a reduced topology must go on storing.
    pub const PINNED: u32 = 1 << 29;
    /// A side that has had more than two cells.
    pub const JUNCTION: u32 = 1 << 30;
    /// A vertex that the pass under way has seen. Vertices are never junctions.
    pub const SEEN: u32 = Self::JUNCTION;
    /// A vertex of a periodic image, which its global id does not find.
    pub const APART: u32 = 1 << 31;

    #[inline]
    pub fn new(shape: Shape, class: u32) -> Self {
        Self((shape as u32) << SHAPE_SHIFT | class)
    }

    #[inline]
    pub fn class(self) -> u32 {
        self.0 & CLASS
    }

    #[inline]
    pub fn set_class(&mut self, class: u32) {
        self.0 = self.0 & !CLASS | class;
    }

    #[inline]
    pub fn shape(self) -> Shape {
        Shape::ALL[(self.0 >> SHAPE_SHIFT & 7) as usize]
    }

    #[inline]
    pub fn is(self, flag: u32) -> bool {
        self.0 & flag != 0
    }

    #[inline]
    pub fn set(&mut self, flag: u32, on: bool) {
        self.0 = if on { self.0 | flag } else { self.0 & !flag };
    }

    /// What is true of the entity on any part: class, shape and direction.
    #[inline]
    pub fn portable(self) -> u32 {
        self.0 & (Self::DEAD - 1)
    }

    #[inline]
    pub fn from_portable(bits: u32) -> Self {
        Self(bits & (Self::DEAD - 1))
    }
}
