//! From the files of a mesh to its contents.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use meshloom_core::{Result, ensure};

use super::{listings, meanings, read::Parser};
use crate::{
    contents::Contents,
    disk,
    read::{
        options::{ReadOptions, Step},
        periodic,
    },
    text,
};

/// Reads `name.msh`, or else the files `name_1.msh`, `name_2.msh`, ... of its partitions.
pub(super) fn open(path: &Path, options: &ReadOptions) -> Result<Contents> {
    let paths: Vec<_> = (1..)
        .map(|part| partition_path(path, part))
        .take_while(|own| !path.exists() && own.is_file())
        .collect();
    if paths.is_empty() {
        return disk::parse_file(path, |bytes| parse(&[(None, bytes)], options.step));
    }
    let files = paths.iter().map(|path| disk::read_file(path)).collect::<Result<Vec<_>>>()?;
    let files: Vec<_> =
        paths.iter().zip(&files).map(|(path, bytes)| (Some(&**path), &bytes[..])).collect();
    let contents = parse(&files, options.step).map_err(|error| error.at(path.display()))?;
    let (parts, found, place) = (contents.part_count, paths.len(), path.display());
    let next = partition_path(path, found + 1);
    ensure!(
        parts <= found,
        Io,
        "{place}: the mesh has {parts} partitions, and {next:?} is missing"
    );
    Ok(contents)
}

fn partition_path(path: &Path, part: usize) -> PathBuf {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let (stem, ending) =
        name.split_at(name.to_ascii_lowercase().rfind(".msh").unwrap_or(name.len()));
    path.with_file_name(format!("{stem}_{part}{ending}"))
}

/// Reads one file, or those of all partitions, which then have their paths.
pub(super) fn parse(files: &[(Option<&Path>, &[u8])], step: Step) -> Result<Contents> {
    let files: Vec<_> = files.iter().map(|&(path, bytes)| (path, text::narrow(bytes))).collect();
    let size = files.iter().map(|own| own.1.len()).sum();
    let read = |last_step| {
        let mut parser = Parser::new(size, last_step);
        for (number, (path, bytes)) in files.iter().enumerate() {
            let Some(path) = path else { return parser.read(bytes).map(|()| parser) };
            parser.read(bytes).map_err(|error| error.at(path.display()))?;
            ensure!(
                parser.out.part_count > number,
                Format,
                "there is no such file, and {path:?} is no partition of it"
            );
        }
        Ok(parser)
    };
    // Steps are mostly numbered from 0. If they turn out not to be, the files are read again.
    let guess = if let Step::Index(index) = step { index.try_into().ok() } else { None };
    let mut parser = read(guess)?;
    let number = parser.views.times.keys().nth(step.among(parser.views.times.len())?).copied();
    if guess.is_some() && number.is_some() && number != guess {
        parser = read(number)?;
    }
    settle(parser, files.len() > 1)?.finish(size)
}

fn settle(mut parser: Parser, is_split: bool) -> Result<Contents> {
    parser.collect_views()?;
    parser.collect_links();
    let mut contents = parser.out;
    contents.groups = parser.groups.into_values().collect();
    settle_elements(&mut contents, parser.physical_tags, is_split)?;
    meanings::apply(&parser.meanings, &mut contents);
    contents.separate_columns();
    Ok(contents)
}

/// Settles the elements that are listed twice or are not part of the mesh, and the groups and links.
pub(super) fn settle_elements(
    contents: &mut Contents,
    physical_tags: [Vec<i32>; 4],
    is_split: bool,
) -> Result<()> {
    for (dimension, tags) in physical_tags.into_iter().enumerate() {
        let elements = &mut contents.elements[dimension];
        if contents.part_count > 0 {
            elements.parts.resize(elements.len(), 0);
        }
        match tags.is_empty() {
            true => listings::settle_entities(contents, dimension)?,
            false => listings::settle_physical_tags(contents, dimension, tags, is_split)?,
        }
    }
    contents.groups.retain_mut(|group| {
        group.members.sort_unstable();
        group.members.dedup();
        !group.members.is_empty()
    });
    drop_construction_points(contents);
    notice_lone_partition(contents);
    periodic::drop_unfitting_transforms(contents);
    Ok(())
}

/// `Mesh.SaveAll` saves the centres of arcs and the control points of splines. A point element off
/// the mesh is kept only if the user put it in a group.
fn drop_construction_points(contents: &mut Contents) {
    let points = &contents.elements[0];
    if points.is_empty() {
        return;
    }
    let used = contents.used_points(1);
    let groups = contents.groups.iter().filter(|group| group.dimension == 0);
    let grouped: BTreeSet<_> = groups.flat_map(|group| &group.members).collect();
    let wanted = |&i: &usize| used[points.corners[i]] || grouped.contains(&points.classes[i].1);
    contents.keep_elements(0, &(0..points.len()).filter(wanted).collect::<Vec<_>>());
}

fn notice_lone_partition(contents: &mut Contents) {
    let parts = &contents.elements[contents.dimension()].parts;
    if let Some(&part) = parts
        .first()
        .filter(|&first| contents.part_count > 1 && parts.iter().all(|own| own == first))
    {
        contents.notice(format!(
            "it holds only partition {} of a mesh; to read all of NAME_1.msh, NAME_2.msh, ..., give NAME.msh",
            part + 1
        ));
    }
}
