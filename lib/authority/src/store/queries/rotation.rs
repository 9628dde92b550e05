//! The root key's hand-overs, and where each token key is in its rotation.

use sshca_formats::Handover;

use super::keys::KeyRow;
use crate::{
    model::Result,
    store::{engine::Transaction, value::values},
};

/// A token key that hosts are told of before it signs.
pub(crate) struct StagedTokenKey {
    pub(crate) key_id: String,
    /// The version and time of the first published bundle that listed it.
    pub(crate) published: Option<(u64, u64)>,
}

impl Transaction<'_> {
    /// Oldest first.
    pub(crate) fn handovers(&self) -> Result<Vec<Handover>> {
        self.rows(
            "SELECT keys.public_key, handovers.signature FROM handovers
             JOIN keys ON keys.id = handovers.key_id ORDER BY keys.position",
            &[],
            |row| {
                Ok(Handover {
                    key: row.next()?,
                    signature: row.next()?,
                })
            },
        )
    }

    pub(crate) fn insert_handover(&self, incoming: &KeyRow, handover: &Handover) -> Result<()> {
        self.execute(
            "INSERT INTO handovers (key_id, signature) VALUES (?1, ?2)",
            values![&incoming.id, &handover.signature],
        )?;
        self.mark_bundle_outdated()
    }

    pub(crate) fn staged_token_key(&self) -> Result<Option<StagedTokenKey>> {
        let sql = "SELECT key_id, published_version, published_at FROM staged_token_key";
        let mut staged = self.rows(sql, &[], |row| {
            let key_id = row.next()?;
            let (version, at): (Option<u64>, Option<u64>) = (row.next()?, row.next()?);
            Ok(StagedTokenKey {
                key_id,
                published: version.zip(at),
            })
        })?;
        Ok(staged.pop())
    }

    pub(crate) fn stage_token_key(&self, key: &KeyRow) -> Result<()> {
        self.execute(
            "INSERT INTO staged_token_key (key_id, first_version) SELECT ?1, version + 1 FROM ca",
            values![&key.id],
        )?;
        self.mark_bundle_outdated()
    }

    pub(crate) fn note_token_key_published(&self, version: u64, at: u64) -> Result<()> {
        self.execute(
            "UPDATE staged_token_key SET published_version = ?1, published_at = ?2
             WHERE published_at IS NULL AND first_version <= ?1",
            values![version, at],
        )?;
        Ok(())
    }

    pub(crate) fn unstage_token_key(&self) -> Result<()> {
        self.execute("DELETE FROM staged_token_key", &[])?;
        Ok(())
    }

    /// The ids of the token keys that no longer sign and are listed at `now`, each with its end.
    pub(crate) fn outgoing_token_keys(&self, now: u64) -> Result<Vec<(String, u64)>> {
        self.rows(
            "SELECT key_id, listed_until FROM outgoing_token_keys WHERE listed_until > ?1",
            values![now],
            |row| Ok((row.next()?, row.next()?)),
        )
    }

    pub(crate) fn keep_token_key_until(&self, key: &KeyRow, until: u64) -> Result<()> {
        self.execute(
            "INSERT INTO outgoing_token_keys (key_id, listed_until) VALUES (?1, ?2)",
            values![&key.id, until],
        )?;
        Ok(())
    }

    pub(crate) fn drop_outgoing_token_keys(&self) -> Result<()> {
        self.execute("DELETE FROM outgoing_token_keys", &[])?;
        self.mark_bundle_outdated()
    }
}
