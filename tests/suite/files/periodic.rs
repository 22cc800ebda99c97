//! Matches through each format.

use meshloom::io;
use meshloom::prelude::*;

use super::*;
use crate::fixtures::{Parts, on_ranks, shuffle};
use crate::oracle::{assert_intact, snapshot};
use crate::periodic_ghosts::assert_exact;

/// The centre of each matched entity with those of its partners, which its transforms must reach.
fn matches<T: Topology>(mesh: &Mesh<T>) -> Vec<[[i64; 3]; 2]> {
    let (round, mut all) =
        (|point: [f64; 3]| point.map(|x| (x * 1e6 + 0.123).round() as i64), Vec::new());
    for entity in (0..T::DIMENSION).flat_map(|dimension| mesh.matched(dimension)) {
        for matched in mesh.matches(entity) {
            let (here, there) =
                (mesh.center(entity), mesh.center(mesh.resolve(matched.key).unwrap()));
            assert_ne!(matched.key, mesh.key(entity));
            assert_eq!(round(matched.transform.apply(here)), round(there));
            all.push([here, there].map(round));
        }
    }
    all.sort_unstable();
    all
}

/// Every entity on a face of the bounding box is matched along each of these axes.
#[track_caller]
fn assert_periodic_box(mesh: &Mesh<Solid>, axes: &[usize]) {
    let ends = |axis: usize| {
        let values = || mesh.vertices().map(|vertex| mesh.position(vertex)[axis]);
        [values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max)]
    };
    let ends = [0, 1, 2].map(ends);
    for entity in (0..3).flat_map(|dimension| mesh.entities(dimension)) {
        let on_face = |&&axis: &&usize| {
            ends[axis].iter().any(|end| (mesh.center(entity)[axis] - end).abs() < 1e-9)
        };
        assert_eq!(mesh.matches(entity).count(), (1 << axes.iter().filter(on_face).count()) - 1);
    }
}

#[test]
fn gmsh_links_become_matches_and_are_written_again() {
    let scratch = Scratch::new();
    for name in ["periodic_cube.msh", "periodic_sector.msh"] {
        let mesh: Mesh<Solid> = io::read(example(name)).unwrap();
        if name == "periodic_cube.msh" {
            assert_periodic_box(&mesh, &[0, 1, 2]);
        } else {
            let on_a_cut = |vertex: Vertex| {
                mesh.position(vertex)[..2].iter().filter(|x| x.abs() < 1e-9).count() == 1
            };
            mesh.vertices()
                .for_each(|vertex| assert_eq!(mesh.is_matched(vertex), on_a_cut(vertex)));
        }
        let mut parts: Parts<Solid> = Distributed::new(&Serial as _, mesh.clone()).unwrap();
        shuffle(&mut parts, 3, 0);
        let expected = matches(&mesh);
        for output in ["a.msh", "b.vtu", "c.pvtu"] {
            io::write_distributed(&parts, scratch.path(output)).unwrap();
            let found: Mesh<Solid> = io::read(scratch.path(output)).unwrap();
            assert!(matches(&found) == expected, "{name} as {output}");
        }
    }
}

#[test]
fn a_missing_or_wrong_transform_is_inferred() {
    let text = fs::read_to_string(sample_file("box_v22.msh")).unwrap();
    let affine = "Affine 1 0 0 1 0 1 0 0 0 0 1 0 0 0 0 1\n";
    assert_periodic_box(&solid("a.msh", &text), &[0]);
    assert_periodic_box(&solid("a.msh", edited(&text, affine, "")), &[0]);
    let wrong = open_bytes("a.msh", edited(&text, "Affine 1 0 0 1", "Affine 1 0 0 2")).unwrap();
    assert!(wrong.notices()[0].contains("did not fit"));
    assert_periodic_box(&wrong.build().unwrap(), &[0]);
}

#[test]
fn periodic_ghosts_are_drawn_in_place_and_come_back_from_a_checkpoint() {
    let (scratch, whole) = (Scratch::new(), io::read::<Solid>(sample_file("box_v22.msh")).unwrap());
    let mut mesh: Parts<Solid> = Distributed::new(&Serial as _, whole.clone()).unwrap();
    mesh.add_ghosts(Ghosts::layers(1).periodic()).unwrap();
    for name in ["a.pvtu", "a.vtu", "a.loom"] {
        io::write_distributed(&mesh, scratch.path(name)).unwrap();
        assert_eq!(io::read::<Solid>(scratch.path(name)).unwrap().count(0), whole.count(0));
    }
    let loaded: Parts<Solid> = io::read_distributed(&Serial as _, scratch.path("a.loom")).unwrap();
    assert_eq!(loaded.parts()[0].count(3), mesh.parts()[0].count(3));
    // Under another name, the array that marks ghosts no longer hides them.
    let piece =
        fs::read_to_string(scratch.path("a_0.vtu")).unwrap().replace("vtkGhostType", "mark");
    let drawn: Mesh<Solid> = open_bytes("b.vtu", piece).unwrap().build().unwrap();
    let outside =
        drawn.cells().filter(|&cell| !(0.0..1.0).contains(&drawn.center(cell)[0])).count();
    assert!(outside > 0 && outside == drawn.count(3) - whole.count(3));
}

fn narrow_boxes_keep_matches_and_coordinates<T: Topology>() {
    let scratch = Scratch::new();
    for counts in [[3, 3, 3], [1, 2, 1], [2, 1, 2]] {
        let axes = &[0, 1, 2][..T::DIMENSION];
        let whole: Mesh<T> = BoxMesh::new(&counts[..T::DIMENSION]).periodic(axes).build().unwrap();
        io::write(&whole, scratch.path("a.msh")).unwrap();
        assert!(matches(&io::read::<T>(scratch.path("a.msh")).unwrap()) == matches(&whole));
        on_ranks(2, 0, |comm| {
            let mut mesh: Parts<T> = Distributed::new(comm, whole.clone()).unwrap();
            shuffle(&mut mesh, 3, 1);
            io::write_distributed(&mesh, scratch.path("a.loom")).unwrap();
        });
        on_ranks(3, 0, |comm| {
            assert_intact::<T>(
                &io::read_distributed(comm, scratch.path("a.loom")).unwrap(),
                &snapshot(&whole),
            );
        });
    }
}
on_families!(narrow_boxes_keep_matches_and_coordinates: lines = Simplex<U1>, mixed_2d = Mixed<U2>);

#[test]
#[ignore = "needs MESHLOOM_CORPUS"]
fn in_the_corpus_pumi_matches_cross_parts() {
    let folder = pumi::corpus();
    let mesh: Mesh<Solid> = io::read(folder.join("periodic_box/box.smb")).unwrap();
    // Two blocks touch at y = 0 on a grid of 5 by 3 vertices, which they match and do not share.
    assert!(matches(&mesh).iter().all(|[here, there]| here == there && here[1] == 0));
    assert_eq!(
        [0, 1, 2].map(|dimension| mesh.matched(dimension).count()),
        [2 * 15, 2 * 30, 2 * 16]
    );
}

#[test]
#[ignore = "needs MESHLOOM_CORPUS"]
fn in_the_corpus_ghosts_cross_matches_between_blocks_that_touch() {
    let folder = pumi::corpus();
    let path = folder.join("periodic_box/box.smb");
    let whole: Mesh<Solid> = io::read(&path).unwrap();
    on_ranks(3, 0, |comm| {
        let mut mesh: Parts<Solid> = io::read_distributed(comm, &path).unwrap();
        let mut cells_with = |rule: Ghosts| {
            mesh.add_ghosts(rule).unwrap();
            if rule.periodic {
                assert_exact(&mesh, &whole, &[Transform::IDENTITY], rule);
            }
            let cells: usize = mesh.parts().iter().map(|part| part.count(3)).sum();
            mesh.network().reduce(cells, |a, b| a + b).unwrap()
        };
        for rule in [Ghosts::layers(1), Ghosts::layers(2).through(2)] {
            assert!(cells_with(rule.periodic()) > cells_with(rule), "{rule:?}");
        }
    });
}
