//! The lines and polygons that one part adds to a picture.

use meshloom_core::vector::{self, Vector};
use meshloom_core::{Bounds, Entity, Field, Kind, Pack, Reader, Result, ensure};
use meshloom_parallel::{Outbox, Part};
use meshloom_topology::{Corners, Mesh, Topology};

pub(super) struct Facet {
    pub corners: Corners<Vector>,
    /// A point of the solid behind it, if there is one.
    pub inside: Option<Vector>,
    pub owner: usize,
    pub ghost: bool,
    /// NaN where the field has none.
    pub value: f64,
}

impl Pack for Facet {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.corners.len(), self.inside).pack(out);
        (self.owner, self.ghost, self.value).pack(out);
        self.corners.iter().for_each(|corner| corner.pack(out));
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let ((count, inside), (owner, ghost, value)): ((usize, _), _) = input.read()?;
        let corners = (0..count.min(4)).map(|_| input.read::<Vector>()).collect::<Result<_>>()?;
        Ok(Self { corners, inside, owner, ghost, value })
    }
}

/// The center of a part, and how many times as wide its ghosts make it; none if it is empty.
pub(super) type Spread = Option<(Vector, f64)>;

/// The heading of the legend for `field`, if it can be drawn.
pub(super) fn caption<T: Topology>(
    mesh: &Mesh<T>,
    field: Option<Field<f64>>,
) -> Result<Option<String>> {
    let Some(field) = field else { return Ok(None) };
    let schema = mesh.attached().column(field.column())?.schema();
    let (name, components) = (&schema.name, schema.layout.components());
    let has_one = |kind| schema.layout.nodes(kind, T::DIMENSION) == 1;
    let drawable = components > 0 && (has_one(Kind::Vertex) || has_one(Kind::Cell));
    ensure!(drawable, Argument, "{name:?} needs one node on each vertex or cell to be drawn");
    Ok(Some(if components > 1 { format!("|{name}|") } else { name.clone() }))
}

/// The packed facets of `part`. Unless parts are drawn `apart`, there are no ghosts and no sides
/// between parts.
pub(super) fn of<T: Topology>(
    part: &Part<T>,
    field: Option<Field<f64>>,
    apart: bool,
) -> Result<(Outbox, Spread)> {
    let mut shown: Vec<(Entity, Entity)> = Vec::new();
    if T::DIMENSION == 3 {
        part.for_each_side(|side, cell, across| {
            if across.is_none() && (apart || !part.is_shared(side)) {
                shown.push((side, cell.into()));
            }
        });
        // The two topologies visit sides in different orders.
        shown.sort_by_cached_key(|&(side, _)| part.key(side));
    } else {
        shown.extend(part.cells().map(|cell| (cell.into(), cell.into())));
    }
    shown.extend(part.loose_objects().filter(|e| e.kind() != Kind::Vertex).map(|e| (e, e)));

    let place = |entity| -> Corners<Vector> {
        let placed = |vertex| part.ghost_transform(vertex).apply(part.position(vertex));
        part.corners(entity).into_iter().map(placed).collect()
    };
    let (mut out, mut all) = (Outbox::default(), Bounds::default());
    for (entity, object) in shown.into_iter().filter(|shown| apart || !part.is_ghost(shown.1)) {
        let (corners, ghost) = (place(entity), part.is_ghost(object));
        let inside = (entity != object).then(|| vector::mean(place(object)));
        let value = field.map_or(Ok(f64::NAN), |field| value(part, field, entity, object))?;
        corners.into_iter().for_each(|corner| all.cover(corner));
        Facet { corners, inside, owner: part.owner(object), ghost, value }.pack(out.to(0));
    }
    let own = part.vertices().filter(|&vertex| !part.is_ghost(vertex)).map(|v| part.position(v));
    Ok((out, spread(&own.collect::<Vec<_>>(), all)))
}

/// The mean over the corners of `entity`, or failing that the value on its `object`.
fn value<T: Topology>(
    mesh: &Mesh<T>,
    field: Field<f64>,
    entity: Entity,
    object: Entity,
) -> Result<f64> {
    let size = |values: &[f64]| match values {
        [] => f64::NAN,
        [only] => *only,
        _ => values.iter().copied().fold(0.0, f64::hypot),
    };
    if mesh.layout(field)?.nodes(Kind::Vertex, T::DIMENSION) != 1 {
        return object.as_cell().map_or(Ok(f64::NAN), |cell| mesh.values_at(field, cell).map(size));
    }
    let corners = mesh.corners(entity);
    let share = |vertex| Ok(size(mesh.values_at(field, vertex)?) / corners.len() as f64);
    corners.into_iter().map(share).sum()
}

fn spread(own: &[Vector], all: Bounds) -> Spread {
    let (inner, outer) = (Bounds::around(own.iter().copied()).size(), all.size());
    let wide = (0..3).filter(|&axis| inner[axis] > 0.0);
    let growth = wide.map(|axis| outer[axis] / inner[axis]).fold(1.0, f64::max);
    (!own.is_empty()).then(|| (vector::mean(own.iter().copied()), growth))
}
