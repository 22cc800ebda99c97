//! Fields with a basis, curved cells and parents, through refinement.

use std::f64::consts::{PI, TAU};

use meshloom::basis::{CellMap, ShapeFunctions};
use meshloom::prelude::*;
use meshloom::vector::{Vector, add, dot, norm, scale, sub};

use super::{refined, sampled};
use crate::fixtures::*;
use crate::oracle::*;

/// Inside every reference cell of its dimension, and on no line of symmetry.
fn inner_point<T: Topology>() -> Vector {
    std::array::from_fn(|axis| if axis < T::DIMENSION { [0.23, 0.41, 0.17][axis] } else { 0.0 })
}

fn without_pyramids<T: Topology>(mut mesh: Mesh<T>) -> Mesh<T> {
    for cell in mesh.cells().filter(|&c| mesh.shape(c) == Shape::Pyramid).collect::<Vec<_>>() {
        mesh.remove_with_closure(cell).unwrap();
    }
    mesh
}

/// Uniformly, to a size or where cells are marked.
fn any_refinement<T: Topology>(mesh: &mut Mesh<T>, choice: usize) -> Refinement<'static> {
    let least = [0.02, 0.12, 0.3][T::DIMENSION - 1];
    match choice % 3 {
        0 => Refinement::uniform(1),
        1 => Refinement::to_size(sampled(mesh, "h", Layout::vertices(), |x| least + 0.7 * norm(x))),
        _ => Refinement::marked(sampled(mesh, "m", Layout::cells(), |x| f64::from(norm(x) < 0.5))),
    }
}

fn bend(point: Vector, dimension: usize) -> Vector {
    let wave = |axis: usize| 0.03 * (3.0 * point[(axis + 1) % dimension] + point[axis]).sin();
    add(point, std::array::from_fn(|axis| if axis < dimension { wave(axis) } else { 0.0 }))
}

/// Random values at the nodes of any basis give the same function before and after, on straight
/// and curved cells, and the same bits on any partition. Also under MPI.
pub fn refine_functions<T: Topology>(comm: Comm, seed: u64) {
    let mut coarse = without_pyramids(sample::<T>());
    for vertex in coarse.vertices().collect::<Vec<_>>() {
        coarse.set_position(vertex, bend(coarse.position(vertex), T::DIMENSION)).unwrap();
    }
    if pick(seed, 1, 2) == 0 {
        let basis = Basis::lagrange(2 + pick(seed, 2, 2));
        coarse.curve(basis, |_, _, x| add(x, scale(sub(bend(x, T::DIMENSION), x), 0.1))).unwrap();
    }
    let broken = Basis::lagrange(pick(seed, 3, 3)).discontinuous();
    let bases = [Basis::lagrange(3 + pick(seed, 4, 2)), Basis::serendipity(2), broken];
    let fields = bases.map(|basis| {
        let field = coarse.add_function::<f64>(&basis.to_string(), basis, 2).unwrap();
        let mut count = 0..;
        let mut noise = |values: &mut [f64]| {
            values.fill_with(|| pick(seed, count.next().unwrap(), 1000) as f64 / 1000.0);
        };
        coarse.interpolate(field, |_, values| noise(values)).unwrap();
        field
    });
    let refinement = any_refinement(&mut coarse, pick(seed, 5, 3));

    let mut mesh = distribute(comm, &coarse, 2 + pick(seed, 6, 3), seed);
    mesh.add_ghosts(Ghosts::layers(pick(seed, 7, 2))).unwrap();
    let balanced =
        if pick(seed, 8, 2) == 0 { refinement.balanced_by(&Hilbert) } else { refinement };
    let report = mesh.refine_with_report(balanced.with_parents()).unwrap();
    assert!(report.refined.rounds > 0 && report.copied_fields.is_empty());
    assert_intact(&mesh, &snapshot(&refined(&coarse, refinement)));

    let (mut old_maps, mut old) =
        (coarse.cell_maps(), fields.map(|f| coarse.evaluator(f).unwrap()));
    for part in mesh.parts() {
        let (mut maps, mut new) = (part.cell_maps(), fields.map(|f| part.evaluator(f).unwrap()));
        for child in part.cells() {
            let (parent, at) = (report.parent(part.key(child)).unwrap(), inner_point::<T>());
            let linear = ShapeFunctions::new(Basis::lagrange(1), part.shape(child)).unwrap();
            let there = CellMap::new(&linear, &parent.corners).unwrap().position(at);
            let cell = coarse.resolve(parent.key).unwrap();
            let positions =
                [old_maps.of(cell).unwrap().position(there), maps.of(child).unwrap().position(at)];
            assert!(norm(sub(positions[0], positions[1])) < 1e-13, "{positions:?}");
            for ((old, new), basis) in old.iter_mut().zip(&mut new).zip(bases) {
                let (old, new) = (old.value(cell, there).unwrap(), new.value(child, at).unwrap());
                assert!(
                    old.iter().zip(new).all(|(a, b)| (a - b).abs() < 1e-12),
                    "{basis}: {old:?} {new:?}"
                );
            }
        }
    }
}

#[test]
fn fields_and_curves_stay_the_same_functions() {
    for_seeds(2, |seed| refine_functions::<Full<Simplex<U1>>>(&Serial, seed));
    for_seeds(6, |seed| {
        drop(on_ranks(2, seed, |c| refine_functions::<Reduced<Mixed<U2>>>(c, seed)))
    });
    for_seeds(3, |seed| refine_functions::<Full<Mixed<U3>>>(&Serial, seed));
    for_seeds(1, |seed| refine_functions::<Reduced<Mixed<U3>>>(&Serial, !seed));
}

/// Pyramids have rational functions, which their children lack, but all share the polynomials.
#[test]
fn polynomials_stay_exact_in_pyramids_and_on_beams() {
    type Solids = Full<Mixed<U3>>;
    for choice in 0..2 {
        let mut coarse = non_manifold::<Solids>();
        let bases = [Basis::lagrange(2), Basis::serendipity(2), Basis::lagrange(2).discontinuous()];
        let quadratic = |x: Vector| dot(x, [1.0, -2.0, 0.5]) * dot(x, [0.3, 1.0, 2.0]) + x[0];
        let fields = bases.map(|basis| {
            let field = coarse.add_function::<f32>(&basis.to_string(), basis, 1).unwrap();
            coarse.interpolate(field, |x, value| value[0] = quadratic(x) as f32).unwrap();
            field
        });
        let size = sampled(&mut coarse, "h", Layout::vertices(), |x| 0.2 + norm(sub(x, [1.0; 3])));
        let fine = refined(&coarse, [Refinement::uniform(1), Refinement::to_size(size)][choice]);
        let (mut maps, mut values) = (fine.cell_maps(), fields.map(|f| fine.evaluator(f).unwrap()));
        for object in fine.objects().filter(|&object| fine.shape(object) != Shape::Point) {
            let at = fine.shape(object).reference_centroid();
            let expected = quadratic(maps.of(object).unwrap().position(at));
            for values in &mut values[..2 + usize::from(object.as_cell().is_some())] {
                let found = values.value(object, at).unwrap()[0];
                assert!(
                    (found - expected).abs() < 2e-6,
                    "{found} {expected} in {}",
                    fine.key(object)
                );
            }
        }
    }
}

#[test]
fn quadratic_layouts_without_faces_or_without_cells_are_interpolated() {
    let mut mesh = without_pyramids(sample::<Full<Mixed<U3>>>());
    let quadratic = |[x, y, z]: Vector| x * y - 2.0 * z * z + x * x;
    sampled(&mut mesh, "no cells", Layout::new([1, 1, 1, 0]), quadratic);
    sampled(&mut mesh, "no faces", Layout::new([1, 1, 0, 1]), quadratic);
    let fine = refined(&mesh, Refinement::uniform(1));
    super::assert_sampled(&fine, "no cells", quadratic);
    super::assert_sampled(&fine, "no faces", quadratic);

    // In the middle of an eighth of a hexahedron, the bubble of the cell is 27/64.
    let mut cube: Mesh<Full<Mixed<U3>>> = BoxMesh::new(&[1, 1, 1]).build().unwrap();
    let bubble = sampled(&mut cube, "b", Layout::new([1, 1, 0, 1]), |x| f64::from(x == [0.5; 3]));
    let fine = refined(&cube, Refinement::uniform(1));
    assert_eq!(fine.values(bubble, 3).unwrap(), [27.0 / 64.0; 8]);
}

#[test]
fn the_report_names_the_fields_that_were_only_copied() {
    let mut mesh = distribute(&Serial, &sample::<Full<Mixed<U2>>>(), 2, 0);
    mesh.add_field::<f64>("flux", Layout::new([0, 1, 0, 0])).unwrap();
    mesh.add_field::<f64>("cubic", Layout::new([1, 2, 1, 0])).unwrap();
    mesh.add_field::<i32>("count", Layout::vertices()).unwrap();
    mesh.add_field::<i32>("material", Layout::cells()).unwrap();
    mesh.add_field::<f32>("velocity", Layout::p2().vector(2)).unwrap();
    mesh.add_dense_tag::<f64>("label", 0, 0.0).unwrap();
    let names = |mesh: &Parts<_>| Vec::from_iter(mesh.field_names().map(String::from));
    let before = names(&mesh);
    assert!(mesh.refine_with_report(Refinement::uniform(0)).unwrap().copied_fields.is_empty());
    let too_many = Refinement::uniform(1).cell_limit(1).with_parents();
    assert_refused(mesh.refine_with_report(too_many), "the limit is 1");
    let report = mesh.refine_with_report(Refinement::uniform(1)).unwrap();
    assert_eq!(report.copied_fields, ["flux", "cubic", "count"]);
    let part = &mesh.parts()[0];
    assert!(names(&mesh) == before && report.parent(part.key(Cell::new(0))).is_none());
}

/// Six triangles around the origin, curved onto the unit circle.
fn disc(degree: usize) -> Mesh<Full<Simplex<U2>>> {
    let rim = (0..6).map(|i| TAU * f64::from(i) / 6.0).map(|a| [a.cos(), a.sin(), 0.0]);
    let mut builder = Builder::new(rim.chain([[0.0; 3]]).collect());
    builder.elements(Shape::Triangle, (0..6).flat_map(|i| [6, i, (i + 1) % 6]), None);
    let mut mesh = builder.build().unwrap();
    mesh.curve_onto(Basis::lagrange(degree), &UnitCircle).unwrap();
    mesh
}

struct UnitCircle;

impl GeometricModel for UnitCircle {
    fn entities(&self, _: usize) -> Vec<ModelEntity> {
        Vec::new()
    }

    fn boundary(&self, _: ModelEntity) -> Vec<ModelEntity> {
        Vec::new()
    }

    fn closest_point(&self, entity: ModelEntity, point: Vector) -> Option<Vector> {
        (entity.dimension == 1).then(|| scale(point, 1.0 / norm(point)))
    }
}

#[test]
fn a_curved_disc_keeps_its_area_or_snaps_to_the_circle() {
    let fine = refined(&disc(2), Refinement::uniform(4));
    // Each parabola adds two thirds of its chord times its height, and 16 chords miss 1/256 of it.
    let (hexagon, caps) = (1.5 * 3f64.sqrt(), 4.0 * (1.0 - 0.75f64.sqrt()));
    let area: f64 = fine.cells().map(|cell| fine.measure(cell)).sum();
    assert!((area - hexagon - caps * 255.0 / 256.0).abs() < 1e-13 && (area - PI).abs() < 0.01);

    let snapped = refined(&disc(3), Refinement::uniform(2).snap_to(&UnitCircle));
    let mut maps = snapped.cell_maps();
    let rim = snapped.entities(1).filter(|&edge| snapped.classification(edge).dimension == 1);
    let nodes: Vec<_> = rim.flat_map(|edge| maps.of(edge).unwrap().nodes().to_vec()).collect();
    assert!(nodes.len() == 4 * 24 && nodes.iter().all(|&node| (norm(node) - 1.0).abs() < 1e-15));
}

#[test]
fn curved_periodic_walls_stay_matched() {
    let build = || BoxMesh::new(&[2, 2]).periodic(&[0]).build::<Full<Mixed<U2>>>().unwrap();
    let wave = |[x, y, _]: Vector| [x + 0.1 * y * (1.0 - y) * (1.0 - 2.0 * y), y, 0.0];
    let mut whole = build();
    whole.curve(Basis::lagrange(3), |_, _, x| wave(x)).unwrap();
    let mut mesh = distribute(&Serial, &whole, 3, 0);
    mesh.refine(Refinement::uniform(2)).unwrap();
    mesh.validate().unwrap();
    let fine = mesh.gather().unwrap().unwrap();
    assert_eq!([0, 1].map(|d| fine.matched(d).count()), [18, 16]);
    for [x, y, _] in fine.matched(0).map(|vertex| fine.center(vertex)) {
        assert!(norm(sub(wave([x.round(), y, 0.0]), [x, y, 0.0])) < 1e-15);
    }

    let mut lopsided = build();
    lopsided.curve(Basis::lagrange(2), |_, _, x| if x[0] == 0.0 { wave(x) } else { x }).unwrap();
    let mut mesh = distribute(&Serial, &lopsided, 3, 0);
    assert_refused(mesh.refine(Refinement::uniform(1)), "periodic boundaries would differ");
    assert_intact(&mesh, &snapshot(&lopsided));
}
