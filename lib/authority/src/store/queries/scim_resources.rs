//! SCIM's users and groups as they were sent, and who is in which group.

use std::collections::BTreeSet;

use super::search::Conditions;
use crate::{
    model::{Error, Result, ScimKind, ScimResource, ScimRules},
    store::{
        engine::Transaction,
        value::{Row, ordered, values},
    },
};

const COLUMNS: &str = "id, attributes, created_at, modified_at";
const RULES_ROW: &str = "scim-rules";
const SCIM_FORMAT: u64 = 4;

impl Transaction<'_> {
    /// `None` until SCIM has stored something.
    pub(crate) fn scim_rules(&self) -> Result<Option<ScimRules>> {
        let stored = self.settings_row(RULES_ROW)?;
        let parse = |json: String| serde_json::from_str(&json).map_err(Error::damaged);
        stored.map(parse).transpose()
    }

    /// Earlier releases would let a disabled user sign in, and would keep them in their groups.
    pub(crate) fn store_scim_rules(&self, rules: &ScimRules) -> Result<()> {
        self.fence_off_before(SCIM_FORMAT)?;
        let json = serde_json::to_string(rules).map_err(Error::damaged)?;
        self.put_settings_row(RULES_ROW, &json)?;
        self.mark_policy_outdated()
    }

    /// A group comes without its members.
    pub(crate) fn scim_resource(&self, kind: ScimKind, id: &str) -> Result<Option<ScimResource>> {
        let sql = format!("SELECT {COLUMNS} FROM scim_resources WHERE id = ?1 AND kind = ?2");
        let found = self.rows(&sql, values![id, kind.as_str()], |row| read(kind, row));
        Ok(found?.pop())
    }

    /// Oldest first, and groups without their members.
    pub(crate) fn scim_resources(
        &self,
        kind: ScimKind,
        (name, external_id): (Option<&str>, Option<&str>),
        limit: u64,
        offset: u64,
    ) -> Result<Vec<ScimResource>> {
        let mut conditions = Conditions::default();
        conditions.and("kind = ?", Some(kind.as_str()));
        conditions.and("lower_name = ?", name.map(str::to_lowercase));
        conditions.and("external_id = ?", external_id);
        let (filter, mut parameters) = (conditions.filter(), conditions.parameters);
        parameters.extend([ordered(limit), ordered(offset)]);
        let last = parameters.len();
        let sql = format!(
            "SELECT {COLUMNS} FROM scim_resources {filter} ORDER BY number LIMIT ?{} OFFSET ?{last}",
            last.saturating_sub(1)
        );
        self.rows(&sql, &parameters, |row| read(kind, row))
    }

    pub(crate) fn count_scim_resources(&self, kind: ScimKind) -> Result<u64> {
        let sql = "SELECT COUNT(*) FROM scim_resources WHERE kind = ?1";
        self.value(sql, values![kind.as_str()])
    }

    pub(crate) fn store_scim_resource(&self, resource: &ScimResource) -> Result<()> {
        self.execute(
            &format!(
                "INSERT INTO scim_resources ({COLUMNS}, kind, name, lower_name, external_id, number)
                 VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, (SELECT COALESCE(MAX(number), 0) + 1 FROM scim_resources WHERE kind = ?5))
                 ON CONFLICT (id) DO UPDATE SET attributes = ?2, modified_at = ?4, name = ?6, lower_name = ?7, external_id = ?8"
            ),
            values![
                &resource.id,
                serde_json::to_string(&resource.attributes).map_err(Error::damaged)?,
                resource.created_at,
                resource.modified_at,
                resource.kind.as_str(),
                resource.name(),
                resource.name().to_lowercase(),
                resource.external_id(),
            ],
        )
        .map(drop)
    }

    /// With its memberships.
    pub(crate) fn delete_scim_resource(&self, id: &str) -> Result<()> {
        for sql in [
            "DELETE FROM scim_members WHERE group_id = ?1",
            "DELETE FROM scim_members WHERE user_id = ?1",
            "DELETE FROM scim_resources WHERE id = ?1",
        ] {
            self.execute(sql, values![id])?;
        }
        self.mark_policy_outdated()
    }

    pub(crate) fn scim_members(&self, group_id: &str) -> Result<BTreeSet<String>> {
        let sql = "SELECT user_id FROM scim_members WHERE group_id = ?1";
        Ok(BTreeSet::from_iter(self.column(sql, values![group_id])?))
    }

    /// An id that is no user's is left out.
    pub(crate) fn add_scim_members(&self, group_id: &str, user_ids: &[&str]) -> Result<()> {
        self.execute_for(values![group_id], user_ids, |ids| {
            format!("INSERT INTO scim_members (group_id, user_id) SELECT ?1, id FROM scim_resources WHERE id IN ({ids}) AND kind <> 'Group'")
        })
    }

    pub(crate) fn remove_scim_members(&self, group_id: &str, user_ids: &[&str]) -> Result<()> {
        self.execute_for(values![group_id], user_ids, |ids| {
            format!("DELETE FROM scim_members WHERE group_id = ?1 AND user_id IN ({ids})")
        })
    }

    pub(crate) fn note_scim_departures(
        &self,
        user_ids: &[&str],
        group: &str,
        now: u64,
    ) -> Result<()> {
        self.execute_for(values![group.to_lowercase(), now], user_ids, |ids| {
            format!(
                "INSERT INTO scim_departures (user_id, lower_group, left_at) SELECT id, ?1, ?2 FROM scim_resources WHERE id IN ({ids})
                 ON CONFLICT (user_id, lower_group) DO UPDATE SET left_at = ?2"
            )
        })
    }
}

fn read(kind: ScimKind, row: &mut Row) -> Result<ScimResource> {
    Ok(ScimResource {
        kind,
        id: row.next()?,
        attributes: serde_json::from_str(&row.next::<String>()?).map_err(Error::damaged)?,
        created_at: row.next()?,
        modified_at: row.next()?,
    })
}
