//! What the ledger knows of issuers, beyond their keys.

use super::{
    keys::{KeyRow, Purpose},
    revocations::Order,
};
use crate::{
    model::{Error, IssuerName, IssuerState, Result},
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

#[derive(Clone, Debug)]
pub(crate) struct IssuerRow {
    pub(crate) key: KeyRow,
    pub(crate) name: Option<String>,
    /// The key existed before this ledger had it, and may have signed elsewhere.
    pub(crate) imported: bool,
    /// Grows each time that an issuer becomes the default; 0 if this one never has.
    pub(crate) default_order: u64,
    pub(crate) retired_at: Option<u64>,
    /// The administrator's word on how long certificates without a record may be valid.
    pub(crate) keep_until: Option<u64>,
    pub(crate) deleted_at: Option<u64>,
    /// Whether the current bundle trusts it, and the version in which that last changed.
    pub(crate) listed: bool,
    pub(crate) listing_version: u64,
    /// When its key was banned, which is all that revoking an issuer is to a host.
    pub(crate) revoked_at: Option<u64>,
}

impl IssuerRow {
    pub(crate) fn state(&self) -> IssuerState {
        match (self.deleted_at, self.revoked_at, self.retired_at) {
            (Some(_), ..) => IssuerState::Deleted,
            (_, Some(_), _) => IssuerState::Revoked,
            (.., Some(_)) => IssuerState::Retired,
            _ => IssuerState::Active,
        }
    }

    pub(crate) fn reference(&self) -> String {
        self.name.as_ref().unwrap_or(&self.key.id).clone()
    }

    pub(crate) fn is_default(&self) -> bool {
        self.key.current && self.state() == IssuerState::Active
    }

    /// Whether that version of the bundle, and every later one, trusts it.
    pub(crate) fn is_in(&self, version: u64) -> bool {
        self.listed && self.listing_version <= version
    }
}

impl Transaction<'_> {
    /// Every issuer that there ever was, oldest first.
    pub(crate) fn issuer_rows(&self) -> Result<Vec<IssuerRow>> {
        let keys = self.keys_for(Purpose::Issuer)?;
        keys.into_iter().map(|key| self.issuer_row(key)).collect()
    }

    pub(crate) fn issuer_row(&self, key: KeyRow) -> Result<IssuerRow> {
        let banned = self.column(
            "SELECT banned_at FROM banned_keys WHERE fingerprint = ?1",
            values![&key.public_key.fingerprint()],
        )?;
        self.rows(
            "SELECT name, imported, default_order, retired_at, keep_until, deleted_at, listed, listing_version FROM issuers WHERE id = ?1",
            values![&key.id],
            |row| {
                Ok(IssuerRow {
                    key: key.clone(),
                    name: row.next()?,
                    imported: row.next()?,
                    default_order: row.next()?,
                    retired_at: row.next()?,
                    keep_until: row.next()?,
                    deleted_at: row.next()?,
                    listed: row.next()?,
                    listing_version: row.next()?,
                    revoked_at: banned.first().copied(),
                })
            },
        )?
        .pop()
        .ok_or_else(|| Error::damaged("an issuer's key has no issuer"))
    }

    /// Makes a stored key an unnamed, active issuer, or brings its deleted issuer back.
    pub(crate) fn admit_issuer(&self, key: &KeyRow, imported: bool) -> Result<()> {
        self.execute(
            "INSERT INTO issuers (id, imported, default_order, listed, listing_version) VALUES (?1, ?2, 0, 0, 0)
             ON CONFLICT (id) DO UPDATE SET imported = excluded.imported, default_order = 0, retired_at = NULL, keep_until = NULL, deleted_at = NULL",
            values![&key.id, imported],
        )?;
        self.mark_bundle_outdated()
    }

    pub(crate) fn name_issuer(&self, key: &KeyRow, name: Option<&IssuerName>) -> Result<()> {
        self.execute(
            "UPDATE issuers SET name = ?2 WHERE id = ?1",
            values![&key.id, name.map(IssuerName::as_str)],
        )?;
        Ok(())
    }

    /// Also ends its retirement.
    pub(crate) fn make_default_issuer(&self, key: &KeyRow) -> Result<()> {
        self.execute(
            "UPDATE issuers SET default_order = (SELECT MAX(default_order) + 1 FROM issuers), retired_at = NULL, keep_until = NULL WHERE id = ?1",
            values![&key.id],
        )?;
        self.make_current(key)
    }

    pub(crate) fn retire_issuer(
        &self,
        key: &KeyRow,
        at: u64,
        keep_until: Option<u64>,
    ) -> Result<()> {
        self.execute(
            "UPDATE issuers SET retired_at = COALESCE(retired_at, ?2), keep_until = ?3 WHERE id = ?1",
            values![&key.id, at, keep_until],
        )?;
        Ok(())
    }

    /// Revokes all that a banned key signed. Superseded and expired records keep their status.
    pub(crate) fn mark_issuer_revoked(&self, key: &KeyRow, order: &Order<'_>) -> Result<()> {
        // The ban covers the certificates. Their serials are listed to stop tokens, which name no
        // issuer, so one that an imported certificate shares with another issuer's is left out.
        self.execute(
            "UPDATE certificates SET listed_by_serial = 0 WHERE issuer_id = ?1 AND revoked_at IS NULL
             AND EXISTS (SELECT 1 FROM certificates other WHERE other.serial = certificates.serial AND other.issuer_id <> ?1)",
            values![&key.id],
        )?;
        self.execute(
            "INSERT INTO unlisted_serials (issuer_id, serial, ends_logins)
             SELECT issuer_id, serial, 1 FROM certificates WHERE issuer_id = ?1 AND revoked_at IS NULL AND listed_by_serial = 1",
            values![&key.id],
        )?;
        self.execute(
            "UPDATE certificates SET revoked_at = ?2, revoked_by = ?3, revoke_reason = ?4,
                 state = CASE WHEN state = 'issued' AND valid_until > ?2 THEN 'revoked' ELSE state END
             WHERE issuer_id = ?1 AND revoked_at IS NULL",
            values![&key.id, ordered(order.at), order.by, order.reason],
        )?;
        // This is news for hosts even if the key has left the bundle, since logins may be open.
        self.execute(
            "UPDATE issuers SET listing_version = ?2 WHERE id = ?1 AND listed = 0",
            values![&key.id, self.version()?.saturating_add(1)],
        )?;
        self.clear_default(key)
    }

    /// The rows stay, since records and revocations name them. The name is free again.
    pub(crate) fn delete_issuer(&self, key: &KeyRow, at: u64) -> Result<()> {
        self.execute(
            "UPDATE issuers SET deleted_at = ?2, name = NULL WHERE id = ?1",
            values![&key.id, at],
        )?;
        self.clear_default(key)
    }

    pub(crate) fn set_issuer_listed(&self, key: &KeyRow, listed: bool, version: u64) -> Result<()> {
        self.execute(
            "UPDATE issuers SET listed = ?2, listing_version = ?3 WHERE id = ?1",
            values![&key.id, listed, version],
        )?;
        self.mark_policy_outdated()?;
        // Until that version is signed, which may have to wait for the root key.
        self.mark_bundle_outdated()
    }

    /// When the last of its certificates that is neither superseded nor revoked expires. This is
    /// one step in an index, so every command can ask.
    pub(crate) fn last_expiry(&self, issuer: &KeyRow) -> Result<Option<u64>> {
        self.value(
            "SELECT MAX(valid_until) FROM certificates WHERE issuer_id = ?1 AND state = 'issued'",
            values![&issuer.id],
        )
    }

    pub(crate) fn count_active_of(&self, issuer: &KeyRow, now: u64) -> Result<u64> {
        self.value(
            "SELECT COUNT(*) FROM certificates WHERE issuer_id = ?1 AND state = 'issued' AND valid_until > ?2",
            values![&issuer.id, ordered(now)],
        )
    }

    fn clear_default(&self, key: &KeyRow) -> Result<()> {
        self.execute(
            "UPDATE keys SET is_current = 0 WHERE id = ?1",
            values![&key.id],
        )?;
        Ok(())
    }
}
