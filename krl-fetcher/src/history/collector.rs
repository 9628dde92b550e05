//! Moving events from the spool to the journals, and adding the end of each login.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use sshca_formats::history::{EventKind, HistoryId};
use sshca_host::history::{Lane, LoginPlace, LoginWatch, Loss, Spool};
use sshca_host::{Census, HostConfig};
use sshca_system::files::{self, FileLock};
use sshca_system::now;

use super::HistoryError;
use super::journal::Journal;
use super::pass::Pass;
use super::progress::Progress;
use super::state::State;
use super::taken;

const LOCK_PATIENCE: Duration = Duration::from_secs(10);
/// How often open logins are looked at.
const WATCH_EVERY: Duration = Duration::from_millis(700);
/// How often everything is looked at, even if nothing seems to have happened.
const ROUND_EVERY: Duration = Duration::from_secs(60);
/// A record that is this many seconds old has had its line in the spool, if it ever will.
const SETTLED_AFTER: u64 = 5;
/// A shell outlives its connection by a moment, which does not make its login a detached one.
const DETACHED_AFTER: u64 = 2;
/// Under a flood, the caller still gets its turn.
const MAX_PASSES: usize = 128;

pub(super) struct Collector {
    config: HostConfig,
    spool: Spool,
    watch: LoginWatch,
    /// What the last pass left, so that an idle host need not read the state.
    open: Vec<LoginPlace>,
    /// Open logins that have lost their connection, but are not yet known to be detached.
    has_undecided: bool,
    has_work_left: bool,
    signs: Signs,
    watched: Instant,
    last_round: Option<Instant>,
}

/// What changes when the module notes a loss, or another fetcher collects.
#[derive(Default, PartialEq)]
struct Signs {
    losses: [Option<SystemTime>; Loss::ALL.len()],
    state: Option<(u64, i64, i64)>,
}

impl Collector {
    pub(super) fn new(config: HostConfig) -> Result<Self, HistoryError> {
        Ok(Self {
            spool: Spool::new(&config),
            config,
            watch: LoginWatch::new()?,
            open: Vec::new(),
            has_undecided: false,
            has_work_left: false,
            signs: Signs::default(),
            watched: Instant::now(),
            last_round: None,
        })
    }

    /// Whether there is anything to collect. This costs a few system calls.
    pub(super) fn is_due(&mut self) -> bool {
        let is_spooled = |lane| fs::symlink_metadata(self.spool.path(lane)).is_ok();
        if self.is_round_due() || Lane::ALL.into_iter().any(is_spooled) {
            return true;
        }
        if self.watched.elapsed() < WATCH_EVERY {
            return false;
        }
        self.watched = Instant::now();
        self.has_work_left
            || self.has_undecided
            || self.signs != self.current_signs()
            || !self.watch.closed(&self.open).is_ok_and(|it| it.is_empty())
    }

    /// Says whether the journals may have grown.
    pub(super) fn collect(&mut self) -> Result<bool, HistoryError> {
        self.spool.create()?;
        let mut has_grown = false;
        self.has_work_left = true;
        for _ in 0..MAX_PASSES {
            let _lock = FileLock::acquire(&self.lock_path(), LOCK_PATIENCE)?;
            has_grown |= self.signs.state != self.current_signs().state;
            let (grew, has_more) = self.pass()?;
            has_grown |= grew;
            if !has_more {
                break;
            }
        }
        Ok(has_grown)
    }

    /// Says whether it added events, and whether the spool has more.
    fn pass(&mut self) -> Result<(bool, bool), HistoryError> {
        self.spool.prepare_for_losses();
        self.spool.check_room()?;
        let mut pass = Pass::begin(&self.spool)?;
        // Before the spool is read, which then holds all that these logins did.
        let closed_before = self.closed(&pass.state)?;
        let (mut finished, mut has_more, mut is_held) = (Vec::new(), false, false);
        for lane in Lane::ALL {
            let taken = taken::take(&self.spool, lane, &mut pass.state.taken)?;
            finished.extend(taken.finished);
            (has_more, is_held) = (has_more || taken.has_more, is_held || taken.is_held);
            pass.add_entries(lane, taken.entries);
        }
        let losses = self.current_signs().losses;
        if !has_more {
            pass.add_losses(&losses);
            if self.is_round_due() || pass.has_gap() {
                self.adopt(&mut pass)?;
            }
        }
        let closed = self.closed(&pass.state)?;
        let ready = Vec::from_iter(closed.iter().copied().filter(|id| match has_more {
            // Waiting for the end of a backlog would keep thousands of logins open at once.
            true => pass.has_left(id),
            false => closed_before.contains(id),
        }));
        has_more |= ready.len() < closed.len();
        for id in ready {
            self.close(id, &mut pass);
        }
        self.note_detached(&mut pass, &closed);
        let grew = !pass.logins.is_empty() || !pass.refusals.is_empty();
        self.commit(&mut pass)?;
        for name in finished {
            files::remove_if_present(&self.spool.directory().join(name))?;
        }
        self.open = pass.state.open.into_values().map(|it| it.place).collect();
        self.signs = Signs {
            losses,
            ..self.current_signs()
        };
        self.has_work_left = has_more || is_held;
        if !has_more && self.is_round_due() {
            self.last_round = Some(Instant::now());
            // After a crash, this is the last time at which the open logins were known to be open.
            let _ = File::open(self.lock_path()).and_then(|it| it.set_modified(SystemTime::now()));
        }
        Ok((grew, has_more))
    }

    fn commit(&self, pass: &mut Pass) -> Result<(), HistoryError> {
        if !pass.is_changed {
            return Ok(());
        }
        let era = format!("{} {}", self.watch.boot_id(), self.config.source);
        let progress = Progress::load(&self.spool);
        for (lane, events) in [
            (Lane::Logins, &pass.logins),
            (Lane::Refusals, &pass.refusals),
        ] {
            let journal = pass.state.journal_mut(lane);
            journal.enter_era(&era, progress.uploaded(journal))?;
            journal.append(&self.spool, lane, events)?;
        }
        pass.state.save(&self.spool)?;
        for lane in Lane::ALL {
            Journal::trim(&self.spool, lane)?;
        }
        Ok(())
    }

    fn closed(&mut self, state: &State) -> Result<BTreeSet<HistoryId>, HistoryError> {
        let closed = self.watch.closed(state.open.values().map(|it| &it.place))?;
        Ok(closed.into_iter().map(LoginPlace::id).collect())
    }

    fn close(&self, id: HistoryId, pass: &mut Pass) {
        let Some(login) = pass.state.open.remove(&id) else {
            return;
        };
        let mut event = login.event;
        let left_at = login.left_at.filter(|_| !login.is_detached);
        event.reason = login.reason;
        let at = left_at.unwrap_or_else(|| {
            if login.place.boot_id() == self.watch.boot_id() {
                return now();
            }
            event.reason = Some("the host restarted".into());
            let last_round = fs::metadata(self.lock_path()).map_or(0, |it| it.mtime());
            login
                .left_at
                .unwrap_or(0)
                .max(last_round.try_into().unwrap_or(0))
        });
        (event.kind, event.at) = (EventKind::Logout, at.max(event.at));
        (event.rule, event.request, event.would_refuse) = (None, None, false);
        pass.add(Lane::Logins, event);
    }

    /// For these, the time of the disconnection is not the time of the end.
    fn note_detached(&mut self, pass: &mut Pass, closed: &BTreeSet<HistoryId>) {
        self.has_undecided = false;
        let open = pass.state.open.iter_mut();
        for (_, login) in open.filter(|(id, it)| !it.is_detached && !closed.contains(id)) {
            match login.left_at {
                Some(at) if now().abs_diff(at) < DETACHED_AFTER => self.has_undecided = true,
                Some(_) => (login.is_detached, pass.is_changed) = (true, true),
                None => {}
            }
        }
    }

    /// Adds the open logins that the spool never told of: those of an older module, and those
    /// that were lost in a gap.
    fn adopt(&self, pass: &mut Pass) -> Result<(), HistoryError> {
        // `status` and the ending of logins report records that cannot be read.
        let Ok(Some(census)) = Census::take(&self.config) else {
            return Ok(());
        };
        let is_settled = |at: u64| pass.has_gap() || now().abs_diff(at) >= SETTLED_AFTER;
        let unknown = census.all().filter(|login| {
            !pass.state.open.contains_key(&login.place().id()) && is_settled(login.opened_at())
        });
        let unknown = Vec::from_iter(unknown.map(|login| (login.place(), login)));
        let mut watch = LoginWatch::new()?;
        watch.closed(unknown.iter().map(|(place, _)| place))?;
        for (place, login) in unknown {
            // Records outlive their logins, and a doubt must not open one a second time.
            if watch.is_seen(&place)? {
                pass.open(login.event(), place);
            }
        }
        Ok(())
    }

    fn is_round_due(&self) -> bool {
        self.last_round.is_none_or(|at| at.elapsed() >= ROUND_EVERY)
    }

    fn current_signs(&self) -> Signs {
        let state = fs::metadata(State::path(&self.spool)).ok();
        Signs {
            losses: Loss::ALL.map(|loss| self.spool.last_loss(loss)),
            state: state.map(|it| (it.ino(), it.mtime(), it.mtime_nsec())),
        }
    }

    fn lock_path(&self) -> PathBuf {
        self.spool.directory().join("collect.lock")
    }
}
