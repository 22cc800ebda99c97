//! Global ids for what a round makes. They follow the highest in use without a gap, in the order
//! of the parents' keys, so no partition can change them.

use alloc::{vec, vec::Vec};

use meshloom_core::{Entity, Family, Kind, Result, ensure};
use meshloom_parallel::link::Homes;
use meshloom_parallel::{Network, Part, map_parts};
use meshloom_topology::Topology;

use super::division::Division;
use super::meeting::{Meeting, ascending};

pub(super) struct NewIds {
    /// Of each new vertex.
    pub vertices: Vec<[u64; 1]>,
    /// By cell slot, the first id of the children that do not take over its own.
    pub cells: Vec<u64>,
}

/// `bounds` are above the ids of all vertices and of all cells, and stay so.
pub(super) fn assign<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    divisions: &[Division],
    bounds: &mut [u64; 2],
) -> Result<Vec<NewIds>> {
    let all = || parts.iter().zip(divisions);
    // Only edges of simplices get a vertex, and two words name those.
    let vertices = match T::Family::WIDEST.is_simplex() {
        true => number(net, map_parts(all(), names::<T, 2>), &mut bounds[0], |_| 1)?,
        false => number(net, map_parts(all(), names::<T, 4>), &mut bounds[0], |_| 1)?,
    };
    let parents = map_parts(all(), |(part, division)| {
        let more = part.cells().map(|c| [part.cell_id(c), division.child_count(c) as u64 - 1]);
        more.filter(|cell| cell[1] > 0).collect()
    });
    let cells = number(net, parents, &mut bounds[1], |cell| cell[1])?;
    Ok(map_parts(
        vertices.into_iter().zip(cells).zip(divisions),
        |((vertices, cells), division)| {
            let mut firsts = cells.into_iter().map(|[id]| id);
            let first = |&children: &u8| if children > 1 { firsts.next().unwrap_or(0) } else { 0 };
            NewIds { vertices, cells: division.child_counts().iter().map(first).collect() }
        },
    ))
}

/// For the parent of each new vertex, a key that begins with its lowest vertex, so that new
/// vertices are numbered as that is.
fn names<T: Topology, const N: usize>((part, division): (&Part<T>, &Division)) -> Vec<[u64; N]> {
    let filled =
        |words: &[u64]| core::array::from_fn(|i| words.get(i).copied().unwrap_or(u64::MAX));
    let name = |entity: Entity| match part.key(entity) {
        key if key.kind() != Kind::Cell => filled(key.ids()),
        key if T::DIMENSION == 1 => filled(&[key.anchor(), key.ids()[0]]),
        key => filled(&[key.anchor(), u64::MAX, key.ids()[0]]),
    };
    let mut names = Vec::with_capacity(division.center_count());
    names.extend(division.edges().map(|(edge, [a, b])| {
        let (a, b) = (part.vertex_id(a), part.vertex_id(b));
        if T::DIMENSION > 1 { filled(&[a.min(b), a.max(b)]) } else { name(edge) }
    }));
    names.extend(division.boxes().map(name));
    names
}

/// Gives each distinct parent the first of `count` ids, from `bound` on, and raises that.
fn number<const N: usize>(
    net: Network,
    parents: Vec<Vec<[u64; N]>>,
    bound: &mut u64,
    count: impl Fn(&[u64; N]) -> u64 + Sync,
) -> Result<Vec<Vec<[u64; 1]>>> {
    let first = *bound;
    let meeting = Meeting::new(net, Homes::new(net, first)?, parents)?;
    let numbered = map_parts(&meeting.asked, |asked| {
        let (mut ids, mut next) = (vec![[0]; asked.len()], 0);
        for copies in ascending(asked, N).chunk_by(|&a, &b| asked[a] == asked[b]) {
            copies.iter().for_each(|&place| ids[place] = [next]);
            next += count(&asked[copies[0]]);
        }
        (ids, next)
    });
    let (mut ids, counts): (Vec<_>, Vec<_>) = numbered.into_iter().unzip();
    let (offsets, total) = net.offsets(&counts)?;
    ensure!(first.checked_add(total).is_some(), Overflow, "there are no global ids left");
    *bound += total;
    for (ids, offset) in ids.iter_mut().zip(offsets) {
        ids.iter_mut().for_each(|[id]| *id += first + offset);
    }
    meeting.reply(net, ids)
}
