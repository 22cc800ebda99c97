//! Building a distributed mesh from what each rank supplies.

use std::collections::{BTreeMap, BTreeSet};

use meshloom::GeometricModel;
use meshloom::prelude::*;

use crate::fixtures::*;
use crate::oracle::*;

/// The cells of `whole` that fall to one piece, with no classification.
fn piece<T: Topology>(whole: &Mesh<T>, belongs: impl Fn(Cell) -> bool) -> Builder {
    let cells: Vec<_> = whole.cells().filter(|&cell| belongs(cell)).collect();
    let mut local: BTreeMap<_, _> =
        cells.iter().flat_map(|&c| whole.cell_vertices(c)).map(|v| (v, 0)).collect();
    local.values_mut().zip(0..).for_each(|(place, index)| *place = index);
    let mut builder = Builder::new(local.keys().map(|&vertex| whole.position(vertex)).collect());
    builder.vertex_ids(local.keys().map(|&vertex| whole.vertex_id(vertex)).collect());
    builder.cell_ids(cells.iter().map(|&cell| whole.cell_id(cell)).collect());
    for cell in cells {
        builder.elements(whole.shape(cell), whole.cell_vertices(cell).map(|v| local[&v]), None);
    }
    builder
}

pub fn join_pieces<T: Topology>(comm: Comm, seed: u64) {
    let whole = sample::<T>();
    let expected = piece(&whole, |_| true).build::<T>().unwrap();
    // Rank r supplies r % 3 pieces, and the first rank two.
    let counts: Vec<_> =
        (0..comm.size()).map(|rank| if rank == 0 { 2 } else { rank % 3 }).collect();
    let (first, total) = (counts[..comm.rank()].iter().sum::<usize>(), counts.iter().sum());
    let pieces = (first..first + counts[comm.rank()])
        .map(|id| piece(&whole, |c| pick(seed, c.index() as u64, total) == id));
    let mesh = Distributed::<T, _>::from_pieces(comm, pieces.collect()).unwrap();
    mesh.validate().unwrap();
    let boundary = mesh.model().group("boundary").unwrap().entities[0];
    let mut expected = snapshot(&expected);
    // A whole line has a model point at each end, and pieces one for both.
    expected
        .values_mut()
        .filter(|r| r.class.dimension < T::DIMENSION)
        .for_each(|r| r.class = boundary);
    assert_intact(&mesh, &expected);
}

on_every_type!(pieces_make_the_whole);
fn pieces_make_the_whole<T: Topology>() {
    for_seeds(3, |seed| {
        drop(on_ranks(1 + pick(seed, 0, 5), seed, |comm| join_pieces::<T>(comm, seed)))
    });
}

#[test]
fn pieces_that_disagree_are_refused_on_every_rank() {
    let line = |ends: [f64; 2], ids: Option<[u64; 2]>, cell: u64| {
        let mut builder = Builder::new(ends.map(|x| [x, 0.0, 0.0]).to_vec());
        ids.map(|ids| builder.vertex_ids(ids.to_vec()));
        builder.elements(Shape::Line, [0, 1], None).cell_ids(vec![cell]);
        builder
    };
    for (second, cause) in [
        (line([1.5, 2.0], Some([1, 2]), 1), "vertex 1 has different positions"),
        (line([1.0, 2.0], Some([1, 2]), 0), "cell 0 is on both part 0 and part 1"),
        (line([1.0, 2.0], None, 1), "part 1 has no vertex ids"),
        (line([1.0, f64::NAN], Some([1, 2]), 1), "part 1: vertex 2"),
    ] {
        let pieces = [line([0.0, 1.0], Some([0, 1]), 0), second];
        on_ranks(2, 0, |comm| {
            assert_refused(
                Parts::<Full<Simplex<U1>>>::from_pieces(comm, vec![pieces[comm.rank()].clone()]),
                cause,
            );
        });
    }
}

#[test]
fn the_highest_ids_are_valid() {
    let mut piece = Builder::new(vec![[0.0; 3], [1.0, 0.0, 0.0]]);
    piece.vertex_ids(vec![0, u64::MAX - 1]).cell_ids(vec![u64::MAX - 1]);
    piece.elements(Shape::Line, [0, 1], None);
    let mesh = Parts::<Full<Simplex<U1>>>::from_pieces(&Serial, vec![piece]).unwrap();
    mesh.validate().unwrap();
    assert_eq!(mesh.parts()[0].cell_id(Cell::new(0)), u64::MAX - 1);
}

#[test]
fn the_boundary_is_named_alike_on_pieces_and_on_the_whole() {
    type Solid = Reduced<Mixed<U3>>;
    // The sample has two materials, and their interface is no boundary.
    let mut whole = sample::<Solid>();
    assert_eq!(whole.model().groups(), []);
    let named = whole.edit_model(|model| {
        let mut outer = model.entities(2);
        outer.retain(|&surface| model.adjacent(surface, 3).len() == 1);
        model.add_group("boundary", 2, 1, &outer)
    });
    named.unwrap();
    let outer = whole.entities(2).filter(|&face| whole.adjacent(face, 3).len() == 1);
    let expected: BTreeSet<_> = outer.map(|face| whole.key(face)).collect();
    let joined = Parts::<Solid>::from_pieces(&Serial, vec![sample_arrays::<Solid>()]).unwrap();
    for mesh in [&whole, &joined.parts()[0]] {
        let found = mesh.classified_on("boundary", 2).unwrap();
        assert_eq!(found.map(|face| mesh.key(face)).collect::<BTreeSet<_>>(), expected);
    }
}
