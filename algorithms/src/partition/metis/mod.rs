//! The dual graph, partitioned by METIS on the first rank.

mod graph;
mod host;

use alloc::{borrow::Cow, format, string::String, vec, vec::Vec};

use meshloom_core::{Pack, Reader, Result};
use meshloom_parallel::{Network, Outbox, Placement};

use super::partitioner::{Choice, check_imbalance};
use super::{Link, Objects, Partitioner, Rib, assign_alone};
use graph::Graph;

/// METIS leaves parts empty unless each has room for a few of the heaviest objects.
const ROOM: f64 = 4.0;

/// Each rank that has objects, and how many.
type Counts = Vec<(usize, usize)>;

/// Multilevel k-way partitioning by METIS. It is serial, so the graph is gathered on the first rank
/// unless parts are split [locally](super::Options::local).
///
/// If parts have room for fewer than four of the heaviest objects, or METIS leaves one empty,
/// [`Rib`] cuts them instead, and [`Plan::fallback`](crate::Plan::fallback) says so.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Metis {
    imbalance: f64,
}

impl Default for Metis {
    fn default() -> Self {
        Self { imbalance: 1.03 }
    }
}

impl Metis {
    /// The weight of the heaviest part over the mean to aim for, at least 1. The default is 1.03.
    #[must_use]
    pub const fn imbalance(self, imbalance: f64) -> Self {
        Self { imbalance }
    }

    /// METIS gets the objects in the order of their ids, so the earlier partition does not matter.
    fn partition(&self, objects: &Objects, parts: usize) -> Result<Choice> {
        let by_rib = |reason: Option<String>| Ok((assign_alone(&Rib, objects, parts)?, reason));
        if parts <= 1 || objects.is_empty() {
            return by_rib(None);
        }
        let mut order: Vec<usize> = (0..objects.len()).collect();
        order.sort_unstable_by_key(|&index| objects.ids[index]);
        let room =
            graph::shares(&order, |index| objects.weights[index]).sum::<f64>() / parts as f64;
        if room < ROOM {
            return by_rib(Some(format!(
                "METIS needs room for {ROOM} of the heaviest objects in a part, which has room for {:.1}",
                (room * 10.0).floor() / 10.0
            )));
        }
        let labels = Graph::new(objects, &order)?.partition(parts, self.imbalance)?;
        let (mut chosen, mut used) = (vec![0; objects.len()], vec![false; parts]);
        for (&index, part) in order.iter().zip(labels) {
            (chosen[index], used[part]) = (part, true);
        }
        match used.iter().filter(|&&used| !used).count() {
            0 => Ok((chosen, None)),
            empty => by_rib(Some(format!("METIS left {empty} of {parts} parts empty"))),
        }
    }
}

impl Partitioner for Metis {
    fn assign(&self, net: Network, objects: &Objects, parts: usize) -> Result<Vec<usize>> {
        Ok(self.assign_or_fall_back(net, objects, parts)?.0)
    }

    fn needs_graph(&self) -> bool {
        true
    }

    fn assign_or_fall_back(&self, net: Network, objects: &Objects, parts: usize) -> Result<Choice> {
        check_imbalance(net, self.imbalance)?;
        let ranks = net.communicator().size();
        let one_each = Placement::blocks(ranks, ranks);
        let net = Network::new(net.communicator(), &one_each);
        let (all, counts) = gather(net, objects)?;
        let (chosen, fallback) = net.agree(self.partition(&all, parts))?;
        Ok((scatter(net, chosen, counts)?, fallback))
    }
}

/// On the first rank all objects, on the others none.
fn gather<'a>(net: Network, objects: &'a Objects) -> Result<(Cow<'a, Objects>, Counts)> {
    if net.communicator().size() == 1 {
        return Ok((Cow::Borrowed(objects), vec![(0, objects.len())]));
    }
    let components = net.reduce(objects.several.as_ref().map_or(0, |all| all.0), usize::max)?;
    let mut out = Outbox::default();
    for index in 0..objects.len() {
        let (links, bytes) = (objects.links(index), out.to(0));
        (objects.ids[index], objects.centers[index], objects.weights[index], links.len())
            .pack(bytes);
        links.iter().for_each(|link| (link.id, link.weight).pack(bytes));
        (0..components).for_each(|c| objects.weights_of(index).get(c).unwrap_or(&0.0).pack(bytes));
    }
    let (mut all, mut several, mut counts) = (Objects::default(), Vec::new(), Vec::new());
    for (rank, bytes) in net.exchange(vec![out])?.into_iter().flatten() {
        let (mut input, before) = (Reader::new(&bytes), all.len());
        while !input.is_empty() {
            let (id, center, weight, links): (_, _, _, usize) = input.read()?;
            for _ in 0..links {
                all.links.push(input.read().map(|(id, weight)| Link { id, rank: 0, weight })?);
            }
            for _ in 0..components {
                several.push(input.read()?);
            }
            all.ids.push(id);
            all.centers.push(center);
            all.weights.push(weight);
            all.ends.push(all.links.len());
        }
        counts.push((rank, all.len() - before));
    }
    all.several = (components > 0).then_some((components, several));
    Ok((Cow::Owned(all), counts))
}

fn scatter(net: Network, chosen: Vec<usize>, counts: Counts) -> Result<Vec<usize>> {
    let (mut chosen, mut out) = (chosen.into_iter(), Outbox::default());
    for (rank, count) in counts {
        chosen.by_ref().take(count).collect::<Vec<_>>().pack(out.to(rank));
    }
    let heard = net.exchange(vec![out])?;
    heard[0].first().map_or(Ok(Vec::new()), |(_, bytes)| Reader::new(bytes).read())
}
