//! Work on the parts of one rank.

use alloc::vec::Vec;

/// Applies `work` to each item and returns the results in order. With the `rayon` feature,
/// several items are spread over the threads of the current pool.
pub fn map_parts<P: Send, R: Send>(
    items: impl IntoIterator<Item = P>,
    work: impl Fn(P) -> R + Sync,
) -> Vec<R> {
    #[cfg(feature = "rayon")]
    return pool::map(items.into_iter().collect(), &work);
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

    pub fn map<P: Send, R: Send>(items: Vec<P>, work: &(dyn Fn(P) -> R + Sync)) -> Vec<R> {
        let mut jobs = Vec::with_capacity(items.len());
        for item in items {
            jobs.push(Job { item: Some(item), result: None, work });
        }
        let mut erased = Vec::<&mut dyn Run>::with_capacity(jobs.len());
        for job in &mut jobs {
            erased.push(job);
        }
        run_all(&mut erased);
        let mut results = Vec::with_capacity(jobs.len());
        for job in &mut jobs {
            results.push(job.result.take().expect("every job has run"));
        }
        results
    }

    fn run_all(jobs: &mut [&mut dyn Run]) {
        match jobs {
            [] => {}
            [only] => only.run(),
            // Parts can differ widely in cost, so each may be stolen on its own.
            _ => jobs.par_iter_mut().with_max_len(1).for_each(|job| job.run()),
        }
    }
}
