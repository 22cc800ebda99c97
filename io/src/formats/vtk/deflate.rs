//! Blocks of zlib, compressed only where that is worth its time.

use flate2::{Compress, Compression, FlushCompress, Status};
use meshloom_core::{Result, ensure};

/// How many bytes from the middle of a block are tried first.
const SAMPLE: usize = 1 << 12;

pub(super) struct Deflaters {
    fast: Compress,
    /// Wraps bytes as they are.
    storing: Compress,
}

impl Deflaters {
    pub fn new() -> Self {
        let [fast, storing] =
            [Compression::fast(), Compression::none()].map(|level| Compress::new(level, true));
        Self { fast, storing }
    }

    /// Appends `block` to `out` as a zlib stream, and returns the length of that. Coordinates and
    /// computed values hardly shrink and take longest, so a block whose sample does not lose an
    /// eighth is stored.
    pub fn append(&mut self, block: &[u8], out: &mut Vec<u8>) -> Result<usize> {
        let (start, mut is_worth_it) = (out.len(), true);
        if block.len() >= 8 * SAMPLE {
            is_worth_it =
                8 * deflate(&mut self.fast, &block[block.len() / 2..][..SAMPLE], out)? < 7 * SAMPLE;
            out.truncate(start);
        }
        deflate(if is_worth_it { &mut self.fast } else { &mut self.storing }, block, out)
    }
}

fn deflate(deflater: &mut Compress, block: &[u8], out: &mut Vec<u8>) -> Result<usize> {
    deflater.reset();
    // The fastest level spends at most nine bits on a byte.
    out.reserve(block.len() + block.len() / 4 + 1024);
    let status = deflater.compress_vec(block, out, FlushCompress::Finish);
    ensure!(matches!(status, Ok(Status::StreamEnd)), Io, "zlib could not compress an array");
    Ok(deflater.total_out() as usize)
}
