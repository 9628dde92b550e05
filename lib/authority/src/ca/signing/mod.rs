//! The one path to a certificate: a [`Grant`] says what it may hold, and a [`Batch`] records and
//! signs it.

pub(crate) mod batch;
pub(crate) mod grant;
pub(crate) mod request;
pub(crate) mod rounds;

mod counter;
mod labels;
mod place;
mod quota;
mod recorded;
mod terms;

use sshca_formats::SignError;

use self::{
    batch::Batch,
    grant::{Grant, Route},
    recorded::{Recorded, sign_alongside},
    request::{Issued, SignRequest},
};
use super::{
    audit::{self, Trail},
    authority::Authority,
};
use crate::model::{Actor, Refusal, Result};

impl Authority {
    /// Signs or refuses each request, in order and with one durable write for them all.
    /// On an error nothing was signed. Superseded serials reach the KRL with
    /// [`Authority::catch_up_after_signing`].
    pub fn sign(
        &self,
        actor: &Actor,
        requests: &[SignRequest],
    ) -> Result<Vec<Result<Issued, Refusal>>> {
        self.sign_together(requests.iter().map(|request| (actor, request)))
    }

    /// Like [`Authority::sign`], with each request judged and audited as its own actor's.
    pub fn sign_together<'a>(
        &self,
        requests: impl IntoIterator<Item = (&'a Actor, &'a SignRequest)>,
    ) -> Result<Vec<Result<Issued, Refusal>>> {
        let requests: Vec<_> = requests.into_iter().collect();
        self.in_rounds(|rounds| {
            self.write(|tx| {
                let now = self.now();
                Batch::run(rounds, tx, now, |batch| {
                    Trail::extend(tx, |trail| issue_all(batch, trail, &requests, now))
                })
            })
        })
    }
}

fn issue_all(
    batch: &mut Batch<'_>,
    trail: &mut Trail<'_>,
    requests: &[(&Actor, &SignRequest)],
    now: u64,
) -> Result<Vec<Result<Issued, Refusal>>> {
    if requests.len() > 1 {
        batch.look_ahead(&Vec::from_iter(requests.iter().map(|each| each.1)))?;
    }
    let mut verdicts = Vec::new();
    let signed = sign_alongside(requests.len(), |sign| {
        for (actor, request) in requests {
            verdicts.push(attempt(batch, trail, actor, request, now)?.map(sign));
        }
        Ok(())
    })?;
    let mut signed = signed.into_iter();
    let mut store_next = || {
        let missing = || SignError::new("a recorded certificate was not signed");
        batch.store(signed.next().ok_or_else(missing)?)
    };
    let outcome = |verdict| match verdict {
        Ok(()) => store_next().map(Ok),
        Err(refusal) => Ok(Err(refusal)),
    };
    verdicts.into_iter().map(outcome).collect()
}

/// Grants and records one request, or refuses it, and audits either.
fn attempt(
    batch: &mut Batch<'_>,
    trail: &mut Trail<'_>,
    actor: &Actor,
    request: &SignRequest,
    now: u64,
) -> Result<Result<Recorded, Refusal>> {
    let mut event = request.event();
    let verdict = audit::judge(actor, &mut event, |event| {
        batch.check_actor(actor)?;
        let role = request.role.as_deref();
        let grant = Grant::for_member(batch, role, actor, request, Route::Direct)?;
        batch.record(grant, event)
    })?;
    trail.append(actor, now, event, verdict.as_ref().err())?;
    Ok(verdict)
}
