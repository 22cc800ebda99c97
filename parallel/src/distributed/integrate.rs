//! Integrals over the whole mesh.

use meshloom_core::basis::{ByShape, Rule};
use meshloom_core::vector::Vector;
use meshloom_core::{Field, Result, Scalar};
use meshloom_topology::Topology;

use super::Distributed;
use crate::{Communicator, ExactSum, Part};

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// The integral over all cells, curved or straight, of a function of position and of the
    /// components that `field` has there: a mass, say, or the square of an error. It uses a
    /// quadrature rule of that `degree`, and its bits do not depend on the partition.
    pub fn integrate<V: Scalar>(
        &self,
        field: Field<V>,
        degree: usize,
        mut integrand: impl FnMut(Vector, &[f64]) -> f64,
    ) -> Result<f64> {
        self.agreed_schema(field.column(), "the field to integrate")?;
        self.network().same(&degree, "the degree of the rule")?;
        self.template.evaluator(field)?;
        let (mut sum, mut rules) = ([ExactSum::default()], ByShape::default());
        let add = |part: &Part<T>| {
            let (mut maps, mut field) = (part.cell_maps(), part.evaluator(field)?);
            for cell in part.owned_cells() {
                let (shape, map) = (part.shape(cell), maps.of(cell)?);
                let rule = rules.get_or_make(shape, || Rule::new(shape, degree))?;
                for (&point, weight) in rule.points().iter().zip(rule.weights()) {
                    let value = integrand(map.position(point), field.value(cell, point)?);
                    sum[0].add(weight * map.jacobian(point).measure() * value);
                }
            }
            Ok(())
        };
        self.network().agree(self.parts.iter().try_for_each(add))?;
        self.network().sum_exact(&mut sum).map(|()| sum[0].value())
    }
}
