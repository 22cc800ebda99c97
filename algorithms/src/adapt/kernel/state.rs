//! A piece while it is edited, with the few primitives that all operations are made of.

use alloc::{vec, vec::Vec};

use meshloom_core::Map;
use meshloom_core::vector::Vector;
use smallvec::SmallVec;

use crate::adapt::balls::Balls;
use crate::adapt::measures::{TIE, distortion, length};
use crate::adapt::piece::{
    Corners, Directions, Lineage, NO_ORBIT, NONE, Node, Origin, Piece, Point, has, replaced,
};
use crate::adapt::{rules::Rules, sizing::Sizing};

/// The room in a new ball, by dimension.
const USUAL: [u32; 4] = [0, 2, 8, 32];

/// The simplices of one dimension around an edge.
pub(super) type Shell = SmallVec<[u32; 16]>;
/// The neighbours of a vertex.
pub(super) type Ring = SmallVec<[u32; 28]>;

/// What the kernel notes about a vertex.
#[derive(Clone, Copy, Default)]
pub(super) struct Notes {
    /// A cell of the background at or near it.
    pub near: u32,
    /// It is marked if this is the kernel's stamp.
    pub stamp: u32,
    /// The last sweep that is to visit it.
    pub awake_until: u32,
    /// If it is shared and was not pending: its [`flaws`](Kernel::flaws) when the round began.
    pub flaws: [f32; 2],
}

pub(in crate::adapt) struct Kernel<'a> {
    pub(super) rules: &'a Rules<'a>,
    pub(super) piece: Piece,
    pub(super) sizing: Sizing<'a>,
    pub(super) balls: [Balls; 4],
    /// Of each cell.
    pub(super) distortions: Vec<f32>,
    pub(super) notes: Vec<Notes>,
    /// The vertices of each periodic orbit.
    pub(super) orbits: Map<u64, SmallVec<[u32; 2]>>,
    /// The vertices that this sweep or the next is to visit.
    pub(super) awake: Vec<u32>,
    /// Counted from one.
    pub(super) sweep: u32,
    /// The slots of removed simplices.
    free: [Vec<u32>; 4],
    stamp: u32,
    /// Room to gather a ring in.
    found: Vec<u32>,
}

impl<'a> Kernel<'a> {
    pub(super) fn new(piece: Piece, rules: &'a Rules<'a>) -> Self {
        let mut kernel = Self {
            rules,
            sizing: Sizing::new(&piece, rules.function),
            notes: vec![Notes::default(); piece.points.len()],
            piece,
            balls: Default::default(),
            distortions: Vec::new(),
            orbits: Map::default(),
            awake: Vec::new(),
            sweep: 0,
            free: Default::default(),
            stamp: 0,
            found: Vec::new(),
        };
        kernel.index();
        for vertex in 0..kernel.notes.len() {
            kernel.notes[vertex].near = kernel.ball(vertex as u32).first().copied().unwrap_or(0);
        }
        kernel
    }

    fn index(&mut self) {
        let Self { piece, .. } = self;
        let balls =
            |d: usize| Balls::new(piece.points.len(), &piece.simplices[d].corners, USUAL[d] / 4);
        self.balls = [Balls::default(), balls(1), balls(2), balls(3)];
        self.distortions =
            self.piece.cells().corners.iter().map(|&c| self.distortion(c) as f32).collect();
        self.orbits.clear();
        for (vertex, node) in
            (0..).zip(&self.piece.nodes).filter(|(_, node)| node.orbit != NO_ORBIT)
        {
            self.orbits.entry(node.orbit).or_default().push(vertex);
        }
    }

    /// Closes the gaps and restores the order of the curve, for the sake of the cache.
    pub(super) fn tidy(&mut self) {
        (self.balls, self.free, self.distortions) = Default::default();
        self.notes = self.piece.tidy().into_iter().map(|old| self.notes[old as usize]).collect();
        let is_awake = |&vertex: &u32| self.notes[vertex as usize].awake_until >= self.sweep;
        self.awake = (0..self.notes.len() as u32).filter(is_awake).collect();
        self.index();
    }

    #[inline(always)]
    pub(super) fn dimension(&self) -> usize {
        self.piece.dimension
    }

    pub(super) fn cell_count(&self) -> usize {
        self.piece.cells().len() - self.free[self.dimension()].len()
    }

    #[inline(always)]
    pub(super) fn point(&self, vertex: u32) -> &Point {
        &self.piece.points[vertex as usize]
    }

    #[inline(always)]
    pub(super) fn position(&self, vertex: u32) -> Vector {
        self.point(vertex).position
    }

    #[inline(always)]
    pub(super) fn node(&self, vertex: u32) -> &Node {
        &self.piece.nodes[vertex as usize]
    }

    #[inline(always)]
    pub(super) fn corners(&self, dimension: usize, simplex: u32) -> Corners {
        self.piece.simplices[dimension].corners[simplex as usize]
    }

    #[inline(always)]
    pub(super) fn cell(&self, cell: u32) -> Corners {
        self.corners(self.dimension(), cell)
    }

    #[inline(always)]
    pub(super) fn lineage(&self, dimension: usize, simplex: u32) -> Lineage {
        self.piece.simplices[dimension].lineages[simplex as usize]
    }

    /// The cells of `vertex`. One that was removed has none.
    #[inline(always)]
    pub(super) fn ball(&self, vertex: u32) -> &[u32] {
        self.balls[self.dimension()].of(vertex)
    }

    /// In how many directions `vertex` may move: the lowest dimension of its simplices, or none.
    #[inline]
    pub(super) fn freedom(&self, vertex: u32) -> usize {
        let lowest = (1..=self.dimension()).find(|&d| !self.balls[d].of(vertex).is_empty());
        lowest.filter(|_| !self.node(vertex).is(Node::SHARED | Node::CORNER)).unwrap_or(0)
    }

    /// The simplices of `dimension` that have the edge.
    #[inline]
    pub(super) fn around(&self, dimension: usize, [a, b]: [u32; 2]) -> impl Iterator<Item = u32> {
        let corners = &self.piece.simplices[dimension].corners;
        self.balls[dimension].of(a).iter().copied().filter(move |&s| has(&corners[s as usize], b))
    }

    /// The cells that have the edge.
    #[inline]
    pub(super) fn shell(&self, [a, b]: [u32; 2]) -> Shell {
        let edge = if self.ball(a).len() > 64 { [b, a] } else { [a, b] };
        let (ball, cells) = (self.ball(edge[0]), &self.piece.cells().corners[..]);
        let mut shell = Shell::new();
        // Without a branch for each cell, of which a fifth or so are wanted.
        for block in ball.chunks(32) {
            let bit = |(place, &cell): (usize, &u32)| {
                u32::from(has(&cells[cell as usize], edge[1])) << place
            };
            let mut bits = block.iter().enumerate().map(bit).fold(0, |bits, bit| bits | bit);
            while bits != 0 {
                shell.push(block[bits.trailing_zeros() as usize]);
                bits &= bits - 1;
            }
        }
        shell
    }

    /// A simplex of the lowest dimension that has the edge, with that dimension.
    #[inline]
    pub(super) fn carrier(&self, edge: [u32; 2]) -> Option<(usize, u32)> {
        (1..=self.dimension()).find_map(|d| Some((d, self.around(d, edge).next()?)))
    }

    /// Whether another piece may have cells at the edge.
    #[inline]
    pub(super) fn is_shared(&self, edge: [u32; 2]) -> bool {
        edge.iter().all(|&end| self.node(end).is(Node::SHARED))
    }

    /// Whether the mesh may have the edge although the piece does not.
    pub(super) fn may_be_elsewhere(&self, edge: [u32; 2]) -> bool {
        edge.iter().all(|&end| self.node(end).is(Node::SHARED | Node::FROZEN))
    }

    #[inline(always)]
    pub(super) fn length(&self, [a, b]: [u32; 2]) -> f64 {
        length(self.point(a), self.point(b))
    }

    #[inline(always)]
    pub(super) fn distortion(&self, corners: Corners) -> f64 {
        distortion(self.dimension(), corners, TIE, |vertex| self.point(vertex))
    }

    /// The distortion that the cell would have with `vertex` at `point`.
    #[inline(always)]
    pub(super) fn distortion_with(&self, cell: u32, vertex: u32, point: &Point) -> f64 {
        let at =
            |corner| core::hint::select_unpredictable(corner == vertex, point, self.point(corner));
        distortion(self.dimension(), self.cell(cell), TIE, at)
    }

    /// The distortion that the cell has.
    #[inline(always)]
    pub(super) fn distortion_of(&self, cell: u32) -> f64 {
        self.distortions[cell as usize].into()
    }

    /// The greatest distortion of `cells`.
    #[inline]
    pub(super) fn worst(&self, cells: &[u32]) -> f64 {
        let greater = |worst: f32, own: f32| if own > worst { own } else { worst };
        cells.iter().map(|&cell| self.distortions[cell as usize]).fold(0.0, greater).into()
    }

    /// The other vertices of the simplices of `dimension` at `vertex`. They and `vertex` stay
    /// marked until the next call.
    #[inline]
    pub(super) fn ring(&mut self, dimension: usize, vertex: u32) -> Ring {
        self.stamp = self.stamp.checked_add(1).unwrap_or_else(|| {
            self.notes.iter_mut().for_each(|notes| notes.stamp = 0);
            1
        });
        let (ball, stamp) = (self.balls[dimension].of(vertex), self.stamp);
        if self.found.len() <= 4 * ball.len() {
            self.found.resize(8 * ball.len() + 1, 0);
        }
        let (found, notes, mut count) = (&mut self.found[..], &mut self.notes[..], 0);
        let all = &self.piece.simplices[dimension].corners[..];
        notes[vertex as usize].stamp = stamp;
        for &simplex in ball {
            for other in replaced(all[simplex as usize], NONE, vertex) {
                found[count] = other;
                count += usize::from(
                    core::mem::replace(&mut notes[other as usize].stamp, stamp) != stamp,
                );
            }
        }
        Ring::from_slice(&found[..count])
    }

    #[inline]
    pub(super) fn is_marked(&self, vertex: u32) -> bool {
        self.notes[vertex as usize].stamp == self.stamp
    }

    /// Has the rest of this sweep, and the next, visit `vertex`.
    #[inline]
    pub(super) fn wake(&mut self, vertex: u32) {
        let until = &mut self.notes[vertex as usize].awake_until;
        if core::mem::replace(until, self.sweep + 1) < self.sweep.max(1) {
            self.awake.push(vertex);
        }
    }

    /// Adds a vertex in no simplex yet. `orbit` gives it one from its id.
    pub(super) fn add_vertex(
        &mut self,
        point: Point,
        near: u32,
        class: u32,
        orbit: impl FnOnce(u64) -> u64,
    ) -> u32 {
        let (vertex, id) = (self.notes.len() as u32, self.piece.next_id);
        let node =
            Node { id, orbit: orbit(id), origin: Origin::NONE, class, flags: Node::SURVEYED };
        self.piece.next_id += self.rules.part_count as u64;
        self.piece.points.push(point);
        self.piece.nodes.push(node);
        self.notes.push(Notes { near, ..Notes::default() });
        self.balls[1..].iter_mut().for_each(Balls::add_vertex);
        if node.orbit != NO_ORBIT {
            self.orbits.entry(node.orbit).or_default().push(vertex);
        }
        vertex
    }

    /// Adds a simplex that descends from one of that `lineage`, and wakes its vertices.
    #[inline]
    pub(super) fn add(&mut self, d: usize, corners: Corners, lineage: Lineage, at: &Directions) {
        let simplices = &mut self.piece.simplices[d];
        let lineage = Lineage { origin: lineage.origin.altered(), ..lineage };
        let simplex = match self.free[d].pop() {
            Some(simplex) => {
                simplices.corners[simplex as usize] = corners;
                simplices.lineages[simplex as usize] = lineage;
                simplices.set_directions(simplex, at);
                simplex
            }
            None => simplices.push(corners, lineage, at),
        };
        corners[..=d].iter().for_each(|&vertex| self.balls[d].insert(vertex, simplex, USUAL[d]));
        self.changed(d, simplex);
    }

    #[inline]
    pub(super) fn remove(&mut self, d: usize, simplex: u32) {
        let place = &mut self.piece.simplices[d].corners[simplex as usize];
        let corners = core::mem::replace(place, [NONE; 4]);
        corners[..=d].iter().for_each(|&vertex| self.balls[d].remove(vertex, simplex));
        self.free[d].push(simplex);
    }

    /// Gives a simplex the vertex `new` for `old`, and wakes its vertices.
    #[inline]
    pub(super) fn reconnect(&mut self, d: usize, simplex: u32, old: u32, new: u32) {
        let (simplices, at) = (&mut self.piece.simplices[d], simplex as usize);
        simplices.corners[at] = replaced(simplices.corners[at], old, new);
        simplices.lineages[at].origin = simplices.lineages[at].origin.altered();
        self.balls[d].remove(old, simplex);
        self.balls[d].insert(new, simplex, USUAL[d]);
        self.changed(d, simplex);
    }

    #[inline]
    fn changed(&mut self, d: usize, simplex: u32) {
        if d == self.dimension() {
            let corners = self.cell(simplex);
            let distortion = self.distortion(corners) as f32;
            match self.distortions.get_mut(simplex as usize) {
                Some(place) => *place = distortion,
                None => self.distortions.push(distortion),
            }
            corners[..=d].iter().for_each(|&vertex| self.wake(vertex));
        }
    }
}
