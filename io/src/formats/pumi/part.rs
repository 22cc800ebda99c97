//! One `.smb` file.

use std::io::Read;

use meshloom_core::{Result, Shape, Shape::*, ensure, error};

use crate::{
    contents::{
        Class, UNCLASSIFIED,
        column::{Column, Number, Role},
        elements::repeats,
    },
    limits::Allowance,
    read::scan::{Encoding, Scanner},
    text,
};

/// PUMI's types, in the order of its files.
pub(super) const TYPES: [Shape; 8] =
    [Point, Line, Triangle, Quadrilateral, Hexahedron, Prism, Pyramid, Tetrahedron];

/// The corners of each side of each type, in the order of the file. Corners are numbered as ours.
#[rustfmt::skip]
const SIDES: [&[&[u8]]; 8] = [
    &[],
    &[&[0], &[1]],
    &[&[0, 1], &[1, 2], &[2, 0]],
    &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
    &[&[0, 3, 2, 1], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7], &[4, 5, 6, 7]],
    &[&[0, 1, 2], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5], &[3, 4, 5]],
    &[&[0, 1, 2, 3], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
    &[&[0, 1, 2], &[0, 1, 3], &[1, 2, 3], &[0, 2, 3]],
];

/// For each peer, the entities that pair with those of its list for this part.
pub(super) type Links = Vec<(usize, Vec<usize>)>;

/// The entities of one type.
#[derive(Default)]
pub(super) struct Entities {
    pub corners: Vec<usize>,
    pub classes: Vec<Class>,
    /// Whether each is a side of something.
    pub bounds: Vec<bool>,
    /// Tags, whose holders are entities of this type.
    pub tags: Vec<Column>,
    pub matches: Links,
}

#[derive(Default)]
pub(super) struct Part {
    pub version: u64,
    pub part_count: usize,
    pub points: Vec<[f64; 3]>,
    pub copies: Links,
    pub types: [Entities; 8],
}

impl Part {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let expanded = bytes.starts_with(b"BZh").then(|| expand(bytes)).transpose()?;
        let encoding = Encoding::Binary { big_endian: true, wide: false };
        let (mut input, mut part) =
            (Scanner::new(expanded.as_deref().unwrap_or(bytes), encoding), Self::default());
        part.read(&mut input).map_err(|error| input.place(error))?;
        Ok(part)
    }

    /// The header's dimension can exceed that of any entity, so this is taken from the counts.
    pub fn dimension(&self) -> usize {
        (0..8).filter(|&t| self.count(t) > 0).map(|t| TYPES[t].dimension()).max().unwrap_or(0)
    }

    pub fn count(&self, kind: usize) -> usize {
        self.types[kind].bounds.len()
    }

    pub fn corners(&self, kind: usize, index: usize) -> &[usize] {
        let count = TYPES[kind].corner_count();
        &self.types[kind].corners[index * count..][..count]
    }

    fn read(&mut self, input: &mut Scanner<'_>) -> Result<()> {
        self.header(input)?;
        self.types[0].corners = (0..self.count(0)).collect();
        (1..8).try_for_each(|kind| self.sides(input, kind))?;
        self.points = (0..self.count(0)).map(|_| input.point()).collect::<Result<_>>()?;
        input.skip_reals(if self.version >= 2 { 2 * self.count(0) } else { 0 })?;
        self.copies = links(input, self.count(0))?;
        (0..8).try_for_each(|kind| self.classes(input, kind))?;
        self.tags(input)?;
        let matched: &[usize] = match self.version {
            0..3 => &[],
            3 => &[0, 1, 2, 3, 5, 6, 7],
            _ => &[0, 1, 2, 3, 4, 5, 6, 7],
        };
        for &kind in matched {
            self.types[kind].matches = links(input, self.count(kind))?;
        }
        Ok(())
    }

    fn header(&mut self, input: &mut Scanner<'_>) -> Result<()> {
        let (_magic, version, dimension) = (input.size()?, input.size()?, input.size()?);
        ensure!(dimension <= 3, Format, "this is not a PUMI mesh: its dimension is {dimension}");
        ensure!(
            version <= 6,
            Unsupported,
            "version {version} of .smb is not supported, only 0 to 6"
        );
        (self.version, self.part_count) = (version, input.size()? as usize);
        for entities in &mut self.types {
            entities.bounds = vec![false; input.count(8)?];
        }
        Ok(())
    }

    /// Reads the sides of each entity of a type, and finds its corners: each is the one vertex
    /// common to the sides that hold it.
    fn sides(&mut self, input: &mut Scanner<'_>, kind: usize) -> Result<()> {
        let (shape, table) = (TYPES[kind], SIDES[kind]);
        let mut all = Vec::new();
        for entity in 0..self.count(kind) {
            let mut sides = [0; 6];
            for (side, corners) in sides.iter_mut().zip(table) {
                *side = index(input, self.count(corners.len() - 1))?;
                self.types[corners.len() - 1].bounds[*side] = true;
            }
            let vertices = |i: usize| self.corners(table[i].len() - 1, sides[i]);
            let corner = |corner: u8| {
                let mut holders = (0..table.len()).filter(|&i| table[i].contains(&corner));
                let candidates = vertices(holders.next()?);
                candidates.iter().find(|v| holders.clone().all(|i| vertices(i).contains(v)))
            };
            let start = all.len();
            all.extend((0..shape.corner_count() as u8).map_while(corner));
            let closed = all.len() - start == shape.corner_count() && !repeats(&all[start..]);
            ensure!(closed, Format, "the sides of {shape} {entity} do not fit together");
        }
        self.types[kind].corners = all;
        Ok(())
    }

    fn classes(&mut self, input: &mut Scanner<'_>, kind: usize) -> Result<()> {
        for entity in 0..self.count(kind) {
            let (tag, dimension, shape) = (input.int()?, input.size()?, TYPES[kind]);
            ensure!(
                dimension <= 3,
                Format,
                "{shape} {entity} is classified on a model entity of dimension {dimension}"
            );
            // Converters without a model put everything on one point.
            let fits = dimension as usize >= shape.dimension();
            self.types[kind].classes.push(if fits { (dimension as u8, tag) } else { UNCLASSIFIED });
        }
        Ok(())
    }

    fn tags(&mut self, input: &mut Scanner<'_>) -> Result<()> {
        let tags = (0..input.count(4)?).map(|_| tag(input)).collect::<Result<Vec<_>>>()?;
        for (kind, shape) in TYPES.into_iter().enumerate() {
            let counts = tags.iter().map(|_| input.count(2)).collect::<Result<Vec<_>>>()?;
            for (tag, count) in tags.iter().zip(counts).filter(|entry| entry.1 > 0) {
                let holders =
                    (0..count).map(|_| index(input, self.count(kind))).collect::<Result<_>>()?;
                let mut bytes = input.take(count.saturating_mul(tag.row_size()))?.to_vec();
                bytes.chunks_exact_mut(tag.number.size()).for_each(<[u8]>::reverse);
                if tag.width > 0 {
                    let (dimension, holders) = (shape.dimension(), Some(holders));
                    self.types[kind].tags.push(Column { dimension, holders, bytes, ..tag.clone() });
                }
            }
        }
        Ok(())
    }
}

fn expand(bytes: &[u8]) -> Result<Vec<u8>> {
    let (mut allowance, mut expanded) = (Allowance::of(bytes.len()), Vec::new());
    bzip2::read::MultiBzDecoder::new(bytes)
        .take(allowance.left() as u64 + 1)
        .read_to_end(&mut expanded)
        .map_err(|cause| error!(Format, "its bzip2 stream is damaged or cut short: {cause}"))?;
    allowance.spend(expanded.len())?;
    Ok(expanded)
}

fn index(input: &mut Scanner<'_>, count: usize) -> Result<usize> {
    let index = input.size()? as usize;
    ensure!(index < count, Format, "entity {index} does not exist: its type has {count}");
    Ok(index)
}

fn links(input: &mut Scanner<'_>, entities: usize) -> Result<Links> {
    let peers = (0..input.count(4)?).map(|_| input.size()).collect::<Result<Vec<_>>>()?;
    let lengths = peers.iter().map(|_| input.count(2)).collect::<Result<Vec<_>>>()?;
    let mut links = Links::new();
    // Old files list peers that do not exist, with nothing for them.
    for (peer, length) in peers.into_iter().zip(lengths).filter(|entry| entry.1 > 0) {
        links.push((
            peer as usize,
            (0..length).map(|_| index(input, entities)).collect::<Result<_>>()?,
        ));
    }
    links.sort_by_key(|link| link.0);
    Ok(links)
}

/// The description of a tag, as a column without rows.
fn tag(input: &mut Scanner<'_>) -> Result<Column> {
    let number = match input.size()? {
        0 => Number::I32,
        1 => Number::F64,
        kind => return Err(error!(Format, "there is no kind of tag {kind}")),
    };
    let width = input.size()? as usize;
    let length = memchr::memchr(0, input.rest()).unwrap_or(input.rest().len());
    let name = text::decode(&input.take(length + 1)?[..length]);
    Ok(Column::new(&name, Role::Tag, 0, number, width))
}
