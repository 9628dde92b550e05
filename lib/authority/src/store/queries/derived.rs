//! The current bundle, and the changes that it does not have yet.

use sshca_formats::{Krl, SerialSet};

use super::keys::KeyRow;
use crate::{
    model::{Error, Published, Result},
    store::{engine::Transaction, value::values},
};

/// The exact lists behind the current bundle. The next starts from them, not from every record.
#[derive(Default)]
pub(crate) struct Lists {
    /// Revoked or superseded.
    pub(crate) refused: Krl,
    pub(crate) revoked: Krl,
}

/// The contents of the files that hosts use.
pub(crate) struct Derived {
    pub(crate) trusted_keys: Vec<u8>,
    pub(crate) krl: Vec<u8>,
    pub(crate) bundle: Vec<u8>,
}

impl Transaction<'_> {
    pub(crate) fn is_bundle_outdated(&self) -> Result<bool> {
        self.value("SELECT unlisted FROM ca", &[])
    }

    pub(super) fn mark_bundle_outdated(&self) -> Result<()> {
        let sql = "UPDATE ca SET unlisted = 1, pressing_changes = pressing_changes + 1";
        self.execute(sql, &[])?;
        Ok(())
    }

    /// Notes that the bundle lacks a superseded serial, which is not urgent.
    pub(crate) fn mark_superseded_unlisted(&self) -> Result<()> {
        self.execute("UPDATE ca SET unlisted = 1 WHERE unlisted = 0", &[])
            .map(drop)
    }

    pub(crate) fn mark_all_unlisted(&self) -> Result<()> {
        self.execute(
            "INSERT INTO unlisted_serials (issuer_id, serial, ends_logins)
             SELECT issuer_id, serial, CASE WHEN revoked_at IS NULL THEN 0 ELSE 1 END FROM certificates
             WHERE listed_by_serial = 1 AND (state <> 'issued' OR revoked_at IS NOT NULL)",
            &[],
        )?;
        self.mark_bundle_outdated()
    }

    pub(crate) fn has_more_unlisted_serials_than(&self, count: u64) -> Result<bool> {
        let sql = "SELECT 1 FROM unlisted_serials LIMIT 1 OFFSET ?1";
        self.exists(sql, values![count])
    }

    pub(crate) fn unlisted_superseded(&self, issuer: &KeyRow) -> Result<SerialSet> {
        let sql = "SELECT serial FROM unlisted_serials WHERE issuer_id = ?1 AND ends_logins = 0";
        let serials: Vec<u64> = self.column(sql, values![&issuer.id])?;
        Ok(serials.into_iter().collect())
    }

    /// All of an issuer's unlisted serials, and those of them that end logins.
    pub(crate) fn unlisted_serials(&self, issuer: &KeyRow) -> Result<(SerialSet, SerialSet)> {
        let rows: Vec<(u64, bool)> = self.rows(
            "SELECT serial, ends_logins FROM unlisted_serials WHERE issuer_id = ?1",
            values![&issuer.id],
            |row| Ok((row.next()?, row.next()?)),
        )?;
        let ending = rows.iter().filter(|(_, ends_logins)| *ends_logins);
        Ok((
            rows.iter().map(|(serial, _)| *serial).collect(),
            ending.map(|(serial, _)| *serial).collect(),
        ))
    }

    pub(crate) fn version(&self) -> Result<u64> {
        self.value("SELECT version FROM ca", &[])
    }

    pub(crate) fn generated_at(&self) -> Result<u64> {
        self.value("SELECT generated_at FROM ca", &[])
    }

    pub(crate) fn lists(&self) -> Result<Lists> {
        if !self.exists("SELECT 1 FROM derived", &[])? {
            return Ok(Lists::default());
        }
        let list = |name| Krl::parse(&self.derived_part(name)?).map_err(Error::damaged);
        Ok(Lists {
            refused: list("refused")?,
            revoked: list("revoked")?,
        })
    }

    pub(crate) fn derived(&self) -> Result<Derived> {
        Ok(Derived {
            trusted_keys: self.trusted_keys()?,
            krl: self.krl()?,
            bundle: self.bundle()?,
        })
    }

    pub(crate) fn trusted_keys(&self) -> Result<Vec<u8>> {
        self.derived_part("trusted-keys")
    }

    pub(crate) fn krl(&self) -> Result<Vec<u8>> {
        self.derived_part("krl")
    }

    pub(crate) fn bundle(&self) -> Result<Vec<u8>> {
        self.derived_part("bundle")
    }

    pub(crate) fn stored_bundle(&self) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT contents FROM derived WHERE name = 'bundle'";
        Ok(self.column(sql, &[])?.pop())
    }

    pub(crate) fn store_version(
        &self,
        version: u64,
        generated_at: u64,
        trusted_time: u64,
        lists: &Lists,
        derived: &Derived,
    ) -> Result<()> {
        let parts = [
            ("refused", &lists.refused.to_bytes()),
            ("revoked", &lists.revoked.to_bytes()),
            ("trusted-keys", &derived.trusted_keys),
            ("krl", &derived.krl),
            ("bundle", &derived.bundle),
        ];
        for (name, contents) in parts {
            self.execute(
                "INSERT INTO derived (name, contents) VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET contents = excluded.contents",
                values![name, contents.as_slice()],
            )?;
        }
        self.execute("DELETE FROM unlisted_serials", &[])?;
        self.execute(
            "UPDATE ca SET version = ?1, generated_at = ?2, trusted_time = ?3, unlisted = 0, pressing_changes = 0",
            values![version, generated_at, trusted_time],
        )?;
        Ok(())
    }

    /// Lets the KRL and the trusted keys run ahead of the signed bundle.
    pub(crate) fn store_unsigned(&self, next: &sshca_formats::Bundle) -> Result<()> {
        let parts = [
            ("trusted-keys", next.trusted_keys_file().into_bytes()),
            ("krl", next.krl.to_bytes()),
        ];
        for (name, contents) in parts {
            self.execute(
                "UPDATE derived SET contents = ?2 WHERE name = ?1",
                values![name, contents.as_slice()],
            )?;
        }
        Ok(())
    }

    pub(crate) fn published(&self) -> Result<Option<Published>> {
        let sql = "SELECT published_directory, published_version, published_at FROM ca WHERE published_at IS NOT NULL";
        Ok(self
            .rows(sql, &[], |row| {
                Ok(Published {
                    directory: row.next()?,
                    version: row.next()?,
                    at: row.next()?,
                })
            })?
            .pop())
    }

    pub(crate) fn set_published(&self, published: &Published) -> Result<()> {
        self.execute(
            "UPDATE ca SET published_directory = ?1, published_version = ?2, published_at = ?3",
            values![&published.directory, published.version, published.at],
        )?;
        Ok(())
    }

    fn derived_part(&self, name: &str) -> Result<Vec<u8>> {
        self.value(
            "SELECT contents FROM derived WHERE name = ?1",
            values![name],
        )
    }
}
