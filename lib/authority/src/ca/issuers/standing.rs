//! Which issuer a reference means, which may sign, and which hosts are to trust.

use sshca_formats::PublicKey;

use crate::{
    ca::clock::steady_time,
    model::{DEFAULT_ISSUER, IssuerRefusal, IssuerState, Result, names},
    store::{IssuerRow, KeyRow, Purpose, Transaction},
};

/// The issuer that an id, a name or `default` refers to, in whatever state.
pub(crate) fn find_issuer(tx: &Transaction<'_>, reference: &str) -> Result<IssuerRow> {
    if reference.eq_ignore_ascii_case(DEFAULT_ISSUER) {
        let current = tx
            .keys_for(Purpose::Issuer)?
            .into_iter()
            .find(|key| key.current);
        let row = current.map(|key| tx.issuer_row(key)).transpose()?;
        return Ok(row
            .filter(IssuerRow::is_default)
            .ok_or(IssuerRefusal::NoDefault)?);
    }
    names::check_word("issuer", reference)?;
    let found = tx.issuer_rows()?.into_iter().find(|row| {
        row.key.id.eq_ignore_ascii_case(reference) || row.name.as_deref() == Some(reference)
    });
    Ok(found.ok_or_else(|| IssuerRefusal::Unknown(reference.to_owned()))?)
}

/// The issuer to sign with: the default, unless another is named.
pub(crate) fn signing_issuer(tx: &Transaction<'_>, reference: Option<&str>) -> Result<KeyRow> {
    let row = active_issuer(tx, reference)?;
    // The default was checked, or forced, when it was chosen.
    if !row.is_default() {
        check_published(tx, &row)?;
    }
    Ok(row.key)
}

/// The same, whether or not hosts can have heard of it.
pub(crate) fn forced_signing_issuer(
    tx: &Transaction<'_>,
    reference: Option<&str>,
) -> Result<KeyRow> {
    Ok(active_issuer(tx, reference)?.key)
}

/// The newest bundle version that hosts can have had, or `None` while no host can have any.
/// Whatever else hands bundles to hosts must count here.
pub(crate) fn version_given_to_hosts(tx: &Transaction<'_>) -> Result<Option<u64>> {
    let published = tx.published()?.map(|published| published.version);
    Ok(published.max(tx.served_version()?))
}

pub(super) fn check_published(tx: &Transaction<'_>, row: &IssuerRow) -> Result<()> {
    match version_given_to_hosts(tx)? {
        Some(version) if !row.is_in(version) => {
            Err(IssuerRefusal::Unpublished(row.reference()).into())
        }
        _ => Ok(()),
    }
}

/// When a retired issuer's trust ends. The ledger alone cannot tell that of an imported key.
pub(super) fn end_of_trust(tx: &Transaction<'_>, row: &IssuerRow) -> Result<Option<u64>> {
    if row.state() != IssuerState::Retired || (row.imported && row.keep_until.is_none()) {
        return Ok(None);
    }
    let end = tx.last_expiry(&row.key)?.max(row.keep_until);
    Ok(Some(end.unwrap_or(0)))
}

/// Worked out afresh each time and never stored, so a wrong clock leaves no lasting trace.
pub(super) fn is_trusted(tx: &Transaction<'_>, row: &IssuerRow, now: u64) -> Result<bool> {
    Ok(match row.state() {
        IssuerState::Active => true,
        IssuerState::Retired => {
            let now = steady_time(tx, now)?;
            end_of_trust(tx, row)?.is_none_or(|end| now < end)
        }
        IssuerState::Revoked | IssuerState::Deleted => false,
    })
}

/// Whether the current bundle trusts other issuers than it should, as when time has passed.
pub(crate) fn has_unlisted_trust(tx: &Transaction<'_>, now: u64) -> Result<bool> {
    for row in tx.issuer_rows()? {
        if is_trusted(tx, &row, now)? != row.listed {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether it is right about every issuer whose trust does not depend on the time.
pub(crate) fn lists_all_but_retired_issuers(tx: &Transaction<'_>, now: u64) -> Result<bool> {
    for row in tx.issuer_rows()? {
        if row.state() != IssuerState::Retired && is_trusted(tx, &row, now)? != row.listed {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The issuers for a new version of the bundle, noting who enters and who leaves with it.
pub(crate) fn list_trusted_issuers(
    tx: &Transaction<'_>,
    version: u64,
    now: u64,
) -> Result<Vec<PublicKey>> {
    let mut keys = Vec::new();
    for row in tx.issuer_rows()? {
        let trusted = is_trusted(tx, &row, now)?;
        if trusted != row.listed {
            tx.set_issuer_listed(&row.key, trusted, version)?;
        }
        keys.extend(trusted.then_some(row.key.public_key));
    }
    Ok(keys)
}

fn active_issuer(tx: &Transaction<'_>, reference: Option<&str>) -> Result<IssuerRow> {
    let row = find_issuer(tx, reference.unwrap_or(DEFAULT_ISSUER))?;
    check_not_revoked(&row)?;
    check_not_deleted(&row)?;
    match row.retired_at {
        Some(_) => Err(IssuerRefusal::Retired(row.reference()).into()),
        None => Ok(row),
    }
}

/// The roles that name this issuer by id or name. Those that follow the default are not tied to it.
pub(crate) fn roles_using_issuer(tx: &Transaction<'_>, issuer: &KeyRow) -> Result<Vec<String>> {
    let name = tx.issuer_row(issuer.clone())?.name;
    let names_it = |reference: &String| {
        reference.eq_ignore_ascii_case(&issuer.id) || Some(reference) == name.as_ref()
    };
    Ok(tx
        .roles()?
        .into_iter()
        .filter(|(_, role)| role.issuer.as_ref().is_some_and(names_it))
        .map(|(name, _)| name)
        .collect())
}

pub(super) fn check_not_deleted(row: &IssuerRow) -> Result<(), IssuerRefusal> {
    match row.deleted_at {
        Some(_) => Err(IssuerRefusal::Deleted(row.reference())),
        None => Ok(()),
    }
}

pub(super) fn check_not_revoked(row: &IssuerRow) -> Result<(), IssuerRefusal> {
    match row.revoked_at {
        Some(_) => Err(IssuerRefusal::Revoked(row.reference())),
        None => Ok(()),
    }
}
