//! How to partition, apart from the method.

use meshloom_core::{Field, Kind, Result, attached::Attached, ensure};
use meshloom_parallel::Network;

use super::weights;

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

    /// Collective. `columns` are those of a mesh whose cells have `dimension`. Returns how many
    /// weights a cell has.
    pub(super) fn check(
        &self,
        net: Network,
        columns: &Attached,
        dimension: usize,
        needs_graph: bool,
    ) -> Result<usize> {
        let name = |field: Option<_>| field.map(|f| weights::name_in(columns, f)).transpose();
        let names = net.agree(name(self.weights).and_then(|a| Ok((a, name(self.sizes)?))))?;
        let flags = [self.local, self.least_movement, needs_graph];
        net.same(&(flags, names), "the method and options of the partition")?;
        let components = |field: Option<_>| {
            let sampled = field.map(|f| weights::sampled_kind(columns, dimension, f, Kind::Cell));
            sampled.transpose().map(|sampled| sampled.map_or(1, |sampled| sampled.1))
        };
        let scalar = components(self.sizes)? == 1;
        ensure!(
            scalar,
            Argument,
            "the field of sizes must have one value on each cell or on each vertex"
        );
        components(self.weights)
    }
}
