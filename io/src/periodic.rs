//! Matches from the periodic links of a file, and links from matches.

use std::collections::BTreeMap;

use meshloom_algorithms::VertexPairs;
use meshloom_core::{
    Bounds, Map, Transform, Vertex,
    vector::{norm, sub},
};
use meshloom_topology::{Mesh, Topology};

use crate::{
    contents::{Affine, Class, Contents, Link},
    extract::vertex_places,
};

/// Gmsh's `Mesh.ScalingFactor` scales the nodes and not the transforms, and converters lose track
/// of them too. The pairs are what counts, so a transform that misses them is inferred anew.
pub(crate) fn drop_unfitting_transforms(contents: &mut Contents) {
    let Contents { points, links, .. } = contents;
    if links.is_empty() {
        return;
    }
    let tolerance = 1e-6 * norm(Bounds::around(points.iter().copied()).size());
    let mut dropped = false;
    for Link { transform, pairs, .. } in links {
        let fits = |rows: &Affine| {
            let miss = |&[image, source]: &[usize; 2]| {
                sub(Transform::affine(*rows).apply(points[source]), points[image])
            };
            pairs.iter().all(|pair| norm(miss(pair)) <= tolerance)
        };
        dropped |= transform.take_if(|rows| !fits(rows)).is_some();
    }
    if dropped {
        contents.notice("periodic transforms did not fit their nodes, and were inferred from them");
    }
}

pub(crate) fn vertex_pairs(contents: &Contents) -> Vec<VertexPairs> {
    let pairs_of = |link: &Link| {
        let ids = link
            .pairs
            .iter()
            .map(|&[image, source]| [source, image].map(|point| contents.point_id(point)));
        VertexPairs::new(ids.collect(), link.transform.map(Transform::affine))
    };
    contents.links.iter().filter(|link| !link.pairs.is_empty()).map(pairs_of).collect()
}

/// An entity and a partner that it is the image of.
struct Image {
    dimension: usize,
    classes: [Class; 2],
    transform: Affine,
    pairs: Vec<[usize; 2]>,
}

/// The links of a whole mesh. `classes` stand for the positions in its model.
pub(crate) fn links<T: Topology>(mesh: &Mesh<T>, classes: &[Class]) -> Vec<Link> {
    let (places, mut images) = (vertex_places(mesh), Vec::new());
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
