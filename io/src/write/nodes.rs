//! The higher-order nodes of a file, with the positions and values that a mesh has there.

use meshloom_core::{
    Entity, Map, Result, Shape,
    attached::Attached,
    basis::{Basis, ByShape, Places, ShapeFunctions},
    vector::Vector,
};
use meshloom_topology::Corners;

use super::selection::{Selected, Selection};
use crate::contents::{
    ABSENT, Contents,
    column::{Number, Role},
    resample::Resampler,
};

/// What placing nodes asks of a mesh. Vertices are known by their points in the file.
pub(super) trait Source {
    fn corners(&self, entity: Entity) -> Corners<usize>;
    fn find(&self, points: &[usize]) -> Option<Entity>;
    fn places<'f>(&self, entity: Entity, functions: &'f ShapeFunctions) -> Places<'f>;
    /// The nodes of the entity's map, and their basis.
    fn map(&mut self, entity: Entity) -> Result<(Basis, &[Vector])>;
}

/// Gives the elements the nodes of the selected basis, as points after the others, and gives the
/// edge, face or cell that each lies in. `entities` are those of the elements, by dimension.
pub(super) fn add_nodes(
    contents: &mut Contents,
    entities: &[Vec<Entity>; 4],
    source: &mut dyn Source,
    (attached, selection): (&Attached, &Selection),
) -> Result<Vec<Entity>> {
    let (basis, mut functions) = (selection.basis, ByShape::default());
    let mut nodes = Nodes { first: contents.points.len(), ..Nodes::default() };
    let mut values =
        Values { rows: vec![Vec::new(); selection.columns.len()], ..Values::default() };
    let (mut points, mut new) = (Vec::new(), Vec::new());
    for (dimension, entities) in entities.iter().enumerate().skip(1).rev() {
        let mut higher = std::mem::take(&mut contents.elements[dimension].higher);
        let elements = &contents.elements[dimension];
        for (element, (listed, &entity)) in elements.iter().zip(entities).enumerate() {
            let shape = elements.shapes[element];
            let functions = functions.get_or_make(shape, || ShapeFunctions::new(basis, shape))?;
            // An edge or face may be listed in the other direction than its values are kept in.
            let (corners, known) = (source.corners(entity), nodes.first + nodes.homes.len());
            nodes.of(entity, &corners, functions, source, &mut points);
            new.clear();
            new.extend((corners.len()..).zip(points.iter().copied()).filter(|own| own.1 >= known));
            new.sort_unstable_by_key(|own| own.1);
            if !new.is_empty() {
                values.add(entity, shape, &new, source, (attached, selection))?;
            }
            if *listed != *corners {
                nodes.of(entity, listed, functions, source, &mut points);
            }
            higher.push(element, basis, points.iter().copied());
        }
        contents.elements[dimension].higher = higher;
    }
    contents.points.append(&mut values.positions);
    for ((column, selected), rows) in
        contents.columns.iter_mut().zip(&selection.columns).zip(values.rows)
    {
        if selected.basis.is_some() {
            column.bytes.extend(column.number.encode(&rows));
        } else if (column.role, column.dimension) == (Role::Field, 0) {
            let size = column.row_size();
            nodes
                .donors
                .iter()
                .for_each(|&i| column.bytes.extend_from_within(i * size..(i + 1) * size));
        }
    }
    Ok(nodes.homes)
}

/// The new points. Those inside one edge, face or cell follow each other.
#[derive(Default)]
struct Nodes {
    first: usize,
    /// The first point inside each edge and face, by its corners.
    starts: Map<[usize; 4], usize>,
    homes: Vec<Entity>,
    /// For each, the corner that gives it its labels.
    donors: Vec<usize>,
}

impl Nodes {
    /// Sets `points` to those of an element's nodes past its corners, and makes those that are new.
    fn of(
        &mut self,
        entity: Entity,
        corners: &[usize],
        functions: &ShapeFunctions,
        source: &dyn Source,
        points: &mut Vec<usize>,
    ) {
        let (shape, ids): (_, Corners<u64>) =
            (functions.shape(), corners.iter().map(|&i| i as u64).collect());
        let (mut last, mut start) = (None, 0);
        points.clear();
        for node in &functions.nodes()[corners.len()..] {
            if last.replace((node.dimension, node.entity)) != Some((node.dimension, node.entity)) {
                let own: Corners<usize> = match node.dimension == shape.dimension() {
                    true => corners.iter().copied().collect(),
                    false => shape.entities(node.dimension)[node.entity]
                        .iter()
                        .map(|&i| corners[usize::from(i)])
                        .collect(),
                };
                let inside = Shape::of(node.dimension, own.len()).unwrap_or(shape);
                let home =
                    || if inside == shape { entity } else { source.find(&own).unwrap_or(entity) };
                let is_shared = inside != shape || entity.as_cell().is_none();
                start = self.start(&own, is_shared, functions.basis().nodes_inside(inside), home);
            }
            points.push(start + functions.own_rank(node, &ids));
        }
    }

    fn start(
        &mut self,
        corners: &[usize],
        is_shared: bool,
        count: usize,
        home: impl Fn() -> Entity,
    ) -> usize {
        let (next, mut key) = (self.first + self.homes.len(), [ABSENT; 4]);
        key.iter_mut().zip(corners).for_each(|(own, corner)| *own = *corner);
        key.sort_unstable();
        let start = if is_shared { *self.starts.entry(key).or_insert(next) } else { next };
        if start == next {
            self.homes.extend(std::iter::repeat_n(home(), count));
            self.donors.extend(std::iter::repeat_n(key[0], count));
        }
        start
    }
}

/// The position of each new point, and the row of each selected function there.
#[derive(Default)]
struct Values {
    positions: Vec<Vector>,
    rows: Vec<Vec<f64>>,
    functions: Map<(Basis, Shape), ShapeFunctions>,
    resampler: Resampler,
    nodal: Vec<f64>,
}

impl Values {
    /// Adds those at the nodes of `entity` that `new` pairs with their points.
    fn add(
        &mut self,
        entity: Entity,
        shape: Shape,
        new: &[(usize, usize)],
        source: &mut dyn Source,
        (attached, selection): (&Attached, &Selection),
    ) -> Result<()> {
        let (basis, map) = source.map(entity)?;
        let weights = self.resampler.weights(shape, basis, selection.basis)?;
        let position = |node| [0, 1, 2].map(|axis| weights.apply(node, |i| map[i][axis]));
        self.positions.extend(new.iter().map(|own| position(own.0)));
        for (Selected { id, basis, target }, rows) in selection.columns.iter().zip(&mut self.rows) {
            let (Some(basis), column, width) = (*basis, attached.column(*id)?, target.width) else {
                continue;
            };
            if !self.functions.contains_key(&(basis, shape)) {
                let functions = column.schema().functions(basis, shape, selection.dimension)?;
                self.functions.insert((basis, shape), functions);
            }
            self.nodal.clear();
            for (slot, rank) in source.places(entity, &self.functions[&(basis, shape)]) {
                let bytes = &column.get(slot).unwrap_or_default()[rank * target.row_size()..]
                    [..target.row_size()];
                match target.number {
                    Number::F32 => self
                        .nodal
                        .extend(bytemuck::cast_slice(bytes).iter().map(|&x: &f32| f64::from(x))),
                    _ => self.nodal.extend_from_slice(bytemuck::cast_slice(bytes)),
                }
            }
            let weights = self.resampler.weights(shape, basis, selection.basis)?;
            for &(node, _) in new {
                rows.extend((0..width).map(|k| weights.apply(node, |i| self.nodal[i * width + k])));
            }
        }
        Ok(())
    }
}
