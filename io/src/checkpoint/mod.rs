//! Checkpoints: everything in a distributed mesh, in one file that all ranks write and read.
//!
//! Every release must read every earlier version, which `docs/checkpoints.md` gives to the byte.
//! So this module spells out its own numbers and layouts. The exceptions are the values of tags and
//! the table of sets, whose packed forms are documented too, and which the samples of each version pin.

mod blocks;
mod container;
mod description;
mod encode;
mod part;

use std::path::Path;

use container::Container;
use description::Description;
use meshloom_algorithms::restore_ghosts;
use meshloom_core::{Entity, Result, error};
use meshloom_parallel::{
    Communicator, Distributed, Network, Ownership, Part, Placement, Serial, link, map_parts,
};
use meshloom_topology::{Mesh, Topology};

use crate::read::summary::{Summary, shape_bits, shapes_in};

pub(crate) fn save<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    path: &Path,
) -> Result<()> {
    let net = mesh.network();
    let parts = map_parts(mesh.parts(), |part| {
        let vertices = part.resident(0).filter_map(Entity::as_vertex).collect();
        part::encode(part, vertices, &part.resident_objects())
    });
    let shapes =
        shape_bits(mesh.parts().iter().flat_map(|part| part.cells().map(|cell| part.shape(cell))));
    let description = Description {
        ownership: mesh.ownership(),
        ghosts: mesh.ghost_rule(),
        ..Description::of(mesh.template(), net.reduce(shapes, |a, b| a | b)?)
    };
    container::write(net, path, description.encode(), parts)
}

pub(crate) fn save_whole<T: Topology>(net: Network, mesh: &Mesh<T>, path: &Path) -> Result<()> {
    let part = part::encode(mesh, mesh.vertices().collect(), &mesh.objects().collect::<Vec<_>>());
    let description = Description::of(mesh, shape_bits(mesh.cells().map(|cell| mesh.shape(cell))));
    container::write(net, path, description.encode(), vec![part])
}

/// The description of a checkpoint, and the bytes of this rank's parts.
pub(crate) struct Checkpoint {
    description: Description,
    container: Container,
}

impl Checkpoint {
    /// Collective.
    pub fn open(net: Network, path: &Path) -> Result<Self> {
        let read = Container::open(path, net.rank(), net.placement().rank_count());
        let read = net.agree(read.and_then(Self::of).map_err(|error| error.at(path.display())))?;
        let same = net.same(&read.container.identity, "the checkpoint that they see");
        same.map_err(|error| error.at(path.display()))?;
        Ok(read)
    }

    /// Passes over the checksums, so that a fuzzer gets past them.
    pub fn parse_unchecked(bytes: &[u8]) -> Result<Self> {
        Self::of(Container::read(&mut std::io::Cursor::new(bytes), 0, 1, false)?)
    }

    fn of(container: Container) -> Result<Self> {
        Ok(Self {
            description: Description::decode(&container.description, container.version)?,
            container,
        })
    }

    pub fn summary(&self) -> Summary {
        let Description { dimension, space_dimension, shapes, lost_ownership, .. } =
            self.description;
        let lost =
            "the mesh had its own ownership rule, which a checkpoint cannot hold; set it again";
        let notices = lost_ownership.then(|| lost.into()).into_iter().collect();
        let part_count = self.container.part_count;
        Summary { dimension, space_dimension, shapes: shapes_in(shapes), part_count, notices }
    }

    /// Collective.
    pub fn restore<T: Topology, C: Communicator>(self, comm: C) -> Result<Distributed<T, C>> {
        let (ownership, ghosts) = (self.description.ownership, self.description.ghosts);
        let placement = Placement::blocks(self.container.part_count, comm.size());
        let (template, parts) = self.linked_parts(Network::new(&comm, &placement))?;
        let mut mesh = Distributed::from_linked(comm, placement, template, parts);
        if !matches!(ownership, Ownership::LowestPart) {
            mesh.set_ownership(ownership)?;
        }
        ghosts.map_or(Ok(()), |rule| restore_ghosts(&mut mesh, rule))?;
        Ok(mesh)
    }

    /// One part keeps its order. Several are gathered, in order of global id.
    pub fn restore_whole<T: Topology>(self) -> Result<Mesh<T>> {
        let placement = Placement::blocks(self.container.part_count, 1);
        let (template, mut parts) = self.linked_parts(Network::new(&Serial, &placement))?;
        let whole = match parts.len() {
            1 => parts.pop().map(Part::into_mesh),
            _ => Distributed::from_linked(Serial, placement, template, parts).gather()?,
        };
        whole.ok_or_else(|| error!(Format, "the checkpoint has no parts"))
    }

    /// Copies are not stored: vertices with one id find each other again.
    fn linked_parts<T: Topology>(self, net: Network) -> Result<(Mesh<T>, Vec<Part<T>>)> {
        let Self { description, container } = self;
        let mut template = Mesh::new();
        template.edit_model(|model| Ok(std::mem::replace(model, description.model.clone())))?;
        template.set_catalog(description.catalog.clone());
        let parts = map_parts(net.local_parts().into_iter().zip(container.parts), |(id, bytes)| {
            let mesh = part::decode(bytes, &template, &description);
            mesh.map(|mut mesh| {
                // A gathered mesh was saved as one part, with the tags of all.
                mesh.part_tags_mut().keep_part(id);
                Part::new(id, mesh)
            })
            .map_err(|error| error.at(format_args!("part {id}")))
        });
        let mut parts: Vec<_> = net.agree(parts.into_iter().collect())?;
        description
            .columns
            .into_iter()
            .try_for_each(|schema| template.add_column(schema).map(drop))?;
        if container.part_count > 1 {
            link::link_vertices(net, &mut parts)?;
            link::link_all(net, &mut parts, Ownership::default())?;
        }
        Ok((template, parts))
    }
}
