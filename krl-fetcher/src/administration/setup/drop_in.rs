//! sshd's side: the drop-in, and an Include for it where there is none.
//!
//! The settings stand in Match blocks that leave the break-glass accounts out, so whatever applied
//! to those before still does, and not even a damaged revocation list can stop them.

use std::borrow::Cow;
use std::path::Path;

use super::change::Change;
use super::earlier_principals;
use super::opk::Verifier;
use super::{SetupError, Wanted, marks, refuse, sshd_checks};
use crate::administration::sshd_config::{self, Directive, KEY_OR_PROMPT, MAIN_FILE};
use crate::args::SetupMode;

const DIRECTORY: &str = "/etc/ssh/sshd_config.d";
pub(crate) const DROP_IN: &str = "/etc/ssh/sshd_config.d/00-sshca.conf";
const MADE_DIRECTORY: &str = "# This directory was made for this file.";

#[derive(Clone)]
pub(super) struct Setting {
    pub(super) keyword: &'static str,
    pub(super) value: Cow<'static, str>,
    /// What sshd does when no line sets it.
    default: &'static str,
}

/// Whose certificates and tokens count. Anybody else's value for one of these is a conflict.
pub(super) fn trust_settings(wanted: &Wanted) -> Vec<Setting> {
    let command = wanted.opk.as_ref().map(Verifier::command);
    let values = [
        ("TrustedUserCAKeys", wanted.trusted_keys),
        ("RevokedKeys", wanted.revoked_keys),
        ("AuthorizedKeysCommand", command.as_deref()),
        (
            "AuthorizedKeysCommandUser",
            wanted.opk.as_ref().map(|it| it.user),
        ),
    ];
    values
        .into_iter()
        .filter_map(|(keyword, value)| Some(Setting::new(keyword, value?, "none")))
        .collect()
}

/// Which accounts a certificate opens, on a host that enforces the policy.
pub(super) fn principals_setting(wanted: &Wanted) -> Option<Setting> {
    let files = wanted.policy.as_ref()?.principals.as_ref()?;
    Some(Setting::new("AuthorizedPrincipalsFile", files, "none"))
}

/// How to log in. These take the place of the host's own values.
pub(super) fn method_settings(wanted: &Wanted) -> Vec<Setting> {
    let methods = match (wanted.mode, wanted.one_time_passwords) {
        (SetupMode::Opk, _) | (SetupMode::Certificate, false) => return wanted.closing.clone(),
        (SetupMode::Certificate, true) => KEY_OR_PROMPT,
        (SetupMode::Token, false) => "publickey,keyboard-interactive",
        (SetupMode::Token, true) => "publickey,keyboard-interactive keyboard-interactive",
    };
    let mut settings = vec![
        Setting::new("AuthenticationMethods", methods, "any"),
        Setting::new("KbdInteractiveAuthentication", "yes", "yes"),
    ];
    settings.extend(wanted.closing.iter().cloned());
    settings
}

pub(super) fn add(wanted: &Wanted, warnings: &mut Vec<String>) -> Result<Vec<Change>, SetupError> {
    let (mut main, mut drop_in) = stripped()?;
    drop_in.owns_directory |= !Path::new(DIRECTORY).exists();
    let rest = drop_in.text().to_vec();

    // A made-up keyword shows where among the other lines sshd would come to ours.
    let probe = [b"sshca-drop-in here\n", rest.as_slice()].concat();
    let read = |main: &Change| {
        sshd_config::directives(&[
            (Path::new(MAIN_FILE), main.text()),
            (Path::new(DROP_IN), &probe),
        ])
    };
    let is_probe = |line: &Directive| line.keyword == "sshca-drop-in" && line.conditions.is_empty();
    let mut others = read(&main)?;
    if !others.iter().any(is_probe) {
        // Only our own file: others in the directory were not in force, and stay so.
        let include = [format!("Include {DROP_IN}")];
        main.after = Some(marks::insert(main.text(), 0, &include));
        others = read(&main)?;
    }
    let earlier = others.iter().take_while(|line| !is_probe(line)).count();
    sshd_checks::check_other_lines(wanted, &others, earlier, warnings)?;

    let mut body = body(wanted, &others)?;
    let old = String::from_utf8_lossy(drop_in.before.as_deref().unwrap_or_default());
    for (keyword, logins) in [
        ("TrustedUserCAKeys", "the CA's certificates"),
        (crate::administration::opk::ARGUMENTS, "OpenPubkey tokens"),
    ] {
        if old.contains(keyword) && !body.iter().any(|line| line.contains(keyword)) {
            warnings.push(format!(
                "{logins} no longer log in; `--mode certificate --opk` takes both kinds"
            ));
        }
    }
    if drop_in.owns_directory {
        body.insert(0, MADE_DIRECTORY.to_owned());
    }
    drop_in.after = Some([marks::block(&body), rest].concat());
    Ok(vec![drop_in, main])
}

pub(super) fn remove() -> Result<Vec<Change>, SetupError> {
    let (main, drop_in) = stripped()?;
    Ok(vec![main, drop_in])
}

/// Lines that somebody else wrote and that would refuse every key once sshca's files are gone.
pub(super) fn leftovers() -> Vec<String> {
    let is_ours = |line: &Directive| {
        let text = || std::fs::read(DROP_IN).unwrap_or_default();
        line.file == Path::new(DROP_IN) && marks::without_block(&text()) != text()
    };
    let lines = sshd_config::directives(&[]).unwrap_or_default();
    lines
        .iter()
        .filter(|line| line.keyword == "revokedkeys" && line.value.contains("sshca"))
        .filter(|line| !is_ours(line))
        .map(|line| {
            format!(
                "{} is not setup's and stays; sshd refuses every key if {} is deleted",
                line.place(),
                line.value
            )
        })
        .collect()
}

/// Every line of sshd's configuration that somebody else wrote.
pub(super) fn other_lines() -> Result<Vec<Directive>, SetupError> {
    let rest = marks::without_block(&std::fs::read(DROP_IN).unwrap_or_default());
    Ok(sshd_config::directives(&[(Path::new(DROP_IN), &rest)])?)
}

/// Whether our lines, as they are on disk, make sshd read the policy's files.
pub(super) fn names_principals() -> bool {
    let text = std::fs::read(DROP_IN).unwrap_or_default();
    let count = |text: &[u8]| {
        let text = String::from_utf8_lossy(text).to_ascii_lowercase();
        text.matches(earlier_principals::FILE).count()
    };
    count(&text) > count(&marks::without_block(&text))
}

/// Whether a line that somebody else wrote runs `opk verify`.
pub(super) fn others_run_verifier() -> bool {
    other_lines().unwrap_or_default().iter().any(|line| {
        line.keyword == "authorizedkeyscommand"
            && crate::administration::opk::program_of(&line.value).is_some()
    })
}

impl Setting {
    fn new(keyword: &'static str, value: &str, default: &'static str) -> Self {
        Self {
            keyword,
            value: Cow::Owned(value.to_owned()),
            default,
        }
    }

    pub(super) const fn fixed(
        keyword: &'static str,
        value: &'static str,
        default: &'static str,
    ) -> Self {
        Self {
            keyword,
            value: Cow::Borrowed(value),
            default,
        }
    }

    /// What the other lines make it, outside Match blocks.
    pub(super) fn general_value<'a>(&self, others: &'a [Directive]) -> &'a str {
        let mut lines = others.iter().filter(|line| self.is_set_by(line));
        let general = lines.find(|line| line.conditions.is_empty());
        general.map_or(self.default, |line| &line.value)
    }

    pub(super) fn is_set_by(&self, line: &Directive) -> bool {
        line.keyword.eq_ignore_ascii_case(self.keyword)
    }
}

/// sshd_config and the drop-in, without our lines.
fn stripped() -> Result<(Change, Change), SetupError> {
    let main = Change::stripped(Path::new(MAIN_FILE), marks::without_tagged)?;
    let mut drop_in = Change::stripped(Path::new(DROP_IN), marks::without_block)?;
    drop_in.owns_directory = marks::lines(drop_in.before.as_deref().unwrap_or_default())
        .any(|line| line.trim_ascii() == MADE_DIRECTORY.as_bytes());
    Ok((main, drop_in))
}

fn body(wanted: &Wanted, others: &[Directive]) -> Result<Vec<String>, SetupError> {
    let all_but = |names: &[String]| names.iter().fold("*".to_owned(), |all, n| all + ",!" + n);
    let indented = |keyword, value: &str| format!("    {keyword} {value}");
    let (users, groups) = (&wanted.break_glass.users, &wanted.break_glass.groups);
    let other_users = format!("Match User {}", all_but(users));
    let other_accounts = match groups.as_slice() {
        [] => other_users.clone(),
        _ => format!("{other_users} Group {}", all_but(groups)),
    };
    let mut lines = Vec::new();

    let trust = trust_settings(wanted);
    if wanted.break_glass.is_empty() {
        lines.extend(trust.iter().map(|s| format!("{} {}", s.keyword, s.value)));
    }
    // OpenSSH 9.2 takes the last of these commands that fits, and none that follows an
    // AuthorizedKeysCommand. Later versions take the first. So they come early, and in both orders.
    let served = wanted.policy.iter().flat_map(|policy| &policy.served);
    for served in served.clone().chain(served.rev().skip(1)) {
        let block = format!("{other_accounts} {}", served.criteria);
        enter(&mut lines, block.trim_end());
        lines.push(indented("AuthorizedPrincipalsCommand", &served.command));
        lines.push(indented("AuthorizedPrincipalsCommandUser", "root"));
    }
    if !wanted.break_glass.is_empty() {
        enter(&mut lines, &other_accounts);
        lines.extend(trust.iter().map(|s| indented(s.keyword, &s.value)));
    }

    // Always in a Match block: outside one, it would give way to a later Match block's file.
    if let Some(setting) = principals_setting(wanted) {
        enter(&mut lines, &other_accounts);
        lines.push(indented(setting.keyword, &setting.value));
    }

    let methods = method_settings(wanted);
    if !methods.is_empty() {
        // `Group *,!g` misses an account whose groups cannot be looked up, which would then need
        // no token. So the members get their old values by name, and everybody else gets ours.
        if !groups.is_empty() {
            lines.push(format!("{other_users} Group {}", groups.join(",")));
            for setting in &methods {
                lines.push(indented(setting.keyword, old_value(setting, others)?));
            }
        }
        enter(&mut lines, &other_users);
        lines.extend(methods.iter().map(|s| indented(s.keyword, &s.value)));
    }
    if lines.iter().any(|line| line.starts_with("Match")) {
        lines.push("Match all".to_owned());
    }
    Ok(lines)
}

/// Begins a Match block, unless the lines end in that very one.
fn enter(lines: &mut Vec<String>, block: &str) {
    let current = lines.iter().rfind(|line| line.starts_with("Match"));
    if current.is_none_or(|current| current != block) {
        lines.push(block.to_owned());
    }
}

fn old_value<'a>(setting: &Setting, others: &'a [Directive]) -> Result<&'a str, SetupError> {
    let mut lines = others.iter().filter(|line| setting.is_set_by(line));
    if let Some(line) = lines.find(|line| !line.conditions.is_empty()) {
        return refuse(format!(
            "{} sets {} in a Match block, which could not be kept for a break-glass group; name \
             the accounts with --break-glass-user",
            line.place(),
            setting.keyword
        ));
    }
    Ok(setting.general_value(others))
}
