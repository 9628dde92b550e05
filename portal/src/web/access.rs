//! `/ssh/my/access`: where the policy lets the viewer log in. No field here names a user.

use std::collections::BTreeMap;

use askama::Template;
use axum::{
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{Error, Policies, PolicyRefusal, Refusal};
use sshca_policy::Reach;

use super::{
    given,
    login_check::{LoginForm, Verdict},
    moment::Moment,
    page::Page,
    pager::Pager,
    row::shown,
    shortened,
    steps::shell_word,
};
use crate::{app::App, auth::User, error::ApiError};

const PATH: &str = "/ssh/my/access";

/// A host counts once for each rule and account that opens it.
const MAX_HOST_NAMES: usize = 200_000;
const MAX_GRANTS: usize = 100;
const MAX_SELECTOR_CHARS: usize = 500;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct View {
    /// Part of a host's name.
    find: String,
    page: u32,
}

#[derive(Template)]
#[template(path = "access.html")]
struct AccessPage<'a> {
    page: &'a Page,
    has_policy: bool,
    grants: Vec<Grant>,
    more_grants: usize,
    logins: Vec<Login>,
    /// Whether there were too many host names to list.
    is_cut: bool,
    find: &'a str,
    pager: Pager,
}

#[derive(Template)]
#[template(path = "why.html")]
struct WhyPage<'a> {
    page: &'a Page,
    login: LoginForm,
    verdict: Option<Verdict>,
}

/// An account on the hosts that have some labels.
struct Grant {
    account: String,
    labels: String,
    has_exceptions: bool,
    host_count: usize,
    sudo: bool,
    until: Option<Moment>,
    request: Option<String>,
}

/// An account on one registered host.
struct Login {
    host: String,
    account: String,
    sudo: bool,
    command: String,
}

pub(super) async fn show(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Query(view): Query<View>,
) -> Result<Response, ApiError> {
    let (user, find) = (actor.name().to_owned(), view.find.trim());
    let wanted = find.to_ascii_lowercase();
    let found = app.read(move |ca| {
        let reaches = Policies::of(ca).access_of(&user, MAX_HOST_NAMES)?;
        Ok((logins(&reaches, &wanted, view.page), reaches))
    });
    let (has_policy, (mut logins, reaches)) = match found.await {
        Err(Error::Refused(Refusal::Policy(PolicyRefusal::NoPolicy))) => {
            (false, Default::default())
        }
        found => (true, found?),
    };
    let more = Pager::cut(&mut logins);
    let page = page.seen_by(&actor);
    page.render(&AccessPage {
        page: &page,
        has_policy,
        grants: reaches.iter().take(MAX_GRANTS).map(Grant::new).collect(),
        more_grants: reaches.len().saturating_sub(MAX_GRANTS),
        logins,
        is_cut: reaches.iter().any(|it| it.hosts.len() < it.host_count),
        find,
        pager: Pager::new(view.page, more, PATH, &[("find", find)]),
    })
}

pub(super) async fn explain(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Query(login): Query<LoginForm>,
) -> Result<Response, ApiError> {
    let mut page = page.seen_by(&actor);
    let mut verdict = None;
    if given(&login.host).is_some() {
        let asking = async {
            let mut question = login.question(actor.name())?;
            question.tells_of_host = false;
            Verdict::on(&app, question).await
        };
        match asking.await {
            Ok(answer) => verdict = Some(answer),
            Err(error) => page = page.refusing(error),
        }
    }
    page.render(&WhyPage {
        page: &page,
        login,
        verdict,
    })
}

/// One page of them, by host, with the row past it. Several rules may give the same login.
fn logins(reaches: &[Reach], wanted: &str, page: u32) -> Vec<Login> {
    let mut has_sudo = BTreeMap::<_, bool>::new();
    for reach in reaches {
        for host in reach.hosts.iter().filter(|host| host.contains(wanted)) {
            *has_sudo.entry((host, &reach.account)).or_default() |= reach.sudo;
        }
    }
    let login = |((host, account), sudo): ((&String, &String), bool)| Login {
        command: format!("ssh -l {} {}", shell_word(account), shell_word(host)),
        host: host.clone(),
        account: shown(account),
        sudo,
    };
    Pager::rows_of(page, has_sudo).map(login).collect()
}

impl Grant {
    fn new(reach: &Reach) -> Self {
        Self {
            account: shown(&reach.account),
            labels: shortened(&reach.labels, MAX_SELECTOR_CHARS),
            has_exceptions: reach.has_exceptions,
            host_count: reach.host_count,
            sudo: reach.sudo,
            until: reach.until.map(Moment),
            request: reach.request.clone(),
        }
    }
}
