//! Conservative transfer of fields between unrelated meshes, by Galerkin projection.

mod assemble;
pub(crate) mod basis;
mod bound;
mod element;
mod matrix;
pub(crate) mod nodes;
mod projection;
mod sample;
mod seams;
mod side;
mod solve;

use alloc::vec::Vec;
use core::fmt;

use meshloom_core::{Field, Key, Result, Scalar, ensure};
use meshloom_parallel::{Communicator, Distributed, Halo, Unknowns, map_parts};
use meshloom_topology::Topology;

use crate::supermesh::{Supermesh, Totals};
pub use element::Element;
use projection::Projection;
pub use sample::{Sample, Sampler};
use seams::with_seams;
use side::Side;

/// The projection from one [`Element`] on a source to another on a target, prepared for any number
/// of fields. The result is the target's function nearest to the source's in the L2 norm, taking
/// that to be zero outside the source. Both have the same integral over the meshes' overlap.
///
/// It holds for the meshes as they were: prepare another after moving their vertices. Methods that
/// return a `Result` are collective.
///
/// ```
/// use meshloom_algorithms::{supermesh::Supermesh, transfer::Transfer};
/// use meshloom_core::{Layout, Simplex, U2};
/// use meshloom_parallel::{Distributed, Serial};
/// use meshloom_topology::{BoxMesh, Full};
///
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
    source: Side,
    target: Side,
    halo: Halo<f64>,
    projection: Projection,
}

/// What a transfer of one field did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The integral of each component over the whole source.
    pub source_integral: Vec<f64>,
    /// The same over the target. It lacks what lay on the source outside the target.
    pub target_integral: Vec<f64>,
    /// The most iterations of conjugate gradients that a component took.
    pub iterations: usize,
}

impl Transfer {
    /// Intersects the cells and assembles the matrices, for all fields that have the elements of
    /// `from` on the source and `to` on the target.
    pub fn new<S: Topology, T: Topology, C: Communicator, U, V>(
        supermesh: &Supermesh<'_, S, T, C>,
        from: Field<U>,
        to: Field<V>,
    ) -> Result<Self> {
        let pairs = &supermesh.pairs;
        let (source, source_nodes) =
            Side::new(supermesh.source, from, &pairs.source_cells(), "source")?;
        let (target, target_nodes) =
            Side::new(supermesh.target, to, &pairs.target_cells(), "target")?;
        let unknowns = Unknowns::of(target.element.layout(1)).without_ghosts();
        let halo = supermesh.target.halo(unknowns)?;
        let (elements, nodes) = ([source.element, target.element], [source_nodes, target_nodes]);
        let projection = with_seams(supermesh.target, &halo, |seams| {
            Projection::new(supermesh.networks(), pairs, elements, nodes, seams)
        })?;
        Ok(Self { source, target, halo, projection })
    }

    /// The overlaps that it is made of.
    pub fn totals(&self) -> Totals {
        self.projection.totals
    }

    /// The measure of the target that lies outside the source.
    pub fn uncovered(&self) -> f64 {
        self.projection.uncovered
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
        self.run(source, from, target, to, false)
    }

    /// Like [`apply`](Self::apply) and as conservative, but no value of a component ends above the
    /// greatest or below the least of the source's values nearby. Where the target is not covered,
    /// zero counts as one of them.
    pub fn apply_bounded<S: Topology, T: Topology, C: Communicator, U: Scalar, V: Scalar>(
        &self,
        source: &Distributed<S, C>,
        from: Field<U>,
        target: &mut Distributed<T, C>,
        to: Field<V>,
    ) -> Result<Report> {
        self.run(source, from, target, to, true)
    }

    fn run<S: Topology, T: Topology, C: Communicator, U: Scalar, V: Scalar>(
        &self,
        source: &Distributed<S, C>,
        from: Field<U>,
        target: &mut Distributed<T, C>,
        to: Field<V>,
        is_bounded: bool,
    ) -> Result<Report> {
        let ((given, values), wanted) =
            (self.source.read(source, from)?, self.target.check(target, to)?);
        ensure!(
            given == wanted,
            Argument,
            "the source field has {given} components and the target field {wanted}"
        );
        let networks = [source.network(), target.network()];
        let (results, report) = with_seams(target, &self.halo, |seams| {
            self.projection.apply(networks, seams, &values, given, is_bounded)
        })?;
        for (part, values) in target.parts_mut().zip(&results) {
            self.target.element.write(part, to, values)?;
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
    pub fn for_each_row<S: Topology, T: Topology, C: Communicator>(
        &self,
        source: &Distributed<S, C>,
        target: &Distributed<T, C>,
        mut visit: impl FnMut(Key, &[Key], &[f64]),
    ) -> Result<()> {
        self.source.check_mesh(source)?;
        self.target.check_mesh(target)?;
        let keys = map_parts(source.parts(), |part| self.source.element.keys(part));
        let supplied =
            self.projection.route.carry([source.network(), target.network()], &keys, 1)?;
        let mut names = Vec::new();
        for ((part, system), keys) in
            target.parts().iter().zip(&self.projection.solver.systems).zip(supplied)
        {
            for (row, key) in self.target.element.keys(part).into_iter().enumerate() {
                let (columns, values) = system.mixed.row(row);
                names.clear();
                names.extend(columns.iter().map(|&column| keys[column as usize]));
                if !names.is_empty() {
                    visit(key, &names, values);
                }
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Transfer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Transfer({} to {}, {:?})",
            self.source.element,
            self.target.element,
            self.totals()
        )
    }
}
