//! What a file says, as plain arrays. Every reader produces this and every writer consumes it, so
//! none of them depends on the type of a mesh.

mod add;
mod collapse;
pub(crate) mod column;
pub(crate) mod elements;
mod finish;
pub(crate) mod higher;
pub(crate) mod number;
pub(crate) mod order;
pub(crate) mod regroup;
pub(crate) mod resample;

use meshloom_algorithms::Rounding;
use meshloom_core::basis::Basis;

pub(crate) use column::ABSENT;
use column::{Column, Number};
pub(crate) use elements::{Class, UNCLASSIFIED};
use elements::{Elements, select};
use higher::CommonBasis;

/// The notice of every reader that meets cells for whose nodes we have no basis.
pub(crate) const HIGHER_ORDER: &str =
    "higher-order cells of a kind that is not supported were read as their corners alone";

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

/// Data of the whole mesh.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MeshData {
    pub name: String,
    /// Nothing for text, whose strings are parted by zero bytes.
    pub number: Option<Number>,
    pub width: usize,
    pub bytes: Vec<u8>,
}

/// A mesh, or a piece of one. The nodes of higher-order elements are points like their corners.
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
    pub mesh_data: Vec<MeshData>,
    /// The relative rounding of the type that coordinates are stored in, or 0 for text, whose digits
    /// tell it.
    pub precision: f64,
    /// Whether the file says that only its fields need the higher-order nodes.
    pub is_straight: bool,
    /// The array that the file has for its groups, which therefore is no column.
    pub group_array: Option<String>,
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

    pub fn is_higher_order(&self) -> bool {
        self.elements.iter().any(|elements| !elements.higher.is_empty())
    }

    /// One basis for all elements, and the highest degree among them, which its own may be below.
    pub fn common_basis(&self) -> (Basis, usize) {
        let (mut common, mut kinds) = (CommonBasis::default(), Vec::new());
        for elements in &self.elements {
            for kind in
                elements.shapes.iter().zip(0..).map(|(&shape, i)| (elements.higher.get(i).0, shape))
            {
                if !kinds.contains(&kind) {
                    common.include(kind.0, kind.1);
                    kinds.push(kind);
                }
            }
        }
        (common.on(&kinds.iter().map(|kind| kind.1).collect::<Vec<_>>()), common.degree)
    }

    /// How far apart the file may have put two points that are at one place.
    pub fn rounding(&self) -> f64 {
        let of_digits = || Rounding::of(self.points.iter().copied()).distance();
        self.rounding_of_type().max(if self.precision == 0.0 { of_digits() } else { 0.0 })
    }

    /// As much of that as comes of the type of its numbers, which is all that can move a zero.
    pub fn rounding_of_type(&self) -> f64 {
        let largest = self.points.as_flattened().iter().fold(0.0, |most, x| x.abs().max(most));
        // Solvers compute the copies of a point from different cells, which costs a few digits.
        largest * (2.0 * self.precision).max(64.0 * f64::EPSILON)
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

    /// Whether each point is a node of an element of dimension `lowest` or more.
    pub fn used_points(&self, lowest: usize) -> Vec<bool> {
        let mut used = vec![false; self.points.len()];
        self.elements[lowest..]
            .iter()
            .flat_map(|elements| elements.corners.iter().chain(&elements.higher.points))
            .for_each(|&i| used[i] = true);
        used
    }

    pub fn drop_unused_points(&mut self) {
        let used = self.used_points(0);
        if used.contains(&false) {
            self.keep_points(&(0..used.len()).filter(|&i| used[i]).collect::<Vec<_>>());
        }
    }

    /// Keeps these points, in this order, with their ids. They include every element's nodes.
    pub fn keep_points(&mut self, kept: &[usize]) {
        let places = places(kept, self.points.len());
        self.point_ids = kept.iter().map(|&i| self.point_id(i)).collect();
        self.points = select(&self.points, kept);
        self.point_classes = select(&self.point_classes, kept);
        self.elements
            .iter_mut()
            .flat_map(|elements| elements.corners.iter_mut().chain(&mut elements.higher.points))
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

/// Where each of `count` items is among those kept.
fn places(kept: &[usize], count: usize) -> Vec<usize> {
    let mut places = vec![ABSENT; count];
    kept.iter().enumerate().for_each(|(place, &i)| places[i] = place);
    places
}
