//! What a file says, as plain arrays. Every reader produces this and every writer consumes it, so
//! none of them depends on the type of a mesh.

use std::ops::Range;

use meshloom_core::{Map, Result, Shape, ensure};

use crate::column::{Column, Role};

/// A model entity: its dimension and its tag.
pub(crate) type Class = (u8, i32);

/// The class of what the file does not classify.
pub(crate) const UNCLASSIFIED: Class = (u8::MAX, 0);

/// Three rows of an affine map: a 3 × 3 matrix, and the shift in the last column.
pub(crate) type Affine = [[f64; 4]; 3];

/// The elements of one dimension, in the file's order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Elements {
    pub shapes: Vec<Shape>,
    /// Indices of points, element after element.
    pub corners: Vec<usize>,
    pub classes: Vec<Class>,
    /// The part of each, or nothing if the file has one part.
    pub parts: Vec<u32>,
    /// The global id of each, or nothing if that is its position.
    pub ids: Vec<u64>,
}

impl Elements {
    pub fn len(&self) -> usize {
        self.shapes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.shapes.is_empty()
    }

    pub fn push(&mut self, shape: Shape, corners: impl IntoIterator<Item = usize>, class: Class) {
        self.shapes.push(shape);
        self.corners.extend(corners);
        self.classes.push(class);
    }

    /// The corners of each element.
    pub fn iter(&self) -> impl Iterator<Item = &[usize]> {
        let mut rest = &self.corners[..];
        self.shapes.iter().map(move |shape| {
            let corners;
            (corners, rest) = rest.split_at(shape.corner_count());
            corners
        })
    }

    /// Where the corners of each element start, and where the last one's end.
    pub fn starts(&self) -> Vec<usize> {
        let mut starts = Vec::with_capacity(self.len() + 1);
        starts.push(0);
        starts.extend(self.shapes.iter().scan(0, |end, shape| {
            *end += shape.corner_count();
            Some(*end)
        }));
        starts
    }

    /// The longest runs of one shape and class.
    pub fn runs(&self) -> Vec<Range<usize>> {
        runs(self.len(), |i| (self.shapes[i], self.classes[i]))
    }

    pub fn id(&self, element: usize) -> u64 {
        self.ids.get(element).copied().unwrap_or(element as u64)
    }

    /// For each element, the first one that has the same corners.
    pub fn first_listings(&self) -> Vec<usize> {
        let (mut sorted, starts) = (self.corners.clone(), self.starts());
        starts.windows(2).for_each(|ends| sorted[ends[0]..ends[1]].sort_unstable());
        let mut firsts = Map::with_capacity_and_hasher(self.len(), Default::default());
        let first = |i: usize| *firsts.entry(&sorted[starts[i]..starts[i + 1]]).or_insert(i);
        (0..self.len()).map(first).collect()
    }

    /// The elements at these positions, in this order.
    pub fn select(&self, positions: &[usize]) -> Self {
        let starts = self.starts();
        let corners = positions.iter().flat_map(|&i| &self.corners[starts[i]..starts[i + 1]]);
        Self {
            shapes: select(&self.shapes, positions),
            corners: corners.copied().collect(),
            classes: select(&self.classes, positions),
            parts: select(&self.parts, positions),
            ids: select(&self.ids, positions),
        }
    }
}

/// The values at these positions. An array that was left out stays empty.
pub(crate) fn select<V: Copy>(values: &[V], positions: &[usize]) -> Vec<V> {
    if values.is_empty() { Vec::new() } else { positions.iter().map(|&i| values[i]).collect() }
}

/// The longest runs of `0..count` on which `key` is constant.
pub(crate) fn runs<K: PartialEq>(count: usize, key: impl Fn(usize) -> K) -> Vec<Range<usize>> {
    let mut start = 0;
    let ends = (1..=count).filter(|&end| end == count || key(end) != key(end - 1));
    ends.map(|end| std::mem::replace(&mut start, end)..end).collect()
}

/// Whether an element names the same point twice.
#[inline]
pub(crate) fn repeats(corners: &[usize]) -> bool {
    (1..corners.len()).any(|i| corners[..i].contains(&corners[i]))
}

/// An entity of the geometric model.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ModelEntity {
    pub class: Class,
    /// The tags of the entities one dimension down that bound it.
    pub boundary: Vec<i32>,
}

/// A numbered and perhaps named group of model entities of one dimension.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Group {
    pub dimension: u8,
    pub tag: i32,
    pub name: String,
    pub members: Vec<i32>,
}

/// Points that are periodic images of others.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Link {
    /// The model entities of the images and of their sources.
    pub classes: [Class; 2],
    /// The map from sources to images, if the file gives it.
    pub transform: Option<Affine>,
    /// Each image and its source.
    pub pairs: Vec<[usize; 2]>,
}

/// A mesh, or a piece of one.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Contents {
    pub points: Vec<[f64; 3]>,
    pub point_classes: Vec<Class>,
    /// The global id of each point, or nothing if that is its position.
    pub point_ids: Vec<u64>,
    /// By dimension. Those of the highest are the cells. The others classify the cells' vertices,
    /// edges and faces, give them data, or bound nothing.
    pub elements: [Elements; 4],
    pub model: Vec<ModelEntity>,
    pub groups: Vec<Group>,
    pub links: Vec<Link>,
    pub columns: Vec<Column>,
    /// 0 stands for a file that says nothing of parts.
    pub part_count: usize,
    pub notices: Vec<String>,
}

impl Contents {
    /// The dimension of the cells, or 0 if there are none.
    pub fn dimension(&self) -> usize {
        self.elements.iter().rposition(|elements| !elements.is_empty()).unwrap_or(0)
    }

    pub fn point_id(&self, point: usize) -> u64 {
        self.point_ids.get(point).copied().unwrap_or(point as u64)
    }

    /// How many rows a full column of this dimension has.
    pub fn count(&self, dimension: usize) -> usize {
        if dimension == 0 { self.points.len() } else { self.elements[dimension].len() }
    }

    /// Tells the user, once, of something that was left out or changed.
    pub fn notice(&mut self, notice: impl Into<String>) {
        // A damaged file could otherwise make the search quadratic.
        const MOST: usize = 100;
        let notice = notice.into();
        if self.notices.len() < MOST && !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }

    /// The last step of every reader: checks what no single record shows, and drops unused points.
    pub fn finish(mut self, file_size: usize) -> Result<Self> {
        let cells = self.elements[self.dimension()].len();
        ensure!(self.dimension() > 0, Format, "the file has no lines, surfaces or solids");
        ensure!(
            self.part_count <= cells.max(MOST_SPARE_PARTS),
            Format,
            "{} parts are too many for {cells} cells",
            self.part_count
        );
        self.drop_unused_points();
        ensure!(
            self.columns.len() <= MOST_COLUMNS,
            Overflow,
            "the file has more than {MOST_COLUMNS} arrays of data"
        );
        let mut partial =
            self.columns.iter().filter(|column| column.role == Role::Field).filter(|column| {
                let rows = column.bytes.len() / column.row_size();
                rows < self.count(column.dimension)
            });
        if let Some(name) = partial.next().map(|column| column.name.clone()) {
            self.notice(format!("{name:?} has no values on some entities; they are 0 there"));
        }
        let full_size =
            |column: &Column| self.count(column.dimension).saturating_mul(8 * column.width);
        let size = self.columns.iter().map(full_size).fold(0, usize::saturating_add);
        Allowance::of(file_size).spend(size)?;
        Ok(self)
    }

    /// Whether each point is a corner of an element of dimension `lowest` or more.
    pub fn used_points(&self, lowest: usize) -> Vec<bool> {
        let mut used = vec![false; self.points.len()];
        self.elements[lowest..]
            .iter()
            .flat_map(|elements| &elements.corners)
            .for_each(|&i| used[i] = true);
        used
    }

    pub fn drop_unused_points(&mut self) {
        let used = self.used_points(0);
        if used.contains(&false) {
            self.keep_points(&(0..used.len()).filter(|&i| used[i]).collect::<Vec<_>>());
        }
    }

    /// Keeps these points, in this order, with their ids. They include every element's corners.
    pub fn keep_points(&mut self, kept: &[usize]) {
        let places = places(kept, self.points.len());
        self.point_ids = kept.iter().map(|&i| self.point_id(i)).collect();
        self.points = select(&self.points, kept);
        self.point_classes = select(&self.point_classes, kept);
        self.elements
            .iter_mut()
            .flat_map(|elements| &mut elements.corners)
            .for_each(|i| *i = places[*i]);
        for link in &mut self.links {
            link.pairs.retain_mut(|pair| {
                *pair = pair.map(|i| places[i]);
                !pair.contains(&ABSENT)
            });
        }
        self.keep_rows(0, kept, &places);
    }

    /// Keeps these elements of a dimension, in this order.
    pub fn keep_elements(&mut self, dimension: usize, kept: &[usize]) {
        let places = places(kept, self.elements[dimension].len());
        self.elements[dimension] = self.elements[dimension].select(kept);
        if dimension > 0 {
            self.keep_rows(dimension, kept, &places);
        }
    }

    /// Keeps the first listing of each element, and gives it the data of the others.
    pub fn merge_elements(&mut self, dimension: usize, firsts: &[usize]) {
        let kept: Vec<_> = (0..firsts.len()).filter(|&i| firsts[i] == i).collect();
        if kept.len() < firsts.len() {
            let columns =
                self.columns.iter_mut().filter(|c| dimension > 0 && c.dimension == dimension);
            columns.flat_map(|c| c.holders.iter_mut().flatten()).for_each(|i| *i = firsts[*i]);
            self.keep_elements(dimension, &kept);
        }
    }

    fn keep_rows(&mut self, dimension: usize, kept: &[usize], places: &[usize]) {
        for column in self.columns.iter_mut().filter(|column| column.dimension == dimension) {
            column.keep(kept, places);
        }
    }
}

/// The new place of something that was dropped.
pub(crate) const ABSENT: usize = usize::MAX;

/// Where each of `count` items is among those kept.
fn places(kept: &[usize], count: usize) -> Vec<usize> {
    let mut places = vec![ABSENT; count];
    kept.iter().enumerate().for_each(|(place, &i)| places[i] = place);
    places
}

/// A part costs memory even when it is empty, so a file cannot ask for many more than it has cells.
const MOST_SPARE_PARTS: usize = 1 << 16;

/// Each name is compared with all before it.
pub(crate) const MOST_COLUMNS: usize = 10_000;

/// How many more bytes a file may expand to: 256 times its size, and 64 MiB.
pub(crate) struct Allowance(usize);

impl Allowance {
    pub fn of(file_size: usize) -> Self {
        Self(file_size.saturating_mul(256).saturating_add(64 << 20))
    }

    pub fn left(&self) -> usize {
        self.0
    }

    pub fn spend(&mut self, bytes: usize) -> Result<()> {
        ensure!(
            bytes <= self.0,
            Overflow,
            "the data would expand past the limit of 64 MiB plus 256 times the size of the file; \
             if it is sound, save it uncompressed and with values on every entity"
        );
        self.0 -= bytes;
        Ok(())
    }
}
