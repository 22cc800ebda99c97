//! Numbering the new parts so that little moves.
//!
//! Old and new parts are matched greedily by what they have in common, which keeps at least half
//! of what the best numbering would. A pair that prefer each other over all that are still free is
//! one that greed would take, so the matching needs only messages between parts that overlap.

use alloc::{collections::BTreeMap, vec, vec::Vec};
use core::cmp::Reverse;

use meshloom_core::{Pack, Result};
use meshloom_parallel::{Inbox, Network, Outbox, Placement, link::records};

/// An old or a new part.
#[derive(Clone, Default)]
struct Suitor {
    /// The parts of the other kind that it overlaps, and by how many entities.
    overlaps: Vec<(usize, u64)>,
    /// Those that may still be free, the favourite last.
    free: Vec<usize>,
    partner: Option<usize>,
}

/// Renumbers the `destinations` of each local part's objects, unless they are better as they are.
/// `sizes` tells how many entities each object of a local part stands for.
pub(crate) fn keep_most(
    net: Network,
    sizes: &dyn Fn(usize, usize) -> u64,
    destinations: &mut [Vec<usize>],
    count: usize,
) -> Result<()> {
    let homes = Placement::blocks(count, net.placement().rank_count());
    let nets = [net, Network::new(net.communicator(), &homes)];
    let mut sides = introduce(nets, sizes, destinations)?;
    while court(nets, &mut sides)? {}
    let [old, mut new] = sides;
    if kept(net, &old, |_, suitor| suitor.partner)? <= kept(net, &old, |part, _| Some(part))? {
        return Ok(());
    }
    number_the_rest(nets[1], &mut new)?;
    let told = new.iter().map(|suitor| tell(suitor.all(), suitor.partner.unwrap_or(0)));
    let told = nets[1].exchange_into(told.collect(), net.placement())?;
    for (destinations, inbox) in destinations.iter_mut().zip(told) {
        let numbers: BTreeMap<usize, usize> = records(&inbox)?.into_iter().collect();
        destinations.iter_mut().for_each(|part| *part = numbers[part]);
    }
    Ok(())
}

impl Suitor {
    /// Ties go to the lower number on both sides, which orders all pairs alike.
    fn new(overlaps: Vec<(usize, u64)>, eligible: impl Fn(usize) -> bool) -> Self {
        let mut free: Vec<_> = overlaps.iter().filter(|overlap| eligible(overlap.0)).collect();
        free.sort_unstable_by_key(|&&(other, size)| (size, Reverse(other)));
        Self { free: free.iter().map(|overlap| overlap.0).collect(), overlaps, partner: None }
    }

    fn all(&self) -> impl Iterator<Item = usize> {
        self.overlaps.iter().map(|overlap| overlap.0)
    }
}

fn tell(parts: impl IntoIterator<Item = usize>, value: usize) -> Outbox {
    let mut out = Outbox::default();
    parts.into_iter().for_each(|part| value.pack(out.to(part)));
    out
}

/// Old parts that are to go have no number to give, so they stay out of the matching.
fn introduce(
    [old_net, new_net]: [Network; 2],
    sizes: &dyn Fn(usize, usize) -> u64,
    destinations: &[Vec<usize>],
) -> Result<[Vec<Suitor>; 2]> {
    let count = new_net.placement().part_count();
    let (mut old, mut told) = (Vec::new(), Vec::new());
    for (local, (part, to)) in old_net.local_parts().into_iter().zip(destinations).enumerate() {
        let (mut overlaps, mut out) = (BTreeMap::<usize, u64>::new(), Outbox::default());
        for (object, &to) in to.iter().enumerate() {
            *overlaps.entry(to).or_default() += sizes(local, object);
        }
        overlaps.iter().for_each(|(&to, size)| size.pack(out.to(to)));
        old.push(Suitor::new(overlaps.into_iter().collect(), |_| part < count));
        told.push(out);
    }
    let heard = old_net.exchange_into(told, new_net.placement())?;
    let new = heard.iter().map(|inbox| Ok(Suitor::new(records(inbox)?, |part| part < count)));
    Ok([old, new.collect::<Result<_>>()?])
}

/// One round: all propose to their favourites, and those that match say so to the others. Returns
/// whether any pair is left.
fn court(nets: [Network; 2], sides: &mut [Vec<Suitor>; 2]) -> Result<bool> {
    let cross = |letters: [Vec<Outbox>; 2]| -> Result<[Vec<Inbox>; 2]> {
        let [from_old, from_new] = letters;
        let to_new = nets[0].exchange_into(from_old, nets[1].placement())?;
        Ok([nets[1].exchange_into(from_new, nets[0].placement())?, to_new])
    };
    let propose = |suitor: &Suitor| tell(suitor.free.last().copied(), 0);
    let proposals = cross(sides.each_ref().map(|side| side.iter().map(propose).collect()))?;
    let mut news = [Vec::new(), Vec::new()];
    for ((side, proposals), news) in sides.iter_mut().zip(proposals).zip(&mut news) {
        for (suitor, inbox) in side.iter_mut().zip(proposals) {
            let partner = suitor.free.pop_if(|best| inbox.iter().any(|letter| letter.0 == *best));
            suitor.partner = suitor.partner.or(partner);
            let spurned = partner.map(|_| core::mem::take(&mut suitor.free));
            news.push(tell(spurned.unwrap_or_default(), 0));
        }
    }
    for (suitor, taken) in sides.iter_mut().flatten().zip(cross(news)?.into_iter().flatten()) {
        suitor.free.retain(|other| taken.binary_search_by_key(other, |letter| letter.0).is_err());
    }
    nets[0].any(sides[0].iter().any(|suitor| !suitor.free.is_empty()))
}

/// How many entities stay if each old part gives its number to the new part that `heir` names.
fn kept(net: Network, old: &[Suitor], heir: fn(usize, &Suitor) -> Option<usize>) -> Result<u64> {
    let each = net.local_parts().into_iter().zip(old).filter_map(|(part, suitor)| {
        suitor.overlaps.iter().find(|overlap| Some(overlap.0) == heir(part, suitor))
    });
    net.reduce(each.map(|overlap| overlap.1).sum::<u64>(), |a, b| a + b)
}

/// The k-th new part without a partner gets the k-th unused number. They meet at part k.
fn number_the_rest(net: Network, new: &mut [Suitor]) -> Result<()> {
    let claims = net.exchange(new.iter().map(|suitor| tell(suitor.partner, 0)).collect())?;
    let line_up = |waiting: Vec<bool>| {
        let (places, _) = net.offsets(&waiting.iter().map(|&w| w.into()).collect::<Vec<_>>())?;
        let letters = waiting.iter().zip(places).map(|(w, at)| tell(w.then_some(at as usize), 0));
        net.exchange(letters.collect())
    };
    let unused = line_up(claims.iter().map(Vec::is_empty).collect())?;
    let single = line_up(new.iter().map(|suitor| suitor.partner.is_none()).collect())?;
    let mut given = vec![Outbox::default(); new.len()];
    for ((unused, single), out) in unused.iter().zip(single).zip(&mut given) {
        unused.iter().zip(single).for_each(|(number, part)| number.0.pack(out.to(part.0)));
    }
    for (suitor, inbox) in new.iter_mut().zip(net.exchange(given)?) {
        suitor.partner = suitor.partner.or(records(&inbox)?.first().map(|record| record.1));
    }
    Ok(())
}
