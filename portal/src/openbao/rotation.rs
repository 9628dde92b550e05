//! Adding issuers and choosing the default, which never gets ahead of enrolled hosts unless forced.

use std::sync::Arc;

use axum::extract::{Path, State};
use serde_json::json;
use sshca_authority::{Actor, Error, IssuerName, IssuerRefusal, IssuerSummary, KeySource, Refusal};
use sshca_formats::{PrivateKey, Signer, keyfile};
use zeroize::Zeroizing;

use super::{
    fields::Fields,
    issuers::{find, show},
    keygen::KeySpec,
    reply::{Answer, Fault, Reply},
};
use crate::{
    app::App,
    auth::Admin,
    routes::{Access, Routes},
};

/// What came of asking for another default, with the words for it.
enum Switch {
    Made(Option<String>),
    HeldBack(String),
}

pub(super) fn routes() -> Routes {
    Routes::new()
        .post("/v1/ssh/config/ca", Access::Admin, configure)
        .post("/v1/ssh/issuers/import", Access::Admin, import)
        .post("/v1/ssh/issuers/import/{name}", Access::Admin, import_named)
        .get("/v1/ssh/config/issuers", Access::Admin, read_default)
        .post("/v1/ssh/config/issuers", Access::Admin, write_default)
}

async fn configure(State(app): State<App>, Admin(actor): Admin, fields: Fields) -> Answer {
    add(&app, actor, None, true, fields).await
}

async fn import(State(app): State<App>, Admin(actor): Admin, mut fields: Fields) -> Answer {
    let name = fields.text("issuer_name")?;
    let as_default = fields.flag("set_default")?.unwrap_or(false);
    add(&app, actor, name, as_default, fields).await
}

async fn import_named(
    State(app): State<App>,
    Admin(actor): Admin,
    Path(name): Path<String>,
    mut fields: Fields,
) -> Answer {
    let as_default = fields.flag("set_default")?.unwrap_or(false);
    add(&app, actor, Some(name), as_default, fields).await
}

async fn read_default(State(app): State<App>, _: Admin) -> Answer {
    Ok(Reply::data(
        json!({"default": find(&app, "default").await?.id}),
    ))
}

async fn write_default(State(app): State<App>, Admin(actor): Admin, mut fields: Fields) -> Answer {
    let reference = fields.required("default")?;
    let force = fields.flag("force")?.unwrap_or(false);
    if reference.eq_ignore_ascii_case("default") {
        return Err(Fault::invalid("default must be an issuer's name or id"));
    }
    let issuer = find(&app, &reference).await?;
    let reply = if issuer.default {
        Reply::nothing().warn(["that issuer is the default already".to_owned()])
    } else {
        match switch(&app, actor, &issuer, force).await? {
            Switch::Made(warning) => Reply::data(json!({"default": issuer.id})).warn(warning),
            Switch::HeldBack(why) => return Err(Fault::invalid(why)),
        }
    };
    Ok(reply.warn(fields.unknown()))
}

async fn add(
    app: &App,
    actor: Actor,
    name: Option<String>,
    as_default: bool,
    mut fields: Fields,
) -> Answer {
    let name: Option<IssuerName> = name.map(|name| name.parse()).transpose()?;
    let force = fields.flag("force")?.unwrap_or(false);
    let source = read_source(&mut fields).await?;
    let adder = actor.clone();
    let adding = app.write(
        move |ca| match ca.add_issuer(&adder, name.as_ref(), &source) {
            Err(Error::Refused(Refusal::Issuer(IssuerRefusal::AlreadyPresent(known)))) => {
                Ok((ca.issuer(&known)?, None))
            }
            added => Ok((added?, Some(ca.issuers()?.len()))),
        },
    );
    let (issuer, count) = adding.await?;
    let warning = match count {
        None => Some("this key is an issuer already; its name and the default stay".to_owned()),
        Some(count) if as_default || count == 1 => {
            match switch(app, actor, &issuer, force).await? {
                Switch::Made(warning) => warning,
                Switch::HeldBack(why) => Some(why),
            }
        }
        Some(_) => None,
    };
    Ok(Reply::data(show(&issuer))
        .warn(warning)
        .warn(fields.unknown()))
}

async fn read_source(fields: &mut Fields) -> Result<KeySource, Fault> {
    let generate = fields.flag("generate_signing_key")?;
    let private = fields.text("private_key")?.map(Zeroizing::new);
    let public = fields.text("public_key")?;
    let (key_type, key_bits) = (fields.text("key_type")?, fields.integer("key_bits")?);
    match (generate, private, public) {
        (None | Some(true), None, None) => {
            let spec = KeySpec::new(key_type.as_deref().unwrap_or("rsa"), key_bits)?;
            Ok(KeySource::Fresh(Arc::new(spec.generate().await?.key)))
        }
        (None | Some(false), Some(private), Some(public)) => {
            let reading =
                tokio::task::spawn_blocking(move || PrivateKey::read(private.as_bytes(), None));
            let key = reading
                .await
                .map_err(crate::error::ApiError::internal)?
                .map_err(|error| Fault::invalid(format!("private_key cannot be used: {error}")))?;
            let public = keyfile::read_public_key(public.as_bytes())
                .map_err(|error| Fault::invalid(format!("public_key cannot be used: {error}")))?;
            if public.key != *key.public_key() {
                return Err(Fault::invalid("public_key does not belong to private_key"));
            }
            Ok(KeySource::Import {
                key: Arc::new(key),
                keep_protected: false,
            })
        }
        _ => Err(Fault::invalid(
            "give both private_key and public_key without generate_signing_key=true, or neither without generate_signing_key=false",
        )),
    }
}

async fn switch(
    app: &App,
    actor: Actor,
    issuer: &IssuerSummary,
    force: bool,
) -> Result<Switch, Error> {
    // The bundle that trusts it is being served before it signs anything.
    app.ca.flush().await?;
    let id = issuer.id.clone();
    app.write(move |ca| {
        let replaces = ca.issuers()?.iter().any(|issuer| issuer.default);
        let rollout = ca.issuer_rollout(&id, 0)?;
        let (behind, hosts) = (rollout.hosts.saturating_sub(rollout.in_force), rollout.hosts);
        let lag = format!("{behind} of {hosts} enrolled hosts are not known to trust {id} yet");
        if behind > 0 && replaces && !force {
            return Ok(Switch::HeldBack(format!(
                "the default is NOT changed: {lag}; once they do, write config/issuers with default={id}, or add force=true"
            )));
        }
        ca.set_default_issuer(&actor, &id, force)?;
        Ok(Switch::Made(match behind {
            0 => replaces.then(|| {
                "the default issuer has changed for every mount; a host refuses new certificates until it fetches the bundle or is given this key".to_owned()
            }),
            _ => Some(format!("{lag}, and refuse its certificates until they do")),
        }))
    })
    .await
}
