//! Communicators, parts and the partition model.

#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod comm;

pub use comm::*;
