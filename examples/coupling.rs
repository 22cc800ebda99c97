//! Two models on unrelated meshes exchange heat, and none is lost.
//!
//! A plate has a temperature on each vertex of its triangles. The air above it has one in each cell
//! of a coarser grid of squares, on other parts. In every step the air sees the plate's temperature
//! projected onto its cells, and the plate gets back the heat that the air has taken.

use meshloom::prelude::*;
use meshloom::supermesh::Supermesh;
use meshloom::transfer::Transfer;

/// The share of the difference in temperature that crosses in one step.
const RATE: f64 = 0.2;

fn main() -> meshloom::Result<()> {
    let mut plate = strips::<Full<Simplex<U2>>>(23, 0, 3)?;
    let mut air = strips::<Reduced<Cube<U2>>>(16, 1, 5)?;
    let plate_heat = plate.add_field::<f64>("heat", Layout::vertices())?;
    let plate_loss = plate.add_field::<f64>("loss", Layout::vertices())?;
    let air_heat = air.add_field::<f64>("heat", Layout::cells())?;
    let air_gain = air.add_field::<f64>("gain", Layout::cells())?;
    plate.fill(plate_heat, |part, vertex, heat| heat[0] = 100.0 * part.center(vertex)[0])?;

    // The geometry is done once for each direction.
    let up = Transfer::new(&Supermesh::find(&plate, &air)?, plate_heat, air_gain)?;
    let down = Transfer::new(&Supermesh::find(&air, &plate)?, air_gain, plate_loss)?;
    println!("{} overlaps\nstep      plate        air      total", up.totals().overlaps);

    let mut in_air = 0.0;
    for step in 0..=10 {
        let in_plate = up.apply(&plate, plate_heat, &mut air, air_gain)?.source_integral[0];
        println!("{step:4} {in_plate:10.6} {in_air:10.6} {:10.6}", in_plate + in_air);
        let difference = 50.0 * (1.0 - 2.0 * RATE).powi(step);
        assert!((in_plate + in_air - 50.0).abs() < 1e-11, "heat was lost");
        assert!((in_plate - in_air - difference).abs() < 1e-11, "the means do not converge");

        combine(&mut air, 2, air_gain, air_heat, |plate, air| RATE * (plate - air))?;
        combine(&mut air, 2, air_heat, air_gain, |heat, gain| heat + gain)?;
        // The gain jumps from cell to cell, which a plain projection would overshoot.
        in_air += down.apply_bounded(&air, air_gain, &mut plate, plate_loss)?.source_integral[0];
        combine(&mut plate, 0, plate_heat, plate_loss, |heat, loss| heat - loss)?;
    }
    Ok(())
}

/// The unit square with `cells` intervals a side, cut across `axis` into `parts` strips.
fn strips<T: Topology>(
    cells: usize,
    axis: usize,
    parts: usize,
) -> meshloom::Result<Distributed<T, Serial>> {
    let mut mesh = Distributed::new(Serial, BoxMesh::new(&[cells, cells]).build::<T>()?)?;
    let mut plan = Plan::with_part_count(parts);
    for part in mesh.parts() {
        for cell in part.cells() {
            plan.send(part.id(), cell, (part.center(cell)[axis] * parts as f64) as usize);
        }
    }
    mesh.migrate(&plan)?;
    mesh.compact()?;
    Ok(mesh)
}

/// Sets `field` to `rule(field, other)` on the entities of `dimension`.
fn combine<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    dimension: usize,
    field: Field<f64>,
    other: Field<f64>,
    rule: impl Fn(f64, f64) -> f64,
) -> meshloom::Result<()> {
    for part in mesh.parts_mut() {
        let others = part.values(other, dimension)?.to_vec();
        for (value, other) in part.values_mut(field, dimension)?.iter_mut().zip(others) {
            *value = rule(*value, other);
        }
    }
    Ok(())
}
