//! What a metric is made from, and its limits.

use alloc::vec::Vec;

use meshloom_core::{Field, Result, ensure};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    Uniform(f64),
    Field(Field<f64>),
    Implied,
    Hessian(Field<f64>, u64),
}

/// How [`add_metric`](super::Metrics::add_metric) makes a metric: from one source, then
/// intersected with other fields, limited and graded.
#[derive(Clone, Debug, PartialEq)]
pub struct Sizing {
    pub(super) source: Source,
    pub(super) others: Vec<Field<f64>>,
    pub(super) min_size: f64,
    pub(super) max_size: f64,
    pub(super) max_stretch: f64,
    pub(super) gradation: f64,
}

impl Sizing {
    const fn from(source: Source) -> Self {
        const NONE: f64 = f64::INFINITY;
        let others = Vec::new();
        Self { source, others, min_size: 0.0, max_size: NONE, max_stretch: NONE, gradation: NONE }
    }

    /// One `size` everywhere.
    pub const fn uniform(size: f64) -> Self {
        Self::from(Source::Uniform(size))
    }

    /// A field on vertices or cells that has sizes, such as those of an estimate, or
    /// [tensors](super::Metric::from_components).
    pub const fn field(field: Field<f64>) -> Self {
        Self::from(Source::Field(field))
    }

    /// The metric in which the cells have edges of length one already, as nearly as one tensor at
    /// each vertex allows.
    pub const fn implied() -> Self {
        Self::from(Source::Implied)
    }

    /// The metric in which about that many `cells` interpolate `field` linearly with the least
    /// error in L2. The count allows for the other options, as far as they leave room for it.
    ///
    /// The field is linear or quadratic. The errors of several components are added.
    pub const fn hessian(field: Field<f64>, cells: u64) -> Self {
        Self::from(Source::Hessian(field, cells))
    }

    /// Also keeps within the sizes of another [field](Self::field). It can be repeated.
    #[must_use]
    pub fn intersect(mut self, other: Field<f64>) -> Self {
        self.others.push(other);
        self
    }

    /// Asks for no size below this, in any direction.
    #[must_use]
    pub fn min_size(self, size: f64) -> Self {
        Self { min_size: size, ..self }
    }

    /// Asks for no size above this, in any direction.
    #[must_use]
    pub fn max_size(self, size: f64) -> Self {
        Self { max_size: size, ..self }
    }

    /// Shortens the sizes at each vertex to at most `ratio` times the smallest there. One makes the
    /// metric isotropic.
    #[must_use]
    pub fn max_stretch(self, ratio: f64) -> Self {
        Self { max_stretch: ratio, ..self }
    }

    /// Shortens sizes until they grow by at most `ratio` from one edge of the adapted mesh to the
    /// next, across parts and periodic matches. From 1.3 to 2 is usual.
    #[must_use]
    pub fn gradation(self, ratio: f64) -> Self {
        Self { gradation: ratio, ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let Self { min_size, max_size, max_stretch, gradation, .. } = *self;
        let valid = min_size >= 0.0 && min_size.is_finite();
        ensure!(valid, Argument, "the least size must be zero or more, not {min_size}");
        ensure!(max_size > 0.0, Argument, "the greatest size must be positive, not {max_size}");
        let ordered = min_size <= max_size;
        ensure!(ordered, Argument, "the least size, {min_size}, is above the greatest, {max_size}");
        ensure!(max_stretch >= 1.0, Argument, "the stretch must be 1 or more, not {max_stretch}");
        ensure!(gradation > 1.0, Argument, "the gradation must be above 1, not {gradation}");
        let no_cells = matches!(self.source, Source::Hessian(_, 0));
        ensure!(!no_cells, Argument, "a metric cannot be scaled to no cells");
        Ok(())
    }

    /// For ranks to compare. They compare the names of the fields as they read them.
    pub(super) fn summary(&self) -> (u8, usize, [f64; 5]) {
        let (source, number) = match self.source {
            Source::Uniform(size) => (0, size),
            Source::Field(_) => (1, 0.0),
            Source::Implied => (2, 0.0),
            Source::Hessian(_, cells) => (3, cells as f64),
        };
        let numbers = [number, self.min_size, self.max_size, self.max_stretch, self.gradation];
        (source, self.others.len(), numbers)
    }
}
