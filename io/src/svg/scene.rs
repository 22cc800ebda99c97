//! From facets in space to shapes on the page.

use meshloom_core::Bounds;
use meshloom_core::vector::{Vector, add, cross, dot, mean, norm, scale, sub};
use meshloom_topology::Corners;

use super::facets::{Facet, Spread};

/// The most pixels that the mesh takes, across and down.
const PAGE: [f64; 2] = [900.0, 700.0];
pub(super) const OBLIQUE: Vector = [0.55, -1.0, 0.7];
/// Towards the lamp, along the page's right, its top and the eye.
const LAMP: Vector = [-0.28, 0.6, 0.75];
/// The room left between parts that are drawn apart, as a share of their width.
const GAP: f64 = 0.35;

pub(super) struct Scene {
    /// From back to front, in pixels from the top left, each with its brightness up to 1.
    pub facets: Vec<(Facet, f64)>,
    pub size: [f64; 2],
    /// The lowest and the highest finite value of any facet, seen or not.
    pub range: Option<[f64; 2]>,
}

impl Scene {
    /// Each facet comes with the part that holds it.
    pub fn new(
        facets: Vec<(usize, Facet)>,
        spreads: &[Spread],
        explode: Option<f64>,
        view: Option<Vector>,
    ) -> Self {
        let mut facets = move_apart(facets, spreads, explode.unwrap_or_else(|| room(spreads)));
        let values = facets.iter().map(|facet| facet.value).filter(|value| value.is_finite());
        let range = values.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let is_flat = turn_to_eye(&mut facets, view);
        facets.retain(faces_eye);
        facets.sort_by_cached_key(depth);
        let lit: Vec<_> =
            facets.iter().map(|f| if is_flat { 1.0 } else { brightness(f) }).collect();
        let size = fit_page(&mut facets);
        Self { facets: facets.into_iter().zip(lit).collect(), size, range }
    }

    pub fn is_finite(&self) -> bool {
        self.facets.iter().flat_map(|(facet, _)| facet.outline()).flatten().all(|x| x.is_finite())
    }
}

/// How far to explode so that a typical part clears its neighbours.
fn room(spreads: &[Spread]) -> f64 {
    let mut growths: Vec<_> = spreads.iter().flatten().map(|spread| spread.1).collect();
    growths.sort_by(f64::total_cmp);
    growths.get(growths.len() / 2).map_or(0.0, |growth| (growth - 1.0).min(4.0) + GAP)
}

fn move_apart(facets: Vec<(usize, Facet)>, spreads: &[Spread], share: f64) -> Vec<Facet> {
    let center = mean(spreads.iter().flatten().map(|spread| spread.0));
    let moved = facets.into_iter().map(|(part, mut facet)| {
        if let Some((own, _)) = spreads[part] {
            map_points(&mut facet, |point| add(point, scale(sub(own, center), share)));
        }
        facet
    });
    moved.collect()
}

fn bounds_of(facets: &[Facet]) -> Bounds {
    Bounds::around(facets.iter().flat_map(Facet::outline).copied())
}

fn map_points(facet: &mut Facet, map: impl Fn(Vector) -> Vector) {
    let points = facet.corners.iter_mut().chain(&mut facet.curve).chain(&mut facet.inside);
    points.for_each(|point| *point = map(*point));
}

/// Makes the axes those of the page and the eye, at a size near 1. Tells whether the mesh lies in a
/// plane of the axes.
fn turn_to_eye(facets: &mut [Facet], view: Option<Vector>) -> bool {
    let bounds = bounds_of(facets);
    let longest = |v: Vector| v.into_iter().map(f64::abs).fold(f64::MIN_POSITIVE, f64::max);
    let unit = |v: Vector| {
        let v = v.map(|x| x / longest(v));
        scale(v, 1.0 / norm(v))
    };
    let (size, extent) = (bounds.size(), longest(bounds.size()));
    let square_on = [(2, [0.0, 0.0, 1.0]), (1, [0.0, -1.0, 0.0]), (0, [1.0, 0.0, 0.0])];
    let flat = square_on.into_iter().find(|&(axis, _)| size[axis] <= 1e-12 * extent);
    let eye = unit(view.or(flat.map(|flat| flat.1)).unwrap_or(OBLIQUE));
    let up = if eye[0] == 0.0 && eye[1] == 0.0 { [0.0, 1.0, 0.0] } else { [0.0, 0.0, 1.0] };
    let right = unit(cross(up, eye));
    let axes = [right, cross(eye, right), eye];
    let turn = |point| axes.map(|axis| dot(axis, sub(point, bounds.low).map(|x| x / extent)));
    facets.iter_mut().for_each(|facet| map_points(facet, turn));
    flat.is_some()
}

/// Of a polygon, and pointing to the eye.
fn normal(corners: &Corners<Vector>) -> Option<Vector> {
    let &[a, b, c, ..] = &**corners else { return None };
    let normal = cross(sub(c, a), sub(corners[corners.len() - 1], b));
    Some(scale(normal, normal[2].signum() / norm(normal))).filter(|unit| unit[2].is_finite())
}

fn faces_eye(facet: &Facet) -> bool {
    let outward = facet.inside.map(|inside| sub(mean(facet.corners), inside));
    let faces = |(outward, normal): (_, Vector)| normal[2] > 0.0 && dot(outward, normal) > 0.0;
    outward.zip(normal(&facet.corners)).is_none_or(faces)
}

/// Rounded, so that facets in one plane keep their order, with ghosts below and lines on top.
fn depth(facet: &Facet) -> (i64, bool, bool) {
    ((mean(facet.corners)[2] * 1e9).round() as i64, !facet.ghost, facet.corners.len() == 2)
}

fn brightness(facet: &Facet) -> f64 {
    normal(&facet.corners).map_or(1.0, |normal| 0.64 + 0.36 * dot(normal, LAMP).clamp(0.0, 1.0))
}

fn fit_page(facets: &mut [Facet]) -> [f64; 2] {
    let bounds = bounds_of(facets);
    let ([left, ..], [_, top, _], [width, height, _]) = (bounds.low, bounds.high, bounds.size());
    let zoom = Some((PAGE[0] / width).min(PAGE[1] / height)).filter(|zoom| zoom.is_finite());
    let zoom = zoom.unwrap_or(0.0);
    let to_page = |[x, y, _]: Vector| [(x - left) * zoom, (top - y) * zoom, 0.0];
    facets.iter_mut().for_each(|facet| map_points(facet, to_page));
    [width * zoom, height * zoom]
}
