//! Certificates for a caller who proves that they hold the key.

pub(crate) mod renewal;

mod joining;

use sshca_formats::{CertificateKind, Proof, PublicKey};

use crate::{
    ca::{
        audit::{self, Event},
        authority::Authority,
        roles::DEFAULT_ROLE,
        signing::{
            batch::Batch,
            grant::{Grant, Route},
            request::{Issued, SignRequest},
        },
    },
    model::{Actor, Error, ProvenRefusal, Refusal, Result, Role},
    store::Transaction,
};

/// A used proof is remembered this much longer, for a node whose clock is behind.
const CLOCK_MARGIN: u64 = sshca_formats::time::HOUR;

/// A proof of holding a key, as yet unchecked.
#[derive(Debug)]
pub struct Possession {
    proof: Proof,
    namespace: &'static str,
}

impl Possession {
    /// A proof, and the SSHSIG namespace that it must be in.
    pub fn new(proof: Proof, namespace: &'static str) -> Self {
        Self { proof, namespace }
    }

    fn check(&self, tx: &Transaction<'_>, key: &PublicKey, now: u64) -> Result<()> {
        let verdict = self.proof.verify(key, self.namespace, now);
        verdict.map_err(ProvenRefusal::Proof)?;
        if tx.is_proof_spent(&hex::encode(self.proof.id()))? {
            return Err(ProvenRefusal::ProofUsed.into());
        }
        Ok(())
    }

    fn spend(&self, tx: &Transaction<'_>, now: u64) -> Result<()> {
        let keep_until = self.proof.expires_at().saturating_add(CLOCK_MARGIN);
        tx.spend_proof(&hex::encode(self.proof.id()), keep_until, now)
    }
}

impl Authority {
    /// Like [`Authority::sign`], and spends the proof. A host certificate supersedes nothing, and
    /// with no role named it gets the first of the caller's host roles that allows it.
    pub fn sign_proven(
        &self,
        actor: &Actor,
        request: &SignRequest,
        possession: &Possession,
    ) -> Result<Issued> {
        self.in_rounds(|rounds| {
            self.change(actor, request.event(), |tx, now, event| {
                possession.check(tx, &request.key, now)?;
                let mut roles = Vec::new();
                if request.kind == CertificateKind::Host && request.role.is_none() {
                    roles = host_roles(tx, |role| role.admits(actor.identity()))?;
                }
                let issued = Batch::run(rounds, tx, now, |batch| {
                    let grant = first_grant(request, roles, |role| {
                        Grant::for_member(batch, role, actor, request, Route::Proven)
                    })?;
                    batch.issue(grant, event)
                })?;
                possession.spend(tx, now)?;
                Ok(issued)
            })
        })
    }
}

/// For a caller without an account, whose refusal must be committed to be audited.
fn audited(
    tx: &Transaction<'_>,
    actor: &Actor,
    now: u64,
    event: Event,
    issue: impl FnOnce(&mut Event) -> Result<Issued>,
) -> Result<Result<Issued, Refusal>> {
    let event = Event {
        owner: Some(actor.name().to_owned()),
        ..event
    };
    audit::attempt(tx, actor, now, event, |_, _, event| issue(event))
}

/// `default` first, and then by name.
fn host_roles(tx: &Transaction<'_>, is_open: impl Fn(&Role) -> bool) -> Result<Vec<String>> {
    let mut roles = tx.roles()?;
    roles.retain(|_, role| role.host_certificates && is_open(role));
    let mut names: Vec<_> = roles.into_keys().collect();
    names.sort_by_key(|name| name != DEFAULT_ROLE);
    Ok(names)
}

/// The grant of the first role that gives one, else the first refusal. With no roles, the request
/// is judged as it stands.
fn first_grant<'r>(
    request: &SignRequest,
    roles: Vec<String>,
    mut judge: impl FnMut(Option<&str>) -> Result<Grant<'r>>,
) -> Result<Grant<'r>> {
    let mut first_refusal = None;

    for role in roles {
        match judge(Some(&role)) {
            Err(Error::Refused(refusal)) => first_refusal = first_refusal.or(Some(refusal)),
            outcome => return outcome,
        }
    }
    first_refusal.map_or_else(
        || judge(request.role.as_deref()),
        |refusal| Err(refusal.into()),
    )
}
