//! The access policy: its versions, its state and its signed document.

use sshca_formats::{Fingerprint, PolicyReference};
use sshca_policy::{Policy, Prefix};

use crate::{
    model::{Error, PolicyVersion, Result},
    store::{
        engine::Transaction,
        value::{Row, ordered, values},
    },
};

/// The first format that knows owner principals.
const POLICY_FORMAT: u64 = 3;

const VERSION: &str = "version, applied_by, applied_at, reason, changed";

/// The row of `policy_state`, whose columns the migration explains.
pub(crate) struct PolicyState {
    pub(crate) prefix: Prefix,
    pub(crate) version: u64,
    pub(crate) suspended: bool,
    pub(crate) last_unowned_id: u64,
    pub(crate) labels_floor: u64,
    pub(crate) document_version: u64,
    pub(crate) document_revision: u64,
    pub(crate) document_hash: Option<Fingerprint>,
    pub(crate) contents_hash: Option<Fingerprint>,
    pub(crate) problem: Option<String>,
    pub(crate) was_published: bool,
    pub(crate) plain_principals: bool,
}

impl Transaction<'_> {
    /// `None` before the first policy.
    pub(crate) fn policy_state(&self) -> Result<Option<PolicyState>> {
        let sql = "SELECT prefix, version, suspended, last_unowned_id, labels_floor, document_version,
             document_revision, document_hash, contents_hash, problem, was_published, plain_principals FROM policy_state";
        let read = |row: &mut Row| {
            Ok(PolicyState {
                prefix: row.next::<String>()?.parse().map_err(Error::damaged)?,
                version: row.next()?,
                suspended: row.next()?,
                last_unowned_id: row.next()?,
                labels_floor: row.next()?,
                document_version: row.next()?,
                document_revision: row.next()?,
                document_hash: row.next()?,
                contents_hash: row.next()?,
                problem: row.next()?,
                was_published: row.next()?,
                plain_principals: row.next()?,
            })
        };
        Ok(self.rows(sql, &[], read)?.pop())
    }

    /// Earlier releases would sign any principal, an owner's too.
    pub(crate) fn fence_for_policy(&self) -> Result<()> {
        self.fence_off_before(POLICY_FORMAT)
    }

    /// From here on certificates get owner principals. It stays suspended until a version is stored.
    pub(crate) fn begin_policy(&self, prefix: &Prefix, now: u64) -> Result<()> {
        self.fence_for_policy()?;
        self.execute(
            "INSERT INTO policy_state (prefix, version, suspended, plain_principals, admits_everybody, last_unowned_id)
             VALUES (?1, 0, 1, 1, 0, (SELECT COALESCE(MAX(id), 0) FROM certificates))",
            values![prefix.to_string()],
        )?;
        self.execute(
            "INSERT INTO certificate_owners (user_name)
             SELECT DISTINCT user_name FROM certificates WHERE state = 'issued' AND valid_until > ?1 AND kind = 'user'",
            values![ordered(now)],
        )
        .map(drop)
    }

    pub(crate) fn store_policy(
        &self,
        new: &PolicyVersion,
        policy: &Policy,
        file: &str,
    ) -> Result<()> {
        self.execute(
            &format!("INSERT INTO policy_versions ({VERSION}, compiled, file) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)"),
            values![
                new.version,
                &new.applied_by,
                new.applied_at,
                new.reason.as_ref(),
                serde_json::to_string(&new.changed).map_err(Error::damaged)?,
                serde_json::to_string(policy).map_err(Error::damaged)?,
                file,
            ],
        )?;
        self.execute(
            "UPDATE policy_state SET version = ?1, plain_principals = ?2, admits_everybody = ?3, suspended = 0",
            values![new.version, policy.keeps_plain_principals(), policy.rules().admits_everybody()],
        )?;
        self.mark_policy_outdated()
    }

    /// Hosts keep the policy that they have, since the ledger's may be older.
    pub(crate) fn suspend_policy(&self) -> Result<()> {
        let sql = "UPDATE policy_state SET suspended = 1, pending_changes = 0, document_hash = NULL, contents_hash = NULL";
        self.execute(sql, &[])?;
        self.execute("DELETE FROM policy_document", &[]).map(drop)
    }

    pub(crate) fn take_over_policy(&self, lost: &PolicyReference) -> Result<()> {
        self.execute(
            "UPDATE policy_state SET prefix = ?1, version = ?2, plain_principals = ?3",
            values![
                &lost.prefix,
                ordered(lost.version),
                !lost.only_owner_principals
            ],
        )?;
        self.mark_bundle_outdated()
    }

    pub(crate) fn set_labels_floor(&self, version: u64) -> Result<()> {
        self.execute(
            "UPDATE policy_state SET labels_floor = ?1",
            values![version],
        )
        .map(drop)
    }

    /// It does nothing while no policy is in force.
    pub(crate) fn mark_policy_outdated(&self) -> Result<()> {
        let sql =
            "UPDATE policy_state SET pending_changes = pending_changes + 1 WHERE suspended = 0";
        self.execute(sql, &[]).map(drop)
    }

    pub(crate) fn pending_policy_changes(&self) -> Result<u64> {
        self.value(
            "SELECT COALESCE(MAX(pending_changes), 0) FROM policy_state",
            &[],
        )
    }

    /// The document has all that it can have. `problem` says why that is not everything.
    pub(crate) fn settle_policy(&self, problem: Option<&str>) -> Result<()> {
        let sql = "UPDATE policy_state SET pending_changes = 0, problem = ?1";
        self.execute(sql, values![problem]).map(drop)
    }

    pub(crate) fn store_policy_document(
        &self,
        file: &[u8],
        reference: &PolicyReference,
        contents_hash: &Fingerprint,
    ) -> Result<()> {
        self.execute("DELETE FROM policy_document", &[])?;
        self.execute(
            "INSERT INTO policy_document (contents) VALUES (?1)",
            values![file],
        )?;
        self.execute(
            "UPDATE policy_state SET document_version = ?1, document_revision = ?2, document_hash = ?3, contents_hash = ?4",
            values![reference.version, reference.revision, reference.hash.as_ref(), contents_hash],
        )
        .map(drop)
    }

    pub(crate) fn policy_document(&self) -> Result<Option<Vec<u8>>> {
        Ok(self
            .column("SELECT contents FROM policy_document", &[])?
            .pop())
    }

    pub(crate) fn note_policy_published(&self) -> Result<()> {
        self.execute("UPDATE policy_state SET was_published = 1", &[])
            .map(drop)
    }

    /// The newest policy that the ledger has, with its version.
    pub(crate) fn latest_policy(&self) -> Result<Option<(u64, Policy)>> {
        let sql = "SELECT version, compiled FROM policy_versions ORDER BY version DESC LIMIT 1";
        let read = |row: &mut Row| {
            let (version, json): (_, String) = (row.next()?, row.next()?);
            Ok((
                version,
                serde_json::from_str(&json).map_err(Error::damaged)?,
            ))
        };
        Ok(self.rows(sql, &[], read)?.pop())
    }

    /// The newest version up to `version`, with its file.
    pub(crate) fn policy_file_up_to(
        &self,
        version: u64,
    ) -> Result<Option<(PolicyVersion, String)>> {
        let sql = format!(
            "SELECT {VERSION}, file FROM policy_versions WHERE version <= ?1 ORDER BY version DESC LIMIT 1"
        );
        let read = |row: &mut Row| Ok((read_version(row)?, row.next()?));
        Ok(self.rows(&sql, values![ordered(version)], read)?.pop())
    }

    /// Newest first.
    pub(crate) fn policy_versions(&self, limit: u64, offset: u64) -> Result<Vec<PolicyVersion>> {
        let sql = format!(
            "SELECT {VERSION} FROM policy_versions ORDER BY version DESC LIMIT ?1 OFFSET ?2"
        );
        self.rows(&sql, values![ordered(limit), ordered(offset)], read_version)
    }

    /// Those after the last that `administrator` applied, newest first.
    pub(crate) fn policy_versions_since_own(
        &self,
        administrator: &str,
    ) -> Result<Vec<PolicyVersion>> {
        let sql = format!(
            "SELECT {VERSION} FROM policy_versions WHERE version >
             (SELECT COALESCE(MAX(version), 0) FROM policy_versions WHERE applied_by = ?1) ORDER BY version DESC"
        );
        self.rows(&sql, values![administrator], read_version)
    }

    /// Says whether the user is new.
    pub(crate) fn note_certificate_owner(&self, user: &str) -> Result<bool> {
        let sql = "INSERT INTO certificate_owners (user_name) VALUES (?1) ON CONFLICT (user_name) DO NOTHING";
        Ok(self.execute(sql, values![user])? > 0)
    }

    /// Active user certificates with no owner principal.
    pub(crate) fn count_unowned_certificates(&self, last_unowned_id: u64, now: u64) -> Result<u64> {
        self.value(
            "SELECT COUNT(*) FROM certificates WHERE state = 'issued' AND valid_until > ?2 AND kind = 'user' AND (id <= ?1 OR imported = 1)",
            values![ordered(last_unowned_id), ordered(now)],
        )
    }
}

fn read_version(row: &mut Row) -> Result<PolicyVersion> {
    Ok(PolicyVersion {
        version: row.next()?,
        applied_by: row.next()?,
        applied_at: row.next()?,
        reason: row.next()?,
        changed: serde_json::from_str(&row.next::<String>()?).map_err(Error::damaged)?,
    })
}
