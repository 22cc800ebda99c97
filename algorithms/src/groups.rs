//! Groups made of chosen entities of the mesh.
//!
//! A group is a set of model entities, so a model entity that is chosen only in part is split in
//! two. The new piece joins the groups of the old one, and a new model entity lies between them.

use alloc::vec::Vec;
use core::cmp::Reverse;

use meshloom_core::{DiscreteModel, Entity, Map, ModelEntity, Result, ensure, error};
use meshloom_parallel::{Communicator, Distributed, Part, link};
use meshloom_topology::Topology;

use crate::{sealed::Sealed, without_ghosts};

/// Naming pieces of a mesh.
pub trait Groups<T: Topology>: Sealed {
    /// Adds a group of the entities of `dimension` that `chosen` accepts, and returns its tag. It
    /// is asked about each entity once, on its owner. Other groups keep their entities.
    ///
    /// It is an error if the name is taken or nothing is chosen. Ghosts are made anew.
    ///
    /// ```
    /// use meshloom::prelude::*;
    ///
    /// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[4, 4]).build::<Full<Cube<U2>>>()?)?;
    /// mesh.add_group("inlet", 1, |part, edge| matches!(part.center(edge), [0.0, ..0.5, _]))?;
    /// assert_eq!(mesh.parts()[0].classified_on("inlet", 1)?.count(), 2);
    /// assert_eq!(mesh.parts()[0].classified_on("xmin", 1)?.count(), 4);
    /// # Ok::<(), meshloom::Error>(())
    /// ```
    fn add_group(
        &mut self,
        name: &str,
        dimension: usize,
        chosen: impl FnMut(&Part<T>, Entity) -> bool,
    ) -> Result<i64>;
}

/// Whether an entity is, or bounds, one of its own class that is chosen.
const CHOSEN: u8 = 1;
/// The same for one that is not.
const LEFT: u8 = 2;

/// The marks of the entities of one part.
type Marks = Map<Entity, u8>;

impl<T: Topology, C: Communicator> Groups<T> for Distributed<T, C> {
    fn add_group(
        &mut self,
        name: &str,
        dimension: usize,
        mut chosen: impl FnMut(&Part<T>, Entity) -> bool,
    ) -> Result<i64> {
        let (net, top) = (self.network(), T::DIMENSION);
        net.same(&(alloc::string::String::from(name), dimension), "the new group")?;
        ensure!(dimension <= top, Argument, "the mesh has no entities of dimension {dimension}");
        let taken = self.model().groups().iter().any(|group| group.name == name);
        ensure!(
            !taken && !name.is_empty(),
            Argument,
            "{name:?} cannot name a new group: it is empty or taken"
        );

        let mut classes = alloc::vec![0; self.model().all().len()];
        let marks =
            self.parts().iter().map(|part| mark(part, dimension, &mut chosen, &mut classes));
        let marks = share(self, marks.collect())?;
        let classes = net.reduce(classes, |a, b| a.iter().zip(b).map(|(a, b)| a | b).collect())?;
        ensure!(
            classes.iter().any(|marks| marks & CHOSEN > 0),
            Argument,
            "nothing is chosen for {name:?}"
        );
        without_ghosts(self, |mesh| {
            let (tag, targets) =
                mesh.edit_model(|model| split(model, name, dimension, &classes))?;
            let (net, parts) = mesh.split_mut();
            let moved =
                parts.iter_mut().zip(marks).map(|(part, marks)| reclassify(part, marks, &targets));
            net.agree(moved.collect::<Result<()>>()).map(|()| tag)
        })
    }
}

/// Marks the entities that `part` owns with what bounds them, and their `classes`.
fn mark<T: Topology>(
    part: &Part<T>,
    dimension: usize,
    chosen: &mut dyn FnMut(&Part<T>, Entity) -> bool,
    classes: &mut [u8],
) -> Marks {
    let mut marks = Marks::default();
    for entity in part.owned(dimension) {
        let (class, mark) = (part.class(entity), if chosen(part, entity) { CHOSEN } else { LEFT });
        classes[class as usize] |= mark;
        // What is left matters only as the other half of a model entity of this dimension.
        if mark == CHOSEN || part.classification(entity).dimension == dimension {
            let closure = (0..=dimension).flat_map(|below| part.adjacent(entity, below));
            for below in closure.filter(|&below| part.class(below) == class) {
                *marks.entry(below).or_default() |= mark;
            }
        }
    }
    marks
}

/// Gives each copy the marks of all.
fn share<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    mut marks: Vec<Marks>,
) -> Result<Vec<Marks>> {
    let (mut shared, mut offers) = (Vec::new(), Vec::new());
    for (index, part) in mesh.parts().iter().enumerate() {
        for entity in (0..T::DIMENSION).flat_map(|dimension| part.shared(dimension)) {
            shared.push((index, entity, part.key(entity)));
            offers.extend(marks[index].get(&entity).map(|&mark| (part.key(entity), mark)));
        }
    }
    for (asked, mark) in link::look_up(mesh.network(), offers, shared.iter().map(|it| it.2))? {
        *marks[shared[asked].0].entry(shared[asked].1).or_default() |= mark;
    }
    Ok(marks)
}

/// Adds the group. For each class, gives the classes of what is chosen and of what lies between.
fn split(
    model: &mut DiscreteModel,
    name: &str,
    dimension: usize,
    classes: &[u8],
) -> Result<(i64, Vec<[u32; 2]>)> {
    let (mut members, mut targets) = (Vec::new(), Vec::new());
    for (class, &marks) in classes.iter().enumerate() {
        let old = model.all()[class];
        let (mut new, mut rim) = (old, old);
        if marks & CHOSEN > 0 && old.dimension > dimension {
            new = model.add_new(dimension)?;
        } else if marks == CHOSEN | LEFT {
            (new, rim) = halve(model, old)?;
        }
        members.extend((marks & CHOSEN > 0).then_some(new));
        targets.push([model.position(new)?, model.position(rim)?]);
    }
    let tags =
        model.groups().iter().filter(|group| group.dimension == dimension).map(|group| group.tag);
    let tag =
        tags.fold(0, i64::max).checked_add(1).ok_or_else(|| error!(Overflow, "no tag is left"))?;
    model.add_group(name, dimension, tag, &members).map(|()| (tag, targets))
}

/// A twin of `old`, with its groups and neighbours, and what lies between the two.
fn halve(model: &mut DiscreteModel, old: ModelEntity) -> Result<(ModelEntity, ModelEntity)> {
    let new = model.add_new(old.dimension)?;
    let holders: Vec<_> =
        model.groups().iter().filter(|group| group.entities.contains(&old)).cloned().collect();
    for group in holders {
        model.add_group(
            &group.name,
            group.dimension,
            group.tag,
            &[&group.entities[..], &[new]].concat(),
        )?;
    }
    model
        .adjacent(old, old.dimension + 1)
        .into_iter()
        .try_for_each(|above| model.add(above, &[new]))?;
    let Some(below) = old.dimension.checked_sub(1) else { return Ok((new, new)) };
    let rim = model.add_new(below)?;
    model.add(old, &[rim])?;
    model.add(new, &model.adjacent(old, below)).map(|()| (new, rim))
}

fn reclassify<T: Topology>(part: &mut Part<T>, marks: Marks, targets: &[[u32; 2]]) -> Result<()> {
    // A reduced topology derives classes from above. So all are read first, then set from the top,
    // including those that only stay.
    let mut classes = Vec::new();
    let stays = |entity: &Entity| marks.get(entity).is_none_or(|mark| mark & CHOSEN == 0);
    let mut list = |entity: Entity, class| classes.push((Reverse(entity.kind()), entity, class));
    for (&entity, &mark) in marks.iter().filter(|(_, mark)| *mark & CHOSEN > 0) {
        list(entity, targets[part.class(entity) as usize][usize::from(mark > CHOSEN)]);
        let lower = (0..part.shape(entity).dimension()).filter(|_| !T::FULL);
        for below in lower.flat_map(|dimension| part.adjacent(entity, dimension)).filter(stays) {
            list(below, part.class(below));
        }
    }
    classes.sort_unstable();
    classes.dedup();
    classes.into_iter().try_for_each(|(_, entity, class)| part.mesh_mut().set_class(entity, class))
}
