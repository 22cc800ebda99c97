//! Completing the rows that a part owns with what other parts know of them.

use alloc::vec::Vec;

use meshloom_core::{Pack, Result};
use meshloom_parallel::{Entries, Inbox, Network, Outbox, link::records, map_parts};

use crate::rows::Rows;
use crate::solver::{dofs::PartDofs, indices::Bounds};

/// Collective. Returns the pattern of each part, and where the entries of the rows that it does not
/// own lie on their owners.
pub(super) fn complete(
    net: Network,
    bounds: &Bounds,
    dofs: &[PartDofs],
    patterns: Vec<Rows<u64>>,
) -> Result<(Vec<Rows<u64>>, Vec<Entries>)> {
    let told = map_parts(dofs.iter().zip(&patterns), |(dofs, pattern)| {
        let mut out = Outbox::default();
        for (row, &number) in dofs.numbers().iter().enumerate().skip(dofs.owned_count()) {
            let [owner, index] = bounds.locate(number);
            (index, pattern.row(row).to_vec()).pack(out.to(owner));
        }
        out
    });
    let merged = map_parts(patterns.into_iter().zip(net.exchange(told)?), |(pattern, inbox)| {
        merge(&pattern, &inbox)
    });
    let (patterns, answers): (Vec<_>, Vec<_>) = net.agree(merged.into_iter().collect())?;
    // Rows ascend with their owners, as the answers in an inbox do.
    let parts = dofs.iter().zip(&patterns).zip(net.exchange(answers)?);
    let entries = parts.map(|((dofs, pattern), inbox)| {
        let copies = records::<usize>(&inbox)?.into_iter().map(<[usize; 2]>::from).collect();
        Ok(Entries { owned: pattern.starts[dofs.owned_count()], copies })
    });
    let entries = net.agree(entries.collect())?;
    Ok((patterns, entries))
}

/// Adds the rows of `inbox` to `pattern`, and answers with the position of each of their entries.
fn merge(pattern: &Rows<u64>, inbox: &Inbox) -> Result<(Rows<u64>, Outbox)> {
    let heard = records::<(usize, Vec<u64>)>(inbox)?;
    let mut by_row: Vec<_> = heard.iter().map(|(_, row)| row).collect();
    by_row.sort_unstable_by_key(|(row, _)| row);
    let (mut by_row, mut merged, mut row) =
        (by_row.into_iter().peekable(), Rows::new(), Vec::new());
    for index in 0..pattern.starts.len() - 1 {
        row.clear();
        row.extend_from_slice(pattern.row(index));
        while let Some((_, columns)) = by_row.next_if(|(row, _)| *row == index) {
            row.extend_from_slice(columns);
            row.sort_unstable();
            row.dedup();
        }
        merged.push(&row);
    }
    let mut out = Outbox::default();
    for (source, (index, columns)) in &heard {
        for column in columns {
            let place = merged.row(*index).partition_point(|other| other < column);
            (merged.starts[*index] + place).pack(out.to(*source));
        }
    }
    Ok((merged, out))
}
