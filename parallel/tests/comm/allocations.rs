//! Counts the allocations of each thread, to show that a channel's rounds make none.

#![allow(unsafe_code)]

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

use meshloom_parallel::{Channel, Communicator, Network, Placement};

thread_local!(static ALLOCATIONS: Cell<u64> = const { Cell::new(0) });

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call is passed on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are those that `System` asks for.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the memory came from `System` with this layout.
        unsafe { System.dealloc(memory, layout) }
    }
}

pub fn channel_rounds_do_not_allocate(comm: &dyn Communicator) {
    let placement = Placement::blocks(1, comm.size());
    let network = Network::new(comm, &placement);
    let start = ALLOCATIONS.get();
    let mut channel = Channel::new(&(0..comm.size()).map(|r| (r, 9000, 9000)).collect::<Vec<_>>());
    let mut round = |value: u8| {
        (0..comm.size()).for_each(|peer| channel.outgoing(peer).fill(value));
        channel.begin(network).unwrap();
        channel.finish(network).unwrap();
        assert!((0..comm.size()).all(|peer| channel.incoming(peer) == [value; 9000]));
    };
    round(0);
    let warm = ALLOCATIONS.get();
    assert!(warm > start);
    (1..10).for_each(round);
    assert_eq!(ALLOCATIONS.get(), warm);
}
