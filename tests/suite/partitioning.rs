//! Partitioners against counts, brute force and each other.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use meshloom::Result;
use meshloom::comm::Network;
use meshloom::partition::{Objects, Options, Partitioner};
use meshloom::prelude::*;

use crate::fixtures::*;
use crate::oracle::*;

pub type Quads = Full<Cube<U2>>;
const GEOMETRIC: [&(dyn Partitioner + Sync); 3] = [&Rib, &Rcb, &Hilbert];

pub fn grid<'a>(comm: Comm<'a>, counts: [usize; 2]) -> Parts<'a, Quads> {
    Distributed::new(comm, BoxMesh::new(&counts).build().unwrap()).unwrap()
}

/// The part of every cell, by id.
pub type Homes = BTreeMap<u64, usize>;

pub fn homes<T: Topology>(mesh: &Parts<T>) -> Homes {
    let ids = |part: &Part<T>| part.owned_cells().map(|cell| part.cell_id(cell)).collect();
    let all: Vec<Vec<u64>> =
        mesh.network().gather_parts(mesh.parts().iter().map(ids).collect()).unwrap();
    all.iter().enumerate().flat_map(|(part, ids)| ids.iter().map(move |&id| (id, part))).collect()
}

/// A field with `value` of the centre on each entity of `dimension`.
pub fn field_of<T: Topology>(
    mesh: &mut Parts<T>,
    name: &str,
    dimension: usize,
    value: impl Fn(usize, [f64; 3]) -> f64,
) -> Field<f64> {
    let field = mesh.add_dense_tag(name, dimension, 0.0).unwrap();
    for part in mesh.parts_mut() {
        for entity in part.entities(dimension).collect::<Vec<_>>() {
            part.values_at_mut(field, entity).unwrap()[0] = value(part.id(), part.center(entity));
        }
    }
    field
}

fn any_count_to_any_other<T: Topology>() {
    let mut whole = non_manifold::<T>();
    decorate(&mut whole, false);
    let (original, objects) = (snapshot(&whole), whole.objects().count());
    let mut mesh = distribute(&Serial, &whole, 3, 1);
    for (method, count) in GEOMETRIC.into_iter().zip([7, objects + 3, 2]) {
        mesh.partition(method, count).unwrap();
        assert_intact(&mesh, &original);
        for part in mesh.parts() {
            assert!(part.objects().count().abs_diff(objects / count) <= 1);
            part.connectivity().unwrap();
        }
    }
}
on_every_type!(any_count_to_any_other);

/// Where `method` puts the cells of an unevenly weighted grid that is first on `earlier` parts.
pub fn cut_grid(comm: Comm, method: &dyn Partitioner, earlier: usize, seed: u64) -> Homes {
    let mut mesh = grid(comm, [21, 13]);
    shuffle(&mut mesh, earlier, seed);
    let uneven = |_, [x, y, _]: [f64; 3]| (x * 17.0 + y * 5.0).floor().powi(4) % 97.0;
    let options = Options::default().weights(field_of(&mut mesh, "w", 2, uneven));
    mesh.partition_with(method, 1 + pick(seed, 1, 13), options).unwrap();
    homes(&mesh)
}

fn assert_independent(method: &(dyn Partitioner + Sync), seed: u64) {
    let ranks = 2 + pick(seed, 2, 6);
    let found = on_ranks(ranks, seed, |comm| cut_grid(comm, method, ranks + 1, seed));
    assert_eq!(found[0], cut_grid(&Serial, method, 1, seed));
}

#[test]
fn cuts_depend_on_neither_ranks_nor_the_earlier_partition() {
    for_seeds(12, |seed| assert_independent(GEOMETRIC[pick(seed, 0, 3)], seed));
}

#[test]
fn a_hilbert_curve_steps_from_cell_to_neighbouring_cell() {
    let mut flat = grid(&Serial, [8, 8]);
    flat.partition(Hilbert, 64).unwrap();
    assert!((1..64).all(|p| flat.parts()[p].shared_with(p - 1, 1).count() == 1));
    let solid = BoxMesh::new(&[4, 4, 4]).build::<Full<Cube<U3>>>().unwrap();
    let mut solid = Distributed::new(&Serial as Comm, solid).unwrap();
    solid.partition(Hilbert, 64).unwrap();
    assert!((1..64).all(|p| solid.parts()[p].shared_with(p - 1, 2).count() == 1));
}

/// The heaviest part's sum of `weight` over its entities of `dimension`, divided by the mean.
pub fn imbalance<T: Topology>(
    mesh: &Parts<T>,
    dimension: usize,
    weight: impl Fn(&Part<T>, Entity) -> f64,
) -> f64 {
    let load = |part: &Part<T>| part.resident(dimension).map(|e| weight(part, e)).sum::<f64>();
    let loads = mesh.network().gather_parts(mesh.parts().iter().map(load).collect()).unwrap();
    loads.iter().copied().fold(0.0, f64::max) * loads.len() as f64 / loads.iter().sum::<f64>()
}

#[test]
fn inertial_cuts_follow_a_slanted_strip() {
    let mut strip: Mesh<Quads> = BoxMesh::new(&[40, 6]).build().unwrap();
    for vertex in strip.vertices().collect::<Vec<_>>() {
        let [x, y, _] = strip.position(vertex);
        let turned = [1e6 + 0.8 * x - 0.6 * 0.15 * y, 0.6 * x + 0.8 * 0.15 * y, 0.0];
        strip.set_position(vertex, turned).unwrap();
    }
    let mut mesh = Distributed::new(&Serial as Comm, strip).unwrap();
    mesh.partition(Rib, 4).unwrap();
    assert_eq!(mesh.quality().unwrap().boundary_entities[1], 3 * 6);
    mesh.partition(Rcb, 4).unwrap();
    assert!(mesh.quality().unwrap().boundary_entities[1] > 3 * 6);
}

#[test]
fn weights_and_sizes_are_balanced() {
    let mut mesh = grid(&Serial, [40, 40]);
    let work = |[x, y, _]: [f64; 3]| if y < 0.2 { 0.0 } else { 1e-30 * (1.0 + 9.0 * x) };
    let weights = field_of(&mut mesh, "work", 2, |_, at| work(at));
    let size = |[x, ..]: [f64; 3]| 0.005 + 0.04 * x;
    let sizes = field_of(&mut mesh, "size", 0, |_, at| size(at));
    for method in GEOMETRIC {
        mesh.partition_with(method, 5, Options::default().weights(weights)).unwrap();
        assert!(imbalance(&mesh, 2, |part, cell| work(part.center(cell))) < 1.01);
        mesh.partition_with(method, 5, Options::default().predictive(sizes)).unwrap();
        let children = |at| (0.025 / size(at)).powi(2).max(1.0);
        assert!(imbalance(&mesh, 2, |part, cell| children(part.center(cell))) < 1.03);
    }
}

#[test]
fn extreme_weights_leave_no_part_empty() {
    let mut mesh = grid(&Serial, [6, 6]);
    let nothing = field_of(&mut mesh, "nothing", 2, |_, _| 0.0);
    mesh.partition_with(Rib, 9, Options::default().weights(nothing)).unwrap();
    assert_eq!(mesh.quality().unwrap().imbalance[2], 1.0);
    let spike =
        field_of(&mut mesh, "spike", 2, |_, [x, y, _]| if x + y < 0.2 { 1e300 } else { 1.0 });
    mesh.partition_with(Rib, 30, Options::default().weights(spike)).unwrap();
    assert_eq!(mesh.quality().unwrap().empty_parts, 0);
}

/// A partitioner that applies a function to all objects of a rank.
pub struct Custom<F>(pub F);

impl<F: Fn(&Objects) -> Vec<usize>> Partitioner for Custom<F> {
    fn assign(&self, _: Network, objects: &Objects, _: usize) -> Result<Vec<usize>> {
        Ok(self.0(objects))
    }

    fn needs_graph(&self) -> bool {
        true
    }
}

#[test]
fn bad_arguments_are_refused_on_every_rank() {
    on_ranks(3, 0, |comm| {
        let mut mesh = grid(comm, [6, 6]);
        mesh.partition(Rib, 3).unwrap();
        let mut cases = Vec::new();
        for bad in [-1.0, f64::NAN, f64::INFINITY] {
            let field = field_of(&mut mesh, &bad.to_string(), 2, |part, _| [1.0, 1.0, bad][part]);
            cases.push((Options::default().weights(field), "finite and not negative"));
        }
        let flat = field_of(&mut mesh, "flat", 0, |part, _| part as f64);
        cases.push((Options::default().predictive(flat), "size 0"));
        let on_edges = field_of(&mut mesh, "on edges", 1, |_, _| 1.0);
        cases.push((Options::default().weights(on_edges), "one value on each cell"));
        cases.push(([Options::default().local(), Options::default()][comm.rank() % 2], "disagree"));
        let before = layout(&mesh);
        for (options, cause) in cases {
            assert_refused(mesh.partition_with(Rib, 4, options), cause);
        }
        assert_refused(mesh.partition(Rib, 0), "number of parts");
        let by_rank = Custom(|objects: &Objects| vec![comm.rank(); objects.len()]);
        assert_refused(mesh.partition(by_rank, 2), "on part 2 of only 2");
        assert_refused(mesh.partition(Custom(|_: &Objects| vec![0]), 2), "placed 1 of 12");
        assert!(layout(&mesh) == before);
    });
}

/// The weight of each link by the ids of its ends, as the partitioners of all ranks see them.
fn links_seen<T: Topology>(mesh: &Parts<T>, options: Options) -> BTreeMap<[u64; 2], u32> {
    let (links, homes) = (RefCell::new(Vec::new()), RefCell::new(Vec::new()));
    let spy = Custom(|objects: &Objects| {
        for (index, &id) in objects.ids().iter().enumerate() {
            let own = objects.links(index).iter();
            links.borrow_mut().extend(own.map(|link| ([id, link.id], link.weight, link.rank)));
            homes.borrow_mut().push((id, mesh.network().rank() as u32));
        }
        vec![0; objects.len()]
    });
    mesh.plan_partition(&spy, mesh.part_count(), options).unwrap();
    let links = mesh.network().reduce(links.take(), |a, b| [a, b].concat()).unwrap();
    let homes = mesh.network().reduce(homes.take(), |a, b| [a, b].concat()).unwrap();
    assert!(links.iter().all(|&([_, to], _, rank)| homes.contains(&(to, rank))));
    links.into_iter().map(|(ends, weight, _)| (ends, weight)).collect()
}

/// The same by brute force, with each cell standing for `object` of it.
fn links_of<T: Topology>(mesh: &Mesh<T>, object: impl Fn(Cell) -> u64) -> BTreeMap<[u64; 2], u32> {
    let cells = |side: Entity| mesh.adjacent(side, T::DIMENSION).collect::<Vec<_>>();
    let mut links = BTreeMap::new();
    for side in mesh.entities(T::DIMENSION - 1) {
        let partners = mesh.matches(side).map(|partner| mesh.resolve(partner.key).unwrap());
        for b in partners.chain([side]).flat_map(cells) {
            for ends in cells(side).iter().map(|a| [*a, b].map(|c| object(c.as_cell().unwrap()))) {
                *links.entry(ends).or_default() += 1;
            }
        }
    }
    links.retain(|[a, b], _| a != b);
    links
}

fn the_dual_graph_is_exact<T: Topology>() {
    let periodic = BoxMesh::new(&[4, 2, 3][..T::DIMENSION])
        .periodic(&[0, T::DIMENSION - 1][..T::DIMENSION.min(2)])
        .build();
    for (whole, seed) in [(sample::<T>(), 1), (periodic.unwrap(), 2)] {
        let expected = links_of(&whole, |cell| whole.cell_id(cell));
        on_ranks(3, seed, |comm| {
            let mut mesh = distribute(comm, &whole, 4, seed);
            mesh.add_ghosts(Ghosts::layers(1)).unwrap();
            assert_eq!(links_seen(&mesh, Options::default()), expected);
        });
        let (mesh, mut within) = (distribute(&Serial, &whole, 4, seed), expected);
        let homes = homes(&mesh);
        within.retain(|[a, b], _| homes[a] == homes[b]);
        assert_eq!(links_seen(&mesh, Options::default().local()), within);
    }
    let odd = links_seen(&distribute(&Serial, &non_manifold::<T>(), 5, 3), Options::default());
    assert!(odd.iter().all(|(&[a, b], weight)| odd[&[b, a]] == *weight));
    let linked: BTreeSet<_> = odd.keys().map(|ends| ends[0]).collect();
    let attached = non_manifold::<T>().objects().filter(|o| o.kind() != Kind::Vertex).count();
    assert_eq!(linked.len(), attached, "all but the lone vertices");
}
on_families!(the_dual_graph_is_exact: lines = Simplex<U1>, mixed_2d = Mixed<U2>, mixed_3d = Mixed<U3>);

/// A grid of 24 by 24 whose columns are part sets in runs of four cells.
pub fn grid_of_sets() -> Mesh<Quads> {
    let mut mesh: Mesh<Quads> = BoxMesh::new(&[24, 24]).build().unwrap();
    for first in (0..24 * 24).filter(|cell| cell / 24 % 4 == 0) {
        mesh.add_part_set(&[0, 1, 2, 3].map(|row| Cell::new(first + 24 * row))).unwrap();
    }
    mesh
}

#[test]
fn a_part_set_is_one_object() {
    let whole = grid_of_sets();
    let lowest = |cell: Cell| (cell.index() - cell.index() / 24 % 4 * 24) as u64;
    let mut mesh = Distributed::new(&Serial as Comm, whole.clone()).unwrap();
    mesh.partition(Hilbert, 9).unwrap();
    let homes = homes(&mesh);
    assert!(whole.cells().all(|cell| homes[&whole.cell_id(cell)] == homes[&lowest(cell)]));
    assert_eq!(mesh.quality().unwrap().imbalance[2], 1.0);
    assert_eq!(links_seen(&mesh, Options::default()), links_of(&whole, lowest));
}

#[test]
fn local_splitting_keeps_the_boundaries() {
    on_ranks(2, 0, |comm| {
        let mut mesh = grid(comm, [12, 9]);
        mesh.partition(Hilbert, 3).unwrap();
        let before = homes(&mesh);
        mesh.partition_with(Rib, 12, Options::default().local()).unwrap();
        assert!(homes(&mesh).iter().all(|(id, part)| part / 4 == before[id]));
        assert_eq!(mesh.quality().unwrap().imbalance[2], 1.0);
        mesh.partition_with(Rib, 3, Options::default().local()).unwrap();
        assert_eq!(homes(&mesh), before);
    });
}

#[test]
fn renumbering_keeps_what_greed_would() {
    for_seeds(12, |seed| {
        on_ranks(1 + pick(seed, 0, 3), seed, |comm| {
            let (mut mesh, count) = (grid(comm, [9, 8]), 2 + pick(seed, 1, 9));
            shuffle(&mut mesh, 2 + pick(seed, 2, 9), seed);
            let (old, mut plain) = (homes(&mesh), mesh.clone());
            plain.partition(Hilbert, count).unwrap();
            mesh.partition_with(Hilbert, count, Options::default().least_movement()).unwrap();
            let (plain, renumbered) = (homes(&plain), homes(&mesh));
            let pairs: BTreeSet<_> =
                plain.iter().map(|(id, part)| (part, renumbered[id])).collect();
            assert_eq!((pairs.len(), mesh.quality().unwrap().empty_parts), (count, 0));

            let overlap = |a, b| old.iter().filter(|&(id, &p)| p == a && plain[id] == b).count();
            let mut free: Vec<_> = (0..count * count).map(|k| (k / count, k % count)).collect();
            free.sort_by_key(|&(a, b)| std::cmp::Reverse(overlap(a, b)));
            let mut greedy = 0;
            while let Some(&(a, b)) = free.first() {
                greedy += overlap(a, b);
                free.retain(|pair| pair.0 != a && pair.1 != b);
            }
            let kept = |new: &Homes| old.iter().filter(|&(id, part)| new[id] == *part).count();
            assert_eq!(kept(&renumbered), greedy.max(kept(&plain)));
        });
    });
}

#[test]
fn quality_of_stripes() {
    on_ranks(2, 0, |comm| {
        // Columns of 3 cells on parts 0, 1, 0, 2, 2, and nothing on part 3.
        let mut mesh = grid(comm, [5, 3]);
        let stripe = |at: [f64; 3]| [0, 1, 0, 2, 2][(at[0] * 5.0) as usize];
        mesh.migrate(&plan_by(&mesh, 4, |part, cell| stripe(part.center(cell)))).unwrap();
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
        let quality = mesh.quality().unwrap();
        assert_eq!(quality.mean_entities, [9.0, 11.75, 3.75]);
        assert_eq!(quality.imbalance, [16.0 / 9.0, 20.0 / 11.75, 1.6]);
        assert_eq!(quality.boundary_entities, [12, 9, 0]);
        assert_eq!((quality.mean_neighbors, quality.max_neighbors), (1.0, 2));
        assert_eq!((quality.disconnected_components, quality.empty_parts), (1, 1));
    });
}

/// A graph partitioner makes even parts with short boundaries, globally and locally.
#[allow(dead_code, reason = "it is for METIS, and for Zoltan under MPI")]
pub fn cut_the_graph(comm: Comm, method: &dyn Partitioner) {
    let mut mesh = grid(comm, [32, 32]);
    let weights = field_of(&mut mesh, "work", 2, |_, at| 1.0 + at[0]);
    let options = Options::default().weights(weights);
    for (count, options) in [(7, options), (4, options), (16, options.local())] {
        mesh.partition_with(method, count, options).unwrap();
        mesh.validate().unwrap();
        assert!(imbalance(&mesh, 2, |part, cell| 1.0 + part.center(cell)[0]) < 1.08);
        // Ghosts and not sides, since a staircase needs no more of them than a straight cut.
        mesh.add_ghosts(Ghosts::layers(1).through(1)).unwrap();
        let ghosts = mesh.parts().iter().map(|part| part.count(2) as f64);
        let ghosts = mesh.network().sum(&ghosts.collect::<Vec<_>>()).unwrap() - 1024.0;
        let of_squares = 128.0 * ((count as f64).sqrt() - 1.0);
        assert!(ghosts < 1.4 * of_squares, "{ghosts} ghosts on {count} parts");
    }
    let whole = non_manifold::<Reduced<Mixed<U3>>>();
    let mut odd = distribute(comm, &whole, 3, 1);
    for count in [2, 50, 1] {
        odd.partition(method, count).unwrap();
        assert_intact(&odd, &snapshot(&whole));
    }
}

#[cfg(feature = "metis")]
#[test]
fn metis_cuts_well_and_alike_on_any_ranks() {
    use meshloom::partition::Metis;
    on_ranks(3, 0, |comm| cut_the_graph(comm, &Metis::default()));
    for_seeds(4, |seed| assert_independent(&Metis::default(), seed));
}

#[cfg(feature = "metis")]
mod metis {
    use meshloom::partition::Metis;

    use super::*;

    #[test]
    fn a_fallback_is_told_on_every_rank() {
        on_ranks(3, 0, |comm| {
            let mut mesh = grid(comm, [12, 12]);
            mesh.partition(Rcb, 3).unwrap();
            let spike = |part, at: [f64; 3]| if part == 2 && at[1] > 0.9 { 500.0 } else { 1.0 };
            let spiked = Options::default().weights(field_of(&mut mesh, "spike", 2, spike));
            let reason = |parts, options| {
                let plan = mesh.plan_partition(Metis::default(), parts, options).unwrap();
                plan.fallback().unwrap_or("none").to_owned()
            };
            assert_eq!(reason(9, Options::default()), "none");
            assert!(reason(48, Options::default()).ends_with("room for 3.0"));
            assert!(reason(9, spiked).starts_with("METIS needs room for 4"));
            assert!(reason(9, spiked.local()).starts_with("splitting part 2: METIS"));
        });
    }

    /// In one stage METIS's rounding leaves some of these parts empty.
    #[test]
    fn very_many_parts_are_made_in_stages() {
        let line = BoxMesh::new(&[160_000]).build::<Full<Simplex<U1>>>().unwrap();
        let mesh = Distributed::new(&Serial as Comm, line).unwrap();
        let sizes = RefCell::new(vec![0; 26_000]);
        let spy = Custom(|objects: &Objects| {
            let chosen = Metis::default().assign_or_fall_back(mesh.network(), objects, 26_000);
            let (chosen, fallback) = chosen.unwrap();
            assert_eq!(fallback, None);
            chosen.iter().for_each(|&part| sizes.borrow_mut()[part] += 1);
            chosen
        });
        mesh.plan_partition(spy, 26_000, Options::default()).unwrap();
        assert!(sizes.take().iter().all(|size| (1..=8).contains(size)));
    }

    #[test]
    fn the_tolerance_is_heeded() {
        let mut mesh = grid(&Serial, [60, 60]);
        let mut reached = |tolerance| {
            mesh.partition(Metis::default().imbalance(tolerance), 5)?;
            Ok(mesh.quality()?.imbalance[2])
        };
        assert!(reached(1.005).unwrap() <= 1.005 && (1.03..1.2).contains(&reached(1.2).unwrap()));
        assert_refused(reached(0.03), "imbalance 0.03");
        assert_refused(reached(f64::NAN), "imbalance NaN");
    }

    #[test]
    fn each_of_several_weights_is_spread() {
        let cut = |comm: Comm| {
            let mut mesh = grid(comm, [32, 32]);
            mesh.partition(Rib, 2).unwrap();
            let options = Options::default().weights(two_physics(&mut mesh));
            mesh.partition_with(Metis::default(), 6, options).unwrap();
            let worst = worst_physics(&mesh);
            assert!(worst < 1.04, "{worst}");
            approx::assert_relative_eq!(
                mesh.quality_with(options).unwrap().imbalance[2],
                worst,
                max_relative = 1e-12
            );
            homes(&mesh)
        };
        assert_eq!(on_ranks(3, 0, cut)[0], cut(&Serial));
    }
}

/// The work of a fluid at low x, of nothing, and of a solid elsewhere.
fn physics([x, ..]: [f64; 3]) -> [f64; 3] {
    if x < 0.25 { [1e-3, 0.0, 0.0] } else { [0.0, 0.0, 50.0] }
}

pub fn two_physics(mesh: &mut Parts<Quads>) -> Field<f64> {
    let field = mesh.add_field::<f64>("physics", Layout::cells().vector(3)).unwrap();
    for part in mesh.parts_mut() {
        for cell in part.cells().collect::<Vec<_>>() {
            let work = physics(part.center(cell));
            part.values_at_mut(field, cell).unwrap().copy_from_slice(&work);
        }
    }
    field
}

pub fn worst_physics(mesh: &Parts<Quads>) -> f64 {
    let of = |which: usize| imbalance(mesh, 2, |part, cell| physics(part.center(cell))[which]);
    of(0).max(of(2))
}

#[path = "../../algorithms/build/zoltan.rs"]
#[allow(dead_code, reason = "only the build script links")]
mod zoltan_library;

#[test]
fn zoltan_is_found_under_either_name() {
    for (file, name) in [("libzoltan.a", "zoltan"), ("libtrilinos_zoltan.so", "trilinos_zoltan")] {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(file), "").unwrap();
        assert_eq!(zoltan_library::find(Some(folder.path())), name);
    }
}
