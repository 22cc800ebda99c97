//! Changing a mesh. Entities are appended, and removal leaves gaps until renumbering, so a change
//! costs in proportion to its size and an append can be undone by cutting it off.

mod append;
mod bulk;
mod discard;
mod edit;
mod note;
mod parcel;
mod renumber;
mod retain;

pub use append::Mark;
pub use bulk::Bulk;
pub use parcel::Manifest;
pub use renumber::Renumbering;

/// Runs both, at once if there is a second thread and the work, in cells, is worth it.
#[inline]
pub(crate) fn join<A: Send, B: Send>(
    cells: usize,
    mut a: impl FnMut() -> A + Send,
    mut b: impl FnMut() -> B + Send,
) -> (A, B) {
    #[cfg(feature = "rayon")]
    if cells >= 1 << 15 && rayon::current_num_threads() > 1 {
        type Task<'a, R> = &'a mut (dyn FnMut() -> R + Send);
        return rayon::join::<Task<A>, Task<B>, _, _>(&mut a, &mut b);
    }
    let _ = cells;
    (a(), b())
}
