//! The number that gives a facet its color.

use meshloom_core::vector::{Vector, mean};
use meshloom_core::{Cell, Entity, Field, Kind, Result, ensure};
use meshloom_topology::{Evaluator, Mesh, Topology};

#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Coloring {
    #[default]
    Part,
    Quality,
    Field(Field<f64>),
}

impl Coloring {
    /// The heading of the legend, if facets can be colored so.
    pub fn caption<T: Topology>(self, mesh: &Mesh<T>) -> Result<Option<String>> {
        let field = match self {
            Self::Part => return Ok(None),
            Self::Quality => return Ok(Some("quality".into())),
            Self::Field(field) => field,
        };
        let schema = mesh.attached().column(field.column())?.schema();
        let (name, components) = (&schema.name, schema.layout.components());
        let has_one = |kind| schema.layout.nodes(kind, T::DIMENSION) == 1;
        let drawable = schema.basis.is_some() || has_one(Kind::Vertex) || has_one(Kind::Cell);
        ensure!(
            drawable && components > 0,
            Argument,
            "{name:?} needs a basis, or one node on each vertex or cell, to be drawn"
        );
        Ok(Some(if components > 1 { format!("|{name}|") } else { name.clone() }))
    }
}

/// The values of one part.
pub(super) struct Values<'a, T: Topology> {
    mesh: &'a Mesh<T>,
    coloring: Coloring,
    /// For a field that names its basis.
    function: Option<Evaluator<'a, T>>,
}

impl<'a, T: Topology> Values<'a, T> {
    pub fn new(mesh: &'a Mesh<T>, coloring: Coloring) -> Result<Self> {
        let function = match coloring {
            Coloring::Field(field)
                if mesh.attached().column(field.column())?.schema().basis.is_some() =>
            {
                Some(mesh.evaluator(field)?)
            }
            _ => None,
        };
        Ok(Self { mesh, coloring, function })
    }

    /// The value in the middle of `entity`, which is or bounds `object`; NaN if there is none.
    pub fn of(&mut self, entity: Entity, object: Entity) -> Result<f64> {
        let (mesh, cell) = (self.mesh, object.as_cell());
        let Coloring::Field(field) = self.coloring else {
            let wanted = cell.filter(|_| matches!(self.coloring, Coloring::Quality));
            return Ok(wanted.map_or(f64::NAN, |cell| mesh.shape_quality(cell)));
        };
        if let (Some(function), Some(cell)) = (&mut self.function, cell) {
            return function.value(cell, middle(mesh, entity, cell)).map(size);
        }
        if mesh.layout(field)?.nodes(Kind::Vertex, T::DIMENSION) != 1 {
            return cell.map_or(Ok(f64::NAN), |cell| mesh.values_at(field, cell).map(size));
        }
        let corners = mesh.corners(entity);
        let share = |vertex| Ok(size(mesh.values_at(field, vertex)?) / corners.len() as f64);
        corners.into_iter().map(share).sum()
    }
}

/// The mean of the corners of `entity`, in the reference coordinates of `cell`.
fn middle<T: Topology>(mesh: &Mesh<T>, entity: Entity, cell: Cell) -> Vector {
    let (own, all) = (mesh.corners(entity), mesh.cell_vertices(cell));
    let points = all.zip(mesh.shape(cell).reference_points());
    mean(points.filter(|(vertex, _)| own.contains(vertex)).map(|(_, &point)| point))
}

fn size(values: &[f64]) -> f64 {
    match values {
        [] => f64::NAN,
        [only] => *only,
        _ => values.iter().copied().fold(0.0, f64::hypot),
    }
}
