//! What a file says, as plain arrays. Every reader produces this and every writer consumes it, so
//! none of them depends on the type of a mesh.

pub(crate) mod column;
pub(crate) mod elements;

use meshloom_core::{Result, ensure};

use crate::{
    contents::{
        column::{Column, Role},
        elements::{Elements, select},
    },
    limits::{Allowance, MOST_COLUMNS, MOST_SPARE_PARTS},
};

/// A model entity: its dimension and its tag.
pub(crate) type Class = (u8, i32);

/// The class of what the file does not classify.
pub(crate) const UNCLASSIFIED: Class = (u8::MAX, 0);

/// The notice of every reader that meets such cells.
pub(crate) const HIGHER_ORDER: &str = "higher-order cells were read as their corners alone";

/// Three rows of an affine map: a 3 × 3 matrix, and the shift in the last column.
pub(crate) type Affine = [[f64; 4]; 3];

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
    /// The time of each step that the file has, or nothing if it has no steps. The columns are
    /// those of the step that was asked for.
    pub times: Vec<f64>,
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

    /// Settles the names and roles of columns, for formats that give each kind its own names.
    pub fn separate_columns(&mut self) {
        let dimension = self.dimension();
        column::separate(&mut self.columns, dimension).into_iter().for_each(|n| self.notice(n));
    }

    /// The last step of every reader: checks what no single record shows, and drops unused points.
    pub fn finish(mut self, file_size: usize) -> Result<Self> {
        let cells = self.elements[self.dimension()].len();
        ensure!(self.dimension() > 0, Format, "the file has no lines, surfaces or solids");
        ensure!(
            self.part_count <= cells + MOST_SPARE_PARTS,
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
        let full_size =
            |column: &Column| self.count(column.dimension).saturating_mul(8 * column.width);
        let size = self.columns.iter().map(full_size).fold(0, usize::saturating_add);
        Allowance::of(file_size).spend(size)?;
        self.notice_changed_values();
        Ok(self)
    }

    /// A field has an `f64` on every entity, whatever the file has.
    fn notice_changed_values(&mut self) {
        let mut notices = Vec::new();
        for column in self.columns.iter().filter(|column| column.role == Role::Field) {
            let name = &column.name;
            if !column.covers(self.count(column.dimension)) {
                notices.push(format!("{name:?} has no values on some entities; they are 0 there"));
            }
            if !column.number.fits_reals(&column.bytes) {
                notices
                    .push(format!("{name:?} has integers past 2^53, which may have been rounded"));
            }
        }
        notices.into_iter().for_each(|notice| self.notice(notice));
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
