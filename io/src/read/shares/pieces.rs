//! A mesh of which each rank has read its own parts, so that none ever holds the whole.

use meshloom_algorithms::{Periodic, VertexPairs};
use meshloom_core::{DiscreteModel, Holder, Order, Pack, Result, attached::Schema};
use meshloom_parallel::{Communicator, Distributed, Network, Placement};
use meshloom_topology::{Builder, Topology};

use crate::{
    contents::Contents,
    read::{
        attach, build,
        summary::{Summary, shape_bits, shapes_in},
    },
};

/// The parts of one rank, as [`Placement::blocks`] has them.
///
/// A piece is empty, or has cells, global ids and every column. Its elements are of first order and
/// all classified, and only its points and cells have data.
#[derive(Default)]
pub(crate) struct Pieces {
    pub part_count: usize,
    pub pieces: Vec<Contents>,
    /// If it is here, the pieces list every edge and face that is not classified as its cells are.
    /// Otherwise each has the whole model.
    pub model: Option<DiscreteModel>,
    pub matches: Vec<VertexPairs>,
    pub times: Vec<f64>,
    pub notices: Vec<String>,
}

impl Pieces {
    /// Collective.
    pub fn summary(&self, net: Network) -> Result<Summary> {
        let join = |a: Summary, b: Summary| Summary {
            dimension: a.dimension.max(b.dimension),
            space_dimension: a.space_dimension.max(b.space_dimension),
            shapes: shapes_in(shape_bits(a.shapes.iter().chain(&b.shapes).copied())),
            ..a
        };
        let empty = Summary { notices: self.notices.clone(), ..Summary::of(&Contents::default()) };
        net.reduce(self.pieces.iter().map(Summary::of).fold(empty, join), join)
    }

    /// Collective.
    pub fn build<T: Topology, C: Communicator>(mut self, comm: C) -> Result<Distributed<T, C>> {
        let builders = self.builders(&comm, T::SPACE_DIMENSION)?;
        let mut mesh = Distributed::<T, C>::from_pieces(comm, builders)?;
        self.attach(&mut mesh)?;
        if mesh.network().any(!self.matches.is_empty())? {
            mesh.match_vertices(&self.matches).map_err(|error| error.at("its periodic links"))?;
        }
        Ok(mesh)
    }

    /// Takes the points and elements out of the pieces. Collective.
    fn builders(&mut self, comm: &dyn Communicator, space: usize) -> Result<Vec<Builder>> {
        let placement = Placement::blocks(1, comm.size());
        let net = Network::new(comm, &placement);
        let rounding = self.pieces.iter().map(Contents::rounding_of_type).fold(0.0, f64::max);
        let (rounding, is_listed) = (net.reduce(rounding, f64::max)?, self.model.is_some());
        let builders = self.pieces.iter_mut().map(|piece| {
            build::flatten(piece, space, |_| rounding)?;
            let mut builder = build::builder(piece)?;
            (piece.points, piece.elements) = Default::default();
            (piece.point_ids, piece.point_classes) = Default::default();
            if is_listed {
                builder.keep_classes();
            }
            // The model is the union of the pieces', so one on each rank is enough.
            self.model.take().map(|model| builder.model(model));
            Ok(builder)
        });
        net.agree(builders.collect())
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
        let names = |piece| attach::sets(piece).map(|column| column.name.clone()).collect();
        let sets: Vec<String> = first_of_any_rank(net, self.pieces.iter().map(names))?;
        for (position, schema) in schemas.into_iter().enumerate() {
            let id = mesh.add_column(attach::with_free_name(schema, mesh.template().attached()))?;
            let filled = mesh.parts_mut().zip(&of_pieces).try_for_each(|(part, own)| {
                own.get(position)
                    .map_or(Ok(()), |own| attach::fill(part.mesh_mut(), id, &own.1, &[]))
            });
            mesh.network().agree(filled)?;
        }
        for (position, name) in sets.iter().enumerate() {
            let known = mesh.sets().named(name).ok().filter(|_| !name.is_empty());
            let set = known.map_or_else(|| mesh.add_set(name, Order::Unordered), Ok)?;
            let filled = mesh.parts_mut().zip(&self.pieces).try_for_each(|(part, piece)| {
                let own = attach::sets(piece).nth(position);
                own.map_or(Ok(()), |own| attach::fill_set(part.mesh_mut(), set, own, &[]))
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
