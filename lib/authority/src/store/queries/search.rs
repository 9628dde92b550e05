//! Filtering, paging and counting.

use crate::{
    model::{CertificateCounts, CertificateFilter, CertificateRecord, CertificateStatus, Result},
    store::{
        engine::Transaction,
        value::{Value, ordered},
    },
};

/// Spelled as in the schema, since a partial index serves only a query that repeats its condition.
const UNSUPERSEDED: &str = "state <> 'superseded'";

const FEW: usize = 2000;

/// The clauses of a query in the making. Values only ever go in as parameters.
#[derive(Clone, Default)]
pub(super) struct Conditions {
    clauses: Vec<String>,
    pub(super) parameters: Vec<Value>,
}

impl Conditions {
    /// Adds `clause` if there is a value for it; each `?` in it stands for that value.
    pub(super) fn and(&mut self, clause: &str, value: Option<impl Into<Value>>) {
        if let Some(value) = value {
            let placeholder = self.bind(value.into());
            self.clauses.push(clause.replace('?', &placeholder));
        }
    }

    /// Keeps the certificates whose owner is spelled in exactly one of these ways.
    pub(super) fn and_owner_in(&mut self, names: Vec<String>) {
        let names: Vec<_> = names.into_iter().map(|it| self.bind(it.into())).collect();
        self.clauses.push(match names.is_empty() {
            true => "id < 0".to_owned(),
            false => format!("user_name IN ({})", names.join(", ")),
        });
    }

    pub(super) fn filter(&self) -> String {
        if self.clauses.is_empty() {
            String::new()
        } else {
            format!("WHERE {}", self.clauses.join(" AND "))
        }
    }

    pub(super) fn page(
        &mut self,
        newest_first_by: &str,
        limit: Option<u64>,
        offset: u64,
    ) -> String {
        let (limit, offset) = (
            self.bind(ordered(limit.unwrap_or(u64::MAX))),
            self.bind(ordered(offset)),
        );
        format!(
            "{} ORDER BY {newest_first_by} DESC LIMIT {limit} OFFSET {offset}",
            self.filter()
        )
    }

    /// All of `filter` but its user, whose spellings take a query.
    fn matching(self, filter: &CertificateFilter, now: u64) -> Self {
        let mut conditions = self;
        conditions.and("serial = ?", filter.serial);
        conditions.and("fingerprint = ?", filter.fingerprint.as_ref());
        conditions.and("INSTR(LOWER(key_id), LOWER(?)) > 0", filter.key_id.as_ref());
        conditions.and(
            "INSTR(LOWER(user_name), LOWER(?)) > 0",
            filter.user_contains.as_ref(),
        );
        let wants_another = |status| status != CertificateStatus::Superseded;
        if filter.hide_superseded || filter.status.is_some_and(wants_another) {
            conditions.clauses.push(UNSUPERSEDED.to_owned());
        }
        if let Some(status) = filter.status {
            conditions.and_status(status, now);
        }
        conditions
    }

    pub(super) fn bind(&mut self, value: Value) -> String {
        self.parameters.push(value);
        format!("?{}", self.parameters.len())
    }

    fn and_status(&mut self, status: CertificateStatus, now: u64) {
        match by_expiry(status) {
            Some(clause) => self.and(clause, Some(ordered(now))),
            None => self.and("state = ?", Some(status.as_str())),
        }
    }
}

impl Transaction<'_> {
    pub(crate) fn search(
        &self,
        filter: &CertificateFilter,
        now: u64,
    ) -> Result<Vec<CertificateRecord>> {
        self.records(self.conditions(filter, now)?, filter, now)
    }

    /// The ids of what [`Self::search`] gives.
    pub(crate) fn search_ids(&self, filter: &CertificateFilter, now: u64) -> Result<Vec<u64>> {
        let mut conditions = self.conditions(filter, now)?;
        let clauses = conditions.page("id", filter.limit, filter.offset);
        let sql = format!("SELECT id FROM certificates {clauses}");
        let mut ids = Vec::new();
        self.for_each_row(&sql, &conditions.parameters, |row| {
            row.next().map(|id| ids.push(id))
        })?;
        Ok(ids)
    }

    /// With how many there are on all pages.
    pub(crate) fn search_counted(
        &self,
        filter: &CertificateFilter,
        now: u64,
    ) -> Result<(Vec<CertificateRecord>, u64)> {
        let conditions = self.conditions(filter, now)?;
        let records = self.records(conditions.clone(), filter, now)?;
        let found = records.len() as u64;
        // A first page with room to spare has counted them already.
        let total = if filter.offset == 0 && filter.limit.is_none_or(|limit| found < limit) {
            found
        } else if filter.status == Some(CertificateStatus::Superseded) {
            self.count_matching(filter, now)?
        } else {
            self.count(&conditions)?
        };
        Ok((records, total))
    }

    fn records(
        &self,
        mut conditions: Conditions,
        filter: &CertificateFilter,
        now: u64,
    ) -> Result<Vec<CertificateRecord>> {
        let clauses = conditions.page("id", filter.limit, filter.offset);
        Ok(self
            .certificate_rows(&clauses, &conditions.parameters, now)?
            .into_iter()
            .map(|row| row.record)
            .collect())
    }

    fn count_matching(&self, filter: &CertificateFilter, now: u64) -> Result<u64> {
        if filter.status == Some(CertificateStatus::Superseded) && !filter.hide_superseded {
            // They are nearly all of an old ledger, and in no index of their own.
            let mut any_status = filter.clone();
            any_status.status = None;
            let all = self.count_matching(&any_status, now)?;
            any_status.hide_superseded = true;
            return Ok(all.saturating_sub(self.count_matching(&any_status, now)?));
        }
        self.count(&self.conditions(filter, now)?)
    }

    fn count(&self, conditions: &Conditions) -> Result<u64> {
        self.value(
            &format!("SELECT COUNT(*) FROM certificates {}", conditions.filter()),
            &conditions.parameters,
        )
    }

    pub(crate) fn count_by_status(&self, now: u64) -> Result<CertificateCounts> {
        let count = |status| {
            let filter = CertificateFilter {
                status: Some(status),
                ..CertificateFilter::default()
            };
            self.count_matching(&filter, now)
        };
        Ok(CertificateCounts {
            active: count(CertificateStatus::Active)?,
            expired: count(CertificateStatus::Expired)?,
            revoked: count(CertificateStatus::Revoked)?,
            superseded: count(CertificateStatus::Superseded)?,
        })
    }

    /// Reading from the newest record back fills a page soon, unless few records fit. So where an
    /// index shows that only few can, the query is told to start from those.
    fn conditions(&self, filter: &CertificateFilter, now: u64) -> Result<Conditions> {
        let mut narrowings = Vec::new();
        if filter.user.is_none() && filter.serial.is_none() && filter.fingerprint.is_none() {
            if let Some(users) = self.users_to_search(filter)? {
                let mut few = Conditions::default();
                few.and_owner_in(users);
                narrowings.push(few);
            }
            if let Some(clause) = filter.status.and_then(by_expiry) {
                let mut few = Conditions::default();
                few.and(clause, Some(ordered(now)));
                narrowings.push(few);
            }
        }
        for mut few in narrowings {
            let ids = format!("SELECT id FROM certificates {}", few.filter());
            if !self.exists(&format!("{ids} LIMIT 1 OFFSET {FEW}"), &few.parameters)? {
                few.clauses = vec![format!("id IN ({ids})")];
                return Ok(few.matching(filter, now));
            }
        }
        let mut conditions = Conditions::default();
        if let Some(user) = &filter.user {
            conditions.and_owner_in(self.owner_spellings(user)?);
        }
        Ok(conditions.matching(filter, now))
    }
}

/// The condition of a status that depends on the time, for which `?` stands.
fn by_expiry(status: CertificateStatus) -> Option<&'static str> {
    match status {
        CertificateStatus::Active => Some("state = 'issued' AND valid_until > ?"),
        CertificateStatus::Expired => Some("state = 'issued' AND valid_until <= ?"),
        CertificateStatus::Revoked | CertificateStatus::Superseded => None,
    }
}
