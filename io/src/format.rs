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
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let advice = match name.rsplit_once('.').map_or("", |(_, extension)| extension) {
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
        let (format, path) = (Self::of(path, KNOWN)?, path.display());
        ensure!(format != Self::Pumi, Unsupported, "{path}: .smb is read only; write {KNOWN}");
        Ok(format)
    }
}

/// Checks that the extension of `path` names a format that can be written, before long work.
pub fn check_output(path: impl AsRef<Path>) -> Result<()> {
    Format::to_write(path.as_ref()).map(drop)
}
