//! Sending the ghosts that have been found, and linking them with their owners.
//!
//! A message starts with notices, which tell an owner that the sender has passed one of its
//! entities on. A parcel may follow for each periodic image, and after each the layer of each
//! object and the owner of each vertex and noted entity.

use alloc::{collections::BTreeMap, vec::Vec};

use meshloom_core::{Cell, Entity, Key, Kind, Pack, Reader, Result, Transform, Vertex};
use meshloom_parallel::{GhostLinks, Inbox, Network, Origin, Outbox, Part, link, map_parts};
use meshloom_topology::{Manifest, Mesh, Topology};

use super::{Shipment, crossings::link_sides, images::Images};

const UNKNOWN: u32 = u32::MAX;

#[derive(Default)]
struct Message {
    notices: Vec<(Key, usize)>,
    parcels: Vec<(Option<Transform>, Vec<u8>)>,
    /// The slots of the cells in those.
    cells: Vec<usize>,
}

pub(super) fn deliver<T: Topology>(
    net: Network,
    parts: &mut [Part<T>],
    shipments: Vec<Vec<Shipment>>,
    images: Option<&Images>,
    neighbors_only: bool,
) -> Result<()> {
    let packed = map_parts(parts.iter().zip(shipments), |(part, shipments)| pack(part, shipments));
    // A part that could not pack sends nothing, and has its say when all agree below.
    let (outboxes, links): (Vec<_>, Vec<_>) = packed
        .into_iter()
        .map(|packed| {
            packed.map_or_else(|e| (Outbox::default(), Err(e)), |(out, links)| (out, Ok(links)))
        })
        .unzip();
    let arrived = match neighbors_only {
        true => net.exchange_neighbors(outboxes, &link::neighborhoods(parts))?,
        false => net.exchange(outboxes)?,
    };
    let received = map_parts(parts.iter_mut().zip(links).zip(arrived), |((part, links), inbox)| {
        let mut links: GhostLinks = links?;
        let received = receive(part, &mut links, &inbox, images);
        part.set_ghost_links(links);
        received.map_err(|error| error.at(format_args!("the ghosts of part {}", part.id())))
    });
    net.agree(received.into_iter().collect())
        .or_else(|error| parts.iter_mut().try_for_each(Part::drop_ghosts).and(Err(error)))
}

fn pack<T: Topology>(part: &Part<T>, shipments: Vec<Shipment>) -> Result<(Outbox, GhostLinks)> {
    let mut links = GhostLinks::new(part.mark());
    let mut messages = BTreeMap::<usize, Message>::new();
    let filter = part.note_filter(shipments.iter().map(|shipment| shipment.objects.len()).sum());
    for Shipment { to, image, objects } in shipments {
        let entities: Vec<_> = objects.iter().map(|&(_, entity)| entity).collect();
        let lacked = |residence: &[usize]| image.is_some() || !residence.contains(&to);
        let mut parcel = Vec::new();
        let bytes = &mut parcel;
        let manifest = part.pack_with(
            &filter,
            &entities,
            &shared_closure(part, &entities, image.is_none().then_some(to)),
            bytes,
        )?;
        let cells = objects.iter().filter(|(_, entity)| entity.kind() == Kind::Cell);
        cells.for_each(|(layer, _)| layer.pack(bytes));
        let mut loose: Vec<_> =
            objects.iter().filter(|(_, e)| e.kind() != Kind::Cell).map(|&(l, e)| (e, l)).collect();
        loose.sort_unstable();
        for &entity in &manifest.noted {
            loose
                .binary_search_by_key(&entity, |pair| pair.0)
                .map_or(UNKNOWN, |at| loose[at].1)
                .pack(bytes);
        }
        let closure = || vertices(&manifest).chain(manifest.noted.iter().copied());
        closure().for_each(|entity| (part.owner(entity) as u32).pack(bytes));
        messages.entry(to).or_default().parcels.push((image, parcel));

        messages.entry(to).or_default().cells.extend_from_slice(&manifest.cells);
        for entity in closure().filter(|&entity| lacked(part.residence(entity))) {
            match part.owner(entity) {
                owner if owner == part.id() => links.sent.push((entity, to)),
                owner => messages.entry(owner).or_default().notices.push((part.key(entity), to)),
            }
        }
    }
    let mut out = Outbox::default();
    for (to, Message { notices, parcels, mut cells }) in messages {
        cells.sort_unstable();
        cells.dedup();
        links.sent_cells.push((to, cells));
        notices.pack(out.to(to));
        for (image, parcel) in parcels {
            (image, parcel.len()).pack(out.to(to));
            out.to(to).extend_from_slice(&parcel);
        }
    }
    Ok((out, links))
}

fn vertices(manifest: &Manifest) -> impl Iterator<Item = Entity> {
    manifest.vertices.iter().map(|&vertex| Vertex::new(vertex).into())
}

/// The edges and faces of `objects` that a third part may own, so that the receiver must be told.
/// It knows already of those that it has itself, if it is the `holder` of this image.
fn shared_closure<T: Topology>(
    part: &Part<T>,
    objects: &[Entity],
    holder: Option<usize>,
) -> Vec<Entity> {
    let third =
        |parts: &[usize]| parts.iter().any(|&other| other != part.id() && Some(other) != holder);
    let lacked = |residence: &[usize]| holder.is_none_or(|holder| !residence.contains(&holder));
    let mut shared = Vec::new();
    if !third(part.neighbor_parts()) {
        return shared;
    }
    for cell in objects.iter().filter_map(|object| object.as_cell()) {
        let remote = |&vertex: &Vertex| part.is_shared(vertex) && third(part.residence(vertex));
        if part.cell_vertices(cell).filter(remote).nth(1).is_none() {
            continue;
        }
        for &kind in Mesh::<T>::MIDDLE_KINDS {
            part.for_each_below(cell.into(), kind as usize, |entity| {
                let residence = part.residence(entity);
                shared.extend((residence.len() > 1 && lacked(residence)).then_some(entity));
            });
        }
    }
    shared
}

fn receive<T: Topology>(
    part: &mut Part<T>,
    links: &mut GhostLinks,
    inbox: &Inbox,
    periodic: Option<&Images>,
) -> Result<()> {
    let (mut images, mut parcels) = (periodic.cloned().unwrap_or_default(), Vec::new());
    for (source, bytes) in inbox {
        let mut input = Reader::new(bytes);
        let notices = input.read::<Vec<(Key, usize)>>()?.into_iter();
        links.sent.extend(notices.filter_map(|(key, to)| Some((part.resolve(key)?, to))));
        while !input.is_empty() {
            let (image, length): (Option<Transform>, usize) = input.read()?;
            let image = image.map_or(0, |image| images.number(&image));
            parcels.push((
                Origin { owner: *source as u32, layer: UNKNOWN, image },
                input.take(length)?,
            ));
        }
    }
    links.sent.sort_unstable();
    links.sent.dedup();
    links.sent.shrink_to_fit();
    parcels.sort_by_cached_key(|(origin, _)| origin.image);
    for parcels in parcels.chunk_by(|a, b| a.0.image == b.0.image) {
        unpack_image(part.mesh_mut(), links, parcels)?;
    }
    if periodic.is_some() {
        links.images = images.transforms().to_vec();
        link_sides(part, &images, links);
    }
    Ok(())
}

/// The parcels of one image join each other, but only those of image 0 join the part.
fn unpack_image<T: Topology>(
    mesh: &mut Mesh<T>,
    links: &mut GhostLinks,
    parcels: &[(Origin, &[u8])],
) -> Result<()> {
    let (blank, mut inputs): (_, Vec<_>) =
        (parcels[0].0, parcels.iter().map(|(_, bytes)| Reader::new(bytes)).collect());
    let manifests = mesh.unpack(&mut inputs, blank.image > 0)?;
    links.vertices.resize(mesh.slot_count(Kind::Vertex) - links.mark.first(Kind::Vertex), blank);
    for ((&(source, _), input), manifest) in parcels.iter().zip(&mut inputs).zip(manifests) {
        record_origins(mesh, links, source, input, &manifest)?;
    }
    Ok(())
}

fn record_origins<T: Topology>(
    mesh: &Mesh<T>,
    links: &mut GhostLinks,
    source: Origin,
    input: &mut Reader,
    manifest: &Manifest,
) -> Result<()> {
    let first = links.mark.first(Kind::Vertex);
    let mut lower = |entity: Entity, layer: u32| {
        for vertex in mesh.corners(entity).iter().filter_map(|v| v.index().checked_sub(first)) {
            links.vertices[vertex].layer = layer.min(links.vertices[vertex].layer);
        }
    };
    for &cell in &manifest.cells {
        let layer = input.read()?;
        links.cells.push(Origin { layer, ..source });
        lower(Cell::new(cell).into(), layer);
    }
    for &entity in &manifest.noted {
        let layer: u32 = input.read()?;
        let mut note = |entity| {
            let origin = links.noted.entry(entity).or_insert(Origin { layer, owner: 0, ..source });
            origin.layer = origin.layer.min(layer);
        };
        note(entity);
        if layer != UNKNOWN {
            lower(entity, layer);
            if entity.kind() == Kind::Face {
                mesh.for_each_below(entity, 1, note);
            }
        }
    }
    for &vertex in &manifest.vertices {
        let owner = input.read()?;
        vertex.checked_sub(first).into_iter().for_each(|ghost| links.vertices[ghost].owner = owner);
    }
    for entity in &manifest.noted {
        let owner = input.read()?;
        links.noted.get_mut(entity).into_iter().for_each(|origin| origin.owner = owner);
    }
    Ok(())
}
