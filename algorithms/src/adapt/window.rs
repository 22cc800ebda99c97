//! Adapting a small share of a mesh at a cost in proportion to it.
//!
//! The vertices that need work, and some rings around them, are *core*. Each part copies out a
//! *window*: the cells that have a core vertex. Those that have another too are frozen, so the
//! windows can be adapted like any mesh and still fit where they were. The core vertices of these
//! frozen cells are the *rim*. If the work reaches that, it is done again in wider windows.

use alloc::{vec, vec::Vec};
use core::ops::RangeInclusive;

use meshloom_core::{Cell, Kind, Result, Vertex};
use meshloom_parallel::{Part, link, map_parts};
use meshloom_topology::Topology;

use super::labels::Frozen;
use super::piece::{NONE, Node, Piece};
use super::steps::{Outcome, Steps};
use super::survey::Survey;
use super::tally::{self, exact_length, quality};
use super::task::{Input, Task};
use crate::refine::window::{Windows, copy_residence};
use crate::surface::Fit;

/// The rings of core vertices around those that need work, in each attempt.
const RINGS: [usize; 2] = [3, 6];
/// The mesh outside the windows is left as it is only if it has this share of unit edges.
const SETTLED: f64 = 0.99;
/// The work has reached the rim if it leaves a cell there below this quality.
const RIM_QUALITY: f64 = 0.55;
/// Or an edge outside these lengths.
const RIM_LENGTHS: RangeInclusive<f64> = 0.4..=2.0;

/// Collective. `None` if the whole mesh must be adapted instead.
pub(super) fn adapt<T: Topology>(
    task: &Task<T>,
    whole: &Input,
    surveys: &[Survey],
) -> Result<Option<Outcome<T>>> {
    let (net, needy) = (task.net, map_parts(surveys, Survey::needy));
    for rings in RINGS {
        let mut windows = Windows::new(task.parts);
        if !windows.grow(net, needy.clone(), rings)? {
            break;
        }
        let cores: Vec<_> = (0..surveys.len()).map(|local| windows.core(local)).collect();
        let outside = task.tallies(whole, surveys, &cores);
        let rest = tally::total(net, &outside, 0)?;
        if rest.edges > 0 && rest.unit_edges < SETTLED {
            break;
        }
        let parts = relinked(task, core::mem::take(&mut windows.parts))?;
        let (input, slots) = narrowed(task, whole, &parts, &windows)?;
        let (steps, mut pieces) = Steps::begin(task, &parts, input, &|local, piece| {
            mark(piece, &slots[local], &needy[local])
        })?;
        let run = steps.adapt(&mut pieces, whole.frozen_cells + rest.cells)?;
        if net.any(map_parts(&pieces, strains_rim).contains(&true))? {
            continue;
        }
        let after = steps.conformity(&pieces, outside)?;
        windows.parts = steps.rebuild(pieces)?.0;
        let parts = put_back(task, windows)?;
        let (rounds, is_ragged) = (run.rounds, run.has_dealt);
        return Ok(Some(Outcome { parts, pairs: None, after, rounds, is_ragged }));
    }
    Ok(None)
}

/// Collective. Makes the `windows` a mesh of their own, which shares only what two of them have.
fn relinked<T: Topology>(task: &Task<T>, windows: Vec<Part<T>>) -> Result<Vec<Part<T>>> {
    let mut parts: Vec<_> = windows.into_iter().map(|w| Part::new(w.id(), w.into_mesh())).collect();
    link::link_vertices(task.net, &mut parts)?;
    link::link_all(task.net, &mut parts, task.ownership).map(|()| parts)
}

/// Collective. What is known of the `whole`, for the `parts` that its `windows` have copied. Also
/// gives the slot in the whole of each of their vertices.
fn narrowed<T: Topology>(
    task: &Task<T>,
    whole: &Input,
    parts: &[Part<T>],
    windows: &Windows<T>,
) -> Result<(Input, Vec<Vec<usize>>)> {
    let slots: Vec<Vec<usize>> = map_parts(parts.iter().zip(task.parts), |(window, part)| {
        let twin = |slot| part.vertex_with_id(window.vertex_id(Vertex::new(slot)));
        (0..window.slot_count(Kind::Vertex))
            .map(|slot| twin(slot).map_or(0, Vertex::index))
            .collect()
    });
    let cores: Vec<_> = (0..parts.len()).map(|local| windows.core(local)).collect();
    let is_held = |local: usize, cell: Cell| {
        !parts[local].cell_vertices(cell).all(|vertex| cores[local][slots[local][vertex.index()]])
    };
    let frozen = Frozen::find(task.net, parts, task.frozen_classes, &is_held)?;
    let (points, fits) = map_parts(slots.iter().enumerate(), |(local, slots)| {
        let points = &whole.points[local];
        let own = slots.iter().map(|&slot| points[slot]).collect();
        (own, renumbered(&whole.fits[local], slots, points.len()))
    })
    .into_iter()
    .unzip();
    Ok((Input { points, frozen, fits, frozen_cells: whole.frozen_cells }, slots))
}

/// What a window has of a `fit`, given the `slots` of its vertices among that many.
fn renumbered(fit: &Fit, slots: &[usize], count: usize) -> Fit {
    fn within<const N: usize, V: Copy>(all: &[([u32; N], V)], new: &[u32]) -> Vec<([u32; N], V)> {
        let all = all.iter().map(|(corners, rest)| (corners.map(|v| new[v as usize]), *rest));
        all.filter(|(corners, _)| !corners.contains(&NONE)).collect()
    }
    let mut new = vec![NONE; count];
    (0..).zip(slots).for_each(|(own, &slot)| new[slot] = own);
    let corners = fit.corners.iter().map(|&vertex| new[vertex as usize]);
    Fit {
        triangles: within(&fit.triangles, &new),
        segments: within(&fit.segments, &new),
        corners: corners.filter(|&vertex| vertex != NONE).collect(),
    }
}

/// Leaves only the `needy` vertices pending, and marks the rim. They ascend, and are by their
/// `slots` in the whole part.
fn mark(piece: &mut Piece, slots: &[usize], needy: &[Vertex]) {
    for (node, &slot) in piece.nodes.iter_mut().zip(slots) {
        if needy.binary_search(&Vertex::new(slot)).is_err() {
            node.flags =
                node.flags & !Node::PENDING | (u32::from(node.is(Node::FROZEN)) * Node::RIM);
        }
    }
}

/// Whether a vertex of the rim has come to need work.
fn strains_rim(piece: &Piece) -> bool {
    piece.cells().corners.iter().any(|&corners| {
        let vertices = &corners[..=piece.dimension];
        vertices.iter().filter(|&&v| piece.nodes[v as usize].is(Node::RIM)).any(|&vertex| {
            let mut others = vertices.iter().filter(|&&other| other != vertex);
            quality(piece.dimension, corners, &piece.points) < RIM_QUALITY
                || others.any(|&other| {
                    !RIM_LENGTHS.contains(&exact_length([vertex, other], &piece.points))
                })
        })
    })
}

/// Collective. The whole parts, with the adapted `windows` in them.
fn put_back<T: Topology>(task: &Task<T>, mut windows: Windows<T>) -> Result<Vec<Part<T>>> {
    let mut parts = core::mem::take(&mut windows.parts);
    let cores: Vec<_> = (0..parts.len()).map(|local| windows.core(local)).collect();
    // What has no core vertex may be shared with cells that are in no window.
    let told = map_parts(parts.iter_mut().zip(task.parts).zip(cores), |((window, part), core)| {
        let twins = window.vertices().filter_map(|v| part.vertex_with_id(window.vertex_id(v)));
        copy_residence(part, twins.filter(|twin| !core[twin.index()]).collect(), window)
    });
    task.net.agree(told.into_iter().collect::<Result<()>>())?;
    windows.parts = parts;
    let closed = task.net.agree(windows.close())?.into_iter().zip(task.parts);
    let mut parts = map_parts(closed, |(closed, part)| closed.unwrap_or_else(|| part.clone()));
    link::choose_owners(task.net, &mut parts, task.ownership).map(|()| parts)
}
