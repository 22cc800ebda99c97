//! Bases that a mesh cannot take, and fields that do not fit theirs.

use super::*;
use crate::fixtures::{assert_refused, distribute, on_ranks};

#[test]
fn a_basis_that_one_cell_cannot_take_is_refused_on_every_rank() {
    let whole = sample::<Reduced<Mixed<U3>>>();
    on_ranks(3, 0, |comm| {
        let mut mesh = distribute(comm, &whole, 5, 0);
        assert_refused(
            mesh.add_function::<f64>("u", Basis::lagrange(3), 1),
            "p3 is not supported on a pyramid",
        );
        assert_refused(
            mesh.curve(Basis::serendipity(3), |_, _, point| point),
            "s3 is not supported",
        );
        assert_refused(mesh.add_function::<f64>("u", Basis::lagrange(11), 1), "at most 10");
        assert_refused(mesh.add_function::<f64>("u", Basis::lagrange(2), 0), "no values");
        assert_refused(mesh.add_function::<f64>("u", Basis::lagrange(comm.rank()), 1), "basis");
        assert_eq!((mesh.field_names().count(), mesh.curved_basis()), (0, None));
        mesh.validate().unwrap();
    });
}

#[test]
fn a_field_without_a_basis_or_without_room_is_no_function() {
    let mut mesh = BoxMesh::new(&[1, 1]).simplices().build::<Full<Mixed<U2>>>().unwrap();
    let fluxes = mesh.add_field::<f64>("flux", Layout::new([0, 1, 0, 0])).unwrap();
    assert_refused(mesh.evaluator(fluxes), "\"flux\" has no basis");
    assert_refused(mesh.interpolate(fluxes, |_, _| ()), "\"flux\" has no basis");
    let broken = mesh.add_function::<f64>("jump", Basis::lagrange(1).discontinuous(), 1).unwrap();
    let edge = mesh.entities(1).next().unwrap();
    assert_refused(mesh.evaluator(broken).unwrap().value(edge, [0.0; 3]), "discontinuous");
    assert_refused(mesh.evaluator(broken).unwrap().value(Cell::new(2), [0.0; 3]), "another mesh");
    mesh.validate().unwrap();

    let on = mesh.classification(Cell::new(0));
    let [a, b] = [0.0, 1.0].map(|y| mesh.add_vertex([2.0, y, 0.0], on).unwrap());
    let added =
        mesh.add(Shape::Quadrilateral, &[Vertex::new(1), a, b, Vertex::new(3)], on).unwrap();
    assert_refused(
        mesh.evaluator(broken).unwrap().value(added, [0.0; 3]),
        "does not fit its basis",
    );
    assert_refused(mesh.interpolate(broken, |_, value| value[0] = 1.0), "does not fit its basis");
    assert_refused(mesh.validate(), "\"jump\" does not fit its basis");
    assert!(mesh.values(broken, 2).unwrap().iter().all(|&value| value == 0.0));
}

#[test]
fn one_field_is_read_while_another_is_written() {
    let mut mesh = sample::<Full<Simplex<U1>>>();
    let from = mesh.add_field::<f64>("from", Layout::vertices()).unwrap();
    let to = mesh.add_field::<f32>("to", Layout::cells()).unwrap();
    mesh.interpolate(from, |[x, ..], value| value[0] = 24.0 * x).unwrap();
    let (heights, slopes) = mesh.values_pair((from, 0), (to, 1)).unwrap();
    slopes
        .iter_mut()
        .zip(heights.windows(2))
        .for_each(|(to, ends)| *to = (ends[1] - ends[0]) as f32);
    assert_eq!(mesh.values(to, 1).unwrap(), [2.0; 12]);
    assert_refused(mesh.values_pair((from, 0), (from, 0)), "must differ");
}
