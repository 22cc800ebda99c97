//! Recursive bisection by position.
//!
//! Positions and weights are rounded to whole numbers once. Every sum after that is exact, so the
//! cuts do not depend on where the objects lie or in what order.

mod axis;
pub(crate) mod curve;
mod cut;
mod regions;
mod team;

use alloc::{vec, vec::Vec};
use core::ops::Range;

use bytemuck::{Pod, Zeroable};
use meshloom_core::vector::Vector;
use meshloom_core::{Bounds, Result};
use meshloom_parallel::{Network, Placement, map_parts};

use super::{Objects, Partitioner};
use axis::Spread;
use cut::Goal;
use team::Team;

/// Recursive inertial bisection: each cut is normal to the direction in which the objects spread
/// most.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rib;

/// Recursive coordinate bisection: each cut is across the longest side of the bounding box.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rcb;

/// Runs of equal weight along a Hilbert curve.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hilbert;

#[derive(Clone, Copy, PartialEq)]
enum Order {
    Inertial,
    Coordinate,
    Curve,
}

macro_rules! bisect_in_order {
    ($($method:ident: $order:ident),*) => {$(
        impl Partitioner for $method {
            fn assign(&self, net: Network, objects: &Objects, parts: usize) -> Result<Vec<usize>> {
                let ranks = net.communicator().size();
                let one_each = Placement::blocks(ranks, ranks);
                let net = Network::new(net.communicator(), &one_each);
                regions::cut_each(net, objects, parts, &|region| {
                    let points = to_points(net, region, Order::$order)?;
                    bisect_together(Team::of_all(net), points, 0..parts, Order::$order)
                })
            }
        }
    )*};
}
bisect_in_order!(Rib: Inertial, Rcb: Coordinate, Hilbert: Curve);

/// The bits of a rounded coordinate.
const BITS: u32 = 30;
/// Fewer points than this are not worth a thread.
const FEW: usize = 1 << 14;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Point {
    /// How far along the present direction, or the curve, it lies.
    key: u64,
    id: u64,
    position: [u32; 3],
    weight: u32,
    /// Where its answer goes. As a `usize` it would leave padding on 32-bit machines.
    index: u64,
}

impl Point {
    /// Its place in a total order.
    #[inline]
    fn rank(&self) -> u128 {
        u128::from(self.key) << 64 | u128::from(self.id)
    }
}

fn to_points(net: Network, objects: &Objects, order: Order) -> Result<Vec<Point>> {
    let own = (Bounds::around(objects.centers().iter().copied()), objects.heaviest());
    let (bounds, heaviest) = net.reduce(own, |a, b| (a.0.join(b.0), a.1.max(b.1)))?;
    let (Bounds { low, high }, top) = (bounds, f64::from((1 << BITS) - 1));
    let longest = bounds.size().into_iter().fold(0.0, f64::max);
    let round = |center: &Vector| {
        [0, 1, 2].map(|axis| ((center[axis] - low[axis]) / longest * top + 0.5) as u32)
    };
    let axes: Vec<_> = (0..3).filter(|&axis| round(&high)[axis] > 0).collect();
    let each = objects.ids().iter().zip(objects.centers());
    let each = each.zip(objects.whole_weights(heaviest, 1 << 30)).zip(0..);
    let points = each.map(|(((&id, center), weight), index)| {
        let position = round(center);
        let key = if order == Order::Curve { curve::distance(position, &axes) } else { 0 };
        Point { key, id, position, weight, index }
    });
    Ok(points.collect())
}

/// The part of each point, among `parts`, which the ranks of `team` share. Each cut halves the
/// team too and sends the points to their half, so no rank ever works on more than one cut.
fn bisect_together(
    team: Team,
    mut points: Vec<Point>,
    parts: Range<usize>,
    order: Order,
) -> Result<Vec<usize>> {
    let Some(team) = team.muster(parts.len() > 1)? else {
        return Ok(bisect_and_label(points, parts, order));
    };
    let spread = team.reduce(Spread::of(&points, order), Spread::merge)?;
    spread.project(&mut points, order);
    let boundary = cut::together(&team, &points, Goal::new(&spread, parts.len()))?;
    let (half, parts) = team.halve(parts);
    let (points, route) = team.trade(&half, points, boundary)?;
    let answers = bisect_together(half, points, parts, order)?;
    team.trade_back(route, answers)
}

fn bisect_and_label(mut points: Vec<Point>, parts: Range<usize>, order: Order) -> Vec<usize> {
    bisect(&mut points, parts, order);
    let mut answers = vec![0; points.len()];
    points.iter().for_each(|point| answers[point.index as usize] = point.key as usize);
    answers
}

/// Leaves the part of each point in its key.
fn bisect(points: &mut [Point], parts: Range<usize>, order: Order) {
    if parts.len() <= 1 || points.is_empty() {
        return points.iter_mut().for_each(|point| point.key = parts.start as u64);
    }
    let (spread, count) = (Spread::of(points, order), points.len());
    spread.project(points, order);
    let lower = cut::alone(points, Goal::new(&spread, parts.len()));
    let (lower, upper) = points.split_at_mut(lower);
    let middle = parts.start + parts.len() / 2;
    let halves = [(lower, parts.start..middle), (upper, middle..parts.end)];
    let go_on = |(points, parts)| bisect(points, parts, order);
    if count < FEW { halves.into_iter().for_each(go_on) } else { drop(map_parts(halves, go_on)) }
}
