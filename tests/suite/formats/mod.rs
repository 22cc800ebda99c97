//! The formats of other programs. `tests/readers` checks them against those programs.

mod abaqus;
mod corpus;
#[cfg(feature = "exodus")]
mod exodus;
#[cfg(any(feature = "exodus", feature = "xdmf"))]
mod keeping;
mod legacy_vtk;
mod medit;
#[cfg(feature = "xdmf")]
mod xdmf;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use meshloom::io::{self, MeshFile};
use meshloom::prelude::*;

use crate::files::Scratch;
use crate::fixtures::{assert_refused, mix, pick};

type Solid = Full<Mixed<U3>>;
type Plane = Reduced<Mixed<U2>>;

fn example<T: Topology>(name: &str) -> Mesh<T> {
    io::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/meshes").join(name)).unwrap()
}

#[track_caller]
fn read<T: Topology>(path: impl AsRef<Path>) -> Mesh<T> {
    let mesh: Mesh<T> = io::read(path).unwrap();
    mesh.validate().unwrap();
    mesh
}

#[track_caller]
fn parse<T: Topology>(name: &str, bytes: impl AsRef<[u8]>) -> Mesh<T> {
    read(Scratch::new().file(name, bytes))
}

fn notices(name: &str, bytes: impl AsRef<[u8]>) -> String {
    MeshFile::open(Scratch::new().file(name, bytes)).unwrap().notices().join("\n")
}

/// Each edit, of an old text into a new one, must make the file fail for its cause.
#[track_caller]
fn assert_edits_refused(name: &str, text: &str, edits: &[[&str; 3]]) {
    let folder = Scratch::new();
    for [old, new, cause] in edits {
        assert!(text.contains(old), "{old:?} is not there");
        assert_refused(MeshFile::open(folder.file(name, text.replacen(old, new, 1))), cause);
    }
}

/// The count and the measure, to nine digits, of what lies on some model entities.
fn extent<T: Topology>(mesh: &Mesh<T>, on: &[ModelEntity]) -> (usize, f64) {
    let dimension = on[0].dimension;
    let members = mesh.entities(dimension).filter(|&e| on.contains(&mesh.classification(e)));
    let measures: Vec<_> = members.map(|entity| mesh.measure(entity)).collect();
    let sum = if dimension == 0 { 0.0 } else { measures.iter().sum::<f64>() };
    (measures.len(), (sum * 1e9).round() / 1e9)
}

#[track_caller]
fn named<T: Topology>(mesh: &Mesh<T>, name: &str) -> (usize, f64) {
    extent(mesh, &mesh.model().group(name).unwrap().entities)
}

/// The extent of each group, by its dimension and number.
fn groups<T: Topology>(mesh: &Mesh<T>) -> BTreeMap<(usize, i64), (usize, f64)> {
    let groups = mesh.model().groups().iter();
    groups.map(|group| ((group.dimension, group.tag), extent(mesh, &group.entities))).collect()
}

#[track_caller]
fn set_size<T: Topology>(mesh: &Mesh<T>, name: &str) -> usize {
    mesh.members(mesh.sets().named(name).unwrap()).unwrap().len()
}

/// The groups "1", "2" and so on are each the one side with these corners, counted from 1.
#[track_caller]
fn assert_sides<T: Topology>(mesh: &Mesh<T>, sides: &[&str]) {
    for (number, corners) in (1..).zip(sides) {
        let corners: Vec<_> =
            corners.bytes().map(|c| mesh.vertex_with_id((c - b'1').into()).unwrap()).collect();
        let on = &mesh.model().group(&format!("{number}")).unwrap().entities;
        assert_eq!(
            (&on[..], extent(mesh, on).0),
            (&[mesh.classification(mesh.find(&corners).unwrap())][..], 1)
        );
    }
}

/// Adds a vector on vertices and a scalar on cells, which tell where they are.
fn add_fields<T: Topology>(mesh: &mut Mesh<T>) {
    let position = mesh.add_field::<f64>("position", Layout::vertices().vector(3)).unwrap();
    mesh.fill(position, |mesh, vertex, row| row.copy_from_slice(&mesh.center(vertex))).unwrap();
    let height = mesh.add_field::<f64>("height", Layout::cells()).unwrap();
    mesh.fill(height, |mesh, cell, row| row[0] = mesh.center(cell)[1]).unwrap();
}

/// The fields of [`add_fields`], under these names.
#[track_caller]
fn assert_fields<T: Topology>(mesh: &Mesh<T>, names: [&str; 2]) {
    let [position, height] = names.map(|name| mesh.field::<f64>(name).unwrap());
    for vertex in mesh.vertices() {
        assert_eq!(mesh.values_at(position, vertex).unwrap(), mesh.position(vertex));
    }
    for cell in mesh.cells() {
        assert_eq!(mesh.values_at(height, cell).unwrap(), [mesh.center(cell)[1]]);
    }
}

/// Seeded damage must give a mesh or an error, and often an error. `fuzz/` goes deeper.
fn assert_survives_damage(extension: &str, original: &[u8]) {
    const SPLICES: [&[u8]; 7] =
        [b"0", b"-1", b"1000000000000000000", b"nan", b"\n", &[0xff; 4], &[0x7f, 0, 0, 0x7f]];
    let outcome = |bytes: &[u8]| match MeshFile::from_bytes(extension, bytes)? {
        Some(file) if file.dimension() == 2 => file.build::<Plane>().map(drop),
        file => file.map_or(Ok(()), |file| file.build::<Solid>().map(drop)),
    };
    outcome(original).unwrap();
    let refused = (0..300).filter(|&seed| {
        let mut bytes = original.to_vec();
        for seed in (0..=seed % 3).map(|round| mix(seed, round)) {
            let (at, splice) = (pick(seed, 0, bytes.len()), SPLICES[pick(seed, 1, SPLICES.len())]);
            match pick(seed, 2, 6) {
                0 => bytes.truncate(at + 1),
                1 => drop(bytes.splice(at..=at, splice.to_vec())),
                2 => bytes[at..].iter_mut().zip(splice).for_each(|(old, new)| *old = *new),
                _ => bytes[at] ^= 1 << pick(seed, 3, 8),
            }
        }
        outcome(&bytes).is_err()
    });
    assert!(refused.count() > 30, "{extension}");
}
