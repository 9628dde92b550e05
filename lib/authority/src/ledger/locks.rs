//! The locks that a bundle lists, and those that only a merged bundle remembers.

use sshca_formats::{IdentityDigest, Locks};

use super::{Transaction, keys::Purpose, values};
use crate::{Error, error::Result};

impl Transaction<'_> {
    /// Every locked user with their linked identities, and every merged lock.
    pub(crate) fn locks_to_list(&self) -> Result<Locks> {
        let mut locks = self.merged_locks()?;
        for user in self.locked_users()? {
            let links = self.identity_links(Some(&user))?;
            let subjects = links
                .iter()
                .map(|link| IdentityDigest::of_subject(&link.issuer, &link.subject));
            locks.add(&user, subjects);
        }
        Ok(locks)
    }

    /// Keeps listing those of a bundle's locks that this ledger lacks, and counts them. Their
    /// names cannot be recovered, so they hold on hosts alone.
    pub(crate) fn merge_locks(&self, theirs: &Locks) -> Result<u64> {
        let lacking = theirs.beyond(&self.locks_to_list()?);
        if !lacking.is_empty() {
            let mut merged = self.merged_locks()?;
            merged.merge(&lacking);
            self.store_merged_locks(&merged)?;
        }
        Ok(lacking.len() as u64)
    }

    /// False if no merged lock is this user's.
    pub(crate) fn lift_merged_lock(&self, user: &str) -> Result<bool> {
        let mut merged = self.merged_locks()?;
        let was_listed = merged.remove(user);
        if was_listed {
            self.store_merged_locks(&merged)?;
        }
        Ok(was_listed)
    }

    fn merged_locks(&self) -> Result<Locks> {
        let sql = "SELECT contents FROM outside_revocations WHERE name = 'locks'";
        if let Some(stored) = self.column::<Vec<u8>>(sql, &[])?.pop() {
            return serde_json::from_slice(&stored).map_err(Error::damaged);
        }
        // The first root key gives a salt that outlasts every rotation and restore.
        let roots = self.keys_for(Purpose::Root)?;
        let first = roots.first();
        let first = first.ok_or_else(|| Error::damaged("it has no root key"))?;
        Ok(Locks::new(first.public_key.blob()))
    }

    fn store_merged_locks(&self, locks: &Locks) -> Result<()> {
        let stored = serde_json::to_vec(locks).map_err(Error::damaged)?;
        self.execute(
            "INSERT INTO outside_revocations (name, contents) VALUES ('locks', ?1) ON CONFLICT (name) DO UPDATE SET contents = excluded.contents",
            values![stored.as_slice()],
        )?;
        self.mark_unlisted()
    }
}
