//! Elements that a file lists more than once, to put them into several groups.

use meshloom_core::Result;

use crate::contents::{
    Contents, UNCLASSIFIED,
    regroup::{groups_of, join_groups},
};

/// Versions 1 and 2 give each element a physical tag, or 0, and list it once for each group.
pub(super) fn settle_physical_tags(
    contents: &mut Contents,
    dimension: usize,
    mut tags: Vec<i32>,
    is_split: bool,
) -> Result<()> {
    let elements = &contents.elements[dimension];
    tags.resize(elements.len(), 0);
    let several = is_split || tags.iter().any(|&tag| tag != tags[0]);
    let firsts = if several { elements.first_listings() } else { (0..tags.len()).collect() };
    let memberships = firsts.iter().copied().zip(tags).filter(|own| own.1 != 0).collect();
    merge(contents, dimension, &firsts, memberships)
}

/// Version 4 has no other way than to list an element on several model entities. It stays on the first
/// of them, or on a piece of that, and joins the groups of the others.
pub(super) fn settle_entities(contents: &mut Contents, dimension: usize) -> Result<()> {
    let elements = &contents.elements[dimension];
    if elements.classes.iter().all(|&class| class == elements.classes[0]) {
        return Ok(());
    }
    // Only an element whose corners all belong to several entities can be one, and few are.
    let mut seen = vec![(UNCLASSIFIED, false); contents.points.len()];
    for (corners, &class) in elements.iter().zip(&elements.classes) {
        for &corner in corners {
            let (last, several) = seen[corner];
            seen[corner] = (class, several || (last != UNCLASSIFIED && last != class));
        }
    }
    let all = elements.iter().enumerate();
    let suspects: Vec<_> =
        all.filter(|own| own.1.iter().all(|&i| seen[i].1)).map(|own| own.0).collect();
    if suspects.is_empty() {
        return Ok(());
    }
    let (groups, mut memberships) = (groups_of(contents, dimension), Vec::new());
    let of = |element: usize| groups.get(&elements.classes[element]).map_or(&[][..], |own| own);
    let mut firsts: Vec<_> = (0..elements.len()).collect();
    for (&element, first) in suspects.iter().zip(elements.select(&suspects).first_listings()) {
        let first = suspects[first];
        firsts[element] = first;
        memberships.extend(
            of(element).iter().filter(|tag| !of(first).contains(tag)).map(|&tag| (first, tag)),
        );
    }
    if dimension == contents.dimension() && firsts.iter().enumerate().any(|(i, &first)| first != i)
    {
        contents.notice(
            "cells that are listed on several model entities were read once, in the groups of all",
        );
    }
    merge(contents, dimension, &firsts, memberships)
}

fn merge(
    contents: &mut Contents,
    dimension: usize,
    firsts: &[usize],
    mut memberships: Vec<(usize, i32)>,
) -> Result<()> {
    contents.merge_elements(dimension, firsts);
    let mut places = vec![0; firsts.len()];
    (0..firsts.len()).filter(|&i| firsts[i] == i).zip(0..).for_each(|(i, place)| places[i] = place);
    memberships.iter_mut().for_each(|own| own.0 = places[own.0]);
    memberships.sort_unstable();
    memberships.dedup();
    if memberships.is_empty() { Ok(()) } else { join_groups(contents, dimension, &memberships) }
}
