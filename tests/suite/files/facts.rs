//! The reference meshes against counts that were made without meshloom.

use std::collections::BTreeMap;
use std::path::Path;

use meshloom::io::MeshFile;
use meshloom::prelude::*;
use serde_json::{Value, json};

use super::example;
use crate::fixtures::{Comm, Parts, on_ranks};

fn facts_of<T: Topology>(file: MeshFile, comm: Comm) -> Value {
    let mesh: Parts<T> = file.build_distributed(comm).unwrap();
    mesh.validate().unwrap();
    let entities: Vec<_> = (0..=T::DIMENSION).map(|d| mesh.count(d).unwrap()).collect();
    let (mut cells, mut boundary) = (BTreeMap::new(), 0);
    for part in mesh.parts() {
        part.cells().for_each(|cell| *cells.entry(part.shape(cell).to_string()).or_insert(0) += 1);
        part.for_each_side(|side, _, across| {
            boundary += u64::from(across.is_none() && !part.is_shared(side))
        });
    }
    let (parts, measure) = (mesh.part_count(), mesh.measure().unwrap());
    json!({"dimension": T::DIMENSION, "entities": entities, "cells": cells, "boundary": boundary,
           "parts": parts, "measure": measure})
}

fn check(folder: &Path) {
    let facts = std::fs::read(folder.join("facts.json")).unwrap();
    let facts: BTreeMap<String, BTreeMap<String, Value>> = serde_json::from_slice(&facts).unwrap();
    assert!(facts.len() >= 7);
    for (name, expected) in &facts {
        for full in [true, false] {
            let found = on_ranks(1, 0, |comm| {
                let file = MeshFile::open_distributed(&comm, folder.join(name)).unwrap();
                match (file.dimension(), file.space_dimension(), full) {
                    (1, 1, true) => facts_of::<Full<Simplex<U1>>>(file, comm),
                    (1, 1, false) => facts_of::<Reduced<Simplex<U1>>>(file, comm),
                    (1, ..) => facts_of::<Full<Simplex<U1>, Space<U3>>>(file, comm),
                    (2, 2, true) => facts_of::<Full<Mixed<U2>>>(file, comm),
                    (2, 2, false) => facts_of::<Reduced<Mixed<U2>>>(file, comm),
                    (2, ..) => facts_of::<Reduced<Simplex<U2>, Space<U3>>>(file, comm),
                    (.., true) => facts_of::<Full<Mixed<U3>>>(file, comm),
                    (.., false) => facts_of::<Reduced<Mixed<U3>>>(file, comm),
                }
            });
            for (key, value) in expected {
                let found = &found[0][key];
                match key.as_str() {
                    "measure" => assert!(
                        (found.as_f64().unwrap() - value.as_f64().unwrap()).abs() < 1e-11,
                        "{name}"
                    ),
                    _ => assert_eq!(found, value, "{key} of {name}"),
                }
            }
        }
    }
}

#[test]
fn gmsh_meshes_have_their_true_counts() {
    check(&example(""));
}

#[test]
#[ignore = "needs MESHLOOM_CORPUS"]
fn the_pumi_corpus_has_its_true_counts() {
    check(&super::pumi::corpus());
}
