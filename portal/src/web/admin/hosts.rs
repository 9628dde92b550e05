//! Approving, denying and removing hosts.

use askama::Template;
use axum::{
    Form,
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{
    Actor, Error, HostApproval, HostFilter, HostRefusal, PendingHost, Refusal, Rollout,
};
use sshca_formats::HostName;

use super::host_row::HostRow;
use crate::{
    app::App,
    auth::Admin,
    error::ApiError,
    web::{
        given,
        moment::Moment,
        page::{Message, Page},
        pager::Pager,
        parsed, parsed_labels,
    },
};

const PATH: &str = "/ssh/admin/hosts";

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Fields {
    user_code: String,
    action: String,
    name: String,
    group: String,
    labels: String,
    replace: bool,
    page: u32,
}

#[derive(Template)]
#[template(path = "admin/hosts.html")]
struct HostsPage<'a> {
    page: &'a Page,
    waiting: Vec<PendingHost>,
    more_waiting: bool,
    hosts: Vec<HostRow>,
    rollout: Rollout,
    pager: Pager,
}

#[derive(Template)]
#[template(path = "admin/device.html")]
struct DevicePage<'a> {
    page: &'a Page,
    waiting: Option<PendingHost>,
    form: Fields,
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(fields): Query<Fields>,
) -> Result<Response, ApiError> {
    let mut filter = HostFilter::default();
    filter.limit = Some(Pager::LIMIT);
    filter.offset = Pager::offset(fields.page);
    let found = app.read(move |ca| {
        Ok((
            ca.pending_hosts()?,
            ca.hosts(&filter)?,
            ca.rollout(None, 0)?,
        ))
    });
    let (mut waiting, mut hosts, rollout) = found.await?;
    let (more_waiting, more) = (Pager::cut(&mut waiting), Pager::cut(&mut hosts));
    let trust = app.trust().borrow().clone();
    let revision = trust.policy().map(|it| it.revision);
    let page = page.seen_by(&actor);
    page.render(&HostsPage {
        page: &page,
        waiting,
        more_waiting,
        hosts: Vec::from_iter(hosts.iter().map(|host| HostRow::new(host, revision))),
        rollout,
        pager: Pager::new(fields.page, more, PATH, &[]),
    })
}

pub(super) async fn show_request(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(Fields { user_code, .. }): Query<Fields>,
) -> Result<Response, ApiError> {
    // A link must not be able to choose the name, group or labels that an administrator approves.
    let form = Fields {
        user_code,
        ..Fields::default()
    };
    render_request(&app, page.seen_by(&actor), form).await
}

pub(super) async fn decide(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Form(mut form): Form<Fields>,
) -> Result<Response, ApiError> {
    let page = page.seen_by(&actor);
    let outcome = match form.action.as_str() {
        "approve" => approve(&app, actor, &mut form).await,
        "deny" => deny(&app, actor, form.user_code.clone()).await,
        _ => Err(ApiError::bad_request("the action is approve or deny")),
    };
    match outcome {
        Ok(done) => Ok(page.redirect(PATH, [Message::good(&done)])),
        Err(error) => render_request(&app, page.refusing(error), form).await,
    }
}

pub(super) async fn remove(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Form(form): Form<Fields>,
) -> Result<Response, ApiError> {
    let name: HostName = parsed(&form.name)?;
    let host = app
        .revoke(move |ca| ca.remove_host(&actor, &name, None))
        .await?;
    Ok(page.redirect(PATH, [Message::good(&format!("removed {}", host.name))]))
}

async fn approve(app: &App, actor: Actor, form: &mut Fields) -> Result<String, ApiError> {
    let mut approval = HostApproval::default();
    approval.name = given(&form.name).map(parsed).transpose()?;
    approval.group = given(&form.group).map(str::to_owned);
    approval.labels = given(&form.labels).map(parsed_labels).transpose()?;
    approval.replace = form.replace;
    let code = form.user_code.clone();
    match app
        .write(move |ca| ca.approve_host(&actor, &code, &approval))
        .await
    {
        Ok(host) => {
            let done = format!("approved {} in the group {}", host.name, host.group);
            Ok(match host.labels.is_empty() {
                true => done,
                false => format!("{done}, with the labels {}", host.labels),
            })
        }
        Err(Error::Refused(Refusal::Host(HostRefusal::NameTaken(name)))) => {
            form.replace = true;
            let advice = format!(
                "there is already a host called {name}; choose another name, or replace it"
            );
            Err(ApiError::new(axum::http::StatusCode::CONFLICT, advice))
        }
        Err(error) => Err(error.into()),
    }
}

async fn deny(app: &App, actor: Actor, code: String) -> Result<String, ApiError> {
    let denied = app.write(move |ca| ca.deny_host(&actor, &code)).await?;
    Ok(format!("denied {}", denied.code))
}

async fn render_request(app: &App, mut page: Page, mut form: Fields) -> Result<Response, ApiError> {
    let code = form.user_code.clone();
    let waiting = app.read(move |ca| ca.pending_host(&code)).await?;
    match &waiting {
        Some(host) if form.name.is_empty() => {
            form.name = host
                .claimed_name
                .as_ref()
                .map(HostName::to_string)
                .unwrap_or_default();
        }
        None if !form.user_code.is_empty() => {
            let problem = "no host is waiting with this code; it may have expired";
            page = page.refusing(ApiError::bad_request(problem));
        }
        _ => {}
    }
    page.render(&DevicePage {
        page: &page,
        waiting,
        form,
    })
}
