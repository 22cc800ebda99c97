//! The geometric model that a mesh is classified on.

use alloc::{string::String, vec::Vec};
use core::fmt;

use crate::{Map, Pack, Reader, Result, ensure, error, vector::Vector};

/// A point, curve, surface or volume of the model, named as Gmsh and PUMI name them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ModelEntity {
    /// 0 to 3.
    pub dimension: usize,
    /// Unique within the dimension.
    pub tag: i64,
}

impl ModelEntity {
    /// The entity of that dimension with that tag.
    pub const fn new(dimension: usize, tag: i64) -> Self {
        Self { dimension, tag }
    }
}

impl fmt::Display for ModelEntity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = ["point", "curve", "surface", "volume"].get(self.dimension).unwrap_or(&"entity");
        write!(f, "model {name} {}", self.tag)
    }
}

impl Pack for ModelEntity {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.dimension, self.tag).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        Ok(Self::new(input.read()?, input.read()?))
    }
}

/// A boundary representation. Implement it over a CAD kernel, or over formulas, to give
/// refinement the true shape of the boundary.
pub trait GeometricModel: Sync {
    /// The entities of one dimension.
    fn entities(&self, dimension: usize) -> Vec<ModelEntity>;

    /// The entities of lower dimension that bound `entity` directly.
    fn boundary(&self, entity: ModelEntity) -> Vec<ModelEntity>;

    /// The point of `entity` nearest to `point`, if its shape is known.
    fn closest_point(&self, entity: ModelEntity, point: Vector) -> Option<Vector> {
        let _ = (entity, point);
        None
    }
}

/// Model entities under one name: a physical group in Gmsh's terms.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// Empty if the file gave only a number.
    pub name: String,
    /// The dimension of its members.
    pub dimension: usize,
    /// Its number, unique within the dimension.
    pub tag: i64,
    /// Its members, ascending.
    pub entities: Vec<ModelEntity>,
}

/// A piece of the model. A [`ModelEntity`] and the name of a [`Group`] convert into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Region<'a> {
    /// One entity.
    Entity(ModelEntity),
    /// The entities of the group with that name.
    Group(&'a str),
}

impl From<ModelEntity> for Region<'_> {
    fn from(entity: ModelEntity) -> Self {
        Self::Entity(entity)
    }
}

impl<'a> From<&'a str> for Region<'a> {
    fn from(name: &'a str) -> Self {
        Self::Group(name)
    }
}

impl<'a> From<&'a String> for Region<'a> {
    fn from(name: &'a String) -> Self {
        Self::Group(name)
    }
}

/// A model that knows its entities, their adjacencies and their groups, but not their shapes.
#[derive(Clone, Debug, Default)]
pub struct DiscreteModel {
    /// Only ever appended to, since meshes store positions in it.
    entities: Vec<ModelEntity>,
    positions: Map<ModelEntity, u32>,
    below: Vec<Vec<u32>>,
    above: Vec<Vec<u32>>,
    groups: Vec<Group>,
    highest_tag: [i64; 4],
}

impl DiscreteModel {
    /// The most entities that a model can have.
    #[doc(hidden)]
    pub const MAX_ENTITIES: usize = 1 << 23;

    /// A model with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// A copy of the entities and adjacencies of any model.
    pub fn from_model(source: &dyn GeometricModel) -> Result<Self> {
        let mut model = Self::new();
        for entity in (0..4).flat_map(|dimension| source.entities(dimension)) {
            model.add(entity, &source.boundary(entity))?;
        }
        Ok(model)
    }

    /// Adds `entity` and its `boundary`, keeping whatever is there already.
    pub fn add(&mut self, entity: ModelEntity, boundary: &[ModelEntity]) -> Result<()> {
        ensure!(entity.dimension <= 3, Argument, "{entity} has dimension {}", entity.dimension);
        for side in boundary {
            ensure!(side.dimension < entity.dimension, Argument, "{side} cannot bound {entity}");
        }
        let most = Self::MAX_ENTITIES;
        let fits = self.entities.len() + boundary.len() < most;
        ensure!(fits, Overflow, "a model holds at most {most} entities");
        let position = self.intern(entity);
        for &side in boundary {
            let side = self.intern(side);
            if !self.above[side as usize].contains(&position) {
                self.below[position as usize].push(side);
                self.above[side as usize].push(position);
            }
        }
        Ok(())
    }

    /// Adds an entity with a tag that is not in use.
    pub fn add_new(&mut self, dimension: usize) -> Result<ModelEntity> {
        let tag = self.highest_tag[dimension.min(3)].checked_add(1);
        let tag = tag.ok_or_else(|| error!(Overflow, "the model has no tags left"))?;
        let entity = ModelEntity::new(dimension, tag);
        self.add(entity, &[]).map(|()| entity)
    }

    fn intern(&mut self, entity: ModelEntity) -> u32 {
        *self.positions.entry(entity).or_insert_with(|| {
            let highest = &mut self.highest_tag[entity.dimension];
            *highest = entity.tag.max(*highest);
            self.entities.push(entity);
            self.below.push(Vec::new());
            self.above.push(Vec::new());
            self.entities.len() as u32 - 1
        })
    }

    /// Adds a named group of entities of one dimension. A group with the same dimension and tag
    /// is replaced.
    pub fn add_group(
        &mut self,
        name: &str,
        dimension: usize,
        tag: i64,
        entities: &[ModelEntity],
    ) -> Result<()> {
        ensure!(dimension <= 3, Argument, "group {name:?} has dimension {dimension}");
        for &entity in entities {
            self.position(entity)?;
            let fits = entity.dimension == dimension;
            ensure!(fits, Argument, "group {name:?} of dimension {dimension} cannot hold {entity}");
        }
        let mut entities = entities.to_vec();
        entities.sort_unstable();
        entities.dedup();
        let group = Group { name: name.into(), dimension, tag, entities };
        match self.groups.binary_search_by_key(&(dimension, tag), |g| (g.dimension, g.tag)) {
            Ok(place) => self.groups[place] = group,
            Err(place) => self.groups.insert(place, group),
        }
        Ok(())
    }

    /// Every group, by dimension and tag.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The group with that name, of the highest dimension if there are several. Failing that,
    /// `"2:7"` is the group of dimension 2 with the tag 7, and so is `"7"` if no other has that tag.
    pub fn group(&self, name: &str) -> Result<&Group> {
        if let Some(named) = self.groups.iter().rfind(|group| group.name == name) {
            return Ok(named);
        }
        let number = |group: &Group| alloc::format!("{}:{}", group.dimension, group.tag);
        let is_meant = |group: &&Group| name.parse() == Ok(group.tag) || number(group) == name;
        match self.groups.iter().filter(is_meant).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            [] => {
                let label = |g: &Group| if g.name.is_empty() { number(g) } else { g.name.clone() };
                let names: Vec<_> = self.groups.iter().map(label).collect();
                Err(error!(Argument, "there is no group {name:?}; the groups are {names:?}"))
            }
            ref several => {
                let names: Vec<_> = several.iter().map(|group| number(group)).collect();
                Err(error!(Argument, "several groups have the tag {name}; choose from {names:?}"))
            }
        }
    }

    /// Whether `entity` is in the model.
    pub fn contains(&self, entity: ModelEntity) -> bool {
        self.positions.contains_key(&entity)
    }

    /// The entities of `dimension` that bound `entity` or that it bounds, directly or not.
    pub fn adjacent(&self, entity: ModelEntity, dimension: usize) -> Vec<ModelEntity> {
        let links = if dimension < entity.dimension { &self.below } else { &self.above };
        let mut reached: Vec<u32> = self.positions.get(&entity).copied().into_iter().collect();
        let mut found = Vec::new();
        for _ in 0..entity.dimension.abs_diff(dimension) {
            reached = reached.iter().flat_map(|&at| &links[at as usize]).copied().collect();
            reached.sort_unstable();
            reached.dedup();
            found.extend(reached.iter().map(|&at| self.entities[at as usize]));
        }
        found.retain(|other| other.dimension == dimension);
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Every entity, in the order of [`position`](Self::position).
    #[doc(hidden)]
    #[inline]
    pub fn all(&self) -> &[ModelEntity] {
        &self.entities
    }

    /// Whether each entity, by [`position`](Self::position), is in `region`.
    #[doc(hidden)]
    pub fn classes(&self, region: Region) -> Result<Vec<bool>> {
        let entities = match &region {
            Region::Entity(entity) => core::slice::from_ref(entity),
            Region::Group(name) => &self.group(name)?.entities,
        };
        let mut classes = alloc::vec![false; self.entities.len()];
        for &entity in entities {
            classes[self.position(entity)? as usize] = true;
        }
        Ok(classes)
    }

    /// The number that meshes store for `entity`.
    #[doc(hidden)]
    pub fn position(&self, entity: ModelEntity) -> Result<u32> {
        self.positions.get(&entity).copied().ok_or_else(|| error!(Argument, "there is no {entity}"))
    }
}

impl PartialEq for DiscreteModel {
    fn eq(&self, other: &Self) -> bool {
        self.packed() == other.packed()
    }
}

impl GeometricModel for DiscreteModel {
    fn entities(&self, dimension: usize) -> Vec<ModelEntity> {
        self.entities.iter().copied().filter(|entity| entity.dimension == dimension).collect()
    }

    fn boundary(&self, entity: ModelEntity) -> Vec<ModelEntity> {
        let sides = self.positions.get(&entity).map_or(&[][..], |&at| &self.below[at as usize]);
        sides.iter().map(|&side| self.entities[side as usize]).collect()
    }
}

impl Pack for DiscreteModel {
    fn pack(&self, out: &mut Vec<u8>) {
        self.entities.pack(out);
        self.entities.iter().for_each(|&entity| self.boundary(entity).pack(out));
        self.groups.len().pack(out);
        for group in &self.groups {
            group.name.pack(out);
            (group.dimension, group.tag).pack(out);
            group.entities.pack(out);
        }
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (mut model, entities) = (Self::new(), input.read::<Vec<ModelEntity>>()?);
        entities.iter().try_for_each(|&entity| model.add(entity, &[]))?;
        for entity in entities {
            model.add(entity, &input.read::<Vec<_>>()?)?;
        }
        for _ in 0..input.read::<usize>()? {
            let (name, dimension, tag, entities): (String, _, _, Vec<_>) = input.read()?;
            model.add_group(&name, dimension, tag, &entities)?;
        }
        Ok(model)
    }
}
