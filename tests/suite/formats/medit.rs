use super::*;

/// Two tetrahedra, with a vertex that neither has.
const MESH: &str = "MeshVersionFormatted 2
# A comment with Vertices in it
Dimension
3
Vertices 6
0 0 0 7
9 9 9 0
1 0 0 0
0 1 0 0 # another
0 0 1 -4
0 0 -2 0
Triangles 3
1 3 5 2
1 4 5 2
1 3 4 0
Normals 1
0 0 1
Edges 2
1 5 0
1 6 8
Tetrahedra 2
1 3 4 5 1
1 4 3 6 -3
Corners 2 1 2
RequiredVertices 2 1 6
Ridges 1 2
RequiredTriangles 1 2
End
";

const SOLUTION: &str = "MeshVersionFormatted 2 Dimension 3
SolAtVertices 6 2 1 3
10 1 2 3 4 5 6
11 0 0 0 0 0 0
12 0 0 0 0 0 0
13 0 0 0 0 0 0
14 0 0 0 0 0 0
15 6 5 4 3 2 1
SolAtTetrahedra 2 1 1 0.5 0.25
End";

fn assert_sample(mesh: &Mesh<Solid>) {
    let groups = groups(mesh);
    assert_eq!([groups[&(3, 1)], groups[&(3, -3)]], [(1, 0.166666667), (1, 0.333333333)]);
    assert_eq!([groups[&(2, 2)], groups[&(2, 0)]], [(2, 1.0), (1, 0.5)]);
    assert_eq!([groups[&(1, 0)], groups[&(1, 8)], groups[&(0, 7)]], [(1, 1.0), (1, 2.0), (1, 0.0)]);
    assert_eq!([named(mesh, "Corners").0, named(mesh, "RequiredVertices").0], [1, 2]);
    assert_eq!([named(mesh, "Ridges"), named(mesh, "RequiredTriangles")], [(1, 2.0), (1, 0.5)]);
    let (tag, top) = (mesh.tag::<i32>("reference").unwrap(), mesh.vertices().nth(3).unwrap());
    assert_eq!(mesh.get_tag(tag, top), Ok(Some(-4)));
}

#[test]
fn references_and_marks_are_groups() {
    let mesh: Mesh<Solid> = parse("a.mesh", MESH);
    assert_sample(&mesh);
    assert!(notices("a.mesh", MESH).contains("Normals"));
}

#[test]
fn quadratic_and_collapsed_elements_are_read() {
    let text =
        "MeshVersionFormatted 2 Dimension 2 TrianglesP2 1 1 2 3 4 5 6 1 Quadrilaterals 1 2 7 3 3 2
        RequiredQuadrilaterals 1 1 Vertices 7 0 0 0 2 0 0 0 2 0 1 -1 0 1 1 0 0 1 0 2 2 0";
    let mesh: Mesh<Plane> = parse("a.mesh", text);
    let middle =
        mesh.cell_maps().of(mesh.cells().next().unwrap()).unwrap().position([0.5, 0.0, 0.0]);
    assert_eq!((middle, named(&mesh, "RequiredQuadrilaterals")), ([1.0, -1.0, 0.0], (1, 2.0)));
}

#[test]
fn marks_are_written_again() {
    let (folder, mesh) = (Scratch::new(), parse::<Solid>("a.mesh", MESH));
    for path in ["b.mesh", "b.meshb"].map(|name| folder.path(name)) {
        io::write(&mesh, &path).unwrap();
        assert_sample(&read(&path));
    }
    assert!(!folder.path("b.sol").exists());
}

#[test]
fn every_shape_keeps_its_groups_and_fields() {
    let (folder, mut mesh) = (Scratch::new(), example::<Solid>("mixed.msh"));
    add_fields(&mut mesh);
    for [name, solution] in [["a.mesh", "a.sol"], ["b.meshb", "b.solb"]] {
        io::write(&mesh, folder.path(name)).unwrap();
        let copy: Mesh<Solid> = read(folder.path(solution));
        assert_eq!(groups(&copy), groups(&mesh));
        assert_fields(&copy, ["sol", "sol_cells"]);
    }
    let plane = example::<Plane>("quads.msh");
    io::write(&plane, folder.path("c.mesh")).unwrap();
    assert!(fs::read_to_string(folder.path("c.mesh")).unwrap().contains("Dimension 2\n"));
    assert_eq!(groups(&read::<Plane>(folder.path("c.mesh"))), groups(&plane));
}

/// One triangle, after a section that we do not know.
fn binary(version: i32, big_endian: bool) -> Vec<u8> {
    let number = |bytes: &[u8]| -> Vec<u8> {
        if big_endian { bytes.iter().rev().copied().collect() } else { bytes.into() }
    };
    let sized = |value: i64, wide: bool| number(&value.to_le_bytes()[..if wide { 8 } else { 4 }]);
    let integer = |value| sized(value, version == 4);
    let real = |x: f64| match version {
        1 => number(&(x as f32).to_le_bytes()),
        _ => number(&x.to_le_bytes()),
    };
    let vertex = |[x, y]: [f64; 2]| [real(x), real(y), integer(0)].concat();
    let mut bytes = [sized(1, false), sized(version.into(), false)].concat();
    for (code, body) in [
        (3, sized(2, false)),
        (4, [integer(3), [[0.0, 0.0], [3.0, 0.0], [0.0, 0.5]].map(vertex).concat()].concat()),
        (200, vec![0xff; 20]),
        (6, [1, 1, 2, 3, -5].map(integer).concat()),
        (54, Vec::new()),
    ] {
        let next = bytes.len() + if version >= 3 { 12 } else { 8 } + body.len();
        bytes.extend([sized(code, false), sized(next as i64, version >= 3), body].concat());
    }
    bytes
}

#[test]
fn every_binary_version_is_read_in_either_byte_order() {
    for (version, big_endian) in (1..=4).flat_map(|version| [(version, false), (version, true)]) {
        let mesh: Mesh<Plane> = parse("a.meshb", binary(version, big_endian));
        assert_eq!(groups(&mesh), [((2, -5), (1, 0.75))].into());
    }
}

#[test]
fn a_solution_opens_with_its_mesh() {
    let folder = Scratch::new();
    assert_refused(MeshFile::open(folder.file("a.sol", SOLUTION)), "a.mesh is missing");
    folder.file("a.mesh", MESH);
    let mesh: Mesh<Solid> = read(folder.path("a.sol"));
    let values =
        |name, dimension| mesh.values(mesh.field::<f64>(name).unwrap(), dimension).unwrap();
    assert_eq!(values("sol", 0), [10.0, 12.0, 13.0, 14.0, 15.0]);
    assert_eq!(values("sol_2", 0)[24..], [6.0, 5.0, 4.0, 3.0, 2.0, 1.0]);
    assert_eq!(values("sol_cells", 3), [0.5, 0.25]);
    let short = SOLUTION.replace("2 1 1 0.5 0.25", "1 1 1 0.5");
    assert_refused(MeshFile::open(folder.file("a.sol", short)), "1 rows of values do not fit 2");
}

#[test]
fn a_solution_goes_to_vertices_by_their_ids() {
    let folder = Scratch::new();
    let (path, solution) = (folder.file("a.mesh", MESH), folder.file("b.sol", SOLUTION));
    let mut mesh: Mesh<Solid> = read(&path);
    let fields = io::read_solution(&mut mesh, &solution, "size").unwrap();
    assert_eq!(mesh.values(fields[0], 0).unwrap(), [10.0, 12.0, 13.0, 14.0, 15.0]);
    assert_eq!(mesh.values(fields[1], 0).unwrap()[..6], [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    mesh.remove_field(fields[0]).unwrap();
    assert_refused(
        io::read_solution(&mut mesh, &solution, "size"),
        "already has a field or tag \"size_2\"",
    );
    assert!(mesh.field::<f64>("size").is_err());
    let short = folder.file("c.sol", "MeshVersionFormatted 2 Dimension 3 SolAtVertices 1 1 1 0");
    crate::fixtures::on_ranks(2, 0, |comm| {
        let mut mesh = io::read_distributed::<Solid, _>(comm, &path).unwrap();
        crate::fixtures::shuffle(&mut mesh, 3, 1);
        assert_refused(
            io::read_solution_distributed(&mut mesh, &short, "size"),
            "values for 1 vertices",
        );
        let size = io::read_solution_distributed(&mut mesh, &solution, "size").unwrap()[0];
        for (part, vertex) in
            mesh.parts().iter().flat_map(|part| part.vertices().map(move |v| (part, v)))
        {
            assert_eq!(
                part.values_at(size, vertex).unwrap(),
                [10.0 + part.vertex_id(vertex) as f64]
            );
        }
    });
}

#[test]
fn bad_files_are_refused_with_their_cause() {
    let edits = [
        ["MeshVersionFormatted 2", "MFEM mesh v1.0", "MFEM"],
        ["Dimension\n3", "", "Dimension must come first"],
        ["Vertices 6", "Vertices 1000000000000", "more than the rest of the file"],
        ["Tetrahedra 2", "Tetrahedra 1", "line 23: expected a keyword"],
        ["Tetrahedra 2", "Tetrahedra 3", "line 24: Tetrahedra: expected a whole number"],
        ["9 9 9", "9 nan 9", "not finite"],
        ["1 3 4 5 1", "1 3 4 7 1", "vertex 7, of only 6"],
        ["1 3 4 5 1", "1 3 4 0 1", "vertex 0 does not exist"],
        ["Ridges 1 2", "Ridges 1 3", "Ridges has number 3, of only 2"],
        ["Normals", "Polyhedra", "polyhedra are not supported"],
    ];
    assert_edits_refused("a.mesh", MESH, &edits);
}

#[test]
fn no_damage_causes_a_panic() {
    let folder = Scratch::new();
    let mesh: Mesh<Solid> = parse("a.mesh", MESH);
    io::write(&mesh, folder.path("a.meshb")).unwrap();
    assert_survives_damage("mesh", MESH.as_bytes());
    assert_survives_damage("meshb", &fs::read(folder.path("a.meshb")).unwrap());
    assert_survives_damage("sol", SOLUTION.as_bytes());
}
