//! Seeded damage to small files, which must give a mesh or an error. `fuzz/` goes deeper.

use std::fs;

use meshloom::io::{self, MeshFile, WriteOptions};
use meshloom::prelude::*;

use super::{Scratch, Solid, pumi, sample_file};
use crate::fixtures::{mix, pick};

const SPLICES: [&[u8]; 10] = [
    b"0",
    b"-1",
    b"4294967297",
    b"1000000000000000000",
    b"nan",
    b"\n",
    b"\"",
    b"<",
    &[0xff; 8],
    &[0; 4],
];

fn mutate(bytes: &mut Vec<u8>, seed: u64) {
    let at = pick(seed, 0, bytes.len());
    let end = bytes.len().min(at + 1 + pick(seed, 1, 12));
    match pick(seed, 2, 8) {
        0 => bytes.truncate(at + 1),
        1 => drop(bytes.drain(at + 1..end)),
        2 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
        3 | 4 => drop(bytes.splice(at..=at, SPLICES[pick(seed, 3, SPLICES.len())].to_vec())),
        _ => bytes[at] ^= 1 << pick(seed, 3, 8),
    }
}

fn survives(extension: &str, original: &[u8]) {
    let outcome = |bytes: &[u8]| {
        MeshFile::from_bytes(extension, bytes)?.map(MeshFile::build::<Solid>).transpose()
    };
    outcome(original).unwrap();
    let refused = (0..300).filter(|&seed| {
        let mut bytes = original.to_vec();
        (0..=seed % 3).for_each(|round| mutate(&mut bytes, mix(seed, round)));
        outcome(&bytes).is_err()
    });
    assert!(refused.count() > 30, "{extension}");
}

#[test]
fn no_damage_to_a_sample_causes_a_panic() {
    for entry in fs::read_dir(sample_file("")).unwrap() {
        let path = entry.unwrap().path();
        survives(path.extension().unwrap().to_str().unwrap(), &fs::read(&path).unwrap());
    }
    let (scratch, mut curved) =
        (Scratch::new(), BoxMesh::new(&[1, 1, 1]).build::<Solid>().unwrap());
    curved.curve(Basis::lagrange(2), |_, _, point| point).unwrap();
    curved.add_function::<f64>("jumps", Basis::lagrange(1).discontinuous(), 1).unwrap();
    curved.add_dense_tag::<i8>("label", 0, 1).unwrap();
    for extension in ["msh", "vtu"] {
        let path = scratch.path(&format!("a.{extension}"));
        io::write_with(&curved, &path, &WriteOptions::default().high_order()).unwrap();
        survives(extension, &fs::read(path).unwrap());
    }
    survives(
        "pvd",
        br#"<VTKFile><Collection><DataSet timestep="1" file="a.vtu"/></Collection></VTKFile>"#,
    );
    survives("smb", &pumi::one_part());
    survives("dmg", pumi::MODEL.as_bytes());
    survives("assignment", b"0\n1\n2\n3\n");
    survives(
        "pvtu",
        br#"<VTKFile><PUnstructuredGrid><Piece Source="a.vtu"/></PUnstructuredGrid></VTKFile>"#,
    );
}
