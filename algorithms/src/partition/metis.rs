//! The dual graph, partitioned by METIS on the first rank.

use alloc::{borrow::Cow, vec, vec::Vec};
use std::sync::{Mutex, PoisonError};

use meshloom_core::{Pack, Reader, Result, ensure, error};
use meshloom_parallel::{Network, Outbox, Placement};
use metis::{Graph, Idx};

use super::{Link, Objects, Partitioner, Rib, assign_alone};

/// METIS seeds and draws from the C library's one generator, so runs must not overlap.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
/// The sum of the weights, with room left for METIS to add them in 32 bits.
const TOTAL_WEIGHT: f64 = (1 << 28) as f64;
/// METIS prints complaints and leaves parts empty unless each has room for a few of the heaviest
/// objects.
const ROOM: f64 = 4.0;

/// Each rank that has objects, and how many.
type Counts = Vec<(usize, usize)>;

/// Multilevel k-way partitioning by METIS. It is serial, so the graph is gathered on the first rank
/// unless parts are split [locally](super::Options::local).
///
/// Parts too small for METIS, with room for fewer than four of the heaviest objects, are cut by
/// [`Rib`].
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Metis {}

impl Partitioner for Metis {
    fn assign(&self, net: Network, objects: &Objects, parts: usize) -> Result<Vec<usize>> {
        let ranks = net.communicator().size();
        let one_each = Placement::blocks(ranks, ranks);
        let net = Network::new(net.communicator(), &one_each);
        let (all, counts) = gather(net, objects)?;
        let chosen = net.agree(partition(&all, parts))?;
        scatter(net, chosen, counts)
    }

    fn needs_graph(&self) -> bool {
        true
    }
}

/// On the first rank all objects, on the others none.
fn gather<'a>(net: Network, objects: &'a Objects) -> Result<(Cow<'a, Objects>, Counts)> {
    if net.communicator().size() == 1 {
        return Ok((Cow::Borrowed(objects), vec![(0, objects.len())]));
    }
    let mut out = Outbox::default();
    for index in 0..objects.len() {
        let (links, bytes) = (objects.links(index), out.to(0));
        (objects.ids[index], objects.centers[index], objects.weights[index], links.len())
            .pack(bytes);
        links.iter().for_each(|link| (link.id, link.weight).pack(bytes));
    }
    let (mut all, mut counts) = (Objects::default(), Vec::new());
    for (rank, bytes) in net.exchange(vec![out])?.into_iter().flatten() {
        let (mut input, before) = (Reader::new(&bytes), all.len());
        while !input.is_empty() {
            let (id, center, weight, links): (_, _, _, usize) = input.read()?;
            for _ in 0..links {
                all.links.push(input.read().map(|(id, weight)| Link { id, rank: 0, weight })?);
            }
            all.ids.push(id);
            all.centers.push(center);
            all.weights.push(weight);
            all.ends.push(all.links.len());
        }
        counts.push((rank, all.len() - before));
    }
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

/// METIS gets the objects in the order of their ids, so the earlier partition does not matter.
fn partition(objects: &Objects, parts: usize) -> Result<Vec<usize>> {
    let (count, links) = (objects.len(), objects.links.len());
    let fits = count <= TOTAL_WEIGHT as usize && links <= Idx::MAX as usize;
    ensure!(fits, Overflow, "{count} objects with {links} links are too many for METIS");
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_unstable_by_key(|&index| objects.ids[index]);
    let heaviest = objects.heaviest();
    let share =
        |&index: &usize| if heaviest > 0.0 { objects.weights[index] / heaviest } else { 1.0 };
    let total: f64 = order.iter().map(share).sum();
    if parts > 1 && total >= ROOM * parts as f64 {
        let scale = if total == count as f64 { 1.0 } else { TOTAL_WEIGHT / total };
        let weights: Vec<_> = order.iter().map(|i| ((share(i) * scale) as Idx).max(1)).collect();
        let (mut chosen, mut used) = (vec![0; count], vec![false; parts]);
        for (&index, part) in order.iter().zip(call_metis(objects, &order, &weights, parts)?) {
            (chosen[index], used[part as usize]) = (part as usize, true);
        }
        if !used.contains(&false) {
            return Ok(chosen);
        }
    }
    assign_alone(&Rib, objects, parts)
}

fn call_metis(
    objects: &Objects,
    order: &[usize],
    weights: &[Idx],
    parts: usize,
) -> Result<Vec<Idx>> {
    let ids: Vec<u64> = order.iter().map(|&index| objects.ids[index]).collect();
    let place = |id: u64| match ids.get(id as usize) {
        Some(&found) if found == id => id as Idx,
        _ => ids.partition_point(|&other| other < id) as Idx,
    };
    let (mut starts, mut neighbors, mut sides) = (vec![0], Vec::new(), Vec::new());
    for links in order.iter().map(|&index| objects.links(index)) {
        neighbors.extend(links.iter().map(|link| place(link.id)));
        sides.extend(links.iter().map(|link| link.weight as Idx));
        starts.push(neighbors.len() as Idx);
    }
    let graph = Graph::new(1, parts as Idx, &starts, &neighbors)
        .map_err(|cause| error!(Invalid, "METIS refused the graph: {cause}"))?;
    let mut chosen = vec![0; order.len()];
    let _alone = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    let done = graph.set_vwgt(weights).set_adjwgt(&sides).part_kway(&mut chosen);
    done.map(|_| chosen).map_err(|cause| error!(Invalid, "METIS failed: {cause}"))
}
