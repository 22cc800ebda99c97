//! Deriving the classification that the input leaves out.
//!
//! It works down from the sides, and visits only what is not in the interior. An entity lies on the
//! lowest model entity around it, unless that ends there or meets another: then it gets one of its
//! own dimension, from the model if the vertices point to one, and otherwise new.

use alloc::{collections::BTreeMap, sync::Arc, vec::Vec};

use meshloom_core::{DiscreteModel, Entity, Kind, Map, ModelEntity, Result};

use crate::threads::join;
use crate::{Corners, Mesh, Topology};

/// The classification that is known so far.
pub(super) struct Given {
    vertices: Vec<bool>,
    /// The edges and faces that the input classifies, until they are settled.
    given: [Map<Entity, u32>; 3],
    defaults: [Option<ModelEntity>; 4],
    /// Whether this is a whole mesh, whose boundary is the domain's and whose model may grow.
    whole: bool,
    /// The model entity of a dimension that was made to lie between these classes.
    made: BTreeMap<(usize, Vec<u32>), u32>,
}

impl Given {
    pub fn new(vertices: Vec<bool>, defaults: [Option<ModelEntity>; 4], whole: bool) -> Self {
        Self { vertices, given: Default::default(), defaults, whole, made: BTreeMap::new() }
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
        mesh.set_class(entity, class)
    }

    pub fn derive<T: Topology>(mut self, mesh: &mut Mesh<T>) -> Result<()> {
        let (uniform, mut uses) = (mesh.level(Kind::Cell).only_class(0).is_some(), Vec::new());
        mesh.for_each_side(|side, first, second| {
            let classes =
                || [Some(first), second].map(|cell| cell.map(|cell| mesh.cell_class(cell)));
            let differ = || !uniform && second.is_some() && classes()[0] != classes()[1];
            if (self.whole && second.is_none()) || differ() {
                uses.extend(classes().into_iter().flatten().map(|class| (side, class)));
            }
        });
        for dimension in (0..T::DIMENSION).rev() {
            self.settle_all(mesh, &mut uses)?;
            if dimension > 0 {
                uses.extend(core::mem::take(&mut self.given[dimension]));
                let (mesh, (low, high)) = (&*mesh, uses.split_at(uses.len() / 2));
                let below = |uses| below(mesh, uses, dimension);
                let (mut low, mut high) = join(uses.len(), || below(low), || below(high));
                low.append(&mut high);
                uses = low;
            }
        }
        Ok(())
    }

    /// Takes entities, each with the class of one that it bounds, and leaves each once with its own.
    fn settle_all<T: Topology>(
        &mut self,
        mesh: &mut Mesh<T>,
        uses: &mut Vec<(Entity, u32)>,
    ) -> Result<()> {
        // The stable sort only has to merge the runs that come sorted.
        uses.sort();
        let mut groups: Vec<_> = uses.chunk_by_mut(|a, b| a.0 == b.0).collect();
        // By ids, so that both topologies number new model entities alike.
        groups.sort_by_cached_key(|group| mesh.vertex_id(mesh.corners(group[0].0)[0]));
        for tied in groups.chunk_by_mut(|a, b| mesh.corners(a[0].0)[0] == mesh.corners(b[0].0)[0]) {
            tied.sort_by_cached_key(|group| mesh.key(group[0].0));
        }
        let mut above = Vec::new();
        for group in groups {
            above.clear();
            above.extend(group.iter().map(|(_, class)| *class));
            group[0].1 = self.settle(mesh, group[0].0, &above)?;
            mesh.set_class(group[0].0, group[0].1)?;
        }
        uses.dedup_by_key(|(entity, _)| *entity);
        Ok(())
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
        if let Some(found) = found {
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

/// The sides of each of `uses`, which have that `dimension`, with its class; ascending.
fn below<T: Topology>(
    mesh: &Mesh<T>,
    uses: &[(Entity, u32)],
    dimension: usize,
) -> Vec<(Entity, u32)> {
    let mut below = Vec::with_capacity(uses.len() * (dimension + 1));
    for block in uses.chunks(64) {
        mesh.fetch_below(block.iter().map(|(entity, _)| *entity));
        for &(entity, class) in block {
            mesh.for_each_below(entity, dimension - 1, |side| below.push((side, class)));
        }
    }
    below.sort_unstable();
    below
}
