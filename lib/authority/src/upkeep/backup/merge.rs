//! Making sure that a restore undoes no revocation.

use sshca_formats::{Krl, SerialSet, SignedBundle};

use crate::{
    ca::{
        audit::Event,
        audit_trail::verify::signed_by_a_root,
        authority::Authority,
        issuers::standing::version_given_to_hosts,
        recovery::{
            counters::jump_versions,
            evidence::{is_dealt_with, report, resume},
            history::is_in_history,
            merge::merge,
            policy,
        },
        revocation::outside::add_outside_revocations,
    },
    model::{Actor, BackupError, Error, Merged, Refusal, Result, Rollback, names},
    store::{Order, Purpose, Transaction},
};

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

            let is_later = !is_in_history(tx, &bundle)?;
            let is_rollback = is_later && !is_dealt_with(tx, bundle.version)?;
            if is_rollback {
                resume(tx, 0, bundle.version)?;
            }
            let mut merged = match is_later {
                true => merge(tx, &bundle, actor, now)?,
                false => Merged::default(),
            };
            if is_later {
                policy::take_over(tx, policy::reference_in(&signed).as_ref(), now)?;
            }
            merged.bundle_version = bundle.version;
            merged.lost_root = Some(last_root).filter(|signer| *signer != root);
            if is_rollback {
                let merged = merged.clone();
                let rollback = Rollback::noticed("an imported bundle", now);
                report(tx, Rollback { merged, ..rollback })?;
            }
            tx.skip_versions_past(bundle.version)?;
            release(tx)?;
            event.detail = format!("version {}: {}", bundle.version, merged.counts());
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

fn refused(cause: impl ToString) -> Error {
    Refusal::Other(cause.to_string()).into()
}

fn release(tx: &Transaction<'_>) -> Result<()> {
    if tx.awaited_merge()?.is_some() {
        jump_versions(tx, 0)?;
    }
    tx.set_awaited_merge(None)
}
