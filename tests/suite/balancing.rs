//! ParMA's reports against loads that are counted on the mesh itself.

use meshloom::balance::{Feature, Report, Stop};
use meshloom::prelude::*;

use crate::fixtures::*;
use crate::oracle::*;
use crate::partitioning::{Homes, field_of, grid, grid_of_sets, homes, imbalance};

const FEATURES: [Feature; 7] = {
    use Feature::*;
    [CoreDistance, Junctions, GrowingCavities, Cancellation, Deepening, Relay, Sweeps]
};

fn list(text: &str) -> Priorities {
    text.parse().unwrap()
}

fn counted<T: Topology>(mesh: &Parts<T>, dimension: usize) -> f64 {
    imbalance(mesh, dimension, |_, _| 1.0)
}

/// Parts by RIB, of which those at high x are several times smaller.
fn skew<T: Topology>(mesh: &mut Parts<T>, count: usize) {
    let skew = field_of(mesh, "skew", T::DIMENSION, |_, at| 1.0 + 3.0 * at[0] * at[0]);
    let options = meshloom::partition::Options::default().weights(skew);
    mesh.partition_with(Rib, count, options).unwrap();
    mesh.remove_field(skew).unwrap();
}

/// Balances a random partition by random priorities, weights and features, and checks the promises
/// that hold whatever those are.
pub fn balance_at_random<T: Topology>(comm: Comm, seed: u64) -> (Report, Homes) {
    let mut whole = non_manifold::<T>();
    decorate(&mut whole, false);
    let weight = |mesh: &Mesh<T>, entity| pick(seed, digest(mesh.key(entity)), 4) as f64;
    let work = whole.add_field::<f64>("work", Layout::q2()).unwrap();
    for entity in all_entities(&whole) {
        whole.values_at_mut(work, entity).unwrap()[0] = weight(&whole, entity);
    }
    let mut dimensions: Vec<_> = (0..=T::DIMENSION).collect();
    dimensions.sort_by_key(|&d| mix(seed, 10 + d as u64));
    let names = dimensions.iter().map(|&d| Kind::of(d, T::DIMENSION).to_string());
    let mut priorities = list(&names.collect::<Vec<_>>().join(">"));
    let weighted = |d: usize| pick(seed, 20 + d as u64, 2) == 0;
    for &d in dimensions.iter().filter(|&&d| weighted(d)) {
        priorities = priorities.weights(Kind::of(d, T::DIMENSION), work);
    }
    for (feature, index) in FEATURES.into_iter().zip(30..) {
        priorities =
            if pick(seed, index, 5) == 0 { priorities.without(feature) } else { priorities };
    }
    let mut mesh = distribute(comm, &whole, 2 + pick(seed, 2, 5), seed);
    mesh.add_ghosts(Ghosts::layers(1)).unwrap();
    let measure = |mesh: &Parts<T>| -> Vec<f64> {
        let of = |d| imbalance(mesh, d, |part, e| if weighted(d) { weight(part, e) } else { 1.0 });
        dimensions.iter().copied().map(of).collect()
    };
    let before = measure(&mesh);
    let report = mesh.balance(priorities.max_iterations(12)).unwrap();
    for ((outcome, before), after) in report.outcomes.iter().zip(before).zip(measure(&mesh)) {
        approx::assert_relative_eq!(outcome.before, before, max_relative = 1e-12);
        approx::assert_relative_eq!(outcome.after, after, max_relative = 1e-12);
        assert_eq!(outcome.is_met(), outcome.after <= 1.05);
    }
    assert!(report.outcomes[0].after <= report.outcomes[0].before);
    assert_eq!(
        (mesh.quality().unwrap().empty_parts, mesh.ghost_layers()),
        (0, Some(Ghosts::layers(1)))
    );
    assert_intact(&mesh, &snapshot(&whole));
    (report, homes(&mesh))
}

fn promises_hold_on_any_ranks<T: Topology>() {
    for_seeds(3, |seed| {
        let ranks = 2 + pick(seed, 3, 3);
        let found = on_ranks(ranks, seed, |comm| balance_at_random::<T>(comm, seed));
        let expected = balance_at_random::<T>(&Serial, seed);
        assert!(found.iter().all(|found| *found == expected));
    });
}
on_every_type!(promises_hold_on_any_ranks);

fn a_skewed_partition_is_evened<T: Topology>() {
    let counts = [&[400][..], &[24, 24], &[10, 10, 9]][T::DIMENSION - 1];
    let mut mesh =
        Distributed::new(&Serial as Comm, BoxMesh::new(counts).build::<T>().unwrap()).unwrap();
    skew(&mut mesh, 6);
    assert!(counted(&mesh, 0) > 1.3);
    let report = mesh.balance(list("vertex>cell")).unwrap();
    assert!(counted(&mesh, 0) <= 1.05 && counted(&mesh, T::DIMENSION) <= 1.05, "{report}");
}
on_every_type!(a_skewed_partition_is_evened);

#[test]
fn hexahedra_beside_tetrahedra_put_vertices_first() {
    // Pyramids join the blocks: each cube of the second is six of them, halved except at the joint.
    let cubes: Mesh<Full<Cube<U3>>> = BoxMesh::new(&[16, 6, 6]).build().unwrap();
    let mut points: Vec<_> = cubes.vertices().map(|vertex| cubes.position(vertex)).collect();
    let mut cells: Vec<(Shape, Vec<usize>)> = Vec::new();
    for cell in cubes.cells() {
        let corners: Vec<_> = cubes.cell_vertices(cell).map(Vertex::index).collect();
        if cubes.center(cell)[0] < 0.6 {
            cells.push((Shape::Hexahedron, corners));
            continue;
        }
        let apex = points.len();
        points.push(cubes.center(cell));
        for face in Shape::Hexahedron.sides() {
            let mut base = [3, 2, 1, 0].map(|i| corners[usize::from(face[i])]);
            let lowest = (0..4).min_by_key(|&i| base[i]).unwrap();
            base.rotate_left(lowest);
            let [a, b, c, d] = base;
            match base.iter().all(|&corner| points[corner][0] < 0.63) {
                true => cells.push((Shape::Pyramid, vec![a, b, c, d, apex])),
                false => cells.extend(
                    [[a, b, c, apex], [a, c, d, apex]].map(|t| (Shape::Tetrahedron, t.to_vec())),
                ),
            }
        }
    }
    let mut builder = Builder::new(points);
    for (shape, corners) in cells {
        builder.elements(shape, corners, None);
    }
    let mut mesh =
        Distributed::new(&Serial as Comm, builder.build::<Full<Mixed<U3>>>().unwrap()).unwrap();
    mesh.partition(Rib, 8).unwrap();
    let mut vertices_only = mesh.clone();
    vertices_only.balance(list("vertex")).unwrap();
    let report = mesh.balance(list("vertex>cell")).unwrap();
    assert!(report.outcomes[0].before > 1.5 && counted(&mesh, 0) <= 1.05, "{report}");
    assert!(counted(&mesh, 3) < counted(&vertices_only, 3), "{report}");
    assert!(!report.is_balanced() && report.to_string().contains("missed 1.05"), "{report}");
}

#[test]
fn zero_weights_work_and_others_are_refused() {
    on_ranks(2, 0, |comm| {
        let mut mesh = grid(comm, [16, 16]);
        mesh.partition(Rib, 4).unwrap();
        for bad in [-1.0, f64::NAN, f64::INFINITY] {
            let field =
                field_of(&mut mesh, &bad.to_string(), 1, |part, _| [1.0, 1.0, 1.0, bad][part]);
            let (before, priorities) =
                (layout(&mesh), list("cell>edge").weights(Kind::Edge, field));
            assert_refused(mesh.balance(priorities), "finite and not negative");
            assert_refused(
                mesh.balance(list("vertex").weights(Kind::Vertex, field)),
                "each vertex",
            );
            assert!(layout(&mesh) == before);
        }
        let nothing = field_of(&mut mesh, "nothing", 2, |_, _| 0.0);
        let report = mesh.balance(list("cell").weights(Kind::Cell, nothing)).unwrap();
        assert!(report.is_balanced() && report.history.is_empty());
        let work = |at: [f64; 3]| if at[0] < 0.7 { 0.0 } else { 1.0 };
        let some = field_of(&mut mesh, "some", 2, |_, at| work(at));
        let report = mesh.balance(list("cell").weights(Kind::Cell, some)).unwrap();
        assert!(imbalance(&mesh, 2, |part, cell| work(part.center(cell))) <= 1.05, "{report}");
    });
}

#[test]
fn an_unreachable_target_stops_and_says_why() {
    let mut mesh = grid(&Serial, [10, 10]);
    skew(&mut mesh, 7);
    let stop = |priorities| mesh.clone().balance(priorities).unwrap().outcomes[0].stop;
    assert_eq!(stop(list("cell").max_iterations(1)), Stop::IterationLimit);
    assert!(matches!(stop(list("cell").tolerance(1.0)), Stop::Stagnated | Stop::Blocked));

    let mut apart = grid(&Serial, [5, 1]);
    apart.partition(Rib, 4).unwrap();
    let report = apart.balance(list("cell")).unwrap();
    assert_eq!((report.outcomes[0].stop, report.outcomes[0].after), (Stop::Blocked, 1.6));
    assert!(report.to_string().contains("no heavy part could pass anything"));
}

#[test]
fn a_first_priority_within_its_tolerance_does_not_suffer() {
    let mut mesh = grid(&Serial, [24, 24]);
    mesh.partition(Rib, 4).unwrap();
    let work = field_of(&mut mesh, "work", 0, |_, at| 1.0 + 0.3 * at[0]);
    let report = mesh.balance(list("cell>vertex").weights(Kind::Vertex, work)).unwrap();
    assert_eq!((counted(&mesh, 2), report.is_balanced()), (1.0, false));
    let report = mesh.balance(list("cell=vertex").weights(Kind::Vertex, work)).unwrap();
    assert!(report.is_balanced(), "{report}");
}

#[test]
fn parts_that_start_empty_are_filled() {
    on_ranks(3, 0, |comm| {
        let mut mesh = grid(comm, [30, 30]);
        mesh.partition(Rib, 2).unwrap();
        mesh.set_part_count(7).unwrap();
        let report = mesh.balance(list("vertex>cell")).unwrap();
        assert!(counted(&mesh, 0) <= 1.05 && counted(&mesh, 2) <= 1.05, "{report}");

        let mut few = grid(comm, [4, 3]);
        few.set_part_count(16).unwrap();
        few.balance(list("vertex>cell")).unwrap();
        few.validate().unwrap();
        assert_eq!(few.quality().unwrap().empty_parts, 4);
    });
}

#[test]
fn part_sets_move_whole() {
    let mut mesh = Distributed::new(&Serial as Comm, grid_of_sets()).unwrap();
    skew(&mut mesh, 4);
    let report = mesh.balance(list("cell")).unwrap();
    assert!(report.outcomes[0].before > 1.3 && counted(&mesh, 2) <= 1.05, "{report}");
    let homes = homes(&mesh);
    assert!(homes.iter().all(|(id, part)| homes[&(id - id / 24 % 4 * 24)] == *part));
}

#[test]
fn cancellation_protects_higher_priorities() {
    let mut mesh = grid(&Serial, [24, 24]);
    mesh.partition(Rib, 9).unwrap();
    let work = field_of(&mut mesh, "work", 0, |_, at| 1.0 + 3.0 * at[0]);
    let worst = |priorities: Priorities| {
        let report = mesh.clone().balance(priorities.weights(Kind::Vertex, work)).unwrap();
        let second = report.history.iter().filter(|iteration| iteration.kind == Kind::Vertex);
        second.map(|iteration| iteration.imbalance[0]).fold(0.0, f64::max)
    };
    assert_eq!(worst(list("cell>vertex")), 1.0);
    assert!(worst(list("cell>vertex").without(Feature::Cancellation)) > 1.05);
}

#[test]
fn an_iteration_sends_in_proportion_to_the_boundary() {
    let bytes = |length: usize| {
        let sent = Mock::new(2).run(|comm| {
            let mut mesh = grid(&comm, [length, 8]);
            let half = |x: f64| usize::from(x * length as f64 > (length / 2 + 4) as f64);
            mesh.migrate(&plan_by(&mesh, 2, |part, cell| half(part.center(cell)[0]))).unwrap();
            comm.take_traffic();
            assert!(mesh.balance(list("cell").tolerance(1.0)).unwrap().is_balanced());
            Ok(comm.traffic().bytes)
        });
        sent.unwrap().iter().sum::<u64>()
    };
    assert!(bytes(400) < 2 * bytes(40));
}

#[test]
fn priorities_are_checked() {
    assert_eq!(list(" edge = vertex>element").to_string(), "vertex=edge>cell");
    for (text, cause) in [
        ("", "not \"\""),
        ("vertex>>cell", "not \"\""),
        ("node", "node"),
        ("cell>element", "twice"),
    ] {
        assert_refused(text.parse::<Priorities>(), cause);
    }
    let mut mesh = grid(&Serial, [2, 2]);
    assert_eq!(mesh.balance(list("face")).unwrap().outcomes[0].kind, Kind::Cell);
    assert_refused(mesh.balance(list("cell").tolerance(0.05)), "tolerance 0.05");
    assert_refused(mesh.balance(list("cell").tolerance_of(Kind::Face, f64::NAN)), "tolerance NaN");
    assert_refused(mesh.balance(list("cell").rate(0.0)), "rate 0");
    let line = BoxMesh::new(&[3]).build::<Full<Simplex<U1>>>().unwrap();
    assert_refused(
        Distributed::new(&Serial as Comm, line).unwrap().balance(list("face")),
        "no faces",
    );
}
