//! The elements of groups, and the cells that the lower ones bound.

use meshloom_core::Map;

use crate::contents::{Contents, Group};

/// Each group of a dimension that has elements, and their positions in order.
pub(crate) fn members(contents: &Contents, dimension: usize) -> Vec<(&Group, Vec<usize>)> {
    let (elements, mut runs) = (&contents.elements[dimension], Map::<_, Vec<_>>::default());
    elements
        .runs()
        .into_iter()
        .for_each(|run| runs.entry(elements.classes[run.start]).or_default().push(run));
    let groups = contents.groups.iter().filter(|group| usize::from(group.dimension) == dimension);
    let groups = groups.map(|group| {
        let own = group.members.iter().filter_map(|&tag| runs.get(&(group.dimension, tag)));
        let mut members: Vec<_> = own.flatten().cloned().flatten().collect();
        members.sort();
        (group, members)
    });
    groups.filter(|group| !group.1.is_empty()).collect()
}

/// For each element of a lower dimension, a cell that has it and its number among that cell's
/// vertices, edges or faces; or nothing if it bounds nothing. Of two cells, the one that the element
/// faces away from is taken.
pub(crate) fn owners(contents: &Contents, dimension: usize) -> Vec<Option<(usize, usize)>> {
    let (lower, cells) = (&contents.elements[dimension], &contents.elements[contents.dimension()]);
    let mut owners = vec![None; lower.len()];
    if lower.is_empty() {
        return owners;
    }
    let wanted: Map<_, _> = lower.iter().enumerate().map(|(i, own)| (key(own), (i, own))).collect();
    let mut touched = vec![false; contents.points.len()];
    lower.corners.iter().for_each(|&point| touched[point] = true);
    for (cell, (shape, corners)) in cells.shapes.iter().zip(cells.iter()).enumerate() {
        for (number, entity) in shape.entities(dimension).iter().enumerate() {
            if !entity.iter().all(|&corner| touched[corners[usize::from(corner)]]) {
                continue;
            }
            let mut points = [0; 4];
            entity.iter().zip(&mut points).for_each(|(&c, point)| *point = corners[usize::from(c)]);
            let points = &points[..entity.len()];
            if let Some(&(element, own)) = wanted.get(&key(points))
                && (owners[element].is_none() || turns_alike(own, points))
            {
                owners[element] = Some((cell, number));
            }
        }
    }
    owners
}

fn key(corners: &[usize]) -> [usize; 4] {
    let mut key = [usize::MAX; 4];
    key[..corners.len()].copy_from_slice(corners);
    key.sort_unstable();
    key
}

fn turns_alike(a: &[usize], b: &[usize]) -> bool {
    match a.len() {
        ..=2 => a == b,
        count => (0..count).any(|i| [b[i], b[(i + 1) % count]] == a[..2]),
    }
}
