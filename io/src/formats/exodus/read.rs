//! Reading one file, or a share of it.

use std::ops::Range;

use meshloom_core::{Result, ensure};
use meshloom_parallel::Network;

use super::{blocks::Blocks, netcdf::File, sets, variables};
use crate::{
    contents::{Contents, UNCLASSIFIED},
    formats::groups::Lists,
    read::shares::{
        directory::are_distinct,
        share::{Share, Slice},
    },
};

/// Reads the last step of a file in memory.
pub(super) fn parse(bytes: &[u8]) -> Result<Contents> {
    let file = File::parse(bytes)?;
    read(&file, times(&file)?.len().checked_sub(1))
}

pub(super) fn times(file: &File) -> Result<Vec<f64>> {
    if file.has("time_whole") { file.reals("time_whole", &[]) } else { Ok(Vec::new()) }
}

pub(super) fn read(file: &File, step: Option<usize>) -> Result<Contents> {
    let (mut out, mut lists, blocks) = begin(file, step, Slice::WHOLE)?;
    numbers(file, &blocks, &mut out)?;
    add_sets(file, &blocks, (Slice::WHOLE, is_flat(&out)), &mut lists, &mut out)?;
    lists.classify(&mut out)?;
    out.finish(file.size)
}

/// Each rank reads a range of the nodes and cells, and all sets. The names of points are their
/// positions. Collective.
pub(super) fn read_share(net: Network, file: &File, step: Option<usize>) -> Result<Share> {
    let slice = Slice::on(net);
    let (mut out, mut lists, mut blocks) = net.agree(begin(file, step, slice))?;
    numbers_of_share(net, file, &blocks, &mut out)?;
    borrow_nodes(net, file, &mut blocks, out.dimension())?;
    let is_flat = !net.any(!is_flat(&out))?;
    net.agree(add_sets(file, &blocks, (slice, is_flat), &mut lists, &mut out))?;
    lists.classify_share(net, &mut out)?;
    let (names, top) = (slice.of(file.length("num_nodes")).collect(), out.dimension());
    Ok(Share::new(out, names, top, file.size))
}

/// Reads the points, the blocks and the variables.
fn begin(file: &File, step: Option<usize>, slice: Slice) -> Result<(Contents, Lists, Blocks)> {
    let (mut out, mut lists) = (Contents::default(), Lists::default());
    points(file, slice, &mut out)?;
    let blocks = Blocks::read(file, slice, &mut lists, &mut out)?;
    step.map_or(Ok(()), |step| variables::read(file, &blocks, step as u64, slice, &mut out))?;
    out.separate_columns();
    Ok((out, lists, blocks))
}

fn is_flat(contents: &Contents) -> bool {
    contents.points.iter().all(|point| point[2] == 0.0)
}

fn add_sets(
    file: &File,
    blocks: &Blocks,
    (slice, is_flat): (Slice, bool),
    lists: &mut Lists,
    out: &mut Contents,
) -> Result<()> {
    let (top, cells) = (out.dimension(), out.elements[out.dimension()].len());
    sets::side_sets(file, blocks, is_flat, lists, out)?;
    sets::read(file, blocks, slice, lists, out)?;
    let same = top == out.dimension() && cells == out.elements[top].len();
    ensure!(same, Unsupported, "blocks of edges or faces must lie on elements of more dimensions");
    if file.length("num_processors") > 1 {
        out.notice("this is one part of a mesh that is spread over files; `epu` joins them");
    }
    Ok(())
}

/// Tells all ranks the nodes of the cells that side sets name. Collective.
fn borrow_nodes(net: Network, file: &File, blocks: &mut Blocks, top: usize) -> Result<()> {
    let lend = |element: usize| {
        let (block, own) = blocks.find(element);
        let is_lent = block.shape.dimension() == top && block.held.contains(&own);
        is_lent.then(|| (element, block.nodes(own).to_vec()))
    };
    let named = net.agree(sets::elements_of_sides(file, blocks))?;
    let own: Vec<_> = named.into_iter().filter_map(lend).collect();
    for (element, nodes) in net.reduce(own, |a, b| a.into_iter().chain(b).collect())? {
        let after = blocks.0.partition_point(|block| block.first <= element);
        let block = &mut blocks.0[after - 1];
        block.borrowed.insert(element - block.first, nodes);
    }
    Ok(())
}

fn points(file: &File, slice: Slice, out: &mut Contents) -> Result<()> {
    let (dimension, count) = (file.length("num_dim"), file.length("num_nodes"));
    ensure!(
        (1..=3).contains(&dimension),
        Format,
        "this is not Exodus II: num_dim is not 1, 2 or 3"
    );
    let range = slice.some_of(count)?;
    for (axis, own) in ["coordx", "coordy", "coordz"].into_iter().enumerate().take(dimension) {
        let (name, row) =
            if file.has("coord") { ("coord", &[axis as u64][..]) } else { (own, &[][..]) };
        let values = file.rows(name, row, [count, 1], range.clone())?;
        ensure!(values.iter().all(|x| x.is_finite()), Format, "{name} is not finite");
        out.points.resize(range.len(), [0.0; 3]);
        out.points.iter_mut().zip(values).for_each(|(point, x)| point[axis] = x);
        out.precision = if file.is_single(name) { f32::EPSILON.into() } else { f64::EPSILON };
    }
    out.point_classes = vec![UNCLASSIFIED; range.len()];
    Ok(())
}

/// The number maps, less one, are the global ids.
fn numbers(file: &File, blocks: &Blocks, out: &mut Contents) -> Result<()> {
    out.point_ids = ids(file, "node_num_map", out.points.len(), out)?;
    let (ids, top) = (ids(file, "elem_num_map", blocks.element_count(), out)?, out.dimension());
    let cells = blocks.0.iter().filter(|block| block.shape.dimension() == top && !ids.is_empty());
    out.elements[top].ids =
        cells.flat_map(|block| &ids[block.first..][..block.count]).copied().collect();
    Ok(())
}

/// The same for a share, if the maps are sound. Collective.
fn numbers_of_share(net: Network, file: &File, blocks: &Blocks, out: &mut Contents) -> Result<()> {
    let read = |name: &str, count: usize, range: Range<usize>| -> Result<Vec<u64>> {
        if !file.has(name) {
            return Ok(range.map(|i| i as u64).collect());
        }
        let ids: Vec<_> = file.rows(name, &[], [count, 1], range)?.into_iter().map(id).collect();
        ensure!(ids.iter().all(|&id| id < ID_BOUND), Format, "{name} is out of range");
        Ok(ids)
    };
    let (slice, top) = (Slice::on(net), out.dimension());
    let (points, elements) = (file.length("num_nodes"), blocks.element_count());
    out.point_ids = net.agree(read("node_num_map", points, slice.of(points)))?;
    let even = net.agree(read("elem_num_map", elements, slice.of(elements)))?;
    let are_sound = are_distinct(net, &out.point_ids)? && are_distinct(net, &even)?;
    ensure!(are_sound, Format, "its number maps repeat numbers");
    let is_counted = !net.any(!even.into_iter().eq(slice.of(elements).map(|i| i as u64)))?;
    // Without a map, the id of a cell is its position among the cells alone.
    let cells: Vec<_> = blocks.0.iter().filter(|block| block.shape.dimension() == top).collect();
    let own = slice.of(cells.iter().map(|block| block.count).sum());
    if is_counted {
        out.elements[top].ids = own.map(|i| i as u64).collect();
        return Ok(());
    }
    let held = cells.iter().filter(|block| !block.held.is_empty());
    let held: Vec<_> =
        held.map(|own| own.first + own.held.start..own.first + own.held.end).collect();
    let span = held[0].start..held[held.len() - 1].end;
    let ids = net.agree(read("elem_num_map", elements, span.clone()))?;
    out.elements[top].ids = held.into_iter().flatten().map(|i| ids[i - span.start]).collect();
    Ok(())
}

/// Greater numbers may have been rounded.
const ID_BOUND: u64 = (1 << 53) - 1;

fn id(number: f64) -> u64 {
    (number as u64).wrapping_sub(1)
}

/// Nothing if the ids are the positions.
fn ids(file: &File, name: &str, count: usize, out: &mut Contents) -> Result<Vec<u64>> {
    if !file.has(name) {
        return Ok(Vec::new());
    }
    let numbers = file.exactly(name, &[], count)?;
    let ids: Vec<_> = numbers.into_iter().map(id).collect();
    if ids.iter().copied().eq(0..count as u64) {
        return Ok(Vec::new());
    }
    let mut sorted = ids.clone();
    sorted.sort_unstable();
    if sorted.is_sorted_by(|a, b| a < b) && sorted.last() < Some(&ID_BOUND) {
        return Ok(ids);
    }
    out.notice(format!("{name} was left out: its numbers are not distinct and from 1 to 2^53"));
    Ok(Vec::new())
}
