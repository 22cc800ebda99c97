//! A partitioner, a storage and a communicator of one's own, plugged into meshloom and tried on
//! `Mock` ranks.

use std::cell::Cell as Counter;
use std::ops::{Deref, DerefMut};

use meshloom::comm::{Event, Network};
use meshloom::partition::{Objects, Partitioner};
use meshloom::prelude::*;
use meshloom::types::{Array, Storage};
use meshloom::{Error, ErrorKind, Result};

/// Rings of equal width around the origin, for a mesh within the unit square.
struct Rings;

impl Partitioner for Rings {
    fn assign(&self, _: Network, objects: &Objects, parts: usize) -> Result<Vec<usize>> {
        let ring = |center: &[f64; 3]| (center[0].max(center[1]) * parts as f64) as usize;
        Ok(objects.centers().iter().map(ring).collect())
    }
}

/// Arrays with 16-bit indices that refuse to grow past a budget.
#[derive(Clone, Default)]
struct Budget<const BYTES: usize>;

impl<const BYTES: usize> Storage for Budget<BYTES> {
    type Index = u16;
    type Array<V: Copy + Send + Sync + 'static> = Capped<V, BYTES>;
}

#[derive(Clone)]
struct Capped<V, const BYTES: usize>(Vec<V>);

impl<V: Copy + Send + Sync, const BYTES: usize> Array<V> for Capped<V, BYTES> {
    fn try_resize(&mut self, length: usize, value: V) -> Result<()> {
        if length * size_of::<V>() > BYTES {
            return Err(Error::new(ErrorKind::Overflow, "over budget"));
        }
        self.0.resize(length, value);
        Ok(())
    }

    fn heap_bytes(&self) -> usize {
        self.0.capacity() * size_of::<V>()
    }
}

impl<V, const BYTES: usize> Default for Capped<V, BYTES> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<V, const BYTES: usize> Deref for Capped<V, BYTES> {
    type Target = [V];

    fn deref(&self) -> &[V] {
        &self.0
    }
}

impl<V, const BYTES: usize> DerefMut for Capped<V, BYTES> {
    fn deref_mut(&mut self) -> &mut [V] {
        &mut self.0
    }
}

/// Numbers the ranks of another communicator backwards, and counts the bytes that it sends.
struct Mirrored<C> {
    inner: C,
    sent: Counter<usize>,
}

impl<C: Communicator> Mirrored<C> {
    fn flip(&self, rank: usize) -> usize {
        self.inner.size() - 1 - rank
    }

    fn counted(&self, message: Vec<u8>) -> Vec<u8> {
        self.sent.set(self.sent.get() + message.len());
        message
    }
}

impl<C: Communicator> Communicator for Mirrored<C> {
    fn rank(&self) -> usize {
        self.flip(self.inner.rank())
    }

    fn size(&self) -> usize {
        self.inner.size()
    }

    fn open(&self, name: &'static str, collective: bool) -> Result<u64> {
        self.inner.open(name, collective)
    }

    fn send(&self, to: usize, tag: u64, message: Vec<u8>) -> Result<()> {
        self.inner.send(self.flip(to), tag, self.counted(message))
    }

    fn finish_send(&self, to: usize, tag: u64) -> Result<Vec<u8>> {
        self.inner.finish_send(self.flip(to), tag)
    }

    fn receive(&self, from: usize, tag: u64) -> Result<Vec<u8>> {
        self.inner.receive(self.flip(from), tag)
    }

    fn send_synchronous(&self, to: usize, tag: u64, message: Vec<u8>) -> Result<()> {
        self.inner.send_synchronous(self.flip(to), tag, self.counted(message))
    }

    fn begin_barrier(&self, tag: u64, failed: bool) -> Result<()> {
        self.inner.begin_barrier(tag, failed)
    }

    fn wait(&self, tag: u64) -> Result<Event> {
        Ok(match self.inner.wait(tag)? {
            Event::Message(from, bytes) => Event::Message(self.flip(from), bytes),
            other => other,
        })
    }
}

type Quads = Full<Cube<U2>, Space<U2>, Budget<2048>>;

/// The own and ghost cells of each of four rings, and the bytes that this rank sent.
fn rings(comm: impl Communicator) -> Result<(Vec<[usize; 2]>, usize)> {
    let comm = Mirrored { inner: comm, sent: Counter::new(0) };
    let mut mesh = Distributed::new(&comm, BoxMesh::new(&[8, 8]).build::<Quads>()?)?;
    mesh.partition(Rings, 4)?;
    mesh.add_ghosts(Ghosts::layers(1))?;
    mesh.validate()?;
    let own = |part: &Part<Quads>| part.owned_cells().count();
    let counts = mesh.parts().iter().map(|part| [own(part), part.count(2) - own(part)]);
    Ok((mesh.network().gather_parts(counts.collect())?, comm.sent.get()))
}

fn main() -> Result<()> {
    for (counts, sent) in Mock::new(3).seed(1).run(rings)? {
        println!("own and ghost cells {counts:?}, after sending {sent} bytes");
        // Ring k is the L between squares of 2k and 2k + 2 cells a side.
        assert_eq!(counts, [[4, 5], [12, 3 + 9], [20, 7 + 13], [28, 11]]);
        assert!(sent > 0);
    }
    let refusal = BoxMesh::new(&[20, 20]).build::<Quads>().unwrap_err();
    println!("a larger mesh is refused: {refusal}");
    assert_eq!(refusal.kind(), ErrorKind::Overflow);
    Ok(())
}
