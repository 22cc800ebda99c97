//! Reading and writing files. `tests/readers` checks them against other programs.

mod assignments;
mod checkpoints;
mod facts;
mod foreign;
mod gmsh;
mod groups;
mod higher_order;
mod mutations;
mod periodic;
mod points;
mod pumi;
mod ranges;
mod shares;
mod steps;
mod version1;
mod vtk;
mod writing;

use std::fs;
use std::path::{Path, PathBuf};

use meshloom::io::{self, MeshFile};
use meshloom::prelude::*;
use tempfile::TempDir;

/// Holds every solid mesh.
type Solid = Full<Mixed<U3>>;

type Plane = Full<Mixed<U2>>;

fn example(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/meshes").join(name)
}

/// A tiny file that Gmsh, VTK or an earlier meshloom wrote.
fn sample_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(name)
}

/// A file of another project, which is not ours to ship.
fn public(name: &str) -> PathBuf {
    Path::new(&std::env::var_os("MESHLOOM_PUBLIC").expect("set MESHLOOM_PUBLIC")).join(name)
}

/// A folder that is removed with it.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn file(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    /// The name and bytes of each file in it, hidden ones too.
    fn listing(&self) -> Vec<(String, Vec<u8>)> {
        let paths = fs::read_dir(self.0.path()).unwrap().map(|entry| entry.unwrap().path());
        let name = |path: &Path| path.file_name().unwrap().to_string_lossy().into_owned();
        let mut files: Vec<_> =
            paths.filter(|p| p.is_file()).map(|p| (name(&p), fs::read(&p).unwrap())).collect();
        files.sort();
        files
    }
}

fn open_bytes(name: &str, bytes: impl AsRef<[u8]>) -> meshloom::Result<MeshFile> {
    MeshFile::open(Scratch::new().file(name, bytes))
}

#[track_caller]
fn solid(name: &str, bytes: impl AsRef<[u8]>) -> Mesh<Solid> {
    let mesh: Mesh<Solid> = io::read(Scratch::new().file(name, bytes)).unwrap();
    mesh.validate().unwrap();
    mesh
}

/// `text` with `old`, which it must hold, replaced once.
#[track_caller]
fn edited(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "{old:?} is not there");
    text.replacen(old, new, 1)
}

/// The same text as editors and operating systems save it.
fn resaved(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', " \t\n\n  ").into(),
        text.trim_end().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
        marked.into(),
    ]
}

/// How many entities of `dimension` lie on the members of a group.
fn group_size<T: Topology>(mesh: &Mesh<T>, name: &str, dimension: usize) -> usize {
    let members = &mesh.model().group(name).unwrap().entities;
    mesh.entities(dimension)
        .filter(|&entity| members.contains(&mesh.classification(entity)))
        .count()
}

/// The field `position` that the samples have on their vertices.
#[track_caller]
fn assert_positions<T: Topology>(mesh: &Mesh<T>) {
    let field = mesh.field::<f64>("position").unwrap();
    for vertex in mesh.vertices() {
        assert_eq!(mesh.values_at(field, vertex).unwrap(), mesh.position(vertex));
    }
}
