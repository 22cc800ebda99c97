//! Counts the allocations of each thread, to show that rounds of a channel or halo make none.

#![allow(unsafe_code)]

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

use meshloom_core::{Shape, Simplex, U1};
use meshloom_parallel::{Channel, Communicator, Distributed, Network, Placement};
use meshloom_topology::{Builder, Full};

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

/// Two intervals of a line on each rank, each a part.
pub fn halo_rounds_do_not_allocate(comm: &dyn Communicator) {
    let interval = |part: u64| {
        let mut piece = Builder::new(vec![[part as f64, 0.0, 0.0], [part as f64 + 1.0, 0.0, 0.0]]);
        piece
            .elements(Shape::Line, [0, 1], None)
            .vertex_ids(vec![part, part + 1])
            .cell_ids(vec![part]);
        piece
    };
    let pieces = [0, 1].map(|local| interval(2 * comm.rank() as u64 + local)).into();
    let mut mesh = Distributed::<Full<Simplex<U1>>, _>::from_pieces(comm, pieces).unwrap();
    let layout = meshloom_core::Layout::vertices();
    let field = mesh.add_field::<f64>("values", layout).unwrap();
    let mut halo = mesh.halo::<f64>(layout).unwrap();
    let mut values = halo.zeros();
    let mut round = || {
        values.iter_mut().for_each(|values| values.fill(1.0));
        halo.accumulate(&mesh, &mut values).unwrap();
        halo.synchronize(&mesh, &mut values).unwrap();
        assert_eq!([values[0][1], values[1][0]], [2.0; 2]);
        halo.accumulate_field(&mut mesh, field).unwrap();
        halo.synchronize_field(&mut mesh, field).unwrap();
    };
    round();
    let warm = ALLOCATIONS.get();
    (0..10).for_each(|_| round());
    assert_eq!(ALLOCATIONS.get(), warm);
}
