//! `/ssh`: the two forms, and the user's certificates.

use std::{collections::BTreeMap, time::Duration};

use askama::Template;
use axum::{
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{
    Actor, Authority, CertificateFilter, CertificateRecord, CertificateStatus, Error, Records, Role,
};
use sshca_formats::{
    CertificateKind,
    time::{DAY, HOUR, format_duration},
};
use sshca_policy::Prefix;

use super::{
    certificate::SignForm,
    page::Page,
    pager::Pager,
    row::CertificateRow,
    scope::{Scope, owner_prefix},
    token::TokenForm,
};
use crate::{app::App, auth::User, error::ApiError};

const MAX_TOKEN_CHOICES: u64 = 200;
const VALIDITIES: [(u64, &str); 7] = [
    (HOUR, "1 hour"),
    (8 * HOUR, "8 hours"),
    (DAY, "1 day"),
    (7 * DAY, "7 days"),
    (30 * DAY, "30 days"),
    (90 * DAY, "90 days"),
    (365 * DAY, "1 year"),
];

/// Which page of the list to show, and what the forms held when one was refused.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct View {
    pub(super) page: u32,
    #[serde(skip)]
    pub(super) sign: SignForm,
    #[serde(skip)]
    pub(super) token: TokenForm,
}

#[derive(Template)]
#[template(path = "home.html")]
struct Home<'a> {
    page: &'a Page,
    sign: SignForm,
    token: TokenForm,
    roles: Vec<RoleChoice>,
    has_policy: bool,
    /// How many requests wait for the viewer's answer.
    waiting: usize,
    usable: Vec<CertificateRow>,
    certificates: Vec<CertificateRow>,
    pager: Pager,
}

struct RoleChoice {
    /// Empty for the role that applies when none is named.
    name: String,
    title: String,
    max_validity: Duration,
}

pub(super) async fn show(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Query(view): Query<View>,
) -> Result<Response, ApiError> {
    render(&app, &actor, page, view).await
}

pub(super) async fn render(
    app: &App,
    actor: &Actor,
    page: Page,
    view: View,
) -> Result<Response, ApiError> {
    let mut active = CertificateFilter::default();
    active.user = Some(actor.name().to_owned());
    let mut listed = active.clone();
    active.status = Some(CertificateStatus::Active);
    active.limit = Some(MAX_TOKEN_CHOICES);
    listed.hide_superseded = true;
    listed.limit = Some(Pager::LIMIT);
    listed.offset = Pager::offset(view.page);
    let prefix = owner_prefix(app);
    let has_policy = prefix.is_some();
    let viewer = actor.clone();
    let found = app.read(move |ca| {
        let listed = ca.certificates(&listed)?;
        let rows = listed.iter().map(|it| row(ca, prefix.as_ref(), it));
        let rows: Vec<_> = rows.collect::<Result<_, _>>()?;
        let waiting = super::requests::waiting_for(ca, &viewer)?.len();
        Ok((ca.roles()?, ca.certificates(&active)?, rows, waiting))
    });
    let (roles, mut active, mut listed, waiting) = found.await?;
    active.retain(|record| record.kind == CertificateKind::User && record.fingerprint.is_some());
    let more = Pager::cut(&mut listed);

    let page = page.seen_by(actor);
    page.render(&Home {
        page: &page,
        sign: view.sign,
        token: view.token,
        roles: choices(roles, actor),
        has_policy,
        waiting,
        usable: active.iter().map(CertificateRow::new).collect(),
        certificates: listed,
        pager: Pager::new(view.page, more, "/ssh", &[]),
    })
}

fn row(
    ca: &Authority,
    prefix: Option<&Prefix>,
    record: &CertificateRecord,
) -> Result<CertificateRow, Error> {
    let mut scope = None;
    if let Some(prefix) = prefix.filter(|_| Scope::applies_to(record)) {
        let (_, certificate) = Records::of(ca).with_id(&record.id)?;
        scope = Some(Scope::of(prefix, &record.user, certificate.as_ref()));
    }
    Ok(CertificateRow::new(record).with_scope(scope))
}

impl Home<'_> {
    fn needs_renewal(&self) -> bool {
        self.certificates.iter().any(CertificateRow::needs_renewal)
    }

    fn offers_roles(&self) -> bool {
        self.roles.iter().any(|role| !role.name.is_empty())
    }

    /// Each as a number of days, and in words.
    fn validities(&self) -> Vec<(String, &'static str)> {
        let longest = self
            .roles
            .iter()
            .map(|role| role.max_validity.as_secs())
            .max();
        (VALIDITIES.into_iter())
            .filter(|(seconds, _)| Some(*seconds) <= longest)
            .map(|(seconds, name)| ((seconds as f64 / DAY as f64).to_string(), name))
            .collect()
    }
}

/// What to offer. The CA checks the choice when it signs.
fn choices(mut roles: BTreeMap<String, Role>, actor: &Actor) -> Vec<RoleChoice> {
    let default = roles.remove("default").unwrap_or_else(|| {
        let mut built_in = Role::default();
        built_in.users = vec![actor.name().to_owned()];
        built_in
    });
    ([(String::new(), default)].into_iter().chain(roles))
        .filter(|(_, role)| role.user_certificates && role.admits(actor.identity()))
        .map(|(name, role)| RoleChoice {
            title: format!(
                "{} (up to {})",
                if name.is_empty() { "default" } else { &name },
                format_duration(role.max_validity)
            ),
            name,
            max_validity: role.max_validity,
        })
        .collect()
}
