//! Curved cells and fields of higher degree, through Gmsh's and VTK's files.

use meshloom::io::{self, WriteOptions};
use meshloom::{Ghost, prelude::*};

use super::*;
use crate::fixtures::{distribute, non_manifold, on_ranks};

/// Where each cell of `found` and of `expected` is at one point of its reference cell, and the values
/// of the fields there.
#[track_caller]
fn assert_same_functions<T: Topology>(found: &Mesh<T>, expected: &Mesh<T>, fields: &[&str]) {
    let samples = |mesh: &Mesh<T>| {
        let mut all = Vec::new();
        let mut cells: Vec<_> = mesh.cells().collect();
        cells.sort_by_key(|&cell| mesh.cell_id(cell));
        let point = |dimension| {
            std::array::from_fn(
                |axis| if axis < dimension { [0.31, 0.23, 0.17][axis] } else { 0.0 },
            )
        };
        let mut maps = mesh.cell_maps();
        cells
            .iter()
            .for_each(|&cell| all.extend(maps.of(cell).unwrap().position(point(T::DIMENSION))));
        for name in fields {
            let mut field = mesh.evaluator(mesh.field::<f64>(name).unwrap()).unwrap();
            cells
                .iter()
                .for_each(|&cell| all.extend(field.value(cell, point(T::DIMENSION)).unwrap()));
        }
        let beams = mesh.loose_objects().filter(|&own| mesh.shape(own) == Shape::Line);
        all.push(beams.map(|beam| maps.of(beam).unwrap().position([0.5, 0.0, 0.0])[0]).sum());
        all
    };
    let (found, expected) = (samples(found), samples(expected));
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(a, b)| assert!((a - b).abs() < 1e-12, "{a} is not {b}"));
}

fn reads_back<T: Topology>(mut whole: Mesh<T>, basis: Basis, curved: bool) {
    if curved {
        let bend =
            |[x, y, z]: [f64; 3]| [x + 0.004 * (7.0 * y + 3.0 * z).sin(), y + 0.004 * x * x, z];
        whole.curve(basis, |_, _, point| bend(point)).unwrap();
    }
    let fields =
        [("u", basis, 2), ("p", Basis::lagrange(1), 1), ("jumps", basis.discontinuous(), 2)];
    let mut calls = 0.0;
    for (name, basis, components) in fields {
        let field = whole.add_function::<f64>(name, basis, components).unwrap();
        let noise = |value: &mut f64| {
            calls += 1.0;
            *value = f64::sin(calls);
        };
        let mut noise = noise;
        whole.interpolate(field, |_, values| values.iter_mut().for_each(&mut noise)).unwrap();
    }
    let (scratch, names) = (Scratch::new(), ["a.msh", "b.vtu", "c.pvtu"]);
    on_ranks(2, 0, |comm| {
        let mut mesh = distribute(comm, &whole, 3, 1);
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
        for name in names {
            io::write_distributed_with(
                &mesh,
                scratch.path(name),
                &WriteOptions::default().high_order(),
            )
            .unwrap();
        }
    });
    for name in names {
        let file = MeshFile::open(scratch.path(name)).unwrap();
        assert!(file.notices().is_empty(), "{file:?}");
        let found: Mesh<T> = file.build().unwrap();
        found.validate().unwrap();
        assert_eq!(
            (found.count(0), found.curved_basis()),
            (whole.count(0), whole.curved_basis()),
            "{name}"
        );
        for (field, basis, _) in fields {
            assert_eq!(found.basis(found.field::<f64>(field).unwrap()), Ok(Some(basis)), "{name}");
        }
        assert_same_functions(&found, &whole, &fields.map(|own| own.0));
    }
}

#[test]
fn curves_and_fields_read_back_as_the_same_functions() {
    reads_back(non_manifold::<Solid>(), Basis::lagrange(2), true);
    reads_back(non_manifold::<Reduced<Mixed<U3>>>(), Basis::serendipity(2), true);
    reads_back(non_manifold::<Plane>(), Basis::lagrange(5), true);
    reads_back(non_manifold::<Plane>(), Basis::lagrange(3), false);
    reads_back(
        BoxMesh::new(&[2, 1, 2]).build::<Reduced<Mixed<U3>>>().unwrap(),
        Basis::lagrange(4),
        true,
    );
}

/// A triangle of second order whose hypotenuse bulges, beside a straight one.
const BULGE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n7\n1 0 0 0\n2 1 0 0\n3 0 1 0
4 0.5 0 0\n5 0.6 0.6 0\n6 0 0.5 0\n7 1 1 0\n$EndNodes\n$Elements\n2\n1 9 0 1 2 3 4 5 6\n2 2 0 2 7 3\n$EndElements\n";

fn view(section: &str, strings: &[&str], rows: &[&str]) -> String {
    let strings: Vec<_> = strings.iter().map(|own| format!("{own:?}\n")).collect();
    let (count, names, rows, size) = (strings.len(), strings.concat(), rows.join("\n"), rows.len());
    format!("${section}\n{count}\n{names}1\n0\n3\n0\n1\n{size}\n{rows}\n$End{section}\n")
}

#[test]
fn cells_of_two_orders_meet_and_each_view_has_its_own_basis() {
    let text = [
        BULGE,
        &view("NodeData", &["pressure"], &["1 1", "2 2", "3 3", "7 4"]),
        &view("ElementNodeData", &["s"], &["1 6 0 0 0 0 1 0", "2 3 1 2 3"]),
        // The values are the coefficients of 1 and of u times v.
        "$InterpolationScheme\n\"mine\"\n1\n3\n2\n2 2\n1 0\n0 1\n2 2\n0 0\n1 1\n$EndInterpolationScheme\n",
        &view("ElementNodeData", &["modal", "mine"], &["1 2 5 8", "2 2 0 4"]),
    ];
    let file = open_bytes("a.msh", text.concat()).unwrap();
    assert!(file.notices().is_empty(), "{file:?}");
    let mesh: Mesh<Plane> = file.build().unwrap();
    let (cells, middles) = ([0, 1].map(Cell::new), [[0.5, 0.5, 0.0], [0.0, 0.5, 0.0]]);
    assert_eq!(
        [0, 1].map(|i| mesh.cell_maps().of(cells[i]).unwrap().position(middles[i])),
        [[0.6, 0.6, 0.0]; 2]
    );
    for (name, basis, values) in
        [("pressure", "p1", [2.5, 2.5]), ("s", "dp2", [1.0, 2.0]), ("modal", "dp2", [7.0, 0.0])]
    {
        let field = mesh.field::<f64>(name).unwrap();
        assert_eq!(mesh.basis(field).unwrap().unwrap().to_string(), basis);
        assert_eq!(
            [0, 1].map(|i| mesh.evaluator(field).unwrap().value(cells[i], middles[i]).unwrap()[0]),
            values,
            "{name}"
        );
    }
}

/// A file of one element of that type, with a node at each point.
fn element(code: u32, points: &[[f64; 3]]) -> String {
    let nodes = points.iter().zip(1..).map(|([x, y, z], tag)| format!("{tag} {x} {y} {z}\n"));
    let (nodes, count) = (nodes.collect::<String>(), points.len());
    let tags: String = (1..=count).map(|tag| format!(" {tag}")).collect();
    let head = &BULGE[..BULGE.find("7\n").unwrap()];
    format!("{head}{count}\n{nodes}$EndNodes\n$Elements\n1\n1 {code} 0{tags}\n$EndElements\n")
}

#[test]
fn a_cell_with_nodes_on_edges_alone_is_completed() {
    let bend = |[x, y, z]: [f64; 3]| [x + 0.1 * y * z, y + 0.1 * x * x, z + 0.2 * x * y];
    let tetrahedron = [[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]];
    let prism = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]];
    for (code, shape, degree, edges) in [
        (137, Shape::Tetrahedron, 3, &tetrahedron[..]),
        (32, Shape::Tetrahedron, 4, &tetrahedron),
        (112, Shape::Prism, 4, &prism),
    ] {
        let corners = shape.reference_points();
        let along = |[a, b]: [usize; 2]| {
            let shares = (1..degree).map(move |step| step as f64 / degree as f64);
            shares.map(move |share| {
                [0, 1, 2].map(|k| corners[a][k] + share * (corners[b][k] - corners[a][k]))
            })
        };
        let points: Vec<_> = corners
            .iter()
            .copied()
            .chain(edges.iter().copied().flat_map(along))
            .map(bend)
            .collect();
        let mesh = solid("a.msh", element(code, &points));
        assert_eq!(mesh.curved_basis(), Some(Basis::lagrange(degree)));
        let found = mesh.cell_maps().of(Cell::new(0)).unwrap().position([0.3, 0.2, 0.1]);
        found
            .iter()
            .zip(bend([0.3, 0.2, 0.1]))
            .for_each(|(a, b)| assert!((a - b).abs() < 1e-12, "{code}: {a} is not {b}"));
    }
}

#[test]
fn nodes_that_no_basis_has_bring_a_notice() {
    let points = [Shape::Pyramid.reference_points(), &[[0.5; 3]; 25]].concat();
    let file = open_bytes("a.msh", element(118, &points)).unwrap();
    assert!(file.notices()[0].contains("corners alone"), "{file:?}");
    assert_eq!(file.build::<Solid>().unwrap().curved_basis(), None);
}
