//! Synchronizing, accumulating and numbering, against tables of every copy by key.

use std::collections::BTreeMap;

use meshloom::prelude::*;
use meshloom::{ErrorKind, Key, Ownership};

use crate::fixtures::*;
use crate::oracle::all_entities;

/// One or more values on every entity, and another number of them for each dimension.
const LAYOUT: Layout = Layout::new([1, 2, 1, 3]).vector(2);

/// Inexact, so that the order of additions shows.
fn given(key: Key, part: usize, index: usize) -> f64 {
    mix(digest(key), (8 * part + index) as u64) as f64 / 3e18
}

fn fill<T: Topology>(mesh: &mut Parts<T>, field: Field<f64>) {
    for part in mesh.parts_mut() {
        for entity in all_entities(part) {
            let (key, id) = (part.key(entity), part.id());
            let values = part.values_at_mut(field, entity).unwrap().iter_mut();
            values.enumerate().for_each(|(index, value)| *value = given(key, id, index));
        }
    }
}

/// The parts that have each entity, the owner first and the others ascending.
fn holders<T: Topology>(mesh: &Parts<T>, ghosts: bool) -> BTreeMap<Key, Vec<usize>> {
    let list = |part: &Part<T>| -> Vec<_> {
        let entities = all_entities(part).into_iter().filter(|&e| ghosts || !part.is_ghost(e));
        entities.map(|entity| (part.key(entity), part.is_owned(entity))).collect()
    };
    let all = mesh.network().gather_parts(mesh.parts().iter().map(list).collect()).unwrap();
    let mut holders = BTreeMap::<_, Vec<_>>::new();
    for (part, entities) in all.into_iter().enumerate() {
        for (key, owned) in entities {
            let parts = holders.entry(key).or_default();
            parts.insert(if owned { 0 } else { parts.len() }, part);
        }
    }
    holders
}

/// Every value is, to the bit, the fold of what its holders were given.
fn assert_folded<T: Topology>(
    mesh: &Parts<T>,
    field: Field<f64>,
    ghosts: bool,
    fold: fn(f64, f64) -> f64,
) {
    let holders = holders(mesh, ghosts);
    for part in mesh.parts() {
        for entity in all_entities(part) {
            let (key, alone) = (part.key(entity), vec![part.id()]);
            let parts = if ghosts || !part.is_ghost(entity) { &holders[&key] } else { &alone };
            for (index, &value) in part.values_at(field, entity).unwrap().iter().enumerate() {
                let expected = parts.iter().map(|&part| given(key, part, index)).reduce(fold);
                assert_eq!(Some(value), expected, "{key} on part {}", part.id());
            }
        }
    }
}

fn scattered<T: Topology>(comm: Comm<'_>, seed: u64) -> Parts<'_, T> {
    let mut mesh = distribute(comm, &non_manifold::<T>(), 2 + pick(seed, 2, 5), seed);
    shuffle(&mut mesh, 2 + pick(seed, 3, 5), !seed);
    if pick(seed, 4, 3) > 0 {
        let ghosts = Ghosts::layers(1 + pick(seed, 5, 2)).through(pick(seed, 6, T::DIMENSION));
        mesh.add_ghosts(ghosts).unwrap();
    }
    mesh
}

pub fn fields_follow_their_owners<T: Topology>(comm: Comm, seed: u64) {
    let mut mesh = scattered::<T>(comm, seed);
    let field = mesh.add_field::<f64>("values", LAYOUT).unwrap();
    fill(&mut mesh, field);
    mesh.synchronize(field).unwrap();
    assert_folded(&mesh, field, true, |owner, _| owner);
    fill(&mut mesh, field);
    mesh.accumulate(field).unwrap();
    assert_folded(&mesh, field, true, |a, b| a + b);
    fill(&mut mesh, field);
    mesh.accumulate_with(field, f64::max).unwrap();
    assert_folded(&mesh, field, true, f64::max);

    let mut halo = mesh.halo(Unknowns::of(LAYOUT).without_ghosts()).unwrap();
    for _ in 0..2 {
        fill(&mut mesh, field);
        halo.accumulate_field(&mut mesh, field).unwrap();
        assert_folded(&mesh, field, false, |a, b| a + b);
    }
    vectors_are_exchanged_as_fields_are(&mut mesh, field);
    numbers_are_contiguous_and_agreed(&mesh);
    tags_follow_their_owners(&mut scattered::<T>(comm, seed));
}

fn vectors_are_exchanged_as_fields_are<T: Topology>(mesh: &mut Parts<T>, field: Field<f64>) {
    let copy = |mesh: &Parts<T>| -> Vec<Vec<f64>> {
        let all = |part: &Part<T>| {
            (0..=T::DIMENSION).flat_map(|d| part.values(field, d).unwrap().to_vec()).collect()
        };
        mesh.parts().iter().map(all).collect()
    };
    fill(mesh, field);
    let (mut sums, mut owners) = (copy(mesh), copy(mesh));
    assert_eq!(mesh.to_slices(field).unwrap(), sums);
    let mut adding = mesh.halo::<f64>(LAYOUT).unwrap();
    let mut copying = adding.clone();
    adding.begin_accumulate(mesh, &sums).unwrap();
    copying.begin_synchronize(mesh, &owners).unwrap();
    mesh.accumulate(field).unwrap();
    copying.finish(mesh, &mut owners).unwrap();
    adding.finish(mesh, &mut sums).unwrap();
    assert_eq!(sums, copy(mesh));
    fill(mesh, field);
    mesh.synchronize(field).unwrap();
    assert_eq!(owners, copy(mesh));
    mesh.set_from_slices(field, &sums).unwrap();
    assert_eq!(sums, copy(mesh));
}

fn numbers_are_contiguous_and_agreed<T: Topology>(mesh: &Parts<T>) {
    let (numbering, halo) = (mesh.number(LAYOUT).unwrap(), mesh.halo::<f64>(LAYOUT).unwrap());
    let mut lists = Vec::new();
    for (local, part) in mesh.parts().iter().enumerate() {
        let mut list = Vec::new();
        for entity in all_entities(part) {
            let width = 2 * LAYOUT.nodes(entity.kind(), T::DIMENSION);
            let start = halo.range(part, entity.kind().dimension(T::DIMENSION)).unwrap().start;
            let (at, numbers) =
                (halo.at(part, entity).unwrap(), numbering.at(part, entity).unwrap());
            let owned = halo.owned(part).unwrap().iter().any(|run| run.contains(&at.start));
            assert!(at.len() == width && (width == 0 || owned == part.is_owned(entity)));
            assert_eq!(numbers, &numbering.numbers[local][at]);
            for (index, &found) in numbers.iter().enumerate() {
                let number =
                    numbering.numbers[local][start + width * part.index(entity).unwrap() + index];
                assert_eq!(number, found);
                assert_eq!(numbering.owned[local].contains(&number), part.is_owned(entity));
                list.push((number, part.key(entity), index));
            }
        }
        lists.push(list);
    }
    let mut all = mesh.network().gather_parts(lists).unwrap().concat();
    all.sort_unstable();
    all.dedup();
    assert!(all.iter().map(|row| row.0).eq(0..numbering.total));
    let nodes = |d| LAYOUT.nodes(Kind::of(d, T::DIMENSION), T::DIMENSION) as u64;
    let count: u64 = (0..=T::DIMENSION).map(|d| 2 * nodes(d) * mesh.count(d).unwrap()).sum();
    assert_eq!(numbering.total, count);
    assert_eq!(halo.dot(mesh, &halo.filled(2.0), &halo.filled(3.0)), Ok(6.0 * count as f64));
}

fn tags_follow_their_owners<T: Topology>(mesh: &mut Parts<T>) {
    let tag = mesh.add_tag::<String>("note").unwrap();
    let note = |key, part: usize| {
        (pick(digest(key), part as u64, 2) == 0).then(|| format!("{key}").repeat(part))
    };
    for part in mesh.parts_mut() {
        for entity in all_entities(part) {
            if let Some(note) = note(part.key(entity), part.id()) {
                part.set_tag(tag, entity, note).unwrap();
            }
        }
    }
    mesh.synchronize_tag(tag).unwrap();
    for part in mesh.parts() {
        for entity in all_entities(part) {
            assert_eq!(part.get_tag(tag, entity), Ok(note(part.key(entity), part.owner(entity))));
        }
    }
    mesh.validate().unwrap();
}

fn copies_agree<T: Topology>() {
    for_seeds(5, |seed| {
        on_ranks(1 + pick(seed, 7, 4), seed, |comm| fields_follow_their_owners::<T>(comm, seed));
    });
}
on_families!(copies_agree: lines = Simplex<U1>, mixed_2d = Mixed<U2>, mixed_3d = Mixed<U3>);

#[test]
fn misuse_is_refused_without_hanging() {
    on_ranks(3, 1, |comm| {
        let mut mesh = distribute(comm, &sample::<Reduced<Mixed<U2>>>(), 3, 5);
        mesh.add_ghosts(Ghosts::layers(9)).unwrap();
        assert_refused(mesh.halo::<f64>(Layout::p2()), "only while a field lies on them");
        assert_refused(mesh.number(Layout::new([0, 0, 0, 1])), "no values");
        assert_refused(mesh.number(Layout::vertices().vector(1 + comm.rank())), "disagree");

        let mut halo = mesh.halo::<f64>(Layout::vertices()).unwrap();
        let (mut good, mut bad) = (halo.filled(1.0), halo.filled(1.0));
        if comm.rank() == 1 {
            bad[0].pop();
        }
        let cause = if comm.rank() == 1 { "values, not" } else { "refused on or next to rank" };
        assert_refused(halo.accumulate(&mesh, &mut bad), cause);
        assert_refused(halo.dot(&mesh, &good, &bad), "values, not");
        assert_refused(halo.finish(&mesh, &mut good), "no halo exchange has begun");
        let cells = mesh.add_field::<f64>("cells", Layout::cells()).unwrap();
        assert_refused(halo.synchronize_field(&mut mesh, cells), "does not have the layout");

        halo.begin_accumulate(&mesh, &good).unwrap();
        assert_refused(halo.begin_synchronize(&mesh, &good), "not finished");
        halo.finish(&mesh, &mut good).unwrap();
        assert_eq!(halo.dot(&mesh, &good, &good), Ok(9.0 * 25.0));

        mesh.remove_ghosts().unwrap();
        assert_refused(halo.synchronize(&mesh, &mut good), "the mesh has changed");
        mesh.remove_field(cells).unwrap();
        assert_refused(mesh.synchronize(cells), "was removed");
    });
}

#[track_caller]
fn assert_stale<R>(result: meshloom::Result<R>) {
    assert_eq!(result.map(drop).map_err(|error| error.kind()), Err(ErrorKind::Stale));
}

/// A box in two equal halves, which are cut across `axis`.
fn halves<T: Topology>(comm: Comm<'_>, axis: usize) -> Parts<'_, T> {
    let whole = BoxMesh::new(&[4; 3][..T::DIMENSION]).build().unwrap();
    let mut mesh = Distributed::new(comm, whole).unwrap();
    let plan = plan_by(&mesh, 2, |part, cell| usize::from(part.center(cell)[axis] > 0.5));
    mesh.migrate(&plan).unwrap();
    mesh.add_field::<f64>("u", Layout::p2()).unwrap();
    mesh
}

/// Every rank is told, even one without parts, and no value changes.
pub fn plans_refuse_other_meshes<T: Topology>(comm: Comm, _seed: u64) {
    let (mesh, mut other) = (halves::<T>(comm, 0), halves::<T>(comm, 1));
    let (mut halo, numbering) =
        (mesh.halo::<f64>(Layout::p2()).unwrap(), mesh.number(Layout::p2()).unwrap());
    let u = other.field("u").unwrap();
    fill(&mut other, u);
    let (before, mut values) = (other.to_slices(u).unwrap(), other.to_slices(u).unwrap());
    assert!(halo.zeros().iter().map(Vec::len).eq(before.iter().map(Vec::len)));
    assert_stale(halo.synchronize(&other, &mut values));
    assert_stale(halo.accumulate(&other, &mut values));
    assert_stale(halo.synchronize_field(&mut other, u));
    assert_stale(halo.dot(&other, &values, &values));
    assert_eq!((&values, &other.to_slices(u).unwrap()), (&before, &before));
    for part in other.parts() {
        assert_stale(halo.at(part, Vertex::new(0)));
        assert_stale(numbering.at(part, Vertex::new(0)));
    }

    for mut same in [mesh.clone(), halves::<T>(comm, 0), mesh] {
        same.add_field::<u8>("later", Layout::q2()).unwrap();
        fill(&mut same, u);
        halo.accumulate_field(&mut same, u).unwrap();
        assert_folded(&same, u, true, |a, b| a + b);
        assert!(same.parts().iter().all(|part| numbering.at(part, Vertex::new(0)).is_ok()));
        assert_eq!(same.number(Layout::p2()).unwrap(), numbering);
    }
}

pub fn plans_go_stale_with_their_slots<T: Topology>(comm: Comm, _seed: u64) {
    let mesh = halves::<T>(comm, 0);
    let (mut halo, numbering) =
        (mesh.halo::<f64>(Layout::p2()).unwrap(), mesh.number(Layout::p2()).unwrap());
    let [mut reordered, mut other_owners, mut restored] = [(); 3].map(|()| mesh.clone());
    reordered.reorder().unwrap();
    other_owners.set_ownership(Ownership::Custom(|parts| parts[parts.len() - 1].0)).unwrap();
    for changed in [&reordered, &other_owners] {
        let mut values = halo.zeros();
        assert_stale(halo.synchronize(changed, &mut values));
        for part in changed.parts() {
            assert_stale(numbering.at(part, Vertex::new(0)));
            assert_stale(halo.at(part, Vertex::new(0)));
            assert_stale(halo.owned(part));
            assert_stale(halo.range(part, 0));
        }
    }
    restored.add_ghosts(Ghosts::layers(1)).unwrap();
    restored.remove_ghosts().unwrap();
    assert!(restored.parts().iter().all(|part| numbering.at(part, Vertex::new(0)).is_ok()));

    let mut matched = mesh.clone();
    matched.match_groups("xmin", "xmax", Transform::translation([1.0, 0.0, 0.0])).unwrap();
    let periodic = matched.number(Unknowns::of(Layout::vertices()).periodic()).unwrap();
    assert!(matched.parts().iter().all(|part| numbering.at(part, Vertex::new(0)).is_ok()));
    matched.clear_matches().unwrap();
    matched.parts().iter().for_each(|part| assert_stale(periodic.at(part, Vertex::new(0))));
}

fn plans_know_their_mesh<T: Topology>() {
    for ranks in [1, 3] {
        on_ranks(ranks, 2, |comm| plans_refuse_other_meshes::<T>(comm, 0));
        on_ranks(ranks, 2, |comm| plans_go_stale_with_their_slots::<T>(comm, 0));
    }
}
on_families!(plans_know_their_mesh: mixed_2d = Mixed<U2>);

#[test]
fn a_halo_refuses_an_equal_box_that_another_method_split() {
    let [by_rib, by_rcb] = [true, false].map(|inertial| {
        let whole: Mesh<Full<Simplex<U2>>> = BoxMesh::new(&[4, 4]).build().unwrap();
        let mut mesh = Distributed::new(&Serial as Comm, whole).unwrap();
        if inertial { mesh.partition(Rib, 2) } else { mesh.partition(Rcb, 2) }.unwrap();
        mesh
    });
    let mut halo = by_rib.halo::<f64>(Layout::vertices()).unwrap();
    let mut values = halo.zeros();
    assert_stale(halo.synchronize(&by_rcb, &mut values));
}

#[test]
fn a_numbering_refuses_a_mesh_with_the_same_ids_and_other_cells() {
    let [wide, tall] = [[3, 2], [2, 3]].map(|cells| {
        let whole: Mesh<Full<Mixed<U2>>> = BoxMesh::new(&cells).build().unwrap();
        Distributed::new(&Serial as Comm, whole).unwrap()
    });
    assert_stale(wide.number(Layout::vertices()).unwrap().at(&tall.parts()[0], Vertex::new(0)));
}

#[test]
fn single_precision_is_summed_in_double() {
    on_ranks(2, 3, |comm| {
        let mesh = halves::<Full<Mixed<U2>>>(comm, 0);
        let halo = mesh.halo::<f32>(Layout::vertices()).unwrap();
        // The square needs 25 bits.
        let values = halo.filled(4097.0);
        assert_eq!(halo.dot(&mesh, &values, &values), Ok(25.0 * 4097.0 * 4097.0));
    });
}
