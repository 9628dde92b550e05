//! The one path to a certificate: a [`Grant`] says what it may hold, and a [`Batch`] records and
//! signs it.

pub(crate) mod batch;
pub(crate) mod grant;
pub(crate) mod request;

mod counter;
mod labels;
mod place;
mod terms;

use self::{
    batch::Batch,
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
        self.write(|tx| {
            Batch::run(self, tx, self.now(), |batch| {
                Trail::extend(tx, |trail| {
                    let each = |(actor, request)| attempt(batch, trail, actor, request);
                    requests.into_iter().map(each).collect()
                })
            })
        })
    }
}

/// Grants and signs one request, or refuses it, and audits either.
fn attempt(
    batch: &mut Batch<'_>,
    trail: &mut Trail<'_>,
    actor: &Actor,
    request: &SignRequest,
) -> Result<Result<Issued, Refusal>> {
    let mut event = request.event();
    let verdict = audit::judge(actor, &mut event, |event| {
        let role = request.role.as_deref();
        let grant = Grant::for_member(batch, role, actor, request, Route::Direct)?;
        batch.issue(grant, event)
    })?;
    trail.append(actor, batch.now(), event, verdict.as_ref().err())?;
    Ok(verdict)
}
