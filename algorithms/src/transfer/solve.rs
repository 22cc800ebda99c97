//! Conjugate gradients on the target's mass matrix, across all parts.

use alloc::{vec, vec::Vec};

use meshloom_core::{Result, ensure, error};
use meshloom_parallel::{ExactSum, map_parts};

use super::{host::Vectors, matrix::Matrix, seams::Seams};

/// Scaled by its diagonal, a mass matrix has a condition number that depends on the element and
/// hardly on the mesh. Tens of steps are usual, and this many are allowed for each degree squared.
const MOST_ITERATIONS: usize = 1000;

/// The matrices of one target part. Rows of nodes that parts share hold only this part's cells.
pub(super) struct System {
    /// The target's basis functions against the source's.
    pub mixed: Matrix,
    /// The target's against themselves.
    pub mass: Matrix,
    /// The same over what the source leaves of the cells, unless the field is zero there.
    pub gap: Option<Matrix>,
    /// The integral of each of them.
    pub weights: Vec<f64>,
    /// Whether each node has a cell in which the field is partly zero, for want of a source.
    pub is_exposed: Vec<bool>,
}

/// The systems of the local target parts.
pub(super) struct Solver {
    pub systems: Vec<System>,
    /// Zero for a node that has no cell of positive measure.
    inverse_diagonal: Vectors,
    /// One over the number of copies, which counts each node once in a sum.
    shares: Vectors,
    most_iterations: usize,
}

/// Applies `change` to each number of `vectors`, with its part and node.
pub(super) fn update(vectors: &mut Vectors, change: impl Fn(&mut f64, usize, usize)) {
    for (part, vector) in vectors.iter_mut().enumerate() {
        vector.iter_mut().enumerate().for_each(|(node, value)| change(value, part, node));
    }
}

impl Solver {
    /// Collective, as are all its methods.
    pub fn new(seams: &Seams<'_>, systems: Vec<System>, degree: usize) -> Result<Self> {
        let on_diagonal = |row: usize, columns: &[u32], values: &[f64]| {
            columns.iter().position(|&column| column as usize == row).map_or(0.0, |i| values[i])
        };
        let mut inverse_diagonal = map_parts(&systems, |system| system.mass.map_rows(on_diagonal));
        let mut shares: Vectors = inverse_diagonal.iter().map(|d| vec![1.0; d.len()]).collect();
        for sums in [&mut inverse_diagonal, &mut shares] {
            seams.add(sums)?;
            update(sums, |sum, _, _| *sum = if *sum > 0.0 { 1.0 / *sum } else { 0.0 });
        }
        let most_iterations = MOST_ITERATIONS * degree.max(1).pow(2);
        Ok(Self { systems, inverse_diagonal, shares, most_iterations })
    }

    /// Whether a cell of the system has that node of that part.
    pub fn has_node(&self, part: usize, node: usize) -> bool {
        self.inverse_diagonal[part][node] > 0.0
    }

    /// The whole mass matrix times `x`.
    pub fn mass_times(&self, seams: &Seams<'_>, x: &Vectors) -> Result<Vectors> {
        let mut product = map_parts(self.systems.iter().zip(x), |(system, x)| system.mass.times(x));
        seams.add(&mut product).map(|()| product)
    }

    /// The sum of `term` of a part and node, over each node once.
    pub fn sum(&self, seams: &Seams<'_>, term: impl Fn(usize, usize) -> f64) -> Result<f64> {
        let mut sum = [ExactSum::new()];
        for (part, shares) in self.shares.iter().enumerate() {
            // Short plain sums lose little, and cost less than adding every term exactly.
            for (shares, first) in shares.chunks(32).zip((0..).step_by(32)) {
                sum[0]
                    .add(shares.iter().zip(first..).map(|(share, i)| share * term(part, i)).sum());
            }
        }
        seams.network.sum_exact(&mut sum).map(|()| sum[0].value())
    }

    /// The integral of each function times the `supplied` values, and times those `outside`.
    pub fn loads(
        &self,
        seams: &Seams<'_>,
        supplied: &Vectors,
        outside: &Vectors,
    ) -> Result<Vectors> {
        let mut loads =
            map_parts(self.systems.iter().zip(supplied).zip(outside), |((system, u), outside)| {
                let mut loads = system.mixed.times(u);
                let more = system.gap.iter().flat_map(|gap| gap.times(outside));
                loads.iter_mut().zip(more).for_each(|(load, more)| *load += more);
                loads
            });
        seams.add(&mut loads).map(|()| loads)
    }

    /// The integral of each function over the whole mesh.
    pub fn weights(&self, seams: &Seams<'_>) -> Result<Vectors> {
        let mut weights: Vec<_> = self.systems.iter().map(|s| s.weights.clone()).collect();
        seams.add(&mut weights).map(|()| weights)
    }

    /// The solution with each row of the mass matrix added up onto its diagonal.
    pub fn lumped(&self, seams: &Seams<'_>, mut loads: Vectors) -> Result<Vectors> {
        let weights = self.weights(seams)?;
        update(&mut loads, |x, p, i| {
            *x = if weights[p][i] > 0.0 { *x / weights[p][i] } else { 0.0 }
        });
        Ok(loads)
    }

    /// The solution for these loads, and the number of iterations it took.
    pub fn solve(&self, seams: &Seams<'_>, mut residual: Vectors) -> Result<(Vectors, usize)> {
        // Values are brought near one, so that their squares neither overflow nor vanish.
        let size = self.largest_step(seams, &residual)?;
        ensure!(
            size.is_finite(),
            Argument,
            "the values overflow, or one that the target keeps is not finite"
        );
        let unit = f64::from_bits(size.max(f64::MIN_POSITIVE).to_bits() & 0x7ff << 52);
        update(&mut residual, |r, _, _| *r /= unit);

        let mut x: Vectors = residual.iter().map(|r| vec![0.0; r.len()]).collect();
        let (mut direction, mut previous) = (x.clone(), f64::INFINITY);
        for iteration in 0..self.most_iterations {
            // The largest change that any node calls for: a norm would overlook small cells.
            if self.largest_step(seams, &residual)? <= 2.0 * f64::EPSILON {
                update(&mut x, |x, _, _| *x *= unit);
                return Ok((x, iteration));
            }
            let step = |p: usize, i: usize| self.inverse_diagonal[p][i] * residual[p][i];
            let energy = self.sum(seams, |p, i| residual[p][i] * step(p, i))?;
            update(&mut direction, |d, p, i| *d = step(p, i) + energy / previous * *d);
            let image = self.mass_times(seams, &direction)?;
            let length = energy / self.sum(seams, |p, i| direction[p][i] * image[p][i])?;
            update(&mut x, |x, p, i| *x += length * direction[p][i]);
            update(&mut residual, |r, p, i| *r -= length * image[p][i]);
            previous = energy;
        }
        Err(error!(
            Invalid,
            "the projection did not converge: the target has degenerate cells, or the values overflow"
        ))
    }

    /// Infinite if any is NaN.
    fn largest_step(&self, seams: &Seams<'_>, residual: &Vectors) -> Result<f64> {
        let pairs = residual.iter().flatten().zip(self.inverse_diagonal.iter().flatten());
        // Magnitudes are ordered as their bits are, with NaN above all.
        let bits = pairs.fold(0, |most, (r, inverse)| (r * inverse).abs().to_bits().max(most));
        seams.network.reduce(bits, u64::max).map(|bits| f64::from_bits(bits).min(f64::INFINITY))
    }
}
