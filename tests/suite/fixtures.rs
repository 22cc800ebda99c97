//! Small meshes of every kind, and ways to distribute them.
#![allow(dead_code, unused_macros, reason = "the MPI tests use only some of this")]

use meshloom::Key;
use meshloom::prelude::*;
use meshloom::types::Family;

/// Every test uses this one communicator type, whatever is behind it.
pub type Comm<'a> = &'a dyn Communicator;
pub type Parts<'a, T> = Distributed<T, Comm<'a>>;

/// A test of `$function::<T>()` for each listed family, on both topologies.
macro_rules! on_families {
    ($function:ident: $($name:ident = $family:ty),+) => {
        mod $function {
            use meshloom::prelude::*;
            $(
                #[test]
                fn $name() {
                    super::$function::<Full<$family>>();
                    super::$function::<Reduced<$family>>();
                }
            )+
        }
    };
}

/// A test of `$function::<T>()` for every dimension, family and topology. In 1D the families are
/// all the same.
macro_rules! on_every_type {
    ($function:ident) => {
        on_families!($function: lines = Simplex<U1>, triangles = Simplex<U2>, quadrilaterals = Cube<U2>,
            mixed_2d = Mixed<U2>, tetrahedra = Simplex<U3>, hexahedra = Cube<U3>, mixed_3d = Mixed<U3>);
    };
}

/// Checks `property` on that many seeds, the same in every run.
pub fn for_seeds(count: u64, property: fn(u64)) {
    let seeds = quickcheck::Gen::from_size_and_seed(100, 2026);
    quickcheck::QuickCheck::new().rng(seeds).tests(count).quickcheck(OfSeed(property));
}

/// A property that is not shrunk when it fails, since a smaller seed is no simpler.
struct OfSeed(fn(u64));

impl quickcheck::Testable for OfSeed {
    fn result(&self, seeds: &mut quickcheck::Gen) -> quickcheck::TestResult {
        let seed = quickcheck::Arbitrary::arbitrary(seeds);
        match std::panic::catch_unwind(|| self.0(seed)) {
            Ok(()) => quickcheck::TestResult::passed(),
            Err(_) => quickcheck::TestResult::error(format!("with seed {seed}")),
        }
    }
}

/// A well-mixed number from two others, so that every rank can make the same random choice.
pub fn mix(seed: u64, value: u64) -> u64 {
    let mut x = seed.wrapping_add(value.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    for factor in [0xbf58_476d_1ce4_e5b9_u64, 0x94d0_49bb_1331_11eb] {
        x = (x ^ x >> 29).wrapping_mul(factor);
    }
    x ^ x >> 32
}

/// A number below `bound`.
pub fn pick(seed: u64, value: u64, bound: usize) -> usize {
    (mix(seed, value) % bound as u64) as usize
}

/// A number that stands for the entity on every part.
pub fn digest(key: Key) -> u64 {
    key.ids().iter().fold(key.kind() as u64, |hash, &id| mix(hash, id))
}

/// Runs `scenario` on `Serial` for one rank, and on `Mock` for more.
pub fn on_ranks<R: Send>(ranks: usize, seed: u64, scenario: impl Fn(Comm) -> R + Sync) -> Vec<R> {
    if ranks == 1 {
        return vec![scenario(&Serial)];
    }
    Mock::new(ranks).seed(seed).run(|comm| Ok(scenario(&comm))).unwrap()
}

/// The arrays of the unit box in two materials, with every shape that the family allows. Vertex
/// ids are shuffled, so that their order differs from that of the slots.
pub fn sample_arrays<T: Topology>() -> Builder {
    let counts = [&[12][..], &[4, 4], &[3, 2, 2]][T::DIMENSION - 1];
    let grid: Mesh<T> = BoxMesh::new(counts).build().unwrap();
    let mut points: Vec<_> = grid.vertices().map(|vertex| grid.position(vertex)).collect();
    let mut cells: Vec<(Shape, Vec<usize>, i64)> = Vec::new();
    for cell in grid.cells() {
        let (shape, center) = (grid.shape(cell), grid.center(cell));
        let corners: Vec<_> = grid.cell_vertices(cell).map(Vertex::index).collect();
        let material = 1 + i64::from(center[0] > 0.7);
        let mut add = |shape, local: &[usize], corners: &[usize]| {
            cells.push((shape, local.iter().map(|&i| corners[i]).collect(), material));
        };
        match (T::Family::SHAPE, shape) {
            (None, Shape::Quadrilateral) if cell.index() % 3 == 0 => {
                add(Shape::Triangle, &[0, 1, 2], &corners);
                add(Shape::Triangle, &[0, 2, 3], &corners);
            }
            (None, Shape::Hexahedron) if center[0] < 0.3 => {
                add(Shape::Prism, &[0, 1, 2, 4, 5, 6], &corners);
                add(Shape::Prism, &[0, 2, 3, 4, 6, 7], &corners);
            }
            (None, Shape::Hexahedron) if center[0] > 0.7 && center[2] > 0.5 => {
                let corners = [&corners[..], &[points.len()]].concat();
                points.push(center);
                for face in &shape.sides()[..5] {
                    let [a, b, c, d] = [0, 1, 2, 3].map(|i| usize::from(face[i]));
                    add(Shape::Pyramid, &[a, d, c, b, 8], &corners);
                }
                add(Shape::Tetrahedron, &[4, 6, 5, 8], &corners);
                add(Shape::Tetrahedron, &[4, 7, 6, 8], &corners);
            }
            _ => add(shape, &[0, 1, 2, 3, 4, 5, 6, 7][..corners.len()], &corners),
        }
    }
    let mut ids: Vec<u64> = (0..points.len() as u64).collect();
    ids.sort_by_key(|&id| mix(7, id));
    let mut builder = Builder::new(points);
    builder.vertex_ids(ids);
    for (shape, corners, material) in cells {
        builder.elements(shape, corners, Some(ModelEntity::new(T::DIMENSION, material)));
    }
    builder
}

/// The unit box of [`sample_arrays`].
pub fn sample<T: Topology>() -> Mesh<T> {
    sample_arrays::<T>().build().unwrap()
}

/// [`sample`] with a lone vertex and, as far as the dimension allows, two beams, a fin on a
/// boundary edge and a third cell at one side.
pub fn non_manifold<T: Topology>() -> Mesh<T> {
    let mut mesh = sample::<T>();
    let on =
        |mesh: &mut Mesh<T>, dimension| mesh.edit_model(|model| model.add_new(dimension)).unwrap();
    let (point, curve, surface) = (on(&mut mesh, 0), on(&mut mesh, 1), on(&mut mesh, 2));
    let mut vertex = |x: f64, y: f64| {
        mesh.add_vertex([x, if T::DIMENSION > 1 { y } else { 0.0 }, 0.0], point).unwrap()
    };
    let [_, a, b, c] =
        [vertex(-3.0, 0.0), vertex(-0.5, -0.5), vertex(-1.0, -1.0), vertex(0.3, -0.5)];
    let [first, second] = [0, 1].map(Vertex::new);
    mesh.add(Shape::Line, &[a, second], curve).unwrap();
    mesh.add(Shape::Line, &[a, b], curve).unwrap();
    if T::DIMENSION > 1 {
        let cubes = T::Family::SHAPE.is_some_and(|shape| !shape.is_simplex());
        let (shape, corners) = if cubes { (Shape::Quadrilateral, 4) } else { (Shape::Triangle, 3) };
        let far = mesh.add_vertex([0.6, -0.5, 0.0], point).unwrap();
        mesh.add(shape, &[second, first, c, far][..corners], surface).unwrap();
        if T::DIMENSION == 2 {
            let other = mesh.add_vertex([0.1, -0.2, 0.0], point).unwrap();
            mesh.add(shape, &[first, second, other, b][..corners], surface).unwrap();
        }
    }
    mesh
}

/// Attaches a sparse tag to a third of all entities and, if `dense`, a field to all of them. Each
/// value follows from the entity's key.
pub fn decorate<T: Topology>(mesh: &mut Mesh<T>, dense: bool) {
    let label = mesh.add_tag::<String>("label").unwrap();
    let layout = if dense { Layout::q2() } else { Layout::vertices() };
    let field = mesh.add_field::<u64>("digest", layout.vector(2)).unwrap();
    let entities: Vec<_> = (0..=T::DIMENSION).flat_map(|d| mesh.entities(d)).collect();
    for entity in entities {
        let digest = digest(mesh.key(entity));
        mesh.values_at_mut(field, entity).unwrap().fill(digest);
        if digest.is_multiple_of(3) {
            mesh.set_tag(label, entity, "x".repeat(digest as usize % 40)).unwrap();
        }
    }
}

/// A plan that sends each object to the part that `choose` picks, or leaves it.
pub fn plan_by<T: Topology>(
    mesh: &Parts<T>,
    count: usize,
    choose: impl Fn(&Part<T>, Entity) -> usize,
) -> Plan {
    let mut plan = Plan::with_part_count(count);
    for part in mesh.parts() {
        for object in part.objects().filter(|&object| !part.is_ghost(object)) {
            plan.send(part.id(), object, choose(part, object));
        }
    }
    plan
}

/// Moves the objects to `count` parts: scattered, in slabs, or only a few of them.
pub fn shuffle<T: Topology>(mesh: &mut Parts<T>, count: usize, seed: u64) {
    let plan = plan_by(mesh, count, |part, object| {
        let (digest, axis) = (digest(part.key(object)), pick(seed, 1, T::DIMENSION));
        match pick(seed, 0, 3) {
            0 => ((part.center(object)[axis] * count as f64) as usize).min(count - 1),
            1 if part.id() < count && pick(!seed, digest, 10) > 0 => part.id(),
            _ => pick(seed, digest, count),
        }
    });
    mesh.migrate(&plan).unwrap();
}

/// `mesh` on `count` parts, by [`shuffle`].
pub fn distribute<'a, T: Topology>(
    comm: Comm<'a>,
    mesh: &Mesh<T>,
    count: usize,
    seed: u64,
) -> Parts<'a, T> {
    let mut parts = Distributed::new(comm, mesh.clone()).unwrap();
    shuffle(&mut parts, count, seed);
    parts
}

/// The message of an error that must have happened.
#[track_caller]
pub fn assert_refused<R>(result: meshloom::Result<R>, cause: &str) {
    let message = result.map(drop).expect_err(cause).to_string();
    assert!(message.contains(cause), "{message:?} does not say {cause:?}");
}
