//! The source's values at nodes of the target, or at the points nearest to them.

use alloc::{vec, vec::Vec};

use meshloom_core::{Pack, Result, ensure, vector::Vector};
use meshloom_parallel::{Inbox, Network, Outbox, map_parts};

use super::{domain::Domain, host::Vectors, seams::Seams};
use crate::locate::{Corners, Geometry, Query, Search, each_record, nearest_node};

/// Each source part keeps the weights of its nodes at the points that lie in it. Methods are
/// collective, and each pair of networks holds the source's, then the target's.
pub(super) struct Probes {
    /// For each local source part.
    samples: Vec<Samples>,
    /// How many nodes each local target part has.
    counts: Vec<usize>,
    /// The greatest distance of a node outside the source, if there is one.
    pub farthest: Option<f64>,
    pub is_any_inside: bool,
}

#[derive(Default)]
struct Samples {
    /// A target part, its node, and where the terms of its value end.
    rows: Vec<(usize, u32, usize)>,
    terms: Vec<(u32, f64)>,
}

/// The nodes of one target part that need a value, and where each lies.
pub(super) fn queries(
    to: &Domain<'_>,
    geometry: &Geometry,
    is_wanted: &dyn Fn(usize) -> bool,
) -> (Vec<u32>, Vec<Query>) {
    let (mut is_listed, mut listed) = (vec![false; to.nodes.count], (Vec::new(), Vec::new()));
    for cell in (0..to.cells.len()).filter(|&cell| is_wanted(cell)) {
        let mut room = Corners::new();
        let (map, functions) =
            (geometry.map(cell, &mut room), &to.functions.on(to.cells.shape(cell)).terms.functions);
        let centre = map.position(functions.shape().reference_centroid());
        for (&node, at) in to.nodes.table.row(cell).iter().zip(functions.nodes()) {
            if !core::mem::replace(&mut is_listed[node as usize], true) {
                let point =
                    if at.dimension == 0 { map.nodes()[at.entity] } else { map.position(at.point) };
                // A node of a discontinuous field looks for the source on its own cell's side.
                let inside = (!functions.basis().is_continuous()).then_some(centre);
                listed.0.push(node);
                listed.1.push(Query {
                    zone: to.zones[cell],
                    radius: f64::INFINITY,
                    ..Query::towards(point, inside)
                });
            }
        }
    }
    listed
}

/// Where to take values from, and how.
pub(super) struct Sources<'a> {
    pub search: &'a Search,
    pub domains: &'a [Domain<'a>],
    /// Whether to take the nearest node's value instead of interpolating.
    pub is_label: bool,
    /// Whether points outside get a value too.
    pub extends: bool,
}

impl Probes {
    pub fn new(
        [sources, targets]: [Network<'_>; 2],
        from: &Sources<'_>,
        asked: Vec<(Vec<u32>, Vec<Query>)>,
        counts: Vec<usize>,
    ) -> Result<Self> {
        let (nodes, queries): (Vec<_>, Vec<_>) = asked.into_iter().unzip();
        let answers = from.search.find([targets, sources], &queries)?;
        let is_lost = targets.any(from.extends && answers.iter().flatten().any(Option::is_none))?;
        ensure!(!is_lost, Argument, "the source has no cell left to take values from");
        let (mut outboxes, mut summary) = (vec![Outbox::default(); nodes.len()], (-1.0, false));
        for ((nodes, answers), outbox) in nodes.iter().zip(answers).zip(&mut outboxes) {
            for (node, found) in
                nodes.iter().zip(answers).filter_map(|(node, found)| Some((*node, found?)))
            {
                summary = (
                    if found.is_covered { summary.0 } else { found.distance.max(summary.0) },
                    summary.1 || found.is_covered,
                );
                if found.is_covered || from.extends {
                    (node, found.cell, found.reference).pack(outbox.to(found.part));
                }
            }
        }
        let (farthest, is_any_inside) =
            targets.reduce(summary, |a, b| (a.0.max(b.0), a.1 || b.1))?;
        let inboxes = targets.exchange_into(outboxes, sources.placement())?;
        let is_label = from.is_label;
        let samples = map_parts(from.domains.iter().zip(inboxes), |(domain, inbox)| {
            Samples::new(domain, &inbox, is_label)
        });
        let samples = sources.agree(samples.into_iter().collect())?;
        Ok(Self { samples, counts, farthest: (farthest >= 0.0).then_some(farthest), is_any_inside })
    }

    /// Replaces the `values` of the nodes that have a probe, on all their copies.
    pub fn sample(
        &self,
        network: Network<'_>,
        seams: &Seams<'_>,
        source: &Vectors,
        values: &mut Vectors,
    ) -> Result<()> {
        let outboxes = map_parts(self.samples.iter().zip(source), |(samples, source)| {
            let (mut outbox, mut start) = (Outbox::default(), 0);
            for &(part, node, end) in &samples.rows {
                let terms = samples.terms[start..end].iter();
                let value: f64 = terms.map(|&(node, weight)| weight * source[node as usize]).sum();
                (node, value).pack(outbox.to(part));
                start = end;
            }
            outbox
        });
        let inboxes = network.exchange_into(outboxes, seams.network.placement())?;
        let mut new: Vectors = self.counts.iter().map(|&count| vec![UNSET; count]).collect();
        let heard = new.iter_mut().zip(&inboxes).try_for_each(|(new, inbox)| {
            each_record(inbox, &mut |_, (node, value): (u32, f64)| new[node as usize] = value)
        });
        seams.network.agree(heard)?;
        seams.combine(&mut new, |first, second| if is_set(first) { first } else { second })?;
        let pairs = values.iter_mut().flatten().zip(new.into_iter().flatten());
        pairs.filter(|pair| is_set(pair.1)).for_each(|(value, new)| *value = new);
        Ok(())
    }
}

/// A NaN that no arithmetic makes.
const UNSET: f64 = f64::from_bits(0x7ff8_0000_dead_0001);

fn is_set(value: f64) -> bool {
    value.to_bits() != UNSET.to_bits()
}

impl Samples {
    fn new(domain: &Domain<'_>, inbox: &Inbox, is_label: bool) -> Result<Self> {
        let mut samples = Self::default();
        each_record(inbox, &mut |part, (node, cell, at): (u32, u32, Vector)| {
            let functions = &domain.functions.on(domain.cells.shape(cell as usize)).terms.functions;
            let row = domain.nodes.table.row(cell as usize);
            match is_label {
                true => samples.terms.push((row[nearest_node(functions, at)], 1.0)),
                false => {
                    functions.for_each_value(at, |i, weight| samples.terms.push((row[i], weight)))
                }
            }
            samples.rows.push((part, node, samples.terms.len()));
        })?;
        Ok(samples)
    }
}
