//! Whether the login history is whole, and reaches the portal.

use sshca_host::HostConfig;

use super::report::Findings;
use super::sshd::RUN_SETUP;
use crate::administration::pam_stack::MODULE;
use crate::administration::{programs, recording};
use crate::history;

const INCOMPLETE: &str = "the login history is incomplete";

/// The lack of sshd's session line is reported with the other PAM lines.
pub(super) fn check(findings: &mut Findings, config: &HostConfig, has_session_line: bool) {
    if !has_session_line {
        return;
    }
    findings.group("history", "logins and sudo are recorded", |findings| {
        if programs::module_lacks_history() {
            let what = format!("{MODULE} is from release 0.1.0");
            let effect = "the history shows only certificate logins, and shows them late";
            findings.warn(
                "history-old-module",
                what,
                effect,
                "upgrade it, and run setup again",
            );
        }
        for what in recording::unrecorded() {
            findings.warn("history-not-recorded", what, INCOMPLETE, RUN_SETUP);
        }
        if let Some(what) = recording::unrecorded_by_sudoers() {
            let remedy = "remove that setting with `visudo`";
            findings.warn("history-not-recorded", what, INCOMPLETE, remedy);
        }
        let summary = history::summary(config);
        if let Some(fault) = &summary.fault {
            let remedy = "correct that, and run `krl-fetcher fetch`";
            findings.warn("history-unwritable", fault, INCOMPLETE, remedy);
        }
        if let Some(what) = summary.recent_gap() {
            let remedy = "see why with `krl-fetcher history`";
            findings.warn("history-gap", what, INCOMPLETE, remedy);
        }
        if let Some(what) = summary.failed_upload() {
            let effect = "the portal's history is behind";
            let remedy = "check the portal; the events are kept and sent later";
            findings.warn("history-upload", what, effect, remedy);
        }
    });
}
