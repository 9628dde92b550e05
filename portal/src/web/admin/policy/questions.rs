//! May this user log in there? Who can reach that host?

use askama::Template;
use axum::{
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{Policies, Reacher};
use sshca_formats::HostName;

use super::file;
use crate::{
    app::App,
    auth::Admin,
    error::ApiError,
    web::{
        given,
        login_check::{LoginForm, Verdict},
        moment::Moment,
        page::Page,
        pager::Pager,
        parsed, parsed_labels,
        prose::Prose,
        row::shown,
    },
};

pub(super) const CHECK_PATH: &str = "/ssh/admin/policy/check";
pub(super) const WHO_PATH: &str = "/ssh/admin/policy/who";

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Subject {
    user: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct WhoForm {
    host: String,
    labels: String,
    page: u32,
}

#[derive(Template)]
#[template(path = "admin/policy/check.html")]
struct CheckPage<'a> {
    page: &'a Page,
    user: String,
    login: LoginForm,
    who: WhoForm,
    verdict: Option<Verdict>,
}

#[derive(Template)]
#[template(path = "admin/policy/who.html")]
struct WhoPage<'a> {
    page: &'a Page,
    user: String,
    login: LoginForm,
    who: WhoForm,
    found: Option<Found>,
}

/// One page of those who can reach some hosts.
struct Found {
    place: String,
    version: u64,
    hosts: usize,
    users: usize,
    rows: Vec<Reacher>,
    notices: Vec<Prose>,
    pager: Pager,
}

pub(super) async fn check(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(Subject { user }): Query<Subject>,
    Query(login): Query<LoginForm>,
) -> Result<Response, ApiError> {
    let mut page = page.seen_by(&actor);
    let mut verdict = None;
    if let (Some(user), Some(_)) = (given(&user), given(&login.host)) {
        match async { Verdict::on(&app, login.question(user)?).await }.await {
            Ok(answer) => verdict = Some(answer),
            Err(error) => page = page.refusing(error),
        }
    }
    page.render(&CheckPage {
        page: &page,
        user,
        login,
        who: WhoForm::default(),
        verdict,
    })
}

pub(super) async fn who(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(who): Query<WhoForm>,
) -> Result<Response, ApiError> {
    let mut page = page.seen_by(&actor);
    let mut found = None;
    if given(&who.host).or(given(&who.labels)).is_some() {
        match find(&app, &who).await {
            Ok(answer) => found = Some(answer),
            Err(error) => page = page.refusing(error),
        }
    }
    page.render(&WhoPage {
        page: &page,
        user: String::new(),
        login: LoginForm::default(),
        who,
        found,
    })
}

async fn find(app: &App, form: &WhoForm) -> Result<Found, ApiError> {
    let host: Option<HostName> = given(&form.host).map(parsed).transpose()?;
    let labels = parsed_labels(&form.labels)?;
    let place = match &host {
        Some(host) if labels.is_empty() => host.to_string(),
        Some(host) => format!("{host} with {labels}"),
        None => format!("hosts with {labels}"),
    };
    let reading = app.read(move |ca| Policies::of(ca).who(host.as_ref(), &labels));
    let all = reading.await?;
    let users = all.access.chunk_by(|a, b| a.user == b.user).count();
    let mut rows = Pager::rows_of(form.page, all.access).collect();
    let more = Pager::cut(&mut rows);
    let fields = [("host", form.host.trim()), ("labels", form.labels.trim())];
    Ok(Found {
        place,
        version: all.version,
        hosts: all.hosts,
        users,
        rows,
        notices: Prose::of_notices(&all.notices),
        pager: Pager::new(form.page, more, WHO_PATH, &fields),
    })
}

impl Found {
    fn link_to_rule(&self, rule: &str) -> String {
        file::link_to_name(self.version, rule)
    }
}

impl CheckPage<'_> {
    fn link_to_rule(&self) -> Option<String> {
        let verdict = self.verdict.as_ref()?;
        Some(file::link_to_name(verdict.version, verdict.rule.as_ref()?))
    }
}
