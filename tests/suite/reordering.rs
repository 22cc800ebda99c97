//! Reordering changes where things lie and nothing else.

use std::collections::BTreeSet;

use meshloom::prelude::*;
use meshloom::reorder::{NodeLabels, Order};

use crate::fixtures::*;
use crate::oracle::*;

const ORDERS: [Order; 4] =
    [Order::Adjacency, Order::AdjacencyOfVertices, Order::ReverseCuthillMcKee, Order::Hilbert];

/// Reorders a distributed mesh that has gaps and, for odd seeds, ghosts.
pub fn reorder_at_random<T: Topology>(comm: Comm, seed: u64) -> Vec<(usize, Vec<Stored>)> {
    let mut whole = non_manifold::<T>();
    decorate(&mut whole, seed.is_multiple_of(3));
    let mut mesh = distribute(comm, &whole, 1 + pick(seed, 2, 5), seed);
    if seed % 2 == 1 {
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
    }
    let before = mesh.clone();
    let moved = mesh.reorder_by(ORDERS[pick(seed, 3, 4)]).unwrap();
    assert_intact(&mesh, &snapshot(&whole));
    for ((part, old), moved) in mesh.parts().iter().zip(before.parts()).zip(moved) {
        assert_eq!(part.connectivity().unwrap().len(), old.cells().count());
        assert_eq!(moved.old_indices(Kind::Cell).len(), old.owned_cells().count());
        for (new, &was) in moved.old_indices(Kind::Cell).iter().enumerate() {
            assert_eq!(part.cell_id(Cell::new(new)), old.cell_id(Cell::new(was)));
        }
        for (new, &was) in moved.old_indices(Kind::Vertex).iter().enumerate() {
            assert_eq!(part.points()[new], old.points()[was]);
        }
    }
    layout(&mesh)
}

fn no_answer_changes<T: Topology>() {
    for_seeds(4, |seed| {
        let ranks = on_ranks(2, seed, |comm| reorder_at_random::<T>(comm, seed));
        assert!(ranks.concat() == reorder_at_random::<T>(&Serial, seed));
    });
}
on_every_type!(no_answer_changes);

/// Two boxes that do not touch, with their vertices and cells in random order.
fn scrambled<T: Topology>(counts: &[usize]) -> Mesh<T> {
    let grid: Mesh<T> = BoxMesh::new(counts).build().unwrap();
    let (count, cells) = (grid.count(0), grid.count(T::DIMENSION));
    let shuffled = |count: usize| {
        let mut order: Vec<_> = (0..2 * count).collect();
        order.sort_by_key(|&i| mix(1, i as u64));
        order
    };
    let (places, mut points) = (shuffled(count), vec![[0.0; 3]; 2 * count]);
    for (i, &place) in places.iter().enumerate() {
        points[place] = grid.position(Vertex::new(i % count));
        points[place][0] = 4.0 * points[place][0] + (i / count * 5) as f64;
    }
    let mut builder = Builder::new(points);
    for (body, cell) in shuffled(cells).into_iter().map(|i| (i / cells, Cell::new(i % cells))) {
        let corners = grid.cell_vertices(cell).map(|v| places[body * count + v.index()]);
        builder.elements(grid.shape(cell), corners, None);
    }
    builder.build().unwrap()
}

/// The bandwidth and profile of the matrix that couples all `nodes` of each cell.
fn envelope_of<T: Topology>(mesh: &Mesh<T>, nodes: impl Fn(Entity) -> Vec<usize>) -> (u64, u64) {
    let mut entries = BTreeSet::new();
    for cell in mesh.cells() {
        let closure = (0..=T::DIMENSION).flat_map(|dimension| mesh.adjacent(cell, dimension));
        let all: Vec<_> = closure.flat_map(&nodes).collect();
        entries.extend(all.iter().map(|&row| (row, all.iter().copied().min().unwrap())));
    }
    let mut entries: Vec<_> = entries.into_iter().collect();
    entries.dedup_by_key(|entry| entry.0);
    let widths = entries.iter().map(|(row, first)| (row - first) as u64);
    (widths.clone().max().unwrap(), widths.sum())
}

fn every_component_gets_a_narrow_band<T: Topology>() {
    let counts = [&[40][..], &[24, 6], &[12, 3, 3]][T::DIMENSION - 1];
    let original = scrambled::<T>(counts);
    let [adjacency, vertices, rcm, hilbert] = ORDERS.map(|order| {
        let mut mesh = original.clone();
        let moved = mesh.reorder_by(order).unwrap();
        assert_eq!(moved.old_indices(Kind::Cell).is_sorted(), order == Order::AdjacencyOfVertices);
        let found = mesh.envelope().unwrap();
        let index = |entity: Entity| entity.as_vertex().map(Vertex::index).into_iter().collect();
        assert_eq!((found.bandwidth, found.profile), envelope_of(&mesh, index));
        found
    });
    // A cell spans two levels of a sweep, and a level is at most twice the cross-section.
    let section: usize = counts[1..].iter().map(|count| count + 1).product();
    assert!(adjacency.bandwidth <= 4 * section as u64, "{adjacency:?}");
    assert!(adjacency.profile as f64 <= 1.1 * rcm.profile as f64, "{adjacency:?} {rcm:?}");
    assert_eq!(vertices, adjacency);
    assert!(3 * hilbert.profile < original.envelope().unwrap().profile, "{hilbert:?}");
}
on_families!(every_component_gets_a_narrow_band: lines = Simplex<U1>, triangles = Simplex<U2>,
    quadrilaterals = Cube<U2>, tetrahedra = Simplex<U3>);

fn each_node_is_labelled_once<T: Topology>() {
    let mesh = non_manifold::<T>();
    for layout in [Layout::cells(), Layout::p2(), Layout::q2(), Layout::new([0, 2, 3, 1])] {
        let (labels, mut all) = (NodeLabels::new(&mesh, layout), Vec::new());
        for entity in all_entities(&mesh) {
            assert_eq!(labels.nodes(entity).len(), layout.nodes(entity.kind(), T::DIMENSION));
            all.extend(labels.nodes(entity));
        }
        all.sort_unstable();
        assert!(all.into_iter().eq(0..labels.count()));
    }
}
on_every_type!(each_node_is_labelled_once);

#[test]
fn labels_of_higher_order_nodes_have_a_narrow_band() {
    let mesh = scrambled::<Full<Simplex<U2>>>(&[40, 4]);
    let labels = NodeLabels::new(&mesh, Layout::p2());
    let (bandwidth, _) = envelope_of(&mesh, |entity| labels.nodes(entity).collect());
    // Each level of the sweep has at most 9 vertices, which bring three edges each.
    assert!(labels.count() == 2 * 81 * 9 && bandwidth <= 2 * 9 * 4, "{bandwidth}");
}

/// The paper's Table 2, on a mesh that is drawn from it. Its five quadrilaterals are halved, since
/// the paper does not queue the corners across one. It has only some of our nodes.
#[test]
fn nodes_are_labelled_as_in_the_papers_example() {
    // The sweep starts at the far end from the first vertex, which is a.
    let names = "pabcefjlmo";
    let at = [(3, 1), (0, 0), (0, 1), (1, -1), (1, 0), (1, 1), (2, -1), (2, 0), (2, 2), (3, -1)];
    let vertices =
        |word: &str| word.chars().map(|name| names.find(name).unwrap()).collect::<Vec<_>>();
    let mut builder = Builder::new(at.map(|(x, y)| [x.into(), y.into(), 0.0]).to_vec());
    for triangle in "bac ebc bef elf cje ejl flm lpm jol lop".split(' ') {
        builder.elements(Shape::Triangle, vertices(triangle), None);
    }
    let mesh: Mesh<Full<Simplex<U2>>> = builder.build().unwrap();
    let labels = NodeLabels::new(&mesh, Layout::q2());
    let label = |word: &str| {
        let is_it = |entity: &Entity| {
            let corners = mesh.corners(*entity);
            corners.len() == word.len()
                && corners.iter().all(|v| vertices(word).contains(&v.index()))
        };
        labels.nodes(all_entities(&mesh).into_iter().find(is_it).unwrap()).start
    };
    // From label 16 down: a b c d e f h g j k i l m n o p, of which d, g, i, k and n are on edges.
    let found: Vec<_> = "a b c ce e f cej cj j jl el l m jo o p".split(' ').map(label).collect();
    assert!(found[0] == labels.count() - 1 && found.is_sorted_by(|a, b| a > b), "{found:?}");
}

#[test]
fn ranks_must_ask_for_the_same_order() {
    on_ranks(2, 0, |comm| {
        let mut mesh = distribute(comm, &sample::<Full<Simplex<U2>>>(), 3, 0);
        assert_refused(mesh.reorder_by(ORDERS[comm.rank()]), "disagree about the order");
    });
}
