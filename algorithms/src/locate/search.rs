//! Takes each point to the parts whose boxes it meets, and keeps their best answer.

use alloc::{vec, vec::Vec};

use meshloom_core::{
    Bounds, Pack, Reader, Result,
    basis::Basis,
    vector::{Vector, norm},
};
use meshloom_parallel::{Inbox, Network, Outbox, map_parts};

use super::{
    geometry::{Geometry, functions},
    index::{Hits, Index, Radius, box_of},
    query::{Found, Query},
};
use crate::supermesh::{
    Chart,
    bounds::around,
    cells::Cells,
    chart::{Contact, extent, is_usable},
    pairing::partners,
    rounding::Rounding,
    search::sifted,
};

/// For each local asker, the answer to each of its queries.
pub(crate) type Answers = Vec<Vec<Option<Found>>>;

/// The numbers of the queries that a local asker has for one part.
struct Errand {
    asker: usize,
    part: usize,
    numbers: Vec<u32>,
}

/// The part of a locator that knows nothing of the mesh's type. Its methods are collective. Each
/// pair of networks holds that of the askers, then that of the mesh.
pub(crate) struct Search {
    pub chart: Chart,
    /// For each local part.
    pub indexes: Vec<Index>,
    bounds: Bounds,
    /// How far outside the mesh a point of its boundary may seem.
    rounding: f64,
    /// Roughly the size of a cell.
    spacing: f64,
}

impl Search {
    pub fn new(network: Network<'_>, parts: Vec<Result<Geometry>>) -> Result<Self> {
        let mut parts = network.agree(parts.into_iter().collect::<Result<Vec<_>>>())?;
        let points: Vec<_> = parts.iter().map(|part| &*part.cells.points).collect();
        let (bounds, rounding) =
            (extent(&network, &points, "mesh")?, Rounding::of(&network, &points)?);
        let straight = functions(Basis::lagrange(1));
        let curved = map_parts(&parts, |part| {
            let cells = 0..if part.is_curved() { part.cells.len() } else { 0 };
            cells.map(|cell| part.bounds(cell, &straight)).collect::<Vec<_>>()
        });
        let bounds = curved.iter().flatten().copied().fold(bounds, Bounds::join);
        let counts = parts.iter().map(|part| (part.cells.len() as u64, part.cells.dimension));
        let join = |a: (u64, usize), b: (u64, usize)| (a.0 + b.0, a.1.max(b.1));
        let (bounds, (count, dimension)) = network
            .reduce((bounds, counts.fold((0, 1), join)), |a, b| (a.0.join(b.0), join(a.1, b.1)))?;
        let chart = Chart::new(Contact::Flat, 3, (0, 1.0), bounds);
        map_parts(parts.iter_mut().zip(&curved), |(part, curved)| {
            part.cells.find_boxes(&chart);
            if part.is_curved() {
                part.cells.find_boxes_by(&|_, cell| chart.round_box(curved[cell], 0.0));
            }
        });
        let indexes = map_parts(network.local_parts().into_iter().zip(parts), |(id, part)| {
            Index::new(id, part)
        });
        let spacing =
            norm(bounds.size()) / (1u64 << (count.max(1).ilog2() / dimension as u32)) as f64;
        Ok(Self { chart, indexes, bounds, rounding: rounding.binary, spacing })
    }

    /// The cell that holds each point, or else the nearest within its radius or within rounding.
    pub fn find(&self, networks: [Network<'_>; 2], queries: &[Vec<Query>]) -> Result<Answers> {
        let exact = |query: &Query| is_usable(&query.point).then_some(0.0);
        let mut answers: Answers = queries.iter().map(|all| vec![None; all.len()]).collect();
        self.ask(networks, queries, &exact, &mut answers, false)?;
        // The radius grows until a cell lies within it, so that few parts are asked.
        let (mut margin, mut before) = (self.spacing.max(f64::MIN_POSITIVE), f64::NEG_INFINITY);
        loop {
            let wider = |query: &Query| {
                let most = query.radius.max(self.rounding);
                let least = is_usable(&query.point).then(|| self.distance(query.point))?;
                let radius = most.min(least * (1.0 + 1e-9) + margin);
                (least <= most && least + before < most).then_some(radius)
            };
            if !self.ask(networks, queries, &wider, &mut answers, true)?
                || margin > norm(self.bounds.size())
            {
                return Ok(answers);
            }
            (before, margin) = (margin, 4.0 * margin);
        }
    }

    /// From `point` to the box around the mesh.
    fn distance(&self, point: Vector) -> f64 {
        let Bounds { low, high } = self.bounds;
        norm([0, 1, 2].map(|k| (low[k] - point[k]).max(point[k] - high[k]).max(0.0)))
    }

    /// One round, for the queries without an answer that have a `radius` in it. Returns whether there
    /// were any.
    fn ask(
        &self,
        networks @ [askers, holders]: [Network<'_>; 2],
        queries: &[Vec<Query>],
        radius: Radius,
        answers: &mut Answers,
        is_nearest: bool,
    ) -> Result<bool> {
        let Some(errands) = self.address(networks, queries, radius, answers)? else {
            return Ok(false);
        };
        // Parts on this rank read the queries where they lie.
        let (mut outboxes, mut local) = (vec![Outbox::default(); queries.len()], Vec::new());
        for Errand { asker, part, numbers } in errands {
            if let Ok(slot) = self.indexes.binary_search_by_key(&part, |index| index.part) {
                local.push((asker, &self.indexes[slot], numbers));
                continue;
            }
            for number in numbers {
                let query = &queries[asker][number as usize];
                let query = Query { radius: radius(query).unwrap_or(0.0), ..*query };
                (number, query).pack(outboxes[asker].to(part));
            }
        }
        let inboxes = askers.exchange_into(outboxes, holders.placement())?;
        let hits = map_parts(local, |(asker, index, numbers)| {
            (asker, self.search(index, (&queries[asker], &numbers), radius, is_nearest))
        });
        for (asker, hits) in hits {
            let hits = hits.into_iter().flatten();
            hits.for_each(|(number, found)| found.offer(&mut answers[asker][number as usize]));
        }
        let replies = map_parts(self.indexes.iter().zip(inboxes), |(index, inbox)| {
            self.reply(index, inbox, is_nearest)
        });
        let replies = holders.agree(replies.into_iter().collect())?;
        let inboxes = holders.exchange_into(replies, askers.placement())?;
        let heard = answers.iter_mut().zip(&inboxes).try_for_each(|(answers, inbox)| {
            each_record(inbox, &mut |_, (number, found): (u32, Found)| {
                found.offer(&mut answers[number as usize])
            })
        });
        askers.agree(heard).map(|()| true)
    }

    /// Which parts the open queries go to, unless no rank has any.
    fn address(
        &self,
        networks: [Network<'_>; 2],
        queries: &[Vec<Query>],
        radius: Radius,
        answers: &Answers,
    ) -> Result<Option<Vec<Errand>>> {
        let open = map_parts(queries.iter().zip(answers), |(queries, answers)| {
            let open =
                queries.iter().zip(answers).zip(0u32..).filter(|((_, found), _)| found.is_none());
            let boxed = |((query, _), number): ((&Query, _), _)| {
                Some((number, box_of(&self.chart, query.point, radius(query)?)))
            };
            open.filter_map(boxed).unzip::<_, _, Vec<_>, Vec<_>>()
        });
        if !networks[1].any(open.iter().any(|(numbers, _)| !numbers.is_empty()))? {
            return Ok(None);
        }
        let asked: Vec<_> = open.iter().map(|(_, boxes)| around(boxes.iter().copied())).collect();
        let held: Vec<_> = self.indexes.iter().map(|index| index.geometry.cells.bounds).collect();
        let all = open.into_iter().zip(partners(networks, [&asked, &held])?).enumerate();
        let errands = map_parts(all, |(asker, ((open, boxes), partners))| {
            let errand = |(mut numbers, (part, _)): (Vec<u32>, _)| {
                numbers.iter_mut().for_each(|place| *place = open[*place as usize]);
                Errand { asker, part, numbers }
            };
            sifted(&boxes, &partners).into_iter().zip(partners).map(errand).collect::<Vec<_>>()
        });
        Ok(Some(errands.into_iter().flatten().collect()))
    }

    fn search(
        &self,
        index: &Index,
        asked: (&[Query], &[u32]),
        radius: Radius,
        is_nearest: bool,
    ) -> Hits {
        match is_nearest {
            true => index.nearest(&self.chart, asked, radius, self.rounding),
            false => index.holding(&self.chart, asked.0, asked.1),
        }
    }

    /// Answers the queries from other ranks.
    fn reply(&self, index: &Index, inbox: Inbox, is_nearest: bool) -> Result<Outbox> {
        let (mut senders, mut queries, mut outbox) = (Vec::new(), Vec::new(), Outbox::default());
        each_record(&inbox, &mut |from, (number, query): (u32, Query)| {
            senders.push([from as u32, number]);
            queries.push(query);
        })?;
        drop(inbox);
        if queries.is_empty() {
            return Ok(outbox);
        }
        let all: Vec<_> = (0..queries.len() as u32).collect();
        let hits = self.search(index, (&queries, &all), &|query| Some(query.radius), is_nearest);
        for (place, found) in hits.into_iter().flatten() {
            let [to, number] = senders[place as usize];
            (number, found).pack(outbox.to(to as usize));
        }
        Ok(outbox)
    }
}

/// Visits each record with its sender, without keeping them all.
pub(crate) fn each_record<V: Pack>(inbox: &Inbox, visit: &mut impl FnMut(usize, V)) -> Result<()> {
    for (from, bytes) in inbox {
        let mut input = Reader::new(bytes);
        while !input.is_empty() {
            visit(*from, input.read()?);
        }
    }
    Ok(())
}

/// Collective. How far the points of this rank's askers are from the mesh that has these `parts`.
pub(crate) fn distances(
    [holders, askers]: [Network<'_>; 2],
    parts: Vec<Cells>,
    points: &[Vec<Vector>],
) -> Result<Vec<f64>> {
    let parts = parts.into_iter().map(|cells| Ok(Geometry::straight(cells)));
    let anywhere = |&point| Query { radius: f64::INFINITY, ..Query::at(point) };
    let queries: Vec<_> =
        points.iter().map(|points| points.iter().map(anywhere).collect()).collect();
    let answers = Search::new(holders, parts.collect())?.find([askers, holders], &queries)?;
    Ok(answers.into_iter().flatten().flatten().map(|found| found.distance).collect())
}
