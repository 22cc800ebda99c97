//! One vertex and its periodic image.

use alloc::vec::Vec;

use meshloom_core::{Pack, Reader, Result, Transform};

/// `transform` takes the vertex with global id `from` onto that with `to`, which may be the same.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub from: u64,
    pub to: u64,
    pub transform: Transform,
}

impl Pack for Link {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.from, self.to, self.transform).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        Ok(Self { from: input.read()?, to: input.read()?, transform: input.read()? })
    }
}
