//! What children take from their parents: class, direction, residence and attached data.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use meshloom_core::{Cell, Entity, Index, Kind, Reader, Result, Slot, Vertex};
use meshloom_parallel::Part;
use meshloom_topology::{Corners, Mesh, Topology};

use super::{divided::Divided, links::Links};

/// How many entities' data are packed at a time, which bounds the buffer.
const BATCH: usize = 1 << 14;

/// `plain` is from [`plain_classes`].
pub(super) fn inherit<T: Topology>(
    divided: &Divided<T>,
    plain: &[Option<u32>],
    links: &Links<T>,
    refined: &mut Part<T>,
) -> Result<()> {
    let (part, division) = (divided.part, divided.division);
    let sources = part.vertices().map(Entity::from).chain(division.centers());
    for (slot, source) in sources.enumerate().filter(|&(_, source)| part.is_shared(source)) {
        refined.set_residence(Slot::new(Kind::Vertex, slot), part.residence(source));
    }
    copy(part, refined.mesh_mut(), Kind::Vertex, &mut part.live_slots(Kind::Vertex).zip(0..))?;
    let family = |(cell, children): (Cell, Range<usize>)| children.map(move |c| (cell.index(), c));
    copy(part, refined.mesh_mut(), Kind::Cell, &mut division.families().flat_map(family))?;
    // Faces come first, since a reduced topology derives the classes of edges from theirs.
    for &kind in Mesh::<T>::MIDDLE_KINDS {
        let (mut slots, mut heirs) = (standing_out(part, kind, plain), Vec::new());
        // In the order of their children, which are then found in the cache.
        slots.sort_by_cached_key(|&slot| division.vertex(&part.corners(part.entity(slot)), 0b11));
        slots
            .into_iter()
            .try_for_each(|slot| pass_on(divided, links, slot, refined, &mut heirs))?;
        copy(part, refined.mesh_mut(), kind, &mut heirs.into_iter())?;
    }
    refined.find_neighbors(&[]);
    Ok(())
}

/// For each vertex, the class of its cells if they all have the same and it has nothing else.
pub(super) fn plain_classes<T: Topology>(mesh: &Mesh<T>) -> Vec<Option<u32>> {
    let mut classes = vec![None; mesh.slot_count(Kind::Vertex)];
    let mut mixed = Vec::new();
    for cell in mesh.cells() {
        let class = mesh.class(cell.into());
        let differs = |vertex: &usize| classes[*vertex].replace(class).is_some_and(|c| c != class);
        mixed.extend(mesh.cell_vertices(cell).map(|vertex| vertex.index()).filter(differs));
    }
    mixed.extend(mesh.loose_objects().flat_map(|e| mesh.corners(e)).map(|vertex| vertex.index()));
    for &kind in Mesh::<T>::MIDDLE_KINDS.iter().filter(|_| !T::FULL) {
        for slot in mesh.live_slots(kind).map(|index| Slot::new(kind, index)) {
            mixed.extend(mesh.stored_corners(slot).iter().map(|vertex| vertex.get()));
        }
    }
    mixed.into_iter().for_each(|vertex| classes[vertex] = None);
    classes
}

/// The edges or faces whose children need more than they get from their cells.
fn standing_out<T: Topology>(part: &Part<T>, kind: Kind, plain: &[Option<u32>]) -> Vec<Slot> {
    let (any_shared, any_data) = (!part.neighbor_parts().is_empty(), part.attached().has_any(kind));
    let mut found = Vec::new();
    for slot in part.live_slots(kind).map(|index| Slot::new(kind, index)) {
        let entity = part.entity(slot);
        if !T::FULL
            || plain[part.stored_corners(slot)[0].get()] != Some(part.class(entity))
            || part.is_reversed(entity)
            || (any_shared && part.is_shared(entity))
            || (any_data && part.attached().has(slot))
        {
            found.push(slot);
        }
    }
    found
}

/// Sets up all that lies inside the edge or face at `slot`, and notes which slots get its data.
fn pass_on<T: Topology>(
    divided: &Divided<T>,
    links: &Links<T>,
    slot: Slot,
    refined: &mut Part<T>,
    heirs: &mut Vec<(usize, usize)>,
) -> Result<()> {
    let (part, dimension) = (divided.part, slot.kind as usize);
    let parent = part.entity(slot);
    let (corners, class) = (part.corners(parent), part.class(parent));
    let (shared, has_data) = (part.is_shared(parent), part.attached().has(slot));
    // Elsewhere a direction means nothing, and recording one would depend on the partition.
    let reversed = part.is_reversed(parent);
    let loose = || links.first_within(slot, dimension).is_none() && part.bounds_nothing(parent);
    let directed = reversed || part.class_rank(class).0 == dimension || loose();
    let pattern = divided.patterns.get(divided.division.code(part, parent));
    for piece in pattern.inner[1..].iter().rev().flatten() {
        let mut vertices: Corners = divided.division.vertices(&corners, &piece.nodes).collect();
        let mesh = refined.mesh_mut();
        let (kind, d) = (Kind::ALL[piece.shape.dimension()], piece.shape.dimension());
        let linked = links.first_within(slot, d).and_then(|first| {
            let mut slots = (first..first + pattern.inner[d].len()).map(|i| Slot::new(kind, i));
            let among = |corner: &T::Index| vertices.contains(&Vertex::new(corner.get()));
            slots.find(|&slot| mesh.stored_corners(slot).iter().all(among))
        });
        let entity = linked.map_or_else(
            || mesh.find_or_add(&vertices, class),
            |s| Ok(Entity::at(kind, s.index)),
        )?;
        mesh.set_class(entity, class)?;
        if d == dimension {
            if reversed {
                vertices.reverse();
            }
            if directed {
                mesh.set_direction(entity, &vertices)?;
            }
            if has_data {
                heirs.push((slot.index, mesh.store(entity)?.index));
            }
        }
        if shared {
            let stored = mesh.store(entity)?;
            refined.set_residence(stored, part.residence(parent));
        }
    }
    Ok(())
}

/// Gives the second slot of each pair all data of the first.
fn copy<T: Topology>(
    from: &Mesh<T>,
    to: &mut Mesh<T>,
    kind: Kind,
    pairs: &mut dyn Iterator<Item = (usize, usize)>,
) -> Result<()> {
    let mut bytes = Vec::new();
    while from.attached().columns().next().is_some() {
        let (sources, targets): (Vec<_>, Vec<_>) = pairs.take(BATCH).unzip();
        if sources.is_empty() {
            break;
        }
        bytes.clear();
        from.attached().pack_slots(kind, &sources, &mut bytes);
        to.attached_mut().unpack_slots(kind, &targets, &mut Reader::new(&bytes))?;
    }
    Ok(())
}
