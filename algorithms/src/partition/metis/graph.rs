//! A graph in METIS's arrays, and its partition in as many stages as METIS needs.

use alloc::{vec, vec::Vec};

use meshloom_core::{Result, ensure, error};
use metis::{Idx, Real};

use super::host::shielded;
use crate::partition::Objects;

/// The sum of the weights, with room left for METIS to add them in 32 bits.
const TOTAL_WEIGHT: f64 = (1 << 28) as f64;
/// METIS adds up the parts' shares of the weight in single precision. With more parts than this the
/// error can exceed a share, which leaves parts empty, and from about 700,000 it refuses the sum.
const MOST_AT_ONCE: usize = 4096;
/// The share of the tolerance that the groups of a first stage may use up.
const FOR_GROUPS: f64 = 0.2;

#[derive(Default)]
pub(super) struct Graph {
    /// Where the neighbours of each object start, and where the last end.
    starts: Vec<Idx>,
    neighbors: Vec<Idx>,
    link_weights: Vec<Idx>,
    /// How many weights each object has.
    components: usize,
    weights: Vec<Idx>,
}

/// Each weight over the heaviest, or 1 if all are zero.
pub(super) fn shares(
    order: &[usize],
    weight: impl Fn(usize) -> f64 + Copy,
) -> impl Iterator<Item = f64> + Clone {
    let heaviest = order.iter().map(|&index| weight(index)).fold(0.0, f64::max);
    order.iter().map(move |&index| if heaviest > 0.0 { weight(index) / heaviest } else { 1.0 })
}

impl Graph {
    /// The `objects` in an `order` of ascending ids. There is at least one.
    pub fn new(objects: &Objects, order: &[usize]) -> Result<Self> {
        let (count, links) = (objects.len(), objects.links.len());
        let (components, weights) = whole_weights(objects, order);
        let fits = weights.len() <= TOTAL_WEIGHT as usize && links <= Idx::MAX as usize;
        ensure!(fits, Overflow, "{count} objects with {links} links are too many for METIS");
        let ids: Vec<u64> = order.iter().map(|&index| objects.ids[index]).collect();
        ensure!(ids.is_sorted_by(|a, b| a < b), Argument, "two objects have the same id");
        let place = |id: u64| match ids.get(id as usize) {
            Some(&found) if found == id => Ok(id as usize),
            _ => ids.binary_search(&id).map_err(|_| {
                error!(Argument, "there is a link to object {id}, which is not on this network")
            }),
        };
        let mut graph = Self { starts: vec![0], components, weights, ..Self::default() };
        for &index in order {
            for link in objects.links(index) {
                graph.link(place(link.id)? as Idx, link.weight as Idx);
            }
            graph.starts.push(graph.neighbors.len() as Idx);
        }
        Ok(graph)
    }

    fn link(&mut self, to: Idx, weight: Idx) {
        self.neighbors.push(to);
        self.link_weights.push(weight);
    }

    /// The part of each object. Many parts are made by cutting into groups, and each group again.
    pub fn partition(&self, parts: usize, imbalance: f64) -> Result<Vec<usize>> {
        if parts <= MOST_AT_ONCE {
            return self.call_metis(parts, None, imbalance);
        }
        let groups = parts.div_ceil(MOST_AT_ONCE).min(MOST_AT_ONCE);
        let first = |group: usize| (group as u64 * parts as u64 / groups as u64) as usize;
        let sizes: Vec<_> = (0..groups).map(|group| first(group + 1) - first(group)).collect();
        let targets = sizes.iter().map(|&size| vec![size as Real / parts as Real; self.components]);
        let targets: Vec<_> = targets.flatten().collect();
        let labels =
            self.call_metis(groups, Some(&targets), 1.0 + FOR_GROUPS * (imbalance - 1.0))?;
        let (totals, mut within) = (self.totals(), Vec::new());
        for (group, &size) in self.split(&labels, groups).into_iter().zip(&sizes) {
            let shares = group.totals().into_iter().zip(&totals).map(|(own, all)| own / all);
            let overload = shares.fold(0.0, f64::max) * parts as f64 / size as f64;
            let left = (imbalance / overload).clamp(1.0, imbalance);
            within.push(group.partition(size, left)?.into_iter());
        }
        Ok(labels.into_iter().map(|g| first(g) + within[g].next().unwrap_or(0)).collect())
    }

    fn totals(&self) -> Vec<f64> {
        let of = |c: usize| self.weights.iter().skip(c).step_by(self.components);
        (0..self.components).map(|c| of(c).map(|&weight| f64::from(weight)).sum()).collect()
    }

    /// The graph within each of `count` groups, with its objects in the same order.
    fn split(&self, labels: &[usize], count: usize) -> Vec<Self> {
        let (mut sizes, mut places) = (vec![0; count], Vec::with_capacity(labels.len()));
        for &label in labels {
            places.push(sizes[label]);
            sizes[label] += 1;
        }
        let empty = |_| Self { starts: vec![0], components: self.components, ..Self::default() };
        let mut groups: Vec<_> = (0..count).map(empty).collect();
        for (object, &label) in labels.iter().enumerate() {
            let group = &mut groups[label];
            for link in self.starts[object] as usize..self.starts[object + 1] as usize {
                let other = self.neighbors[link] as usize;
                if labels[other] == label {
                    group.link(places[other], self.link_weights[link]);
                }
            }
            group.starts.push(group.neighbors.len() as Idx);
            group.weights.extend(&self.weights[object * self.components..][..self.components]);
        }
        groups
    }

    fn call_metis(
        &self,
        parts: usize,
        targets: Option<&[Real]>,
        imbalance: f64,
    ) -> Result<Vec<usize>> {
        let count = self.starts.len() - 1;
        if count <= parts {
            return Ok((0..count).collect());
        }
        let limits = vec![imbalance.min(parts as f64) as Real; self.components];
        let graph =
            metis::Graph::new(self.components as Idx, parts as Idx, &self.starts, &self.neighbors)
                .map_err(|cause| error!(Invalid, "METIS refused the graph: {cause}"))?;
        let mut graph =
            graph.set_vwgt(&self.weights).set_adjwgt(&self.link_weights).set_ubvec(&limits);
        if let Some(targets) = targets {
            graph = graph.set_tpwgts(targets);
        }
        let mut chosen = vec![0; count];
        shielded(|| graph.part_kway(&mut chosen))
            .map_err(|cause| error!(Invalid, "METIS failed: {cause}"))?;
        Ok(chosen.into_iter().map(|part| part as usize).collect())
    }
}

/// How many weights each object has, and those. A component that is zero everywhere is left out.
fn whole_weights(objects: &Objects, order: &[usize]) -> (usize, Vec<Idx>) {
    let is_used = |&c: &usize| order.iter().any(|&index| objects.weights_of(index)[c] > 0.0);
    let used: Vec<_> = (0..objects.weights_of(0).len()).filter(is_used).collect();
    let used = if used.is_empty() { vec![0] } else { used };
    let mut weights = vec![0; order.len() * used.len()];
    for (place, &component) in used.iter().enumerate() {
        let shares = shares(order, |index| objects.weights_of(index)[component]);
        let total: f64 = shares.clone().sum();
        let scale = if total == order.len() as f64 { 1.0 } else { TOTAL_WEIGHT / total };
        for (weight, share) in weights[place..].iter_mut().step_by(used.len()).zip(shares) {
            *weight = ((share * scale) as Idx).max(1);
        }
    }
    (used.len(), weights)
}
