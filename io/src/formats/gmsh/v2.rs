//! The sections of versions 1 and 2, where each element carries its own tags.

use meshloom_core::{Result, ensure};

use super::{
    read::{Parser, dimension},
    types::{self, Type},
};
use crate::{contents::UNCLASSIFIED, read::scan::Encoding};

impl Parser<'_> {
    pub(super) fn nodes_v2(&mut self, parametric: bool) -> Result<()> {
        let count = self.text_count(4)?;
        self.input.enter_data();
        for _ in 0..count {
            let (tag, point, mut class) = (self.input.size()?, self.input.point()?, UNCLASSIFIED);
            if parametric {
                class = (dimension(self.input.int()?)?, self.input.int()?);
                self.input.skip_reals(usize::from(class.0 % 3))?;
            }
            self.add_node(tag, point, class)?;
        }
        Ok(())
    }

    pub(super) fn elements_v2(&mut self) -> Result<()> {
        let mut left = self.text_count(2)?;
        self.input.enter_data();
        let (mut code, mut kind) = (15, types::describe(15)?);
        while left > 0 {
            // Text has one element per header, whose tag comes first.
            let tag =
                (self.input.encoding == Encoding::Text).then(|| self.input.size()).transpose()?;
            let next_code = self.input.int()?;
            if next_code != code {
                (code, kind) = (next_code, types::describe(next_code)?);
                self.notice_order(kind);
            }
            let count = if tag.is_some() { 1 } else { self.input.count(2)? };
            ensure!(count <= left, Format, "$Elements holds more elements than it announces");
            let tag_count = self.input.count(1)?;
            for _ in 0..count {
                let tag = tag.map_or_else(|| self.input.size(), Ok)?;
                self.element_v2(tag, kind, tag_count)?;
            }
            left -= count;
        }
        Ok(())
    }

    /// The tags are the group, the model entity, a count of partitions, the owner, and then those
    /// where the element is a ghost. Zero means none.
    fn element_v2(&mut self, tag: u64, kind: Type, tag_count: usize) -> Result<()> {
        let mut tags = [0; 4];
        for i in 0..tag_count {
            let value = self.input.int()?;
            if let Some(place) = tags.get_mut(i) {
                *place = value;
            }
        }
        // Some solvers put numbers of their own after a count of 0.
        let partition = if tags[2] > 0 { tags[3] } else { 0 };
        self.add_tagged(tag, kind, [tags[0], tags[1], partition])
    }

    pub(super) fn elements_v1(&mut self) -> Result<()> {
        for _ in 0..self.text_count(6)? {
            let (tag, kind) = (self.input.size()?, types::describe(self.input.int()?)?);
            let (physical, entity, nodes) =
                (self.input.int()?, self.input.int()?, self.input.size()?);
            ensure!(
                nodes == kind.nodes as u64,
                Format,
                "element {tag} has {nodes} nodes, and its type {}",
                kind.nodes
            );
            self.notice_order(kind);
            self.add_tagged(tag, kind, [physical, entity, 0])?;
        }
        Ok(())
    }

    #[inline]
    fn add_tagged(
        &mut self,
        tag: u64,
        kind: Type,
        [physical, entity, partition]: [i32; 3],
    ) -> Result<()> {
        let dimension = kind.shape.dimension();
        let class =
            if entity == 0 { UNCLASSIFIED } else { (dimension as u8, entity.saturating_abs()) };
        self.add_element(tag, kind, class)?;
        let (physical_tags, elements) =
            (&mut self.physical_tags[dimension], &mut self.out.elements[dimension]);
        physical_tags.resize(elements.len() - 1, 0);
        physical_tags.push(physical.saturating_abs());
        if partition > 0 {
            elements.parts.resize(elements.len() - 1, 0);
            elements.parts.push(partition as u32 - 1);
            self.out.part_count = self.out.part_count.max(partition as usize);
        }
        Ok(())
    }

    /// This section is text even in a binary file.
    pub(super) fn periodic_v2(&mut self) -> Result<()> {
        let encoding = std::mem::replace(&mut self.input.encoding, Encoding::Text);
        for _ in 0..self.input.count(4)? {
            let ends = self.link_ends()?;
            let affine = self.input.peek() == Some(b'A');
            if affine {
                self.input.word();
            }
            self.add_link(ends, if affine { 16 } else { 0 }, None)?;
        }
        self.input.encoding = encoding;
        Ok(())
    }
}
