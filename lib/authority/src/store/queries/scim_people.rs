//! Which user each SCIM user is, and which locks are SCIM's alone.

use super::revocations::Order;
use crate::{
    model::{Error, Result, ScimPerson},
    store::{
        engine::Transaction,
        value::{Value, values},
    },
};

const COLUMNS: &str = "id, scim_name, external_id, state, looked_for, user_name, matched";

/// A SCIM user who has matched nobody stands for their name only while no identity holds it.
/// Otherwise somebody from another provider could take the name, and the groups with it.
pub(super) const STANDS_FOR_USER: &str = "scim_people.user_name IS NOT NULL AND (matched = 1
    OR NOT EXISTS (SELECT 1 FROM held_names WHERE held_names.name = scim_people.user_name))";

impl Transaction<'_> {
    pub(crate) fn scim_person(&self, id: &str) -> Result<Option<ScimPerson>> {
        Ok(self.scim_people("id = ?1", values![id])?.pop())
    }

    pub(crate) fn scim_person_for(&self, user: &str) -> Result<Option<ScimPerson>> {
        let condition = format!("LOWER(user_name) = LOWER(?1) AND {STANDS_FOR_USER}");
        Ok(self.scim_people(&condition, values![user])?.pop())
    }

    pub(crate) fn scim_people_named(&self, name_or_id: &str) -> Result<Vec<ScimPerson>> {
        self.scim_people(
            "id = ?1 OR LOWER(scim_name) = LOWER(?1)",
            values![name_or_id],
        )
    }

    pub(crate) fn unmatched_scim_people(&self) -> Result<Vec<ScimPerson>> {
        self.scim_people("matched = 0", &[])
    }

    pub(crate) fn unmatched_scim_people_seeking(&self, value: &str) -> Result<Vec<ScimPerson>> {
        self.scim_people("looked_for = ?1 AND matched = 0", values![value])
    }

    /// The users who have an identity at `issuer`, and are neither locked nor matched.
    pub(crate) fn users_without_scim_person(&self, issuer: &str) -> Result<Vec<String>> {
        self.column(
            "SELECT DISTINCT user_name FROM identities WHERE issuer = ?1
                 AND LOWER(user_name) NOT IN (SELECT LOWER(user_name) FROM scim_people WHERE matched = 1 AND user_name IS NOT NULL)
                 AND LOWER(user_name) NOT IN (SELECT LOWER(user_name) FROM locked_users) ORDER BY user_name",
            values![issuer],
        )
    }

    /// Those who are disabled or deleted, and have ever had this alias.
    pub(crate) fn inactive_scim_people_known_as(&self, alias: &str) -> Result<Vec<ScimPerson>> {
        let condition =
            "id IN (SELECT user_id FROM scim_aliases WHERE alias = ?1) AND state <> 'active'";
        self.scim_people(condition, values![alias])
    }

    pub(crate) fn store_scim_person(&self, person: &ScimPerson) -> Result<()> {
        self.execute(
            &format!(
                "INSERT INTO scim_people ({COLUMNS}) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) ON CONFLICT (id) DO UPDATE
                 SET scim_name = ?2, external_id = ?3, state = ?4, looked_for = ?5, user_name = ?6, matched = ?7"
            ),
            values![
                &person.id,
                &person.scim_name,
                person.external_id.as_ref(),
                person.state.as_str(),
                person.looked_for.as_ref(),
                person.user.as_ref(),
                person.matched,
            ],
        )?;
        self.mark_policy_outdated()
    }

    /// With all that is kept of them.
    pub(crate) fn delete_scim_person(&self, id: &str) -> Result<()> {
        for sql in [
            "DELETE FROM scim_aliases WHERE user_id = ?1",
            "DELETE FROM scim_departures WHERE user_id = ?1",
            "DELETE FROM scim_people WHERE id = ?1",
        ] {
            self.execute(sql, values![id])?;
        }
        self.delete_scim_resource(id)
    }

    /// Of the earlier aliases, the `keep` that were seen last stay.
    pub(crate) fn add_scim_aliases(
        &self,
        id: &str,
        aliases: &[String],
        keep: u64,
        now: u64,
    ) -> Result<()> {
        self.execute(
            "DELETE FROM scim_aliases WHERE user_id = ?1 AND alias NOT IN
                 (SELECT alias FROM scim_aliases WHERE user_id = ?1 ORDER BY seen_at DESC LIMIT ?2)",
            values![id, keep],
        )?;
        for alias in aliases {
            self.execute(
                "INSERT INTO scim_aliases (user_id, alias, seen_at) VALUES (?1, ?2, ?3)
                 ON CONFLICT (user_id, alias) DO UPDATE SET seen_at = ?3",
                values![id, alias, now],
            )?;
        }
        Ok(())
    }

    /// The user's name and personal attributes, in lower case.
    pub(crate) fn names_held_by(&self, user: &str) -> Result<Vec<String>> {
        let sql = "SELECT name FROM held_names WHERE user_name = ?1 ORDER BY name";
        self.column(sql, values![user])
    }

    pub(crate) fn note_scim_lock(&self, user: &str) -> Result<()> {
        let sql = "INSERT INTO scim_locks (lower_user) VALUES (LOWER(?1)) ON CONFLICT DO NOTHING";
        self.execute(sql, values![user]).map(drop)
    }

    /// False if the user has no lock that is SCIM's alone. The lock itself stays.
    pub(crate) fn disown_scim_lock(&self, user: &str) -> Result<bool> {
        let sql = "DELETE FROM scim_locks WHERE lower_user = LOWER(?1)";
        Ok(self.execute(sql, values![user])? > 0)
    }

    pub(crate) fn forget_sign_in_cutoff(&self, user: &str) -> Result<()> {
        let sql = "DELETE FROM sign_in_cutoffs WHERE user_name = LOWER(?1)";
        self.execute(sql, values![user]).map(drop)
    }

    pub(crate) fn disown_all_scim_locks(&self) -> Result<()> {
        self.execute("DELETE FROM scim_locks", &[]).map(drop)
    }

    /// Makes a lock that was SCIM's alone the lock of this order. False if there is none.
    pub(crate) fn take_over_scim_lock(&self, user: &str, order: &Order<'_>) -> Result<bool> {
        if !self.disown_scim_lock(user)? {
            return Ok(false);
        }
        let sql = "UPDATE locked_users SET locked_by = ?2, reason = ?3 WHERE LOWER(user_name) = LOWER(?1)";
        self.execute(sql, values![user, order.by, order.reason])?;
        Ok(true)
    }

    fn scim_people(&self, condition: &str, parameters: &[Value]) -> Result<Vec<ScimPerson>> {
        let sql =
            format!("SELECT {COLUMNS} FROM scim_people WHERE {condition} ORDER BY scim_name, id");
        self.rows(&sql, parameters, |row| {
            Ok(ScimPerson {
                id: row.next()?,
                scim_name: row.next()?,
                external_id: row.next()?,
                state: serde_json::from_value(row.next::<String>()?.into())
                    .map_err(Error::damaged)?,
                looked_for: row.next()?,
                user: row.next()?,
                matched: row.next()?,
            })
        })
    }
}
