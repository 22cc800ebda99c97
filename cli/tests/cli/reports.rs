//! What `info`, `check` and `box` report, and the help.

use serde_json::json;

use crate::shell::*;

const COMMANDS: &str =
    "info check convert box distribute refine estimate adapt extract probe intersect transfer draw";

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
fn tables_show_stages_names_and_before_and_after() {
    let shell = Shell::with_grid();
    let words = |line| {
        let (stdout, stderr) = shell.exits(0, line);
        assert_eq!(stderr, "");
        stdout.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    let cases: [(_, &[_]); 5] = [
        ("info @bracket.msh", &["vertices 2,075", "volume 3.883268315", "group \"outer wall\""]),
        ("info grid.vtu", &["triangle 128", "field \"flow\": 3 components on vertices"]),
        ("check grid.vtu --parts 3", &["the mesh is valid"]),
        (
            "distribute grid.vtu --parts 2 -o a.pvtu",
            &["before after", "parts 1 2", "2 parts by rib", "a.pvtu"],
        ),
        ("refine grid.vtu --uniform 1", &["cells 128 512"]),
    ];
    for (line, phrases) in cases {
        let table = words(line);
        assert!(phrases.iter().all(|phrase| table.contains(phrase)), "{table}");
    }
}

#[test]
fn notices_go_to_standard_error() {
    let (stdout, stderr) = Shell::new().exits(0, "convert @cube_order2.msh -o a.vtu --json");
    assert!(stdout.starts_with('{') && stderr.contains("a.vtu: without --high-order"), "{stderr}");
}

#[test]
fn boxes_have_the_counts_of_their_grids() {
    let shell = Shell::new();
    let cases = [
        ("--cells 5 --periodic x", json!([[6, 5], {"line": 5}, [2], 1.0])),
        ("--cells 3,2 --low -1,0 --high 1,3", json!([[12, 23, 12], {"triangle": 12}, [0, 0], 6.0])),
        (
            "--cells 1,1,1 --shape simplex",
            json!([[8, 19, 18, 6], {"tetrahedron": 6}, [0, 0, 0], 1.0]),
        ),
        (
            "--cells 2,2,2 --shape cube --periodic x,y",
            json!([[27, 54, 36, 8], {"hexahedron": 8}, [24, 40, 16], 1.0]),
        ),
    ];
    for (options, expected) in cases {
        for report in
            [shell.json(&format!("box {options} -o box.msh")), shell.json("check box.msh")]
        {
            for (index, key) in ["entities", "cells", "matched"].into_iter().enumerate() {
                assert_eq!(report[key], expected[index], "{options}");
            }
            assert_near(&report["measure"], number(&expected[3]));
        }
    }
}

#[test]
fn every_command_has_help_whose_examples_parse() {
    let shell = Shell::new();
    for command in COMMANDS.split(' ') {
        let help = shell.exits(0, &format!("{command} --help")).0;
        assert!(
            ["--topology", "--threads", "--parts", "--json"].iter().all(|flag| help.contains(flag))
        );
        let examples = help.split_once("Examples:\n").unwrap().1.trim_end();
        for example in examples.lines() {
            let line = example.trim().strip_prefix("meshloom ").unwrap().replace('\'', "");
            // Their inputs are missing, which only a command that has parsed can find out.
            shell.exits(if command == "box" { 0 } else { 1 }, &line);
        }
    }
    assert!(shell.exits(0, "--version").0.contains(env!("CARGO_PKG_VERSION")));
}

#[test]
fn completions_name_every_command() {
    for name in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = Shell::new().exits(0, &format!("completions {name}")).0;
        assert!(
            COMMANDS.split(' ').chain(["ghost-layers"]).all(|word| script.contains(word)),
            "{name}"
        );
    }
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
