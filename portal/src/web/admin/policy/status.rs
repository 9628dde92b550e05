//! Whether the policy binds what its owners think it does.

use askama::Template;
use axum::{
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{Host, Observed, Policies, PolicySummary};
use sshca_formats::time::parse_moment;

use super::{explain_how_to_get_one, file, history::VersionRow};
use crate::{
    app::App,
    auth::Admin,
    error::ApiError,
    web::{
        admin::host_row::HostRow, given, moment::Moment, page::Page, prose::Prose, row::shown,
        shortened,
    },
};

/// How many rows each list has.
const NAMED_HOSTS: u64 = 50;
const MAX_WARNINGS: usize = 100;
const MAX_WARNING_CHARS: usize = 1000;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Period {
    since: String,
}

#[derive(Template)]
#[template(path = "admin/policy/status.html")]
struct StatusPage<'a> {
    page: &'a Page,
    summary: PolicySummary,
    latest: Option<VersionRow>,
    problem: Option<Prose>,
    notices: Vec<Prose>,
    warnings: Vec<Warning>,
    more_warnings: usize,
    observed: Option<Observed>,
    lists: [HostList; 3],
}

struct Warning {
    line: usize,
    link: String,
    message: Prose,
}

struct HostList {
    id: &'static str,
    title: &'static str,
    advice: Prose,
    hosts: Vec<HostRow>,
    /// How many there are besides.
    more: u64,
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(period): Query<Period>,
) -> Result<Response, ApiError> {
    let page = page.seen_by(&actor);
    let since = given(&period.since).map(|it| parse_moment(it, sshca_system::now()));
    let since = (since.transpose()).map_err(|error| ApiError::bad_request(error.to_string()))?;
    let status = app.read(move |ca| Policies::of(ca).status(NAMED_HOSTS, since.map(|it| it.first)));
    let status = status.await?;
    let summary = status.summary;
    if summary.version.is_none() {
        return explain_how_to_get_one(&page);
    }
    let counts = summary.hosts;
    let list = |id, title, advice, hosts: &[Host], count: u64| HostList {
        id,
        title,
        advice: Prose::new(advice),
        hosts: Vec::from_iter(hosts.iter().map(|it| HostRow::new(it, summary.revision))),
        more: count.saturating_sub(hosts.len() as u64),
    };
    let lists = [
        list(
            "not-enforcing",
            "Hosts that do not enforce the policy",
            "the policy keeps nobody out of these. Run `krl-fetcher setup` with `--policy enforce` on each",
            &status.not_enforcing,
            counts.observing.saturating_add(counts.without),
        ),
        list(
            "behind",
            "Hosts that are behind",
            "these lack the latest change, or report a problem. Run `krl-fetcher doctor` on one that stays here",
            &status.behind,
            counts.behind,
        ),
        list(
            "account-problems",
            "Hosts with account problems",
            "these skipped a person, or could not give all that a rule says. `krl-fetcher accounts list` on each shows every problem",
            &status.with_account_problems,
            counts.with_account_problems,
        ),
    ];
    let version = status.latest.as_ref().map(|it| it.version);
    let warnings = status.warnings.iter().take(MAX_WARNINGS).map(|it| Warning {
        line: it.line,
        link: file::link_to_line(version, it.line),
        message: Prose::new(&shortened(&it.message, MAX_WARNING_CHARS)),
    });
    page.render(&StatusPage {
        page: &page,
        latest: status.latest.as_ref().map(VersionRow::new),
        problem: summary.problem.as_deref().map(Prose::new),
        notices: status.notices.iter().map(|it| Prose::new(it)).collect(),
        warnings: warnings.collect(),
        more_warnings: status.warnings.len().saturating_sub(MAX_WARNINGS),
        observed: status.observed,
        summary,
        lists,
    })
}

impl StatusPage<'_> {
    fn registered(&self) -> u64 {
        let hosts = self.summary.hosts;
        hosts.enforcing + hosts.observing + hosts.without
    }
}
