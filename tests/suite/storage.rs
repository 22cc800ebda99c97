//! Other index widths and fixed capacity: the same results, and overflow as an error.

use meshloom::prelude::*;
use meshloom::types::{Fixed, Growable};

use crate::fixtures::*;
use crate::migration::wander;
use crate::oracle::*;

type Plane<S> = Full<Mixed<U2>, Space<U2>, S>;
type Solid<S> = Reduced<Simplex<U3>, Space<U3, f32>, S>;

#[test]
fn every_storage_migrates() {
    for_seeds(2, |seed| {
        wander::<Plane<Growable<u64>>>(&Serial, seed);
        on_ranks(2, seed, |comm| wander::<Plane<Fixed<256, u16>>>(comm, seed));
        on_ranks(2, seed, |comm| wander::<Solid<Fixed<1024, u16>>>(comm, seed));
    });
}

#[test]
fn building_and_editing_report_overflow() {
    assert_refused(
        BoxMesh::new(&[9, 9]).build::<Plane<Fixed<256, u16>>>(),
        "fixed storage holds 256 values",
    );
    assert_refused(
        BoxMesh::new(&[200, 200]).build::<Plane<Fixed<256, u16>>>(),
        "16-bit indices reach 65535",
    );
    let mut mesh = sample::<Plane<Fixed<256, u16>>>();
    assert_eq!(
        mesh.heap_bytes() > 0,
        mesh.vertex_id(Vertex::new(0)) != 0,
        "only shuffled ids take heap"
    );
    let (on, mut last) = (mesh.classification(Cell::new(0)), [0, 1].map(Vertex::new));
    loop {
        let apex = mesh.add_vertex([0.5, -1.0, 0.0], on).unwrap();
        let before = snapshot(&mesh);
        if let Err(error) = mesh.add(Shape::Triangle, &[last[0], last[1], apex], on) {
            assert_eq!(error.kind(), meshloom::ErrorKind::Overflow);
            assert_same(&snapshot(&mesh), &before);
            break mesh.validate().unwrap();
        }
        last = [last[1], apex];
    }
}

/// Three slabs side by side, each of which fits the storage while two do not.
fn overflow<T: Topology>(comm: Comm, counts: &[usize]) {
    let slab: Mesh<T> = BoxMesh::new(counts).build().unwrap();
    let pieces =
        meshloom::Placement::blocks(3, comm.size()).parts_on(comm.rank()).into_iter().map(|k| {
            let at = |v| meshloom::vector::add(slab.position(v), [k as f64, 0.0, 0.0]);
            let (row, mut builder) =
                (counts[0] + 1, Builder::new(slab.vertices().map(at).collect()));
            let id = |i: usize| (i / row * 3 * row + i % row + k * counts[0]) as u64;
            builder.vertex_ids(slab.vertices().map(|vertex| id(vertex.index())).collect());
            for cell in slab.cells() {
                builder.elements(
                    slab.shape(cell),
                    slab.cell_vertices(cell).map(Vertex::index),
                    None,
                );
            }
            builder
        });
    let mut mesh = Parts::<T>::from_pieces(comm, pieces.collect()).unwrap();
    let before = layout(&mesh);
    assert_refused(
        mesh.migrate(&plan_by(&mesh, 4, |part, _| [3, 2, 2][part.id()])),
        "part 2: fixed storage",
    );
    assert_refused(mesh.add_ghosts(Ghosts::layers(99)), "fixed storage");
    assert!(layout(&mesh) == before && mesh.part_count() == 3 && mesh.ghost_layers().is_none());
    mesh.validate().unwrap();
}

#[test]
fn overflow_on_one_part_fails_everywhere_and_changes_nothing() {
    for ranks in [2, 3] {
        on_ranks(ranks, 3, |comm| overflow::<Plane<Fixed<256, u16>>>(comm, &[6, 6]));
        on_ranks(ranks, 3, |comm| overflow::<Solid<Fixed<1024, u16>>>(comm, &[3, 3, 3]));
    }
}
