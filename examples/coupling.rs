//! Two models on unrelated meshes exchange heat across a curved interface, and none is lost.
//!
//! The wall of a half pipe has a temperature on each vertex of its triangles. The coolant along it
//! has one in each cell of a coarser grid of quadrilaterals, on other parts. The two meshes only
//! approximate the same cylinder, so their areas differ. In every step the coolant sees the wall's
//! temperature, in a way that keeps constants, and the wall gives up the heat that the coolant has
//! taken, in a way that keeps the integral.

use meshloom::prelude::*;
use meshloom::supermesh::Supermesh;
use meshloom::transfer::{Options, Preserve, Transfer};

/// The share of the difference in temperature that crosses in one step.
const RATE: f64 = 0.2;

fn main() -> meshloom::Result<()> {
    let mut wall = half_pipe::<Full<Simplex<U2>, Space<U3>>>(23, 3)?;
    let mut coolant = half_pipe::<Reduced<Cube<U2>, Space<U3>>>(8, 5)?;
    let wall_heat = wall.add_field::<f64>("heat", Layout::vertices())?;
    let wall_loss = wall.add_field::<f64>("loss", Layout::vertices())?;
    let coolant_heat = coolant.add_field::<f64>("heat", Layout::cells())?;
    let coolant_gain = coolant.add_field::<f64>("gain", Layout::cells())?;
    wall.interpolate(wall_heat, |[_, _, z], heat| heat[0] = 100.0 * z)?;

    // The geometry is done once for each direction.
    let [as_temperature, as_flux] =
        [Preserve::Constants, Preserve::Integral].map(|what| Options::default().preserve(what));
    let (out, back) = (Supermesh::find(&wall, &coolant)?, Supermesh::find(&coolant, &wall)?);
    let out = Transfer::new_with(&out, wall_heat, coolant_gain, &as_temperature)?;
    let back = Transfer::new_with(&back, coolant_gain, wall_loss, &as_flux)?;
    let (wall_area, coolant_area) = (wall.measure()?, coolant.measure()?);
    println!("areas {wall_area:.4} and {coolant_area:.4}\nstep       wall    coolant      total");

    let (total, mut in_coolant) = (50.0 * wall_area, 0.0);
    for step in 0..=40 {
        let in_wall = out.apply(&wall, wall_heat, &mut coolant, coolant_gain)?.source_integral[0];
        if step % 5 == 0 {
            println!("{step:4} {in_wall:10.6} {in_coolant:10.6} {:10.6}", in_wall + in_coolant);
        }
        assert!((in_wall + in_coolant - total).abs() < 1e-10, "heat was lost");

        combine(&mut coolant, 2, coolant_gain, coolant_heat, |wall, own| RATE * (wall - own))?;
        combine(&mut coolant, 2, coolant_heat, coolant_gain, |heat, gain| heat + gain)?;
        in_coolant += back.apply(&coolant, coolant_gain, &mut wall, wall_loss)?.source_integral[0];
        combine(&mut wall, 0, wall_heat, wall_loss, |heat, loss| heat - loss)?;
    }
    // In the end both have the same mean temperature, as far as their meshes agree.
    let settled = total / (wall_area + coolant_area);
    assert!((in_coolant / coolant_area - settled).abs() < 1e-3, "the means do not converge");
    Ok(())
}

/// Half of a cylinder around the z axis, with `cells` intervals each way, on `parts` parts.
fn half_pipe<T: Topology>(cells: usize, parts: usize) -> meshloom::Result<Distributed<T, Serial>> {
    let mut sheet = BoxMesh::new(&[cells, cells]).build::<T>()?;
    for vertex in sheet.vertices().collect::<Vec<_>>() {
        let [turn, z, _] = sheet.position(vertex);
        let (y, x) = (std::f64::consts::PI * turn).sin_cos();
        sheet.set_position(vertex, [x, y, z])?;
    }
    let mut mesh = Distributed::new(Serial, sheet)?;
    mesh.partition(Rcb, parts)?;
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
