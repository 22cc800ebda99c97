//! Refinement: of every cell, or by bisecting the edges that a size field finds too long.
//!
//! It goes in rounds that halve each edge at most once. A round settles which entities get a new
//! vertex and what its id is; then each part builds its successor alone, from reference patterns.
//! The original parts are kept until the end, so a failure loses nothing.

mod children;
mod division;
mod forecast;
mod ids;
mod inherit;
mod interpolate;
mod links;
mod marks;
mod meeting;
mod pattern;
mod rounds;
mod size;
mod skeleton;
mod stacks;
mod stencil;
mod table;

use core::fmt;

use meshloom_core::{Field, GeometricModel, Result};
use meshloom_parallel::{Communicator, Distributed};
use meshloom_topology::Topology;

use crate::{sealed::Sealed, without_ghosts};
use rounds::Rounds;

/// What to refine, and how.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Refinement<'a> {
    goal: Goal,
    model: Option<&'a dyn GeometricModel>,
    cell_limit: u64,
    balanced: bool,
}

#[derive(Clone, Copy, Debug)]
enum Goal {
    Uniform(usize),
    Size(Field<f64>),
}

impl<'a> Refinement<'a> {
    /// Halves every edge, that many `times`.
    pub fn uniform(times: usize) -> Self {
        Self { goal: Goal::Uniform(times), model: None, cell_limit: u64::MAX, balanced: false }
    }

    /// Bisects edges until none is longer than `size`, a scalar field on cells or on vertices.
    /// Infinity asks for nothing. Prisms, quadrilaterals and hexahedra are cut right through, so
    /// that layers stay layers; pyramids are refused.
    pub fn to_size(size: Field<f64>) -> Self {
        Self { goal: Goal::Size(size), ..Self::uniform(0) }
    }

    /// Moves each new vertex to the [closest point](GeometricModel::closest_point) of the model
    /// entity that it lies on. A move that turns a cell inside out is an error.
    #[must_use]
    pub fn snap_to(self, model: &'a dyn GeometricModel) -> Self {
        Self { model: Some(model), ..self }
    }

    /// Refuses to give the whole mesh more than `cells` cells.
    #[must_use]
    pub fn cell_limit(self, cells: u64) -> Self {
        Self { cell_limit: cells, ..self }
    }

    /// Moves cells between the parts before dividing them, so that the result is balanced.
    #[must_use]
    pub fn balanced(self) -> Self {
        Self { balanced: true, ..self }
    }
}

impl fmt::Debug for Refinement<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Refinement")
            .field("goal", &self.goal)
            .field("snaps", &self.model.is_some())
            .field("cell_limit", &self.cell_limit)
            .field("balanced", &self.balanced)
            .finish()
    }
}

/// What a refinement did to the whole mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refined {
    /// How many cells there were.
    pub cells_before: u64,
    /// How many there are.
    pub cells: u64,
    /// How many times the parts were rebuilt. If it is zero, nothing has changed.
    pub rounds: usize,
}

/// Refining a mesh.
pub trait Refine: Sealed {
    /// Refines the mesh, which stays conforming within and across parts. The result, global ids
    /// included, does not depend on the partition. After an error the mesh is as it was.
    ///
    /// Children keep the classification, tags and sets of their parents, fields of `f32` and `f64`
    /// are interpolated, periodic matches are refined alike and ghosts are brought back. Handles
    /// change. The [`Key`](meshloom_core::Key) of a divided cell passes to one of its children,
    /// while that of a divided edge or face names nothing.
    ///
    /// ```
    /// # use meshloom_algorithms::refine::{Refine, Refinement};
    /// # use meshloom_core::{Layout, Simplex, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[2, 2]).build::<Full<Simplex<U2>>>()?)?;
    /// assert_eq!(mesh.refine(Refinement::uniform(1))?.cells, 32);
    ///
    /// let size = mesh.add_field::<f64>("size", Layout::cells())?;
    /// for part in mesh.parts_mut() {
    ///     part.values_mut(size, 2)?.fill(0.1);
    /// }
    /// mesh.refine(Refinement::to_size(size).cell_limit(1_000_000))?;
    /// let part = &mesh.parts()[0];
    /// assert!(part.entities(1).all(|edge| part.measure(edge) <= 0.1));
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn refine(&mut self, refinement: Refinement) -> Result<Refined>;
}

impl<T: Topology, C: Communicator> Refine for Distributed<T, C> {
    fn refine(&mut self, refinement: Refinement) -> Result<Refined> {
        let mut rounds = Rounds::check(self, refinement)?;
        without_ghosts(self, |mesh| rounds.run(mesh).inspect_err(|_| rounds.undo(mesh)))
    }
}
