//! Files of which each rank reads a share. `tests/mpi` runs these too.

use std::path::{Path, PathBuf};

use meshloom::io::{self, MeshFile, ReadOptions};
use meshloom::{Pack, prelude::*};

use super::foreign;
use crate::fixtures::{Comm, Parts, distribute};
use crate::oracle::{Snapshot, Stored, assert_intact, layout, snapshot};

/// What one process reads, whole and in parts.
pub struct Alone<T: Topology> {
    whole: Mesh<T>,
    snapshot: Snapshot,
    layout: Vec<(usize, Vec<Stored>)>,
    about: String,
}

/// All that a file tells before it is built, but for the notice that the first rank read it.
fn about(file: &MeshFile) -> String {
    let mut notices: Vec<_> = file.notices().iter().filter(|own| !own.contains("rank")).collect();
    notices.sort();
    let sizes = (file.dimension(), file.space_dimension(), file.part_count());
    format!("{sizes:?} {:?} {:?} {notices:?}", file.shapes(), file.times())
}

impl<T: Topology> Alone<T> {
    pub fn read(path: &Path, options: &ReadOptions) -> Self {
        let file = MeshFile::open_with(path, options).unwrap();
        let (about, whole) = (about(&file), file.build().unwrap());
        let file = MeshFile::open_distributed_with(&Serial, path, options).unwrap();
        let parts: Parts<T> = file.build_distributed(&Serial as _).unwrap();
        Self { snapshot: snapshot(&whole), whole, layout: layout(&parts), about }
    }

    /// The ranks read the same mesh, and the same bits in each part. Gives the reason if the first
    /// had to read all.
    pub fn compare(&self, comm: Comm, path: &Path, options: &ReadOptions) -> Option<String> {
        let file = MeshFile::open_distributed_with(&comm, path, options).unwrap();
        assert_eq!(about(&file), self.about);
        let reason = file.notices().iter().find(|notice| notice.contains("rank")).cloned();
        let mesh: Parts<T> = file.build_distributed(comm).unwrap();
        assert_intact(&mesh, &self.snapshot);
        assert_eq!(mesh.model(), self.whole.model());
        assert_eq!(mesh.sets().packed(), self.whole.sets().packed());
        assert_eq!(mesh.part_count(), self.layout.len());
        assert!(layout(&mesh).iter().all(|part| *part == self.layout[part.0]), "{path:?}");
        reason
    }
}

/// A box of two materials, with sides in groups, a set of vertices and fields.
pub fn two_materials<T: Topology>(counts: &[usize]) -> Mesh<T> {
    let mut mesh: Mesh<T> = BoxMesh::new(counts).build().unwrap();
    let add = |model: &mut meshloom::DiscreteModel| {
        let inner = model.add_new(T::DIMENSION)?;
        model.add_group("inner", T::DIMENSION, 77, &[inner]).map(|()| inner)
    };
    let inner = mesh.edit_model(add).unwrap();
    let is_inner = |at: [f64; 3]| at[0] > 0.5 && (0.3..0.7).contains(&at[1]);
    for cell in mesh.cells().filter(|&cell| is_inner(mesh.center(cell))).collect::<Vec<_>>() {
        mesh.classify(cell, inner).unwrap();
    }
    let set = mesh.add_set("probes", meshloom::sets::Order::Unordered).unwrap();
    (0..mesh.count(0)).step_by(7).for_each(|i| mesh.add_to_set(set, Vertex::new(i)).unwrap());
    for (name, basis) in [("u", "p1"), ("k", "p0")] {
        let field = mesh.add_function::<f64>(name, basis.parse().unwrap(), 3).unwrap();
        mesh.interpolate(field, |at, values| values.copy_from_slice(&at)).unwrap();
    }
    mesh
}

/// Writes a file in each format that is read in shares. `T` is of tetrahedra.
pub fn write_each_format<T: Topology>(folder: &Path) -> Vec<PathBuf> {
    let mut mesh = two_materials::<T>(&[4, 3, 3]);
    let mut names = vec!["a.msh", "a.smb", "a.pvtu", "plain/a.pvtu"];
    for name in
        [cfg!(feature = "exodus").then_some("a.exo"), cfg!(feature = "xdmf").then_some("a.xdmf")]
    {
        name.inspect(|name| io::write(&mesh, folder.join(name)).unwrap());
        names.extend(name);
    }
    mesh.match_groups("zmin", "zmax", meshloom::Transform::translation([0.0, 0.0, 1.0])).unwrap();
    let path = folder.join("a.msh");
    io::write(&mesh, &path).unwrap();
    let text = std::fs::read_to_string(&path).unwrap();
    std::fs::write(&path, foreign::binary_msh(&text)).unwrap();
    let mut parts = distribute(&Serial, &mesh, 4, 0);
    parts.compact().unwrap();
    foreign::write_smb(&parts, folder);
    foreign::write_pvtu(&parts, folder, true);
    std::fs::create_dir(folder.join("plain")).unwrap();
    foreign::write_pvtu(&parts, &folder.join("plain"), false);
    names.into_iter().map(|name| folder.join(name)).collect()
}

/// On ranks that see one disk.
pub fn each_format_is_read_in_shares<T: Topology>(comm: Comm) {
    let folder = (comm.rank() == 0).then(|| tempfile::TempDir::new().unwrap());
    let names = folder.as_ref().map(|folder| {
        let paths = write_each_format::<T>(folder.path());
        paths.iter().map(|path| path.display().to_string()).collect::<Vec<_>>()
    });
    let (placement, options) =
        (meshloom::Placement::blocks(1, comm.size()), ReadOptions::default().split_into(4));
    let net = meshloom::comm::Network::new(comm, &placement);
    for path in net.broadcast(names).unwrap().iter().map(Path::new) {
        assert_eq!(
            Alone::<T>::read(path, &options).compare(comm, path, &options),
            None,
            "{path:?}"
        );
    }
    // The folder must outlast the slowest rank.
    net.any(false).unwrap();
}
