//! From when a user's sign-ins count, and until when their groups do.

use std::collections::BTreeMap;

use sshca_formats::Fingerprint;

use super::search::Conditions;
use crate::{
    model::Result,
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

impl Transaction<'_> {
    pub(crate) fn sign_in_cutoff(&self, user: &str) -> Result<Option<u64>> {
        let sql = "SELECT cut_at FROM sign_in_cutoffs WHERE user_name = LOWER(?1)";
        Ok(self.column(sql, values![user])?.pop())
    }

    pub(crate) fn set_sign_in_cutoff(&self, user: &str, at: u64) -> Result<()> {
        self.execute(
            "INSERT INTO sign_in_cutoffs (user_name, cut_at) VALUES (LOWER(?1), ?2)
             ON CONFLICT (user_name) DO UPDATE SET cut_at = ?2",
            values![user, ordered(at)],
        )
        .map(drop)
    }

    /// For each user who has an identity at a provider.
    pub(crate) fn set_everybodys_sign_in_cutoff(&self, at: u64) -> Result<()> {
        self.execute(
            "INSERT INTO sign_in_cutoffs (user_name, cut_at) SELECT DISTINCT LOWER(user_name), ?1 FROM identities WHERE TRUE
             ON CONFLICT (user_name) DO UPDATE SET cut_at = ?1",
            values![ordered(at)],
        )
        .map(drop)
    }

    /// Everybody who has ever had a user certificate for this key.
    pub(crate) fn users_of_key(&self, key: &Fingerprint) -> Result<Vec<String>> {
        self.column(
            "SELECT DISTINCT user_name FROM certificates WHERE fingerprint = ?1 AND kind = 'user' ORDER BY user_name",
            values![key],
        )
    }

    pub(crate) fn has_credential(&self, id: &str) -> Result<bool> {
        self.exists("SELECT 1 FROM credentials WHERE id = ?1", values![id])
    }

    /// When the groups of this user's last sign-in lapse, if they do.
    pub(crate) fn group_lapse(&self, user: &str) -> Result<Option<u64>> {
        let sql = "SELECT lapses_at FROM group_lapses WHERE user_name = ?1";
        Ok(self.column(sql, values![user])?.pop())
    }

    /// The same for every user, or for those who have one name in any case.
    pub(super) fn group_lapses(&self, user: Option<&str>) -> Result<BTreeMap<String, u64>> {
        let mut conditions = Conditions::default();
        conditions.and("LOWER(user_name) = LOWER(?)", user);
        let sql = format!(
            "SELECT user_name, lapses_at FROM group_lapses {}",
            conditions.filter()
        );
        let found = self.rows(&sql, &conditions.parameters, |row| {
            Ok((row.next()?, row.next()?))
        })?;
        Ok(found.into_iter().collect())
    }

    pub(super) fn set_group_lapse(&self, user: &str, lapses_at: Option<u64>) -> Result<()> {
        if self.group_lapse(user)? == lapses_at {
            return Ok(());
        }
        match lapses_at {
            None => self.execute(
                "DELETE FROM group_lapses WHERE user_name = ?1",
                values![user],
            ),
            Some(time) => self.execute(
                "INSERT INTO group_lapses (user_name, lapses_at) VALUES (?1, ?2)
                 ON CONFLICT (user_name) DO UPDATE SET lapses_at = ?2",
                values![user, ordered(time)],
            ),
        }?;
        self.mark_policy_outdated()
    }
}
