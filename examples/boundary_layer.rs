//! Keeps the stacks of a boundary layer whole through partitioning, so that work along the wall's
//! normal, such as finding the layer's thickness, needs no communication.

use meshloom::prelude::*;

const LAYERS: usize = 5;

fn main() -> meshloom::Result<()> {
    // A channel whose cells get thinner towards the floor.
    let mut mesh = Distributed::new(Serial, BoxMesh::new(&[8, 4, 10]).build::<Full<Cube<U3>>>()?)?;
    mesh.deform(|[x, y, z]| [x, y, z * z])?;

    // This partition cuts through the layer. Finding the stacks brings each together again.
    mesh.partition(Rcb, 8)?;
    let stacks = mesh.add_stacks(Wall::on("zmin").layers(LAYERS))?;
    assert_eq!(stacks, 8 * 4);

    let thickness = mesh.add_tag::<f64>("thickness")?;
    for part in mesh.parts_mut() {
        for stack in part.part_sets().collect::<Vec<_>>() {
            let cells = part.part_set_cells(stack)?;
            let volume: f64 = cells.iter().map(|&cell| part.measure(cell)).sum();
            part.set_tag(thickness, stack, volume * stacks as f64)?;
        }
    }

    // From now on a stack moves as one object, with its order and its tag.
    mesh.partition(Rib, 5)?;
    mesh.validate()?;
    for part in mesh.parts() {
        for stack in part.part_sets() {
            let cells = part.part_set_cells(stack)?;
            assert!(cells.len() == LAYERS && cells.iter().is_sorted_by_key(|&c| part.center(c)[2]));
            assert!(part.get_tag(thickness, stack)?.is_some_and(|t| (t - 0.25).abs() < 1e-12));
        }
        let (cells, stacks) = (part.count(3), part.part_sets().count());
        println!("part {}: {cells} cells, {stacks} stacks", part.id());
    }
    Ok(())
}
