//! Calls in which every rank takes part and gets the same answer.

use alloc::{vec, vec::Vec};

use meshloom_core::{Error, Pack, Reader, Result, ensure, error};

use super::{
    ExactSum, Inbox, Network, Outbox, Placement,
    tree::{self, Outcome, all_reduce},
};

impl Network<'_> {
    /// Returns `result` if it is `Ok` on every rank, and otherwise the error of the lowest rank
    /// that failed.
    pub fn agree<V>(&self, result: Result<V>) -> Result<V> {
        self.first_failure(result.as_ref().err())?;
        result
    }

    fn first_failure(&self, failure: Option<&Error>) -> Result<()> {
        let value = failure.map_or(Ok(Vec::new()), |error| Err(error.clone()));
        all_reduce(self.comm, "agree", value, &|_, _| Ok(Vec::new())).map(drop)
    }

    /// An error on every rank, naming `what`, unless all passed the same `value`.
    pub fn same<V: Pack>(&self, value: &V, what: &str) -> Result<()> {
        self.same_bytes(value.packed(), what)
    }

    fn same_bytes(&self, bytes: Vec<u8>, what: &str) -> Result<()> {
        let value = [self.rank().packed(), bytes].concat();
        let compare = |lower: &[u8], upper: &[u8]| {
            let (mut ours, mut theirs) = (Reader::new(lower), Reader::new(upper));
            let (one, other): (usize, usize) = (ours.read()?, theirs.read()?);
            let equal = ours.take(ours.len())? == theirs.take(theirs.len())?;
            ensure!(equal, Argument, "ranks {one} and {other} disagree about {what}");
            Ok(lower.to_vec())
        };
        all_reduce(self.comm, "same", Ok(value), &compare).map(drop)
    }

    /// Whether `flag` is set on any rank.
    pub fn any(&self, flag: bool) -> Result<bool> {
        self.combine("any", Ok(flag), |a, b| Ok(a || b))
    }

    /// Combines one value from each rank, in rank order. The grouping depends on the number of
    /// ranks, so `operation` must be exactly associative, which adding floats is not.
    pub fn reduce<V: Pack>(&self, value: V, operation: impl Fn(V, V) -> V) -> Result<V> {
        self.combine("reduce", Ok(value), |a, b| Ok(operation(a, b)))
    }

    fn combine<V: Pack>(
        &self,
        name: &'static str,
        value: Result<V>,
        operation: impl Fn(V, V) -> Result<V>,
    ) -> Result<V> {
        if self.comm.size() == 1 {
            return self.comm.open(name, true).and(value);
        }
        let combine = |a: &[u8], b: &[u8]| Ok(operation(unpack(a)?, unpack(b)?)?.packed());
        unpack(&all_reduce(self.comm, name, value.map(|value| value.packed()), &combine)?)
    }

    /// Replaces each count with its sum over all ranks.
    pub fn sum_counts(&self, counts: &mut [u64]) -> Result<()> {
        self.sum_each("sum_counts", counts, |sum, count| {
            *sum = add_counts(*sum, *count)?;
            Ok(())
        })
    }

    /// Replaces each accumulator with its sum over all ranks.
    pub fn sum_exact(&self, sums: &mut [ExactSum]) -> Result<()> {
        self.sum_each("sum_exact", sums, |sum, other| {
            sum.merge(other);
            Ok(())
        })
    }

    fn sum_each<V: Pack + Clone>(
        &self,
        name: &'static str,
        values: &mut [V],
        add: fn(&mut V, &V) -> Result<()>,
    ) -> Result<()> {
        if self.comm.size() == 1 {
            return self.comm.open(name, true).map(drop);
        }
        let sums = self.combine(name, Ok(values.to_vec()), |mut sums, others| {
            let (one, other) = (sums.len(), others.len());
            ensure!(one == other, Argument, "one rank sums {one} values and another {other}");
            sums.iter_mut().zip(&others).try_for_each(|(sum, other)| add(sum, other))?;
            Ok(sums)
        })?;
        values.clone_from_slice(&sums);
        Ok(())
    }

    /// The correctly rounded sum of the values of all ranks, such as one for each local part. It
    /// does not depend on which rank gave which.
    pub fn sum(&self, values: &[f64]) -> Result<f64> {
        let mut sum = [values.iter().copied().collect::<ExactSum>()];
        self.sum_exact(&mut sum)?;
        Ok(sum[0].value())
    }

    /// Given a count for each local part, returns for each the sum over all parts with a lower
    /// number, and the total.
    pub fn offsets(&self, counts: &[u64]) -> Result<(Vec<u64>, u64)> {
        let own = self.check_one_per_part(counts.len(), "counts");
        let own = own.and_then(|()| counts.iter().copied().try_fold(0, add_counts));
        let total = self.combine("offsets", own, add_counts)?;
        let offsets = match self.placement.is_blocks() {
            true => self.scan_in_rank_order(counts)?,
            false => self.scan_through_blocks(counts)?,
        };
        Ok((offsets, total))
    }

    fn scan_in_rank_order(&self, counts: &[u64]) -> Result<Vec<u64>> {
        let mut next = tree::sum_below(self.comm, counts.iter().sum())?;
        let advance = |count: &u64| {
            next += count;
            next - count
        };
        Ok(counts.iter().map(advance).collect())
    }

    /// Each count visits the rank that would hold its part if parts lay in blocks.
    fn scan_through_blocks(&self, counts: &[u64]) -> Result<Vec<u64>> {
        let blocks = Placement::blocks(self.placement.part_count(), self.comm.size());
        let ordered = Network::new(self.comm, &blocks);
        let offsets = ordered.scan_in_rank_order(&self.relocate(counts, &blocks)?)?;
        ordered.relocate(&offsets, self.placement)
    }

    /// Moves a number from each part to the same part of `target`.
    fn relocate(&self, values: &[u64], target: &Placement) -> Result<Vec<u64>> {
        let mut outboxes = vec![Outbox::default(); values.len()];
        for ((outbox, part), value) in outboxes.iter_mut().zip(self.local_parts()).zip(values) {
            value.pack(outbox.to(part));
        }
        let read = |inbox: &Inbox| unpack(inbox.first().map_or(&[], |message| &message.1));
        self.exchange_into(outboxes, target)?.iter().map(read).collect()
    }

    /// The value of rank 0, on every rank. What the others pass is ignored.
    pub fn broadcast<V: Pack>(&self, value: Option<V>) -> Result<V> {
        let value = value.filter(|_| self.rank() == 0).ok_or_else(nothing_to_broadcast);
        if self.comm.size() == 1 {
            return self.comm.open("broadcast", true).and(value);
        }
        // Rank 0 unpacks too, so that it fails if the others do.
        unpack(&tree::broadcast(self.comm, value.map(|value| value.packed()))?)
    }

    /// Given a small value for each local part, returns those of all parts in order. Every rank
    /// then holds an item for every part, so this is for reports, not for algorithms.
    pub fn gather_parts<V: Pack>(&self, values: Vec<V>) -> Result<Vec<V>> {
        let all = self.gather_bytes(values.iter().map(Pack::packed).collect())?;
        all.iter().map(|bytes| unpack(bytes)).collect()
    }

    fn gather_bytes(&self, values: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>> {
        let own: Outcome = self.check_one_per_part(values.len(), "values").map(|()| {
            let mut bytes = Vec::new();
            self.local_parts().into_iter().zip(values).for_each(|item| item.pack(&mut bytes));
            bytes
        });
        let bytes = all_reduce(self.comm, "gather_parts", own, &|a, b| Ok([a, b].concat()))?;
        let (mut input, mut all) = (Reader::new(&bytes), Vec::<(usize, Vec<u8>)>::new());
        while !input.is_empty() {
            all.push(input.read()?);
        }
        all.sort_unstable_by_key(|item| item.0);
        Ok(all.into_iter().map(|item| item.1).collect())
    }
}

fn unpack<V: Pack>(bytes: &[u8]) -> Result<V> {
    Reader::new(bytes).read()
}

fn add_counts(a: u64, b: u64) -> Result<u64> {
    a.checked_add(b).ok_or_else(|| error!(Overflow, "a sum of counts does not fit in 64 bits"))
}

fn nothing_to_broadcast() -> Error {
    error!(Argument, "rank 0 gave no value to broadcast")
}
