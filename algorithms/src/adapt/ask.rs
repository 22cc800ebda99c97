//! Questions from the new parts to the old ones.

use alloc::{collections::BTreeMap, vec::Vec};

use bytemuck::Pod;
use meshloom_core::Result;
use meshloom_parallel::{Network, Outbox, map_parts};

/// What one part asks: for each part that is to answer, the questions and a number of the asker's
/// own for each.
#[derive(Default)]
pub(super) struct Questions(BTreeMap<usize, (Vec<u8>, Vec<u32>)>);

impl Questions {
    #[inline]
    pub fn put<Q: Pod>(&mut self, part: usize, question: Q, number: usize) {
        let (questions, numbers) = self.0.entry(part).or_default();
        questions.extend_from_slice(bytemuck::bytes_of(&question));
        numbers.push(number as u32);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// What one part answered.
pub(super) struct Answers {
    pub part: usize,
    /// Of the questions, in order.
    pub numbers: Vec<u32>,
    pub bytes: Vec<u8>,
}

impl Answers {
    /// Each number with its answer, if those are plain values.
    pub fn each<A: Pod>(&self) -> impl Iterator<Item = (usize, A)> {
        self.numbers.iter().map(|&number| number as usize).zip(values(&self.bytes))
    }
}

/// The plain values that make up `bytes`, which need not be aligned.
pub(super) fn values<V: Pod>(bytes: &[u8]) -> impl ExactSizeIterator<Item = V> {
    bytes.chunks_exact(size_of::<V>()).map(bytemuck::pod_read_unaligned)
}

/// Answers the questions from one part, given the position of the answering one on its rank.
pub(super) type Respond<'a> = &'a (dyn Fn(usize, &[u8]) -> Result<Vec<u8>> + Sync);

/// Collective. Takes the questions of each local part, and returns the answers to them.
pub(super) fn ask(
    net: Network,
    all: Vec<Questions>,
    respond: Respond,
) -> Result<Vec<Vec<Answers>>> {
    let (mut outboxes, mut expected) = (Vec::new(), Vec::new());
    for questions in all {
        let (mut out, mut answers) = (Outbox::default(), Vec::new());
        for (part, (bytes, numbers)) in questions.0 {
            out.put(part, bytes);
            answers.push(Answers { part, numbers, bytes: Vec::new() });
        }
        outboxes.push(out);
        expected.push(answers);
    }
    let replies = map_parts(net.exchange(outboxes)?.into_iter().enumerate(), |(local, inbox)| {
        let mut out = Outbox::default();
        for (asker, questions) in inbox {
            out.put(asker, respond(local, &questions)?);
        }
        Ok(out)
    });
    let replies = net.exchange(net.agree(replies.into_iter().collect())?)?;
    for (answers, inbox) in expected.iter_mut().zip(replies) {
        for (part, bytes) in inbox {
            let place = answers.partition_point(|answers| answers.part < part);
            answers[place].bytes = bytes;
        }
    }
    Ok(expected)
}
