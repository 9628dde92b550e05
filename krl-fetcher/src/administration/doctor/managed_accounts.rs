//! The accounts that the host makes for people.

use std::path::Path;

use sshca_host::HostConfig;

use super::report::Findings;
use crate::enforcement::accounts::{AccountsNote, SUDOERS_FILE};

/// For root.
pub(super) fn check(findings: &mut Findings, config: &HostConfig) {
    let Some(note) = AccountsNote::current(config) else {
        if Path::new(SUDOERS_FILE).exists() {
            findings.fail(
                "managed-sudoers",
                format!("{SUDOERS_FILE} exists, but host.toml has no [policy.accounts]"),
                "nothing keeps it current, so people keep sudo when their rules end",
                "run `krl-fetcher setup` again, with or without --accounts",
            );
        }
        return;
    };
    let (active, disabled) = (note.active, note.disabled);
    let healthy = format!("sshca manages {active} active and {disabled} disabled accounts");
    findings.group("managed-accounts", &healthy, |findings| {
        for fault in AccountsNote::first_few(&note.faults) {
            findings.fail(
                "managed-accounts",
                fault,
                "a joiner may have no account, or a leaver's may still be open",
                "remove the cause, and run `krl-fetcher fetch`",
            );
        }
        for warning in AccountsNote::first_few(&note.warnings) {
            findings.warn(
                "managed-accounts-skipped",
                warning,
                "somebody does not get all that the policy gives them here",
                "`krl-fetcher accounts list` shows the accounts and every problem",
            );
        }
    });
}
