//! Writing with a fault at every call to the operating system in turn.

use std::{
    cell::Cell,
    fs, io,
    path::{Path, PathBuf},
    rc::Rc,
};

use meshloom_algorithms::{Migrate, Plan};
use meshloom_core::{Simplex, U1};
use meshloom_parallel::{Distributed, Serial};
use meshloom_topology::{BoxMesh, Full, Mesh};

use crate::{MeshFile, WriteOptions, disk::faults::inject, write_distributed_with};

type Lines = Full<Simplex<U1>>;

/// Has a cell in each part, so that its size tells it from others.
fn write(parts: usize, path: &Path, options: &WriteOptions) -> meshloom_core::Result<()> {
    let mut mesh = Distributed::<Lines, _>::new(Serial, BoxMesh::new(&[parts]).build()?)?;
    let mut plan = Plan::with_part_count(parts);
    (0..parts).for_each(|part| plan.send(0, meshloom_core::Cell::new(part), part));
    mesh.migrate(&plan)?;
    write_distributed_with(&mesh, path, options).map(drop)
}

fn cells(path: &Path) -> meshloom_core::Result<usize> {
    crate::read(path).map(|mesh: Mesh<Lines>| mesh.count(1))
}

fn empty_folder(test: &str) -> PathBuf {
    let folder = std::env::temp_dir().join(format!("meshloom-{test}-{}", std::process::id()));
    let _ = fs::remove_dir_all(&folder);
    folder
}

fn names(folder: &Path) -> Vec<String> {
    let all = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<_> = all.map(|name| name.to_string_lossy().into_owned()).collect();
    names.sort();
    names
}

/// Runs `work` with its call of that number failing, and gives the call's name if it came to that.
fn failing<R>(number: usize, work: impl FnOnce() -> R) -> (R, Option<String>) {
    let (failed, mut numbers) = (Rc::new(Cell::new(None)), 0..);
    let told = failed.clone();
    let hook = move |call: &str, _: Option<&Path>| {
        if numbers.next() != Some(number) {
            return Ok(());
        }
        told.set(Some(call.to_owned()));
        Err(io::Error::other("over quota"))
    };
    (inject(hook, work), failed.take())
}

#[test]
fn an_error_on_flush_or_close_leaves_the_old_file_whole() {
    let (folder, plain) = (empty_folder("close"), WriteOptions::default());
    for name in ["a.msh", "a.vtu", "a.msh.gz", "a.pvtu"] {
        let (path, mut calls) = (folder.join(name), Vec::new());
        loop {
            write(3, &path, &plain).unwrap();
            let before = names(&folder);
            let (result, call) = failing(calls.len(), || write(2, &path, &plain));
            let Some(call) = call else { break };
            let found = cells(&path).unwrap();
            if ["write", "flush", "close"].contains(&&*call) {
                assert!(result.unwrap_err().to_string().contains("over quota"), "{name}: {call}");
                assert_eq!((found, names(&folder)), (3, before), "{name}: {call}");
            } else {
                assert!(found == 2 || (found == 3 && result.is_err()), "{name}: {call}");
            }
            calls.push(call);
        }
        assert_eq!(calls[..3], ["write", "flush", "close"]);
        assert_eq!(calls[calls.len() - 2..], ["rename", "flush folder"]);
    }
    assert_eq!(names(&folder), ["a.msh", "a.msh.gz", "a.pvtu", "a.vtu", "a_0.vtu", "a_1.vtu"]);
    fs::remove_dir_all(folder).unwrap();
}

/// What a run leaves if it is killed is what the disk has before one of its calls.
#[test]
fn the_index_always_names_a_whole_mesh_or_is_refused() {
    let (folder, plain) = (empty_folder("killed"), WriteOptions::default());
    for (old, new, can_link) in [(2, 4, true), (4, 2, true), (2, 4, false), (4, 2, false)] {
        let (path, refusals) = (folder.join("a.pvtu"), Rc::new(Cell::new(0)));
        write(old, &path, &plain).unwrap();
        let (index, counted) = (path.clone(), refusals.clone());
        let hook = move |call: &str, _: Option<&Path>| {
            match cells(&index) {
                Ok(found) => assert!(found == old || found == new, "{found} cells before {call}"),
                Err(error) => {
                    assert!(
                        error.to_string().contains("was not written with this index"),
                        "{error}"
                    );
                    counted.set(counted.get() + 1);
                }
            }
            if call == "link" && !can_link {
                Err(io::ErrorKind::Unsupported.into())
            } else {
                Ok(())
            }
        };
        inject(hook, || write(new, &path, &plain)).unwrap();
        assert_eq!((cells(&path), names(&folder).len()), (Ok(new), 1 + new));
        assert_eq!(refusals.get() == 0, can_link);
    }
    fs::remove_dir_all(folder).unwrap();
}

#[test]
fn earlier_steps_stay_readable_while_one_is_added() {
    let folder = empty_folder("steps");
    let (path, at) = (folder.join("run.pvd"), |time| WriteOptions::default().append_step(time));
    [(1, 0.0), (2, 1.0), (3, 2.0)].iter().for_each(|own| write(own.0, &path, &at(own.1)).unwrap());
    let index = path.clone();
    let hook = move |_: &str, _: Option<&Path>| {
        let found = (MeshFile::open(&index).unwrap().times().to_vec(), cells(&index).unwrap());
        let allowed = [(vec![0.0, 1.0, 2.0], 3), (vec![0.0, 1.0], 2), (vec![0.0, 1.0, 1.5], 4)];
        assert!(allowed.contains(&found), "{found:?}");
        Ok(())
    };
    inject(hook, || write(4, &path, &at(1.5))).unwrap();
    assert_eq!(cells(&path), Ok(4));
    fs::remove_dir_all(folder).unwrap();
}
