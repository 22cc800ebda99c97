//! What adaptation and refinement take, part by part.

use alloc::{collections::BTreeMap, vec::Vec};

use meshloom_core::vector::{Vector, add, dot, mean, norm};
use meshloom_core::{ModelEntity, Shape, Simplex, U3, Vertex};
use meshloom_parallel::{Distributed, Serial};
use meshloom_topology::{BoxMesh, Builder, Full, Mesh};

use super::{SHARP_ANGLE, bulges, fit, on_segment, on_triangle};
use crate::{Migrate, Plan};

type Solid = Distributed<Full<Simplex<U3>>, Serial>;

fn noise(id: u64, salt: u64) -> f64 {
    let mixed = (id * 7919 + salt + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 40) as f64 / f64::from(1 << 24)
}

/// A quarter of a tube of radii 0.5 and 1 in uneven cells, with one model surface and no curves,
/// scattered over `parts`.
fn tube(parts: usize) -> Solid {
    let counts = [2, 8, 5];
    let grid: Mesh<Full<Simplex<U3>>> = BoxMesh::new(&counts).build().unwrap();
    let points = grid.vertices().map(|vertex| {
        let [r, turn, z] = [0, 1, 2].map(|k| {
            let (x, shift) = (grid.position(vertex)[k], noise(vertex.index() as u64, k as u64));
            if x == 0.0 || x == 1.0 { x } else { x + 0.4 * (shift - 0.5) / counts[k] as f64 }
        });
        let (sin, cos) = (90.0 * turn).to_radians().sin_cos();
        [(0.5 + 0.5 * r) * cos, (0.5 + 0.5 * r) * sin, 0.5 * z]
    });
    let mut builder = Builder::new(points.collect::<Vec<_>>());
    let corners = grid.cells().flat_map(|cell| grid.cell_vertices(cell).map(Vertex::index));
    builder.elements(Shape::Tetrahedron, corners, Some(ModelEntity::new(3, 1)));
    let mut mesh: Solid = Distributed::new(Serial, builder.build().unwrap()).unwrap();
    let mut plan = Plan::with_part_count(parts);
    for cell in mesh.parts()[0].cells() {
        plan.send(0, cell, (noise(cell.index() as u64 / 4, 5) * parts as f64) as usize);
    }
    mesh.migrate(&plan).unwrap();
    mesh
}

fn off_tube([x, y, _]: Vector) -> f64 {
    (x.hypot(y) - 0.5).abs().min((x.hypot(y) - 1.0).abs())
}

#[test]
fn patches_follow_a_tube_up_to_its_ridges() {
    let mesh = tube(1);
    let fit = fit(mesh.network(), mesh.parts(), SHARP_ANGLE).unwrap().remove(0);
    let position = |slot: u32| mesh.parts()[0].position(Vertex::new(slot as usize));
    assert_eq!((fit.triangles.len(), fit.segments.len(), fit.corners.len()), (160, 60, 8));
    for &(corners, normals) in &fit.triangles {
        for weights in [[0.5, 0.5, 0.0], [0.3, 0.3, 0.4], [0.1, 0.7, 0.2]] {
            let (point @ [x, y, _], normal) = on_triangle(corners.map(position), normals, weights);
            assert!(off_tube(point) < 5e-5, "{point:?}");
            assert!(dot(normal, [x, y, 0.0]).abs() / x.hypot(y) > 1.0 - 1e-6);
        }
    }
    let arcs = fit.segments.iter().filter(|segment| segment.1 != [[0.0; 3]; 2]);
    assert_eq!(arcs.clone().count(), 32);
    for &(ends, tangents) in arcs {
        let (point, tangent) = on_segment(ends.map(position), tangents, 0.3);
        assert!(off_tube(point) < 1e-7 && point[2] == position(ends[0])[2]);
        assert!(dot(tangent, point).abs() < 1e-5);
    }
}

#[test]
fn every_copy_on_any_partition_gets_the_same_bits() {
    let shapes = [1, 7, 60].map(|parts| {
        let (mesh, mut all) = (tube(parts), BTreeMap::new());
        let fits = fit(mesh.network(), mesh.parts(), SHARP_ANGLE).unwrap();
        let bulges = bulges(mesh.network(), mesh.parts(), SHARP_ANGLE).unwrap();
        for ((part, fit), bulges) in mesh.parts().iter().zip(fits).zip(bulges) {
            let id = |slot: &u32| part.vertex_id(Vertex::new(*slot as usize));
            let mut note = |slots: &[u32], value: Vec<Vector>| {
                let ids: Vec<_> = slots.iter().map(id).collect();
                assert_eq!(*all.entry(ids).or_insert(value.clone()), value);
            };
            fit.triangles.iter().for_each(|(corners, normals)| note(corners, normals.into()));
            for vertex in part.vertices().map(|vertex| vertex.index() as u32) {
                note(
                    &[vertex],
                    fit.corners.contains(&vertex).then_some([0.0; 3]).into_iter().collect(),
                );
            }
            for edge in part.entities(1) {
                let ends = [0, 1].map(|end| part.corners(edge)[end].index() as u32);
                let tangents = fit.segments.iter().filter(|s| s.0 == ends).flat_map(|s| s.1);
                let bulge = bulges.of(&part.corners(edge));
                note(&ends, tangents.chain(bulge).collect());
                if let Some(bulge) = bulge.filter(|&bulge| norm(bulge) > 0.0) {
                    assert!(off_tube(add(mean(part.positions(edge)), bulge)) < 5e-5);
                }
            }
        }
        all
    });
    assert!(shapes[0] == shapes[1] && shapes[0] == shapes[2]);
}

#[test]
fn an_angle_of_zero_keeps_the_facets() {
    let mesh = tube(3);
    for fit in fit(mesh.network(), mesh.parts(), 0.0).unwrap() {
        assert!(fit.triangles.is_empty() && fit.segments.len() > 60);
        assert!(fit.segments.iter().all(|segment| segment.1 == [[0.0; 3]; 2]));
    }
}
