use serde::Serialize;
use serde_json::json;
use sshca_authority::{HistoryEntry, Revocation, RevocationTarget, TemporaryKey};
use sshca_client::{PortalError, StatusCode};
use sshca_formats::{same_user, text::quoted, time::format_time};

use super::{
    logins::revoked::{self, Reach, Source},
    rollout,
};
use crate::{
    args::{LockArgs, OrderArgs, RevokeArgs, UnlockArgs},
    backend::{Backend, Place},
    context::Context,
    failure::{Failure, Outcome},
    output,
    temporary::TemporaryKeys,
};

/// What was done, with the logins that it reaches if the history could say.
#[derive(Serialize)]
struct Done<'a, T> {
    #[serde(flatten)]
    what: &'a T,
    #[serde(skip_serializing_if = "Option::is_none")]
    open_logins: Option<&'a [HistoryEntry]>,
}

pub(super) fn run(context: &Context, args: &RevokeArgs) -> Outcome {
    let (reason, started) = (args.order.reason.as_deref(), sshca_system::now());
    if let Some(serial) = args.serial.filter(|_| args.unrecorded) {
        return unrecorded(context, serial, &args.order);
    }
    let ca = Backend::open(context)?;
    if let Some(id) = &args.id {
        let revocation = ca.revoke_record(id, args.user.as_deref(), reason)?;
        let reach = Reach::of(&revocation, args.user.as_deref(), started);
        return conclude(context, ca, &revocation, &reach, &args.order);
    }
    let user = ca.user(args.user.as_ref())?;
    let target = match (args.serial, &args.label, &args.key) {
        (Some(serial), ..) => RevocationTarget::Serial(serial),
        (_, Some(label), _) => RevocationTarget::Label(label.clone()),
        (.., Some(key)) => RevocationTarget::Key(ca.named_key("revoke", &user, key)?.0),
        _ => RevocationTarget::User,
    };
    let revocation = ca.revoke(&user, &target, reason)?;
    let reach = Reach::of(&revocation, Some(&user), started);
    conclude(context, ca, &revocation, &reach, &args.order)
}

pub(super) fn lock(context: &Context, args: &LockArgs) -> Outcome {
    let ca = Backend::open(context)?;
    let (reason, started) = (args.order.reason.as_deref(), sshca_system::now());
    let revocation = ca.revoke(&args.user, &RevocationTarget::User, reason)?;
    let reach = Reach::of(&revocation, None, started);
    conclude(context, ca, &revocation, &reach, &args.order)
}

/// Says what was done and what was not, and waits for the hosts if that was asked for.
fn conclude(
    context: &Context,
    ca: Backend<'_>,
    revocation: &Revocation,
    reach: &Reach,
    order: &OrderArgs,
) -> Outcome {
    let publish = ca.publish_command();
    let has_locked_self = revocation.locked_user.is_some() && is_turned_away(&ca);
    let ca = Source::from(ca.place);
    let logins = (!has_locked_self).then(|| reach.logins(&ca)).flatten();
    print(context, revocation, logins.as_deref(), || {
        describe(revocation)
    })?;
    warn_if_nothing_matched(revocation);
    for successor in revocation
        .revoked
        .iter()
        .filter_map(|record| record.superseded_by)
    {
        output::warning(format_args!(
            "the key was signed again as serial {successor}, which this does not revoke"
        ));
    }
    advise_publishing(context, publish?);
    if has_locked_self {
        output::notice(
            "the portal now refuses you too; another administrator can run `sshca-cli unlock`",
        );
    } else {
        warn_of_lines(context, revocation);
    }
    revocation
        .warnings_of_given_access()
        .iter()
        .for_each(output::warning);
    for record in &revocation.left_valid {
        output::error(format_args!(
            "the imported certificate {} still works, as it shares its serial and key ID with others; ban its key with `revoke --key`",
            quoted(&record.label)
        ));
    }
    if revocation.left_valid.is_empty() {
        wait(context, order, &ca, reach, logins)
    } else {
        Err(Failure::Silent)
    }
}

fn print(
    context: &Context,
    what: &impl Serialize,
    open_logins: Option<&[HistoryEntry]>,
    describe: impl FnOnce() -> Outcome,
) -> Outcome {
    let logins = open_logins.unwrap_or_default();
    context.print(&Done { what, open_logins }, || {
        output::together(|| describe().and_then(|()| revoked::announce(logins)))
    })?;
    revoked::warn_of_others(logins);
    Ok(())
}

fn wait(
    context: &Context,
    order: &OrderArgs,
    ca: &Source,
    reach: &Reach,
    logins: Option<Vec<HistoryEntry>>,
) -> Outcome {
    let settled = || Some(reach.settled(ca, logins?));
    (order.wait).map_or(Ok(()), |time| rollout::wait(context, time, settled))
}

fn warn_if_nothing_matched(revocation: &Revocation) {
    if let Some(warning) = revocation.unknown_user_warning() {
        return output::warning(warning);
    }
    if !revocation.revoked.is_empty() || revocation.earlier_certificates > 0 {
        return;
    }
    let advice = match (revocation.banned_key, revocation.known_user) {
        (Some(_), _) => {
            "the key is used only in authorized_keys or for OpenPubkey logins, compare it"
        }
        (None, Some(_)) => return output::notice("the user had no certificate left to revoke"),
        // A portal of release 0.1.0, which also tells capitals apart.
        (None, None) => "it is meant for OpenPubkey logins, check the spelling and the capitals",
    };
    output::warning(format_args!(
        "that matched no certificate that was not revoked already; unless {advice} with `sshca-cli list --all`"
    ));
}

pub(super) fn unlock(context: &Context, args: &UnlockArgs) -> Outcome {
    let ca = Backend::open(context)?;
    let user = ca.user(args.name.as_ref().or(args.user.as_ref()))?;
    ca.unlock(&user, args.reason.as_deref())?;
    context.print(&json!({ "unlocked_user": user }), || {
        output::line(format_args!(
            "Unlocked {user}. Revoked certificates stay revoked; sign the keys again."
        ))
    })?;
    advise_publishing(context, ca.publish_command()?);
    Ok(())
}

fn unrecorded(context: &Context, serial: u64, order: &OrderArgs) -> Outcome {
    let ca = Backend::open(context)?;
    let reach = Reach::of_unrecorded(serial, sshca_system::now());
    ca.revoke_unrecorded(serial, order.reason.as_deref())?;
    let publish = ca.publish_command();
    let ca = Source::from(ca.place);
    let (done, logins) = (
        json!({ "revoked_serial": serial.to_string() }),
        reach.logins(&ca),
    );
    print(context, &done, logins.as_deref(), || {
        output::line(format_args!("Revoked serial {serial}, which has no record"))
    })?;
    advise_publishing(context, publish?);
    wait(context, order, &ca, &reach, logins)
}

fn advise_publishing(context: &Context, command: Option<String>) {
    if let Some(publish) = command.filter(|_| !context.json()) {
        output::notice(format_args!("hosts learn of this once you run {publish}"));
    }
}

/// Whether a portal refuses the credential that it has just accepted.
fn is_turned_away(ca: &Backend<'_>) -> bool {
    let Place::Portal(portal) = &ca.place else {
        return false;
    };
    matches!(
        portal.whoami(),
        Err(PortalError::Unauthenticated(_)
            | PortalError::Refused {
                status: StatusCode::FORBIDDEN,
                ..
            })
    )
}

/// A server with nothing of ours reads no KRL, so a dynamic key works until its line is gone.
fn warn_of_lines(context: &Context, revocation: &Revocation) {
    let (user, banned) = (revocation.locked_user.as_ref(), revocation.banned_key);
    if user.is_none() && banned.is_none() {
        return;
    }
    let keys = match TemporaryKeys::new(context).list(false) {
        Ok(keys) => keys,
        Err(failure) => {
            return output::warning(format_args!(
                "cannot tell whether a dynamic key is still on a server, so run `sshca-cli cleanup`: {}",
                failure.message()
            ));
        }
    };
    let still_works = |key: &&TemporaryKey| {
        let is_hit = user.is_some_and(|user| same_user(user, &key.owner))
            || (banned.is_some() && banned == key.fingerprint);
        is_hit && key.removal_pending && key.expires_at > sshca_system::now()
    };
    for key in keys.iter().filter(still_works) {
        output::warning(format_args!(
            "the dynamic key {} may still open {} on {} until {}; `sshca-cli cleanup` removes its line",
            key.id,
            key.user,
            key.target_server,
            format_time(key.expires_at)
        ));
    }
}

fn describe(revocation: &Revocation) -> Outcome {
    if let Some(key) = revocation.banned_key {
        output::line(format_args!("Banned the key {key}"))?;
    }
    for user in &revocation.signed_out {
        output::line(format_args!(
            "{user} must sign in again, or be given a new API token"
        ))?;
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
