//! API tokens, sign-in links and web sessions.

use super::search::Conditions;
use crate::{
    model::{Credential, CredentialKind, Error, Identity, Result},
    store::{
        engine::Transaction,
        value::{Value, ordered, values},
    },
};

const COLUMNS: &str = "id, user_name, group_names, attributes, administrator, label, created_by, created_at, valid_until";

impl Transaction<'_> {
    pub(crate) fn insert_credential(
        &self,
        kind: CredentialKind,
        hash: &str,
        credential: &Credential,
    ) -> Result<()> {
        let who = &credential.identity;
        self.execute(
            &format!("INSERT INTO credentials (secret_hash, kind, {COLUMNS}) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11)"),
            values![
                hash,
                kind.as_str(),
                &credential.id,
                &who.user,
                serde_json::to_string(&who.groups).map_err(Error::damaged)?,
                serde_json::to_string(&who.attributes).map_err(Error::damaged)?,
                who.administrator,
                credential.label.as_ref(),
                &credential.created_by,
                credential.created_at,
                ordered(credential.valid_until),
            ],
        )?;
        Ok(())
    }

    /// None of a locked user's. Release 0.1.0 left them in place if it was given another spelling.
    pub(crate) fn credential_with_hash(
        &self,
        kind: CredentialKind,
        hash: &str,
        now: u64,
    ) -> Result<Option<Credential>> {
        let condition = "secret_hash = ?1 AND NOT EXISTS
            (SELECT 1 FROM locked_users WHERE LOWER(locked_users.user_name) = LOWER(credentials.user_name))";
        self.valid_credential(kind, condition, hash, now)
    }

    pub(crate) fn credential_with_id(
        &self,
        kind: CredentialKind,
        id: &str,
        now: u64,
    ) -> Result<Option<Credential>> {
        self.valid_credential(kind, "id = ?1", id, now)
    }

    fn valid_credential(
        &self,
        kind: CredentialKind,
        condition: &'static str,
        value: &str,
        now: u64,
    ) -> Result<Option<Credential>> {
        let clauses = format!("WHERE {condition} AND kind = ?2 AND valid_until > ?3");
        let mut rows =
            self.credential_rows(&clauses, values![value, kind.as_str(), ordered(now)])?;
        Ok(rows.pop())
    }

    /// Newest first.
    pub(crate) fn credentials(
        &self,
        kind: CredentialKind,
        user: Option<&str>,
        now: u64,
    ) -> Result<Vec<Credential>> {
        let mut conditions = Conditions::default();
        conditions.and("LOWER(user_name) = LOWER(?)", user);
        conditions.and("kind = ?", Some(kind.as_str()));
        conditions.and("valid_until > ?", Some(ordered(now)));
        let clauses = conditions.page("created_at", None, 0);
        self.credential_rows(&clauses, &conditions.parameters)
    }

    pub(crate) fn delete_credential(&self, id: &str) -> Result<()> {
        self.execute("DELETE FROM credentials WHERE id = ?1", values![id])
            .map(drop)
    }

    pub(crate) fn delete_credentials_of(&self, user: &str) -> Result<()> {
        self.execute(
            "DELETE FROM credentials WHERE LOWER(user_name) = LOWER(?1)",
            values![user],
        )
        .map(drop)
    }

    pub(crate) fn delete_all_credentials(&self) -> Result<()> {
        self.execute("DELETE FROM credentials", &[]).map(drop)
    }

    pub(crate) fn prune_credentials(&self, now: u64) -> Result<()> {
        self.prune("credentials", "valid_until", now)
    }

    pub(crate) fn keep_newest_credentials(
        &self,
        kind: CredentialKind,
        user: &str,
        count: u64,
    ) -> Result<()> {
        self.execute(
            "DELETE FROM credentials WHERE user_name = ?1 AND kind = ?2 AND id NOT IN
                 (SELECT id FROM credentials WHERE user_name = ?1 AND kind = ?2 ORDER BY created_at DESC LIMIT ?3)",
            values![user, kind.as_str(), ordered(count)],
        )
        .map(drop)
    }

    fn credential_rows(&self, clauses: &str, parameters: &[Value]) -> Result<Vec<Credential>> {
        let sql = format!("SELECT {COLUMNS}, kind FROM credentials {clauses}");
        self.rows(&sql, parameters, |row| {
            Ok(Credential {
                id: row.next()?,
                identity: Identity {
                    user: row.next()?,
                    groups: serde_json::from_str(&row.next::<String>()?).map_err(Error::damaged)?,
                    attributes: serde_json::from_str(&row.next::<String>()?)
                        .map_err(Error::damaged)?,
                    administrator: row.next()?,
                    ..Identity::new("")
                },
                label: row.next()?,
                created_by: row.next()?,
                created_at: row.next()?,
                valid_until: row.next()?,
                scim: row.next::<String>()? == CredentialKind::ScimToken.as_str(),
            })
        })
    }
}
