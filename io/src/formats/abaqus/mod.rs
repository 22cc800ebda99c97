//! The input files of Abaqus and CalculiX.
//!
//! `lines` splits the files into keywords and data, `deck` collects what they define, and
//! `assemble` makes one mesh of the instances.

mod assemble;
mod deck;
mod frames;
mod lines;
mod scope;
mod types;

use std::path::Path;

use meshloom_core::Result;

use crate::{contents::Contents, disk, format::Format};

pub(super) const INP: Format = Format::new(&["inp"])
    .read_by(|path, _| disk::parse_file(path, |bytes| parse(bytes, Some(path))))
    .fuzzed_by(|bytes| parse(bytes, None).map(Some));

/// Other files are included only if this one has a `path`.
fn parse(bytes: &[u8], path: Option<&Path>) -> Result<Contents> {
    let mut deck = deck::Deck::new(bytes.len());
    lines::read(bytes, path, &mut deck)?;
    assemble::assemble(deck.finish()?)
}
