//! What `info`, `check` and `box` report, and the help.

use serde_json::json;

use crate::shell::*;

#[test]
fn info_agrees_with_the_facts_on_both_topologies() {
    let shell = Shell::new();
    for (name, expected) in facts().as_object().unwrap() {
        for topology in ["full", "reduced"] {
            let report = shell.json(&format!("info @{name} --topology {topology}"));
            assert_same_mesh(&report, expected);
            assert_eq!(report["parts"], if name == "cube_4_parts.msh" { 4 } else { 1 });
        }
    }
}

#[test]
fn figures_count_each_entity_once_whatever_the_parts_and_ghosts() {
    let shell = Shell::new();
    for name in ["line.msh", "quads.msh", "sphere_shell.msh", "mixed.msh", "periodic_cube.msh"] {
        let matched = &shell.json(&format!("info @{name}"))["matched"];
        for options in [
            "--parts 5 --ghost-layers 2",
            "--parts 3 --ghost-layers 1 --ghost-periodic --topology reduced",
        ] {
            let report = shell.json(&format!("distribute @{name} {options}"));
            assert_same_mesh(&report, &facts()[name]);
            assert_eq!(&report["matched"], matched);
        }
    }
}

#[test]
fn json_has_every_key() {
    let shell = Shell::new();
    // Four strips of one square each.
    let report = shell.json("box --cells 4,1 --high 4,1 --shape cube --parts 4 -o strip.loom");
    let expected = json!({
        "dimension": 2, "entities": [10, 13, 4], "cells": {"quadrilateral": 4}, "boundary": 10,
        "measure": 4.0, "matched": [0, 0], "parts": 4, "imbalance": [1.0, 1.0, 1.0],
        "mean_vertices": 4.0, "mean_neighbors": 1.5, "ghosts": 0, "shared": [6, 3],
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&report[key], value, "{key}");
    }
    for stage in ["build", "partition", "migrate", "write"] {
        assert!(number(&report["seconds"][stage]) > 0.0, "{stage}");
    }
    for stage in ["read", "balance", "reorder", "ghost", "refine", "find", "intersect", "solve"] {
        assert_eq!(report["seconds"][stage], 0.0, "{stage}");
    }
}

#[test]
fn the_reduced_topology_takes_less_than_half_the_memory() {
    let shell = Shell::new();
    let bytes = |topology| {
        number(&shell.json(&format!("info @cube.msh --topology {topology}"))["bytes_per_cell"])
    };
    let (full, reduced) = (bytes("full"), bytes("reduced"));
    // The corners of a tetrahedron alone take 16 bytes.
    assert!(16.0 < reduced && 2.0 * reduced < full && full < 200.0, "{reduced} and {full}");
}

#[test]
fn notices_go_to_standard_error() {
    let (stdout, stderr) = Shell::new().exits(0, "info @cube_order2.msh --json");
    assert!(
        stdout.starts_with('{') && stderr.contains("cube_order2.msh: higher-order"),
        "{stderr}"
    );
}

/// `script` lends the command a terminal.
#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_a_progress_bar() {
    let mut script = std::process::Command::new("script");
    script.args(["-qec", r#""$BINARY" distribute "$MESH" --parts 4"#, "/dev/null"]);
    script.env("BINARY", BINARY).env("MESH", example("cube.msh")).env("TERM", "xterm");
    let Ok(output) = script.env_remove("NO_COLOR").output() else { return };
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && text.contains("] 0/4 read"), "{text}");
}
