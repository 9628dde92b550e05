//! `/ssh/my/requests`: asking for access, waiting for the answer, and deciding others' requests.

use std::time::Duration;

use askama::Template;
use axum::{
    Form,
    extract::{Path, Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{
    Actor, Authority, Error, NewRequest, PolicyRefusal, Refusal, RequestFilter, RequestRefusal,
    RequestState, RequestView, Requests,
};
use sshca_formats::{
    same_user,
    time::{HOUR, format_duration, parse_duration},
};
use sshca_policy::Terms;

use super::{
    given,
    moment::Moment,
    page::{Message, Page, sentence},
    pager::Pager,
    parsed,
    row::shown,
    shortened,
    steps::shell_word,
};
use crate::{
    app::App,
    auth::User,
    error::ApiError,
    native::requests::{self, Step},
    routes::{Access, Routes},
};

/// Each request has its page under this, at its ID. Notifications link there.
const PATH: &str = "/ssh/my/requests";

const MAX_OFFERS: usize = 100;
const MAX_WAITING: usize = 100;
const MAX_CELL_CHARS: usize = 120;

#[derive(Default, Deserialize)]
#[serde(default)]
struct View {
    page: u32,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct AskForm {
    rule: String,
    duration: String,
    hosts: String,
    reason: String,
}

#[derive(Deserialize)]
struct StepForm {
    step: Step,
    #[serde(default)]
    reason: String,
}

#[derive(Template)]
#[template(path = "requests/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    form: AskForm,
    offers: Vec<Terms>,
    waiting: Vec<RequestView>,
    requests: Vec<RequestView>,
    pager: Pager,
}

#[derive(Template)]
#[template(path = "requests/one.html")]
struct RequestPage<'a> {
    page: &'a Page,
    view: RequestView,
    is_own: bool,
    is_administrator: bool,
}

pub(super) fn routes() -> Routes {
    Routes::new()
        .get(PATH, Access::User, list)
        .post(PATH, Access::User, ask)
        .get("/ssh/my/requests/{id}", Access::User, show)
        .post("/ssh/my/requests/{id}", Access::User, decide)
}

/// The requests that wait for this person's answer, newest first.
pub(super) fn waiting_for(ca: &Authority, actor: &Actor) -> Result<Vec<RequestView>, Error> {
    let filter = RequestFilter {
        only_open: true,
        limit: u64::MAX,
        offset: 0,
    };
    let mut open = Requests::of(ca).list(actor, filter)?;
    open.retain(|it| it.may_approve);
    Ok(open)
}

async fn list(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Query(view): Query<View>,
) -> Result<Response, ApiError> {
    render_list(&app, actor, page, view, AskForm::default()).await
}

async fn ask(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Form(form): Form<AskForm>,
) -> Result<Response, ApiError> {
    let asking =
        async { Ok::<_, ApiError>(requests::ask(&app, actor.clone(), form.read()?).await?) };
    match asking.await {
        Ok(made) => Ok(page.redirect(&address(&made.request.id), [])),
        Err(error) => render_list(&app, actor, page.refusing(error), View::default(), form).await,
    }
}

async fn show(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Path(id): Path<String>,
) -> Result<Response, ApiError> {
    render_one(&app, actor, page, id).await
}

async fn decide(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Path(id): Path<String>,
    Form(StepForm { step, reason }): Form<StepForm>,
) -> Result<Response, ApiError> {
    let reason = given(&reason).map(str::to_owned);
    let (id, message) = match requests::take(&app, actor.clone(), step, id.clone(), reason).await {
        Ok(view) => {
            let done = match (step, view.request.state) {
                (Step::Approve, RequestState::Pending) => {
                    "you approved it, and it needs one more approval"
                }
                (Step::Approve, _) => "you approved it, and the access is in force",
                (Step::Deny, _) => "you denied it",
                (Step::End, _) => "you ended it",
            };
            (view.request.id, Message::good(done))
        }
        // A second click, or somebody else was quicker.
        Err(Error::Refused(Refusal::Request(RequestRefusal::AlreadyApproved(id)))) => {
            (id, Message::good("you have approved it"))
        }
        Err(Error::Refused(Refusal::Request(RequestRefusal::Settled { id, state }))) => (
            id,
            Message::warning(&format!(
                "the request was already {state}, so nothing has changed"
            )),
        ),
        Err(error) => return render_one(&app, actor, page.refusing(error.into()), id).await,
    };
    Ok(page.redirect(&address(&id), [message]))
}

async fn render_list(
    app: &App,
    actor: Actor,
    page: Page,
    view: View,
    form: AskForm,
) -> Result<Response, ApiError> {
    let page = page.seen_by(&actor);
    let filter = RequestFilter {
        only_open: false,
        limit: Pager::LIMIT,
        offset: Pager::offset(view.page),
    };
    let found = app.read(move |ca| {
        let offers = match Requests::of(ca).offers(actor.name()) {
            Err(Error::Refused(Refusal::Policy(
                PolicyRefusal::NoPolicy | PolicyRefusal::Suspended,
            ))) => Vec::new(),
            offers => offers?,
        };
        Ok((
            offers,
            waiting_for(ca, &actor)?,
            Requests::of(ca).list(&actor, filter)?,
        ))
    });
    let (mut offers, mut waiting, mut requests) = found.await?;
    offers.truncate(MAX_OFFERS);
    waiting.truncate(MAX_WAITING);
    let more = Pager::cut(&mut requests);
    page.render(&ListPage {
        page: &page,
        form,
        offers,
        waiting,
        requests,
        pager: Pager::new(view.page, more, PATH, &[]),
    })
}

async fn render_one(app: &App, actor: Actor, page: Page, id: String) -> Result<Response, ApiError> {
    let (page, viewer) = (page.seen_by(&actor), actor.clone());
    let view = app
        .read(move |ca| Requests::of(ca).show(&viewer, &id))
        .await?;
    page.render(&RequestPage {
        page: &page,
        is_own: same_user(&view.request.terms.user, actor.name()),
        is_administrator: actor.is_administrator(),
        view,
    })
}

impl AskForm {
    fn read(&self) -> Result<NewRequest, ApiError> {
        let duration = parse_duration(self.duration.trim());
        let duration = duration.map_err(|error| ApiError::bad_request(error.to_string()))?;
        let mut new = NewRequest::new(&self.rule, duration, &self.reason);
        let names = self.hosts.split(|c: char| c.is_whitespace() || c == ',');
        new.hosts = names
            .filter_map(given)
            .map(parsed)
            .collect::<Result<_, _>>()?;
        Ok(new)
    }
}

impl ListPage<'_> {
    /// What was typed, or else a time that every rule allows.
    fn duration(&self) -> String {
        let longest = self.offers.iter().map(|it| it.seconds).fold(HOUR, u64::min);
        given(&self.form.duration).map_or_else(|| span(&longest), str::to_owned)
    }
}

impl RequestPage<'_> {
    fn is_pending(&self) -> bool {
        self.view.request.state == RequestState::Pending
    }

    /// How its user logs in, while that works.
    fn command(&self) -> Option<String> {
        let RequestView {
            request, outlook, ..
        } = &self.view;
        let is_usable = self.is_own && request.state == RequestState::Active;
        let host = outlook.as_ref().filter(|_| is_usable)?.hosts.first()?;
        let account = request.terms.account_names().pop_first()?;
        Some(format!(
            "ssh -l {} {}",
            shell_word(account),
            shell_word(host)
        ))
    }
}

pub(crate) fn address(id: &str) -> String {
    format!("{PATH}/{id}")
}

fn span(seconds: &u64) -> String {
    format_duration(Duration::from_secs(*seconds))
}

fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    Vec::from_iter(names.into_iter().map(|it| shown(it.as_ref()))).join(", ")
}

fn cell(text: &str) -> String {
    shortened(text, MAX_CELL_CHARS)
}
