use std::path::Path;

use serde_json::json;
use sshca_authority::{Authority, Credential, CredentialKind, Identity, NewCredential};
use sshca_formats::{text::quoted, time::format_time};
use zeroize::Zeroizing;

use crate::{
    args::{ApiTokenCommand, IdentityArgs},
    context::Context,
    failure::{Failure, Outcome},
    input, output,
};

const MAX_TOKEN_BYTES: usize = 1024;

pub(super) fn run(context: &Context, command: &ApiTokenCommand) -> Outcome {
    let ca = context.open()?;
    match command {
        ApiTokenCommand::Create {
            who,
            validity,
            label,
        } => {
            let who = identity(context, who);
            let made = ca.create_api_token(&context.actor, &who, *validity, label.as_deref())?;
            print_secret(context, &made, "token", &made.secret)
        }
        ApiTokenCommand::List { user } => {
            let tokens = ca.api_tokens(user.as_deref())?;
            context.print(&json!({ "api_tokens": tokens }), || table(&tokens))
        }
        ApiTokenCommand::Revoke { id, reason } => {
            let token = ca.revoke_api_token(&context.actor, &id_of(&ca, id)?, reason.as_deref())?;
            context.print(&json!({ "revoked": token }), || {
                let user = quoted(&token.identity.user);
                output::line(format_args!("Revoked API token {} of {user}", token.id))
            })
        }
    }
}

pub(super) fn identity(context: &Context, args: &IdentityArgs) -> Identity {
    let mut who = Identity::new(context.user(args.user.as_ref()));
    who.administrator = args.admin;
    who.groups.clone_from(&args.groups);
    who.attributes.extend(args.attributes.iter().cloned());
    who
}

/// Prints `secret` alone, so that `$(…)` catches it, or as `field` of the record in JSON.
pub(super) fn print_secret(
    context: &Context,
    made: &NewCredential,
    field: &str,
    secret: &str,
) -> Outcome {
    made.notices.iter().for_each(output::notice);
    let mut shown = serde_json::to_value(&made.credential)?;
    if let Some(fields) = shown.as_object_mut() {
        fields.insert(field.to_owned(), secret.into());
    }
    context.print(&shown, || output::line(secret))
}

/// Who finds a leaked token knows the token, and not its id.
fn id_of(ca: &Authority, argument: &str) -> Outcome<String> {
    let kind = CredentialKind::ApiToken;
    let piped;
    let text = if input::is_standard_stream(Path::new(argument)) {
        piped = Zeroizing::new(input::read(Path::new(argument), MAX_TOKEN_BYTES)?);
        str::from_utf8(&piped)?.trim()
    } else {
        argument
    };
    if !text.starts_with(kind.prefix()) {
        return Ok(text.to_owned());
    }
    let token = ca.credential(kind, text)?;
    let token = token.ok_or_else(|| Failure::new("the token is unknown, expired or revoked"))?;
    Ok(token.id)
}

fn table(tokens: &[Credential]) -> Outcome {
    if tokens.is_empty() {
        output::notice("no API tokens match");
        return Ok(());
    }
    let row = |token: &Credential| {
        let who = &token.identity;
        [
            token.id.clone(),
            who.user.clone(),
            if who.administrator { "yes" } else { "no" }.to_owned(),
            token.label.clone().unwrap_or_default(),
            who.groups.join(","),
            format_time(token.valid_until),
        ]
    };
    output::table(
        ["ID", "USER", "ADMIN", "LABEL", "GROUPS", "VALID UNTIL"],
        tokens.iter().map(row),
    )
}
