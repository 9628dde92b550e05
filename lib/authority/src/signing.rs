//! The one path to a certificate.

use std::{collections::BTreeMap, time::Duration};

use sshca_formats::{
    Certificate, CertificateKind, CertificateTerms, PublicKey, SignError, text::quoted,
    time::format_time,
};

use crate::{
    Actor, Authority, CertificateRecord, CertificateStatus, Error, Refusal, RoleRefusal,
    audit::{self, Event},
    clock,
    error::Result,
    keys::SharedSigner,
    ledger::{
        Transaction,
        certificates::{CertificateRow, NewCertificate},
    },
    names, policy,
    roles::DEFAULT_ROLE,
    workers,
};

/// A request for one certificate. Start from [`SignRequest::new`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SignRequest {
    /// The key to certify.
    pub key: PublicKey,
    /// The owner of the certificate.
    pub user: String,
    /// User or host.
    pub kind: CertificateKind,
    /// The owner's name for the key.
    pub label: Option<String>,
    /// The key's comment, which is the label when none is given.
    pub comment: String,
    /// When empty, a user certificate gets the role's default principals.
    pub principals: Vec<String>,
    /// How long it is to be valid; `None` for the default.
    pub validity: Option<Duration>,
    /// Whether a user certificate gets the role's default extensions.
    pub default_extensions: bool,
    /// Further extensions. A flag has an empty value.
    pub extensions: BTreeMap<String, String>,
    /// Restrictions. A flag has an empty value.
    pub critical_options: BTreeMap<String, String>,
    /// The issuer's id or name; `None` for the default.
    pub issuer: Option<String>,
    /// Whether that may be one that hosts have not been told of.
    pub allow_unpublished_issuer: bool,
    /// `None` for the role called `default`, if there is one.
    pub role: Option<String>,
    /// The owner's groups, as an administrator states them.
    pub groups: Vec<String>,
    /// The owner's attributes, as an administrator states them.
    pub attributes: BTreeMap<String, String>,
    /// A key ID in place of the role's, if it allows one.
    pub key_id: Option<String>,
    /// Refuses a validity above the maximum instead of clamping it.
    pub strict_validity: bool,
    /// Supersedes the key's certificate even if that has another role.
    pub replace: bool,
    /// Why, for the audit trail.
    pub reason: Option<String>,
}

/// A certificate whose record is durable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Issued {
    /// The certificate.
    pub certificate: Certificate,
    /// Its record.
    pub record: CertificateRecord,
    /// The serials that it replaced.
    pub superseded: Vec<u64>,
    /// Where it differs from what was asked or expected.
    pub notices: Vec<String>,
}

impl SignRequest {
    /// A request for a user certificate with every default.
    pub fn new(key: PublicKey, user: impl Into<String>) -> Self {
        Self {
            key,
            user: user.into(),
            kind: CertificateKind::User,
            label: None,
            comment: String::new(),
            principals: Vec::new(),
            validity: None,
            default_extensions: true,
            extensions: BTreeMap::new(),
            critical_options: BTreeMap::new(),
            issuer: None,
            allow_unpublished_issuer: false,
            role: None,
            groups: Vec::new(),
            attributes: BTreeMap::new(),
            key_id: None,
            strict_validity: false,
            replace: false,
            reason: None,
        }
    }

    pub(crate) fn event(&self) -> Event {
        Event {
            fingerprint: Some(self.key.fingerprint()),
            ..Event::own("sign", &self.user)
        }
    }
}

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
            let attempt = |actor: &Actor, request: &SignRequest| {
                audit::attempt(tx, actor, now, request.event(), |tx, now, event| {
                    let grant = policy::check(tx, actor, request, now)?;
                    self.enter(tx, request, grant, now, event)
                })
            };
            let (verdicts, signed) = workers::alongside(Entered::sign, |submit| {
                let mut verdicts = Vec::new();
                for (actor, request) in requests {
                    verdicts.push(match attempt(actor, request)? {
                        Ok(entered) => {
                            let may_move = entered.signer.is_in_memory();
                            Ok(submit(entered, may_move)?)
                        }
                        Err(refusal) => Err(refusal),
                    });
                }
                Ok(verdicts)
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

    /// Refuses, if at all, before it writes.
    pub(crate) fn issue_granted(
        &self,
        tx: &Transaction<'_>,
        request: &SignRequest,
        grant: policy::Grant,
        now: u64,
        event: &mut Event,
    ) -> Result<Issued> {
        self.enter(tx, request, grant, now, event)?
            .sign()?
            .store(tx)
    }

    /// All of issuing but the signature. Refuses, if at all, before it writes.
    fn enter(
        &self,
        tx: &Transaction<'_>,
        request: &SignRequest,
        grant: policy::Grant,
        now: u64,
        event: &mut Event,
    ) -> Result<Entered> {
        let supersedes = grant.supersedes && !grant.spares_earlier;
        request
            .reason
            .as_deref()
            .map_or(Ok(()), names::check_reason)?;
        let fingerprint = request.key.fingerprint();
        tx.check_unrestricted(&request.user, &fingerprint)?;
        clock::check_no_jump(tx, now)?;
        let mut active = Vec::new();
        let (earlier, label) = if grant.supersedes {
            active = tx.active_for_key(&request.user, &fingerprint, now)?;
            let earlier = match active.first() {
                None => tx.latest_ended_for_key(&request.user, &fingerprint, now)?,
                latest => latest.cloned(),
            };
            if supersedes {
                let issuer = &grant.issuer.public_key;
                tx.check_supersedable(&active, &grant.key_id, issuer, now)?;
                check_same_role(request, grant.role.as_deref(), earlier.as_ref())?;
            }
            let label = match choose_label(tx, request, &grant.principals, earlier.as_ref(), now) {
                Err(Error::Refused(_)) if grant.invents_label => fingerprint.to_string(),
                label => label?,
            };
            (earlier, label)
        } else {
            (None, standalone_label(request, grant.role.as_deref())?)
        };

        let issuer = grant.issuer;
        tx.check_not_listed_outside(&request.key, &grant.key_id, &issuer.public_key)?;
        let serial = tx.take_serial()?;
        let terms = CertificateTerms {
            key: request.key.clone(),
            serial,
            kind: request.kind,
            key_id: grant.key_id,
            principals: grant.principals,
            valid_after: grant.valid_after,
            valid_before: grant.valid_before,
            critical_options: grant.critical_options,
            extensions: grant.extensions,
        };
        let signer = self.keys.signer(&issuer)?;

        let superseded = if supersedes {
            tx.supersede(active, serial, now)?
        } else {
            Vec::new()
        };
        let mut notices = grant.notices;
        let spared = earlier
            .as_ref()
            .filter(|row| supersedes && !superseded.contains(&row.record.serial));
        notices.extend(spared.and_then(|row| clock::spared_notice(&row.record, now)));
        notices.extend(clock::step_notice(tx, now)?);
        let first_serial = match earlier {
            Some(row) if tx.continues_record(&row)? => row.first_serial,
            _ => serial,
        };
        let (id, record) = tx.insert_record(&NewCertificate {
            terms: &terms,
            issuer: &issuer,
            user: &request.user,
            label,
            standalone: grant.role.is_some() && !grant.supersedes,
            role: grant.role,
            first_serial,
            issued_at: now,
        })?;

        event.serial = Some(serial);
        event.detail = describe(&record, &terms, &superseded);
        event.reason.clone_from(&request.reason);
        Ok(Entered {
            id,
            terms,
            signer,
            record,
            superseded,
            notices,
        })
    }
}

/// A record in a transaction that must not commit until its certificate is signed and stored.
struct Entered {
    id: u64,
    terms: CertificateTerms,
    signer: SharedSigner,
    record: CertificateRecord,
    superseded: Vec<u64>,
    notices: Vec<String>,
}

struct Signed {
    id: u64,
    issued: Issued,
}

impl Entered {
    fn sign(self) -> Result<Signed> {
        let nonce = sshca_system::random_bytes().map_err(Error::Random)?;
        let issued = Issued {
            certificate: Certificate::sign(&self.terms, nonce, &*self.signer)?,
            record: self.record,
            superseded: self.superseded,
            notices: self.notices,
        };
        Ok(Signed {
            id: self.id,
            issued,
        })
    }
}

impl Signed {
    fn store(self, tx: &Transaction<'_>) -> Result<Issued> {
        tx.store_certificate(self.id, &self.issued.certificate)?;
        Ok(self.issued)
    }
}

/// A certificate from before there were roles is renewed under `default`.
fn check_same_role(
    request: &SignRequest,
    role: Option<&str>,
    earlier: Option<&CertificateRow>,
) -> Result<(), RoleRefusal> {
    match earlier.map(|row| &row.record) {
        Some(held)
            if !request.replace
                && held.status == CertificateStatus::Active
                && held.role.as_deref().unwrap_or(DEFAULT_ROLE) != role.unwrap_or(DEFAULT_ROLE) =>
        {
            Err(RoleRefusal::HeldUnderAnotherRole {
                serial: held.serial,
                role: held.role.clone(),
            })
        }
        _ => Ok(()),
    }
}

/// The label that was asked for, else a usable comment, else the role's name.
fn standalone_label(request: &SignRequest, role: Option<&str>) -> Result<String, Refusal> {
    let comment = Some(request.comment.trim()).filter(|text| names::check_label(text).is_ok());
    let label = request.label.as_deref().or(comment).or(role);
    let label = label.ok_or(Refusal::NoLabel)?.trim();
    names::check_label(label)?;
    Ok(label.to_owned())
}

/// The label that was asked for, else the comment, else the one that the key had before.
fn choose_label(
    tx: &Transaction<'_>,
    request: &SignRequest,
    principals: &[String],
    earlier: Option<&CertificateRow>,
    now: u64,
) -> Result<String> {
    let check = |label: &str| {
        let label = label.trim();
        names::check_label(label)?;
        match tx
            .latest_with_label(&request.user, label, now)?
            .map(|row| row.record)
        {
            Some(other)
                if other.status == CertificateStatus::Active
                    && other.fingerprint != Some(request.key.fingerprint()) =>
            {
                Err(Error::from(Refusal::LabelInUse {
                    label: label.to_owned(),
                    serial: other.serial,
                }))
            }
            _ => Ok(label.to_owned()),
        }
    };
    if let Some(label) = &request.label {
        return check(label);
    }
    let comment = Some(request.comment.as_str()).filter(|comment| !comment.trim().is_empty());
    let default = comment.or(earlier.map(|row| row.record.label.as_str()));
    match (
        default.ok_or(Refusal::NoLabel.into()).and_then(check),
        principals.first(),
    ) {
        // All of a server's host keys carry the same comment, or none.
        (Err(Error::Refused(_)), Some(name)) if request.kind == CertificateKind::Host => {
            check(&format!("{name} {}", request.key.algorithm()))
        }
        (chosen, _) => chosen,
    }
}

fn describe(record: &CertificateRecord, terms: &CertificateTerms, superseded: &[u64]) -> String {
    let mut parts = vec![format!(
        "{} certificate {} for {} until {}",
        record.kind.as_str(),
        quoted(&record.label),
        record.principals.join(","),
        format_time(record.valid_until)
    )];
    parts.extend(record.role.iter().map(|role| format!("role {role}")));
    parts.extend(
        terms
            .critical_options
            .iter()
            .map(|(name, value)| format!("{name} {}", quoted(value))),
    );
    parts.extend(
        superseded
            .iter()
            .map(|serial| format!("supersedes {serial}")),
    );
    parts.join("; ")
}
