//! A distributed mesh from pieces, so that no rank ever holds the whole.

use alloc::{format, vec::Vec};

use meshloom_core::{Entity, GeometricModel, Key, ModelEntity, Pack, Result, ensure};
use meshloom_topology::{Builder, Mesh, Survey, Topology};

use super::{Distributed, link};
use crate::{Communicator, Network, Outbox, Ownership, Part, Placement, map_parts};

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Builds a part from each piece. Every rank passes any number of them, and parts are numbered
    /// in the order of the ranks.
    ///
    /// Pieces are joined at vertices with equal global ids, so each must have
    /// [`vertex_ids`](Builder::vertex_ids). Cells without ids are numbered in the order of the
    /// parts. A vertex, edge or face that several pieces have must bound something in each.
    ///
    /// The model is the union of the pieces'. If it has no entity of the sides' dimension, the whole
    /// boundary is classified on a new one, in the group `boundary`. Unlike [`Builder::build`],
    /// this derives no model entities for interfaces, curves or points.
    pub fn from_pieces(comm: C, pieces: Vec<Builder>) -> Result<Self> {
        let placement = place_in_order(&comm, pieces.len())?;
        let (template, parts) = assemble(Network::new(&comm, &placement), pieces)?;
        let mesh = Self::from_linked(comm, placement, template, parts);
        mesh.check_copies().map(|()| mesh)
    }
}

fn place_in_order(comm: &dyn Communicator, count: usize) -> Result<Placement> {
    let (ranks, one_each) = (comm.size(), Placement::blocks(comm.size(), comm.size()));
    let net = Network::new(comm, &one_each);
    let total = net.reduce(count, |a, b| a + b)?;
    ensure!(total > 0, Argument, "no rank has a piece of the mesh");
    let blocks = Placement::blocks(total, ranks);
    if !net.any(blocks.parts_on(comm.rank()).len() != count)? {
        return Ok(blocks);
    }
    let counts = net.gather_parts([count].into())?.into_iter().enumerate();
    Placement::from_ranks(
        counts.flat_map(|(rank, n)| core::iter::repeat_n(rank, n)).collect(),
        ranks,
    )
}

fn assemble<T: Topology>(net: Network, pieces: Vec<Builder>) -> Result<(Mesh<T>, Vec<Part<T>>)> {
    let (mut template, defaults) = survey(net, &pieces)?.finish::<T>(false)?;
    let boundary = add_boundary(&mut template, defaults[T::DIMENSION - 1])?;
    let mut parts = build_parts(net, pieces, &template, defaults)?;
    link::link_vertices(net, &mut parts)?;
    link::link_all(net, &mut parts, Ownership::default())?;
    if let Some(class) = boundary {
        let classified = map_parts(&mut parts, |part| classify_boundary(part, class));
        net.agree(classified.into_iter().collect::<Result<()>>())?;
    }
    reconcile_classes(net, &mut parts)?;
    Ok((template, parts))
}

fn survey(net: Network, pieces: &[Builder]) -> Result<Survey> {
    let local = pieces.iter().try_fold(Survey::default(), |all, piece| all.merge(&piece.survey()?));
    // A merge fails only if the model overflows, and then on every rank.
    let merged = net.reduce(Some(net.agree(local)?), |a, b| a?.merge(&b?).ok())?;
    merged
        .ok_or_else(|| meshloom_core::error!(Overflow, "the pieces' models are too large together"))
}

/// Adds a model entity for the whole boundary, unless sides have something to lie on already.
fn add_boundary<T: Topology>(
    template: &mut Mesh<T>,
    loose: Option<ModelEntity>,
) -> Result<Option<u32>> {
    let dimension = T::DIMENSION - 1;
    if template.model().entities(dimension).iter().any(|&entity| Some(entity) != loose) {
        return Ok(None);
    }
    template.edit_model(|model| {
        let boundary = model.add_new(dimension)?;
        model
            .entities(T::DIMENSION)
            .into_iter()
            .try_for_each(|inside| model.add(inside, &[boundary]))?;
        let tag = model.groups().iter().map(|group| group.tag).max().unwrap_or(0).saturating_add(1);
        model.add_group("boundary", dimension, tag, &[boundary])?;
        model.position(boundary).map(Some)
    })
}

fn build_parts<T: Topology>(
    net: Network,
    pieces: Vec<Builder>,
    template: &Mesh<T>,
    defaults: [Option<ModelEntity>; 4],
) -> Result<Vec<Part<T>>> {
    let counts: Vec<_> =
        pieces.iter().map(|piece| piece.missing_ids(T::DIMENSION).0 as u64).collect();
    let (firsts, alone) = (net.offsets(&counts)?.0, net.placement().part_count() == 1);
    let parts =
        map_parts(net.local_parts().into_iter().zip(pieces).zip(firsts), |((id, piece), first)| {
            ensure!(
                alone || !piece.missing_ids(T::DIMENSION).1,
                Argument,
                "part {id} has no vertex ids"
            );
            let mesh = piece.build_on(template.clone(), defaults, Some(first));
            Ok(Part::new(id, mesh.map_err(|error| error.at(format!("part {id}")))?))
        });
    net.agree(parts.into_iter().collect())
}

fn classify_boundary<T: Topology>(part: &mut Part<T>, class: u32) -> Result<()> {
    let mut entities = Vec::new();
    part.for_each_side(|side, _, across| {
        if across.is_none() && !part.is_shared(side) {
            entities.push(side);
            (0..T::DIMENSION - 1).for_each(|d| part.for_each_below(side, d, |e| entities.push(e)));
        }
    });
    entities.sort_unstable();
    entities.dedup();
    // Faces first, since a reduced topology derives the classes of edges from theirs.
    entities.into_iter().rev().try_for_each(|entity| lower_class(part, entity, class))
}

fn lower_class<T: Topology>(part: &mut Part<T>, entity: Entity, class: u32) -> Result<()> {
    let lower = core::cmp::min_by_key(part.class(entity), class, |&class| part.class_rank(class));
    part.mesh_mut().set_class(entity, lower)
}

/// Gives all copies of an entity the lowest class that any has: a part can touch the boundary, or
/// an interface, without having a side on it.
fn reconcile_classes<T: Topology>(net: Network, parts: &mut [Part<T>]) -> Result<()> {
    let told = map_parts(&*parts, |part| {
        let mut out = Outbox::default();
        for entity in (0..T::DIMENSION).flat_map(|dimension| part.shared(dimension)) {
            let record = (part.key(entity), part.class(entity), part.is_reversed(entity));
            part.other_copies(entity).for_each(|other| record.pack(out.to(other)));
        }
        out
    });
    let told = net.exchange_neighbors(told, &link::neighborhoods(parts))?;
    let lowered = map_parts(parts.iter_mut().zip(told), |(part, inbox)| {
        for (_, (key, class, reversed)) in link::records::<(Key, u32, bool)>(&inbox)? {
            let Some(entity) = part.resolve(key) else { continue };
            lower_class(part, entity, class)?;
            if reversed {
                let mut corners = part.corners(entity);
                corners.reverse();
                part.mesh_mut().set_direction(entity, &corners)?;
            }
        }
        Ok(())
    });
    net.agree(lowered.into_iter().collect())
}
