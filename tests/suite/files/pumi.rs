//! PUMI's files: small ones that are made here, and its own if they are at hand.

use std::fs;
use std::path::PathBuf;

use meshloom::GeometricModel;
use meshloom::io::{self, MeshFile};
use meshloom::prelude::*;

use super::*;
use crate::fixtures::{Parts, assert_refused, on_ranks};

/// The folder of PUMI's own meshes, which are not ours to ship.
pub(super) fn corpus() -> PathBuf {
    let root = PathBuf::from(std::env::var_os("MESHLOOM_CORPUS").expect("set MESHLOOM_CORPUS"));
    let folder = [root.join("meshes/pumi"), root.join("pumi"), root]
        .into_iter()
        .find(|f| f.join("torus").is_dir());
    folder.expect("MESHLOOM_CORPUS names no folder with PUMI's meshes")
}

/// A region in one closed face, whose edge has no vertices.
pub(super) const MODEL: &str = "1 1 1 0\n0 0 0\n1 1 1\n3 -42 -42\n20 1\n1\n3 0\n30 1\n1\n20 1\n";

/// A file of one tetrahedron on these points, with a quadratic field `u` and a tag on the cell.
/// `shared` are its vertices that the other of two parts has.
fn smb(version: u32, points: [[f64; 3]; 4], shared: Option<(u32, [u32; 3])>) -> Vec<u8> {
    const EDGES: [[u32; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
    let words =
        |values: &[u32]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>();
    let reals =
        |values: &[f64]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>();
    let tag = |kind, width, name: &str| [words(&[kind, width]), name.into(), vec![0]].concat();
    let x = |vertex: u32| points[vertex as usize][0];
    // Two nodes on each edge, from its first vertex to its second.
    let on_edges = EDGES.map(|[a, b]| [2.0 * x(a) + x(b), x(a) + 2.0 * x(b)]);
    [
        words(&[0, version, 3, 1 + u32::from(shared.is_some()), 4, 6, 4, 0, 0, 0, 0, 1]),
        words(EDGES.as_flattened()),
        words(&[0, 1, 2, 0, 4, 3, 1, 5, 4, 2, 5, 3, 0, 1, 2, 3]),
        reals(points.as_flattened()),
        reals(&[0.0; 8][..if version >= 2 { 8 } else { 0 }]),
        shared.map_or(words(&[0]), |(peer, [a, b, c])| words(&[2, 9, peer, 0, 3, a, b, c])),
        words(&[20, 2].repeat(4 + 6)),
        words(
            &(0..4)
                .flat_map(|face| if face == 2 && shared.is_some() { [30, 3] } else { [20, 2] })
                .collect::<Vec<_>>(),
        ),
        words(&[30, 3, 3]),
        [tag(1, 1, "u_ver"), tag(1, 2, "u_edg"), tag(0, 2, "mark")].concat(),
        words(&[4, 0, 0, 0, 1, 2, 3]),
        reals(&[0, 1, 2, 3].map(|vertex| 3.0 * x(vertex))),
        words(&[0, 6, 0, 0, 1, 2, 3, 4, 5]),
        reals(on_edges.as_flattened()),
        words(&[0; 3 * 5]),
        words(&[0, 0, 1, 0, 7, -8_i32 as u32]),
        words(&[0; 8][..[0, 0, 0, 7, 8, 8, 8][version as usize]]),
    ]
    .concat()
}

const FIRST: [[f64; 3]; 4] = [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.]];
const SECOND: [[f64; 3]; 4] = [[1., 1., 1.], [0., 1., 0.], [1., 0., 0.], [0., 0., 1.]];

pub(super) fn one_part() -> Vec<u8> {
    smb(5, FIRST, None)
}

#[test]
fn every_version_gives_parts_classes_fields_and_tags() {
    let scratch = Scratch::new();
    scratch.file("pair.dmg", MODEL);
    for version in 0..=6 {
        scratch.file("pair0.smb", smb(version, FIRST, Some((1, [1, 2, 3]))));
        scratch.file("pair1.smb", smb(version, SECOND, Some((0, [2, 1, 3]))));
        let name = ["pair.smb", "pair0.smb"][version as usize % 2];
        on_ranks(1 + version as usize % 3, 0, |comm| {
            let mesh: Parts<Solid> = io::read_distributed(comm, scratch.path(name)).unwrap();
            mesh.validate().unwrap();
            assert_eq!([0, 1, 2, 3].map(|d| mesh.count(d).unwrap()), [5, 9, 7, 2]);
            assert_eq!(mesh.model().boundary(ModelEntity::new(3, 30)), [ModelEntity::new(2, 20)]);
            for part in mesh.parts() {
                let (cell, u) = (Cell::new(0), mesh.field::<f64>("u").unwrap());
                assert_eq!(*part.positions(cell), [FIRST, SECOND][part.id()]);
                assert_eq!(
                    part.get_tag(mesh.tag::<[i32; 2]>("mark").unwrap(), cell),
                    Ok(Some([7, -8]))
                );
                assert_eq!(
                    part.entities(2).filter(|&face| part.classification(face).tag == 20).count(),
                    3
                );
                for edge in part.entities(1) {
                    let [a, b] = [0, 1].map(|end| part.positions(edge)[end][0]);
                    assert_eq!(part.values_at(u, edge).unwrap(), [2.0 * a + b, a + 2.0 * b]);
                }
            }
        });
    }
}

#[test]
fn a_folder_is_a_mesh_and_missing_or_unfitting_parts_are_named() {
    let scratch = Scratch::new();
    scratch.file("0.smb", smb(5, FIRST, Some((1, [1, 2, 3]))));
    assert_refused(MeshFile::open(scratch.path("")), "1.smb: cannot read");
    scratch.file("1.smb", smb(5, SECOND, Some((0, [2, 1, 3]))));
    assert_eq!(MeshFile::open(scratch.path("")).unwrap().part_count(), 2);
    scratch.file("1.smb", smb(5, SECOND, Some((0, [1, 2, 3]))));
    assert_refused(MeshFile::open(scratch.path("0.smb")), "the copies of vertex");
    scratch.file("1.smb", one_part());
    assert_refused(MeshFile::open(scratch.path(".smb")), "1.smb: it is one of 1 parts");
    assert_refused(open_bytes("a0.smb", &one_part()[..300]), "a0.smb: byte ");
    assert_refused(open_bytes("a0.smb", "BZh91AY"), "bzip2");
}

#[test]
#[ignore = "needs MESHLOOM_CORPUS"]
fn in_the_corpus_the_torus_is_balanced_with_short_boundaries() {
    let folder = corpus();
    let mut torus: Parts<Solid> =
        io::read_distributed(&Serial as _, folder.join("torus/torus.smb")).unwrap();
    let report = torus.balance("vertex>cell".parse().unwrap()).unwrap();
    let quality = torus.quality().unwrap();
    assert!(quality.imbalance[0].max(quality.imbalance[3]) <= 1.05, "{report}");
    assert!(quality.mean_entities[0] <= 1030.0, "{quality:?}");
}

#[test]
#[ignore = "needs MESHLOOM_CORPUS"]
fn the_corpus_keeps_its_parts_and_its_field() {
    let folder = corpus();
    let torus: Parts<Solid> =
        io::read_distributed(&Serial as _, folder.join("torus/torus.smb")).unwrap();
    for part in torus.parts() {
        let bytes = fs::read(folder.join(format!("torus/torus{}.smb", part.id()))).unwrap();
        let count = |kind: usize| u32::from_be_bytes(bytes.as_chunks().0[4 + kind]) as usize;
        assert_eq!([0, 1, 2, 3].map(|dimension| part.count(dimension)), [0, 1, 2, 7].map(count));
    }
    let square: Mesh<Full<Mixed<U2>>> = io::read(folder.join("square_field/square.smb")).unwrap();
    let values = square.values(square.field::<f64>("solution").unwrap(), 0).unwrap();
    assert!(values.len().is_multiple_of(254) && values.iter().any(|&value| value != values[0]));
}

#[test]
#[ignore = "needs MESHLOOM_CORPUS"]
fn in_the_corpus_every_prism_of_the_pipe_is_in_a_stack() {
    let folder = corpus();
    let mut mesh: Mesh<Full<Mixed<U3>>> = io::read(folder.join("pipe/pipe.smb")).unwrap();
    let mut feet = 0;
    mesh.for_each_side(|side, cell, across| {
        let shapes = (mesh.shape(side), mesh.shape(cell));
        feet += u64::from(across.is_none() && shapes == (Shape::Triangle, Shape::Prism));
    });
    assert!(feet > 0 && mesh.add_stacks(Wall::boundary()) == Ok(feet));
    let mut prisms = mesh.of_shape(Shape::Prism).filter_map(Entity::as_cell);
    assert!(prisms.all(|prism| mesh.part_set_of(prism).is_some()));
}
