//! Parsing, building, saving and loading, at two sizes.

use std::path::Path;

use meshloom::Result;
use meshloom::io::{self, MeshFile};
use meshloom::prelude::*;

use crate::timing::{median, report, timed};

type Tetrahedra = Distributed<Full<Simplex<U3>>, Serial>;

pub fn run(folder: &Path) -> Result<()> {
    let scratch = tempfile::tempdir().expect("a temporary folder");
    for size in ["100k", "1m"] {
        let source = folder.join(format!("cube_{size}.msh"));
        let read = |path: &Path| -> Result<Tetrahedra> { io::read_distributed(Serial, path) };
        let seconds = |work: &dyn Fn() -> Result<f64>, name: &str| {
            median(work).map(|seconds| report(format_args!("{name}_{size}"), seconds))
        };
        seconds(&|| Ok(timed(|| MeshFile::open(&source))?.1), "parse_msh")?;
        seconds(&|| Ok(timed(|| read(&source))?.1), "read_msh")?;
        let mesh = read(&source)?;
        report(format_args!("cells_{size}"), mesh.count(3)?);
        for extension in ["loom", "vtu", "msh"] {
            let path = scratch.path().join(format!("cube.{extension}"));
            seconds(
                &|| Ok(timed(|| io::write_distributed(&mesh, &path))?.1),
                &format!("write_{extension}"),
            )?;
            if extension != "msh" {
                seconds(&|| Ok(timed(|| read(&path))?.1), &format!("read_{extension}"))?;
            }
        }
    }
    Ok(())
}
