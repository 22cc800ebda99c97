//! How much time and memory a file may ask for, so that a small one cannot take all.

use meshloom_core::{Result, ensure};

/// A part costs memory even when it is empty, so a file cannot ask for many more than it has cells.
pub(crate) const MOST_SPARE_PARTS: usize = 1 << 16;

/// Each name is compared with all before it.
pub(crate) const MOST_COLUMNS: usize = 10_000;

/// How many more bytes a file may expand to: 256 times its size, and 64 MiB.
pub(crate) struct Allowance(usize);

impl Allowance {
    pub fn of(file_size: usize) -> Self {
        Self(file_size.saturating_mul(256).saturating_add(64 << 20))
    }

    pub fn left(&self) -> usize {
        self.0
    }

    pub fn spend(&mut self, bytes: usize) -> Result<()> {
        ensure!(
            bytes <= self.0,
            Overflow,
            "the data would expand past the limit of 64 MiB plus 256 times the size of the file; \
             if it is sound, save it uncompressed and with values on every entity"
        );
        self.0 -= bytes;
        Ok(())
    }
}
