//! The `auth/token` routes, over API tokens.

use std::time::Duration;

use axum::{extract::State, http::HeaderMap};
use serde_json::json;
use sshca_authority::{Actor, Credential, CredentialKind, Error};
use sshca_formats::time::{HOUR, format_time};
use zeroize::Zeroizing;

use super::{
    fields::Fields,
    reply::{Answer, Fault, Reply},
};
use crate::{
    app::App,
    auth::{Admin, User, bearer_token},
    routes::{Access, Routes},
};

/// Terraform makes a child for each run, and may not revoke it.
const LONGEST_CHILD: Duration = Duration::from_secs(HOUR);

pub(super) fn routes() -> Routes {
    Routes::new()
        .get("/v1/auth/token/lookup-self", Access::User, look_up)
        .post("/v1/auth/token/create", Access::Admin, create)
}

async fn look_up(State(app): State<App>, User(actor): User, headers: HeaderMap) -> Answer {
    let token = presented(&app, &headers).await?;
    let token = token.as_ref();
    Ok(Reply::data(json!({
        // `bao login` stores what it finds here. The caller has just sent it.
        "id": bearer_token(&headers),
        "accessor": token.map_or("", |token| &token.id),
        "display_name": actor.name(),
        "entity_id": actor.name(),
        "policies": policies(&actor),
        "creation_time": token.map_or(0, |token| token.created_at),
        "creation_ttl": token.map_or(0, |token| token.valid_until.saturating_sub(token.created_at)),
        "expire_time": token.map(|token| format_time(token.valid_until)),
        "ttl": token.map_or(0, |token| time_left(token).as_secs()),
        "explicit_max_ttl": 0,
        "meta": null,
        "num_uses": 0,
        "orphan": true,
        "path": "auth/token/create",
        "renewable": false,
        "type": "service",
    })))
}

/// A short API token for the same person, as Terraform makes for each run.
async fn create(
    State(app): State<App>,
    Admin(actor): Admin,
    headers: HeaderMap,
    mut fields: Fields,
) -> Answer {
    let parent = presented(&app, &headers).await?;
    let parent = parent.ok_or_else(|| Fault::invalid("only an API token can have a child"))?;
    let policies = policies(&actor);
    let wanted = fields.take("policies");
    let narrows = wanted.is_some_and(|wanted| wanted != json!([]) && wanted != json!(policies));
    if narrows
        || fields.integer("num_uses")?.unwrap_or(0) != 0
        || fields.take("entity_alias").is_some()
    {
        return Err(Fault::invalid(
            "a child has all of its parent's rights, so policies, num_uses and entity_alias cannot be honoured; use `sshca-cli api-token create`",
        ));
    }
    let asked = [
        fields.duration("ttl")?,
        fields.duration("explicit_max_ttl")?,
    ];
    let asked = asked.into_iter().flatten().filter(|ttl| !ttl.is_zero());
    let validity = asked.fold(time_left(&parent).min(LONGEST_CHILD), Duration::min);
    let label = format!("child of {}", parent.id);
    let creating =
        app.write(move |ca| ca.create_api_token(&actor, actor.identity(), validity, Some(&label)));
    let child = creating.await?;
    let mut reply = Reply::nothing();
    reply.auth = json!({
        "client_token": child.secret.as_str(),
        "accessor": child.credential.id,
        "policies": policies,
        "token_policies": policies,
        "metadata": null,
        "lease_duration": validity.as_secs(),
        "renewable": false,
        "entity_id": child.credential.identity.user,
        "token_type": "service",
        "orphan": true,
        "num_uses": 0,
    });
    Ok(reply)
}

/// `None` for a provider's token.
async fn presented(app: &App, headers: &HeaderMap) -> Result<Option<Credential>, Error> {
    let secret = Zeroizing::new(bearer_token(headers).unwrap_or_default().to_owned());
    app.read(move |ca| ca.credential(CredentialKind::ApiToken, &secret))
        .await
}

fn policies(actor: &Actor) -> [&'static str; 1] {
    [if actor.is_administrator() {
        "root"
    } else {
        "default"
    }]
}

fn time_left(token: &Credential) -> Duration {
    Duration::from_secs(token.valid_until.saturating_sub(sshca_system::now()))
}
