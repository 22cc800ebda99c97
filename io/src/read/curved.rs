//! The higher-order nodes of a file as the curves and fields of its mesh.

use std::collections::BTreeSet;

use meshloom_core::{
    Cell, Entity, Result, Shape, Slot,
    attached::{Attached, ColumnId},
    basis::{Basis, ByShape, Places, ShapeFunctions},
};
use meshloom_topology::{Mesh, Topology};

use crate::contents::{
    Contents,
    column::{Column, Role},
    elements::Elements,
    higher::LINEAR,
    resample::Resampler,
};

/// What was taken out of a file's contents to leave a mesh of corners.
pub(super) struct Nodal {
    basis: Basis,
    /// With the points as the file had them.
    elements: [Elements; 4],
    positions: Option<Values>,
    fields: Vec<(String, Values)>,
}

/// A row on each point.
struct Values {
    width: usize,
    all: Vec<f64>,
}

/// Leaves only the corners in `contents`, and names the basis of each field that has more nodes.
pub(super) fn take_nodes(contents: &mut Contents) -> Result<Option<Nodal>> {
    if !contents.is_higher_order() {
        return Ok(None);
    }
    let (basis, elements) = (contents.common_basis().0, contents.elements.clone());
    let positions = Values { width: 3, all: contents.points.as_flattened().to_vec() };
    let is_straight = contents.is_straight && positions.is_linear(&elements)?;
    let positions = (!is_straight).then_some(positions);
    contents.elements.iter_mut().for_each(|elements| elements.higher = Default::default());
    let (is_corner, mut fields) = (contents.used_points(0), Vec::new());
    let mut names = BTreeSet::new();
    for column in contents.columns.iter_mut().filter(|column| has_nodes(column, &is_corner)) {
        let values = Values { width: column.width, all: column.full_reals(is_corner.len()) };
        let is_linear = column.function.take().is_some() && values.is_linear(&elements)?;
        if !is_linear && names.insert(column.name.clone()) {
            column.function = Some((basis, column.width));
            fields.push((column.name.clone(), values));
        }
    }
    contents.drop_unused_points();
    Ok(Some(Nodal { basis, elements, positions, fields }))
}

/// A pressure beside a quadratic velocity has values on the corners alone, and stays linear.
fn has_nodes(column: &Column, is_corner: &[bool]) -> bool {
    let is_function = column.dimension == 0 && column.role == Role::Field && !column.is_label();
    is_function && column.rows().any(|(point, _)| !is_corner[point])
}

impl Values {
    /// Whether the corners of each element give the values at its other nodes.
    fn is_linear(&self, elements: &[Elements; 4]) -> Result<bool> {
        let (mut resampler, width) = (Resampler::default(), self.width);
        for elements in elements {
            for (element, corners) in elements.iter().enumerate() {
                let (basis, points) = elements.higher.get(element);
                let weights = resampler.weights(elements.shapes[element], LINEAR, basis)?;
                for component in 0..width {
                    let at = |corner: usize| self.all[corners[corner] * width + component];
                    let size =
                        (0..corners.len()).fold(0.0, |most, corner| at(corner).abs().max(most));
                    let strays = |(node, &point): (usize, &usize)| {
                        let found = self.all[point * width + component];
                        (found - weights.apply(node, at)).abs() > 1e-13 * size
                    };
                    if (corners.len()..).zip(points).any(strays) {
                        return Ok(false);
                    }
                }
            }
        }
        Ok(true)
    }
}

/// The places of an element's nodes in the mesh, given its dimension and index.
type Locate<'a> = &'a dyn for<'f> Fn(usize, usize, &'f ShapeFunctions) -> Option<Places<'f>>;

impl Nodal {
    /// Curves the mesh of the corners, and completes its fields. `lower` has the entity of each
    /// element below the cells.
    pub fn attach<T: Topology>(&self, mesh: &mut Mesh<T>, lower: &[Vec<Entity>]) -> Result<()> {
        let mut targets = Vec::new();
        if let Some(positions) = &self.positions {
            let schema = Mesh::<T>::geometry_schema(self.basis, mesh.shape_bits())?;
            targets.push((mesh.add_column(schema)?, positions));
        }
        for (name, values) in &self.fields {
            let name = if name.is_empty() { "data" } else { name };
            targets.extend(mesh.attached().named(name, false).map(|found| (found.0, values)));
        }
        let mut filled = mesh.attached().clone();
        let locate: Locate = &|dimension, index, functions| {
            let entity = match dimension == T::DIMENSION {
                true => Cell::new(index).into(),
                false => Some(lower[dimension][index]).filter(|&e| mesh.bounds_nothing(e))?,
            };
            Some(mesh.node_places(entity, functions))
        };
        self.fill(&mut filled, &targets, locate, T::DIMENSION)?;
        *mesh.attached_mut() = filled;
        Ok(())
    }

    /// Elements of lower degree come first, so that a neighbour's nodes count on the edges that they
    /// share.
    fn fill(
        &self,
        out: &mut Attached,
        targets: &[(ColumnId, &Values)],
        locate: Locate,
        top: usize,
    ) -> Result<()> {
        let (mut resampler, mut functions, mut places) =
            (Resampler::default(), ByShape::default(), Vec::new());
        for is_full in [false, true] {
            for (dimension, elements) in self.elements.iter().enumerate().take(top + 1).skip(1) {
                for (element, corners) in elements.iter().enumerate() {
                    let (shape, (own, higher)): (Shape, _) =
                        (elements.shapes[element], elements.higher.get(element));
                    if is_full != (own.degree() >= self.basis.degree()) {
                        continue;
                    }
                    let functions =
                        functions.get_or_make(shape, || ShapeFunctions::new(self.basis, shape))?;
                    let Some(found) = locate(dimension, element, functions) else { continue };
                    places.clear();
                    places.extend(found.enumerate().skip(corners.len()));
                    let weights = resampler.weights(shape, own, self.basis)?;
                    let point =
                        |i: usize| *corners.get(i).unwrap_or_else(|| &higher[i - corners.len()]);
                    for &(id, Values { width, all }) in targets {
                        let column = out.column_mut(id)?;
                        for &(node, (Slot { kind, index }, rank)) in &places {
                            let start = index * column.stride(kind) / 8 + rank * width;
                            let row: &mut [f64] = bytemuck::cast_slice_mut(column.bytes_mut(kind));
                            for (k, value) in row[start..][..*width].iter_mut().enumerate() {
                                *value = weights.apply(node, |i| all[point(i) * width + k]);
                            }
                        }
                    }
                }
            }
        }
        Ok(())
    }
}
