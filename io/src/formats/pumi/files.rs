//! The paths of the files of a mesh.

use std::path::{Path, PathBuf};

/// The files of a mesh: a number stands between `stem` and `extension`.
pub(super) struct Files {
    folder: PathBuf,
    stem: String,
    extension: String,
}

impl Files {
    pub fn of(path: &Path) -> Self {
        if path.is_dir() {
            return Self { folder: path.into(), stem: String::new(), extension: ".smb".into() };
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let (stem, extension) = name.split_at(name.rfind('.').unwrap_or(name.len()));
        let mut files = Self {
            folder: path.with_file_name(""),
            stem: stem.into(),
            extension: extension.into(),
        };
        // A name that ends in 0 is the path of part 0, unless only the longer name is a file.
        if let Some(shorter) =
            stem.strip_suffix('0').filter(|_| path.exists() || !files.part(0).exists())
        {
            files.stem = shorter.into();
        }
        files
    }

    pub fn part(&self, part: usize) -> PathBuf {
        self.folder.join(format!("{}{part}{}", self.stem, self.extension))
    }

    pub fn model(&self) -> Option<PathBuf> {
        let paths =
            ["dmg", "DMG"].map(|extension| self.folder.join(format!("{}.{extension}", self.stem)));
        paths.into_iter().find(|path| path.is_file())
    }
}
