//! What we add to a grid so that it reads back as the mesh that it was: one array of 64-bit words
//! among its `FieldData`. The manual gives their order.

use meshloom_core::{Result, Shape, basis::Basis, ensure, error};

use crate::{
    contents::{Class, Group, ModelEntity, elements::Elements},
    write::grid::Matches,
};

pub(super) const RECORD: &str = "meshloom_record";
const VERSION: i64 = 1;

#[derive(Default)]
pub(super) struct Record {
    /// Of the cells that it was written with. What names points or cells by position holds only
    /// while that is the same.
    pub digest: u64,
    pub is_straight: bool,
    /// The array that shows the groups, or nothing.
    pub material: String,
    pub model: Vec<ModelEntity>,
    pub groups: Vec<Group>,
    pub sides: [Elements; 3],
    pub matches: Matches,
    pub arrays: Vec<Meaning>,
}

/// What an array stands for, where that is more than a field.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Meaning {
    pub name: String,
    /// A bit for each dimension of elements that have values, or 1 for the points.
    pub dimensions: u8,
    pub label: bool,
    /// Whether it has a third component only so that it can be drawn.
    pub padded: bool,
    pub function: Option<(Basis, usize)>,
    /// The cells of the file, ascending, that have a value which looks like none.
    pub blanks: Vec<usize>,
}

/// Depends on the order of the cells, and not on that of the points in each.
#[derive(Default)]
pub(super) struct Digest(pub u64);

impl Digest {
    #[inline]
    pub fn add(&mut self, points: &[usize]) {
        let sum = points.iter().fold(0, |sum: u64, &point| {
            sum.wrapping_add((point as u64).wrapping_add(1).wrapping_pow(2))
        });
        self.0 = (self.0.rotate_left(23) ^ sum).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }
}

impl Record {
    pub fn words(&self) -> Vec<i64> {
        let mut out = Output(vec![VERSION, self.digest.cast_signed(), self.is_straight.into()]);
        out.text(&self.material);
        out.list(&self.model, |out, entity| out.class(entity.class).tags(&entity.boundary));
        out.list(&self.groups, |out, group| {
            out.class((group.dimension, group.tag)).text(&group.name);
            out.tags(&group.members);
        });
        for sides in &self.sides[1..] {
            let starts = sides.starts();
            out.list(&sides.runs(), |out, run| {
                out.class(sides.classes[run.start])
                    .0
                    .push(sides.shapes[run.start].corner_count() as i64);
                out.positions(&sides.corners[starts[run.start]..starts[run.end]]);
            });
        }
        out.list(&self.matches, |out, (transform, pairs)| {
            out.0.extend(transform.as_flattened().iter().map(|x| x.to_bits().cast_signed()));
            out.list(pairs, |out, pair| out.0.extend(pair.map(u64::cast_signed)));
        });
        out.list(&self.arrays, |out, array| {
            out.text(&array.name);
            out.0
                .extend([array.dimensions, array.label.into(), array.padded.into()].map(i64::from));
            out.text(&array.function.map_or_else(String::new, |own| own.0.to_string()));
            out.0.push(array.function.map_or(0, |own| own.1 as i64));
            out.positions(&array.blanks);
        });
        out.0
    }

    /// Nothing if a later version wrote it.
    pub fn parse(words: &[i64]) -> Result<Option<Self>> {
        let mut input = Input(words);
        if input.word::<i64>()? != VERSION {
            return Ok(None);
        }
        let (digest, is_straight) = (input.word::<i64>()?.cast_unsigned(), input.flag()?);
        let mut record = Self { digest, is_straight, material: input.text()?, ..Self::default() };
        record.model = input.list(|input| {
            Ok(ModelEntity { class: input.class()?, boundary: input.list(Input::word)? })
        })?;
        record.groups = input.list(|input| {
            let (dimension, tag) = input.class()?;
            Ok(Group { dimension, tag, name: input.text()?, members: input.list(Input::word)? })
        })?;
        for (dimension, sides) in record.sides.iter_mut().enumerate().skip(1) {
            input.list(|input| {
                let (class, count, corners) =
                    (input.class()?, input.word()?, input.list(Input::word)?);
                let shape = Shape::of(dimension, count).ok_or_else(damaged)?;
                corners
                    .chunks_exact(count)
                    .for_each(|own| sides.push(shape, own.iter().copied(), class));
                Ok(())
            })?;
        }
        record.matches = input.list(|input| {
            let mut transform = [[0.0; 4]; 3];
            for value in transform.as_flattened_mut() {
                *value = f64::from_bits(input.word::<i64>()?.cast_unsigned());
                ensure!(value.is_finite(), Format, "a periodic transform holds {value}");
            }
            let id = |input: &mut Input| input.word().map(i64::cast_unsigned);
            Ok((transform, input.list(|input| Ok([id(input)?, id(input)?]))?))
        })?;
        record.arrays = input.list(|input| {
            let (name, dimensions, label, padded) =
                (input.text()?, input.word()?, input.flag()?, input.flag()?);
            let (basis, components) = (input.text()?, input.word()?);
            let function = (!basis.is_empty())
                .then(|| basis.parse())
                .transpose()?
                .map(|basis| (basis, components));
            Ok(Meaning {
                name,
                dimensions,
                label,
                padded,
                function,
                blanks: input.list(Input::word)?,
            })
        })?;
        Ok(Some(record))
    }
}

struct Output(Vec<i64>);

impl Output {
    fn list<V>(&mut self, items: &[V], put: impl Fn(&mut Self, &V)) {
        self.0.push(items.len() as i64);
        items.iter().for_each(|item| put(self, item));
    }

    fn text(&mut self, text: &str) {
        self.list(text.as_bytes(), |out, &byte| out.0.push(byte.into()));
    }

    fn tags(&mut self, tags: &[i32]) {
        self.list(tags, |out, &tag| out.0.push(tag.into()));
    }

    fn positions(&mut self, positions: &[usize]) {
        self.list(positions, |out, &position| out.0.push(position as i64));
    }

    fn class(&mut self, (dimension, tag): Class) -> &mut Self {
        self.0.extend([i64::from(dimension), tag.into()]);
        self
    }
}

struct Input<'a>(&'a [i64]);

impl Input<'_> {
    fn word<V: TryFrom<i64>>(&mut self) -> Result<V> {
        self.0.split_off_first().and_then(|&word| word.try_into().ok()).ok_or_else(damaged)
    }

    fn flag(&mut self) -> Result<bool> {
        Ok(self.word::<u8>()? != 0)
    }

    /// Every item takes a word, so a wrong count ends with the words.
    fn list<V>(&mut self, mut item: impl FnMut(&mut Self) -> Result<V>) -> Result<Vec<V>> {
        (0..self.word::<u64>()?).map(|_| item(self)).collect()
    }

    fn text(&mut self) -> Result<String> {
        String::from_utf8(self.list(Self::word)?).map_err(|_| damaged())
    }

    fn class(&mut self) -> Result<Class> {
        Some((self.word()?, self.word()?)).filter(|class| class.0 <= 3).ok_or_else(damaged)
    }
}

fn damaged() -> meshloom_core::Error {
    error!(Format, "the array {RECORD:?} is damaged")
}
