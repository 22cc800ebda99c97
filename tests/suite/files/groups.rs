//! Groups, labels and the data of sides, through every format that is written.

use std::collections::BTreeMap;

use meshloom::io::{self, ReadOptions, WriteOptions};
use meshloom::prelude::*;
use meshloom::{Ghost, Holder};

use super::gmsh::{PAIR, pair_v2};
use super::vtk::{array, grid};
use super::*;
use crate::fixtures::{Parts, assert_refused, distribute, non_manifold, on_ranks};

/// The class of each entity, by the positions of its corners.
fn classes<T: Topology>(mesh: &Mesh<T>) -> BTreeMap<(Kind, Vec<[u64; 3]>), ModelEntity> {
    let entry = |entity: Entity| {
        let mut corners: Vec<_> =
            mesh.positions(entity).iter().map(|p| p.map(f64::to_bits)).collect();
        corners.sort_unstable();
        ((entity.kind(), corners), mesh.classification(entity))
    };
    (0..=T::DIMENSION).flat_map(|dimension| mesh.entities(dimension)).map(entry).collect()
}

fn vtk_keeps_the_model<T: Topology>(ranks: usize) {
    // Reading gives the rim of a fin and the foot of a beam their own classes, in any format.
    let scratch = Scratch::new();
    io::write(&non_manifold::<T>(), scratch.path("a.msh")).unwrap();
    let mut whole: Mesh<T> = io::read(scratch.path("a.msh")).unwrap();
    let members: Vec<_> = whole.model().all().to_vec();
    for (member, tag) in members.into_iter().zip(-1..).step_by(2) {
        let name = format!("<é & {tag}>");
        whole.edit_model(|model| model.add_group(&name, member.dimension, tag, &[member])).unwrap();
    }
    let (plain, boundary) = (WriteOptions::default(), WriteOptions::default().boundary());
    let files =
        [("a.vtu", &plain), ("b.pvtu", &plain), ("c.vtu", &boundary), ("d.pvtu", &boundary)];
    on_ranks(ranks, 0, |comm| {
        let mut mesh = distribute(comm, &whole, 5, 1);
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
        for (name, options) in files {
            assert_eq!(io::write_distributed_with(&mesh, scratch.path(name), options), Ok(vec![]));
        }
    });
    for (name, _) in files {
        let file = MeshFile::open(scratch.path(name)).unwrap();
        assert!(file.notices().is_empty(), "{file:?}");
        let found: Mesh<T> = file.build().unwrap();
        found.validate().unwrap();
        assert_eq!((found.field_names().count(), found.tag_names().count()), (0, 0), "{name}");
        assert_eq!(found.model().groups(), whole.model().groups(), "{name}");
        let (found, expected) = (classes(&found), classes(&whole));
        found
            .keys()
            .chain(expected.keys())
            .for_each(|key| assert_eq!(found.get(key), expected.get(key), "{name}"));
    }
}

#[test]
fn vtk_files_keep_classes_and_groups() {
    vtk_keeps_the_model::<Solid>(2);
    vtk_keeps_the_model::<Reduced<Mixed<U3>>>(1);
    vtk_keeps_the_model::<Plane>(3);
}

/// Two tetrahedra and two of their faces, with these arrays on all four.
fn with_faces(data: &str) -> String {
    grid(
        "0 0 0 1 0 0 0 1 0 0 0 1 1 1 1",
        ["0 1 2 3 1 2 3 4 0 2 1 0 1 3", "4 8 11 14", "10 10 5 5"],
        data,
    )
}

#[test]
fn labels_and_the_data_of_sides_come_back_in_their_own_types() {
    let data = [array("Int16", "id", "1 7 0 -3"), array("Float64", "flux", "0.5 1.5 nan 2.5")];
    let (scratch, mesh) = (Scratch::new(), solid("a.vtu", with_faces(&data.concat())));
    let mut parts: Parts<Solid> = Distributed::new(&Serial as _, mesh).unwrap();
    parts.partition(Rib, 2).unwrap();
    for name in ["a.vtu", "b.pvtu", "c.msh", "d.loom"] {
        let notices =
            io::write_distributed_with(&parts, scratch.path(name), &WriteOptions::default());
        assert_eq!(notices, Ok(vec![]), "{name}");
        // Once more, since a label must still be known as one.
        io::write(&io::read::<Solid>(scratch.path(name)).unwrap(), scratch.path("again.vtu"))
            .unwrap();
        let found: Mesh<Solid> = io::read(scratch.path("again.vtu")).unwrap();
        let [id, flux] = ["id", "flux"].map(|name| found.field::<f64>(name).unwrap());
        assert_eq!([id, flux].map(|field| found.is_label(field).unwrap()), [true, false], "{name}");
        assert_eq!(
            [id, flux].map(|field| found.values(field, 3).unwrap()),
            [[1.0, 7.0], [0.5, 1.5]]
        );
        let faces =
            [[0, 1, 2], [0, 1, 3], [0, 2, 3]].map(|own| found.find(&own.map(Vertex::new)).unwrap());
        let (id, flux) =
            (found.tag::<i16>("id_faces").unwrap(), found.tag::<f64>("flux_faces").unwrap());
        assert_eq!(faces.map(|face| found.get_tag(id, face).unwrap()), [Some(0), Some(-3), None]);
        assert_eq!(faces.map(|face| found.get_tag(flux, face).unwrap()), [None, Some(2.5), None]);
        assert!(
            fs::read_to_string(scratch.path("again.vtu")).unwrap().contains(r#""Int16" Name="id""#)
        );
    }
}

#[test]
fn a_label_that_outgrows_its_integers_is_written_as_reals() {
    let (scratch, mut mesh) =
        (Scratch::new(), solid("a.vtu", with_faces(&array("UInt8", "id", "1 7 0 0"))));
    let id = mesh.field::<f64>("id").unwrap();
    mesh.values_mut(id, 3).unwrap()[1] = 256.5;
    let mut parts: Parts<Solid> = Distributed::new(&Serial as _, mesh).unwrap();
    parts.partition(Rib, 2).unwrap();
    for name in ["a.pvtu", "b.msh"] {
        io::write_distributed(&parts, scratch.path(name)).unwrap();
        let found: Mesh<Solid> = io::read(scratch.path(name)).unwrap();
        let id = found.field::<f64>("id").unwrap();
        assert_eq!(
            (found.values(id, 3).unwrap(), found.is_label(id)),
            (&[1.0, 256.5][..], Ok(true))
        );
    }
}

#[test]
fn groups_are_made_from_an_array() {
    let scratch = Scratch::new();
    let path = scratch.file(
        "a.vtu",
        with_faces(&(array("Int32", "id", "1 7 7 -3") + &array("Float64", "x", "1 2 3 3.5"))),
    );
    let open = |name| MeshFile::open_with(&path, &ReadOptions::default().groups_from(name));
    let mesh: Mesh<Solid> = open("id").unwrap().build().unwrap();
    mesh.validate().unwrap();
    let groups = mesh.model().groups().iter().map(|own| (own.dimension, own.tag, &*own.name));
    assert_eq!(
        groups.collect::<Vec<_>>(),
        [(2, 1, "id_faces_-3"), (2, 7, "id_faces_7"), (3, 1, "id_1"), (3, 7, "id_7")]
    );
    let vertices = |name| {
        mesh.group_vertices(name).unwrap().into_iter().map(Vertex::index).collect::<Vec<_>>()
    };
    assert_eq!(
        ["id_faces_-3", "id_faces_7", "id_7"].map(vertices),
        [&[0, 1, 3][..], &[0, 1, 2], &[1, 2, 3, 4]]
    );
    assert_refused(open("x"), "holds 3.5, and only integers name groups");
    assert_refused(open("y"), "there is no array \"y\" on cells or sides");
}

#[test]
fn field_data_stays_with_the_mesh() {
    let text =
        r#"<Array type="String" Name="by" NumberOfTuples="1" format="ascii">-61 -87 0</Array>"#;
    let data =
        [&array("Float64", "TimeValue", "0.25"), &array("Int32", "cycle", "4 5"), text].concat();
    let file = edited(&with_faces(""), "<Piece ", &format!("<FieldData>{data}</FieldData><Piece "));
    let (scratch, mesh) = (Scratch::new(), solid("a.vtu", file));
    for name in ["a.vtu", "b.pvtu"] {
        assert_eq!(io::write_with(&mesh, scratch.path(name), &WriteOptions::default()), Ok(vec![]));
        let found: Mesh<Solid> = io::read(scratch.path(name)).unwrap();
        assert_eq!(found.get_tag(found.tag("TimeValue").unwrap(), Holder::Mesh), Ok(Some(0.25)));
        assert_eq!(found.get_tag(found.tag("cycle").unwrap(), Holder::Mesh), Ok(Some([4, 5])));
        assert_eq!(found.get_tag(found.tag("by").unwrap(), Holder::Mesh), Ok(Some("é".to_owned())));
    }
    let notices = io::write_with(&mesh, scratch.path("a.msh"), &WriteOptions::default()).unwrap();
    assert!(notices[0].contains("\"TimeValue\", \"cycle\", \"by\""), "{notices:?}");
}

#[test]
fn what_a_format_cannot_hold_is_named() {
    let (scratch, mut mesh) = (Scratch::new(), solid("a.msh", PAIR));
    mesh.add_field::<f64>("flux", Layout::new([0, 0, 1, 0])).unwrap();
    mesh.add_field::<f64>("u", Layout::p2()).unwrap();
    mesh.add_dense_tag::<i64>("huge", 3, (1 << 53) + 1).unwrap();
    mesh.add_set("probes", meshloom::sets::Order::Unordered).unwrap();
    mesh.curve(Basis::lagrange(2), |_, _, point| point).unwrap();
    let notices =
        |name, options| io::write_with(&mesh, scratch.path(name), &options).unwrap().join("\n");
    let all = ["\"flux\"", "\"probes\"", "\"u\"", "curves", "--high-order", "2^53"];
    let found = |notices: String| all.map(|words| notices.contains(words));
    assert_eq!(found(notices("a.msh", WriteOptions::default())), [true; 6]);
    assert_eq!(
        found(notices("a.vtu", WriteOptions::default().high_order())),
        [true, true, false, false, false, false]
    );
    assert_eq!(notices("a.loom", WriteOptions::default()), "");
}

#[test]
fn an_element_on_two_entities_is_in_the_groups_of_both() {
    let text = edited(PAIR, "2\n2 7", "3\n2 9 \"other\" more words\n2 7");
    let text = edited(&text, "0 0 1 1\n", "0 0 2 1\n2 0 0 0 1 1 0 1 9 0\n");
    let text = edited(
        &text,
        "2 3 1 3\n2 1 2 1\n",
        "3 6 1 6\n2 2 2 2\n5 1 2 3\n6 1 2 4\n2 1 2 2\n4 1 3 4\n",
    );
    let mesh = solid("a.msh", text);
    let vertices = |name| {
        mesh.group_vertices(name).unwrap().into_iter().map(Vertex::index).collect::<Vec<_>>()
    };
    assert_eq!(["other", "paroi chauffée"].map(|name| group_size(&mesh, name, 2)), [2, 2]);
    assert_eq!(["other", "paroi chauffée"].map(vertices), [[0, 1, 2, 3]; 2]);
}

#[test]
fn a_side_that_the_file_does_not_list_joins_no_group() {
    // The first node lies inside the surface of the group, which has only one of its three faces.
    let text = edited(PAIR, "1 5 1 5\n3 1 0 5\n1\n", "2 5 1 5\n2 1 0 1\n1\n0 0 0\n3 1 0 4\n");
    let mesh = solid("a.msh", edited(&text, "5\n0 0 0\n", "5\n"));
    assert_eq!(group_size(&mesh, "paroi chauffée", 2), 1);
}

#[test]
fn a_fourth_tag_that_the_third_does_not_announce_is_no_partition() {
    let file = open_bytes("a.msh", pair_v2(&["1 4 4 1 1 0 16 1 2 3 4", "2 4 4 1 1 0 18 2 3 4 5"]));
    assert_eq!(file.unwrap().part_count(), 1);
}

#[test]
#[ignore = "needs MESHLOOM_PUBLIC"]
fn the_corpus_has_groups_of_their_true_sizes() {
    let block: Mesh<Solid> = io::read(public("gmsh/libmesh/block.msh")).unwrap();
    let groups = [("PlateA", 2), ("Base_YMin_0", 3), ("BoundaryXMin", 3), ("BoundaryZMax", 7)];
    let sizes = |name| group_size(&block, name, 2);
    assert_eq!(groups.map(|own| (own.0, sizes(own.0))), groups);
    assert_eq!(MeshFile::open(public("gmsh/fluidity/prectangle_0.msh")).unwrap().part_count(), 1);
    // The numbers are those of the lines that each file lists.
    for (name, parts, lines) in [("_1", 1, 9), ("_2", 1, 11), ("", 2, 20)] {
        let file =
            MeshFile::open(public(&format!("gmsh/dealii/unit-square-colored{name}.msh"))).unwrap();
        assert_eq!(file.notices().iter().any(|own| own.contains("only partition")), parts == 1);
        let mesh: Mesh<Plane> = file.build().unwrap();
        let groups = || mesh.model().groups().iter().filter(|own| own.dimension == 1);
        let is_grouped =
            |&edge: &Entity| groups().any(|own| own.entities.contains(&mesh.classification(edge)));
        assert_eq!(mesh.entities(1).filter(is_grouped).count(), lines, "{name}");
    }
}
