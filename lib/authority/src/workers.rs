//! Doing a batch's arithmetic on the other cores while this thread goes on with the ledger.

use std::{
    num::NonZero,
    panic,
    sync::{LazyLock, Mutex, mpsc},
    thread,
};

/// Fewer jobs than this are done before a thread would have started.
const WORTH_A_THREAD: usize = 8;
/// One thread at the ledger cannot keep more of them busy.
const MAX_WORKERS: usize = 3;

static WORKERS: LazyLock<usize> = LazyLock::new(|| {
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    (cores - 1).min(MAX_WORKERS)
});

/// Runs `produce`, and `work` on each job that it submits. The results are in the jobs' order.
/// A job that is submitted with `false` stays on this thread, and is done at once.
pub(crate) fn alongside<Job: Send, Done: Send, T, E>(
    work: impl Fn(Job) -> Result<Done, E> + Sync,
    produce: impl FnOnce(&mut dyn FnMut(Job, bool) -> Result<(), E>) -> Result<T, E>,
) -> Result<(T, Vec<Done>), E>
where
    E: Send,
{
    let (sender, queue) = mpsc::channel();
    let queue = Mutex::new(queue);
    let drain = || -> Vec<(usize, Result<Done, E>)> {
        std::iter::from_fn(|| queue.lock().ok()?.recv().ok())
            .map(|(place, job)| (place, work(job)))
            .collect()
    };
    thread::scope(|scope| {
        let (mut workers, mut done) = (Vec::new(), Vec::new());
        let mut queued = 0;
        let produced = produce(&mut |job, may_move| {
            let place = queued + done.len();
            if !may_move {
                done.push((place, Ok(work(job)?)));
                return Ok(());
            }
            // The queue outlives this, so sending cannot fail.
            let _ = sender.send((place, job));
            queued += 1;
            if queued == WORTH_A_THREAD {
                // What no thread can be had for is done below.
                let start = |_| thread::Builder::new().spawn_scoped(scope, drain).ok();
                workers.extend((0..*WORKERS).filter_map(start));
            }
            Ok(())
        });
        drop(sender);
        let produced = produced?;
        done.extend(drain());
        for worker in workers {
            done.extend(
                worker
                    .join()
                    .unwrap_or_else(|why| panic::resume_unwind(why)),
            );
        }
        done.sort_by_key(|(place, _)| *place);
        let done: Result<_, E> = done.into_iter().map(|(_, result)| result).collect();
        Ok((produced, done?))
    })
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::alongside;

    #[test]
    fn results_keep_their_order_and_pinned_jobs_their_thread() {
        let here = thread::current().id();
        let ((), done) = alongside(
            |job: u32| Ok::<_, ()>((job, thread::current().id())),
            |submit| (0..500).try_for_each(|job| submit(job, job % 3 != 0)),
        )
        .unwrap();
        assert!(done.iter().map(|(job, _)| *job).eq(0..500));
        assert!(done.iter().step_by(3).all(|(_, thread)| *thread == here));
    }

    #[test]
    fn one_failure_on_either_side_fails_the_batch() {
        let run = |bad_job: u32, last: Result<(), u32>| {
            alongside(
                |job: u32| if job == bad_job { Err(job) } else { Ok(job) },
                |submit| (0..100).try_for_each(|job| submit(job, true)).and(last),
            )
            .map(|((), done)| done.len())
        };
        assert_eq!(run(100, Ok(())), Ok(100));
        assert_eq!(run(57, Ok(())), Err(57));
        assert_eq!(run(100, Err(7)), Err(7));
    }
}
