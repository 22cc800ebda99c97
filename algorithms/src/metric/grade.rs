//! Limiting how fast sizes grow, across parts and periodic matches.
//!
//! A vertex with the metric M allows M / (1 + l ln β)² at a distance l in M, for a gradation β.
//! For sizes alone, that is h + d ln β at a distance d. Each part spreads these bounds from its
//! finest vertices outwards, as in Dijkstra's algorithm, and tells other copies what has changed.

use alloc::{collections::BinaryHeap, vec, vec::Vec};
use core::array::from_fn;

use meshloom_core::vector::sub;
use meshloom_core::{Entity, Key, Map, Pack, Reader, Result, Transform};
use meshloom_parallel::{Inbox, Network, Outbox, Part, link::look_up, map_parts};
use meshloom_topology::Topology;
use num_traits::Float;

use super::geometry::Geometry;
use super::symmetric::congruent;
use super::tensor::Metric;
use crate::rows::Rows;
use crate::supermesh::cells::Cells;

/// A bound on the square of a size is met if it is missed by less than this share.
const SLACK: f64 = 1e-3;

/// The vertices of one part that stand for the same place as others.
pub(super) struct Links {
    /// The slot, the global id and another part that has it, for each copy.
    copies: Vec<(u32, u64, usize)>,
    slot_with_id: Map<u64, u32>,
    /// The slot and key of each vertex that has periodic matches, if it is owned.
    matched: Vec<(u32, Key)>,
    partners: Vec<Partner>,
}

struct Partner {
    of: u32,
    key: Key,
    /// From the partner to the vertex.
    back: Transform,
    /// Whether it has the lowest key of its class.
    leads: bool,
}

impl Links {
    pub fn of<T: Topology>(part: &Part<T>) -> Self {
        let (mut copies, mut matched, mut partners) = (vec![], vec![], vec![]);
        for vertex in part.shared(0).filter_map(Entity::as_vertex) {
            let (slot, id) = (vertex.index() as u32, part.vertex_id(vertex));
            copies.extend(part.other_copies(vertex.into()).map(|other| (slot, id, other)));
        }
        for vertex in part.matched(0).filter_map(Entity::as_vertex).filter(|&v| part.is_owned(v)) {
            let (of, own) = (vertex.index() as u32, part.key(vertex));
            matched.push((of, own));
            partners.extend(part.matches(vertex).enumerate().map(|(rank, to)| {
                let leads = rank == 0 && to.key < own;
                Partner { of, key: to.key, back: to.transform.inverse(), leads }
            }));
        }
        let slot_with_id = copies.iter().map(|&(slot, id, _)| (id, slot)).collect();
        Self { copies, slot_with_id, matched, partners }
    }
}

/// Shortens sizes until they grow by at most `ratio`, which may be infinite, and gives matched
/// vertices the same metric. Only the owners' results count. Collective.
pub(super) fn grade(
    net: Network,
    parts: &[Geometry],
    links: &[Links],
    metrics: &mut [Vec<Metric>],
    ratio: f64,
) -> Result<()> {
    let periodic = net.any(links.iter().any(|links| !links.matched.is_empty()))?;
    if ratio == f64::INFINITY && !periodic {
        return Ok(());
    }
    let mut fronts = map_parts(parts.iter().zip(metrics), |(part, metrics)| {
        Front::new(&part.cells, metrics, Float::ln(ratio))
    });
    while net.any(fronts.iter().any(|front| !front.queue.is_empty()))? {
        let outboxes = map_parts(fronts.iter_mut().zip(links), |(front, links)| {
            front.spread();
            front.tell_copies(links)
        });
        let inboxes = fronts.iter_mut().zip(links).zip(net.exchange(outboxes)?);
        let heard = map_parts(inboxes, |((front, links), inbox)| front.hear(links, &inbox));
        net.agree(heard.into_iter().collect::<Result<()>>())?;
        if periodic {
            visit_partners(net, links, &mut fronts, |front, to, metric| {
                front.bound(to.of, &metric)
            })?;
        }
    }
    if periodic {
        visit_partners(net, links, &mut fronts, |front, partner, metric| {
            if partner.leads {
                front.metrics[partner.of as usize] = metric;
            }
        })?;
    }
    Ok(())
}

/// Calls `visit` with the metric of each partner, turned to the vertex that it matches.
fn visit_partners(
    net: Network,
    links: &[Links],
    fronts: &mut [Front],
    visit: fn(&mut Front, &Partner, Metric),
) -> Result<()> {
    let offers = links.iter().zip(&*fronts).flat_map(|(links, front)| {
        links.matched.iter().map(|&(slot, key)| (key, front.metrics[slot as usize]))
    });
    let askers =
        links.iter().enumerate().flat_map(|(k, links)| links.partners.iter().map(move |p| (k, p)));
    let askers: Vec<_> = askers.collect();
    for (position, metric) in look_up(net, offers, askers.iter().map(|asker| asker.1.key))? {
        let ((part, partner), axes) = (askers[position], metric.axes());
        let rows = partner.back.rows();
        let turn = from_fn(|i| from_fn(|j| if i < axes { rows[i][j] } else { 0.0 }));
        visit(&mut fronts[part], partner, Metric(congruent(metric.0, turn)));
    }
    Ok(())
}

struct Front<'a> {
    cells: &'a Cells,
    metrics: &'a mut [Metric],
    /// The logarithm of the gradation.
    growth: f64,
    stars: Rows<u32>,
    /// Vertices that have yet to bound their neighbours, by the bits of their determinants.
    queue: BinaryHeap<(u64, u32)>,
    is_queued: Vec<bool>,
    /// Whether the other copies have yet to hear of a vertex's metric.
    is_news: Vec<bool>,
}

impl<'a> Front<'a> {
    fn new(cells: &'a Cells, metrics: &'a mut [Metric], growth: f64) -> Self {
        let stars = Rows::grouped(metrics.len(), |add| {
            for cell in (0..cells.len()).filter(|_| growth.is_finite()) {
                cells
                    .corners
                    .row(cell)
                    .iter()
                    .for_each(|&corner| add(corner as usize, cell as u32));
            }
        });
        let queue = metrics.iter().map(|metric| metric.determinant().to_bits()).zip(0..).collect();
        let [is_queued, is_news] = [true, false].map(|flag| vec![flag; metrics.len()]);
        Self { cells, metrics, growth, stars, queue, is_queued, is_news }
    }

    fn spread(&mut self) {
        let (cells, mut neighbors) = (self.cells, Vec::new());
        while let Some((_, vertex)) = self.queue.pop() {
            if !core::mem::take(&mut self.is_queued[vertex as usize]) {
                continue;
            }
            let (metric, star) = (self.metrics[vertex as usize], self.stars.row(vertex as usize));
            neighbors.extend(star.iter().flat_map(|&cell| cells.corners.row(cell as usize)));
            neighbors.sort_unstable();
            neighbors.dedup();
            for other in neighbors.drain(..).filter(|&other: &u32| other != vertex) {
                let step = sub(cells.points[other as usize], cells.points[vertex as usize]);
                self.bound(other, &metric.scaled(1.0 + self.growth * metric.length(step)));
            }
        }
    }

    fn bound(&mut self, vertex: u32, bound: &Metric) {
        let metric = &mut self.metrics[vertex as usize];
        if Metric(from_fn(|k| metric.0[k] - (1.0 - SLACK) * bound.0[k])).is_definite(metric.axes())
        {
            return;
        }
        // Each change adds to the determinant, which is what ends the spreading.
        let both = metric.intersection(bound);
        if both.determinant() > (1.0 + 0.5 * SLACK) * metric.determinant() {
            *metric = both;
            self.queue.push((both.determinant().to_bits(), vertex));
            (self.is_queued[vertex as usize], self.is_news[vertex as usize]) = (true, true);
        }
    }

    fn tell_copies(&mut self, links: &Links) -> Outbox {
        let mut outbox = Outbox::default();
        for &(slot, id, other) in links.copies.iter().filter(|copy| self.is_news[copy.0 as usize]) {
            (id, self.metrics[slot as usize]).pack(outbox.to(other));
        }
        links.copies.iter().for_each(|copy| self.is_news[copy.0 as usize] = false);
        outbox
    }

    fn hear(&mut self, links: &Links, inbox: &Inbox) -> Result<()> {
        for mut input in inbox.iter().map(|message| Reader::new(&message.1)) {
            while !input.is_empty() {
                let (id, metric): (u64, Metric) = input.read()?;
                links.slot_with_id.get(&id).into_iter().for_each(|&slot| self.bound(slot, &metric));
            }
        }
        Ok(())
    }
}
