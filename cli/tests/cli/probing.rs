//! `extract`.

use serde_json::json;

use crate::shell::*;

#[test]
fn the_boundary_of_a_solid_is_a_closed_surface() {
    let shell = Shell::new();
    for (name, options) in [("cube.msh", "--parts 5"), ("mixed.msh", "--topology reduced")] {
        for output in ["skin.msh", "skin.vtu", "skin.loom"] {
            shell.exits(0, &format!("extract @{name} --boundary-only {options} -o {output}"));
            let report = shell.json(&format!("check {output}"));
            let [vertices, edges, faces] = [0, 1, 2].map(|d| number(&report["entities"][d]));
            assert_eq!((vertices - edges + faces, &report["boundary"]), (2.0, &json!(0)));
            assert_eq!(faces, number(&facts()[name]["boundary"]));
            assert_near(&report["measure"], 6.0);
        }
    }
}

#[test]
fn groups_of_any_dimension_become_meshes() {
    let shell = Shell::new();
    shell.exits(0, "box --cells 3,3,3 -o box.msh");
    let roof = shell.json("extract box.msh --group xmax zmax --parts 4 -o roof.msh");
    assert_eq!((&roof["dimension"], &roof["entities"][0]), (&json!(2), &json!(28)));
    assert_near(&roof["measure"], 2.0);
    let rim = shell.json("extract roof.msh --group cut -o rim.msh");
    assert_eq!((&rim["dimension"], &rim["entities"]), (&json!(1), &json!([18, 18])));
    assert_near(&rim["measure"], 6.0);
    let all = shell.json("extract box.msh --group domain -o all.msh");
    assert_same_mesh(&all, &all["before"]);

    shell.refuses(1, "extract box.msh --group xmin --group domain -o x.msh", "dimension 3, not 2");
    shell.refuses(1, "extract box.msh --group lid -o x.msh", "no group \"lid\"");
    shell.refuses(1, "extract rim.msh --boundary-only -o x.msh", "points alone");
    shell.refuses(1, "extract @sphere_shell.msh --boundary-only -o x.msh", "no boundary");
    shell.refuses(2, "extract box.msh -o x.msh", "--boundary-only");
    assert!(!shell.path("x.msh").exists());
}

#[test]
fn fields_come_along() {
    let shell = Shell::with_grid();
    shell.exits(0, "extract grid.vtu --boundary-only --parts 3 -o rim.msh");
    // The boundary is symmetric about the middle, where `linear` is 3.5.
    assert_eq!(shell.values("rim.msh", "linear").iter().sum::<f64>(), 32.0 * 3.5);
    let heavy = shell.values("rim.msh", "load").into_iter().filter(|&load| load == 9.0);
    assert_eq!(heavy.count(), 8 + 2 + 2);
}
