//! What is written.

use crate::shell::*;

#[test]
fn every_format_holds_the_mesh_and_creates_its_folders() {
    let shell = Shell::new();
    for (extension, parts) in [("msh", 1), ("vtu", 1), ("pvtu", 3), ("loom", 3), ("LOOM", 3)] {
        shell.exits(0, &format!("convert @mixed.msh --parts 3 -o new/folder/mixed.{extension}"));
        let report = shell.json(&format!("check new/folder/mixed.{extension} --topology reduced"));
        assert_same_mesh(&report, &facts()["mixed.msh"]);
        assert_eq!((&report["parts"], &report["valid"]), (&parts.into(), &true.into()));
    }
}

#[test]
fn a_file_can_replace_its_own_input() {
    let shell = Shell::with_grid();
    shell.exits(0, "refine grid.vtu --uniform 1 -o grid.vtu");
    assert_eq!(shell.json("info grid.vtu")["cells"]["triangle"], 512);
}

#[test]
fn files_are_the_same_for_every_run_and_thread_count() {
    let shell = Shell::with_grid();
    let lines = [
        "distribute @periodic_cube.msh --parts 6 --balance vertex>cell --reorder --ghost-layers 2 -o OUT/a.pvtu",
        "distribute @mixed.msh --parts 5 --keep-layers --topology reduced -o OUT/b.loom",
        "refine grid.vtu --size h --parts 3 -o OUT/c.msh",
        "estimate grid.vtu --field curved --parts 4 -o OUT/d.vtu",
        "transfer grid.vtu @quads.msh --field curved --parts 4 -o OUT/e.pvtu",
        "intersect grid.vtu @triangle.msh --parts 2 -o OUT/f.vtu",
        "draw @pyramid.msh --parts 4 --ghost-layers 1 -o OUT/g.svg",
    ];
    for (folder, threads) in [("first", 1), ("second", 3), ("third", 3)] {
        for line in lines {
            shell.exits(0, &format!("{} --threads {threads}", line.replace("OUT", folder)));
        }
        assert!(shell.files(folder) == shell.files("first"), "{folder}");
    }
    assert_eq!(shell.files("first").len(), 7 + 6 + 4);
}

#[test]
fn a_failed_run_leaves_files_as_they_were() {
    let shell = Shell::with_grid();
    for name in ["a.pvtu", "a.vtu", "a.msh", "a.loom"] {
        shell.exits(0, &format!("convert grid.vtu --parts 2 -o out/{name}"));
    }
    shell.exits(0, "draw grid.vtu -o out/a.svg");
    // The third piece cannot be written, after two that can.
    std::fs::create_dir(shell.path("out/a_2.vtu")).unwrap();
    let before = shell.files("out");
    for (line, cause) in [
        ("convert @square.msh --parts 3 -o out/a.pvtu", "a_2.vtu"),
        ("convert missing.msh -o out/a.vtu", "missing.msh"),
        ("refine grid.vtu --uniform 3 --max-cells 1000 -o out/a.msh", "1000"),
        (
            "distribute grid.vtu --parts 2 --ghost-layers 1 --ghost-bridge face -o out/a.loom",
            "not below",
        ),
        ("estimate grid.vtu --field load -o out/new.vtu", "load"),
        ("draw grid.vtu --color nothing -o out/a.svg", "nothing"),
    ] {
        shell.refuses(1, line, cause);
        assert!(shell.files("out") == before, "{line}");
    }
}

#[test]
fn a_command_runs_on_every_time_step() {
    let shell = Shell::with_grid();
    let step = |(time, file)| format!(r#"<DataSet timestep="{time}" file="{file}"/>"#);
    shell.exits(0, "refine grid.vtu --uniform 1 -o fine.vtu");
    let steps = [(0.5, "grid.vtu"), (2.0, "fine.vtu")].map(step).concat();
    shell.write("run.pvd", format!("<VTKFile><Collection>{steps}</Collection></VTKFile>"));
    assert_eq!(shell.exits(0, "refine run.pvd --step all --uniform 1 --parts 2 -o out.pvd").1, "");
    let cells =
        |step| shell.json(&format!("info out.pvd --step {step}"))["cells"]["triangle"].clone();
    assert_eq!(["0", "1", "last"].map(cells), [512, 2048, 2048]);
    assert!(shell.read("out.pvd").contains(r#"timestep="0.5""#));
    assert!(shell.exits(0, "convert run.pvd -o last.vtu").1.contains("2 time steps"));
    for (code, line, cause) in [
        (1, "convert run.pvd --step all -o a.vtu", "has no time steps"),
        (1, "convert run.pvd --step all -o run.pvd", "the file that it reads"),
        (1, "info run.pvd --step all", "needs a mesh to read, and an output"),
        (1, "info grid.vtu --step 1", "there is no step 1"),
        (2, "info run.pvd --step first", "`last` or `all`"),
    ] {
        shell.refuses(code, line, cause);
    }
}

#[test]
fn a_note_names_the_option_that_keeps_curved_cells() {
    let shell = Shell::new();
    let nodes = "6\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0.5 -0.3 0\n5 0.5 0.5 0\n6 0 0.5 0";
    let head = "$MeshFormat\n2.2 0 8\n$EndMeshFormat";
    shell.write(
        "a.msh",
        format!(
            "{head}\n$Nodes\n{nodes}\n$EndNodes\n$Elements\n1\n1 9 0 1 2 3 4 5 6\n$EndElements\n"
        ),
    );
    assert!(shell.exits(0, "convert a.msh -o b.vtu").1.contains("--high-order"));
    assert_eq!(shell.exits(0, "convert a.msh --high-order -o b.vtu").1, "");
    assert_near(&shell.json("info b.vtu")["curved_measure"], 0.7);
}
