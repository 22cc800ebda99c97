use super::*;

const OLD: &str = "# vtk DataFile Version 3.0

ASCII
DATASET UNSTRUCTURED_GRID
FIELD FieldData 1
CYCLE 1 1 int
7
POINTS 5 double
0 0 0 1 0 0 0 1 0 0 0 1 0 0 -2
METADATA
COMPONENT_NAMES
x

z
INFORMATION 0

CELLS 3 14
4 0 1 2 3
3 0 1 3
4 0 2 1 4
CELL_TYPES 3
10 5 10
CELL_DATA 3
SCALARS the%20height double
LOOKUP_TABLE own
0.25 9 0.25
LOOKUP_TABLE own 1
0 0 0 1
FIELD FieldData 3
words 1 3 string
a

c%20d
NULL_ARRAY
pair 2 3 short
1 -2 0 0 3 4
POINT_DATA 5
VECTORS position float
0 0 0 1 0 0 0 1 0 0 0 1 0 0 -2
";

fn assert_sample(mesh: &Mesh<Solid>) {
    assert_eq!(
        mesh.cells().map(|cell| mesh.measure(cell)).collect::<Vec<_>>(),
        [1.0 / 6.0, 1.0 / 3.0]
    );
    assert_fields(mesh, ["position", "the height"]);
}

#[test]
fn both_layouts_of_cells_are_read_with_their_data() {
    let cells = "CELLS 4 11\nOFFSETS vtktypeint64\n0 4 7 11\nCONNECTIVITY vtktypeint64\n0 1 2 3 0 1 3 0 2 1 4";
    let new = OLD.replace("CELLS 3 14\n4 0 1 2 3\n3 0 1 3\n4 0 2 1 4", cells);
    for text in [OLD, &new, &OLD.replace('\n', "\r\n"), &OLD.replace("3.0\n", "3.0\nASCII title")] {
        let mesh = parse("a.vtk", text);
        assert_sample(&mesh);
        assert_eq!(
            mesh.values(mesh.field::<f64>("pair").unwrap(), 3).unwrap(),
            [1.0, -2.0, 3.0, 4.0]
        );
    }
    assert!(notices("a.vtk", OLD).contains("\"words\" does not hold numbers"));
}

fn binary() -> Vec<u8> {
    let points = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, -2.0];
    let points = points.map(f32::to_be_bytes).concat();
    [
        &b"# vtk DataFile Version 4.2\ntitle\nBINARY\nDATASET UNSTRUCTURED_GRID\nPOINTS 5 float\n"
            [..],
        &points,
        b"\nCELLS 2 10\n",
        &[4, 0, 1, 2, 3, 4, 0, 2, 1, 4].map(i32::to_be_bytes).concat(),
        b"\nCELL_TYPES 2\n",
        &[10, 10].map(i32::to_be_bytes).concat(),
        b"\nCELL_DATA 2\nFIELD f 3\nwords 1 2 string\n\xc1\n\x80\x02ab\nflags 1 2 bit\n\x80\n",
        b"the%20height 1 2 double\n",
        &[0.25, 0.25].map(f64::to_be_bytes).concat(),
        b"\nPOINT_DATA 5\nSCALARS position float 3\nLOOKUP_TABLE default\n",
        &points,
    ]
    .concat()
}

#[test]
fn binary_files_are_big_endian() {
    assert_sample(&parse("a.vtk", binary()));
}

#[test]
fn polygonal_data_has_its_lines_before_its_polygons() {
    let text = "# vtk DataFile Version 2.0\nt\nASCII\nDATASET POLYDATA\nPOINTS 5 int\n0 0 0 1 0 0 1 1 0 0 1 0 3 0 0
        POLYGONS 2 9 4 0 1 2 3 3 1 4 2 LINES 1 3 2 0 1 CELL_DATA 3 SCALARS area float\n7 1 1";
    let mesh: Mesh<Plane> = parse("a.vtk", text);
    assert_eq!(mesh.cells().map(|cell| mesh.measure(cell)).collect::<Vec<_>>(), [1.0, 1.0]);
    assert_eq!(mesh.values(mesh.field::<f64>("area").unwrap(), 2).unwrap(), [1.0, 1.0]);
}

#[test]
fn bad_files_are_refused_with_their_cause() {
    let edits = [
        ["UNSTRUCTURED_GRID", "STRUCTURED_POINTS", "STRUCTURED_POINTS, not an unstructured grid"],
        ["10 5 10", "10 5 42", "polyhedra"],
        ["POINTS 5", "POINTS 1000000000000", "line 8: a count of"],
        ["CELLS 3 14", "CELLS 2 14", "3 cells, and not 2"],
        ["4 0 2 1 4", "5 0 2 1 4", "cell 2 goes past"],
        ["4 0 2 1 4", "4 0 2 1 5", "point 5 does not exist"],
        ["CELL_TYPES 3\n10", "CELL_TYPES 2\n", "2 types for 3 cells"],
        ["pair 2 3", "pair 3 2", "2 rows for 3 cells"],
        ["1 -2 0", "1 -2 70000", "type i16"],
        ["0 0 -2\nMETA", "0 0 nan\nMETA", "not finite"],
        ["POINT_DATA 5", "POINT_DATA 4", "expected a keyword"],
    ];
    assert_edits_refused("a.vtk", OLD, &edits);
}

#[test]
fn no_damage_causes_a_panic() {
    assert_survives_damage("vtk", OLD.as_bytes());
    assert_survives_damage("vtk", &binary());
}
