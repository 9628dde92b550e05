//! The facts about one user that no other query gives.

use std::collections::BTreeSet;

use super::access::read_identity;
use crate::{
    model::{Identity, Result, UserLock},
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

impl Transaction<'_> {
    /// As it was recorded, with its time.
    pub(crate) fn last_sign_in(&self, user: &str) -> Result<Option<(Identity, u64)>> {
        let sql = "SELECT user_name, group_names, administrator, signed_in_at FROM last_sign_ins WHERE user_name = ?1";
        let read = |row: &mut _| Ok((read_identity(row)?, row.next()?));
        Ok(self.rows(sql, values![user], read)?.pop())
    }

    /// Those that an earlier sign-in or token gave, and that are kept for denials.
    pub(crate) fn earlier_groups(&self, user: &str) -> Result<BTreeSet<String>> {
        let sql =
            "SELECT user_name, group_names, administrator FROM kept_groups WHERE user_name = ?1";
        let kept = self.rows(sql, values![user], read_identity)?;
        Ok(kept.into_iter().flat_map(|it| it.groups).collect())
    }

    pub(crate) fn lock_of(&self, user: &str) -> Result<Option<UserLock>> {
        let sql = "SELECT locked_at, locked_by, reason, (SELECT COUNT(*) FROM scim_locks WHERE lower_user = LOWER(?1))
             FROM locked_users WHERE LOWER(user_name) = LOWER(?1) ORDER BY locked_at DESC";
        let mut locks = self.rows(sql, values![user], |row| {
            Ok(UserLock {
                since: row.next()?,
                by: row.next()?,
                reason: row.next()?,
                by_scim: row.next()?,
            })
        })?;
        Ok(locks.pop())
    }

    /// The last 20 other users to whom this one linked an identity.
    pub(crate) fn users_linked_by(&self, user: &str) -> Result<Vec<String>> {
        let sql = "SELECT user_name FROM identities WHERE LOWER(linked_by) = LOWER(?1) AND LOWER(user_name) <> LOWER(?1)
             GROUP BY user_name ORDER BY MAX(linked_at) DESC, user_name LIMIT 20";
        self.column(sql, values![user])
    }

    pub(crate) fn count_active_certificates_of(&self, user: &str, now: u64) -> Result<u64> {
        let sql = "SELECT COUNT(*) FROM certificates WHERE user_name = ?1 AND state = 'issued' AND valid_until > ?2";
        self.value(sql, values![user, ordered(now)])
    }
}
