//! The arrays behind a mesh. They depend on the storage alone, so mesh types share their code.

mod level;
mod live;
mod number;
mod order;
mod rows;
mod spokes;
mod star;
mod state;
mod tables;
mod tally;
mod vertex_ids;

pub(crate) use level::Level;
pub(crate) use order::put_in_order;
pub(crate) use rows::Rows;
pub(crate) use star::{BLOCK, Star, Use, fetch};
pub(crate) use state::State;
pub use tables::Tables;
pub(crate) use tables::{join_side, most_corners, width};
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
    if width == 0 || array.is_empty() {
        return Ok(());
    }
    // Rows that only move forward need no second array, whose fresh pages cost more than the copy.
    if order.is_sorted() {
        match width {
            1 => close_up::<V, 1>(array, order),
            2 => close_up::<V, 2>(array, order),
            3 => close_up::<V, 3>(array, order),
            4 => close_up::<V, 4>(array, order),
            _ => order.iter().zip(0..).for_each(|(source, row)| {
                array.copy_within(source * width..(source + 1) * width, row * width);
            }),
        }
        truncate(array, order.len() * width);
    } else {
        let (mut gathered, values) = (A::default(), &**array);
        gathered.try_resize(order.len() * width, V::default())?;
        for (rows, sources) in gathered.chunks_mut(256 * width).zip(order.chunks(256)) {
            read_ahead(sources.iter().map(|source| values[source * width]));
            for (row, &source) in rows.chunks_exact_mut(width).zip(sources) {
                row.iter_mut().zip(&values[source * width..]).for_each(|(to, &from)| *to = from);
            }
        }
        *array = gathered;
    }
    // Like the reads above, these lookups are in a loop of their own so that cache misses overlap.
    array.iter_mut().for_each(|value| *value = change(*value));
    Ok(())
}

/// Moves the rows of `N` values at `order`, which ascends, to the front.
fn close_up<V: Copy, const N: usize>(values: &mut [V], order: &[usize]) {
    let rows = values.as_chunks_mut::<N>().0;
    order.iter().zip(0..).for_each(|(&source, row)| rows[row] = rows[source]);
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
