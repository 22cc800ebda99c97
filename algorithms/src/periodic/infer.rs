//! Finding the transforms of pairs of vertices that come without any, as in PUMI's files.
//!
//! Such pairs are in either direction, mix all periodicities, and may include those that follow
//! from others. This runs on one rank, which holds the matched vertices and no more of the mesh.

use alloc::vec::Vec;

use meshloom_core::vector::{Vector, cross, dot, norm, scale, sub};
use meshloom_core::{Bounds, Map, Result, Transform, ensure};

use super::Link;

/// Pairs that need more transforms than this, besides the evident translations, are not periodic.
const MOST_TRANSFORMS: usize = 16;
/// How many pairs are tried for each of the two that, with a first, fix a rotation.
const TRIES: usize = 4;

/// Two vertices by id, and their positions.
type Pair = ([u64; 2], [Vector; 2]);

/// The links that the pairs make, and the tolerance that they need, which is `least` or more.
///
/// The rounding of a file's coordinates shows as many transforms that are almost the same, or as
/// none that fits. The tolerance is then raised until one stands for them all, but stays far below
/// the size of the mesh and the distance between partners.
pub(super) fn links(pairs: Vec<Pair>, dimension: usize, least: f64) -> Result<(Vec<Link>, f64)> {
    let periods = pairs.iter().map(|pair| norm(shift(pair))).filter(|&period| period > least);
    let size = norm(Bounds::around(pairs.iter().flat_map(|pair| pair.1)).size());
    let most = periods.fold(0.01 * size, f64::min) / 10.0;
    let ends: Map<_, _> = pairs.iter().flat_map(|&(ids, at)| ids.into_iter().zip(at)).collect();
    let attempt = |tolerance| links_within(pairs.clone(), dimension, tolerance);
    let is_tidy = |links: &[Link]| are_distinct(links, &ends, most);
    let exact = attempt(least);
    if !exact.as_deref().is_ok_and(is_tidy) {
        let ladder = (1..=5).map(|rung| least * f64::from(1 << (2 * rung)));
        for tolerance in ladder.take_while(|&tolerance| tolerance <= 2.0 * most) {
            if let Some(links) = attempt(tolerance).ok().filter(|links| is_tidy(links)) {
                return Ok((links, tolerance));
            }
        }
    }
    exact.map(|links| (links, least))
}

/// Whether no transform among `links` comes within `distance` of doing all that another does.
fn are_distinct(links: &[Link], positions: &Map<u64, Vector>, distance: f64) -> bool {
    let runs: Vec<_> = links.chunk_by(|a, b| a.transform == b.transform).collect();
    let replaces = |transform: Transform, run: &[Link]| {
        run.iter()
            .map(|link| [link.from, link.to].map(|id| positions[&id]))
            .all(|[a, b]| transform.miss(a, b).min(transform.miss(b, a)) <= distance)
    };
    let others = |own: usize| runs.iter().enumerate().filter(move |run| run.0 != own);
    (0..runs.len()).all(|own| others(own).all(|(_, run)| !replaces(run[0].transform, runs[own])))
}

fn links_within(mut pairs: Vec<Pair>, dimension: usize, tolerance: f64) -> Result<Vec<Link>> {
    pairs.retain(|([a, b], _)| a != b);
    pairs.iter_mut().filter(|([a, b], _)| a > b).for_each(|pair| *pair = reversed(pair));
    pairs.sort_unstable_by_key(|pair| pair.0);
    pairs.dedup_by_key(|pair| pair.0);
    // PUMI also matches blocks that touch without sharing vertices.
    let mut links = explain(&pairs, Transform::IDENTITY, tolerance);
    pairs.retain(|pair| norm(shift(pair)) > tolerance);
    links.extend(translations(&pairs, dimension, tolerance));
    for found in 0.. {
        drop_implied(&mut pairs, &links);
        let Some(seed) = seed(&pairs) else { break };
        let few = found < MOST_TRANSFORMS;
        ensure!(few, Argument, "no few translations and rotations explain the pair {:?}", seed.0);
        let explained = candidates(&seed, &pairs, tolerance).into_iter().rev();
        let explained = explained.map(|transform| explain(&pairs, transform, tolerance));
        links.extend(explained.max_by_key(Vec::len).unwrap_or_default());
    }
    Ok(links)
}

fn reversed(&([a, b], [start, end]): &Pair) -> Pair {
    ([b, a], [end, start])
}

fn shift((_, [start, end]): &Pair) -> Vector {
    sub(*end, *start)
}

/// The links that `transform` makes of `pairs`, in whichever direction fits.
fn explain(pairs: &[Pair], transform: Transform, tolerance: f64) -> Vec<Link> {
    let fits = |(_, [start, end]): &Pair| transform.miss(*start, *end) <= tolerance;
    let fitting = pairs.iter().filter_map(|pair| [*pair, reversed(pair)].into_iter().find(fits));
    fitting.map(|([from, to], _)| Link { from, to, transform }).collect()
}

/// The links of each shift that is shared by a piece of boundary. A rotation gives the same shift
/// only along a line parallel to its axis.
fn translations(pairs: &[Pair], dimension: usize, tolerance: f64) -> Vec<Link> {
    let signature = |pair: &Pair| dot(shift(pair), [0.7390851, 0.5671433, 0.3634521]).abs();
    let (mut sorted, mut links) = (pairs.to_vec(), Vec::new());
    sorted.sort_by(|a, b| signature(a).total_cmp(&signature(b)));
    for run in sorted.chunk_by(|a, b| signature(b) - signature(a) <= tolerance) {
        let mut rest = run.to_vec();
        while let Some(first) = rest.first() {
            let (origin, offset) = (first.1[0], shift(first));
            let along = |pair: &Pair| norm(sub(shift(pair), offset)) <= tolerance;
            let directed = |pair: &Pair| [*pair, reversed(pair)].into_iter().find(along);
            let alike: Vec<_> = rest.iter().filter_map(directed).collect();
            rest.retain(|pair| directed(pair).is_none());
            let arms = || alike.iter().map(|pair| sub(pair.1[0], origin));
            let longest = arms().max_by(|a, b| norm(*a).total_cmp(&norm(*b))).unwrap_or_default();
            let flat = arms().any(|arm| norm(cross(arm, longest)) > tolerance * norm(longest));
            if [true, alike.len() > 1, flat][dimension - 1] {
                links.extend(explain(&alike, Transform::translation(offset), tolerance));
            }
        }
    }
    links
}

/// Drops the pairs that `links` connect.
fn drop_implied(pairs: &mut Vec<Pair>, links: &[Link]) {
    let root = |parents: &Map<u64, u64>, id| {
        core::iter::successors(Some(id), |id| parents.get(id).copied()).last().unwrap_or(id)
    };
    let mut parents = Map::default();
    for link in links {
        let (a, b) = (root(&parents, link.from), root(&parents, link.to));
        if a != b {
            parents.insert(a.max(b), a.min(b));
        }
    }
    pairs.retain(|&([a, b], _)| root(&parents, a) != root(&parents, b));
}

/// The pair that is least likely to be a product of transforms: of the smallest class, and short.
fn seed(pairs: &[Pair]) -> Option<Pair> {
    let mut degrees = Map::<u64, usize>::default();
    pairs.iter().flat_map(|pair| pair.0).for_each(|id| *degrees.entry(id).or_default() += 1);
    pairs.iter().min_by_key(|pair| (degrees[&pair.0[0]], norm(shift(pair)).to_bits())).copied()
}

/// Rigid motions that fit `seed`, the simplest first.
fn candidates(seed: &Pair, pairs: &[Pair], tolerance: f64) -> Vec<Transform> {
    let [origin, image] = seed.1;
    let arms = |(_, [start, end]): &Pair| [sub(*start, origin), sub(*end, image)];
    let keeps_distance = |a: &Pair, b: &Pair| {
        (norm(sub(a.1[0], b.1[0])) - norm(sub(a.1[1], b.1[1]))).abs() <= 2.0 * tolerance
    };
    // Far pairs fix a rotation best. Mirror images keep distances too, so both ways are tried.
    let farthest = |fixed: &[&Pair], distance: &dyn Fn(Vector) -> f64| {
        let rigid = |pair: &Pair| fixed.iter().all(|other| keeps_distance(pair, other));
        let far = |pair: &Pair| distance(pair.1[0]).min(distance(pair.1[1]));
        let mut rigid_pairs: Vec<_> =
            pairs.iter().filter(|pair| rigid(pair) || rigid(&reversed(pair))).collect();
        rigid_pairs.sort_by(|a, b| far(b).total_cmp(&far(a)));
        let tried = rigid_pairs.into_iter().take(TRIES).flat_map(|pair| [*pair, reversed(pair)]);
        tried.filter(rigid).collect::<Vec<_>>()
    };
    let mut found = alloc::vec![Transform::translation(shift(seed))];
    for second in farthest(&[seed], &|at| norm(sub(at, origin))) {
        let [arm, turned] = arms(&second);
        let thirds = farthest(&[seed, &second], &|at| norm(cross(sub(at, origin), arm)));
        // In a plane there is no third direction but the normal.
        for [up, turned_up] in [[[0.0, 0.0, 1.0]; 2]].into_iter().chain(thirds.iter().map(arms)) {
            if let (Some(a), Some(b)) = (frame(arm, up), frame(turned, turned_up)) {
                let entry = |i: usize, j: usize| (0..3).map(|k| b[k][i] * a[k][j]).sum();
                let linear = core::array::from_fn(|i| core::array::from_fn(|j| entry(i, j)));
                found.push(Transform::taking(linear, origin, image));
            }
        }
    }
    found
}

/// Right-handed unit vectors, the first along `arm` and the second normal to `up` too, unless those
/// are nearly parallel.
fn frame(arm: Vector, up: Vector) -> Option<[Vector; 3]> {
    let (normal, unit) = (cross(arm, up), |v: Vector| scale(v, 1.0 / norm(v)));
    let sound = norm(normal) > 1e-4 * norm(arm) * norm(up);
    sound.then(|| [unit(arm), unit(normal), unit(cross(arm, normal))])
}
