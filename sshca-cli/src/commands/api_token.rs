use std::path::Path;

use serde_json::json;
use sshca_authority::{Credential, Identity, NewCredential, Scim};
use sshca_client::Secret;
use sshca_formats::{text::quoted, time::format_time};
use zeroize::Zeroizing;

use crate::{
    administration::{Administration, Minted},
    args::{ApiTokenCommand, IdentityArgs},
    context::Context,
    failure::Outcome,
    input, output,
};

const MAX_TOKEN_BYTES: usize = 1024;

pub(super) fn run(context: &Context, command: &ApiTokenCommand) -> Outcome {
    let ca = Administration::open(context)?;
    match command {
        ApiTokenCommand::Create {
            who: args,
            scim,
            validity,
            label,
        } => {
            let mut who = identity(context, args);
            who.user = ca.user(args.user.as_ref())?;
            let order = json!({
                "user": who.user, "administrator": who.administrator, "groups": who.groups,
                "attributes": who.attributes, "scim": scim, "validity_seconds": validity.as_secs(), "label": label,
            });
            let made = ca.call("api-tokens/create", &order, |ca, actor| {
                let made = match scim {
                    true => {
                        Scim::of(ca).create_token(actor, &who.user, *validity, label.as_deref())?
                    }
                    false => ca.create_api_token(actor, &who, *validity, label.as_deref())?,
                };
                Ok(Minted {
                    token: Secret::new(made.secret.as_str()),
                    record: made.credential,
                    notices: made.notices,
                })
            })?;
            made.notices.iter().for_each(output::notice);
            print_with_record(context, &made.record, "token", made.token.expose())
        }
        ApiTokenCommand::List { user } => {
            let asked = json!({ "user": user });
            let tokens = ca.call("api-tokens/list", &asked, |ca, _| {
                ca.api_tokens(user.as_deref())
            })?;
            context.print(&json!({ "api_tokens": tokens }), || table(&tokens))
        }
        ApiTokenCommand::Revoke { id, reason } => {
            let id = id_or_token(id)?;
            let order = json!({ "id": *id, "reason": reason });
            let token = ca.call("api-tokens/revoke", &order, |ca, actor| {
                ca.revoke_api_token(actor, &id, reason.as_deref())
            })?;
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
    print_with_record(context, &made.credential, field, secret)
}

fn print_with_record(context: &Context, record: &Credential, field: &str, secret: &str) -> Outcome {
    let mut shown = serde_json::to_value(record)?;
    if let Some(fields) = shown.as_object_mut() {
        fields.insert(field.to_owned(), secret.into());
    }
    context.print(&shown, || output::line(secret))
}

/// Who finds a leaked token knows the token, and not its id.
fn id_or_token(argument: &str) -> Outcome<Zeroizing<String>> {
    if !input::is_standard_stream(Path::new(argument)) {
        return Ok(Zeroizing::new(argument.to_owned()));
    }
    let piped = Zeroizing::new(input::read(Path::new(argument), MAX_TOKEN_BYTES)?);
    Ok(Zeroizing::new(str::from_utf8(&piped)?.trim().to_owned()))
}

pub(super) fn table(tokens: &[Credential]) -> Outcome {
    if tokens.is_empty() {
        output::notice("no API tokens match");
        return Ok(());
    }
    let row = |token: &Credential| {
        let who = &token.identity;
        [
            token.id.clone(),
            who.user.clone(),
            match (token.scim, who.administrator) {
                (true, _) => "no, SCIM only",
                (_, true) => "yes",
                _ => "no",
            }
            .to_owned(),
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
