//! Migration, whole-part moves and ownership.

use meshloom::prelude::*;
use meshloom::{Ownership, Placement};

use crate::fixtures::*;
use crate::oracle::*;

/// Random migrations and part moves, checked after each. Returns how the parts ended up.
pub fn wander<T: Topology>(comm: Comm, seed: u64) -> impl PartialEq + Send + use<T> {
    let mut whole = non_manifold::<T>();
    decorate(&mut whole, seed.is_multiple_of(2));
    let (original, mut mesh) = (snapshot(&whole), Distributed::new(comm, whole).unwrap());
    if pick(seed, 9, 3) == 0 {
        mesh.set_ownership(Ownership::LeastLoaded).unwrap();
    }
    for step in 0..4 {
        let count = if step % 2 == 1 { mesh.part_count() } else { 1 + pick(seed, step, 7) };
        shuffle(&mut mesh, count, mix(seed, step));
        if step == 1 {
            let ranks = (0..count).map(|part| pick(seed, part as u64, comm.size())).collect();
            mesh.place(Placement::from_ranks(ranks, comm.size()).unwrap()).unwrap();
        }
        assert_intact(&mesh, &original);
    }
    mesh.place(Placement::blocks(mesh.part_count(), 1)).unwrap();
    layout(&mesh)
}

on_every_type!(random_migrations_keep_the_mesh);
fn random_migrations_keep_the_mesh<T: Topology>() {
    for_seeds(4, |seed| {
        let on_many = on_ranks(2 + pick(seed, 8, 4), seed, |comm| wander::<T>(comm, seed));
        assert!(wander::<T>(&Serial, seed) == on_many[0], "the ranks changed the result");
    });
}

#[test]
fn a_reduced_mesh_is_dealt_into_the_full_parts_that_migration_gives() {
    for_seeds(4, dealing_is_migrating::<Simplex<U3>>);
    for_seeds(4, dealing_is_migrating::<Mixed<U3>>);
    for_seeds(4, dealing_is_migrating::<Mixed<U2>>);
}

fn dealing_is_migrating<F: meshloom::types::Family>(seed: u64)
where
    Full<F>: Topology<Family = F>,
    Reduced<F>: Topology<Family = F, Space = <Full<F> as Topology>::Space>,
{
    fn start<T: Topology>(comm: Comm<'_>, seed: u64) -> (Parts<'_, T>, Plan, Snapshot) {
        let mut whole = non_manifold::<T>();
        decorate(&mut whole, seed.is_multiple_of(2));
        let mesh = distribute(comm, &whole, 1 + 2 * pick(seed, 1, 2), seed);
        let count = 2 + pick(seed, 2, 4);
        let plan =
            plan_by(&mesh, count, |part, object| pick(seed, digest(part.key(object)), count));
        (mesh, plan, snapshot(&whole))
    }
    let ids = |mesh: &Parts<Full<F>>| -> Vec<(Vec<_>, Vec<_>)> {
        let of = |part: &Part<Full<F>>| {
            let vertices =
                part.vertices().map(|vertex| (part.vertex_id(vertex), part.owner(vertex)));
            (vertices.collect(), part.cells().map(|cell| part.cell_id(cell)).collect())
        };
        mesh.parts().iter().map(of).collect()
    };
    on_ranks(1 + pick(seed, 3, 3), seed, |comm| {
        let (mut migrated, plan, original) = start::<Full<F>>(comm, seed);
        let is_whole = migrated.part_count() == 1;
        migrated.migrate(&plan).and_then(|()| migrated.compact()).unwrap();
        let (reduced, plan, _) = start::<Reduced<F>>(comm, seed);
        let dealt: Parts<Full<F>> = meshloom::migrate_into(reduced, plan).unwrap();
        assert_intact(&dealt, &original);
        assert_eq!(dealt.quality().unwrap(), migrated.quality().unwrap());
        assert!(!is_whole || ids(&dealt) == ids(&migrated), "the order of a part differs");

        let undivided = Parts::new(comm, non_manifold::<Full<F>>()).unwrap().quality().unwrap();
        assert_eq!(dealt.undivided_quality().unwrap(), undivided);
    });
}

on_families!(objects_may_leave_one_at_a_time: mixed_2d = Mixed<U2>, tetrahedra = Simplex<U3>,
    mixed_3d = Mixed<U3>);
/// While the part is large, it looks only at what goes; later it passes over all that it has.
fn objects_may_leave_one_at_a_time<T: Topology>() {
    let mut whole = non_manifold::<T>();
    decorate(&mut whole, false);
    let mut keys: Vec<_> = whole.objects().map(|object| whole.key(object)).collect();
    keys.sort_by_key(|&key| digest(key));
    let (original, mut mesh) = (snapshot(&whole), Parts::new(&Serial, whole).unwrap());
    for key in keys {
        let mut plan = Plan::with_part_count(2);
        plan.send(0, mesh.parts()[0].resolve(key).unwrap(), 1);
        mesh.migrate(&plan).unwrap();
        assert_intact(&mesh, &original);
    }
    assert_eq!(mesh.parts()[0].count(0), 0);
}

on_families!(parts_and_ranks_may_be_empty: tetrahedra = Simplex<U3>);
fn parts_and_ranks_may_be_empty<T: Topology>() {
    let whole: Mesh<T> = BoxMesh::new(&[2, 1, 1]).build().unwrap();
    on_ranks(5, 1, |comm| {
        let mut mesh =
            Distributed::new(comm, if comm.rank() == 0 { whole.clone() } else { Mesh::new() })
                .unwrap();
        let id = |part: &Part<T>, cell: Entity| part.key(cell).ids()[0] as usize;
        for (count, used) in [(16, 12), (2, 2), (2, 1), (3, 3)] {
            mesh.migrate(&plan_by(&mesh, count, |part, cell| id(part, cell) % used)).unwrap();
            mesh.add_ghosts(Ghosts::layers(1)).unwrap();
            assert_intact(&mesh, &snapshot(&whole));
            assert_eq!((mesh.part_count(), mesh.count(3).unwrap()), (count, 12));
        }
        mesh.set_part_count(6).unwrap();
        mesh.validate().unwrap();
        assert_refused(mesh.set_part_count(2), "part 2 is not empty");
        assert_refused(mesh.place(Placement::blocks(usize::MAX, 2)), "does not fit 6 parts");
        mesh.set_part_count(3).unwrap();
        assert_intact(&mesh, &snapshot(&whole));
    });
}

pub fn refuse_bad_plans(comm: Comm) {
    let mut mesh = distribute(comm, &sample::<Full<Simplex<U2>>>(), 3, 4);
    mesh.add_ghosts(Ghosts::layers(1)).unwrap();
    let (before, cell) = (layout(&mesh), Cell::new(0));
    let mut refuse = |cause: &str, fill: &dyn Fn(&Part<_>, &mut Plan)| {
        let mut plan = Plan::new();
        mesh.part(1).into_iter().for_each(|part| fill(part, &mut plan));
        assert_refused(mesh.migrate(&plan), cause);
        assert!(layout(&mesh) == before);
    };
    refuse("goes to part 3, but there are 3 parts", &|_, plan| plan.send(1, cell, 3));
    refuse("sends from part 7", &|_, plan| plan.send(7, cell, 0));
    refuse("bounds something", &|_, plan| plan.send(1, Vertex::new(0), 0));
    refuse("another mesh", &|_, plan| plan.send(1, Cell::new(999), 0));
    refuse("is a ghost", &|part, plan| plan.send(1, part.cells().next_back().unwrap(), 0));
    refuse("both part 0 and part 2", &|_, plan| {
        [0, 2].into_iter().for_each(|to| plan.send(1, cell, to))
    });
    assert_refused(mesh.migrate(&Plan::with_part_count(2)), "the part is to go");
    assert_refused(mesh.migrate(&Plan::with_part_count(0)), "number of parts");
    if comm.size() > 1 {
        assert_refused(mesh.migrate(&Plan::with_part_count(3 + comm.rank())), "number of parts");
    }
    assert!(layout(&mesh) == before);
}

#[test]
fn a_bad_plan_on_one_rank_fails_on_all_and_changes_nothing() {
    for ranks in [1, 3] {
        on_ranks(ranks, 2, refuse_bad_plans);
    }
}

fn quadrants<T: Topology>(comm: Comm, cut: f64) -> Parts<T> {
    let mut mesh = Distributed::new(comm, BoxMesh::new(&[4, 4]).build::<T>().unwrap()).unwrap();
    let quadrant = |[x, y, _]: [f64; 3]| usize::from(x > cut) + 2 * usize::from(y > 0.5);
    mesh.migrate(&plan_by(&mesh, 4, |part, cell| quadrant(part.center(cell)))).unwrap();
    mesh
}

on_families!(the_partition_model_of_four_quadrants: quadrilaterals = Cube<U2>);
fn the_partition_model_of_four_quadrants<T: Topology>() {
    let mut mesh = quadrants::<T>(&Serial, 0.75);
    let model = |mesh: &Parts<T>| {
        let entities = mesh.parts()[0].partition_model();
        let mut model: Vec<_> =
            entities.map(|e| (e.residence().to_vec(), e.dimension(), e.owner())).collect();
        model.sort();
        model
    };
    assert_eq!(
        model(&mesh),
        [(vec![0], 2, 0), (vec![0, 1], 1, 0), (vec![0, 1, 2, 3], 0, 0), (vec![0, 2], 1, 0)]
    );
    assert_eq!(mesh.parts()[0].neighbor_parts(), [1, 2, 3]);
    assert_eq!([1, 2, 3].map(|other| mesh.parts()[0].shared_with(other, 1).count()), [2, 3, 0]);

    let owners = |mesh: &Parts<T>| model(mesh).iter().map(|entity| entity.2).collect::<Vec<_>>();
    mesh.set_ownership(Ownership::LeastLoaded).unwrap();
    assert_eq!(owners(&mesh), [0, 1, 1, 0]);
    mesh.set_ownership(Ownership::Custom(|parts| parts[parts.len() - 1].0)).unwrap();
    assert_refused(mesh.set_ownership(Ownership::Custom(|_| 9)), "picked part 9");
    assert_eq!(owners(&mesh), [0, 1, 3, 2]);
    assert_eq!(mesh.count(0), Ok(25));
    mesh.validate().unwrap();
}

#[test]
fn corruption_across_parts_is_named() {
    type Quads = Part<Full<Cube<U2>>>;
    fn shared(part: &Quads, dimension: usize) -> Entity {
        part.shared(dimension).next().unwrap()
    }
    fn links(part: &mut Quads, change: fn(&mut meshloom_parallel::GhostLinks)) {
        let mut links = part.ghost_links().unwrap().clone();
        change(&mut links);
        part.set_ghost_links(links);
    }
    type Corruption = fn(&mut Quads);
    let corruptions: [(&str, Corruption); 11] = [
        ("has it shared by []", |p| p.set_residence(p.slot(shared(p, 1)).unwrap(), &[])),
        ("as the owner of", |p| p.choose_owners(&mut |parts| parts[1])),
        ("different positions", |p| {
            p.set_position(shared(p, 0).as_vertex().unwrap(), [9.0, 0.0, 0.0]).unwrap()
        }),
        ("classified differently", |p| {
            let (edge, on) = (shared(p, 1), p.model().group("xmin").unwrap().entities[0]);
            p.mesh_mut().classify(edge, on).unwrap();
        }),
        ("differ from those of other parts", |p| drop(p.mesh_mut().add_tag::<u8>("mine"))),
        ("differs from its owner", |p| {
            let ghost = p.vertices().next_back().unwrap();
            p.mesh_mut().set_position(ghost, [9.0, 0.0, 0.0]).unwrap();
        }),
        ("which does not own it", |p| links(p, |links| links.cells[0].owner = 0)),
        ("does not know that part", |p| links(p, |links| links.sent.clear())),
        ("lacks its ghost", |p| links(p, |links| links.sent.insert(0, (Vertex::new(0).into(), 1)))),
        ("does not belong in layer 2", |p| links(p, |links| links.cells[0].layer = 2)),
        ("is shared, but bounds nothing", |p| {
            p.drop_ghosts().unwrap();
            let cell = p.cells().next_back().unwrap();
            p.mesh_mut().remove(cell).unwrap();
        }),
    ];
    for (rule, corrupt) in corruptions {
        let mut mesh = quadrants(&Serial, 0.5);
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
        mesh.validate().unwrap();
        corrupt(mesh.parts_mut().next().unwrap());
        assert_refused(mesh.validate(), rule);
    }
}
