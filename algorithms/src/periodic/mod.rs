//! Making and removing periodic matches (Xie, chapter 5).
//!
//! Every change is one to the links between vertices. Their classes are then closed, and edges and
//! faces follow. A mesh on its own is treated as the only piece on a serial communicator.

mod boundaries;
mod classes;
mod image;
mod infer;
mod links;
mod piece;
mod refined;
mod rounding;

use alloc::vec::Vec;

use meshloom_core::{DiscreteModel, Key, ModelEntity, Result, Transform, Vertex, vector::Vector};
use meshloom_parallel::{Communicator, Distributed, Network, Part, Placement, Serial, link};
use meshloom_topology::{Match, Matched, Mesh, Topology};

use crate::{sealed::Sealed, without_ghosts};
use boundaries::Boundary;
use image::Link;
use piece::{Outcome, Piece};
pub use refined::{RefinedMatches, refined_matches, replace_matches};
pub use rounding::Rounding;

/// Vertices that are to be matched.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct VertexPairs {
    /// The global ids of each vertex and its partner.
    pub ids: Vec<[u64; 2]>,
    /// What takes each vertex onto its partner. Without it, translations and rotations are inferred
    /// from the positions, and the pairs may come in either direction and mix several.
    pub transform: Option<Transform>,
}

impl VertexPairs {
    /// Those pairs, by that transform if it is known.
    pub fn new(ids: Vec<[u64; 2]>, transform: Option<Transform>) -> Self {
        Self { ids, transform }
    }
}

/// Adding and removing periodic matches, on a [`Mesh`] or, collectively, a [`Distributed`] one.
///
/// New matches join those that are there, and all are kept symmetric and transitive. An edge or
/// face is matched wherever one transform takes all its vertices to those of another. A refused
/// call changes nothing. [`Mesh::matches`] tells the result.
pub trait Periodic: Sealed {
    /// Matches the boundary in group `from` with that in group `to`. `transform` must take each
    /// vertex of one to within a millionth of the mesh's size of a vertex of the other, or as
    /// near as coordinates that a file has rounded allow. Both must be meshed alike.
    ///
    /// ```
    /// # use meshloom_algorithms::Periodic;
    /// # use meshloom_core::{Cube, Transform, U2, Vertex};
    /// # use meshloom_topology::{BoxMesh, Full, Mesh};
    /// let mut mesh: Mesh<Full<Cube<U2>>> = BoxMesh::new(&[4, 4]).build()?;
    /// mesh.match_groups("xmin", "xmax", Transform::translation([1.0, 0.0, 0.0]))?;
    /// mesh.match_groups("ymin", "ymax", Transform::translation([0.0, 1.0, 0.0]))?;
    /// assert_eq!(mesh.matches(Vertex::new(0)).count(), 3);
    /// assert_eq!(mesh.matched(1).count(), 16);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn match_groups(&mut self, from: &str, to: &str, transform: Transform) -> Result<()> {
        self.change_matches(Change::Boundaries([from, to].map(Boundary::Group), transform))
    }

    /// Like [`match_groups`](Self::match_groups), for two entities of the model.
    fn match_model_entities(
        &mut self,
        from: ModelEntity,
        to: ModelEntity,
        transform: Transform,
    ) -> Result<()> {
        self.change_matches(Change::Boundaries([from, to].map(Boundary::Entity), transform))
    }

    /// Matches pairs of vertices. Any rank may pass any pair, wherever its vertices are. With no
    /// pairs, it brings the matches up to date after entities were added or removed.
    fn match_vertices(&mut self, pairs: &[VertexPairs]) -> Result<()> {
        self.change_matches(Change::Add(pairs))
    }

    /// Takes the vertices with these global ids, and their edges and faces, out of all matches.
    /// Their partners stay matched with each other. Any rank may pass any id.
    fn unmatch_vertices(&mut self, ids: &[u64]) -> Result<()> {
        self.change_matches(Change::Remove(ids))
    }

    /// Removes all matches.
    fn clear_matches(&mut self) -> Result<()> {
        self.change_matches(Change::Replace(&[]))
    }

    #[doc(hidden)]
    fn change_matches(&mut self, change: Change) -> Result<()>;
}

#[derive(Clone, Copy)]
pub enum Change<'a> {
    Boundaries([Boundary<'a>; 2], Transform),
    Add(&'a [VertexPairs]),
    Remove(&'a [u64]),
    Replace(&'a [Link]),
}

impl<T: Topology> Periodic for Mesh<T> {
    fn change_matches(&mut self, change: Change) -> Result<()> {
        let (placement, template) = (Placement::blocks(1, 1), self.blank());
        rematch_meshes(Network::new(&Serial, &placement), &template, &mut [self], change).map(drop)
    }
}

impl<T: Topology, C: Communicator> Periodic for Distributed<T, C> {
    fn change_matches(&mut self, change: Change) -> Result<()> {
        without_ghosts(self, |mesh| {
            let template = mesh.template().blank();
            let (net, parts) = mesh.split_mut();
            let mut meshes: Vec<_> = parts.iter_mut().map(Part::mesh_mut).collect();
            let outcome = rematch_meshes(net, &template, &mut meshes, change)?;
            mesh.meshes_mut().next().map_or(Ok(()), |template| template.attach(&[], outcome))
        })
    }
}

fn rematch_meshes<T: Topology>(
    net: Network,
    template: &Mesh<T>,
    meshes: &mut [&mut Mesh<T>],
    change: Change,
) -> Result<Outcome> {
    let usual = link::match_tolerance(net, meshes.iter().map(|mesh| &**mesh))?;
    let wider = meshes.iter().map(|mesh| mesh.wider_match_tolerance()).fold(usual, f64::max);
    let tolerance = net.reduce(wider, f64::max)?;
    let mut erased = Vec::<&mut dyn Piece>::new();
    for mesh in meshes {
        erased.push(*mesh);
    }
    Pieces::new(net, erased, T::DIMENSION, tolerance).rematch(template.model(), change, usual)
}

fn vertex_key(id: u64) -> Key {
    Key::of_vertices([id])
}

/// This rank's share of a mesh without ghosts. All methods are collective.
struct Pieces<'a> {
    net: Network<'a>,
    meshes: Vec<&'a mut dyn Piece>,
    /// Of each mesh, with their global ids and positions.
    vertices: Vec<Vec<(Vertex, u64, Vector)>>,
    dimension: usize,
    /// How far a transform may put a vertex from its partner.
    tolerance: f64,
}

impl<'a> Pieces<'a> {
    fn new(
        net: Network<'a>,
        meshes: Vec<&'a mut dyn Piece>,
        dimension: usize,
        tolerance: f64,
    ) -> Self {
        let vertices = meshes.iter().map(|mesh| mesh.list_vertices()).collect();
        Self { net, meshes, vertices, dimension, tolerance }
    }

    fn rematch(mut self, model: &DiscreteModel, change: Change, usual: f64) -> Result<Outcome> {
        let links = match self.links_after(model, change) {
            Ok(links) => links,
            Err(error) if self.allow_for_rounding()? => {
                self.links_after(model, change).map_err(|_| error)?
            }
            Err(error) => return Err(error),
        };
        let any = self.net.any(!links.is_empty())?;
        let outcome = Outcome { any, wider_tolerance: Some(self.tolerance).filter(|&t| t > usual) };
        let mut matched = self.deal_out(classes::close(self.net, &links)?)?;
        self.add_edges_and_faces(&mut matched)?;
        self.commit(&matched, outcome).map(|()| outcome)
    }

    fn links_after(&mut self, model: &DiscreteModel, change: Change) -> Result<Vec<Link>> {
        match change {
            Change::Boundaries(ends, transform) => {
                self.add(&[self.pair_up(model, ends, transform)?])
            }
            Change::Add(pairs) => self.add(pairs),
            Change::Remove(ids) => self.remove(ids),
            Change::Replace(links) => self.checked(links.to_vec()),
        }
    }

    /// Widens the tolerance if the coordinates have few digits, and tells whether it did.
    fn allow_for_rounding(&mut self) -> Result<bool> {
        let own = Rounding::of(self.vertices.iter().flatten().map(|vertex| vertex.2));
        let distance = self.net.reduce(own, Rounding::join)?.distance();
        self.tolerance += distance;
        Ok(distance > 0.0)
    }

    /// Takes the records of vertices from wherever they were made to each mesh that has them.
    fn deal_out(&self, records: Vec<(Key, Vec<Match>)>) -> Result<Vec<Vec<Matched>>> {
        let questions = self.vertices.iter().flatten().map(|vertex| vertex_key(vertex.1));
        let mut answers = link::look_up(self.net, records, questions)?.into_iter().peekable();
        let (mut matched, mut first) = (alloc::vec![Vec::new(); self.meshes.len()], 0);
        for (matched, vertices) in matched.iter_mut().zip(&self.vertices) {
            let end = first + vertices.len();
            while let Some((position, records)) = answers.next_if(|answer| answer.0 < end) {
                matched.push((vertices[position - first].0.into(), records));
            }
            first = end;
        }
        Ok(matched)
    }

    /// Adds the matches that follow from those of the vertices, where the partner exists.
    fn add_edges_and_faces(&self, matched: &mut [Vec<Matched>]) -> Result<()> {
        let meshes = || self.meshes.iter();
        let implied: Vec<_> = meshes().zip(&*matched).map(|(m, v)| m.implied_by(v)).collect();
        let offers = meshes().zip(&implied);
        let offers =
            offers.flat_map(|(mesh, all)| all.iter().map(|(e, _)| (mesh.key_of(*e), true)));
        let questions = implied.iter().flatten().flat_map(|(_, all)| all.iter().map(|m| m.key));
        let mut exists = alloc::vec![false; questions.clone().count()];
        link::look_up(self.net, offers, questions)?.iter().for_each(|&(at, _)| exists[at] = true);
        let mut exists = exists.into_iter();
        for (matched, mut implied) in matched.iter_mut().zip(implied) {
            implied.iter_mut().for_each(|(_, all)| all.retain(|_| exists.next() == Some(true)));
            matched.extend(implied.into_iter().filter(|(_, all)| !all.is_empty()));
        }
        Ok(())
    }

    /// Only making room can fail, so no match changes unless all do.
    fn commit(mut self, matched: &[Vec<Matched>], outcome: Outcome) -> Result<()> {
        let mut each = self.meshes.iter_mut().zip(matched);
        self.net.agree(each.try_for_each(|(mesh, matched)| mesh.make_room(matched)))?;
        self.meshes
            .iter_mut()
            .zip(matched)
            .try_for_each(|(mesh, matched)| mesh.attach(matched, outcome))
    }
}
