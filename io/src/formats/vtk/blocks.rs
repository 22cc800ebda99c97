//! An array in compressed blocks.

use flate2::{Decompress, FlushDecompress, Status};
use meshloom_core::{Result, ensure, error};

use crate::read::scan::Scanner;

/// Fills a block from its stored bytes, and tells whether they were sound.
type Expand<'a> = &'a mut dyn FnMut(&[u8], &mut [u8]) -> bool;

/// The header of the blocks: their count, their size, the size of the last one if it is short, and
/// the stored size of each.
pub(super) struct Blocks {
    sizes: [u64; 2],
    stored_sizes: Vec<u64>,
}

impl Blocks {
    pub fn read(input: &mut Scanner<'_>) -> Result<Self> {
        let (count, sizes) = (input.count(2)?, [input.size()?, input.size()?]);
        Ok(Self { sizes, stored_sizes: (0..count).map(|_| input.size()).collect::<Result<_>>()? })
    }

    fn size_of(&self, block: usize) -> u64 {
        self.sizes[usize::from(block + 1 == self.stored_sizes.len() && self.sizes[1] > 0)]
    }

    /// Of all, once they are expanded.
    pub fn size(&self) -> u64 {
        (0..self.stored_sizes.len()).map(|i| self.size_of(i)).fold(0, u64::saturating_add)
    }

    /// The caller has checked the [size](Self::size).
    pub fn expand(&self, compressor: &str, input: &mut Scanner<'_>) -> Result<Vec<u8>> {
        let (size, mut inflater) = (self.size() as usize, Decompress::new(true));
        // With the most that each can shrink its data by.
        let (expand, most): (Expand, usize) = match compressor {
            "vtkZLibDataCompressor" => {
                (&mut |stored, block| inflate(&mut inflater, stored, block), 1032)
            }
            "vtkLZ4DataCompressor" => (&mut lz4, 255),
            "vtkLZMADataCompressor" => (&mut lzma, 1 << 13),
            other => {
                return Err(error!(
                    Unsupported,
                    "{other} is not supported; save the file again with zlib or no compression"
                ));
            }
        };
        ensure!(size / most <= input.rest().len(), Format, "its compressed data is cut short");
        let (mut bytes, mut start) = (vec![0; size], 0);
        for (i, &stored_size) in self.stored_sizes.iter().enumerate() {
            let stored = input.take(stored_size.try_into().unwrap_or(usize::MAX))?;
            let block = &mut bytes[start..][..self.size_of(i) as usize];
            ensure!(expand(stored, block), Format, "its compressed block {i} is damaged");
            start += block.len();
        }
        Ok(bytes)
    }
}

fn inflate(inflater: &mut Decompress, stored: &[u8], block: &mut [u8]) -> bool {
    inflater.reset(true);
    let status = inflater.decompress(stored, block, FlushDecompress::Finish);
    matches!(status, Ok(Status::StreamEnd)) && inflater.total_out() == block.len() as u64
}

fn lz4(stored: &[u8], block: &mut [u8]) -> bool {
    lz4_flex::block::decompress_into(stored, block).is_ok_and(|size| size == block.len())
}

/// The decoder holds all that it expands before it writes any, so the size is checked first.
fn lzma(mut stored: &[u8], mut block: &mut [u8]) -> bool {
    xz_size(stored) == Some(block.len())
        && lzma_rs::xz_decompress(&mut stored, &mut block).is_ok()
        && block.is_empty()
}

/// What the LZMA2 chunks of an XZ stream with one block say that they expand to.
fn xz_size(stream: &[u8]) -> Option<usize> {
    let byte = |at: usize| stream.get(at).copied().map(usize::from);
    let length = |at: usize| Some((byte(at)? << 8 | byte(at + 1)?) + 1);
    let (mut at, mut size) = (12 + 4 * (byte(12)? + 1), 0);
    loop {
        let (expanded, stored) = match byte(at)? {
            0 => break,
            1 | 2 => (length(at + 1)?, 3 + length(at + 1)?),
            control => (
                ((control & 31) << 16) + length(at + 1)?,
                5 + usize::from(control >= 0xc0) + length(at + 3)?,
            ),
        };
        (size, at) = (size + expanded, at + stored);
    }
    let check = match byte(7)? & 15 {
        0 => 0,
        kind => 4 << ((kind - 1) / 3),
    };
    // The index, which starts with a zero, comes where another block would.
    (byte((at + 1).next_multiple_of(4) + check)? == 0).then_some(size)
}
