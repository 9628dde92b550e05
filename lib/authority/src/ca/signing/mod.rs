//! The one path to a certificate: a [`Grant`] says what it may hold, and a [`Batch`] records and
//! signs it.

pub(crate) mod batch;
pub(crate) mod grant;
pub(crate) mod request;

mod counter;
mod labels;
mod place;
mod terms;
mod workers;

use sshca_formats::SignError;

use self::{
    batch::{Batch, Entered},
    grant::{Grant, Route},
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
        self.ledger.write(|tx| {
            let now = self.now();
            let (verdicts, signed) = workers::alongside(Entered::sign, |submit| {
                Batch::run(self, tx, now, |batch| {
                    Trail::extend(tx, |trail| {
                        let mut verdicts = Vec::new();
                        for (actor, request) in requests {
                            verdicts.push(match attempt(batch, trail, actor, request)? {
                                Ok(entered) => {
                                    let may_move = entered.has_key_in_memory();
                                    Ok(submit(entered, may_move)?)
                                }
                                Err(refusal) => Err(refusal),
                            });
                        }
                        Ok(verdicts)
                    })
                })
            })?;
            let mut signed = signed.into_iter();
            let finish = |verdict| match verdict {
                Ok(()) => {
                    let next = signed.next();
                    let next = next.ok_or_else(|| SignError::new("a signature is missing"))?;
                    next.store(tx).map(Ok)
                }
                Err(refusal) => Ok(Err(refusal)),
            };
            verdicts.into_iter().map(finish).collect()
        })
    }
}

/// Grants and records one request, or refuses it, and audits either.
fn attempt(
    batch: &mut Batch<'_>,
    trail: &mut Trail<'_>,
    actor: &Actor,
    request: &SignRequest,
) -> Result<Result<Entered, Refusal>> {
    let mut event = request.event();
    let verdict = audit::judge(actor, &mut event, |event| {
        let role = request.role.as_deref();
        let grant = Grant::for_member(batch, role, actor, request, Route::Direct)?;
        batch.enter(grant, event)
    })?;
    trail.append(actor, batch.now(), event, verdict.as_ref().err())?;
    Ok(verdict)
}
