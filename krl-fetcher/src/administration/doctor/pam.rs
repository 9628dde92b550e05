//! The order and controls of the PAM stacks of sshd and sudo.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use sshca_host::HostConfig;

use super::account::Account;
use super::files::{self, Reader};
use super::pam_flow::{self, Answer};
use super::report::{Findings, Level};
use super::sshd::RUN_SETUP;
use crate::administration::pam_stack::{self, Kind, MODULE, POLICY_ONLY, Rule, Stack};
use crate::administration::sudo_defaults;

const SUDO: [&str; 2] = ["sudo", "sudo-i"];
const PASSWORD_MODULES: [&str; 5] = [
    "pam_unix.so",
    "pam_sss.so",
    "pam_ldap.so",
    "pam_krb5.so",
    "pam_winbind.so",
];
/// Modules that stand beside a password check and ask for nothing themselves.
const SILENT_MODULES: [&str; 8] = [
    "pam_env.so",
    "pam_faildelay.so",
    "pam_faillock.so",
    "pam_localuser.so",
    "pam_nologin.so",
    "pam_sepermit.so",
    "pam_succeed_if.so",
    "pam_usertype.so",
];

pub(super) struct Pam {
    stacks: Vec<(&'static str, Stack)>,
}

impl Pam {
    pub(super) fn read(findings: &mut Findings) -> Self {
        let mut stacks = Vec::new();
        for service in ["sshd"].into_iter().chain(SUDO) {
            match Stack::read(service) {
                Ok(stack) => stacks.extend(stack.map(|stack| (service, stack))),
                Err(error) => {
                    let effect = format!("PAM may refuse every use of {service}");
                    findings.fail("pam-config", error, &effect, "correct that file");
                }
            }
        }
        Self { stacks }
    }

    pub(super) fn is_in_use(&self) -> bool {
        self.rules().any(is_ours)
    }

    pub(super) fn asks_at_login(&self) -> bool {
        self.has("sshd", Kind::Auth)
    }

    pub(super) fn guards_sudo(&self) -> bool {
        SUDO.iter()
            .any(|it| self.has(it, Kind::Auth) || self.has(it, Kind::Account))
    }

    /// Whether sudo has lines for the module, and each is for the access policy alone.
    pub(super) fn sudo_checks_only_policy(&self) -> bool {
        let stacks = self.stacks.iter().filter(|(name, _)| SUDO.contains(name));
        let mut ours = stacks
            .flat_map(|(_, it)| &it.rules)
            .filter(|it| is_ours(it));
        self.guards_sudo() && ours.all(|rule| rule.arguments.iter().any(|it| it == POLICY_ONLY))
    }

    /// Those of sudo's services that can pass although the module refuses. Without a file of its
    /// own, `sudo -i` uses the service `other`. An observing host needs the module only to be asked.
    pub(super) fn unjudged_sudo_services(
        &self,
        observes: bool,
    ) -> impl Iterator<Item = &'static str> {
        let has_sudo = self.stacks.iter().any(|(name, _)| SUDO.contains(name));
        let is_judged = move |service| match observes {
            true => self.has(service, Kind::Account),
            false => self.binds(service, Kind::Account),
        };
        (SUDO.into_iter()).filter(move |service| has_sudo && !is_judged(service))
    }

    pub(super) fn judges_sessions(&self) -> bool {
        self.binds("sshd", Kind::Session)
    }

    /// Whether sshd's prompt can be passed without the module.
    pub(super) fn takes_password_of(&self, account: &Account) -> bool {
        self.passes_refusal("sshd", Kind::Auth, Some(account))
    }

    /// Whether sshd's prompt is content with a password, and wants no second factor.
    pub(super) fn takes_password_alone(&self) -> bool {
        self.can_pass("sshd", Kind::Auth, |rule| match rule.module.as_str() {
            "pam_permit.so" => Answer::Success,
            it if PASSWORD_MODULES.contains(&it) || SILENT_MODULES.contains(&it) => Answer::Either,
            _ => Answer::Failure,
        })
    }

    /// Whether sshd's stacks step over the module for this account, as they do for break-glass.
    pub(super) fn spares(&self, account: &Account) -> bool {
        [Kind::Auth, Kind::Account, Kind::Session]
            .into_iter()
            .any(|kind| {
                self.passes_refusal("sshd", kind, Some(account))
                    && !self.passes_refusal("sshd", kind, None)
            })
    }

    /// The configurations by which the module has the last word on this account's logins.
    pub(super) fn login_configs(&self, account: &Account) -> BTreeSet<PathBuf> {
        let kinds = [Kind::Auth, Kind::Account, Kind::Session].into_iter();
        let binding = kinds.filter(|&kind| !self.passes_refusal("sshd", kind, Some(account)));
        let rules = binding.flat_map(|kind| self.stack("sshd", kind));
        rules.filter(|rule| is_ours(rule)).map(config_of).collect()
    }

    pub(super) fn check(&self, findings: &mut Findings, config_path: &Path) {
        findings.group("pam-config", "the PAM lines are in order", |findings| {
            for rule in self.rules() {
                files::check(findings, &rule.file, Reader::Other);
            }
            for rule in self.rules().filter(|rule| is_ours(rule)) {
                check_rule(findings, rule);
                if config_of(rule) != config_path {
                    findings.warn(
                        "pam-other-config",
                        format!("{} uses {}", rule.place(), config_of(rule).display()),
                        "the module follows a configuration that was not checked",
                        "run doctor again with that file as --config",
                    );
                }
            }
            for rule in self.rules().filter(|rule| rule.only_records()) {
                check_record_only(findings, rule, config_path);
            }
            self.check_session(findings);
            for (service, _) in &self.stacks {
                // The policy's own checks judge those lines, since that depends on its mode.
                if !SUDO.contains(service) || !self.sudo_checks_only_policy() {
                    self.check_controls(findings, service);
                }
            }
            self.check_sudo(findings);
            if self.guards_sudo() {
                check_sudoers(findings);
            }
        });
    }

    /// What keeps the module from running at all under sshd.
    pub(super) fn check_login(&self, findings: &mut Findings) {
        for kind in [Kind::Account, Kind::Session] {
            let rules = self.stack("sshd", kind).into_iter();
            rules
                .filter(|rule| is_ours(rule))
                .for_each(|rule| check_rule(findings, rule));
        }
    }

    fn check_session(&self, findings: &mut Findings) {
        const MOVE: &str = "move the line to just after pam_loginuid.so";
        let level = if self.guards_sudo() {
            Level::Failure
        } else {
            Level::Warning
        };
        let session = self.stack("sshd", Kind::Session);
        let Some((index, ours)) = session.iter().enumerate().find(|(_, rule)| is_ours(rule)) else {
            let what = format!("sshd's PAM stack has no session line for {MODULE}");
            let effect = "logins are not recorded: revocation cannot end them, and the module \
                          refuses their sudo";
            return findings.add(level, "pam-session-missing", what, effect, RUN_SETUP);
        };
        let comes_after = |module: &str| session.iter().take(index).any(|it| it.module == module);
        if !comes_after("pam_loginuid.so") {
            let what = format!("{} does not come after pam_loginuid.so", ours.place());
            let effect = "a login's record lacks its audit session, so sudo in a detached \
                          process such as tmux is refused, and revocation can miss it";
            findings.warn("pam-before-loginuid", what, effect, MOVE);
        }
        if session.iter().take(index).any(|it| it.only_records()) {
            let what = format!("{} comes after a record-only line", ours.place());
            let effect = "the history shows every login as a break-glass one";
            findings.warn(
                "pam-record-only",
                what,
                effect,
                "put the record-only line second",
            );
        }
        if comes_after("pam_env.so") {
            let what = format!("{} comes after pam_env.so", ours.place());
            let effect =
                "with user_readenv=1, a user can tell the module that another key logged in";
            findings.warn("pam-after-env", what, effect, MOVE);
        }
    }

    fn check_controls(&self, findings: &mut Findings, service: &str) {
        for kind in [Kind::Auth, Kind::Account, Kind::Session] {
            if !self.has(service, kind) || !self.passes_refusal(service, kind, None) {
                continue;
            }
            let what = format!(
                "the {} stack of {service} can succeed although {MODULE} refuses",
                kind.name()
            );
            let (level, id, effect) = match kind {
                Kind::Auth => (
                    Level::Failure,
                    "pam-token-bypass",
                    "a password or another module's answer passes in place of the token",
                ),
                _ => (
                    Level::Warning,
                    "pam-refusal-ignored",
                    "a revoked certificate may pass",
                ),
            };
            let remedy = "make our line `required`, and put it before any line that is \
                          `sufficient` or jumps over it";
            findings.add(level, id, what, effect, remedy);
        }
        let token_alone = |rule: &Rule| match rule.module.as_str() {
            MODULE => Answer::Success,
            module if PASSWORD_MODULES.contains(&module) => Answer::Failure,
            _ => answer_of_other(rule, None),
        };
        if self.has(service, Kind::Auth) && !self.can_pass(service, Kind::Auth, token_alone) {
            findings.warn(
                "pam-token-not-enough",
                format!("a good token alone does not pass the auth stack of {service}"),
                "a user who has no password is refused",
                RUN_SETUP,
            );
        }
    }

    fn check_sudo(&self, findings: &mut Findings) {
        if !self.guards_sudo() || self.sudo_checks_only_policy() {
            return;
        }
        let wants_token = SUDO.iter().any(|it| self.has(it, Kind::Auth));
        for (service, _) in self.stacks.iter().filter(|(it, _)| SUDO.contains(it)) {
            for (kind, effect) in [
                (Kind::Auth, "it asks for no token"),
                (
                    Kind::Account,
                    "a revoked login keeps sudo while its timestamp lasts",
                ),
            ] {
                if !self.has(service, kind) {
                    let what = format!("{service} has no {} line for {MODULE}", kind.name());
                    let level = if kind == Kind::Auth && wants_token {
                        Level::Failure
                    } else {
                        Level::Warning
                    };
                    findings.add(
                        level,
                        "pam-sudo-gap",
                        what,
                        effect,
                        "run `krl-fetcher setup` with --sudo",
                    );
                }
            }
        }
    }

    fn binds(&self, service: &str, kind: Kind) -> bool {
        self.has(service, kind) && !self.passes_refusal(service, kind, None)
    }

    /// `None` stands for an account that no rule names.
    fn passes_refusal(&self, service: &str, kind: Kind, account: Option<&Account>) -> bool {
        self.can_pass(service, kind, |rule| {
            // Under sshd the caller is root, whoever logs in, so there the rule names nobody.
            if is_ours(rule) || SUDO.contains(&service) && spares_callers_group(rule) {
                Answer::Failure
            } else {
                answer_of_other(rule, account)
            }
        })
    }

    fn can_pass(&self, service: &str, kind: Kind, answer: impl Fn(&Rule) -> Answer) -> bool {
        let failure = match kind {
            Kind::Account => "perm_denied",
            Kind::Session => "session_err",
            _ => "auth_err",
        };
        let rules = self.stack(service, kind);
        let together = |a: &&Rule, b: &&Rule| a.in_substack && a.top_line == b.top_line;
        let mut steps = Vec::new();
        for group in rules.chunk_by(together) {
            let inner: Vec<_> = group
                .iter()
                .map(|it| (it.control.as_str(), answer(it)))
                .collect();
            if !group.iter().any(|rule| rule.in_substack) {
                steps.extend(inner);
            } else if pam_flow::can_pass(&inner, failure) {
                steps.push(("required", Answer::Either));
            } else {
                steps.push(("required", Answer::Failure));
            }
        }
        pam_flow::can_pass(&steps, failure)
    }

    fn has(&self, service: &str, kind: Kind) -> bool {
        self.stack(service, kind).into_iter().any(is_ours)
    }

    fn stack(&self, service: &str, kind: Kind) -> Vec<&Rule> {
        let stacks = self.stacks.iter().filter(|(name, _)| *name == service);
        stacks.flat_map(|(_, stack)| stack.of(kind)).collect()
    }

    fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.stacks.iter().flat_map(|(_, stack)| &stack.rules)
    }
}

/// A line that only records decides nothing, so it is left to the history's checks.
fn is_ours(rule: &Rule) -> bool {
    rule.judges()
}

/// How `setup` steps over the module for a break-glass group. An ordinary caller is no member.
fn spares_callers_group(rule: &Rule) -> bool {
    let names_group = matches!(
        rule.arguments.as_slice(),
        [trust, uid, group] if trust == "trust" && uid == "use_uid" && group.starts_with("group=")
    );
    rule.module == "pam_wheel.so" && names_group && !rule.can_finish()
}

fn config_of(rule: &Rule) -> PathBuf {
    let named = rule
        .arguments
        .iter()
        .find_map(|it| it.strip_prefix("config="));
    named.unwrap_or(HostConfig::DEFAULT_PATH).into()
}

fn check_rule(findings: &mut Findings, rule: &Rule) {
    const EFFECT: &str = "every login or sudo that reaches the line is refused";
    if let Err(problem) = sshca_host::gate::check_arguments(&rule.arguments) {
        let what = format!("{}: {problem}", rule.place());
        findings.fail("pam-arguments", what, EFFECT, "correct the line");
    }
    let path = pam_stack::module_directory()
        .unwrap_or_default()
        .join(&rule.module_path);
    if path.is_file() {
        files::check(findings, &path, Reader::Other);
    } else {
        let what = format!("PAM names {}, which does not exist", path.display());
        let remedy = "install the module again, or run `krl-fetcher setup --undo`";
        findings.fail("pam-module-missing", what, EFFECT, remedy);
    }
}

fn check_sudoers(findings: &mut Findings) {
    if let Some(file) = sudo_defaults::file_turning_off("pam_acct_mgmt") {
        findings.warn(
            "pam-sudo-gap",
            format!("{} has !pam_acct_mgmt", file.display()),
            "sudo skips the account line, which checks revocations and the access policy",
            "remove that setting with `visudo`",
        );
    }
}

fn check_record_only(findings: &mut Findings, rule: &Rule, config_path: &Path) {
    if rule.control != "optional" {
        let what = format!("{} only records, but is not `optional`", rule.place());
        let effect = "a missing or older module would stop break-glass logins or sudo";
        findings.warn("pam-record-only", what, effect, "make it `optional`");
    }
    let problem = match sshca_host::gate::check_arguments(&rule.arguments) {
        Err(problem) => problem,
        Ok(()) if config_of(rule) != config_path => {
            format!("it uses {}", config_of(rule).display())
        }
        Ok(()) => return,
    };
    let what = format!("{}: {problem}", rule.place());
    let effect = "this history lacks what the line should record";
    findings.warn("pam-record-only", what, effect, "correct the line");
}

fn answer_of_other(rule: &Rule, account: Option<&Account>) -> Answer {
    match rule.module.as_str() {
        "pam_permit.so" => Answer::Success,
        "pam_deny.so" => Answer::Failure,
        "pam_succeed_if.so" => answer_of_conditions(&rule.arguments, account),
        _ => Answer::Either,
    }
}

/// Only tests on names are followed: they are how break-glass accounts are set apart.
fn answer_of_conditions(arguments: &[String], account: Option<&Account>) -> Answer {
    let is_flag =
        |word: &&str| word.starts_with("quiet") || ["debug", "audit", "use_uid"].contains(word);
    let words: Vec<_> = arguments
        .iter()
        .map(String::as_str)
        .filter(|it| !is_flag(it))
        .collect();
    let mut answer = Answer::Success;
    for condition in words.chunks(3) {
        let ["user" | "ruser", test, list] = condition else {
            answer = Answer::Either;
            continue;
        };
        let lists = |name: &str| list.split(':').any(|it| it == name);
        let is_named = || account.is_some_and(|it| lists(it.name()));
        let is_member = || account.is_some_and(|it| it.groups().iter().any(|group| lists(group)));
        let holds = match *test {
            "in" | "=" => is_named(),
            "notin" | "!=" => !is_named(),
            "ingroup" => is_member(),
            "notingroup" => !is_member(),
            _ => {
                answer = Answer::Either;
                continue;
            }
        };
        if !holds {
            return Answer::Failure;
        }
    }
    answer
}
