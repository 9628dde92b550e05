use serde_json::json;
use sshca_authority::{Authority, Status, TokenKeyState};
use sshca_formats::time::format_time;

use crate::{
    args::{NewKeyArgs, RotateCommand, TokenKeyArgs},
    context::{self, Context},
    failure::Outcome,
    output,
};

pub(super) fn run(context: &Context, command: &RotateCommand) -> Outcome {
    let ca = context.open()?;
    match command {
        RotateCommand::RootKey(args) => root_key(context, &ca, args),
        RotateCommand::TokenKey(args) => token_key(context, &ca, args),
    }
}

/// The lines of `status` about root and token keys.
pub(super) fn status_fields(status: &Status) -> Vec<(&'static str, String)> {
    let earlier = status.earlier_pins.iter();
    let earlier = earlier.map(|pin| ("Earlier pin", format!("{pin} (handed over)")));
    let token_keys = status.token_keys.iter().map(|key| {
        let state = match key.state {
            TokenKeyState::Active => "active".to_owned(),
            TokenKeyState::Staged => match (&status.published, &status.served_version) {
                (Some(last), _) => format!("staged; next, `sshca-cli publish {}`", last.directory),
                (None, Some(_)) => "staged; the portal has yet to serve it".to_owned(),
                (None, None) => "staged; next, `sshca-cli publish DIR` or the portal".to_owned(),
            },
            TokenKeyState::Published { version, ready_at } => format!(
                "published; from {}, once hosts have version {version} or later, run `sshca-cli rotate token-key --activate`",
                format_time(ready_at)
            ),
            TokenKeyState::Outgoing { listed_until } => {
                format!("outgoing; listed until {}", format_time(listed_until))
            }
        };
        ("Token key", format!("{} {state}", key.fingerprint))
    });
    earlier.chain(token_keys).collect()
}

fn root_key(context: &Context, ca: &Authority, args: &NewKeyArgs) -> Outcome {
    let source = args.source.source(context)?;
    let pin =
        ca.with_keys(|| ca.rotate_root_key(&context.actor, &source, args.reason.as_deref()))?;
    context::sync_after_change(ca)?;
    context.print(&json!({ "pin": pin }), || {
        output::line(format_args!("Handed over to the root key {pin}"))?;
        output::notice(match context::publish_command(ca)? {
            Some(publish) => format!(
                "hosts follow once you run {publish}. Make a new backup first: they will refuse a CA restored from an earlier one"
            ),
            None => "hosts follow as the portal serves this. Make a new backup now: they will refuse a CA restored from an earlier one".to_owned(),
        });
        Ok(())
    })
}

fn token_key(context: &Context, ca: &Authority, args: &TokenKeyArgs) -> Outcome {
    let (actor, reason) = (&context.actor, args.key.reason.as_deref());
    let publish = context::publish_command(ca)?;
    let (fingerprint, state, next) = if args.activate {
        (
            ca.with_keys(|| ca.activate_token_key(actor, args.force, reason))?,
            "active",
            "the previous key stays listed until its tokens have expired".to_owned(),
        )
    } else if args.compromised {
        let source = args.key.source.source(context)?;
        (
            ca.with_keys(|| ca.replace_token_keys(actor, &source, reason))?,
            "active",
            format!(
                "{}until a host fetches, it trusts the old keys and refuses new tokens",
                publish.map_or_else(String::new, |publish| format!("run {publish} now: "))
            ),
        )
    } else {
        let source = args.key.source.source(context)?;
        (
            ca.with_keys(|| ca.stage_token_key(actor, &source, reason))?,
            "staged",
            format!(
                "next, {}once hosts have fetched, `sshca-cli rotate token-key --activate`",
                publish.map_or_else(String::new, |publish| format!("{publish}, and "))
            ),
        )
    };
    context::sync_after_change(ca)?;
    context.print(
        &json!({ "fingerprint": fingerprint, "state": state }),
        || {
            output::line(format_args!("The token key {fingerprint} is {state}"))?;
            output::notice(next);
            Ok(())
        },
    )
}
