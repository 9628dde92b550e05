//! Making sure that a restore undoes no revocation.

use std::time::{SystemTime, UNIX_EPOCH};

use serde::Serialize;
use sshca_formats::{Bundle, Fingerprint, Krl, PublicKey, SerialSet, SignedBundle, json::decimal};

use crate::{
    ca::{
        audit::Event,
        audit_trail::verify::signed_by_a_root,
        authority::Authority,
        issuers::standing::version_given_to_hosts,
        publishing::replacing::{exact_lists, is_in_history},
        revocation::{
            locks::merge_locks, outside::add_outside_revocations, records::revoke_issuer,
        },
    },
    model::{Actor, BackupError, Error, Refusal, Result, names},
    store::{Order, Purpose, Transaction},
};

/// What a bundle brought back, and what it shows that cannot be brought back.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Merged {
    /// The bundle's version.
    #[serde(with = "decimal")]
    pub bundle_version: u64,
    /// False if this CA's own history has the bundle, which then can teach it nothing.
    pub is_later: bool,
    /// Records whose logins now end.
    pub revoked: u64,
    /// Records that are now superseded.
    pub superseded: u64,
    /// Keys that are now banned.
    pub banned_keys: u64,
    /// Locks that this CA lacked. They stay in its bundles, but it cannot tell whose they are.
    pub nameless_locks: u64,
    /// Issuers that are now revoked.
    pub revoked_issuers: Vec<Fingerprint>,
    /// Issuers made after the backup. Hosts stop trusting them with the next bundle.
    pub lost_issuers: Vec<Fingerprint>,
    /// Issuers and token keys that the bundle no longer lists, and that this CA still does.
    pub revived_keys: Vec<Fingerprint>,
    /// The root key that took over after the backup. Hosts that know it refuse this CA's bundles.
    pub lost_root: Option<Fingerprint>,
}

impl Authority {
    /// Takes over every revocation in a bundle that this CA published, and lets a restored CA
    /// publish again. It reaches the KRL and the bundle with [`Authority::sync`].
    pub fn merge_bundle(&self, actor: &Actor, file: &[u8]) -> Result<Merged> {
        self.change(actor, Event::new("import-bundle"), |tx, now, event| {
            let root = tx.current_key(Purpose::Root)?.public_key.fingerprint();
            let signed = SignedBundle::parse(file).map_err(refused)?;
            let (bundle, last_root) = match signed.verify(&root) {
                Ok(bundle) => (bundle, signed.claimed_signer()),
                // A replaced root key may be stolen, so its bundle counts only if it adds nothing.
                Err(cause) => match signed_by_a_root(tx, file) {
                    Ok(bundle) if is_in_history(tx, &bundle)? => (bundle, root),
                    _ => return Err(refused(cause)),
                },
            };
            let published = version_given_to_hosts(tx)?.unwrap_or(0);
            if tx.awaited_merge()?.is_some() && bundle.version < published {
                let found = bundle.version;
                return Err(refused(BackupError::StaleBundle { found, published }));
            }

            let order = Order {
                by: actor.name(),
                reason: Some("merged from a bundle"),
                at: now,
            };
            let mut merged = merge(tx, &bundle, &order)?;
            merged.lost_root = Some(last_root).filter(|signer| *signer != root);
            tx.skip_versions_past(bundle.version)?;
            release(tx)?;
            event.detail = format!(
                "version {}: {} revoked, {} superseded, {} keys banned, {} issuers revoked",
                bundle.version,
                merged.revoked,
                merged.superseded,
                merged.banned_keys,
                merged.revoked_issuers.len()
            );
            Ok(merged)
        })
    }

    /// Lets a restored CA publish without whatever was revoked after its backup.
    pub fn decline_merge(&self, actor: &Actor) -> Result<()> {
        self.change(actor, Event::new("import-bundle"), |tx, _, event| {
            if tx.awaited_merge()?.is_none() {
                return Err(refused(BackupError::NothingToDecline));
            }
            event.detail = "declined: revocations made after the backup are given up".to_owned();
            release(tx)
        })
    }

    /// Revokes, under every issuer, a serial whose record was lost with a restore.
    pub fn revoke_unrecorded(
        &self,
        actor: &Actor,
        serial: u64,
        reason: Option<&str>,
    ) -> Result<()> {
        let event = Event {
            serial: Some(serial),
            ..Event::new("revoke")
        };
        self.change(actor, event, |tx, at, event| {
            reason.map_or(Ok(()), names::check_reason)?;
            let bad = |problem| Refusal::BadValue {
                what: "serial",
                value: serial.to_string(),
                problem,
            };
            if serial == 0 {
                return Err(bad("cannot be revoked; revoke the key").into());
            }
            if !tx.with_serial(serial, at)?.is_empty() {
                return Err(bad("has a record; revoke it without --unrecorded").into());
            }
            let mut list = Krl::default();
            for issuer in tx.keys_for(Purpose::Issuer)? {
                list.revoke_serials(&issuer.public_key, &SerialSet::from_iter([serial]));
            }
            let by = actor.name();
            add_outside_revocations(tx, &list, &list, &Order { by, reason, at })?;
            event.detail = format!("revoked {serial}, which has no record");
            event.reason = reason.map(str::to_owned);
            Ok(())
        })
    }
}

/// Microseconds since 1970: more than any CA counts up to between two readings.
pub(super) fn clock_mark() -> u64 {
    let elapsed = SystemTime::now().duration_since(UNIX_EPOCH);
    elapsed.map_or(0, |time| u64::try_from(time.as_micros()).unwrap_or(0))
}

fn refused(cause: impl ToString) -> Error {
    Refusal::Other(cause.to_string()).into()
}

fn release(tx: &Transaction<'_>) -> Result<()> {
    if tx.awaited_merge()?.is_some() {
        tx.skip_versions_past(clock_mark())?;
    }
    tx.set_awaited_merge(None)
}

fn merge(tx: &Transaction<'_>, bundle: &Bundle, order: &Order<'_>) -> Result<Merged> {
    let mut merged = Merged {
        bundle_version: bundle.version,
        is_later: !is_in_history(tx, bundle)?,
        ..Merged::default()
    };
    if !merged.is_later {
        return Ok(merged);
    }
    let issuers = tx.issuer_rows()?;
    for issuer in issuers.iter().filter(|row| row.revoked_at.is_none()) {
        let key = &issuer.key.public_key;
        if bundle.krl.check_key(key).is_some() {
            revoke_issuer(tx, &issuer.key, order)?;
            merged.revoked_issuers.push(key.fingerprint());
        } else if issuer.listed && !bundle.issuers.contains(key) {
            merged.revived_keys.push(key.fingerprint());
        }
    }
    let token_key = tx.current_key(Purpose::Token)?.public_key;
    if !bundle.token_keys.contains(&token_key) {
        merged.revived_keys.push(token_key.fingerprint());
    }
    let is_lost = |key: &&PublicKey| issuers.iter().all(|row| row.key.public_key != **key);
    let lost = bundle.issuers.iter().filter(is_lost);
    merged.lost_issuers = lost.map(PublicKey::fingerprint).collect();

    let lists = exact_lists(tx, bundle)?;
    let effect = add_outside_revocations(tx, &lists.refused, &lists.revoked, order)?;
    merged.revoked = effect.revoked;
    merged.superseded = effect.superseded;
    merged.banned_keys = effect.banned_keys;
    merged.nameless_locks = merge_locks(tx, &bundle.locks)?;
    Ok(merged)
}
