//! Numbering the distinct keys among a few dozen, over and over.

use alloc::{vec, vec::Vec};
use core::hint::select_unpredictable;

use meshloom_core::Index;

#[derive(Clone, Copy, Default)]
struct Entry<I> {
    key: [I; 3],
    /// Counts on from round to round, so that the table need not be cleared.
    stamp: u32,
}

/// A hash table that is so sparse that a search hardly ever has a branch to mispredict.
#[derive(Default)]
pub(super) struct Tally<I> {
    entries: Vec<Entry<I>>,
    /// The stamp of number zero. Entries with a lower one are free.
    base: u32,
}

/// One round of a [`Tally`].
pub(super) struct Numbers<'a, I> {
    entries: &'a mut [Entry<I>],
    base: u32,
    next: u32,
    words: usize,
}

impl<I: Index> Tally<I> {
    /// Forgets the `count` keys of the last round, and makes room for `most`.
    #[inline(always)]
    pub fn forget(&mut self, count: usize, most: usize) {
        self.base += count as u32;
        if self.entries.len() < 4 * most || self.base >= 1 << 30 {
            (self.entries, self.base) = (vec![Entry::default(); (4 * most).next_power_of_two()], 1);
        }
    }

    /// Starts a round of keys whose first `words` count.
    #[inline(always)]
    pub fn begin(&mut self, words: usize) -> Numbers<'_, I> {
        Numbers { entries: &mut self.entries, base: self.base, next: self.base, words }
    }
}

impl<I: Index> Numbers<'_, I> {
    /// How many distinct keys there have been.
    #[inline(always)]
    pub fn count(&self) -> u32 {
        self.next - self.base
    }

    /// The number of `key`, which is the next if it is new.
    #[inline(always)]
    pub fn of(&mut self, key: [I; 3]) -> u32 {
        let word = |i: usize| if i < self.words { key[i].get() as u64 } else { 0 };
        let mixed = word(0).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            ^ word(1).wrapping_mul(0xc2b2_ae3d_27d4_eb4f);
        let mut place = (mixed >> 32) as usize;
        loop {
            place &= self.entries.len() - 1;
            let entry = &mut self.entries[place];
            let taken = (entry.stamp + 1).saturating_sub(self.base) as usize;
            let differences =
                (0..self.words).fold(0, |bits, i| bits | entry.key[i].get() ^ key[i].get());
            // Either being zero would be two branches, and the first as good as random.
            if differences.min(taken) == 0 {
                entry.key[..self.words].copy_from_slice(&key[..self.words]);
                entry.stamp = select_unpredictable(taken == 0, self.next, entry.stamp);
                self.next += u32::from(taken == 0);
                return entry.stamp - self.base;
            }
            place += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_numbered_as_they_first_come_even_when_the_stamps_start_again() {
        let (mut tally, mut count) = (Tally::<u32>::default(), 0);
        for round in 0..8 {
            tally.forget(if round == 4 { 1 << 30 } else { count }, 64);
            let (mut numbers, mut seen) = (tally.begin(3), Vec::new());
            // The last word is not hashed, so these collide.
            for key in (round..round + 64).map(|i| [i % 2, 9, i * i % 23]) {
                seen.extend((!seen.contains(&key)).then_some(key));
                assert_eq!(seen[numbers.of(key) as usize], key);
            }
            count = numbers.count() as usize;
            assert_eq!(count, seen.len());
        }
    }
}
