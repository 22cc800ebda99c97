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
