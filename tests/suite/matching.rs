//! Periodic matches against a search by coordinates.

use meshloom::periodic::{Match, VertexPairs};
use meshloom::prelude::*;

use crate::fixtures::*;
use crate::oracle::*;
use crate::tilings::*;

type Quads = Full<Cube<U2>>;
type Tets = Full<Simplex<U3>>;

/// Matching the parts gives the bytes that matching the whole does, and they survive migration.
pub fn match_at_random<T: Topology>(comm: Comm, seed: u64) {
    let tiling = Tiling::random(T::DIMENSION, seed);
    let whole = tiling.build::<T>();
    assert_eq!(found_matches(&whole), expected_matches(&whole, &tiling.generators()));

    let mut mesh = distribute(comm, &tiling.unmatched::<T>(), 1 + pick(seed, 1, 5), seed);
    tiling.match_on(&mut mesh);
    shuffle(&mut mesh, 4, !seed);
    assert_intact(&mesh, &snapshot(&whole));
}

on_every_type!(matches_are_those_of_a_search);
fn matches_are_those_of_a_search<T: Topology>() {
    for_seeds(5, |seed| {
        drop(on_ranks(1 + pick(seed, 0, 3), seed, |comm| match_at_random::<T>(comm, seed)))
    });
}

on_every_type!(narrow_boxes_have_no_false_matches);
fn narrow_boxes_have_no_false_matches<T: Topology>() {
    for counts in [[1, 1, 1], [2, 1, 2], [3, 2, 1]] {
        let axes = &[0, 1, 2][..T::DIMENSION];
        let mesh: Mesh<T> = BoxMesh::new(&counts[..T::DIMENSION]).periodic(axes).build().unwrap();
        let shifts: Vec<_> = axes.iter().map(|&axis| shift(axis).2).collect();
        assert_eq!(found_matches(&mesh), expected_matches(&mesh, &shifts));
        assert_eq!(mesh.matches(Vertex::new(0)).count(), (1 << T::DIMENSION) - 1);
        let measure: f64 = mesh.cells().map(|cell| mesh.measure(cell)).sum();
        assert!((measure - 1.0).abs() < 1e-12, "a cell has collapsed");
    }
}

#[test]
fn entities_between_two_axes_are_matched() {
    let opposite =
        Transform::rotation([1.0, 1.0, 0.0], [0.0, 0.0, 1.0], std::f64::consts::FRAC_PI_2);
    let sides = vec![shift(2), quarter_turn(), ("ymax", "xmax", opposite)];
    let tiling = Tiling { counts: vec![1, 1, 1], sides };
    let mesh = tiling.build::<Tets>();
    assert_eq!(found_matches(&mesh), expected_matches(&mesh, &tiling.generators()));
}

/// Every pair of matched vertices, in one heap and either direction.
fn bare_pairs<T: Topology>(mesh: &Mesh<T>) -> Vec<[u64; 2]> {
    let pairs = |v| mesh.matches(v).map(move |other| [mesh.key(v).ids()[0], other.vertices[0]]);
    mesh.matched(0).flat_map(pairs).filter(|&[a, b]| (a < b) == ((a + b) % 3 == 0)).collect()
}

on_families!(transforms_are_inferred: lines = Simplex<U1>, triangles = Simplex<U2>, hexahedra = Cube<U3>);
fn transforms_are_inferred<T: Topology>() {
    for_seeds(16, |seed| {
        let mut tiling = Tiling::random(T::DIMENSION, seed);
        if tiling.sides.contains(&quarter_turn()) {
            // The pairs of a sector one cell deep, or of two sectors, are those of translations too.
            tiling.sides.retain(|side| side.0 != "ymax");
            tiling.counts[..2].iter_mut().for_each(|count| *count += 1);
        }
        let (whole, mut mesh) = (tiling.build::<T>(), tiling.unmatched::<T>());
        mesh.match_vertices(&[VertexPairs::new(bare_pairs(&whole), None)]).unwrap();
        assert_eq!(found_matches(&mesh), found_matches(&whole), "{:?}", tiling.sides);
    });
}

#[test]
fn any_rank_may_give_any_pair() {
    let whole =
        Tiling { counts: vec![3, 3, 2], sides: vec![quarter_turn(), shift(2)] }.build::<Tets>();
    on_ranks(3, 1, |comm| {
        let mut mesh = distribute(comm, &BoxMesh::new(&[3, 3, 2]).build::<Tets>().unwrap(), 2, 4);
        let share = bare_pairs(&whole).into_iter().skip(comm.rank()).step_by(3).collect();
        mesh.match_vertices(&[VertexPairs::new(share, None)]).unwrap();
        mesh.validate().unwrap();
        let gathered = mesh.gather().unwrap();
        gathered.inspect(|mesh| assert_eq!(found_matches(mesh), found_matches(&whole)));
    });
}

#[test]
fn the_cube_of_a_file_has_the_same_matches_on_any_ranks() {
    let whole = example("periodic_cube.msh");
    let shifts = [0, 1, 2].map(|axis| shift(axis).2);
    let expected = expected_matches(&whole, &shifts);
    assert_eq!(expected.values().filter(|partners| partners.len() == 7).count(), 8);
    for ranks in 1..=7 {
        on_ranks(ranks, 0, |comm| {
            let mut mesh = Distributed::new(comm, whole.clone()).unwrap();
            mesh.partition(Rib, ranks).unwrap();
            mesh.match_vertices(&[]).unwrap();
            mesh.gather().unwrap().inspect(|mesh| assert_eq!(found_matches(mesh), expected));
        });
    }
}

#[test]
fn the_sector_of_a_file_is_matched_alike_in_three_ways() {
    let mut mesh = example("periodic_sector.msh");
    let (expected, pairs) = (expected_matches(&mesh, &[quarter_turn().2]), bare_pairs(&mesh));
    assert_eq!(found_matches(&mesh), expected);
    mesh.clear_matches().unwrap();
    mesh.match_vertices(&[VertexPairs::new(pairs, None)]).unwrap();
    assert_eq!(found_matches(&mesh), expected);
    mesh.clear_matches().unwrap();
    let [from, to] = [4, 5].map(|tag| ModelEntity::new(2, tag));
    mesh.match_model_entities(from, to, quarter_turn().2).unwrap();
    assert_eq!(found_matches(&mesh), expected);
}

/// The experiment of the thesis's section 5.6.1.
pub fn round_trip(comm: Comm) {
    let whole: Mesh<Tets> = BoxMesh::new(&[4, 4, 4]).periodic(&[0, 1, 2]).build().unwrap();
    let (mut mesh, original) = (Distributed::new(comm, whole.clone()).unwrap(), snapshot(&whole));
    let octant = |at: [f64; 3]| (0..3).map(|axis| usize::from(at[axis] > 0.5) << axis).sum();
    mesh.migrate(&plan_by(&mesh, 8, |part, cell| octant(part.center(cell)))).unwrap();
    assert_intact(&mesh, &original);
    for dimension in 0..3 {
        for (part, partners) in mesh.parts().iter().zip(mesh.locate_matches(dimension).unwrap()) {
            let count: usize = part.matched(dimension).map(|e| part.matches(e).count()).sum();
            assert_eq!(partners.len(), count);
            for partner in partners {
                let cells = whole.adjacent(whole.resolve(partner.matched.key).unwrap(), 3);
                let octants =
                    std::collections::BTreeSet::from_iter(cells.map(|c| octant(whole.center(c))));
                assert_eq!(partner.residence, Vec::from_iter(octants));
                assert_eq!(partner.owner, partner.residence[0]);
            }
        }
    }
    mesh.migrate(&plan_by(&mesh, 1, |_, _| 0)).unwrap();
    assert_intact(&mesh, &original);
}

#[test]
fn a_cube_goes_to_eight_parts_and_back() {
    on_ranks(3, 8, round_trip);
}

#[test]
fn matches_can_be_removed() {
    let whole: Mesh<Quads> = BoxMesh::new(&[2, 2]).periodic(&[0, 1]).build().unwrap();
    on_ranks(2, 0, |comm| {
        let mut mesh = distribute(comm, &whole, 3, 5);
        mesh.unmatch_vertices(if comm.rank() == 1 { &[0] } else { &[] }).unwrap();
        mesh.validate().unwrap();
        if let Some(mesh) = mesh.gather().unwrap() {
            let partners =
                |v| mesh.matches(Vertex::new(v)).map(|m| m.vertices[0]).collect::<Vec<_>>();
            assert_eq!([0, 2, 6, 8].map(partners), [vec![], vec![6, 8], vec![2, 8], vec![2, 6]]);
            assert_eq!(mesh.matched(1).count(), 4);
        }
        mesh.clear_matches().unwrap();
        assert_intact(&mesh, &snapshot(&BoxMesh::new(&[2, 2]).build::<Quads>().unwrap()));
    });
}

on_families!(removed_entities_leave_their_classes: tetrahedra = Simplex<U3>, quadrilaterals = Cube<U2>);
fn removed_entities_leave_their_classes<T: Topology>() {
    let tiling =
        Tiling { counts: vec![2; T::DIMENSION], sides: (0..T::DIMENSION).map(shift).collect() };
    let mut mesh = tiling.build::<T>();
    for cell in mesh.vertex_cells(Vertex::new(0)).collect::<Vec<_>>() {
        mesh.remove_with_closure(cell).unwrap();
        assert_eq!(found_matches(&mesh), expected_matches(&mesh, &tiling.generators()));
    }
    assert_eq!(mesh.matches(Vertex::new(2)).count(), (1 << T::DIMENSION) - 2);
}

#[test]
fn boundaries_that_do_not_match_change_nothing() {
    let whole: Mesh<Quads> = BoxMesh::new(&[3, 2]).periodic(&[1]).build().unwrap();
    on_ranks(2, 3, |comm| {
        let mut mesh = distribute(comm, &whole, 3, 2);
        let (before, along_x) = (layout(&mesh), shift(0).2);
        let by = |x| Transform::translation([x, 0.0, 0.0]);
        assert_refused(mesh.match_groups("xmin", "xmax", by(0.999)), "where it has no partner");
        assert_refused(mesh.match_groups("xmax", "xmin", along_x), "\"xmax\" does not match group");
        assert_refused(mesh.match_groups("xmin", "boundary", along_x), "no partner");
        assert_refused(mesh.match_groups("ymin", "xmin", quarter_turn().2), "no partner");
        assert_refused(mesh.match_groups("xmin", "xmin", by(0.0)), "every vertex in place");
        assert_refused(mesh.match_groups("xmin", "inlet", along_x), "no group \"inlet\"");
        assert_refused(mesh.match_groups("domain", "xmax", along_x), "is no boundary");
        assert_refused(mesh.match_groups("xmin", "xmax", by(f64::NAN)), "not finite");
        assert_refused(mesh.match_groups("xmin", "xmax", by(comm.rank() as f64)), "transform");
        let nowhere = ModelEntity::new(1, 99);
        assert_refused(mesh.match_model_entities(nowhere, nowhere, along_x), "no model curve 99");
        let pairs = |ids| [VertexPairs::new(vec![ids; comm.rank()], Some(along_x))];
        assert_refused(mesh.match_vertices(&pairs([0, 2])), "but its partner, vertex 2");
        assert_refused(mesh.match_vertices(&pairs([0, 99])), "no vertex 99");
        assert_refused(mesh.unmatch_vertices(&[99]), "no vertex 99");
        assert!(layout(&mesh) == before);

        let side = |name| mesh.model().group(name).unwrap().entities[0];
        mesh.match_model_entities(side("xmin"), side("xmax"), along_x).unwrap();
        let both = BoxMesh::new(&[3, 2]).periodic(&[0, 1]);
        assert_intact(&mesh, &snapshot(&both.build::<Quads>().unwrap()));
    });
    assert_refused(BoxMesh::new(&[3, 2]).periodic(&[2]).build::<Quads>(), "no axis z");
}

#[test]
fn faces_must_be_cut_alike() {
    // Half a turn about x lays the vertices of one side on the other's, and its diagonals too; a
    // quarter turn crosses them.
    let onto = |turns: f64| {
        let turn = Transform::rotation([0.5; 3], [1.0, 0.0, 0.0], turns * std::f64::consts::TAU);
        let mut mesh: Mesh<Tets> = BoxMesh::new(&[2, 2, 2]).build().unwrap();
        mesh.match_groups("xmin", "xmax", turn.then(&shift(0).2))
            .map(|()| found_matches(&mesh).len())
    };
    assert_eq!(onto(0.5), Ok(2 * (9 + 16 + 8)));
    assert_refused(onto(0.25), "meshed differently");
}

#[test]
fn each_corruption_of_matches_is_named() {
    type Records = Vec<(Entity, Vec<Match>)>;
    type Corruption = fn(&mut Records);
    fn record(ids: &[u64], x: f64) -> Match {
        Match::new(ids.iter().copied().collect(), Transform::translation([x, 0.0, 0.0]))
    }
    // The records of the eight outer vertices come first, and then those of the edges.
    let corruptions: [(&str, Corruption); 9] = [
        ("not matched back", |all| all[1].1.clear()),
        ("which is missing", |all| all[1].1 = vec![record(&[99], 1.0)]),
        ("have different matches", |all| _ = (all[0].1.remove(2), all[7].1.remove(0))),
        ("does not take it onto", |all| all[3].1 = vec![record(&[5], 0.9)]),
        ("is its own match", |all| all[1].1.insert(0, record(&[1], 0.0))),
        ("twice", |all| all[3].1.push(record(&[5], 1.0))),
        ("but their vertices are not", |all| all[8].1[0].vertices.reverse()),
        ("as its vertices are", |all| all.truncate(8)),
        ("is a cell", |all| all.push((Cell::new(0).into(), vec![record(&[1, 2, 5, 4], 0.5)]))),
    ];
    let sound: Mesh<Quads> = BoxMesh::new(&[2, 2]).periodic(&[0, 1]).build().unwrap();
    let matched = sound.matched(0).chain(sound.matched(1));
    let records: Records = matched.map(|e| (e, sound.matches(e).collect())).collect();
    for (rule, corrupt) in corruptions {
        let (mut mesh, mut records) = (sound.clone(), records.clone());
        corrupt(&mut records);
        mesh.set_matches(&records).unwrap();
        assert_refused(mesh.validate(), rule);
        on_ranks(2, 0, |comm| {
            let mut parts = Distributed::new(comm, mesh.clone()).unwrap();
            parts.migrate(&plan_by(&parts, 4, |_, cell| cell.as_cell().unwrap().index())).unwrap();
            assert_refused(parts.validate(), rule);
        });
    }

    let column = sound.attached().named("matches", true).unwrap().0;
    let mut damaged = sound.clone();
    damaged.set_sparse_bytes(column, Vertex::new(1).into(), Some(&[7; 11])).unwrap();
    assert_refused(damaged.validate(), "are damaged");
    let mut parts = Distributed::new(&Serial as Comm, sound).unwrap();
    parts.migrate(&plan_by(&parts, 2, |_, cell| cell.as_cell().unwrap().index() % 2)).unwrap();
    let part = parts.parts_mut().next().unwrap();
    let shared = part.vertex_with_id(1).unwrap();
    part.mesh_mut().set_sparse_bytes(column, shared.into(), None).unwrap();
    assert_refused(parts.validate(), "different matches on parts 0 and 1");
}
