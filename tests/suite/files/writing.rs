//! What holds for every format that is written.

use std::collections::BTreeMap;
use std::fs;

use meshloom::Ghost;
use meshloom::io::{self, MeshFile};
use meshloom::prelude::*;

use super::*;
use crate::fixtures::{Parts, assert_refused, distribute, non_manifold, on_ranks, sample};
use crate::oracle::{Snapshot, assert_same, snapshot};

const AWKWARD: &str = "a<b & 'c' é";

fn with_fields<T: Topology>(mut mesh: Mesh<T>) -> Mesh<T> {
    let position = mesh.add_field::<f64>("position", Layout::vertices().vector(3)).unwrap();
    let size = mesh.add_field::<f64>(AWKWARD, Layout::cells()).unwrap();
    for vertex in mesh.vertices().collect::<Vec<_>>() {
        let at = mesh.position(vertex);
        mesh.values_at_mut(position, vertex).unwrap().copy_from_slice(&at);
    }
    for cell in mesh.cells().collect::<Vec<_>>() {
        mesh.values_at_mut(size, cell).unwrap()[0] = mesh.measure(cell) / 7.0;
    }
    mesh
}

type Data = Vec<(String, Vec<u8>)>;

/// The positions and data of each entity, since a format may keep neither ids nor classes.
fn by_position(snapshot: Snapshot) -> BTreeMap<Vec<[u64; 3]>, Data> {
    let entry = |(key, record): (meshloom::Key, crate::oracle::Record)| {
        let mut corners: Vec<_> =
            record.corners.iter().map(|corner| corner.1.map(f64::to_bits)).collect();
        if key.kind() != Kind::Cell {
            corners.sort_unstable();
        }
        (corners, record.data)
    };
    snapshot.into_iter().map(entry).collect()
}

fn every_format_reads_back<T: Topology>() {
    let (scratch, mesh) = (Scratch::new(), with_fields(non_manifold::<T>()));
    for name in ["a.msh", "b.vtu", "deep/er/c.PVTU", "d.loom"] {
        io::write(&mesh, scratch.path(name)).unwrap();
        let found: Mesh<T> = io::read(scratch.path(name)).unwrap();
        found.validate().unwrap();
        let (found, expected) = (by_position(snapshot(&found)), by_position(snapshot(&mesh)));
        for key in found.keys().chain(expected.keys()) {
            assert_eq!(found.get(key), expected.get(key), "{name}");
        }
    }
}
on_families!(every_format_reads_back: lines = Simplex<U1>, mixed_2d = Mixed<U2>, mixed_3d = Mixed<U3>);

#[test]
fn gmsh_files_keep_ids_classes_and_groups() {
    let scratch = Scratch::new();
    let boxed: Mesh<Solid> = BoxMesh::new(&[2, 3, 2]).build().unwrap();
    for mesh in [boxed, io::read(example("mixed.msh")).unwrap()] {
        io::write(&mesh, scratch.path("a.msh")).unwrap();
        let found: Mesh<Solid> = io::read(scratch.path("a.msh")).unwrap();
        assert_same(&snapshot(&found), &snapshot(&mesh));
        assert_eq!(found.model().groups(), mesh.model().groups());
    }
}

#[test]
fn the_bytes_are_the_same_on_any_ranks_and_topology() {
    fn written<T: Topology>(ranks: usize) -> Vec<(String, Vec<u8>)> {
        let (scratch, mesh) = (Scratch::new(), with_fields(non_manifold::<T>()));
        on_ranks(ranks, ranks as u64, |comm| {
            let mut mesh = distribute(comm, &mesh, 4, 3);
            mesh.add_ghosts(Ghosts::layers(1)).unwrap();
            for name in ["a.msh", "b.vtu", "c.pvtu", "d.loom"] {
                io::write_distributed(&mesh, scratch.path(name)).unwrap();
            }
        });
        scratch.listing()
    }
    let expected = written::<Solid>(1);
    assert_eq!(expected.len(), 4 + 4);
    for found in [written::<Solid>(3), written::<Solid>(5), written::<Reduced<Mixed<U3>>>(2)] {
        assert_eq!(found.len(), expected.len());
        found
            .iter()
            .zip(&expected)
            .for_each(|(found, expected)| assert!(found == expected, "{}", found.0));
    }
}

#[test]
fn pieces_read_back_with_their_parts_and_ids_even_if_empty() {
    let (scratch, whole) = (Scratch::new(), with_fields(non_manifold::<Solid>()));
    let keys = |mesh: &Parts<Solid>| -> Vec<_> {
        let of_part = |part: &Part<Solid>| {
            let mut keys: Vec<_> =
                part.resident_objects().into_iter().map(|e| part.key(e)).collect();
            keys.sort_unstable();
            keys
        };
        mesh.parts().iter().map(of_part).collect()
    };
    let written = on_ranks(2, 0, |comm| {
        let mut mesh = distribute(comm, &whole, 40, 5);
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
        io::write_distributed(&mesh, scratch.path("a & b.pvtu")).unwrap();
        keys(&mesh)
    });
    assert!(written.concat().iter().any(Vec::is_empty));
    let read = on_ranks(3, 0, |comm| {
        let mesh: Parts<Solid> = io::read_distributed(comm, scratch.path("a & b.pvtu")).unwrap();
        mesh.validate().unwrap();
        mesh.parts().iter().for_each(|part| assert_positions(part));
        assert_eq!(mesh.field_names().collect::<Vec<_>>(), ["position", AWKWARD]);
        keys(&mesh)
    });
    assert_eq!(read.concat(), written.concat());
}

#[test]
fn what_bounds_nothing_gets_no_values_from_vtk_files() {
    let (scratch, mut whole) = (Scratch::new(), with_fields(non_manifold::<Solid>()));
    whole.add_field::<i32>("material", Layout::cells()).unwrap();
    let mut mesh: Parts<Solid> = Distributed::new(&Serial as _, whole).unwrap();
    // Each has a piece to itself, with no cell beside it.
    let loose: Vec<_> = mesh.parts()[0].loose_objects().collect();
    let mut plan = Plan::with_part_count(1 + loose.len());
    loose.into_iter().zip(1..).for_each(|(entity, part)| plan.send(0, entity, part));
    mesh.migrate(&plan).unwrap();
    for name in ["a.vtu", "b.pvtu"] {
        io::write_distributed(&mesh, scratch.path(name)).unwrap();
        let file = MeshFile::open(scratch.path(name)).unwrap();
        assert!(file.notices().is_empty(), "{file:?}");
        let found: Mesh<Solid> = file.build().unwrap();
        assert_eq!((found.field_names().count(), found.tag_names().count()), (3, 0), "{name}");
    }
}

#[test]
fn fields_with_the_names_of_vtk_arrays_all_survive() {
    let (scratch, mut mesh) = (Scratch::new(), sample::<Solid>());
    for (name, value) in [("part", 1.0), ("part_field", 2.0)] {
        let field = mesh.add_field::<f64>(name, Layout::cells()).unwrap();
        mesh.values_mut(field, 3).unwrap().fill(value);
    }
    io::write(&mesh, scratch.path("a.vtu")).unwrap();
    let found: Mesh<Solid> = io::read(scratch.path("a.vtu")).unwrap();
    let first = |name| found.values(found.field::<f64>(name).unwrap(), 3).unwrap()[0];
    assert_eq!(["part_field_field", "part_field"].map(first), [1.0, 2.0]);
}

#[test]
fn a_failed_write_changes_nothing_on_any_rank() {
    let (scratch, whole) = (Scratch::new(), sample::<Solid>());
    io::write(&whole, scratch.path("a.pvtu")).unwrap();
    scratch.file("plain", "");
    ["a_2.vtu", "b.loom"].iter().for_each(|name| fs::create_dir(scratch.path(name)).unwrap());
    let before = scratch.listing();
    on_ranks(3, 0, |comm| {
        let mesh = distribute(comm, &whole, 3, 0);
        let write = |name: &str| io::write_distributed(&mesh, scratch.path(name));
        assert_refused(write("a.pvtu"), "a_2.vtu: cannot write");
        assert_refused(write("b.loom"), "b.loom: cannot write");
        assert_refused(write("plain/c.msh"), "c.msh: cannot write");
        assert_refused(write("d.smb"), "read only");
        assert_refused(write(&format!("rank{}.vtu", comm.rank())), "the path to write");
    });
    assert!(scratch.listing() == before);
    assert_eq!(MeshFile::open(scratch.path("a.pvtu")).unwrap().part_count(), 1);
    assert_refused(io::check_output("mesh.MSH22"), ".msh22 is read only");
    assert_refused(io::check_output("mesh.obj"), "must be .msh, .vtu");
}
