//! The access policy: what is in force, and whether `host.toml`, sshd and sudo agree about it.

use std::collections::BTreeSet;

use sshca_formats::SignedBundle;
use sshca_host::{HostConfig, PolicyConfig, PolicyMode, StoredPart, VerifiedBundle};
use sshca_policy::HostPart;
use sshca_system::now;

use super::account::Account;
use super::files::{self, Reader};
use super::pam::Pam;
use super::policy_bypass;
use super::report::{Findings, Level};
use super::settings::Settings;
use super::trust::FETCH;
use crate::administration::{listed, programs};
use crate::enforcement::policy;

pub(super) const SET_UP_AGAIN: &str =
    "run `krl-fetcher setup` again, with the --policy that you want";

/// Whether sshd takes an account's principals from the policy's files.
pub(super) fn is_read_by(settings: &Settings, config: &HostConfig) -> bool {
    settings.path("authorizedprincipalsfile") == Some(&config.principals_dir().join("%u"))
}

pub(super) fn check(findings: &mut Findings, config: &HostConfig, pam: &Pam, is_root: bool) {
    let Some(table) = &config.policy else {
        return check_without_policy(findings, config, pam);
    };
    // What stops or opens logins under enforcement only spoils the log of an observing host.
    let level = match table.mode {
        PolicyMode::Enforce => Level::Failure,
        PolicyMode::Observe => Level::Warning,
    };
    check_pam(findings, pam, level, table.mode);
    if !is_root {
        return;
    }
    for program in programs::without_policy_support() {
        findings.fail(
            "policy-release",
            format!("{program} is from a release that cannot read [policy] in host.toml"),
            "it refuses every certificate, or fetches nothing",
            "upgrade sshca on this host, and restart `krl-fetcher run`",
        );
    }
    files::check(findings, &config.principals_dir(), Reader::Other);
    policy_bypass::check_issuers(findings, &policy::imported_issuers(config));
    let standing = policy::standing(config);
    let (problem_level, effect) = match &standing.part {
        Some(part) if has_files(config, part) => (
            Level::Warning,
            "logins may not follow the CA's current policy",
        ),
        Some(_) => (level, "people whom the policy admits are refused"),
        None => (level, "no policy is in force, so nobody has a right here"),
    };
    for problem in &standing.problems {
        findings.add(problem_level, "policy-state", problem, effect, FETCH);
    }
    match &standing.part {
        Some(part) => {
            tell_mode(findings, table, part);
            check_accounts(findings, part, pam, level);
        }
        None if standing.problems.is_empty() => {
            findings.add(level, "policy-state", "no policy is stored", effect, FETCH);
        }
        None => {}
    }
}

/// For the settings of one account that is not break-glass.
pub(super) fn check_sshd(findings: &mut Findings, settings: &Settings, config: &HostConfig) {
    const ID: &str = "policy-sshd";
    let file = settings.value("authorizedprincipalsfile");
    match (config.enforces_policy(), is_read_by(settings, config)) {
        (true, false) => findings.fail(
            ID,
            format!("host.toml enforces the policy, but AuthorizedPrincipalsFile is {file}"),
            "sshd does not go by the policy: it refuses people whom a rule admits, and leaves it \
             to pam_sshca.so to refuse others",
            SET_UP_AGAIN,
        ),
        (false, true) if !is_hosts_own(config) => findings.fail(
            ID,
            format!(
                "AuthorizedPrincipalsFile is {file}, but host.toml does not enforce the policy"
            ),
            "sshd refuses certificates by files that are missing or may be out of date",
            SET_UP_AGAIN,
        ),
        (true, true) => check_command(findings, settings, config),
        (false, _) => {}
    }
}

/// A host that has never had a policy may keep principals of its own under the same name.
fn is_hosts_own(config: &HostConfig) -> bool {
    config.policy.is_none() && config.principals_dir().is_dir() && !policy::is_stored(config)
}

fn check_command(findings: &mut Findings, settings: &Settings, config: &HostConfig) {
    let Some(command) = settings.path("authorizedprincipalscommand") else {
        return;
    };
    let command = command.display();
    if config.policy.as_ref().is_some_and(|it| it.keeps_principals) {
        findings.warn(
            "policy-kept-principals",
            format!("sshd also takes principals from `{command}`"),
            "those log in without a rule; only the policy's denials apply to them",
            "convert them with `sshca-cli policy import --principals DIR`, remove the host's \
             own line, and run `krl-fetcher setup` again",
        );
    } else {
        findings.fail(
            "policy-sshd",
            format!("sshd runs `{command}`, but host.toml does not keep earlier principals"),
            "sshd and pam_sshca.so disagree about the certificates that it admits",
            "remove AuthorizedPrincipalsCommand, or run `krl-fetcher setup` with --keep-principals",
        );
    }
}

fn check_without_policy(findings: &mut Findings, config: &HostConfig, pam: &Pam) {
    let names_policy = |bundle: VerifiedBundle| {
        SignedBundle::parse(bundle.file()).is_ok_and(|it| matches!(it.policy(), Ok(Some(_))))
    };
    if VerifiedBundle::installed(config).is_ok_and(names_policy) {
        findings.warn(
            "policy",
            "the CA has an access policy, which this host does not follow",
            "its rules and denials keep nobody out of this host",
            "run `krl-fetcher setup` with --policy observe, and later with --policy enforce",
        );
    }
    if pam.sudo_checks_only_policy() {
        findings.warn(
            "policy-sudo",
            "sudo asks pam_sshca.so about the policy, but host.toml has no [policy]",
            "sudoers alone decides who may use sudo",
            SET_UP_AGAIN,
        );
    }
}

fn tell_mode(findings: &mut Findings, table: &PolicyConfig, part: &HostPart) {
    let (mode, version, revision) = (table.mode, part.version, part.revision);
    let what = format!("this host {mode}s version {version} of the policy (revision {revision})");
    match mode {
        PolicyMode::Enforce => findings.ok("policy", what),
        PolicyMode::Observe => findings.warn(
            "policy",
            what,
            "it keeps nobody out, and only logs whom it would refuse",
            "read the log, then run `krl-fetcher setup` with --policy enforce",
        ),
    }
}

fn check_pam(findings: &mut Findings, pam: &Pam, level: Level, mode: PolicyMode) {
    for service in pam.unjudged_sudo_services(mode == PolicyMode::Observe) {
        findings.add(
            level,
            "policy-sudo",
            format!("the account stack of {service} can succeed without pam_sshca.so"),
            "sudoers alone decides there, also for people whom no rule gives sudo",
            SET_UP_AGAIN,
        );
    }
    if !pam.judges_sessions() {
        findings.add(
            level,
            "policy-sshd",
            "sshd's session stack can succeed without pam_sshca.so",
            "denials do not bind every login, and losing a right ends no login",
            SET_UP_AGAIN,
        );
    }
}

/// The accounts that somebody may use now.
pub(crate) fn given_accounts(part: &HostPart) -> BTreeSet<String> {
    let people = part.roster.people().unwrap_or_default();
    BTreeSet::from_iter(part.rules.rights(&people, now()).map(|it| it.account))
}

/// Whether somebody could get into a usable account with an approved request.
pub(crate) fn opens_on_request(part: &HostPart, is_usable: impl Fn(&str) -> bool) -> bool {
    let people = part.roster.people().unwrap_or_default();
    part.rules.opens_on_request(&people, is_usable, now())
}

/// Whether the module and sshd each have something to admit people by.
fn has_files(config: &HostConfig, part: &HostPart) -> bool {
    let directory = config.principals_dir();
    let has_file = |account: &String| directory.join(account).is_file();
    StoredPart::load(config).is_ok() && given_accounts(part).iter().all(has_file)
}

fn check_accounts(findings: &mut Findings, part: &HostPart, pam: &Pam, level: Level) {
    let given = given_accounts(part);
    let opens = |account: Account| account.is_usable() && !pam.spares(&account);
    let is_usable = |name: &str| Account::find(name).is_some_and(opens);
    if !given.iter().any(|it| is_usable(it)) && !opens_on_request(part, is_usable) {
        findings.add(
            level,
            "policy-unreachable",
            "the policy gives nobody an account that exists here and takes certificates",
            "under the policy, nobody can log in with a certificate",
            "compare `sshca-cli policy who` with this host's labels and accounts",
        );
    }
    let named = part.rules.named_accounts();
    let missing = Vec::from_iter(named.iter().filter(|name| Account::find(name).is_none()));
    if !missing.is_empty() {
        findings.warn(
            "policy-account-missing",
            format!("rules name accounts that do not exist: {}", listed(missing)),
            "nobody can log in to them, and the rules will open any account that gets such a name",
            "create the accounts, or correct the rules",
        );
    }
}
