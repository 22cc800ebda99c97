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

/// Whether there is a second thread, and work on that many cells is worth one.
pub(crate) fn worth_a_thread(cells: usize) -> bool {
    #[cfg(feature = "rayon")]
    let threads = rayon::current_num_threads;
    #[cfg(not(feature = "rayon"))]
    let threads = || 1;
    cells >= 1 << 15 && threads() > 1
}

/// Runs both, at once if the work is [worth a thread](worth_a_thread).
pub(crate) fn join<A: Send, B: Send>(
    cells: usize,
    mut a: impl FnMut() -> A + Send,
    mut b: impl FnMut() -> B + Send,
) -> (A, B) {
    #[cfg(feature = "rayon")]
    if worth_a_thread(cells) {
        type Task<'a, R> = &'a mut (dyn FnMut() -> R + Send);
        return rayon::join::<Task<A>, Task<B>, _, _>(&mut a, &mut b);
    }
    let _ = cells;
    (a(), b())
}
