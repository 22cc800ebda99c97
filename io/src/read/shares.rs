//! A mesh of which each rank has read its own parts, so that none ever holds the whole.

use meshloom_algorithms::{Periodic, VertexPairs};
use meshloom_core::{Holder, Pack, Result, Transform, attached::Schema};
use meshloom_parallel::{Communicator, Distributed, Network, Placement};
use meshloom_topology::Topology;

use super::{
    attach, build,
    summary::{Summary, shape_bits, shapes_in},
};
use crate::{contents::Contents, write::grid::Matches};

/// The parts of one rank, as [`Placement::blocks`] has them.
///
/// A piece is empty, or has cells, global ids, the whole model and every column. Its elements are of
/// first order and all classified, and only its points and cells have data.
#[derive(Default)]
pub(crate) struct Shares {
    pub part_count: usize,
    pub pieces: Vec<Contents>,
    pub matches: Matches,
    pub times: Vec<f64>,
}

impl Shares {
    /// Collective.
    pub(super) fn summary(&self, net: Network) -> Result<Summary> {
        let join = |a: Summary, b: Summary| Summary {
            dimension: a.dimension.max(b.dimension),
            space_dimension: a.space_dimension.max(b.space_dimension),
            shapes: shapes_in(shape_bits(a.shapes.iter().chain(&b.shapes).copied())),
            ..a
        };
        let empty = Summary { part_count: self.part_count, ..Summary::of(&Contents::default()) };
        net.reduce(self.pieces.iter().map(Summary::of).fold(empty, join), join)
    }

    /// Collective.
    pub(super) fn build<T: Topology, C: Communicator>(
        mut self,
        comm: C,
    ) -> Result<Distributed<T, C>> {
        let builders = self.pieces.iter_mut().map(|piece| {
            build::flatten(piece, T::SPACE_DIMENSION)?;
            let builder = build::builder(piece);
            (piece.points, piece.elements) = Default::default();
            builder
        });
        let builders =
            Network::new(&comm, &Placement::blocks(1, comm.size())).agree(builders.collect())?;
        let mut mesh = Distributed::<T, C>::from_pieces(comm, builders)?;
        self.attach(&mut mesh)?;
        if mesh.network().any(!self.matches.is_empty())? {
            let pairs = self
                .matches
                .into_iter()
                .map(|own| VertexPairs::new(own.1, Some(Transform::affine(own.0))));
            mesh.match_vertices(&pairs.collect::<Vec<_>>())
                .map_err(|error| error.at("its periodic links"))?;
        }
        Ok(mesh)
    }

    fn attach<T: Topology, C: Communicator>(&self, mesh: &mut Distributed<T, C>) -> Result<()> {
        let (bits, net) = (mesh.shape_bits()?, mesh.network());
        let of_pieces = self.pieces.iter().map(|piece| attach::fields::<T>(piece, bits));
        let of_pieces: Vec<_> = net.agree(of_pieces.collect())?;
        let schemas = of_pieces.iter().map(|own| own.iter().map(|field| field.0.clone()).collect());
        let schemas: Vec<Schema> = first_of_any_rank(net, schemas)?;
        let tags =
            self.pieces.iter().map(|own| own.mesh_data.iter().map(attach::mesh_tag).collect());
        let tags: Vec<(Schema, Vec<u8>)> = first_of_any_rank(net, tags)?;
        for (position, schema) in schemas.into_iter().enumerate() {
            let id = mesh.add_column(attach::with_free_name(schema, mesh.template().attached()))?;
            let filled = mesh.parts_mut().zip(&of_pieces).try_for_each(|(part, own)| {
                own.get(position)
                    .map_or(Ok(()), |own| attach::fill(part.mesh_mut(), id, &own.1, &[]))
            });
            mesh.network().agree(filled)?;
        }
        for (schema, bytes) in tags {
            let id = mesh.add_column(attach::with_free_name(schema, mesh.template().attached()))?;
            mesh.meshes_mut().try_for_each(|own| own.write_tag(id, Holder::Mesh, Some(&bytes)))?;
        }
        Ok(())
    }
}

/// The first list that is not empty. Collective.
fn first_of_any_rank<V: Pack>(net: Network, lists: impl Iterator<Item = Vec<V>>) -> Result<Vec<V>> {
    let first = |a: Vec<V>, b| if a.is_empty() { b } else { a };
    net.reduce(lists.fold(Vec::new(), first), first)
}
