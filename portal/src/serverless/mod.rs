//! The `/api/v2` and `/api/v3` dialect of serverless-ssh-ca.

mod body;
mod caller;
mod fault;

use axum::{Json, body::Bytes, extract::State, http::request::Parts};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use sshca_authority::{Authority, Error, Issued, Renewal, SignRequest};
use sshca_formats::{
    CertificateKind,
    time::{DAY, MINUTE},
};

use crate::{
    app::App,
    auth::via,
    error::ApiError,
    routes::{Access, Routes},
};
use body::Body;
use caller::Caller;
use fault::Fault;

const SHORTEST_FOR_USERS: u64 = 5 * MINUTE;
const SHORTEST_FOR_HOSTS: u64 = DAY;

#[derive(Clone, Copy, PartialEq)]
enum Version {
    V2,
    V3,
}

type Answer = Result<Json<Value>, Fault>;

pub(crate) fn routes() -> Routes {
    Routes::new()
        .get("/api/v2/ca", Access::Public, ca)
        .post("/api/v2/certificate", Access::User, user)
        .post("/api/v2/host/request", Access::User, host)
        .post("/api/v2/host/renew", Access::Public, renew)
        .get("/api/v3/ca", Access::Public, ca)
        .post("/api/v3/user/certificate", Access::User, user)
        .post("/api/v3/host/certificate", Access::User, host)
        .post("/api/v3/host/renew", Access::Public, renew)
}

async fn ca(State(app): State<App>) -> Result<String, Fault> {
    app.ca.fresh_trust().await.check_offered()?;
    let key = app.read(Authority::default_issuer_key).await;
    Ok(format!("{} sshca\n", key.map_err(ApiError::from)?))
}

async fn user(State(app): State<App>, parts: Parts, bytes: Bytes) -> Answer {
    let body = Body::parse(&parts, &bytes)?;
    let Caller::Person(actor) = Caller::identify(&app, &parts, &body).await? else {
        return Err(Fault::invalid("a join token gets only host certificates"));
    };
    let mut request = request(&body, actor.name(), SHORTEST_FOR_USERS)?;
    if let Some(names) = body.names("extensions")? {
        request.default_extensions = false;
        let flags = names.into_iter().map(|name| (name, String::new()));
        request.extensions = flags.collect();
    }
    let possession = body.possession()?;
    let signing = move |ca: &Authority| ca.sign_proven(&actor, &request, &possession);
    let outcome = answer(&app, signing).await;
    outcome.map_err(|error| Fault::of(error, body.version))
}

async fn host(State(app): State<App>, parts: Parts, bytes: Bytes) -> Answer {
    let body = Body::parse(&parts, &bytes)?;
    let caller = Caller::identify(&app, &parts, &body).await?;
    let mut request = request(&body, "", SHORTEST_FOR_HOSTS)?;
    request.kind = CertificateKind::Host;
    request.principals = (body.names("principals")?)
        .filter(|names| !names.is_empty())
        .ok_or_else(|| Fault::member("principals", "at least one name is required"))?;
    let (possession, via) = (body.possession()?, via(&parts, "join token"));
    let fault = |error| Fault::of_host_request(error, body.version);
    if let Caller::JoinToken(secret) = &caller {
        let secret = secret.clone();
        let known = screen(&app, move |ca| ca.check_join_token(&secret));
        known.await.map_err(fault)?;
    }
    if let Caller::Person(actor) = &caller {
        actor.name().clone_into(&mut request.user);
    }
    let signing = move |ca: &Authority| match &caller {
        Caller::Person(actor) => ca.sign_proven(actor, &request, &possession),
        Caller::JoinToken(secret) => ca.sign_joining(secret, &via, &request, &possession),
    };
    answer(&app, signing).await.map_err(fault)
}

async fn renew(State(app): State<App>, parts: Parts, bytes: Bytes) -> Answer {
    let body = Body::parse(&parts, &bytes)?;
    let mut renewal = Renewal::new(body.certificate()?);
    if body.public_key()?.0 != *renewal.certificate.key() {
        return Err(Fault::member(
            "public_key",
            "the certificate is for another key",
        ));
    }
    renewal.validity = body.lifetime(SHORTEST_FOR_HOSTS)?;
    let (possession, via) = (body.possession()?, via(&parts, "renewal"));
    let fault = |error| Fault::of_renewal(error, body.version);
    let proven = screen(&app, move |ca| {
        ca.check_renewal(&renewal, &possession)?;
        Ok((renewal, possession))
    });
    let (renewal, possession) = proven.await.map_err(fault)?;
    let outcome = answer(&app, move |ca| ca.renew_host(&via, &renewal, &possession)).await;
    outcome.map_err(fault)
}

fn request(body: &Body, user: &str, shortest: u64) -> Result<SignRequest, Fault> {
    let (key, comment) = body.public_key()?;
    let mut request = SignRequest::new(key, user);
    request.comment = comment;
    request.validity = body.lifetime(shortest)?;
    request.strict_validity = true;
    request.role = body.text("role")?.map(str::to_owned);
    Ok(request)
}

/// Anybody can guess, so a read comes first, and a guess never queues for the one writer.
async fn screen<T: Send + 'static>(
    app: &App,
    check: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let outcome = app.read(check).await;
    if outcome.is_err() {
        app.metrics.count_signing(&outcome);
    }
    outcome
}

async fn answer(
    app: &App,
    signing: impl Fn(&Authority) -> Result<Issued, Error> + Send + Sync + 'static,
) -> Result<Json<Value>, Error> {
    let outcome = app.ca.sign_with(signing).await;
    app.metrics.count_signing(&outcome);
    let line = outcome?.certificate.to_string();
    Ok(Json(json!({"certificate": BASE64_STANDARD.encode(line)})))
}
