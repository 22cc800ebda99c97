//! Clips a simplex by planes, following tables instead of searching the polytope.
//!
//! A tetrahedron cut by four planes takes one of a few dozen structures. `build.rs` lists them,
//! with the outcome of keeping any set of vertices, so a cut is a comparison per vertex, one
//! look-up and a fixed number of interpolations, each of which is a few vector instructions.

use meshloom_core::vector::{cross, dot};

use super::lanes::{Lanes, Portable};

/// The structure of the polytope at hand.
#[derive(Clone, Copy, Default)]
struct State {
    /// Its place in `SIMPLICES`, or beyond them once nothing is left.
    polytope: u16,
    /// Where its entries of `CUT_OF` begin: there is one per set of kept vertices.
    first: u16,
    /// The set of all its vertices.
    all: u16,
}

/// One way to cut a polytope. The lists are padded to their longest length with harmless entries.
struct Cut {
    next: State,
    /// The kept and the lost end of each edge that gets a new vertex.
    edges: [[u8; 2]; 7],
    /// For each vertex of the result, the old vertex, or 128 plus the edge, that it comes from.
    from: [u8; 16],
}

include!(concat!(env!("OUT_DIR"), "/cuts.rs"));

/// A point of the simplex that is being clipped.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct Point {
    /// How far inside each plane it is.
    pub depth: [f64; 4],
    /// Its barycentric coordinates, with the first corner's last.
    pub weight: [f64; 4],
}

/// The weights of the corners themselves.
pub(super) const CORNERS: [[f64; 4]; 4] =
    [[0., 0., 0., 1.], [1., 0., 0., 0.], [0., 1., 0., 0.], [0., 0., 1., 0.]];

/// Receives the simplices of a clipped polytope.
pub(super) trait Sink {
    fn simplex(&mut self, corners: [&Point; 4]);
}

/// A simplex on its way through some planes.
#[derive(Clone, Default)]
pub(super) struct Polytope {
    /// The corners, then the new vertices of each cut in turn. Nothing is ever moved.
    points: [Point; 32],
    /// The place of each vertex among the points.
    places: [u8; 16],
    state: State,
    /// The set of planes that have yet to cut it.
    planes: u32,
}

/// How many polytopes [`clip`] takes. The vertices they use then fit in the fastest cache.
pub(super) const ABREAST: usize = 16;

/// Cuts each polytope by its planes. One cut is a long chain of dependent steps, so making the
/// first cut of all, then the second and so on lets the processor work on several at once.
#[inline(always)]
pub(super) fn clip<L: Lanes, const D: usize>(polytopes: &mut [Polytope]) {
    let mut unfinished = 0;
    for (i, polytope) in polytopes.iter().enumerate() {
        unfinished |= u32::from(polytope.planes != 0) << i;
    }
    // Written out, so that the lengths of the loops in each cut are constants.
    unfinished = cut_each::<L, D, 0>(polytopes, unfinished);
    unfinished = cut_each::<L, D, 1>(polytopes, unfinished);
    if D >= 2 {
        unfinished = cut_each::<L, D, 2>(polytopes, unfinished);
    }
    if D == 3 {
        cut_each::<L, D, 3>(polytopes, unfinished);
    }
}

#[inline(always)]
fn cut_each<L: Lanes, const D: usize, const DONE: usize>(
    all: &mut [Polytope],
    mut set: u32,
) -> u32 {
    let mut unfinished = 0;
    while set != 0 {
        let i = set.trailing_zeros();
        unfinished |= u32::from(all[i as usize].cut::<L, D, DONE>()) << i;
        set &= set - 1;
    }
    unfinished
}

impl Polytope {
    /// Starts from a simplex that is to keep what lies inside each of at most `D + 1` planes.
    #[inline(always)]
    pub fn start<const D: usize>(&mut self, corners: &[Point; 4], planes: u32) {
        self.points[..=D].copy_from_slice(&corners[..=D]);
        self.places = [0, 1, 2, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        (self.state, self.planes) = (START[D - 1], planes);
    }

    /// Hands over what [`clip`] has left.
    #[inline(always)]
    pub fn finish<const D: usize>(&self, sink: &mut impl Sink) {
        if self.planes != 0 {
            return self.start_over::<D>(sink);
        }
        for simplex in self.simplices() {
            sink.simplex(self.corners(simplex));
        }
    }

    /// Clips one simplex on its own.
    #[inline(never)]
    pub fn clip_one<const D: usize>(corners: &[Point; 4], planes: u32, sink: &mut impl Sink) {
        let mut polytope = [Self::default()];
        polytope[0].start::<D>(corners, planes);
        clip::<Portable, D>(&mut polytope);
        polytope[0].finish::<D>(sink);
    }

    #[inline(always)]
    fn simplices(&self) -> &'static [[u8; 4]] {
        SIMPLICES.get(usize::from(self.state.polytope)).map_or(&[], |simplices| simplices)
    }

    #[inline(always)]
    fn point(&self, vertex: u8) -> &Point {
        &self.points[usize::from(self.places[usize::from(vertex & 15)] & 31)]
    }

    #[inline(always)]
    fn corners(&self, &[a, b, c, d]: &[u8; 4]) -> [&Point; 4] {
        [self.point(a), self.point(b), self.point(c), self.point(d)]
    }

    /// Cuts by the first plane. Returns whether to go on: not if no plane or no vertex is left,
    /// nor if rounding has put the vertices on sides that no plane can.
    #[inline(always)]
    fn cut<L: Lanes, const D: usize, const DONE: usize>(&mut self) -> bool {
        let most_vertices = D + 1 + (D - 1) * DONE;
        let (most_edges, first) =
            if D == 3 { (4 + DONE, [4, 8, 13, 19][DONE]) } else { (D, 4 + D * DONE) };
        let (plane, mut kept) = (self.planes.trailing_zeros() as usize & 3, 0);
        for vertex in (0..most_vertices).rev() {
            kept = 2 * kept + usize::from(self.point(vertex as u8).depth[plane] > 0.0);
        }
        kept &= usize::from(self.state.all);
        let Some(cut) = CUTS.get(usize::from(CUT_OF[usize::from(self.state.first) + kept])) else {
            if kept == 0 {
                (self.state.polytope, self.planes) = (u16::MAX, 0);
            }
            return false;
        };
        for edge in 0..most_edges {
            let (a, b) = (self.point(cut.edges[edge][0]), self.point(cut.edges[edge][1]));
            let share = L::splat(a.depth[plane] / (a.depth[plane] - b.depth[plane]));
            self.points[first + edge] = Point {
                depth: between(&a.depth, &b.depth, share),
                weight: between(&a.weight, &b.weight, share),
            };
        }
        self.places = L::rearrange(&self.places, &cut.from, first as u8);
        (self.state, self.planes) = (cut.next, self.planes & (self.planes - 1));
        self.planes != 0
    }

    /// A simplex can be cut whichever vertices are kept, so each call gets past one more plane.
    #[cold]
    #[inline(never)]
    fn start_over<const D: usize>(&self, sink: &mut impl Sink) {
        for simplex in self.simplices() {
            Self::clip_one::<D>(&self.corners(simplex).map(|point| *point), self.planes, sink);
        }
    }
}

#[inline(always)]
fn between<L: Lanes>(a: &[f64; 4], b: &[f64; 4], share: L) -> [f64; 4] {
    L::load(a).add(share.mul(L::load(b).sub(L::load(a)))).values()
}

/// The share of the unclipped simplex that these corners span.
#[inline(always)]
pub(super) fn fraction<const D: usize>(corners: [&Point; 4]) -> f64 {
    let o = &corners[0].weight;
    let edge = |p: &Point| [p.weight[0] - o[0], p.weight[1] - o[1], p.weight[2] - o[2]];
    let (a, b, c) = (edge(corners[1]), edge(corners[2]), edge(corners[3]));
    match D {
        1 => a[0],
        2 => a[0] * b[1] - a[1] * b[0],
        _ => dot(a, cross(b, c)),
    }
}

#[cfg(test)]
mod tests {
    use core::array::from_fn;

    use quickcheck::{Arbitrary, Gen};

    use super::*;

    struct Total(f64);

    impl Sink for Total {
        fn simplex(&mut self, corners: [&Point; 4]) {
            self.0 += fraction::<3>(corners);
        }
    }

    fn volume(depths: [[f64; 4]; 4], planes: u32) -> f64 {
        let mut total = Total(0.0);
        let corners = from_fn(|i| Point { depth: depths[i], weight: CORNERS[i] });
        Polytope::clip_one::<3>(&corners, planes, &mut total);
        total.0
    }

    /// Tenths make many vertices lie within rounding of a plane, which reaches `start_over`.
    #[test]
    fn the_sixteen_sides_of_four_planes_fill_the_simplex() {
        let mut random = Gen::from_size_and_seed(8, 1);
        for round in 0..1500 {
            let steps = if round % 3 == 0 { 251 } else { 7 };
            let mut tenths =
                || f64::from(u8::arbitrary(&mut random) % steps) - f64::from(steps / 2);
            let mut depths: [[f64; 4]; 4] = from_fn(|_| from_fn(|_| 0.1 * tenths()));
            if round % 3 == 1 {
                depths.iter_mut().for_each(|depth| depth[2] = 0.3 * depth[0]);
            }
            if (0..4).any(|plane| depths.iter().all(|depth| depth[plane] == 0.0)) {
                continue;
            }
            let side = |signs: usize| {
                let flip =
                    |d: [f64; 4]| from_fn(|i| if signs >> i & 1 == 1 { -d[i] } else { d[i] });
                volume(depths.map(flip), 0b1111)
            };
            assert!((0..16).all(|signs| side(signs) > -1e-15), "{depths:?}");
            assert!(((0..16).map(side).sum::<f64>() - 1.0).abs() < 1e-14, "{depths:?}");
        }
    }
}
