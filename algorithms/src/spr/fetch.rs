//! Asking other parts for the sampled cells around a vertex.

use alloc::vec::Vec;

use meshloom_core::{Pack, Reader, Result, error};
use meshloom_parallel::{Inbox, Network, Outbox, map_parts};

use super::patches::{Patches, Star};
use super::piece::Standing;
use crate::supermesh::cells::NONE;

/// Makes the star of every vertex whole on its owner, from the other parts where it resides.
pub(super) fn complete_owners(net: Network, parts: &mut [Patches]) -> Result<()> {
    let questions = map_parts(&mut *parts, |patches| {
        let (mut outbox, piece) = (Outbox::default(), patches.piece);
        for ((star, &standing), vertex) in patches.stars.iter_mut().zip(&piece.vertices).zip(0..) {
            if (*star, standing) == (Star::Partial, Standing::Owner) {
                let id = piece.directory.name(vertex).0;
                piece.directory.for_each_copy(vertex, &mut |part| id.pack(outbox.to(part)));
                *star = Star::AskedFor;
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
            if core::mem::replace(&mut patches.stars[vertex as usize], Star::AskedFor)
                == Star::Partial
            {
                let (id, owner) = name(patches, vertex);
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

fn name(patches: &Patches, vertex: u32) -> (u64, usize) {
    match (vertex as usize).checked_sub(patches.piece.vertices.len()) {
        Some(stranger) => patches.strangers[stranger],
        None => patches.piece.directory.name(vertex),
    }
}

/// Each cell goes once to a part, with the names of its corners and its samples.
fn answer(patches: &Patches, inbox: &Inbox) -> Result<Outbox> {
    let mut outbox = Outbox::default();
    for (source, bytes) in inbox {
        let (mut input, mut cells, out) = (Reader::new(bytes), Vec::new(), outbox.to(*source));
        while !input.is_empty() {
            let id = input.read()?;
            let lost = || error!(Invalid, "vertex {id} is not where part {source} has it");
            patches.push_star(patches.piece.directory.find(id).ok_or_else(lost)?, &mut cells);
        }
        cells.sort_unstable();
        cells.dedup_by_key(|cell| cell.0);
        for (id, cell) in cells {
            let corners = patches.corners.row(cell as usize);
            (id, corners.len() as u8).pack(out);
            corners.iter().for_each(|&corner| name(patches, corner).pack(out));
            patches.samples_of(cell).iter().for_each(|value| value.pack(out));
        }
    }
    Ok(outbox)
}

fn receive(patches: &mut Patches, inbox: &Inbox) -> Result<()> {
    for mut input in inbox.iter().map(|message| Reader::new(&message.1)) {
        while !input.is_empty() {
            let ((id, count), cell): ((u64, u8), _) = (input.read()?, patches.ids.len());
            patches.ids.push(id);
            for _ in 0..count {
                let corner = number(patches, input.read()?);
                patches.corners.entries.push(corner);
                if patches.stars[corner as usize] == Star::AskedFor {
                    patches.received.entry(corner).or_default().push(cell as u32);
                }
            }
            patches.corners.entries.resize((cell + 1) * patches.corners.width, NONE);
            for _ in 0..patches.stride {
                patches.samples.push(input.read()?);
            }
        }
    }
    let asked = patches.stars.iter_mut().filter(|star| **star == Star::AskedFor);
    asked.for_each(|star| *star = Star::Whole);
    Ok(())
}

/// The number of a vertex here, which is new if it has not been met.
fn number(patches: &mut Patches, (id, owner): (u64, usize)) -> u32 {
    patches.piece.directory.find(id).unwrap_or_else(|| {
        *patches.stranger_with_id.entry(id).or_insert_with(|| {
            patches.strangers.push((id, owner));
            patches.stars.push(Star::Partial);
            patches.stars.len() as u32 - 1
        })
    })
}
