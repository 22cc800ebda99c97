//! Sharing out the work of one rank among its threads.

use alloc::vec::Vec;
use core::sync::atomic::{AtomicBool, Ordering};

static FORBIDDEN: AtomicBool = AtomicBool::new(false);

/// Keeps all work on the calling thread from now on, in a process that may have no others.
#[doc(hidden)]
pub fn forbid_threads() {
    FORBIDDEN.store(true, Ordering::Relaxed);
}

#[cfg(feature = "rayon")]
#[inline]
fn allowed() -> bool {
    !FORBIDDEN.load(Ordering::Relaxed)
}

/// How many threads work on that many cells should be divided for. Dividing costs a little, so it
/// is one while this thread has other work that no thread has been free to take.
#[inline]
pub(crate) fn free_threads(cells: usize) -> usize {
    #[cfg(feature = "rayon")]
    if cells >= 1 << 15 && allowed() && rayon_core::current_thread_has_pending_tasks() != Some(true)
    {
        return rayon::current_num_threads();
    }
    let _ = cells;
    1
}

/// Runs both, at once if there is a second thread and the work, in cells, is worth it.
#[inline]
pub(crate) fn join<A: Send, B: Send>(
    cells: usize,
    mut a: impl FnMut() -> A + Send,
    mut b: impl FnMut() -> B + Send,
) -> (A, B) {
    #[cfg(feature = "rayon")]
    if cells >= 1 << 15 && allowed() && rayon::current_num_threads() > 1 {
        type Task<'a, R> = &'a mut (dyn FnMut() -> R + Send);
        return rayon::join::<Task<A>, Task<B>, _, _>(&mut a, &mut b);
    }
    let _ = cells;
    (a(), b())
}

/// Applies `work` to each item and returns the results in order. With the `rayon` feature,
/// several items are spread over the threads of the current pool.
pub fn map_parts<P: Send, R: Send>(
    items: impl IntoIterator<Item = P>,
    work: impl Fn(P) -> R + Sync,
) -> Vec<R> {
    #[cfg(feature = "rayon")]
    return pool::map(&mut items.into_iter(), &work);
    #[cfg(not(feature = "rayon"))]
    {
        // A plain loop instantiates far less code than `collect`.
        let items = items.into_iter();
        let mut results = Vec::with_capacity(items.size_hint().0);
        for item in items {
            results.push(work(item));
        }
        results
    }
}

#[cfg(feature = "rayon")]
mod pool {
    use alloc::vec::Vec;

    use rayon::prelude::*;

    /// Hides the types of items and results, so that rayon's machinery is compiled only once.
    trait Run: Send {
        fn run(&mut self);
    }

    struct Job<'a, P, R> {
        item: Option<P>,
        result: Option<R>,
        work: &'a (dyn Fn(P) -> R + Sync),
    }

    impl<P: Send, R: Send> Run for Job<'_, P, R> {
        fn run(&mut self) {
            self.result = self.item.take().map(self.work);
        }
    }

    #[inline(never)]
    pub fn map<P: Send, R: Send>(
        items: &mut dyn Iterator<Item = P>,
        work: &(dyn Fn(P) -> R + Sync),
    ) -> Vec<R> {
        let mut jobs = Vec::new();
        for item in items {
            jobs.push(Job { item: Some(item), result: None, work });
        }
        run_all(&mut jobs.iter_mut().map(|job| job as &mut dyn Run));
        let mut results = Vec::with_capacity(jobs.len());
        for job in &mut jobs {
            results.push(job.result.take().expect("every job has run"));
        }
        results
    }

    fn run_all(jobs: &mut dyn Iterator<Item = &mut dyn Run>) {
        let mut jobs: Vec<_> = jobs.collect();
        match jobs {
            _ if jobs.len() < 2 || !super::allowed() => jobs.iter_mut().for_each(|job| job.run()),
            // Parts can differ widely in cost, so each may be stolen on its own.
            _ => jobs.par_iter_mut().with_max_len(1).for_each(|job| job.run()),
        }
    }
}
