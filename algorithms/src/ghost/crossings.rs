//! The ways from one periodic image of the mesh into the next.

use alloc::vec::Vec;

use meshloom_core::{Entity, Key, Kind, Map, Result, Transform};
use meshloom_parallel::{GhostLinks, Network, Part, link};
use meshloom_topology::{Mesh, Topology};

use super::images::Images;

/// The most layers of a mesh whose images do not close up.
const DEEPEST: usize = 1000;

/// Another name for a bridge: in image `g`, it is also `key` in image `back.then(g)`.
pub(super) struct Crossing {
    pub key: Key,
    pub back: Transform,
    pub residence: Vec<usize>,
}

/// Those of one part's bridges that have any.
pub(super) type Crossings = Map<Entity, Vec<Crossing>>;

/// Collective.
pub(super) fn find<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    dimension: usize,
    images: &Images,
) -> Result<Vec<Crossings>> {
    let partners = link::locate_matches(net, parts, dimension)?;
    let all = parts.iter().zip(partners).map(|(part, partners)| {
        let mut crossings = Crossings::default();
        for partner in partners {
            let (key, back) = (partner.matched.key, partner.matched.transform.inverse());
            let crossing = Crossing { key, back, residence: partner.residence };
            crossings.entry(partner.entity).or_default().push(crossing);
        }
        add_axes(part, dimension, images, &mut crossings).map(|()| crossings)
    });
    net.agree(all.collect())
}

/// A bridge on an axis is in every image round that axis, and so is each of its matches.
fn add_axes<T: Topology>(
    part: &Part<T>,
    dimension: usize,
    images: &Images,
    crossings: &mut Crossings,
) -> Result<()> {
    for bridge in part.with_match_records(dimension) {
        let key = part.key(bridge);
        let turns = part.match_records(bridge).filter(|record| record.key == key);
        let turns: Vec<_> = turns.map(|record| record.transform).collect();
        if turns.is_empty() {
            continue;
        }
        let turns = images.closure(&turns).map_err(|error| {
            error.at(format_args!("the rotation about {key} does not close up after a full turn"))
        })?;
        let own =
            Crossing { key, back: Transform::IDENTITY, residence: part.residence(bridge).to_vec() };
        let all = crossings.entry(bridge).or_default();
        let turned = all.iter().chain([&own]).flat_map(|Crossing { key, back, residence }| {
            let turn =
                |turn| Crossing { key: *key, back: back.then(turn), residence: residence.clone() };
            turns[1..].iter().map(turn)
        });
        all.extend(turned.collect::<Vec<_>>());
    }
    Ok(())
}

/// Collective. Refuses at once a depth that is meant as "all" if there is no end to the images.
pub(super) fn check_depth(
    net: Network,
    all: &[Crossings],
    images: &Images,
    layers: usize,
) -> Result<()> {
    if layers <= DEEPEST {
        return Ok(());
    }
    let distinct = |transforms: &mut dyn Iterator<Item = Transform>| {
        let mut images = images.clone();
        transforms.for_each(|transform| _ = images.number(&transform));
        images.transforms().to_vec()
    };
    let here = distinct(&mut all.iter().flat_map(Map::values).flatten().map(|c| c.back));
    let steps = net.reduce(here, |a, b| distinct(&mut a.into_iter().chain(b)))?;
    images.closure(&steps).map(drop).map_err(|error| {
        error.at(format_args!("a mesh that repeats without end takes at most {DEEPEST} layers"))
    })
}

/// Records the cell that lies across each periodic side of a part that has received its ghosts.
pub(super) fn link_sides<T: Topology>(mesh: &Mesh<T>, images: &Images, links: &mut GhostLinks) {
    let first = links.mark.first(Kind::Vertex);
    let image_of = |side: Entity| {
        let ghost = mesh.corners(side)[0].index().checked_sub(first);
        ghost.map_or(0, |ghost| links.vertices[ghost].image)
    };
    let sides = || mesh.with_match_records(T::DIMENSION - 1);
    let by_name: Map<_, _> = sides().map(|side| ((image_of(side), mesh.key(side)), side)).collect();
    let mut across = Vec::new();
    for side in sides() {
        let placed = &images.transforms()[image_of(side) as usize];
        let beyond = mesh.match_records(side).find_map(|record| {
            let image = images.find(&record.transform.inverse().then(placed))?;
            mesh.adjacent(*by_name.get(&(image, record.key))?, T::DIMENSION).next()?.as_cell()
        });
        mesh.for_each_cell(side, |cell| {
            let step = mesh.orientation(cell, side).zip(beyond);
            across.extend(step.map(|(at, beyond)| ([cell.index(), at.local], beyond.index())));
        });
    }
    across.sort_unstable();
    links.across = across;
}
