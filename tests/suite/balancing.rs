//! ParMA's reports against loads that are counted on the mesh itself.

use meshloom::balance::{Feature, Report, Stop};
use meshloom::prelude::*;

use crate::fixtures::*;
use crate::oracle::*;
use crate::partitioning::{
    Homes, field_of, grid, grid_of_sets, homes, imbalance, two_physics, worst_physics,
};

const FEATURES: [Feature; 8] = {
    use Feature::*;
    [CoreDistance, Junctions, GrowingCavities, Cancellation, Deepening, Relay, Sweeps, Descent]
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
    let (priorities, improve) = (priorities.max_iterations(12), pick(seed, 4, 2) == 0);
    let report = if improve { mesh.improve(priorities) } else { mesh.balance(priorities) }.unwrap();
    for ((outcome, before), after) in report.outcomes.iter().zip(before).zip(measure(&mesh)) {
        approx::assert_relative_eq!(outcome.before, before, max_relative = 1e-12);
        approx::assert_relative_eq!(outcome.after, after, max_relative = 1e-12);
        assert_eq!(outcome.is_met(), outcome.after <= 1.05);
    }
    let first = &report.outcomes[0];
    assert!(first.after <= first.before || improve && first.is_met());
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
fn a_relaxed_first_priority_suffers_up_to_its_tolerance() {
    let mut mesh = grid(&Serial, [24, 24]);
    mesh.partition(Rib, 4).unwrap();
    for (slope, is_met) in [(0.3, true), (3.0, false)] {
        let mut mesh = mesh.clone();
        let work = field_of(&mut mesh, "work", 0, |_, at| 1.0 + slope * at[0]);
        let report =
            mesh.balance(list("cell>vertex").weights(Kind::Vertex, work).relaxed()).unwrap();
        let (cells, vertices) = (counted(&mesh, 2), &report.outcomes[1]);
        assert!(cells > 1.0 && cells <= 1.05 && vertices.after < vertices.before, "{report}");
        assert!(!is_met || report.is_balanced(), "{report}");
    }
}

#[test]
fn each_of_several_weights_is_balanced() {
    let run = |comm: Comm| {
        let mut mesh = grid(comm, [32, 32]);
        let slanted = |[x, y, _]: [f64; 3]| ((4.0 * y + x - 0.5) as usize).min(3);
        mesh.migrate(&plan_by(&mesh, 4, |part, cell| slanted(part.center(cell)))).unwrap();
        let (physics, before) = (two_physics(&mut mesh), worst_physics(&mesh));
        let report = mesh.balance(list("cell").weights(Kind::Cell, physics)).unwrap();
        let [outcome] = &report.outcomes[..] else { panic!("{report}") };
        approx::assert_relative_eq!(outcome.before, before, max_relative = 1e-9);
        approx::assert_relative_eq!(outcome.after, worst_physics(&mesh), max_relative = 1e-9);
        assert!(before > 1.3 && outcome.after <= 1.05, "{report}");

        // Each part now needs a piece in each region.
        mesh.partition_with(Rib, 8, meshloom::partition::Options::default().weights(physics))
            .unwrap();
        assert!(worst_physics(&mesh) < 1.001);
        assert!(mesh.improve(list("cell").weights(Kind::Cell, physics)).unwrap().is_balanced());
        assert!(worst_physics(&mesh) <= 1.05);

        let many = mesh.add_field::<f64>("many", Layout::cells().vector(8)).unwrap();
        assert_refused(mesh.balance(list("cell").weights(Kind::Cell, many)), "the most is 7");
        mesh.parts_mut().for_each(|part| part.values_mut(physics, 2).unwrap()[2] = -1.0);
        assert_refused(mesh.improve(list("cell").weights(Kind::Cell, physics)), "not negative");
        homes(&mesh)
    };
    assert_eq!(on_ranks(3, 0, run)[0], run(&Serial));
}

fn bracket(comm: Comm) -> Parts<Full<Simplex<U3>>> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/meshes/bracket.msh");
    meshloom::io::read_distributed(comm, path).unwrap()
}

#[test]
fn descent_meets_tight_tolerances_on_small_parts() {
    let mut mesh = bracket(&Serial);
    mesh.partition(Rib, 24).unwrap();
    let priorities = list("vertex>cell").tolerance(1.02);
    assert!(
        !mesh.clone().balance(priorities.clone().without(Feature::Descent)).unwrap().is_balanced()
    );
    let report = mesh.balance(priorities).unwrap();
    assert!(counted(&mesh, 0) <= 1.02 && counted(&mesh, 3) <= 1.02, "{report}");
}

#[test]
fn improving_gives_whole_parts_with_shorter_boundaries_alike_on_any_ranks() {
    let run = |comm: Comm| {
        let mut mesh = bracket(comm);
        mesh.partition(Hilbert, 10).unwrap();
        let before = mesh.quality().unwrap();
        let report = mesh.improve(list("vertex=edge>cell")).unwrap();
        let after = mesh.quality().unwrap();
        assert!([0, 1, 3].iter().all(|&d| counted(&mesh, d) <= 1.05), "{report}");
        assert!(before.disconnected_components > 0 && after.disconnected_components == 0);
        assert!(10 * after.boundary_entities[0] < 8 * before.boundary_entities[0], "{after:?}");
        (report, homes(&mesh))
    };
    assert!(on_ranks(3, 0, run)[0] == run(&Serial));
}

/// The shortest even cut of a square in two is straight.
#[test]
fn improving_straightens_a_ragged_cut_and_keeps_part_sets_whole() {
    for (whole, height) in [(BoxMesh::new(&[24, 24]).build().unwrap(), 1), (grid_of_sets(), 4)] {
        let mut mesh = Distributed::new(&Serial as Comm, whole).unwrap();
        let plan = plan_by(&mesh, 2, |part, cell| {
            let [column, row] = [0, 1].map(|axis| (24.0 * part.center(cell)[axis]) as usize);
            let is_island = (column, row / height) == (20, 1);
            usize::from(column >= 11 + row / 4 % 2 * 2 && !is_island)
        });
        mesh.migrate(&plan).unwrap();
        let report = mesh.improve(list("cell").tolerance(1.1)).unwrap();
        mesh.validate().unwrap();
        let (quality, homes) = (mesh.quality().unwrap(), homes(&mesh));
        assert!(report.is_balanced() && quality.disconnected_components == 0, "{report}");
        assert_eq!(quality.boundary_entities[0], 25);
        let first_in_set = |id: u64| id - id / 24 % height as u64 * 24;
        assert!(homes.iter().all(|(&id, part)| homes[&first_in_set(id)] == *part));
    }
}

#[test]
fn improving_counts_periodic_neighbors() {
    on_ranks(2, 0, |comm| {
        // Columns of a grid that is periodic in x, or is not.
        let improved = |periodic: &[usize], part_of: &dyn Fn(usize, usize) -> usize| {
            let whole = BoxMesh::new(&[16, 8]).periodic(periodic).build::<Reduced<Cube<U2>>>();
            let mut mesh = Distributed::new(comm, whole.unwrap()).unwrap();
            let plan = plan_by(&mesh, 2, |part, cell| {
                let [x, y, _] = part.center(cell);
                part_of((16.0 * x) as usize, (8.0 * y) as usize)
            });
            mesh.migrate(&plan).unwrap();
            let before = homes(&mesh);
            mesh.improve(list("cell")).unwrap();
            mesh.validate().unwrap();
            (before, homes(&mesh))
        };
        let wrapped = |column, _| usize::from((4..12).contains(&column));
        let (before, after) = improved(&[0], &wrapped);
        assert_eq!(before, after, "a part that wraps around is in one piece");
        let (before, after) = improved(&[], &wrapped);
        assert_ne!(before, after);

        // The cuts are straight only if the one at the periodic boundary is seen.
        let halves = |column, _| usize::from(column >= 8);
        let dented = |column, row| {
            halves(column, row) ^ usize::from([(0, 2), (15, 5)].contains(&(column, row)))
        };
        assert_eq!(improved(&[0], &dented).1, improved(&[0], &halves).0);
    });
}

#[test]
#[ignore = "needs MESHLOOM_CORPUS"]
fn the_torus_of_the_corpus_ends_better_than_by_pumi() {
    let path =
        std::path::Path::new(&std::env::var_os("MESHLOOM_CORPUS").unwrap()).join("torus/torus.smb");
    let mut mesh: Parts<Full<Simplex<U3>>> =
        meshloom::io::read_distributed(&Serial as Comm, path).unwrap();
    mesh.improve(list("vertex>cell")).unwrap();
    assert!(counted(&mesh, 0) <= 1.05 && counted(&mesh, 3) <= 1.05);
    assert!(mesh.quality().unwrap().mean_entities[0] < 1026.0);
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
