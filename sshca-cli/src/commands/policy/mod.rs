//! `policy`: who may use which account on which hosts.

mod apply;
mod import;
mod logins;
mod questions;
mod review;
mod status;
mod uids;
mod versions;

use serde::{Serialize, de::DeserializeOwned};
use sshca_authority::{Error, Policies};
use sshca_policy::Mistake;

pub(super) use self::{
    questions::access_table,
    status::{describe_mode, summary_fields},
};
use crate::{
    args::policy::PolicyCommand,
    backend::{Backend, Place},
    context::Context,
    failure::Outcome,
};

pub(super) fn run(context: &Context, command: &PolicyCommand) -> Outcome {
    match command {
        PolicyCommand::Apply(args) => apply::run(context, args),
        PolicyCommand::Show { version, diff } => versions::show(context, *version, *diff),
        PolicyCommand::History { limit, offset } => versions::history(context, *limit, *offset),
        PolicyCommand::Status { since } => status::run(context, since.map(|it| it.first)),
        PolicyCommand::Review(args) => review::run(context, args),
        PolicyCommand::Check {
            login,
            labels,
            sudo,
        } => questions::check(context, login, labels.labels()?, *sudo),
        PolicyCommand::Who { host, labels } => {
            questions::who(context, host.as_ref(), &labels.labels()?)
        }
        PolicyCommand::Access { user } => questions::access(context, user.as_ref()),
        PolicyCommand::Uids { user } => uids::list(context, user.as_deref()),
        PolicyCommand::SetUid { user, uid, force } => uids::set(context, user, *uid, *force),
        PolicyCommand::Import(args) => import::run(context, args),
    }
}

/// Asks the CA's directory with `local`, or the portal at `/api/v1/policy` and `route`.
fn get<T: DeserializeOwned>(
    backend: &Backend<'_>,
    route: &str,
    local: impl FnOnce(Policies<'_>) -> Result<T, Error>,
) -> Outcome<T> {
    Ok(match &backend.place {
        Place::Local(ca) => local(Policies::of(ca))?,
        Place::Portal(portal) => portal.get(&format!("/api/v1/policy{route}"))?,
    })
}

/// The same, for a route that takes a body.
fn post<T: DeserializeOwned>(
    backend: &Backend<'_>,
    route: &str,
    body: &impl Serialize,
    local: impl FnOnce(Policies<'_>) -> Result<T, Error>,
) -> Outcome<T> {
    Ok(match &backend.place {
        Place::Local(ca) => local(Policies::of(ca))?,
        Place::Portal(portal) => portal.post(&format!("/api/v1/policy{route}"), body)?,
    })
}

fn located(file: &str, mistake: &Mistake) -> String {
    format!("{file}, {mistake}")
}

fn yes_or_no(flag: bool) -> String {
    if flag { "yes" } else { "no" }.to_owned()
}
