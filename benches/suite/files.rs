//! Parsing, building, saving and loading, at two sizes.

use std::path::Path;

use meshloom::Result;
use meshloom::io::{self, MeshFile};
use meshloom::prelude::*;

use crate::operations::memory;
use crate::timing::{median, report, timed};

fn read(path: &Path) -> Result<Distributed<Full<Simplex<U3>>, Serial>> {
    io::read_distributed(Serial, path)
}

pub fn run(folder: &Path) -> Result<()> {
    let scratch = tempfile::tempdir().expect("a temporary folder");
    for size in ["100k", "1m"] {
        let figure = |name: &str, measure: &dyn Fn() -> Result<f64>| {
            median(measure).map(|value| report(format_args!("{name}_{size}"), value))
        };
        let (source, checkpoint) =
            (folder.join(format!("cube_{size}.msh")), scratch.path().join("cube.loom"));
        let mesh = read(&source)?;
        report(format_args!("cells_{size}"), mesh.count(3)?);
        report(format_args!("peak_bytes_{size}"), memory("VmHWM"));
        for extension in ["loom", "vtu"] {
            let path = checkpoint.with_extension(extension);
            figure(&format!("write_{extension}"), &|| {
                Ok(timed(|| io::write_distributed(&mesh, &path))?.1)
            })?;
        }
        drop(mesh);
        let reading = |path: &Path| timed(|| read(path)).map(|(_, seconds)| seconds);
        figure("parse_msh", &|| Ok(timed(|| MeshFile::open(&source))?.1))?;
        figure("read_msh", &|| reading(&source))?;
        figure("read_loom", &|| reading(&checkpoint))?;
        // In pairs, since the two share most of their work and noise could hide the difference.
        figure("read_loom_over_msh", &|| Ok(reading(&checkpoint)? / reading(&source)?))?;
    }
    Ok(())
}
