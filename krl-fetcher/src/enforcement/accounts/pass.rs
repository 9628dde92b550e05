//! One pass over the accounts. What takes access away comes first.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use sshca_host::{AccountsConfig, HostConfig, StoredPart, Trust};
use sshca_policy::HostPart;

use super::ownership::{Record, Wanted, wanted_accounts};
use super::{AccountError, AccountFiles, AccountsNote, Tools, disabling, sudoers, tools};

/// How many accounts a pass gives something. The next pass looks for leavers before it goes on.
const TURNS: usize = 100;

pub(super) struct Pass<'a> {
    pub(super) settings: &'a AccountsConfig,
    pub(super) files: AccountFiles,
    pub(super) record: Record<'a>,
    /// `None` while the host has no usable policy. Then only a lock changes an account.
    pub(super) part: Option<HostPart>,
    /// Without the locked users.
    pub(super) wanted: Wanted,
    /// The managed accounts that are to be disabled, or to stay so.
    pub(super) leavers: BTreeSet<String>,
    pub(super) tools: Tools,
    pub(super) note: AccountsNote,
    /// By account, from this pass and those just before it. Such an account gets no further turn.
    pub(super) failures: &'a mut BTreeMap<String, String>,
    pub(super) turns: usize,
    deadline: Option<Instant>,
}

impl<'a> Pass<'a> {
    pub(super) fn begin(
        config: &'a HostConfig,
        settings: &'a AccountsConfig,
        failures: &'a mut BTreeMap<String, String>,
        deadline: Option<Instant>,
    ) -> Result<Self, AccountError> {
        tools::tidy_up_after_a_kill();
        let files = AccountFiles::read()?;
        let trust = Trust::load(config).map_err(|it| AccountError::Refused(it.to_string()))?;
        let part = StoredPart::load(config).ok().map(|stored| stored.part);
        let wanted = part.as_ref().and_then(|part| wanted_accounts(part).ok());
        let part = part.filter(|_| wanted.is_some());
        let mut wanted = wanted.unwrap_or_default();
        let record = Record::load(config, &files, &wanted)?;
        wanted.retain(|name, _| !trust.is_locked(name));
        let has_left = |name: &&String| match part {
            Some(_) => !wanted.contains_key(*name),
            None => trust.is_locked(name),
        };
        let leavers = record.managed.0.keys().filter(has_left);
        let leavers = leavers.filter(|name| !files.is_break_glass(name, settings));
        Ok(Self {
            leavers: leavers.cloned().collect(),
            note: AccountsNote::default(),
            tools: Tools::default(),
            turns: TURNS,
            deadline,
            settings,
            files,
            record,
            part,
            wanted,
            failures,
        })
    }

    pub(super) fn run(mut self) -> Result<AccountsNote, AccountError> {
        self.disable_leavers();
        if !sudoers::is_checked_by_module() {
            sudoers::narrow_to(&[])?;
        }
        if self.part.is_some() {
            let taken = sudoers::narrow_to(&self.sudoers_lines());
            self.note.faults.extend(taken.err().map(cannot_give_sudo));
            self.take_groups()?;
            self.restore_returners()?;
            self.make_missing()?;
            self.finish_new()?;
            self.give_groups()?;
            let given = sudoers::replace(&self.sudoers_lines(), &mut self.note.warnings);
            self.note.faults.extend(given.err().map(cannot_give_sudo));
        }
        self.record.save()?;
        self.review()?;
        Ok(self.note)
    }

    /// The managed accounts that sshca may change.
    pub(super) fn managed_names(&self) -> Vec<String> {
        let names = self.record.managed.0.keys();
        let names = names.filter(|name| !self.files.is_break_glass(name, self.settings));
        names.cloned().collect()
    }

    /// Whether this pass may still give the account something.
    pub(super) fn take_turn(&mut self, name: &str) -> bool {
        if self.failures.contains_key(name) || self.tools.is_stuck || self.is_out_of_time() {
            return false;
        }
        self.note.is_partial |= self.turns == 0;
        let has_turn = self.turns > 0;
        self.turns = self.turns.saturating_sub(1);
        has_turn
    }

    /// The rest is then left to the next `fetch`, whose timer waits for this one.
    pub(super) fn is_out_of_time(&mut self) -> bool {
        let is_late = self.deadline.is_some_and(|it| it <= Instant::now());
        self.note.is_partial |= is_late;
        is_late
    }

    /// Says whether it went well. `verb` completes "cannot … the account".
    pub(super) fn check(&mut self, verb: &str, name: &str, done: Result<(), AccountError>) -> bool {
        if let Err(error) = &done {
            let fault = format!("cannot {verb} the account {name}: {error}");
            self.failures.entry(name.to_owned()).or_insert(fault);
        }
        done.is_ok()
    }

    /// Call it before a step that goes by what tools have just changed.
    pub(super) fn read_again(&mut self) -> Result<(), AccountError> {
        if std::mem::take(&mut self.tools.has_run) {
            self.files = AccountFiles::read()?;
        }
        Ok(())
    }

    fn sudoers_lines(&self) -> Vec<String> {
        let line = |name: String| {
            let account = self.record.managed.0.get(&name)?;
            let has_password = (self.files.shadows.get(&name)).is_some_and(|it| it.has_password);
            let asks = self.settings.sudo_tokens || has_password;
            (self.wanted.get(&name)?.sudo && !account.is_unfinished)
                .then(|| sudoers::line(&name, account.uid, asks))
        };
        self.managed_names().into_iter().filter_map(line).collect()
    }

    /// Counts the accounts, and notes what only an administrator can put right.
    fn review(&mut self) -> Result<(), AccountError> {
        self.read_again()?;
        let note = &mut self.note;
        let shared = self.part.as_ref().map(|part| part.rules.shared_accounts());
        for (name, account) in &self.record.managed.0 {
            note.disabled += usize::from(account.disabled.is_some());
            note.active += usize::from(account.disabled.is_none() && !account.is_unfinished);
            let given = self.wanted.get(name).and_then(|it| it.uid);
            if self.files.is_break_glass(name, self.settings) {
                note.warnings.push(format!(
                    "{name} has become a break-glass account, so it will never be disabled; undo that, or run `krl-fetcher accounts release {name}`"
                ));
            } else if account.disabled.is_none() && disabling::is_expired(&self.files, name) {
                note.warnings.push(format!(
                    "the account {name} has expired, and sshca did not do that; to open it, run `usermod --expiredate '' {name}` and check its shell"
                ));
            } else if shared.as_ref().is_some_and(|it| it.contains(name.as_str())) {
                note.warnings.push(format!(
                    "{name} is a person's own account, and a rule also gives it to others by name; they get that person's files and groups"
                ));
            } else if let Some(given) = given.filter(|uid| *uid != account.uid) {
                let own = account.uid;
                note.warnings.push(format!(
                    "{name} has the UID {own} here and {given} at the CA; run `sshca-cli policy set-uid {name} {own}` there, or `usermod --uid {given} {name}` here"
                ));
            }
        }
        note.faults.extend(self.failures.values().cloned());
        note.faults.dedup();
        note.is_partial &= !self.tools.is_stuck;
        note.settings = self.settings.clone();
        Ok(())
    }
}

fn cannot_give_sudo(error: AccountError) -> String {
    format!("cannot update {}: {error}", sudoers::SUDOERS_FILE)
}
