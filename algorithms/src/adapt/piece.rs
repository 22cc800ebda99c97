//! The working mesh of one part: plain arrays of simplices, whatever the mesh type.
//!
//! Besides its cells a piece has *features*: the triangles and segments that must stay in the mesh,
//! such as boundaries, interfaces and ridges. They may be divided and merged, but never crossed.

use alloc::{vec, vec::Vec};

use bytemuck::{Pod, Zeroable};
use meshloom_core::vector::Vector;

use crate::metric::Metric;
use crate::partition::curve;

/// No vertex, or no simplex.
pub(super) const NONE: u32 = u32::MAX;
/// The orbit of a vertex that has no periodic match.
pub(super) const NO_ORBIT: u64 = u64::MAX;

/// The vertices of a simplex, filled up with [`NONE`]. One that was removed has none.
pub(super) type Corners = [u32; 4];
/// The normals at the corners of a triangle, or the tangents at the ends of a segment, with either
/// sign. They are zero if it is flat.
pub(super) type Directions = [Vector; 3];
pub(super) const FLAT: Directions = [[0.0; 3]; 3];

/// A position and the metric there.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Point {
    pub position: Vector,
    /// The metric's determinant.
    pub density: f64,
    pub tensor: [f64; 6],
}

impl Point {
    pub fn new(position: Vector, metric: Metric) -> Self {
        Self { position, density: metric.determinant(), tensor: metric.0 }
    }

    #[inline(always)]
    pub fn metric(&self) -> Metric {
        Metric(self.tensor)
    }
}

/// A slot in a part of the input mesh.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Origin {
    part: u32,
    pub slot: u32,
}

impl Origin {
    pub const NONE: Self = Self { part: NONE, slot: NONE };
    const ALTERED: u32 = 1 << 31;

    pub fn new(part: usize, slot: usize) -> Self {
        Self { part: part as u32, slot: slot as u32 }
    }

    pub fn part(self) -> usize {
        (self.part & !Self::ALTERED) as usize
    }

    /// The same slot, as the origin of something that is no longer that entity.
    pub fn altered(self) -> Self {
        Self { part: self.part | Self::ALTERED, ..self }
    }

    pub fn is_altered(self) -> bool {
        self.part & Self::ALTERED != 0
    }
}

/// What is known of a vertex besides its [`Point`].
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Node {
    pub id: u64,
    /// The same number on all vertices that are matched with each other.
    pub orbit: u64,
    /// None once it has moved.
    pub origin: Origin,
    pub class: u32,
    pub flags: u32,
}

impl Node {
    /// Another piece has it, or a match of it, so it cannot change in this round.
    pub const SHARED: u32 = 1;
    /// It never moves or goes.
    pub const CORNER: u32 = 2;
    /// It belongs to something frozen, and may have edges that the piece lacks.
    pub const FROZEN: u32 = 4;
    /// The ridges at it have been found.
    pub const SURVEYED: u32 = 8;
    /// The mesh about it may need work that no round has been able to do.
    pub const PENDING: u32 = 16;
    /// It is frozen, in a window, and needed no work.
    pub const RIM: u32 = 32;

    #[inline(always)]
    pub fn is(&self, flags: u32) -> bool {
        self.flags & flags != 0
    }

    /// What the pieces that must agree about it know it by.
    pub fn name(&self) -> u64 {
        if self.orbit == NO_ORBIT { self.id } else { self.orbit }
    }
}

/// Simplices can be merged only if they have the same label: a class, a digest of their tags and
/// sets, and two flags.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Label(u64);

impl Label {
    const CLASS: u64 = (1 << 23) - 1;
    /// It never changes.
    pub const FROZEN: u64 = 1 << 23;
    /// The fitted surface has it, and has marked its ridges and corners. Otherwise every bend is one.
    pub const FITTED: u64 = 1 << 24;

    pub fn new(class: u32, digest: u64) -> Self {
        Self(u64::from(class) | digest << 25)
    }

    pub fn with(self, flag: u64, on: bool) -> Self {
        Self(if on { self.0 | flag } else { self.0 & !flag })
    }

    pub fn class(self) -> u32 {
        (self.0 & Self::CLASS) as u32
    }

    pub fn is(self, flag: u64) -> bool {
        self.0 & flag != 0
    }
}

/// What a simplex hands down to those that replace it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Lineage {
    pub label: Label,
    /// An entity of the input nearby, with the same label. A ridge that was derived has none.
    pub origin: Origin,
}

/// The simplices of one dimension.
#[derive(Clone, Default)]
pub(super) struct Simplices {
    pub corners: Vec<Corners>,
    pub lineages: Vec<Lineage>,
    /// Those past its end are flat.
    pub directions: Vec<Directions>,
}

impl Simplices {
    pub fn len(&self) -> usize {
        self.corners.len()
    }

    #[inline]
    pub fn directions(&self, simplex: u32) -> &Directions {
        self.directions.get(simplex as usize).unwrap_or(&FLAT)
    }

    #[inline]
    pub fn is_curved(&self, simplex: u32) -> bool {
        self.directions.get(simplex as usize).is_some_and(|directions| *directions != FLAT)
    }

    #[inline]
    pub fn set_directions(&mut self, simplex: u32, directions: &Directions) {
        if let Some(place) = self.directions.get_mut(simplex as usize) {
            *place = *directions;
        } else if *directions != FLAT {
            self.directions.resize(simplex as usize, FLAT);
            self.directions.push(*directions);
        }
    }

    pub fn push(&mut self, corners: Corners, lineage: Lineage, directions: &Directions) -> u32 {
        let simplex = self.len() as u32;
        self.corners.push(corners);
        self.lineages.push(lineage);
        self.set_directions(simplex, directions);
        simplex
    }

    /// Those at `chosen`, with each vertex replaced by its `number`.
    fn select(&self, chosen: &[u32], number: &[u32]) -> Self {
        let renumber = |vertex: u32| number.get(vertex as usize).copied().unwrap_or(NONE);
        let curved = chosen.iter().filter(|_| !self.directions.is_empty());
        Self {
            corners: chosen.iter().map(|&at| self.corners[at as usize].map(renumber)).collect(),
            lineages: chosen.iter().map(|&at| self.lineages[at as usize]).collect(),
            directions: curved.map(|&at| *self.directions(at)).collect(),
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Piece {
    /// Of the cells.
    pub dimension: usize,
    pub points: Vec<Point>,
    pub nodes: Vec<Node>,
    /// By dimension: none, then the features, then the cells.
    pub simplices: [Simplices; 4],
    /// The id of the next new vertex. Each part counts up in steps of the number of parts.
    pub next_id: u64,
}

impl Piece {
    pub fn cells(&self) -> &Simplices {
        &self.simplices[self.dimension]
    }

    /// The vertices of `cell`.
    #[inline]
    pub fn cell(&self, cell: usize) -> &[u32] {
        &self.cells().corners[cell][..=self.dimension]
    }

    pub fn center(&self, cell: usize) -> Vector {
        let positions = self.cell(cell).iter().map(|&v| self.points[v as usize].position);
        meshloom_core::vector::mean(positions)
    }

    /// The piece of these `vertices` and `simplices`, in their order. `number` has room for every
    /// vertex, and is left with the new numbers.
    pub fn select(&self, vertices: &[u32], simplices: &[Vec<u32>; 4], number: &mut [u32]) -> Self {
        (0..).zip(vertices).for_each(|(new, &old)| number[old as usize] = new);
        Self {
            points: vertices.iter().map(|&vertex| self.points[vertex as usize]).collect(),
            nodes: vertices.iter().map(|&vertex| self.nodes[vertex as usize]).collect(),
            simplices: [0, 1, 2, 3].map(|d| self.simplices[d].select(&simplices[d], number)),
            ..*self
        }
    }

    /// Drops what was removed, and puts the rest in the order of a Hilbert curve. Returns where
    /// each vertex was before.
    pub fn tidy(&mut self) -> Vec<u32> {
        let mut number = vec![NONE; self.points.len()];
        for corners in self.cells().corners.iter().filter(|corners| corners[0] != NONE) {
            corners[..=self.dimension].iter().for_each(|&vertex| number[vertex as usize] = 0);
        }
        let used = (0..self.points.len() as u32).filter(|&vertex| number[vertex as usize] == 0);
        let positions: Vec<_> = used.clone().map(|v| self.points[v as usize].position).collect();
        let mut order: Vec<_> = curve::distances(&positions).zip(used).collect();
        order.sort_unstable();
        let vertices: Vec<u32> = order.into_iter().map(|(_, vertex)| vertex).collect();
        (0..).zip(&vertices).for_each(|(new, &old)| number[old as usize] = new);
        let simplices = [0, 1, 2, 3].map(|d| by_lowest(&self.simplices[d].corners, d, &number));
        *self = self.select(&vertices, &simplices, &mut number);
        vertices
    }
}

/// The simplices that remain, in the order of the lowest `number` among their vertices.
fn by_lowest(corners: &[Corners], dimension: usize, number: &[u32]) -> Vec<u32> {
    let lowest = |corners: &Corners| match corners[0] {
        NONE => NONE,
        _ => corners[..=dimension].iter().fold(NONE, |low, &v| low.min(number[v as usize])),
    };
    let keys: Vec<u32> = corners.iter().map(lowest).collect();
    let mut next = vec![0; if keys.is_empty() { 0 } else { number.len() }];
    keys.iter().filter(|&&key| key != NONE).for_each(|&key| next[key as usize] += 1);
    let total = next.iter_mut().fold(0, |sum, count| sum + core::mem::replace(count, sum));
    let mut order = vec![0; total as usize];
    for (simplex, &key) in (0..).zip(&keys).filter(|(_, key)| **key != NONE) {
        order[next[key as usize] as usize] = simplex;
        next[key as usize] += 1;
    }
    order
}

/// Whether `vertex` is among `corners`, without a branch.
#[inline(always)]
pub(super) fn has(corners: &Corners, vertex: u32) -> bool {
    (corners[0] == vertex)
        | (corners[1] == vertex)
        | (corners[2] == vertex)
        | (corners[3] == vertex)
}

/// Which of `corners` is `vertex`, which is among them.
#[inline(always)]
pub(super) fn place_of(corners: &Corners, vertex: u32) -> usize {
    let at = |place: usize| place * usize::from(corners[place] == vertex);
    (at(1) | at(2) | at(3)) & 3
}

/// `corners` with `new` in the place of `old`.
#[inline(always)]
pub(super) fn replaced(corners: Corners, old: u32, new: u32) -> Corners {
    let at =
        |place: usize| core::hint::select_unpredictable(corners[place] == old, new, corners[place]);
    [at(0), at(1), at(2), at(3)]
}
