//! Spreads independent jobs over the cores. The results are those of doing the jobs in turn, so the number of cores
//! changes no report.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use pincer_ir::budget::STACK_BYTES;

/// Fewer jobs than this are not worth a thread, which also starts without a cache.
const LEAST_JOBS: usize = 8;

/// Jobs differ much in their cost, so each thread takes several chunks in turn.
const CHUNKS_PER_THREAD: usize = 16;

/// The threads that may still be added, for all analyses of the process together.
static SPARE: LazyLock<AtomicUsize> =
    LazyLock::new(|| AtomicUsize::new(thread::available_parallelism().map_or(0, |cores| cores.get() - 1)));

struct Helpers(usize);

impl Drop for Helpers {
    fn drop(&mut self) {
        SPARE.fetch_add(self.0, Relaxed);
    }
}

/// `work` gives a result for each job of a chunk. This thread uses `cache`, and every other an empty one of its own.
pub fn map<C: Default, T: Sync, R: Send>(
    jobs: &[T],
    cache: &mut C,
    work: impl Fn(&mut C, &[T]) -> Vec<R> + Sync,
) -> Vec<R> {
    if jobs.len() < LEAST_JOBS {
        return work(cache, jobs);
    }
    let helpers = Helpers(SPARE.swap(0, Relaxed));
    map_with(helpers.0.min(jobs.len() / LEAST_JOBS), jobs, cache, work)
}

fn map_with<C: Default, T: Sync, R: Send>(
    helpers: usize,
    jobs: &[T],
    cache: &mut C,
    work: impl Fn(&mut C, &[T]) -> Vec<R> + Sync,
) -> Vec<R> {
    if helpers == 0 {
        return work(cache, jobs);
    }
    let (size, next) = (jobs.len().div_ceil((helpers + 1) * CHUNKS_PER_THREAD).max(1), AtomicUsize::new(0));
    let take_chunks = |cache: &mut C| -> Vec<_> {
        let claims = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        claims.map_while(|index| Some((index, work(cache, jobs.chunks(size).nth(index)?)))).collect()
    };
    let mut chunks = thread::scope(|scope| {
        let help = || take_chunks(&mut C::default());
        // Under a cap on memory, fewer threads will do.
        let start = |_| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, help).ok();
        let threads: Vec<_> = (0..helpers).map_while(start).collect();
        let mut chunks = take_chunks(cache);
        for thread in threads {
            chunks.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        chunks
    });
    chunks.sort_unstable_by_key(|(index, _)| *index);
    chunks.into_iter().flat_map(|(_, results)| results).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_the_order_of_the_jobs_on_any_number_of_threads() {
        for (helpers, count) in [(0, 50), (1, 0), (1, 1), (1, 33), (3, 1000), (40, 9)] {
            let jobs: Vec<u64> = (0..count).collect();
            let squares = |(): &mut (), chunk: &[u64]| chunk.iter().map(|job| job * job).collect();
            assert_eq!(map_with(helpers, &jobs, &mut (), squares), squares(&mut (), &jobs));
        }
    }
}
