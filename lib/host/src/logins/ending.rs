//! Ending logins. Their processes are stopped first and killed afterwards, so that none can fork
//! away, react to the notice, or be lost from the tree when its parent dies.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::{File, TryLockError};
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::Signal;

use super::census::{Census, RecordedLogin};
use super::members::{Member, Members};
use super::{signal, terminal};
use crate::process::{ProcessId, ProcessTable, Program};
use crate::state::StateError;

/// For each step that waits on other processes.
const PATIENCE: Duration = Duration::from_secs(3);
const LOCK_PATIENCE: Duration = Duration::from_secs(20);
/// For sshd to carry the notice to the client.
const DELIVERY: Duration = Duration::from_millis(300);
const PAUSE: Duration = Duration::from_millis(5);
/// A process that keeps forking and exiting can slip through one look at `/proc`.
const QUIET_LOOKS: u32 = 5;
const MAX_CHASE: usize = 256;

/// What became of one login.
pub struct Ended<'a> {
    pub login: &'a RecordedLogin,
    pub processes: usize,
    /// False if only the process tree could be followed, which detached processes have left.
    pub by_audit_session: bool,
    /// Why some of its processes are still there.
    pub failure: Option<String>,
}

pub(super) struct Sweep<'a> {
    census: &'a Census,
    table: &'a ProcessTable<'a>,
    /// By index into the census.
    targets: BTreeMap<usize, Ended<'a>>,
    found: HashMap<ProcessId, Member>,
    /// Processes that we may not signal, and so do not wait for.
    refused: HashSet<ProcessId>,
    /// The controlling terminals of session leaders, and whether only targets have that number.
    /// A container numbers its terminals afresh, so one number can mean two.
    terminals: HashMap<u32, bool>,
    fault: Option<StateError>,
}

impl<'a> Sweep<'a> {
    pub(super) fn new(census: &'a Census, is_target: impl Fn(&RecordedLogin) -> bool) -> Self {
        let untouched = |login| Ended {
            login,
            processes: 0,
            by_audit_session: false,
            failure: None,
        };
        let logins = census.logins.iter().enumerate();
        Self {
            census,
            table: &census.store.processes,
            targets: logins
                .filter(|(_, login)| is_target(login))
                .map(|(index, login)| (index, untouched(login)))
                .collect(),
            found: HashMap::new(),
            refused: HashSet::new(),
            terminals: HashMap::new(),
            fault: None,
        }
    }

    /// Sweeps that lock the same `turn` run one after the other. `doomed` hears of each login once
    /// its processes are stopped, and before any is killed.
    pub(super) fn run(
        mut self,
        notice: &str,
        turn: Option<File>,
        doomed: impl Fn(&RecordedLogin),
    ) -> Result<Vec<Ended<'a>>, StateError> {
        let _turn = turn.inspect(Self::wait_for_turn);
        self.look(Self::stop_unless_connection);
        if self.found.is_empty() {
            return self.fault.map_or(Ok(Vec::new()), Err);
        }
        self.repeat(Self::stop_unless_connection);
        let own = self.terminals.iter().filter(|(_, own)| **own);
        if own
            .filter(|(device, _)| terminal::tell(**device, notice))
            .count()
            > 0
        {
            thread::sleep(DELIVERY);
        }
        self.repeat(Self::stop);
        let stopped = self.targets.values().filter(|it| it.processes > 0);
        stopped.for_each(|it| doomed(it.login));
        self.repeat(|sweep, member| !sweep.is_sshd(member) && sweep.send(member, Signal::KILL));
        self.let_sshd_close();
        for member in self.repeat(|sweep, member| sweep.send(member, Signal::KILL)) {
            self.fail(&member, "it is still there after SIGKILL");
        }
        let mut ended: Vec<_> = self.targets.into_values().collect();
        ended.retain(|ended| ended.processes > 0);
        if let Some(fault) = self.fault {
            for ended in &mut ended {
                ended.failure.get_or_insert_with(|| fault.to_string());
            }
        }
        Ok(ended)
    }

    /// Keeps two fetchers from both reporting one login. One that hangs does not hold up the other.
    fn wait_for_turn(turn: &File) {
        let start = Instant::now();
        while matches!(turn.try_lock(), Err(TryLockError::WouldBlock))
            && start.elapsed() < LOCK_PATIENCE
        {
            thread::sleep(PAUSE);
        }
    }

    /// sshd gets the chance to close the PAM session and to note the logout in utmp.
    fn let_sshd_close(&mut self) {
        let mut sshds: Vec<_> = self.found.values().copied().collect();
        sshds.retain(|member| {
            self.is_sshd(member)
                && self.send(member, Signal::TERM)
                && self.send(member, Signal::CONT)
        });
        let start = Instant::now();
        while !sshds.is_empty() && start.elapsed() < PATIENCE {
            thread::sleep(PAUSE);
            sshds.retain(|sshd| self.table.is_alive(sshd.process.id).unwrap_or(false));
        }
    }

    /// Looks until `act` has nothing more to do. If time runs out, gives what it last acted on.
    fn repeat(&mut self, act: fn(&mut Self, &Member) -> bool) -> Vec<Member> {
        let mut start = None;
        let mut quiet = 0;
        while quiet < QUIET_LOOKS {
            let busy = self.look(act);
            // The first look is not counted, as it may have thousands of processes to signal.
            if start.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
                return busy;
            }
            if busy.is_empty() {
                quiet += 1;
            } else {
                quiet = 0;
                thread::sleep(PAUSE);
            }
        }
        Vec::new()
    }

    /// Offers every process of the targets to `act`, and gives those for which it said true.
    /// A fault is kept for later: giving up half-way would leave stopped processes behind.
    fn look(&mut self, act: fn(&mut Self, &Member) -> bool) -> Vec<Member> {
        let table = self.table;
        let pids = self.noting(table.pids()).unwrap_or_default();
        let mut processes: Vec<_> = pids
            .into_iter()
            .filter_map(|pid| self.noting(table.process(pid)).flatten())
            .collect();
        // Parents first: a sudo that sees its child stop would stop its whole process group.
        processes.sort_by_key(|process| (process.id.start_time, process.id.pid));

        let known = self.found.iter().map(|(&id, member)| (id, member.login));
        let mut members = Members::new(self.census, self.targets.keys().copied(), known);
        for (&index, target) in &mut self.targets {
            target.by_audit_session = members.knows_session_of(index);
        }
        // The listing is out of date by its end, so go on with whatever was born last.
        let mut last = None;
        let newborn = std::iter::from_fn(|| {
            let pid = table.newest_pid().filter(|&pid| last != Some(pid))?;
            last = Some(pid);
            Some(
                table
                    .process(pid)
                    .ok()
                    .flatten()
                    .filter(|found| !found.is_thread),
            )
        });

        let mut busy = Vec::new();
        for process in processes
            .into_iter()
            .chain(newborn.take(MAX_CHASE).flatten())
        {
            let member = self.noting(members.identify(process)).flatten();
            let member = member.filter(|member| self.targets.contains_key(&member.login));
            if let Some(device) = process.led_terminal {
                *self.terminals.entry(device).or_insert(true) &= member.is_some();
            }
            let Some(member) = member else { continue };
            if act(self, &member) {
                busy.push(member);
            }
            if self.found.insert(process.id, member).is_none()
                && let Some(target) = self.targets.get_mut(&member.login)
            {
                target.processes += 1;
            }
        }
        busy
    }

    /// The connection has the notice to deliver.
    fn stop_unless_connection(&mut self, member: &Member) -> bool {
        let is_connection = self.sshd_of(member).is_some_and(|sshd| {
            member.process.id == sshd
                || (member.process.parent_pid == sshd.pid
                    && member.process.program == Program::Sshd)
        });
        !is_connection && self.stop(member)
    }

    fn stop(&mut self, member: &Member) -> bool {
        let settled = self.found.contains_key(&member.process.id) && member.process.is_halted();
        self.send(member, Signal::STOP) && !settled
    }

    /// False if the process cannot be signalled.
    fn send(&mut self, member: &Member, signal: Signal) -> bool {
        let Err(error) = signal::send(self.table, member, signal) else {
            return true;
        };
        if self.refused.insert(member.process.id) {
            self.fail(
                member,
                &format!("{error}; the fetcher needs CAP_KILL and Linux 5.3"),
            );
        }
        false
    }

    fn fail(&mut self, member: &Member, why: &str) {
        if let Some(target) = self.targets.get_mut(&member.login) {
            let pid = member.process.id.pid;
            target
                .failure
                .get_or_insert_with(|| format!("process {pid}: {why}"));
        }
    }

    fn is_sshd(&self, member: &Member) -> bool {
        self.sshd_of(member) == Some(member.process.id)
    }

    fn sshd_of(&self, member: &Member) -> Option<ProcessId> {
        Some(self.targets.get(&member.login)?.login.0.sshd)
    }

    fn noting<T>(&mut self, result: Result<T, StateError>) -> Option<T> {
        result.map_err(|fault| self.fault = Some(fault)).ok()
    }
}
