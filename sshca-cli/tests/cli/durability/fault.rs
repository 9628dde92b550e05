//! Stops sshca-cli at a chosen system call, with strace.

use std::{
    collections::{BTreeMap, BTreeSet},
    os::unix::process::ExitStatusExt,
    process::{Command, Output},
};

use crate::support::Ca;

/// The calls that change a file or the database. With `?`, strace allows a name that this
/// processor lacks.
const CHANGING_CALLS: &str = "write,pwrite64,sendto,fsync,fdatasync,ftruncate,\
    ?rename,?renameat,renameat2,?unlink,unlinkat,?mkdir,mkdirat";
/// The highest `nth` that strace takes, which no command reaches.
const NEVER: u64 = 65_535;
/// How a trace shows the two ends of a transaction that writes to PostgreSQL.
const BEGIN: &str = "BEGIN ISOLATION LEVEL READ ";
pub(super) const COMMIT: &str = "; COMMIT";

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

/// A line of a trace, which shows the `nth` use of `call`.
struct Use<'a> {
    call: &'static str,
    nth: u64,
    line: &'a str,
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
        let trace = ca.read("trace");
        let injected = trace.lines().find(|line| line.contains("(INJECTED)"));
        let struck = was_killed(&output) || injected.is_some();
        // A miss, should the count of wake-ups have changed. No disk can fail one, so it is a crash.
        let crashed = was_killed(&output) || injected.is_some_and(is_wake_up);
        let failed_cleanly = crashed || output.status.code() == Some(1);
        assert!(
            output.status.success() || struck && failed_cleanly,
            "{args:?} with {self:?}: {output:?}"
        );
        (output, struck)
    }
}

/// Calls `round` once undisturbed, and then with a fault at every call that makes a change. It
/// returns whether the fault struck.
pub(super) fn at_every_change(ca: &Ca, effect: Effect, mut round: impl FnMut(Fault) -> bool) {
    let mut strikes_at = |call, nth| {
        let fault = Fault { effect, call, nth };
        // Shown only if the test fails, where the last line names the fault.
        println!("{fault:?}");
        round(fault)
    };
    assert!(!strikes_at(CHANGING_CALLS, NEVER));
    let trace = ca.read("trace");
    let uses = uses_in(&trace);
    let (strikes, least) = if ca.ledger.is_on_postgres() {
        let chosen = chosen_on_postgres(&uses).into_iter();
        (chosen.filter(|it| strikes_at(it.call, it.nth)).count(), 4)
    } else {
        // The number of pages differs from round to round, so each call is tried until it misses.
        let calls: BTreeSet<_> = uses.iter().map(|it| it.call).collect();
        let strikes_of = |call| {
            let wanted = (1..NEVER).filter(|nth| !is_amid_unfinished_ledger(&uses, call, *nth));
            wanted.take_while(|nth| strikes_at(call, *nth)).count()
        };
        (calls.into_iter().map(strikes_of).sum(), 20)
    };
    assert!(strikes >= least, "only {strikes} faults struck");
}

/// Whether a line of a trace is the database client's `write` to its own event counter.
pub(super) fn is_wake_up(line: &str) -> bool {
    line.contains("[eventfd]")
}

pub(super) fn traced(ca: &Ca, log: &str, options: &[&str], args: &[&str]) -> Command {
    let mut command = ca.tool("strace", &["-qq", "--decode-fds=path", "-s64", "-o", log]);
    command.args(options).arg(env!("CARGO_BIN_EXE_sshca-cli"));
    command.args(args).env("SSHCA_DIR", ca.dir());
    command
}

/// strace ends itself with the signal that ended its program.
pub(super) fn was_killed(output: &Output) -> bool {
    output.status.signal() == Some(9)
}

fn uses_in<'a>(trace: &'a str) -> Vec<Use<'a>> {
    let mut counts = BTreeMap::new();
    let parse = |line: &'a str| {
        let name = line.split_once('(')?.0;
        let mut calls = CHANGING_CALLS.split([',', '?']);
        let call = calls.find(|call| *call == name)?;
        let nth = *counts.entry(call).and_modify(|nth| *nth += 1).or_insert(1);
        Some(Use { call, nth, line })
    };
    trace.lines().filter_map(parse).collect()
}

/// Nothing reads a `ledger.new` that was left behind, so of a run of pages written to it, the
/// first two and the last stand for all.
fn is_amid_unfinished_ledger(uses: &[Use<'_>], call: &str, nth: u64) -> bool {
    let is_page = |it: &Use<'_>| it.call == "pwrite64" && it.line.contains("/ledger.new>");
    uses.windows(4)
        .any(|run| (run[2].call, run[2].nth) == (call, nth) && run.iter().all(is_page))
}

/// Of a command's hundreds of messages, only a commit changes what others find, so faults come just
/// before and just after each. What comes before the first writing transaction is the same on
/// SQLite, as are SQLite's own pages: the first change stands for it.
fn chosen_on_postgres<'a>(uses: &'a [Use<'a>]) -> Vec<&'a Use<'a>> {
    let begin = uses.iter().position(|it| it.line.contains(BEGIN)).unwrap();
    let changes_file =
        |it: &&Use<'_>| !matches!(it.call, "sendto" | "pwrite64") && !is_wake_up(it.line);
    let mut files = Vec::from_iter(uses[..begin].iter().find(changes_file));
    files.extend(uses[begin..].iter().filter(changes_file));
    // Nothing changes between two pieces of output.
    let is_output = |it: &Use<'_>| it.call == "write" && it.line.contains("<pipe:");
    files.dedup_by(|next, last| is_output(next) && is_output(last));

    let messages: Vec<_> = uses.iter().filter(|it| it.call == "sendto").collect();
    let commits = messages.windows(2).filter(|it| it[0].line.contains(COMMIT));
    let around_commits: Vec<_> = commits.flatten().copied().collect();
    assert!(!around_commits.is_empty(), "the trace shows no commit");
    [around_commits, files].concat()
}
