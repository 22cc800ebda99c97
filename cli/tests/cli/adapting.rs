//! `refine`, `estimate`, `intersect` and `transfer`.

use serde_json::{Value, json};

use crate::shell::*;

fn field<'a>(report: &'a Value, name: &str) -> Option<&'a Value> {
    report["fields"].as_array().unwrap().iter().find(|field| field["name"] == name)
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
    shell.refuses(1, "intersect @sphere_shell.msh @square.msh", "plane");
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
    shell.refuses(1, "transfer grid.vtu @quads.msh --field linear --to p2 -o a.loom", "simplices");
    shell.refuses(
        1,
        "transfer grid.vtu wide.msh --field heat -o a.vtu",
        "grid.vtu: there is no field",
    );
}
