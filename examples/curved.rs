//! Quadratic elements on a disc. With straight cells the polygon's error limits them to second
//! order; with curved cells they reach third.

#[allow(dead_code, reason = "only its solver is used")]
#[path = "poisson.rs"]
mod poisson;

use std::f64::consts::{FRAC_PI_2, TAU};

use meshloom::prelude::*;
use meshloom::vector::{Vector, dot, norm, scale};
use meshloom::{DiscreteModel, Result};

fn main() -> Result<()> {
    for (curved, expected) in [(false, 2.0), (true, 3.0)] {
        let errors = [error(2, curved)?, error(3, curved)?, error(4, curved)?];
        let order = (errors[1] / errors[2]).log2();
        let name = if curved { "curved" } else { "straight" };
        println!("{name:8} errors {:?}, order {order:.2}", errors.map(|e| format!("{e:.2e}")));
        assert!((order - expected).abs() < 0.15, "{name} cells should give order {expected}");
    }
    Ok(())
}

/// The L2 error for u = cos(πr²/2), which is zero on the circle, after `levels` of refinement.
fn error(levels: usize, curved: bool) -> Result<f64> {
    let exact = |x: Vector| (FRAC_PI_2 * dot(x, x)).cos();
    let source = |x: Vector| {
        let angle = FRAC_PI_2 * dot(x, x);
        TAU * (angle.sin() + angle * angle.cos())
    };
    let mut mesh = Distributed::new(Serial, hexagon()?)?;
    mesh.partition(Rib, 3)?;
    let disc = Disc(mesh.model().clone());
    mesh.refine(Refinement::uniform(levels).snap_to(&disc))?;
    if curved {
        mesh.curve_onto(Basis::lagrange(2), &disc)?;
    }
    let u = mesh.add_function("u", Basis::lagrange(2), 1)?;
    poisson::solve(&mut mesh, u, source, &["rim"], |_| 0.0)?;
    mesh.integrate(u, 6, |x, u| (u[0] - exact(x)).powi(2)).map(f64::sqrt)
}

/// Six triangles round the origin. Their boundary is the group `rim`.
fn hexagon() -> Result<Mesh<Full<Simplex<U2>>>> {
    let corner = |k: u8| (f64::from(k) * TAU / 6.0).sin_cos();
    let points = (0..6).map(corner).map(|(y, x)| [x, y, 0.0]).chain([[0.0; 3]]);
    let mut builder = Builder::new(points.collect());
    builder.elements(Shape::Triangle, (0..6).flat_map(|k| [6, k, (k + 1) % 6]), None);
    let mut mesh = builder.build()?;
    mesh.edit_model(|model| model.add_group("rim", 1, 1, &model.entities(1)))?;
    Ok(mesh)
}

/// A model whose curves lie on the unit circle.
struct Disc(DiscreteModel);

impl GeometricModel for Disc {
    fn entities(&self, dimension: usize) -> Vec<ModelEntity> {
        self.0.entities(dimension)
    }

    fn boundary(&self, entity: ModelEntity) -> Vec<ModelEntity> {
        self.0.boundary(entity)
    }

    fn closest_point(&self, entity: ModelEntity, point: Vector) -> Option<Vector> {
        (entity.dimension == 1).then(|| scale(point, 1.0 / norm(point)))
    }
}
