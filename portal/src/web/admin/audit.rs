//! The audit trail.

use askama::Template;
use axum::{
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{AuditEntry, AuditFilter, Error};
use sshca_formats::time::parse_moment;

use crate::{
    app::App,
    auth::Admin,
    error::ApiError,
    web::{
        given,
        moment::Moment,
        page::Page,
        pager::Pager,
        parsed,
        row::{shown, shown_if_any},
    },
};

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct AuditQuery {
    user: String,
    serial: String,
    fingerprint: String,
    since: String,
    until: String,
    /// Several are separated by spaces or commas.
    action: String,
    page: u32,
}

#[derive(Template)]
#[template(path = "admin/audit.html")]
struct AuditPage<'a> {
    page: &'a Page,
    query: &'a AuditQuery,
    entries: Vec<EntryRow>,
    pager: Pager,
}

struct EntryRow {
    sequence: u64,
    time: Moment,
    actor: String,
    via: String,
    action: String,
    outcome: String,
    user: String,
    serial: Option<u64>,
    fingerprint: Option<String>,
    detail: String,
    reason: String,
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(query): Query<AuditQuery>,
) -> Result<Response, ApiError> {
    let page = page.seen_by(&actor);
    let (page, mut entries) = match query.filter() {
        Ok(filter) => match app.read(move |ca| ca.audit_trail(&filter)).await {
            Err(refusal @ Error::Refused(_)) => (page.refusing(refusal.into()), Vec::new()),
            found => (page, found?),
        },
        Err(error) => (page.refusing(error), Vec::new()),
    };
    let more = Pager::cut(&mut entries);
    let fields = [
        ("user", query.user.as_str()),
        ("serial", &query.serial),
        ("fingerprint", &query.fingerprint),
        ("since", &query.since),
        ("until", &query.until),
        ("action", &query.action),
    ];
    page.render(&AuditPage {
        page: &page,
        query: &query,
        entries: entries.into_iter().map(EntryRow::from).collect(),
        pager: Pager::new(query.page, more, "/ssh/admin/audit", &fields),
    })
}

impl AuditQuery {
    fn filter(&self) -> Result<AuditFilter, ApiError> {
        let (user, serial) = (given(&self.user), given(&self.serial));
        let mut filter = AuditFilter::default();
        filter.user = user.map(|user| user.replace('\0', "\u{fffd}"));
        filter.serial = (serial.map(str::parse).transpose())
            .map_err(|_| ApiError::bad_request("serial must be a whole number"))?;
        filter.fingerprint = given(&self.fingerprint).map(parsed).transpose()?;
        let now = sshca_system::now();
        let moment = |text| {
            let moment = given(text).map(|text| parse_moment(text, now)).transpose();
            moment.map_err(|error| ApiError::bad_request(error.to_string()))
        };
        filter.since = moment(&self.since)?.map(|it| it.first);
        filter.until = moment(&self.until)?.map(|it| it.last);
        if filter.until.is_some_and(|until| filter.since > Some(until)) {
            return Err(ApiError::bad_request(
                "since is later than until; swap them",
            ));
        }
        let actions = self.action.split([' ', ',']).filter_map(given);
        filter.actions = actions.map(str::to_owned).collect();
        filter.limit = Some(Pager::LIMIT);
        filter.offset = Pager::offset(self.page);
        Ok(filter)
    }
}

impl From<AuditEntry> for EntryRow {
    fn from(entry: AuditEntry) -> Self {
        Self {
            sequence: entry.sequence,
            time: Moment(entry.time),
            actor: shown(&entry.actor),
            via: shown(&entry.via),
            action: entry.action,
            outcome: entry.outcome,
            user: shown_if_any(entry.user.as_deref()),
            serial: entry.serial,
            fingerprint: entry.fingerprint,
            detail: shown(&entry.detail),
            reason: shown_if_any(entry.reason.as_deref()),
        }
    }
}
