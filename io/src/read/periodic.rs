//! Matches from the periodic links of a file.

use meshloom_algorithms::VertexPairs;
use meshloom_core::{
    Bounds, Transform,
    vector::{norm, sub},
};

use crate::contents::{Contents, Link};

/// Gmsh's `Mesh.ScalingFactor` scales the nodes and not the transforms, and converters lose track
/// of them too. The pairs are what counts, so a transform that misses them is inferred anew.
pub(crate) fn drop_unfitting_transforms(contents: &mut Contents) {
    for link in unfitting(contents) {
        contents.links[link].transform = None;
        contents.notice("periodic transforms did not fit their nodes, and were inferred from them");
    }
}

/// The links whose transforms miss their pairs by more than the rounding of the file explains.
pub(crate) fn unfitting(contents: &Contents) -> Vec<usize> {
    let Contents { points, links, .. } = contents;
    if links.is_empty() {
        return Vec::new();
    }
    let tolerance =
        1e-6 * norm(Bounds::around(points.iter().copied()).size()) + contents.rounding();
    let misses = |&link: &usize| {
        let Link { transform: Some(rows), pairs, .. } = &links[link] else { return false };
        let transform = Transform::affine(*rows);
        pairs.iter().any(|&[image, source]| {
            norm(sub(transform.apply(points[source]), points[image])) > tolerance
        })
    };
    (0..links.len()).filter(misses).collect()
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
