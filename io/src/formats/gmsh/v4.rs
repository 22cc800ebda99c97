//! The sections of versions 4.0 and 4.1, which list nodes and elements by model entity.

use meshloom_core::{Result, ensure};

use super::{
    read::{Parser, Piece, dimension},
    types::{self, Type},
};
use crate::contents::{Class, ModelEntity, UNCLASSIFIED};

impl Parser<'_> {
    fn list(&mut self) -> Result<Vec<i32>> {
        (0..self.input.count(1)?).map(|_| self.input.int()).collect()
    }

    /// Calls `read` with each entity of a section, once its tag is read.
    fn each_entity(&mut self, read: impl Fn(&mut Self, Class) -> Result<()>) -> Result<()> {
        let counts = (0..4).map(|_| self.input.count(5)).collect::<Result<Vec<_>>>()?;
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let tag = self.input.int()?;
                read(self, (dimension, tag))?;
            }
        }
        Ok(())
    }

    /// Reads an entity's bounds, physical tags and boundary. A sign on a tag is an orientation.
    fn entity_lists(&mut self, dimension: u8) -> Result<[Vec<i32>; 2]> {
        self.input.skip_reals(if dimension == 0 && !self.is_4_0 { 3 } else { 6 })?;
        let lists = [self.list()?, if dimension == 0 { Vec::new() } else { self.list()? }];
        Ok(lists.map(|tags| tags.into_iter().map(i32::saturating_abs).collect()))
    }

    fn join_groups(&mut self, (dimension, tag): Class, groups: &[i32]) {
        groups.iter().for_each(|&group| self.group((dimension, group)).members.push(tag));
    }

    pub(super) fn entities(&mut self) -> Result<()> {
        self.input.enter_data();
        self.each_entity(|parser, class| {
            let [groups, boundary] = parser.entity_lists(class.0)?;
            parser.join_groups(class, &groups);
            parser.out.model.push(ModelEntity { class, boundary });
            Ok(())
        })
    }

    pub(super) fn partitioned_entities(&mut self) -> Result<()> {
        self.input.enter_data();
        let part_count = self.tag()?;
        ensure!(part_count <= i32::MAX as u64, Format, "{part_count} parts are too many");
        self.out.part_count = self.out.part_count.max(part_count as usize);
        let ghosts = self.tag().and_then(|count| self.input.fitting(count, 2))?;
        let ghosts = (0..ghosts).map(|_| Ok([self.input.int()?, self.input.int()?]));
        let ghosts = ghosts.collect::<Result<Vec<_>>>()?;
        self.each_entity(|parser, class| {
            let parent = (parser.input.int()?, parser.input.int()?);
            let parent = if parent.1 > 0 { (dimension(parent.0)?, parent.1) } else { class };
            let parts = parser.tag().and_then(|count| parser.input.fitting(count, 1))?;
            let parts = (0..parts).map(|_| parser.input.int()).collect::<Result<Vec<_>>>()?;
            let part = parts.first().copied().unwrap_or(1);
            ensure!(part > 0 && part as u64 <= part_count, Format, "there is no partition {part}");
            let ([groups, _], has_elements) = (parser.entity_lists(class.0)?, parent.0 == class.0);
            if has_elements {
                parser.join_groups(parent, &groups);
            }
            parser.pieces.insert(class, Piece { parent, part: part as u32 - 1, has_elements });
            Ok(())
        })?;
        // Ghost entities have the dimension of the cells.
        let top = self.pieces.keys().map(|class| class.0).max().unwrap_or(0);
        let ghost = Piece { parent: UNCLASSIFIED, part: 0, has_elements: false };
        self.pieces.extend(ghosts.iter().map(|&[tag, _]| ((top, tag), ghost)));
        Ok(())
    }

    /// Reads the head of `$Nodes` or `$Elements`: how many blocks and items follow.
    fn blocks(&mut self) -> Result<(usize, usize)> {
        self.input.enter_data();
        let counts = (self.input.count(4)?, self.input.count(2)?);
        if !self.is_4_0 {
            let _range_of_tags = (self.input.size()?, self.input.size()?);
        }
        Ok(counts)
    }

    /// Reads the entity of a block, and gives its dimension too.
    fn block_entity(&mut self) -> Result<(usize, Piece)> {
        let (first, second) = (self.input.int()?, self.input.int()?);
        let class =
            if self.is_4_0 { (dimension(second)?, first) } else { (dimension(first)?, second) };
        Ok((class.0.into(), self.piece(class)))
    }

    pub(super) fn nodes_v4(&mut self) -> Result<()> {
        let ((blocks, total), mut found, mut tags) = (self.blocks()?, 0, Vec::new());
        for _ in 0..blocks {
            let (dimension, piece) = self.block_entity()?;
            let parameters = if self.input.int()? == 0 { 0 } else { dimension };
            let count = self.input.count(4)?;
            // Version 4.0 has each tag before its point.
            tags.clear();
            for _ in 0..if self.is_4_0 { 0 } else { count } {
                tags.push(self.input.size()?);
            }
            self.out.points.reserve(count);
            for node in 0..count {
                let tag = tags.get(node).map_or_else(|| self.tag(), |&tag| Ok(tag))?;
                let point = self.input.point()?;
                self.input.skip_reals(parameters)?;
                self.add_node(tag, point, piece.parent)?;
            }
            found += count;
        }
        ensure!(found == total, Format, "$Nodes announces {total} nodes but holds {found}");
        Ok(())
    }

    pub(super) fn elements_v4(&mut self) -> Result<()> {
        let ((blocks, total), mut found) = (self.blocks()?, 0);
        for _ in 0..blocks {
            let (dimension, piece) = self.block_entity()?;
            let kind @ Type { shape, nodes, .. } = types::describe(self.input.int()?)?;
            let count = self.input.count(1 + nodes)?;
            found += count;
            if !piece.has_elements {
                (0..count * (1 + nodes)).try_for_each(|_| self.tag().map(drop))?;
                continue;
            }
            ensure!(
                shape.dimension() <= dimension,
                Format,
                "a {shape} cannot lie on an entity of dimension {dimension}"
            );
            self.notice_order(kind);
            self.out.elements[shape.dimension()].corners.reserve(count * shape.corner_count());
            self.element_tags[shape.dimension()].reserve(count);
            for _ in 0..count {
                let tag = self.tag()?;
                self.add_element(tag, kind, piece.parent)?;
            }
            if self.out.part_count > 0 {
                let elements = &mut self.out.elements[shape.dimension()];
                elements.parts.resize(elements.len(), piece.part);
            }
        }
        ensure!(found == total, Format, "$Elements announces {total} elements but holds {found}");
        Ok(())
    }

    pub(super) fn periodic_v4(&mut self) -> Result<()> {
        self.input.enter_data();
        for _ in 0..self.tag().and_then(|count| self.input.fitting(count, 4))? {
            let ends = self.link_ends()?;
            let values = self.input.size()?;
            match (self.is_4_0, values) {
                (false, _) => self.add_link(ends, values, None)?,
                // Version 4.0 has -1 before a transform, and else the count of pairs.
                (true, u64::MAX) => self.add_link(ends, 16, None)?,
                (true, pairs) => self.add_link(ends, 0, Some(pairs))?,
            }
        }
        Ok(())
    }
}
