//! `--close-other-logins`: sshd's settings that shut every way in but sshca's.

use std::path::Path;

use super::drop_in::{DROP_IN, Setting};
use super::{SetupError, Wanted, refuse};
use crate::administration::doctor::Reopened;
use crate::administration::sshd_config::{self, Directive};

const KEYS_FILE: Setting = Setting::fixed(
    "AuthorizedKeysFile",
    "none",
    ".ssh/authorized_keys .ssh/authorized_keys2",
);
const KEYS_COMMAND: Setting = Setting::fixed("AuthorizedKeysCommand", "none", "none");
const PASSWORDS: [Setting; 2] = [
    Setting::fixed("PasswordAuthentication", "no", "yes"),
    Setting::fixed("KbdInteractiveAuthentication", "no", "yes"),
];
/// These are off by default, and some builds of sshd complain of the mere keyword.
const RARE_METHODS: [Setting; 2] = [
    Setting::fixed("GSSAPIAuthentication", "no", "no"),
    Setting::fixed("HostbasedAuthentication", "no", "no"),
];

pub(super) fn settings(wanted: &Wanted, others: &[Directive]) -> Result<Vec<Setting>, SetupError> {
    let is_open = |setting: &Setting| {
        let mut lines = others.iter().filter(|line| setting.is_set_by(line));
        lines.any(|line| !line.value.eq_ignore_ascii_case(&setting.value))
    };
    let mut settings = vec![KEYS_FILE];
    if wanted.opk.is_none() && is_open(&KEYS_COMMAND) {
        settings.push(KEYS_COMMAND);
    }
    // With a prompt of the module's, AuthenticationMethods has shut the other methods already.
    if !wanted.prompts() && key_is_optional(wanted, others)? {
        settings.extend(PASSWORDS);
        settings.extend(RARE_METHODS.into_iter().filter(is_open));
    }
    Ok(settings)
}

/// What the drop-in on disk has closed, with the host's own values.
pub(super) fn closed_now(others: &[Directive]) -> Vec<Reopened> {
    let lines = sshd_config::directives(&[]).unwrap_or_default();
    let count = |lines: &[Directive], setting: &Setting| {
        let lines = lines.iter().filter(|line| line.file == Path::new(DROP_IN));
        lines
            .filter(|line| setting.is_set_by(line) && line.value == setting.value)
            .count()
    };
    let all = [KEYS_FILE, KEYS_COMMAND].into_iter().chain(PASSWORDS);
    all.chain(RARE_METHODS)
        .filter(|setting| count(&lines, setting) > count(others, setting))
        .map(|setting| Reopened {
            keyword: setting.keyword.to_ascii_lowercase(),
            open: setting.general_value(others).to_owned(),
            closed: setting.value.into_owned(),
        })
        .collect()
}

/// Whether some login needs no key. If every login needs one, a password is a second factor, and
/// stays.
fn key_is_optional(wanted: &Wanted, others: &[Directive]) -> Result<bool, SetupError> {
    let lines = others.iter().filter(|line| {
        line.keyword == "authenticationmethods" && !wanted.break_glass.covers(&line.conditions)
    });
    let lines = Vec::from_iter(lines);
    let has_key = |list: &str| list.split(',').any(|method| method == "publickey");
    let needs_key = |line: &&Directive| line.value.split(' ').all(has_key);
    if lines.iter().any(|line| line.conditions.is_empty()) && lines.iter().all(needs_key) {
        return Ok(false);
    }
    let is_enough = |list: &str| list == "any" || list.split(',').all(|it| it == "publickey");
    match lines.iter().find(|it| !it.value.split(' ').any(is_enough)) {
        None => Ok(true),
        Some(line) => refuse(format!(
            "{} asks for more than a key, so --close-other-logins would lock its accounts out by \
             turning passwords off; put publickey in every list of AuthenticationMethods, also \
             outside Match blocks, or remove the line",
            line.place()
        )),
    }
}
