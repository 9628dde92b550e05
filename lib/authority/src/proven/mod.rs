//! Certificates for a caller who proves that they hold the key.

mod joining;
mod renewal;

use sshca_formats::{CertificateKind, Proof, ProofError, PublicKey, text::quoted};

pub use renewal::Renewal;

use crate::{
    Actor, Authority, Error, Issued, Refusal, SignRequest,
    audit::{self, Event},
    error::Result,
    ledger::Transaction,
    policy::{self, Grant},
    roles::DEFAULT_ROLE,
};

/// A used proof is remembered this much longer, for a node whose clock is behind.
const CLOCK_MARGIN: u64 = sshca_formats::time::HOUR;

/// A proof of holding a key, as yet unchecked.
#[derive(Debug)]
pub struct Possession {
    proof: Proof,
    namespace: &'static str,
}

/// Why a proof, or a renewal that rests on one, is refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "each message says what its variant and fields mean"
)]
pub enum ProvenRefusal {
    #[error(transparent)]
    Proof(ProofError),
    #[error("the proof was already used; make a new one")]
    ProofUsed,
    #[error("only a host certificate can be renewed")]
    NotHostCertificate,
    #[error("the certificate is not in this CA's ledger; request a new one")]
    UnknownCertificate,
    #[error("the certificate is revoked, or renewed from one that is; request a new one")]
    Revoked,
    #[error("the certificate is {0}; request a new one")]
    NotRenewable(&'static str),
    #[error(
        "another key has an active certificate for {}; have it revoked, or use a join token that spells the name out",
        quoted(.0)
    )]
    NameCertified(String),
    #[error(
        "neither the join token nor a role limits the names; make a token with --name, or a role with --allowed-domain"
    )]
    UnlimitedNames,
}

impl From<ProvenRefusal> for Error {
    fn from(refusal: ProvenRefusal) -> Self {
        Self::Refused(Refusal::Proven(refusal))
    }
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
    /// The key that signs when no issuer is named.
    pub fn default_issuer_key(&self) -> Result<PublicKey> {
        self.ledger
            .read(|tx| Ok(tx.signing_issuer(None)?.public_key))
    }

    /// Like [`Authority::sign`], and spends the proof. A host certificate supersedes nothing, and
    /// with no role named it gets the first of the caller's host roles that allows it.
    pub fn sign_proven(
        &self,
        actor: &Actor,
        request: &SignRequest,
        possession: &Possession,
    ) -> Result<Issued> {
        self.change(actor, request.event(), |tx, now, event| {
            possession.check(tx, &request.key, now)?;
            let mut roles = Vec::new();
            if request.kind == CertificateKind::Host && request.role.is_none() {
                roles = host_roles(tx, |role| role.admits(actor.identity()))?;
            }
            let grant = first_grant(request, roles, |request| {
                policy::check(tx, actor, request, now)
            })?;
            self.issue_proven(tx, request, grant, possession, now, event)
        })
    }

    fn issue_proven(
        &self,
        tx: &Transaction<'_>,
        request: &SignRequest,
        grant: Grant,
        possession: &Possession,
        now: u64,
        event: &mut Event,
    ) -> Result<Issued> {
        let grant = Grant {
            // sshd serves the old one until it is reloaded, and the answer may never arrive.
            spares_earlier: request.kind == CertificateKind::Host,
            invents_label: true,
            ..grant
        };
        let issued = self.issue_granted(tx, request, grant, now, event)?;
        possession.spend(tx, now)?;
        Ok(issued)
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
fn host_roles(tx: &Transaction<'_>, is_open: impl Fn(&crate::Role) -> bool) -> Result<Vec<String>> {
    let mut roles = tx.roles()?;
    roles.retain(|_, role| role.host_certificates && is_open(role));
    let mut names: Vec<_> = roles.into_keys().collect();
    names.sort_by_key(|name| name != DEFAULT_ROLE);
    Ok(names)
}

/// The grant of the first role that gives one, else the first refusal. With no roles, the request
/// is judged as it stands.
fn first_grant(
    request: &SignRequest,
    roles: Vec<String>,
    judge: impl Fn(&SignRequest) -> Result<Grant>,
) -> Result<Grant> {
    let mut first_refusal = None;
    let mut under_role = request.clone();
    for role in roles {
        under_role.role = Some(role);
        match judge(&under_role) {
            Err(Error::Refused(refusal)) => first_refusal = first_refusal.or(Some(refusal)),
            outcome => return outcome,
        }
    }
    first_refusal.map_or_else(|| judge(request), |refusal| Err(refusal.into()))
}
