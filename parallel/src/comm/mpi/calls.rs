//! Safe wrappers for the MPI calls whose buffers outlive a scope, which the `mpi` crate cannot
//! express without allocating.
//!
//! Errors are fatal on a [`Line`], so no return code needs checking. MPI counts in `int`, so a
//! message travels as full chunks followed by one shorter chunk, which may be empty.

#![allow(unsafe_code)]

use alloc::{vec, vec::Vec};
use core::{
    cell::Cell,
    ffi::{c_int, c_void},
    mem::{self, ManuallyDrop, MaybeUninit},
    ptr,
};

use mpi::{environment, ffi, raw::AsRaw, topology::SimpleCommunicator};
use smallvec::SmallVec;

const CHUNK_BYTES: usize = 1 << 30;

/// A communicator that only meshloom sends on.
pub struct Line {
    comm: ManuallyDrop<SimpleCommunicator>,
    /// How many tags MPI offers; ours wrap around.
    tags: u64,
    chunk: Cell<usize>,
}

/// A buffer that MPI is reading or writing. Only its heap memory is lent, so it may be moved.
pub struct Transfer {
    buffer: Vec<u8>,
    requests: SmallVec<[ffi::MPI_Request; 1]>,
    /// For a receive, the bytes that the finished requests brought.
    received: Option<usize>,
}

impl Line {
    pub fn new(comm: SimpleCommunicator) -> Self {
        let (mut bound, mut found) = (ptr::null::<c_int>(), 0);
        // SAFETY: `comm` is live, and the value of `MPI_TAG_UB` is a pointer to an `int`.
        let largest_tag = unsafe {
            ffi::MPI_Comm_set_errhandler(comm.as_raw(), ffi::RSMPI_ERRORS_ARE_FATAL);
            let (world, key) = (ffi::RSMPI_COMM_WORLD, ffi::MPI_TAG_UB as c_int);
            ffi::MPI_Comm_get_attr(world, key, (&raw mut bound).cast(), &mut found);
            if found != 0 { *bound } else { i16::MAX.into() }
        };
        let tags = largest_tag as u64 + 1;
        Self { comm: ManuallyDrop::new(comm), tags, chunk: Cell::new(CHUNK_BYTES) }
    }

    pub fn communicator(&self) -> &SimpleCommunicator {
        &self.comm
    }

    pub fn set_chunk_bytes(&self, bytes: usize) {
        self.chunk.set(bytes.clamp(1, CHUNK_BYTES));
    }

    fn wrap(&self, tag: u64) -> c_int {
        (tag % self.tags) as c_int
    }

    pub fn send(&self, to: usize, tag: u64, message: Vec<u8>, synchronous: bool) -> Transfer {
        let call = if synchronous { ffi::MPI_Issend } else { ffi::MPI_Isend };
        let (to, tag, comm) = (to as c_int, self.wrap(tag), self.comm.as_raw());
        self.start(message, None, |bytes, count, request| {
            // SAFETY: see `start`.
            unsafe { call(bytes, count, ffi::RSMPI_UINT8_T, to, tag, comm, request) };
        })
    }

    /// Starts receiving a message as long as `buffer`.
    pub fn receive_into(&self, from: usize, tag: u64, buffer: Vec<u8>) -> Transfer {
        let (from, tag, comm) = (from as c_int, self.wrap(tag), self.comm.as_raw());
        self.start(buffer, Some(0), |bytes, count, request| {
            // SAFETY: see `start`.
            unsafe { ffi::MPI_Irecv(bytes, count, ffi::RSMPI_UINT8_T, from, tag, comm, request) };
        })
    }

    /// Calls `post` for each chunk of `buffer`. The pointer is valid for that many bytes until the
    /// request is complete, because a `Transfer` neither touches nor frees its buffer before then.
    fn start(
        &self,
        mut buffer: Vec<u8>,
        received: Option<usize>,
        post: impl Fn(*mut c_void, c_int, &mut ffi::MPI_Request),
    ) -> Transfer {
        let (length, chunk, base) = (buffer.len(), self.chunk.get(), buffer.as_mut_ptr());
        let request = |start: usize| {
            let mut request = null_request();
            post(base.wrapping_add(start).cast(), chunk.min(length - start) as c_int, &mut request);
            request
        };
        let requests = (0..=length).step_by(chunk).map(request).collect();
        Transfer { buffer, requests, received }
    }

    /// A non-blocking barrier whose first byte says whether any rank set `flag`.
    pub fn barrier(&self, flag: bool) -> Transfer {
        let (mut buffer, mut request) = (vec![0, u8::from(flag)], null_request());
        let base = buffer.as_mut_ptr();
        // SAFETY: the two bytes are distinct, and the transfer keeps them as in `start`.
        unsafe {
            let (own, result, byte) = (base.add(1).cast(), base.cast(), ffi::RSMPI_UINT8_T);
            let comm = self.comm.as_raw();
            ffi::MPI_Iallreduce(own, result, 1, byte, ffi::RSMPI_MAX, comm, &mut request);
        }
        Transfer { buffer, requests: [request].into(), received: None }
    }

    /// A message of any length and its source, if one has begun to arrive.
    pub fn try_receive(&self, from: Option<usize>, tag: u64) -> Option<(usize, Vec<u8>)> {
        let (mut message, tag) = (Vec::new(), Some(self.wrap(tag)));
        let (from, mut count) = self.try_append_chunk(from, tag, &mut message)?;
        // The sender has started all its chunks, so this wait is short.
        while count == self.chunk.get() {
            if let Some((_, next)) = self.try_append_chunk(Some(from), tag, &mut message) {
                count = next;
            }
        }
        Some((from, message))
    }

    /// Receives and forgets whatever has arrived, so that its sender can go on.
    pub fn discard(&self) {
        self.try_append_chunk(None, None, &mut Vec::new());
    }

    /// Returns the source and length of the chunk. `None` as an argument matches anything.
    fn try_append_chunk(
        &self,
        from: Option<usize>,
        tag: Option<c_int>,
        out: &mut Vec<u8>,
    ) -> Option<(usize, usize)> {
        let (mut found, mut status) = (0, MaybeUninit::zeroed());
        // SAFETY: every pointer is to a live local. A successful probe fills in the status and the
        // handle, and the receive writes exactly the probed count into the reserved room.
        unsafe {
            let from = from.map_or(ffi::RSMPI_ANY_SOURCE, |from| from as c_int);
            let (tag, mut handle) = (tag.unwrap_or(ffi::RSMPI_ANY_TAG), ffi::RSMPI_MESSAGE_NULL);
            let comm = self.comm.as_raw();
            ffi::MPI_Improbe(from, tag, comm, &mut found, &mut handle, status.as_mut_ptr());
            if found == 0 {
                return None;
            }
            let status = status.assume_init();
            let count = byte_count(&status);
            out.reserve_exact(count);
            let (end, byte) = (out.as_mut_ptr().add(out.len()).cast(), ffi::RSMPI_UINT8_T);
            ffi::MPI_Mrecv(end, count as c_int, byte, &mut handle, ffi::RSMPI_STATUS_IGNORE);
            out.set_len(out.len() + count);
            Some((status.MPI_SOURCE as usize, count))
        }
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        // A program that finalised MPI first has freed the communicator with it.
        if !environment::is_finalized() {
            // SAFETY: the field is not used again.
            unsafe { ManuallyDrop::drop(&mut self.comm) };
        }
    }
}

impl Transfer {
    /// The buffer, once MPI is done with it.
    pub fn try_finish(&mut self) -> Option<Vec<u8>> {
        while let Some(request) = self.requests.last_mut() {
            let (mut done, mut status) = (0, MaybeUninit::zeroed());
            // SAFETY: the request is active, and a status is plain integers, for which zero is valid.
            let status = unsafe {
                ffi::MPI_Test(request, &mut done, status.as_mut_ptr());
                status.assume_init()
            };
            if done == 0 {
                return None;
            }
            self.received = self.received.map(|bytes| bytes + byte_count(&status));
            self.requests.pop();
        }
        self.buffer.truncate(self.received.unwrap_or(usize::MAX));
        Some(mem::take(&mut self.buffer))
    }
}

impl Drop for Transfer {
    fn drop(&mut self) {
        // MPI may still use the buffer of an abandoned transfer, and waiting for it could hang.
        if !self.requests.is_empty() {
            mem::forget(mem::take(&mut self.buffer));
        }
    }
}

fn null_request() -> ffi::MPI_Request {
    // SAFETY: it is a constant.
    unsafe { ffi::RSMPI_REQUEST_NULL }
}

fn byte_count(status: &ffi::MPI_Status) -> usize {
    let mut count = 0;
    // SAFETY: both pointers come from references.
    unsafe { ffi::MPI_Get_count(status, ffi::RSMPI_UINT8_T, &mut count) };
    count as usize
}

/// Whether this thread initialised MPI, which must be running.
pub fn is_main_thread() -> bool {
    let mut flag = 0;
    // SAFETY: any thread may ask, and the pointer comes from a reference.
    unsafe { ffi::MPI_Is_thread_main(&mut flag) };
    flag != 0
}

/// Whether `comm` joins two groups of ranks.
pub fn is_inter(comm: &impl AsRaw<Raw = ffi::MPI_Comm>) -> bool {
    let mut flag = 0;
    // SAFETY: `AsRaw` promises a live handle, and the pointer comes from a reference.
    unsafe { ffi::MPI_Comm_test_inter(comm.as_raw(), &mut flag) };
    flag != 0
}
