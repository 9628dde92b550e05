//! The decisions of `pam_sshca.so`, made without libpam.

mod access;
mod arguments;
mod central;
mod guard;
mod hooks;
mod openpubkey;
mod policy_preview;
mod preview;
mod principals_file;
mod refusal;
mod report;
mod rights;
mod standing;
#[cfg(test)]
mod tests;

use std::path::Path;

use self::hooks::Attempt;
pub use self::openpubkey::{OpenPubkeyRefusal, check_openpubkey_login};
pub use self::policy_preview::preview_policy;
pub use self::preview::{check_arguments, preview_login};
use self::refusal::Refusal;
use self::report::Report;
use self::rights::Objection;
pub use self::rights::lost_right;
pub use self::standing::revocation_reason;
use crate::broker::{self, ChannelError, Reply, Request};
use crate::system_accounts;

// Other refusals explain themselves only in the log. These tell nothing of the policy's contents.
const NOT_ALLOWED: &str = "sshca: the access policy does not allow this. \
                           To see why, run `sshca-cli policy check USER ACCOUNT@HOST`.";
const NO_POLICY: &str = "sshca: refused, because this host cannot read its access policy. \
                         An administrator can see why with `krl-fetcher status`.";
const DISK_FULL: &str = "sshca: refused, because a disk of this host is full. \
                         An administrator can find it with `krl-fetcher status`.";

/// What a decision may ask of PAM. The module implements it over libpam, the tests over a script.
pub trait Transaction {
    fn service(&self) -> Option<String>;
    fn user(&self) -> Option<String>;
    /// `PAM_RUSER`.
    fn requesting_user(&self) -> Option<String>;
    fn remote_host(&self) -> Option<String>;
    /// The PAM variable `SSH_AUTH_INFO_0`.
    fn auth_info(&self) -> Option<String>;
    /// Always prompts, lends the answer to `read`, and keeps no copy. `None` if there is no answer.
    fn ask_secret<T>(&mut self, prompt: &str, read: impl FnOnce(&[u8]) -> T) -> Option<T>;
    fn log(&self, severity: Severity, line: &str);
    /// Shows a message to the person who is logging in.
    fn tell(&self, _message: &str) {}
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Hook {
    Auth,
    Account,
    Session,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[must_use]
pub enum Verdict {
    Allowed,
    Refused,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Severity {
    Info,
    Warning,
}

/// Decides one call of a hook and logs one line about it. A panic is a refusal.
pub fn decide(hook: Hook, pam: &mut impl Transaction, arguments: &[String]) -> Verdict {
    let machine = Machine {
        clock: &sshca_system::now,
        daemon: &broker::ask,
        proc_dir: Path::new("/proc"),
        is_system_account: &system_accounts::is_system_account,
        uid_of: &system_accounts::uid_of,
        is_root: nix::unistd::geteuid().is_root(),
    };
    decide_on(machine, hook, pam, arguments)
}

/// Puts a request to whatever listens on a socket.
type Daemon<'a> = &'a dyn Fn(&Path, &Request) -> Result<Reply, ChannelError>;

#[derive(Clone, Copy)]
struct Machine<'a> {
    /// A function, because the time moves on while a prompt waits.
    clock: &'a dyn Fn() -> u64,
    daemon: Daemon<'a>,
    proc_dir: &'a Path,
    is_system_account: &'a dyn Fn(&str) -> bool,
    uid_of: &'a dyn Fn(&str) -> Option<u32>,
    is_root: bool,
}

fn decide_on(
    machine: Machine,
    hook: Hook,
    pam: &mut impl Transaction,
    arguments: &[String],
) -> Verdict {
    let mut report = Report::default();
    let outcome =
        guard::without_panic(|| Attempt::begin(machine, pam, arguments, &mut report)?.run(hook))
            .unwrap_or(Err(Refusal::Panic));
    let logged = guard::without_panic(|| {
        let (severity, line) = report.line(hook, &outcome);
        pam.log(severity, &line);
        match &outcome {
            Err(Refusal::State(error)) if error.is_disk_full() => pam.tell(DISK_FULL),
            Err(Refusal::Policy(Objection::Unusable(_))) => pam.tell(NO_POLICY),
            Err(Refusal::Policy(_)) => pam.tell(NOT_ALLOWED),
            _ => {}
        }
    });
    match (outcome, logged) {
        (Ok(_), Some(())) => Verdict::Allowed,
        _ => Verdict::Refused,
    }
}
