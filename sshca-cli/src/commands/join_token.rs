use serde::Serialize;
use serde_json::json;
use sshca_authority::{JoinToken, JoinTokenRequest};
use sshca_formats::time::format_time;

use crate::{args::hosts::JoinTokenCommand, context::Context, failure::Outcome, output};

#[derive(Serialize)]
struct Created<'a> {
    token: &'a str,
    #[serde(flatten)]
    record: &'a JoinToken,
}

pub(super) fn run(context: &Context, command: &JoinTokenCommand) -> Outcome {
    let ca = context.open()?;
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
            let new = ca.create_join_token(&context.actor, &request)?;
            new.notices.iter().for_each(output::notice);
            let (token, record) = (new.secret.as_str(), &new.token);
            context.print(&Created { token, record }, || output::line(token))
        }
        JoinTokenCommand::List => {
            let tokens = ca.join_tokens()?;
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
            ca.revoke_join_token(&context.actor, id, reason.as_deref())?;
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
