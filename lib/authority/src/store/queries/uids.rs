//! People's UIDs, and what hosts say of the accounts that they make.

use sshca_policy::UidRange;

use crate::{
    model::{Error, HostAccounts, HostReport, Result, UserUid},
    store::{
        engine::Transaction,
        value::{Insert, Row, values},
    },
};

const UID: &str = "uid, user_name, is_current, set_by, given_at";

impl Transaction<'_> {
    /// The UID that hosts give this user's account. Only this spelling of the name counts.
    pub(crate) fn uid_of(&self, user: &str) -> Result<Option<u32>> {
        let sql = format!("SELECT {UID} FROM uids WHERE user_name = ?1 AND is_current = 1");
        let found = self.rows(&sql, values![user], read_uid)?.pop();
        Ok(found.map(|it| it.uid))
    }

    pub(crate) fn holder_of_uid(&self, uid: u32) -> Result<Option<UserUid>> {
        let sql = format!("SELECT {UID} FROM uids WHERE uid = ?1");
        Ok(self.rows(&sql, values![u64::from(uid)], read_uid)?.pop())
    }

    /// Every UID that was ever given, lowest first.
    pub(crate) fn uids(&self) -> Result<Vec<UserUid>> {
        let sql = format!("SELECT {UID} FROM uids ORDER BY uid");
        self.rows(&sql, &[], read_uid)
    }

    /// For a user who has none, and a UID that nobody has had.
    pub(crate) fn insert_uid_from_range(&self, user: &str, uid: u32, now: u64) -> Result<()> {
        let insert = &Insert {
            table: "uids",
            columns: "uid, user_name, is_current, given_at",
            ending: "",
        };
        self.insert(insert, values![u64::from(uid), user, true, now])
    }

    /// The user's earlier UID stays on record, so that nobody else gets it.
    pub(crate) fn set_uid(&self, user: &str, uid: u32, by: &str, now: u64) -> Result<()> {
        let retire = "UPDATE uids SET is_current = 0 WHERE user_name = ?1 AND is_current = 1";
        self.execute(retire, values![user])?;
        self.execute(
            "INSERT INTO uids (uid, user_name, is_current, set_by, given_at) VALUES (?1, ?2, 1, ?3, ?4)
             ON CONFLICT (uid) DO UPDATE SET user_name = ?2, is_current = 1, set_by = ?3, given_at = ?4",
            values![u64::from(uid), user, by, now],
        )?;
        self.mark_policy_outdated()
    }

    /// The highest that the CA has taken from the range in use, and from any range, by its own
    /// records or by a bundle's.
    pub(crate) fn highest_uids(&self) -> Result<(Option<u32>, Option<u32>)> {
        let read = |row: &mut Row| Ok((narrow(row.next()?)?, narrow(row.next()?)?));
        let found = self
            .rows("SELECT uid, highest FROM last_uid", &[], read)?
            .pop();
        Ok(found.unzip())
    }

    pub(crate) fn set_highest_uid(&self, uid: u32) -> Result<()> {
        let highest = self.highest_uids()?.1.unwrap_or(0).max(uid);
        self.execute("DELETE FROM last_uid", &[])?;
        let sql = "INSERT INTO last_uid (uid, highest) VALUES (?1, ?2)";
        self.execute(sql, values![u64::from(uid), u64::from(highest)])
            .map(drop)
    }

    /// The part of `range` in which the ledger cannot have lost who has a UID.
    pub(crate) fn usable_uids(&self, range: UidRange) -> Result<UidRange> {
        let floors = self.column("SELECT uid FROM uid_floors ORDER BY uid", &[])?;
        (floors.into_iter()).try_fold(range, |range, floor| Ok(range.above(narrow(floor)?)))
    }

    pub(crate) fn add_uid_floor(&self, uid: u32) -> Result<()> {
        let sql = "INSERT INTO uid_floors (uid) VALUES (?1) ON CONFLICT DO NOTHING";
        if self.execute(sql, values![u64::from(uid)])? > 0 {
            self.set_highest_uid(self.highest_uids()?.0.unwrap_or(0).max(uid))?;
            self.mark_bundle_outdated()?;
        }
        Ok(())
    }

    /// Nearly every report repeats the one before, and then this writes nothing.
    pub(super) fn set_host_accounts(&self, report: &HostReport) -> Result<()> {
        let Some(accounts) = report.policy.as_ref().and_then(|it| it.accounts.as_ref()) else {
            let sql = "DELETE FROM host_accounts WHERE host_name = ?1";
            return self.execute(sql, values![&report.name]).map(drop);
        };
        self.execute(
            "INSERT INTO host_accounts (host_name, registered_at, has_account_problems, account_report) VALUES (?1, ?2, ?3, ?4)
             ON CONFLICT (host_name) DO UPDATE SET registered_at = ?2, has_account_problems = ?3, account_report = ?4
             WHERE host_accounts.registered_at <> ?2 OR host_accounts.account_report <> ?4",
            values![
                &report.name,
                report.approved_at,
                accounts.problem_count > 0,
                serde_json::to_string(accounts).map_err(Error::damaged)?,
            ],
        )
        .map(drop)
    }
}

/// A host must be able to sign in and fetch although its last report cannot be read.
pub(super) fn read_host_accounts(row: &mut Row) -> Result<Option<HostAccounts>> {
    let json: Option<String> = row.next()?;
    Ok(json.and_then(|json| serde_json::from_str(&json).ok()))
}

fn read_uid(row: &mut Row) -> Result<UserUid> {
    Ok(UserUid {
        uid: narrow(row.next()?)?,
        user: row.next()?,
        current: row.next()?,
        set_by: row.next()?,
        given_at: row.next()?,
    })
}

fn narrow(uid: u64) -> Result<u32> {
    uid.try_into().map_err(Error::damaged)
}
