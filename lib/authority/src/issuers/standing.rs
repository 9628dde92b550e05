//! Which issuer a reference means, which may sign, and which hosts are to trust.

use sshca_formats::PublicKey;

use super::{IssuerRefusal, IssuerState, name::DEFAULT};
use crate::{
    error::Result,
    ledger::{
        Transaction,
        issuers::IssuerRow,
        keys::{KeyRow, Purpose},
    },
    names,
};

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

    pub(super) fn is_default(&self) -> bool {
        self.key.current && self.state() == IssuerState::Active
    }

    /// Whether that version of the bundle, and every later one, trusts it.
    pub(super) fn is_in(&self, version: u64) -> bool {
        self.listed && self.listing_version <= version
    }

    pub(super) fn check_not_deleted(&self) -> Result<(), IssuerRefusal> {
        match self.deleted_at {
            Some(_) => Err(IssuerRefusal::Deleted(self.reference())),
            None => Ok(()),
        }
    }

    pub(super) fn check_not_revoked(&self) -> Result<(), IssuerRefusal> {
        match self.revoked_at {
            Some(_) => Err(IssuerRefusal::Revoked(self.reference())),
            None => Ok(()),
        }
    }
}

impl Transaction<'_> {
    /// The issuer that an id, a name or `default` refers to, in whatever state.
    pub(crate) fn find_issuer(&self, reference: &str) -> Result<IssuerRow> {
        if reference.eq_ignore_ascii_case(DEFAULT) {
            let current = self
                .keys_for(Purpose::Issuer)?
                .into_iter()
                .find(|key| key.current);
            let row = current.map(|key| self.issuer_row(key)).transpose()?;
            return Ok(row
                .filter(IssuerRow::is_default)
                .ok_or(IssuerRefusal::NoDefault)?);
        }
        names::check_word("issuer", reference)?;
        let found = self.issuer_rows()?.into_iter().find(|row| {
            row.key.id.eq_ignore_ascii_case(reference) || row.name.as_deref() == Some(reference)
        });
        Ok(found.ok_or_else(|| IssuerRefusal::Unknown(reference.to_owned()))?)
    }

    /// The issuer to sign with: the default, unless another is named.
    pub(crate) fn signing_issuer(&self, reference: Option<&str>) -> Result<KeyRow> {
        if reference.is_none_or(|name| name.eq_ignore_ascii_case(DEFAULT)) {
            return self.remembered_default_issuer(|| Ok(self.active_issuer(None)?.key));
        }
        let row = self.active_issuer(reference)?;
        // The default was checked, or forced, when it was chosen.
        if !row.is_default() {
            self.check_published(&row)?;
        }
        Ok(row.key)
    }

    /// The same, whether or not hosts can have heard of it.
    pub(crate) fn forced_signing_issuer(&self, reference: Option<&str>) -> Result<KeyRow> {
        Ok(self.active_issuer(reference)?.key)
    }

    /// The newest bundle version that hosts can have had, or `None` while no host can have any.
    /// Whatever else hands bundles to hosts must count here.
    pub(crate) fn version_given_to_hosts(&self) -> Result<Option<u64>> {
        let published = self.published()?.map(|published| published.version);
        Ok(published.max(self.served_version()?))
    }

    pub(super) fn check_published(&self, row: &IssuerRow) -> Result<()> {
        match self.version_given_to_hosts()? {
            Some(version) if !row.is_in(version) => {
                Err(IssuerRefusal::Unpublished(row.reference()).into())
            }
            _ => Ok(()),
        }
    }

    /// When a retired issuer's trust ends. The ledger alone cannot tell that of an imported key.
    pub(super) fn end_of_trust(&self, row: &IssuerRow) -> Result<Option<u64>> {
        if row.state() != IssuerState::Retired || (row.imported && row.keep_until.is_none()) {
            return Ok(None);
        }
        let end = self.last_expiry(&row.key)?.max(row.keep_until);
        Ok(Some(end.unwrap_or(0)))
    }

    /// Worked out afresh each time and never stored, so a wrong clock leaves no lasting trace.
    pub(super) fn is_trusted(&self, row: &IssuerRow, now: u64) -> Result<bool> {
        Ok(match row.state() {
            IssuerState::Active => true,
            IssuerState::Retired => {
                let now = self.steady_time(now)?;
                self.end_of_trust(row)?.is_none_or(|end| now < end)
            }
            IssuerState::Revoked | IssuerState::Deleted => false,
        })
    }

    /// Whether the current bundle trusts other issuers than it should, as when time has passed.
    pub(crate) fn has_unlisted_trust(&self, now: u64) -> Result<bool> {
        for row in self.issuer_rows()? {
            if self.is_trusted(&row, now)? != row.listed {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The issuers for a new version of the bundle, noting who enters and who leaves with it.
    pub(crate) fn list_trusted_issuers(&self, version: u64, now: u64) -> Result<Vec<PublicKey>> {
        let mut keys = Vec::new();
        for row in self.issuer_rows()? {
            let trusted = self.is_trusted(&row, now)?;
            if trusted != row.listed {
                self.set_issuer_listed(&row.key, trusted, version)?;
            }
            keys.extend(trusted.then_some(row.key.public_key));
        }
        Ok(keys)
    }

    fn active_issuer(&self, reference: Option<&str>) -> Result<IssuerRow> {
        let row = self.find_issuer(reference.unwrap_or(DEFAULT))?;
        row.check_not_revoked()?;
        row.check_not_deleted()?;
        match row.retired_at {
            Some(_) => Err(IssuerRefusal::Retired(row.reference()).into()),
            None => Ok(row),
        }
    }
}
