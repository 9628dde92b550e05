//! Taking over the revocations, bans and locks of a bundle that the ledger has lost.

use sshca_formats::{Bundle, Krl, PublicKey};

use crate::{
    ca::{
        lists::{EXPIRY_MARGIN, current_lists},
        revocation::{
            entries::Cause,
            locks::{lacking_locks, locks_to_list, merge_locks},
            outside::add_outside_revocations,
            records::revoke_issuer,
        },
        sign_ins,
    },
    model::{Actor, Merged, Result},
    store::{Lists, Order, Purpose, Transaction},
};

const REASON: &str = "merged from a bundle";

/// Whether [`merge`] would store anything.
pub(super) fn would_add(tx: &Transaction<'_>, bundle: &Bundle) -> Result<bool> {
    Ok(would_undo(tx, bundle)? || locks_to_list(tx)?.merge_changes(&bundle.locks))
}

/// Whether the ledger's next bundle would let in somebody whom this one keeps out.
pub(crate) fn would_undo(tx: &Transaction<'_>, bundle: &Bundle) -> Result<bool> {
    let lists = lacking_lists(tx, bundle)?;
    Ok(!lists.refused.is_empty()
        || !lists.revoked.is_empty()
        || !lacking_locks(&locks_to_list(tx)?, bundle).is_empty())
}

/// Only what the ledger lacks is stored, so that the same bundle adds nothing a second time.
pub(crate) fn merge(
    tx: &Transaction<'_>,
    bundle: &Bundle,
    actor: &Actor,
    now: u64,
) -> Result<Merged> {
    let order = order(actor, now);
    let mut merged = audited(tx, actor, &order, || {
        let mut merged = merge_issuers(tx, bundle, &order)?;
        merged.add(merge_lists(tx, bundle, &order)?);
        Ok(merged)
    })?;
    merged.add(merge_locks(tx, bundle, actor, &order)?);
    Ok(merged)
}

/// Revokes the issuers that the bundle bans, and names the keys on which the two differ.
fn merge_issuers(tx: &Transaction<'_>, bundle: &Bundle, order: &Order<'_>) -> Result<Merged> {
    let mut merged = Merged {
        bundle_version: bundle.version,
        is_later: true,
        ..Merged::default()
    };
    // A key that was made after the bundle is missing from it for no bad reason.
    let is_older = |created_at| created_at <= bundle.generated_at;
    let issuers = tx.issuer_rows()?;
    for issuer in issuers.iter().filter(|row| row.revoked_at.is_none()) {
        let key = &issuer.key.public_key;
        if bundle.krl.check_key(key).is_some() {
            revoke_issuer(tx, &issuer.key, order)?;
            merged.revoked_issuers.push(key.fingerprint());
        } else if issuer.listed && !bundle.issuers.contains(key) && is_older(issuer.key.created_at)
        {
            merged.revived_keys.push(key.fingerprint());
        }
    }
    let token_key = tx.current_key(Purpose::Token)?;
    if !bundle.token_keys.contains(&token_key.public_key) && is_older(token_key.created_at) {
        merged.revived_keys.push(token_key.public_key.fingerprint());
    }
    let is_lost = |key: &&PublicKey| issuers.iter().all(|row| row.key.public_key != **key);
    let lost = bundle.issuers.iter().filter(is_lost);
    merged.lost_issuers = lost.map(PublicKey::fingerprint).collect();
    Ok(merged)
}

/// For the directory's `revoked_keys`, which has superseded serials before any bundle does.
pub(super) fn merge_krl(
    tx: &Transaction<'_>,
    krl: &Krl,
    actor: &Actor,
    now: u64,
) -> Result<Merged> {
    let order = order(actor, now);
    audited(tx, actor, &order, || {
        merge_lists(tx, &unsigned(krl), &order)
    })
}

pub(super) fn krl_would_add(tx: &Transaction<'_>, krl: &Krl) -> Result<bool> {
    Ok(!lacking_lists(tx, &unsigned(krl))?.refused.is_empty())
}

fn unsigned(krl: &Krl) -> Bundle {
    Bundle {
        generated_at: krl.generated_at,
        krl: krl.clone(),
        ..Bundle::default()
    }
}

/// The bundle's entries that the ledger lacks, without the expired serials that its KRL may cover
/// only to stay small.
fn lacking_lists(tx: &Transaction<'_>, bundle: &Bundle) -> Result<Lists> {
    let ours = current_lists(tx, tx.lists()?)?;
    let mut refused = bundle.krl.beyond(&ours.refused);
    if !refused.is_empty() {
        let long_ago = bundle.generated_at.saturating_sub(EXPIRY_MARGIN);
        for issuer in tx.keys_for(Purpose::Issuer)? {
            let expired = tx.serials_expired_before(&issuer, long_ago)?;
            refused.remove_serials(&issuer.public_key, &expired);
        }
    }
    Ok(Lists {
        refused,
        revoked: bundle.revoked.beyond(&ours.revoked),
    })
}

fn merge_lists(tx: &Transaction<'_>, bundle: &Bundle, order: &Order<'_>) -> Result<Merged> {
    let lists = lacking_lists(tx, bundle)?;
    let mut has_unknown_key = false;
    for key in lists.refused.sha256_fingerprints() {
        let users = tx.users_of_key(key)?;
        has_unknown_key |= users.is_empty();
        for user in users {
            sign_ins::end_all(tx, &user, order.at)?;
        }
    }
    if has_unknown_key {
        // Its certificate may have been lost too, so the laptop could be anybody's.
        tx.set_everybodys_sign_in_cutoff(order.at)?;
    }
    let effect = add_outside_revocations(tx, &lists.refused, &lists.revoked, order)?;
    Ok(Merged {
        revoked: effect.revoked,
        superseded: effect.superseded,
        banned_keys: effect.banned_keys,
        ..Merged::default()
    })
}

/// Gives each certificate that `work` revokes, and each key that it bans, an audit entry.
fn audited(
    tx: &Transaction<'_>,
    actor: &Actor,
    order: &Order<'_>,
    work: impl FnOnce() -> Result<Merged>,
) -> Result<Merged> {
    let because = "a bundle that the ledger had lost lists it";
    Cause {
        actor,
        order,
        because,
    }
    .audit_effects_of(tx, work)
}

fn order(actor: &Actor, at: u64) -> Order<'_> {
    Order {
        by: actor.name(),
        reason: Some(REASON),
        at,
    }
}
