//! What solvers are given: unknowns, matrices, submeshes and moving meshes.

pub mod matrices;
pub mod moving;
pub mod submeshes;
pub mod unknowns;

/// The example is compiled and run, so the page cannot go out of date.
#[test]
fn the_tutorial_shows_the_code_of_its_example() {
    let lines = |text: &str| text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    let example = lines(include_str!("../../../examples/tutorial.rs"));
    let blocks = include_str!("../../../docs/tutorial.md").split("```rust\n").skip(1);
    let blocks: Vec<_> = blocks.map(|rest| lines(rest.split_once("```").unwrap().0)).collect();
    assert!(blocks.len() >= 8);
    blocks
        .iter()
        .for_each(|block| assert!(example.contains(block), "not in the example:\n{block}"));
}
