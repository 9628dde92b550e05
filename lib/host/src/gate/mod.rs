//! The decisions of `pam_sshca.so`, made without libpam.

mod access;
mod arguments;
mod central;
mod grounds;
mod guard;
mod history;
mod hooks;
mod opening;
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

use sshca_formats::Service;
use sshca_formats::text::printable;

use self::arguments::Arguments;
use self::history::{Memo, Recorder};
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
    /// Keeps bytes for the module's later calls on the same PAM handle, in place of earlier ones.
    fn keep_memo(&self, _memo: Vec<u8>) {}
    /// What [`Transaction::keep_memo`] was last given.
    fn memo(&self) -> Option<Vec<u8>> {
        None
    }
    /// Runs `write` where a disk that hangs cannot hold up the caller. It may run in another
    /// process, so its changes to memory may be lost.
    fn write_apart(&self, write: &dyn Fn() -> Result<(), String>) -> Result<(), String> {
        write()
    }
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
    decide_on(Machine::real(), hook, pam, arguments)
}

/// Notes for the history when sshd closed a login's connection.
pub fn close_session(pam: &impl Transaction, arguments: &[String]) {
    guard::without_panic(|| {
        let login = Memo::take_connected(pam)?;
        let arguments = Arguments::parse(arguments, &pam.service()?).ok()?;
        Recorder::new(Machine::real(), pam, &arguments)?.disconnection(login);
        Some(())
    });
}

/// Puts a request to whatever listens on a socket.
type Daemon<'a> = &'a dyn Fn(&Path, &Request) -> Result<Reply, ChannelError>;

#[derive(Clone, Copy)]
struct Machine<'a> {
    /// A function, because the time moves on while a prompt waits.
    clock: &'a dyn Fn() -> u64,
    daemon: Daemon<'a>,
    proc_dir: &'a Path,
    pam_dir: &'a Path,
    is_system_account: &'a dyn Fn(&str) -> bool,
    uid_of: &'a dyn Fn(&str) -> Option<u32>,
    is_root: bool,
}

impl Machine<'_> {
    fn real() -> Self {
        Self {
            clock: &sshca_system::now,
            daemon: &broker::ask,
            proc_dir: Path::new("/proc"),
            pam_dir: Path::new("/etc/pam.d"),
            is_system_account: &system_accounts::is_system_account,
            uid_of: &system_accounts::uid_of,
            is_root: nix::unistd::geteuid().is_root(),
        }
    }
}

fn decide_on(
    machine: Machine,
    hook: Hook,
    pam: &mut impl Transaction,
    arguments: &[String],
) -> Verdict {
    let mut report = Report::default();
    let parsed = guard::without_panic(|| Arguments::parse(arguments, &pam.service()?).ok());
    let parsed = parsed.flatten();
    if let Some(arguments) = parsed.as_ref().filter(|it| it.is_record_only)
        && hook == Hook::Session
    {
        if let Err(fault) = record(machine, hook, pam, arguments, None, &mut report) {
            guard::without_panic(|| pam.log(Severity::Warning, &printable(&fault.to_string())));
        }
        return Verdict::Allowed;
    }
    let outcome =
        guard::without_panic(|| Attempt::begin(machine, pam, arguments, &mut report)?.run(hook))
            .unwrap_or(Err(Refusal::Panic));
    if let Some(arguments) = &parsed
        && let Err(fault) = record(
            machine,
            hook,
            pam,
            arguments,
            outcome.as_ref().err(),
            &mut report,
        )
    {
        report.warn(fault);
    }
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

/// Puts the outcome of one call into the history, if it is one that belongs there.
fn record(
    machine: Machine,
    hook: Hook,
    pam: &impl Transaction,
    arguments: &Arguments,
    refusal: Option<&Refusal>,
    report: &mut Report,
) -> Result<(), Refusal> {
    let (login, grounds) = (report.login.take(), report.grounds.clone());
    let recorder = || Recorder::new(machine, pam, arguments);
    let recorded = guard::without_panic(|| {
        let opens = hook == Hook::Session && Memo::settle(pam);
        Some(match (refusal, hook, arguments.service) {
            (Some(refusal), ..) => recorder()?.refusal(hook, refusal, grounds),
            (None, Hook::Account, Service::Sudo) => recorder()?.sudo_allowed(grounds),
            (None, _, Service::Sudo) if opens => recorder()?.sudo(pam.user()),
            // No line has judged this login, so PAM has jumped over them for a break-glass account.
            (None, _, Service::Sshd) if opens => {
                recorder()?.login(login, grounds, arguments.is_record_only)
            }
            _ => Ok(()),
        })
    });
    if recorded.is_none() {
        guard::without_panic(|| recorder().map(|it| it.note_loss()));
    }
    recorded.map_or(Err(Refusal::Panic), |it| it.unwrap_or(Ok(())))
}
