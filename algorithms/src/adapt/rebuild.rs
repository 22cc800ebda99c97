//! Building the new parts from the pieces and what was frozen.

use alloc::vec::Vec;

use meshloom_core::{Entity, Kind, Map, Result, Shape, Slot, Vertex, error};
use meshloom_parallel::Part;
use meshloom_topology::{Builder, Corners, Mesh, Topology};

use super::extract::{directed, orbit};
use super::labels::Frozen;
use super::piece::{NO_ORBIT, Node, Origin, Piece, Point};

/// By kind: entities of the input, each with the slot of a new one that takes its data.
pub(super) type Heirs = [Vec<(Origin, u32)>; 4];

/// Builds the successor of `old`. The vertices and cells of `piece` keep their numbers; those of the
/// frozen objects come after them, and the vertices are added to `piece` too. Cells and vertices
/// of the piece are not among the heirs.
pub(super) fn build<T: Topology>(
    old: &Part<T>,
    frozen: &Frozen,
    piece: &mut Piece,
    mut cell_ids: Vec<u64>,
) -> Result<(Part<T>, Heirs)> {
    let (model, mut heirs) = (old.model().all(), Heirs::default());
    let places = add_frozen_vertices(old, frozen, piece);
    let renamed = |corners: Corners| -> Corners { corners.iter().map(|v| places[v]).collect() };

    let mut builder = Builder::new(piece.points.iter().map(|point| point.position).collect());
    builder.keep_classes().vertex_ids(piece.nodes.iter().map(|node| node.id).collect());
    builder
        .vertex_classes(piece.nodes.iter().map(|node| Some(model[node.class as usize])).collect());
    let shape = [Shape::Line, Shape::Triangle, Shape::Tetrahedron][T::DIMENSION - 1];
    for (cell, lineage) in piece.cells().lineages.iter().enumerate() {
        let corners = piece.cell(cell).iter().map(|&vertex| vertex as usize);
        builder.elements(shape, corners, Some(model[lineage.label.class() as usize]));
    }
    for &object in frozen.objects.iter().filter(|object| object.kind() != Kind::Vertex) {
        let corners = renamed(directed(old, object)).into_iter().map(Vertex::index);
        builder.elements(old.shape(object), corners, Some(old.classification(object)));
        if let Some(cell) = object.as_cell() {
            heirs[3].push((Origin::new(old.id(), cell.index()), cell_ids.len() as u32));
            cell_ids.push(old.cell_id(cell));
        }
    }
    let mut mesh = builder.cell_ids(cell_ids).build_on(old.blank(), [None; 4], Some(0))?;
    drop(builder);

    // Faces come first, since a reduced topology derives the classes of edges from theirs.
    for &kind in Mesh::<T>::MIDDLE_KINDS {
        let features = &piece.simplices[kind as usize];
        for (corners, lineage) in features.corners.iter().zip(&features.lineages) {
            let corners =
                corners[..=kind as usize].iter().map(|&v| Vertex::new(v as usize)).collect();
            let is_directed = model[lineage.label.class() as usize].dimension == kind as usize;
            restore(
                &mut mesh,
                corners,
                lineage.label.class(),
                is_directed,
                lineage.origin,
                &mut heirs,
            )?;
        }
        for slot in kept_slots(old, frozen, kind) {
            let (entity, origin) = (old.entity(slot), Origin::new(old.id(), slot.index));
            restore(
                &mut mesh,
                renamed(directed(old, entity)),
                old.class(entity),
                true,
                origin,
                &mut heirs,
            )?;
        }
    }
    Ok((Part::new(old.id(), mesh), heirs))
}

/// Returns the new vertex for each vertex of a frozen object.
fn add_frozen_vertices<T: Topology>(
    old: &Part<T>,
    frozen: &Frozen,
    piece: &mut Piece,
) -> Map<Vertex, Vertex> {
    let held = piece.nodes.iter().enumerate().filter(|(_, node)| node.is(Node::FROZEN));
    let held: Map<u64, usize> = held.map(|(vertex, node)| (node.id, vertex)).collect();
    let (mut places, has_matches) = (Map::default(), old.has_matches());
    for vertex in frozen.objects.iter().flat_map(|&object| old.corners(object)) {
        places.entry(vertex).or_insert_with(|| {
            let (id, class) = (old.vertex_id(vertex), old.class(vertex.into()));
            Vertex::new(held.get(&id).copied().unwrap_or_else(|| {
                let orbit = if has_matches { orbit(old, vertex) } else { NO_ORBIT };
                let origin = Origin::new(old.id(), vertex.index());
                piece
                    .points
                    .push(Point { position: old.position(vertex), ..bytemuck::Zeroable::zeroed() });
                piece.nodes.push(Node { id, orbit, origin, class, flags: Node::FROZEN });
                piece.nodes.len() - 1
            }))
        });
    }
    places
}

/// The edges or faces of frozen objects that need more than they get from their cells.
fn kept_slots<T: Topology>(old: &Part<T>, frozen: &Frozen, kind: Kind) -> Vec<Slot> {
    let mut slots = Vec::new();
    for &object in &frozen.objects {
        let (class, dimension) = (old.class(object), old.shape(object).dimension());
        let mut keep = |entity: Entity| {
            let differs = |slot: &Slot| {
                dimension < T::DIMENSION
                    || old.class(entity) != class
                    || old.is_reversed(entity)
                    || old.attached().has(*slot)
            };
            slots.extend(old.slot(entity).filter(differs));
        };
        match dimension.cmp(&(kind as usize)) {
            core::cmp::Ordering::Greater => old.for_each_below(object, kind as usize, keep),
            core::cmp::Ordering::Equal => keep(object),
            core::cmp::Ordering::Less => {}
        }
    }
    slots.sort_unstable();
    slots.dedup();
    slots
}

/// Gives the edge or face with these `corners` its class and direction, and makes it an heir.
fn restore<T: Topology>(
    mesh: &mut Mesh<T>,
    corners: Corners,
    class: u32,
    is_directed: bool,
    origin: Origin,
    heirs: &mut Heirs,
) -> Result<()> {
    let entity =
        mesh.find(&corners).ok_or_else(|| error!(Invalid, "adaptation lost an edge or face"))?;
    mesh.set_class(entity, class)?;
    if is_directed {
        mesh.set_direction(entity, &corners)?;
    }
    if origin != Origin::NONE
        && mesh
            .attached()
            .columns()
            .any(|(_, c)| !c.schema().is_dense() || c.stride(entity.kind()) > 0)
    {
        heirs[entity.kind() as usize].push((origin, mesh.store(entity)?.index as u32));
    }
    if entity.kind() == Kind::Face && mesh.class_rank(class).0 < 3 {
        mesh.adjacent(entity, 1).try_for_each(|edge| lower_class(mesh, edge, class))?;
    }
    Ok(())
}

pub(super) fn lower_class<T: Topology>(
    mesh: &mut Mesh<T>,
    entity: Entity,
    class: u32,
) -> Result<()> {
    let lower = core::cmp::min_by_key(mesh.class(entity), class, |&class| mesh.class_rank(class));
    mesh.set_class(entity, lower)
}
