//! Points that coincide: cracks, cells with points of their own, and repeated corners.

use meshloom::io::{self, ReadOptions};
use meshloom::prelude::*;

use super::vtk::{array, grid};
use super::*;
use crate::fixtures::{assert_refused, distribute, on_ranks, sample};

fn words<V: ToString>(values: impl IntoIterator<Item = V>) -> String {
    values.into_iter().map(|value| value.to_string()).collect::<Vec<_>>().join(" ")
}

/// A file of unit squares at these places. Corners are one point if `name` gives them one name.
fn squares(
    places: &[[i32; 2]],
    name: impl Fn([i32; 2], [i32; 2]) -> [i32; 3],
    value: fn([i32; 3]) -> f64,
) -> String {
    let (mut points, mut corners) = (Vec::new(), Vec::new());
    for &[x, y] in places {
        for point in [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1]].map(|own| name([x, y], own)) {
            corners.push(points.iter().position(|&own| own == point).unwrap_or(points.len()));
            points.extend((corners[corners.len() - 1] == points.len()).then_some(point));
        }
    }
    let cells =
        [words(corners), words((1..=places.len()).map(|i| 4 * i)), words(places.iter().map(|_| 9))];
    let text = grid(
        &words(points.iter().flat_map(|own| [own[0], own[1], 0])),
        cells.each_ref().map(|own| &**own),
        "",
    );
    let data = array("Float64", "u", &words(points.into_iter().map(value)));
    edited(&text, "<CellData>", &format!("<PointData>{data}</PointData><CellData>"))
}

fn halves(name: impl Fn([i32; 2], [i32; 2]) -> [i32; 3]) -> MeshFile {
    let scratch = Scratch::new();
    for (file, x) in [("a.vtu", 0), ("b.vtu", 2)] {
        scratch.file(file, squares(&[[x, 0], [x, 1], [x + 1, 0], [x + 1, 1]], &name, |_| 0.0));
    }
    let pieces = r#"<Piece Source="a.vtu"/><Piece Source="b.vtu"/>"#;
    let index = format!("<VTKFile><PUnstructuredGrid>{pieces}</PUnstructuredGrid></VTKFile>");
    MeshFile::open(scratch.file("all.pvtu", index)).unwrap()
}

#[test]
fn pieces_without_ids_keep_apart_what_each_keeps_apart() {
    // A slit along y = 1 from the left, with its tip at `tip`.
    for tip in [0, 2, 3, 4] {
        let file = halves(|cell, [x, y]| [x, y, i32::from(y == 1 && x < tip && cell[1] == 1)]);
        assert_eq!(file.notices().concat().contains("cannot be told"), tip > 0, "{file:?}");
        let mesh: Mesh<Plane> = file.build().unwrap();
        let boundary = mesh.entities(1).filter(|&edge| mesh.adjacent(edge, 2).count() == 1);
        assert_eq!([mesh.count(0), boundary.count()], [15 + tip, 12 + 2 * tip].map(|n| n as usize));
    }
    let file = halves(|cell, [x, y]| [x, y, 2 * cell[0] + cell[1]]);
    assert!(file.notices().concat().contains("--merge-points"), "{file:?}");
    assert_eq!(file.build::<Plane>().unwrap().count(0), 32);
}

fn merged(text: &str) -> (Mesh<Plane>, String) {
    let options = ReadOptions::default().merge_points();
    let file = MeshFile::open_with(Scratch::new().file("a.vtu", text), &options).unwrap();
    let notices = file.notices().concat();
    (file.build().unwrap(), notices)
}

#[test]
fn merging_joins_cells_and_loses_no_value() {
    let apart = |value| {
        squares(
            &[[0, 0], [1, 0], [0, 1], [1, 1]],
            |cell, [x, y]| [x, y, cell[0] + 2 * cell[1]],
            value,
        )
    };
    let smooth = apart(|own| (own[0] + 3 * own[1]).into());
    assert!(open_bytes("a.vtu", &smooth).unwrap().notices()[0].contains("--merge-points"));
    let (mesh, notices) = merged(&smooth);
    assert_eq!((mesh.count(0), mesh.count(1), &*notices), (9, 12, ""));
    let u = mesh.field::<f64>("u").unwrap();
    for vertex in mesh.vertices() {
        let [x, y, _] = mesh.position(vertex);
        assert_eq!(mesh.values_at(u, vertex).unwrap(), [x + 3.0 * y]);
    }
    let (mesh, notices) = merged(&apart(|own| (own[0] + 10 * own[2]).into()));
    assert!(mesh.count(0) == 9 && notices.contains("discontinuous"), "{notices}");
    let mut u = mesh.evaluator(mesh.field::<f64>("u").unwrap()).unwrap();
    for cell in mesh.cells() {
        assert_eq!(
            u.value(cell, [0.5, 0.5, 0.0]).unwrap(),
            [mesh.center(cell)[0] + 10.0 * cell.index() as f64]
        );
    }
}

#[test]
fn tolerances_follow_the_precision_of_the_file() {
    let points = "0 0 0 1 0 0 0 1 0 1.0000004 0 0 1 1 1e-8 0 1 0";
    let single = grid(points, ["0 1 2 3 4 5", "3 6", "5 5"], "");
    let double = edited(&edited(&single, "Float32", "Float64"), "1e-8", "0");
    assert_eq!([&single, &double].map(|text| merged(text).0.count(0)), [4, 5]);
    let rounded = grid(
        "0 0 0 0.3333 0 0 0 0.6667 0 0.3334 0 0 1 1 0 0 0.6666 0",
        ["0 1 2 3 4 5", "3 6", "5 5"],
        "",
    );
    assert_eq!(merged(&edited(&rounded, "Float32", "Float64")).0.count(0), 4);
    let off_plane = open_bytes("a.vtu", edited(&single, "Float32", "Float64")).unwrap();
    assert_refused(off_plane.build::<Plane>(), "does not lie in a space of 2 dimensions");
}

#[test]
fn repeated_corners_give_the_shape_that_is_left() {
    use Shape::*;
    let points = "0 0 0 1 0 0 1 1 0 0 1 0 0 0 1 1 0 1 1 1 1 0 1 1";
    for (corners, cell_type, shape, measure) in [
        ("0 1 2 2 4 5 6 6", "12", Prism, 0.5),
        ("0 1 2 3 4 4 7 7", "12", Prism, 0.5),
        ("0 0 2 3 4 4 6 7", "12", Prism, 0.5),
        ("0 1 2 3 4 4 4 4", "12", Pyramid, 1.0 / 3.0),
        ("0 1 1 0 4 5 6 7", "12", Prism, 0.5),
        ("0 1 2 2 4 4 4 4", "12", Tetrahedron, 1.0 / 6.0),
        ("0 1 3 0 5 7", "13", Pyramid, 1.0 / 3.0),
        ("0 1 3 4 4 4", "13", Tetrahedron, 1.0 / 6.0),
    ] {
        let text = grid(points, [corners, &corners.split(' ').count().to_string(), cell_type], "");
        let file = open_bytes("a.vtu", text).unwrap();
        assert!(file.notices()[0].ends_with(&format!("was read as a {shape}")), "{corners}");
        let mesh: Mesh<Solid> = file.build().unwrap();
        let found = shape.signed_measure(&mesh.positions(Cell::new(0)));
        assert!((found - measure).abs() < 1e-12, "{corners}: {found}");
    }
    let text = super::gmsh::pair_v2(&["1 3 0 1 2 3 3"]);
    assert_eq!(open_bytes("a.msh", text).unwrap().shapes(), [Triangle]);
    for corners in ["0 1 2 2 4 5 6 7", "0 0 2 3 4 5 6 6", "0 1 0 3 4 5 4 7"] {
        assert_refused(open_bytes("a.vtu", grid(points, [corners, "8", "12"], "")), "two corners");
    }
}

#[test]
fn a_mixture_of_old_and_new_pieces_is_refused() {
    let (old, new, whole) = (Scratch::new(), Scratch::new(), sample::<Solid>());
    let write = |scratch: &Scratch, parts| {
        on_ranks(2, 0, |comm| {
            io::write_distributed(&distribute(comm, &whole, parts, 0), scratch.path("a.pvtu"))
                .unwrap()
        })
    };
    write(&old, 4);
    write(&new, 2);
    fs::copy(new.path("a_0.vtu"), old.path("a_0.vtu")).unwrap();
    assert_refused(
        MeshFile::open(old.path("a.pvtu")),
        "\"a_0.vtu\" was not written with this index",
    );
    // Its stale pieces go, and a file of the user's that only has such a name stays.
    [&old, &new].iter().for_each(|scratch| io::write(&whole, scratch.path("a_4.vtu")).unwrap());
    write(&old, 2);
    assert!(old.listing() == new.listing());
}
