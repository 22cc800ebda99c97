//! The arrays behind a mesh. They depend on the storage alone, so mesh types share their code.

mod at_corners;
mod border;
mod distinct;
mod layout;
mod level;
mod live;
mod number;
mod order;
mod rows;
mod scan;
mod state;
mod tables;
mod tally;
mod vertex_ids;

pub(crate) use border::border_vertices;
pub(crate) use distinct::are_distinct;
pub(crate) use layout::{join_side, most_corners, width};
pub(crate) use level::Level;
pub(crate) use order::put_in_order;
pub(crate) use rows::Rows;
pub(crate) use scan::{BLOCK, Incidence, VertexScan, fetch};
pub(crate) use state::State;
pub use tables::Tables;
pub(crate) use vertex_ids::VertexIds;

use alloc::vec::Vec;

use meshloom_core::{Array, Index, Pack, Reader, Result, ensure};

/// Reads `values` and forgets them. Meshes are numbered almost at random, and in a loop this short
/// the cache misses overlap where those of the real work would not.
#[doc(hidden)]
#[inline(always)]
pub fn read_ahead<V>(values: impl Iterator<Item = V>) {
    values.for_each(|value| _ = core::hint::black_box(value));
}

/// Refuses a count that the index type cannot address.
pub(crate) fn check_range<I: Index>(count: usize) -> Result<()> {
    let (most, bits) = (I::NONE.get(), 8 * size_of::<I>());
    ensure!(count <= most, Overflow, "{bits}-bit indices reach {most}, but {count} are needed");
    Ok(())
}

/// Shortens an array, which no storage refuses.
pub(crate) fn truncate<V: Copy>(array: &mut impl Array<V>, length: usize) {
    if let Some(&filler) = array.get(length) {
        _ = array.try_resize(length, filler);
    }
}

/// Keeps rows `order` of `array`, each `width` wide, with `change` applied to every value.
pub(crate) fn gather<V: Copy + Default, A: Array<V>>(
    array: &mut A,
    width: usize,
    order: &[usize],
    change: impl Fn(V) -> V,
) -> Result<()> {
    match width {
        _ if array.is_empty() => {}
        1 => gather_rows::<V, A, 1>(array, order)?,
        2 => gather_rows::<V, A, 2>(array, order)?,
        3 => gather_rows::<V, A, 3>(array, order)?,
        4 => gather_rows::<V, A, 4>(array, order)?,
        6 => gather_rows::<V, A, 6>(array, order)?,
        8 => gather_rows::<V, A, 8>(array, order)?,
        12 => gather_rows::<V, A, 12>(array, order)?,
        _ => unreachable!("no shape or space has rows of {width}"),
    }
    // In a loop of their own, the cache misses of these lookups overlap.
    array.iter_mut().for_each(|value| *value = change(*value));
    Ok(())
}

/// With the length of a row known, the loop is so short that its cache misses overlap.
#[inline(never)]
fn gather_rows<V: Copy + Default, A: Array<V>, const N: usize>(
    array: &mut A,
    order: &[usize],
) -> Result<()> {
    // Rows that only move forward need no second array, whose fresh pages cost more than the copy.
    if order.is_sorted() {
        let rows = array.as_chunks_mut::<N>().0;
        order.iter().zip(0..).for_each(|(&source, row)| rows[row] = rows[source]);
        truncate(array, order.len() * N);
        return Ok(());
    }
    let (mut gathered, rows) = (A::default(), array.as_chunks::<N>().0);
    gathered.reserve_for(order.len() * N);
    // Growing a block at a time leaves the fresh pages in the cache for the copy.
    for block in order.chunks(4096) {
        let first = gathered.len();
        gathered.try_resize(first + block.len() * N, V::default())?;
        let places = gathered[first..].as_chunks_mut::<N>().0;
        places.iter_mut().zip(block).for_each(|(row, &source)| *row = rows[source]);
    }
    *array = gathered;
    Ok(())
}

pub(crate) fn pack_array<V: bytemuck::Pod>(values: &[V], out: &mut Vec<u8>) {
    size_of_val(values).pack(out);
    out.extend_from_slice(bytemuck::cast_slice(values));
}

pub(crate) fn unpack_array<V: bytemuck::Pod, A: Array<V>>(input: &mut Reader) -> Result<A> {
    let (length, mut array) = (input.read::<usize>()? / size_of::<V>(), A::default());
    let bytes = input.take(length * size_of::<V>())?;
    array.try_resize(length, V::zeroed())?;
    bytemuck::cast_slice_mut(&mut array).copy_from_slice(bytes);
    Ok(array)
}
