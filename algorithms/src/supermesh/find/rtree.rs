//! The R*-tree of the `rstar` crate.

use alloc::{boxed::Box, vec::Vec};

use meshloom_core::Result;
use rstar::{
    AABB, RTree,
    primitives::{GeomWithData, Rectangle},
};

use super::{Finder, Index, OneByOne};
use crate::supermesh::{bounds::Bounds, cells::Cells};

/// Searches an R*-tree of the target's cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct RStarTree;

impl Finder for RStarTree {
    fn index<'a>(&self, targets: &'a Cells) -> Result<Box<dyn Index + 'a>> {
        // The tree multiplies lengths, which would overflow as integers.
        let envelope =
            |[low, high]: &Bounds| AABB::from_corners(low.map(f64::from), high.map(f64::from));
        let leaf = |(bounds, cell)| GeomWithData::new(Rectangle::from_aabb(envelope(bounds)), cell);
        let tree = RTree::bulk_load(targets.boxes.iter().zip(0u32..).map(leaf).collect());
        Ok(Box::new(OneByOne(move |query: &Bounds, near: &mut Vec<u32>| {
            near.extend(
                tree.locate_in_envelope_intersecting(&envelope(query)).map(|leaf| leaf.data),
            );
        })))
    }
}
