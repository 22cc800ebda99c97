//! Copying a part into a [`Piece`].

use alloc::{vec, vec::Vec};

use bytemuck::Zeroable;
use meshloom_core::basis::CellMap;
use meshloom_core::vector::{Vector, add, cross, dot, norm, scale, sub};
use meshloom_core::{Cell, Entity, Key, Kind, Map, Pack, Result, Slot, Vertex};
use meshloom_parallel::{Network, Outbox, Part, link, map_parts};
use meshloom_topology::{Mesh, Topology};

use super::background::Background;
use super::labels::{Digests, Frozen};
use super::locate::{Beyond, Input};
use super::piece::{
    Corners, Directions, FLAT, Label, Lineage, NO_ORBIT, NONE, Node, Origin, Piece, Point,
};
use crate::surface::Fit;

/// Collective. What lies beyond the shared sides of the free cells of each part.
pub(super) fn look_beyond<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    frozen: &[Frozen],
) -> Result<Vec<Beyond>> {
    let told = map_parts(parts.iter().zip(frozen), |(part, frozen)| {
        let mut out = Outbox::default();
        for side in part.shared(T::DIMENSION - 1) {
            part.for_each_cell(side, |cell| {
                let label: u64 = bytemuck::cast(frozen.cell_labels[cell.index()]);
                let record = (part.key(side), cell.index(), label);
                part.other_copies(side).for_each(|other| record.pack(out.to(other)));
            });
        }
        out
    });
    let told = net.exchange_neighbors(told, &link::neighborhoods(parts))?;
    let all = map_parts(parts.iter().zip(frozen).zip(told), |((part, frozen), inbox)| {
        let mut beyond = Beyond::default();
        for (other, (key, slot, label)) in link::records::<(Key, usize, u64)>(&inbox)? {
            let Some(side) = part.resolve(key) else { continue };
            let (corners, label) = (part.corners(side), bytemuck::cast(label));
            part.for_each_cell(side, |cell| {
                let corner = part.cell_vertices(cell).position(|vertex| !corners.contains(&vertex));
                let place = (cell.index() as u32, corner.unwrap_or(0));
                let is_alike = label == frozen.cell_labels[cell.index()];
                if frozen.is_free(cell) && (is_alike || !beyond.contains_key(&place)) {
                    beyond.insert(place, (Origin::new(other, slot), label));
                }
            });
        }
        Ok(beyond)
    });
    net.agree(all.into_iter().collect())
}

/// The least id among `vertex` and its matches, if it has any.
pub(super) fn orbit<T: Topology>(part: &Part<T>, vertex: Vertex) -> u64 {
    let ids = part.match_records(vertex.into()).map(|partner| partner.vertices[0]);
    ids.min().map_or(NO_ORBIT, |id| id.min(part.vertex_id(vertex)))
}

pub(super) fn padded(vertices: impl IntoIterator<Item = Vertex>) -> Corners {
    let mut corners = [NONE; 4];
    corners.iter_mut().zip(vertices).for_each(|(corner, vertex)| *corner = vertex.index() as u32);
    corners
}

/// The corners of an edge or face, in the order that it faces.
pub(super) fn directed<T: Topology>(mesh: &Mesh<T>, entity: Entity) -> meshloom_topology::Corners {
    let mut corners = mesh.corners(entity);
    if mesh.is_reversed(entity) {
        corners.reverse();
    }
    corners
}

/// A part with all that is known of it.
pub(super) struct Source<'a, T: Topology> {
    pub part: &'a Part<T>,
    pub frozen: &'a Frozen,
    pub beyond: &'a Beyond,
}

impl<'a, T: Topology> Source<'a, T> {
    /// The part, to locate points in.
    pub fn input(&self) -> Input<'a> {
        let Self { part, frozen, beyond } = *self;
        let positions =
            (0..part.slot_count(Kind::Vertex)).map(|slot| part.position(Vertex::new(slot)));
        let corners =
            |cell| if frozen.is_free(cell) { padded(part.cell_vertices(cell)) } else { [NONE; 4] };
        let cells = (0..part.slot_count(Kind::Cell)).map(Cell::new).map(corners);
        let background = Background::new(T::DIMENSION, positions.collect(), cells.collect());
        Input { background, labels: &frozen.cell_labels, beyond }
    }

    /// The piece, not yet tidy: its vertices are numbered by slot. `points` are by slot too.
    pub fn extract(&self, points: Vec<Point>, fit: &Fit) -> Result<Piece> {
        let Self { part, frozen, .. } = *self;
        let mut piece = Piece { dimension: T::DIMENSION, points, ..Piece::default() };
        self.put_vertices(&mut piece);
        fit.corners.iter().for_each(|&vertex| piece.nodes[vertex as usize].flags |= Node::CORNER);
        let cells = &mut piece.simplices[T::DIMENSION];
        cells.corners.reserve_exact(part.stored_count(Kind::Cell));
        cells.lineages.reserve_exact(part.stored_count(Kind::Cell));
        for cell in part.cells().filter(|&cell| frozen.is_free(cell)) {
            let label = frozen.cell_labels[cell.index()].with(Label::FITTED, true);
            let lineage = Lineage { label, origin: Origin::new(part.id(), cell.index()) };
            cells.push(padded(part.cell_vertices(cell)), lineage, &FLAT);
        }
        self.put_features(&mut piece, fit);
        bend(&mut piece, fit);
        if part.curved_basis().is_some() {
            self.follow_curves(&mut piece)?;
        }
        Ok(piece)
    }

    fn put_vertices(&self, piece: &mut Piece) {
        let (part, count) = (self.part, self.part.slot_count(Kind::Vertex));
        let digests = Digests::new(part.attached(), Kind::Vertex);
        piece.nodes = vec![Node::zeroed(); count];
        for vertex in part.vertices() {
            let slot = vertex.index();
            let is_tagged = digests.of(Slot::new(Kind::Vertex, slot)) != 0;
            let flags = Node::PENDING
                | (u32::from(part.is_shared(vertex)) * Node::SHARED)
                | (u32::from(is_tagged) * Node::CORNER)
                | (u32::from(self.frozen.vertices[slot]) * (Node::FROZEN | Node::CORNER));
            let (id, class) = (part.vertex_id(vertex), part.class(vertex.into()));
            piece.nodes[slot] =
                Node { id, orbit: NO_ORBIT, origin: Origin::new(part.id(), slot), class, flags };
        }
        for vertex in part.with_match_records(0).filter_map(Entity::as_vertex) {
            piece.nodes[vertex.index()].orbit = orbit(part, vertex);
        }
    }

    /// The edges and faces that must stay, each with the flags of its label. The ridges among them
    /// are completed by the kernel.
    fn features(&self, fit: &Fit) -> Vec<(Entity, u64)> {
        let Self { part, frozen, beyond } = *self;
        let mut found: Vec<_> = frozen.edges.iter().map(|&edge| (edge, Label::FROZEN)).collect();
        for (ends, _) in fit.segments.iter().filter(|_| T::DIMENSION > 1) {
            found.extend(
                part.find(&ends.map(|end| Vertex::new(end as usize)))
                    .map(|edge| (edge, Label::FITTED)),
            );
        }
        for &kind in Mesh::<T>::MIDDLE_KINDS {
            let (digests, model) = (Digests::new(part.attached(), kind), part.model().all());
            for slot in part.live_slots(kind).map(|index| Slot::new(kind, index)) {
                let is_classified = model[part.class(Entity::at(kind, slot.index)) as usize]
                    .dimension
                    <= kind as usize;
                if is_classified || digests.of(slot) != 0 {
                    found.push((part.entity(slot), u64::from(is_classified) * Label::FITTED));
                }
            }
        }
        if T::DIMENSION == 3 {
            let label = |cell: Cell| frozen.cell_labels[cell.index()];
            part.for_each_side(|side, first, second| {
                let across = second.map(label).or_else(|| {
                    let corners = part.corners(side);
                    let corner = part.cell_vertices(first).position(|v| !corners.contains(&v))?;
                    Some(beyond.get(&(first.index() as u32, corner))?.1)
                });
                if across != Some(label(first)) {
                    found.push((side, 0));
                }
            });
        }
        found.sort_unstable();
        found
    }

    fn put_features(&self, piece: &mut Piece, fit: &Fit) {
        let part = self.part;
        let digests = Kind::ALL.map(|kind| Digests::new(part.attached(), kind));
        for reasons in self.features(fit).chunk_by(|a, b| a.0 == b.0) {
            let (entity, mut is_free) = (reasons[0].0, false);
            part.for_each_cell(entity, |cell| is_free |= self.frozen.is_free(cell));
            if is_free {
                let slot = part.slot(entity);
                let digest = slot.map_or(0, |slot| digests[slot.kind as usize].of(slot));
                let flags = reasons.iter().fold(0, |flags, reason| flags | reason.1);
                let lineage = Lineage {
                    label: Label::new(part.class(entity), digest).with(flags, true),
                    origin: slot.map_or(Origin::NONE, |slot| Origin::new(part.id(), slot.index)),
                };
                piece.simplices[entity.kind() as usize].push(
                    padded(directed(part, entity)),
                    lineage,
                    &FLAT,
                );
            }
        }
    }

    /// Takes the directions of the features from the curved cells instead of the fit.
    fn follow_curves(&self, piece: &mut Piece) -> Result<()> {
        let mut maps = self.part.cell_maps();
        for d in 1..T::SPACE_DIMENSION.min(T::DIMENSION + 1) {
            let simplices = &mut piece.simplices[d];
            for simplex in (0..simplices.len())
                .filter(|&s| simplices.lineages[s].label.is(Label::FITTED))
                .collect::<Vec<_>>()
            {
                let corners = simplices.corners[simplex].map(|vertex| Vertex::new(vertex as usize));
                let Some(entity) = self.part.find(&corners[..=d]) else { continue };
                let (own, mut directions) = (directions_of(&maps.of(entity)?), FLAT);
                for (vertex, direction) in self.part.corners(entity).iter().zip(own) {
                    directions[corners.iter().position(|corner| corner == vertex).unwrap_or(0)] =
                        direction;
                }
                // The ridges of the fit do not hold where it has smoothed what is straight.
                if directions == FLAT && simplices.is_curved(simplex as u32) {
                    let label = &mut simplices.lineages[simplex].label;
                    *label = label.with(Label::FITTED, false);
                }
                simplices.set_directions(simplex as u32, &directions);
            }
        }
        Ok(())
    }
}

/// The normals or tangents at the corners of a triangle or line, unless it is flat.
fn directions_of(map: &CellMap) -> Directions {
    let (shape, nodes) = (map.functions().shape(), map.nodes());
    let facing = |[u, v]: [Vector; 2]| {
        let facing = if shape.dimension() == 1 { u } else { cross(u, v) };
        scale(facing, 1.0 / norm(facing))
    };
    let straight = facing([sub(nodes[1], nodes[0]), sub(nodes[shape.dimension()], nodes[0])]);
    let mut directions = FLAT;
    let corners = shape.reference_points();
    for (from, direction) in directions.iter_mut().enumerate().take(corners.len()) {
        // That of the circle through the thirds of a side: a patch with the map's own tangents, but
        // another parametrisation, would stray much further from it.
        let tangent = |step: usize| {
            let side = sub(corners[(from + step) % corners.len()], corners[from]);
            let [near, far] = [1.0, 2.0].map(|thirds| {
                let chord =
                    sub(map.position(add(corners[from], scale(side, thirds / 3.0))), nodes[from]);
                scale(chord, 1.0 / dot(chord, chord))
            });
            sub(near, far)
        };
        *direction = facing([1, shape.dimension()].map(tangent));
    }
    let bends =
        directions[..=shape.dimension()].iter().any(|&d| dot(d, straight).abs() < 1.0 - 1e-12);
    if bends && directions.as_flattened().iter().all(|x| x.is_finite()) { directions } else { FLAT }
}

/// Gives the curved triangles and segments their directions.
fn bend(piece: &mut Piece, fit: &Fit) {
    let triangles = fit.triangles.iter().map(|&([a, b, c], normals)| ([a, b, c, NONE], normals));
    let segments =
        fit.segments.iter().map(|&([a, b], [u, v])| ([a, b, NONE, NONE], [u, v, [0.0; 3]]));
    let sorted = |mut corners: Corners| {
        corners.sort_unstable();
        corners
    };
    let curved = triangles.chain(segments).filter(|patch| patch.1 != FLAT);
    let curved: Map<_, _> = curved.map(|patch| (sorted(patch.0), patch)).collect();
    for simplices in piece.simplices[1..3].iter_mut().filter(|_| !curved.is_empty()) {
        for simplex in 0..simplices.len() {
            let corners = simplices.corners[simplex];
            if let Some((given, directions)) = curved.get(&sorted(corners)) {
                let at =
                    |k: usize| directions[given.iter().position(|&v| v == corners[k]).unwrap_or(0)];
                simplices.set_directions(simplex as u32, &[0, 1, 2].map(at));
            }
        }
    }
}
