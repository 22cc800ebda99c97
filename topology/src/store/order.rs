//! The order of the vertices of an edge or face.

use core::hint::select_unpredictable;

/// Puts the vertices of an edge or face in the order that every part agrees on: the lowest global
/// id first, then round towards the lower of its neighbours. Tells whether that reversed them.
#[inline(always)]
pub(crate) fn put_in_order<V: Copy>(vertices: &mut [V], id: impl Fn(V) -> u64) -> bool {
    // Up to three vertices are simply sorted, and each exchange turns the entity over.
    let sort = |a: &mut V, b: &mut V| {
        let swap = id(*b) < id(*a);
        (*a, *b) = (select_unpredictable(swap, *b, *a), select_unpredictable(swap, *a, *b));
        swap
    };
    match vertices {
        [a, b] => sort(a, b),
        [a, b, c] => sort(a, b) ^ sort(b, c) ^ sort(a, b),
        [a, b, c, d] => {
            let (given, ids) = ([*a, *b, *c, *d], [id(*a), id(*b), id(*c), id(*d)]);
            let first = (1..4).fold(0, |first, i| if ids[i] < ids[first] { i } else { first });
            [*a, *b, *c, *d] = [
                given[first],
                given[(first + 1) % 4],
                given[(first + 2) % 4],
                given[(first + 3) % 4],
            ];
            sort(b, d)
        }
        _ => false,
    }
}

/// With the first `count` ascending.
#[inline(always)]
pub(super) fn sorted<I: Copy + Ord>([a, b, c]: [I; 3], count: usize) -> [I; 3] {
    let (low, high) = (a.min(b), a.max(b));
    match count {
        1 => [a, b, c],
        2 => [low, high, c],
        _ => [low.min(c), low.max(high.min(c)), high.max(c)],
    }
}
