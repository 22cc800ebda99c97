//! Links between parts: copies of one vertex, and periodic matches.

use meshloom_core::{Result, ensure, error};

use super::part::{Links, Part};
use crate::contents::{Link, UNCLASSIFIED};

/// A part and an index there.
type End = (usize, usize);

/// Every pair of linked entities, the earlier part first.
fn pairs<'a>(parts: &'a [Part], links_of: impl Fn(&'a Part) -> &'a Links) -> Result<Vec<[End; 2]>> {
    let mut pairs = Vec::new();
    for (part, links) in parts.iter().map(&links_of).enumerate() {
        for (peer, list) in links {
            // Within a part, the list for itself pairs with the list for the part count.
            let (other, key) = match *peer {
                peer if peer == part => (part, parts.len()),
                peer if peer == parts.len() => (part, part),
                peer => (peer, part),
            };
            let missing =
                || error!(Format, "part {part} is linked to part {peer}, which is missing");
            let theirs = links_of(parts.get(other).ok_or_else(missing)?);
            let theirs =
                theirs.binary_search_by_key(&key, |link| link.0).map_or(&[][..], |i| &theirs[i].1);
            let (here, there) = (list.len(), theirs.len());
            ensure!(
                here == there,
                Format,
                "part {part} has {here} links to part {peer}, which has {there} back"
            );
            if (part..parts.len()).contains(peer) {
                pairs.extend(list.iter().zip(theirs).map(|(&a, &b)| [(part, a), (other, b)]));
            }
        }
    }
    Ok(pairs)
}

/// The global id of each part's vertices: the order of their first copies in the files.
pub(super) fn vertex_ids(parts: &[Part]) -> Result<Vec<Vec<u64>>> {
    let mut earlier: Vec<_> = parts.iter().map(|part| vec![None; part.points.len()]).collect();
    for [first, (part, index)] in pairs(parts, |part| &part.copies)? {
        ensure!(
            first.0 != part,
            Format,
            "vertex {index} of part {part} has a copy on the same part"
        );
        earlier[part][index].get_or_insert(first);
    }
    let (mut ids, mut next) = (Vec::<Vec<u64>>::new(), 0..);
    for earlier in earlier {
        let id =
            |copy: Option<End>| copy.map(|(part, index)| ids[part][index]).or_else(|| next.next());
        let part_ids: Vec<_> = earlier.into_iter().filter_map(id).collect();
        let mut sorted = part_ids.clone();
        sorted.sort_unstable();
        let distinct = sorted.windows(2).all(|pair| pair[0] != pair[1]);
        ensure!(distinct, Format, "two vertices of part {} are linked to the same copy", ids.len());
        ids.push(part_ids);
    }
    Ok(ids)
}

/// The matches of vertices, from which those of edges and faces follow. Ids are dense, so they are
/// also the positions of the joined points.
pub(super) fn periodic(parts: &[Part], ids: &[Vec<u64>]) -> Result<Link> {
    let ends = pairs(parts, |part| &part.types[0].matches)?.into_iter();
    let mut pairs: Vec<_> =
        ends.map(|pair| pair.map(|(part, index)| ids[part][index] as usize)).collect();
    pairs.iter_mut().for_each(|pair| pair.sort_unstable());
    // PUMI lists the copies of a vertex among its matches.
    pairs.retain(|pair| pair[0] != pair[1]);
    pairs.sort_unstable();
    pairs.dedup();
    Ok(Link { classes: [UNCLASSIFIED; 2], transform: None, pairs })
}
