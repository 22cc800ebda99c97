//! Fields of other types than `f64`, and data that a run must not lose in silence.

use meshloom::{io, prelude::*};

use crate::shell::*;

type Square = Mesh<Full<Simplex<U2>>>;

/// With `typed.loom`: `grid.vtu`, and its fields again in other types. `label` is a sparse tag.
fn with_types() -> Shell {
    let shell = Shell::with_grid();
    let mut mesh: Square = io::read(shell.path("grid.vtu")).unwrap();
    let linear = mesh.values(mesh.field::<f64>("linear").unwrap(), 0).unwrap().to_vec();
    let single = mesh.add_field::<f32>("single", Layout::vertices()).unwrap();
    mesh.values_mut(single, 0).unwrap().iter_mut().zip(linear).for_each(|(a, b)| *a = b as f32);
    let count = mesh.add_dense_tag::<i16>("count", 2, 1).unwrap();
    mesh.values_mut(count, 2).unwrap()[..32].fill(9);
    mesh.add_dense_tag::<f32>("fine", 2, 0.1).unwrap();
    mesh.add_dense_tag::<[i8; 2]>("pair", 0, [3, -4]).unwrap();
    mesh.add_tag::<String>("label").unwrap();
    io::write(&mesh, shell.path("typed.loom")).unwrap();
    shell
}

#[test]
fn any_numbers_serve_and_keep_their_type() {
    let shell = with_types();
    let fields = shell.json("info typed.loom")["fields"].clone();
    let run = |line: &str| {
        let report = shell.json(&format!("{line} --parts 3 -o out.loom"));
        let mesh: Square = io::read(shell.path("out.loom")).unwrap();
        assert!(mesh.field::<f32>("single").is_ok() && mesh.field::<i16>("count").is_ok());
        assert!(mesh.field_names().all(|name| !name.contains('(')), "{line}");
        report
    };
    let [by_integers, by_reals] = ["count", "load"]
        .map(|name| run(&format!("distribute typed.loom --weights {name} --balance cell")));
    assert_eq!(by_integers["imbalance"], by_reals["imbalance"]);
    assert_eq!([&by_integers["before"]["fields"], &by_integers["fields"]], [&fields; 2]);
    assert_eq!(run("refine typed.loom --size fine")["cells"]["triangle"], 512);
    assert_near(&run("estimate typed.loom --field single")["total_error"], 0.0);

    let moved =
        |name| shell.json(&format!("transfer typed.loom @quads.msh --field {name} -o a.vtu"));
    assert_near(&moved("single")["target_integral"], 3.5);
    assert_near(&moved("pair")["target_integral"][1], -4.0);
    let [by_integers, by_reals] = ["count", "load"].map(|name| {
        shell.exits(0, &format!("draw typed.loom --color {name} -o a.svg"));
        shell.read("a.svg").replace(&format!(">{name}<"), "><")
    });
    assert!(by_integers == by_reals);
    shell.refuses(1, "draw typed.loom --color label -o a.svg", "typed.loom: \"label\" is a sparse");
}

#[test]
fn a_note_names_the_tags_that_a_format_drops() {
    let shell = with_types();
    assert!(shell.exits(0, "convert typed.loom -o a.vtu").1.contains("tags [\"label\"]"));
    assert_eq!(shell.exits(0, "convert typed.loom -o a.loom").1, "");
}

#[test]
fn an_estimate_leaves_a_gradient_that_it_was_not_asked_for() {
    let shell = Shell::with_grid();
    shell.exits(0, "estimate grid.vtu --field linear --gradient -o a.msh");
    shell.exits(0, "estimate a.msh --field curved -o b.msh");
    assert_eq!(
        shell.values("b.msh", "recovered_gradient"),
        shell.values("a.msh", "recovered_gradient")
    );
}
