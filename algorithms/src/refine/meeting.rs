//! Questions about global ids, answered at the part that is home to each id.

use alloc::vec::Vec;

use meshloom_core::{Map, Reader, Result};
use meshloom_parallel::link::Homes;
use meshloom_parallel::{Network, Outbox, map_parts};

use crate::rows::by_counting;

/// Questions of `N` words on their way. The first word is the id that decides the home.
pub(super) struct Meeting<const N: usize> {
    /// What each local part was asked, by source.
    pub asked: Vec<Vec<[u64; N]>>,
    /// Who asked it, and how many questions.
    sources: Vec<Vec<(usize, usize)>>,
    /// Where each local part's own questions went, in runs.
    sent: Vec<Vec<(usize, usize)>>,
}

impl<const N: usize> Meeting<N> {
    pub fn new(net: Network, homes: Homes, questions: Vec<Vec<[u64; N]>>) -> Result<Self> {
        let posted = map_parts(questions, |questions| {
            let (mut out, mut runs) = (Outbox::default(), Vec::new());
            for run in questions.chunk_by(|a, b| homes.of(a[0]) == homes.of(b[0])) {
                let home = homes.of(run[0][0]);
                write(run, out.to(home));
                runs.push((home, run.len()));
            }
            (out, runs)
        });
        let (outboxes, sent) = posted.into_iter().unzip();
        let read = map_parts(net.exchange(outboxes)?, |inbox| {
            let (mut asked, mut sources) = (Vec::new(), Vec::new());
            for (source, bytes) in inbox {
                sources.push((source, bytes.len() / (8 * N)));
                read(&bytes, &mut asked);
            }
            (asked, sources)
        });
        let (asked, sources) = read.into_iter().unzip();
        Ok(Self { asked, sources, sent })
    }

    /// Given an answer to each of [`asked`](Self::asked), returns one to each part's own questions.
    pub fn reply<const M: usize>(
        self,
        net: Network,
        answers: Vec<Vec<[u64; M]>>,
    ) -> Result<Vec<Vec<[u64; M]>>> {
        drop(self.asked);
        let outboxes = map_parts(answers.into_iter().zip(self.sources), |(answers, sources)| {
            let (mut out, mut first) = (Outbox::default(), 0);
            for (source, count) in sources {
                write(&answers[first..first + count], out.to(source));
                first += count;
            }
            out
        });
        let answers =
            map_parts(net.exchange(outboxes)?.into_iter().zip(self.sent), |(inbox, runs)| {
                let mut inputs: Map<usize, Reader> =
                    inbox.iter().map(|(home, bytes)| (*home, Reader::new(bytes))).collect();
                let mut answers = Vec::new();
                for (home, count) in runs {
                    let input = inputs.entry(home).or_insert(Reader::new(&[]));
                    read(input.take(8 * M * count)?, &mut answers);
                }
                Ok(answers)
            });
        answers.into_iter().collect()
    }
}

/// The places of `questions` in ascending order of their first `key` words.
pub(super) fn ascending<const N: usize>(questions: &[[u64; N]], key: usize) -> Vec<usize> {
    let mut order = by_first_word(questions);
    for few in order.chunk_by_mut(|&a, &b| questions[a][0] == questions[b][0]) {
        few.sort_unstable_by(|&a, &b| questions[a][..key].cmp(&questions[b][..key]));
    }
    order
}

/// A home has one range of ids. Unless those are sparse, they are sorted by counting.
fn by_first_word<const N: usize>(questions: &[[u64; N]]) -> Vec<usize> {
    let ids = || questions.iter().map(|words| words[0]);
    let (low, high) = (ids().min().unwrap_or(0), ids().max().unwrap_or(0));
    if high - low <= 4 * questions.len() as u64 {
        return by_counting(ids().map(|id| (id - low) as usize), (high - low) as usize + 1);
    }
    let mut order: Vec<_> = (0..questions.len()).collect();
    order.sort_unstable_by_key(|&place| questions[place][0]);
    order
}

fn write<const N: usize>(records: &[[u64; N]], out: &mut Vec<u8>) {
    out.reserve(8 * N * records.len());
    out.extend(records.as_flattened().iter().flat_map(|word| word.to_le_bytes()));
}

fn read<const N: usize>(bytes: &[u8], records: &mut Vec<[u64; N]>) {
    let (words, _) = bytes.as_chunks::<8>();
    records.extend(words.as_chunks::<N>().0.iter().map(|record| record.map(u64::from_le_bytes)));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dense_and_sparse_ids_are_ordered_alike() {
        for spacing in [1, u64::MAX / 40] {
            let questions: Vec<_> = (0..99).map(|i| [(3 + i * 7 % 31) * spacing, i % 5]).collect();
            let mut expected = questions.clone();
            expected.sort_unstable();
            assert!(ascending(&questions, 2).into_iter().map(|i| questions[i]).eq(expected));
        }
    }
}
