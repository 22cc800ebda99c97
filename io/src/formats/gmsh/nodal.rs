//! `$ElementNodeData` on cells as a discontinuous field.

use meshloom_core::{
    Map, Result, Shape,
    basis::{Basis, ShapeFunctions},
    ensure,
    vector::Vector,
};

use super::types;
use crate::{
    contents::{
        column::{Column, Number, Role},
        elements::Elements,
        higher::{CommonBasis, LINEAR, node_count},
        resample::Resampler,
    },
    limits::Allowance,
    read::scan::Scanner,
};

/// What a view's values are the coefficients of, on one shape: each function as a sum of monomials.
pub(super) struct Scheme {
    coefficients: Vec<Vec<f64>>,
    exponents: Vec<Vec<f64>>,
}

pub(super) type Schemes = Map<Shape, Scheme>;

/// Reads an `$InterpolationScheme` after its name.
pub(super) fn read_schemes(input: &mut Scanner<'_>) -> Result<Schemes> {
    use Shape::*;
    let count = |input: &mut Scanner<'_>| input.text_size().and_then(|own| input.fitting(own, 1));
    let mut schemes = Schemes::default();
    for _ in 0..count(input)? {
        let (topology, mut matrices) = (input.text_size()?, Vec::new());
        for _ in 0..count(input)? {
            let (rows, columns) = (count(input)?, count(input)?);
            let rows = input.fitting(rows as u64, columns)?;
            let row = |_| (0..columns).map(|_| input.text_real()).collect();
            matrices.push((0..rows).map(row).collect::<Result<Vec<Vec<_>>>>()?);
        }
        // Gmsh's functions on a pyramid are its own, whatever the matrices say.
        let shapes = [
            (2, Line),
            (3, Triangle),
            (4, Quadrilateral),
            (5, Tetrahedron),
            (7, Prism),
            (8, Hexahedron),
        ];
        let (shape, mut matrices) =
            (shapes.iter().find(|own| own.0 == topology), matrices.into_iter());
        if let (Some(&(_, shape)), Some(coefficients), Some(exponents)) =
            (shape, matrices.next(), matrices.next())
        {
            let is_power = |power: &f64| (0.0..=10.0).contains(power) && power.fract() == 0.0;
            let fits = coefficients.iter().all(|row| row.len() == exponents.len())
                && exponents.iter().flatten().all(is_power);
            ensure!(
                fits,
                Format,
                "the interpolation matrices of a {shape} do not fit each other, or have a degree past 10"
            );
            schemes.insert(shape, Scheme { coefficients, exponents });
        }
    }
    Ok(schemes)
}

impl Scheme {
    /// The least Lagrange basis that holds its functions, and their values at each node of that.
    fn at_nodes(&self, shape: Shape) -> Result<(Basis, Vec<Vec<f64>>)> {
        // So many axes belong to a simplex and run from 0. The others run from -1 to 1.
        let joint = match shape {
            Shape::Triangle | Shape::Prism => 2,
            Shape::Tetrahedron => 3,
            _ => 0,
        };
        let degree = |powers: &Vec<f64>| {
            powers.iter().skip(joint).copied().fold(powers.iter().take(joint).sum(), f64::max)
        };
        let basis = Basis::lagrange(self.exponents.iter().map(degree).fold(1.0, f64::max) as usize);
        let values = |point: Vector| {
            let at = [0, 1, 2]
                .map(|axis| if axis < joint { point[axis] } else { 2.0 * point[axis] - 1.0 });
            let monomial = |powers: &Vec<f64>| {
                at.iter().zip(powers).map(|(x, &power)| x.powi(power as i32)).product()
            };
            let monomials: Vec<f64> = self.exponents.iter().map(monomial).collect();
            self.coefficients
                .iter()
                .map(|row| row.iter().zip(&monomials).map(|(a, b)| a * b).sum())
                .collect()
        };
        let functions = ShapeFunctions::new(basis, shape)?;
        let work =
            functions.nodes().len().saturating_mul(self.coefficients.len() * self.exponents.len());
        ensure!(work <= 1 << 30, Overflow, "the interpolation matrices of a {shape} are too large");
        Ok((basis, functions.nodes().iter().map(|node| values(node.point)).collect()))
    }
}

/// The rows of one view, each in the order of our shape functions.
#[derive(Clone, Default)]
pub(super) struct NodalRows {
    /// The cell, its basis, and where its values start.
    rows: Vec<(usize, Basis, usize)>,
    values: Vec<f64>,
    /// Each scheme at the nodes of its basis.
    tables: Map<Shape, (Basis, Vec<Vec<f64>>)>,
}

impl NodalRows {
    /// Adds the values of a cell. Tells whether we have a basis for them, and not just for those at the
    /// corners.
    pub fn push(
        &mut self,
        cells: &Elements,
        cell: usize,
        (row, components): (&[f64], usize),
        schemes: Option<&Schemes>,
        allowance: &mut Allowance,
    ) -> Result<bool> {
        let (shape, nodes, start) = (cells.shapes[cell], row.len() / components, self.values.len());
        let scheme =
            schemes.and_then(|own| own.get(&shape)).filter(|own| own.coefficients.len() == nodes);
        if let Some(scheme) = scheme {
            if self.tables.get(&shape).is_none_or(|own| own.1[0].len() != nodes) {
                self.tables.insert(shape, scheme.at_nodes(shape)?);
            }
            let (basis, table) = &self.tables[&shape];
            allowance.spend(8 * table.len() * components)?;
            for (weights, k) in
                table.iter().flat_map(|weights| (0..components).map(move |k| (weights, k)))
            {
                self.values.push(
                    weights
                        .iter()
                        .zip(row[k..].iter().step_by(components))
                        .map(|(a, b)| a * b)
                        .sum(),
                );
            }
            self.rows.push((cell, *basis, start));
            return Ok(true);
        }
        ensure!(
            nodes == 1 || nodes >= shape.corner_count(),
            Format,
            "a {shape} has values at {nodes} nodes"
        );
        let degrees = |of: fn(usize) -> Basis| (1..=10).map(of);
        let bases = [cells.higher.get(cell).0]
            .into_iter()
            .chain(degrees(Basis::lagrange))
            .chain(degrees(Basis::serendipity));
        let order = bases
            .filter(|&basis| node_count(basis, shape) == nodes)
            .find_map(|basis| types::node_order(shape, basis));
        let at = |node: usize| &row[node.min(nodes - 1) * components..][..components];
        match order {
            Some(order) => self.values.extend(order.positions.iter().flat_map(|&node| at(node))),
            None => self.values.extend((0..shape.corner_count()).flat_map(at)),
        }
        let basis =
            if nodes == 1 { Basis::lagrange(0) } else { order.map_or(LINEAR, |order| order.basis) };
        self.rows.push((cell, basis, start));
        Ok(nodes == 1 || order.is_some())
    }

    /// One basis for all rows, and whether it holds them.
    pub fn basis(&self, cells: &Elements, shapes: &[Shape]) -> (Basis, bool) {
        let (mut common, mut last) = (CommonBasis::default(), None);
        for &(cell, basis, _) in &self.rows {
            if last.replace((basis, cells.shapes[cell])) != Some((basis, cells.shapes[cell])) {
                common.include(basis, cells.shapes[cell]);
            }
        }
        let basis = if common.degree == 0 { Basis::lagrange(0) } else { common.on(shapes) };
        (basis, basis.degree() == common.degree)
    }

    pub fn column(
        &self,
        name: &str,
        cells: &Elements,
        (basis, components): (Basis, usize),
        shapes: &[Shape],
        allowance: &mut Allowance,
    ) -> Result<Column> {
        let width =
            components * shapes.iter().map(|&shape| node_count(basis, shape)).max().unwrap_or(1);
        allowance.spend(width.saturating_mul(8 * self.rows.len()))?;
        let mut column =
            Column::new(name, Role::Field, cells.shapes[0].dimension(), Number::F64, width);
        column.function = (basis.degree() > 0).then_some((basis.discontinuous(), components));
        let (mut resampler, mut row) = (Resampler::default(), vec![0.0; width]);
        for &(cell, own, start) in &self.rows {
            row.fill(0.0);
            resampler.weights(cells.shapes[cell], own, basis)?.resample(
                &self.values[start..],
                components,
                &mut row,
            );
            column.push(cell, bytemuck::cast_slice(&row));
        }
        Ok(column)
    }
}
