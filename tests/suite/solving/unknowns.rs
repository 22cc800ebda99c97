//! The unknowns of cells and sides, against nodes that are told apart by their positions alone.

use std::collections::{BTreeMap, BTreeSet};

use meshloom::basis::ShapeFunctions;
use meshloom::prelude::*;
use meshloom::solver::{DofMap, DofOptions};
use meshloom::vector::Vector;
use meshloom::{ErrorKind, io};

use crate::fixtures::*;
use crate::tilings::{Place, Tiling, images, place};

/// A mesh with two fields, and what makes it periodic.
pub struct Problem<'a, T: Topology> {
    pub mesh: Parts<'a, T>,
    pub fields: [Field<f64>; 2],
    pub options: DofOptions,
    pub images: Vec<Transform>,
}

/// A field, the lowest of the places that a node stands for, a component, and the cell of a
/// discontinuous field.
pub type Name = (usize, Place, usize, Option<u64>);

impl<'a, T: Topology> Problem<'a, T> {
    /// Of mixed shapes, or else periodic, with a first field of degree `most` at most.
    pub fn new(comm: Comm<'a>, seed: u64, most: usize) -> Self {
        let (tiling, periodic) = (Tiling::random(T::DIMENSION, seed), pick(seed, 30, 2) == 0);
        let whole = if periodic { twisted(&tiling, seed) } else { sample::<T>() };
        let most = most.min(if whole.of_shape(Shape::Pyramid).count() > 0 { 2 } else { 5 });
        let mut mesh = distribute(comm, &whole, 1 + pick(seed, 2, 4), seed);
        shuffle(&mut mesh, 1 + pick(seed, 3, 4), !seed);
        let turns = periodic && tiling.generators().iter().any(|by| !by.is_translation());
        let first = Basis::lagrange(most - pick(seed, 31, 2));
        let second = [Basis::lagrange(1), Basis::lagrange(0), Basis::lagrange(1).discontinuous()];
        let fields = [
            mesh.add_function("u", first, if turns { 1 } else { 2 }).unwrap(),
            mesh.add_function("p", second[pick(seed, 32, 3)], 1).unwrap(),
        ];
        let ghosts = [None, Some(Ghosts::layers(1)), Some(Ghosts::layers(1).periodic())];
        ghosts[pick(seed, 33, 3)].into_iter().for_each(|ghosts| mesh.add_ghosts(ghosts).unwrap());
        let options = DofOptions::default();
        let options = if periodic { options.periodic() } else { options };
        let options = if pick(seed, 34, 2) == 0 { options.by_field() } else { options };
        let generators = if periodic { tiling.generators() } else { Vec::new() };
        Self { mesh, fields, options, images: images(&generators, 1.0) }
    }

    pub fn dofs(&self) -> DofMap<f64> {
        DofMap::new_with(&self.mesh, &self.fields, self.options).unwrap()
    }

    /// The lowest image of `point` in the unit box.
    pub fn class(&self, point: Vector) -> Place {
        let inside = |at: &Place| at.iter().all(|x| (0..=100_000).contains(x));
        self.images.iter().map(|image| place(image.apply(point))).filter(inside).min().unwrap()
    }

    /// The unknowns of one field on `entity`, in the order of its shape functions.
    fn names(&self, part: &Part<T>, entity: Entity, field: usize) -> Vec<Name> {
        let basis = self.mesh.basis(self.fields[field]).unwrap().unwrap();
        let components = self.mesh.layout(self.fields[field]).unwrap().components();
        let cell = entity.as_cell().filter(|_| !basis.is_continuous()).map(|c| part.cell_id(c));
        let mut maps = part.cell_maps();
        let (functions, map) = (ShapeFunctions::new(basis, part.shape(entity)), maps.of(entity));
        let mut names = Vec::new();
        for node in functions.unwrap().nodes() {
            let point = map.as_ref().unwrap().position(node.point);
            let at = if cell.is_some() { place(point) } else { self.class(point) };
            names.extend((0..components).map(|component| (field, at, component, cell)));
        }
        names
    }
}

/// The box of `tiling`, matched, with ids in random order so that matched edges and faces disagree.
fn twisted<T: Topology>(tiling: &Tiling, seed: u64) -> Mesh<T> {
    let mut mesh = crate::matched_unknowns::shuffled_ids(tiling, seed);
    tiling.match_on(&mut mesh);
    mesh
}

fn value((field, at, component, _): Name) -> f64 {
    at.iter().fold((field + 2 * component) as u64, |seed, &x| mix(seed, x as u64)) as f64
}

pub fn numbers_name_nodes<T: Topology>(comm: Comm, seed: u64) {
    let mut problem = Problem::<T>::new(comm, seed, if T::DIMENSION == 3 { 4 } else { 5 });
    let (dofs, mesh, mut lists) = (problem.dofs(), &problem.mesh, Vec::new());
    let on_side = dofs.on(mesh, problem.fields[0], mesh.model().entities(T::DIMENSION - 1)[0]);
    let (mut vector, mut fixed) = (dofs.zeros(), Vec::new());
    for ((part, vector), on_side) in mesh.parts().iter().zip(&mut vector).zip(on_side.unwrap()) {
        let (own, mut names) = (dofs.part(part).unwrap(), BTreeMap::new());
        let mut enter = |local: &[u32], global: &[u64], found: Vec<Name>| {
            assert!(local.iter().map(|&i| &own.numbers()[i as usize]).eq(global));
            assert_eq!(local.len(), found.len());
            for (&index, name) in local.iter().zip(found) {
                assert_eq!(*names.entry(index as usize).or_insert(name), name);
            }
        };
        for cell in part.cells() {
            let found = [0, 1].map(|field| problem.names(part, cell.into(), field)).concat();
            enter(own.cells().local(cell.index()), own.cells().global(cell.index()), found);
        }
        let (sides, mut on_boundary) = (Vec::from_iter(part.sides().map(|s| s.entity)), Vec::new());
        let table = dofs.table(part, problem.fields[0], sides.iter().copied()).unwrap();
        for (row, &side) in sides.iter().enumerate() {
            enter(table.local(row), table.global(row), problem.names(part, side, 0));
            if part.classification(side) == mesh.model().entities(T::DIMENSION - 1)[0] {
                on_boundary.extend_from_slice(table.global(row));
            }
        }
        assert!(names.keys().copied().eq(0..own.numbers().len()));
        let (owned, others) = own.numbers().split_at(own.owned_count());
        assert!(owned.iter().copied().eq(own.owned()) && others.is_sorted_by(|a, b| a < b));
        for (name, point) in names.values().zip(dofs.positions(part).unwrap()) {
            assert_eq!(name.1, if name.3.is_some() { place(point) } else { problem.class(point) });
        }
        let grouped = names.values().take(own.owned_count()).map(|name| name.0).is_sorted();
        assert!(grouped || problem.options != problem.options.by_field());
        vector.iter_mut().zip(names.values()).for_each(|(entry, &name)| *entry = value(name));
        fixed.push((on_side.iter().map(|&i| own.numbers()[i]).collect::<Vec<_>>(), own.numbers()));
        lists.push((
            Vec::from_iter(own.numbers().iter().copied().zip(names.into_values())),
            on_boundary,
        ));
    }
    let (pairs, on_boundary): (Vec<_>, Vec<_>) =
        mesh.network().gather_parts(lists).unwrap().into_iter().unzip();
    let pairs = BTreeSet::from_iter(pairs.concat());
    assert!(pairs.iter().map(|pair| pair.0).eq(0..dofs.total()));
    assert_eq!(BTreeSet::from_iter(pairs.iter().map(|pair| pair.1)).len(), pairs.len());
    let on_boundary = BTreeSet::from_iter(on_boundary.concat());
    for (fixed, numbers) in fixed {
        assert!(fixed.iter().eq(numbers.iter().filter(|number| on_boundary.contains(number))));
    }

    let fields = problem.fields;
    dofs.write(&mut problem.mesh, &fields, &vector).unwrap();
    assert_written(&problem);
    assert_eq!(dofs.read(&problem.mesh, &fields).unwrap(), vector);
    halos_cross_matches_in_order(&mut problem);
}

fn assert_written<T: Topology>(problem: &Problem<T>) {
    for (part, field) in problem.mesh.parts().iter().flat_map(|part| [(part, 0), (part, 1)]) {
        let mut evaluator = part.evaluator(problem.fields[field]).unwrap();
        for cell in part.cells() {
            let expected = problem.names(part, cell.into(), field).into_iter().map(value);
            assert_eq!(evaluator.nodal_values(cell).unwrap(), Vec::from_iter(expected));
        }
    }
}

/// A periodic field stays as it is when each class takes the values of its first member.
fn halos_cross_matches_in_order<T: Topology>(problem: &mut Problem<T>) {
    let (mesh, u) = (&mut problem.mesh, problem.fields[0]);
    let unknowns = Unknowns::of(mesh.layout(u).unwrap()).periodic();
    let mut halo = mesh.halo(unknowns.with_basis(mesh.basis(u).unwrap().unwrap())).unwrap();
    halo.synchronize_field(mesh, u).unwrap();
    assert_written(problem);
}

fn unknowns_are_nodes<T: Topology>() {
    for_seeds(if T::DIMENSION == 3 { 4 } else { 8 }, |seed| {
        on_ranks(1 + pick(seed, 7, 3), seed, |comm| numbers_name_nodes::<T>(comm, seed));
    });
}
on_families!(unknowns_are_nodes: lines = Simplex<U1>, mixed_2d = Mixed<U2>, mixed_3d = Mixed<U3>);

#[test]
fn the_nodes_of_matched_faces_are_turned() {
    fn check<T: Topology>() {
        let periodic = |seed: &u64| pick(*seed, 30, 2) == 0 && pick(*seed, 33, 3) == 0;
        let small = |seed: &u64| Tiling::random(3, *seed).counts.iter().product::<usize>() <= 2;
        let quartic = (0..).filter(periodic).filter(small).filter(|&seed| pick(seed, 31, 2) == 0);
        quartic.take(3).for_each(|seed| numbers_name_nodes::<T>(&Serial, seed));
    }
    check::<Full<Simplex<U3>>>();
    check::<Reduced<Mixed<U3>>>();
}

fn square<'a, T: Topology>(comm: Comm<'a>) -> Parts<'a, T> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/meshes/square.msh");
    io::read_distributed(comm, path).unwrap()
}

#[test]
fn quadratic_fields_have_a_narrow_band() {
    let mut mesh = square::<Full<Mixed<U2>>>(&Serial);
    mesh.reorder().unwrap();
    let u = mesh.add_field::<f64>("u", Layout::p2()).unwrap();
    let dofs = DofMap::new(&mesh, &[u]).unwrap();
    let cells = dofs.part(&mesh.parts()[0]).unwrap().cells();
    let spread = |row: &[u64]| row.iter().max().unwrap() - row.iter().min().unwrap();
    let band = cells.all_global().chunks(6).map(spread).max().unwrap();
    // A vertex brings three edges on average.
    let of_vertices = mesh.envelope().unwrap().bandwidth;
    assert!(dofs.total() == 1973 && band <= 5 * of_vertices && band < 200, "{band}");
}

/// The numbers on each cell and the bits of a dot product, by a map and by a numbering.
fn numbers_and_bits<T: Topology>(mesh: &Parts<T>) -> (Vec<Vec<u64>>, [u64; 2]) {
    let u = mesh.field::<f64>("u").unwrap();
    let (dofs, layout) = (DofMap::new(mesh, &[u]).unwrap(), mesh.layout(u).unwrap());
    let numbering = mesh.number(layout).unwrap();
    let list = |part: &Part<T>| {
        let entities = part.owned_cells().flat_map(|c| (0..=T::DIMENSION).map(move |d| (c, d)));
        let entities = entities.flat_map(|(cell, dimension)| part.adjacent(cell, dimension));
        let mut all: Vec<_> = entities.flat_map(|e| numbering.at(part, e).unwrap()).collect();
        let cells = dofs.part(part).unwrap().cells();
        all.extend(part.owned_cells().flat_map(|cell| cells.global(cell.index())));
        all.into_iter().copied().collect()
    };
    let (x, y) = (dofs.read(mesh, &[u]).unwrap(), mesh.to_slices(u).unwrap());
    let products = [dofs.halo().dot(mesh, &x, &x), mesh.halo(layout).unwrap().dot(mesh, &y, &y)];
    let numbers = mesh.network().gather_parts(mesh.parts().iter().map(list).collect()).unwrap();
    (numbers, products.map(|product| product.unwrap().to_bits()))
}

#[test]
fn a_restart_keeps_numbers_and_bits() {
    fn check<A: Topology, B: Topology>(seed: u64) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("step.loom");
        let saved = on_ranks(2, seed, |comm| {
            let mut mesh = distribute(comm, &sample::<A>(), 3, seed);
            let u = mesh.add_function::<f64>("u", Basis::lagrange(2), 1).unwrap();
            mesh.interpolate(u, |[x, y, z], u| u[0] = (9.0 * x + 5.0 * y + z).exp()).unwrap();
            mesh.reorder().unwrap();
            if seed % 2 == 1 {
                // A small migration leaves gaps, and appends what arrives.
                let stays = |part: &Part<A>, cell| pick(seed, digest(part.key(cell)), 20) > 0;
                let plan = plan_by(&mesh, 3, |part, c| if stays(part, c) { part.id() } else { 0 });
                mesh.migrate(&plan).unwrap();
                mesh.add_ghosts(Ghosts::layers(1)).unwrap();
            }
            io::write_distributed(&mesh, &path).unwrap();
            numbers_and_bits(&mesh)
        });
        let load = |comm: Comm| numbers_and_bits::<B>(&io::read_distributed(comm, &path).unwrap());
        assert_eq!(on_ranks(3, seed, load)[0], saved[0]);
    }
    check::<Full<Mixed<U2>>, Full<Mixed<U2>>>(0);
    check::<Reduced<Mixed<U2>>, Full<Mixed<U2>>>(1);
    check::<Full<Mixed<U3>>, Reduced<Mixed<U3>>>(3);
    check::<Reduced<Mixed<U3>>, Reduced<Mixed<U3>>>(2);
}

#[test]
fn misuse_of_a_map_is_refused_on_every_rank() {
    on_ranks(3, 4, |comm| {
        let tiling = Tiling { counts: vec![3, 3], sides: vec![crate::tilings::quarter_turn()] };
        let mut mesh = distribute(comm, &tiling.build::<Full<Mixed<U2>>>(), 2, 1);
        let u = mesh.add_function::<f64>("u", Basis::lagrange(2), 2).unwrap();
        let p = mesh.add_function::<f64>("p", Basis::lagrange(0), 1).unwrap();
        let flux = mesh.add_field::<f64>("flux", Layout::new([0, 1, 0, 0])).unwrap();
        assert_refused(DofMap::new(&mesh, &[u, flux]), "\"flux\" has no basis");
        assert_refused(DofMap::new(&mesh, &[u, u]), "given twice");
        assert_refused(DofMap::<f64>::new(&mesh, &[]), "at least one field");
        assert_refused(DofMap::new(&mesh, &[[u, p][comm.rank() % 2]]), "disagree");
        assert_refused(DofMap::new_with(&mesh, &[u], DofOptions::default().periodic()), "rotation");

        let dofs = DofMap::new(&mesh, &[u, p]).unwrap();
        let mut vector = dofs.zeros();
        assert_refused(dofs.read(&mesh, &[p, u]), "lacks the basis");
        assert_refused(dofs.on(&mesh, p, "xmin"), "discontinuous");
        assert_refused(dofs.on(&mesh, u, "nowhere"), "no group");
        assert_refused(dofs.halo().synchronize_field(&mut mesh, u), "DofMap");
        vector.extend((comm.rank() == 2).then(Vec::new));
        assert_refused(dofs.write(&mut mesh, &[u, p], &vector), "slices were given");
        assert!(dofs.read(&mesh.clone(), &[u, p]).is_ok());
        mesh.reorder().unwrap();
        assert_eq!(dofs.read(&mesh, &[u, p]).unwrap_err().kind(), ErrorKind::Stale);
        assert!(mesh.parts().iter().all(|part| dofs.part(part).is_err()));
    });
}

#[test]
fn a_halo_refuses_a_field_whose_faces_it_would_scramble() {
    let whole = BoxMesh::new(&[1, 1, 1]).periodic(&[0]).build::<Full<Mixed<U3>>>().unwrap();
    let mut mesh = distribute(&Serial, &whole, 1, 0);
    let u = mesh.add_function::<f64>("u", Basis::lagrange(3), 1).unwrap();
    let mut halo = mesh.halo(Unknowns::of(mesh.layout(u).unwrap()).periodic()).unwrap();
    assert_refused(halo.synchronize_field(&mut mesh, u), "with_basis");
}
