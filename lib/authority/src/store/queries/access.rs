//! What decisions on access rest on: users' certificates and centrally checked tokens.

use sshca_formats::{Fingerprint, HostName};

use super::{
    certificates::{CLAIMED_LABEL, ID_OR_EXPIRY},
    search::Conditions,
};
use crate::{
    model::{CertificateRecord, Error, Identity, Result},
    store::{
        engine::Transaction,
        value::{Row, ordered, values},
    },
};

const TOKEN: &str =
    "user_name, group_names, administrator, account, fingerprint, host_name, valid_until, spent";

pub(crate) struct CentralTokenRow {
    pub(crate) identity: Identity,
    pub(crate) account: String,
    pub(crate) fingerprint: Option<Fingerprint>,
    pub(crate) host: Option<HostName>,
    pub(crate) valid_until: u64,
    pub(crate) spent: bool,
}

impl Transaction<'_> {
    pub(crate) fn has_user_certificate(&self, user: &str) -> Result<bool> {
        let sql = "SELECT 1 FROM certificates WHERE user_name = ?1 AND kind = 'user' LIMIT 1";
        self.exists(sql, values![user])
    }

    /// User certificates that are in date, not revoked and not of a banned key, newest first.
    ///
    /// With a key, the user's name may be in any case. Without one it must be exact, since nothing
    /// then shows that the person holds the key of a certificate for another spelling.
    pub(crate) fn usable_certificates(
        &self,
        user: Option<&str>,
        key: Option<&Fingerprint>,
        now: u64,
    ) -> Result<Vec<CertificateRecord>> {
        // Each kind has an index that passes over what has ended.
        let kinds = [
            "standalone = 0 AND valid_until > ?".to_owned(),
            format!("{CLAIMED_LABEL} IS NULL AND {ID_OR_EXPIRY} > ?"),
        ];
        let mut rows = Vec::new();
        for kind in kinds {
            let mut conditions = Conditions::default();
            conditions.and("fingerprint = ?", key);
            match key {
                Some(_) => conditions.and("LOWER(user_name) = LOWER(?)", user),
                None => conditions.and("user_name = ?", user),
            }
            conditions.and(&kind, Some(ordered(now)));
            conditions.and(
                "kind = 'user' AND state = 'issued' AND valid_from <= ?
                 AND NOT EXISTS (SELECT 1 FROM banned_keys WHERE banned_keys.fingerprint = certificates.fingerprint)",
                Some(ordered(now)),
            );
            rows.extend(self.certificate_rows(
                &conditions.filter(),
                &conditions.parameters,
                now,
            )?);
        }
        rows.sort_by_key(|row| std::cmp::Reverse(row.id));
        Ok(rows.into_iter().map(|row| row.record).collect())
    }

    /// Whatever its status.
    pub(crate) fn latest_user_certificate(
        &self,
        key: &Fingerprint,
        now: u64,
    ) -> Result<Option<CertificateRecord>> {
        let clauses = "WHERE fingerprint = ?1 AND kind = 'user' ORDER BY id DESC LIMIT 1";
        let row = self.certificate_rows(clauses, values![key], now)?.pop();
        Ok(row.map(|row| row.record))
    }

    pub(crate) fn insert_central_token(&self, hash: &str, token: &CentralTokenRow) -> Result<()> {
        self.execute(
            &format!("INSERT INTO central_tokens (secret_hash, {TOKEN}) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9)"),
            values![
                hash,
                &token.identity.user,
                group_names(&token.identity)?,
                token.identity.administrator,
                &token.account,
                token.fingerprint.as_ref(),
                token.host.as_ref(),
                ordered(token.valid_until),
                token.spent,
            ],
        )
        .map(drop)
    }

    pub(crate) fn central_token(&self, hash: &str, now: u64) -> Result<Option<CentralTokenRow>> {
        let sql = format!(
            "SELECT {TOKEN} FROM central_tokens WHERE secret_hash = ?1 AND valid_until > ?2"
        );
        let mut tokens = self.rows(&sql, values![hash, ordered(now)], |row| {
            Ok(CentralTokenRow {
                identity: read_identity(row)?,
                account: row.next()?,
                fingerprint: row.next()?,
                host: row.next()?,
                valid_until: row.next()?,
                spent: row.next()?,
            })
        })?;
        Ok(tokens.pop())
    }

    /// Marks a token as spent, and forgets one that already was.
    pub(crate) fn spend_central_token(&self, hash: &str) -> Result<()> {
        let forget = "DELETE FROM central_tokens WHERE secret_hash = ?1 AND spent = 1";
        self.execute(forget, values![hash])?;
        let mark = "UPDATE central_tokens SET spent = 1 WHERE secret_hash = ?1";
        self.execute(mark, values![hash]).map(drop)
    }

    /// Drops every expired token, and all but `keep` of the user's.
    pub(crate) fn prune_central_tokens(&self, user: &str, keep: u64, now: u64) -> Result<()> {
        let expired = "DELETE FROM central_tokens WHERE valid_until <= ?1";
        self.execute(expired, values![ordered(now)])?;
        self.execute(
            "DELETE FROM central_tokens WHERE user_name = ?1 AND secret_hash NOT IN
                 (SELECT secret_hash FROM central_tokens WHERE user_name = ?1 ORDER BY spent, valid_until DESC LIMIT ?2)",
            values![user, ordered(keep)],
        )
        .map(drop)
    }

    /// Their one-time passwords, and the login tokens that the portal checks.
    pub(crate) fn delete_passwords_of(&self, user: &str) -> Result<()> {
        let tokens = "DELETE FROM central_tokens WHERE LOWER(user_name) = LOWER(?1)";
        self.execute(tokens, values![user])?;
        self.delete_otps_of(user)
    }
}

pub(super) fn group_names(who: &Identity) -> Result<String> {
    serde_json::to_string(&who.groups).map_err(Error::damaged)
}

pub(super) fn read_identity(row: &mut Row) -> Result<Identity> {
    let mut identity = Identity::new(row.next::<String>()?);
    identity.groups = serde_json::from_str(&row.next::<String>()?).map_err(Error::damaged)?;
    identity.administrator = row.next()?;
    Ok(identity)
}
