//! Reading the next batch of keys, and saving the last, while one is signed.

use std::{sync::mpsc, thread};

use crate::failure::Outcome;

/// Keys signed with one durable write. Others get their turn at the ledger between batches.
const BATCH: usize = 200;

/// All that was signed is saved, whatever fails later. Saving never waits for `report`, since a
/// closed or full pipe must not lose a certificate.
pub(super) fn run<'a, Source: Sync, Key: Send, Signed: Send>(
    sources: &'a [Source],
    read: impl Fn(&'a Source) -> Key + Sync,
    sign: impl Fn(Vec<Key>) -> Outcome<Vec<Signed>>,
    save: impl Fn(Signed) -> Signed + Sync,
    mut report: impl FnMut(Vec<Signed>) -> Outcome,
) -> Outcome {
    let read = |batch: &'a [Source]| batch.iter().map(&read).collect();
    let save = |batch: Vec<Signed>| batch.into_iter().map(&save).collect();
    if sources.len() <= BATCH {
        return report(save(sign(read(sources))?));
    }
    thread::scope(|scope| {
        let (to_sign, unsigned) = mpsc::sync_channel(1);
        let ((to_save, unsaved), (to_report, saved)) = (mpsc::channel(), mpsc::channel());
        thread::Builder::new().spawn_scoped(scope, move || {
            sources
                .chunks(BATCH)
                .all(|batch| to_sign.send(read(batch)).is_ok())
        })?;
        thread::Builder::new().spawn_scoped(scope, move || {
            unsaved
                .iter()
                .for_each(|batch| drop(to_report.send(save(batch))));
        })?;
        let signing = unsigned.into_iter().try_for_each(|batch| {
            drop(to_save.send(sign(batch)?));
            saved.try_iter().try_for_each(&mut report)
        });
        drop(to_save);
        signing.and(saved.iter().try_for_each(report))
    })
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;
    use crate::failure::Failure;

    #[test]
    fn all_that_was_signed_is_saved_when_a_later_step_fails() {
        for (last_signed, can_report) in
            [(usize::MAX, true), (2 * BATCH, true), (usize::MAX, false)]
        {
            let sources: Vec<_> = (0..5 * BATCH).collect();
            let [signed, saved] = [const { AtomicUsize::new(0) }; 2];
            let mut reported = Vec::new();
            let sign = |batch: Vec<usize>| {
                if signed.load(Ordering::SeqCst) >= last_signed {
                    return Err(Failure::Silent);
                }
                signed.fetch_add(batch.len(), Ordering::SeqCst);
                Ok(batch)
            };
            let save = |key| {
                saved.fetch_add(1, Ordering::SeqCst);
                key
            };
            let outcome = run(
                &sources,
                |key| *key,
                sign,
                save,
                |batch| {
                    reported.extend(batch);
                    can_report.then_some(()).ok_or(Failure::Silent)
                },
            );
            assert_eq!(outcome.is_ok(), last_signed == usize::MAX && can_report);
            let signed = signed.into_inner();
            assert!(signed >= BATCH && saved.into_inner() == signed);
            assert!(!can_report || reported == sources[..last_signed.min(5 * BATCH)]);
        }
    }
}
