//! Stops sshca-cli at a chosen system call, with strace.

use std::{
    os::unix::process::ExitStatusExt,
    process::{Command, Output},
};

use crate::support::Ca;

/// The calls that change a file. With `?`, strace allows a name that this processor lacks.
const CHANGING_CALLS: [&str; 8] = [
    "write",
    "pwrite64",
    "fsync,fdatasync",
    "ftruncate",
    "?rename",
    "?renameat,renameat2",
    "?unlink,unlinkat",
    "?mkdir,mkdirat",
];

#[derive(Clone, Copy, Debug)]
pub(super) enum Effect {
    /// SIGKILL, just before the call.
    Kill,
    /// The call fails with ENOSPC.
    FullDisk,
}

/// What happens at the `nth` use of a system call, counting from 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fault {
    pub(super) effect: Effect,
    pub(super) call: &'static str,
    pub(super) nth: u64,
}

impl Fault {
    /// sshca-cli with this fault. `log` names a scratch file for strace.
    pub(super) fn command(self, ca: &Ca, log: &str, args: &[&str]) -> Command {
        let Self { effect, call, nth } = self;
        let effect = match effect {
            Effect::Kill => "signal=KILL",
            Effect::FullDisk => "error=ENOSPC",
        };
        let options = [
            &format!("--trace={call}"),
            &format!("--inject={call}:{effect}:when={nth}"),
        ];
        traced(ca, log, &options.map(String::as_str), args)
    }

    /// Runs a command, which must succeed unless the fault strikes. Also tells whether it did.
    pub(super) fn run(self, ca: &Ca, args: &[&str]) -> (Output, bool) {
        let output = self.command(ca, "trace", args).output();
        let output = output.expect("strace must be installed");
        let struck = was_killed(&output) || ca.read("trace").contains("(INJECTED)");
        let failed_cleanly = was_killed(&output) || output.status.code() == Some(1);
        assert!(
            output.status.success() || struck && failed_cleanly,
            "{args:?} with {self:?}: {output:?}"
        );
        (output, struck)
    }
}

/// Calls `round` with a fault at every call that changes a file. It returns whether the fault
/// struck, which is how the last use of each call is found.
pub(super) fn at_every_change(effect: Effect, mut round: impl FnMut(Fault) -> bool) {
    let mut strikes = 0;
    for call in CHANGING_CALLS {
        for nth in 1.. {
            let fault = Fault { effect, call, nth };
            // Shown only if the test fails, where the last line names the fault.
            println!("{fault:?}");
            if !round(fault) {
                break;
            }
            strikes += 1;
        }
    }
    assert!(strikes >= 20, "only {strikes} faults struck");
}

pub(super) fn traced(ca: &Ca, log: &str, options: &[&str], args: &[&str]) -> Command {
    let mut command = ca.tool("strace", &["-qq", "-o", log]);
    command.args(options).arg(env!("CARGO_BIN_EXE_sshca-cli"));
    command.args(args).env("SSHCA_DIR", ca.dir());
    command
}

/// strace ends itself with the signal that ended its program.
pub(super) fn was_killed(output: &Output) -> bool {
    output.status.signal() == Some(9)
}
