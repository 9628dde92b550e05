//! Which user each provider's subject is, and who holds which name.

use super::spellings::WITH_OWNERS;
use crate::{
    model::{IdentityLink, Result},
    store::{
        engine::Transaction,
        value::{Value, ordered, values},
    },
};

impl Transaction<'_> {
    pub(crate) fn identity_links(&self, user: Option<&str>) -> Result<Vec<IdentityLink>> {
        match user {
            Some(user) => self.link_rows("WHERE LOWER(user_name) = LOWER(?1)", values![user]),
            None => self.link_rows("", &[]),
        }
    }

    pub(crate) fn identity_link(
        &self,
        issuer: &str,
        subject: &str,
    ) -> Result<Option<IdentityLink>> {
        let clause = "WHERE issuer = ?1 AND subject = ?2";
        Ok(self.link_rows(clause, values![issuer, subject])?.pop())
    }

    pub(crate) fn insert_identity_link(&self, link: &IdentityLink) -> Result<()> {
        self.execute(
            "INSERT INTO identities (issuer, subject, user_name, linked_at, linked_by) VALUES (?1, ?2, ?3, ?4, ?5)",
            values![&link.issuer, &link.subject, &link.user, link.linked_at, &link.linked_by],
        )?;
        if self.is_locked(&link.user)? {
            self.mark_bundle_outdated()?;
        }
        self.mark_policy_outdated()?;
        self.hold_name(&link.user, &link.user)
    }

    pub(crate) fn move_identity_link(&self, link: &IdentityLink, subject: &str) -> Result<()> {
        self.execute(
            "UPDATE identities SET subject = ?3 WHERE issuer = ?1 AND subject = ?2",
            values![&link.issuer, &link.subject, subject],
        )?;
        self.mark_policy_outdated()
    }

    /// With a user's last identity go the names that they hold.
    pub(crate) fn delete_identity_link(&self, link: &IdentityLink) -> Result<()> {
        self.execute(
            "DELETE FROM identities WHERE issuer = ?1 AND subject = ?2",
            values![&link.issuer, &link.subject],
        )?;
        self.execute(
            "DELETE FROM held_names WHERE user_name = ?1 AND NOT EXISTS (SELECT 1 FROM identities WHERE user_name = ?1)",
            values![&link.user],
        )?;
        self.mark_policy_outdated()
    }

    pub(crate) fn holder_of_name(&self, name: &str) -> Result<Option<String>> {
        let sql = "SELECT user_name FROM held_names WHERE name = ?1";
        Ok(self.column(sql, values![name.to_lowercase()])?.pop())
    }

    pub(crate) fn count_held_names(&self, user: &str) -> Result<u64> {
        let sql = "SELECT COUNT(*) FROM held_names WHERE user_name = ?1";
        self.value(sql, values![user])
    }

    pub(crate) fn hold_name(&self, name: &str, user: &str) -> Result<()> {
        let added = self.execute(
            "INSERT INTO held_names (name, user_name) VALUES (?1, ?2) ON CONFLICT DO NOTHING",
            values![name.to_lowercase(), user],
        )?;
        match added {
            0 => Ok(()),
            _ => self.mark_policy_outdated(),
        }
    }

    /// Each way that certificates, credentials and locks spell this user name.
    pub(crate) fn spellings_in_use(&self, name: &str) -> Result<Vec<String>> {
        let sql = format!(
            "{WITH_OWNERS} SELECT user_name FROM owners WHERE LOWER(user_name) = LOWER(?1)
             UNION SELECT user_name FROM credentials WHERE LOWER(user_name) = LOWER(?1)
             UNION SELECT user_name FROM locked_users WHERE LOWER(user_name) = LOWER(?1)"
        );
        self.column(&sql, values![name])
    }

    /// Whether an active certificate of anybody but `user` has this principal, in any case.
    pub(crate) fn is_principal_of_another(&self, name: &str, user: &str, now: u64) -> Result<bool> {
        let item = serde_json::Value::from(name.to_ascii_lowercase()).to_string();
        let literal = item
            .replace('!', "!!")
            .replace('%', "!%")
            .replace('_', "!_");
        self.exists(
            "SELECT 1 FROM certificates WHERE state = 'issued' AND valid_until > ?1 AND kind <> 'host'
                 AND user_name <> ?2 AND lower(principals) LIKE ?3 ESCAPE '!' LIMIT 1",
            values![ordered(now), user, format!("%{literal}%")],
        )
    }

    /// False if it was spent before.
    pub(crate) fn spend_sign_in(&self, hash: &str, keep_until: u64, now: u64) -> Result<bool> {
        self.prune("spent_sign_ins", "keep_until", now)?;
        let added = self.execute(
            "INSERT INTO spent_sign_ins (state_hash, keep_until) VALUES (?1, ?2) ON CONFLICT DO NOTHING",
            values![hash, ordered(keep_until)],
        )?;
        Ok(added == 1)
    }

    pub(crate) fn is_sign_in_spent(&self, hash: &str) -> Result<bool> {
        let sql = "SELECT 1 FROM spent_sign_ins WHERE state_hash = ?1";
        self.exists(sql, values![hash])
    }

    fn link_rows(&self, clause: &str, parameters: &[Value]) -> Result<Vec<IdentityLink>> {
        let sql = format!(
            "SELECT issuer, subject, user_name, linked_at, linked_by FROM identities {clause} ORDER BY user_name, issuer, subject"
        );
        self.rows(&sql, parameters, |row| {
            Ok(IdentityLink {
                issuer: row.next()?,
                subject: row.next()?,
                user: row.next()?,
                linked_at: row.next()?,
                linked_by: row.next()?,
            })
        })
    }
}
