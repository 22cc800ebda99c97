//! Algorithms on distributed meshes, each written once for every mesh type and communicator.

#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;
