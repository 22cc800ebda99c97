//! A quarter of a square duct, matched by a rotation round its axis and a translation along it.

use std::f64::consts::FRAC_PI_2;

use meshloom::Result;
use meshloom::prelude::*;

fn main() -> Result<()> {
    let mesh: Mesh<Full<Cube<U3>>> = BoxMesh::new(&[4, 4, 4]).build()?;
    let mut mesh = Distributed::new(Serial, mesh)?;
    mesh.match_groups("ymin", "xmin", Transform::rotation([0.0; 3], [0.0, 0.0, 1.0], FRAC_PI_2))?;
    mesh.match_groups("zmin", "zmax", Transform::translation([0.0, 0.0, 1.0]))?;

    // Boundaries that do not fit are refused, and the mesh stays as it was.
    let misfit = mesh.match_groups("xmin", "xmax", Transform::translation([0.9, 0.0, 0.0]));
    println!("refused: {}", misfit.expect_err("the period is 1"));

    // Matches travel with their entities, and each part can ask where its partners went.
    mesh.partition(Rib, 4)?;
    let partners = mesh.locate_matches(2)?;
    for (part, partners) in mesh.parts().iter().zip(&partners) {
        let away = partners.iter().filter(|partner| partner.owner != part.id()).count();
        println!("part {}: {} matched faces, {away} with other parts", part.id(), partners.len());
    }
    assert_eq!(partners.iter().map(Vec::len).sum::<usize>(), 4 * 16);

    // Periodic ghosts complete the eight cells round a vertex, even at the foot of the axis.
    mesh.add_ghosts(Ghosts::layers(1).periodic())?;
    for part in mesh.parts() {
        if part.vertex_with_id(0).is_some_and(|foot| part.is_owned(foot)) {
            let placed =
                part.cells().map(|cell| part.ghost_transform(cell).apply(part.center(cell)));
            assert_eq!(placed.filter(|center| center.iter().all(|x| x.abs() < 0.25)).count(), 8);
        }
    }
    mesh.validate()
}
