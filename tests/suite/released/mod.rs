//! Programs written against the first release keep working. Never change them to make a test pass.

mod names;
#[allow(clippy::all, reason = "it is written as users write")]
mod tour;

use std::path::PathBuf;

use meshloom::Result;
use meshloom::prelude::*;

use crate::fixtures::{Comm, Parts};

type Tets = Full<Simplex<U3>>;
type Tris = Full<Simplex<U2>>;

fn sample(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("examples/meshes").join(name)
}

fn scratch() -> PathBuf {
    PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("released")
}

fn unit_box<'a, T: Topology>(
    comm: Comm<'a>,
    cells: &[usize],
    parts: usize,
) -> Result<Parts<'a, T>> {
    let mut mesh = Distributed::new(comm, BoxMesh::new(cells).build()?)?;
    mesh.partition(Rib, parts).map(|_| mesh)
}

fn total<T: Topology>(mesh: &Parts<T>, count: impl Fn(&Part<T>) -> usize) -> Result<usize> {
    mesh.network().reduce(mesh.parts().iter().map(count).sum(), |a, b| a + b)
}

#[track_caller]
fn near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "found {found:e}, expected {expected:e}");
}

#[test]
fn its_programs_give_their_answers() -> Result<()> {
    use tour::*;
    for program in [boundary_mesh, tags_and_sets, editing, periodic, partitions, supermesh, mixed] {
        program(&Serial)?;
    }
    Ok(())
}

/// What a change can take from programs without renaming anything. The test is that this compiles.
#[cfg(not(feature = "from-io-error"))]
#[allow(dead_code)]
fn its_types_keep_their_traits_and_its_errors_are_inferred(mesh: &Mesh<Tris>) -> Result<()> {
    fn plain<V: Copy + std::fmt::Debug>() {}
    fn comparable<V: Copy + Eq + Send + Sync>() {}
    plain::<(Refinement, Estimation, meshloom::io::Drawing, meshloom::partition::Options)>();
    comparable::<(
        meshloom::refine::Refined,
        Layout,
        Ghosts,
        Shape,
        meshloom::transfer::Element,
        meshloom::ErrorKind,
    )>();
    (0..2).try_for_each(|_| {
        mesh.validate()?;
        Ok(())
    })?;
    Ok(())
}
