//! Changing a registered host's labels.

use askama::Template;
use axum::{
    Form,
    extract::{Query, State},
    http::StatusCode,
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{Actor, Error, Host, Policies, PolicyRefusal, Refusal};
use sshca_formats::HostName;
use sshca_policy::Labels;

use crate::{
    app::App,
    auth::Admin,
    error::ApiError,
    native::policy::change_policy,
    web::{
        link,
        page::{Message, Page},
        parsed, parsed_labels,
    },
};

pub(super) const PATH: &str = "/ssh/admin/hosts/labels";

/// A link chooses only the host, and never its labels.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Wanted {
    name: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Fields {
    name: String,
    labels: String,
    /// What the form first showed. Only the differences are applied, so that a change which another
    /// administrator has made meanwhile is not undone.
    shown: String,
    force: bool,
}

#[derive(Template)]
#[template(path = "admin/labels.html")]
struct LabelsPage<'a> {
    page: &'a Page,
    name: HostName,
    form: Fields,
    offers_force: bool,
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(wanted): Query<Wanted>,
) -> Result<Response, ApiError> {
    let name: HostName = parsed(&wanted.name)?;
    let mut labels = find(&app, name.clone()).await?.all_labels();
    labels.remove(Labels::NAME);
    let lines = labels.to_string().replace(' ', "\n");
    let page = page.seen_by(&actor);
    page.render(&LabelsPage {
        page: &page,
        name,
        form: Fields {
            labels: lines.clone(),
            shown: lines,
            ..Fields::default()
        },
        offers_force: false,
    })
}

pub(super) async fn change(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Form(form): Form<Fields>,
) -> Result<Response, ApiError> {
    let page = page.seen_by(&actor);
    let name: HostName = parsed(&form.name)?;
    let mut offers_force = false;
    let error = match apply(&app, actor, name.clone(), &form).await {
        Ok(Ok(host)) => {
            let onward = link(PATH, &[("name", host.name.as_str())]);
            let done = format!("saved the labels of {}", host.name);
            return Ok(page.redirect(&onward, [Message::good(&done)]));
        }
        Ok(Err(Error::Refused(Refusal::Policy(PolicyRefusal::WouldLockOut(_))))) => {
            offers_force = true;
            let problem = format!(
                "with these labels the policy would let nobody reach {name}, so they were not saved"
            );
            ApiError::new(StatusCode::CONFLICT, problem)
        }
        Ok(Err(error)) => error.into(),
        Err(error) => error,
    };
    let page = page.refusing(error);
    page.render(&LabelsPage {
        page: &page,
        name,
        form,
        offers_force,
    })
}

/// The outer error is a mistake in the form, and the inner one is the CA's.
async fn apply(
    app: &App,
    actor: Actor,
    name: HostName,
    form: &Fields,
) -> Result<Result<Host, Error>, ApiError> {
    let (before, after) = (parsed_labels(&form.shown)?, parsed_labels(&form.labels)?);
    let removed = before.iter().filter(|(key, _)| after.get(key).is_none());
    let removed = Vec::from_iter(removed.map(|(key, _)| key.to_owned()));
    if removed.iter().any(|key| key == Labels::GROUP) {
        return Err(ApiError::bad_request(
            "every host has a group, so keep a label such as group=default",
        ));
    }
    let mut changed = after;
    for (key, value) in before.iter() {
        if changed.get(key) == Some(value) {
            changed.remove(key);
        }
    }
    let force = form.force;
    Ok(change_policy(app, move |it| {
        it.label(&actor, &name, &changed, &removed, force)
    })
    .await)
}

async fn find(app: &App, name: HostName) -> Result<Host, ApiError> {
    let unknown = ApiError::not_found(format!("no host is registered as {name}"));
    let found = app.read(move |ca| Policies::of(ca).host(&name));
    found.await?.ok_or(unknown)
}
