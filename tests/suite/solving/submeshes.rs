//! Submeshes, against the entities of the whole mesh and functions of position.

use std::collections::BTreeSet;

use meshloom::prelude::*;
use meshloom::sets::Order;
use meshloom::solver::{Extract, SubmeshMap};
use meshloom::vector::{Vector, cross, dot, sub};
use meshloom::{ErrorKind, Key};

use crate::fixtures::*;
use crate::oracle::all_entities;
use crate::tilings::{Tiling, expected_matches, found_matches, shift};

type Surface = Full<Mixed<U2>, Space<U3>>;
type Curve = Full<Mixed<U1>, Space<U3>>;

fn keys<T: Topology>(mesh: &Parts<T>, pick: impl Fn(&Part<T>) -> Vec<Entity>) -> BTreeSet<Key> {
    let list = |part: &Part<T>| Vec::from_iter(pick(part).into_iter().map(|e| part.key(e)));
    let all = mesh.network().gather_parts(mesh.parts().iter().map(list).collect()).unwrap();
    all.into_iter().flatten().collect()
}

fn in_group<T: Topology>(mesh: &Parts<T>, name: &str) -> BTreeSet<Key> {
    keys(mesh, |part| part.classified_on(name, T::DIMENSION - 1).unwrap().collect())
}

pub fn cells_keep_all_that_is_attached<T: Topology>(comm: Comm, seed: u64) {
    let mut whole = sample::<T>();
    decorate(&mut whole, seed.is_multiple_of(2));
    let set = whole.add_set("some", Order::Unordered).unwrap();
    let in_set = |key| digest(key).is_multiple_of(5);
    for entity in all_entities(&whole) {
        in_set(whole.key(entity)).then(|| whole.add_to_set(set, entity).unwrap());
    }
    let mut mesh = distribute(comm, &whole, 1 + pick(seed, 2, 4), seed);
    mesh.add_ghosts(Ghosts::layers(pick(seed, 3, 2))).unwrap();
    let kept = |mesh: &Mesh<T>, cell| pick(seed, mesh.cell_id(cell), 3) > 0;
    let sub = mesh.extract_cells(|part, cell| kept(part, cell)).unwrap();
    sub.validate().unwrap();

    let cells_at = |entity| whole.adjacent(entity, T::DIMENSION).filter_map(Entity::as_cell);
    let inside = all_entities(&whole).into_iter().filter(|&e| cells_at(e).any(|c| kept(&whole, c)));
    let inside: Vec<_> = inside.collect();
    assert_eq!(
        keys(&sub, |part| all_entities(part)),
        inside.iter().map(|&e| whole.key(e)).collect()
    );
    let on_cut = |entity| cells_at(entity).any(|cell| !kept(&whole, cell));
    let sides = inside.iter().filter(|&&e| whole.shape(e).dimension() + 1 == T::DIMENSION);
    let cut = sides.filter(|&&side| on_cut(side)).map(|&side| whole.key(side));
    assert_eq!(in_group(&sub, "cut"), cut.collect());
    let (field, label) = (sub.field::<u64>("digest").unwrap(), sub.tag::<String>("label").unwrap());
    for part in sub.parts() {
        for entity in all_entities(part) {
            let key = part.key(entity);
            let original = whole.resolve(key).unwrap();
            assert_eq!(part.positions(entity), whole.positions(original));
            assert_eq!(part.values_at(field, entity), whole.values_at(field, original));
            assert_eq!(part.get_tag(label, entity), whole.get_tag(label, original));
            assert_eq!(part.is_member(set, entity), Ok(in_set(key)));
            assert!(
                part.classification(entity) == whole.classification(original) || on_cut(original)
            );
        }
    }
}

fn cells_are_extracted<T: Topology>() {
    for_seeds(3, |seed| {
        on_ranks(1 + pick(seed, 7, 3), seed, |comm| {
            cells_keep_all_that_is_attached::<T>(comm, seed)
        });
    });
}
on_families!(cells_are_extracted: lines = Simplex<U1>, mixed_2d = Mixed<U2>, mixed_3d = Mixed<U3>);

fn wave([x, y, z]: Vector, values: &mut [f64]) {
    values.iter_mut().zip(1..).for_each(|(v, k)| *v = (f64::from(k) * x + 2.0 * y - 3.0 * z).sin());
}

/// `field` has the values of `function` at its nodes, on ghosts too.
#[track_caller]
fn assert_is<T: Topology>(mesh: &Parts<T>, name: &str, function: impl Fn(Vector, &mut [f64])) {
    let (field, mut expected) = (mesh.field::<f64>(name).unwrap(), mesh.clone());
    expected.interpolate(field, function).unwrap();
    for (part, expected) in mesh.parts().iter().zip(expected.parts()) {
        let mut both = [part, expected].map(|part| part.evaluator(field).unwrap());
        for cell in part.cells() {
            let [found, expected] = both.each_mut().map(|it| it.nodal_values(cell).unwrap());
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12), "{name}");
        }
    }
}

pub fn boundaries_carry_fields<T: Topology, S: Topology>(comm: Comm, seed: u64) {
    let grid = Tiling { counts: vec![2; T::DIMENSION], sides: Vec::new() };
    let mixed = pick(seed, 1, 2) == 0;
    let whole =
        if mixed { sample() } else { crate::matched_unknowns::shuffled_ids::<T>(&grid, seed) };
    let degree = if whole.of_shape(Shape::Pyramid).count() > 0 { 2 } else { 4 };
    let mut mesh = distribute(comm, &whole, 1 + pick(seed, 2, 4), seed);
    mesh.add_ghosts(Ghosts::layers(pick(seed, 3, 2))).unwrap();
    let bent = |[x, y, z]: Vector| [x + 0.02 * (3.0 * y).sin(), y, z];
    mesh.curve(Basis::lagrange(degree.min(3)), |_, _, point| point).unwrap();
    mesh.deform(bent).unwrap();
    let bases = [("u", Basis::lagrange(degree)), ("broken", Basis::lagrange(2).discontinuous())];
    let [u, broken] = bases.map(|(name, basis)| mesh.add_function::<f64>(name, basis, 2).unwrap());
    [u, broken].into_iter().for_each(|field| mesh.interpolate(field, wave).unwrap());
    let cell = mesh.add_dense_tag::<u64>("cell", T::DIMENSION, 0).unwrap();
    mesh.fill(cell, |part, cell, id| id[0] = part.key(cell).ids()[0]).unwrap();

    let mut skin = mesh.extract_boundary::<S>().unwrap();
    skin.validate().unwrap();
    let sides: Vec<_> = whole.sides().filter(|side| side.across.is_none()).collect();
    let mut sides: Vec<_> = sides.iter().map(|side| (whole.key(side.entity), side)).collect();
    sides.sort_by_key(|(key, _)| *key);
    assert_eq!(skin.count(S::DIMENSION), Ok(sides.len() as u64));
    assert!(skin.model().group("cut").is_err());
    for part in skin.parts() {
        for own in part.cells() {
            let (side, at) = (sides[part.cell_id(own) as usize].1, part.positions(own));
            let across = at.get(2).map_or([0.0, 0.0, 1.0], |&third| sub(third, at[0]));
            let normal = cross(sub(at[1], at[0]), across);
            assert!(dot(normal, whole.side_normal(side.cell, side.number)) > 0.0);
            assert_eq!(part.classification(own), whole.classification(side.entity));
            let id = part.values_at(skin.field::<u64>("cell").unwrap(), own);
            assert_eq!(id, Ok(&[whole.cell_id(side.cell)][..]));
        }
    }
    ["u", "broken"].into_iter().for_each(|name| assert_is(&skin, name, wave));

    shuffle(&mut skin, 1 + pick(seed, 4, 4), !seed);
    skin.add_ghosts(Ghosts::layers(1)).unwrap();
    for (name, field) in [("broken", broken), ("u", u)] {
        let own = skin.field::<f64>(name).unwrap();
        let map = SubmeshMap::new(&mesh, field, &skin, own).unwrap();
        skin.interpolate(own, |_, values| values.fill(0.0)).unwrap();
        map.restrict(&mesh, field, &mut skin, own).unwrap();
        assert_is(&skin, name, wave);
        if field == broken {
            assert_refused(map.extend(&skin, own, &mut mesh, field), "cannot go back");
            continue;
        }
        mesh.interpolate(u, |_, values| values.fill(7.0)).unwrap();
        map.extend(&skin, own, &mut mesh, u).unwrap();
        let outside = |[x, y, z]: Vector| {
            let near = |x: f64| (x - x.round()).abs() < 1e-4;
            near(x - 0.02 * (3.0 * y).sin()) || near(y) || T::DIMENSION == 3 && near(z)
        };
        assert_is(
            &mesh,
            "u",
            |x, values| if outside(x) { wave(x, values) } else { values.fill(7.0) },
        );
    }
}

#[test]
fn boundaries_are_extracted() {
    for seed in 0..4 {
        on_ranks(1 + seed as usize % 3, seed, |comm| match seed % 2 {
            0 => boundaries_carry_fields::<Full<Mixed<U2>>, Curve>(comm, seed / 2),
            _ => boundaries_carry_fields::<Reduced<Mixed<U2>>, Curve>(comm, 2 + seed / 2),
        });
    }
    let [mixed, grid] = [0, 1].map(|case| (0..).find(|&seed| pick(seed, 1, 2) == case).unwrap());
    on_ranks(2, 0, |comm| boundaries_carry_fields::<Reduced<Mixed<U3>>, Surface>(comm, mixed));
    on_ranks(2, 0, |comm| boundaries_carry_fields::<Full<Mixed<U3>>, Surface>(comm, grid));
    boundaries_carry_fields::<Full<Simplex<U3>>, Surface>(&Serial, grid);
}

#[test]
fn an_interface_faces_out_of_the_lower_material_and_its_rim_is_the_cut() {
    on_ranks(2, 3, |comm| {
        let mut mesh = distribute(comm, &sample::<Reduced<Mixed<U2>>>(), 5, 2);
        mesh.add_group("seam", 1, |part, edge| part.center(edge)[0] == 0.75).unwrap();
        mesh.add_field::<f64>("pressure", Layout::cells()).unwrap();
        let along = mesh.add_field::<f64>("along", Layout::new([0, 2, 0, 0])).unwrap();
        let ends = |part: &Mesh<_>, edge| Vec::from_iter(part.positions(edge).iter().map(|x| x[1]));
        mesh.fill(along, |part, edge, values| values.copy_from_slice(&ends(part, edge))).unwrap();
        let seam = mesh.extract_groups::<Curve>(&["seam"]).unwrap();
        assert!(seam.field_names().eq(["along"]) && seam.measure() == Ok(1.0));
        assert_eq!(in_group(&seam, "cut").len(), 2);
        for part in seam.parts() {
            for cell in part.cells() {
                let [from, to] = [0, 1].map(|corner| part.positions(cell)[corner][1]);
                assert!(from < to);
                assert_eq!(part.values_at(seam.field("along").unwrap(), cell), Ok(&[from, to][..]));
            }
        }
    });
}

#[test]
fn matches_remain_where_both_ends_do() {
    let tiling = Tiling { counts: vec![4, 4], sides: vec![shift(0), shift(1)] };
    on_ranks(2, 1, |comm| {
        let mesh = distribute(comm, &tiling.build::<Full<Mixed<U2>>>(), 3, 1);
        let strip = mesh.extract_cells(|part, cell| part.center(cell)[1] < 0.5).unwrap();
        if let Some(whole) = strip.gather().unwrap() {
            assert_eq!(found_matches(&whole), expected_matches(&whole, &[shift(0).2]));
        }
        let corner = strip.extract_cells(|part, cell| part.center(cell)[0] < 0.25).unwrap();
        let sizes = ["cut", "cut 2", "xmin", "xmax"].map(|name| in_group(&corner, name).len());
        assert_eq!(sizes, [1, 2, 2, 0]);
        assert!(keys(&corner, |part| part.matched(0).collect()).is_empty());
    });
}

#[test]
fn misuse_of_submeshes_is_refused_on_every_rank() {
    on_ranks(3, 2, |comm| {
        let whole = BoxMesh::new(&[4, 4]).build::<Full<Mixed<U2>>>().unwrap();
        let mut mesh = distribute(comm, &whole, 2, 2);
        let u = mesh.add_field::<f64>("u", Layout::vertices()).unwrap();
        let v = mesh.add_field::<f64>("v", Layout::q2()).unwrap();
        assert_refused(mesh.extract_cells(|_, _| false), "nothing to extract");
        assert_refused(mesh.extract_groups::<Curve>(&["xmin", "domain"]), "dimension 2, not 1");
        assert_refused(mesh.extract_groups::<Curve>(&["nowhere"]), "no group");
        assert_refused(mesh.extract_boundary::<Surface>(), "dimension 1, not 2");

        let mut half = mesh.extract_cells(|part, cell| part.center(cell)[0] < 0.5).unwrap();
        assert_refused(SubmeshMap::new(&mesh, u, &half, v), "lacks the nodes");
        assert_refused(SubmeshMap::new(&half, u, &mesh, u), "is not in the parent");
        let map = SubmeshMap::new(&mesh, v, &half, v).unwrap();
        assert_refused(map.restrict(&mesh, u, &mut half, v), "is not like the field");
        half.deform(|[x, y, z]| [x + 1.0, y, z]).unwrap();
        assert_refused(SubmeshMap::new(&mesh, u, &half, u), "in the parent");
        mesh.interpolate(v, |x, value| value[0] = x[0]).unwrap();
        map.restrict(&mesh, v, &mut half, v).unwrap();
        assert_is(&half, "v", |x, value| value[0] = x[0] - 1.0);
        mesh.reorder().unwrap();
        assert_eq!(map.restrict(&mesh, v, &mut half, v).unwrap_err().kind(), ErrorKind::Stale);
    });
}
