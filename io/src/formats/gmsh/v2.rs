//! The sections of version 2.2, where each element carries its own tags.

use meshloom_core::{Map, Result, Shape, ensure};

use super::{
    read::{Parser, dimension},
    types,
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
        let (mut code, mut kind) = (types::code(Shape::Point), (Shape::Point, 1));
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
    fn element_v2(&mut self, tag: u64, kind: (Shape, usize), tag_count: usize) -> Result<()> {
        let mut tags = [0; 4];
        for i in 0..tag_count {
            let value = self.input.int()?;
            if let Some(place) = tags.get_mut(i) {
                *place = value;
            }
        }
        let ([physical, entity, _, partition], dimension) = (tags, kind.0.dimension());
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
            self.add_link(ends, if affine { 16 } else { 0 })?;
        }
        self.input.encoding = encoding;
        Ok(())
    }

    /// Turns the physical tags of elements into groups of model entities. An element in several
    /// groups is listed once for each, and only the first is kept.
    pub(super) fn settle_physical_tags(&mut self) {
        for (dimension, mut tags) in std::mem::take(&mut self.physical_tags).into_iter().enumerate()
        {
            let elements = &mut self.out.elements[dimension];
            if self.out.part_count > 0 {
                elements.parts.resize(elements.len(), 0);
            }
            if tags.is_empty() {
                continue;
            }
            tags.resize(elements.len(), 0);
            let several = tags.iter().any(|&tag| tag != tags[0]);
            let firsts =
                if several { elements.first_listings() } else { (0..tags.len()).collect() };
            let mut memberships: Vec<_> = firsts.iter().copied().zip(tags).collect();
            memberships.sort_unstable();
            memberships.dedup();
            self.classify_by_groups(dimension, &memberships);
            self.out.merge_elements(dimension, &firsts);
        }
    }

    /// Converters often give elements of different groups one model entity, or none. Each mix of
    /// entity and groups after the first then gets an entity of its own.
    fn classify_by_groups(&mut self, dimension: usize, memberships: &[(usize, i32)]) {
        let mut classes = std::mem::take(&mut self.out.elements[dimension].classes);
        let mut claimed: Map<i32, bool> = classes.iter().map(|class| (class.1, false)).collect();
        let (mut entities, mut fresh, mut key) = (Map::<Vec<i32>, i32>::default(), 0, Vec::new());
        for listings in memberships.chunk_by(|a, b| a.0 == b.0) {
            let class = &mut classes[listings[0].0];
            key.clear();
            key.push(class.1);
            key.extend(listings.iter().map(|listing| listing.1).filter(|&group| group != 0));
            if key == [0] {
                continue;
            }
            let tag = *entities.entry_ref(&key[..]).or_insert_with(|| {
                let mut tag = class.1;
                if tag == 0 || claimed.insert(tag, true) == Some(true) {
                    fresh = (fresh + 1..).find(|tag| !claimed.contains_key(tag)).unwrap_or(fresh);
                    tag = fresh;
                }
                key[1..]
                    .iter()
                    .for_each(|&group| self.group((dimension as u8, group)).members.push(tag));
                tag
            });
            *class = (dimension as u8, tag);
        }
        self.out.elements[dimension].classes = classes;
    }
}
