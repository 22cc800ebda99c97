//! Reading one file.

use meshloom_core::{Result, ensure};

use super::{blocks::Blocks, netcdf::File, sets, variables};
use crate::{
    contents::{Contents, UNCLASSIFIED},
    formats::groups::Lists,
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
    let (mut out, mut lists) = (Contents::default(), Lists::default());
    points(file, &mut out)?;
    let blocks = Blocks::read(file, &mut lists, &mut out)?;
    numbers(file, &blocks, &mut out)?;
    step.map_or(Ok(()), |step| variables::read(file, &blocks, step as u64, &mut out))?;
    out.separate_columns();
    let (top, cells) = (out.dimension(), out.elements[out.dimension()].len());
    sets::read(file, &blocks, &mut lists, &mut out)?;
    let same = top == out.dimension() && cells == out.elements[top].len();
    ensure!(same, Unsupported, "blocks of edges or faces must lie on elements of more dimensions");
    if file.length("num_processors") > 1 {
        out.notice("this is one part of a mesh that is spread over files; `epu` joins them");
    }
    lists.classify(&mut out)?;
    out.finish(file.size)
}

fn points(file: &File, out: &mut Contents) -> Result<()> {
    let (dimension, count) = (file.length("num_dim"), file.length("num_nodes"));
    ensure!(
        (1..=3).contains(&dimension),
        Format,
        "this is not Exodus II: num_dim is not 1, 2 or 3"
    );
    for (axis, own) in ["coordx", "coordy", "coordz"].into_iter().enumerate().take(dimension) {
        let (name, row) =
            if file.has("coord") { ("coord", &[axis as u64][..]) } else { (own, &[][..]) };
        let values = file.exactly(name, row, count)?;
        ensure!(values.iter().all(|x| x.is_finite()), Format, "{name} is not finite");
        out.points.resize(count, [0.0; 3]);
        out.points.iter_mut().zip(values).for_each(|(point, x)| point[axis] = x);
        out.precision = if file.is_single(name) { f32::EPSILON.into() } else { f64::EPSILON };
    }
    out.point_classes = vec![UNCLASSIFIED; count];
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

/// Nothing if the ids are the positions.
fn ids(file: &File, name: &str, count: usize, out: &mut Contents) -> Result<Vec<u64>> {
    if !file.has(name) {
        return Ok(Vec::new());
    }
    let numbers = file.exactly(name, &[], count)?;
    let ids: Vec<_> = numbers.into_iter().map(|number| (number as u64).wrapping_sub(1)).collect();
    if ids.iter().copied().eq(0..count as u64) {
        return Ok(Vec::new());
    }
    let mut sorted = ids.clone();
    sorted.sort_unstable();
    // Greater numbers may have been rounded.
    if sorted.is_sorted_by(|a, b| a < b) && sorted.last() < Some(&((1 << 53) - 1)) {
        return Ok(ids);
    }
    out.notice(format!("{name} was left out: its numbers are not distinct and from 1 to 2^53"));
    Ok(Vec::new())
}
