//! The calls to the operating system on which a written file's safety rests.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Write},
    path::Path,
};

use meshloom_core::{Error, error};

#[cfg(test)]
use super::faults::before;

/// Tests put their faults here.
#[cfg(not(test))]
fn before(_call: &str, _path: Option<&Path>) -> io::Result<()> {
    Ok(())
}

/// The error for an `action` on `path` that the operating system refused.
pub(crate) fn refused(action: &str, path: &Path, cause: io::Error) -> Error {
    error!(Io, "{}: cannot {action}: {cause}", path.display())
}

pub(super) fn write(file: &mut File, bytes: &[u8]) -> io::Result<()> {
    before("write", None)?;
    file.write_all(bytes)
}

/// Flushes a file to the disk and closes it. NFS, and a disk with quotas, may tell of a failed write
/// only at one of these, and dropping a [`File`] would not listen.
pub(crate) fn close(file: File) -> io::Result<()> {
    before("flush", None)?;
    unless_unsupported(file.sync_all())?;
    before("close", None)?;
    #[cfg(unix)]
    match nix::unistd::close(file) {
        // The file is closed all the same, and was flushed above.
        Ok(()) | Err(nix::errno::Errno::EINTR) => {}
        Err(cause) => return Err(cause.into()),
    }
    Ok(())
}

pub(super) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    before("rename", Some(to))?;
    fs::rename(from, to)
}

/// Gives a file a second name.
pub(crate) fn link(file: &Path, name: &Path) -> io::Result<()> {
    before("link", Some(name))?;
    fs::hard_link(file, name)
}

/// Makes the names in the folder that holds `path` last through a power cut.
pub(crate) fn flush_folder(path: &Path) -> io::Result<()> {
    before("flush folder", Some(path))?;
    match File::open(path.with_file_name(".")) {
        Ok(folder) => unless_unsupported(folder.sync_all()),
        // Windows opens no folders, and others may be writable without being readable.
        Err(_) => Ok(()),
    }
}

/// Creates the folders above `path`, so that they last.
pub(super) fn create_folders(path: &Path) -> io::Result<()> {
    let folders = path.ancestors().skip(1).filter(|folder| !folder.as_os_str().is_empty());
    let missing: Vec<_> = folders.take_while(|folder| !folder.is_dir()).collect();
    missing.first().map_or(Ok(()), fs::create_dir_all)?;
    missing.into_iter().try_for_each(flush_folder)
}

/// Some file systems, such as those that virtual machines share with their host, cannot flush.
fn unless_unsupported(flushed: io::Result<()>) -> io::Result<()> {
    match flushed.as_ref().map_err(io::Error::kind) {
        Err(ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        _ => flushed,
    }
}
