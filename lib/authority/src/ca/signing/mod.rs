//! The one path to a certificate: a [`Grant`] says what it may hold, and a [`Batch`] records and
//! signs it.

pub(crate) mod batch;
pub(crate) mod grant;
pub(crate) mod request;
pub(crate) mod rounds;

mod counter;
mod labels;
mod owner;
mod place;
mod quota;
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
    let each = requests.iter();
    each.map(|(actor, request)| attempt(batch, trail, actor, request, now))
        .collect()
}

/// Grants and issues one request, or refuses it, and audits either.
fn attempt(
    batch: &mut Batch<'_>,
    trail: &mut Trail<'_>,
    actor: &Actor,
    request: &SignRequest,
    now: u64,
) -> Result<Result<Issued, Refusal>> {
    let mut event = request.event();
    let verdict = audit::judge(actor, &mut event, |event| {
        batch.check_actor(actor)?;
        let role = request.role.as_deref();
        let grant = Grant::for_member(batch, role, actor, request, Route::Direct)?;
        batch.issue(grant, event)
    })?;
    trail.append(actor, now, event, verdict.as_ref().err())?;
    Ok(verdict)
}
