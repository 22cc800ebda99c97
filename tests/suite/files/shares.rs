//! Pieces that each rank reads for itself.

use meshloom::{Ghost, Holder, Transform, io, prelude::*};

use super::*;
use crate::fixtures::{Parts, assert_refused, distribute, on_ranks, sample};
use crate::oracle::{assert_intact, layout, snapshot};

/// With two materials, matches, and data of every kind that pieces hold.
fn rich<T: Topology>() -> Mesh<T> {
    let mut mesh = sample::<T>();
    let on = |x: f64| mesh.vertices().filter(|&v| mesh.position(v)[0] == x).collect::<Vec<_>>();
    let pairs =
        on(0.0).into_iter().zip(on(1.0)).map(|own| [own.0, own.1].map(|v| mesh.vertex_id(v)));
    let shift = Some(Transform::translation([1.0, 0.0, 0.0]));
    mesh.match_vertices(&[meshloom::periodic::VertexPairs::new(pairs.collect(), shift)]).unwrap();
    for (name, basis) in [("u", "p1"), ("k", "p0"), ("jumps", "dp1")] {
        let field = mesh.add_function::<f64>(name, basis.parse().unwrap(), 2).unwrap();
        mesh.interpolate(field, |at, values| values.copy_from_slice(&at[..2])).unwrap();
    }
    let time = mesh.add_tag::<f64>("time").unwrap();
    mesh.set_tag(time, Holder::Mesh, 0.5).unwrap();
    mesh
}

fn any_ranks_read_the_same<T: Topology>(parts: usize) {
    let (scratch, whole) = (Scratch::new(), rich::<T>());
    let path = scratch.path("a.pvtu");
    on_ranks(2, 0, |comm| {
        let mut mesh = distribute(comm, &whole, parts, 1);
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
        io::write_distributed(&mesh, &path).unwrap();
    });
    // One process joins the pieces in quite another way.
    let joined: Mesh<T> = io::read(&path).unwrap();
    assert_eq!(joined.matched(1).count(), whole.matched(1).count());
    let read = |ranks| {
        on_ranks(ranks, ranks as u64, |comm| {
            let mesh: Parts<T> = io::read_distributed(comm, &path).unwrap();
            assert_intact(&mesh, &snapshot(&joined));
            assert_eq!((mesh.model(), mesh.part_count()), (joined.model(), parts));
            assert_eq!(mesh.get_tag(mesh.tag("time").unwrap(), Holder::Mesh), Ok(Some(0.5)));
            layout(&mesh)
        })
    };
    let expected = read(1).concat();
    assert!(read(3).concat() == expected && read(5).concat() == expected);
}

#[test]
fn pieces_give_the_same_mesh_on_any_ranks() {
    any_ranks_read_the_same::<Solid>(4);
    any_ranks_read_the_same::<Reduced<Mixed<U3>>>(3);
    any_ranks_read_the_same::<Plane>(30);
}

#[test]
fn a_rank_needs_only_its_own_pieces_and_must_see_the_same_step() {
    let (folders, whole) = ([Scratch::new(), Scratch::new()], sample::<Plane>());
    let write = |folder: usize, seed| {
        let mesh = distribute(&Serial, &whole, 2, seed);
        io::write_distributed(&mesh, folders[folder].path("a.pvtu")).unwrap();
        fs::remove_file(folders[folder].path(&format!("a_{}.vtu", 1 - folder))).unwrap();
    };
    let read = || {
        on_ranks(2, 0, |comm| {
            io::read_distributed::<Plane, _>(comm, folders[comm.rank()].path("a.pvtu"))?.count(2)
        })
    };
    write(0, 0);
    write(1, 0);
    assert_eq!(read(), vec![Ok(whole.count(2) as u64); 2]);
    write(1, 1);
    read().into_iter().for_each(|own| assert_refused(own, "was not written with this index"));
}
