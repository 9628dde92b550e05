use serde::Serialize;
use serde_json::json;
use sshca_authority::{JoinToken, JoinTokenRequest};
use sshca_client::Secret;
use sshca_formats::time::format_time;

use crate::{
    administration::{Administration, Minted, nothing},
    args::hosts::JoinTokenCommand,
    context::Context,
    failure::Outcome,
    output,
};

#[derive(Serialize)]
struct Created<'a> {
    token: &'a str,
    #[serde(flatten)]
    record: &'a JoinToken,
}

pub(super) fn run(context: &Context, command: &JoinTokenCommand) -> Outcome {
    let ca = Administration::open(context)?;
    match command {
        JoinTokenCommand::Create {
            group,
            labels,
            names,
            uses,
            validity,
        } => {
            let mut request = JoinTokenRequest::default();
            request.group.clone_from(group);
            request.names.clone_from(names);
            request.labels = labels.labels()?;
            request.uses = *uses;
            request.validity = *validity;
            let order = json!({
                "group": group, "names": names, "labels": request.labels, "uses": uses,
                "validity_seconds": validity.as_secs(),
            });
            let new = ca.call("join-tokens/create", &order, |ca, actor| {
                let new = ca.create_join_token(actor, &request)?;
                Ok(Minted {
                    token: Secret::new(new.secret.as_str()),
                    record: new.token,
                    notices: new.notices,
                })
            })?;
            new.notices.iter().for_each(output::notice);
            let (token, record) = (new.token.expose(), &new.record);
            context.print(&Created { token, record }, || output::line(token))
        }
        JoinTokenCommand::List => {
            let tokens = ca.call("join-tokens/list", &nothing(), |ca, _| ca.join_tokens())?;
            context.print(&json!({ "join_tokens": tokens }), || {
                if tokens.is_empty() {
                    output::notice("no join token still works");
                    return Ok(());
                }
                let header = ["ID", "GROUP", "NAMES", "USES LEFT", "VALID UNTIL", "LABELS"];
                output::table(header, tokens.iter().map(row))
            })
        }
        JoinTokenCommand::Revoke { id, reason } => {
            let order = json!({ "id": id, "reason": reason });
            ca.call("join-tokens/revoke", &order, |ca, actor| {
                ca.revoke_join_token(actor, id, reason.as_deref())
            })?;
            context.print(&json!({ "id": id }), || {
                output::line(format_args!("Revoked the join token {id}"))
            })
        }
    }
}

fn row(token: &JoinToken) -> [String; 6] {
    let names = match token.names.as_slice() {
        [] => "(any)".to_owned(),
        names => names.join(","),
    };
    [
        token.id.clone(),
        token.group.clone(),
        names,
        token.uses_left.to_string(),
        format_time(token.valid_until),
        token.labels.to_string(),
    ]
}
