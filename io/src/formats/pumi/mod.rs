//! PUMI's meshes: one `.smb` file per part, and perhaps a `.dmg` file with the model's topology.

mod dmg;
mod files;
mod links;
mod part;
mod piece;
mod share;

use std::path::Path;

use files::Files;
use meshloom_core::{Result, ensure};
use part::Part;

use crate::{contents::Contents, disk, format::Format, read::join::join};

pub(crate) const SMB: Format = Format::new(&["smb"])
    .read_by(|path, _| open(path))
    .shared_by(|net, path, _| share::open(net, path))
    .fuzzed_by(|bytes| parse(bytes).map(Some));

pub(crate) use dmg::parse as parse_model;

/// Reads the mesh called `name.smb` or `folder/`, or the one whose part 0 is at `path`.
pub(crate) fn open(path: &Path) -> Result<Contents> {
    let files = Files::of(path);
    let (parts, size) = read_parts(&files)?;
    let mut contents = assemble(&parts, size).map_err(|error| error.at(path.display()))?;
    if let Some(model) = files.model() {
        contents.model = disk::parse_file(&model, dmg::parse)?;
    }
    Ok(contents)
}

fn read_parts(files: &Files) -> Result<(Vec<Part>, usize)> {
    let (mut parts, mut size) = (Vec::<Part>::new(), 0);
    loop {
        let path = files.part(parts.len());
        let more = match parts.first() {
            None => true,
            // Version 0 states a wrong count.
            Some(first) if first.version == 0 => path.exists(),
            Some(first) => parts.len() < first.part_count,
        };
        if !more {
            return Ok((parts, size));
        }
        parts.push(disk::parse_file(&path, |bytes| {
            size += bytes.len();
            let part = Part::parse(bytes)?;
            let count = parts
                .first()
                .filter(|first| first.version > 0)
                .map_or(part.part_count, |first| first.part_count);
            ensure!(
                part.part_count == count,
                Format,
                "it is one of {} parts, and part 0 of {count}",
                part.part_count
            );
            Ok(part)
        })?);
    }
}

fn assemble(parts: &[Part], size: usize) -> Result<Contents> {
    let ids = links::vertex_ids(parts)?;
    let dimension = parts.iter().map(Part::dimension).max().unwrap_or(0);
    let pieces = parts.iter().zip(&ids).map(|(part, ids)| piece::of(part, ids, dimension));
    let mut contents = join(pieces.collect())?;
    contents.links = vec![links::periodic(parts, &ids)?];
    contents.finish(size)
}

/// Reads a mesh of one part from memory.
pub(crate) fn parse(bytes: &[u8]) -> Result<Contents> {
    assemble(&[Part::parse(bytes)?], bytes.len())
}
