//! Where a mesh keeps its connectivity and coordinates.

use alloc::{collections::TryReserveError, vec::Vec};
use core::{fmt::Debug, hash::Hash, marker::PhantomData, ops::DerefMut};

use arrayvec::ArrayVec;

use crate::{Result, ensure, error, sealed::Sealed};

/// The integer that connectivity is stored in: `u16`, `u32` or `u64`.
pub trait Index: bytemuck::Pod + Ord + Hash + Default + Debug + Send + Sync + Sealed {
    /// The largest value, which stands for "none" and so limits the number of entities.
    const NONE: Self;

    /// Narrows `index`, which the caller has checked against [`NONE`](Self::NONE).
    #[doc(hidden)]
    fn new(index: usize) -> Self;

    /// The position that it stands for.
    fn get(self) -> usize;
}

macro_rules! indices {
    ($($index:ty)*) => {$(
        impl Sealed for $index {}
        impl Index for $index {
            const NONE: Self = Self::MAX;

            #[inline(always)]
            fn new(index: usize) -> Self {
                debug_assert!(index <= Self::MAX as usize);
                index as Self
            }

            #[inline(always)]
            fn get(self) -> usize {
                self as usize
            }
        }
    )*};
}
indices!(u16 u32 u64);

/// A contiguous array whose growth can be refused.
pub trait Array<V>: DerefMut<Target = [V]> + Clone + Default + Send + Sync {
    /// Sets the length, filling new places with `value`. Shrinking always succeeds; a refusal to
    /// grow has kind [`Overflow`](crate::ErrorKind::Overflow) and changes nothing.
    fn try_resize(&mut self, length: usize, value: V) -> Result<()>;

    /// The heap that it holds, capacity included.
    fn heap_bytes(&self) -> usize;

    /// Says that the array may soon have `length` values. Nothing need come of it.
    fn reserve_for(&mut self, _length: usize) {}

    /// Gives back spare capacity. If `roomy`, ghosts may soon be added, and it may keep room for them.
    fn shrink(&mut self, _roomy: bool) {}
}

/// An index type and a kind of array. Implement it to place a mesh in memory of your own.
pub trait Storage: Clone + Default + Send + Sync + 'static {
    /// The integer that connectivity is stored in.
    type Index: Index;
    /// The array of each kind of value.
    type Array<V: Copy + Send + Sync + 'static>: Array<V>;
}

/// Arrays on the heap, indexed by `I`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Growable<I = u32>(PhantomData<I>);

impl<I: Index> Storage for Growable<I> {
    type Index = I;
    type Array<V: Copy + Send + Sync + 'static> = Vec<V>;
}

impl<V: Copy + Send + Sync> Array<V> for Vec<V> {
    #[inline]
    fn try_resize(&mut self, length: usize, value: V) -> Result<()> {
        if length > self.capacity() {
            make_room(self, length)
                .map_err(|_| error!(Overflow, "there is no memory for {length} values"))?;
        }
        self.resize(length, value);
        Ok(())
    }

    fn heap_bytes(&self) -> usize {
        self.capacity() * size_of::<V>()
    }

    fn reserve_for(&mut self, length: usize) {
        if length > self.capacity() {
            _ = make_room(self, length);
        }
    }

    fn shrink(&mut self, roomy: bool) {
        let room = if roomy { spare::<V>(self.len()) } else { 0 };
        self.shrink_to(self.len() + room);
        _ = self.try_reserve_exact(room);
    }
}

/// The spare quarter of a large array. Ghosts fit in it without a copy, and pages that are never
/// touched take no memory.
fn spare<V>(length: usize) -> usize {
    if length.saturating_mul(size_of::<V>()) >= 1 << 18 { length / 4 } else { 0 }
}

/// Growing by a fraction keeps appends amortised without doubling a large mesh.
#[cold]
fn make_room<V>(array: &mut Vec<V>, length: usize) -> Result<(), TryReserveError> {
    let needed = length - array.len();
    let more = needed.saturating_add(spare::<V>(length)).max(array.len() / 8).max(16);
    array.try_reserve_exact(more).or_else(|_| array.try_reserve_exact(needed))
}

/// Inline arrays of at most `N` values each. The longest array of a mesh holds the edges of its
/// cells (6 per tetrahedron) on a full topology, and their corners on a reduced one.
///
/// A mesh holds some twenty such arrays and is moved by value, so a large `N` needs a large stack.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fixed<const N: usize, I = u32>(PhantomData<I>);

impl<const N: usize, I: Index> Storage for Fixed<N, I> {
    type Index = I;
    type Array<V: Copy + Send + Sync + 'static> = ArrayVec<V, N>;
}

impl<V: Copy + Send + Sync, const N: usize> Array<V> for ArrayVec<V, N> {
    fn try_resize(&mut self, length: usize, value: V) -> Result<()> {
        ensure!(length <= N, Overflow, "fixed storage holds {N} values, but {length} are needed");
        self.truncate(length);
        self.extend(core::iter::repeat_n(value, length - self.len()));
        Ok(())
    }

    fn heap_bytes(&self) -> usize {
        0
    }
}
