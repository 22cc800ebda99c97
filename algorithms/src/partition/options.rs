//! How to partition, apart from the method.

use meshloom_core::Field;

/// Weights and strategy. By default every cell weighs 1 and the mesh is partitioned as a whole.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    pub(super) local: bool,
    pub(super) least_movement: bool,
    pub(super) weights: Option<Field<f64>>,
    pub(super) sizes: Option<Field<f64>>,
}

impl Options {
    /// Splits each part on its own, without communication, so the present boundaries and imbalance
    /// stay. Part `p` of `n` becomes those from `p * parts / n` on. The pieces are even only if `n`
    /// divides `parts`.
    #[must_use]
    pub fn local(self) -> Self {
        Self { local: true, ..self }
    }

    /// Renumbers the new parts so that as much as it can find stays where it is.
    #[must_use]
    pub fn least_movement(self) -> Self {
        Self { least_movement: true, ..self }
    }

    /// Weighs each cell by its value in a field, or by the average at its corners if the field
    /// lies on vertices. Values must be finite and not negative.
    ///
    /// A field of several components gives several weights, as for two physics that run in turn.
    /// METIS spreads each evenly, and Zoltan their sum. The geometric methods spread the sum within
    /// each region in which the same weights are not zero.
    #[must_use]
    pub fn weights(self, field: Field<f64>) -> Self {
        Self { weights: Some(field), ..self }
    }

    /// Balances the mesh that refinement to `sizes` will give: each cell's weight is multiplied by
    /// the number of regular cells with edges of that length that fill it, and at least 1. The
    /// field is read as for [`weights`](Self::weights), and must be scalar and positive.
    #[must_use]
    pub fn predictive(self, sizes: Field<f64>) -> Self {
        Self { sizes: Some(sizes), ..self }
    }
}
