//! The sections of a file, and what all versions share.

use std::collections::BTreeMap;

use meshloom_core::{Map, Result, ensure, error};

use super::{
    types::Type,
    view_list::{self, Views},
};
use crate::{
    contents::{Class, Contents, Group, HIGHER_ORDER, Link},
    limits::Allowance,
    read::{
        numbering::Numbering,
        scan::{Encoding, Scanner},
    },
    text::excerpt,
};

const CONVERT: &str = "convert it with `gmsh FILE -save -format msh41 -o NEW.msh`";

/// What Gmsh's partitioner cuts from a model entity.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub parent: Class,
    pub part: u32,
    /// The cuts between parts, and ghosts, are not elements of the mesh.
    pub has_elements: bool,
}

pub(super) struct Parser<'a> {
    pub input: Scanner<'a>,
    pub out: Contents,
    /// 1, 2 or 4, once the header is read.
    pub version: u8,
    /// Version 4.0 has narrower numbers than 4.1, and some in another order.
    pub is_4_0: bool,
    pub nodes: Numbering,
    /// The tag of each element, by dimension.
    pub element_tags: [Vec<u64>; 4],
    /// Version 2 gives each element its physical tag.
    pub physical_tags: [Vec<i32>; 4],
    pub groups: BTreeMap<Class, Group>,
    pub pieces: Map<Class, Piece>,
    pub views: Views,
    /// The lines of `$Meshloom`.
    pub meanings: Vec<&'a [u8]>,
    pub allowance: Allowance,
    /// The tags of the nodes in each periodic link, which a later partition may define.
    pub link_nodes: Vec<Vec<[u64; 2]>>,
    /// The nodes of the element at hand.
    listed: Vec<usize>,
}

impl<'a> Parser<'a> {
    /// For files of that `size` in all, whose views are wanted up to `last_step`.
    pub fn new(size: usize, last_step: Option<i32>) -> Self {
        let mut views = Views::default();
        views.last_step = last_step;
        Self {
            input: Scanner::new(&[], Encoding::Text),
            out: Contents::default(),
            version: 0,
            is_4_0: false,
            nodes: Numbering::default(),
            element_tags: Default::default(),
            physical_tags: Default::default(),
            groups: BTreeMap::new(),
            pieces: Map::default(),
            views,
            meanings: Vec::new(),
            allowance: Allowance::of(size),
            link_nodes: Vec::new(),
            listed: Vec::new(),
        }
    }

    /// Adds what a file has to what those before it had.
    pub fn read(&mut self, bytes: &'a [u8]) -> Result<()> {
        (self.input, self.version) = (Scanner::new(bytes, Encoding::Text), 0);
        self.sections().map_err(|error| self.input.place(error))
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
        let is_old = matches!(name, b"NOD" | b"NOE" | b"ELM");
        let end = [if is_old { b"$END" } else { b"$End" }, name].concat();
        match (self.version, name) {
            (_, b"MeshFormat") => self.format()?,
            (0 | 1, b"NOD" | b"NOE") => {
                self.version = 1;
                self.nodes_v2(false)?;
            }
            (1, b"ELM") => self.elements_v1()?,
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
            (4, b"Periodic") if self.is_4_0 && self.input.encoding == Encoding::Text => {
                self.periodic_v2()?
            }
            (4, b"Periodic") => self.periodic_v4()?,
            (_, b"NodeData" | b"ElementData" | b"ElementNodeData") => self.data(name)?,
            (_, b"InterpolationScheme") => self.interpolation_scheme()?,
            (_, b"Meshloom") => {
                while self.input.peek().is_some_and(|first| first != b'$') {
                    self.meanings.push(self.input.line());
                }
            }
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
        let supported = (2.0..3.0).contains(&version) || version == 4.0 || version == 4.1;
        ensure!(supported, Unsupported, "MSH version {version:.1} is not supported; {CONVERT}");
        ensure!(binary <= 1, Format, "the file type is {binary}, not 0 (text) or 1 (binary)");
        (self.version, self.is_4_0) = (version as u8, version == 4.0);
        self.input.encoding = Encoding::Text;
        if binary == 1 {
            let known = size == 8 || (size == 4 && self.version == 4);
            ensure!(known, Unsupported, "a data size of {size} is not supported; {CONVERT}");
            // In version 4.0 the size is that of a real, and counts are as long as pointers.
            let wide = size == 8 && self.version == 4;
            self.out.precision = f64::EPSILON;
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
            let name = view_list::string(&mut self.input);
            dimensions.for_each(|dimension| self.group((dimension, tag)).name.clone_from(&name));
        }
        Ok(())
    }

    /// A count that is text even in a binary file.
    pub fn text_count(&mut self, numbers: usize) -> Result<usize> {
        let count = self.input.text_size()?;
        self.input.fitting(count, numbers)
    }

    /// An entity that the partitioner has not cut is its own piece.
    pub fn piece(&self, class: Class) -> Piece {
        let whole = Piece { parent: class, part: 0, has_elements: true };
        self.pieces.get(&class).copied().unwrap_or(whole)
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

    /// Reads the tag of a node or an element.
    #[inline(always)]
    pub fn tag(&mut self) -> Result<u64> {
        if self.is_4_0 { self.small_size() } else { self.input.size() }
    }

    /// Reads the tag of a node and gives its position.
    #[inline(always)]
    pub fn node(&mut self) -> Result<usize> {
        let tag = self.tag()?;
        self.nodes.get(tag).ok_or_else(|| error!(Format, "node {tag} does not exist"))
    }

    /// Reads the nodes of the element `tag`.
    #[inline(always)]
    pub fn add_element(
        &mut self,
        tag: u64,
        Type { shape, nodes, order }: Type,
        class: Class,
    ) -> Result<()> {
        self.listed.clear();
        for _ in 0..nodes {
            let node = self.node()?;
            self.listed.push(node);
        }
        let added = match order {
            Some(order) => self.out.add_with_nodes(shape, order, &self.listed, class),
            None => self.out.add_element(shape, &self.listed[..shape.corner_count()], class),
        };
        added.map_err(|_| error!(Format, "element {tag} has the same node as two corners"))?;
        self.element_tags[shape.dimension()].push(tag);
        Ok(())
    }

    pub fn notice_order(&mut self, Type { shape, nodes, order }: Type) {
        if nodes > shape.corner_count() && order.is_none() {
            self.out.notice(HIGHER_ORDER);
        }
    }

    /// Reads the model entities at the two ends of a periodic link.
    pub fn link_ends(&mut self) -> Result<[Class; 2]> {
        let dimension = dimension(self.input.int()?)?;
        Ok([(dimension, self.input.int()?), (dimension, self.input.int()?)])
    }

    /// Reads the rest of a periodic link: a matrix of `values` entries, and the pairs of nodes.
    /// Their count may have been read already.
    pub fn add_link(&mut self, classes: [Class; 2], values: u64, pairs: Option<u64>) -> Result<()> {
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
        let count = pairs.map_or_else(|| self.input.size(), Ok)?;
        let pairs = (0..self.input.fitting(count, 2)?).map(|_| Ok([self.tag()?, self.tag()?]));
        let pairs = pairs.collect::<Result<_>>()?;
        self.link_nodes.push(pairs);
        self.out.links.push(Link { classes, transform, pairs: Vec::new() });
        Ok(())
    }

    /// Gmsh lists the pairs of entities that it did not save, too.
    pub fn collect_links(&mut self) {
        let mut complete = true;
        for (link, tags) in self.out.links.iter_mut().zip(&self.link_nodes) {
            let pair = |&[image, source]: &[u64; 2]| {
                Some([self.nodes.get(image)?, self.nodes.get(source)?])
            };
            link.pairs = tags.iter().filter_map(pair).collect();
            complete &= link.pairs.len() == tags.len();
        }
        if !complete {
            self.out.notice("periodic pairs of nodes that are not in the file were left out");
        }
    }
}

pub(super) fn dimension(value: i32) -> Result<u8> {
    ensure!((0..=3).contains(&value), Format, "there is no dimension {value}");
    Ok(value as u8)
}
