//! The options of `meshloom estimate`.

use crate::shell::*;

/// `strip.msh`: four squares in a row, the last two of another material, with these values along it.
fn strip(values: [f64; 5]) -> Shell {
    let nodes = (0..10).map(|n| format!("{} {} {} 0\n", n + 1, n / 2, n % 2));
    let cells = (0..4).map(|c| {
        let (material, n) = (1 + c / 2, 2 * c + 1);
        format!("{} 3 2 {material} {material} {n} {} {} {}\n", c + 1, n + 2, n + 3, n + 1)
    });
    let data = (0..10).map(|n| format!("{} {}\n", n + 1, values[n / 2]));
    let [nodes, cells, data]: [String; 3] = [nodes.collect(), cells.collect(), data.collect()];
    let shell = Shell::new();
    let text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n10\n{nodes}$EndNodes\n$Elements\n4\n{cells}\
         $EndElements\n$Periodic\n1\n1 2 1\n2\n9 1\n10 2\n$EndPeriodic\n\
         $NodeData\n1\n\"u\"\n1\n0\n3\n0\n1\n10\n{data}$EndNodeData\n"
    );
    shell.write("strip.msh", text);
    shell
}

#[test]
fn a_kink_between_materials_is_no_error_by_material() {
    let shell = strip([0.0, 1.0, 2.0, 12.0, 22.0]);
    let line = "estimate strip.msh --field u -o sizes.loom";
    assert!(number(&shell.json(line)["relative_error"]) > 0.1);
    assert!(shell.exits(0, line).1.contains("--by-material"));
    let report = shell.json(&format!("{line} --by-material --gradient --parts 3"));
    assert_near(&report["relative_error"], 0.0);
}

/// The same wave, a cell further on, has the same errors a cell further on.
#[test]
fn periodic_recovery_has_no_ends() {
    let [first, second] = [[0.0, 1.0, 5.0, 2.0, 0.0], [2.0, 0.0, 1.0, 5.0, 2.0]].map(|values| {
        let shell = strip(values);
        assert!(shell.exits(0, "estimate strip.msh --field u -o e.msh").1.contains("--periodic"));
        shell.json("estimate strip.msh --field u --periodic -o e.msh");
        shell.values("e.msh", "error")
    });
    assert!((0..4).all(|cell| (first[cell] - second[(cell + 1) % 4]).abs() < 1e-12), "{first:?}");
}

#[test]
fn sizes_stop_at_the_least() {
    let shell = Shell::with_grid();
    let line = "estimate grid.vtu --field curved --target 0.001 -o sizes.msh --min-size";
    shell.json(&format!("{line} 0.05"));
    assert_eq!(shell.values("sizes.msh", "size"), [0.05; 128]);
    shell.refuses(2, &format!("{line} -1"), "zero or more");
}
