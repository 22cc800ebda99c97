//! Brings to each target part the source cells that may overlap it, and finds where they might.

use alloc::{boxed::Box, sync::Arc, vec, vec::Vec};
use core::ops::Range;

use meshloom_core::{Reader, Result};
use meshloom_parallel::{Network, Outbox, map_parts};

use super::{
    Chart, Options,
    bounds::{Bounds, meet},
    cells::{Cells, SHARE},
    find::{Hit, Hits, Index, Tree},
    occupancy::{self, Occupancy},
    pairing::partners,
};
use crate::rows::Rows;

/// The cells that a source part gives to one target part.
pub(crate) struct Offer {
    pub to: usize,
    /// Ascending.
    pub chosen: Arc<Vec<u32>>,
}

/// A local source part.
pub(crate) struct Supplier {
    pub part: usize,
    pub cells: Arc<Cells>,
    pub offers: Vec<Offer>,
}

/// The cells that a target part has from one source part. On the same rank they are not copied.
pub(crate) struct Supply {
    pub from: usize,
    pub is_local: bool,
    pub cells: Arc<Cells>,
    pub chosen: Arc<Vec<u32>>,
    /// How many cells the target part has from lower source parts.
    pub first: usize,
    hits: Vec<Hits>,
}

/// A local target part, and the source cells near each group of its cells.
pub(crate) struct Job {
    pub part: usize,
    pub cells: Cells,
    /// By source part.
    pub supplies: Vec<Supply>,
    order: Vec<u32>,
    pub group_size: usize,
    /// Ascending: the pairs of simplices that count for another cell, where the source lies in a
    /// side of several.
    pub ceded: Vec<[u64; 3]>,
    /// For each group: a supply, one of its hits, and a span of those.
    runs: Rows<[u32; 4]>,
}

/// Collective. Each pair of arguments holds the source's, then the target's.
pub(super) fn search(
    networks: [Network<'_>; 2],
    [sources, targets]: [Vec<Cells>; 2],
    chart: &Chart,
    options: &Options,
) -> Result<(Vec<Supplier>, Vec<Job>)> {
    let [source_boxes, target_boxes] =
        [&sources, &targets].map(|of| of.iter().map(|cells| cells.bounds).collect::<Vec<_>>());
    let partners = partners(networks, [&source_boxes, &target_boxes])?;
    let grids = match networks[1].placement().part_count() {
        1 => vec![Vec::new(); sources.len()],
        _ => occupancy::ask(networks, &partners, &targets)?,
    };
    let suppliers = networks[0].local_parts().into_iter().zip(sources).zip(partners).zip(grids);
    let suppliers = map_parts(suppliers, |(((part, cells), partners), grids)| {
        choose(part, cells, &partners, &grids)
    });
    let searched = deliver(networks, &suppliers, &targets, chart, options)?.into_iter();
    let searched: Vec<_> = searched.map(|(index, supplies)| (index.groups(), supplies)).collect();
    let jobs = networks[1].local_parts().into_iter().zip(targets).zip(searched);
    let job = |((part, cells), (groups, supplies))| Job::new(part, cells, groups, supplies);
    Ok((suppliers, map_parts(jobs, job)))
}

/// Offers each partner the cells that meet its box, in a place that it fills.
fn choose(
    part: usize,
    cells: Cells,
    partners: &[(usize, Bounds)],
    grids: &[(usize, Occupancy)],
) -> Supplier {
    let mut chosen = sifted(&cells.boxes, partners);
    for (to, grid) in grids {
        let partner = partners.partition_point(|partner| partner.0 < *to);
        chosen[partner].retain(|&cell| grid.meets(&cells.boxes[cell as usize]));
    }
    let offers = partners.iter().zip(chosen).filter(|(_, chosen)| !chosen.is_empty());
    let offers = offers.map(|(&(to, _), chosen)| Offer { to, chosen: Arc::new(chosen) }).collect();
    Supplier { part, cells: Arc::new(cells), offers }
}

fn meeting(boxes: &[Bounds], bounds: &Bounds) -> Vec<u32> {
    let shares = map_parts(boxes.chunks(SHARE).zip((0u32..).step_by(SHARE)), |(boxes, first)| {
        let (mut met, mut count) = (vec![0; boxes.len()], 0);
        for (candidate, cell) in boxes.iter().zip(first..) {
            met[count] = cell;
            count += usize::from(meet(candidate, bounds));
        }
        met.truncate(count);
        met
    });
    shares.concat()
}

/// For each partner, the numbers of the `boxes` that meet its own, ascending.
pub(crate) fn sifted(boxes: &[Bounds], partners: &[(usize, Bounds)]) -> Vec<Vec<u32>> {
    if let [(_, only)] = partners {
        return vec![meeting(boxes, only)];
    }
    let tree = Tree::new(&partners.iter().map(|partner| partner.1).collect::<Vec<_>>(), 1);
    let (near, mut chosen) = (tree.near_each_group(boxes), vec![Vec::new(); partners.len()]);
    for (leaf, &partner) in tree.order.iter().enumerate() {
        chosen[partner as usize] = near.row(leaf).to_vec();
    }
    chosen
}

fn shares(index: &dyn Index, count: usize) -> impl Iterator<Item = Range<usize>> + use<> {
    let each = index.share();
    (0..count).step_by(each).map(move |first| first..first + each.min(count - first))
}

/// The index of a target part, and what was searched with it.
type Searched<'a> = (Box<dyn Index + 'a>, Vec<Supply>);

/// Sends the offers, and searches among those from this rank and those that arrive.
fn deliver<'a>(
    [sources, network]: [Network<'_>; 2],
    suppliers: &[Supplier],
    targets: &'a [Cells],
    chart: &Chart,
    options: &Options,
) -> Result<Vec<Searched<'a>>> {
    let (parts, mut local) = (network.local_parts(), Vec::new());
    local.resize_with(targets.len(), Vec::new);
    let mut outboxes = vec![Outbox::default(); suppliers.len()];
    for (Supplier { part, cells, offers }, outbox) in suppliers.iter().zip(&mut outboxes) {
        for Offer { to, chosen } in offers {
            match parts.binary_search(to) {
                Ok(slot) => local[slot].push((*part, cells, chosen)),
                Err(_) => cells.pack(chosen, outbox.to(*to)),
            }
        }
    }
    let search_local = || {
        map_parts(targets.iter().zip(&local), |(cells, offers)| {
            let index = options.finder.index(cells)?;
            let supplies = map_parts(offers, |&(from, cells, chosen)| {
                Supply::searched(&*index, from, true, cells.clone(), chosen.clone())
            });
            Ok((index, supplies))
        })
    };
    let mut early = None;
    let inboxes = sources.exchange_while(outboxes, network.placement(), &mut || {
        early = options.overlap_communication.then(search_local);
    })?;
    let parts = early.unwrap_or_else(search_local).into_iter().zip(inboxes);
    let searched = map_parts(parts, |(local, inbox): (Result<Searched<'a>>, _)| {
        let (index, mut supplies) = local?;
        for (from, bytes) in inbox {
            let cells = Cells::unpack(chart, &mut Reader::new(&bytes))?;
            let all = Arc::new((0..cells.len() as u32).collect());
            supplies.push(Supply::searched(&*index, from, false, Arc::new(cells), all));
        }
        Ok((index, supplies))
    });
    network.agree(searched.into_iter().collect())
}

impl Supply {
    fn searched(
        index: &dyn Index,
        from: usize,
        is_local: bool,
        cells: Arc<Cells>,
        chosen: Arc<Vec<u32>>,
    ) -> Self {
        let hits = map_parts(shares(index, chosen.len()), |share| {
            let rows = chosen[share.clone()].iter().map(|&cell| cells.simplex(cell as usize));
            let (rows, first): (Vec<_>, _) = (rows.collect(), share.start);
            let mut hits = index.search(&cells, &chosen, share);
            hits.found.iter_mut().for_each(|hit| hit.corners = rows[hit.position as usize - first]);
            hits
        });
        Self { from, is_local, cells, chosen, first: 0, hits }
    }
}

impl Job {
    fn new(
        part: usize,
        cells: Cells,
        groups: Option<(Vec<u32>, usize)>,
        mut supplies: Vec<Supply>,
    ) -> Self {
        let (order, group_size) = groups.unwrap_or_else(|| ((0..cells.len() as u32).collect(), 1));
        supplies.sort_unstable_by_key(|supply| supply.from);
        for i in 1..supplies.len() {
            supplies[i].first = supplies[i - 1].first + supplies[i - 1].chosen.len();
        }
        let runs = Rows::grouped(order.len().div_ceil(group_size), |add| {
            for (supply, s) in supplies.iter().zip(0..) {
                for (hits, h) in supply.hits.iter().zip(0..) {
                    for (group, span) in &hits.runs {
                        add(*group, [s, h, span.start as u32, span.end as u32]);
                    }
                }
            }
        });
        Self { part, cells, supplies, order, group_size, ceded: Vec::new(), runs }
    }

    /// Runs of groups that are worth a task each. They do not depend on the number of threads.
    pub fn tasks(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (groups, each) = (self.runs.len(), 1024 / self.group_size);
        (0..groups).step_by(each).map(move |first| first..groups.min(first + each))
    }

    pub fn has_candidates(&self) -> bool {
        (0..self.runs.len()).any(|group| !self.runs.row(group).is_empty())
    }

    pub fn targets(&self, group: usize) -> &[u32] {
        let start = |group: usize| self.order.len().min(group * self.group_size);
        &self.order[start(group)..start(group + 1)]
    }

    /// Each source cell near a group, by its number among all that the part was given.
    pub fn supplied(&self, group: usize) -> impl Iterator<Item = usize> {
        self.sources(group).flat_map(|(supply, hits)| {
            let first = self.supplies[supply as usize].first;
            hits.iter().map(move |hit| first + hit.position as usize)
        })
    }

    /// The supply and place of each source cell near a group, in ascending order.
    pub(super) fn sources(&self, group: usize) -> impl Iterator<Item = (u32, &[Hit])> {
        self.runs.row(group).iter().map(|&[supply, hits, start, end]| {
            let hits = &self.supplies[supply as usize].hits[hits as usize];
            (supply, &hits.found[start as usize..end as usize])
        })
    }
}
