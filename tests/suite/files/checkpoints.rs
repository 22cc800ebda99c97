//! Restarting from checkpoints, and what must not damage them.

use std::fs;
use std::process::{Command, Stdio};

use meshloom::io::{self, MeshFile};
use meshloom::prelude::*;
use meshloom::{ErrorKind, Ownership};

use super::*;
use crate::fixtures::{
    Comm, Parts, assert_refused, decorate, distribute, non_manifold, on_ranks, sample, shuffle,
};
use crate::oracle::{assert_intact, assert_same, snapshot};

/// The owner and layer of everything on each local part, and the order of its vertices and cells.
fn standing<T: Topology>(mesh: &Parts<T>) -> Vec<String> {
    let describe = |part: &Part<T>| {
        let entities = (0..=T::DIMENSION).flat_map(|dimension| part.entities(dimension));
        let mut all: Vec<_> =
            entities.map(|e| (part.key(e), part.owner(e), part.ghost_layer(e))).collect();
        all.sort_unstable();
        let order: Vec<_> =
            part.resident(0).chain(part.resident(T::DIMENSION)).map(|e| part.key(e)).collect();
        format!("{all:?} {order:?}")
    };
    mesh.parts().iter().map(describe).collect()
}

/// Saves from `A` on some ranks and loads into `B` on others.
fn restarts<A: Topology, B: Topology>(seed: u64) {
    let (scratch, mut whole) = (Scratch::new(), non_manifold::<A>());
    decorate(&mut whole, seed.is_multiple_of(2));
    let (path, original) = (scratch.path("a.loom"), snapshot(&whole));
    let (before, after) = [(1, 3), (3, 2), (5, 1), (2, 7)][seed as usize];
    let saved = on_ranks(before, seed, |comm| {
        let mut mesh = distribute(comm, &whole, 3, seed);
        shuffle(&mut mesh, 4, seed + 1);
        mesh.set_ownership([Ownership::LowestPart, Ownership::LeastLoaded][seed as usize / 2])
            .unwrap();
        mesh.add_ghosts(Ghosts::layers(2).through(seed as usize % A::DIMENSION)).unwrap();
        io::write_distributed(&mesh, &path).unwrap();
        standing(&mesh)
    });
    let loaded = on_ranks(after, seed, |comm| {
        let mesh: Parts<B> = io::read_distributed(comm, &path).unwrap();
        assert_intact(&mesh, &original);
        assert_eq!(mesh.model(), whole.model());
        standing(&mesh)
    });
    assert_eq!(loaded.concat(), saved.concat());
    assert_same(&snapshot(&io::read::<B>(&path).unwrap()), &original);
}

#[test]
fn a_mesh_restarts_on_other_ranks_and_topologies() {
    restarts::<Full<Mixed<U3>>, Reduced<Mixed<U3>>>(0);
    restarts::<Reduced<Mixed<U3>>, Full<Mixed<U3>>>(1);
    restarts::<Reduced<Mixed<U2>>, Full<Mixed<U2>>>(2);
    restarts::<Full<Mixed<U2>>, Reduced<Mixed<U2>>>(3);
    restarts::<Full<Simplex<U1>>, Reduced<Simplex<U1>>>(2);
}

#[test]
fn a_field_survives_splitting_saving_and_loading_on_another_count() {
    let (scratch, mut whole) =
        (Scratch::new(), io::read::<Solid>(sample_file("box_ascii.vtu")).unwrap());
    let field = whole.add_field::<f64>("u", Layout::vertices()).unwrap();
    let values: Vec<_> = whole.vertices().map(|vertex| 0.001 * whole.position(vertex)[0]).collect();
    whole.values_mut(field, 0).unwrap().copy_from_slice(&values);
    // 12 cells on 16 parts, and then 2 parts on 5 ranks.
    on_ranks(3, 0, |comm| {
        io::write_distributed(&distribute(comm, &whole, 16, 2), scratch.path("a.loom")).unwrap()
    });
    for (from, to, ranks) in [("a.loom", "b.loom", 2), ("b.loom", "b.loom", 5)] {
        on_ranks(ranks, 0, |comm| {
            let mut mesh: Parts<Solid> = io::read_distributed(comm, scratch.path(from)).unwrap();
            shuffle(&mut mesh, 2, 7);
            let field = mesh.field::<f64>("u").unwrap();
            for (part, vertex) in
                mesh.parts().iter().flat_map(|part| part.vertices().map(move |v| (part, v)))
            {
                assert_eq!(
                    part.values_at(field, vertex).unwrap(),
                    [0.001 * part.position(vertex)[0]]
                );
            }
            assert_eq!(mesh.count(0), Ok(9));
            io::write_distributed(&mesh, scratch.path(to)).unwrap();
        });
    }
}

#[test]
fn no_rank_reads_or_is_sent_the_parts_of_others() {
    const BLOCK: u64 = 1 << 16;
    let scratch = Scratch::new();
    let mut mesh: Parts<Solid> =
        io::read_distributed(&Serial as Comm, example("cube_4_parts.msh")).unwrap();
    io::write_distributed(&mesh, scratch.path("bare.loom")).unwrap();
    mesh.add_field::<f64>("bulk", Layout::cells().vector(100)).unwrap();
    io::write_distributed(&mesh, scratch.path("a.loom")).unwrap();
    let sent = Mock::new(4).run(|comm| {
        let mesh: Parts<Solid> = io::read_distributed(&comm as Comm, scratch.path("a.loom"))?;
        assert_eq!(mesh.parts().len(), 1);
        let before = comm.traffic().bytes;
        io::write_distributed(&mesh, scratch.path("b.loom"))?;
        Ok((before, comm.traffic().bytes - before))
    });
    // Loading sends the ids of vertices and the keys of part boundaries. Saving sends only what lies
    // in the two blocks of the file that a part shares with its neighbours.
    let [bare, whole] = ["bare.loom", "a.loom"].map(|name| fs::read(scratch.path(name)).unwrap());
    assert!(
        whole.len() as u64 > 4 * 10 * BLOCK && whole == fs::read(scratch.path("b.loom")).unwrap()
    );
    assert!(
        sent.unwrap()
            .iter()
            .all(|&(load, save)| load < bare.len() as u64 / 2 && save < 2 * BLOCK + 2000)
    );
    assert_eq!(io::read::<Solid>(scratch.path("b.loom")).unwrap().count(3), 3442);
}

#[test]
fn ranks_that_see_different_steps_under_one_name_are_refused() {
    let (scratch, mut mesh) = (Scratch::new(), distribute(&Serial, &sample::<Solid>(), 2, 0));
    let field = mesh.add_field::<f64>("u", Layout::vertices()).unwrap();
    for step in 0..2 {
        mesh.fill(field, |_, _, value| value[0] = step.into()).unwrap();
        io::write_distributed(&mesh, scratch.path(&format!("node {step}/last.loom"))).unwrap();
    }
    on_ranks(2, 0, |comm| {
        let path = scratch.path(&format!("node {}/last.loom", comm.rank()));
        assert_refused(
            io::read_distributed::<Solid, _>(comm, path),
            "the checkpoint that they see",
        );
    });
}

#[test]
fn planned_ghosts_return_and_a_custom_owner_is_noticed() {
    let (scratch, whole) = (Scratch::new(), sample::<Solid>());
    let mut mesh = distribute(&Serial, &whole, 3, 4);
    let mut plan = Plan::new();
    mesh.parts()[0].cells().take(2).for_each(|cell| plan.send(0, cell, 2));
    mesh.add_ghosts_by_plan(&plan).unwrap();
    io::write_distributed(&mesh, scratch.path("a.loom")).unwrap();
    let loaded: Parts<Solid> =
        io::read_distributed(&Serial as Comm, scratch.path("a.loom")).unwrap();
    assert_eq!(
        loaded.parts()[2].cells().filter(|&cell| loaded.parts()[2].is_ghost(cell)).count(),
        2
    );
    assert_eq!(standing(&loaded), standing(&mesh));

    mesh.remove_ghosts().unwrap();
    mesh.set_ownership(Ownership::Custom(|parts| parts[parts.len() - 1].0)).unwrap();
    io::write_distributed(&mesh, scratch.path("a.loom")).unwrap();
    assert!(MeshFile::open(scratch.path("a.loom")).unwrap().notices()[0].contains("ownership"));
}

#[test]
fn any_flipped_or_missing_byte_is_detected() {
    let (scratch, bytes) = (Scratch::new(), fs::read(sample_file("version1.loom")).unwrap());
    let refused = |bytes: &[u8]| {
        MeshFile::open(scratch.file("a.loom", bytes)).is_err_and(|e| e.kind() == ErrorKind::Format)
    };
    assert!(!refused(&bytes) && refused(&[&bytes[..], &[0]].concat()));
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 1 << (at % 8);
        assert!(refused(&damaged), "byte {at}");
        assert!(at % 97 > 0 || refused(&bytes[..at]), "length {at}");
    }
    // Only the last rank reads the last byte.
    let path =
        scratch.file("a.loom", [&bytes[..bytes.len() - 1], &[!bytes[bytes.len() - 1]]].concat());
    on_ranks(3, 0, |comm| {
        assert_refused(io::read_distributed::<Solid, _>(comm, &path), "part 2 is damaged")
    });
}

/// The other half of the next test, in a process of its own.
#[test]
#[ignore = "run by a_writer_that_is_killed_or_out_of_space_leaves_the_last_checkpoint"]
fn write_a_large_checkpoint() {
    let Some(path) = std::env::var_os("MESHLOOM_TEST_CHECKPOINT") else { return };
    assert_refused(
        io::write(&io::read::<Solid>(example("cube.msh")).unwrap(), path),
        "cannot write",
    );
}

/// A limit on the size of files stops the writer halfway. The system then kills it, or if it
/// ignores that signal, refuses the write as a full disk would.
#[test]
#[cfg(unix)]
fn a_writer_that_is_killed_or_out_of_space_leaves_the_last_checkpoint() {
    for killed in [false, true] {
        let (scratch, old) = (Scratch::new(), fs::read(sample_file("version1.loom")).unwrap());
        let (path, trap) =
            (scratch.file("a.loom", &old), if killed { "" } else { "trap '' XFSZ;" });
        let status = Command::new("sh")
            .args(["-c", &format!("{trap} ulimit -c 0; ulimit -f 40; exec \"$0\" --ignored write_a_large_checkpoint")])
            .arg(std::env::current_exe().unwrap())
            .env("MESHLOOM_TEST_CHECKPOINT", &path)
            .stdout(Stdio::null())
            .status();
        assert_eq!(status.unwrap().code(), (!killed).then_some(0));
        assert!(fs::read(&path).unwrap() == old);
        // Only a killed writer cannot remove its draft.
        assert_eq!(scratch.listing().len(), 1 + usize::from(killed));
        io::write(&sample::<Solid>(), &path).unwrap();
    }
}
