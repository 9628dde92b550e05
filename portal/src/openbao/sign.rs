//! `sign/:role` and `issue/:role`.

use axum::extract::{Path, State};
use serde_json::{Value, json};
use sshca_authority::{Actor, Refusal, RoleRefusal, SignRequest};
use sshca_formats::{CertificateKind, PublicKey, Signer, keyfile};

use super::{
    fields::Fields,
    keygen::KeySpec,
    reply::{Answer, Fault, Reply},
};
use crate::{
    app::App,
    auth::User,
    routes::{Access, Routes},
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .post("/v1/ssh/sign/{role}", Access::User, sign)
        .post("/v1/ssh/issue/{role}", Access::User, issue)
}

async fn sign(
    State(app): State<App>,
    User(actor): User,
    Path(role): Path<String>,
    mut fields: Fields,
) -> Answer {
    let file = keyfile::read_public_key(fields.required("public_key")?.as_bytes())
        .map_err(|error| Fault::invalid(format!("public_key cannot be used: {error}")))?;
    let mut request = read_request(&mut fields, file.key, &actor, role)?;
    request.comment = file.comment;
    let (data, notices) = certify(&app, actor, request).await?;
    Ok(Reply::data(data).warn(notices).warn(fields.unknown()))
}

/// The private key goes into the answer, and nowhere else.
async fn issue(
    State(app): State<App>,
    User(actor): User,
    Path(role): Path<String>,
    mut fields: Fields,
) -> Answer {
    let key_type = fields.text("key_type")?.unwrap_or_else(|| "rsa".to_owned());
    let spec = KeySpec::new(&key_type, fields.integer("key_bits")?)?;
    if matches!(spec, KeySpec::Rsa(_)) {
        check_admitted(&app, &actor, &role).await?;
    }
    let new = spec.generate().await?;
    let request = read_request(&mut fields, new.key.public_key().clone(), &actor, role)?;
    let (mut data, notices) = certify(&app, actor, request).await?;
    data["private_key"] = new.file.as_str().into();
    data["private_key_type"] = key_type.into();
    Ok(Reply::data(data).warn(notices).warn(fields.unknown()))
}

/// Only spares the cost of a key. Signing decides.
async fn check_admitted(app: &App, actor: &Actor, role: &str) -> Result<(), Fault> {
    let name = role.to_owned();
    let found = app.read(move |ca| ca.role(&name)).await?;
    if found.admits(actor.identity()) {
        return Ok(());
    }
    let (user, role) = (actor.name().to_owned(), role.to_owned());
    tracing::warn!(
        user,
        role,
        "made no key for a user whom the role does not admit"
    );
    Err(Refusal::from(RoleRefusal::NotMember { user, role }).into())
}

fn read_request(
    fields: &mut Fields,
    key: PublicKey,
    actor: &Actor,
    role: String,
) -> Result<SignRequest, Fault> {
    let mut request = SignRequest::new(key, actor.name());
    request.role = Some(role);
    // Callers of this API expect a certificate to open only the accounts that it names.
    request.narrow = true;
    request.kind = match fields.text("cert_type")?.as_deref() {
        None | Some("user") => CertificateKind::User,
        Some("host") => CertificateKind::Host,
        Some(_) => return Err(Fault::invalid("cert_type must be user or host")),
    };
    request.principals = fields.list("valid_principals")?;
    request.principals.sort_unstable();
    request.principals.dedup();
    request.validity = fields.duration("ttl")?.filter(|ttl| !ttl.is_zero());
    request.strict_validity = true;
    request.key_id = fields.text("key_id")?;
    request.critical_options = fields.map("critical_options")?;
    request.extensions = fields.map("extensions")?;
    request.default_extensions = request.extensions.is_empty();
    Ok(request)
}

async fn certify(
    app: &App,
    actor: Actor,
    mut request: SignRequest,
) -> Result<(Value, Vec<String>), Fault> {
    // A role made elsewhere may supersede, and then wants a label, which these callers cannot give.
    if request.comment.is_empty() {
        request.comment = request.key.fingerprint().to_string();
    }
    let issued = app.sign(actor, request).await?;
    let data = json!({
        "signed_key": format!("{}\n", issued.certificate),
        "serial_number": format!("{:x}", issued.record.serial),
        "issuer_id": issued.record.issuer_id,
    });
    Ok((data, issued.notices))
}
