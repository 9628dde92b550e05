use serde_json::json;
use sshca_authority::{Revocation, RevocationTarget};
use sshca_formats::text::quoted;

use crate::{
    args::{RevokeArgs, UnlockArgs},
    context::{self, Context},
    failure::{Failure, Outcome},
    input, output,
};

pub(super) fn run(context: &Context, args: &RevokeArgs) -> Outcome {
    if let Some(serial) = args.serial.filter(|_| args.unrecorded) {
        return super::backup::revoke_unrecorded(context, serial, args.reason.as_deref());
    }
    let target = match (args.serial, &args.label, &args.key) {
        (Some(serial), ..) => RevocationTarget::Serial(serial),
        (_, Some(label), _) => RevocationTarget::Label(label.clone()),
        (.., Some(key)) => RevocationTarget::Key(input::fingerprint(key)?),
        _ => RevocationTarget::User,
    };
    let ca = context.open()?;
    let revocation = ca.revoke(
        &context.actor,
        &context.user(args.user.as_ref()),
        &target,
        args.reason.as_deref(),
    )?;
    context::sync_after_change(&ca)?;
    context.print(&revocation, || describe(&revocation))?;

    if revocation.revoked.is_empty() && revocation.earlier_certificates == 0 {
        output::warning(
            "that matched no certificate; check the spelling with `sshca-cli list --all`",
        );
    }
    for successor in revocation
        .revoked
        .iter()
        .filter_map(|record| record.superseded_by)
    {
        output::warning(format_args!(
            "the key was signed again as serial {successor}, which this does not revoke"
        ));
    }
    let published = ca.published()?;
    let only_served = published.is_none() && ca.bundle_state()?.served_version.is_some();
    if !context.json() && !only_served {
        let directory = published.map_or_else(|| "DIR".to_owned(), |last| last.directory);
        output::notice(format_args!(
            "hosts learn of this once you run `sshca-cli publish {directory}`"
        ));
    }
    for record in &revocation.left_valid {
        output::error(format_args!(
            "the imported certificate {} still works, as it shares its serial and key ID with others; ban its key with `revoke --key`",
            quoted(&record.label)
        ));
    }
    if revocation.left_valid.is_empty() {
        Ok(())
    } else {
        Err(Failure::Silent)
    }
}

pub(super) fn unlock(context: &Context, args: &UnlockArgs) -> Outcome {
    let user = context.user(args.user.as_ref());
    let ca = context.open()?;
    ca.unlock(&context.actor, &user, args.reason.as_deref())?;
    context::sync_after_change(&ca)?;
    context.print(&json!({ "unlocked_user": user }), || {
        output::line(format_args!(
            "Unlocked {user}. Revoked certificates stay revoked; sign the keys again."
        ))
    })
}

fn describe(revocation: &Revocation) -> Outcome {
    if let Some(key) = revocation.banned_key {
        output::line(format_args!("Banned the key {key}"))?;
    }
    if let Some(user) = &revocation.locked_user {
        output::line(format_args!("Locked {user}"))?;
    }
    for record in &revocation.revoked {
        output::line(format_args!(
            "Revoked serial {}, {} of {}",
            record.serial,
            quoted(&record.label),
            record.user
        ))?;
    }
    if revocation.earlier_certificates > 0 {
        output::line(format_args!(
            "This also covers logins opened with {}",
            output::counted(revocation.earlier_certificates, "earlier certificate")
        ))?;
    }
    Ok(())
}
