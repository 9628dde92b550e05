//! `roles` and `roles/:name`.

use axum::extract::{Path, State};
use serde_json::{Value, json};
use sshca_authority::{Authority, Error, Refusal, Role, RoleRefusal};

use super::{
    ca_role,
    fields::Fields,
    listing, otp,
    reply::{Answer, Fault, Reply},
};
use crate::{
    app::App,
    auth::Admin,
    routes::{Access, Routes},
};

/// Who may use a role. OpenBao says that in its policies, so these two fields are our own.
const USERS: &str = "sshca_users";
const GROUPS: &str = "sshca_groups";

pub(super) fn routes() -> Routes {
    Routes::new()
        .get("/v1/ssh/roles", Access::Admin, list)
        .get("/v1/ssh/roles/{role}", Access::Admin, read)
        .post("/v1/ssh/roles/{role}", Access::Admin, write)
        .delete("/v1/ssh/roles/{role}", Access::Admin, delete)
}

async fn list(State(app): State<App>, _: Admin, query: Fields) -> Answer {
    let roles = app.read(Authority::roles).await?;
    let entries = roles.into_iter().map(|(name, role)| {
        let mut info = show(&role);
        if let Some(fields) = info.as_object_mut() {
            fields.retain(|field, _| field == "key_type" || field == "issuer_ref");
        }
        (name, info)
    });
    listing::page(query, entries.collect())
}

async fn read(State(app): State<App>, _: Admin, Path(name): Path<String>) -> Answer {
    let role = match app.read(move |ca| ca.role(&name)).await {
        Err(error) if is_unknown(&error) => return Err(Fault::absent()),
        found => found?,
    };
    let mut data = show(&role);
    data[USERS] = json!(role.users.join(","));
    data[GROUPS] = json!(role.groups.join(","));
    Ok(Reply::data(data))
}

/// Replaces the role, but for what OpenBao's fields cannot say.
async fn write(
    State(app): State<App>,
    Admin(actor): Admin,
    Path(name): Path<String>,
    mut fields: Fields,
) -> Answer {
    let (users, groups) = (members(&mut fields, USERS)?, members(&mut fields, GROUPS)?);
    let mut warnings = Vec::new();
    let mut role = match fields.required("key_type")?.to_ascii_lowercase().as_str() {
        "ca" => ca_role::read(&mut fields, &app.config.openbao, &mut warnings)?,
        "otp" => otp::role::read(&mut fields)?,
        _ => return Err(Fault::invalid("key_type must be ca or otp")),
    };
    let writing = app.write(move |ca| {
        let mut kept = Vec::new();
        ca.set_role(&actor, &name, |old| {
            let mut choose = |field, given: Option<Vec<String>>, old: Vec<String>| {
                if given.is_none() && !old.is_empty() {
                    let who = old.join(",");
                    kept.push(format!(
                        "{field} stays {who:?}, who may now use the role as written"
                    ));
                }
                given.unwrap_or(old)
            };
            role.users = choose(USERS, users, old.users);
            role.groups = choose(GROUPS, groups, old.groups);
            role.reserved_principals = old.reserved_principals;
            otp::role::keep_unspoken(&mut role, old.one_time_passwords);
            let notes = old.annotations.into_iter();
            role.annotations
                .extend(notes.filter(|(name, _)| !name.starts_with(ca_role::NOTE)));
            Ok(role)
        })?;
        Ok(kept)
    });
    warnings.extend(writing.await?);
    fields.drop_padding();
    Ok(Reply::nothing().warn(warnings).warn(fields.unknown()))
}

async fn delete(State(app): State<App>, Admin(actor): Admin, Path(name): Path<String>) -> Answer {
    match app.write(move |ca| ca.delete_role(&actor, &name)).await {
        Err(error) if !is_unknown(&error) => Err(error.into()),
        _ => Ok(Reply::nothing()),
    }
}

fn show(role: &Role) -> Value {
    otp::role::show(role).unwrap_or_else(|| ca_role::show(role))
}

/// Here a blank is not absent: it admits nobody.
fn members(fields: &mut Fields, name: &str) -> Result<Option<Vec<String>>, Fault> {
    let is_given = fields.has(name);
    Ok(Some(fields.list(name)?).filter(|_| is_given))
}

fn is_unknown(error: &Error) -> bool {
    matches!(
        error,
        Error::Refused(Refusal::Role(RoleRefusal::Unknown(_)))
    )
}
