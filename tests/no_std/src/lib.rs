//! Proof that meshloom needs no `std`. This library has a panic handler of its own, so it fails to
//! build if anything links the standard library, which brings a second.

#![no_std]

use core::alloc::{GlobalAlloc, Layout as Allocation};
use core::ffi::c_void;

use meshloom::prelude::*;
use meshloom::supermesh::Supermesh;
use meshloom::transfer::Transfer;
use meshloom::types::Fixed;

unsafe extern "C" {
    safe fn abort() -> !;
    fn aligned_alloc(alignment: usize, size: usize) -> *mut c_void;
    fn free(block: *mut c_void);
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    abort()
}

#[global_allocator]
static HEAP: Heap = Heap;

struct Heap;

// SAFETY: C's allocator returns null or a block of the size and alignment asked for.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Allocation) -> *mut u8 {
        // SAFETY: the alignment is a power of two, and the size a multiple of it.
        unsafe { aligned_alloc(layout.align(), layout.pad_to_align().size()).cast() }
    }

    unsafe fn dealloc(&self, block: *mut u8, _: Allocation) {
        // SAFETY: the caller got the block from `alloc`.
        unsafe { free(block.cast()) }
    }
}

fn every_algorithm<T: Topology>() -> meshloom::Result<()> {
    let whole: Mesh<T> = BoxMesh::new(&[2, 2, 2][..T::DIMENSION]).build()?;
    let mut mesh = Distributed::new(Serial, whole)?;
    let heat = mesh.add_field::<f64>("heat", Layout::vertices())?;
    let mut other = mesh.clone();
    mesh.refine(meshloom::Refinement::uniform(1))?;
    mesh.partition(Rib, 4)?;
    mesh.balance("vertex>cell".parse()?)?;
    mesh.reorder()?;
    mesh.add_ghosts(Ghosts::layers(2))?;
    mesh.synchronize(heat)?;
    mesh.estimate(heat, Estimation::target(0.1))?;
    let transfer = Transfer::new(&Supermesh::find(&mesh, &other)?, heat, heat)?;
    transfer.apply(&mesh, heat, &mut other, heat)?;
    mesh.validate()
}

/// Exported, so that the algorithms are instantiated and kept.
#[unsafe(no_mangle)]
pub extern "C" fn meshloom_runs() -> bool {
    every_algorithm::<Full<Simplex<U3>>>().is_ok()
        && every_algorithm::<Reduced<Cube<U2>, Space<U2, f32>, Fixed<512>>>().is_ok()
}
