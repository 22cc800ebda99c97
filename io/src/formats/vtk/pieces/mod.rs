//! Replacing a `.pvtu` file and its pieces so that the index always names a whole mesh.
//!
//! The pieces are written as drafts. If there is an old index, each draft gets a second, hidden name,
//! and an index of those names replaces the old one. Only then do the drafts replace the old pieces,
//! and the final index follows. Where files cannot have two names the middle step is left out, and
//! the stamp that the index and its pieces share lets a reader refuse a mixture.

#[cfg(test)]
mod tests;

use std::{
    fs::{self, File},
    io::{ErrorKind, Read},
    path::{Path, PathBuf},
};

use meshloom_core::Result;
use meshloom_parallel::Network;

use super::{
    names::STAMP,
    read::Index,
    write::{EncodedPiece, header, index},
};
use crate::{
    disk::{self, Draft},
    write::grid::Grid,
};

/// Writes this rank's `pieces`, which have the arrays of `sample`, and the index. Collective.
pub(crate) fn write_pieces(
    net: Network,
    path: &Path,
    pieces: Vec<Result<EncodedPiece>>,
    sample: &Grid,
) -> Result<()> {
    let pieces = pieces.into_iter().collect::<Result<Vec<_>>>();
    let pieces = net.agree(pieces.map_err(|error| error.at(path.display())))?;
    let pieces: Vec<_> = net.local_parts().into_iter().zip(pieces).collect();
    let layers = net.reduce(pieces.iter().map(|own| own.1.layers).max().unwrap_or(0), u32::max)?;
    let (names, is_first) = (Names { index: path, stamp: stamp(net, &pieces)? }, net.rank() == 0);
    let count = net.placement().part_count();
    let draft_index = |name: &dyn Fn(usize) -> String| {
        let bytes =
            || index(sample, layers, &names.stamp, &(0..count).map(name).collect::<Vec<_>>());
        net.agree(is_first.then(|| Draft::holding(path, &bytes())).transpose())
    };
    let drafts = disk::map_files(&pieces, |(part, piece)| {
        let bytes = header("UnstructuredGrid", Some(&names.stamp)) + &piece.body;
        Draft::holding(&names.path(*part), bytes.as_bytes())
    });
    let drafts: Vec<_> = net.agree(drafts.into_iter().collect())?;
    let last = draft_index(&|part| names.piece(part))?;
    let old = is_first.then(|| disk::parse_file(path, Index::parse).ok()).flatten();

    let mut hidden = HiddenNames::default();
    if net.any(old.is_some())? {
        let interim = draft_index(&|part| names.hidden(part))?;
        let linked = pieces
            .iter()
            .zip(&drafts)
            .all(|(own, draft)| hidden.add(draft, path.with_file_name(names.hidden(own.0))));
        if !net.any(!linked || disk::flush_folder(path).is_err())? {
            net.agree(interim.map(Draft::rename).transpose())?;
            hidden.are_listed = true;
            net.agree(flush(is_first.then(|| Draft::resolve(path))))?;
        }
    }
    let targets: Result<Vec<_>> = drafts.into_iter().map(Draft::rename).collect();
    net.agree(targets.and_then(flush))?;
    net.agree(last.map_or(Ok(()), Draft::publish))?;
    hidden.are_listed = false;
    drop(hidden);
    if is_first {
        names.remove_stale(old, count);
    }
    // No rank returns, and perhaps writes again, before all is tidy.
    net.agree(Ok(()))
}

/// Removes an index of ours, and its pieces.
pub(super) fn remove(path: &Path) {
    let old = disk::parse_file(path, Index::parse).ok();
    let _ = fs::remove_file(path);
    Names { index: path, stamp: String::new() }.remove_stale(old, 0);
}

/// A digest of all pieces, which is the same on any ranks.
fn stamp(net: Network, pieces: &[(usize, EncodedPiece)]) -> Result<String> {
    let digest = |(part, piece): &(usize, EncodedPiece)| {
        let own = u64::from(crc32fast::hash(piece.body.as_bytes())) << 32 | *part as u64;
        let mixed = own.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
    };
    let own = pieces.iter().map(digest).fold(0, u64::wrapping_add);
    Ok(format!("{:016x}", net.reduce(own, u64::wrapping_add)?))
}

/// Flushes the folders of these files, which are mostly one.
fn flush(files: impl IntoIterator<Item = PathBuf>) -> Result<()> {
    let mut files: Vec<_> = files.into_iter().collect();
    files.dedup_by(|a, b| a.parent() == b.parent());
    let flush = |file: &PathBuf| {
        disk::flush_folder(file).map_err(|cause| disk::refused("flush its folder", file, cause))
    };
    files.iter().try_for_each(flush)
}

/// Second names of drafts. Dropping them removes them, unless the index lists them.
#[derive(Default)]
struct HiddenNames {
    paths: Vec<PathBuf>,
    are_listed: bool,
}

impl HiddenNames {
    /// Whether the name now stands for the bytes of the draft.
    fn add(&mut self, draft: &Draft, path: PathBuf) -> bool {
        match disk::link(draft.path(), &path) {
            Ok(()) => self.paths.push(path),
            // A killed run left it with the same stamp, and the old index may list it.
            Err(cause) => return cause.kind() == ErrorKind::AlreadyExists,
        }
        true
    }
}

impl Drop for HiddenNames {
    fn drop(&mut self) {
        self.paths.iter().filter(|_| !self.are_listed).for_each(|path| _ = fs::remove_file(path));
    }
}

struct Names<'a> {
    index: &'a Path,
    stamp: String,
}

impl Names<'_> {
    /// The piece of `bracket.pvtu` for part 3 is `bracket_3.vtu`.
    fn path(&self, part: usize) -> PathBuf {
        let mut name = self.index.file_stem().unwrap_or_default().to_owned();
        name.push(format!("_{part}.vtu"));
        self.index.with_file_name(name)
    }

    fn piece(&self, part: usize) -> String {
        self.path(part).file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    fn hidden(&self, part: usize) -> String {
        format!(".{}.{}", self.stamp, self.piece(part))
    }

    /// Whether it is the hidden name of some part, with any stamp.
    fn is_hidden(&self, name: &str) -> bool {
        let part = || {
            let (stamp, piece) = name.strip_prefix('.')?.split_once('.')?;
            let part = piece.strip_suffix(".vtu")?.rsplit_once('_')?.1.parse().ok()?;
            Some(
                stamp.len() == 16
                    && u64::from_str_radix(stamp, 16).is_ok()
                    && piece == self.piece(part),
            )
        };
        part() == Some(true)
    }

    /// Removes our pieces from part `count` on, and the hidden names that a killed run left.
    fn remove_stale(&self, old: Option<Index>, count: usize) {
        let listed = old.filter(|old| old.is_ours).map_or_else(Vec::new, |old| old.sources);
        for (part, name) in listed.iter().enumerate().skip(count) {
            if *name == Some(self.piece(part)) {
                let _ = fs::remove_file(self.path(part));
            }
        }
        // Only a run that found an index makes hidden names.
        let folder = (!listed.is_empty()).then(|| fs::read_dir(self.index.with_file_name(".")));
        let files = folder.into_iter().flatten().flatten().flatten();
        for file in files.filter(|file| self.is_hidden(&file.file_name().to_string_lossy())) {
            let _ = fs::remove_file(file.path());
        }
        for part in count.. {
            if is_stamped(&self.path(part)) {
                let _ = fs::remove_file(self.path(part));
            } else if part >= listed.len() {
                break;
            }
        }
    }
}

/// Whether we wrote a file as a piece.
fn is_stamped(path: &Path) -> bool {
    let mut head = Vec::new();
    let read = path.is_file()
        && File::open(path).and_then(|file| file.take(256).read_to_end(&mut head)).is_ok();
    read && memchr::memmem::find(&head, STAMP.as_bytes()).is_some()
}
