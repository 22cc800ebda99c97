//! The fitted shape as a geometric model.

use alloc::{vec, vec::Vec};
use core::fmt;

use meshloom_core::vector::{Vector, sub};
use meshloom_core::{DiscreteModel, GeometricModel, Map, ModelEntity, Pack, Reader, Result};
use meshloom_parallel::{Communicator, Distributed, Network, map_parts};
use meshloom_topology::Topology;
use rstar::RTree;

use super::bezier::Bow;
use super::patch::Patch;
use super::shape::Shape;
use super::skin::{Skin, skins};

/// Smooth curves and surfaces through the vertices of a mesh's boundaries and interfaces, for a
/// mesh whose CAD model is not at hand.
///
/// Like any model it is whole on every rank: it holds the facets, though not the cells behind them.
/// Adaptation and refinement can fit the same shape themselves, part by part, without this copy.
///
/// ```
/// # use meshloom_algorithms::refine::{Refine, Refinement};
/// # use meshloom_algorithms::surface::{SHARP_ANGLE, Surface};
/// # use meshloom_core::{Simplex, U2};
/// # use meshloom_parallel::{Distributed, Serial};
/// # use meshloom_topology::{BoxMesh, Full, Mesh};
/// // A quarter of a ring, between the radii 1 and 2.
/// let mut ring: Mesh<Full<Simplex<U2>>> = BoxMesh::new(&[2, 6]).build()?;
/// for vertex in ring.vertices().collect::<Vec<_>>() {
///     let [x, y, _] = ring.position(vertex);
///     let (sin, cos) = (90.0 * y).to_radians().sin_cos();
///     ring.set_position(vertex, [(1.0 + x) * cos, (1.0 + x) * sin, 0.0])?;
/// }
/// let mut ring = Distributed::new(Serial, ring)?;
///
/// let surface = Surface::fit(&ring, SHARP_ANGLE)?;
/// assert_eq!(surface.corners().len(), 4);
/// ring.refine(Refinement::uniform(3).snap_to(&surface))?;
/// assert!((ring.measure()? - 0.75 * std::f64::consts::PI).abs() < 1e-3);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Surface {
    model: DiscreteModel,
    patches: Map<ModelEntity, RTree<Patch>>,
    sharp_edges: Vec<[u64; 2]>,
    corners: Vec<u64>,
}

impl Surface {
    /// Fits the shape of `mesh`, which is sharp wherever facets turn by more than `sharp_degrees`,
    /// and at model curves and points. The result does not depend on the partition. Collective.
    pub fn fit<T: Topology, C: Communicator>(
        mesh: &Distributed<T, C>,
        sharp_degrees: f64,
    ) -> Result<Self> {
        let skins = skins(mesh.network(), mesh.parts(), sharp_degrees)?;
        Self::gather(mesh.network(), mesh.model(), &skins, sharp_degrees)
    }

    /// The global ids of the ends of each edge that is sharp or on a model curve, ascending. In a
    /// plane mesh these are all the edges of the boundary and the interfaces.
    pub fn sharp_edges(&self) -> &[[u64; 2]] {
        &self.sharp_edges
    }

    /// The global ids of the vertices where curves end, meet or turn sharply, of the tips of cones,
    /// and of the model points on facets; ascending.
    pub fn corners(&self) -> &[u64] {
        &self.corners
    }

    fn gather(net: Network, model: &DiscreteModel, skins: &[Skin], degrees: f64) -> Result<Self> {
        let packed = map_parts(skins, |skin| pack(&Shape::of(skin, degrees)));
        let (mut all, mut sharp_edges, mut corners) = (vec![], vec![], vec![]);
        for bytes in net.gather_parts(packed)? {
            let mut input = Reader::new(&bytes);
            all.extend(input.read::<Vec<(u32, [u64; 3], Patch)>>()?);
            sharp_edges.extend(input.read::<Vec<[u64; 2]>>()?);
            corners.extend(input.read::<Vec<u64>>()?);
        }
        all.sort_unstable_by_key(|&(class, ids, _)| (class, ids));
        all.dedup_by_key(|&mut (class, ids, _)| (class, ids));
        sharp_edges.sort_unstable();
        sharp_edges.dedup();
        corners.sort_unstable();
        corners.dedup();
        let patches = all.chunk_by(|a, b| a.0 == b.0).map(|patches| {
            let tree = RTree::bulk_load(patches.iter().map(|patch| patch.2).collect());
            (model.all()[patches[0].0 as usize], tree)
        });
        Ok(Self { model: model.clone(), patches: patches.collect(), sharp_edges, corners })
    }
}

/// The patches of a part with their classes and corners, its sharp edges, and its corners.
fn pack(shape: &Shape) -> Vec<u8> {
    let (skin, bows, mut patches) = (shape.ridges.skin, shape.bows(), Vec::new());
    let id = |node: u32| skin.nodes[node as usize].id;
    let edge = |a: u32, b: u32| {
        let reversed = || bows.get(&[b, a]).map(|&Bow([first, second])| Bow([second, first]));
        bows.get(&[a, b]).copied().or_else(reversed).unwrap_or_default()
    };
    for (number, facet) in skin.facets.iter().enumerate().filter(|facet| facet.1.is_local) {
        let mut add = |corners: [u32; 3], bows| {
            let patch = Patch { corners: corners.map(|node| skin.position(node)), bows };
            patches.push((facet.class, corners.map(id), patch));
        };
        match facet.corners[..] {
            [a, b] => add([a, b, b], [edge(a, b), Bow::default(), edge(b, a)]),
            [a, b, c] => add([a, b, c], [edge(a, b), edge(b, c), edge(c, a)]),
            [a, b, c, d] => {
                let normals = [0, 2].map(|corner| shape.normals.at_corners[number][corner]);
                let out = Bow::across(sub(skin.position(c), skin.position(a)), normals);
                add([a, b, c], [edge(a, b), edge(b, c), Bow([out.0[1], out.0[0]])]);
                add([a, c, d], [out, edge(c, d), edge(d, a)]);
            }
            _ => {}
        }
    }
    let segments = shape.curves.segments.iter().filter(|segment| segment.is_local);
    let edges: Vec<_> = segments.map(|segment| segment.ends.map(id)).collect();
    (patches, edges, shape.corners().map(id).collect::<Vec<_>>()).packed()
}

impl GeometricModel for Surface {
    fn entities(&self, dimension: usize) -> Vec<ModelEntity> {
        self.model.entities(dimension)
    }

    fn boundary(&self, entity: ModelEntity) -> Vec<ModelEntity> {
        self.model.boundary(entity)
    }

    /// None for an entity that has no facets.
    fn closest_point(&self, entity: ModelEntity, point: Vector) -> Option<Vector> {
        let patches = self.patches.get(&entity).filter(|_| point.iter().all(|x| x.is_finite()))?;
        Some(patches.nearest_neighbor_iter(&point).next()?.closest_point(point))
    }
}

impl fmt::Debug for Surface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Surface")
            .field("patches", &self.patches.values().map(RTree::size).sum::<usize>())
            .field("sharp_edges", &self.sharp_edges.len())
            .field("corners", &self.corners.len())
            .finish()
    }
}
