//! Fits a mesh to what Gmsh's format and its readers can take.

use std::collections::BTreeSet;

use meshloom_core::{Map, Result, error};

use crate::contents::{Class, Contents, Group};

pub(super) fn arrange(contents: &mut Contents) -> Result<()> {
    if let Some(tag) = contents.model.iter().map(|entity| entity.class.1).find(|&tag| tag < 0) {
        return Err(error!(Overflow, "Gmsh's tags go from 0 to 2^31 - 1, and the model has {tag}"));
    }
    renumber_groups(contents)?;
    lower_classes(contents)?;
    group_the_rest(contents)
}

fn above(tags: impl Iterator<Item = i32>) -> Result<i32> {
    let next = tags.fold(0, i32::max).checked_add(1);
    next.ok_or_else(|| error!(Overflow, "the model has no tag of 32 bits left"))
}

/// A sign on a physical tag is an orientation.
fn renumber_groups(contents: &mut Contents) -> Result<()> {
    for group in 0..contents.groups.len() {
        let old = contents.groups[group].tag;
        if old < 0 {
            let new = above(contents.groups.iter().map(|group| group.tag))?;
            contents.groups[group].tag = new;
            contents
                .notice(format!("Gmsh has no negative tags, so group {old} is written as {new}"));
        }
    }
    Ok(())
}

/// An element lies on an entity of its own dimension, so a beam in a volume gets a new curve.
fn lower_classes(contents: &mut Contents) -> Result<()> {
    for (dimension, elements) in (0..).zip(&mut contents.elements) {
        let own = contents.model.iter().filter(|entity| entity.class.0 == dimension);
        let (mut made, mut last) =
            (Map::<Class, i32>::default(), own.map(|entity| entity.class.1).max());
        for class in elements.classes.iter_mut().filter(|class| class.0 != dimension) {
            if !made.contains_key(class) {
                made.insert(*class, *last.insert(above(last.into_iter())?));
            }
            *class = (dimension, made[class]);
        }
    }
    Ok(())
}

/// meshio refuses a file in which only some elements are in groups, and Gmsh would not save the
/// others again. They are put in a group without a name. So are all, if a lone point would
/// otherwise read back as one that only served to draw the model.
fn group_the_rest(contents: &mut Contents) -> Result<()> {
    if contents.groups.is_empty() && !contents.used_points(1).contains(&false) {
        return Ok(());
    }
    for (dimension, elements) in (0..).zip(&contents.elements) {
        let mut rest: BTreeSet<_> =
            elements.runs().iter().map(|run| elements.classes[run.start].1).collect();
        let groups = contents.groups.iter().filter(|group| group.dimension == dimension);
        groups.flat_map(|group| &group.members).for_each(|tag| _ = rest.remove(tag));
        if !rest.is_empty() {
            let (tag, members) =
                (above(contents.groups.iter().map(|group| group.tag))?, rest.into_iter().collect());
            contents.groups.push(Group { dimension, tag, name: String::new(), members });
        }
    }
    Ok(())
}
