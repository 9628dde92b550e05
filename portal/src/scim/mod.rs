//! `/scim/v2`: SCIM 2.0 (RFC 7643 and 7644), with the forms that Okta and Entra add to it.

pub(crate) mod metrics;

mod config;
mod discovery;
mod fault;
mod filter;
mod patch;
mod resources;
mod search;
mod shape;

use axum::{
    body::{Body, to_bytes},
    extract::FromRequestParts,
    http::{StatusCode, request::Parts},
};
pub(crate) use config::{ScimConfig, follow_config};
use fault::Fault;
pub(crate) use fault::reword;
use serde_json::{Map, Value};
use sshca_authority::{Actor, CredentialKind, ScimKind};

use crate::{
    app::App,
    auth::{bearer_token, via},
    ca::Caller,
    error::ApiError,
    routes::{Access, Routes},
};

/// The handlers under it read their own bodies, once they know the caller.
const BASE: &str = "/scim/v2";

const MAX_BODY_BYTES: usize = 128 * 1024;
/// A request can list every member of a group.
const MAX_GROUP_BODY_BYTES: usize = 16 << 20;

/// The holder of a SCIM token. Nothing else opens these routes, and it opens no others.
struct Provider(Actor);

pub(crate) fn is_under(path: &str) -> bool {
    let rest = path.strip_prefix(BASE);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

pub(crate) fn routes() -> Routes {
    use discovery as about;
    const WHO: Access = Access::User;
    Routes::new()
        .get("/scim/v2/ServiceProviderConfig", WHO, about::config)
        .get("/scim/v2/ResourceTypes", WHO, about::types)
        .get("/scim/v2/ResourceTypes/{id}", WHO, about::one_type)
        .get("/scim/v2/Schemas", WHO, about::schemas)
        .get("/scim/v2/Schemas/{id}", WHO, about::one_schema)
        .post("/scim/v2/.search", WHO, search::everywhere)
        .merge(routes_of::<Users>([
            "/scim/v2/Users",
            "/scim/v2/Users/.search",
            "/scim/v2/Users/{id}",
        ]))
        .merge(routes_of::<Groups>([
            "/scim/v2/Groups",
            "/scim/v2/Groups/.search",
            "/scim/v2/Groups/{id}",
        ]))
}

fn routes_of<E: Endpoint>([all, found, one]: [&'static str; 3]) -> Routes {
    Routes::new()
        .get(all, Access::User, search::by_query::<E>)
        .post(found, Access::User, search::by_body::<E>)
        .post(all, Access::User, resources::create::<E>)
        .get(one, Access::User, resources::show::<E>)
        .put(one, Access::User, resources::replace::<E>)
        .patch(one, Access::User, resources::modify::<E>)
        .delete(one, Access::User, resources::delete::<E>)
}

/// Lets one handler serve both kinds.
trait Endpoint: 'static {
    const KIND: ScimKind;
    const MAX_BODY_BYTES: usize;
}

struct Users;
struct Groups;

impl Endpoint for Users {
    const KIND: ScimKind = ScimKind::User;
    const MAX_BODY_BYTES: usize = MAX_BODY_BYTES;
}

impl Endpoint for Groups {
    const KIND: ScimKind = ScimKind::Group;
    const MAX_BODY_BYTES: usize = MAX_GROUP_BODY_BYTES;
}

impl FromRequestParts<App> for Provider {
    type Rejection = Fault;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Fault> {
        let secret = bearer_token(&parts.headers).unwrap_or_default();
        let Some(token) = app.ca.credential(CredentialKind::ScimToken, secret).await? else {
            tracing::warn!("refused a SCIM request with no SCIM token that works");
            let message = "send a token from `sshca-cli api-token create --scim` that has not expired or been revoked";
            return Err(ApiError::unauthorized(message).into());
        };
        // As an administrator, so that a leaver's lock goes before all other work.
        let via = via(parts, &format!("SCIM token {}", token.id));
        let actor = Actor::administrator(token.identity.user, via);
        Caller::from(&actor).identified();
        Ok(Self(actor))
    }
}

async fn read_object(body: Body, limit: usize) -> Result<Map<String, Value>, Fault> {
    let bytes = to_bytes(body, limit).await.map_err(|_| {
        let message = format!("the body is cut off, or larger than {limit} bytes");
        ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, message)
    })?;
    // The parser's own message can quote a password.
    serde_json::from_slice(&bytes)
        .map_err(|_| fault::invalid("invalidSyntax", "the body is not a JSON object").into())
}
