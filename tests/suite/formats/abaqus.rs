use super::*;

/// A unit cube, and a copy that is moved and then turned.
const ASSEMBLY: &str = r#"*Heading
 Two bricks, with a comma
** A comment
*Part, name=Brick
*Node
1, 0., 0., 0.
2, 1.
3, 1., 1.
4, , 1., 0.
5, 0., 0., 1.
6, 1., 0., 1.
7, 1., 1., 1.D0
80, 0., 1., 1.
*Element, type=C3D8R,
  elset=All
10, 1, 2, 3, 4,
5, 6, 7, 80
*Nset, nset=Low, generate
1, 4
*End Part
*Part, name=Spare
*End Part
*Assembly, name=Assembly
*Instance, name=A, part=brick
*End Instance
*Instance, name=B, part=Brick
2., 0., 0.
0., 0., 0., 0., 0., 1., 90.
*End Instance
*Node
1, 9., 9., 9.
*Element, type=SpringA
1, A.1, B.1
*Elset, elset=_Top_S2, internal, instance=B
10,
*Elset, elset="Both, together"
A.all, B.10
*Surface, type=ELEMENT, name=Top
_Top_S2, S2
*Surface, name=Skin
A.All,
*Nset, nset=Tips
A.80, B.Low
*End Assembly
*Step
*Node Output
U
*End Step
"#;

#[test]
fn instances_are_placed_with_their_sets_and_surfaces() {
    let mesh: Mesh<Solid> = parse("a.inp", ASSEMBLY);
    let centre = |name| {
        mesh.center(
            mesh.classified_on(name, mesh.model().group(name).unwrap().dimension)
                .unwrap()
                .next()
                .unwrap(),
        )
    };
    let close = |a: [f64; 3], b: [f64; 3]| (0..3).all(|i| (a[i] - b[i]).abs() < 1e-14);
    assert!(close(centre("A.All"), [0.5; 3]) && close(centre("B.All"), [-0.5, 2.5, 0.5]));
    assert!(close(centre("Top"), [-0.5, 2.5, 1.0]));
    assert_eq!([named(&mesh, "Both, together"), named(&mesh, "Skin")], [(2, 2.0), (6, 6.0)]);
    assert!(mesh.model().group("_Top_S2").is_err());
    assert_eq!([set_size(&mesh, "B.Low"), set_size(&mesh, "Tips"), mesh.count(0)], [4, 5, 16]);
    let notices = notices("a.inp", ASSEMBLY);
    assert!(
        notices.contains("SpringA") && notices.contains("\"Spare\" has no instance"),
        "{notices}"
    );
}

/// The corners of each side are those in the manual's pages on elements.
#[test]
fn sides_are_numbered_as_in_the_manual() {
    for (name, shape, sides) in [
        ("C3D4", Shape::Tetrahedron, &["123", "142", "243", "341"][..]),
        ("C3D5", Shape::Pyramid, &["1234", "152", "253", "354", "451"]),
        ("C3D6", Shape::Prism, &["123", "465", "1452", "2563", "3641"]),
        ("DC3D8", Shape::Hexahedron, &["1234", "5876", "1562", "2673", "3784", "4851"]),
        ("CPS3", Shape::Triangle, &["12", "23", "31"]),
        ("CAX4R", Shape::Quadrilateral, &["12", "23", "34", "41"]),
    ] {
        let mut text = String::from("*NODE\n");
        for (node, [x, y, z]) in (1..).zip(shape.reference_points()) {
            text += &format!("{node}, {x}, {y}, {z}\n");
        }
        text += &format!(
            "*ELEMENT, TYPE={name}\n1{}\n",
            &",1,2,3,4,5,6,7,8"[..2 * shape.corner_count()]
        );
        text.extend((1..=sides.len()).map(|side| format!("*SURFACE, NAME={side}\n1, S{side}\n")));
        match shape.dimension() {
            2 => assert_sides(&parse::<Plane>("a.inp", text), sides),
            _ => assert_sides(&parse::<Solid>("a.inp", text), sides),
        }
    }
}

#[test]
fn nodes_follow_their_system_and_collapsed_bricks_are_wedges() {
    let text = "*SYSTEM\n5,0,0, 5,1,0\n*NODE, SYSTEM=C\n1,0\n2,1,0\n3,1,90\n*SYSTEM\n*NODE\n4,5,0,1\n5,5,1,1\n6,4,0,1
        *ELEMENT,TYPE=C3D8\n1, 1,2,3,3,4,5,6,6\n*SURFACE,NAME=s\n1,S1\n1,S5";
    let mesh: Mesh<Solid> = parse("a.inp", text);
    let cell = mesh.cells().next().unwrap();
    assert!(mesh.shape(cell) == Shape::Prism && (mesh.measure(cell) - 0.5).abs() < 1e-14);
    assert_eq!(named(&mesh, "s"), (1, 0.5));
}

#[test]
fn the_middle_node_of_a_beam_is_its_second() {
    let text = "*NODE\n1,0\n2,1,1\n3,2\n*ELEMENT,TYPE=B22\n1,1,2,3";
    let mesh: Mesh<Full<Simplex<U1>, Space<U3>>> = parse("a.inp", text);
    assert_eq!(mesh.measure(mesh.cells().next().unwrap()), 2.0);
    assert!(mesh.curved_basis().is_some());
}

#[test]
fn includes_are_followed_unless_missing_or_circular() {
    let folder = Scratch::new();
    fs::create_dir(folder.path("in")).unwrap();
    let main = folder
        .file("a.inp", "*NODE\n1,0,0\n*INCLUDE, INPUT=in\\b.inp\n*ELEMENT,TYPE=CPS3,INPUT=cells");
    folder.file("in/b.inp", "2,4,0\n*include,input=\"c d.inp\"");
    folder.file("cells", "1,1,2,3");
    assert_refused(
        MeshFile::open(&main),
        "b.inp: line 2: the included file \"c d.inp\" is missing",
    );
    folder.file("in/c d.inp", "*INCLUDE,INPUT=in/../a.inp");
    assert_refused(MeshFile::open(&main), "circular");
    folder.file("in/c d.inp", "3,0,1");
    let mesh: Mesh<Plane> = read(&main);
    assert_eq!(mesh.measure(mesh.cells().next().unwrap()), 2.0);
}

#[test]
fn bad_files_are_refused_with_their_cause() {
    let edits = [
        ["C3D8R", "U1", "type U1 are not supported"],
        ["5, 6, 7, 80", "5, 6, 7", "element 10 lacks 1 of its nodes"],
        ["5, 6, 7, 80", "5, 6, 7, 80, 1", "line 17: the element has more than 8"],
        ["5, 6, 7, 80", "5, 6, 7, 8", "A: node 8 of element 10 does not exist"],
        ["2, 1.", "2, 1 0", "line 7: expected a finite number"],
        ["\n1, 4", "\n1, 999999999", "expand past the limit"],
        ["part=brick", "part=Stone", "no part \"Stone\""],
        ["A.all", "C.all", "no set \"C.all\""],
        ["S2, S2", "S2, S7", "a hexahedron has no side S7"],
        ["*Step", "*Ngen", "*NGEN is not supported"],
    ];
    assert_edits_refused("a.inp", ASSEMBLY, &edits);
}

#[test]
fn no_damage_causes_a_panic() {
    assert_survives_damage("inp", ASSEMBLY.as_bytes());
}
