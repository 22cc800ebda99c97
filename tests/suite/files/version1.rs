//! Checkpoints that the first release wrote, which every release must open whole. Never write
//! these files again: if a test here fails, the reader must learn to translate.

use meshloom::io;
use meshloom::prelude::*;
use meshloom::{GeometricModel, Key, Ownership};

use super::{Solid, sample_file};
use crate::fixtures::{Parts, on_ranks};

/// Three hexahedra in a row across the unit cube, periodic in x and a part each, with a beam from
/// the origin to (0, -1, 0).
fn check_row<T: Topology>(mesh: &Parts<T>) {
    mesh.validate().unwrap();
    assert_eq!([0, 1, 2, 3].map(|dimension| mesh.count(dimension).unwrap()), [17, 29, 16, 3]);
    assert_eq!(mesh.ghost_layers(), Some(Ghosts::layers(1).through(2)));
    assert!(matches!(mesh.ownership(), Ownership::LeastLoaded));
    let xmin = mesh.model().group("xmin").unwrap().entities[0];
    assert_eq!(mesh.model().boundary(xmin).len(), 4);
    assert_eq!(mesh.get_tag(mesh.tag::<f64>("time").unwrap(), Holder::Mesh), Ok(Some(2.5)));
    assert_eq!(mesh.get_tag(mesh.tag::<f64>("time").unwrap(), xmin), Ok(Some(-1.0)));
    for part in mesh.parts() {
        let cell = Cell::new(0);
        assert_eq!((part.cell_id(cell), part.count(3)), (part.id() as u64, [2, 3, 2][part.id()]));
        assert_eq!(
            part.get_tag(mesh.tag::<f64>("time").unwrap(), Holder::Part(part.id())),
            Ok(Some(part.id() as f64))
        );
        assert_eq!(part.part_set_of(cell).is_some(), part.id() == 1);
        if let Some(set) = part.part_set_of(cell) {
            assert_eq!(part.get_tag(mesh.tag::<f64>("time").unwrap(), set), Ok(Some(7.0)));
        }
    }
    mesh.gather().unwrap().inspect(check_values);
}

fn check_values<T: Topology>(mesh: &Mesh<T>) {
    let (u, material) = (mesh.field::<f64>("u").unwrap(), mesh.field::<i32>("material").unwrap());
    assert_eq!(mesh.layout(u), Ok(Layout::p2().vector(2)));
    assert_eq!(mesh.values(material, 3).unwrap(), [-4, 5, -4]);
    for entity in mesh.entities(0).chain(mesh.entities(1)) {
        assert_eq!(mesh.values_at(u, entity).unwrap(), &mesh.center(entity)[..2]);
    }
    let at = |position| mesh.vertices().find(|&vertex| mesh.position(vertex) == position).unwrap();
    let (origin, tip) = (at([0.0; 3]), at([0.0, -1.0, 0.0]));
    let beam = mesh.find(&[origin, tip]).unwrap();
    assert!(mesh.bounds_nothing(beam) && mesh.is_reversed(beam));
    assert_eq!(mesh.get_tag(mesh.tag::<String>("label").unwrap(), beam), Ok(Some("béam".into())));
    assert_eq!(
        mesh.get_tag(mesh.tag::<Key>("anchor").unwrap(), tip),
        Ok(Some(mesh.key(Cell::new(0))))
    );

    assert_eq!([0, 1, 2].map(|dimension| mesh.matched(dimension).count()), [8, 8, 2]);
    let matched = mesh.matches(origin).next().unwrap();
    assert_eq!(matched.key, mesh.key(at([1.0, 0.0, 0.0])));
    assert_eq!(matched.transform, Transform::translation([1.0, 0.0, 0.0]));

    let [path, all] = ["path", "all"].map(|name| mesh.sets().named(name).unwrap());
    assert_eq!(mesh.members(path), Ok(vec![Cell::new(2).into(), beam, origin.into()]));
    assert_eq!(mesh.sets().nested(all).unwrap(), [path]);
    let walls = mesh.sets().named_on_model("walls").unwrap();
    assert_eq!(mesh.members(walls).unwrap(), mesh.model().group("xmin").unwrap().entities);
}

#[test]
fn a_checkpoint_with_everything_opens_whole() {
    on_ranks(2, 0, |comm| {
        check_row::<Solid>(&io::read_distributed(comm, sample_file("version1.loom")).unwrap());
        check_row::<Reduced<Mixed<U3>>>(
            &io::read_distributed(comm, sample_file("version1.loom")).unwrap(),
        );
    });
}

/// Two hexahedra, one on the other, whose sides match by a quarter turn about z. The lower is a
/// ghost on the upper one's part by a plan.
#[test]
fn a_checkpoint_with_a_rotation_and_planned_ghosts_opens_whole() {
    let mesh: Parts<Solid> =
        io::read_distributed(&Serial as _, sample_file("version1_sector.loom")).unwrap();
    mesh.validate().unwrap();
    assert_eq!(mesh.parts().iter().map(|part| part.count(3)).collect::<Vec<_>>(), [1, 2]);
    let part = &mesh.parts()[0];
    let on_x = part.vertices().find(|&vertex| part.position(vertex) == [1.0, 0.0, 0.0]).unwrap();
    assert_eq!(
        part.matches(on_x).next().unwrap().transform.apply([2.0, 0.0, 3.0]),
        [0.0, 2.0, 3.0]
    );
    assert_eq!([0, 1, 2].map(|dimension| part.matched(dimension).count()), [4, 6, 2]);
}
