use serde::Serialize;
use sshca_authority::{Authority, IssuerRemoval, IssuerState, IssuerSummary};
use sshca_formats::time::format_time;

use crate::{
    args::IssuerCommand,
    context::{self, Context},
    failure::Outcome,
    output,
};

pub(super) fn run(context: &Context, command: &IssuerCommand) -> Outcome {
    let (ca, actor) = (&context.open()?, &context.actor);
    let changed = |issuer: IssuerSummary| report(context, ca, &issuer, || show(&issuer));
    let add = |name, source, serial| {
        changed(ca.with_keys(|| ca.add_issuer_with_serial(actor, Some(name), &source, serial))?)
    };
    match command {
        IssuerCommand::List => {
            let issuers = ca.issuers()?;
            context.print(&issuers, || list(&issuers))
        }
        IssuerCommand::Show { issuer } => {
            let issuer = ca.issuer(issuer)?;
            context.print(&issuer, || show(&issuer))
        }
        IssuerCommand::Create { name, key } => add(name, key.source(context)?, None),
        IssuerCommand::Import {
            name,
            file,
            next_serial,
            key,
        } => match file {
            Some(path) => add(name, key.imported(context, path)?.0, *next_serial),
            None => add(name, key.source(context)?, *next_serial),
        },
        IssuerCommand::Rename { issuer, name, .. } => {
            changed(ca.rename_issuer(actor, issuer, name.as_ref())?)
        }
        IssuerCommand::Default { issuer, force, .. } => {
            let issuer = match issuer {
                Some(issuer) => ca.set_default_issuer(actor, issuer, *force)?,
                None => ca.restore_previous_issuer(actor, *force)?,
            };
            super::rollout::warn_if_untrusted(ca, &issuer)?;
            changed(issuer)
        }
        IssuerCommand::Retire { issuer, trust_for } => {
            let issuer = ca.retire_issuer(actor, issuer, *trust_for)?;
            if !issuer.roles.is_empty() {
                output::warning(format_args!(
                    "these roles cannot sign until they name another issuer: {}",
                    issuer.roles.join(", ")
                ));
            }
            changed(issuer)
        }
        IssuerCommand::Revoke { issuer, reason } => removed(
            context,
            ca,
            "Revoked",
            &ca.revoke_issuer(actor, issuer, reason.as_deref())?,
        ),
        IssuerCommand::Delete { issuer, force } => removed(
            context,
            ca,
            "Deleted",
            &ca.delete_issuer(actor, issuer, *force)?,
        ),
    }
}

/// `default`, or else its state.
pub(super) fn standing(issuer: &IssuerSummary) -> &'static str {
    if issuer.default {
        "default"
    } else {
        issuer.state.as_str()
    }
}

fn removed(context: &Context, ca: &Authority, verb: &str, removal: &IssuerRemoval) -> Outcome {
    let IssuerRemoval {
        issuer, affected, ..
    } = removal;
    report(context, ca, removal, || {
        if !affected.is_empty() {
            output::warning(affected);
        }
        output::line(format_args!(
            "{verb} the issuer {}, {}",
            issuer.reference(),
            issuer.fingerprint
        ))?;
        if affected.default {
            let step =
                crate::context::publish_command(ca)?.map_or("let hosts fetch", |_| "publish");
            output::notice(format_args!(
                "to sign again: `sshca-cli issuer create NAME` unless there is another, {step}, then `sshca-cli issuer default NAME`"
            ));
        }
        if issuer.revoked_at.is_none() {
            output::notice(format_args!(
                "its open logins go on; `sshca-cli issuer revoke {}` would end them",
                issuer.id
            ));
        }
        Ok(())
    })
}

/// Puts a change in the CA's files, prints its result, and says what comes next.
fn report(
    context: &Context,
    ca: &Authority,
    result: &impl Serialize,
    for_people: impl FnOnce() -> Outcome,
) -> Outcome {
    context::sync_after_change(ca)?;
    context.print(result, || {
        for_people()?;
        let rotation = ca.rotation()?;
        if let Some(step) = rotation.next_step {
            output::notice(format_args!("{}; {step}", rotation.summary));
        }
        Ok(())
    })
}

fn list(issuers: &[IssuerSummary]) -> Outcome {
    output::table(
        ["ID", "NAME", "STATE", "TRUSTED", "ACTIVE", "FINGERPRINT"],
        issuers.iter().map(|issuer| {
            [
                issuer.id.clone(),
                issuer.name.clone().unwrap_or_else(|| "-".to_owned()),
                standing(issuer).to_owned(),
                trust(issuer),
                issuer.active_certificates.to_string(),
                issuer.fingerprint.to_string(),
            ]
        }),
    )
}

fn show(issuer: &IssuerSummary) -> Outcome {
    let time = |time: Option<u64>| time.map(format_time).unwrap_or_default();
    let added = if issuer.imported {
        "Imported"
    } else {
        "Created"
    };
    output::fields(&[
        ("Id", issuer.id.clone()),
        ("Name", issuer.name.clone().unwrap_or_default()),
        ("State", standing(issuer).to_owned()),
        ("Trusted", trust(issuer)),
        ("Fingerprint", issuer.fingerprint.to_string()),
        ("Public key", issuer.public_key.to_string()),
        (
            "Certificates",
            format!("{} active", issuer.active_certificates),
        ),
        ("Roles", issuer.roles.join(", ")),
        (added, format_time(issuer.created_at)),
        ("Retired", time(issuer.retired_at)),
        ("Revoked", time(issuer.revoked_at)),
        ("Deleted", time(issuer.deleted_at)),
    ])
}

fn trust(issuer: &IssuerSummary) -> String {
    match (issuer.trusted, issuer.trusted_until) {
        (false, _) => "no".to_owned(),
        (true, Some(end)) => format!("until {}", format_time(end)),
        (true, None) if issuer.state == IssuerState::Active && !issuer.published => {
            "yes, unpublished".to_owned()
        }
        (true, None) => "yes".to_owned(),
    }
}
