//! What `users`, `whoami`, `identity`, `api-token` and `scim` do. Names come in bodies, so that
//! they need no escaping and stay out of proxies' logs.

use std::{collections::BTreeMap, time::Duration};

use axum::{Json, extract::State};
use serde::Deserialize;
use serde_json::{Value, json};
use sshca_authority::{
    Credential, Identity, IdentityLink, Scim, ScimPerson, UserList, UserReport, Users,
};
use sshca_client::Secret;
use sshca_formats::{same_user, text::quoted};

use super::{Body, page_size};
use crate::{
    app::App,
    auth::{Admin, User},
    error::ApiError,
    routes::{Access, Routes},
};

type Answer<T> = Result<Json<T>, ApiError>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Listing {
    #[serde(default)]
    find: String,
    limit: Option<u64>,
    #[serde(default)]
    offset: u64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Named {
    user: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Whose {
    user: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Linking {
    issuer: String,
    subject: String,
    user: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unlinking {
    issuer: String,
    subject: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NewToken {
    user: String,
    #[serde(default)]
    administrator: bool,
    #[serde(default)]
    groups: Vec<String>,
    #[serde(default)]
    attributes: BTreeMap<String, String>,
    #[serde(default)]
    scim: bool,
    validity_seconds: u64,
    label: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Ending {
    /// Or the token itself.
    id: Secret,
    reason: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ScimLinking {
    scim_user: String,
    user: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Forgetting {
    scim_user: String,
}

pub(super) fn routes() -> Routes {
    Routes::new()
        .get("/api/v1/whoami", Access::User, whoami)
        .post("/api/v1/users/list", Access::Admin, users)
        .post("/api/v1/users/show", Access::Admin, user)
        .post("/api/v1/identities/list", Access::Admin, identities)
        .post("/api/v1/identities/link", Access::Admin, link)
        .post("/api/v1/identities/unlink", Access::Admin, unlink)
        .post("/api/v1/api-tokens/list", Access::Admin, tokens)
        .post("/api/v1/api-tokens/create", Access::Admin, create_token)
        .post("/api/v1/api-tokens/revoke", Access::Admin, revoke_token)
        .post("/api/v1/scim/link", Access::Admin, link_scim_user)
        .post("/api/v1/scim/forget", Access::Admin, forget_scim_user)
}

async fn whoami(State(app): State<App>, User(actor): User) -> Answer<UserReport> {
    let name = actor.name().to_owned();
    let mut report = app.read(move |ca| Users::of(ca).report(&name)).await?;
    report.summary.administrator = actor.is_administrator();
    Ok(Json(report))
}

async fn users(State(app): State<App>, _: Admin, Body(asked): Body<Listing>) -> Answer<UserList> {
    let limit = page_size(asked.limit)?;
    let found = app.read(move |ca| Users::of(ca).list(&asked.find, limit, asked.offset));
    Ok(Json(found.await?))
}

async fn user(State(app): State<App>, _: Admin, Body(asked): Body<Named>) -> Answer<UserReport> {
    Ok(Json(
        app.read(move |ca| Users::of(ca).show(&asked.user)).await?,
    ))
}

async fn identities(
    State(app): State<App>,
    _: Admin,
    Body(asked): Body<Whose>,
) -> Answer<Vec<IdentityLink>> {
    Ok(Json(
        app.read(move |ca| ca.identity_links(asked.user.as_deref()))
            .await?,
    ))
}

async fn link(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(order): Body<Linking>,
) -> Answer<IdentityLink> {
    check_not_in_admins(&app, &order.user)?;
    if same_user(&order.user, actor.name()) {
        return Err(ApiError::forbidden(
            "you cannot link an identity to yourself through the portal; ask another administrator, or run this on the portal's machine, with --dir",
        ));
    }
    let Linking {
        issuer,
        subject,
        user,
    } = order;
    let linking = app.write(move |ca| ca.link_identity(&actor, &issuer, &subject, &user));
    Ok(Json(linking.await?))
}

/// A link outlasts a lock on whoever made it. So a thief could stay an administrator by linking an
/// account of their own to a name in `admins`, or by freeing that name and signing in with it.
fn check_not_in_admins(app: &App, user: &str) -> Result<(), ApiError> {
    if !app.config.admins.iter().any(|it| same_user(it, user)) {
        return Ok(());
    }
    tracing::warn!(user, "refused to change an administrator's identities");
    Err(ApiError::forbidden(format!(
        "{} is in `admins`, so their identities are not changed through the portal; run this on the portal's machine, with --dir",
        quoted(user)
    )))
}

async fn unlink(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(order): Body<Unlinking>,
) -> Answer<IdentityLink> {
    for name in app.config.admins.clone() {
        let links = app.read(move |ca| ca.identity_links(Some(&name))).await?;
        let mut named = links
            .iter()
            .filter(|it| it.issuer == order.issuer && it.subject == order.subject);
        named.try_for_each(|it| check_not_in_admins(&app, &it.user))?;
    }
    let unlinking = app.revoke(move |ca| ca.unlink_identity(&actor, &order.issuer, &order.subject));
    Ok(Json(unlinking.await?))
}

async fn tokens(
    State(app): State<App>,
    _: Admin,
    Body(asked): Body<Whose>,
) -> Answer<Vec<Credential>> {
    Ok(Json(
        app.read(move |ca| ca.api_tokens(asked.user.as_deref()))
            .await?,
    ))
}

async fn create_token(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(order): Body<NewToken>,
) -> Answer<Value> {
    let mut who = Identity::new(&order.user);
    (who.administrator, who.groups, who.attributes) =
        (order.administrator, order.groups, order.attributes);
    if order.scim && who != Identity::new(&order.user) {
        return Err(ApiError::bad_request(
            "a SCIM token has no rights, groups or attributes",
        ));
    }
    let making = app.write(move |ca| {
        let (validity, label) = (
            Duration::from_secs(order.validity_seconds),
            order.label.as_deref(),
        );
        match order.scim {
            true => Scim::of(ca).create_token(&actor, &who.user, validity, label),
            false => ca.create_api_token(&actor, &who, validity, label),
        }
    });
    let made = making.await?;
    Ok(Json(
        json!({"token": *made.secret, "record": made.credential, "notices": made.notices}),
    ))
}

async fn revoke_token(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(order): Body<Ending>,
) -> Answer<Credential> {
    let ending = app
        .revoke(move |ca| ca.revoke_api_token(&actor, order.id.expose(), order.reason.as_deref()));
    Ok(Json(ending.await?))
}

async fn link_scim_user(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(order): Body<ScimLinking>,
) -> Answer<ScimPerson> {
    let linking = app.revoke(move |ca| Scim::of(ca).link(&actor, &order.scim_user, &order.user));
    Ok(Json(linking.await?))
}

async fn forget_scim_user(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(order): Body<Forgetting>,
) -> Answer<ScimPerson> {
    let forgetting = app.write(move |ca| Scim::of(ca).forget(&actor, &order.scim_user));
    Ok(Json(forgetting.await?))
}
