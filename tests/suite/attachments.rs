//! Everything that is attached survives any sequence of migrations, part moves, ghostings and
//! reorderings.

use meshloom::prelude::*;
use meshloom::sets::{Order, Relation};
use meshloom::{Key, Pack, Placement};

use crate::fixtures::*;
use crate::oracle::{all_entities, assert_intact, snapshot};
use crate::stacks::part_sets;

/// Random sets and stacks, and a tag of every sort on a holder of every sort.
fn furnish<T: Topology>(mesh: &mut Mesh<T>, seed: u64) -> meshloom::Result<()> {
    decorate(mesh, pick(seed, 10, 2) == 0);
    mesh.add_stacks(Wall::boundary().layers(1 + pick(seed, 11, 3)))?;
    let (number, pointer) = (mesh.add_tag::<u64>("number")?, mesh.add_tag::<Key>("pointer")?);
    let (owner, stack) = (mesh.add_tag::<Set>("owner")?, mesh.add_tag::<PartSet>("stack")?);
    let (all, on_model) = (all_entities(mesh), mesh.model().all().to_vec());
    let any = |salt| all[pick(seed, salt, all.len())];
    let mut holders = vec![Holder::Mesh, on_model[pick(seed, 12, on_model.len())].into()];
    let mut sets = Vec::new();
    for i in 0..4 {
        let order = [Order::Ordered, Order::Unordered][pick(seed, 20 + i, 2)];
        let (set, model_set) = (mesh.add_set("", order)?, mesh.add_model_set("", order)?);
        for salt in 100 * i..100 * i + 30 {
            mesh.add_to_set(set, any(salt / 2 + salt % 3))?;
            mesh.add_to_set(model_set, on_model[pick(seed, salt, on_model.len())])?;
        }
        let how = [Relation::Contains, Relation::ParentOf][pick(seed, 30 + i, 2)];
        sets.last().map(|&upper| mesh.relate_sets(upper, how, set)).transpose()?;
        sets.push(set);
        holders.extend([set.into(), model_set.into(), Holder::Entity(any(40 + i))]);
    }
    let stacks = Vec::from_iter(mesh.part_sets());
    holders.extend(stacks.iter().step_by(2).map(|&set| Holder::PartSet(set)));
    for (salt, holder) in (1000..).zip(holders) {
        mesh.set_tag(number, holder, mix(seed, salt))?;
        mesh.set_tag(pointer, holder, mesh.key(any(salt)))?;
        mesh.set_tag(owner, holder, sets[pick(seed, salt, sets.len())])?;
        mesh.set_tag(stack, holder, stacks[pick(seed, salt, stacks.len())])?;
    }
    Ok(())
}

fn member_keys<T: Topology>(mesh: &Mesh<T>, set: Set) -> Vec<Key> {
    let mut keys = Vec::from_iter(mesh.members(set).unwrap().into_iter().map(|e| mesh.key(e)));
    if mesh.sets().order(set) == Ok(Order::Unordered) {
        keys.sort_unstable();
    }
    keys
}

/// What the public queries say of a part, or of the gathered mesh, agrees with `whole`.
fn assert_view<T: Topology>(view: &Mesh<T>, whole: &Mesh<T>, own: impl Iterator<Item = PartSet>) {
    assert!(view.sets().packed() == whole.sets().packed());
    for set in whole.sets().all() {
        let mut expected = member_keys(whole, set);
        expected.retain(|&key| view.resolve(key).is_some());
        assert_eq!(member_keys(view, set), expected);
    }
    let (found, expected, number) =
        (part_sets(view), part_sets(whole), whole.tag::<u64>("number").unwrap());
    for set in own {
        assert_eq!(found[&set], expected[&set]);
        assert_eq!(view.get_tag(number, set), whole.get_tag(number, set));
    }
    assert_eq!(view.get_tag(number, Holder::Mesh), whole.get_tag(number, Holder::Mesh));
}

/// Also under MPI.
pub fn wander<T: Topology>(comm: Comm, seed: u64) {
    let mut whole = match pick(seed, 0, 2) {
        0 => non_manifold::<T>(),
        _ => BoxMesh::new(&[3, 2, 3][..T::DIMENSION]).periodic(&[0, 1]).build().unwrap(),
    };
    furnish(&mut whole, seed).unwrap();
    let (original, number) = (snapshot(&whole), whole.tag::<u64>("number").unwrap());
    whole.set_tag(number, Holder::Part(0), 0).unwrap();
    let given = if comm.rank() == 0 { whole.clone() } else { Mesh::new() };
    let mut mesh = Distributed::new(comm, given).unwrap();
    for step in 0..6 {
        let (seed, before) = (mix(seed, step), mesh.part_count());
        match if step == 0 { 0 } else { pick(seed, 0, 6) } {
            0 | 1 => {
                let count = 2 + pick(seed, 1, 6);
                let plan = plan_by(&mesh, count, |part, object| {
                    let set = object.as_cell().and_then(|cell| part.part_set_of(cell));
                    pick(seed, set.map_or(digest(part.key(object)), PartSet::id), count)
                });
                mesh.migrate(&plan).unwrap();
            }
            2 => {
                let ranks = (0..before as u64).map(|part| pick(seed, part, comm.size())).collect();
                mesh.place(Placement::from_ranks(ranks, comm.size()).unwrap()).unwrap();
            }
            3 => mesh.add_ghosts(Ghosts::layers(1)).unwrap(),
            4 => drop(mesh.reorder().unwrap()),
            _ => drop(mesh.compact().unwrap()),
        }
        for part in mesh.parts_mut() {
            let (holder, id) = (Holder::Part(part.id()), part.id());
            assert_eq!(part.get_tag(number, holder), Ok((id < before).then_some(id as u64)));
            part.set_tag(number, holder, id as u64).unwrap();
            assert_view(part, &whole, part.part_sets());
        }
        assert_intact(&mesh, &original);
    }
    if let Some(gathered) = mesh.gather().unwrap() {
        assert_view(&gathered, &whole, whole.part_sets());
        let tags = (0..mesh.part_count()).map(|id| gathered.get_tag(number, Holder::Part(id)));
        assert!(tags.eq((0..mesh.part_count() as u64).map(|id| Ok(Some(id)))));
    }
}

fn everything_survives<T: Topology>() {
    for_seeds(6, |seed| drop(on_ranks(1 + pick(seed, 9, 4), seed, |comm| wander::<T>(comm, seed))));
}
on_families!(everything_survives: mixed_2d = Mixed<U2>, mixed_3d = Mixed<U3>);

#[test]
fn everything_survives_a_checkpoint() {
    type Solid = Full<Mixed<U3>>;
    let (folder, mut whole) = (tempfile::tempdir().unwrap(), non_manifold::<Solid>());
    let path = folder.path().join("mesh.loom");
    furnish(&mut whole, 1).unwrap();
    let number = whole.tag::<u64>("number").unwrap();
    on_ranks(2, 0, |comm| {
        let mut mesh = Distributed::new(comm, whole.clone()).unwrap();
        mesh.partition(Rib, 4).unwrap();
        mesh.parts_mut().for_each(|part| part.set_tag(number, Holder::Part(part.id()), 7).unwrap());
        meshloom::io::write_distributed(&mesh, &path).unwrap();
    });
    on_ranks(3, 0, |comm| {
        let mesh: Parts<Solid> = meshloom::io::read_distributed(comm, &path).unwrap();
        assert_intact(&mesh, &snapshot(&whole));
        for part in mesh.parts() {
            assert_view(part, &whole, part.part_sets());
            assert_eq!(part.get_tag(number, Holder::Part(part.id())), Ok(Some(7)));
        }
    });
    assert_view(&meshloom::io::read(&path).unwrap(), &whole, whole.part_sets());
}

#[test]
fn periodic_images_are_in_sets_and_groups_but_not_in_stacks() {
    let whole: Mesh<Full<Mixed<U2>>> = BoxMesh::new(&[3, 4]).periodic(&[0]).build().unwrap();
    let mut mesh = Distributed::new(&Serial as Comm, whole).unwrap();
    mesh.add_ghosts(Ghosts::layers(1).periodic()).unwrap();
    assert_eq!(mesh.add_stacks(Wall::on("ymin")), Ok(3));
    let all = mesh.add_set("all", Order::Unordered).unwrap();
    mesh.add_members(all, |part| part.entities(2).collect()).unwrap();
    mesh.validate().unwrap();
    let part = &mesh.parts()[0];
    assert_eq!(part.members(all).unwrap().len(), 5 * 4);
    let low = Vec::from_iter(part.vertices().filter(|&vertex| part.position(vertex)[1] == 0.0));
    assert!(low.len() > 4 && mesh.group_vertices("ymin").unwrap() == [low]);

    let (mut plan, stack) = (Plan::with_part_count(2), part.part_set_of(Cell::new(0)).unwrap());
    assert_eq!(part.part_set_cells(stack).unwrap().len(), 4);
    plan.send_part_set(part, stack, 1).unwrap();
    mesh.migrate(&plan).unwrap();
    assert!(mesh.parts()[1].part_sets().eq([stack]));
    mesh.validate().unwrap();
}
