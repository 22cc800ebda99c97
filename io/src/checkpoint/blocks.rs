//! Writing one file from many ranks, so that no two of them touch the same block.
//!
//! A client of NFS writes back whole pages, filled with what it believes the file holds, or with
//! zeros. So two nodes that write to one page can undo each other's bytes. Here a rank writes the
//! blocks that it fills alone, and sends the ends of its ranges to the one rank in charge of each
//! block that is shared. Nothing is padded, so the file is the same on any number of ranks.

use std::borrow::Cow;

use meshloom_core::{Pack, Reader, Result};
use meshloom_parallel::{Network, Outbox, Placement};

/// The largest page of the machines in use, and a multiple of the smaller ones.
pub(super) const BLOCK: u64 = 1 << 16;

/// Bytes, and where in the file they belong.
pub(super) type Range<'a> = (u64, Cow<'a, [u8]>);

/// What this rank is to write, given the ranges that it holds. Collective.
pub(super) fn align<'a>(net: Network, mut held: Vec<(u64, &'a [u8])>) -> Result<Vec<Range<'a>>> {
    let ranks = net.communicator().size();
    let (mut own, mut out) = (Vec::new(), Outbox::default());
    held.sort_unstable_by_key(|range| range.0);
    let end = |range: &(u64, &[u8])| range.0 + range.1.len() as u64;
    for run in held.chunk_by(|a, b| end(a) == b.0) {
        let whole = run[0].0.div_ceil(BLOCK)..end(&run[run.len() - 1]) / BLOCK;
        for &(mut offset, mut bytes) in run {
            while !bytes.is_empty() {
                let block = offset / BLOCK;
                let stop = if whole.contains(&block) { whole.end } else { block + 1 } * BLOCK;
                let (piece, rest) =
                    bytes.split_at((stop - offset).min(bytes.len() as u64) as usize);
                if whole.contains(&block) {
                    own.push((offset, piece.into()));
                } else {
                    let message = out.to((block % ranks as u64) as usize);
                    (offset, piece.len()).pack(message);
                    message.extend_from_slice(piece);
                }
                (offset, bytes) = (offset + piece.len() as u64, rest);
            }
        }
    }
    let by_rank = Placement::blocks(ranks, ranks);
    for inbox in Network::new(net.communicator(), &by_rank).exchange(vec![out])? {
        for (_, bytes) in &inbox {
            let mut input = Reader::new(bytes);
            while !input.is_empty() {
                let (offset, length) = input.read()?;
                own.push((offset, input.take(length)?.to_vec().into()));
            }
        }
    }
    own.sort_unstable_by_key(|range: &Range| range.0);
    Ok(own)
}

#[cfg(test)]
mod tests {
    use meshloom_parallel::{Communicator, Mock};

    use super::*;

    #[test]
    fn each_block_is_written_by_one_rank_and_the_file_is_whole() {
        let file: Vec<u8> = (0..9 * BLOCK + 77).map(|at| (at % 251) as u8).collect();
        let cuts = [0, 10, 34, 58, 70_000, 70_001, 131_072, 400_000, 400_100, 530_000, file.len()];
        let holders = [0, 1, 2, 0, 1, 1, 2, 2, 0, 3];
        let written = Mock::new(5).run(|comm| {
            let ranges = cuts.windows(2).zip(holders).filter(|range| range.1 == comm.rank());
            let held = ranges.map(|(ends, _)| (ends[0] as u64, &file[ends[0]..ends[1]])).collect();
            align(Network::new(&comm, &Placement::blocks(1, 5)), held)
        });
        let (mut copy, mut writers) = (vec![255; file.len()], [None; 10]);
        for (rank, ranges) in written.unwrap().into_iter().enumerate() {
            for (offset, bytes) in ranges {
                copy[offset as usize..][..bytes.len()].copy_from_slice(&bytes);
                for block in offset / BLOCK..(offset + bytes.len() as u64).div_ceil(BLOCK) {
                    assert_eq!(*writers[block as usize].get_or_insert(rank), rank);
                }
            }
        }
        assert!(copy == file);
        assert_eq!(writers[2..6], [Some(2); 4], "whole blocks stay where they are");
    }
}
