//! Periodic meshes, and their matches found from coordinates alone.
#![allow(dead_code, reason = "the MPI tests use only some of this")]

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;

use meshloom::prelude::*;
use meshloom::{Key, vector::Vector};

use crate::fixtures::pick;

/// A unit box, and the groups that are to be matched on it.
pub struct Tiling {
    pub counts: Vec<usize>,
    pub sides: Vec<(&'static str, &'static str, Transform)>,
}

pub fn shift(axis: usize) -> (&'static str, &'static str, Transform) {
    let offset = std::array::from_fn(|other| f64::from(other == axis));
    let (from, to) = [("xmin", "xmax"), ("ymin", "ymax"), ("zmin", "zmax")][axis];
    (from, to, Transform::translation(offset))
}

/// Makes the box a sector of a quarter turn, whose axis is its edge at the origin.
pub fn quarter_turn() -> (&'static str, &'static str, Transform) {
    ("ymin", "xmin", Transform::rotation([0.0; 3], [0.0, 0.0, 1.0], FRAC_PI_2))
}

impl Tiling {
    /// One to three cells wide, with translations, a rotation, or both.
    pub fn random(dimension: usize, seed: u64) -> Self {
        let mut counts: Vec<_> = (0..dimension).map(|a| 1 + pick(seed, 20 + a as u64, 3)).collect();
        let axes = 1 + pick(seed, 23, (1 << dimension) - 1);
        let mut sides: Vec<_> = (0..dimension).filter(|a| axes >> a & 1 == 1).map(shift).collect();
        if dimension > 1 && pick(seed, 24, 2) == 0 {
            counts[1] = counts[0];
            sides.retain(|side| side.0 == "zmin");
            sides.push(quarter_turn());
            let opposite = Transform::rotation([1.0, 1.0, 0.0], [0.0, 0.0, 1.0], FRAC_PI_2);
            sides.extend((pick(seed, 25, 3) == 0).then_some(("ymax", "xmax", opposite)));
        }
        Self { counts, sides }
    }

    pub fn unmatched<T: Topology>(&self) -> Mesh<T> {
        BoxMesh::new(&self.counts).build().unwrap()
    }

    pub fn match_on(&self, mesh: &mut impl Periodic) {
        self.sides.iter().for_each(|&(from, to, by)| mesh.match_groups(from, to, by).unwrap());
    }

    pub fn build<T: Topology>(&self) -> Mesh<T> {
        let mut mesh = self.unmatched();
        self.match_on(&mut mesh);
        mesh
    }

    pub fn generators(&self) -> Vec<Transform> {
        self.sides.iter().map(|side| side.2).collect()
    }
}

/// One of the periodic meshes that Gmsh made.
pub fn example(name: &str) -> Mesh<Full<Simplex<U3>>> {
    meshloom::io::read(format!("{}/examples/meshes/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// A point, rounded so that those in the same place are equal.
pub type Place = [i64; 3];

pub fn place(point: Vector) -> Place {
    point.map(|x| (x * 1e5).round() as i64)
}

/// A transform, rounded likewise.
pub fn fingerprint(transform: &Transform) -> [[i64; 4]; 3] {
    transform.rows().map(|row| row.map(|x| (x * 1e5).round() as i64))
}

/// The distinct products of `generators` and their inverses that keep the middle of the unit box
/// within `reach` of itself along every axis, the identity first.
pub fn images(generators: &[Transform], reach: f64) -> Vec<Transform> {
    let (mut all, mut next) = (vec![Transform::IDENTITY], 0);
    let mut known = std::collections::BTreeSet::from([fingerprint(&all[0])]);
    while let Some(&image) = all.get(next) {
        next += 1;
        let steps = generators.iter().flat_map(|step| [*step, step.inverse()]);
        let near = |t: &Transform| t.apply([0.5; 3]).iter().all(|x| (x - 0.5).abs() < reach + 0.1);
        let products = steps.map(|step| step.then(&image)).filter(near);
        all.extend(products.filter(|product| known.insert(fingerprint(product))));
    }
    all
}

/// For each matched entity, the keys of its matches.
pub type Matches = BTreeMap<Key, Vec<Key>>;

/// Two entities match if some image of one lies exactly on the other.
pub fn expected_matches<T: Topology>(mesh: &Mesh<T>, generators: &[Transform]) -> Matches {
    let entities: Vec<_> = (0..T::DIMENSION).flat_map(|d| mesh.entities(d)).collect();
    let outline = |entity: Entity, image: &Transform| {
        let mut places: Vec<_> =
            mesh.positions(entity).iter().map(|&x| place(image.apply(x))).collect();
        places.sort();
        places
    };
    let there: BTreeMap<_, _> =
        entities.iter().map(|&e| (outline(e, &Transform::IDENTITY), mesh.key(e))).collect();
    let (images, mut matches) = (images(generators, 1.0), Matches::new());
    for entity in entities {
        let hits = images.iter().filter_map(|image| there.get(&outline(entity, image)).copied());
        let mut keys: Vec<_> = hits.filter(|&key| key != mesh.key(entity)).collect();
        keys.sort();
        keys.dedup();
        matches.extend((!keys.is_empty()).then_some((mesh.key(entity), keys)));
    }
    matches
}

/// The matches that a whole mesh has, each checked to take every corner onto its partner.
pub fn found_matches<T: Topology>(mesh: &Mesh<T>) -> Matches {
    mesh.validate().unwrap();
    let checked = |entity: Entity, found: meshloom::periodic::Match| {
        for (from, id) in mesh.positions(entity).into_iter().zip(found.vertices) {
            let to = mesh.position(mesh.vertex_with_id(id).unwrap());
            assert!(
                meshloom::vector::norm(meshloom::vector::sub(found.transform.apply(from), to))
                    < 1e-6
            );
        }
        found.key
    };
    let matched = (0..=T::DIMENSION).flat_map(|dimension| mesh.matched(dimension));
    matched
        .map(|e| (mesh.key(e), mesh.matches(e).map(|found| checked(e, found)).collect()))
        .collect()
}
