//! Sets against the thesis and against plain lists, and tags on what is not an entity.

use meshloom::prelude::*;
use meshloom::sets::{Member, Order, Relation, SetOperation};
use meshloom::{Key, Pack};

use crate::fixtures::*;
use crate::oracle::{all_entities, layout, snapshot};
use Order::{Ordered, Unordered};
use SetOperation::{Difference, Intersection, Union};

type Solid = Reduced<Mixed<U3>>;

/// Section 4.3, whose first set is misprinted: sets 0 and 1 are ordered, 2 and 3 are not.
const THESIS_SETS: [&str; 4] = ["abacdbc", "dabae", "abcde", "abc"];
const THESIS_RESULTS: [(usize, SetOperation, usize, &str); 9] = [
    (0, Intersection, 1, "abad"),
    (2, Intersection, 3, "abc"),
    (0, Intersection, 2, "abcd"),
    (0, Union, 1, "abacdbcdabae"),
    (2, Union, 3, "abcde"),
    (0, Union, 2, "abcde"),
    (0, Difference, 1, "bcc"),
    (2, Difference, 3, "de"),
    (0, Difference, 2, ""),
];

fn spell<M: PartialEq>(members: &[M], letters: &[M], order: Order) -> String {
    let letter = |member| b'a' + letters.iter().position(|other| other == member).unwrap() as u8;
    let mut word: Vec<u8> = members.iter().map(letter).collect();
    if order == Unordered {
        word.sort_unstable();
    }
    String::from_utf8(word).unwrap()
}

fn thesis_examples<M: Member<Of = M> + Ord>(
    mesh: &mut Mesh<Solid>,
    letters: &[M],
    add: fn(&mut Mesh<Solid>, &str, Order) -> meshloom::Result<Set<M>>,
) {
    let sets = [0, 1, 2, 3].map(|i| {
        let set = add(mesh, "", if i < 2 { Ordered } else { Unordered }).unwrap();
        let members = THESIS_SETS[i].bytes().map(|letter| letters[usize::from(letter - b'a')]);
        members.for_each(|member| mesh.add_to_set(set, member).unwrap());
        set
    });
    for (a, operation, b, expected) in THESIS_RESULTS {
        let result = mesh.combine_sets("", sets[a], operation, sets[b]).unwrap();
        let order = mesh.sets().order(result).unwrap();
        assert_eq!(order == Ordered, b < 2);
        assert_eq!(spell(&mesh.members(result).unwrap(), letters, order), expected);
    }
    assert!(mesh.remove_from_set(sets[0], letters[1]).unwrap());
    assert!(!mesh.remove_from_set(sets[0], letters[4]).unwrap());
    assert_eq!(spell(&mesh.members(sets[0]).unwrap(), letters, Ordered), "abacdc");
    mesh.validate().unwrap();
}

fn letters(mesh: &Mesh<Solid>) -> [Entity; 5] {
    [(3, 5), (1, 30), (0, 17), (2, 9), (0, 5)].map(|(d, n)| mesh.entities(d).nth(n).unwrap())
}

#[test]
fn the_thesis_examples_hold_for_mesh_and_model_entities() {
    let mut mesh = sample::<Solid>();
    let on_model = [0, 1, 2, 2, 3].map(|d| mesh.edit_model(|model| model.add_new(d)).unwrap());
    let on_mesh = letters(&mesh);
    thesis_examples(&mut mesh, &on_mesh, Mesh::add_set);
    thesis_examples(&mut mesh, &on_model, Mesh::add_model_set);
}

/// Also under MPI.
pub fn span_parts(comm: Comm) {
    let whole = sample::<Solid>();
    let keys = letters(&whole).map(|entity| whole.key(entity));
    let mut mesh = distribute(comm, &whole, 5, 3);
    mesh.add_ghosts(Ghosts::layers(1)).unwrap();
    // The owner names it, and all other copies must hear of that.
    let owned = |key: Key| {
        move |part: &Part<Solid>| Vec::from_iter(part.resolve(key).filter(|&e| part.is_owned(e)))
    };
    let sets = [0, 1, 2, 3].map(|i| {
        let set = mesh.add_set(&format!("S{i}"), if i < 2 { Ordered } else { Unordered }).unwrap();
        for letter in THESIS_SETS[i].bytes() {
            mesh.add_members(set, owned(keys[usize::from(letter - b'a')])).unwrap();
        }
        set
    });
    let combine = |(a, operation, b, word): (usize, _, usize, _)| {
        (mesh.combine_sets("", sets[a], operation, sets[b]).unwrap(), word)
    };
    let mut expected = THESIS_RESULTS.map(combine).to_vec();
    mesh.remove_members(sets[0], owned(keys[1])).unwrap();
    mesh.remove_set(sets[1]).unwrap();
    expected.push((sets[0], "abacdc"));
    for count in [3, 7] {
        mesh.validate().unwrap();
        let gathered = mesh.gather().unwrap();
        for view in mesh.parts().iter().map(|part| &**part).chain(&gathered) {
            let here = |letter: &char| view.resolve(keys[*letter as usize - 97]).is_some();
            for &(set, word) in &expected {
                let members =
                    Vec::from_iter(view.members(set).unwrap().iter().map(|&e| view.key(e)));
                let found = spell(&members, &keys, view.sets().order(set).unwrap());
                assert_eq!(found, word.chars().filter(here).collect::<String>());
            }
        }
        shuffle(&mut mesh, count, count as u64);
    }
}

#[test]
fn sets_span_parts() {
    on_ranks(3, 0, span_parts);
}

#[test]
fn every_rank_has_the_sets_of_model_entities() {
    on_ranks(3, 0, |comm| {
        let mut mesh = distribute(comm, &sample::<Solid>(), 2, 3);
        let set = mesh.add_model_set("materials", Ordered).unwrap();
        let [a, b] = [1, 2].map(|tag| ModelEntity::new(3, tag));
        [b, a, b].into_iter().for_each(|volume| mesh.add_to_model_set(set, volume).unwrap());
        assert_eq!(mesh.remove_from_model_set(set, b), Ok(true));
        assert_refused(mesh.add_to_model_set(set, ModelEntity::new(3, 9)), "no model volume 9");
        assert_eq!(mesh.model_members(set).unwrap(), [b, a]);
        assert!(mesh.parts().iter().all(|part| part.members(set).unwrap() == [b, a]));
        assert!(mesh.sets().all_on_model().eq([set]));
        mesh.validate().unwrap();
    });
}

#[test]
fn children_stand_in_the_place_of_their_parent() {
    let mut whole: Mesh<Full<Mixed<U2>>> = BoxMesh::new(&[4, 4]).build().unwrap();
    let (set, tag) = (whole.add_set("path", Ordered).unwrap(), whole.add_tag("tag").unwrap());
    let parents = [9, 2, 9, 14].map(Cell::new);
    parents.iter().for_each(|&cell| whole.add_to_set(set, cell).unwrap());
    let mut mesh = distribute(&Serial, &whole, 3, 5);
    mesh.set_tag(tag, set, 1u64).unwrap();
    mesh.parts_mut().for_each(|part| part.set_tag(tag, Holder::Part(part.id()), 2).unwrap());
    mesh.refine(Refinement::uniform(1)).unwrap();
    mesh.validate().unwrap();
    let fine = mesh.gather().unwrap().unwrap();
    let square = |center: [f64; 3]| center.map(|x| (4.0 * x) as u32);
    let found = fine.members(set).unwrap().into_iter().map(|child| square(fine.center(child)));
    assert!(found.eq(parents.into_iter().flat_map(|cell| [square(whole.center(cell)); 4])));
    let tags = [set.into(), Holder::Part(2)].map(|holder| fine.get_tag(tag, holder).unwrap());
    assert_eq!(tags, [Some(1), Some(2)]);
}

fn sets_follow_edits<T: Topology>() {
    for_seeds(4, |seed| {
        let mut mesh = non_manifold::<T>();
        let set = mesh.add_set("list", Ordered).unwrap();
        let mut list = Vec::<Key>::new();
        for step in 0..60 {
            let all = all_entities(&mesh);
            let entity = all[pick(seed, step, all.len()) / 9 * 9];
            let key = mesh.key(entity);
            match pick(!seed, step, 12) {
                0 => drop(mesh.compact().unwrap()),
                1 => {
                    let cell = mesh.cells().nth(pick(seed, step, mesh.count(T::DIMENSION)));
                    mesh.remove_with_closure(cell.unwrap()).unwrap();
                    list.retain(|&key| mesh.resolve(key).is_some());
                }
                2..=4 => {
                    let last = list.iter().rposition(|&other| other == key);
                    assert_eq!(mesh.remove_from_set(set, entity).unwrap(), last.is_some());
                    last.map(|last| list.remove(last));
                }
                _ => {
                    mesh.add_to_set(set, entity).unwrap();
                    list.push(key);
                }
            }
            assert_eq!(
                Vec::from_iter(mesh.members(set).unwrap().iter().map(|&e| mesh.key(e))),
                list
            );
        }
        for entity in all_entities(&mesh) {
            let member = list.contains(&mesh.key(entity));
            assert_eq!(mesh.is_member(set, entity).unwrap(), member);
            assert_eq!(mesh.sets_of(entity).unwrap(), Vec::from_iter(member.then_some(set)));
        }
        mesh.validate().unwrap();
    });
}
on_families!(sets_follow_edits: mixed_3d = Mixed<U3>);

#[test]
fn sets_nest_and_have_children() {
    let mut mesh = sample::<Solid>();
    let [a, b, c, d] = ["a", "b", "c", "d"].map(|name| mesh.add_set(name, Unordered).unwrap());
    for (set, cell) in [(a, 0), (b, 1), (c, 2), (c, 0), (d, 3)] {
        mesh.add_to_set(set, Cell::new(cell)).unwrap();
    }
    for (upper, lower) in [(a, b), (b, c), (a, c), (d, c)] {
        mesh.relate_sets(upper, Relation::Contains, lower).unwrap();
    }
    mesh.relate_sets(c, Relation::ParentOf, a).unwrap();
    let cells = |cells: &[usize]| Vec::from_iter(cells.iter().map(|&i| Entity::from(Cell::new(i))));
    assert_eq!(mesh.members(a).unwrap(), cells(&[0]));
    assert_eq!(mesh.members_recursive(a).unwrap(), cells(&[0, 1, 2]));
    assert_eq!(mesh.sets().containing(c).unwrap(), [a, b, d]);
    assert_eq!([mesh.sets().children(c).unwrap(), mesh.sets().parents(a).unwrap()], [[a], [c]]);
    assert_refused(mesh.relate_sets(c, Relation::Contains, a), "cycle");
    assert_refused(mesh.relate_sets(a, Relation::ParentOf, a), "cycle");

    for (operation, nested) in [(Union, &[b, c][..]), (Intersection, &[c]), (Difference, &[b])] {
        let result = mesh.combine_sets("", a, operation, d).unwrap();
        assert_eq!(mesh.sets().nested(result).unwrap(), nested);
        assert_eq!(mesh.sets().parents(result).unwrap(), []);
    }
    mesh.unrelate_sets(a, Relation::Contains, b).unwrap();
    mesh.remove_set(c).unwrap();
    assert_eq!([mesh.sets().nested(a).unwrap(), mesh.sets().parents(a).unwrap()], [[], []]);
    assert_eq!(mesh.sets_of(Cell::new(0)).unwrap().first(), Some(&a));
    assert_eq!(mesh.sets_of(Cell::new(2)).unwrap(), []);
    assert_refused(mesh.sets().named("c"), "no set \"c\"");
    mesh.validate().unwrap();
}

#[test]
fn a_tag_is_removed_from_every_holder() {
    let mut mesh = sample::<Solid>();
    let (set, on) = (mesh.add_set("", Ordered).unwrap(), mesh.classification(Cell::new(0)));
    let part_set = mesh.add_part_set(&[Cell::new(4), Cell::new(2)]).unwrap();
    let holders = [Holder::Mesh, Holder::Part(0), set.into(), on.into(), part_set.into()];
    let [gone, kept] = ["gone", "kept"].map(|name| mesh.add_tag::<u64>(name).unwrap());
    for (value, holder) in (0..).zip(holders) {
        [gone, kept].into_iter().for_each(|tag| mesh.set_tag(tag, holder, value).unwrap());
    }
    let mut mesh: Parts<Solid> = Distributed::new(&Serial as Comm, mesh).unwrap();
    mesh.remove_tag(gone).unwrap();
    let again = mesh.add_tag::<u64>("gone").unwrap();
    for (value, holder) in (0..).zip(holders) {
        assert_eq!(mesh.parts()[0].get_tag(again, holder), Ok(None));
        assert_eq!(mesh.parts()[0].get_tag(kept, holder), Ok(Some(value)));
    }
    mesh.validate().unwrap();
}

#[test]
fn misuse_is_refused_and_changes_nothing() {
    let mut mesh = sample::<Solid>();
    let [a, b, removed] = [0, 1, 2].map(Cell::new);
    let [set, stale] = ["set", "stale"].map(|name| mesh.add_set(name, Ordered).unwrap());
    let foreign = sample::<Solid>().add_set("foreign", Ordered).unwrap();
    let (tag, part_set) = (mesh.add_tag::<i32>("tag").unwrap(), mesh.add_part_set(&[a]).unwrap());
    mesh.remove_set(stale).unwrap();
    mesh.remove_with_closure(removed).unwrap();
    let before = (snapshot(&mesh), mesh.sets().packed());

    assert_refused(mesh.add_set("set", Unordered), "named \"set\" already");
    assert_refused(mesh.sets().named_on_model("set"), "of model entities");
    assert_refused(mesh.tag::<f64>("tag"), "holds i32, not f64");
    for wrong in [stale, foreign] {
        assert_refused(mesh.add_to_set(wrong, a), "removed, or belongs to another mesh");
        assert_refused(mesh.combine_sets("new", set, Union, wrong), "removed");
        assert_refused(mesh.set_tag(tag, wrong, 1), "removed");
    }
    assert_refused(mesh.combine_sets("set", set, Union, set), "already");
    assert_refused(mesh.add_to_set(set, removed), "was removed");
    assert_refused(mesh.set_tag(tag, ModelEntity::new(2, 999), 1), "no model surface 999");
    assert_refused(mesh.add_part_set(&[]), "needs a cell");
    assert_refused(mesh.add_part_set(&[b, a]), "cell 0 is in part set 0 already");
    assert_refused(mesh.extend_part_set(part_set, &[b, b]), "cell 1 is named twice");
    assert_refused(mesh.extend_part_set(part_set, &[b, removed]), "was removed");
    assert!(before == (snapshot(&mesh), mesh.sets().packed()));

    on_ranks(3, 0, |comm| {
        let mut mesh = distribute(comm, &mesh, 4, 1);
        let (before, odd) = ((layout(&mesh), mesh.sets().packed()), comm.rank() == 1);
        assert_refused(mesh.add_set(if odd { "x" } else { "y" }, Ordered), "disagree");
        assert_refused(mesh.set_tag(tag, Holder::Mesh, i32::from(odd)), "disagree");
        assert_refused(mesh.set_tag(tag, part_set, 1), "on the part that has it");
        let pick =
            |part: &Part<Solid>| vec![Vertex::new(if part.id() == 2 { 999 } else { 0 }).into()];
        assert_refused(mesh.add_members(set, pick), "was removed");
        assert_refused(mesh.add_members(stale, |_| Vec::new()), "set was removed");
        assert_refused(mesh.add_part_sets(|part| vec![part.cells().collect()]), "already");
        assert_refused(mesh.remove_part_sets(|_| vec![part_set]), "another part");
        for part in mesh.parts_mut() {
            assert_refused(part.set_tag(tag, set, 1), "tag it on the distributed mesh");
            assert_refused(part.set_tag(tag, Holder::Part(9), 1), "cannot tag part 9");
        }
        assert!(before == (layout(&mesh), mesh.sets().packed()));
    });
}

fn overwrite(mesh: &mut Mesh<Solid>, column: &str, entity: Entity, words: &[u64]) {
    let id = mesh.attached().named(column, true).unwrap().0;
    let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    mesh.set_sparse_bytes(id, entity, Some(&bytes[..]).filter(|bytes| !bytes.is_empty())).unwrap();
}

#[test]
fn validation_finds_damaged_sets() {
    let mut whole = sample::<Solid>();
    let (set, tag) =
        (whole.add_set("set", Unordered).unwrap(), whole.add_tag::<u8>("tag").unwrap());
    let part_set = whole.add_part_set(&[Cell::new(0), Cell::new(1)]).unwrap();
    whole.set_tag(tag, part_set, 1).unwrap();
    let [member, free] = [1, 2].map(|cell| Entity::from(Cell::new(cell)));
    for (column, entity, words, cause) in [
        ("sets", free, &[set.id()][..], "cell 2: its list of sets is damaged"),
        ("sets", free, &[set.id(), 0, set.id(), 0], "damaged"),
        ("sets", free, &[set.id() + 1, 0], "a set that is gone"),
        ("sets", free, &[set.id(), 1], "beyond the end"),
        ("part sets", Vertex::new(0).into(), &[0, 0], "only a cell"),
        ("part sets", member, &[0, 1, 0, 2], "more than once"),
        ("part sets", free, &[1, 0], "never made"),
        ("part sets", member, &[], "is in none"),
        ("part set tags", member, &[], "cell 1 has other tags"),
        ("part set tags", member, &[5], "tags are damaged"),
    ] {
        let mut mesh = whole.clone();
        overwrite(&mut mesh, column, entity, words);
        assert_refused(mesh.validate(), cause);
    }
    for (name, holder, cause) in [
        ("nothing", Holder::Mesh, "no sparse tag"),
        ("tag", ModelEntity::new(0, 99).into(), "missing"),
    ] {
        let mut mesh = whole.clone();
        mesh.sets_mut().tags_mut().set(name, holder, Some(&[1]));
        assert_refused(mesh.validate(), cause);
    }

    whole.unset_tag(tag, part_set).unwrap();
    on_ranks(2, 0, |comm| {
        let mut good = Distributed::new(comm, whole.clone()).unwrap();
        let plan = plan_by(&good, 2, |part, cell| usize::from(part.center(cell)[0] > 0.5));
        good.migrate(&plan).unwrap();
        good.add_ghosts(Ghosts::layers(1)).unwrap();
        let damage = |change: &dyn Fn(&mut Part<Solid>), cause| {
            let mut mesh = good.clone();
            mesh.parts_mut().filter(|part| part.id() == 1).for_each(change);
            assert_refused(mesh.validate(), cause);
        };
        let join = |part: &mut Part<Solid>, e: Option<Entity>| {
            part.mesh_mut().add_to_set(set, e.unwrap()).unwrap()
        };
        damage(&|part| join(part, part.shared(1).last()), "is in different sets on parts 0 and 1");
        damage(&|part| join(part, part.entities(3).last()), "is in different sets");
        damage(&|part| drop(part.mesh_mut().add_set("local", Ordered)), "part 1: its sets");
        let mut mesh = good.clone();
        mesh.remove_ghosts().unwrap();
        for part in mesh.parts_mut().filter(|part| part.id() == 1) {
            part.mesh_mut().join_part_set(Cell::new(0), part_set, 2);
        }
        assert_refused(mesh.validate(), "part set 0 is split between parts 0 and 1");
    });
}

#[test]
fn the_table_of_sets_has_a_fixed_format_and_survives_damage() {
    let mut mesh = sample::<Solid>();
    let set = mesh.add_set("a", Ordered).unwrap();
    mesh.add_to_set(set, Cell::new(0)).unwrap();
    let words = |words: &[u64]| Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()));
    let record = [&[0, 1][..], &words(&[1, 1]), b"a"].concat();
    let expected = [words(&[1, 0, 1, set.id()]), record, words(&[0, 0, 0, 0])].concat();
    assert_eq!(mesh.sets().packed(), expected);

    let [upper, lower] = ["b", "c"].map(|name| mesh.add_model_set(name, Unordered).unwrap());
    mesh.relate_sets(upper, Relation::ParentOf, lower).unwrap();
    mesh.add_to_set(lower, mesh.classification(Cell::new(0))).unwrap();
    let tag = mesh.add_tag::<Set>("tag").unwrap();
    mesh.set_tag(tag, upper, set).unwrap();
    let bytes = mesh.sets().packed();
    let read = |bytes: &[u8]| meshloom::Reader::new(bytes).read::<meshloom::sets::Sets>();
    assert_eq!(read(&bytes).unwrap().packed(), bytes);
    for at in 0..bytes.len() {
        assert!(read(&bytes[..at]).is_err());
        let mut damaged = bytes.clone();
        damaged[at] ^= 0x81;
        if let Ok(sets) = read(&damaged) {
            mesh.set_catalog(sets);
            assert!(mesh.validate().is_err() || mesh.sets().all().all(|s| mesh.members(s).is_ok()));
        }
    }
}
