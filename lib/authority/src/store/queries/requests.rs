//! Requests for access, with their approvals.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};
use sshca_policy::Terms;

use crate::{
    model::{AccessRequest, Error, RequestApproval, RequestState, Result},
    store::{
        engine::Transaction,
        value::{Row, Value, ordered, values},
    },
};

const TERMS_FORMAT: u32 = 1;

const COLUMNS: &str = "id, number, terms, reason, created_at, state, open_until, granted_at, closed_by, closing_reason";

/// Its time may be up all the same.
const UNCLOSED: &str = "state IN ('pending', 'active')";

#[derive(Serialize, Deserialize)]
struct StoredTerms {
    format: u32,
    #[serde(flatten)]
    terms: Terms,
}

impl Transaction<'_> {
    pub(crate) fn insert_request(&self, request: &AccessRequest) -> Result<()> {
        let (format, terms) = (TERMS_FORMAT, request.terms.clone());
        let stored = serde_json::to_string(&StoredTerms { format, terms });
        let last: u64 = self.value("SELECT COALESCE(MAX(number), 0) FROM access_requests", &[])?;
        self.execute(
            "INSERT INTO access_requests (id, number, lower_user, rule_name, terms, reason, created_at, state, open_until)
             VALUES (?1, ?2, LOWER(?3), ?4, ?5, ?6, ?7, 'pending', ?8)",
            values![
                &request.id,
                last.saturating_add(1),
                &request.terms.user,
                &request.terms.rule,
                stored.map_err(Error::damaged)?,
                &request.reason,
                request.created_at,
                ordered(request.until),
            ],
        )
        .map(drop)
    }

    pub(crate) fn insert_approval(&self, id: &str, approval: &RequestApproval) -> Result<()> {
        self.execute(
            "INSERT INTO request_approvals (request_id, user_name, approved_at, reason) VALUES (?1, ?2, ?3, ?4)",
            values![id, &approval.user, approval.at, approval.reason.as_ref()],
        )
        .map(drop)
    }

    /// `approver` is `None` for those behind the request itself.
    pub(crate) fn insert_parties(
        &self,
        id: &str,
        names: &BTreeSet<String>,
        approver: Option<&str>,
    ) -> Result<()> {
        let sql =
            "INSERT INTO request_parties (request_id, lower_name, approver) VALUES (?1, ?2, ?3)";
        let insert = |name: &String| self.execute(sql, values![id, name, approver]).map(drop);
        names.iter().try_for_each(insert)
    }

    pub(crate) fn parties_to(&self, id: &str) -> Result<Vec<String>> {
        let sql =
            "SELECT lower_name FROM request_parties WHERE request_id = ?1 ORDER BY lower_name";
        self.column(sql, values![id])
    }

    /// Takes back the approvals of pending requests in which the user had a hand.
    pub(crate) fn withdraw_approvals_of(&self, user: &str) -> Result<()> {
        let theirs: Vec<(String, String)> = self.rows(
            "SELECT request_id, approver FROM request_parties JOIN access_requests ON id = request_id
             WHERE lower_name = LOWER(?1) AND approver IS NOT NULL AND state = 'pending'",
            values![user],
            |row| Ok((row.next()?, row.next()?)),
        )?;
        for (id, approver) in &theirs {
            for sql in [
                "DELETE FROM request_approvals WHERE request_id = ?1 AND user_name = ?2",
                "DELETE FROM request_parties WHERE request_id = ?1 AND approver = ?2",
            ] {
                self.execute(sql, values![id, approver])?;
            }
        }
        Ok(())
    }

    pub(crate) fn grant_request(&self, id: &str, now: u64, until: u64) -> Result<()> {
        let sql = "UPDATE access_requests SET state = 'active', granted_at = ?2, open_until = ?3 WHERE id = ?1";
        self.execute(sql, values![id, now, ordered(until)])?;
        self.mark_policy_outdated()
    }

    pub(crate) fn close_request(
        &self,
        id: &str,
        state: RequestState,
        (by, reason): (Option<&str>, Option<&str>),
        now: u64,
    ) -> Result<()> {
        self.execute(
            "UPDATE access_requests SET state = ?2, closed_by = ?3, closing_reason = ?4,
             open_until = CASE WHEN open_until < ?5 THEN open_until ELSE ?5 END WHERE id = ?1",
            values![id, state.as_str(), by, reason, ordered(now)],
        )?;
        self.mark_policy_outdated()
    }

    pub(crate) fn request(&self, id: &str, now: u64) -> Result<Option<AccessRequest>> {
        self.read_each("id = ?1", values![id], now)?
            .pop()
            .transpose()
    }

    /// The pending and the active ones, of everybody or of one user in any spelling. Oldest first.
    pub(crate) fn open_requests(&self, user: Option<&str>, now: u64) -> Result<Vec<AccessRequest>> {
        let (clauses, parameters) = open_of(user, now);
        self.requests(&clauses, &parameters, now)
    }

    /// The ID and the user of the same. It reads no terms, so that no fault in those stops a lock.
    pub(crate) fn open_request_ids(
        &self,
        user: Option<&str>,
        now: u64,
    ) -> Result<Vec<(String, String)>> {
        let (clauses, parameters) = open_of(user, now);
        let sql = format!("SELECT id, lower_user FROM access_requests WHERE {clauses}");
        self.rows(&sql, &parameters, |row| Ok((row.next()?, row.next()?)))
    }

    /// Those whose time is up, and that are still stored as open.
    pub(crate) fn overdue_requests(&self, limit: u64, now: u64) -> Result<Vec<AccessRequest>> {
        let clauses = format!("{UNCLOSED} AND open_until <= ?1 ORDER BY number LIMIT ?2");
        self.requests(&clauses, values![ordered(now), limit], now)
    }

    pub(crate) fn newest_requests(&self, limit: u64, now: u64) -> Result<Vec<AccessRequest>> {
        self.requests(
            "1 = 1 ORDER BY number DESC LIMIT ?1",
            values![ordered(limit)],
            now,
        )
    }

    /// Those that the user made, or had a hand in.
    pub(crate) fn newest_requests_of(
        &self,
        user: &str,
        limit: u64,
        now: u64,
    ) -> Result<Vec<AccessRequest>> {
        let clauses = "id IN (SELECT request_id FROM request_parties WHERE lower_name = LOWER(?1)) ORDER BY number DESC LIMIT ?2";
        self.requests(clauses, values![user, ordered(limit)], now)
    }

    pub(crate) fn newest_requests_under(
        &self,
        rule: &str,
        limit: u64,
        now: u64,
    ) -> Result<Vec<AccessRequest>> {
        let clauses = "rule_name = ?1 ORDER BY number DESC LIMIT ?2";
        self.requests(clauses, values![rule, ordered(limit)], now)
    }

    /// Oldest first.
    pub(crate) fn requests_in_force_during(
        &self,
        since: u64,
        until: u64,
        now: u64,
    ) -> Result<Vec<AccessRequest>> {
        let clauses = "granted_at <= ?2 AND open_until >= ?1 ORDER BY number";
        let found = self.read_each(clauses, values![ordered(since), ordered(until)], now)?;
        found.into_iter().collect()
    }

    pub(crate) fn count_requests_since(&self, user: &str, since: u64) -> Result<u64> {
        let sql =
            "SELECT COUNT(*) FROM access_requests WHERE lower_user = LOWER(?1) AND created_at > ?2";
        self.value(sql, values![user, ordered(since)])
    }

    /// A damaged one is left out, so it gives nothing and holds up nobody else.
    fn requests(
        &self,
        clauses: &str,
        parameters: &[Value],
        now: u64,
    ) -> Result<Vec<AccessRequest>> {
        let found = self.read_each(clauses, parameters, now)?;
        Ok(found.into_iter().flatten().collect())
    }

    fn read_each(
        &self,
        clauses: &str,
        parameters: &[Value],
        now: u64,
    ) -> Result<Vec<Result<AccessRequest>>> {
        let sql = format!("SELECT {COLUMNS} FROM access_requests WHERE {clauses}");
        let mut requests = self.rows(&sql, parameters, |row| Ok(read_request(row, now)))?;
        let ids = Vec::from_iter(requests.iter().flatten().map(|it| it.id.clone()));
        let mut approvals = HashMap::<String, Vec<_>>::new();
        let sql = "SELECT request_id, user_name, approved_at, reason FROM request_approvals WHERE request_id IN";
        self.rows_among(sql, &ids, |row| {
            let (id, user, at, reason) = (row.next()?, row.next()?, row.next()?, row.next()?);
            approvals
                .entry(id)
                .or_default()
                .push(RequestApproval { user, at, reason });
            Ok(())
        })?;
        for request in requests.iter_mut().flatten() {
            request.approved_by = approvals.remove(&request.id).unwrap_or_default();
            request
                .approved_by
                .sort_by_key(|it| (it.at, it.user.clone()));
        }
        Ok(requests)
    }
}

fn open_of(user: Option<&str>, now: u64) -> (String, Vec<Value>) {
    let theirs = user.map_or("", |_| "AND lower_user = LOWER(?2)");
    let parameters = [ordered(now)].into_iter().chain(user.map(Value::from));
    (
        format!("{UNCLOSED} AND open_until > ?1 {theirs} ORDER BY number"),
        parameters.collect(),
    )
}

fn read_request(row: &mut Row, now: u64) -> Result<AccessRequest> {
    let (id, number, terms): (_, _, String) = (row.next()?, row.next()?, row.next()?);
    let StoredTerms { format, terms } = serde_json::from_str(&terms).map_err(Error::damaged)?;
    if format != TERMS_FORMAT {
        return Err(Error::damaged(
            "a request has a format that this release does not know",
        ));
    }
    let (reason, created_at, state): (_, _, String) = (row.next()?, row.next()?, row.next()?);
    let state = RequestState::ALL
        .into_iter()
        .find(|it| it.as_str() == state);
    let state = state.ok_or_else(|| Error::damaged("a request has an unknown state"))?;
    let until = row.next()?;
    Ok(AccessRequest {
        id,
        number,
        terms,
        reason,
        created_at,
        state: if now < until {
            state
        } else {
            state.afterwards()
        },
        until,
        granted_at: row.next()?,
        approved_by: Vec::new(),
        closed_by: row.next()?,
        closing_reason: row.next()?,
    })
}
