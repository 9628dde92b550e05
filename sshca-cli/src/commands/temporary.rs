use serde_json::json;
use sshca_agent::Agent;
use sshca_authority::{GeneratedKey, TemporaryKey, TemporaryKeyType};
use sshca_formats::time::format_time;

use crate::{
    args::temporary::{KeyArgs, TemporaryCommand},
    context::Context,
    failure::{Failure, Outcome},
    output,
    temporary::{self, TemporaryKeys},
};

pub(super) fn run(context: &Context, command: &TemporaryCommand) -> Outcome {
    let keys = TemporaryKeys::new(context);
    match command {
        TemporaryCommand::GenerateKey { key, agent: true } => load(context, key),
        TemporaryCommand::GenerateKey { key, agent: false } => show(context, &keys.generate(key)?),
        TemporaryCommand::DeployKey { id } => {
            let done = keys.deploy(id)?;
            context.print(&done, || {
                output::line(format_args!("Deployed {id} to {}", done.server))
            })
        }
        TemporaryCommand::ListKeys { expired } => list(context, &keys.list(*expired)?),
        TemporaryCommand::RevokeKey { id } => {
            let for_people = || output::line(format_args!("Revoked {id}"));
            match keys.revoke(id)? {
                Some(key) => context.print(&key, for_people),
                None => context.print(&json!({ "id": id, "status": "revoked" }), for_people),
            }
        }
        TemporaryCommand::Cleanup => clean_up(context),
        TemporaryCommand::Stats => stats(context),
    }
}

fn show(context: &Context, key: &GeneratedKey) -> Outcome {
    context.print(key, || {
        describe(key);
        key.private_key.lines().try_for_each(output::line)?;
        match (key.key_type, &key.public_key) {
            (TemporaryKeyType::Certificate, Some(certificate)) => output::line(certificate),
            _ => Ok(()),
        }
    })
}

fn load(context: &Context, args: &KeyArgs) -> Outcome {
    let no_key = || Failure::usage("--agent needs a key, and --type otp makes a password");
    if args.key_type == TemporaryKeyType::Otp {
        return Err(no_key());
    }
    // First, so that no key is made that has nowhere to go.
    let agent = Agent::from_environment()?;
    let with_certificate = args.key_type == TemporaryKeyType::Certificate;
    agent.check_fit(with_certificate).map_err(|cause| {
        Failure::new(format_args!(
            "{cause}; use OpenSSH's ssh-agent, or `sshca-cli connect`, which needs no agent of yours"
        ))
    })?;
    let mut key = TemporaryKeys::new(context).generate(args)?;
    let (private, certificate) = temporary::key_pair(&key)?.ok_or_else(no_key)?;
    let seconds = key.expires_at.saturating_sub(key.created_at);
    let comment = format!("sshca temporary {}", key.id);
    let added = agent.add(&private, certificate.as_ref(), &comment, seconds);
    added.map_err(|cause| {
        Failure::new(format_args!(
            "{cause}; the key was made, and `sshca-cli revoke-key {}` ends it",
            key.id
        ))
    })?;
    key.private_key = String::new().into();
    let mut shown = serde_json::to_value(&key)?;
    if let Some(secret) = shown.get_mut("private_key") {
        *secret = serde_json::Value::Null;
    }
    context.print(&shown, || {
        describe(&key);
        output::line(&key.id)
    })
}

fn describe(key: &GeneratedKey) {
    output::notice(format_args!(
        "{} is for {} on {} until {}",
        key.id,
        key.user,
        key.target_server,
        format_time(key.expires_at)
    ));
    if key.key_type == TemporaryKeyType::Dynamic {
        output::notice(format_args!(
            "it works after `sshca-cli deploy-key {}`",
            key.id
        ));
    }
}

fn list(context: &Context, keys: &[TemporaryKey]) -> Outcome {
    context.print(&keys, || {
        if keys.is_empty() {
            output::notice("there are no such temporary keys");
            return Ok(());
        }
        let header = [
            "ID", "TYPE", "OWNER", "ACCOUNT", "SERVER", "STATUS", "EXPIRES",
        ];
        output::table(header, keys.iter().map(row))
    })
}

fn row(key: &TemporaryKey) -> [String; 7] {
    let more = match key {
        _ if key.removal_pending => ", to remove",
        _ if key.deployed => ", deployed",
        _ if key.external.is_some() => ", external",
        _ => "",
    };
    [
        key.id.clone(),
        key.key_type.as_str().to_owned(),
        key.owner.clone(),
        key.user.clone(),
        key.target_server.clone(),
        format!("{}{more}", key.status.as_str()),
        format_time(key.expires_at),
    ]
}

fn clean_up(context: &Context) -> Outcome {
    let done = TemporaryKeys::new(context).clean_up()?;
    context.print(&done, || {
        let count = output::counted(done.cleaned_count, "key");
        output::line(format_args!("Cleaned up {count}"))
    })?;
    if done.failed.is_empty() {
        return Ok(());
    }
    (done.failed.iter().map(temporary::failed_removal)).for_each(output::warning);
    Err(Failure::new(format_args!(
        "{} failed; that is remembered, and the next `sshca-cli cleanup` tries again",
        output::counted(done.failed.len(), "removal")
    )))
}

fn stats(context: &Context) -> Outcome {
    let stats = TemporaryKeys::new(context).stats()?;
    context.print(&stats, || {
        let types = &stats.keys_by_type;
        let by_type = format!(
            "{} dynamic, {} ca, {} otp",
            types.dynamic, types.certificate, types.otp
        );
        let last_cleanup = stats.last_cleanup_at.map_or("never".to_owned(), |time| {
            let count = output::counted(stats.last_cleanup_count, "key");
            format!("{}, {count}", format_time(time))
        });
        output::fields(&[
            ("Generated", stats.total_generated.to_string()),
            ("By type", by_type),
            ("Active", stats.active_keys.to_string()),
            ("Expired", stats.expired_keys.to_string()),
            ("Last clean-up", last_cleanup),
        ])
    })
}
