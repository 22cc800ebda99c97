//! Making and removing periodic matches (Xie, chapter 5).
//!
//! Every change is one to the links between vertices. Their classes are then closed, and edges and
//! faces follow. A mesh on its own is treated as the only piece on a serial communicator.

mod boundaries;
mod classes;
mod infer;
mod links;
mod refined;

use alloc::vec::Vec;

use meshloom_core::{Key, ModelEntity, Result, Transform};
use meshloom_parallel::{Communicator, Distributed, Network, Part, Placement, Serial, link};
use meshloom_topology::{Match, Matched, Mesh, Topology};

use crate::{sealed::Sealed, without_ghosts};
use boundaries::Boundary;
use links::Link;
pub use refined::{RefinedMatches, refined_matches, replace_matches};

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
    /// vertex of one to within a millionth of the mesh's size of a vertex of the other, and both
    /// must be meshed alike.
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
        rematch(Network::new(&Serial, &placement), &template, &mut [self], change).map(drop)
    }
}

impl<T: Topology, C: Communicator> Periodic for Distributed<T, C> {
    fn change_matches(&mut self, change: Change) -> Result<()> {
        without_ghosts(self, |mesh| {
            let template = mesh.template().clone();
            let (net, parts) = mesh.split_mut();
            let mut meshes: Vec<_> = parts.iter_mut().map(Part::mesh_mut).collect();
            let any = rematch(net, &template, &mut meshes, change)?;
            mesh.meshes_mut().take(1).try_for_each(|template| attach(template, &[], any))
        })
    }
}

/// Changes the matches of this rank's `meshes`, and tells whether any rank has some left.
fn rematch<T: Topology>(
    net: Network,
    template: &Mesh<T>,
    meshes: &mut [&mut Mesh<T>],
    change: Change,
) -> Result<bool> {
    let pieces = Pieces::new(net, meshes.iter().map(|mesh| &**mesh).collect())?;
    let links = match change {
        Change::Boundaries(ends, transform) => {
            pieces.add(&[pieces.pair_up(template.model(), ends, transform)?])?
        }
        Change::Add(pairs) => pieces.add(pairs)?,
        Change::Remove(ids) => pieces.remove(ids)?,
        Change::Replace(links) => pieces.checked(links.to_vec())?,
    };
    let any = net.any(!links.is_empty())?;
    let mut matched = pieces.deal_out(classes::close(net, &links)?)?;
    pieces.add_edges_and_faces(&mut matched)?;
    net.agree(meshes.iter_mut().zip(&matched).try_for_each(|(mesh, matched)| {
        mesh.attempt(|mesh| {
            matched.iter().try_for_each(|(entity, _)| mesh.store(*entity).map(drop))
        })
    }))?;
    meshes.iter_mut().zip(&matched).try_for_each(|(mesh, matched)| attach(mesh, matched, any))?;
    Ok(any)
}

fn attach<T: Topology>(mesh: &mut Mesh<T>, matched: &[Matched], any: bool) -> Result<()> {
    if any { mesh.set_matches(matched) } else { mesh.remove_match_column() }
}

fn vertex_key(id: u64) -> Key {
    Key::of_vertices([id])
}

/// This rank's share of a mesh without ghosts. All methods are collective.
struct Pieces<'a, T: Topology> {
    net: Network<'a>,
    meshes: Vec<&'a Mesh<T>>,
    /// How far a transform may put a vertex from its partner.
    tolerance: f64,
}

impl<'a, T: Topology> Pieces<'a, T> {
    fn new(net: Network<'a>, meshes: Vec<&'a Mesh<T>>) -> Result<Self> {
        let tolerance = link::match_tolerance(net, meshes.iter().copied())?;
        Ok(Self { net, meshes, tolerance })
    }

    /// Takes the records of vertices from wherever they were made to each mesh that has them.
    fn deal_out(&self, records: Vec<(Key, Vec<Match>)>) -> Result<Vec<Vec<Matched>>> {
        let vertices = self.meshes.iter().enumerate();
        let vertices: Vec<_> =
            vertices.flat_map(|(at, mesh)| mesh.vertices().map(move |v| (at, v))).collect();
        let questions = vertices.iter().map(|&(at, vertex)| self.meshes[at].key(vertex));
        let mut matched = alloc::vec![Vec::new(); self.meshes.len()];
        for (position, records) in link::look_up(self.net, records, questions)? {
            let (at, vertex) = vertices[position];
            matched[at].push((vertex.into(), records));
        }
        Ok(matched)
    }

    /// Adds the matches that follow from those of the vertices, where the partner exists.
    fn add_edges_and_faces(&self, matched: &mut [Vec<Matched>]) -> Result<()> {
        let meshes = || self.meshes.iter();
        let implied: Vec<_> = meshes().zip(&*matched).map(|(m, v)| m.implied_matches(v)).collect();
        let offers = meshes().zip(&implied);
        let offers = offers.flat_map(|(mesh, all)| all.iter().map(|(e, _)| (mesh.key(*e), true)));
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
}
