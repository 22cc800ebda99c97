//! Where the nodes, elements and data of a binary file of version 4.1 lie, found without reading them.

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    ops::Range,
    path::Path,
};

use memchr::memmem;
use meshloom_core::{Result, Shape, ensure, error};

use super::{
    read::dimension,
    types,
    view_list::{Header, Views},
};
use crate::{
    contents::Class,
    disk,
    read::{
        scan::{Encoding, Scanner},
        shares::share::HIGHER_ORDER,
    },
};

/// That of all machines that Gmsh runs on today.
pub(super) const ENCODING: Encoding = Encoding::Binary { big_endian: false, wide: true };

const START: &[u8] = b"$MeshFormat\n4.1 1 8\n\x01\0\0\0\n";

/// How many bytes are read at a time.
const CHUNK: usize = 1 << 16;

pub(super) struct Source<'a> {
    file: File,
    path: &'a Path,
    pub size: u64,
}

impl<'a> Source<'a> {
    /// Nothing for any other kind of file.
    pub fn open(path: &'a Path) -> Option<Self> {
        let size = path.metadata().ok().filter(|about| about.is_file())?.len();
        let source = Self { file: File::open(path).ok()?, path, size };
        (source.read(0, START.len()).ok()? == START).then_some(source)
    }

    /// Fewer than `length` bytes if the file ends.
    fn read(&self, start: u64, length: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.size.saturating_sub(start).min(length as u64) as usize];
        let read = (&self.file).seek(SeekFrom::Start(start));
        let read = read.and_then(|_| (&self.file).read_exact(&mut bytes));
        read.map(|()| bytes).map_err(|cause| disk::refused("read", self.path, cause))
    }

    /// Visits each row in a `range` of `rows`.
    pub fn each(
        &self,
        rows: Rows,
        range: Range<usize>,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let step = CHUNK.div_ceil(rows.size);
        for first in range.clone().step_by(step) {
            let start = rows.start + first as u64 * rows.size as u64;
            let bytes = self.read(start, step.min(range.end - first) * rows.size)?;
            bytes.chunks_exact(rows.size).try_for_each(&mut visit)?;
        }
        Ok(())
    }
}

/// Rows of `size` bytes, all within the file.
#[derive(Clone, Copy)]
pub(super) struct Rows {
    start: u64,
    pub count: usize,
    size: usize,
}

pub(super) struct NodeBlock {
    pub entity: Class,
    pub tags: Rows,
    pub points: Rows,
}

/// A row is a tag and those of the nodes.
pub(super) struct ElementBlock {
    pub entity: Class,
    pub shape: Shape,
    pub rows: Rows,
}

/// A row is a tag of 4 bytes and the values.
pub(super) struct Data {
    pub header: Header,
    pub on_nodes: bool,
    pub rows: Rows,
}

#[derive(Default)]
pub(super) struct Outline {
    /// The other sections that a mesh needs, as a file of their own.
    pub rest: Vec<u8>,
    pub nodes: Vec<NodeBlock>,
    pub elements: Vec<ElementBlock>,
    pub data: Vec<Data>,
    /// With the times of the data, and no rows.
    pub views: Views,
}

impl Outline {
    /// Nothing for a file without partitions, unless that `is_wanted` too.
    pub fn of(source: &Source, mut is_wanted: bool) -> Result<Option<Self>> {
        let (mut out, mut walk, mut stage) = (Self::default(), Walk { source, at: 0 }, 0);
        while let Some(name) = walk.word()? {
            let name = name.strip_prefix('$').ok_or_else(unusual)?;
            let (start, end) = (walk.at, format!("$End{name}"));
            // Each of these stages needs all of those before it.
            match (name, stage) {
                ("Nodes", 0) if !is_wanted => return Ok(None),
                ("Nodes", 0) => (out.nodes, stage) = (walk.nodes()?, 1),
                ("Elements", 1) => (out.elements, stage) = (walk.elements()?, 2),
                ("NodeData" | "ElementData", 2) => {
                    out.data.push(walk.data(&mut out.views, name == "NodeData")?);
                }
                ("MeshFormat" | "Entities" | "PartitionedEntities", 0)
                | ("PhysicalNames" | "Periodic" | "InterpolationScheme", _) => {
                    walk.find(&end)?;
                    let body = source.read(start, (walk.at - start) as usize)?;
                    out.rest.extend([b"$", name.as_bytes(), &body, end.as_bytes(), b"\n"].concat());
                    is_wanted |= name == "PartitionedEntities";
                }
                ("ElementNodeData", _) => {
                    return Err(error!(Unsupported, "it has discontinuous fields"));
                }
                ("MeshFormat" | "Entities" | "PartitionedEntities" | "Nodes" | "Elements", _)
                | ("NodeData" | "ElementData" | "Meshloom" | "NOD" | "NOE" | "ELM", _) => {
                    return Err(unusual());
                }
                _ => walk.find(&end)?,
            }
            walk.word()?.filter(|word| *word == end).ok_or_else(unusual)?;
        }
        Ok(Some(out))
    }
}

fn unusual() -> meshloom_core::Error {
    error!(Unsupported, "its sections are not laid out as Gmsh does")
}

struct Walk<'a> {
    source: &'a Source<'a>,
    at: u64,
}

impl Walk<'_> {
    /// Steps over what `read` takes of the next `most` bytes.
    fn scan<V>(&mut self, most: usize, read: impl FnOnce(&mut Scanner) -> Result<V>) -> Result<V> {
        let bytes = self.source.read(self.at, most)?;
        let mut input = Scanner::new(&bytes, ENCODING);
        let value = read(&mut input)?;
        self.at += (bytes.len() - input.rest().len()) as u64;
        Ok(value)
    }

    /// Nothing at the end of the file.
    fn word(&mut self) -> Result<Option<String>> {
        let word =
            self.scan(256, |input| Ok(String::from_utf8_lossy(input.word()).into_owned()))?;
        Ok(Some(word).filter(|word| !word.is_empty() || self.at < self.source.size))
    }

    /// Steps to the start of `text`.
    fn find(&mut self, text: &str) -> Result<()> {
        while self.at < self.source.size {
            let bytes = self.source.read(self.at, CHUNK + text.len())?;
            let found = memmem::find(&bytes, text.as_bytes());
            self.at += found.unwrap_or(CHUNK) as u64;
            if found.is_some() {
                return Ok(());
            }
        }
        Err(unusual())
    }

    fn rows(&mut self, count: u64, size: usize) -> Result<Rows> {
        let start = self.at;
        self.at = start.saturating_add(count.saturating_mul(size as u64));
        ensure!(self.at <= self.source.size, Format, "it is cut short");
        Ok(Rows { start, count: count as usize, size })
    }

    /// Reads the head of each block: its entity, a number that says what it holds, and a count.
    fn blocks<V>(
        &mut self,
        block: impl Fn(&mut Self, Class, i32, u64) -> Result<V>,
    ) -> Result<Vec<V>> {
        let [count, total, ..] = self.scan(256, |input| {
            input.enter_data();
            Ok([input.size()?, input.size()?, input.size()?, input.size()?])
        })?;
        let (mut blocks, mut found) = (Vec::new(), 0);
        for _ in 0..count {
            let (entity, kind, count) = self.scan(20, |input| {
                Ok(((dimension(input.int()?)?, input.int()?), input.int()?, input.size()?))
            })?;
            blocks.push(block(self, entity, kind, count)?);
            found += count;
        }
        (found == total).then_some(blocks).ok_or_else(unusual)
    }

    fn nodes(&mut self) -> Result<Vec<NodeBlock>> {
        self.blocks(|walk, entity, is_parametric, count| {
            let reals = 3 + if is_parametric == 0 { 0 } else { usize::from(entity.0) };
            Ok(NodeBlock {
                entity,
                tags: walk.rows(count, 8)?,
                points: walk.rows(count, 8 * reals)?,
            })
        })
    }

    fn elements(&mut self) -> Result<Vec<ElementBlock>> {
        self.blocks(|walk, entity, kind, count| {
            let types::Type { shape, nodes, .. } = types::describe(kind)?;
            ensure!(nodes == shape.corner_count(), Unsupported, "{HIGHER_ORDER}");
            ensure!(
                shape.dimension() <= entity.0.into(),
                Format,
                "a {shape} lies on a lower entity"
            );
            Ok(ElementBlock { entity, shape, rows: walk.rows(count, 8 * (1 + nodes))? })
        })
    }

    fn data(&mut self, views: &mut Views, on_nodes: bool) -> Result<Data> {
        let header = self.scan(CHUNK, |input| views.begin(input))?;
        let size = header.components.saturating_mul(8).saturating_add(4);
        Ok(Data { rows: self.rows(header.rows as u64, size)?, header, on_nodes })
    }
}
