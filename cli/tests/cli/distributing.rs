//! The stages of `distribute`.

use serde_json::{Value, json};

use crate::shell::*;

fn imbalance(report: &Value, dimension: usize) -> f64 {
    number(&report["imbalance"][dimension])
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
fn reordering_narrows_the_profile_and_is_written() {
    let shell = Shell::new();
    let report = shell.json("distribute @cube.msh --reorder -o ordered.loom");
    assert_same_mesh(&report, &facts()["cube.msh"]);
    assert!(1.5 * number(&report["profile"]["after"]) < number(&report["profile"]["before"]));
    let again = shell.json("distribute ordered.loom --reorder");
    assert_eq!(again["profile"]["before"], report["profile"]["after"]);
}
