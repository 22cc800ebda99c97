//! Reading a binary file of version 4.1 with each rank taking a range of its nodes, cells and data.
//! The names of points are their tags.

use std::path::Path;

use meshloom_core::{Result, ensure};
use meshloom_parallel::Network;

use super::{
    open::settle_elements,
    outline::{Data, ENCODING, ElementBlock, NodeBlock, Outline, Source},
    read::Parser,
};
use crate::{
    contents::{Contents, column::Number},
    limits::Allowance,
    read::{
        options::ReadOptions,
        scan::Scanner,
        shares::{
            directory::Directory,
            rows::{self, Table},
            share::{DATA_ON_SIDES, Share, Slice, check_files, overlap},
        },
    },
};

/// The tags of what a rank has read: its nodes, and its cells followed by any other elements.
#[derive(Default)]
struct Tags {
    nodes: Vec<usize>,
    elements: Vec<usize>,
}

/// Collective.
pub(super) fn open(net: Network, path: &Path, options: &ReadOptions) -> Result<Option<Share>> {
    let source = Source::open(path);
    if net.any(source.is_none())? {
        return Ok(None);
    }
    let Some(source) = source else { return Ok(None) };
    let outline = net.agree(Outline::of(&source, options.parts() > 1))?;
    if net.any(outline.is_none())? {
        return Ok(None);
    }
    check_files(net, &[path])?;
    let Outline { rest, nodes, elements, data, views } = outline.unwrap_or_default();
    let (size, slice) = (usize::try_from(source.size).unwrap_or(usize::MAX), Slice::on(net));
    let (mut parser, mut tags) = (Parser::new(size, None), Tags::default());
    net.agree(parser.read(&rest))?;
    net.agree(read_nodes(&source, &nodes, slice, &mut parser, &mut tags.nodes))?;
    let with_tags = data.iter().any(|data| !data.on_nodes).then_some(&mut tags.elements);
    let top = net.agree(read_elements(&source, &elements, net, &mut parser, with_tags))?;
    parser.views = views;
    let steps = &parser.views.times;
    parser.views.last_step = steps.keys().nth(options.step.among(steps.len())?).copied();
    for on_nodes in [true, false] {
        let sections: Vec<_> = data.iter().filter(|own| own.on_nodes == on_nodes).collect();
        let (tags, dimension) = if on_nodes { (&tags.nodes, 0) } else { (&tags.elements, top) };
        read_data(net, &source, &sections, (tags, dimension), &mut parser)?;
    }
    net.agree(parser.collect_views())?;
    let mut contents = parser.out;
    contents.separate_columns();
    contents.groups = parser.groups.into_values().collect();
    for (link, pairs) in contents.links.iter_mut().zip(parser.link_nodes) {
        link.pairs = pairs.into_iter().map(|pair| pair.map(|tag| tag as usize)).collect();
    }
    let settle = |contents: &mut Contents| settle_elements(contents, Default::default(), false);
    Ok(Some(Share { settle, ..Share::new(contents, tags.nodes, top, size) }))
}

fn read_nodes(
    source: &Source,
    blocks: &[NodeBlock],
    slice: Slice,
    parser: &mut Parser,
    tags: &mut Vec<usize>,
) -> Result<()> {
    let (own, mut first) = (slice.some_of(blocks.iter().map(|block| block.tags.count).sum())?, 0);
    parser.out.point_ids = own.clone().map(|point| point as u64).collect();
    for block in blocks {
        let (range, class) =
            (overlap(&own, first, block.tags.count), parser.piece(block.entity).parent);
        first += block.tags.count;
        source.each(block.tags, range.clone(), |row| {
            Scanner::new(row, ENCODING).size().map(|tag| tags.push(tag as usize))
        })?;
        source.each(block.points, range, |row| {
            Scanner::new(row, ENCODING).point().map(|point| parser.out.points.push(point))
        })?;
        parser.out.point_classes.resize(tags.len(), class);
    }
    Ok(())
}

/// Reads a range of the cells, and on the first rank all other elements. Gives the dimension of the
/// cells.
fn read_elements(
    source: &Source,
    blocks: &[ElementBlock],
    net: Network,
    parser: &mut Parser,
    mut tags: Option<&mut Vec<usize>>,
) -> Result<usize> {
    let blocks = blocks.iter().map(|block| (block, parser.piece(block.entity)));
    let blocks: Vec<_> = blocks.filter(|own| own.0.rows.count > 0 && own.1.has_elements).collect();
    let top = blocks.iter().map(|own| own.0.shape.dimension()).fold(0, usize::max);
    let (cells, lower): (Vec<_>, Vec<_>) =
        blocks.into_iter().partition(|own| own.0.shape.dimension() == top);
    let own = Slice::on(net).some_of(cells.iter().map(|own| own.0.rows.count).sum())?;
    let out = &mut parser.out;
    out.elements[top].ids = own.clone().map(|cell| cell as u64).collect();
    let others = if net.rank() == 0 { 0..usize::MAX } else { 0..0 };
    for (blocks, wanted) in [(cells, own), (lower, others)] {
        let mut first = 0;
        for (block, piece) in blocks {
            let (range, shape) = (overlap(&wanted, first, block.rows.count), block.shape);
            first += block.rows.count;
            out.elements[shape.dimension()].corners.reserve(range.len() * shape.corner_count());
            source.each(block.rows, range, |row| {
                let mut listed = [0; 9];
                for (tag, bytes) in listed.iter_mut().zip(row.as_chunks().0) {
                    *tag = u64::from_le_bytes(*bytes) as usize;
                }
                tags.iter_mut().for_each(|tags| tags.push(listed[0]));
                out.add_element(shape, &listed[1..=shape.corner_count()], piece.parent).map(drop)
            })?;
            let elements = &mut out.elements[shape.dimension()];
            elements.parts.resize(if out.part_count > 0 { elements.len() } else { 0 }, piece.part);
        }
    }
    Ok(top)
}

/// Brings the rows of `sections` to the nodes or cells that have their `tags`. Collective.
fn read_data(
    net: Network,
    source: &Source,
    sections: &[&Data],
    (tags, dimension): (&[usize], usize),
    parser: &mut Parser,
) -> Result<()> {
    if sections.is_empty() {
        return Ok(());
    }
    let (directory, holders) = Directory::new(net, tags)?;
    let repeats = net.any(directory.len() < holders.places().count())?;
    ensure!(!repeats, Unsupported, "its tags are not distinct");
    for &&Data { ref header, rows, .. } in sections.iter().filter(|own| own.rows.count > 0) {
        let (mut named, size) = (Vec::new(), 1 + 8 * header.components);
        let mut table = Table { bytes: Vec::new(), size };
        net.agree(source.each(rows, Slice::on(net).of(rows.count), |row| {
            named.push(Scanner::new(row, ENCODING).int()?.cast_unsigned() as usize);
            table.bytes.push(1);
            table.bytes.extend_from_slice(&row[4..]);
            Ok(())
        }))?;
        // A few wide rows must not make every holder take as much.
        let room = tags.len().max(directory.len()).saturating_mul(size);
        net.agree(Allowance::of(source.size as usize).spend(room))?;
        let table = table.relay(net, &directory.route(net, &named)?, directory.len(), &holders)?;
        let (own, lower) = table.bytes.split_at(parser.out.count(dimension) * size);
        let is_blank =
            |row: &[u8]| row[0] == 0 || Number::F64.reals(&row[1..]).iter().all(|x| x.is_nan());
        ensure!(!net.any(!lower.chunks_exact(size).all(is_blank))?, Unsupported, "{DATA_ON_SIDES}");
        if net.any(own.chunks_exact(size).any(|row| row[0] != 0))?
            && let Some(view) = parser.views.view(header, (dimension, header.components, false))
        {
            let column = std::slice::from_mut(&mut parser.views.all[view].column);
            own.chunks_exact(size)
                .enumerate()
                .for_each(|(holder, row)| rows::push(column, holder, row));
        }
    }
    Ok(())
}
