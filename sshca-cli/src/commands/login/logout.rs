//! Undoing a login. This machine is cleaned up even if nobody else can be told.

use serde::de::IgnoredAny;
use serde_json::json;
use sshca_client::{PortalError, portal::RevokeOrder};
use sshca_formats::{Fingerprint, time::format_time};
use sshca_system::now;

use super::workload::{self, Job};
use crate::{
    args::login::LogoutArgs,
    context::Context,
    failure::{Failure, Outcome},
    output,
    session::{
        agent::{self, Leftover},
        credentials,
        keys::{self, KeyFiles},
        profile::{self, Place, Profile},
        vault::TokenKind,
    },
};

pub(crate) fn run(context: &Context, args: &LogoutArgs) -> Outcome {
    let is_named = context.options.portal.is_some() || context.options.dir_is_flag;
    let url = args
        .url
        .clone()
        .or_else(|| Job::portal_url().filter(|_| !is_named));
    let portal = super::place(context, url.as_deref())?;
    let job = Job::logged_in(&portal)?;
    let place = job.as_ref().map_or(&portal, |job| &job.place).clone();
    let _lock = place.lock()?;
    let mut profile = place.load()?;
    let (mut revoked, mut not_revoked, mut problems) = (Vec::new(), Vec::new(), Vec::new());

    for issued in profile.issued.clone().iter().rev() {
        let terms = issued.certificate.terms();
        if terms.valid_before <= now() {
            continue;
        }
        let serial = terms.serial;
        let outcome = match job {
            Some(_) => workload::revoke(context, &place, &profile, &issued.certificate),
            None => revoke_certificate(context, &place, &mut profile, serial),
        };
        match outcome {
            Ok(()) => revoked.push(serial.to_string()),
            Err(cause) => {
                not_revoked.push(serial.to_string());
                problems.push(format!(
                    "the portal could not be told ({}), so certificate {serial} stays valid until {}; revoke it on the portal's page",
                    cause.message(),
                    format_time(terms.valid_before)
                ));
            }
        }
    }
    if let Err(cause) = revoke_refresh_token(&place, &profile) {
        problems.push(format!(
            "the refresh token was not revoked: {}",
            cause.message()
        ));
    }
    match agent::unload(&place.agent_comment(), &agent_entries(&place, &profile)) {
        Ok(()) => {}
        Err(leftover @ Leftover::PerhapsLocked) => output::warning(leftover),
        Err(leftover) if leftover.is_agent_gone() => output::warning(leftover),
        Err(leftover) => problems.push(leftover.to_string()),
    }
    remove_files(&place, &mut profile)?;
    if args.forget {
        place.forget()?;
        Job::forget(&portal)?;
    }
    job.map_or(Ok(()), |job| job.end())?;

    problems.iter().for_each(output::error);
    let shown = json!({"portal": place.url, "revoked": revoked, "not_revoked": not_revoked});
    context.print(&shown, || {
        let revoked = output::counted(revoked.len(), "certificate");
        output::line(format_args!(
            "Logged out of {}; {revoked} revoked.",
            place.url
        ))
    })?;
    if problems.is_empty() {
        Ok(())
    } else {
        Err(Failure::Silent)
    }
}

/// Our certificates, and the key if `login` made it or has put it in the agent by mistake.
fn agent_entries(place: &Place, profile: &Profile) -> Vec<Fingerprint> {
    let issued = profile.issued.iter();
    let files = KeyFiles::in_use(place, profile).ok();
    issued
        .map(|issued| Fingerprint::of_blob(issued.certificate.blob()))
        .chain(profile.made_key)
        .chain(files.as_ref().and_then(agent::exposed))
        .collect()
}

fn revoke_certificate(
    context: &Context,
    place: &Place,
    profile: &mut Profile,
    serial: u64,
) -> Outcome {
    let token = match credentials::given(context.options.token_file.as_deref())? {
        Some(token) => Some(token),
        None => credentials::saved(place, profile)?,
    };
    let token = token.ok_or_else(|| Failure::new("there is no token to call it with"))?;
    let order = RevokeOrder {
        serial: Some(serial),
        reason: Some("logout".to_owned()),
        ..RevokeOrder::default()
    };
    let portal = context.anonymous_portal(&place.url)?.with_bearer(token);
    match portal.revoke::<IgnoredAny>(&order) {
        Err(PortalError::Refused { message, .. }) if message.contains("already revoked") => Ok(()),
        outcome => Ok(outcome.map(drop)?),
    }
}

fn revoke_refresh_token(place: &Place, profile: &Profile) -> Outcome {
    let token = TokenKind::Refresh.get(place, profile)?;
    if let (Some(saved), Some(token)) = (&profile.provider, token)
        && !credentials::connect(profile, saved)?
            .revoke(&credentials::registration(saved), &token)?
    {
        output::notice(
            "the provider offers this client no way to revoke the refresh token, so it is only deleted",
        );
    }
    Ok(())
}

pub(super) fn remove_files(place: &Place, profile: &mut Profile) -> Outcome {
    credentials::forget(place, profile)?;
    for issued in &profile.issued {
        if keys::holds_ours(&issued.file, profile) {
            profile::remove(&issued.file)?;
        }
    }
    KeyFiles::own(place)?.remove_if_made(profile)?;
    (profile.issued, profile.made_key) = (Vec::new(), None);
    profile.subject.clear();
    place.save(profile)
}
