//! VTK's files in every encoding, sound and damaged.

use std::fs;

use meshloom::io;
use meshloom::prelude::*;

use super::*;
use crate::fixtures::{Parts, assert_refused, on_ranks};
use crate::oracle::{assert_same, snapshot};

/// A file of one piece whose arrays are text.
pub(super) fn grid(
    points: &str,
    [connectivity, offsets, types]: [&str; 3],
    cell_data: &str,
) -> String {
    let [point_count, cell_count] = [points, types].map(|text| text.split_whitespace().count());
    let cells = [("connectivity", connectivity), ("offsets", offsets), ("types", types)];
    let cells = cells.map(|(name, values)| array("Int64", name, values)).join("\n");
    format!(
        r#"<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid"><UnstructuredGrid>
<Piece NumberOfPoints="{}" NumberOfCells="{cell_count}">
<Points><DataArray type="Float32" NumberOfComponents="3" format="ascii">{points}</DataArray></Points>
<CellData>{cell_data}</CellData>
<Cells>{cells}</Cells>
</Piece></UnstructuredGrid></VTKFile>
"#,
        point_count / 3
    )
}

pub(super) fn array(number: &str, name: &str, values: &str) -> String {
    format!(r#"<DataArray type="{number}" Name="{name}" format="ascii">{values}</DataArray>"#)
}

fn tetrahedron() -> String {
    let data = r#"<DataArray type="Int8" Name="é &lt;&amp;" format="ascii">-7</DataArray>"#;
    grid("0 0 0 1 0 0 0 1 0 0 0 1", ["0 1 2 3", "4", "10"], data)
}

#[test]
fn every_encoding_of_vtk_gives_the_same_mesh() {
    let text: Mesh<Solid> = io::read(sample_file("box_ascii.vtu")).unwrap();
    assert_eq!([0, 3].map(|dimension| text.count(dimension)), [9, 12]);
    assert_positions(&text);
    for name in ["base64_zlib", "appended_base64", "raw_big_endian", "raw_zlib"] {
        let mesh: Mesh<Solid> = io::read(sample_file(&format!("box_{name}.vtu"))).unwrap();
        assert_same(&snapshot(&mesh), &snapshot(&text));
    }
}

#[test]
fn line_ends_encodings_and_spacing_do_not_matter() {
    for bytes in resaved(&tetrahedron()) {
        let mesh = solid("A.VTU", bytes);
        assert_eq!(mesh.values(mesh.field::<f64>("é <&").unwrap(), 3).unwrap(), [-7.0]);
    }
    let base64 = fs::read_to_string(sample_file("box_appended_base64.vtu")).unwrap();
    resaved(&base64).into_iter().for_each(|bytes| assert_positions(&solid("a.vtu", bytes)));
}

#[test]
fn integers_that_a_real_cannot_hold_bring_a_notice() {
    for (value, notices) in [(1_i64 << 53, 0), (-(1 << 53) - 1, 1)] {
        let text = edited(&edited(&tetrahedron(), "Int8", "Int64"), "-7", &value.to_string());
        assert_eq!(open_bytes("a.vtu", text).unwrap().notices().len(), notices);
    }
}

#[test]
fn wedges_of_either_convention_face_outwards() {
    for corners in ["0 1 2 3 4 5", "0 2 1 3 5 4"] {
        let mesh =
            solid("a.vtu", grid("0 0 0 1 0 0 0 1 0 0 0 1 1 0 1 0 1 1", [corners, "6", "13"], ""));
        assert_eq!(
            mesh.cell_vertices(Cell::new(0)).map(Vertex::index).collect::<Vec<_>>(),
            [0, 1, 2, 3, 4, 5]
        );
    }
}

#[test]
fn pieces_without_ids_are_joined_by_position_and_lose_their_ghosts() {
    let (scratch, points) = (Scratch::new(), "0 0 0 1 0 0 0 1 0 0 0 1 1 1 1");
    for (name, flags) in [("a.vtu", "0 1"), ("b.vtu", "1 0")] {
        let data = format!(r#"<DataArray type="UInt8" Name="vtkGhostType">{flags}</DataArray>"#);
        scratch.file(name, grid(points, ["0 1 2 3 1 2 3 4", "4 8", "10 10"], &data));
    }
    let index = |pieces: &str| {
        scratch.file(
            "all.pvtu",
            format!("<VTKFile><PUnstructuredGrid>{pieces}</PUnstructuredGrid></VTKFile>"),
        )
    };
    let path = index(r#"<Piece Source="a.vtu"/><Piece/><Piece Source=".\b.vtu"/>"#);
    let sizes = on_ranks(2, 0, |comm| {
        let mesh: Parts<Solid> = io::read_distributed(comm, &path).unwrap();
        mesh.validate().unwrap();
        assert_eq!((mesh.count(0), mesh.field_names().count()), (Ok(5), 0));
        mesh.parts().iter().map(|part| part.count(3)).collect::<Vec<_>>()
    });
    assert_eq!(sizes.concat(), [1, 0, 1]);
    assert_refused(io::read::<Solid>(index(r#"<Piece Source="c.vtu"/>"#)), "c.vtu: cannot read");
    assert_refused(io::read::<Solid>(index(r#"<Piece Source="."/>"#)), "not a regular file");
    assert_refused(
        io::read::<Solid>(index(&r#"<Piece Source="a.vtu"/>"#.repeat(2))),
        "listed twice",
    );
}

#[test]
fn damage_is_named_and_nothing_wraps() {
    for (old, new, cause) in [
        ("0 1 2 3", "0 1 2 4", "line 6: cell 0: point 4 does not exist"),
        ("0 1 2 3", "0 1 2 4294967299", "point 4294967299 does not exist"),
        ("0 1 2 3", "0 1 2 -1", "point -1 does not exist"),
        ("0 1 2 3", "0 1 2 2", "the same point as two corners"),
        ("0 1 2 3", "0 1 2", "\"connectivity\": it holds 3 values and should hold 4"),
        (">4<", ">4294967300<", "past the limit"),
        (">-7<", ">249<", "249 does not fit"),
        (">10<", ">12<", "type 12 cannot have 4 points"),
        (">10<", ">42<", "polyhedra (VTK type 42) are not supported; split them"),
        ("0 0 1<", "0 0 nan<", "line 4: point 3 is not finite"),
        ("Points=\"4\"", "Points=\"1000000000000000000\"", "past the limit"),
        ("</Piece></UnstructuredGrid></VTKFile>", "", "cut short inside <Piece>"),
        ("<Points>", &"<a>".repeat(100_000), "nests deeper than 32"),
    ] {
        assert_refused(open_bytes("bad.vtu", edited(&tetrahedron(), old, new)), cause);
    }
    assert_refused(
        open_bytes("a.vtu", "<VTKFile type=\"PolyData\"><PolyData/></VTKFile>"),
        "PolyData",
    );
}

#[test]
fn a_header_cannot_size_an_allocation() {
    let stored = |points: u64, compressor: &str, header: &[u64]| {
        let text = edited(&tetrahedron(), "Points=\"4\"", &format!("Points=\"{points}\""));
        let text = edited(
            &text,
            "Grid\">",
            &format!("Grid\" header_type=\"UInt64\" compressor=\"{compressor}\">"),
        );
        let text = edited(&text, "format=\"ascii\">0 0 0", "format=\"appended\" offset=\"0\">");
        let text = edited(&text, "</VTKFile>\n", "<AppendedData encoding=\"raw\">_");
        open_bytes(
            "a.vtu",
            text.bytes()
                .chain(header.iter().flat_map(|word| word.to_le_bytes()))
                .collect::<Vec<_>>(),
        )
    };
    assert_refused(stored(4, "", &[(1 << 32) + 48, 0, 0, 0, 0, 0, 0]), "should hold 12");
    assert_refused(stored(4, "vtkZLibDataCompressor", &[1 << 60, 48, 0, 8, 0]), "a count of");
    assert_refused(stored(1 << 20, "vtkZLibDataCompressor", &[1, 12 << 20, 0, 8, 0]), "cut short");
    assert_refused(
        stored(1 << 30, "vtkZLibDataCompressor", &[1, 12 << 30, 0, 8, 0]),
        "past the limit",
    );
    assert_refused(
        stored(4, "vtkZstdDataCompressor", &[1, 48, 0, 8, 0]),
        "with zlib or no compression",
    );
    for compressor in ["vtkLZ4DataCompressor", "vtkLZMADataCompressor"] {
        assert_refused(stored(4, compressor, &[1, 48, 0, 8, 0]), "block 0 is damaged");
    }
}
