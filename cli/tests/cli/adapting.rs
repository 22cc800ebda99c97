//! `refine`, `estimate`, `intersect` and `transfer`.

use serde_json::{Value, json};

use crate::shell::*;

fn field<'a>(report: &'a Value, name: &str) -> Option<&'a Value> {
    report["fields"].as_array().unwrap().iter().find(|field| field["name"] == name)
}

#[test]
fn uniform_refinement_multiplies_the_cells() {
    let shell = Shell::new();
    for (name, times, dimension) in
        [("line.msh", 3, 1), ("quads.msh", 2, 2), ("periodic_sector.msh", 1, 3)]
    {
        let report =
            shell.json(&format!("refine @{name} --uniform {times} --parts 3 -o fine.loom"));
        let before = &facts()[name];
        assert_same_mesh(&report["before"], before);
        let factor = f64::from(1 << (times * dimension));
        assert_eq!(
            number(&report["entities"][dimension]),
            factor * number(&before["entities"][dimension])
        );
        assert_near(&report["measure"], number(&before["measure"]));
        assert_same_mesh(&shell.json("check fine.loom"), &report);
    }
}

#[test]
fn refinement_follows_a_size_field() {
    let shell = Shell::with_grid();
    // Edges of 0.125 and 0.177 take two bisections to come under 0.1.
    for options in ["", "--parts 3 --predict --topology reduced", "--max-cells 512"] {
        assert_eq!(
            shell.json(&format!("refine grid.vtu --size h {options}"))["cells"]["triangle"],
            512
        );
    }
    shell.refuses(1, "refine grid.vtu --size negative", "-1");
    shell.refuses(1, "refine grid.vtu --uniform 40", "grid.vtu");
}

#[test]
fn marked_cells_are_refined() {
    let shell = Shell::with_grid();
    let report = shell.json("refine grid.vtu --marked load --parts 3");
    assert_eq!(report["cells"]["triangle"], 512);
    assert_eq!((&report["inverted_cells"], &report["copied_fields"]), (&json!(0), &json!([])));
    shell.refuses(1, "refine grid.vtu --marked linear", "one value on each cell");
}

#[test]
fn snapping_brings_a_faceted_sphere_closer_to_the_sphere() {
    let shell = Shell::new();
    let line = "refine @sphere_shell.msh --uniform 1 --snap --parts 3 --predict --method hilbert";
    let report = shell.json(line);
    let [before, after] = [&report["before"], &report].map(|figures| number(&figures["measure"]));
    // Halving the facets leaves a quarter of the area that they lack.
    let share = (4.0 * std::f64::consts::PI - after) / (4.0 * std::f64::consts::PI - before);
    assert!((0.2..0.3).contains(&share) && report["unsnapped_vertices"] == 0, "{report}");
    shell.refuses(2, "refine @sphere_shell.msh --uniform 1 --sharp-angle 30", "--snap");
}

#[test]
fn refinement_tells_of_inverted_cells() {
    let shell = Shell::new();
    let nodes = "$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 0.4 0.4 0\n4 0 1 0\n$EndNodes\n";
    let cells = "$Elements\n1\n1 3 2 1 1 1 2 3 4\n$EndElements\n";
    shell.write("dart.msh", format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{nodes}{cells}"));
    let (_, notes) = shell.exits(0, "refine dart.msh --uniform 1");
    assert!(notes.contains("has 1 inverted cell"), "{notes}");
}

#[test]
fn estimates_vanish_for_a_linear_field_and_drive_refinement() {
    let shell = Shell::with_grid();
    let exact = shell.json("estimate grid.vtu --field linear --gradient -o exact.msh");
    assert_near(&exact["total_error"], 0.0);
    assert!(
        shell
            .values("exact.msh", "recovered_gradient")
            .iter()
            .all(|slope| (slope - 2.0).abs() < 1e-12)
    );

    let cells = [0.05, 0.02].map(|target| {
        let report = shell.json(&format!(
            "estimate grid.vtu --field curved --target {target} --parts 3 -o sizes.msh"
        ));
        assert_eq!(field(&report, "size").unwrap()["on"], json!(["cells"]));
        assert_eq!(field(&report, "recovered_gradient"), None);
        let squares: f64 =
            shell.values("sizes.msh", "error").iter().map(|error| error * error).sum();
        assert_near(&report["total_error"], squares.sqrt());
        // The interpolant of x² + y² misses the gradient by h √(2/3).
        assert!((squares.sqrt() / (0.125 * (2.0f64 / 3.0).sqrt()) - 1.0).abs() < 0.1, "{report}");
        number(&shell.json("refine sizes.msh --size size")["entities"][2])
    });
    assert!(128.0 < cells[0] && 3.0 * cells[0] < cells[1], "{cells:?}");
}

#[test]
fn intersections_have_the_measure_of_the_overlap() {
    let shell = Shell::new();
    for (line, measure) in [
        ("@triangle.msh @quads.msh", 0.5),
        ("@pyramid.msh @hexes.msh --parts 3 --topology reduced", 1.0 / 3.0),
        ("@line.msh @line.msh", 1.0),
    ] {
        assert_near(&shell.json(&format!("intersect {line}"))["measure"], measure);
    }
    assert_eq!(shell.json("intersect @square.msh @square.msh --parts 4")["overlaps"], 946);

    let report = shell.json("intersect @triangle.msh @square.msh -o pieces.vtu");
    let written = shell.json("check pieces.vtu");
    assert_same_mesh(&written, &report);
    assert!(field(&written, "source_cell").is_some() && field(&written, "target_cell").is_some());

    shell.exits(0, "box --cells 2,2 --low 5,5 --high 6,6 -o far.msh");
    let apart = shell.json("intersect far.msh @square.msh -o nothing.vtu");
    assert_eq!([&apart["overlaps"], &apart["measure"]].map(number), [0.0, 0.0]);
    shell.refuses(1, "intersect @square.msh @cube.msh", "dimension");
    for cause in ["plane", "sphere_shell.msh and "] {
        shell.refuses(1, "intersect @sphere_shell.msh @square.msh", cause);
    }
}

#[test]
fn a_transferred_field_keeps_its_integral_name_and_kind() {
    let shell = Shell::with_grid();
    for (name, options, integral, on) in [
        ("linear", "", 3.5, json!(["vertices"])),
        ("load", "--parts 3", 3.0, json!(["cells"])),
        ("linear", "--to p0", 3.5, json!(["cells"])),
        ("load", "--to p1 --topology reduced", 3.0, json!(["vertices"])),
        ("linear", "--to p2 --parts 2", 3.5, json!(["vertices", "edges"])),
    ] {
        let report = shell
            .json(&format!("transfer grid.vtu @square.msh --field {name} {options} -o moved.loom"));
        assert_same_mesh(&report, &facts()["square.msh"]);
        assert_near(&report["source_integral"], integral);
        assert_near(&report["target_integral"], integral);
        assert_eq!(field(&shell.json("info moved.loom"), name).unwrap()["on"], on);
    }
    // Back again, over the field that is there.
    shell.exits(0, "transfer moved.loom grid.vtu --field linear --to p1 -o back.msh");
    let expected = (0..81).map(|i| 1.0 + f64::from(2 * (i % 9) + 3 * (i / 9)) / 8.0);
    let values = shell.values("back.msh", "linear");
    assert!(values.len() == 81 && values.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-10));

    let flow = shell.json("transfer grid.vtu @quads.msh --field flow -o flow.vtu");
    [0.5, 2.0, 0.0]
        .into_iter()
        .enumerate()
        .for_each(|(i, sum)| assert_near(&flow["target_integral"][i], sum));
}

#[test]
fn a_bounded_transfer_makes_no_new_extrema() {
    let shell = Shell::with_grid();
    for (option, is_bounded) in [("", false), ("--bounded", true)] {
        shell.exits(
            0,
            &format!("transfer grid.vtu @square.msh --field load --to p1 {option} -o step.msh"),
        );
        let within = |value: &f64| (1.0 - 1e-12..=9.0 + 1e-12).contains(value);
        assert_eq!(shell.values("step.msh", "load").iter().all(within), is_bounded);
    }
}

#[test]
fn a_transfer_tells_what_is_left_out() {
    let shell = Shell::with_grid();
    shell.exits(0, "box --cells 3,3 --high 1.5,1 -o wide.msh");
    let (_, stderr) =
        shell.exits(0, "transfer grid.vtu wide.msh --field linear --to p2 -o wide.vtu");
    assert!(stderr.contains("0.5 of the target") && stderr.contains(".loom"), "{stderr}");
    assert_near(
        &shell.json("transfer grid.vtu wide.msh --field load -o wide.vtu")["uncovered"],
        0.5,
    );
    shell.refuses(
        1,
        "transfer grid.vtu wide.msh --field heat -o a.vtu",
        "grid.vtu: there is no field",
    );
}
