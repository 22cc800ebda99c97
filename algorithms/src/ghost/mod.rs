//! Read-only copies of other parts' entities (Mubarak, Seol, Lu and Shephard).
//!
//! The paper grows layers inside each sending part, which loses those that cross a thin third
//! part. Here the search for each destination passes from part to part, one round per layer.
//! Across periodic matches it passes into other images of the mesh in the same way.

mod crossings;
mod deliver;
mod images;
mod layers;
mod planned;

use alloc::vec::Vec;

use meshloom_core::{Entity, Result, Transform, ensure};
use meshloom_parallel::{Communicator, Distributed, GhostRule, Ghosts, Part, map_parts};
use meshloom_topology::Topology;

use crate::{Plan, sealed::Sealed};
use images::Images;

/// Entities that one part sends to another, each with its layer.
struct Shipment {
    to: usize,
    /// What places them, if they are of another periodic image.
    image: Option<Transform>,
    objects: Vec<(u32, Entity)>,
}

/// Adding and removing ghosts.
///
/// The mesh remembers which ghosts it has. Migrating, balancing, reordering and refining drop them
/// and bring them back.
pub trait Ghost: Sealed {
    /// Gives every part its layers of ghosts, in place of any that it has. They arrive with their
    /// classification and all that is attached, and come last in the part's slices.
    ///
    /// ```
    /// # use meshloom_algorithms::{Ghost, Migrate, Plan};
    /// # use meshloom_core::{Cell, Cube, U1};
    /// # use meshloom_parallel::{Distributed, Ghosts, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[8]).build::<Full<Cube<U1>>>()?)?;
    /// let mut plan = Plan::with_part_count(2);
    /// (4..8).for_each(|cell| plan.send(0, Cell::new(cell), 1));
    /// mesh.migrate(&plan)?;
    ///
    /// mesh.add_ghosts(Ghosts::layers(2).through_vertices())?;
    /// let part = &mesh.parts()[0];
    /// let layers: Vec<_> = part.cells().map(|cell| part.ghost_layer(cell)).collect();
    /// assert_eq!(layers, [0, 0, 0, 0, 1, 2]);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn add_ghosts(&mut self, ghosts: Ghosts) -> Result<()>;

    /// Sends a ghost of each edge, face or cell in `plan` to the part that it names, as layer 1 and
    /// in place of any other ghosts. An entity may go to several parts.
    fn add_ghosts_by_plan(&mut self, plan: &Plan) -> Result<()>;

    /// Deletes all ghosts and leaves each part as it was before them, in time proportional to the
    /// ghosts. Every rank calls it, but nothing is sent.
    fn remove_ghosts(&mut self) -> Result<()>;
}

impl<T: Topology, C: Communicator> Ghost for Distributed<T, C> {
    fn add_ghosts(&mut self, ghosts: Ghosts) -> Result<()> {
        let ghosts = ghosts.settled(T::DIMENSION);
        self.network().same(&ghosts, "the ghosts to add")?;
        let (bridge, dimension) = (ghosts.bridge, ghosts.dimension.unwrap_or(T::DIMENSION));
        let top = T::DIMENSION;
        ensure!(
            dimension <= top,
            Argument,
            "a mesh of dimension {top} has no ghosts of dimension {dimension}"
        );
        ensure!(
            bridge < dimension,
            Argument,
            "bridges of dimension {bridge} are not below ghosts of dimension {dimension}"
        );
        replace_ghosts(self, GhostRule::Layers(ghosts))?;
        planned::forget(self);
        Ok(())
    }

    fn add_ghosts_by_plan(&mut self, plan: &Plan) -> Result<()> {
        let wanted = planned::check(self, plan)?;
        let earlier = planned::remember(self, wanted)?;
        replace_ghosts(self, GhostRule::Plan)
            .or_else(|error| planned::remember(self, earlier).and(Err(error)))
    }

    fn remove_ghosts(&mut self) -> Result<()> {
        drop_ghosts(self)?;
        planned::forget(self);
        Ok(())
    }
}

/// Runs a collective `change` on the mesh without its ghosts, and brings them back whether or not
/// it succeeds. Handles of other entities stay good until `change` renumbers them.
pub fn without_ghosts<T: Topology, C: Communicator, R>(
    mesh: &mut Distributed<T, C>,
    change: impl FnOnce(&mut Distributed<T, C>) -> Result<R>,
) -> Result<R> {
    let rule = drop_ghosts(mesh)?;
    let result = change(mesh);
    mesh.advance_epoch();
    let restored = rule.map_or(Ok(()), |rule| restore_ghosts(mesh, rule));
    result.and_then(|result| {
        restored.map_err(|error| error.at("the mesh was changed, but its ghosts are gone"))?;
        Ok(result)
    })
}

/// Adds the ghosts of `rule` to a mesh that has none.
pub fn restore_ghosts<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    rule: GhostRule,
) -> Result<()> {
    let periodic = matches!(rule, GhostRule::Layers(ghosts) if ghosts.periodic)
        && mesh.template().has_matches();
    let (net, parts) = mesh.split_mut();
    let images = periodic.then(|| Images::of(net, parts)).transpose()?;
    let (shipments, neighbors_only) = match rule {
        GhostRule::Layers(ghosts) => {
            (layers::search(net, parts, ghosts, images.as_ref())?, ghosts.layers <= 1 && !periodic)
        }
        GhostRule::Plan => (planned::shipments(net, parts)?, false),
    };
    deliver::deliver(net, parts, shipments, images.as_ref(), neighbors_only)?;
    mesh.set_ghost_rule(Some(rule));
    Ok(())
}

fn replace_ghosts<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    rule: GhostRule,
) -> Result<()> {
    let earlier = drop_ghosts(mesh)?;
    restore_ghosts(mesh, rule).or_else(|error| {
        earlier.map_or(Ok(()), |earlier| restore_ghosts(mesh, earlier)).and(Err(error))
    })
}

pub(crate) fn drop_ghosts<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
) -> Result<Option<GhostRule>> {
    let Some(rule) = mesh.ghost_rule() else { return Ok(None) };
    mesh.set_ghost_rule(None);
    map_parts(mesh.parts_mut(), Part::drop_ghosts).into_iter().collect::<Result<()>>()?;
    Ok(Some(rule))
}
