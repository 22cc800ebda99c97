//! Deriving the classification that the input leaves out.
//!
//! It works down from the sides, and visits only what is not in the interior. An entity lies on the
//! lowest model entity around it, unless that ends there or meets another: then it gets one of its
//! own dimension, from the model if the vertices point to one, and otherwise new.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::{sync::Arc, vec::Vec};
use core::ops::Range;

use meshloom_core::{Cell, DiscreteModel, Entity, Kind, Map, ModelEntity, Result};

use crate::threads::join;
use crate::{Corners, Mesh, Topology};

/// The classification that is known so far.
pub(super) struct Given {
    vertices: Vec<bool>,
    /// The edges and faces that the input classifies, until they are settled.
    given: [Map<Entity, u32>; 3],
    /// The curves and surfaces whose elements the input lists. They gain no others.
    listed: BTreeSet<ModelEntity>,
    defaults: [Option<ModelEntity>; 4],
    /// Whether this is a whole mesh, whose boundary is the domain's and whose model may grow.
    whole: bool,
    /// The model entity of a dimension that was made to lie between these classes.
    made: BTreeMap<(usize, Vec<u32>), u32>,
}

impl Given {
    pub fn new(vertices: Vec<bool>, defaults: [Option<ModelEntity>; 4], whole: bool) -> Self {
        let (given, listed, made) = Default::default();
        Self { vertices, given, listed, defaults, whole, made }
    }

    /// The class of an element that bounds nothing and was given none.
    pub fn default_class<T: Topology>(
        &mut self,
        mesh: &mut Mesh<T>,
        dimension: usize,
    ) -> Result<u32> {
        let class = match self.defaults[dimension] {
            Some(class) => class,
            None => Arc::make_mut(&mut mesh.model).add_new(dimension)?,
        };
        self.defaults[dimension] = Some(class);
        mesh.model.position(class)
    }

    pub fn classify<T: Topology>(
        &mut self,
        mesh: &mut Mesh<T>,
        entity: Entity,
        class: u32,
    ) -> Result<()> {
        match entity.as_vertex() {
            Some(vertex) => self.vertices[vertex.index()] = true,
            None => drop(self.given[entity.kind() as usize].insert(entity, class)),
        }
        let on = mesh.model.all()[class as usize];
        if on.dimension > 0 && on.dimension == entity.kind() as usize {
            self.listed.insert(on);
        }
        mesh.set_class(entity, class)
    }

    /// Without a `boundary`, that of a whole mesh is the sides that have one cell.
    pub fn derive<T: Topology>(
        mut self,
        mesh: &mut Mesh<T>,
        boundary: Option<&[(usize, usize)]>,
    ) -> Result<()> {
        let (uniform, mut uses) = (mesh.level(Kind::Cell).only_class(0).is_some(), Vec::new());
        mesh.for_each_border_side(|side, first, second| {
            let classes =
                || [Some(first), second].map(|cell| cell.map(|cell| mesh.cell_class(cell)));
            let differ = || !uniform && second.is_some() && classes()[0] != classes()[1];
            if (self.whole && second.is_none() && boundary.is_none()) || differ() {
                uses.extend(classes().into_iter().flatten().map(|class| (side, class)));
            }
        });
        for &(cell, number) in boundary.unwrap_or_default() {
            let cell = Cell::new(cell);
            uses.push((mesh.below(cell, T::DIMENSION - 1, number), mesh.cell_class(cell)));
        }
        for dimension in (0..T::DIMENSION).rev() {
            uses = self.settle_all(mesh, uses, dimension)?;
        }
        Ok(())
    }

    /// Takes entities, each with the class of one that it bounds, and gives them their own. Returns
    /// the same for their sides, and for the sides of those that the input classifies.
    fn settle_all<T: Topology>(
        &mut self,
        mesh: &mut Mesh<T>,
        mut uses: Vec<(Entity, u32)>,
        dimension: usize,
    ) -> Result<Vec<(Entity, u32)>> {
        // The stable sort only has to merge the runs that come sorted.
        uses.sort_by_key(|used| used.0);
        let groups: Vec<_> = uses.chunk_by(|a, b| a.0 == b.0).collect();
        let mut all: Vec<_> = groups.iter().map(|group| group[0]).collect();
        let unused = |entity| uses.binary_search_by_key(&entity, |used| used.0).is_err();
        let given = self.given[dimension].iter().map(|(&entity, &class)| (entity, class));
        all.extend(given.filter(|given| unused(given.0)));

        // Neither the order nor the sides depend on the classes, so threads can find both.
        let (count, middle) = (all.len(), all.len() / 2);
        let below = |places| below(mesh, &all, places, dimension);
        let (order, (mut low, mut high)) = join(
            count,
            || by_ids(mesh, &all[..groups.len()]),
            || join(count, || below(0..middle), || below(middle..count)),
        );
        let mut above = Vec::new();
        for place in order {
            above.clear();
            above.extend(groups[place].iter().map(|(_, class)| *class));
            above.sort_unstable();
            all[place].1 = self.settle(mesh, all[place].0, &above)?;
            mesh.set_class(all[place].0, all[place].1)?;
        }
        low.append(&mut high);
        Ok(low.into_iter().map(|(side, place)| (side, all[place].1)).collect())
    }

    /// The class of `entity`, which bounds entities of the classes `above`, ascending with repeats.
    fn settle<T: Topology>(
        &mut self,
        mesh: &mut Mesh<T>,
        entity: Entity,
        above: &[u32],
    ) -> Result<u32> {
        let dimension = entity.kind() as usize;
        let lowest = above.iter().copied().min_by_key(|&class| mesh.class_rank(class)).unwrap_or(0);
        let own = match entity.as_vertex() {
            Some(vertex) => self.vertices[vertex.index()].then(|| mesh.class(entity)),
            None => self.given[dimension].remove(&entity),
        };
        // Some files put every node in the volume, even those on its boundary.
        if let Some(own) = own.filter(|&own| mesh.class_rank(own).0 <= mesh.class_rank(lowest).0)
            && (mesh.class_rank(own).0 < T::DIMENSION || !self.whole)
        {
            return Ok(own);
        }
        let next_up = |class: &u32| mesh.class_rank(*class).0 == dimension + 1;
        // The cells of a surface may lie on a volume, and have a boundary all the same.
        let sides = dimension + 1 == T::DIMENSION;
        let mut ends = above.iter().copied().filter(|class| sides || next_up(class));
        let (first, second) = (ends.next(), ends.next());
        let continues = first == second && ends.all(|class| Some(class) == first);
        let class = if continues || !self.whole {
            lowest
        } else {
            let mut between: Vec<u32> =
                above.iter().copied().filter(|c| sides || next_up(c)).collect();
            between.dedup();
            let known = mesh.corners(entity).into_iter().filter(|v| self.vertices[v.index()]);
            let hints: Corners<u32> = known.map(|vertex| mesh.class(vertex.into())).collect();
            let complete = hints.len() == mesh.shape(entity).corner_count();
            let hints = if entity.kind() == Kind::Vertex { &[][..] } else { &hints };
            self.between(Arc::make_mut(&mut mesh.model), dimension, between, hints, complete)?
        };
        Ok(class)
    }

    /// The model entity of `dimension` that bounds the classes `above` and has vertices of the
    /// classes `hints` on it.
    fn between(
        &mut self,
        model: &mut DiscreteModel,
        dimension: usize,
        above: Vec<u32>,
        hints: &[u32],
        complete: bool,
    ) -> Result<u32> {
        let entity = |class: &u32| model.all()[*class as usize];
        let found =
            hints.iter().map(entity).find(|hint| hint.dimension == dimension).or_else(|| {
                let mut options = hints
                    .iter()
                    .filter(|_| complete)
                    .map(|hint| model.adjacent(entity(hint), dimension));
                let mut common = options
                    .next()
                    .filter(|_| hints.iter().all(|h| entity(h).dimension < dimension))?;
                options.for_each(|others| common.retain(|option| others.contains(option)));
                let bounds_all = |option: &&ModelEntity| {
                    let bounded = model.adjacent(**option, dimension + 1);
                    above.iter().all(|class| bounded.contains(&entity(class)))
                };
                common.iter().find(bounds_all).or(common.first()).copied()
            });
        if let Some(found) = found.filter(|found| !self.listed.contains(found)) {
            return model.position(found);
        }
        // Each corner is a model point of its own.
        let key = (dimension, above);
        if let Some(&class) = self.made.get(&key).filter(|_| dimension > 0) {
            return Ok(class);
        }
        let made = model.add_new(dimension)?;
        key.1.iter().try_for_each(|&class| model.add(model.all()[class as usize], &[made]))?;
        let class = model.position(made)?;
        self.made.insert(key, class);
        Ok(class)
    }
}

/// The places of `entities` by ascending key, so that both topologies number new model entities
/// alike.
fn by_ids<T: Topology>(mesh: &Mesh<T>, entities: &[(Entity, u32)]) -> Vec<usize> {
    let lowest = entities.iter().map(|&(entity, _)| mesh.vertex_id(mesh.corners(entity)[0]));
    let mut order: Vec<_> = lowest.zip(0..).collect();
    order.sort_unstable();
    for tied in order.chunk_by_mut(|a, b| a.0 == b.0) {
        tied.sort_by_cached_key(|&(_, place): &(_, usize)| mesh.key(entities[place].0));
    }
    order.into_iter().map(|(_, place)| place).collect()
}

/// The sides of the `entities` at `places`, which have that `dimension`, each with that place;
/// ascending.
fn below<T: Topology>(
    mesh: &Mesh<T>,
    entities: &[(Entity, u32)],
    places: Range<usize>,
    dimension: usize,
) -> Vec<(Entity, usize)> {
    let Some(lower) = dimension.checked_sub(1) else { return Vec::new() };
    let mut below = Vec::with_capacity(places.len() * (dimension + 1));
    for (block, first) in entities[places.clone()].chunks(64).zip(places.step_by(64)) {
        mesh.fetch_below(block.iter().map(|(entity, _)| *entity));
        for (&(entity, _), place) in block.iter().zip(first..) {
            mesh.for_each_below(entity, lower, |side| below.push((side, place)));
        }
    }
    below.sort_unstable_by_key(|used| used.0);
    below
}
