//! Messages between parts, and how those for one rank share a buffer.

use alloc::vec::Vec;

use meshloom_core::{Map, Pack, Reader, Result, error};

/// What one part received in an exchange: each source part with its bytes, ordered by source.
/// No message is empty.
pub type Inbox = Vec<(usize, Vec<u8>)>;

/// Every value in an inbox of nothing but such values, with the part that sent it.
pub fn records<V: Pack>(inbox: &Inbox) -> Result<Vec<(usize, V)>> {
    let mut records = Vec::new();
    for (source, bytes) in inbox {
        let mut input = Reader::new(bytes);
        while !input.is_empty() {
            records.push((*source, input.read()?));
        }
    }
    Ok(records)
}

/// What one part sends in an exchange: a buffer for each destination part.
#[derive(Clone, Debug, Default)]
pub struct Outbox {
    pub(super) messages: Vec<(usize, Vec<u8>)>,
    positions: Map<usize, usize>,
    latest: usize,
}

impl Outbox {
    /// The buffer for `part`, to append to. Naming the same part again costs one comparison.
    #[inline]
    pub fn to(&mut self, part: usize) -> &mut Vec<u8> {
        if self.messages.get(self.latest).is_none_or(|message| message.0 != part) {
            self.turn_to(part);
        }
        &mut self.messages[self.latest].1
    }

    /// Appends `bytes` to the buffer for `part`, without copying if that is empty.
    #[doc(hidden)]
    pub fn put(&mut self, part: usize, mut bytes: Vec<u8>) {
        match self.to(part) {
            buffer if buffer.is_empty() => *buffer = bytes,
            buffer => buffer.append(&mut bytes),
        }
    }

    fn turn_to(&mut self, part: usize) {
        self.latest = *self.positions.entry(part).or_insert_with(|| {
            self.messages.push((part, Vec::new()));
            self.messages.len() - 1
        });
    }
}

/// The bytes that one part sends to another.
pub(super) struct Letter {
    pub source: usize,
    pub destination: usize,
    pub bytes: Vec<u8>,
}

/// The source, destination and length that follow a letter's bytes.
const LABEL: usize = 3 * size_of::<u64>();

/// Joins the letters for one rank. Labels follow their bytes and the longest letter goes first,
/// so that its buffer becomes the bundle, and is handed out again on arrival, without a copy.
pub(super) fn bundle(mut letters: Vec<Letter>) -> Vec<u8> {
    let total: usize = letters.iter().map(|letter| letter.bytes.len() + LABEL).sum();
    if let Some(longest) = (0..letters.len()).max_by_key(|&i| letters[i].bytes.len()) {
        letters.swap(0, longest);
    }
    let mut bundle = Vec::new();
    for Letter { source, destination, bytes } in letters {
        let label = (source, destination, bytes.len());
        if bundle.is_empty() {
            bundle = bytes;
            bundle.reserve_exact(total - bundle.len());
        } else {
            bundle.extend_from_slice(&bytes);
        }
        label.pack(&mut bundle);
    }
    bundle
}

/// Appends the letters of a [`bundle`] to `letters`.
pub(super) fn unbundle(mut bundle: Vec<u8>, letters: &mut Vec<Letter>) -> Result<()> {
    let damaged = || error!(Format, "a message between ranks is damaged");
    while !bundle.is_empty() {
        let end = bundle.len().checked_sub(LABEL).ok_or_else(damaged)?;
        let (source, destination, length) = Reader::new(&bundle[end..]).read()?;
        bundle.truncate(end);
        let bytes = match end.checked_sub(length).ok_or_else(damaged)? {
            0 => {
                // The room of the other letters would otherwise be held twice.
                bundle.shrink_to_fit();
                core::mem::take(&mut bundle)
            }
            start => bundle.split_off(start),
        };
        letters.push(Letter { source, destination, bytes });
    }
    Ok(())
}
