//! `transfer` and `probe`.

use serde_json::json;

use crate::shell::*;

/// A mesh of one kind of cell in Gmsh's format 2.2. Each cell has a physical tag, and `data` is a
/// field with a value on each.
fn write_cells(
    shell: &Shell,
    name: &str,
    points: &[[f64; 3]],
    cells: &[(u8, Vec<usize>)],
    data: &[f64],
) {
    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", points.len());
    points.iter().zip(1..).for_each(|([x, y, z], n)| text += &format!("{n} {x} {y} {z}\n"));
    text += &format!("$EndNodes\n$Elements\n{}\n", cells.len());
    for ((tag, corners), n) in cells.iter().zip(1..) {
        let row: Vec<_> = corners.iter().map(|corner| (corner + 1).to_string()).collect();
        text += &format!("{n} {} 2 {tag} {tag} {}\n", corners.len() - 1, row.join(" "));
    }
    text += &format!("$EndElements\n$ElementData\n1\n\"q\"\n1\n0\n3\n0\n1\n{}\n", data.len());
    data.iter().zip(1..).for_each(|(value, n)| text += &format!("{n} {value}\n"));
    shell.write(name, text + "$EndElementData\n");
}

/// Intervals along y = 1/2 that end at `ends`, with their tags and values.
fn write_line(shell: &Shell, name: &str, ends: &[f64], tags: &[u8], data: &[f64]) {
    let points: Vec<_> = ends.iter().map(|&x| [x, 0.5, 0.0]).collect();
    let cells: Vec<_> = tags.iter().enumerate().map(|(i, &tag)| (tag, vec![i, i + 1])).collect();
    write_cells(shell, name, &points, &cells, data);
}

#[track_caller]
fn assert_values(actual: Vec<f64>, expected: &[f64]) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-11 || a.is_nan() && b.is_nan();
    assert!(
        actual.len() == expected.len() && actual.iter().zip(expected).all(is_near),
        "{actual:?}"
    );
}

/// The last column of what `probe` prints.
fn probed(shell: &Shell, line: &str) -> Vec<f64> {
    let (text, _) = shell.exits(0, &format!("probe {line}"));
    text.lines().skip(1).map(|row| row.rsplit(',').next().unwrap().parse().unwrap()).collect()
}

#[test]
fn options_choose_what_the_target_draws_on() {
    let shell = Shell::new();
    write_line(&shell, "a.msh", &[0.0, 1.0, 2.0, 4.0], &[1, 1, 2], &[1.0, 3.0, 10.0]);
    write_line(&shell, "b.msh", &[0.0, 2.5, 5.0, 6.0], &[1, 2, 2], &[-1.0, -1.0, -1.0]);
    for (options, expected) in [
        ("", [3.6, 6.0, 0.0]),
        ("--outside nearest", [3.6, 10.0, 10.0]),
        ("--outside keep", [3.6, 5.6, -1.0]),
        // The first cell reaches into the other material, and takes the value at its middle there.
        ("--by-material", [2.2, 10.0, 10.0]),
        ("--by-material --restore-integral", [1.6, 20.0 / 3.5, 20.0 / 3.5]),
        ("--within 2", [-1.0, 10.0, 10.0]),
        ("--interpolate", [3.0, 10.0, 10.0]),
    ] {
        shell.exits(0, &format!("transfer a.msh b.msh --field q {options} --parts 2 -o c.loom"));
        assert_values(probed(&shell, "c.loom --field q --at 1,0.5 3,0.5 5.5,0.5"), &expected);
    }
    assert!(shell.exits(0, "transfer a.msh b.msh --field q -o c.vtu").1.contains("--outside"));
    let report =
        shell.json("transfer a.msh b.msh --field q --outside nearest --restore-integral -o c.vtu");
    assert_near(&report["target_integral"], 24.0);
    assert_near(&report["restored"], -20.0);
    shell.refuses(1, "transfer a.msh b.msh --field q --within wall -o c.vtu", "no group \"wall\"");
    shell.refuses(
        1,
        "transfer a.msh @line.msh --field q --outside keep -o c.vtu",
        "no field \"q\"",
    );
}

#[test]
fn nan_is_skipped_on_request() {
    let shell = Shell::new();
    write_line(&shell, "a.msh", &[0.0, 1.0, 2.0], &[1, 1], &[f64::NAN, 3.0]);
    write_line(&shell, "b.msh", &[0.0, 0.5, 2.0], &[1, 1], &[0.0, 0.0]);
    shell.refuses(1, "transfer a.msh b.msh --field q -o c.loom", "--skip-nan");
    shell.exits(0, "transfer a.msh b.msh --field q --skip-nan -o c.loom");
    assert_values(probed(&shell, "c.loom --field q --at 0.2,0.5 --at 1,0.5"), &[f64::NAN, 3.0]);
}

#[test]
fn several_fields_move_in_one_run_into_any_basis() {
    let shell = Shell::with_grid();
    let report = shell.json("transfer grid.vtu @quads.msh --field all -o all.loom");
    assert_near(&report["target_integral"]["load"], 3.0);
    assert_near(&report["target_integral"]["flow"][1], 2.0);
    assert_eq!(report["source_integral"].as_object().unwrap().len(), 6);
    for basis in ["p2", "dp1", "p3"] {
        shell.exits(
            0,
            &format!(
                "transfer grid.vtu @quads.msh --field load --field linear --to {basis} -o two.loom"
            ),
        );
        assert_values(probed(&shell, "two.loom --field linear --at 0.3,0.4"), &[2.8]);
    }
    shell.refuses(
        2,
        "transfer grid.vtu @quads.msh --field load --to p11 -o two.loom",
        "at most 10",
    );
}

#[test]
fn labels_stay_labels() {
    use meshloom::prelude::*;
    let shell = Shell::new();
    let mut mesh = BoxMesh::new(&[5, 5]).build::<Full<Mixed<U2>, Space<U3>>>().unwrap();
    let label = mesh.add_dense_tag("zone", 2, 0i32).unwrap();
    mesh.fill(label, |mesh, cell, zone| zone[0] = if mesh.center(cell)[0] < 0.4 { 1 } else { 7 })
        .unwrap();
    meshloom::io::write(&mesh, shell.path("a.loom")).unwrap();
    shell.exits(0, "box --cells 4,1 -o b.msh");
    shell.exits(0, "transfer a.loom b.msh --field zone -o c.loom");
    // The two triangles that the border crosses have 84% and 36% of their area before it.
    assert_eq!(
        probed(&shell, "c.loom --field zone --at 0.1,0.5 0.45,0.95 0.3,0.05"),
        [1.0, 1.0, 7.0]
    );
    shell.refuses(1, "transfer a.loom b.msh --field zone --to p2 -o c.loom", "is a label");
}

#[test]
fn a_line_samples_a_plane_and_gives_its_heat_back() {
    let shell = Shell::with_grid();
    write_line(&shell, "pipe.msh", &[0.0, 0.3, 1.0], &[1, 1], &[10.0, 20.0]);
    shell.exits(0, "transfer grid.vtu pipe.msh --field linear -o a.loom");
    assert_values(probed(&shell, "a.loom --field linear --at 0,0.5 1,0.5"), &[2.5, 4.5]);
    let report = shell.json("transfer pipe.msh grid.vtu --field q --parts 3 -o b.loom");
    assert_near(&report["target_integral"], 17.0);
}

#[test]
fn curved_meshes_keep_the_integral_or_constants_and_must_be_near() {
    let shell = Shell::new();
    for (name, count, radius) in [("a.msh", 12, 1.0), ("b.msh", 17, 1.0), ("far.msh", 12, 3.0)] {
        let turn = |i| std::f64::consts::TAU * i as f64 / count as f64;
        let points: Vec<_> =
            (0..count).map(|i| [radius * turn(i).cos(), radius * turn(i).sin(), 0.0]).collect();
        let cells: Vec<_> = (0..count).map(|i| (1, vec![i, (i + 1) % count])).collect();
        write_cells(&shell, name, &points, &cells, &vec![300.0; count]);
    }
    let report = shell.json("transfer a.msh b.msh --field q -o c.loom");
    assert_near(&report["target_integral"], number(&report["source_integral"]));
    assert!(shell.exits(0, "transfer a.msh b.msh --field q -o c.loom").1.contains("--preserve"));
    shell.exits(0, "transfer a.msh far.msh --field q --preserve constants --gap 2 -o c.loom");
    assert_values(probed(&shell, "c.loom --field q --nearest --at -3,0.1"), &[300.0]);
    for cause in ["distance of 2.000e0", "--gap"] {
        shell.refuses(1, "transfer a.msh far.msh --field q -o c.loom", cause);
    }
}

#[test]
fn a_periodic_target_gets_a_note_or_one_unknown() {
    let shell = Shell::with_grid();
    shell.exits(0, "box --cells 4,4 --periodic x -o ring.loom");
    assert!(
        shell
            .exits(0, "transfer grid.vtu ring.loom --field linear -o a.loom")
            .1
            .contains("--periodic")
    );
    assert_eq!(
        shell.exits(0, "transfer grid.vtu ring.loom --field linear --periodic -o a.loom").1,
        ""
    );
    assert_values(probed(&shell, "a.loom --field linear --at 0,0.5 1,0.5"), &[3.5, 3.5]);
}

#[test]
fn probes_come_in_the_order_asked_with_nan_outside() {
    let shell = Shell::with_grid();
    let (text, note) = shell
        .exits(0, "probe grid.vtu --field linear --field flow --at 0.5,0.25 --at -1,0 --parts 3");
    assert_eq!(
        text,
        "x,y,z,linear,flow:0,flow:1,flow:2\n0.5,0.25,0.0,2.75,0.5,2.0,0.0\n-1.0,0.0,0.0,NaN,NaN,NaN,NaN\n"
    );
    assert!(note.contains("1 of 2 points") && note.contains("--nearest"), "{note}");
    let report =
        shell.json("probe grid.vtu --field linear --at -1,0 --nearest --gradient -o out/a.csv");
    assert_eq!(
        shell.read("out/a.csv"),
        "x,y,z,linear,dlinear/dx,dlinear/dy,dlinear/dz\n-1.0,0.0,0.0,1.0,2.0,3.0,0.0\n"
    );
    assert_eq!([&report["outside"], &report["farthest_outside"]], [&json!(0), &json!(1.0)]);
    assert_eq!(
        shell.json("probe grid.vtu --field h --at 0,0")["rows"],
        json!([[0.0, 0.0, 0.0, 0.1]])
    );
    shell.refuses(1, "probe grid.vtu --field heat --at 0,0", "there is no field");
    shell.refuses(1, "probe grid.vtu --field h --at 0,0 -o grid.vtu", "CSV");
}

#[test]
fn points_are_read_as_people_save_them() {
    let shell = Shell::with_grid();
    let wide: Vec<u8> =
        "\u{feff}x\ty\r\n0.5\t0.25\r\n1\t0\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        "0.5,0.25,0\n1,0,0",
        "# sensors\n\n 0.5   0.25\n 1.0D0 0\n",
        "\u{feff}X [m];Y [m];\r\n0,5;0,25;\r\n1;0;\r\n;;\r\n",
        "Run 7, as measured\nname,y,x\n\"a, b\",0.25,0.5\nc,0,1\n",
        "\"T\",\"Points:0\",\"Points:1\",\"Points:2\"\n9,0.5,0.25,0\n9,1,0,0\n",
        "y,x,name\nm,m,-\n0.25,0.5,on x\n0,1,on y\n",
        "Along x\n0.5,0.25\n1,0\n",
        "0,5 0,25\n1 0,0\n",
    ];
    for bytes in texts.map(str::as_bytes).into_iter().chain([&wide[..]]) {
        shell.write("p.csv", bytes);
        assert_values(probed(&shell, "grid.vtu --field linear --points p.csv"), &[2.75, 3.0]);
    }
    for (text, cause) in [
        ("0,0\n1,x\n", "line 2: \"x\""),
        ("0,0,0\n1,0\n", "line 2 has 2 columns"),
        ("1,0,0,0\n", "name those"),
        ("id,a,b\n1,0,0\n", "name those"),
        ("0,0\n#N/A,0\n", "line 2: \"#N/A\""),
        ("NaN,NaN\n0,0\n", "line 1: \"NaN\""),
        ("0.5\n", "1 of the 2"),
        ("x,y\n", "no points"),
    ] {
        shell.write("p.csv", text);
        shell.refuses(1, "probe grid.vtu --field linear --points p.csv", cause);
    }
}
