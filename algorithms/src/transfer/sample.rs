//! The fields of both meshes, evaluated on overlaps.
#![allow(clippy::implied_bounds_in_impls, reason = "rustdoc shows only the item of `Iterator`")]

use alloc::vec::Vec;
use core::fmt;

use meshloom_core::{
    Field, Result, Scalar,
    attached::ColumnId,
    basis::Basis,
    ensure,
    vector::{Vector, sub},
};
use meshloom_parallel::{Communicator, Network};
use meshloom_topology::Topology;

use super::{
    host::Host,
    nodes::{Nodes, Route},
    polynomials::{Functions, Local},
    products::Rules,
    side::Side,
    space::Coding,
};
use crate::supermesh::{Overlap, Supermesh, cells::Cells, pairs::Pairs};

/// The values of a field on the cells of this rank's overlaps, from whichever rank they came.
pub struct Sampler<'a> {
    pairs: &'a Pairs,
    is_source: bool,
    basis: Basis,
    functions: Functions,
    components: usize,
    /// For each local target part.
    nodes: Vec<Nodes>,
    values: Vec<Vec<f64>>,
}

/// A field on one cell of an [`Overlap`].
pub struct Sample<'a> {
    local: Local<'a>,
    turn: u8,
    nodes: &'a [u32],
    values: &'a [f64],
    components: usize,
}

impl<S: Topology, T: Topology, C: Communicator> Supermesh<'_, S, T, C> {
    /// Sends a field of the source after the cells that were sent, to be read on overlaps.
    pub fn source_field<V: Scalar>(&self, field: Field<V>) -> Result<Sampler<'_>> {
        let mut sampler = Sampler::new(
            &self.pairs,
            self.source,
            (field.column(), size_of::<V>()),
            &self.pairs.source_cells(),
            "source",
        )?;
        let (route, nodes) = Route::new(self.networks(), &self.pairs, &sampler.nodes)?;
        sampler.values = route.carry(self.networks(), &sampler.values, sampler.components)?;
        Ok(Sampler { is_source: true, nodes, ..sampler })
    }

    /// A field of the target, to be read on overlaps.
    pub fn target_field<V: Scalar>(&self, field: Field<V>) -> Result<Sampler<'_>> {
        Sampler::new(
            &self.pairs,
            self.target,
            (field.column(), size_of::<V>()),
            &self.pairs.target_cells(),
            "target",
        )
    }

    /// The L2 inner product of a field of the source and one of the target, over their overlap.
    pub fn inner_product<U: Scalar, V: Scalar>(
        &self,
        source: Field<U>,
        target: Field<V>,
    ) -> Result<f64> {
        inner_product(
            &self.target.network(),
            &self.source_field(source)?,
            &self.target_field(target)?,
        )
    }
}

fn inner_product(network: &Network<'_>, source: &Sampler<'_>, target: &Sampler<'_>) -> Result<f64> {
    let (ours, theirs) = (source.components, target.components);
    ensure!(ours == theirs, Argument, "cannot multiply fields of {ours} and {theirs} components");
    let rules = Rules::new(&source.functions, &target.functions)?;
    let term = |overlap: &Overlap<'_>| {
        let (u, v) = (source.on(overlap), target.on(overlap));
        let rule = rules.for_product(&u.local, &v.local);
        let there = overlap.images.iter().flat_map(|p| p.quadrature_from(u.local.origin, rule));
        let here = overlap.pieces.iter().flat_map(|p| p.quadrature_from(v.local.origin, rule));
        let at = |a, b| u.near(a).zip(v.near(b)).map(|(u, v)| u * v).sum::<f64>();
        there.zip(here).map(|((a, _), (b, weight))| weight * at(a, b)).sum()
    };
    Ok(source.pairs.sum(network, true, &term)?.measure)
}

impl<'a> Sampler<'a> {
    /// The field comes with the size of its reals.
    fn new(
        pairs: &'a Pairs,
        mesh: &dyn Host,
        (field, size): (ColumnId, usize),
        cells: &[&Cells],
        role: &'static str,
    ) -> Result<Self> {
        let side = Side::new(mesh, field, role)?;
        let ((functions, nodes), basis) = (side.nodes(mesh, field, cells)?, side.space.basis);
        let (values, _) = side.read(mesh, field, Coding::real(size))?;
        let (components, values) = (values.width, values.parts);
        Ok(Self { pairs, is_source: false, basis, functions, components, nodes, values })
    }

    /// The field on its own mesh's cell of `overlap`.
    ///
    /// # Panics
    /// If the overlap is of another supermesh.
    pub fn on(&self, overlap: &Overlap<'_>) -> Sample<'_> {
        assert!(
            core::ptr::eq(overlap.chart, &self.pairs.chart),
            "the overlap is of another supermesh"
        );
        let (parent, row) = match self.is_source {
            true => (overlap.source(), overlap.supplied()),
            false => (overlap.target(), overlap.target),
        };
        Sample {
            local: self.functions.in_cell(parent.cells, parent.cell),
            turn: overlap.chart.turn,
            nodes: self.nodes[overlap.slot].table.row(row),
            values: &self.values[overlap.slot],
            components: self.components,
        }
    }
}

impl<'a> Sample<'a> {
    /// The components at each node, in the order of the basis's shape functions: corners first.
    pub fn nodes(&self) -> impl Iterator<Item = &'a [f64]> + ExactSizeIterator + use<'a> {
        let (values, components) = (self.values, self.components);
        self.nodes.iter().map(move |&node| &values[node as usize * components..][..components])
    }

    /// The components at a point of the cell.
    pub fn at(&self, mut point: Vector) -> impl Iterator<Item = f64> + ExactSizeIterator + '_ {
        point.rotate_left(self.turn.into());
        self.near(sub(point, self.local.origin))
    }

    fn near(&self, offset: Vector) -> impl Iterator<Item = f64> + ExactSizeIterator + '_ {
        let mut weights = smallvec::SmallVec::<[f64; 16]>::from_elem(0.0, self.nodes.len());
        match self.local.terms.degree {
            0 | 1 => weights.iter_mut().zip(self.local.affine()).for_each(
                |(weight, [x, y, z, value])| {
                    *weight = value + meshloom_core::vector::dot([x, y, z], offset);
                },
            ),
            _ => self.local.for_each_value(offset, |node, value| weights[node] += value),
        }
        (0..self.components).map(move |k| self.nodes().zip(&weights).map(|(u, w)| u[k] * w).sum())
    }
}

impl fmt::Debug for Sampler<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Sampler({}, {} components)", self.basis, self.components)
    }
}

impl fmt::Debug for Sample<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.nodes()).finish()
    }
}
