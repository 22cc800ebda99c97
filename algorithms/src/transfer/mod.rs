//! Conservative transfer of fields between unrelated meshes, by Galerkin projection.

mod assemble;
mod bound;
pub(crate) mod conserve;
mod domain;
mod element;
mod host;
mod integrals;
mod layer;
mod matrix;
mod nodes;
mod options;
mod panel;
mod plan;
mod polynomials;
mod prepare;
mod probes;
mod products;
mod report;
mod sample;
mod seams;
mod setup;
mod side;
mod solve;
mod space;
mod terms;
mod zones;

use core::fmt;

use bytemuck::Pod;
use meshloom_core::{Field, Key, Kind, Result, Scalar, ensure};
use meshloom_parallel::{Communicator, Distributed};
use meshloom_topology::Topology;

use crate::supermesh::{Supermesh, Totals};
pub use element::Element;
use host::Host;
pub use options::{Options, Outside, Preserve};
use plan::Plan;
use prepare::Request;
pub use report::Report;
pub use sample::{Sample, Sampler};
use space::Coding;

/// The projection from one basis on a source to another on a target, prepared for any number of
/// fields. The result is the target's function nearest to the source's in the L2 norm, taking that
/// to be zero outside the source. Both have the same integral over the meshes' overlap. [`Options`]
/// has the other choices.
///
/// It holds for the meshes as they were: prepare another if [`has_moved`](Self::has_moved) says so.
/// Methods that return a `Result` are collective.
///
/// ```
/// # use meshloom_algorithms::{supermesh::Supermesh, transfer::Transfer};
/// # use meshloom_core::{Layout, Simplex, U2};
/// # use meshloom_parallel::{Distributed, Serial};
/// # use meshloom_topology::{BoxMesh, Full};
/// let mesh = |n| Distributed::new(Serial, BoxMesh::new(&[n, n]).build::<Full<Simplex<U2>>>()?);
/// let (mut source, mut target) = (mesh(5)?, mesh(3)?);
/// let from = source.add_field::<f64>("heat", Layout::cells())?;
/// let to = target.add_field::<f64>("heat", Layout::vertices())?;
/// for part in source.parts_mut() {
///     part.values_mut(from, 2)?[0] = 50.0;
/// }
///
/// let transfer = Transfer::new(&Supermesh::find(&source, &target)?, from, to)?;
/// let report = transfer.apply(&source, from, &mut target, to)?;
/// assert!((report.target_integral[0] - 1.0).abs() < 1e-14);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
pub struct Transfer {
    plan: Plan,
}

impl Transfer {
    /// Intersects the cells and assembles the matrices, for all fields that have the bases of `from`
    /// on the source and `to` on the target.
    ///
    /// A label is never averaged. From cells to cells it moves by largest overlap, and otherwise
    /// each node takes that of the nearest node of the cell that it lies in.
    pub fn new<S: Topology, T: Topology, C: Communicator, U, V>(
        supermesh: &Supermesh<'_, S, T, C>,
        from: Field<U>,
        to: Field<V>,
    ) -> Result<Self> {
        Self::new_with(supermesh, from, to, &Options::default())
    }

    /// [`new`](Self::new), with other than the default options.
    pub fn new_with<S: Topology, T: Topology, C: Communicator, U, V>(
        supermesh: &Supermesh<'_, S, T, C>,
        from: Field<U>,
        to: Field<V>,
        options: &Options,
    ) -> Result<Self> {
        let (meshes, fields) =
            ([supermesh.source as &dyn Host, supermesh.target], [from.column(), to.column()]);
        Request { meshes, fields, options }.project(&supermesh.pairs).map(|plan| Self { plan })
    }

    /// Gives each node of the target the source's value at its position. It needs no supermesh and
    /// follows curved cells, but does not conserve.
    pub fn interpolation<S: Topology, T: Topology, C: Communicator, U, V>(
        source: &Distributed<S, C>,
        from: Field<U>,
        target: &Distributed<T, C>,
        to: Field<V>,
        options: &Options,
    ) -> Result<Self> {
        let (meshes, fields) = ([source as &dyn Host, target], [from.column(), to.column()]);
        Request { meshes, fields, options }.interpolate().map(|plan| Self { plan })
    }

    /// The overlaps that it is made of. An interpolation has none.
    pub fn totals(&self) -> Totals {
        self.plan.totals
    }

    /// The measure of the target that lies outside the source, or outside its own material or
    /// group there. An interpolation does not measure it.
    pub fn uncovered(&self) -> f64 {
        self.plan.uncovered
    }

    /// How far the farthest node lies outside the source, if values were looked up for any there:
    /// by an interpolation, or for [`Outside::Nearest`].
    pub fn farthest_outside(&self) -> Option<f64> {
        let probes = self.plan.layers.iter().flat_map(|layer| &layer.probes);
        probes.filter_map(|probes| probes.farthest).reduce(f64::max)
    }

    /// Whether a position in either mesh has changed since it was prepared. It still applies then,
    /// as if the meshes were where they used to be.
    pub fn has_moved<S: Topology, T: Topology, C: Communicator>(
        &self,
        source: &Distributed<S, C>,
        target: &Distributed<T, C>,
    ) -> Result<bool> {
        let [from, to] = &self.plan.sides;
        from.check_mesh(source)?;
        to.check_mesh(target)?;
        Ok(from.stamp.has_moved(source)? || to.stamp.has_moved(target)?)
    }

    /// Overwrites `to`, on ghosts too, with the projection of `from`. The two need the same number
    /// of components. Each part's own copies of `from` are read, so synchronize them first.
    pub fn apply<S: Topology, T: Topology, C: Communicator, U: Scalar, V: Scalar>(
        &self,
        source: &Distributed<S, C>,
        from: Field<U>,
        target: &mut Distributed<T, C>,
        to: Field<V>,
    ) -> Result<Report> {
        self.run(
            (source, from),
            (target, to),
            [size_of::<U>(), size_of::<V>()].map(Coding::real),
            false,
        )
    }

    /// Like [`apply`](Self::apply) and as conservative, but no value of a component ends above the
    /// greatest or below the least of the source's values nearby. Where the target is not covered,
    /// the value outside counts as one of them. A source of fewer dimensions keeps its sign instead.
    pub fn apply_bounded<S: Topology, T: Topology, C: Communicator, U: Scalar, V: Scalar>(
        &self,
        source: &Distributed<S, C>,
        from: Field<U>,
        target: &mut Distributed<T, C>,
        to: Field<V>,
    ) -> Result<Report> {
        self.run(
            (source, from),
            (target, to),
            [size_of::<U>(), size_of::<V>()].map(Coding::real),
            true,
        )
    }

    /// [`apply`](Self::apply) for labels of any type, such as integers. Both need the same.
    pub fn apply_label<S: Topology, T: Topology, C: Communicator, V: Pod>(
        &self,
        source: &Distributed<S, C>,
        from: Field<V>,
        target: &mut Distributed<T, C>,
        to: Field<V>,
    ) -> Result<()> {
        let schemas = Host::schema(source, from.column())
            .and_then(|from| Ok((from.0, Host::schema(target, to.column())?.0)));
        let (given, wanted) = target.network().agree(schemas)?;
        ensure!(given.value == wanted.value, Argument, "the two labels hold different types");
        let coding = Coding::bits(given);
        self.run((source, from), (target, to), [coding; 2], false).map(drop)
    }

    fn run<S: Topology, T: Topology, C: Communicator, U, V: Pod>(
        &self,
        (source, from): (&Distributed<S, C>, Field<U>),
        (target, to): (&mut Distributed<T, C>, Field<V>),
        codings: [Coding; 2],
        is_bounded: bool,
    ) -> Result<Report> {
        let fields = [(from.column(), codings[0]), (to.column(), codings[1])];
        let (values, report) = self.plan.apply([source, &*target], fields, is_bounded)?;
        let pattern = self.plan.sides[1].space.pattern;
        for (part, numbers) in target.parts_mut().zip(&values.parts) {
            let mut numbers = &numbers[..];
            for kind in Kind::ALL.into_iter().filter(|&kind| pattern[kind as usize] > 0) {
                let own = part.values_mut(to, kind.dimension(T::DIMENSION))?;
                numbers = codings[1].write(bytemuck::cast_slice_mut(own), numbers);
            }
        }
        if target.ghost_rule().is_some() {
            target.synchronize(to)?;
        }
        Ok(report)
    }

    /// Visits the rows of the mixed mass matrix that this rank's parts contribute to: a node of the
    /// target, some nodes of the source, and the integrals of the products of their functions.
    ///
    /// A node that parts share comes once from each. Entries of the same row and column add up.
    /// Nodes are named by their entities, so bases with several on one are refused.
    pub fn for_each_row<S: Topology, T: Topology, C: Communicator>(
        &self,
        source: &Distributed<S, C>,
        target: &Distributed<T, C>,
        mut visit: impl FnMut(Key, &[Key], &[f64]),
    ) -> Result<()> {
        self.plan.for_each_row([source, target], &mut visit)
    }
}

impl fmt::Debug for Transfer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [from, to] = self.plan.sides.each_ref().map(|side| side.space.basis);
        write!(f, "Transfer({from} to {to}, {:?})", self.totals())
    }
}
