//! `opk verify`: sshd's AuthorizedKeysCommand.

use serde_json::json;
use sshca_formats::{Certificate, text::quoted};
use sshca_host::{gate::check_openpubkey_login, note_openpubkey_person};
use sshca_openpubkey::{
    Verified,
    policy::{Policy, home_of},
};
use sshca_system::SystemLog;

use crate::{
    args::opk::host::OpkVerifyArgs,
    context::Context,
    failure::{Failure, Outcome},
    output,
};

const LOG: SystemLog = SystemLog::new("sshca-opk");

/// What the log says of a login, as it becomes known.
#[derive(Default)]
struct Facts(Vec<String>);

pub(super) fn run(context: &Context, args: &OpkVerifyArgs) -> Outcome {
    let mut facts = Facts::default();
    let verdict = verify(args, &mut facts);
    if let Err(failure) = &verdict {
        facts.0.push(format!("reason={:?}", failure.message()));
    }
    let word = if verdict.is_ok() {
        "allowed"
    } else {
        "refused"
    };
    LOG.info(&format!("{word} {}", facts.0.join(" ")));
    let line = verdict?;
    context.print(&json!({"authorized_keys_line": line}), || {
        output::line(&line)
    })
}

fn verify(args: &OpkVerifyArgs, facts: &mut Facts) -> Outcome<String> {
    let mut words = args.from_sshd.iter().map(|word| word.to_str());
    let mut next = || {
        words
            .next()
            .flatten()
            .ok_or_else(|| Failure::new("an argument is not UTF-8"))
    };
    let (account, encoded, key_type) = (next()?, next()?, next()?);
    facts.text("account", account);
    let certificate = Certificate::from_line(&format!("{key_type} {encoded}"))?;
    facts
        .0
        .push(format!("key={}", certificate.key().fingerprint()));

    let policy = Policy::load(&args.config_dir)?;
    let now = sshca_system::now();
    let verified = Verified::new(&certificate, &policy, &args.cache_dir, now)?;
    for (name, claim) in [("issuer", "iss"), ("subject", "sub"), ("email", "email")] {
        facts.text(name, verified.text(claim).unwrap_or_default());
    }
    facts
        .0
        .push(format!("provider-keys={}", verified.key_origin()));
    check_openpubkey_login(&args.host_config, &certificate, None, now)?;

    let decision = verified.decide(account, home_of(account).as_deref());
    if !decision.allowed {
        // A skipped line or a plugin may be why.
        let warnings = policy.warnings().iter().take(3).cloned();
        let reasons: Vec<_> = [decision.reason].into_iter().chain(warnings).collect();
        return Err(Failure::new(reasons.join("; ")));
    }
    if let Some(email) = &decision.userinfo_email {
        check_openpubkey_login(&args.host_config, &certificate, Some(email), now)?;
    }
    facts.text("reason", &decision.reason);
    if let Err(fault) = note_openpubkey_person(&args.cache_dir, &certificate, &verified.person()) {
        facts.text("history-lacks-person", &fault.to_string());
    }
    Ok(verified.authorized_keys_line())
}

impl Facts {
    fn text(&mut self, name: &str, value: &str) {
        self.0.push(format!("{name}={}", quoted(value)));
    }
}
