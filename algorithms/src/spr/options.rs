//! What is asked of an estimate, and what it gives.

use alloc::{string::String, vec::Vec};

use meshloom_core::{Field, Result, ensure};

use super::space::Periodicity;

/// How [`estimate`](super::Estimate::estimate) works, and what it aims for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimation<'a> {
    pub(super) target: f64,
    /// Whether the target is a share of the present error, rather than of the gradient.
    pub(super) reduces: bool,
    pub(super) ghosts: bool,
    pub(super) names: [&'a str; 3],
    pub(super) min_size: f64,
    pub(super) mean_edges: bool,
    pub(super) by_material: bool,
    pub(super) periodicity: Periodicity,
}

impl<'a> Estimation<'a> {
    /// Finds the sizes at which the [relative error](Estimated::relative_error) would be `target`.
    pub const fn target(target: f64) -> Self {
        Self {
            target,
            reduces: false,
            ghosts: false,
            names: ["recovered_gradient", "error", "size"],
            min_size: 0.0,
            mean_edges: false,
            by_material: false,
            periodicity: Periodicity::Ignored,
        }
    }

    /// Finds the sizes at which the error would be `share` of what it is. Steps of an adaptive loop
    /// that ask for a modest share waste fewer cells than one leap to the final target.
    pub const fn reduction(share: f64) -> Self {
        Self { reduces: true, ..Self::target(share) }
    }

    /// Completes patches with a layer of ghosts, rather than by sending samples to their owners.
    /// The results are the same. Unless the mesh has such a layer, it gets one for the time being,
    /// which makes any [`Halo`](meshloom_parallel::Halo) stale.
    #[must_use]
    pub const fn with_ghosts(self) -> Self {
        Self { ghosts: true, ..self }
    }

    /// Names the fields of the result, which are otherwise `recovered_gradient`, `error` and
    /// `size`. Fields that are there already are overwritten, if their layout fits.
    #[must_use]
    pub const fn named(self, gradient: &'a str, error: &'a str, size: &'a str) -> Self {
        Self { names: [gradient, error, size], ..self }
    }

    /// Asks for no size below `size`. At a singularity or a shock the error falls slowly or not at
    /// all, and each round of refinement would otherwise ask for smaller cells there.
    #[must_use]
    pub const fn min_size(self, size: f64) -> Self {
        Self { min_size: size, ..self }
    }

    /// Gives sizes for the mean edge of each cell, which is what adaptation aims at. Refinement bounds
    /// the longest edge, and with sizes for that, adaptation settles at about 1.3 times the target.
    #[must_use]
    pub const fn for_adaptation(self) -> Self {
        Self { mean_edges: true, ..self }
    }

    /// Keeps each patch to the cells of one model entity, so that a true jump of the gradient
    /// between materials does not count as error. The recovered gradient then jumps too, and is a
    /// discontinuous field.
    #[must_use]
    pub const fn by_material(self) -> Self {
        Self { by_material: true, ..self }
    }

    /// Lets patches cross periodic matches. The field's components are taken to cross as they are,
    /// or with a constant added.
    #[must_use]
    pub const fn periodic(self) -> Self {
        Self { periodicity: Periodicity::Scalars, ..self }
    }

    /// As [`periodic`](Self::periodic), but the field is a Cartesian vector, which turns with the
    /// match's transform.
    #[must_use]
    pub const fn periodic_vectors(self) -> Self {
        Self { periodicity: Periodicity::Vectors, ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let Self { target, min_size, names: [a, b, c], .. } = *self;
        let positive = target > 0.0 && target.is_finite();
        ensure!(positive, Argument, "the target error must be a positive number, not {target}");
        let valid = min_size >= 0.0 && min_size.is_finite();
        ensure!(valid, Argument, "the least size must be zero or more, not {min_size}");
        let distinct = a != b && b != c && a != c && !self.names.contains(&"");
        ensure!(distinct, Argument, "an estimate needs three names, not {:?}", self.names);
        Ok(())
    }

    /// All of it, for ranks to compare.
    pub(super) fn summary(&self) -> ([f64; 2], [bool; 4], u8, Vec<String>) {
        let flags = [self.reduces, self.ghosts, self.mean_edges, self.by_material];
        (
            [self.target, self.min_size],
            flags,
            self.periodicity as u8,
            self.names.map(String::from).into(),
        )
    }
}

/// The result of an estimate, the same on all ranks. Norms are L2 norms, over all components.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimated {
    /// The recovered gradient, on the nodes of the field: for each of its components, a derivative
    /// along each axis of the space. [By material](Estimation::by_material), each cell has those
    /// nodes for itself.
    pub gradient: Field<f64>,
    /// On each cell, the norm of the recovered gradient less the field's own.
    pub error: Field<f64>,
    /// On each cell, the length that its longest (or [mean](Estimation::for_adaptation)) edge should have. It is at most the diagonal of the
    /// box around the mesh, unless the [least size](Estimation::min_size) is more.
    pub size: Field<f64>,
    /// The norm of the error over the whole mesh.
    pub total_error: f64,
    /// The norm of the recovered gradient over the whole mesh.
    pub norm: f64,
}

impl Estimated {
    /// The total error over the norm of the gradient; zero for a constant field.
    pub fn relative_error(&self) -> f64 {
        if self.total_error == 0.0 { 0.0 } else { self.total_error / self.norm }
    }
}
