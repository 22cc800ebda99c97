//! `check`, and the limits on size.

use std::process::Command;

use crate::shell::*;

/// A Gmsh file of triangles in the plane.
fn triangles(points: &[[f64; 2]], cells: &[[usize; 3]]) -> String {
    let nodes = points.iter().zip(1..).map(|([x, y], n)| format!("{n} {x} {y} 0\n"));
    let rows = cells
        .iter()
        .zip(1..)
        .map(|(c, n)| format!("{n} 2 2 1 1 {} {} {}\n", c[0] + 1, c[1] + 1, c[2] + 1));
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n{}$EndNodes\n$Elements\n{}\n{}$EndElements\n",
        points.len(),
        nodes.collect::<String>(),
        cells.len(),
        rows.collect::<String>()
    )
}

#[test]
fn flaws_are_counted_and_noted_and_strict_fails_on_them() {
    let shell = Shell::new();
    let fan = [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]];
    for (middle, inverted, flat, coincident, note) in [
        ([0.5, 0.5], 0, 0, 0, ""),
        ([1.5, 0.5], 1, 0, 0, "1 inverted cell, starting at cell 1"),
        ([0.0, 0.5], 0, 1, 0, "1 flat cell, starting at cell 3"),
        ([1.0, 1.0], 0, 2, 1, "2 flat cells"),
    ] {
        shell.write("a.msh", triangles(&[[0., 0.], [1., 0.], [1., 1.], [0., 1.], middle], &fan));
        let report = shell.json("check a.msh --parts 3");
        let counts =
            ["inverted_cells", "flat_cells", "coincident_vertices"].map(|key| report[key].clone());
        assert_eq!(counts, [inverted, flat, coincident]);
        let (table, notes) = shell.exits(0, "check a.msh");
        assert!(
            table.contains("worst quality")
                && notes.contains(note)
                && notes.is_empty() == note.is_empty()
        );
        assert_eq!(notes.contains("--merge-points"), coincident > 0);
        match note {
            "" => assert_near(
                &shell.json("check a.msh --strict")["quality"]["worst"],
                0.75_f64.sqrt(),
            ),
            _ => shell.refuses(1, "check a.msh --strict", note),
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_box_that_the_memory_cannot_hold_is_refused_with_its_size() {
    let (shell, line) =
        (Shell::new(), "ulimit -v 4000000; exec \"$0\" box --cells $1 --threads 1 -o a.loom");
    for cells in ["400,400,400", "200,200,200"] {
        let run = Command::new("sh")
            .args(["-c", line, BINARY, cells])
            .current_dir(shell.path(""))
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&run.stderr);
        assert!(run.status.code() == Some(1) && message.contains(" GB of memory"), "{message}");
    }
}
