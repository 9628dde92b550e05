use serde_json::json;
use sshca_authority::{Scim, ScimPerson, ScimState, ScimSummary};
use sshca_formats::{text::quoted, time::format_time};

use crate::{
    administration::Administration,
    args::users::ScimCommand,
    backend::Place,
    context::{self, Context},
    failure::Outcome,
    output::{self, counted},
};

pub(super) fn run(context: &Context, command: &ScimCommand) -> Outcome {
    let ca = Administration::open(context)?;
    let person: ScimPerson = match command {
        ScimCommand::Link { scim_user, user } => {
            let order = json!({ "scim_user": scim_user, "user": user });
            ca.call("scim/link", &order, |ca, actor| {
                Scim::of(ca).link(actor, scim_user, user)
            })?
        }
        ScimCommand::Forget { scim_user } => {
            let order = json!({ "scim_user": scim_user });
            ca.call("scim/forget", &order, |ca, actor| {
                Scim::of(ca).forget(actor, scim_user)
            })?
        }
    };
    ca.sync_if_pressing()?;
    let (name, user) = (quoted(&person.scim_name), person.user.as_deref());
    let locked = user.filter(|_| person.state != ScimState::Active);
    let text = match (command, locked) {
        (ScimCommand::Link { user, .. }, None) => format!("The SCIM user {name} is now {user}"),
        (ScimCommand::Link { .. }, Some(user)) => {
            format!("The SCIM user {name} is now {user}, who is locked")
        }
        (ScimCommand::Forget { .. }, None) => format!("Forgot the SCIM user {name}"),
        (ScimCommand::Forget { .. }, Some(user)) => {
            format!("Forgot the SCIM user {name}; {user} stays locked until `sshca-cli unlock`")
        }
    };
    context.print(&person, || output::line(text))?;
    if let Place::Local(ca) = &ca.place
        && let Some(publish) = context::publish_command(ca)?
    {
        output::notice(format_args!("hosts learn of this after {publish}"));
    }
    Ok(())
}

/// For `status`.
pub(super) fn describe(summary: &ScimSummary) -> String {
    let unmatched = summary.unmatched_active + summary.unmatched_disabled;
    let mut text = format!(
        "{}, {}",
        counted(summary.users, "user"),
        counted(summary.groups, "group")
    );
    if unmatched > 0 {
        text += &format!("; {unmatched} unmatched, whom `sshca-cli users` lists");
    }
    match summary.token_valid_until {
        Some(end) => format!("{text}; its token works until {}", format_time(end)),
        None => format!("{text}; no token works"),
    }
}
