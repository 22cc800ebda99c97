//! Editing the parts of a distributed mesh, against the same edits on the whole.

use std::collections::BTreeSet;

use meshloom::prelude::*;
use meshloom::sets::Order;
use meshloom::{Key, Result};

use crate::fixtures::*;
use crate::oracle::{all_entities, assert_intact, layout, snapshot};

fn chosen<T: Topology>(mesh: &Mesh<T>, seed: u64) -> Vec<Cell> {
    mesh.cells().filter(|&cell| pick(seed, mesh.cell_id(cell), 3) == 0).collect()
}

/// Replaces a simplex by those between its sides and its centre, and returns the new vertex.
fn split<T: Topology>(mesh: &mut Mesh<T>, cell: Cell) -> Result<Vertex> {
    let (shape, on, corners) = (mesh.shape(cell), mesh.classification(cell), mesh.corners(cell));
    let center = mesh.add_vertex(mesh.center(cell), on)?;
    mesh.remove(cell)?;
    for corner in 0..corners.len() {
        let mut child = corners.to_vec();
        child[corner] = center;
        mesh.add(shape, &child, on)?;
    }
    Ok(center)
}

/// Also under MPI.
pub fn split_cells<T: Topology>(comm: Comm, seed: u64) {
    let mut whole = sample::<T>();
    let mut mesh = distribute(comm, &whole, 5, seed);
    let itself = mesh.add_tag::<Key>("itself").unwrap();
    let count = chosen(&whole, seed).into_iter().map(|cell| split(&mut whole, cell)).count();
    let edited = mesh.edit(|part, mesh| {
        chosen(part, seed).into_iter().try_for_each(|cell| {
            let center = split(mesh, cell)?;
            mesh.set_tag(itself, center, mesh.key(center))
        })
    });
    edited.unwrap();
    shuffle(&mut mesh, 3, seed);
    mesh.validate().unwrap();
    let Some(gathered) = mesh.gather().unwrap() else { return };
    let places = |mesh: &Mesh<T>| {
        let place = |e| (mesh.center(e).map(|x| (x * 1e6 + 0.25) as i64), mesh.classification(e));
        BTreeSet::from_iter(all_entities(mesh).into_iter().map(|e| (e.kind(), place(e))))
    };
    assert!(places(&gathered) == places(&whole));
    let centers = Vec::from_iter(gathered.tagged(itself).unwrap());
    assert_eq!(centers.len(), count);
    assert!(centers.iter().all(|&v| gathered.get_tag(itself, v) == Ok(Some(gathered.key(v)))));
}

fn new_entities_get_unique_ids<T: Topology>() {
    for_seeds(3, |seed| drop(on_ranks(3, seed, |comm| split_cells::<T>(comm, seed))));
}
on_families!(new_entities_get_unique_ids: tetrahedra = Simplex<U3>);

fn removal_is_as_on_the_whole_mesh<T: Topology>() {
    for_seeds(8, |seed| {
        let periodic = || BoxMesh::new(&[2, 2, 3]).periodic(&[0, 2]).build().unwrap();
        let mut whole = if pick(seed, 2, 2) == 0 { non_manifold::<T>() } else { periodic() };
        decorate(&mut whole, pick(seed, 3, 2) == 0);
        // Without its closure, a cell leaves copies behind that bound nothing.
        let remove = |mesh: &mut Mesh<T>| {
            chosen(mesh, seed).into_iter().try_for_each(|cell| match pick(seed, 4, 3) {
                0 => mesh.remove_with_closure(cell),
                _ => mesh.remove(cell),
            })
        };
        let mut expected = whole.clone();
        remove(&mut expected).unwrap();
        on_ranks(2, seed, |comm| {
            let mut mesh = distribute(comm, &whole, 4, seed);
            mesh.edit(|_, mesh| remove(mesh)).unwrap();
            assert_intact(&mesh, &snapshot(&expected));
        });
    });
}
on_families!(removal_is_as_on_the_whole_mesh: mixed_3d = Mixed<U3>);

fn halves<T: Topology>(comm: Comm<'_>) -> Parts<'_, T> {
    let mut mesh = Distributed::new(comm, BoxMesh::new(&[4, 3]).build().unwrap()).unwrap();
    mesh.migrate(&plan_by(&mesh, 2, |part, c| usize::from(part.center(c)[0] > 0.5))).unwrap();
    mesh
}

fn a_side_that_is_made_again_gets_its_data_back<T: Topology>() {
    on_ranks(2, 0, |comm| {
        let mut mesh = halves::<T>(comm);
        let cut = mesh.add_set("cut", Order::Ordered).unwrap();
        mesh.add_members(cut, |part| part.shared(1).collect()).unwrap();
        let edited = mesh.edit(|part, mesh| {
            let middle = |&cell: &Cell| (part.center(cell)[1] - 0.5).abs() < 0.1;
            let at_cut = |&cell: &Cell| part.adjacent(cell, 1).any(|e| part.is_shared(e));
            for cell in part.cells().filter(middle).filter(at_cut).filter(|_| part.id() == 0) {
                mesh.remove_with_closure(cell)?;
                mesh.add(part.shape(cell), &part.corners(cell), part.classification(cell))?;
                assert_eq!(mesh.members(cut)?.len(), 4);
            }
            Ok(())
        });
        edited.unwrap();
        assert_eq!(mesh.parts()[0].members(cut).unwrap().len(), 6);
    });
}
on_families!(a_side_that_is_made_again_gets_its_data_back: mixed_2d = Mixed<U2>);

#[test]
fn a_failed_edit_leaves_the_mesh_as_it_was() {
    type Plane = Full<Mixed<U2>>;
    on_ranks(3, 0, |comm| {
        let mut mesh = halves::<Plane>(comm);
        let before = layout(&mesh);
        let mut refuse = |change: fn(&Part<Plane>, &mut Mesh<Plane>) -> Result<()>, cause| {
            let edited = mesh.edit(|part, mesh| {
                mesh.remove_with_closure(part.cells().next().unwrap())?;
                if part.id() == 1 { change(part, mesh) } else { Ok(()) }
            });
            assert_refused(edited, cause);
            assert!(layout(&mesh) == before);
        };
        refuse(|part, mesh| mesh.remove(part.vertices().last().unwrap()), "the edit of part 1");
        refuse(|_, mesh| mesh.add_tag::<u8>("local").map(drop), "which tags and fields");
        refuse(|_, mesh| mesh.add_set("local", Order::Ordered).map(drop), "which sets");
        refuse(|_, mesh| mesh.edit_model(|model| model.add_new(0)).map(drop), "the model");
        refuse(
            |part, mesh| {
                mesh.set_position(
                    part.shared(0).last().unwrap().as_vertex().unwrap(),
                    [0.6, 1.0, 0.0],
                )
            },
            "different positions",
        );
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
        assert_refused(mesh.edit(|_, _| Ok(())), "ghosts are read-only: remove them to edit");
    });
}
