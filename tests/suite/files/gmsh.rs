//! Gmsh's files in every version and encoding, sound and damaged.

use std::fs;

use meshloom::ErrorKind;
use meshloom::io::{self, MeshFile};
use meshloom::prelude::*;

use super::*;
use crate::fixtures::{Parts, assert_refused, on_ranks};
use crate::oracle::{assert_intact, assert_same, snapshot};

/// Two tetrahedra, with one triangle of their boundary in a group.
pub(super) const PAIR: &str = "$MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
2
2 7 \"paroi chauffée\"
3 8 \"the  solid\"
$EndPhysicalNames
$Entities
0 0 1 1
1 0 0 0 1 1 0 1 7 0
1 0 0 0 1 1 1 1 8 1 1
$EndEntities
$Nodes
1 5 1 5
3 1 0 5
1
2
3
4
5
0 0 0
1 0 0
0 1 0
0 0 1
1 1 1
$EndNodes
$Elements
2 3 1 3
2 1 2 1
1 1 3 2
3 1 4 2
2 1 2 3 4
3 2 3 4 5
$EndElements
";

/// The same in version 2.2, with these lines for elements.
pub(super) fn pair_v2(elements: &[&str]) -> String {
    let nodes = "5\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 1 1 1";
    let (count, elements) = (elements.len(), elements.join("\n"));
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{nodes}\n$EndNodes\n$Elements\n{count}\n{elements}\n$EndElements\n"
    )
}

#[track_caller]
fn assert_is_pair(bytes: impl AsRef<[u8]>) {
    let (found, expected) = (solid("PAIR.MSH", bytes), solid("pair.msh", PAIR));
    assert_same(&snapshot(&found), &snapshot(&expected));
    assert_eq!(found.model(), expected.model());
    assert_eq!(
        (group_size(&found, "paroi chauffée", 2), group_size(&found, "the  solid", 3)),
        (1, 2)
    );
}

#[test]
fn line_ends_encodings_and_spacing_do_not_matter() {
    resaved(PAIR).iter().for_each(assert_is_pair);
    assert_is_pair(edited(PAIR, "1 1 1\n$EndNodes", "+1.0E+00\t.1e1   1.D0\n$EndNodes"));
}

#[test]
fn node_tags_may_be_anything() {
    for [a, b, c, d, e] in
        [[5, 3, 1, 2, 4], [2, 3, 70, 71, 1_u64 << 60], [0, 1, 2, 3, 4].map(|i| 1_000_000_000 + i)]
    {
        let text = edited(PAIR, "1\n2\n3\n4\n5\n", &format!("{a}\n{b}\n{c}\n{d}\n{e}\n"));
        let elements = format!("1 {a} {c} {b}\n3 1 4 2\n2 {a} {b} {c} {d}\n3 {b} {c} {d} {e}\n");
        assert_is_pair(edited(&text, "1 1 3 2\n3 1 4 2\n2 1 2 3 4\n3 2 3 4 5\n", &elements));
    }
}

#[test]
fn unknown_sections_are_skipped_even_in_binary_files() {
    let section = b"$Mine\n\0\xff$Nodes\n\x01$EndNodes\n$EndMine\n";
    let (head, tail) = PAIR.split_at(PAIR.find("$Nodes").unwrap());
    assert_is_pair(
        [b"$Comments\nfirst\n$EndComments\n", head.as_bytes(), section, tail.as_bytes()].concat(),
    );
    let binary = fs::read(sample_file("box_v41_binary.msh")).unwrap();
    let (head, tail) =
        binary.split_at(binary.windows(6).position(|word| word == b"$Nodes").unwrap());
    assert_same(
        &snapshot(&solid("a.msh", [head, section, tail].concat())),
        &snapshot(&solid("b.msh", &binary)),
    );
}

#[test]
fn binary_files_may_be_big_endian() {
    let ints = |values: &[i32]| values.iter().flat_map(|value| value.to_be_bytes()).collect();
    let node = |(tag, point): (i32, &[f64; 3])| {
        [ints(&[tag]), point.map(f64::to_be_bytes).concat()].concat()
    };
    let pieces: [Vec<u8>; 7] = [
        "$MeshFormat\n2.2 1 8\n".into(),
        ints(&[1]),
        "\n$EndMeshFormat\n$Nodes\n4\n".into(),
        (1..).zip(Shape::Tetrahedron.reference_points()).flat_map(node).collect(),
        "\n$EndNodes\n$Elements\n1\n".into(),
        ints(&[4, 1, 2, 1, 5, 6, 1, 2, 3, 4]),
        "\n$EndElements\n".into(),
    ];
    let mesh = solid("a.msh", pieces.concat());
    assert_eq!(&*mesh.positions(Cell::new(0)), Shape::Tetrahedron.reference_points());
    assert_eq!(mesh.classification(Cell::new(0)), ModelEntity::new(3, 6));
}

#[test]
fn versions_1_and_4_0_are_read() {
    let nodes = "1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 1 1 1\n";
    let head = edited(&PAIR[..PAIR.find("$Nodes").unwrap()], "4.1", "4");
    let elements = "2 3\n1 2 2 1\n1 1 3 2\n1 3 4 2\n2 1 2 3 4\n3 2 3 4 5\n";
    assert_is_pair(format!(
        "{head}$Nodes\n1 5\n1 3 0 5\n{nodes}$EndNodes\n$Elements\n{elements}$EndElements\n"
    ));
    let elements = "3\n1 2 7 1 3 1 3 2\n2 4 8 1 4 1 2 3 4\n3 4 8 1 4 2 3 4 5\n";
    let first = format!("$NOD\n5\n{nodes}$ENDNOD\n$ELM\n{elements}$ENDELM\n");
    let second = pair_v2(&["1 2 2 7 1 1 3 2", "2 4 2 8 1 1 2 3 4", "3 4 2 8 1 2 3 4 5"]);
    let [first, second] = [first, second].map(|text| solid("a.msh", text));
    assert_same(&snapshot(&first), &snapshot(&second));
    assert_eq!(first.model(), second.model());
}

#[test]
#[ignore = "needs MESHLOOM_PUBLIC"]
fn the_corpus_has_one_mesh_in_text_and_binary_4_0() {
    let [text, binary] = ["ascii", "binary"]
        .map(|own| io::read::<Solid>(public(&format!("gmsh/petsc/gmsh-3d-{own}.msh4"))).unwrap());
    let facts = |mesh: &Mesh<Solid>| {
        [mesh.count(3), group_size(mesh, "boundary", 2), mesh.matched(2).count()]
    };
    assert_eq!((facts(&text), facts(&text)[..2].to_vec()), (facts(&binary), vec![364, 160]));
    assert!((binary.cells().map(|cell| binary.measure(cell)).sum::<f64>() - 1.0).abs() < 1e-12);
}

#[test]
fn unused_nodes_and_construction_points_are_dropped() {
    let text = edited(PAIR, "1 5 1 5\n", "2 7 1 7\n");
    let text = edited(&text, "$EndNodes", "1 9 1 2\n6\n7\n5 5 5 0.5\n6 6 6 0.6\n$EndNodes");
    assert_is_pair(&text);
    let text = edited(&text, "2 3 1 3\n", "3 4 1 4\n0 1 15 1\n4 7\n");
    assert_is_pair(&text);
    // A point that the user put in a group is kept, and its id is its position in the file.
    let mesh = solid("a.msh", edited(&text, "0 0 1 1\n1 0", "1 0 1 1\n1 6 6 6 1 9\n1 0"));
    assert_eq!(
        mesh.vertices().map(|vertex| mesh.vertex_id(vertex)).collect::<Vec<_>>(),
        [0, 1, 2, 3, 4, 6]
    );
}

#[test]
fn every_flavour_of_the_cube_is_the_same_mesh() {
    let geometry = |name: &str| {
        let mesh: Mesh<Solid> = io::read(example(name)).unwrap();
        assert_eq!(
            (group_size(&mesh, "outer wall", 2), group_size(&mesh, "domain", 3)),
            (1194, 3442),
            "{name}"
        );
        let place = |e: Entity| mesh.center(e).map(|x| (x * 1e9 + 0.123).round() as i64);
        let entities = (0..4).flat_map(|dimension| mesh.entities(dimension));
        let mut all: Vec<_> =
            entities.map(|e| (place(e), e.kind(), mesh.classification(e).dimension)).collect();
        all.sort_unstable();
        all
    };
    let cube = geometry("cube.msh");
    for flavour in [
        "binary",
        "v22",
        "v22_binary",
        "v22_two_groups",
        "save_all",
        "late_tags",
        "order2",
        "4_parts",
    ] {
        assert!(geometry(&format!("cube_{flavour}.msh")) == cube, "{flavour}");
    }
}

#[test]
fn without_groups_or_boundary_elements_the_boundary_is_derived() {
    let mesh = solid("a.msh", pair_v2(&["1 4 0 1 2 3 4", "2 4 0 2 3 4 5"]));
    let on_surface = mesh.entities(2).filter(|&face| mesh.classification(face).dimension == 2);
    assert_eq!((on_surface.count(), mesh.count(2), mesh.model().groups().len()), (6, 7, 0));
}

#[test]
fn a_cell_in_two_groups_is_one_cell_in_both() {
    let mesh: Mesh<Solid> = io::read(example("cube_v22_two_groups.msh")).unwrap();
    assert_eq!((mesh.count(3), group_size(&mesh, "steel", 3)), (3442, 3442));
    // Converters repeat cells far apart, and give all one model entity or none.
    for entity in [0, 1] {
        let lines = [
            format!("1 4 2 5 {entity} 1 2 3 4"),
            format!("2 4 2 5 {entity} 2 3 4 5"),
            format!("3 4 2 6 {entity} 1 2 3 4"),
        ];
        let mesh = solid("a.msh", pair_v2(&lines.each_ref().map(String::as_str)));
        let groups = mesh.model().groups().iter().map(|group| {
            let cells =
                mesh.cells().filter(|&cell| group.entities.contains(&mesh.classification(cell)));
            (group.tag, cells.map(Cell::index).collect::<Vec<_>>())
        });
        assert_eq!(groups.collect::<Vec<_>>(), [(5, vec![0, 1]), (6, vec![0])]);
    }
}

#[test]
fn a_sound_file_brings_no_notice() {
    assert!(MeshFile::open(example("cube_order2.msh")).unwrap().notices().is_empty());
    let file = MeshFile::open(example("sphere_shell.msh")).unwrap();
    assert_eq!(
        (file.dimension(), file.space_dimension(), file.shapes()),
        (2, 3, &[Shape::Triangle][..])
    );
    assert!(file.notices().is_empty());
    assert_refused(file.build::<Solid>(), "sphere_shell.msh: its cells have dimension 2, not 3");
}

#[test]
fn partitions_and_data_are_kept_on_any_ranks() {
    for (name, ranks) in [
        ("box_v22.msh", 1),
        ("box_v22_binary.msh", 2),
        ("box_v41.msh", 3),
        ("box_v41_binary.msh", 5),
    ] {
        let whole: Mesh<Solid> = io::read(sample_file(name)).unwrap();
        assert_positions(&whole);
        let height = whole.field::<f64>("mid height").unwrap();
        whole.cells().for_each(|cell| {
            assert_eq!(whole.values_at(height, cell).unwrap(), [whole.center(cell)[2]])
        });
        let sizes = on_ranks(ranks, 1, |comm| {
            let mesh: Parts<Solid> = io::read_distributed(comm, sample_file(name)).unwrap();
            assert_intact(&mesh, &snapshot(&whole));
            let has_origin =
                |part: &Part<Solid>| part.vertices().any(|v| part.position(v) == [0.0; 3]);
            mesh.parts().iter().map(|part| (part.count(3), has_origin(part))).collect::<Vec<_>>()
        });
        assert_eq!(sizes.concat(), [(12, true), (12, false)], "{name}");
    }
}

#[test]
fn a_file_may_have_65536_more_parts_than_cells() {
    let open = |part: u32| {
        let last = format!("2 4 4 0 1 1 {part} 2 3 4 5");
        open_bytes("a.msh", pair_v2(&["1 4 4 0 1 1 1 1 2 3 4", &last]))
    };
    assert_eq!(open(65_538).unwrap().part_count(), 65_538);
    assert_refused(open(65_539), "too many for 2 cells");
}

#[test]
fn views_become_fields_and_tags() {
    let view = |section: &str, name: &str, step: u8, rows: &[&str]| {
        let (count, rows) = (rows.len(), rows.join("\n"));
        format!("${section}\n1\n\"{name}\"\n1\n0.0\n3\n{step}\n1\n{count}\n{rows}\n$End{section}\n")
    };
    let views = [
        view("NodeData", "u", 0, &["1 -1", "2 -2"]),
        view("NodeData", "u", 1, &["5 50", "2 20"]),
        // The next partition starts again at the first step.
        view("NodeData", "u", 0, &["4 -4"]),
        view("NodeData", "u", 1, &["3 30"]),
        view("ElementData", "u", 0, &["3 0.3", "1 0.1", "2 0.2"]),
        view("ElementNodeData", "w", 0, &["2 4 1 2 3 4", "3 4 5 6 7 8"]),
    ];
    let file = open_bytes("a.msh", PAIR.to_owned() + &views.concat()).unwrap();
    let notices = file.notices().join("\n");
    assert!(
        ["the last is kept", "\"u_cells\"", "0 there"].iter().all(|words| notices.contains(words)),
        "{notices}"
    );
    let mesh: Mesh<Solid> = file.build().unwrap();
    let values =
        |name, dimension| mesh.values(mesh.field::<f64>(name).unwrap(), dimension).unwrap();
    assert_eq!(values("u", 0), [0.0, 20.0, 30.0, 0.0, 50.0]);
    assert_eq!(values("u_cells", 3), [0.2, 0.3]);
    assert_eq!(values("w", 3), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0]);
    let face = mesh.find(&[0, 1, 2].map(Vertex::new)).unwrap();
    assert_eq!(mesh.get_tag(mesh.tag::<f64>("u_faces").unwrap(), face), Ok(Some(0.1)));
}

#[test]
fn damage_is_named_with_its_line() {
    for (old, new, cause) in [
        ("3 1 0 5", "3 1 0 1000000000000000000", "line 16: a count of 1000000000000000000"),
        ("1 5 1 5", "1 1000000000000000000 1 5", "line 15: a count of"),
        ("3 1 4 2", "3 1 4 1000000000000000000", "line 32: a count of"),
        ("0 1 0\n", "0 nan 0\n", "line 24: the point [0.0, NaN, 0.0] is not finite"),
        ("0 1 0\n", "0 1e999 0\n", "line 24: the point [0.0, inf, 0.0]"),
        ("0 1 0\n", "0 0,5 0\n", "line 24: expected a number but found \"0,5\""),
        ("3 2 3 4 5", "3 2 3 4 6", "line 34: node 6 does not exist"),
        ("3 2 3 4 5", "3 2 3 4 2", "line 34: element 3 has the same node as two corners"),
        ("4\n5\n", "4\n4\n", "line 26: node 4 is defined twice"),
        ("2 3 1 3", "2 4 1 3", "announces 4 elements but holds 3"),
        ("3 2 3 4 5\n$EndElements\n", "3 2 3", "the file is cut short"),
    ] {
        let error = open_bytes("bad.msh", edited(PAIR, old, new)).unwrap_err();
        assert!(
            error.to_string().contains("bad.msh: line ") && error.kind() == ErrorKind::Format,
            "{error}"
        );
        assert_refused(Err::<(), _>(error), cause);
    }
    let binary = fs::read(example("cube_binary.msh")).unwrap();
    assert_refused(open_bytes("cut.msh", &binary[..binary.len() - 100]), "cut.msh: byte ");
    assert_refused(open_bytes("empty.msh", ""), "not a Gmsh mesh");
    let complete = PAIR.trim_end().len();
    (0..complete).for_each(|end| {
        assert!(MeshFile::from_bytes("msh", &PAIR.as_bytes()[..end]).is_err(), "{end}")
    });
}

#[test]
fn what_is_not_supported_is_named_with_a_remedy() {
    assert_refused(
        open_bytes("a.msh", edited(PAIR, "4.1 0 8", "3 0 8")),
        "version 3.0 is not supported; convert it",
    );
    assert_refused(open_bytes("a.msh", edited(PAIR, "3 1 4 2", "3 1 35 2")), "polyhedra");
}

#[test]
fn every_rank_gets_the_error() {
    let scratch = Scratch::new();
    let bad = scratch.file("bad.msh", edited(PAIR, "3 2 3 4 5", "3 2 3 4 6"));
    on_ranks(3, 0, |comm| {
        assert_refused(io::read_distributed::<Solid, _>(comm, &bad), "node 6 does not exist");
        assert_refused(
            io::read_distributed::<Solid, _>(comm, scratch.path("absent.msh")),
            "absent.msh: cannot read",
        );
        assert_refused(
            io::read_distributed::<Full<Simplex<U3>>, _>(comm, example("mixed.msh")),
            "hexahedron",
        );
    });
}
