//! Whether a PAM stack can take our lines without losing or breaking anything.

use std::fs;
use std::path::Path;

use sshca_system::files;

use super::{SetupError, Wanted, marks, refuse};
use crate::administration::pam_stack::{self, DIRECTORY, Kind, MODULE, Rule, Stack};

const MAX_MODULE_BYTES: usize = 256 << 20;
const MAX_FILE_BYTES: usize = 1 << 20;
/// Modules that check a password or serve that check, so that a token rightly replaces them.
const PASSWORD_MODULES: [&str; 15] = [
    "cap",
    "deny",
    "ecryptfs",
    "env",
    "faildelay",
    "faillock",
    "krb5",
    "ldap",
    "localuser",
    "permit",
    "sss",
    "systemd_home",
    "unix",
    "usertype",
    "winbind",
];
/// Modules that say who may come in at all.
const GATE_MODULES: [&str; 6] = ["access", "listfile", "nologin", "shells", "time", "wheel"];

pub(super) fn modules_are_installed(wanted: &Wanted) -> Result<(), SetupError> {
    let Some(directory) = pam_stack::module_directory() else {
        return refuse("PAM's modules are in none of the usual places; set the host up by hand");
    };
    let needs_exemptions = wanted.guards_sudo() || !wanted.break_glass.is_empty();
    let needs_groups = wanted.guards_sudo() && !wanted.break_glass.groups.is_empty();
    let modules = [
        Some(MODULE),
        needs_exemptions.then_some("pam_succeed_if.so"),
        needs_groups.then_some("pam_wheel.so"),
    ];
    for path in modules.into_iter().flatten().map(|m| directory.join(m)) {
        let problem = match files::read_trusted(&path, MAX_MODULE_BYTES) {
            Ok(contents) if contents.starts_with(b"\x7fELF") => continue,
            Ok(_) => "is not a shared library",
            Err(error) if error.is_not_found() => "is not installed",
            Err(error) => return Err(error.into()),
        };
        return refuse(format!(
            "{} {problem}, so PAM would refuse every login; install it first",
            path.display()
        ));
    }
    Ok(())
}

/// The module refuses services that it does not know, so none of those may read this file.
pub(super) fn is_not_shared(file: &Path, known: &[&str]) -> Result<(), SetupError> {
    let is_file = |path: &Path| fs::canonicalize(path).is_ok_and(|path| path == file);
    for entry in fs::read_dir(DIRECTORY).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let name = name.to_string_lossy();
        // Names with a dot or a tilde are backups.
        if known.contains(&&*name) || name.contains(['.', '~']) {
            continue;
        }
        if let Ok(Some(stack)) = Stack::read(&name)
            && (stack.rules.iter()).any(|rule| rule.via.iter().any(|path| is_file(path)))
        {
            return refuse(format!(
                "the PAM service {name} also reads {}, and {MODULE} would refuse it; give \
                 {DIRECTORY}/{name} its own copy of those rules",
                file.display()
            ));
        }
    }
    Ok(())
}

/// A good token ends the auth stack, so what else stands there no longer runs.
pub(super) fn auth_can_be_skipped(
    stack: &Stack,
    warnings: &mut Vec<String>,
) -> Result<(), SetupError> {
    for rule in stack.of(Kind::Auth).filter(|rule| !is_setups(rule)) {
        let (module, file) = (&rule.module, rule.file.display());
        let name = module.trim_start_matches("pam_").trim_end_matches(".so");
        if GATE_MODULES.contains(&name) && rule.control.starts_with("requi") {
            return refuse(format!(
                "{file} restricts logins with {module} in an auth rule, which a token would \
                 pass by; make it an account rule"
            ));
        }
        let warning = format!("the auth rule for {module} in {file} does not run for tokens");
        if !PASSWORD_MODULES.contains(&name) && !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }
    Ok(())
}

/// sshd runs the auth stack's pam_env before any session rule.
pub(super) fn auth_keeps_environment(stack: &Stack) -> Result<(), SetupError> {
    let reads_users_file = |rule: &&Rule| rule.arguments.iter().any(|a| a == "user_readenv=1");
    match stack.of(Kind::Auth).find(reads_users_file) {
        Some(rule) => refuse(format!(
            "{} has user_readenv=1 in an auth rule, which lets a user name another key than the \
             one they logged in with; remove that argument",
            rule.file.display()
        )),
        None => Ok(()),
    }
}

/// The line after which the session rule goes: past pam_loginuid, and before pam_env.
pub(super) fn session_place(
    stack: &Stack,
    warnings: &mut Vec<String>,
) -> Result<usize, SetupError> {
    let mut rules = stack.of(Kind::Session);
    let Some(loginuid) = rules.find(|rule| rule.module == "pam_loginuid.so") else {
        warnings.push(
            "sshd's PAM stack has no pam_loginuid, so detached processes such as tmux cannot be \
             traced to their login"
                .into(),
        );
        return Ok(0);
    };
    let earlier: Vec<_> = (stack.of(Kind::Session))
        .filter(|rule| rule.top_line <= loginuid.top_line)
        .collect();
    for (rules_between, rule) in earlier.iter().rev().enumerate() {
        let can_skip = rule.can_finish() || rule.longest_jump() > rules_between;
        let problem = if rule.module == "pam_env.so" {
            "lets users set their environment"
        } else if can_skip && !rule.in_substack {
            "can skip the rules after it"
        } else {
            continue;
        };
        return refuse(format!(
            "sshca's session rule must follow pam_loginuid, but {} in {} would come first and \
             {problem}; put `session required pam_loginuid.so` above it in {DIRECTORY}/sshd",
            rule.module,
            rule.file.display()
        ));
    }
    Ok(loginuid.top_line)
}

/// Whether a rule that was reached through an include is one of our own lines.
pub(super) fn is_setups(rule: &Rule) -> bool {
    rule.via.len() > 1
        && files::read(&rule.file, MAX_FILE_BYTES).is_ok_and(|text| {
            let line = marks::lines(&text).nth(rule.line.saturating_sub(1));
            line.is_some_and(|line| marks::without_tagged(line).is_empty())
        })
}
