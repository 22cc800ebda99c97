//! Putting elements into more groups than their model entities are in.

use std::collections::BTreeMap;

use meshloom_core::{Map, Result, error};

use super::{Class, Contents, Group, UNCLASSIFIED};

/// Puts each element of `memberships`, which ascend, into the group with that tag. A model entity
/// whose elements then differ is split, and its pieces stay in its groups.
pub(crate) fn join_groups(
    contents: &mut Contents,
    dimension: usize,
    memberships: &[(usize, i32)],
) -> Result<()> {
    let mut classes = std::mem::take(&mut contents.elements[dimension].classes);
    let (own, before) = (dimension as u8, groups_of(contents, dimension));
    let mut tags = Tags::of(contents, own, &classes, memberships);
    let (mut entities, mut key) = (Map::<Vec<i32>, i32>::default(), Vec::new());
    let (mut members, mut moved) = (BTreeMap::<i32, Vec<i32>>::new(), Vec::new());
    for listings in memberships.chunk_by(|a, b| a.0 == b.0) {
        let (element, old) = (listings[0].0, classes[listings[0].0]);
        key.clear();
        key.extend([old.0.into(), old.1].into_iter().chain(listings.iter().map(|pair| pair.1)));
        let tag = match entities.get(&key[..]) {
            Some(&tag) => tag,
            None => {
                let tag = tags.claim(old)?;
                let groups = key[2..].iter().chain(before.get(&old).into_iter().flatten());
                groups.for_each(|&group| members.entry(group).or_default().push(tag));
                *entities.entry(key.clone()).or_insert(tag)
            }
        };
        classes[element] = (own, tag);
        if old != (own, tag) && old != UNCLASSIFIED {
            moved.push((element, old));
        }
    }
    contents.elements[dimension].classes = classes;
    release_points(contents, dimension, &moved);
    add_members(&mut contents.groups, own, members);
    Ok(())
}

/// The tags of the groups that each model entity of a dimension is in.
pub(crate) fn groups_of(contents: &Contents, dimension: usize) -> Map<Class, Vec<i32>> {
    let mut groups = Map::<Class, Vec<i32>>::default();
    for group in contents.groups.iter().filter(|group| usize::from(group.dimension) == dimension) {
        for &member in &group.members {
            groups.entry((group.dimension, member)).or_default().push(group.tag);
        }
    }
    groups
}

/// The tags of the model's entities of one dimension, and whether elements have claimed each.
struct Tags {
    dimension: u8,
    claimed: Map<i32, bool>,
    last_made: i32,
}

impl Tags {
    /// Elements that join no group keep their entity.
    fn of(contents: &Contents, dimension: u8, classes: &[Class], joining: &[(usize, i32)]) -> Self {
        let known = contents.model.iter().map(|entity| entity.class);
        let known = known.chain(contents.point_classes.iter().copied());
        let known = known.filter(|class| class.0 == dimension);
        let mut claimed: Map<_, _> = known.map(|class| (class.1, false)).collect();
        let mut stays = vec![true; classes.len()];
        joining.iter().for_each(|&(element, _)| stays[element] = false);
        for (class, stays) in classes.iter().zip(stays).filter(|own| own.0.0 == dimension) {
            *claimed.entry(class.1).or_default() |= stays;
        }
        Self { dimension, claimed, last_made: 0 }
    }

    /// The tag of `class` if it is still free, or else a new one.
    fn claim(&mut self, class: Class) -> Result<i32> {
        if class.0 == self.dimension && self.claimed.insert(class.1, true) != Some(true) {
            return Ok(class.1);
        }
        let free = (self.last_made + 1..i32::MAX).find(|tag| !self.claimed.contains_key(tag));
        self.last_made = free.ok_or_else(|| error!(Overflow, "the model has no tags left"))?;
        Ok(self.last_made)
    }
}

/// The points of elements that left an entity may no longer lie on it, so theirs is derived.
fn release_points(contents: &mut Contents, dimension: usize, moved: &[(usize, Class)]) {
    let elements = &contents.elements[dimension];
    let starts = if moved.is_empty() { Vec::new() } else { elements.starts() };
    for &(element, old) in moved {
        for &point in &elements.corners[starts[element]..starts[element + 1]] {
            if contents.point_classes[point] == old {
                contents.point_classes[point] = UNCLASSIFIED;
            }
        }
    }
}

fn add_members(groups: &mut Vec<Group>, dimension: u8, mut members: BTreeMap<i32, Vec<i32>>) {
    for group in groups.iter_mut().filter(|group| group.dimension == dimension) {
        group.members.extend(members.remove(&group.tag).unwrap_or_default());
    }
    let new = |(tag, members)| Group { dimension, tag, name: String::new(), members };
    groups.extend(members.into_iter().map(new));
    for group in groups.iter_mut().filter(|group| group.dimension == dimension) {
        group.members.sort_unstable();
        group.members.dedup();
    }
    groups.sort_by_key(|group| (group.dimension, group.tag));
}
