//! Reading sets of sides, elements and nodes, and blocks of edges and faces.

use meshloom_core::{Result, Shape, ensure, error};

use super::{
    blocks::{Block, Blocks},
    names::NODE_SET,
    netcdf::File,
    types,
};
use crate::{
    contents::Contents,
    formats::groups::{Lists, add_set, add_side},
    read::shares::share::Slice,
};

/// All but the side sets.
pub(super) fn read(
    file: &File,
    blocks: &Blocks,
    slice: Slice,
    lists: &mut Lists,
    out: &mut Contents,
) -> Result<()> {
    for (i, number, name) in filled(file, "els", "num_elem_sets", "num_ele_els")? {
        let mut members: [Vec<usize>; 4] = Default::default();
        for element in file.positions(&format!("elem_els{i}"), blocks.element_count())? {
            let (block, element) = blocks.find(element);
            members[block.shape.dimension()].extend(block.position_of(element));
        }
        (0..).zip(members).for_each(|(dimension, own)| lists.add(dimension, number, &name, own));
    }
    for [kind, count, length, array] in [
        ["ed", "num_ed_blk", "num_ed_in_blk", "ebconn"],
        ["fa", "num_fa_blk", "num_fa_in_blk", "fbconn"],
    ] {
        for (i, number, name) in filled(file, kind, count, length)? {
            let block = Block::read(file, (array, i), slice, &mut |_, count| 0..count, out)?;
            lists.add(block.shape.dimension(), number, &name, block.positions().collect());
        }
    }
    for (i, number, name) in filled(file, "ns", "num_node_sets", "num_nod_ns")? {
        let numbered = || format!("{NODE_SET}{}", number.map_or(i as i64, i64::from));
        let name = if name.is_empty() { numbered() } else { name };
        let count = file.length("num_nodes");
        let (all, own) =
            (file.positions(&format!("node_ns{i}"), count)?.into_iter(), slice.of(count));
        add_set(&name, all.filter(|i| own.contains(i)).map(|i| i - own.start).collect(), out);
        notice_factors(file, &format!("dist_fact_ns{i}"), out)?;
    }
    if file.length("num_edge_sets") > 0 || file.length("num_face_sets") > 0 {
        out.notice("edge sets and face sets were left out");
    }
    Ok(())
}

/// The position from 1, the number and the name of each block or set that is not empty.
fn filled(
    file: &File,
    kind: &str,
    count: &str,
    length: &str,
) -> Result<Vec<(usize, Option<i32>, String)>> {
    let entries =
        (1..).zip(file.entries(kind, count)?).map(|(i, (number, name))| (i, number, name));
    Ok(entries.filter(|entry| file.length(&format!("{length}{}", entry.0)) > 0).collect())
}

fn notice_factors(file: &File, name: &str, out: &mut Contents) -> Result<()> {
    // Meshers fill them with zeros or ones.
    if file.has(name) && file.reals(name, &[])?.iter().any(|&factor| factor != 0.0 && factor != 1.0)
    {
        out.notice("the distribution factors of sets were left out");
    }
    Ok(())
}

/// The elements that the side sets name, ascending.
pub(super) fn elements_of_sides(file: &File, blocks: &Blocks) -> Result<Vec<usize>> {
    let mut all = Vec::new();
    for (i, ..) in filled(file, "ss", "num_side_sets", "num_side_ss")? {
        all.extend(file.positions(&format!("elem_ss{i}"), blocks.element_count())?);
    }
    all.sort_unstable();
    all.dedup();
    Ok(all)
}

/// `is_flat` tells whether every z is 0.
pub(super) fn side_sets(
    file: &File,
    blocks: &Blocks,
    is_flat: bool,
    lists: &mut Lists,
    out: &mut Contents,
) -> Result<()> {
    let (mut sets, mut highest) = (Vec::new(), [0; 8]);
    for (i, number, name) in filled(file, "ss", "num_side_sets", "num_side_ss")? {
        let elements = file.positions(&format!("elem_ss{i}"), blocks.element_count())?;
        let sides = file.positions(&format!("side_ss{i}"), 6)?;
        ensure!(
            elements.len() == sides.len(),
            Format,
            "elem_ss{i} and side_ss{i} differ in length"
        );
        for (&element, &side) in elements.iter().zip(&sides) {
            let highest = &mut highest[blocks.find(element).0.shape as usize];
            *highest = (side + 1).max(*highest);
        }
        notice_factors(file, &format!("dist_fact_ss{i}"), out)?;
        sets.push((i, number, name, elements, sides));
    }
    let space = Space { dimension: file.length("num_dim"), is_flat };
    let faces: Vec<_> =
        blocks.0.iter().map(|b| own_faces(b, highest[b.shape as usize], space, out)).collect();
    for (i, number, name, elements, sides) in sets {
        let mut members: [Vec<usize>; 4] = Default::default();
        for (element, side) in elements.into_iter().zip(sides) {
            let faces = faces[blocks.0.partition_point(|block| block.first <= element) - 1];
            let (block, element) = blocks.find(element);
            let (shape, dimension) = (block.shape, block.shape.dimension());
            if side < faces {
                members[dimension].extend(block.position_of(element));
                continue;
            }
            let lacking =
                || error!(Format, "side_ss{i}: a {} has no side {}", block.type_name, side + 1);
            let side = *types::sides(shape).get(side - faces).ok_or_else(lacking)?;
            members[dimension - 1].extend(add_side(shape, block.nodes(element), side, out));
        }
        (0..).zip(members).for_each(|(dimension, own)| lists.add(dimension, number, &name, own));
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Space {
    dimension: usize,
    /// Whether every z is 0.
    is_flat: bool,
}

/// How many of the first sides of an element are the element itself, as the two faces of a shell
/// are. `highest` is the highest side of its shape in the file.
fn own_faces(block: &Block, highest: usize, space: Space, out: &mut Contents) -> usize {
    let (name, edges) = (&block.type_name, block.shape.corner_count());
    let is_shell = match block.shape {
        Shape::Point => true,
        Shape::Line => {
            name.starts_with("SHELL") || (name.starts_with("BEAM") && space.dimension > 1)
        }
        Shape::Triangle | Shape::Quadrilateral if name.contains("SHELL") || highest > edges => true,
        // The specification makes shells of all triangles in space, but libMesh does not.
        Shape::Triangle if space.dimension == 3 && space.is_flat && highest > 0 => {
            out.notice("sides 1 to 3 of the triangles were read as edges, since the mesh is flat");
            false
        }
        Shape::Triangle => space.dimension == 3,
        _ => false,
    };
    if is_shell { 2 } else { 0 }
}
