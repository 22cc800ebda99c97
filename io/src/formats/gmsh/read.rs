//! The sections of a file, and what both versions share.

use std::collections::{BTreeMap, BTreeSet};

use meshloom_core::{Map, Result, Shape, ensure, error};

use super::{data::Views, types::Numbering, v4::Piece};
use crate::{
    contents::{ABSENT, Class, Contents, Group, HIGHER_ORDER, Link, elements::repeats},
    read::{
        periodic,
        scan::{Encoding, Scanner},
    },
    text::{self, excerpt},
};

const CONVERT: &str = "convert it with `gmsh FILE -save -format msh41 -o NEW.msh`";

/// Reads a file of version 2.2 or 4.1, in text or binary.
pub(crate) fn parse(bytes: &[u8]) -> Result<Contents> {
    let bytes = text::narrow(bytes);
    let mut parser = Parser::new(&bytes);
    parser.sections().map_err(|error| parser.input.place(error))?;
    parser.settle_physical_tags();
    parser.collect_groups();
    parser.drop_construction_points();
    let mut contents = parser.out;
    periodic::drop_unfitting_transforms(&mut contents);
    contents.separate_columns();
    contents.finish(bytes.len())
}

pub(super) struct Parser<'a> {
    pub input: Scanner<'a>,
    pub out: Contents,
    /// 2 or 4, once the header is read.
    pub version: u8,
    pub nodes: Numbering,
    /// The tag of each element, by dimension.
    pub element_tags: [Vec<u64>; 4],
    /// Version 2 gives each element its physical tag.
    pub physical_tags: [Vec<i32>; 4],
    pub groups: BTreeMap<Class, Group>,
    pub pieces: Map<Class, Piece>,
    pub views: Views,
}

impl<'a> Parser<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        Self {
            input: Scanner::new(bytes, Encoding::Text),
            out: Contents::default(),
            version: 0,
            nodes: Numbering::default(),
            element_tags: Default::default(),
            physical_tags: Default::default(),
            groups: BTreeMap::new(),
            pieces: Map::default(),
            views: Views::default(),
        }
    }

    fn sections(&mut self) -> Result<()> {
        while self.input.peek().is_some() {
            let word = self.input.word();
            match word.strip_prefix(b"$") {
                Some(name) => self.section(name)?,
                // Gmsh, too, passes over lines between sections.
                None => _ = self.input.line(),
            }
        }
        ensure!(self.version > 0, Format, "this is not a Gmsh mesh: it has no $MeshFormat");
        Ok(())
    }

    fn section(&mut self, name: &[u8]) -> Result<()> {
        let end = [b"$End", name].concat();
        match (self.version, name) {
            (_, b"MeshFormat") => self.format()?,
            (0, b"NOD" | b"NOE") => {
                return Err(error!(Unsupported, "MSH version 1 is not supported; {CONVERT}"));
            }
            (0, b"Nodes" | b"Elements") => {
                return Err(error!(Format, "$MeshFormat must come first"));
            }
            (_, b"PhysicalNames") => self.names()?,
            (2, b"Nodes") => self.nodes_v2(false)?,
            (2, b"ParametricNodes") => self.nodes_v2(true)?,
            (2, b"Elements") => self.elements_v2()?,
            (2, b"Periodic") => self.periodic_v2()?,
            (4, b"Entities") => self.entities()?,
            (4, b"PartitionedEntities") => self.partitioned_entities()?,
            (4, b"Nodes") => self.nodes_v4()?,
            (4, b"Elements") => self.elements_v4()?,
            (4, b"Periodic") => self.periodic_v4()?,
            (_, b"NodeData" | b"ElementData" | b"ElementNodeData") => self.data(name)?,
            _ => {
                let length = memchr::memmem::find(self.input.rest(), &end).ok_or_else(|| {
                    error!(Format, "the file is cut short: {} is missing", excerpt(&end))
                })?;
                self.input.take(length)?;
            }
        }
        let word = self.input.word();
        if word == end { Ok(()) } else { Err(self.input.expected(&excerpt(&end), word)) }
    }

    fn format(&mut self) -> Result<()> {
        let version = self.input.text_real()?;
        let (binary, size) = (self.input.text_size()?, self.input.text_size()?);
        let supported = (2.0..3.0).contains(&version) || version == 4.1;
        ensure!(supported, Unsupported, "MSH version {version:.1} is not supported; {CONVERT}");
        ensure!(binary <= 1, Format, "the file type is {binary}, not 0 (text) or 1 (binary)");
        self.version = version as u8;
        self.input.encoding = Encoding::Text;
        if binary == 1 {
            let known = size == 8 || (size == 4 && self.version == 4);
            ensure!(known, Unsupported, "a data size of {size} is not supported; {CONVERT}");
            let wide = size == 8 && self.version == 4;
            self.input.encoding = Encoding::Binary { big_endian: false, wide };
            self.input.enter_data();
            let one = self.input.int()?;
            ensure!(one == 1 || one == 1 << 24, Format, "the mark of the byte order is damaged");
            self.input.encoding = Encoding::Binary { big_endian: one != 1, wide };
        }
        Ok(())
    }

    fn names(&mut self) -> Result<()> {
        for _ in 0..self.text_count(2)? {
            let first = self.input.text_int()?;
            // Version 2.0 names a tag in every dimension at once.
            let (dimensions, tag) = match self.input.peek() {
                Some(b'"') => (0..=3, first),
                _ => (dimension(first)?..=dimension(first)?, self.input.text_int()?),
            };
            let name = self.string();
            dimensions.for_each(|dimension| self.group((dimension, tag)).name.clone_from(&name));
        }
        Ok(())
    }

    /// The rest of the line, without its quotes.
    pub fn string(&mut self) -> String {
        let line = self.input.line();
        let inner = line.strip_prefix(b"\"").and_then(|line| line.strip_suffix(b"\""));
        text::decode(inner.unwrap_or(line)).into_owned()
    }

    /// A count that is text even in a binary file.
    pub fn text_count(&mut self, numbers: usize) -> Result<usize> {
        let count = self.input.text_size()?;
        self.input.fitting(count, numbers)
    }

    pub fn group(&mut self, (dimension, tag): Class) -> &mut Group {
        self.groups.entry((dimension, tag)).or_insert(Group { dimension, tag, ..Group::default() })
    }

    #[inline]
    pub fn add_node(&mut self, tag: u64, point: [f64; 3], class: Class) -> Result<()> {
        if let Some(earlier) = self.nodes.push(tag) {
            ensure!(self.out.points[earlier] == point, Format, "node {tag} is defined twice");
        } else {
            self.out.points.push(point);
            self.out.point_classes.push(class);
        }
        Ok(())
    }

    /// Reads the tag of a node and gives its position.
    #[inline(always)]
    pub fn node(&mut self) -> Result<usize> {
        let tag = self.input.size()?;
        self.nodes.get(tag).ok_or_else(|| error!(Format, "node {tag} does not exist"))
    }

    /// Reads the nodes of the element `tag`, and keeps its corners.
    #[inline(always)]
    pub fn add_element(
        &mut self,
        tag: u64,
        (shape, nodes): (Shape, usize),
        class: Class,
    ) -> Result<()> {
        let mut corners = [ABSENT; 8];
        let corners = &mut corners[..shape.corner_count()];
        for corner in corners.iter_mut() {
            *corner = self.node()?;
        }
        ensure!(!repeats(corners), Format, "element {tag} has the same node as two corners");
        for _ in corners.len()..nodes {
            self.node()?;
        }
        self.out.elements[shape.dimension()].push(shape, corners.iter().copied(), class);
        self.element_tags[shape.dimension()].push(tag);
        Ok(())
    }

    pub fn notice_order(&mut self, (shape, nodes): (Shape, usize)) {
        if nodes > shape.corner_count() {
            self.out.notice(HIGHER_ORDER);
        }
    }

    /// Reads the model entities at the two ends of a periodic link.
    pub fn link_ends(&mut self) -> Result<[Class; 2]> {
        let dimension = dimension(self.input.int()?)?;
        Ok([(dimension, self.input.int()?), (dimension, self.input.int()?)])
    }

    /// Reads the rest of a periodic link: a matrix of `values` entries, and the pairs of nodes.
    pub fn add_link(&mut self, classes: [Class; 2], values: u64) -> Result<()> {
        ensure!(values == 0 || values == 16, Format, "a transform has 16 values, not {values}");
        let mut transform = None;
        if values > 0 {
            let rows = transform.insert([[0.0; 4]; 3]);
            for value in rows.as_flattened_mut() {
                *value = self.input.real()?;
                ensure!(value.is_finite(), Format, "a periodic transform holds {value}");
            }
            self.input.skip_reals(4)?;
        }
        let mut pairs = Vec::new();
        for _ in 0..self.input.count(2)? {
            // Gmsh lists the pairs of entities that it did not save, too.
            let pair = [self.input.size()?, self.input.size()?].map(|tag| self.nodes.get(tag));
            if let [Some(image), Some(source)] = pair {
                pairs.push([image, source]);
            } else {
                self.out.notice("periodic pairs of nodes that are not in the file were left out");
            }
        }
        self.out.links.push(Link { classes, transform, pairs });
        Ok(())
    }

    fn collect_groups(&mut self) {
        for mut group in std::mem::take(&mut self.groups).into_values() {
            group.members.sort_unstable();
            group.members.dedup();
            if !group.members.is_empty() {
                self.out.groups.push(group);
            }
        }
    }

    /// `Mesh.SaveAll` saves the centres of arcs and the control points of splines. A point element
    /// off the mesh is kept only if the user put it in a group.
    fn drop_construction_points(&mut self) {
        let points = &self.out.elements[0];
        if points.is_empty() {
            return;
        }
        let used = self.out.used_points(1);
        let groups = self.out.groups.iter().filter(|group| group.dimension == 0);
        let grouped: BTreeSet<_> = groups.flat_map(|group| &group.members).collect();
        let wanted = |&i: &usize| used[points.corners[i]] || grouped.contains(&points.classes[i].1);
        self.out.keep_elements(0, &(0..points.len()).filter(wanted).collect::<Vec<_>>());
    }
}

pub(super) fn dimension(value: i32) -> Result<u8> {
    ensure!((0..=3).contains(&value), Format, "there is no dimension {value}");
    Ok(value as u8)
}
