//! A part as diffusion sees it: elements around nodes, and their load.
//!
//! Edges and faces are not stored. One is there as long as an element that it bounds is, which a
//! look around one of its nodes tells.

use alloc::vec::Vec;
use core::ops::Range;

use arrayvec::ArrayVec;
use meshloom_core::{Map, Shape};
use smallvec::SmallVec;

use super::{Goals, Loads};

/// The distance of a node that has not been reached.
pub(super) const UNKNOWN: u64 = u64::MAX;

/// The part that an object started on, and its number there.
pub(super) type Origin = (u32, u32);

/// A vertex. It is on this part while it has elements.
#[derive(Clone, Default)]
pub(super) struct Node {
    pub id: u64,
    pub star: Vec<u32>,
    /// The other parts that have it, in no order.
    pub others: SmallVec<[u32; 4]>,
    pub distance: u64,
    listed: bool,
}

/// A cell or another entity that bounds nothing. Those of one object lie together.
pub(super) struct Element {
    padded: [u32; 8],
    pub shape: Shape,
    pub present: bool,
    /// The first element of its object, which stands for that.
    pub object: u32,
    pub origin: Origin,
    /// Where its weights begin: those of its entities, for each weighted dimension in turn.
    weights: usize,
}

impl Element {
    #[inline]
    pub fn corners(&self) -> &[u32] {
        &self.padded[..self.shape.corner_count()]
    }

    /// The nodes at some of its corners.
    #[inline]
    pub fn select(&self, row: &[u8]) -> ArrayVec<u32, 4> {
        row.iter().map(|&corner| self.padded[usize::from(corner)]).collect()
    }

    /// Whether it has a vertex, edge or face with exactly these nodes.
    #[inline]
    pub fn has(&self, nodes: &[u32]) -> bool {
        let is_corner = |node: &u32| self.padded.iter().fold(false, |any, at| any | (at == node));
        let is_it = |row: &&[u8]| {
            row.len() == nodes.len() && self.select(row).iter().all(|node| nodes.contains(node))
        };
        nodes.iter().rev().all(is_corner)
            && self.shape.entities(nodes.len().min(3) - 1).iter().any(is_it)
    }

    /// The nodes that an edge joins to `node`.
    #[inline]
    pub fn next_to(&self, node: u32) -> impl Iterator<Item = u32> {
        self.shape.entities(1).iter().filter_map(move |edge| {
            let [a, b] = [edge[0], edge[1]].map(|corner| self.padded[usize::from(corner)]);
            (a == node || b == node).then_some(a ^ b ^ node)
        })
    }
}

/// Which dimensions have a load, and which of those have weights.
#[derive(Clone, Copy, Default)]
pub(super) struct Counting {
    cell_dimension: usize,
    listed: [bool; 4],
    weighted: [bool; 4],
}

impl Counting {
    pub fn new(goals: &Goals) -> Self {
        let mut counting = Self { cell_dimension: goals.cell_dimension, ..Self::default() };
        for goal in &goals.list {
            counting.listed[goal.dimension] = true;
            counting.weighted[goal.dimension] = goal.weights.is_some();
        }
        counting
    }
}

#[derive(Default)]
pub(super) struct Sketch {
    pub part: u32,
    counting: Counting,
    pub nodes: Vec<Node>,
    /// Elements that leave stay in place, so that numbers hold.
    pub elements: Vec<Element>,
    pub weights: Vec<u32>,
    pub loads: Loads,
    /// How many elements are present.
    pub size: usize,
    /// Whether any object has several elements.
    pub has_sets: bool,
    /// The shared nodes, and until the next [`refresh`](Self::refresh) some that are not.
    pub boundary: Vec<u32>,
    /// Every node that has been shared, which are all that other parts can name.
    pub by_id: Map<u64, u32>,
    /// Whether any node has been listed since the last refresh.
    stale: bool,
    /// Ascending.
    pub neighbors: Vec<usize>,
    pub has_distances: bool,
    /// Each object that came, with the number of that iteration.
    pub arrivals: Vec<(usize, Origin)>,
    /// How many objects the part began with.
    pub first_count: usize,
    /// Highest at a heavy part, and one less with each step away from it.
    pub pressure: u8,
}

impl Sketch {
    pub fn new(part: usize, counting: Counting, first_count: usize) -> Self {
        let elements = Vec::with_capacity(first_count + first_count / 8);
        Self { part: part as u32, counting, first_count, elements, ..Self::default() }
    }

    pub fn put_node(&mut self, index: usize, id: u64, residence: &[usize], room: usize) {
        let others = residence.iter().map(|&part| part as u32).filter(|&part| part != self.part);
        let (star, others) = (Vec::with_capacity(room), others.collect());
        self.nodes.resize_with(index, Node::default);
        self.nodes.push(Node { id, star, others, distance: UNKNOWN, listed: false });
        if residence.len() > 1 {
            self.list(index as u32);
        }
    }

    /// The node with that id, made if need be.
    pub fn node_with_id(&mut self, id: u64) -> u32 {
        *self.by_id.entry(id).or_insert_with(|| {
            self.nodes.push(Node { id, distance: UNKNOWN, ..Node::default() });
            self.nodes.len() as u32 - 1
        })
    }

    /// Adds an element that is not present yet, and whose weights are to be pushed next. It is of
    /// the same object as the last if it has its origin, unless it is said to be `new`.
    pub fn push_element(
        &mut self,
        shape: Shape,
        corners: impl Iterator<Item = u32>,
        origin: Origin,
        new: bool,
    ) {
        let mut padded = [u32::MAX; 8];
        padded.iter_mut().zip(corners).for_each(|(place, corner)| *place = corner);
        let same = self.elements.last().filter(|last| !new && last.origin == origin);
        self.has_sets |= same.is_some();
        let object = same.map_or(self.elements.len() as u32, |last| last.object);
        let weights = self.weights.len();
        self.elements.push(Element { padded, shape, present: false, object, origin, weights });
    }

    /// Makes all elements present, which have these `loads`.
    pub fn finish(&mut self, loads: Loads) {
        (0..self.elements.len()).for_each(|element| self.attach(element));
        self.loads = loads;
        self.refresh();
    }

    /// Forgets the elements from `first` on, which are not present.
    pub fn truncate(&mut self, first: usize) {
        self.weights.truncate(self.elements[first].weights);
        self.elements.truncate(first);
    }

    pub fn members(&self, object: u32) -> Range<usize> {
        let rest = &self.elements[object as usize..];
        object as usize..object as usize + rest.iter().take_while(|e| e.object == object).count()
    }

    pub fn weights_of(&self, element: usize) -> &[u32] {
        let end = self.elements.get(element + 1).map_or(self.weights.len(), |next| next.weights);
        &self.weights[self.elements[element].weights..end]
    }

    /// Where a neighbour stands among them all.
    #[inline]
    pub fn place_of(&self, neighbor: u32) -> usize {
        self.neighbors.partition_point(|&other| other < neighbor as usize)
    }

    #[inline]
    pub fn node(&self, node: u32) -> &Node {
        &self.nodes[node as usize]
    }

    #[inline]
    pub fn around(&self, node: u32) -> impl Iterator<Item = &Element> + Clone {
        self.node(node).star.iter().map(|&element| &self.elements[element as usize])
    }

    pub fn insert(&mut self, element: usize) {
        let own = self.load_alone(element);
        self.loads = [0, 1, 2, 3].map(|d| self.loads[d] + own[d]);
        self.attach(element);
    }

    pub fn remove(&mut self, element: usize) {
        for &corner in self.elements[element].corners() {
            self.nodes[corner as usize].star.retain(|&other| other as usize != element);
        }
        (self.elements[element].present, self.size) = (false, self.size - 1);
        let own = self.load_alone(element);
        self.loads = [0, 1, 2, 3].map(|d| self.loads[d].saturating_sub(own[d]));
    }

    fn attach(&mut self, element: usize) {
        for &corner in self.elements[element].corners() {
            self.nodes[corner as usize].star.push(element as u32);
        }
        (self.elements[element].present, self.size) = (true, self.size + 1);
    }

    /// The weight of the entities that an absent element has and no present one.
    fn load_alone(&self, element: usize) -> Loads {
        let Counting { cell_dimension, listed, weighted } = self.counting;
        let (mut weights, mut loads) = (self.weights_of(element).iter(), [0; 4]);
        let element = &self.elements[element];
        for d in (0..=element.shape.dimension()).filter(|&d| listed[d]) {
            let mut weight =
                || weighted[d].then(|| weights.next()).flatten().map_or(1, |&w| w.into());
            if d == cell_dimension {
                loads[d] = weight();
                break;
            }
            for nodes in element.shape.entities(d).iter().map(|row| element.select(row)) {
                let held = self.around(nodes[0]).any(|other| d == 0 || other.has(&nodes));
                loads[d] += weight() * u64::from(!held);
            }
        }
        loads
    }

    /// Notes that the parts that have `node` are changing.
    pub fn list(&mut self, node: u32) {
        self.stale = true;
        if !core::mem::replace(&mut self.nodes[node as usize].listed, true) {
            self.boundary.push(node);
            self.by_id.insert(self.nodes[node as usize].id, node);
        }
    }

    /// Brings the boundary and the neighbours up to date.
    pub fn refresh(&mut self) {
        if !core::mem::take(&mut self.stale) {
            return;
        }
        self.neighbors.clear();
        self.boundary.retain(|&node| {
            let node = &mut self.nodes[node as usize];
            if node.star.is_empty() {
                (node.others, node.distance) = (SmallVec::new(), UNKNOWN);
            }
            for other in node.others.iter().map(|&other| other as usize) {
                if let Err(place) = self.neighbors.binary_search(&other) {
                    self.neighbors.insert(place, other);
                }
            }
            node.listed = !node.others.is_empty();
            node.listed
        });
    }
}
