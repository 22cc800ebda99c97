//! A part as diffusion sees it: elements around nodes, and their load.
//!
//! Edges and faces are not stored. One is there as long as an element that it bounds is, which a
//! look around one of its nodes tells.
//!
//! Where periodic matches count, each class of matched vertices has one more node, with the elements
//! of all its members around it. The *joint* of a vertex is that node, or without matches its own.
//! So elements that meet across a periodic boundary meet at joints as any others do.

use alloc::vec::Vec;
use core::{array::from_fn, ops::Range};

use arrayvec::ArrayVec;
use meshloom_core::{Map, Shape};
use smallvec::SmallVec;

use super::element::{Counted, Element, Node, Origin, UNKNOWN};
use super::goal::{Goals, JOINTS, Loads};

/// Each by its first element.
pub(super) type Objects = SmallVec<[u32; 12]>;

#[derive(Default)]
pub(super) struct WorkingPart {
    pub part: u32,
    pub counted: ArrayVec<Counted, JOINTS>,
    pub nodes: Vec<Node>,
    /// The joint of each node, up to the last that has matches.
    joints: Vec<u32>,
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
    /// Whether it is known to have no piece to give away.
    pub is_whole: bool,
    /// Each object that came, with the number of that iteration.
    pub arrivals: Vec<(usize, Origin)>,
    /// How many objects the part began with.
    pub first_count: usize,
    /// Highest at a heavy part, and one less with each step away from it.
    pub pressure: u8,
    /// For each goal, how often the penalty for an excess has been raised.
    pub urgency: [u8; JOINTS],
}

impl WorkingPart {
    pub fn new(part: usize, goals: &Goals, first_count: usize) -> Self {
        let counted = goals.list.iter().map(|goal| Counted {
            dimension: goal.dimension,
            is_cell: goal.dimension == goals.cell_dimension,
            weighted: goal.weights.is_some(),
        });
        let (counted, elements) =
            (counted.collect(), Vec::with_capacity(first_count + first_count / 4));
        Self { part: part as u32, counted, first_count, elements, ..Self::default() }
    }

    pub fn put_node(&mut self, index: usize, id: u64, residence: &[usize], room: usize) {
        let others = residence.iter().map(|&part| part as u32).filter(|&part| part != self.part);
        let (star, others) = (Vec::with_capacity(room), others.collect());
        self.nodes.resize_with(index, Node::default);
        self.nodes.push(Node { id, star, others, distance: UNKNOWN, ..Node::default() });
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

    /// Puts `node` in the class that has this `id`, and returns the node of that.
    pub fn join_class(&mut self, node: u32, id: u64) -> u32 {
        let class = self.node_with_id(id);
        self.nodes[class as usize].is_class = true;
        self.joints.extend(self.joints.len() as u32..=node);
        self.joints[node as usize] = class;
        class
    }

    /// Notes whether `part` has `node`.
    pub fn set_residence(&mut self, node: u32, part: u32, has: bool) {
        let others = &mut self.nodes[node as usize].others;
        others.retain(|other| *other != part);
        others.extend((has && part != self.part).then_some(part));
        self.list(node);
    }

    #[inline]
    pub fn joint(&self, node: u32) -> u32 {
        self.joints.get(node as usize).copied().unwrap_or(node)
    }

    /// The joints at the corners of an element. On a very coarse mesh some may be the same.
    #[inline]
    pub fn joints_of(&self, element: usize) -> impl Iterator<Item = u32> + Clone {
        self.elements[element].corners().iter().map(|&corner| self.joint(corner))
    }

    /// Every node that an element lies around, once.
    #[inline]
    pub fn nodes_of(&self, element: usize) -> ArrayVec<u32, 16> {
        let mut nodes = ArrayVec::new();
        nodes.extend(self.elements[element].corners().iter().copied());
        if self.joints.is_empty() {
            return nodes;
        }
        for joint in self.joints_of(element) {
            if !nodes.contains(&joint) {
                nodes.push(joint);
            }
        }
        nodes
    }

    /// Whether `other` has all the joints of a side of `element`.
    #[inline]
    pub fn shares_side(&self, element: usize, side: &[u8], other: u32) -> bool {
        let corners = self.elements[element].corners();
        side.iter()
            .all(|&at| self.node(self.joint(corners[usize::from(at)])).others.contains(&other))
    }

    /// The objects around `node`, ascending.
    pub fn objects_around(&self, node: u32) -> Objects {
        let mut objects: Objects = self.around(node).map(|element| element.object).collect();
        objects.sort_unstable();
        objects.dedup();
        objects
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
        self.loads[..JOINTS].copy_from_slice(&loads[..JOINTS]);
        self.refresh();
    }

    /// Forgets the elements from `first` on, which are not present.
    pub fn truncate(&mut self, first: usize) {
        self.weights.truncate(self.elements[first].weights);
        self.elements.truncate(first);
    }

    #[inline]
    pub fn members(&self, object: u32) -> Range<usize> {
        if !self.has_sets {
            return object as usize..object as usize + 1;
        }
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
        self.loads = from_fn(|goal| self.loads[goal] + own[goal]);
        self.attach(element);
    }

    pub fn remove(&mut self, element: usize) {
        for node in self.nodes_of(element) {
            let (is_joint, star) = (self.joint(node) == node, &mut self.nodes[node as usize].star);
            star.retain(|&other| other as usize != element);
            self.loads[JOINTS] -= u64::from(is_joint && star.is_empty());
        }
        (self.elements[element].present, self.size) = (false, self.size - 1);
        self.is_whole = false;
        let own = self.load_alone(element);
        self.loads = from_fn(|goal| self.loads[goal].saturating_sub(own[goal]));
    }

    fn attach(&mut self, element: usize) {
        for node in self.nodes_of(element) {
            let (is_joint, star) = (self.joint(node) == node, &mut self.nodes[node as usize].star);
            self.loads[JOINTS] += u64::from(is_joint && star.is_empty());
            star.push(element as u32);
        }
        (self.elements[element].present, self.size) = (true, self.size + 1);
        self.is_whole = false;
    }

    /// The weight of the entities that an absent element has and no present one.
    fn load_alone(&self, element: usize) -> Loads {
        let mut loads = Loads::default();
        self.for_each_counted(element, |goal, nodes, weight| {
            let held = nodes.first().is_some_and(|&node| match nodes.len() {
                1 => !self.node(node).star.is_empty(),
                _ => self.around(node).any(|other| other.has(nodes)),
            });
            loads[goal] += weight * u64::from(!held);
        });
        loads
    }

    /// Visits each entity of an element that a goal counts: the goal, its nodes and its weight. A
    /// cell comes without nodes, since no other element can have it.
    #[inline]
    pub fn for_each_counted(&self, element: usize, mut visit: impl FnMut(usize, &[u32], u64)) {
        let element = &self.elements[element];
        let mut weights = self.weights[element.weights..].iter();
        for (goal, &Counted { dimension, is_cell, weighted }) in self.counted.iter().enumerate() {
            let mut weight = || weighted.then(|| weights.next()).flatten().map_or(1, |&w| w.into());
            match dimension {
                _ if dimension > element.shape.dimension() => {}
                _ if is_cell => visit(goal, &[], weight()),
                0 => element.corners().iter().for_each(|&node| visit(goal, &[node], weight())),
                _ => (element.shape.entities(dimension).iter())
                    .for_each(|row| visit(goal, &element.select(row), weight())),
            }
        }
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
