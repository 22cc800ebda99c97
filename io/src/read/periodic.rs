//! Matches from the periodic links of a file.

use meshloom_algorithms::VertexPairs;
use meshloom_core::{
    Bounds, Transform,
    vector::{norm, sub},
};

use crate::contents::{Affine, Contents, Link};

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
