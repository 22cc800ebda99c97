//! Asking other parts for the sampled cells around a vertex.

use alloc::vec::Vec;

use meshloom_core::{Pack, Reader, Result, error};
use meshloom_parallel::{Inbox, Network, Outbox, map_parts};

use super::patches::{Matches, Patches, StarState};
use super::piece::Standing;
use crate::supermesh::cells::NONE;

/// Makes the star of every vertex whole on its owner, from the other parts where it resides.
pub(super) fn complete_owners(net: Network, parts: &mut [Patches]) -> Result<()> {
    let questions = map_parts(&mut *parts, |patches| {
        let (mut outbox, piece) = (Outbox::default(), patches.piece);
        for ((star, &standing), vertex) in patches.stars.iter_mut().zip(&piece.vertices).zip(0..) {
            if (*star, standing) == (StarState::Partial, Standing::Owner) {
                let id = piece.directory.name(vertex).0;
                piece.directory.for_each_copy(vertex, &mut |part| id.pack(outbox.to(part)));
                *star = StarState::AskedFor;
            }
        }
        outbox
    });
    fetch(net, parts, questions)
}

/// Makes the stars of the `missing` vertices of each part whole, from their owners.
pub(super) fn from_owners(
    net: Network,
    parts: &mut [Patches],
    missing: Vec<Vec<u32>>,
) -> Result<()> {
    let questions = map_parts(parts.iter_mut().zip(missing), |(patches, missing)| {
        let mut outbox = Outbox::default();
        for vertex in missing {
            if core::mem::replace(&mut patches.stars[vertex as usize], StarState::AskedFor)
                == StarState::Partial
            {
                let (id, owner) = patches.name(vertex);
                id.pack(outbox.to(owner));
            }
        }
        outbox
    });
    fetch(net, parts, questions)
}

fn fetch(net: Network, parts: &mut [Patches], questions: Vec<Outbox>) -> Result<()> {
    let questions = net.exchange(questions)?;
    let answers =
        map_parts(parts.iter().zip(questions), |(patches, inbox)| answer(patches, &inbox));
    let answers = net.exchange(net.agree(answers.into_iter().collect())?)?;
    let done =
        map_parts(parts.iter_mut().zip(answers), |(patches, inbox)| receive(patches, &inbox));
    net.agree(done.into_iter().collect())
}

/// First go the periodic matches of the vertices. Then each cell goes once to a part, with the
/// names of its corners and its samples.
fn answer(patches: &Patches, inbox: &Inbox) -> Result<Outbox> {
    let mut outbox = Outbox::default();
    for (source, bytes) in inbox {
        let (mut input, mut cells, out) = (Reader::new(bytes), Vec::new(), outbox.to(*source));
        let mut matches: Vec<Matches> = Vec::new();
        while !input.is_empty() {
            let id = input.read()?;
            let lost = || error!(Invalid, "vertex {id} is not where part {source} has it");
            let vertex = patches.piece.directory.find(id).ok_or_else(lost)?;
            cells.extend(patches.star(vertex).map(|cell| (patches.ids[cell as usize], cell)));
            if let Some(partners) = patches.partners.get(&vertex) {
                let named = partners.iter().map(|to| (patches.name(to.vertex), to.back));
                matches.push((patches.name(vertex), named.collect()));
            }
        }
        matches.pack(out);
        cells.sort_unstable();
        cells.dedup_by_key(|cell| cell.0);
        for (id, cell) in cells {
            let corners = patches.corners.row(cell as usize);
            (id, patches.material(cell), corners.len() as u8).pack(out);
            corners.iter().for_each(|&corner| patches.name(corner).pack(out));
            patches.samples_of(cell).iter().for_each(|value| value.pack(out));
        }
    }
    Ok(outbox)
}

fn receive(patches: &mut Patches, inbox: &Inbox) -> Result<()> {
    for mut input in inbox.iter().map(|message| Reader::new(&message.1)) {
        for matches in input.read::<Vec<Matches>>()? {
            patches.set_partners(matches);
        }
        while !input.is_empty() {
            let ((id, material, count), cell): ((u64, u32, u8), _) =
                (input.read()?, patches.ids.len() as u32);
            patches.ids.push(id);
            patches.received_materials.push(material);
            for _ in 0..count {
                let corner = patches.number(input.read()?);
                patches.corners.entries.push(corner);
                if patches.stars[corner as usize] == StarState::AskedFor {
                    patches.received.entry(corner).or_default().push(cell);
                }
            }
            patches.corners.entries.resize(patches.ids.len() * patches.corners.width, NONE);
            for _ in 0..patches.sample_lengths[usize::from(count)] {
                patches.samples.push(input.read()?);
            }
            patches.samples.resize(patches.ids.len() * patches.stride, 0.0);
        }
    }
    patches.settle_answers();
    Ok(())
}
