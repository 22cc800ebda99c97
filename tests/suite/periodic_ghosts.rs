//! Periodic ghosts against a plain search of the tiled, undistributed mesh.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::TAU;

use meshloom::periodic::VertexPairs;
use meshloom::prelude::*;
use meshloom::{Key, Placement, vector};

use crate::fixtures::*;
use crate::oracle::*;
use crate::tilings::*;

/// An entity in one image.
type Name = (Key, [[i64; 4]; 3]);

/// The layer of every ghost that `part` must have, closure included. Matches play no role here:
/// bridges count as one where the tiles put them in the same place.
fn expected_ghosts<T: Topology>(
    whole: &Mesh<T>,
    tiles: &[Transform],
    part: &Part<T>,
    rule: Ghosts,
) -> BTreeMap<Name, usize> {
    let dimension = rule.dimension.unwrap_or(T::DIMENSION);
    let middles = |e| whole.adjacent(e, rule.bridge).map(|bridge| whole.center(bridge)).collect();
    let entities: Vec<(Entity, Vec<_>)> =
        whole.entities(dimension).map(|e| (e, middles(e))).collect();
    let bridges = |(at, tile): (usize, usize)| {
        entities[at].1.iter().map(move |&x| place(tiles[tile].apply(x)))
    };
    let resident: BTreeSet<_> =
        (0..=T::DIMENSION).flat_map(|d| part.resident(d)).map(|e| part.key(e)).collect();
    let all = (0..tiles.len()).flat_map(|tile| (0..entities.len()).map(move |at| (at, tile)));
    let (mut layer, mut rest): (Vec<_>, Vec<_>) =
        all.partition(|&(at, tile)| tile == 0 && resident.contains(&whole.key(entities[at].0)));
    let mut ghosts = BTreeMap::new();
    for number in 1..=rule.layers {
        let front: BTreeSet<_> = layer.into_iter().flat_map(bridges).collect();
        (layer, rest) = rest.into_iter().partition(|&e| bridges(e).any(|at| front.contains(&at)));
        for &(at, tile) in &layer {
            for key in (0..=dimension)
                .flat_map(|d| whole.adjacent(entities[at].0, d))
                .map(|e| whole.key(e))
            {
                if tile > 0 || !resident.contains(&key) {
                    ghosts.entry((key, fingerprint(&tiles[tile]))).or_insert(number);
                }
            }
        }
    }
    ghosts
}

#[track_caller]
pub fn assert_exact<T: Topology>(
    mesh: &Parts<T>,
    whole: &Mesh<T>,
    tiles: &[Transform],
    rule: Ghosts,
) {
    for part in mesh.parts() {
        let ghosts = all_entities(part).into_iter().filter(|&entity| part.is_ghost(entity));
        let name = |ghost: Entity| (part.key(ghost), fingerprint(part.ghost_transform(ghost)));
        let mut found: Vec<_> =
            ghosts.map(|ghost| (name(ghost), part.ghost_layer(ghost))).collect();
        found.sort();
        let expected = Vec::from_iter(expected_ghosts(whole, tiles, part, rule));
        assert_eq!(found, expected, "part {} by {rule:?}", part.id());
        assert_steps(part);
    }
    assert_intact(mesh, &snapshot(whole));
}

/// From each side, one steps to the other cell that has a side in the same place.
fn assert_steps<T: Topology>(part: &Part<T>) {
    let mut sides = BTreeMap::<_, Vec<_>>::new();
    for cell in part.cells() {
        for (number, side) in part.adjacent(cell, T::DIMENSION - 1).enumerate() {
            let at = place(part.ghost_transform(cell).apply(part.center(side)));
            sides.entry(at).or_default().push((cell, number));
        }
    }
    for uses in sides.values() {
        for &(cell, side) in uses {
            let other = uses.iter().map(|other| other.0).find(|&other| other != cell);
            assert_eq!(part.across(cell, side).or(part.across_match(cell, side)), other);
        }
    }
}

pub fn ghost_periodically<T: Topology>(comm: Comm, seed: u64) {
    let tiling = Tiling::random(T::DIMENSION, seed);
    let mut whole = tiling.build::<T>();
    decorate(&mut whole, seed.is_multiple_of(3));
    let dimension = 1 + pick(seed, 2, T::DIMENSION + 1).min(T::DIMENSION - 1);
    let layers = 1 + pick(seed, 3, [7, 4, 2][T::DIMENSION - 1]);
    let rule =
        Ghosts::layers(layers).of_dimension(dimension).through(pick(seed, 4, dimension)).periodic();
    let tiles = images(&tiling.generators(), layers as f64);

    let mut mesh = distribute(comm, &whole, 1 + pick(seed, 1, 4), seed);
    let before = layout(&mesh);
    mesh.add_ghosts(rule).unwrap();
    assert_exact(&mesh, &whole, &tiles, rule);
    mesh.remove_ghosts().unwrap();
    assert!(layout(&mesh) == before, "removing ghosts did not restore the parts");
}

on_every_type!(periodic_ghosts_match_a_search_of_the_tiling);
fn periodic_ghosts_match_a_search_of_the_tiling<T: Topology>() {
    for_seeds([12, 12, 4][T::DIMENSION - 1], |seed| {
        let seed =
            mix(seed, T::FULL as u64 + <T::Family as meshloom::types::Family>::WIDEST as u64);
        drop(on_ranks(1 + pick(seed, 0, 3), seed, |comm| ghost_periodically::<T>(comm, seed)))
    });
}

type Quads = Full<Cube<U2>>;

#[test]
fn periodic_ghosts_follow_changes_and_take_values() {
    let tiling = Tiling { counts: vec![3, 2], sides: vec![shift(0), shift(1)] };
    let (whole, rule) = (tiling.build::<Quads>(), Ghosts::layers(3).periodic());
    let tiles = images(&tiling.generators(), 3.0);
    on_ranks(3, 2, |comm| {
        let mut mesh = distribute(comm, &tiling.unmatched::<Quads>(), 2, 1);
        mesh.add_ghosts(rule).unwrap();
        tiling.match_on(&mut mesh);
        assert_exact(&mesh, &whole, &tiles, rule);
        shuffle(&mut mesh, 4, 9);
        mesh.place(Placement::from_ranks(vec![2, 0, 2, 1], 3).unwrap()).unwrap();
        assert_exact(&mesh, &whole, &tiles, rule);
        assert_eq!((mesh.count(2), mesh.count(0)), (Ok(6), Ok(12)));

        let field = mesh.add_field::<u64>("digest", Layout::q2()).unwrap();
        for part in mesh.parts_mut() {
            for entity in
                all_entities(part).into_iter().filter(|&e| part.is_owned(e)).collect::<Vec<_>>()
            {
                part.values_at_mut(field, entity).unwrap()[0] = digest(part.key(entity));
            }
        }
        mesh.synchronize(field).unwrap();
        for part in mesh.parts() {
            let current = |e: Entity| part.values_at(field, e).unwrap() == [digest(part.key(e))];
            assert!(all_entities(part).into_iter().all(current));
        }
    });
}

#[test]
fn layers_stop_at_periodic_boundaries_unless_asked() {
    let whole: Mesh<Quads> = BoxMesh::new(&[4, 4]).periodic(&[0, 1]).build().unwrap();
    let mut mesh = distribute(&Serial, &whole, 3, 1);
    mesh.add_ghosts(Ghosts::layers(2)).unwrap();
    assert_exact(&mesh, &whole, &[Transform::IDENTITY], Ghosts::layers(2));
}

#[test]
fn blocks_that_touch_are_matched_in_place() {
    let square = |x: usize, y: usize| {
        [[0, 0], [1, 0], [1, 1], [0, 1]]
            .map(|[i, j]| [0.5 * (x + i) as f64, 0.5 * (y + j) as f64, 0.0])
    };
    let points = [square(0, 0), square(1, 0), square(0, 1), square(1, 1)].concat();
    let mut whole: Mesh<Quads> =
        Builder::new(points.clone()).elements(Shape::Quadrilateral, 0..16, None).build().unwrap();
    let pairs = [Transform::IDENTITY, shift(0).2].map(|by| {
        let all = (0..16).flat_map(|a| (0..16).map(move |b| [a, b]));
        let fits = |&[a, b]: &[u64; 2]| by.apply(points[a as usize]) == points[b as usize];
        VertexPairs::new(all.filter(fits).collect(), Some(by))
    });
    whole.match_vertices(&pairs).unwrap();
    assert_eq!(found_matches(&whole).keys().filter(|key| key.kind() == Kind::Edge).count(), 12);
    for (bridge, count) in [(0, 1), (0, 3), (1, 4)] {
        let (mut mesh, rule) =
            (distribute(&Serial, &whole, count, 6), Ghosts::layers(3).through(bridge).periodic());
        mesh.add_ghosts(rule).unwrap();
        assert_exact(&mesh, &whole, &images(&[shift(0).2], 2.0), rule);
    }
}

/// One triangle with a corner on an axis that is not at the origin.
fn sector(comm: Comm<'_>, radians: f64) -> Parts<'_, Full<Simplex<U2>>> {
    let (axis, rim) = ([3.0, -2.0, 0.0], [4.0, -2.0, 0.0]);
    let turn = Transform::rotation(axis, [0.0, 0.0, 1.0], radians);
    let mut builder = Builder::new(vec![axis, rim, turn.apply(rim)]);
    let mut whole = builder.elements(Shape::Triangle, [0, 1, 2], None).build().unwrap();
    whole.match_vertices(&[VertexPairs::new(vec![[1, 2]], Some(turn))]).unwrap();
    assert!(!whole.is_matched(Vertex::new(0)) && whole.matched(1).count() == 2);
    Distributed::new(comm, whole).unwrap()
}

#[test]
fn a_sector_closes_up_after_a_full_turn() {
    let mut mesh = sector(&Serial, TAU / 7.0);
    for (bridge, layers) in [(0, [0, 1, 1, 1, 1, 1, 1]), (1, [0, 1, 1, 2, 2, 3, 3])] {
        mesh.add_ghosts(Ghosts::layers(4_000_000_000).through(bridge).periodic()).unwrap();
        mesh.validate().unwrap();
        let part = &mesh.parts()[0];
        let mut found: Vec<_> = part.cells().map(|cell| part.ghost_layer(cell)).collect();
        found.sort();
        assert_eq!(found, layers);
        let middle =
            vector::mean(part.cells().map(|c| part.ghost_transform(c).apply(part.center(c))));
        assert_eq!(place(middle), place([3.0, -2.0, 0.0]));
        assert_steps(part);
    }
}

#[test]
fn endless_layers_are_refused_and_keep_the_old_ghosts() {
    let line: Mesh<Full<Simplex<U1>>> = BoxMesh::new(&[3]).periodic(&[0]).build().unwrap();
    let square: Mesh<Quads> = BoxMesh::new(&[1, 1]).periodic(&[0, 1]).build().unwrap();
    on_ranks(2, 0, |comm| {
        let mut mesh = distribute(comm, &line, 2, 0);
        mesh.add_ghosts(Ghosts::layers(100).periodic()).unwrap();
        let before = layout(&mesh);
        let endless = Ghosts::layers(4_000_000_000).periodic();
        assert_refused(mesh.add_ghosts(endless), "at most 1000 layers");
        assert!(layout(&mesh) == before);

        let mut mesh = distribute(comm, &square, 2, 0);
        assert_refused(mesh.add_ghosts(Ghosts::layers(1000).periodic()), "more than 1024 periodic");
        let mut mesh = sector(comm, 0.777);
        assert_refused(mesh.add_ghosts(Ghosts::layers(1).periodic()), "does not close up");
        mesh.add_ghosts(Ghosts::layers(2).through(1).periodic()).unwrap();
        assert!(mesh.parts().iter().all(|part| part.count(2) == 5));
    });
}

#[test]
fn the_sector_of_a_file_has_exact_ghosts() {
    let whole = example("periodic_sector.msh");
    let mut mesh = Distributed::new(&Serial as Comm, whole.clone()).unwrap();
    mesh.partition(Rib, 2).unwrap();
    mesh.add_ghosts(Ghosts::layers(1).periodic()).unwrap();
    assert_exact(&mesh, &whole, &images(&[quarter_turn().2], 1.0), Ghosts::layers(1));
}
