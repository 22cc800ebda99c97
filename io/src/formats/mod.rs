//! The formats, a folder for each, and which of them a path names.

mod abaqus;
#[cfg(feature = "exodus")]
mod exodus;
mod extensions;
mod gmsh;
mod groups;
mod legacy_vtk;
mod losses;
pub(crate) mod medit;
mod numbers;
pub(crate) mod pumi;
pub(crate) mod vtk;
#[cfg(feature = "xdmf")]
mod xdmf;

use std::path::Path;

use meshloom_core::{Error, Result, error};

use crate::format::{CHECKPOINT, Format, Writer, extension};
use extensions::{EXODUS_EXTENSIONS, XDMF_EXTENSIONS, continuation};

#[rustfmt::skip]
const FORMATS: &[Format] = &[
    gmsh::MSH,
    vtk::VTU,
    vtk::PVTU,
    vtk::PVD,
    legacy_vtk::VTK,
    #[cfg(feature = "exodus")] exodus::EXODUS,
    #[cfg(feature = "xdmf")] xdmf::XDMF,
    abaqus::INP,
    medit::MESH,
    medit::SOLUTION,
    pumi::SMB,
    CHECKPOINT,
];

pub(crate) fn with_extension(extension: &str) -> Option<&'static Format> {
    let first = continuation(extension).map(|own| own.0);
    let extension = first.filter(|first| EXODUS_EXTENSIONS.contains(first)).unwrap_or(extension);
    FORMATS.iter().find(|format| {
        format.extensions.contains(&extension) || format.read_only_extensions.contains(&extension)
    })
}

pub(crate) fn to_read(path: &Path) -> Result<&'static Format> {
    // PUMI may keep the parts of a mesh in a folder of their own.
    if path.join("0.smb").is_file() {
        return Ok(&pumi::SMB);
    }
    with_extension(&extension(path)).ok_or_else(|| unknown(path, &list(|_| true)))
}

pub(crate) fn to_write(path: &Path) -> Result<Writer> {
    let (ending, known) = (extension(path), list(|format| format.writer.is_some()));
    let format = with_extension(&ending).ok_or_else(|| unknown(path, &known))?;
    let writer = format.writer.filter(|_| format.extensions.contains(&&*ending));
    writer.ok_or_else(|| {
        error!(Unsupported, "{}: .{ending} is read only; write {known}", path.display())
    })
}

/// The usual extensions of some formats, as in ".msh, .vtu or .loom".
fn list(wanted: fn(&&Format) -> bool) -> String {
    let names: Vec<_> = FORMATS.iter().filter(wanted).map(|format| format.extensions[0]).collect();
    let (last, others) = names.split_last().unwrap_or((&"", &[]));
    format!(".{} or .{last}", others.join(", ."))
}

fn unknown(path: &Path, known: &str) -> Error {
    let advice = match &*extension(path) {
        own if EXODUS_EXTENSIONS.contains(&own) => "; Exodus needs the feature `exodus`",
        own if XDMF_EXTENSIONS.contains(&own) => "; XDMF needs the feature `xdmf`",
        "h5" => "; open the .xdmf file that describes it",
        "vtp" | "vti" | "vtr" | "vts" => {
            "; ParaView's Append Datasets filter makes a .vtu of polygonal data and structured grids"
        }
        "bz2" | "xz" | "zip" => "; of compressed files, only .gz is opened or made",
        _ => "",
    };
    error!(Unsupported, "{}: the extension must be {known}{advice}", path.display())
}
