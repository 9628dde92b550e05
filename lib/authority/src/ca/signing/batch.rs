//! Recording and signing granted certificates, any number in one transaction.

use std::collections::{HashMap, HashSet, hash_map::Entry};

use sshca_formats::{
    Certificate, CertificateKind, CertificateTerms, Fingerprint, text::quoted, time::format_time,
};

use super::{
    counter::SerialCounter,
    grant::{Grant, Lineage},
    place::Place,
    quota::Quota,
    request::{Issued, SignRequest},
    rounds::Rounds,
};
use crate::{
    ca::{
        audit::Event,
        clock,
        issuers::standing::{forced_signing_issuer, signing_issuer},
        revocation::{
            outside::check_not_listed_outside,
            records::{Superseded, supersede},
            restrictions::{check_unlocked, check_unrestricted},
        },
        roles, sign_ins,
    },
    model::{Actor, CertificateRecord, DEFAULT_ISSUER, Error, Identity, Result, Role, names},
    store::{KeyRow, NewCertificate, SigningPolicy, Transaction},
};

/// The signings of one write transaction.
///
/// It reads once what each of them needs, counts serials in memory, and writes the counter when it
/// ends. PostgreSQL keeps every version of a row until a vacuum, so updating the counter's row for
/// each certificate would make signing slower and slower.
///
/// While a batch runs, nothing else may add a record, or change serials, roles, issuers, bans or locks.
pub(crate) struct Batch<'a> {
    tx: &'a Transaction<'a>,
    rounds: &'a Rounds<'a>,
    now: u64,
    serials: SerialCounter<'a>,
    last_certificate_id: u64,
    trusted_time: u64,
    /// For the first certificate after the clock has taken a step.
    step_notice: Option<String>,
    lists_keys_outside: bool,
    has_superseded: bool,
    quota: Quota,
    /// Users and keys that [`Batch::look_ahead`] found to be neither locked nor banned.
    unlocked: HashSet<String>,
    unbanned: HashSet<Fingerprint>,
    /// The last actor whose sign-in was found good, since one order may hold a thousand requests.
    last_signed_in: Option<Identity>,
    /// By the name that was asked for.
    roles: HashMap<Option<String>, Option<(String, Role)>>,
    default_issuer: Option<KeyRow>,
    policy: Option<SigningPolicy>,
    /// The users whom this batch has given an owner principal.
    owners: HashSet<String>,
}

impl<'a> Batch<'a> {
    /// Runs `work`, and then writes what the batch has counted. An error is passed on with nothing
    /// more written, so `work` must not refuse once it has issued a certificate.
    pub(crate) fn run<T>(
        rounds: &'a Rounds<'a>,
        tx: &'a Transaction<'a>,
        now: u64,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let start = tx.batch_start()?;
        let mut batch = Self {
            tx,
            rounds,
            now: rounds.first_time(now),
            serials: SerialCounter::new(tx, start.next_serial, rounds.held_serials())?,
            last_certificate_id: start.last_certificate_id,
            trusted_time: start.trusted_time,
            step_notice: clock::step_notice(start.trusted_time, start.last_audited, now),
            lists_keys_outside: start.lists_keys_outside,
            has_superseded: false,
            quota: Quota::new(start.max_active, start.max_daily),
            unlocked: HashSet::new(),
            unbanned: HashSet::new(),
            last_signed_in: None,
            roles: HashMap::new(),
            default_issuer: None,
            policy: start.policy,
            owners: HashSet::new(),
        };
        let outcome = work(&mut batch)?;
        rounds.check_signed()?;
        batch.serials.save()?;
        if batch.has_superseded {
            tx.mark_superseded_unlisted()?;
        }
        Ok(outcome)
    }

    pub(super) fn now(&self) -> u64 {
        self.now
    }

    pub(super) fn policy(&self) -> Option<&SigningPolicy> {
        self.policy.as_ref()
    }

    pub(super) fn upcoming_serial(&self) -> u64 {
        self.serials.upcoming()
    }

    /// The role with this name, else the default one if there is one.
    pub(super) fn role(&mut self, name: Option<&str>) -> Result<Option<(String, Role)>> {
        Ok(match self.roles.entry(name.map(str::to_owned)) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(new) => new.insert(roles::requested(self.tx, name)?).clone(),
        })
    }

    /// The issuer to sign with. With `force`, hosts need not have heard of it.
    pub(super) fn issuer(&mut self, reference: Option<&str>, force: bool) -> Result<KeyRow> {
        match (
            reference.filter(|name| !name.eq_ignore_ascii_case(DEFAULT_ISSUER)),
            &self.default_issuer,
        ) {
            (Some(_), _) if force => forced_signing_issuer(self.tx, reference),
            (Some(_), _) => signing_issuer(self.tx, reference),
            (None, Some(known)) => Ok(known.clone()),
            (None, None) => Ok(self
                .default_issuer
                .insert(signing_issuer(self.tx, None)?)
                .clone()),
        }
    }

    /// Reads the bans and locks of many requests together, to spare PostgreSQL a query for each.
    pub(super) fn look_ahead(&mut self, requests: &[&SignRequest]) -> Result<()> {
        let users: HashSet<_> = requests.iter().map(|request| &request.user).collect();
        for user in users {
            match check_unlocked(self.tx, user) {
                Ok(()) => drop(self.unlocked.insert(user.clone())),
                Err(Error::Refused(_)) => {}
                Err(failure) => return Err(failure),
            }
        }
        let keys: Vec<_> = requests.iter().map(|it| it.key.fingerprint()).collect();
        let banned = self.tx.banned_among(&keys)?;
        self.unbanned = keys
            .into_iter()
            .filter(|key| !banned.contains(key))
            .collect();
        Ok(())
    }

    /// Refuses an actor who was locked, or whose sign-in was ended, while their request waited.
    pub(super) fn check_actor(&mut self, actor: &Actor) -> Result<()> {
        if actor.needs_lock_check() && !self.unlocked.contains(actor.name()) {
            check_unlocked(self.tx, actor.name())?;
            self.unlocked.insert(actor.name().to_owned());
        }
        if self.last_signed_in.as_ref() != Some(&actor.identity) {
            sign_ins::check(self.tx, &actor.identity, "sign", self.now)?;
            self.last_signed_in = Some(actor.identity.clone());
        }
        Ok(())
    }

    /// Records, signs and stores one certificate. It refuses, if at all, before it writes.
    pub(crate) fn issue(&mut self, grant: Grant<'_>, event: &mut Event) -> Result<Issued> {
        let (tx, now, request, issuer) = (self.tx, self.now, grant.request(), grant.issuer());
        request
            .reason
            .as_deref()
            .map_or(Ok(()), names::check_reason)?;
        let key = request.key.fingerprint();
        if !(self.unlocked.contains(&request.user) && self.unbanned.contains(&key)) {
            check_unrestricted(tx, &request.user, &key)?;
        }
        clock::check_no_jump(self.trusted_time, now)?;
        let place = Place::find(tx, &grant, now)?;
        if self.lists_keys_outside {
            check_not_listed_outside(tx, &request.key, &grant.terms().key_id, &issuer.public_key)?;
        }
        if grant.is_under_quota() {
            let is_renewal = grant.lineage() == Lineage::Supersedes && !place.active.is_empty();
            self.quota.check(tx, &request.user, is_renewal, now)?;
        }

        let serial = grant.terms().serial;
        self.serials.take(serial)?;
        let nonce = self.rounds.take_serial(serial)?;
        let signer = self.rounds.signer(issuer)?;
        let (mut notices, mut superseded) = (grant.notices().to_vec(), Superseded::default());
        if grant.lineage() == Lineage::Supersedes {
            superseded = supersede(tx, place.active, serial, now)?;
            self.has_superseded |= !superseded.serials.is_empty();
            self.lists_keys_outside |= superseded.by_key_id;
            let spared = place
                .earlier
                .filter(|earlier| !superseded.serials.contains(&earlier.serial));
            notices.extend(spared.and_then(|earlier| clock::spared_notice(&earlier, now)));
        }
        notices.extend(self.step_notice.take());
        let id = self.last_certificate_id.saturating_add(1);
        self.last_certificate_id = id;
        let record = tx.insert_record(&NewCertificate {
            id,
            terms: grant.terms(),
            principals: grant.names(),
            issuer,
            user: &request.user,
            label: place.label,
            standalone: grant.role().is_some() && grant.lineage() == Lineage::Separate,
            role: grant.role().map(str::to_owned),
            first_serial: place.first_serial,
            issued_at: now,
        })?;
        let certificate = Certificate::sign(grant.terms(), nonce, &*signer)?;
        tx.store_certificate(id, &certificate)?;
        self.note_owner(request)?;

        event.serial = Some(serial);
        event.detail = describe(&record, grant.terms(), &superseded.serials);
        event.reason.clone_from(&request.reason);
        Ok(Issued {
            certificate,
            record,
            superseded: superseded.serials,
            notices,
        })
    }

    /// For a rule with `users = ["*"]`, hosts must learn each new user's name.
    fn note_owner(&mut self, request: &SignRequest) -> Result<()> {
        if let Some(policy) = &self.policy
            && request.kind == CertificateKind::User
            && self.owners.insert(request.user.clone())
            && self.tx.note_certificate_owner(&request.user)?
            && policy.admits_everybody
        {
            self.tx.mark_policy_outdated()?;
        }
        Ok(())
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
