//! Reading a mesh with each rank opening its own parts. All of this is collective.

use std::path::Path;

use meshloom_core::{Pack, Reader, Result, ensure, error};
use meshloom_parallel::{Network, Outbox, Placement};

use super::{
    dmg,
    files::Files,
    part::{Links, Part},
    piece,
};
use crate::{
    contents::{Link, UNCLASSIFIED},
    disk,
    read::shares::{from_pieces::share_of, share::Share},
};

/// The id of a vertex that an earlier part has yet to give it.
const UNKNOWN: u64 = u64::MAX;

pub(super) fn open(net: Network, path: &Path) -> Result<Option<Share>> {
    let files = Files::of(path);
    let first = (net.rank() == 0).then(|| count_parts(&files)).transpose();
    let (count, is_stated) = net.broadcast(net.agree(first)?)?;
    if count < 2 {
        return Ok(None);
    }
    let (placement, mut size) = (Placement::blocks(count, net.communicator().size()), 0);
    let net = Network::new(net.communicator(), &placement);
    let parse = |part: usize| {
        let part = disk::parse_file(&files.part(part), |bytes| {
            size += bytes.len();
            Part::parse(bytes)
        })?;
        ensure!(!is_stated || part.part_count == count, Format, "its files differ in their counts");
        Ok(part)
    };
    let parts: Vec<_> = net.agree(net.local_parts().into_iter().map(parse).collect())?;
    let ids = vertex_ids(net, &parts)?;
    let link = periodic(net, &parts, &ids)?;
    let dimension =
        net.reduce(parts.iter().map(Part::dimension).fold(0, usize::max), usize::max)?;
    let pieces = parts.into_iter().zip(ids).map(|(part, ids)| piece::of(&part, &ids, dimension));
    let mut share = share_of(net, pieces.collect(), size)?;
    let model = files.model().filter(|_| net.rank() == 0);
    let model = net.agree(model.map(|model| disk::parse_file(&model, dmg::parse)).transpose())?;
    (share.contents.model, share.contents.links) = (model.unwrap_or_default(), vec![link]);
    Ok(Some(share))
}

/// With whether the files state it. Those of version 0 do so wrongly.
fn count_parts(files: &Files) -> Result<(usize, bool)> {
    let first = disk::parse_file(&files.part(0), Part::parse)?;
    let (is_stated, exists) = (first.version > 0, |part: &usize| files.part(*part).exists());
    let most = if is_stated { first.part_count } else { usize::MAX };
    let count = (0..most).take_while(exists).count();
    ensure!(!is_stated || count == most, Io, "the file of part {count} is missing");
    Ok((count, is_stated))
}

/// For each local part and each of its links, the `ids` of the vertices at the other end.
fn across(
    net: Network,
    parts: &[Part],
    ids: &[Vec<u64>],
    links_of: fn(&Part) -> &Links,
) -> Result<Vec<Vec<Vec<u64>>>> {
    let (count, own) = (net.placement().part_count(), net.local_parts());
    let told = parts.iter().zip(ids).zip(&own).map(|((part, ids), &own)| {
        let mut out = Outbox::default();
        for (peer, list) in links_of(part) {
            // Within a part, the list for itself pairs with the list for the part count.
            let (other, key) = match *peer {
                peer if peer == own => (own, count),
                peer if peer == count => (own, own),
                peer => (peer, own),
            };
            (key, list.iter().map(|&vertex| ids[vertex]).collect::<Vec<_>>()).pack(out.to(other));
        }
        out
    });
    let heard = parts.iter().zip(net.exchange(told.collect())?).map(|(part, inbox)| {
        let mut lists = Vec::<(usize, Vec<u64>)>::new();
        for (_, bytes) in &inbox {
            let mut input = Reader::new(bytes);
            while !input.is_empty() {
                lists.push(input.read()?);
            }
        }
        lists.sort_by_key(|list| list.0);
        let ours = links_of(part).iter().map(|link| (link.0, link.1.len()));
        let fit = lists.is_sorted_by(|a, b| a.0 < b.0)
            && lists.iter().map(|list| (list.0, list.1.len())).eq(ours);
        ensure!(fit, Format, "the links of its parts do not fit together");
        Ok(lists.into_iter().map(|list| list.1).collect())
    });
    net.agree(heard.collect())
}

/// As [`vertex_ids`](super::links::vertex_ids), if each copy is linked to the first.
fn vertex_ids(net: Network, parts: &[Part]) -> Result<Vec<Vec<u64>>> {
    let (own, count) = (net.local_parts(), net.placement().part_count());
    let mut ids: Vec<_> = parts.iter().map(|part| vec![0; part.points.len()]).collect();
    for ((part, ids), &own) in parts.iter().zip(&mut ids).zip(&own) {
        let earlier = part.copies.iter().filter(|link| link.0 < own).flat_map(|link| &link.1);
        earlier.for_each(|&vertex| ids[vertex] = UNKNOWN);
    }
    let counts = ids.iter().map(|ids| ids.iter().filter(|&&id| id != UNKNOWN).count() as u64);
    let firsts = net.offsets(&counts.collect::<Vec<_>>())?.0;
    for (ids, first) in ids.iter_mut().zip(firsts) {
        ids.iter_mut().filter(|id| **id != UNKNOWN).zip(first..).for_each(|(id, new)| *id = new);
    }
    let heard = across(net, parts, &ids, |part| &part.copies)?;
    let each = parts.iter().zip(&mut ids).zip(heard).zip(own);
    let are_sound = { each }.all(|(((part, ids), heard), own)| {
        // Backwards, so that the first copy has the last word.
        for ((_, list), theirs) in part.copies.iter().zip(heard).rev().filter(|l| l.0.0 < own) {
            list.iter().zip(theirs).rev().for_each(|(&vertex, id)| ids[vertex] = id);
        }
        let mut sorted = ids.clone();
        sorted.sort_unstable();
        sorted.is_sorted_by(|a, b| a < b)
            && sorted.last() != Some(&UNKNOWN)
            && part.copies.iter().all(|link| link.0 != own && link.0 != count)
    });
    let unsound = || error!(Format, "some copies of its vertices are not linked to all others");
    net.agree(are_sound.then_some(ids).ok_or_else(unsound))
}

/// As [`periodic`](super::links::periodic), on every rank.
fn periodic(net: Network, parts: &[Part], ids: &[Vec<u64>]) -> Result<Link> {
    let (heard, mut pairs) = (across(net, parts, ids, |part| &part.types[0].matches)?, Vec::new());
    for ((part, ids), heard) in parts.iter().zip(ids).zip(heard) {
        for ((_, list), theirs) in part.types[0].matches.iter().zip(heard) {
            let ends = list.iter().zip(theirs).map(|(&own, id)| [ids[own] as usize, id as usize]);
            pairs.extend(ends.filter(|pair| pair[0] < pair[1]));
        }
    }
    let mut pairs = net.reduce(pairs, |a, b| [a, b].concat())?;
    pairs.sort_unstable();
    pairs.dedup();
    Ok(Link { classes: [UNCLASSIFIED; 2], transform: None, pairs })
}
