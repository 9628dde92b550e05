//! Doing a batch's arithmetic on the other cores while this thread goes on with the ledger.

use std::{
    num::NonZero,
    panic::{self, AssertUnwindSafe},
    sync::{
        Arc, LazyLock, Mutex,
        mpsc::{self, Receiver, Sender},
    },
    thread,
};

/// One thread at the ledger cannot keep more of them busy.
const MAX_WORKERS: usize = 3;

type Task = Box<dyn FnOnce() + Send>;

/// They live as long as the process, since a portal has hundreds of batches a second.
/// If no worker starts, the caller signs.
static WORKERS: LazyLock<Vec<Sender<Task>>> = LazyLock::new(|| {
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    let start = |_| {
        let (sender, tasks) = mpsc::channel::<Task>();
        let worker = thread::Builder::new().name("signer".to_owned());
        let started = worker.spawn(move || tasks.iter().for_each(|task| task()));
        started.ok().map(|_| sender)
    };
    (0..(cores - 1).min(MAX_WORKERS))
        .filter_map(start)
        .collect()
});

/// Runs `produce`, and `work` on each job that it submits. The results are in the jobs' order.
/// A job that is submitted with `false` stays on this thread, and is done at once.
pub(super) fn alongside<Job: Send + 'static, Done: Send + 'static, T, E: Send + 'static>(
    work: fn(Job) -> Result<Done, E>,
    produce: impl FnOnce(&mut dyn FnMut(Job, bool) -> Result<(), E>) -> Result<T, E>,
) -> Result<(T, Vec<Done>), E> {
    let (sender, queue) = mpsc::channel();
    let queue: Arc<Mutex<Receiver<(usize, Job)>>> = Arc::new(Mutex::new(queue));
    let (finished, results) = mpsc::channel();
    let drain = move || {
        while let Some((place, job)) = queue.lock().ok().and_then(|queue| queue.recv().ok()) {
            let result = panic::catch_unwind(AssertUnwindSafe(|| work(job)));
            let _ = finished.send((place, result));
        }
    };
    let (mut done, mut queued) = (Vec::new(), 0);
    let produced = produce(&mut |job, may_move| {
        let place = queued + done.len();
        if !may_move {
            done.push((place, Ok(work(job)?)));
            return Ok(());
        }
        // The queue outlives this, so sending cannot fail.
        let _ = sender.send((place, job));
        queued += 1;
        if queued == 2 {
            for worker in &*WORKERS {
                let _ = worker.send(Box::new(drain.clone()));
            }
        }
        Ok(())
    })?;
    drop(sender);
    drain();
    for (place, result) in results.iter().take(queued) {
        done.push((
            place,
            result.unwrap_or_else(|why| panic::resume_unwind(why)),
        ));
    }
    done.sort_by_key(|(place, _)| *place);
    let done: Result<_, E> = done.into_iter().map(|(_, result)| result).collect();
    Ok((produced, done?))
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
                |(job, is_bad)| if is_bad { Err(job) } else { Ok(job) },
                |submit| {
                    (0..100)
                        .try_for_each(|job| submit((job, job == bad_job), true))
                        .and(last)
                },
            )
            .map(|((), done)| done.len())
        };
        assert_eq!(run(100, Ok(())), Ok(100));
        assert_eq!(run(57, Ok(())), Err(57));
        assert_eq!(run(100, Err(7)), Err(7));
    }
}
