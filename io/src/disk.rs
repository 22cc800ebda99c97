//! Reading whole files, and writing so that a failure leaves the old file and no part of a new one.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
    sync::atomic::{AtomicU64, Ordering},
};

use meshloom_core::{Error, Result, ensure, error};

/// The error for an `action` on `path` that the operating system refused.
pub(crate) fn refused(action: &str, path: &Path, cause: io::Error) -> Error {
    error!(Io, "{}: cannot {action}: {cause}", path.display())
}

/// Parses the bytes of a file, and puts its name before any error.
pub(crate) fn parse_file<V>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<V>) -> Result<V> {
    let bytes = fs::read(path).map_err(|cause| refused("read", path, cause))?;
    parse(&bytes).map_err(|error| error.at(path.display()))
}

/// Replaces a file in one step by `bytes`, or puts its name before the error in making them.
pub(crate) fn write_file(path: &Path, bytes: Result<Vec<u8>>) -> Result<()> {
    Draft::holding(path, &bytes.map_err(|error| error.at(path.display()))?)?.publish()
}

/// A file being written beside its target, under another name. Dropping it removes it.
pub(crate) struct Draft {
    path: PathBuf,
    target: PathBuf,
    published: bool,
}

impl Draft {
    /// Creates an empty draft, and the folders above it.
    pub fn create(target: &Path) -> Result<(Self, File)> {
        static DRAFTS: AtomicU64 = AtomicU64::new(0);
        let fail = |cause| refused("write", target, cause);
        let resolved = Self::resolve(target);
        let old = fs::metadata(&resolved).ok();
        let replaceable = old.as_ref().is_none_or(fs::Metadata::is_file);
        ensure!(replaceable, Io, "{}: cannot write: it is not a regular file", target.display());
        resolved.parent().map_or(Ok(()), fs::create_dir_all).map_err(fail)?;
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

    /// A draft that holds `bytes`.
    pub fn holding(target: &Path, bytes: &[u8]) -> Result<Self> {
        let (draft, mut file) = Self::create(target)?;
        file.write_all(bytes).map_err(|cause| refused("write", target, cause))?;
        Ok(draft)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Puts it in place of the target, in one step.
    pub fn publish(mut self) -> Result<()> {
        if let Ok(old) = fs::metadata(&self.target) {
            // Some file systems have no permissions to keep.
            let _ = fs::set_permissions(&self.path, old.permissions());
        }
        fs::rename(&self.path, &self.target)
            .map_err(|cause| refused("write", &self.target, cause))?;
        self.published = true;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.published {
            let _ = fs::remove_file(&self.path);
        }
    }
}
