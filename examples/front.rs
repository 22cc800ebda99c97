//! A moving front: solve, build the metric, adapt and conserve, over and over.
//!
//! A wind carries a disc of dye across a square. Thin cells follow its rim, the mesh coarsens again
//! behind it, and the number of cells stays level. The amount of dye is kept to rounding.

use meshloom::Result;
use meshloom::prelude::*;
use meshloom::vector::{Vector, add, cross, norm, scale, sub};

type Parts = Distributed<Full<Simplex<U2>>, Serial>;

const CELLS: u64 = 1200;
const START: Vector = [0.35, 0.4, 0.0];
const WIND: Vector = [1.0, 0.5, 0.0];
/// Between adaptations the front moves by about its own width, so it stays among thin cells.
const INTERVAL: f64 = 0.025;

fn main() -> Result<()> {
    let mut mesh = Distributed::new(Serial, BoxMesh::new(&[24, 24]).build()?)?;
    mesh.partition(Rib, 3)?;
    let dye = mesh.add_field::<f64>("dye", Layout::vertices())?;
    let disc = |x: Vector, dye: &mut [f64]| {
        dye[0] = 0.5 - 0.5 * ((norm(sub(x, START)) - 0.15) / 0.015).tanh();
    };
    // A front shows its true width only on a mesh that is adapted to it.
    for _ in 0..2 {
        mesh.interpolate(dye, disc)?;
        adapt(&mut mesh, dye)?;
    }
    mesh.interpolate(dye, disc)?;
    let (amount, _) = amount_and_centre(&mesh, dye)?;

    println!(" time  cells  unit edges  imbalance  dye");
    for step in 1..=8 {
        let time = INTERVAL * f64::from(step);
        advance(&mut mesh, dye)?;
        let (before, _) = amount_and_centre(&mesh, dye)?;
        let unit_edges = adapt(&mut mesh, dye)?;

        let ((after, centre), cells) = (amount_and_centre(&mesh, dye)?, mesh.count(2)?);
        let imbalance = mesh.quality()?.imbalance[2];
        println!("{time:.3} {cells:6} {:10.1}% {imbalance:10.2}  {after:.9}", 100.0 * unit_edges);
        assert!((after / before - 1.0).abs() < 1e-12, "adapting should keep the dye");
        assert!((after / amount - 1.0).abs() < 1e-3, "hardly any should reach the walls");
        assert!(norm(sub(centre, add(START, scale(WIND, time)))) < 0.005);
        assert!(cells.abs_diff(CELLS) < CELLS / 5 && imbalance < 1.15);
    }
    Ok(())
}

/// Returns the share of edges that have the length asked for. The parts end balanced.
fn adapt(mesh: &mut Parts, dye: Field<f64>) -> Result<f64> {
    // The gradation widens the band of thin cells, which leaves the front room to move.
    let metric =
        mesh.add_metric("metric", Sizing::hessian(dye, CELLS).max_size(0.2).gradation(1.8))?;
    Ok(mesh.adapt(Adaptation::to_field(metric).conserve(dye))?.after.unit_edges)
}

/// Moves the dye for one interval by the N scheme: in each triangle, the corners downwind take
/// what flows in past those upwind.
fn advance(mesh: &mut Parts, dye: Field<f64>) -> Result<()> {
    let mut halo = mesh.halo::<f64>(Layout::vertices())?;
    let triangles: Vec<Vec<_>> = mesh.parts().iter().map(triangles).collect();
    let (mut areas, mut inflows) = (halo.zeros(), halo.zeros());
    for ((triangles, areas), inflows) in triangles.iter().zip(&mut areas).zip(&mut inflows) {
        for &Triangle { corners, area, fluxes } in triangles {
            for (corner, flux) in corners.into_iter().zip(fluxes) {
                areas[corner] += area / 3.0;
                inflows[corner] += flux.max(0.0);
            }
        }
    }
    halo.accumulate(mesh, &mut areas)?;
    halo.accumulate(mesh, &mut inflows)?;
    let rates =
        inflows.iter().flatten().zip(areas.iter().flatten()).map(|(flow, area)| flow / area);
    let steps = (INTERVAL * mesh.network().reduce(rates.fold(0.0, f64::max), f64::max)?).ceil();

    let mut values = mesh.to_slices(dye)?;
    for _ in 0..steps as usize {
        let mut gains = halo.zeros();
        for ((triangles, u), gains) in triangles.iter().zip(&values).zip(&mut gains) {
            triangles.iter().for_each(|triangle| triangle.distribute(u, gains));
        }
        halo.accumulate(mesh, &mut gains)?;
        let changes = gains.iter().flatten().zip(areas.iter().flatten());
        for (value, (gain, area)) in values.iter_mut().flatten().zip(changes) {
            *value += INTERVAL / steps * gain / area;
        }
    }
    mesh.set_from_slices(dye, &values)
}

struct Triangle {
    corners: [usize; 3],
    area: f64,
    /// Half the wind that enters through the side opposite each corner.
    fluxes: [f64; 3],
}

impl Triangle {
    fn distribute(&self, u: &[f64], gains: &mut [f64]) {
        let (mut carried, mut flow) = (0.0, 0.0);
        for k in 0..3 {
            carried += self.fluxes[k].min(0.0) * u[self.corners[k]];
            flow += self.fluxes[k].min(0.0);
        }
        for k in 0..3 {
            gains[self.corners[k]] +=
                self.fluxes[k].max(0.0) * (carried / flow - u[self.corners[k]]);
        }
    }
}

fn triangles(part: &Part<Full<Simplex<U2>>>) -> Vec<Triangle> {
    let triangle = |cell| {
        let (corners, x) = (part.corners(cell), part.positions(cell));
        let turn = cross(sub(x[1], x[0]), sub(x[2], x[0]))[2];
        let flux =
            |k: usize| 0.5 * turn.signum() * cross(sub(x[(k + 2) % 3], x[(k + 1) % 3]), WIND)[2];
        let corners = [0, 1, 2].map(|k| corners[k].index());
        Triangle { corners, area: 0.5 * turn.abs(), fluxes: [0, 1, 2].map(flux) }
    };
    part.owned_cells().map(triangle).collect()
}

fn amount_and_centre(mesh: &Parts, dye: Field<f64>) -> Result<(f64, Vector)> {
    let mut terms = [vec![], vec![], vec![]];
    for part in mesh.parts() {
        let values = part.values(dye, 0)?;
        for cell in part.owned_cells() {
            let sum: f64 = part.cell_vertices(cell).map(|vertex| values[vertex.index()]).sum();
            let (amount, [x, y, _]) = (part.measure(cell) * sum / 3.0, part.center(cell));
            terms.iter_mut().zip([1.0, x, y]).for_each(|(terms, arm)| terms.push(arm * amount));
        }
    }
    let [amount, x, y] = terms.map(|terms| mesh.network().sum(&terms));
    let amount = amount?;
    Ok((amount, [x? / amount, y? / amount, 0.0]))
}
