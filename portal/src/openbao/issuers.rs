//! Reading, naming and deleting issuers.

use axum::extract::{Path, State};
use serde_json::{Value, json};
use sshca_authority::{
    Actor, Authority, Error, IssuerName, IssuerRefusal, IssuerState, IssuerSummary, Refusal,
};

use super::{
    fields::Fields,
    listing,
    reply::{Answer, Fault, Reply},
};
use crate::{
    app::App,
    auth::{Admin, User},
    routes::{Access, Routes},
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .get("/v1/ssh/public_key", Access::Public, default_key)
        .get("/v1/ssh/issuer/{issuer}/public_key", Access::Public, key)
        .get("/v1/ssh/config/ca", Access::User, read_default)
        .delete("/v1/ssh/config/ca", Access::Admin, delete_all)
        .get("/v1/ssh/issuers", Access::Admin, list)
        .get("/v1/ssh/issuer/{issuer}", Access::Admin, read)
        .post("/v1/ssh/issuer/{issuer}", Access::Admin, rename)
        .delete("/v1/ssh/issuer/{issuer}", Access::Admin, delete)
}

pub(super) fn show(issuer: &IssuerSummary) -> Value {
    json!({
        "issuer_id": issuer.id,
        "issuer_name": issuer.name.as_deref().unwrap_or_default(),
        "public_key": key_line(issuer),
    })
}

pub(super) async fn find(app: &App, reference: &str) -> Result<IssuerSummary, Error> {
    let reference = reference.to_owned();
    app.read(move |ca| present(ca, &reference)).await
}

async fn default_key(app: State<App>) -> Result<String, Fault> {
    key(app, Path("default".to_owned())).await
}

/// What this gives ends up in `TrustedUserCAKeys`, so it is never a key that hosts must not trust.
async fn key(State(app): State<App>, Path(reference): Path<String>) -> Result<String, Fault> {
    app.ca.fresh_trust().await.check_offered()?;
    let issuer = find(&app, &reference).await?;
    if !issuer.trusted {
        let (name, state) = (issuer.reference(), issuer.state.as_str());
        return Err(Fault::invalid(format!(
            "the issuer {name} is {state}, and not to be trusted"
        )));
    }
    Ok(key_line(&issuer))
}

/// For any user: it is the public key, and `bao ssh` reads it here to check hosts.
async fn read_default(State(app): State<App>, _: User) -> Answer {
    app.ca.fresh_trust().await.check_offered()?;
    Ok(Reply::data(show(&find(&app, "default").await?)))
}

async fn read(State(app): State<App>, _: Admin, Path(reference): Path<String>) -> Answer {
    Ok(Reply::data(show(&find(&app, &reference).await?)))
}

/// Those that hosts trust, since scripts build their lists of CA keys from this.
async fn list(State(app): State<App>, _: Admin, query: Fields) -> Answer {
    app.ca.fresh_trust().await.check_offered()?;
    let issuers = app.read(Authority::issuers).await?;
    let entries = issuers
        .iter()
        .filter(|issuer| issuer.trusted)
        .map(|issuer| {
            let info = json!({
                "issuer_name": issuer.name.as_deref().unwrap_or_default(),
                "is_default": issuer.default,
                "public_key": key_line(issuer),
            });
            (issuer.id.clone(), info)
        });
    listing::page(query, entries.collect())
}

async fn rename(
    State(app): State<App>,
    Admin(actor): Admin,
    Path(reference): Path<String>,
    mut fields: Fields,
) -> Answer {
    let name = fields.text("issuer_name")?;
    let name: Option<IssuerName> = name.map(|name| name.parse()).transpose()?;
    let renaming = app.write(move |ca| {
        let before = present(ca, &reference)?;
        Ok((ca.rename_issuer(&actor, &before.id, name.as_ref())?, before))
    });
    let (issuer, mut before) = renaming.await?;
    before.roles.retain(|role| !issuer.roles.contains(role));
    let stranded = (!before.roles.is_empty()).then(|| {
        let roles = before.roles.join(", ");
        format!(
            "these roles use the old name, and cannot sign until issuer_ref is changed: {roles}"
        )
    });
    Ok(Reply::data(show(&issuer))
        .warn(stranded)
        .warn(fields.unknown()))
}

async fn delete(
    State(app): State<App>,
    Admin(actor): Admin,
    Path(reference): Path<String>,
    mut query: Fields,
) -> Answer {
    let force = query.flag("force")?.unwrap_or(false);
    let deleting = app.revoke(move |ca| match present(ca, &reference) {
        Err(Error::Refused(Refusal::Issuer(_))) => Ok(Vec::new()),
        found => remove(ca, &actor, &[found?], force),
    });
    Ok(Reply::nothing().warn(deleting.await?).warn(query.unknown()))
}

async fn delete_all(State(app): State<App>, Admin(actor): Admin, mut query: Fields) -> Answer {
    let force = query.flag("force")?.unwrap_or(false);
    let deleting = app.revoke(move |ca| {
        let issuers = ca.issuers()?;
        let mut warnings = remove(ca, &actor, &issuers, force)?;
        if !issuers.is_empty() {
            warnings.insert(0, format!("deleted every issuer ({})", issuers.len()));
        }
        Ok(warnings)
    });
    Ok(Reply::nothing().warn(deleting.await?).warn(query.unknown()))
}

/// Deletes none if one is in use, and returns the warnings.
fn remove(
    ca: &Authority,
    actor: &Actor,
    issuers: &[IssuerSummary],
    force: bool,
) -> Result<Vec<String>, Error> {
    let has_hosts = ca.count_hosts()? > 0;
    for issuer in issuers.iter().filter(|_| !force) {
        let opens_logins = issuer.trusted && (issuer.active_certificates > 0 || issuer.imported);
        let why = if !issuer.roles.is_empty() {
            format!("these roles name it: {}", issuer.roles.join(", "))
        } else if has_hosts && opens_logins {
            "enrolled hosts would at once refuse its certificates".to_owned()
        } else {
            continue;
        };
        let name = issuer.reference();
        let message = format!("deleting the issuer {name} needs force=true: {why}");
        return Err(Refusal::Other(message).into());
    }
    let mut warnings = Vec::new();
    for issuer in issuers {
        let affected = ca.delete_issuer(actor, &issuer.id, true)?.affected;
        if !affected.is_empty() {
            warnings.push(format!(
                "deleted the issuer {}: {affected}",
                issuer.reference()
            ));
        }
    }
    Ok(warnings)
}

fn present(ca: &Authority, reference: &str) -> Result<IssuerSummary, Error> {
    let issuer = ca.issuer(reference)?;
    match issuer.state {
        IssuerState::Deleted => Err(IssuerRefusal::Unknown(reference.to_owned()).into()),
        _ => Ok(issuer),
    }
}

fn key_line(issuer: &IssuerSummary) -> String {
    format!("{}\n", issuer.public_key)
}
