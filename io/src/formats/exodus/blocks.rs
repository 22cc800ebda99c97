//! Reading the blocks of elements.

use std::{collections::BTreeMap, ops::Range};

use meshloom_core::{ErrorKind, Map, Result, Shape, error};

use super::{
    names::GROUP_PROPERTY,
    netcdf::{File, positions},
    types::Kind,
};
use crate::{
    contents::{Contents, UNCLASSIFIED},
    formats::{groups::Lists, vtk::cells},
    read::shares::share::{Slice, overlap},
};

/// Elements of one type, which follow one another in the file's numbering.
pub(super) struct Block {
    /// Its position in the file, from 1.
    pub position: usize,
    /// In upper case.
    pub type_name: String,
    pub shape: Shape,
    pub count: usize,
    /// The position of its first element among all.
    pub first: usize,
    /// Those of its elements that this rank has.
    pub held: Range<usize>,
    /// The position of the first of those among the rank's elements of their dimension.
    first_of_dimension: usize,
    width: usize,
    nodes: Vec<usize>,
    /// The nodes of some elements that other ranks have.
    pub borrowed: Map<usize, Vec<usize>>,
}

pub(super) struct Blocks(pub Vec<Block>);

impl Blocks {
    /// Reads a `slice` of the cells, and all other elements.
    pub fn read(file: &File, slice: Slice, lists: &mut Lists, out: &mut Contents) -> Result<Self> {
        let (mut blocks, entries) = (Self(Vec::new()), file.entries("eb", "num_el_blk")?);
        let is_ours = file.attribute("eb_prop2", "name") == GROUP_PROPERTY;
        let own = is_ours.then(|| file.exactly("eb_prop2", &[], entries.len())).transpose()?;
        let mut groups = BTreeMap::<_, (Option<i32>, String, Vec<usize>)>::new();
        let (mut wanted, mut cells) = (None, 0);
        if slice != Slice::WHOLE {
            let (top, count) = count_cells(file, entries.len())?;
            (wanted, lists.shared) = (Some((top, slice.some_of(count)?)), Some(top));
        }
        for (index, (number, name)) in entries.into_iter().enumerate() {
            // A block without elements has no arrays.
            if file.length(&format!("num_el_in_blk{}", index + 1)) == 0 {
                continue;
            }
            let mut pick = |dimension, count| match &wanted {
                Some((top, wanted)) if *top == dimension => {
                    cells += count;
                    overlap(wanted, cells - count, count)
                }
                _ => 0..count,
            };
            let block = Block::read(file, ("connect", index + 1), slice, &mut pick, out)?;
            let block = Block { first: blocks.element_count(), ..block };
            if file.has(&format!("attrib{}", index + 1)) {
                out.notice("the attributes of elements, such as thickness, were left out");
            }
            let number = own.as_ref().map_or(number, |own| Some(own[index] as i32));
            let key = (block.shape.dimension(), number.filter(|_| is_ours).ok_or(index));
            groups.entry(key).or_insert((number, name, Vec::new())).2.extend(block.positions());
            blocks.0.push(block);
        }
        for ((dimension, _), (number, name, elements)) in groups {
            lists.add(dimension, number, &name, elements);
        }
        Ok(blocks)
    }

    pub fn element_count(&self) -> usize {
        self.0.last().map_or(0, |block| block.first + block.count)
    }

    /// The block of an element, and its position there.
    pub fn find(&self, element: usize) -> (&Block, usize) {
        let block = &self.0[self.0.partition_point(|block| block.first <= element) - 1];
        (block, element - block.first)
    }
}

/// The dimension of the cells in that many blocks, and how many there are.
fn count_cells(file: &File, blocks: usize) -> Result<(usize, usize)> {
    let mut counts = [0usize; 4];
    for position in (1..=blocks).filter(|own| file.length(&format!("num_el_in_blk{own}")) > 0) {
        let name = format!("connect{position}");
        if let [count, width] = file.shape(&name)[..] {
            let kind =
                Kind::named(&file.attribute(&name, "elem_type").to_uppercase(), width as usize)?;
            counts[kind.shape.dimension()] =
                counts[kind.shape.dimension()].saturating_add(count as usize);
        }
    }
    let top = counts.iter().rposition(|&count| count > 0).unwrap_or(0);
    Ok((top, counts[top]))
}

impl Block {
    /// Adds elements of the array whose name is `array` and `position`: those that are picked, given
    /// their dimension and count.
    pub fn read(
        file: &File,
        (array, position): (&str, usize),
        slice: Slice,
        pick: &mut dyn FnMut(usize, usize) -> Range<usize>,
        out: &mut Contents,
    ) -> Result<Self> {
        let name = format!("{array}{position}");
        let (type_name, shape) =
            (file.attribute(&name, "elem_type").to_uppercase(), file.shape(&name));
        if shape.len() != 2 {
            // Polyhedra have their faces in an array of another name.
            let polytopes = file.has(&format!("ebepecnt{position}"));
            return Err(match polytopes {
                true => {
                    error!(Unsupported, "polygons and polyhedra (NSIDED, NFACED) are not supported")
                }
                false => error!(Format, "{name} is missing, or is not a table"),
            });
        }
        let (count, width) = (shape[0] as usize, shape[1] as usize);
        let kind = Kind::named(&type_name, width).map_err(|error| error.at(&name))?;
        let held = pick(kind.shape.dimension(), count);
        let nodes = file.rows(&name, &[], [count, width], held.clone())?;
        let mut nodes = positions(&name, nodes, file.length("num_nodes"))?;
        if kind.nodes < width {
            out.notice(format!(
                "of the {width} nodes of {type_name}, the first {} were read",
                kind.nodes
            ));
        }
        let (order, mut row) = (kind.order(), vec![0; kind.nodes]);
        let first_of_dimension = out.elements[kind.shape.dimension()].len();
        let add = if slice == Slice::WHOLE { cells::add } else { cells::add_to_share };
        // Only side sets need the nodes again.
        let kept = if file.length("num_side_sets") > 0 { nodes.clone() } else { Vec::new() };
        if width == kind.shape.corner_count() {
            out.add_run(kind.shape, &mut nodes, usize::MAX);
        }
        for (element, listed) in held.clone().zip(nodes.chunks_exact(width)) {
            row.iter_mut().zip(&order).for_each(|(node, &place)| *node = listed[place]);
            add(kind.vtk_type.into(), &row, UNCLASSIFIED, out).map_err(|error| {
                match error.kind() {
                    ErrorKind::Unsupported => error,
                    _ => error.at(format_args!("element {} of {name}", element + 1)),
                }
            })?;
        }
        let (shape, borrowed) = (kind.shape, Map::default());
        Ok(Self {
            position,
            type_name,
            shape,
            count,
            first: 0,
            held,
            first_of_dimension,
            width,
            nodes: kept,
            borrowed,
        })
    }

    /// Those of the elements that are held, among the rank's of their dimension.
    pub fn positions(&self) -> Range<usize> {
        self.first_of_dimension..self.first_of_dimension + self.held.len()
    }

    /// That of one, if it is held.
    pub fn position_of(&self, element: usize) -> Option<usize> {
        self.held.contains(&element).then(|| self.first_of_dimension + element - self.held.start)
    }

    /// Of an element that is held or borrowed, in a file with side sets.
    pub fn nodes(&self, element: usize) -> &[usize] {
        match self.held.contains(&element) {
            true => &self.nodes[(element - self.held.start) * self.width..][..self.width],
            false => &self.borrowed[&element],
        }
    }
}
