//! A new file that takes the place of an old one only when it is whole.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::atomic::{AtomicU64, Ordering},
};

use meshloom_core::{Result, ensure};

use super::{
    calls::{self, refused},
    gzip,
};

/// A file being written beside its target, under another name. Dropping it removes it.
pub(crate) struct Draft {
    path: PathBuf,
    target: PathBuf,
    published: bool,
}

impl Draft {
    /// Creates an empty draft, and the folders above it. Whoever writes to it must
    /// [close](super::close) the file.
    pub fn create(target: &Path) -> Result<(Self, File)> {
        static DRAFTS: AtomicU64 = AtomicU64::new(0);
        let fail = |cause| refused("write", target, cause);
        let resolved = Self::resolve(target);
        let old = fs::metadata(&resolved).ok();
        let replaceable = old.as_ref().is_none_or(fs::Metadata::is_file);
        ensure!(replaceable, Io, "{}: cannot write: it is not a regular file", target.display());
        calls::create_folders(&resolved).map_err(fail)?;
        loop {
            let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
            let name = format!(".meshloom-{}-{number}.tmp", std::process::id());
            let path = resolved.with_file_name(name);
            match File::create_new(&path) {
                // A killed run left it, or a process of the same id on another host holds it.
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
                Err(cause) => return Err(fail(cause)),
                Ok(file) => return Ok((Self { path, target: resolved, published: false }, file)),
            }
        }
    }

    /// The file to replace: what a symbolic link points to, and not the link.
    pub fn resolve(target: &Path) -> PathBuf {
        fs::canonicalize(target).unwrap_or_else(|_| target.into())
    }

    /// A draft that holds `bytes` on the disk, compressed if the name of the target ends in `.gz`.
    pub fn holding(target: &Path, bytes: &[u8]) -> Result<Self> {
        let (draft, mut file) = Self::create(target)?;
        let written = gzip::pack(target, bytes).and_then(|bytes| calls::write(&mut file, &bytes));
        written
            .and_then(|()| calls::close(file))
            .map_err(|cause| refused("write", target, cause))?;
        Ok(draft)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Puts it in place of the target, in one step that lasts through a power cut.
    pub fn publish(self) -> Result<()> {
        let target = self.rename()?;
        calls::flush_folder(&target).map_err(|cause| refused("flush its folder", &target, cause))
    }

    /// Puts it in place of the target, and gives the path whose folder is still to be flushed.
    pub fn rename(mut self) -> Result<PathBuf> {
        if let Ok(old) = fs::metadata(&self.target) {
            // Some file systems have no permissions to keep.
            let _ = fs::set_permissions(&self.path, old.permissions());
        }
        calls::rename(&self.path, &self.target)
            .map_err(|cause| refused("write", &self.target, cause))?;
        self.published = true;
        Ok(std::mem::take(&mut self.target))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.published {
            let _ = fs::remove_file(&self.path);
        }
    }
}
