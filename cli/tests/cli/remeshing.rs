//! `meshloom adapt`.

use serde_json::Value;

use crate::shell::*;

fn cells(report: &Value) -> f64 {
    number(&report["entities"][2])
}

fn field_names(report: &Value) -> Vec<&str> {
    report["fields"]
        .as_array()
        .unwrap()
        .iter()
        .map(|field| field["name"].as_str().unwrap())
        .collect()
}

/// For the 81 vertices of the grid.
fn solution(kinds: &str, row: &str) -> String {
    let rows = format!("{row}\n").repeat(81);
    format!("MeshVersionFormatted 2\nDimension 2\nSolAtVertices\n81\n{kinds}\n{rows}End\n")
}

#[test]
fn sizes_coarsen_and_refine_and_are_reported() {
    let shell = Shell::with_grid();
    for (goal, size) in [("0.25", 0.25), ("h --parts 3", 0.1), ("h --max-size 0.06", 0.06)] {
        let report = shell.json(&format!("adapt grid.vtu --size {goal} -o out.msh"));
        let equilateral = 1.0 / (0.433 * size * size);
        // Edges from 1/√2 to √2 allow for that much.
        assert!((0.5..2.0).contains(&(cells(&report) / equilateral)), "{report}");
        assert_near(&report["measure"], 1.0);
        assert_eq!(field_names(&report), field_names(&report["before"]));
        assert!(
            number(&report["unit_edges"])
                > number(&report["conformity"]["before"]["unit_edges"]).max(0.9)
        );
        let [worst, mean] = ["worst", "mean"].map(|key| number(&report["quality"][key]));
        assert!(0.5 < worst && worst < mean + 1e-12 && mean <= 1.0, "{report}");
        let counted: f64 =
            report["conformity"]["after"]["qualities"].as_array().unwrap().iter().map(number).sum();
        assert_eq!(counted, cells(&shell.json("check out.msh")));
        assert!(number(&report["seconds"]["adapt"]) > 0.0);
    }
    let (table, notices) = shell.exits(0, "adapt grid.vtu --size 0.25");
    assert!(table.contains("edge length") && table.contains("0.9 to 1.0") && table.contains("##"));
    assert_eq!(notices, "");
}

#[test]
fn a_metric_file_stretches_cells() {
    let shell = Shell::with_grid();
    shell.write("thin.sol", solution("1 3", "16 0 1600"));
    let report = shell.json("adapt grid.vtu --metric thin.sol --parts 2 -o out.msh");
    assert!((cells(&report) * 0.433 / 160.0 - 1.0).abs() < 0.3, "{report}");
    assert_eq!(field_names(&report), field_names(&report["before"]));
    // The first component of `flow` is x, so this counts the vertices on the side x = 0.
    let upright = shell.values("out.msh", "flow").into_iter().filter(|x| x.abs() < 1e-12).count();
    assert!((29..58).contains(&upright), "{upright}");

    let even = shell.json("adapt grid.vtu --metric thin.sol --max-stretch 1 --min-size 0.1");
    assert!((cells(&even) * 0.00433 - 1.0).abs() < 0.3, "{even}");
}

#[test]
fn a_hessian_gives_the_cells_asked_for_or_says_why_not() {
    let shell = Shell::with_grid();
    let line = "adapt grid.vtu --hessian curved --cells 500 --gradation 1.5";
    assert!((cells(&shell.json(line)) / 500.0 - 1.0).abs() < 0.2);
    assert!(shell.exits(0, &format!("{line} --min-size 0.2")).1.contains("override --cells"));
}

#[test]
fn conserved_fields_keep_their_integral() {
    let shell = Shell::with_grid();
    shell.json("box --cells 1,1 -o one.msh");
    let integral = |options: &str| {
        shell.json(&format!("adapt grid.vtu --size 0.3 {options} -o out.vtu"));
        shell.json("transfer out.vtu one.msh --field load -o sum.msh");
        let values = shell.values("sum.msh", "load");
        values.iter().sum::<f64>() / values.len() as f64
    };
    assert!((integral("--conserve load") - 3.0).abs() < 1e-12);
}

#[test]
fn frozen_groups_stay_and_shortfalls_are_placed() {
    let shell = Shell::new();
    shell.json("box --cells 2,2 -o box.msh");
    let line = "adapt box.msh --size 0.05 --freeze boundary";
    let report = shell.json(line);
    assert!(report["boundary"] == 8 && cells(&report) > 100.0, "{report}");
    assert!(
        (number(&report["conformity"]["after"]["longest"]["value"]) - 10.0).abs() < 1e-9,
        "{report}"
    );
    assert!(shell.exits(0, line).1.contains("the longest is 10.000 at ("));
}

#[test]
fn bad_requests_are_refused() {
    let shell = Shell::with_grid();
    shell.write("skew.sol", solution("1 3", "1 2 1"));
    shell.write("two.sol", solution("2 1 1", "0.1 0.2"));
    for (code, options, cause) in [
        (2, "", "--size"),
        (2, "--size 0.1 --metric h", "cannot be used with"),
        (2, "--hessian curved", "--cells"),
        (2, "--size 0.1 --cells 9", "cannot be used with"),
        (2, "--size 0.1 --gradation 0.5", "above 1"),
        (1, "--size -1", "positive"),
        (1, "--size negative", "positive"),
        (1, "--size flow", "3 components"),
        (1, "--size nothing", "nothing"),
        (1, "--metric skew.sol", "not positive definite"),
        (1, "--metric two.sol", "2 fields"),
        (1, "--metric none.sol", "none.sol"),
        (1, "--hessian load --cells 9", "vertices"),
        (1, "--size 0.1 --min-size 2 --max-size 1", "above the greatest"),
        (1, "--size 0.1 --freeze wall", "no group"),
        (1, "--size 1e-6 --max-cells 1000", "cells"),
    ] {
        shell.refuses(code, &format!("adapt grid.vtu {options} -o out.vtu"), cause);
    }
    assert!(!shell.path("out.vtu").exists());
}
