//! Which ghosts a mesh is to have.

use alloc::vec::Vec;

use meshloom_core::{Pack, Reader, Result};

const SIDES: usize = usize::MAX;

/// Layers of ghosts.
///
/// Layer 0 of a part is its own entities of the ghosts' dimension. Layer k is every such entity of
/// the whole mesh that is in no earlier layer and shares a *bridge* with one. A part receives
/// layers 1 and up with their closure, once each, whichever parts they come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ghosts {
    /// How many layers.
    #[doc(hidden)]
    pub layers: usize,
    /// The dimension of the bridges, below that of the ghosts.
    #[doc(hidden)]
    pub bridge: usize,
    /// The dimension of the ghosts; none for cells.
    #[doc(hidden)]
    pub dimension: Option<usize>,
    /// Whether layers cross periodic boundaries.
    #[doc(hidden)]
    pub periodic: bool,
}

impl Ghosts {
    /// That many layers of cells, through vertices.
    pub const fn layers(layers: usize) -> Self {
        Self { layers, bridge: 0, dimension: None, periodic: false }
    }

    /// Bridges are entities of that dimension.
    #[must_use]
    pub const fn through(self, bridge: usize) -> Self {
        Self { bridge, ..self }
    }

    /// Bridges are vertices.
    #[must_use]
    pub const fn through_vertices(self) -> Self {
        self.through(0)
    }

    /// Bridges are one dimension below the ghosts, as finite volumes need.
    #[must_use]
    pub const fn through_sides(self) -> Self {
        self.through(SIDES)
    }

    /// Ghosts are entities of that dimension rather than cells.
    #[must_use]
    pub const fn of_dimension(self, dimension: usize) -> Self {
        Self { dimension: Some(dimension), ..self }
    }

    /// Matched bridges count as one, so layers cross periodic boundaries, even to the same part.
    /// A part then gets an entity once for each image of the mesh that it is reached in, and
    /// [`ghost_transform`](crate::Part::ghost_transform) places it. Layers may reach 1,024 images,
    /// and may number more than 1,000 only if the images close up, as those of a sector do.
    #[must_use]
    pub const fn periodic(self) -> Self {
        Self { periodic: true, ..self }
    }

    /// With the dimension of the bridges spelled out.
    #[doc(hidden)]
    pub fn settled(self, cell_dimension: usize) -> Self {
        let sides = self.dimension.unwrap_or(cell_dimension).saturating_sub(1);
        if self.bridge == SIDES { self.through(sides) } else { self }
    }
}

impl Pack for Ghosts {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.layers, self.bridge, self.dimension, self.periodic).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (layers, bridge, dimension, periodic) = input.read()?;
        Ok(Self { layers, bridge, dimension, periodic })
    }
}

/// What a mesh remembers, to bring its ghosts back after a change.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GhostRule {
    Layers(Ghosts),
    /// The destinations are attached to the entities, and travel with them.
    Plan,
}
