//! Rounding noise, the least size, and a vertex with very many cells.

use super::*;

type Plane = Full<Simplex<U2>>;

#[test]
fn rounding_noise_is_no_error() {
    let grid = shaken(BoxMesh::new(&[12, 12]).build::<Plane>().unwrap());
    let step = |x: Vector| pick(x[0].to_bits(), x[1].to_bits(), 3) as f64 - 1.0;
    let single = |value: f64| f64::from(value as f32);
    // A constant that is a unit off in the last place, and a slope that is rounded.
    let fields: [&dyn Fn(Vector, usize) -> f64; 4] = [
        &|x, _| 300.1 + step(x) * 256.0 * f64::EPSILON,
        &|x, _| single(300.1 + step(x) * 256.0 * f64::from(f32::EPSILON)),
        &|x, _| 300.1 + 1e-9 * x[0],
        &|x, _| single(300.1 + 0.1 * x[0]),
    ];
    for (number, field) in fields.into_iter().enumerate() {
        for layout in [Layout::vertices(), Layout::p2()] {
            let (mesh, estimated) = estimate_whole(interpolate(grid.clone(), layout, field));
            assert_eq!(estimated.relative_error(), 0.0, "field {number}");
            assert!(mesh.values(estimated.size, 2).unwrap().iter().all(|&size| size > 1.4));
        }
    }
}

/// Neither a large constant nor a large other component hides it.
#[test]
fn a_faint_field_keeps_its_error() {
    let grid = shaken(BoxMesh::new(&[6, 6]).build::<Plane>().unwrap());
    let error = |u: &dyn Fn(Vector, usize) -> f64| {
        let whole = interpolate(grid.clone(), Layout::vertices().vector(2), u);
        estimate_whole(whole).1.relative_error()
    };
    let plain = error(&|x, _| dot(x, x));
    assert!((error(&|x, _| 300.0 + 1e-8 * dot(x, x)) / plain - 1.0).abs() < 1e-3);
    assert!((error(&|x, k| [1e5, 1e-20 * dot(x, x)][k]) / plain - 1.0).abs() < 1e-12);
}

#[test]
fn sizes_stop_at_the_least() {
    let step = |x: Vector, _| f64::from(x[0] > 0.4);
    let (whole, free) = estimate_whole(interpolate(sample::<Plane>(), Layout::vertices(), &step));
    let (mut mesh, u) = (distribute(&Serial, &whole, 1, 0), whole.field::<f64>("u").unwrap());
    let size = mesh.estimate(u, TARGET.min_size(0.03)).unwrap().size;
    let free = whole.values(free.size, 2).unwrap();
    assert!(free.iter().any(|&size| size < 0.03) && free.iter().any(|&size| size > 0.03));
    let expected: Vec<_> = free.iter().map(|size| size.max(0.03)).collect();
    assert_eq!(mesh.parts()[0].values(size, 2).unwrap(), expected);
    assert_refused(mesh.estimate(u, TARGET.min_size(f64::NAN)), "least size");
}

fn fan(count: usize) -> Mesh<Plane> {
    let angles = (0..count).map(|k| std::f64::consts::TAU * k as f64 / count as f64);
    let points = angles.map(|angle| [angle.cos(), angle.sin(), 0.0]).chain([[0.0; 3]]);
    let mut builder = Builder::new(points.collect::<Vec<_>>());
    builder.elements(Shape::Triangle, (0..count).flat_map(|k| [count, k, (k + 1) % count]), None);
    builder.build().unwrap()
}

/// If every patch grew through the hub, a change at one vertex would reach all the others.
#[test]
fn patches_around_a_hub_stay_small() {
    let bump = |x: Vector, _| 2.0 * x[0] + f64::from(x[0] == 1.0);
    let (mesh, estimated) = estimate_whole(interpolate(fan(16_000), Layout::vertices(), &bump));
    let gradients = mesh.values(estimated.gradient, 0).unwrap().chunks(2);
    let changed = gradients.filter(|at| (at[0] - 2.0).hypot(at[1]) > 1e-7).count();
    assert!((1..12).contains(&changed), "{changed}");

    assert_same_in_parts(&interpolate(fan(300), Layout::vertices(), &bump), TARGET);
}
