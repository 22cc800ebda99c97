//! Work within one part that is large enough for a second thread.

use meshloom::prelude::*;

use crate::fixtures::*;

type Slab = Full<Cube<U3>>;

/// Over 32,768 cells and as many sides on the boundary, without classes.
fn slab() -> Builder {
    let grid: Mesh<Slab> = BoxMesh::new(&[182, 181, 1]).build().unwrap();
    let mut builder = Builder::new(grid.vertices().map(|vertex| grid.position(vertex)).collect());
    let corners = grid.cells().flat_map(|cell| grid.cell_vertices(cell)).map(Vertex::index);
    builder.elements(Shape::Hexahedron, corners, None);
    builder
}

fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

#[test]
fn a_large_mesh_is_built_alike_on_one_thread_and_three() {
    let mut arrays = slab();
    let built = || {
        let mesh: Mesh<Slab> = arrays.build().unwrap();
        let entities = (0..3).flat_map(|dimension| mesh.entities(dimension));
        let stored: Vec<_> = entities.map(|e| (mesh.key(e), mesh.classification(e))).collect();
        let around = mesh.vertices().flat_map(|vertex| mesh.vertex_cells(vertex));
        (stored, mesh.sides().collect::<Vec<_>>(), around.collect::<Vec<_>>())
    };
    let (one, three) = (on_threads(1, built), on_threads(3, built));
    assert_eq!(one.1.len(), 2 * 182 * 181 + 183 * 181 + 182 * 182);
    assert!(one == three);

    arrays.elements(Shape::Hexahedron, [0, 1, 2, 3, 4, 5, 6, usize::MAX], None);
    assert_refused(on_threads(3, || arrays.build::<Slab>()), "cell 32942: a hexahedron has corner");
}

#[test]
fn many_cells_join_a_part_alike_on_one_thread_and_three() {
    join_older_cells::<Full<Simplex<U3>>>(&[20, 20, 16], false);
    join_older_cells::<Full<Cube<U2>>>(&[200, 190], false);
    join_older_cells::<Full<Cube<U2>>>(&[200, 190], true);
}

/// Sends over 32,768 cells to a part that has some of their sides, and maybe a beam at a corner.
fn join_older_cells<T: Topology>(counts: &[usize], beam: bool) {
    let mut whole: Mesh<T> = BoxMesh::new(counts).build().unwrap();
    if beam {
        let on = whole.classification(Cell::new(0));
        let end = whole.add_vertex([-1.0, 0.0, 0.0], on).unwrap();
        whole.add(Shape::Line, &[Vertex::new(0), end], on).unwrap();
    }
    let joined = || {
        let mut mesh = Parts::new(&Serial, whole.clone()).unwrap();
        for reach in [0.1, 1.0] {
            let plan = plan_by(&mesh, 2, |part, cell| usize::from(part.center(cell)[0] < reach));
            mesh.migrate(&plan).unwrap();
        }
        mesh.parts()[1].clone()
    };
    let (one, three) = (on_threads(1, joined), on_threads(3, joined));
    three.validate().unwrap();
    for dimension in 0..=T::DIMENSION {
        let stored = |part: &Part<T>| -> Vec<_> {
            part.entities(dimension).map(|e| (part.key(e), part.classification(e))).collect()
        };
        assert!(stored(&one) == stored(&three) && one.count(dimension) == whole.count(dimension));
    }
    assert!(one.sides().eq(three.sides()) && three.sides().count() == whole.sides().count());
}
