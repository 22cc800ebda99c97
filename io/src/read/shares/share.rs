//! What one rank has read of a file.

use std::{ops::Range, path::Path, time::UNIX_EPOCH};

use meshloom_core::{Result, ensure};
use meshloom_parallel::Network;

use super::records::Heading;
use crate::{
    contents::{Contents, elements::Elements},
    disk,
};

pub(crate) const HIGHER_ORDER: &str = "it has higher-order cells";

pub(crate) const DATA_ON_SIDES: &str = "it has data on edges or faces";

/// Some of the points of a file, and some of its cells.
pub(crate) struct Share {
    /// Corners and periodic pairs are names of points on any rank. Ids are global. Columns have the
    /// same headings on all ranks, and rows for the points and cells that are here. The model, the
    /// groups, the links, the data of the mesh and the elements below the cells are those of the first
    /// rank, which has all of them.
    pub contents: Contents,
    /// Of each point that is here, or nothing if that is its position.
    pub names: Vec<usize>,
    /// Of the cells.
    pub dimension: usize,
    /// Whether several points may have one name. The first then gives the position, and the last
    /// the data.
    pub has_copies: bool,
    /// Whether the first rank has it all, and the notices about it.
    pub is_whole: bool,
    /// Of the files.
    pub size: usize,
    /// What the format does last to its lower elements, groups and links. It is given contents that
    /// have all of those, and each cell that they or the model need.
    pub settle: fn(&mut Contents) -> Result<()>,
}

impl Share {
    pub fn new(contents: Contents, names: Vec<usize>, dimension: usize, size: usize) -> Self {
        let (has_copies, is_whole, settle) = (false, false, |_: &mut Contents| Ok(()));
        Self { contents, names, dimension, has_copies, is_whole, size, settle }
    }

    /// Of what the first rank has read alone. Collective.
    pub fn whole(net: Network, mut contents: Contents) -> Result<Self> {
        let headings: Vec<_> = contents.columns.iter().map(Heading::of).collect();
        let own = (contents.dimension(), contents.part_count, contents.times.clone(), headings);
        let (dimension, part_count, times, headings) =
            net.broadcast((net.rank() == 0).then_some(own))?;
        if net.rank() > 0 {
            let columns = headings.into_iter().map(|heading| heading.0).collect();
            contents = Contents { part_count, times, columns, ..contents };
        }
        Ok(Self { is_whole: true, ..Self::new(contents, Vec::new(), dimension, usize::MAX) })
    }

    pub fn cells(&self) -> &Elements {
        &self.contents.elements[self.dimension]
    }
}

/// Which of the ranks that read a file this is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Slice {
    rank: usize,
    ranks: usize,
}

impl Slice {
    #[cfg(any(feature = "exodus", feature = "xdmf"))]
    #[cfg(any(feature = "exodus", feature = "xdmf"))]
    pub const WHOLE: Self = Self { rank: 0, ranks: 1 };

    pub fn on(net: Network) -> Self {
        Self { rank: net.rank(), ranks: net.communicator().size() }
    }

    /// Its even share of `count` things.
    pub fn of(self, count: usize) -> Range<usize> {
        let end = |rank: usize| (count as u128 * rank as u128 / self.ranks as u128) as usize;
        end(self.rank)..end(self.rank + 1)
    }

    /// The same, where every rank must get some.
    pub fn some_of(self, count: usize) -> Result<Range<usize>> {
        let is_enough = self.ranks == 1 || count >= self.ranks;
        ensure!(is_enough, Unsupported, "it has fewer cells or points than there are ranks");
        Ok(self.of(count))
    }
}

/// Those of the `count` things from `first` on that are among the `wanted`, counted from `first`.
pub(crate) fn overlap(wanted: &Range<usize>, first: usize, count: usize) -> Range<usize> {
    let within = |end: usize| end.saturating_sub(first).min(count);
    within(wanted.start)..within(wanted.end)
}

/// Refuses files of which the ranks cannot each read a range. Collective.
pub(crate) fn check_files(net: Network, paths: &[&Path]) -> Result<()> {
    let look = |path: &&Path| {
        let about = path.metadata().map_err(|cause| disk::refused("read", path, cause))?;
        ensure!(about.is_file(), Unsupported, "it is not a regular file");
        ensure!(!disk::is_compressed(path), Unsupported, "it is compressed");
        let age = about.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        Ok((about.len(), age.map(|age| (age.as_secs(), age.subsec_nanos()))))
    };
    let looks: Vec<_> = net.agree(paths.iter().map(look).collect())?;
    net.same(&looks, "its size or date")
}
