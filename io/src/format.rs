//! Which format a path names.

use std::path::Path;

use meshloom_core::{Result, ensure, error};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Gmsh,
    Vtu,
    Pvtu,
    Pumi,
    Checkpoint,
}

impl Format {
    fn of(path: &Path, known: &str) -> Result<Self> {
        let advice = match &*extension(path) {
            "msh" | "msh2" | "msh22" | "msh4" | "msh41" => return Ok(Self::Gmsh),
            "vtu" => return Ok(Self::Vtu),
            "pvtu" => return Ok(Self::Pvtu),
            "smb" => return Ok(Self::Pumi),
            "loom" => return Ok(Self::Checkpoint),
            "vtk" => "; `meshio convert` turns legacy .vtk files into .vtu and back",
            "gz" | "bz2" | "xz" | "zip" => "; compressed archives are not opened or made",
            _ => "",
        };
        Err(error!(Unsupported, "{}: the extension must be {known}{advice}", path.display()))
    }

    pub fn to_read(path: &Path) -> Result<Self> {
        // PUMI may keep the parts of a mesh in a folder of their own.
        if path.join("0.smb").is_file() {
            return Ok(Self::Pumi);
        }
        Self::of(path, ".msh, .vtu, .pvtu, .smb or .loom")
    }

    pub fn to_write(path: &Path) -> Result<Self> {
        const KNOWN: &str = ".msh, .vtu, .pvtu or .loom";
        let (format, ending, path) = (Self::of(path, KNOWN)?, extension(path), path.display());
        // Gmsh's files are written as version 4.1, which these names would deny.
        let read_only = format == Self::Pumi || ending.starts_with("msh2");
        ensure!(!read_only, Unsupported, "{path}: .{ending} is read only; write {KNOWN}");
        Ok(format)
    }
}

/// In lower case. Unlike [`Path::extension`], it takes `.smb` alone for one.
fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.rsplit_once('.').map_or("", |(_, extension)| extension).to_lowercase()
}

/// Checks that the extension of `path` names a format that can be written, before long work.
#[doc(hidden)]
pub fn check_output(path: impl AsRef<Path>) -> Result<()> {
    Format::to_write(path.as_ref()).map(drop)
}
