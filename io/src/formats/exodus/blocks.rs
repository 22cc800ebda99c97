//! Reading the blocks of elements.

use std::collections::BTreeMap;

use meshloom_core::{Result, Shape, error};

use super::{GROUP_PROPERTY, netcdf::File, types::Kind};
use crate::{
    contents::{Contents, UNCLASSIFIED},
    formats::{groups::Lists, vtk::cells},
};

/// Elements of one type, which follow one another in the file's numbering.
pub(super) struct Block {
    /// Its position in the file, from 1.
    pub position: usize,
    /// In upper case.
    pub type_name: String,
    pub shape: Shape,
    pub count: usize,
    /// The positions of its first element among all, and among those of its dimension.
    pub first: usize,
    pub first_of_dimension: usize,
    width: usize,
    nodes: Vec<usize>,
}

pub(super) struct Blocks(pub Vec<Block>);

impl Blocks {
    pub fn read(file: &File, lists: &mut Lists, out: &mut Contents) -> Result<Self> {
        let (mut blocks, entries) = (Self(Vec::new()), file.entries("eb", "num_el_blk")?);
        let is_ours = file.attribute("eb_prop2", "name") == GROUP_PROPERTY;
        let own = is_ours.then(|| file.exactly("eb_prop2", &[], entries.len())).transpose()?;
        let mut groups = BTreeMap::<_, (Option<i32>, String, Vec<usize>)>::new();
        for (index, (number, name)) in entries.into_iter().enumerate() {
            // A block without elements has no arrays.
            if file.length(&format!("num_el_in_blk{}", index + 1)) == 0 {
                continue;
            }
            let block = Block::read(file, "connect", index + 1, blocks.element_count(), out)?;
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

impl Block {
    /// Adds the elements in the array whose name is `array` and `position`.
    pub fn read(
        file: &File,
        array: &str,
        position: usize,
        first: usize,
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
        let (nodes, width) = (file.positions(&name, out.points.len())?, shape[1] as usize);
        let kind = Kind::named(&type_name, width).map_err(|error| error.at(&name))?;
        if kind.nodes < width {
            out.notice(format!(
                "of the {width} nodes of {type_name}, the first {} were read",
                kind.nodes
            ));
        }
        let (order, mut row) = (kind.order(), vec![0; kind.nodes]);
        let first_of_dimension = out.elements[kind.shape.dimension()].len();
        for (element, listed) in nodes.chunks_exact(width).enumerate() {
            row.iter_mut().zip(&order).for_each(|(node, &place)| *node = listed[place]);
            cells::add(kind.vtk_type.into(), &row, UNCLASSIFIED, out)
                .map_err(|error| error.at(format_args!("element {} of {name}", element + 1)))?;
        }
        let (shape, count) = (kind.shape, nodes.len() / width);
        Ok(Self { position, type_name, shape, count, first, first_of_dimension, width, nodes })
    }

    /// Those of its elements, among all of their dimension.
    pub fn positions(&self) -> std::ops::Range<usize> {
        self.first_of_dimension..self.first_of_dimension + self.count
    }

    pub fn nodes(&self, element: usize) -> &[usize] {
        &self.nodes[element * self.width..][..self.width]
    }
}
