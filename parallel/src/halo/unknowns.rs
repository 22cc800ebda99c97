//! Which values count as the same unknown, and where they lie in a solver's slices.

use alloc::vec::Vec;
use core::ops::Range;

use meshloom_core::basis::Basis;
use meshloom_core::{Entity, Kind, Layout, Result, Slot, ensure};
use meshloom_topology::Topology;

use crate::Part;

/// What a [`Halo`](crate::Halo) or a [`Numbering`](crate::Numbering) covers. A bare [`Layout`]
/// converts into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unknowns {
    pub(super) layout: Layout,
    pub(super) ghosts: bool,
    pub(super) matching: Matching,
    pub(super) basis: Option<Basis>,
}

/// What becomes of periodic matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Matching {
    Ignored,
    Scalars,
    Vectors,
}

impl Unknowns {
    /// The values of `layout` on all copies and ghosts.
    pub const fn of(layout: Layout) -> Self {
        Self { layout, ghosts: true, matching: Matching::Ignored, basis: None }
    }

    /// Matched entities share their unknowns, which belong to the owner of the one with the lowest
    /// key. The others are treated as its copies, on one part too. Values cross as they are, which
    /// is right for scalars and for components along axes that turn with the mesh.
    ///
    /// Nodes on an edge are taken to run from its first corner to its second, and are reversed
    /// where the match runs the other way. A matched face may have one node, one for each corner,
    /// or those of a [basis](Self::with_basis).
    #[must_use]
    pub const fn periodic(self) -> Self {
        Self { matching: Matching::Scalars, ..self }
    }

    /// As [`periodic`](Self::periodic), but each node is a Cartesian vector of `f32` or `f64`, and
    /// turns with the match's transform. A vector on the axis of a rotation is left as it is.
    #[must_use]
    pub const fn periodic_vectors(self) -> Self {
        Self { matching: Matching::Vectors, ..self }
    }

    /// The nodes on each face are those of `basis`, as in a field made by `add_function`. It matters
    /// only across matches, from degree 3 on.
    #[must_use]
    pub const fn with_basis(self, basis: Basis) -> Self {
        Self { basis: Some(basis), ..self }
    }

    /// Ghosts keep their places in the slices, but are neither read nor written.
    #[must_use]
    pub const fn without_ghosts(self) -> Self {
        Self { ghosts: false, ..self }
    }

    /// All of it, for ranks to compare.
    pub(super) fn summary(&self) -> (Layout, bool, u8, Option<Basis>) {
        (self.layout, self.ghosts, self.matching as u8, self.basis)
    }

    /// How many values an entity of each kind has.
    pub(super) fn widths(&self, cell_dimension: usize) -> [usize; 4] {
        let nodes = self.layout.pattern(cell_dimension);
        nodes.map(|nodes| nodes.saturating_mul(self.layout.components()))
    }
}

impl From<Layout> for Unknowns {
    fn from(layout: Layout) -> Self {
        Self::of(layout)
    }
}

/// One part's slice: the values on vertices, edges, faces and cells, one kind after the other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Extent {
    pub part: usize,
    /// Values per entity, by kind.
    widths: [usize; 4],
    starts: [usize; 5],
    /// Whether the slice is one run instead, whose length says nothing of the part.
    indexed: bool,
    periodic: bool,
    /// The part's; none if the extent serves one call alone.
    fingerprint: Option<usize>,
    /// The runs of values that the part owns, ascending.
    pub owned: Vec<Range<usize>>,
}

impl Extent {
    /// `foreign` lists the slots that have an owner elsewhere.
    pub fn new<T: Topology>(part: &Part<T>, widths: [usize; 4], mut foreign: Vec<Slot>) -> Self {
        for kind in Kind::ALL.into_iter().filter(|&kind| widths[kind as usize] > 0) {
            if part.stored_count(kind) < part.slot_count(kind) {
                let slots = (0..part.slot_count(kind)).map(|index| Slot::new(kind, index));
                foreign.extend(slots.filter(|&slot| !part.is_live(slot)));
            }
        }
        let whole = Self::whole(part, widths);
        Self { owned: runs_between(foreign, whole.starts, widths), ..whole }
    }

    /// Without regard to owners.
    pub fn whole<T: Topology>(part: &Part<T>, widths: [usize; 4]) -> Self {
        let (starts, owned) = (starts(part, widths), Vec::new());
        Self {
            part: part.id(),
            widths,
            starts,
            indexed: false,
            periodic: false,
            fingerprint: None,
            owned,
        }
    }

    /// Makes the slice one of `owned` values and then `copies`.
    pub fn index(&mut self, owned: usize, copies: usize) {
        (self.starts, self.indexed) = ([0, 1, 1, 1, 1].map(|on| on * (owned + copies)), true);
        self.owned = core::iter::once(0..owned).collect();
    }

    /// Makes the extent fit only a part that is like `part` in every slot.
    pub fn bind<T: Topology>(&mut self, part: &Part<T>, periodic: bool) {
        self.periodic = periodic;
        self.fingerprint = Some(part.fingerprint_of(self.widths, periodic));
    }

    #[inline]
    pub fn fits<T: Topology>(&self, part: &Part<T>) -> bool {
        let same = |known| known == part.fingerprint_of(self.widths, self.periodic);
        self.part == part.id()
            && (self.indexed || self.starts == starts(part, self.widths))
            && self.fingerprint.is_none_or(same)
    }

    pub fn len(&self) -> usize {
        self.starts[4]
    }

    pub fn range(&self, kind: Kind) -> Range<usize> {
        self.starts[kind as usize]..self.starts[kind as usize + 1]
    }

    #[inline]
    pub fn at<T: Topology>(&self, part: &Part<T>, entity: Entity) -> Result<Range<usize>> {
        part.check(entity)?;
        let kind = entity.kind() as usize;
        let first = self.starts[kind] + self.widths[kind] * part.index(entity).unwrap_or(0);
        Ok(first..first + self.widths[kind])
    }
}

/// Which of `extents` is that of `part`.
#[inline]
pub(super) fn position<T: Topology>(extents: &[Extent], part: &Part<T>) -> Result<usize> {
    let position = extents.partition_point(|extent| extent.part < part.id());
    let fits = extents.get(position).is_some_and(|extent| extent.fits(part));
    ensure!(fits, Stale, "part {} has changed, or is of another mesh or rank", part.id());
    Ok(position)
}

pub(super) fn check_slices<V>(extents: &[Extent], values: &[impl AsRef<[V]>]) -> Result<()> {
    let (given, parts) = (values.len(), extents.len());
    ensure!(given == parts, Argument, "{given} slices were given for {parts} local parts");
    for (values, extent) in values.iter().zip(extents) {
        let (given, part, wanted) = (values.as_ref().len(), extent.part, extent.len());
        ensure!(given == wanted, Argument, "part {part} has {wanted} values, not {given}");
    }
    Ok(())
}

fn starts<T: Topology>(part: &Part<T>, widths: [usize; 4]) -> [usize; 5] {
    let mut starts = [0; 5];
    for (k, kind) in Kind::ALL.into_iter().enumerate() {
        starts[k + 1] = starts[k] + widths[k] * part.slot_count(kind);
    }
    starts
}

fn runs_between(mut gaps: Vec<Slot>, starts: [usize; 5], widths: [usize; 4]) -> Vec<Range<usize>> {
    gaps.sort_unstable();
    let (mut runs, mut next) = (Vec::new(), 0);
    for Slot { kind, index } in gaps {
        let gap = starts[kind as usize] + index * widths[kind as usize];
        runs.extend((next < gap).then_some(next..gap));
        next = gap + widths[kind as usize];
    }
    runs.extend((next < starts[4]).then_some(next..starts[4]));
    runs
}
