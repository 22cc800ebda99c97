//! Zoltan's C interface, as `zoltan.h` declares it.
//!
//! Zoltan asks for the graph through functions that fill its arrays. A global id takes two of its
//! words, and a local id is the index of the object.

#![allow(unsafe_code)]

use alloc::{ffi::CString, vec, vec::Vec};
use core::ffi::{c_char, c_int, c_uint, c_void};
use core::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

use meshloom_core::{Result, ensure, error};
use mpi::{ffi::MPI_Comm, raw::AsRaw, topology::SimpleCommunicator};

use crate::partition::Objects;

type Word = c_uint;
type Handle = *mut c_void;
type Data = *mut c_void;
type Int = c_int;

type CountObjects = unsafe extern "C" fn(Data, *mut Int) -> Int;
type ListObjects =
    unsafe extern "C" fn(Data, Int, Int, *mut [Word; 2], *mut Word, Int, *mut f32, *mut Int);
type CountLinks =
    unsafe extern "C" fn(Data, Int, Int, Int, *mut Word, *mut Word, *mut Int, *mut Int);
#[rustfmt::skip]
type ListLinks = unsafe extern "C" fn(
    Data, Int, Int, Int, *mut Word, *mut Word, *mut Int, *mut [Word; 2], *mut Int, Int, *mut f32, *mut Int,
);

#[rustfmt::skip]
unsafe extern "C" {
    fn Zoltan_get_global_id_type(name: *mut *mut c_char) -> Int;
    fn Zoltan_Initialize(argc: Int, argv: *mut *mut c_char, version: *mut f32) -> Int;
    fn Zoltan_Create(comm: MPI_Comm) -> Handle;
    fn Zoltan_Destroy(handle: *mut Handle);
    fn Zoltan_Set_Param(handle: Handle, name: *const c_char, value: *const c_char) -> Int;
    fn Zoltan_Set_Num_Obj_Fn(handle: Handle, query: CountObjects, data: Data) -> Int;
    fn Zoltan_Set_Obj_List_Fn(handle: Handle, query: ListObjects, data: Data) -> Int;
    fn Zoltan_Set_Num_Edges_Multi_Fn(handle: Handle, query: CountLinks, data: Data) -> Int;
    fn Zoltan_Set_Edge_List_Multi_Fn(handle: Handle, query: ListLinks, data: Data) -> Int;
    fn Zoltan_LB_Partition(
        handle: Handle, changed: *mut Int, global_words: *mut Int, local_words: *mut Int,
        imports: *mut Int, global: *mut *mut Word, local: *mut *mut Word,
        ranks: *mut *mut Int, parts: *mut *mut Int,
        exports: *mut Int, global: *mut *mut Word, local: *mut *mut Word,
        ranks: *mut *mut Int, parts: *mut *mut Int,
    ) -> Int;
    fn Zoltan_LB_Free_Part(
        global: *mut *mut Word, local: *mut *mut Word, ranks: *mut *mut Int, parts: *mut *mut Int,
    ) -> Int;
}

/// Zoltan keeps state in static variables.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// What the queries assume. With `PARTS`, the export lists name every object.
const FORMAT: [(&str, &str); 6] = [
    ("DEBUG_LEVEL", "0"),
    ("NUM_GID_ENTRIES", "2"),
    ("NUM_LID_ENTRIES", "1"),
    ("OBJ_WEIGHT_DIM", "1"),
    ("EDGE_WEIGHT_DIM", "1"),
    ("RETURN_LISTS", "PARTS"),
];

type Input<'a> = (&'a Objects, &'a [f32]);

struct Instance(Handle);

/// Arrays that Zoltan allocates.
struct List {
    count: Int,
    global: *mut Word,
    local: *mut Word,
    ranks: *mut Int,
    parts: *mut Int,
}

/// The part of each object. Every rank of `comm` calls it, on a thread that may use MPI.
pub(super) fn partition(
    comm: &SimpleCommunicator,
    objects: &Objects,
    weights: &[f32],
    parameters: &[(&str, &str)],
) -> Result<Vec<usize>> {
    let _alone = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    let instance = Instance::new(comm)?;
    FORMAT.iter().chain(parameters).try_for_each(|(name, value)| instance.set(name, value))?;
    let exports = instance.run(&(objects, weights))?;
    let mut chosen = vec![usize::MAX; objects.len()];
    for entry in 0..exports.count.max(0) as usize {
        // SAFETY: both arrays have `count` entries until the list is dropped.
        let (index, part) = unsafe { (*exports.local.add(entry), *exports.parts.add(entry)) };
        chosen[index as usize] = part as usize;
    }
    Ok(chosen)
}

/// Zero is success, and one a warning.
fn check(code: Int, action: &str) -> Result<()> {
    ensure!(code >= 0, Invalid, "Zoltan failed with code {code} to {action}");
    Ok(())
}

impl Instance {
    fn new(comm: &SimpleCommunicator) -> Result<Self> {
        // SAFETY: the pointer comes from a reference, and gets the address of a static string.
        let bytes = unsafe { Zoltan_get_global_id_type(&mut null_mut()) } as usize;
        ensure!(
            bytes == size_of::<Word>(),
            Unsupported,
            "Zoltan was built with ids of {bytes} bytes"
        );
        // SAFETY: MPI is running, so the arguments that would be passed on to it are not read.
        check(unsafe { Zoltan_Initialize(0, null_mut(), &mut 0.0) }, "start")?;
        // SAFETY: the communicator is alive, and Zoltan makes a duplicate of it.
        let handle = unsafe { Zoltan_Create(comm.as_raw()) };
        ensure!(!handle.is_null(), Invalid, "Zoltan failed to make its structure");
        Ok(Self(handle))
    }

    fn set(&self, name: &str, value: &str) -> Result<()> {
        let text = |text: &str| CString::new(text).map_err(|cause| error!(Argument, "{cause}"));
        let (key, value) = (text(name)?, text(value)?);
        // SAFETY: the handle is alive, and both strings end in a zero.
        check(unsafe { Zoltan_Set_Param(self.0, key.as_ptr(), value.as_ptr()) }, "take a parameter")
    }

    #[rustfmt::skip]
    fn run(self, input: &Input) -> Result<List> {
        let (data, mut a, mut b) = (core::ptr::from_ref(input) as Data, List::new(), List::new());
        // SAFETY: `input` outlives the instance, which ends here, and the queries only read it. All
        // other pointers come from references.
        let code = unsafe {
            Zoltan_Set_Num_Obj_Fn(self.0, count_objects, data);
            Zoltan_Set_Obj_List_Fn(self.0, list_objects, data);
            Zoltan_Set_Num_Edges_Multi_Fn(self.0, count_links, data);
            Zoltan_Set_Edge_List_Multi_Fn(self.0, list_links, data);
            Zoltan_LB_Partition(
                self.0, &mut 0, &mut 0, &mut 0,
                &mut a.count, &mut a.global, &mut a.local, &mut a.ranks, &mut a.parts,
                &mut b.count, &mut b.global, &mut b.local, &mut b.ranks, &mut b.parts,
            )
        };
        check(code, "partition").map(|()| b)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the handle came from `Zoltan_Create` and is not used again.
        unsafe { Zoltan_Destroy(&mut self.0) };
    }
}

impl List {
    fn new() -> Self {
        Self {
            count: 0,
            global: null_mut(),
            local: null_mut(),
            ranks: null_mut(),
            parts: null_mut(),
        }
    }
}

impl Drop for List {
    fn drop(&mut self) {
        let Self { global, local, ranks, parts, .. } = self;
        // SAFETY: each pointer is null or was allocated by Zoltan.
        unsafe { Zoltan_LB_Free_Part(global, local, ranks, parts) };
    }
}

fn words(id: u64) -> [Word; 2] {
    [id as Word, (id >> 32) as Word]
}

unsafe extern "C" fn count_objects(data: Data, error: *mut Int) -> Int {
    // SAFETY: Zoltan passes the input of `run`, and a place for the code.
    unsafe {
        *error = 0;
        (*data.cast::<Input>()).0.len() as Int
    }
}

#[rustfmt::skip]
unsafe extern "C" fn list_objects(
    data: Data, _: Int, _: Int, global: *mut [Word; 2], local: *mut Word,
    weight_count: Int, weights: *mut f32, error: *mut Int,
) {
    // SAFETY: as above, and each array has room for the objects that were counted.
    unsafe {
        let (objects, own_weights) = *data.cast::<Input>();
        for (index, &id) in objects.ids().iter().enumerate() {
            (*global.add(index), *local.add(index)) = (words(id), index as Word);
            if weight_count > 0 {
                *weights.add(index) = own_weights[index];
            }
        }
        *error = 0;
    }
}

#[rustfmt::skip]
unsafe extern "C" fn count_links(
    data: Data, _: Int, _: Int, count: Int, _: *mut Word, local: *mut Word,
    links: *mut Int, error: *mut Int,
) {
    // SAFETY: as above, and both arrays have `count` entries.
    unsafe {
        let (objects, _) = *data.cast::<Input>();
        for entry in 0..count as usize {
            *links.add(entry) = objects.links(*local.add(entry) as usize).len() as Int;
        }
        *error = 0;
    }
}

#[rustfmt::skip]
unsafe extern "C" fn list_links(
    data: Data, _: Int, _: Int, count: Int, _: *mut Word, local: *mut Word, _: *mut Int,
    ids: *mut [Word; 2], ranks: *mut Int, weight_count: Int, weights: *mut f32, error: *mut Int,
) {
    // SAFETY: as above, and the last three arrays have room for the links that were counted.
    unsafe {
        let (objects, _) = *data.cast::<Input>();
        let links = (0..count as usize).flat_map(|entry| objects.links(*local.add(entry) as usize));
        for (place, link) in links.enumerate() {
            (*ids.add(place), *ranks.add(place)) = (words(link.id), link.rank as Int);
            if weight_count > 0 {
                *weights.add(place) = link.weight as f32;
            }
        }
        *error = 0;
    }
}
