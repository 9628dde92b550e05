//! Whether a certificate's principals open an account.

use std::path::Path;

use sshca_formats::Certificate;
use sshca_formats::text::quoted;
use sshca_host::HostConfig;

use super::account::{Account, UNKNOWN};
use super::certificate::REFUSED;
use super::policy;
use super::policy_verdict::PolicyVerdict;
use super::report::{Findings, Level};
use super::settings::Settings;
use super::trust::FETCH;
use crate::administration::principals_file;

const ID: &str = "certificate-principal";

pub(super) fn check(
    reasons: &mut Findings,
    certificate: &Certificate,
    account: &Account,
    settings: &Settings,
    config: Option<&HostConfig>,
) {
    let Some(config) = config.filter(|config| config.policy.is_some()) else {
        return check_own(reasons, certificate, account, settings);
    };
    let verdict = PolicyVerdict::of(config, certificate, account.name());
    if !policy::is_read_by(settings, config) {
        let effect = "that would refuse the login, if sshd enforced the policy";
        verdict.report(reasons, Level::Warning, effect);
        return check_own(reasons, certificate, account, settings);
    }
    if verdict.is_allowed() {
        verdict.report(reasons, Level::Ok, "");
        return check_policy_file(reasons, certificate, account, settings, config);
    }
    let command = settings.path("authorizedprincipalscommand");
    if command.is_none() || verdict.is_denial() {
        return verdict.report(reasons, Level::Failure, "the login is refused");
    }
    let effect = "only the principals that this host has kept can admit it";
    verdict.report(reasons, Level::Warning, effect);
    let kept = principals_file::file_of(settings.value("authorizedprincipalscommand"));
    let file = kept.filter(|file| *file != "none").map(Path::new);
    let has_command = kept.is_none();
    if file.is_none() && !has_command {
        return verdict.report(reasons, Level::Failure, REFUSED);
    }
    check_file(reasons, certificate, account, settings, file, has_command);
}

/// On a host whose sshd does not go by the policy.
fn check_own(
    reasons: &mut Findings,
    certificate: &Certificate,
    account: &Account,
    settings: &Settings,
) {
    let has_command = settings.path("authorizedprincipalscommand").is_some();
    let file = settings.path("authorizedprincipalsfile");
    check_file(reasons, certificate, account, settings, file, has_command);
}

/// sshd goes by the file, whatever the stored policy says. The policy's verdict covers its times.
fn check_policy_file(
    reasons: &mut Findings,
    certificate: &Certificate,
    account: &Account,
    settings: &Settings,
    config: &HostConfig,
) {
    let path = config.principals_dir().join(account.name());
    let principals = &certificate.terms().principals;
    let problem = match account.read(&path, settings) {
        Ok(text) if entries(&text).any(|(_, name)| principals.iter().any(|it| it == name)) => {
            return;
        }
        Ok(_) => format!("{} lacks its owner", path.display()),
        Err(problem) => format!("sshd cannot use the policy's principals file: {problem}"),
    };
    reasons.fail(ID, problem, REFUSED, FETCH);
}

fn check_file(
    reasons: &mut Findings,
    certificate: &Certificate,
    account: &Account,
    settings: &Settings,
    file: Option<&Path>,
    has_command: bool,
) {
    let principals = &certificate.terms().principals;
    let named = format!("its principals are {}", quoted(&principals.join(",")));
    let problem = match file.map(|template| account.expand(&template.to_string_lossy())) {
        None if has_command => named,
        None if principals.iter().any(|name| name == account.name()) => return,
        None => format!("{named}, without {}", account.name()),
        Some(path) => match account.read(&path, settings) {
            Err(problem) => format!("sshd cannot use AuthorizedPrincipalsFile: {problem}"),
            Ok(text) => {
                let path = path.display();
                let options: Vec<_> = entries(&text)
                    .filter(|(_, name)| principals.iter().any(|principal| principal == name))
                    .map(|(options, _)| options)
                    .collect();
                if options.contains(&"") {
                    return;
                }
                if let Some(options) = options.first() {
                    let what = format!("{path} admits it with the options {}", quoted(options));
                    let effect = "those options may refuse the login";
                    return reasons.warn(UNKNOWN, what, effect, "compare them with the login");
                }
                format!("{named}, and {path} lists none of them")
            }
        },
    };
    if has_command {
        let effect = "AuthorizedPrincipalsCommand decides, and is not run here";
        reasons.warn(UNKNOWN, problem, effect, "run that command for the account");
    } else {
        let remedy = "have the key signed with a principal that this account admits";
        reasons.fail(ID, problem, REFUSED, remedy);
    }
}

/// Each line's options and principal.
fn entries(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let lines = text.lines().filter_map(|line| line.split('#').next());
    let lines = lines.map(str::trim).filter(|line| !line.is_empty());
    lines.map(|line| line.rsplit_once([' ', '\t']).unwrap_or(("", line)))
}
