//! How far each node lies from the core of its part (the paper's section 3.4.1).

use alloc::{vec, vec::Vec};
use core::cmp::Reverse;

use super::{element::UNKNOWN, working_part::WorkingPart};

const NONE: u32 = u32::MAX;
/// The offset from one component to the next, which no growth can bridge.
const OFFSET: u32 = 32;

/// Sets every distance, in time proportional to the part.
pub(super) fn measure(working: &mut WorkingPart, junctions: bool) {
    let (of_element, count) = find_components(working);
    let of_node = assign_nodes(working, &of_element);
    let cores = find_cores(working, &of_element, &of_node, count);
    let distances = walk_from_cores(working, &of_element, &of_node, &cores, junctions);
    apply_offsets(working, &of_node, &cores, &distances);
    working.has_distances = true;
}

/// Gives the new corners of an element that has arrived the distance of a neighbour, plus one.
pub(super) fn update(working: &mut WorkingPart, element: usize) {
    let (element, nodes) = (&working.elements[element], &mut working.nodes);
    // No corner is more than three edges from another.
    for &corner in element.corners().iter().cycle().take(3 * element.corners().len()) {
        if nodes[corner as usize].distance == UNKNOWN {
            let nearest = element.next_to(corner).map(|next| nodes[next as usize].distance).min();
            nodes[corner as usize].distance = nearest.unwrap_or(UNKNOWN).saturating_add(1);
        }
    }
}

/// The component of each element, through sides, and how many there are.
fn find_components(working: &WorkingPart) -> (Vec<u32>, usize) {
    let (mut of_element, mut count, mut open) = (vec![NONE; working.elements.len()], 0, Vec::new());
    for first in (0..working.elements.len()).filter(|&first| working.elements[first].present) {
        if of_element[first] != NONE {
            continue;
        }
        of_element[first] = count;
        open.push(first);
        while let Some(element) = open.pop().map(|element| &working.elements[element]) {
            for side in element.shape.sides().iter().map(|row| element.select(row)) {
                for other in working.node(side[0]).star.iter().map(|&other| other as usize) {
                    if of_element[other] == NONE && working.elements[other].has(&side) {
                        of_element[other] = count;
                        open.push(other);
                    }
                }
            }
        }
        count += 1;
    }
    (of_element, count as usize)
}

/// A node belongs to the lowest component around it.
fn assign_nodes(working: &WorkingPart, of_element: &[u32]) -> Vec<u32> {
    let lowest = |star: &[u32]| star.iter().map(|&element| of_element[element as usize]).min();
    working.nodes.iter().map(|node| lowest(&node.star).unwrap_or(NONE)).collect()
}

/// For each component, the node furthest from its boundary and that depth. A component that others
/// have taken all nodes from, or that has no boundary, has none.
fn find_cores(
    working: &WorkingPart,
    of_element: &[u32],
    of_node: &[u32],
    count: usize,
) -> Vec<Option<(u32, u32)>> {
    let on_boundary = |&node: &u32| {
        let (own, at) = (of_node[node as usize], working.node(node));
        !at.others.is_empty() || at.star.iter().any(|&other| of_element[other as usize] != own)
    };
    let mut queue: Vec<u32> = (0..of_node.len() as u32).filter(on_boundary).collect();
    let (mut depths, mut cores, mut next) = (vec![NONE; of_node.len()], vec![None; count], 0);
    queue.iter().for_each(|&node| depths[node as usize] = 0);
    while let Some(&node) = queue.get(next) {
        let depth = depths[node as usize];
        let core = &mut cores[of_node[node as usize] as usize];
        *core = core.filter(|&(_, deepest)| deepest >= depth).or(Some((node, depth)));
        for element in working.around(node) {
            if element.corners().iter().all(|&corner| depths[corner as usize] != NONE) {
                continue;
            }
            for other in element.next_to(node) {
                if depths[other as usize] == NONE {
                    depths[other as usize] = depth + 1;
                    queue.push(other);
                }
            }
        }
        next += 1;
    }
    cores
}

/// Edges all have length 1, so Dijkstra's search is breadth first. It stays within each component.
fn walk_from_cores(
    working: &WorkingPart,
    of_element: &[u32],
    of_node: &[u32],
    cores: &[Option<(u32, u32)>],
    junctions: bool,
) -> Vec<u32> {
    let (mut distances, mut next) = (vec![NONE; of_node.len()], 0);
    let mut queue: Vec<(u32, u32)> = cores.iter().flatten().map(|core| (core.0, NONE)).collect();
    queue.iter().for_each(|&(core, _)| distances[core as usize] = 0);
    let (mut cavity, mut marks) = (Vec::new(), vec![NONE; of_node.len()]);
    while let Some(&(node, parent)) = queue.get(next) {
        let (component, star) = (of_node[node as usize], &working.node(node).star);
        cavity.clear();
        cavity.extend(star.iter().filter(|&&element| of_element[element as usize] == component));
        if junctions && parent != NONE && !working.node(node).others.is_empty() {
            keep_parents_side(working, node, parent, &mut cavity, &mut marks);
        }
        for element in cavity.iter().map(|&element| &working.elements[element as usize]) {
            if element.corners().iter().all(|&corner| distances[corner as usize] != NONE) {
                continue;
            }
            for other in element.next_to(node) {
                if distances[other as usize] == NONE && of_node[other as usize] == component {
                    distances[other as usize] = distances[node as usize] + 1;
                    queue.push((other, node));
                }
            }
        }
        next += 1;
    }
    distances
}

/// Keeps the elements around `node` that can be reached from `parent` without passing through it.
/// That is all of them unless it is a non-manifold junction.
fn keep_parents_side(
    working: &WorkingPart,
    node: u32,
    parent: u32,
    cavity: &mut Vec<u32>,
    marks: &mut [u32],
) {
    marks[parent as usize] = node;
    let (mut reached, mut before) = (0, usize::MAX);
    while reached != before {
        before = reached;
        for place in before..cavity.len() {
            let corners = working.elements[cavity[place] as usize].corners();
            if corners.iter().any(|&corner| corner != node && marks[corner as usize] == node) {
                corners.iter().for_each(|&corner| marks[corner as usize] = node);
                cavity.swap(reached, place);
                reached += 1;
            }
        }
    }
    cavity.truncate(reached);
}

/// Puts all of a shallower component further away than any of a deeper one.
fn apply_offsets(
    working: &mut WorkingPart,
    of_node: &[u32],
    cores: &[Option<(u32, u32)>],
    distances: &[u32],
) {
    let mut sizes = vec![0usize; cores.len()];
    of_node.iter().filter(|&&own| own != NONE).for_each(|&own| sizes[own as usize] += 1);
    let mut order: Vec<usize> = (0..cores.len()).collect();
    order.sort_by_key(|&own| Reverse((cores[own].map(|core| core.1), sizes[own])));
    let mut offsets = vec![0; cores.len()];
    order.into_iter().zip(0u64..).for_each(|(own, place)| offsets[own] = place << OFFSET);
    for ((node, &own), &distance) in working.nodes.iter_mut().zip(of_node).zip(distances) {
        let within = u64::from(distance.min(NONE / 2));
        node.distance = offsets.get(own as usize).map_or(UNKNOWN, |offset| offset + within);
    }
}

#[cfg(test)]
mod tests {
    use meshloom_core::Shape;

    use super::*;

    /// Unit squares at these places on a grid ten wide, all of whose nodes but `core` are shared.
    fn squares(places: &[u32], core: usize) -> WorkingPart {
        let mut working = WorkingPart::default();
        let used = |node: usize| {
            places.iter().any(|p| [0, 1, 10, 11].contains(&(node as i64 - i64::from(*p))))
        };
        for node in 0..100 {
            let residence: &[usize] = if node == core || !used(node) { &[0] } else { &[0, 1] };
            working.put_node(node, node as u64, residence, 0);
        }
        for &place in places {
            let corners = [0, 1, 11, 10].map(|step| place + step);
            working.push_element(Shape::Quadrilateral, corners.into_iter(), (0, place), true);
        }
        working.finish(Default::default());
        working
    }

    #[test]
    fn distances_go_round_a_junction() {
        // A block around node 11, and an arm that curls back to touch its corner at node 22.
        let mut working = squares(&[0, 1, 10, 11, 2, 3, 13, 23, 22, 32], 11);
        measure(&mut working, false);
        assert_eq!([11, 22, 32, 42].map(|node| working.node(node).distance), [0, 2, 3, 4]);
        measure(&mut working, true);
        assert_eq!([11, 22, 32, 42].map(|node| working.node(node).distance), [0, 2, 5, 6]);
    }

    #[test]
    fn an_island_is_further_than_all_of_the_main_body() {
        let mut working = squares(&[77, 0, 1, 10, 11, 2, 3, 4, 5], 11);
        measure(&mut working, true);
        assert_eq!(working.node(6).distance, 6);
        assert!([77, 78, 87, 88].iter().all(|&node| working.node(node).distance > 1000));
    }
}
