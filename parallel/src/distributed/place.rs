//! Making and deleting parts, and moving them whole between ranks.

use alloc::vec::Vec;

use meshloom_core::{Kind, Reader, Result, ensure};
use meshloom_topology::Topology;

use super::Distributed;
use crate::{Communicator, Outbox, Part, Placement};

/// Parts and owners are numbered in 32 bits, and each part takes a few kilobytes even if empty.
const MOST_PARTS: usize = 1 << 24;

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Which rank holds which part.
    pub fn placement(&self) -> &Placement {
        &self.placement
    }

    /// Moves parts whole to the ranks that `placement` names, which can pack them onto fewer ranks
    /// or spread them over more. Nothing is derived again: numbers, handles and ghosts stay.
    pub fn place(&mut self, placement: Placement) -> Result<()> {
        let (parts, ranks, net) = (self.part_count(), self.comm.size(), self.network());
        let given = (placement.part_count(), placement.rank_count());
        let fits = given.0 == parts && given.1 <= ranks;
        // A placement in blocks can claim any number of parts, so one that does not fit is not read.
        let digest = (0..if fits { parts } else { 0 })
            .fold(0u64, |hash, part| hash.wrapping_mul(1_000_003) ^ placement.rank_of(part) as u64);
        net.same(&(given, digest), "the placement")?;
        ensure!(
            fits,
            Argument,
            "a placement of {} parts on {} ranks does not fit {parts} parts on {ranks}",
            given.0,
            given.1
        );
        if given.1 < ranks {
            let table = (0..parts).map(|part| placement.rank_of(part)).collect();
            return self.move_parts(Placement::from_ranks(table, ranks)?);
        }
        self.move_parts(placement)
    }

    /// Adds empty parts on the emptiest ranks, or deletes the last parts, which must be empty.
    pub fn set_part_count(&mut self, count: usize) -> Result<()> {
        self.check_part_count(count)?;
        let used = self
            .parts
            .iter()
            .find(|part| part.id() >= count && part.stored_count(Kind::Vertex) > 0);
        self.network().agree(used.map_or(Ok(()), |part| {
            Err(meshloom_core::error!(
                Argument,
                "part {} is not empty, so it cannot be deleted",
                part.id()
            ))
        }))?;
        self.replace_placement(self.placement.resized(count));
        Ok(())
    }
}

#[doc(hidden)]
impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Refuses a number of parts that cannot be, or that ranks disagree on.
    pub fn check_part_count(&self, count: usize) -> Result<()> {
        self.network().same(&count, "the number of parts")?;
        let fits = (1..=MOST_PARTS).contains(&count);
        ensure!(fits, Argument, "the number of parts must be from 1 to {MOST_PARTS}, not {count}");
        Ok(())
    }

    /// Adopts a placement in which no part changes rank: parts beyond it go, and new ones come.
    pub fn replace_placement(&mut self, placement: Placement) {
        let (old, new) = (self.part_count(), placement.part_count());
        self.parts.retain(|part| part.id() < new);
        for id in placement.parts_on(self.comm.rank()).into_iter().filter(|&id| id >= old) {
            let mut part = Part::new(id, self.template.clone());
            if self.ghost_rule.is_some() {
                part.set_ghost_links(crate::GhostLinks::new(part.mark()));
            }
            self.parts.push(part);
        }
        self.placement = placement;
        self.advance_epoch();
    }

    /// [`place`](Self::place), with a placement that is known to fit.
    pub fn move_parts(&mut self, placement: Placement) -> Result<()> {
        let rank = self.comm.rank();
        let leaving = self.parts.iter().map(|part| {
            let mut out = Outbox::default();
            if placement.rank_of(part.id()) != rank {
                part.pack_whole(out.to(part.id()));
            }
            out
        });
        let arrived = self.network().exchange_into(leaving.collect(), &placement)?;
        let arrived = arrived.into_iter().flatten();
        let arrived =
            arrived.map(|(_, bytes)| Part::unpack_whole(&self.template, &mut Reader::new(&bytes)));
        let arrived: Vec<_> = self.network().agree(arrived.collect())?;
        self.parts.retain(|part| placement.rank_of(part.id()) == rank);
        self.parts.extend(arrived);
        self.parts.sort_by_cached_key(Part::id);
        self.placement = placement;
        self.advance_epoch();
        Ok(())
    }
}
