//! The lines and polygons that one part adds to a picture.

use meshloom_core::basis::CellMap;
use meshloom_core::vector::{self, Vector};
use meshloom_core::{Bounds, Entity, Key, Kind, Pack, Reader, Result, Shape, Transform};
use meshloom_parallel::{Network, Outbox, Part, link};
use meshloom_topology::{Corners, Topology};

use super::color::{Coloring, Values};

pub(super) struct Facet {
    pub corners: Corners<Vector>,
    /// Points along its edges, if the mesh is curved.
    pub curve: Vec<Vector>,
    /// A point of the solid behind it, if there is one.
    pub inside: Option<Vector>,
    pub owner: usize,
    pub ghost: bool,
    /// NaN where the field has none.
    pub value: f64,
}

impl Facet {
    /// The points to join by lines.
    pub fn outline(&self) -> &[Vector] {
        if self.curve.is_empty() { &self.corners } else { &self.curve }
    }
}

impl Pack for Facet {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.corners.len(), self.inside).pack(out);
        (self.owner, self.ghost, self.value).pack(out);
        self.corners.iter().for_each(|corner| corner.pack(out));
        self.curve.pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let ((count, inside), (owner, ghost, value)): ((usize, _), _) = input.read()?;
        let corners = (0..count.min(4)).map(|_| input.read::<Vector>()).collect::<Result<_>>()?;
        Ok(Self { corners, curve: input.read()?, inside, owner, ghost, value })
    }
}

/// The center of a part, and how many times as wide its ghosts make it; none if it is empty.
pub(super) type Spread = Option<(Vector, f64)>;

/// A point and a normal. The cells whose center lies in front are left out.
pub(super) type Cut = Option<[Vector; 2]>;

fn is_cut_away<T: Topology>(part: &Part<T>, object: Entity, cut: Cut) -> bool {
    cut.is_some_and(|[point, normal]| {
        let center = part.ghost_transform(object).apply(part.center(object));
        vector::dot(vector::sub(center, point), normal) > 0.0
    })
}

/// The sides between parts that have a cell cut away, ascending. Collective.
pub(super) fn laid_bare<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    cut: Cut,
) -> Result<Vec<Key>> {
    let (mut gone, mut kept) = (Vec::new(), Vec::new());
    for part in parts.iter().filter(|_| cut.is_some() && T::DIMENSION == 3) {
        for (side, cell) in part.shared(2).filter_map(|side| Some((side, part.side(side)?.cell))) {
            if is_cut_away(part, cell.into(), cut) { &mut gone } else { &mut kept }
                .push(part.key(side));
        }
    }
    kept.sort_unstable();
    let found = link::look_up(net, gone.into_iter().map(|key| (key, true)), kept.iter().copied())?;
    Ok(found.into_iter().map(|(asked, _)| kept[asked]).collect())
}

/// The packed facets of `part`. Unless parts are drawn `apart`, there are no ghosts, and of the sides
/// between parts only those that the cut has [`laid_bare`].
pub(super) fn of<T: Topology>(
    part: &Part<T>,
    coloring: Coloring,
    apart: bool,
    (cut, bare): (Cut, &[Key]),
) -> Result<(Outbox, Spread)> {
    let is_shown =
        |object: Entity| (apart || !part.is_ghost(object)) && !is_cut_away(part, object, cut);
    let mut shown: Vec<(Entity, Entity)> = Vec::new();
    if T::DIMENSION == 3 {
        part.for_each_side(|side, cell, across| {
            let mut cells =
                [Some(cell), across].into_iter().flatten().filter(|&c| is_shown(c.into()));
            let is_open =
                || apart || !part.is_shared(side) || bare.binary_search(&part.key(side)).is_ok();
            if let (Some(only), None) = (cells.next(), cells.next()) {
                shown.extend(is_open().then_some((side, only.into())));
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
    let (mut values, mut maps) = (Values::new(part, coloring)?, part.cell_maps());
    let (mut out, mut all) = (Outbox::default(), Bounds::default());
    for (entity, object) in shown.into_iter().filter(|shown| is_shown(shown.1)) {
        let (corners, ghost) = (place(entity), part.is_ghost(object));
        let curve = match maps.basis().degree() {
            1 => Vec::new(),
            _ => trace(&maps.of(entity)?, part.ghost_transform(object)),
        };
        let (inside, value) =
            ((entity != object).then(|| vector::mean(place(object))), values.of(entity, object)?);
        corners.into_iter().for_each(|corner| all.cover(corner));
        Facet { corners, curve, inside, owner: part.owner(object), ghost, value }.pack(out.to(0));
    }
    let own = part.vertices().filter(|&vertex| !part.is_ghost(vertex)).map(|v| part.position(v));
    Ok((out, spread(&own.collect::<Vec<_>>(), all)))
}

/// Points along a curved line, or round a curved polygon.
fn trace(map: &CellMap, transform: &Transform) -> Vec<Vector> {
    let (shape, steps) = (map.functions().shape(), 3 * map.functions().basis().degree());
    let points = shape.entities(1).iter().flat_map(|ends| {
        let [from, to] = [0, 1].map(|end| shape.reference_points()[usize::from(ends[end])]);
        let point = move |step| {
            vector::add(from, vector::scale(vector::sub(to, from), step as f64 / steps as f64))
        };
        (0..steps + usize::from(shape == Shape::Line)).map(point)
    });
    points.map(|point| transform.apply(map.position(point))).collect()
}

fn spread(own: &[Vector], all: Bounds) -> Spread {
    let (inner, outer) = (Bounds::around(own.iter().copied()).size(), all.size());
    let wide = (0..3).filter(|&axis| inner[axis] > 0.0);
    let growth = wide.map(|axis| outer[axis] / inner[axis]).fold(1.0, f64::max);
    (!own.is_empty()).then(|| (vector::mean(own.iter().copied()), growth))
}
