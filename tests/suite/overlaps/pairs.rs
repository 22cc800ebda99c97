//! The overlaps of two meshes, against trying every pair of cells.

use meshloom::prelude::*;
use meshloom::supermesh::{
    AdvancingFront, BruteForce, Figure, Finder, KdTree, Octree, Options, RStarTree, Sorted,
    Supermesh,
};

use super::meshes::{Any, Arrays, assert_close};
use crate::fixtures::{Comm, Parts, for_seeds, mix, on_ranks, pick};

/// The ids of the source and the target, and the bits of the measure.
pub type Pair = (u64, u64, u64);

pub fn listed<T: Topology>(source: &Parts<T>, target: &Parts<T>, options: &Options) -> Vec<Pair> {
    let mut pairs = Vec::new();
    Supermesh::find_with(source, target, *options).unwrap().for_each(|overlap| {
        let (part, cell) = (target.part(overlap.target().part()).unwrap(), overlap.target_cell());
        assert_eq!(part.cell_id(cell), overlap.target().id());
        assert!(overlap.target().corners().eq(part.positions(cell)));
        assert_eq!(overlap.is_local(), source.part(overlap.source().part()).is_some());
        pairs.push((overlap.source().id(), overlap.target().id(), overlap.measure().to_bits()));
    });
    pairs.sort_unstable();
    pairs
}

pub fn finders(dimension: usize) -> impl Iterator<Item = Options> {
    let all: [&dyn Finder; 6] =
        [&BruteForce, &KdTree, &Octree, &RStarTree, &AdvancingFront, &Sorted];
    all.into_iter().take(if dimension == 1 { 6 } else { 5 }).map(|finder| {
        let mut options = Options::default();
        options = options.finder(finder);
        options
    })
}

/// Uses no box and no finder.
pub fn every_pair(source: &Arrays, target: &Arrays) -> Vec<(u64, u64, f64)> {
    let corners =
        [source, target].map(|m| (0..m.cells.len()).map(|i| m.corners(i)).collect::<Vec<_>>());
    let figure =
        |side: usize, i: usize| Figure::cell([source, target][side].cells[i].0, &corners[side][i]);
    let targets: Vec<_> = (0..target.cells.len()).map(|t| figure(1, t).unwrap()).collect();
    let mut pairs = Vec::new();
    for s in 0..source.cells.len() {
        let source = figure(0, s).unwrap();
        pairs.extend(
            targets.iter().zip(0..).map(|(to, t)| (s as u64, t, to.overlap(&source).unwrap())),
        );
    }
    pairs.retain(|pair| pair.2 > 0.0);
    pairs
}

/// Holes and a shift make both meshes disconnected, and neither contain the other.
fn finders_agree<T: Topology>(seed: u64) {
    let holed = |seed: u64| Arrays::random::<T>(seed).only(|c| pick(seed, c[0].to_bits(), 3) > 0);
    let (source, target) = (holed(seed).mapped(|[x, y, z]| [x + 0.2, y, z]), holed(!seed));
    let expected = every_pair(&source, &target);
    let (source, target) = (source.whole::<T>(), target.whole::<T>());
    let found: Vec<_> = finders(T::DIMENSION).map(|o| listed(&source, &target, &o)).collect();
    assert!(found.iter().all(|pairs| *pairs == found[0]));
    assert_eq!(found[0].len(), expected.len());
    for (found, expected) in found[0].iter().zip(expected) {
        assert_eq!((found.0, found.1), (expected.0, expected.1));
        assert_close(f64::from_bits(found.2), expected.2, 1e-13);
    }
    let mut portable = Options::default();
    portable = portable.portable();
    assert_eq!(listed(&source, &target, &portable), found[0]);
}

#[test]
fn all_finders_and_the_portable_kernel_give_the_overlaps_of_every_pair() {
    for_seeds(20, finders_agree::<Any<U1>>);
    for_seeds(20, finders_agree::<Any<U2>>);
    for_seeds(4, finders_agree::<Any<U3>>);
}

pub fn assert_covers<T: Topology>(source: &Arrays, target: &Arrays) {
    let mut sums = [source, target].map(|mesh| vec![0.0; mesh.cells.len()]);
    Supermesh::find(&source.whole::<T>(), &target.whole::<T>()).unwrap().for_each(|overlap| {
        let measure: f64 = overlap.pieces().iter().map(|piece| piece.measure()).sum();
        sums[0][overlap.source().id() as usize] += measure;
        sums[1][overlap.target().id() as usize] += measure;
    });
    for (mesh, sums) in [source, target].into_iter().zip(sums) {
        for (cell, sum) in sums.into_iter().enumerate() {
            assert_close(sum, mesh.cells[cell].0.measure(&mesh.corners(cell)), 1e-12);
        }
    }
}

/// Unrelated meshes, then meshes that coincide to within anything from nothing to a millionth,
/// whose overlaps are slivers, then grids that share many faces.
fn cells_are_covered<T: Topology>(seed: u64) {
    let source = Arrays::random::<T>(seed);
    assert_covers::<T>(&source, &Arrays::random::<T>(!seed));
    let gap = [0.0, 1e-16, 1e-15, 1e-14, 1e-13, 1e-10, 1e-6][pick(seed, 3, 7)];
    assert_covers::<T>(&source, &source.clone().shaken(mix(seed, 4), gap));
    assert_covers::<T>(
        &Arrays::simplices::<T>(2).shaken(seed, gap),
        &Arrays::cubes::<T>(2 + pick(seed, 5, 3)),
    );
}

#[test]
fn the_pieces_of_a_covered_cell_sum_to_its_measure() {
    for_seeds(50, cells_are_covered::<Any<U1>>);
    for_seeds(60, cells_are_covered::<Any<U2>>);
    for_seeds(10, cells_are_covered::<Any<U3>>);
}

#[test]
fn slivers_and_cells_of_very_different_sizes_are_covered() {
    let graded = Arrays::simplices::<Any<U3>>(4).mapped(|point| point.map(|x| x.powi(6)));
    assert_covers::<Any<U3>>(&graded, &Arrays::cubes::<Any<U3>>(1));
    // More sources than one batch holds.
    assert_covers::<Any<U2>>(&Arrays::simplices::<Any<U2>>(50), &Arrays::cubes::<Any<U2>>(1));
    assert_covers::<Any<U2>>(&Arrays::cubes::<Any<U2>>(1), &Arrays::simplices::<Any<U2>>(50));
}

fn partitions_do_not_matter<T: Topology>(seed: u64) {
    let (source, target) = (Arrays::random::<T>(seed), Arrays::random::<T>(!seed));
    let (whole_source, whole_target) = (source.whole::<T>(), target.whole::<T>());
    let totals = Supermesh::find(&whole_source, &whole_target).unwrap().totals().unwrap();
    assert_close(totals.measure, 1.0, 1e-13);
    let mut found = on_ranks(1 + pick(seed, 6, 5), seed, |comm| {
        let mut source = source.split::<T>(comm, 1 + pick(seed, 7, 16), mix(seed, 8));
        let mut target = target.split::<T>(comm, 1 + pick(seed, 9, 6), mix(seed, 10));
        if pick(seed, 11, 2) == 0 {
            source.add_ghosts(Ghosts::layers(1)).unwrap();
            target.add_ghosts(Ghosts::layers(2)).unwrap();
        }
        let mut options = finders(T::DIMENSION).nth(pick(seed, 12, 5)).unwrap();
        if pick(seed, 13, 2) == 0 {
            options = options.overlap_communication();
        }
        assert_eq!(Supermesh::find(&source, &target).unwrap().totals(), Ok(totals));
        listed(&source, &target, &options)
    })
    .concat();
    found.sort_unstable();
    assert_eq!(found, listed(&whole_source, &whole_target, &Options::default()));
}

#[test]
fn parts_ranks_and_ghosts_change_no_bit_of_any_overlap() {
    for_seeds(10, partitions_do_not_matter::<Any<U1>>);
    for_seeds(25, partitions_do_not_matter::<Any<U2>>);
    for_seeds(3, partitions_do_not_matter::<Any<U3>>);
}

#[test]
fn the_gaps_that_a_small_migration_leaves_are_skipped() {
    type T = Any<U2>;
    let (source, target) = (Arrays::simplices::<T>(7).whole::<T>(), Arrays::cubes::<T>(12));
    let (mut moved, mut plan) = (target.whole::<T>(), Plan::with_part_count(2));
    plan.send(0, moved.parts()[0].cells().next().unwrap(), 1);
    moved.migrate(&plan).unwrap();
    assert!(moved.parts()[0].connectivity().is_err(), "the part was compacted");
    let options = Options::default();
    assert_eq!(listed(&source, &moved, &options), listed(&source, &target.whole(), &options));
}

#[test]
fn the_supermesh_is_a_valid_mesh_of_the_overlaps() {
    type T = Any<U2>;
    let source = Arrays::random::<T>(1);
    let target = Arrays::random::<T>(2).mapped(|[x, y, z]| [x + 0.6, y, z]);
    let expected = every_pair(&source, &target);
    on_ranks(3, 0, |comm| {
        let (source, target) = (source.split::<T>(comm, 2, 5), slabs::<T>(comm, &target, [5, 1]));
        let mesh = Supermesh::find(&source, &target).unwrap().to_mesh::<T>().unwrap();
        mesh.validate().unwrap();
        assert_eq!(mesh.part_count(), 5);
        let Some(mesh) = mesh.gather().unwrap() else { return };
        let [s, t] = ["source_cell", "target_cell"]
            .map(|name| mesh.values(mesh.field::<u64>(name).unwrap(), 2).unwrap());
        for &(source, target, measure) in &expected {
            let cells =
                mesh.cells().filter(|cell| (s[cell.index()], t[cell.index()]) == (source, target));
            assert!((cells.map(|cell| mesh.measure(cell)).sum::<f64>() - measure).abs() < 1e-15);
        }
        assert_close(mesh.cells().map(|cell| mesh.measure(cell)).sum(), 0.4, 1e-13);
    });
}

/// Blocks of a plane mesh, numbered in no spatial order.
fn slabs<'a, T: Topology>(comm: Comm<'a>, arrays: &Arrays, counts: [usize; 2]) -> Parts<'a, T> {
    let whole = if comm.rank() == 0 { arrays.build::<T>() } else { Mesh::new() };
    let (mut mesh, parts) = (Distributed::new(comm, whole).unwrap(), counts[0] * counts[1]);
    let plan = crate::fixtures::plan_by(&mesh, parts, |part, object| {
        let [i, j] =
            [0, 1].map(|k| (part.center(object)[k] * counts[k] as f64) as usize % counts[k]);
        (i + counts[0] * j) * 37 % parts
    });
    mesh.migrate(&plan).unwrap();
    mesh
}

#[test]
fn the_traffic_of_a_part_hardly_grows_with_the_number_of_parts() {
    type T = Any<U2>;
    let busiest = |side: usize| {
        let (source, target) = (Arrays::cubes::<T>(3 * side), Arrays::simplices::<T>(2 * side));
        let traffic = Mock::new(side * side).run(|comm| {
            let source = slabs::<T>(&comm, &source, [side, side - 1]);
            let target = slabs::<T>(&comm, &target, [side, side]);
            comm.take_traffic();
            Supermesh::find(&source, &target).unwrap();
            Ok(comm.take_traffic())
        });
        traffic.unwrap().iter().map(|rank| rank.bytes).max().unwrap()
    };
    // Nine times the parts; gathering their boxes alone would take 3,456 bytes more per mesh.
    let (few, many) = (busiest(4), busiest(12));
    assert!(many < 2 * few, "{few} bytes grow to {many}");
}
