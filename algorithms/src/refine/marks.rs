//! Which edges a round bisects, and in what order: longest-edge bisection.
//!
//! Every entity is bisected at its marked edges by descending priority. Priorities are the same on
//! all copies, so neighbours cut their common side alike. A simplex with a marked edge has its
//! longest one marked too, which is what keeps shapes from degrading.

use alloc::{vec, vec::Vec};

use arrayvec::ArrayVec;
use meshloom_core::vector::{dot, sub};
use meshloom_core::{Entity, Family, Key, Result, Shape};
use meshloom_parallel::link::Homes;
use meshloom_parallel::{Network, Part, map_parts};
use meshloom_topology::Topology;

use super::meeting::{Meeting, ascending};
use super::{division::Division, pattern::parallel, size::Size, table::Table};
use crate::reorder::nearby;

/// Edges that must be cut alike, such as periodic matches or the top and bottom of a prism, all
/// take the highest priority among them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Priority {
    /// The bits of the squared length, and the ids of the ends.
    length: [u64; 3],
    /// The same, but not passed through rotations, which can match two edges of one triangle.
    tie: [u64; 3],
}

/// An edge that is on other parts too, or matched.
struct Border {
    edge: usize,
    /// The lowest key among it and its matches, and among it and those by translation.
    names: [Key; 2],
}

/// What is being passed from edge to edge.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Priorities,
    Marks,
}

struct Marks<'a, T: Topology> {
    part: &'a Part<T>,
    /// The vertices and the cells, with neighbours close together.
    orders: [Vec<usize>; 2],
    edges: Table<2>,
    priorities: Vec<Priority>,
    marked: Vec<bool>,
    border: Vec<Border>,
    /// The edges of faces that bound nothing, ascending, with those faces.
    loose: Vec<(usize, Entity)>,
    /// Edges that have changed and have not yet told the entities around them.
    pending: Vec<usize>,
}

/// How to divide each part, unless no edge anywhere is too long.
pub(super) fn divide<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    size: Size,
    homes: Homes,
) -> Result<Option<Vec<Division>>> {
    let long = map_parts(parts, |part| size.long_edges(part));
    let long: Vec<_> = net.agree(long.into_iter().collect())?;
    if !net.any(long.iter().any(|edges: &Vec<_>| !edges.is_empty()))? {
        return Ok(None);
    }
    let mut marks = map_parts(parts, Marks::new);
    settle(net, homes, &mut marks, Phase::Priorities)?;
    map_parts(marks.iter_mut().zip(long), |(marks, long)| {
        long.into_iter().for_each(|ends| marks.mark(marks.place(ends)));
    });
    settle(net, homes, &mut marks, Phase::Marks)?;
    Ok(Some(map_parts(marks, Marks::into_division)))
}

/// Spreads within each part and then between parts, until nothing changes.
fn settle<T: Topology>(
    net: Network,
    homes: Homes,
    marks: &mut [Marks<T>],
    phase: Phase,
) -> Result<()> {
    loop {
        let told = map_parts(&mut *marks, |marks| {
            marks.spread(phase);
            marks.tell(phase)
        });
        let meeting = Meeting::new(net, homes, told)?;
        let highest = map_parts(&meeting.asked, |asked| highest(asked));
        let heard = meeting.reply(net, highest)?;
        map_parts(marks.iter_mut().zip(heard), |(marks, heard)| marks.hear(phase, &heard));
        if !net.any(marks.iter().any(|marks| !marks.pending.is_empty()))? {
            return Ok(());
        }
    }
}

/// For each name of three words, the highest value that came with it.
fn highest(asked: &[[u64; 6]]) -> Vec<[u64; 3]> {
    let mut answers = vec![[0; 3]; asked.len()];
    for copies in ascending(asked, 3).chunk_by(|&a, &b| asked[a][..3] == asked[b][..3]) {
        let values = copies.iter().map(|&place| [3, 4, 5].map(|word| asked[place][word]));
        let highest = values.max().unwrap_or_default();
        copies.iter().for_each(|&place| answers[place] = highest);
    }
    answers
}

impl<'a, T: Topology> Marks<'a, T> {
    fn new(part: &'a Part<T>) -> Self {
        let orders = nearby(part);
        let edges = Table::new(part, part.entities(1), &orders[0]);
        let own = |&edge: &Entity| {
            let [a, b] = [0, 1].map(|end| part.corners(edge)[end]);
            let between = sub(part.position(a), part.position(b));
            let length = [dot(between, between).to_bits(), part.vertex_id(a), part.vertex_id(b)];
            Priority { length, tie: length }
        };
        let (priorities, marked) =
            (edges.entities.iter().map(own).collect(), vec![false; edges.len()]);
        let (border, loose, pending) = Default::default();
        let mut marks = Self { part, orders, edges, priorities, marked, border, loose, pending };
        marks.border = marks.find_border();
        for face in part.loose_objects().filter(|&object| part.shape(object).dimension() == 2) {
            marks.loose.extend(marks.edges_of(face).into_iter().map(|edge| (edge, face)));
        }
        marks.loose.sort_unstable();
        if !T::Family::WIDEST.is_simplex() {
            // With the highest first, each edge is raised only once.
            marks.pending = (0..marks.edges.len()).collect();
            marks.pending.sort_by_cached_key(|&edge| marks.priorities[edge]);
        }
        marks
    }

    fn find_border(&self) -> Vec<Border> {
        let part = self.part;
        let matched = part.matched(1).filter(|&edge| !part.is_shared(edge));
        let border = part.shared(1).chain(matched).map(|edge| {
            let lowest = |rotations: bool| {
                let matches =
                    part.matches(edge).filter(|m| rotations || m.transform.is_translation());
                matches.map(|matched| matched.key).fold(part.key(edge), Key::min)
            };
            let ends = [0, 1].map(|end| part.corners(edge)[end].index());
            Border { edge: self.place(ends), names: [lowest(true), lowest(false)] }
        });
        border.collect()
    }

    #[inline]
    fn place(&self, ends: [usize; 2]) -> usize {
        self.edges.find(ends).expect("the table has every edge")
    }

    #[inline]
    fn edges_of(&self, entity: Entity) -> ArrayVec<usize, 12> {
        let corners = self.part.corners(entity);
        let ends = |edge: &[u8]| [0, 1].map(|end| corners[usize::from(edge[end])].index());
        self.part.shape(entity).entities(1).iter().map(|edge| self.place(ends(edge))).collect()
    }

    #[inline]
    fn mark(&mut self, edge: usize) {
        if !core::mem::replace(&mut self.marked[edge], true) {
            self.pending.push(edge);
        }
    }

    fn raise(&mut self, edge: usize, to: Priority) {
        let old = self.priorities[edge];
        self.priorities[edge] =
            Priority { length: old.length.max(to.length), tie: old.tie.max(to.tie) };
        if self.priorities[edge] != old {
            self.pending.push(edge);
        }
    }

    fn spread(&mut self, phase: Phase) {
        let part = self.part;
        while let Some(edge) = self.pending.pop() {
            if T::DIMENSION > 1 {
                part.for_each_cell(self.edges.entities[edge], |cell| {
                    self.cross(cell.into(), edge, phase)
                });
            }
            let first = self.loose.partition_point(|loose| loose.0 < edge);
            for place in first..self.loose.partition_point(|loose| loose.0 <= edge) {
                self.cross(self.loose[place].1, edge, phase);
            }
        }
    }

    /// Passes a change of `edge` on to the other edges of `object`.
    fn cross(&mut self, object: Entity, edge: usize, phase: Phase) {
        let (shape, edges) = (self.part.shape(object), self.edges_of(object));
        let local = edges.iter().position(|&other| other == edge).unwrap_or(0);
        let ends = [0, 1].map(|end| usize::from(shape.entities(1)[local][end]));
        if !shape.is_simplex() {
            for (other, _) in parallel(shape, ends) {
                match phase {
                    Phase::Priorities => self.raise(edges[other], self.priorities[edge]),
                    Phase::Marks => self.mark(edges[other]),
                }
            }
        }
        let simplices = simplices(shape).iter().filter(|_| phase == Phase::Marks);
        for simplex in simplices.filter(|simplex| simplex.contains(&local)) {
            let longest = simplex.iter().map(|&i| edges[i]).max_by_key(|&e| &self.priorities[e]);
            self.mark(longest.unwrap_or(edge));
        }
    }

    fn tell(&self, phase: Phase) -> Vec<[u64; 6]> {
        let mut told = Vec::new();
        for &Border { edge, names } in &self.border {
            let mut say = |which: usize, [a, b, c]: [u64; 3]| {
                told.push([names[which].ids()[0], names[which].ids()[1], which as u64, a, b, c]);
            };
            if phase == Phase::Priorities {
                say(0, self.priorities[edge].length);
                say(1, self.priorities[edge].tie);
            } else {
                say(0, [self.marked[edge].into(), 0, 0]);
            }
        }
        told
    }

    fn hear(&mut self, phase: Phase, heard: &[[u64; 3]]) {
        for place in 0..self.border.len() {
            let edge = self.border[place].edge;
            if phase == Phase::Priorities {
                self.raise(edge, Priority { length: heard[2 * place], tie: heard[2 * place + 1] });
            } else if heard[place][0] == 1 {
                self.mark(edge);
            }
        }
    }

    fn into_division(self) -> Division {
        let priorities = self.priorities.into_iter().zip(&self.marked).filter(|edge| *edge.1);
        let priorities = priorities.map(|edge| edge.0).collect();
        let edges = self.edges.select(&self.marked, &self.orders[0]);
        Division::new(self.part, self.orders, edges, Some(priorities))
    }
}

/// The edges of each triangle and tetrahedron within a shape.
fn simplices(shape: Shape) -> &'static [&'static [usize]] {
    match shape {
        Shape::Triangle => &[&[0, 1, 2]],
        Shape::Prism => &[&[0, 1, 2], &[3, 4, 5]],
        Shape::Tetrahedron => {
            &[&[0, 1, 2], &[0, 3, 4], &[1, 4, 5], &[2, 3, 5], &[0, 1, 2, 3, 4, 5]]
        }
        _ => &[],
    }
}
