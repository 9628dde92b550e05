//! Workloads: CI jobs and pods, for which their platform vouches with a token.

pub(crate) mod names;

use std::{path::Path, time::Duration};

use sshca_formats::{
    Certificate, Proof, PublicKey,
    time::{HOUR, MINUTE},
};

use super::secrets::hash;
use crate::{
    ca::{
        audit::Event,
        authority::Authority,
        revocation::restrictions::check_unlocked,
        roles::{self, applied::AppliedRole},
        signing::{
            batch::Batch,
            grant::{Grant, Route},
            request::{Issued, SignRequest},
        },
    },
    model::{Actor, Error, Identity, ProvenRefusal, Refusal, Result, WorkloadRefusal},
    store::{Database, FORMAT, Transaction},
};

/// Where neither the job nor its role names a validity.
const DEFAULT_VALIDITY: Duration = Duration::from_secs(15 * MINUTE);

/// A used token is remembered this much longer, for a node whose clock is behind.
const CLOCK_MARGIN: u64 = HOUR;

/// People's quotas do not apply, so this is what stops a job that has run away.
const MAX_ACTIVE_CERTIFICATES: u64 = 10_000;

/// The CA's workloads. The caller verifies their tokens.
pub struct Workloads<'a>(&'a Authority);

/// What the operator allows a workload.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Workload {
    /// Its user name.
    pub user: String,
    /// The role that it signs under, whoever that role's members are.
    pub role: String,
    /// A limit beside the role's own.
    pub max_validity: Duration,
    /// Whether it may become an existing user who has no way to sign in.
    pub adopts: bool,
}

/// One job's request for a certificate.
#[derive(Clone, Debug)]
pub struct WorkloadRequest {
    /// The key to certify.
    pub key: PublicKey,
    /// `None` for the role's default.
    pub validity: Option<Duration>,
    /// The certificate's label, which need not be unique.
    pub label: String,
    /// Which job this is, for the audit trail.
    pub job: String,
    /// When its token was made. One from before a lock, a ban or a restore is refused.
    pub issued_at: u64,
    /// How often its token works.
    pub token: TokenUse,
}

/// How often a platform's token gets a certificate.
#[derive(Clone, Debug)]
pub enum TokenUse {
    /// For a CI job.
    Once {
        /// What tells the token from all others.
        id: String,
        /// In Unix seconds.
        expires_at: u64,
    },
    /// For a pod.
    Repeatedly,
}

impl<'a> Workloads<'a> {
    /// For this CA.
    pub fn of(ca: &'a Authority) -> Self {
        Self(ca)
    }

    /// Signs a certificate that supersedes no other, and spends the token in the same transaction.
    /// A refusal spends nothing.
    pub fn sign(&self, via: &str, workload: &Workload, asked: &WorkloadRequest) -> Result<Issued> {
        let (ca, user) = (self.0, &workload.user);
        let actor = Actor::new(Identity::new(user), via);
        let mut request = SignRequest::new(asked.key.clone(), user);
        request.label = Some(asked.label.clone());
        request.validity = asked.validity;
        ca.in_rounds(|rounds| {
            let event = Event {
                detail: asked.job.clone(),
                ..request.event()
            };
            ca.change(&actor, event, |tx, now, event| {
                check_token(tx, user, asked)?;
                let applied = applied_role(tx, workload, now)?;
                check_not_runaway(tx, user, now)?;
                let issued = Batch::run(rounds, tx, now, |batch| {
                    let grant = Grant::under(batch, applied, &actor, &request, Route::Workload)?;
                    batch.issue(grant, event)
                })?;
                event.detail = format!("{}; {}", event.detail, asked.job);
                names::claim(tx, user)?;
                asked.token.spend(tx, now)?;
                Ok(issued)
            })
        })
    }

    /// Refuses a token that [`Self::sign`] would, without writing or auditing anything.
    pub fn check_token(&self, user: &str, asked: &WorkloadRequest) -> Result<()> {
        self.0.ledger.read(|tx| check_token(tx, user, asked))
    }

    /// The workload that owns the certificate, if `proof` shows that the caller holds its key.
    /// The proof is not spent, so it must serve only to revoke that certificate.
    pub fn holder(&self, certificate: &Certificate, proof: &Proof) -> Result<Identity> {
        let now = self.0.now();
        let verdict = proof.verify(certificate.key(), Proof::NAMESPACE_LOGOUT, now);
        verdict.map_err(ProvenRefusal::Proof)?;
        self.0.ledger.read(|tx| match tx.row_of(certificate, now)? {
            Some(row) if tx.is_workload(&row.record.user)? => match row.record.revoked_at {
                Some(_) => Err(Refusal::AlreadyRevoked(row.record.serial).into()),
                None => Ok(Identity::new(row.record.user)),
            },
            _ => Err(WorkloadRefusal::UnknownCertificate.into()),
        })
    }

    /// Those of `workloads` that the CA in `dir` would refuse for their name or their role, by
    /// user name. It migrates nothing, and finds none in a ledger of an earlier format.
    pub fn find_unusable<'w>(
        dir: &Path,
        database: Option<&Database>,
        workloads: impl IntoIterator<Item = &'w Workload>,
    ) -> Result<Vec<(String, Refusal)>> {
        let ca = Authority::unmigrated(dir, database)?;
        let workloads = Vec::from_iter(workloads);
        ca.ledger.read(|tx| {
            let mut found = Vec::new();
            if tx.format()? < FORMAT {
                return Ok(found);
            }
            for workload in &workloads {
                match applied_role(tx, workload, ca.now()) {
                    Err(Error::Refused(refusal)) => found.push((workload.user.clone(), refusal)),
                    outcome => drop(outcome?),
                }
            }
            Ok(found)
        })
    }
}

fn check_token(tx: &Transaction<'_>, user: &str, asked: &WorkloadRequest) -> Result<()> {
    check_unlocked(tx, user)?;
    if let TokenUse::Once { id, .. } = &asked.token
        && tx.is_proof_spent(&spent_id(id))?
    {
        return Err(WorkloadRefusal::TokenUsed.into());
    }
    // Or its thief would answer a ban with a new key.
    match tx.sign_in_cutoff(user)? {
        Some(cutoff) if asked.issued_at < cutoff => {
            Err(WorkloadRefusal::TokenBeforeCutoff(cutoff).into())
        }
        _ => Ok(()),
    }
}

impl TokenUse {
    fn spend(&self, tx: &Transaction<'_>, now: u64) -> Result<()> {
        match self {
            Self::Once { id, expires_at } => {
                tx.spend_proof(&spent_id(id), expires_at.saturating_add(CLOCK_MARGIN), now)
            }
            Self::Repeatedly => Ok(()),
        }
    }
}

/// Used tokens are kept and pruned with used proofs, whose ids have no space.
fn spent_id(id: &str) -> String {
    format!("workload {}", hash(id))
}

/// The workload's role with its validity cut short, if the workload may have its name.
fn applied_role(tx: &Transaction<'_>, workload: &Workload, now: u64) -> Result<AppliedRole> {
    names::check_available(tx, &workload.user, workload.adopts, now)?;
    let mut role = roles::named(tx, &workload.role)?;
    role.max_validity = role.max_validity.min(workload.max_validity);
    let validity = role.validity.unwrap_or(DEFAULT_VALIDITY);
    role.validity = Some(validity.min(role.max_validity));
    Ok(AppliedRole {
        name: Some(workload.role.clone()),
        role,
        who: Identity::new(&workload.user),
    })
}

fn check_not_runaway(tx: &Transaction<'_>, user: &str, now: u64) -> Result<()> {
    match tx.has_active_certificates(user, MAX_ACTIVE_CERTIFICATES, now)? {
        true => Err(WorkloadRefusal::TooManyActive(MAX_ACTIVE_CERTIFICATES).into()),
        false => Ok(()),
    }
}
