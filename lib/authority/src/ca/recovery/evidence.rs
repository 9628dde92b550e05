//! Weighing a bundle or a commit that the ledger may have lost, and mending the ledger by it.

use sshca_formats::{Bundle, Fingerprint, Krl, PolicyReference, SerialSet, SignedBundle};

use super::{
    counters::{jump_serials, jump_versions},
    history::{has_passed, is_in_history},
    lost_roots,
    merge::{krl_would_add, merge, merge_krl, would_add},
    policy,
};
use crate::{
    ca::{
        audit::{self, Event},
        audit_trail::verify::stored_head,
        keys::KeyStore,
    },
    model::{Actor, BackupError, Merged, Position, Result, Rollback},
    store::{KeyRow, Purpose, Transaction},
};

/// Something from a part of the CA's history that the ledger has lost.
pub(super) enum Evidence {
    /// With its root key, if the ledger has lost that too, and the policy that it names.
    Bundle(Box<Bundle>, Option<KeyRow>, Option<PolicyReference>),
    /// A bundle of this version whose root key is gone altogether. Nothing is taken from it.
    LaterRoot(Fingerprint, u64),
    /// The directory's last commit, and its `revoked_keys`.
    Commit(Position, Krl),
}

impl Evidence {
    /// `None` if the bundle has nothing to tell. It fails unless the current root key, or one that
    /// it handed over to, signed the file: a replaced root key may be stolen.
    pub(super) fn of_bundle(
        keys: &KeyStore,
        tx: &Transaction<'_>,
        file: &[u8],
    ) -> Result<Option<Self>> {
        let root = tx.current_key(Purpose::Root)?.public_key.fingerprint();
        let signed = SignedBundle::parse(file).map_err(BackupError::from)?;
        let bundle = signed.verify(&root).map_err(BackupError::from)?;
        let signer = signed.claimed_signer();
        if signer != root {
            if let Some(key) = lost_roots::find_signer(keys, tx, &bundle)? {
                return Ok(Some(Self::Bundle(
                    Box::new(bundle),
                    Some(key),
                    policy::reference_in(&signed),
                )));
            }
            let known = tx.rollback_report()?.and_then(|it| it.merged.lost_root);
            let is_news = known.is_none() && tx.awaited_merge()?.is_none();
            return Ok(is_news.then_some(Self::LaterRoot(signer, bundle.version)));
        }
        let is_rival = is_rival(tx, &bundle)?;
        if is_in_history(tx, &bundle)? && !is_rival {
            return Ok(None);
        }
        // Once the trail has been tampered with, every bundle repeats the last head that was whole.
        let repeats_head =
            bundle.version <= tx.version()? && !is_rival && bundle.audit_head == stored_head(tx)?;
        let is_old_news = repeats_head || is_dealt_with(tx, bundle.version)?;
        let counts = !is_old_news || would_add(tx, &bundle)?;
        Ok(counts.then(|| Self::Bundle(Box::new(bundle), None, policy::reference_in(&signed))))
    }

    /// `None` if the commit has nothing to tell. Each node may know of serials that no other does.
    pub(super) fn of_commit(
        tx: &Transaction<'_>,
        ours: &Position,
        commit: Option<Position>,
        revoked_keys: impl FnOnce() -> Krl,
    ) -> Result<Option<Self>> {
        let Some(commit) = commit else {
            return Ok(None);
        };
        if has_passed(tx, ours, commit.version, &commit.audit_head)? {
            return Ok(None);
        }
        let krl = revoked_keys();
        let counts = !is_dealt_with(tx, commit.version)?
            || !unrecorded_serials(tx, &commit)?.is_empty()
            || krl_would_add(tx, &krl)?;
        Ok(counts.then_some(Self::Commit(commit, krl)))
    }

    pub(super) fn version(&self) -> u64 {
        match self {
            Self::Bundle(bundle, ..) => bundle.version,
            Self::LaterRoot(_, version) => *version,
            Self::Commit(commit, _) => commit.version,
        }
    }

    fn commit(&self) -> Option<&Position> {
        match self {
            Self::Commit(commit, _) => Some(commit),
            _ => None,
        }
    }

    fn merge(self, tx: &Transaction<'_>, actor: &Actor, now: u64) -> Result<Merged> {
        if let Self::Bundle(_, _, named) = &self {
            policy::take_over(tx, named.as_ref(), now)?;
        }
        match self {
            Self::Bundle(bundle, None, _) => merge(tx, &bundle, actor, now),
            Self::Bundle(bundle, Some(root), _) => {
                lost_roots::adopt(tx, &bundle, &root)?;
                // A node without the key may have reported it as lost.
                if let Some(mut known) = tx.rollback_report()? {
                    known.merged.lost_root = None;
                    tx.store_rollback_report(known)?;
                }
                merge(tx, &bundle, actor, now)
            }
            Self::Commit(_, krl) => merge_krl(tx, &krl, actor, now),
            Self::LaterRoot(root, _) => Ok(Merged {
                lost_root: Some(root),
                ..Merged::default()
            }),
        }
    }
}

/// Jumps the counters unless that is done, merges what was `found`, and adds to the report.
/// `source` says where it was found, for people.
pub(super) fn recover(
    tx: &Transaction<'_>,
    found: Vec<Evidence>,
    source: &str,
    now: u64,
) -> Result<()> {
    let Some(version) = found.iter().map(Evidence::version).max() else {
        return Ok(());
    };
    let actor = Actor::administrator("sshca", source);
    let work = |tx: &Transaction<'_>, now, event: &mut Event| {
        let mut rollback = Rollback::noticed(source, now);
        let commit = found.iter().find_map(Evidence::commit);
        if let Some(commit) = commit {
            let serials = unrecorded_serials(tx, commit)?;
            rollback.first_lost_serial = serials.ranges().next().map(|run| *run.start());
            rollback.last_lost_serial = serials.ranges().last().map(|run| *run.end());
            tx.reserve_serials(&serials)?;
        }
        let is_new = !is_dealt_with(tx, version)?;
        if is_new {
            let serial = resume(tx, commit.map_or(0, |it| it.next_serial), version)?;
            event.detail = format!("the ledger went back in time; serials go on from {serial}; ");
        }
        for evidence in found {
            rollback.merged.add(evidence.merge(tx, &actor, now)?);
        }
        event.detail.push_str(&rollback.recovered());
        let is_news = is_new || rollback.last_lost_serial.is_some() || rollback.merged.is_news();
        // While a restore awaits its merge, the administrator knows already.
        match is_news && tx.awaited_merge()?.is_none() {
            true => report(tx, rollback),
            false => Ok(()),
        }
    };
    let event = Event::new("recover");
    Ok(audit::attempt(tx, &actor, now, event, work)??)
}

/// Hosts refuse a second bundle of one version, so even one that revokes nothing more counts.
/// The contents decide, since anybody can respell a signature's armour.
fn is_rival(tx: &Transaction<'_>, bundle: &Bundle) -> Result<bool> {
    if bundle.version != tx.version()? {
        return Ok(false);
    }
    let file = tx.stored_bundle()?.unwrap_or_default();
    let stored = SignedBundle::parse(&file).and_then(|signed| signed.trust_as_installed());
    Ok(!stored.is_ok_and(|stored| stored == *bundle))
}

/// The serials that had been issued by that commit, and that the ledger knows nothing of.
fn unrecorded_serials(tx: &Transaction<'_>, commit: &Position) -> Result<SerialSet> {
    let issued = SerialSet::from_iter([commit.run_start..=commit.next_serial.saturating_sub(1)]);
    Ok(issued
        .difference(&tx.issued_serials()?)
        .difference(&tx.reserved_serials()?))
}

/// Makes the ledger safe to go on with, and gives its next serial.
pub(crate) fn resume(tx: &Transaction<'_>, seen_serial: u64, seen_version: u64) -> Result<u64> {
    // Nothing tells which of them were spent or ended in the lost time.
    tx.delete_spendable_secrets()?;
    tx.delete_links_and_sessions()?;
    // Nor which of SCIM's locks an administrator repeated, or which CI tokens were used.
    tx.disown_all_scim_locks()?;
    tx.end_workloads_tokens(sshca_system::now())?;
    crate::ca::requests::end_all_after_rollback(tx, sshca_system::now())?;
    tx.suspend_policy()?;
    jump_versions(tx, seen_version)?;
    jump_serials(tx, seen_serial)
}

/// Whether a restore or a recovery has jumped the counters since a bundle of this version.
pub(crate) fn is_dealt_with(tx: &Transaction<'_>, version: u64) -> Result<bool> {
    Ok(version <= tx.resumed_version()? || tx.awaited_merge()?.is_some())
}

/// Starts the report, or adds to one that is not confirmed yet.
pub(crate) fn report(tx: &Transaction<'_>, found: Rollback) -> Result<()> {
    let Some(mut known) = tx.rollback_report()? else {
        return tx.store_rollback_report(found);
    };
    let first = known.first_lost_serial.into_iter();
    known.first_lost_serial = first.chain(found.first_lost_serial).min();
    known.last_lost_serial = known.last_lost_serial.max(found.last_lost_serial);
    known.merged.add(found.merged);
    tx.store_rollback_report(known)
}
