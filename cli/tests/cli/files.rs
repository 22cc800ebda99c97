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
