//! The stages of `distribute`.

use serde_json::{Value, json};

use crate::shell::*;

fn imbalance(report: &Value, dimension: usize) -> f64 {
    number(&report["imbalance"][dimension])
}

#[test]
fn each_method_gives_its_own_even_parts() {
    let shell = Shell::new();
    let methods =
        [("rib", true), ("rcb", true), ("hilbert", true), ("metis", cfg!(feature = "metis"))];
    let zoltan = ["zoltan-graph", "zoltan-hypergraph"].map(|name| (name, cfg!(feature = "zoltan")));
    let mut cuts = Vec::new();
    for (method, is_built) in methods.into_iter().chain(zoltan) {
        let line = format!("distribute @pyramid.msh --parts 7 --method {method}");
        if is_built {
            let report = shell.json(&line);
            assert!(report["parts"] == 7 && imbalance(&report, 3) < 1.11, "{report}");
            assert!(!cuts.contains(&report["shared"]), "{method}");
            cuts.push(report["shared"].clone());
        } else {
            shell.refuses(1, &line, "--features");
        }
    }
}

#[test]
fn a_file_keeps_its_parts_unless_others_are_asked_for() {
    let shell = Shell::new();
    assert_eq!(shell.json("distribute @cube_4_parts.msh")["parts"], 4);
    let joined = shell.json("distribute @cube_4_parts.msh --parts 1");
    assert_eq!([&joined["before"]["parts"], &joined["parts"]], [4, 1]);
    shell.exits(0, "box --cells 2,1,1 -o small.msh");
    assert_eq!(
        shell.json("distribute small.msh --parts 16 --ghost-layers 1 -o a.pvtu")["empty_parts"],
        4
    );
}

#[test]
fn an_assignment_places_each_cell_and_local_splitting_keeps_its_imbalance() {
    let shell = Shell::with_grid();
    shell.write("parts.txt", "1\r\n".repeat(32) + &"0\r\n".repeat(96));
    let report = shell.json("distribute grid.vtu --assignment parts.txt -o two.pvtu");
    assert_eq!((&report["shared"], imbalance(&report, 2)), (&json!([9, 8]), 1.5));
    shell.exits(0, "convert two_1.vtu -o low.msh");
    assert_eq!(shell.values("low.msh", "load"), [9.0; 32]);
    assert_eq!(imbalance(&shell.json("distribute two.pvtu --parts 4 --local"), 2), 1.5);
    assert_eq!(imbalance(&shell.json("distribute two.pvtu --parts 4"), 2), 1.0);

    // The cells of this piece have the ids from 32 on.
    shell.write("parts.txt", "0\n".repeat(16) + &"2\n".repeat(80));
    let report = shell.json("distribute two_0.vtu --assignment parts.txt");
    assert_eq!((&report["shared"], imbalance(&report, 2)), (&json!([9, 8]), 2.5));
    shell.refuses(
        1,
        "distribute grid.vtu --assignment parts.txt",
        "parts.txt: there are 96 part numbers for 128",
    );
    shell.write("parts.txt", "0\n-1\n");
    shell.refuses(1, "distribute grid.vtu --assignment parts.txt", "parts.txt: line 2");
    shell.write("parts.txt", "16000000\n".repeat(128));
    shell.refuses(1, "distribute grid.vtu --assignment parts.txt", "too many");
}

#[test]
fn weights_steer_the_partition_the_balance_and_the_report() {
    let shell = Shell::with_grid();
    let weighted = shell.json("distribute grid.vtu --parts 4 --weights load -o weighted.loom");
    assert!(imbalance(&weighted, 2) < 1.1, "{weighted}");
    assert!(imbalance(&shell.json("info weighted.loom"), 2) > 1.5);

    // The lower half weighs 320 and the upper 64.
    shell.write("halves.txt", "0\n".repeat(64) + &"1\n".repeat(64));
    let line = "distribute grid.vtu --assignment halves.txt --weights load";
    assert_near(&shell.json(line)["imbalance"][2], 320.0 / 192.0);
    assert!(imbalance(&shell.json(&format!("{line} --balance cell --tolerance 1.1")), 2) <= 1.1);
    shell.refuses(1, "distribute grid.vtu --parts 2 --weights negative", "not negative");
}

#[test]
fn a_method_that_evens_only_the_sum_of_several_weights_says_so() {
    let shell = Shell::with_grid();
    let (_, notes) = shell.exits(0, "distribute grid.vtu --parts 4 --weights flow");
    assert!(notes.contains("missed 1.05") && notes.contains("--method metis"), "{notes}");
    if cfg!(feature = "metis") {
        let even = shell.json("distribute grid.vtu --parts 4 --weights flow --method metis");
        assert!(imbalance(&even, 2) < 1.05, "{even}");
    }
}

#[test]
#[cfg(feature = "metis")]
fn the_report_names_the_method_that_ran_and_holds_nothing_that_metis_prints() {
    let shell = Shell::with_grid();
    assert_eq!(shell.json("distribute grid.vtu --parts 4 --method metis")["method"], "metis");
    for (options, cause) in [("--parts 64", "room for 2.0"), ("--parts 32 --imbalance 32", "empty")]
    {
        let line = format!("distribute grid.vtu --method metis {options} --json");
        let (report, notes) = shell.exits(0, &line);
        assert_eq!(serde_json::from_str::<Value>(&report).unwrap()["method"], "rib");
        assert!(notes.contains(cause) && notes.contains("rib was used instead"), "{notes}");
    }
}

#[test]
#[cfg(feature = "metis")]
fn graph_methods_take_a_tolerance() {
    let shell = Shell::with_grid();
    let line = "distribute @bracket.msh --parts 3 --method metis";
    assert!(imbalance(&shell.json(line), 3) > 1.002);
    assert!(imbalance(&shell.json(&format!("{line} --imbalance 1.002")), 3) <= 1.002);
    let (_, notes) = shell.exits(0, "distribute grid.vtu --parts 3 --method metis --imbalance 1");
    assert!(notes.contains("missed 1;"), "{notes}");
    shell.refuses(2, &format!("{line} --imbalance 0.03"), "at least 1");
    shell.refuses(1, "distribute grid.vtu --parts 3 --imbalance 1.01", "metis and zoltan");
}

#[test]
fn kept_layers_stay_on_one_part() {
    let shell = Shell::new();
    let loose = shell.json("distribute @mixed.msh --parts 9");
    let kept = shell.json("distribute @mixed.msh --parts 9 --keep-layers -o kept.loom");
    assert!(number(&kept["stacks"]) > 0.0 && kept["shared"] != loose["shared"], "{kept}");
    // Stacks of one cell hold nothing together.
    assert_eq!(
        shell.json("distribute @mixed.msh --parts 9 --keep-layers=1")["shared"],
        loose["shared"]
    );
    shell.refuses(2, "distribute @mixed.msh --keep-layers=0", "--keep-layers");
    // Cells that alternate between two parts are brought together again.
    shell.write("parts.txt", "0\n1\n".repeat(3134 / 2));
    let cut = |options| {
        number(&shell.json(&format!("distribute {options} --assignment parts.txt"))["shared"][2])
    };
    assert!(cut("@mixed.msh --keep-layers") < cut("@mixed.msh"));
    assert_eq!(cut("kept.loom"), cut("@mixed.msh --keep-layers"));
}

#[test]
fn balancing_reaches_the_tolerance_or_says_why_not() {
    let shell = Shell::with_grid();
    let line = "distribute @cube.msh --parts 8 --balance vertex=edge>cell";
    let report = shell.json(&format!("{line} --tolerance 1.02"));
    assert!(imbalance(&shell.json("distribute @cube.msh --parts 8"), 0) > 1.02);
    assert!(imbalance(&report, 0) <= 1.02 && report["balance"][0]["met"] == true, "{report}");

    // 128 cells have no even split in three.
    let (stdout, stderr) =
        shell.exits(0, "distribute grid.vtu --parts 3 --balance cell --tolerance 1 --json");
    assert!(stdout.contains(r#""met":false"#) && stderr.contains("cell"), "{stdout}{stderr}");
}

#[test]
fn a_note_names_relaxed_where_that_would_help() {
    let shell = Shell::new();
    let line = "distribute @bracket.msh --parts 8 --balance element>vertex --tolerance 1.03";
    let (_, notes) = shell.exits(0, line);
    assert!(notes.contains("missed 1.03") && notes.contains("--relaxed"), "{notes}");
    let report = shell.json(&format!("{line} --relaxed"));
    assert!(imbalance(&report, 0) <= 1.03 && imbalance(&report, 3) <= 1.03, "{report}");
    shell.refuses(2, "distribute @cube.msh --parts 2 --relaxed", "--balance");
}

#[test]
fn improving_joins_pieces_and_shortens_boundaries() {
    let shell = Shell::new();
    let line = "distribute @bracket.msh --parts 8 --method hilbert";
    let (plain, improved) = (shell.json(line), shell.json(&format!("{line} --improve")));
    assert_same_mesh(&improved, &facts()["bracket.msh"]);
    assert!(number(&plain["disconnected_components"]) > 0.0);
    assert_eq!(improved["disconnected_components"], 0);
    assert!(number(&improved["mean_vertices"]) < 0.97 * number(&plain["mean_vertices"]));
    assert!(imbalance(&improved, 0) <= 1.05 && imbalance(&improved, 3) <= 1.05, "{improved}");
    assert!(number(&improved["seconds"]["improve"]) > 0.0);
}

#[test]
fn reordering_narrows_the_profile_and_is_written() {
    let shell = Shell::new();
    let report = shell.json("distribute @cube.msh --reorder -o ordered.loom");
    assert_same_mesh(&report, &facts()["cube.msh"]);
    assert!(1.5 * number(&report["profile"]["after"]) < number(&report["profile"]["before"]));
    let again = shell.json("distribute ordered.loom --reorder");
    assert_eq!(again["profile"]["before"], report["profile"]["after"]);
}

#[test]
fn ghosts_follow_their_options() {
    let shell = Shell::new();
    shell.exits(0, "box --cells 2,2 --shape cube --parts 4 -o four.loom");
    shell.exits(0, "box --cells 2,2,2 --shape cube --parts 8 -o eight.loom");
    shell.exits(0, "box --cells 12 --periodic x --parts 2 -o ring.loom");
    for (file, options, ghosts) in [
        ("four", "1", 4 * 3),
        ("four", "1 --ghost-bridge edge", 4 * 2),
        ("four", "1 --ghost-bridge side --ghost-dim face", 4 * 2),
        ("four", "4000000000 --ghost-bridge edge", 4 * 3),
        ("four", "1 --ghost-dim edge", 4 * 4),
        ("eight", "1 --ghost-bridge vertex --ghost-dim cell", 8 * 7),
        ("eight", "1 --ghost-bridge edge", 8 * 6),
        ("eight", "1 --ghost-bridge face", 8 * 3),
        ("eight", "1 --ghost-bridge edge --ghost-dim face", 8 * 12),
        ("ring", "2", 2 * 2),
        ("ring", "2 --ghost-periodic", 2 * 4),
    ] {
        let report =
            shell.json(&format!("distribute {file}.loom --ghost-layers {options} -o ghosted.loom"));
        assert_eq!(report["ghosts"], ghosts, "{file} {options}");
        assert_eq!(shell.json("check ghosted.loom")["ghosts"], ghosts, "{file} {options}");
    }
    assert_eq!(shell.json("distribute ghosted.loom --parts 3")["ghosts"], 3 * 4);
    assert_eq!(shell.json("distribute ghosted.loom --ghost-layers 0")["ghosts"], 0);
    shell.refuses(
        1,
        "distribute eight.loom --ghost-layers 1 --ghost-bridge face --ghost-dim edge",
        "not below",
    );
}
