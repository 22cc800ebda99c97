//! Bad input is an error on every rank, and changes nothing.

use meshloom::adapt::{Adapt, Adaptation};
use meshloom::metric::Metric;
use meshloom::prelude::*;
use meshloom::vector::Vector;

use super::judge::*;
use crate::fixtures::*;

#[test]
fn bad_metrics_and_options_leave_the_mesh_as_it_was() {
    on_ranks(3, 1, |comm| {
        let mut mesh = distribute(comm, &grid::<Triangles>(4), 2, 1);
        let fields =
            [("skew", [1.0, 2.0, 1.0]), ("nan", [1.0, 0.0, f64::NAN])].map(|(name, bad)| {
                let field = mesh.add_field::<f64>(name, Layout::vertices().vector(3)).unwrap();
                let metric = |x: Vector| if x == [1.0, 1.0, 0.0] { bad } else { [9.0, 0.0, 9.0] };
                mesh.interpolate(field, |x, out| out.copy_from_slice(&metric(x))).unwrap();
                field
            });
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
        // These go wrong only between the vertices of the input.
        let is_between = |x: Vector| (0.3..0.45).contains(&x[0]);
        let failing = |x| Metric::from_size(2, if is_between(x) { -1.0 } else { 0.1 });
        let hidden = |x| Metric::from_size(2, if is_between(x) { 1e-5 } else { 0.1 });
        let solid = |_| Metric::from_size(3, 0.1);
        let before = fingerprint(&mesh);
        for (how, cause) in [
            (Adaptation::to_field(fields[0]), "positive definite"),
            (Adaptation::to_field(fields[1]), "finite"),
            (Adaptation::to_uniform_size(0.0), "positive"),
            (Adaptation::to_uniform_size(1e-9), "indices"),
            (Adaptation::to_uniform_size(1e-3).cell_limit(1000), "the limit is 1000"),
            (Adaptation::to_uniform_size(0.1).cell_limit(170), "the limit is 170"),
            (Adaptation::to_function(&hidden).cell_limit(500), "the limit is 500"),
            (Adaptation::to_function(&failing), "not -1"),
            (Adaptation::to_function(&solid), "3 axes"),
            (Adaptation::to_uniform_size(0.1).freeze("nowhere"), "no group \"nowhere\""),
            (Adaptation::to_uniform_size(0.1).sharp_angle(f64::NAN), "sharp angle"),
            (Adaptation::to_uniform_size(0.1 + comm.rank() as f64), "disagree"),
        ] {
            assert_refused(mesh.adapt(how), cause);
            assert_eq!(fingerprint(&mesh), before);
        }
        mesh.validate().unwrap();
    });
}

#[test]
fn unsound_cells_are_refused() {
    fn check<T: Topology>(position: f64, cause: &str) {
        let mut whole = grid::<T>(2);
        let middle = whole
            .vertices()
            .find(|&v| whole.position(v)[..T::DIMENSION].iter().all(|&x| x == 0.5))
            .unwrap();
        let [_, y, z] = whole.position(middle);
        whole.set_position(middle, [position, y, z]).unwrap();
        on_ranks(2, 1, |comm| {
            assert_refused(
                distribute(comm, &whole, 2, 1).adapt(Adaptation::to_uniform_size(0.3)),
                cause,
            )
        });
    }
    check::<Triangles>(1.0, "is flat");
    check::<Triangles>(1.2, "is inverted");
    check::<Tetrahedra>(1.2, "is inverted");
    assert_refused(
        serial(grid::<Solids>(2), 1).adapt(Adaptation::to_uniform_size(0.3)),
        "only simplices",
    );
}

#[test]
fn a_turned_triangle_is_refused_in_any_plane_and_on_a_surface() {
    let places: [fn(Vector) -> Vector; 3] =
        [|[x, y, _]| [0.0, x, y], |[x, y, _]| [x, y, x - 2.0 * y], |[x, y, _]| [x, y, 0.3 * x * x]];
    let flat = grid::<Triangles>(4);
    for place in places {
        // `turned` gives the model surface of the cells that face the other way.
        let build = |turned: &dyn Fn(Cell) -> Option<i64>| {
            let mut builder =
                Builder::new(flat.vertices().map(|v| place(flat.position(v))).collect());
            for cell in flat.cells() {
                let mut corners: Vec<_> = flat.cell_vertices(cell).map(Vertex::index).collect();
                turned(cell).inspect(|_| corners.reverse());
                let on = ModelEntity::new(2, turned(cell).unwrap_or(1));
                builder.elements(Shape::Triangle, corners, Some(on));
            }
            builder.build::<Shells>().unwrap()
        };
        let whole = build(&|cell| (cell.index() == 13).then_some(1));
        on_ranks(2, 1, |comm| {
            let mut mesh = distribute(comm, &whole, 3, 1);
            assert_refused(mesh.adapt(Adaptation::to_uniform_size(0.3)), "cell 13 is inverted");
        });
        let halves = build(&|cell| (flat.center(cell)[0] > 0.5).then_some(2));
        assert!(adapt(&mut serial(halves, 2), Adaptation::to_uniform_size(0.15)).after.cells > 64);
    }
    let mut folded = grid::<Shells>(2);
    for vertex in folded.vertices().collect::<Vec<_>>() {
        let at = folded.position(vertex);
        let at = if at == [0.5, 0.5, 0.0] { [1.2, 0.5, 0.0] } else { at };
        folded.set_position(vertex, places[1](at)).unwrap();
    }
    assert_refused(serial(folded, 2).adapt(Adaptation::to_uniform_size(0.3)), "is inverted");
}

#[test]
fn a_result_that_cannot_fit_in_memory_is_refused_at_once() {
    // The indices of these parts allow the 2 * 10^11 cells.
    let (size, mut mesh) = (3.4e-6, serial(grid::<Triangles>(4), 200));
    let (before, function) = (fingerprint(&mesh), |_| Metric::from_size(2, size));
    for how in [Adaptation::to_uniform_size(size), Adaptation::to_function(&function)] {
        assert_refused(mesh.adapt(how), "GB of memory");
        assert_eq!(fingerprint(&mesh), before);
    }
}
