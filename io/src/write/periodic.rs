//! The periodic links of a file from the matches of a mesh.

use std::collections::BTreeMap;

use meshloom_core::{Map, Transform, Vertex, vector::norm};
use meshloom_topology::{Mesh, Topology};

use crate::contents::{Affine, Class, Link};

/// An entity and a partner that it is the image of.
struct Image {
    dimension: usize,
    classes: [Class; 2],
    transform: Affine,
    pairs: Vec<[usize; 2]>,
}

/// The links of a whole mesh. `classes` stand for the positions in its model, and `places`
/// give the point of each vertex.
pub(crate) fn links<T: Topology>(mesh: &Mesh<T>, classes: &[Class], places: &[usize]) -> Vec<Link> {
    let mut images = Vec::new();
    let rank = |entity| (classes[mesh.class(entity) as usize], mesh.key(entity));
    for dimension in (0..T::DIMENSION).rev() {
        for source in mesh.matched(dimension) {
            for matched in mesh.matches(source) {
                let Some(image) = mesh.resolve(matched.key) else { continue };
                if !is_forward(&matched.transform).unwrap_or_else(|| rank(image) > rank(source)) {
                    continue;
                }
                let place = |vertex: Vertex| places[vertex.index()];
                let partners = matched.vertices.iter().filter_map(|&id| mesh.vertex_with_id(id));
                let pairs =
                    partners.zip(mesh.corners(source)).map(|(a, b)| [place(a), place(b)]).collect();
                let (classes, transform) =
                    ([rank(image).0, rank(source).0], matched.transform.rows());
                images.push(Image { dimension, classes, transform, pairs });
            }
        }
    }
    choose(&images, T::DIMENSION)
}

/// Whether to write `transform` rather than its inverse, unless they are the same. All links then
/// run one way, which readers need that follow each node to its source until there is none.
fn is_forward(transform: &Transform) -> Option<bool> {
    let (rows, inverse) = (transform.rows(), transform.inverse().rows());
    let length = norm(rows.map(|row| row[3]));
    let turns = (0..9).map(|i| (inverse[i / 3][i % 3] - rows[i / 3][i % 3], 1.0));
    let shifts = (0..3).map(|i| (rows[i][3] - inverse[i][3], length));
    let first = turns.chain(shifts).find(|(difference, scale)| difference.abs() > 1e-6 * scale);
    first.map(|(difference, _)| difference > 0.0)
}

/// Gmsh gives each model entity one source. So every pair of sides is written, but of the partners
/// of a lower entity only the first, and then whatever pairs of vertices those do not imply.
fn choose(images: &[Image], cell_dimension: usize) -> Vec<Link> {
    let key = |image: &Image| {
        (image.classes, image.transform.map(|row| row.map(|x| (x + 0.0).to_bits())))
    };
    let on_its_own =
        |image: &&Image| image.classes.iter().all(|class| usize::from(class.0) == image.dimension);
    let mut first_sources = Map::default();
    for image in images.iter().filter(on_its_own) {
        let first = first_sources.entry(image.classes[0]).or_insert(key(image));
        *first = key(image).min(*first);
    }
    let is_primary = |image: &&Image| {
        image.dimension + 1 == cell_dimension
            || (on_its_own(image) && first_sources[&image.classes[0]] == key(image))
    };
    let (mut links, mut joined) = (BTreeMap::<_, Link>::new(), Forest::default());
    let primary = images.iter().filter(is_primary).map(|image| (image, true));
    for (image, primary) in primary
        .chain(images.iter().filter(|image| image.dimension == 0).map(|image| (image, false)))
    {
        if image.pairs.iter().fold(primary, |needed, &pair| joined.join(pair) | needed) {
            // Both ends of a link have one dimension.
            let [own, other] = image.classes;
            let classes = [own, if other.0 == own.0 { other } else { own }];
            let empty = || Link { classes, transform: Some(image.transform), pairs: Vec::new() };
            links.entry(key(image)).or_insert_with(empty).pairs.extend(&image.pairs);
        }
    }
    for link in links.values_mut() {
        link.pairs.sort_unstable();
        link.pairs.dedup();
    }
    links.into_values().collect()
}

/// Which points are joined by the pairs so far. A class of matches is small, so trees are shallow.
#[derive(Default)]
struct Forest(Map<usize, usize>);

impl Forest {
    /// Whether the two were apart.
    fn join(&mut self, pair: [usize; 2]) -> bool {
        let root =
            |point| std::iter::successors(Some(point), |point| self.0.get(point).copied()).last();
        let [Some(a), Some(b)] = pair.map(root) else { return false };
        a != b && self.0.insert(a.max(b), a.min(b)).is_none()
    }
}
