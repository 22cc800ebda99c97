//! The *skin* of a part: its faces on model surfaces and its edges on model curves, here both
//! called facets, with those of other parts nearby.

use alloc::{vec, vec::Vec};

use arrayvec::ArrayVec;
use meshloom_core::vector::Vector;
use meshloom_core::{Entity, Kind, Map, Pack, Reader, Result, Slot, ensure};
use meshloom_parallel::{Inbox, Network, Outbox, Part, map_parts};
use meshloom_topology::Topology;

use crate::rows::Rows;
use crate::supermesh::cells::NONE;

/// The tangent at a vertex depends on whether the next is a corner, that on whether the one after
/// lies on a straight ridge, and that on whether the faces two rings on lie in planes.
const RINGS: usize = 5;

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub id: u64,
    pub position: Vector,
    pub is_model_point: bool,
    /// Its slot as a vertex of the part, or `NONE`.
    pub slot: u32,
}

#[derive(Clone)]
pub(super) struct Facet {
    /// Two to four nodes, in the same order on every part.
    pub corners: ArrayVec<u32, 4>,
    pub class: u32,
    /// Whether the part has it.
    pub is_local: bool,
}

impl Facet {
    pub fn is_face(&self) -> bool {
        self.corners.len() > 2
    }

    /// The ends of side `number`, which starts at the corner with that number.
    pub fn side(&self, number: usize) -> [u32; 2] {
        [self.corners[number], self.corners[(number + 1) % self.corners.len()]]
    }
}

#[derive(Default)]
pub(super) struct Skin {
    pub nodes: Vec<Node>,
    /// Once complete, in the order of their corners' ids, so that every part computes alike.
    pub facets: Vec<Facet>,
    /// The relative error that rounding may have left in coordinates.
    pub rounding: f64,
    node_with_id: Map<u64, u32>,
    /// Each other part with each vertex that it shares, and the slot of each such vertex by its id.
    shared: Vec<(usize, u64)>,
    shared_slots: Map<u64, u32>,
}

impl Skin {
    fn of<T: Topology>(part: &Part<T>) -> Self {
        let rounding = match size_of::<T::Scalar>() {
            4 => 4.0 * f64::from(f32::EPSILON),
            _ => 256.0 * f64::EPSILON,
        };
        let mut skin = Self { rounding, ..Self::default() };
        let model = part.model().all();
        let dimension_of = |entity: Entity| model[part.class(entity) as usize].dimension;
        let mut node_in_slot = vec![NONE; part.slot_count(Kind::Vertex)];
        for dimension in 1..=T::DIMENSION.min(T::SPACE_DIMENSION - 1) {
            let kind = Kind::of(dimension, T::DIMENSION);
            for index in part.live_slots(kind) {
                let entity = part.entity(Slot::new(kind, index));
                let is_facet = kind == Kind::Cell || dimension_of(entity) == dimension;
                if !is_facet || part.is_ghost(entity) {
                    continue;
                }
                let mut corners = ArrayVec::new();
                for vertex in part.corners(entity) {
                    let node = &mut node_in_slot[vertex.index()];
                    if *node == NONE {
                        *node = skin.nodes.len() as u32;
                        skin.nodes.push(Node {
                            id: part.vertex_id(vertex),
                            position: part.position(vertex),
                            is_model_point: dimension_of(vertex.into()) == 0,
                            slot: vertex.index() as u32,
                        });
                    }
                    corners.push(*node);
                }
                skin.facets.push(Facet { corners, class: part.class(entity), is_local: true });
            }
        }
        for vertex in part.shared(0).filter_map(Entity::as_vertex) {
            let id = part.vertex_id(vertex);
            skin.shared.extend(part.other_copies(vertex.into()).map(|other| (other, id)));
            skin.shared_slots.insert(id, vertex.index() as u32);
        }
        skin
    }

    /// The facets at each node, ascending.
    pub fn stars(&self) -> Rows<u32> {
        Rows::grouped(self.nodes.len(), |add| {
            for (facet, number) in self.facets.iter().zip(0..) {
                facet.corners.iter().for_each(|&corner| add(corner as usize, number));
            }
        })
    }

    pub fn position(&self, node: u32) -> Vector {
        self.nodes[node as usize].position
    }

    /// The slots of `nodes`, if all are vertices of the part.
    pub fn slots<const N: usize>(&self, nodes: [u32; N]) -> Option<[u32; N]> {
        Some(nodes.map(|node| self.nodes[node as usize].slot))
            .filter(|slots| !slots.contains(&NONE))
    }

    /// For each neighbour, the facets within that many `rings` of the vertices that it shares.
    fn offer(&self, rings: usize) -> Outbox {
        let (mut outbox, stars) = (Outbox::default(), self.stars());
        let mut last_sent = vec![usize::MAX; self.facets.len()];
        let mut last_reached = vec![usize::MAX; self.nodes.len()];
        for shared in self.shared.chunk_by(|a, b| a.0 == b.0) {
            let to = shared[0].0;
            let known = shared.iter().filter_map(|(_, id)| self.node_with_id.get(id));
            let mut front: Vec<u32> = known.copied().collect();
            for _ in 0..rings {
                for node in core::mem::take(&mut front) {
                    if core::mem::replace(&mut last_reached[node as usize], to) == to {
                        continue;
                    }
                    for &number in stars.row(node as usize) {
                        if core::mem::replace(&mut last_sent[number as usize], to) != to {
                            let facet = &self.facets[number as usize];
                            self.pack(facet, outbox.to(to));
                            front.extend(&facet.corners);
                        }
                    }
                }
            }
        }
        outbox
    }

    fn pack(&self, facet: &Facet, out: &mut Vec<u8>) {
        (facet.class, facet.corners.len() as u8).pack(out);
        for node in facet.corners.iter().map(|&corner| &self.nodes[corner as usize]) {
            (node.id, node.position, node.is_model_point).pack(out);
        }
    }

    fn receive(&mut self, inbox: &Inbox) -> Result<()> {
        for mut input in inbox.iter().map(|message| Reader::new(&message.1)) {
            while !input.is_empty() {
                let ((class, count), mut corners): ((u32, u8), _) =
                    (input.read()?, ArrayVec::new());
                for _ in 0..count {
                    let (id, position, is_model_point) = input.read()?;
                    corners.push(*self.node_with_id.entry(id).or_insert_with(|| {
                        let slot = self.shared_slots.get(&id).copied().unwrap_or(NONE);
                        self.nodes.push(Node { id, position, is_model_point, slot });
                        self.nodes.len() as u32 - 1
                    }));
                }
                self.facets.push(Facet { corners, class, is_local: false });
            }
        }
        self.sort();
        Ok(())
    }

    /// Also drops repeats, keeping the part's own.
    fn sort(&mut self) {
        self.facets.sort_by_cached_key(|facet| {
            let id = |k: usize| facet.corners.get(k).map(|&node| self.nodes[node as usize].id);
            ([0, 1, 2, 3].map(|k| id(k).unwrap_or(u64::MAX)), !facet.is_local)
        });
        self.facets.dedup_by(|a, b| a.corners == b.corners);
    }
}

/// The complete skin of each local part, to be fitted with that sharp angle. Collective.
pub(super) fn skins<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    degrees: f64,
) -> Result<Vec<Skin>> {
    net.same(&degrees, "the sharp angle")?;
    let valid = (0.0..=180.0).contains(&degrees);
    ensure!(valid, Argument, "the sharp angle must be from 0 to 180 degrees, not {degrees}");
    let mut skins = map_parts(parts, Skin::of);
    complete(net, &mut skins).map(|()| skins)
}

/// Gives each skin the facets near all vertices of its part. Each exchange completes another ring:
/// whichever part has a facet at a vertex knows the rings around that facet's corners.
fn complete(net: Network, skins: &mut [Skin]) -> Result<()> {
    if net.placement().part_count() == 1 {
        skins.iter_mut().for_each(Skin::sort);
        return Ok(());
    }
    map_parts(&mut *skins, |skin| {
        skin.shared.sort_unstable();
        skin.node_with_id = skin.nodes.iter().map(|node| node.id).zip(0..).collect();
    });
    for rings in 1..=RINGS {
        let inboxes = net.exchange(map_parts(&*skins, |skin| skin.offer(rings)))?;
        let done = map_parts(skins.iter_mut().zip(inboxes), |(skin, inbox)| skin.receive(&inbox));
        net.agree(done.into_iter().collect::<Result<()>>())?;
    }
    Ok(())
}
