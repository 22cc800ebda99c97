//! A part, or a whole mesh, as VTK has it.

use std::collections::BTreeMap;

use meshloom_core::{Entity, Result, Transform};
use meshloom_parallel::Part;
use meshloom_topology::{Mesh, Topology};

use super::{
    extract::{self, class_in, facing, grouped, has_data, stored},
    model,
    selection::Selection,
};
use crate::contents::{Affine, Contents, elements::Elements};

/// Periodic partners by their global ids, with what takes the first of each pair to the second.
pub(crate) type Matches = Vec<(Affine, Vec<[u64; 2]>)>;

#[derive(Default)]
pub(crate) struct Grid {
    /// With the owner of each element as its part. Those of lower dimension are what bounds nothing,
    /// and the sides that are to be cells of the file.
    pub contents: Contents,
    pub cell_dimension: usize,
    pub point_owners: Vec<u32>,
    /// Whether another piece counts the point.
    pub point_ghosts: Vec<bool>,
    /// The ghost layer of each element, by dimension.
    pub layers: [Vec<u32>; 4],
    /// The other edges and faces that lie on a model entity of their own dimension.
    pub sides: [Elements; 3],
    pub matches: Matches,
}

/// What a piece says of an entity: its owner, its ghost layer, and whether this piece counts it.
pub(super) type Standing<'a> = &'a dyn Fn(Entity) -> (usize, usize, bool);

/// The higher-order nodes of part `p` have ids from this plus `p << 36` on. Pieces share none.
const FIRST_NODE_ID: u64 = 1 << 62;

pub(super) fn whole<T: Topology>(
    mesh: &Mesh<T>,
    standing: Standing<'_>,
    selection: &Selection,
) -> Result<Grid> {
    grid(mesh, 0, standing, selection).map(|(grid, _)| grid)
}

/// Periodic ghosts are put where the part sees them.
pub(super) fn piece<T: Topology>(part: &Part<T>, selection: &Selection) -> Result<Grid> {
    let standing = |e| (part.owner(e), part.ghost_layer(e), part.is_owned(e));
    let (mut grid, homes) = grid(part, part.id(), &standing, selection)?;
    for (point, home) in grid.contents.points.iter_mut().zip(homes) {
        let transform = part.ghost_transform(home);
        if *transform != Transform::IDENTITY {
            *point = transform.apply(*point);
        }
    }
    Ok(grid)
}

/// The grid, and the entity that each of its points lies in.
fn grid<T: Topology>(
    mesh: &Mesh<T>,
    part: usize,
    standing: Standing<'_>,
    selection: &Selection,
) -> Result<(Grid, Vec<Entity>)> {
    let described = model::described(mesh.model()).unwrap_or_else(|error| Contents {
        notices: vec![format!("the groups were left out: {error}")],
        ..Contents::default()
    });
    let [lower, sides] = lower_entities(mesh, standing, selection);
    let (contents, nodes) = extract::contents(mesh, described, &lower, selection)?;
    let mut grid = Grid { contents, cell_dimension: T::DIMENSION, ..Grid::default() };
    let first = FIRST_NODE_ID + ((part as u64) << 36);
    grid.contents.point_ids.extend((first..).take(nodes.len()));
    let homes: Vec<_> = mesh.vertices().map(Entity::from).chain(nodes).collect();
    for &home in &homes {
        let (owner, _, counted) = standing(home);
        grid.point_owners.push(owner as u32);
        grid.point_ghosts.push(!counted);
    }
    for entity in mesh.cells().map(Entity::from).chain(lower) {
        let ((owner, layer, _), dimension) =
            (standing(entity), entity.kind().dimension(T::DIMENSION));
        grid.contents.elements[dimension].parts.push(owner as u32);
        grid.layers[dimension].push(layer as u32);
    }
    let places = extract::vertex_places(mesh);
    for side in sides.into_iter().filter(|_| !grid.contents.model.is_empty()) {
        let corners = facing(mesh, side).into_iter().map(|vertex| places[vertex.index()]);
        let class = class_in(&grid.contents.model, mesh.class(side));
        grid.sides[side.kind() as usize].push(mesh.shape(side), corners, class);
    }
    grid.matches = matches(mesh, standing);
    Ok((grid, homes))
}

/// What is to be a cell of the file though it is none of the mesh, and what is only to be recorded.
fn lower_entities<T: Topology>(
    mesh: &Mesh<T>,
    standing: Standing<'_>,
    selection: &Selection,
) -> [Vec<Entity>; 2] {
    let (grouped, mut cells) = (grouped(mesh.model()), mesh.loose_objects().collect::<Vec<_>>());
    let (with_data, mut recorded) = (has_data(mesh, selection), Vec::new());
    for entity in stored(mesh) {
        let (on, has_data) = (mesh.classification(entity), with_data(entity));
        let is_on_its_own = on.dimension == entity.kind() as usize;
        if !(is_on_its_own || has_data) || mesh.bounds_nothing(entity) {
            continue;
        }
        let (_, layer, counted) = standing(entity);
        let is_side = is_on_its_own && on.dimension + 1 == T::DIMENSION;
        if has_data || (selection.options.boundary && is_side && grouped.contains(&on)) {
            cells.extend(counted.then_some(entity));
        } else if layer == 0 {
            recorded.push(entity);
        }
    }
    cells.sort_by_cached_key(|&entity| mesh.key(entity));
    recorded
        .sort_by_cached_key(|&entity| (mesh.class(entity), mesh.shape(entity), mesh.key(entity)));
    [cells, recorded]
}

/// Those of the vertices that the piece counts, each pair from its lower id.
fn matches<T: Topology>(mesh: &Mesh<T>, standing: Standing<'_>) -> Matches {
    let mut all = BTreeMap::<_, (Affine, Vec<_>)>::new();
    for entity in mesh.with_match_records(0).filter(|&entity| standing(entity).2) {
        let id = mesh.vertex_id(mesh.corners(entity)[0]);
        for record in mesh.match_records(entity).filter(|record| record.vertices[0] >= id) {
            let new = (record.transform.rows(), Vec::new());
            all.entry(record.transform.to_bits()).or_insert(new).1.push([id, record.vertices[0]]);
        }
    }
    all.values_mut().for_each(|own| own.1.sort_unstable());
    all.into_values().collect()
}
