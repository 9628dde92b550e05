//! Storing hosts' uploads: each event once, and with a gap wherever some are missing.

use std::collections::{HashMap, HashSet};

use sshca_formats::{
    HostName,
    history::{Event, EventKind, HistoryId, Receipt, Upload},
    time::{DAY, MINUTE},
};

use super::{
    History,
    allowance::{DailyLimit, weight},
    ledger_facts::{distinct, name_owners},
    numbering,
};
use crate::{
    model::{HistoryEntry, Result, Setting},
    store::{Closing, HistoryTransaction, HostProgress, OpenRow, ReportingHost},
};

/// A time further ahead is taken for a wrong clock. It would head every list until then.
const MAX_AHEAD: u64 = 5 * MINUTE;
/// A host that promises no report for longer counts as silent all the same.
const LONGEST_PAUSE: u64 = DAY;
const SILENCE_MARGIN: u64 = 30;
const MAX_LOST: u64 = 1 << 40;

const NEVER_ARRIVED: &str = "events that the host had numbered never arrived here";
const OVER_LIMIT: &str = "the host sent more in one day than history-daily-limit allows";
const UNKNOWN_KIND: &str =
    "the host sent a kind of event that this portal does not know; upgrade the portal";
const END_NOT_REPORTED: &str = "its end was not reported, so it may have ended earlier";
const TOO_MANY_OPEN: &str = "the host has too many open logins to follow this one to its end";

/// What [`History::record`] did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Recorded {
    /// One for each upload, in order.
    pub receipts: Vec<Receipt>,
    /// How many entries were stored.
    pub stored: u64,
    /// How many events were dropped for being over their host's daily limit.
    pub dropped: u64,
    /// With `history-syslog`: each new entry, and each login that ended, with the kind `logout`.
    pub for_syslog: Vec<HistoryEntry>,
}

/// The uploads of one transaction.
struct Intake {
    now: u64,
    daily_limit: DailyLimit,
    last_stored: u64,
    /// Their IDs follow `last_stored`.
    entries: Vec<HistoryEntry>,
    closings: Vec<Closing>,
    /// Stored gaps, with what to add to their counts.
    grown_gaps: HashMap<u64, u64>,
    dropped: u64,
}

/// One host, while its uploads are taken in.
struct Sender {
    host: ReportingHost,
    progress: HostProgress,
    open: HashMap<HistoryId, OpenRow>,
}

impl History<'_> {
    /// Stores the uploads of hosts that the caller has authenticated, in one commit. Each speaks
    /// only of the host that it comes with.
    pub fn record(self, mut uploads: Vec<(HostName, Upload)>) -> Result<Recorded> {
        let (daily_limit, has_syslog) = self.0.ledger.read(|tx| {
            let all = uploads.iter_mut();
            let all = all.flat_map(|(_, it)| it.events.iter_mut().chain(&mut it.missed));
            name_owners(tx, all.collect())?;
            let limit = tx.setting(Setting::HistoryDailyLimit)?.parse();
            let has_syslog = tx.setting(Setting::HistorySyslog)? == "true";
            Ok((DailyLimit(limit.unwrap_or(u64::MAX)), has_syslog))
        })?;
        self.store().check_room()?;
        self.store().write(|tx| {
            let mut intake = Intake {
                now: self.0.now(),
                daily_limit,
                last_stored: tx.last_id()?,
                entries: Vec::new(),
                closings: Vec::new(),
                grown_gaps: HashMap::new(),
                dropped: 0,
            };
            let mut senders = senders(tx, &uploads)?;
            let mut receipts = Vec::new();
            for (name, upload) in uploads {
                let sender = senders.entry(name).or_insert_with_key(Sender::new);
                receipts.push(intake.take(sender, upload));
            }
            let mut recorded = intake.store(tx, senders, has_syslog)?;
            recorded.receipts = receipts;
            Ok(recorded)
        })
    }
}

fn senders(
    tx: &HistoryTransaction<'_>,
    uploads: &[(HostName, Upload)],
) -> Result<HashMap<HostName, Sender>> {
    let names = distinct(uploads.iter().map(|(name, _)| name.clone()));
    let mut senders = HashMap::new();
    for (name, progress) in tx.progress_of(&names)? {
        senders.entry(name).or_insert_with_key(Sender::new).progress = progress;
    }
    for login in tx.open_on(&names)? {
        let sender = senders.entry(login.host.clone());
        let sender = sender.or_insert_with_key(Sender::new);
        sender.open.insert(login.key, login);
    }
    Ok(senders)
}

impl Sender {
    fn new(name: &HostName) -> Self {
        Self {
            host: ReportingHost {
                name: name.clone(),
                heard_at: 0,
                silent_after: 0,
                problem: None,
            },
            progress: HostProgress::default(),
            open: HashMap::new(),
        }
    }
}

impl Intake {
    fn take(&mut self, sender: &mut Sender, upload: Upload) -> Receipt {
        if sender.progress.day != self.now / DAY {
            sender.progress = HostProgress {
                streams: std::mem::take(&mut sender.progress.streams),
                day: self.now / DAY,
                ..HostProgress::default()
            };
        }
        let placed = numbering::place(&upload, &mut sender.progress.streams);
        if placed.missing > 0 {
            let mut gap = Event::new(EventKind::Gap, self.now);
            gap.at = upload.events.first().map_or(self.now, |it| it.at);
            gap.lost = Some(placed.missing);
            gap.reason = Some(NEVER_ARRIVED.to_owned());
            self.add(sender, gap);
        }
        for event in upload.events.into_iter().skip(placed.repeats) {
            self.add(sender, event);
        }
        let mut receipt = Receipt::default();
        if placed.is_current {
            let missed = upload.missed.into_iter();
            for login in missed.filter(|it| it.kind == EventKind::Login && it.login.is_some()) {
                self.add(sender, login);
            }
            if let Some(open) = upload.open {
                receipt.unknown = self.reconcile(sender, open);
            }
        }
        self.note_contact(sender, upload.next_within, upload.problem);
        receipt
    }

    /// Closes the logins that the host no longer has, and gives those that only the host knows.
    fn reconcile(&mut self, sender: &mut Sender, open: Vec<HistoryId>) -> Vec<HistoryId> {
        let open = HashSet::<_>::from_iter(open);
        for (_, login) in sender.open.extract_if(|key, _| !open.contains(key)) {
            self.close(login, self.now, Some(END_NOT_REPORTED.to_owned()));
        }
        let has_room = self.daily_limit.admits_logins(sender.progress.stored_today);
        let unknown = open
            .into_iter()
            .filter(|key| !sender.open.contains_key(key));
        unknown
            .take(if has_room { Upload::MAX_EVENTS } else { 0 })
            .collect()
    }

    fn note_contact(&self, sender: &mut Sender, next_within: u64, problem: Option<String>) {
        let is_over = !self.daily_limit.admits_sudo(sender.progress.stored_today);
        let cut = |text: String| text.chars().take(Event::MAX_TEXT_BYTES).collect();
        // One report may be missed.
        let patience = 2 * next_within.min(LONGEST_PAUSE) + SILENCE_MARGIN;
        sender.host.heard_at = self.now;
        sender.host.silent_after = self.now.saturating_add(patience);
        sender.host.problem = is_over.then(|| OVER_LIMIT.to_owned()).or(problem.map(cut));
    }

    fn add(&mut self, sender: &mut Sender, mut event: Event) {
        event.shorten();
        event.lost = event.lost.map(|lost| lost.min(MAX_LOST));
        if event.at > self.now.saturating_add(MAX_AHEAD) {
            event.at = self.now;
        }
        let (kind, key, at) = (event.kind, event.login, event.at);
        let login = key.and_then(|key| sender.open.get(&key)).map(|it| it.id);
        match kind {
            EventKind::Logout => {
                if let Some(login) = key.and_then(|key| sender.open.remove(&key)) {
                    self.close(login, at, event.reason);
                }
                return;
            }
            EventKind::Login if login.is_some() => return,
            EventKind::Login | EventKind::Sudo | EventKind::Refusal | EventKind::Gap => {}
            _ => {
                event.reason = Some(UNKNOWN_KIND.to_owned());
                (event.kind, event.lost) = (EventKind::Gap, Some(1));
            }
        }
        if !self
            .daily_limit
            .admits(&event, sender.progress.stored_today)
        {
            return self.drop_event(sender);
        }
        sender.progress.stored_today += weight(&event);
        let mut entry = HistoryEntry::of(event, self.next_id(), &sender.host.name, self.now);
        entry.login = login;
        match key.filter(|_| sender.open.len() < Upload::MAX_OPEN) {
            _ if kind != EventKind::Login => {}
            Some(key) => {
                let row = OpenRow {
                    id: entry.id,
                    host: entry.host.clone(),
                    key,
                    opened_at: at,
                };
                sender.open.insert(key, row);
            }
            None => {
                let reason = key.map_or(END_NOT_REPORTED, |_| TOO_MANY_OPEN);
                (entry.closed_at, entry.end_reason) = (Some(at), Some(reason.to_owned()));
            }
        }
        self.entries.push(entry);
    }

    /// One gap counts all that a host sends beyond its limit in a day.
    fn drop_event(&mut self, sender: &mut Sender) {
        self.dropped += 1;
        let Some(id) = sender.progress.gap_today else {
            let mut gap = Event::new(EventKind::Gap, self.now);
            (gap.lost, gap.reason) = (Some(1), Some(OVER_LIMIT.to_owned()));
            let gap = HistoryEntry::of(gap, self.next_id(), &sender.host.name, self.now);
            sender.progress.gap_today = Some(gap.id);
            return self.entries.push(gap);
        };
        match self.new_entry(id) {
            Some(gap) => *gap.lost.get_or_insert(0) += 1,
            None => *self.grown_gaps.entry(id).or_default() += 1,
        }
    }

    fn close(&mut self, login: OpenRow, at: u64, reason: Option<String>) {
        let at = at.max(login.opened_at);
        if let Some(entry) = self.new_entry(login.id) {
            (entry.closed_at, entry.end_reason) = (Some(at), reason.clone());
        }
        self.closings.push(Closing { login, at, reason });
    }

    fn next_id(&self) -> u64 {
        self.last_stored + self.entries.len() as u64 + 1
    }

    fn new_entry(&mut self, id: u64) -> Option<&mut HistoryEntry> {
        let index = usize::try_from(id.checked_sub(self.last_stored + 1)?).ok()?;
        self.entries.get_mut(index)
    }

    fn store(
        self,
        tx: &HistoryTransaction<'_>,
        senders: HashMap<HostName, Sender>,
        has_syslog: bool,
    ) -> Result<Recorded> {
        let ended = Vec::from_iter(self.closings.iter().map(|it| it.login.id));
        let is_new = |login: &OpenRow| login.id > self.last_stored;
        let (new, stored): (Vec<_>, Vec<_>) =
            self.closings.into_iter().partition(|it| is_new(&it.login));
        tx.close(&stored)?;
        for (id, lost) in self.grown_gaps {
            tx.add_to_gap(id, lost)?;
        }
        new.iter().try_for_each(|it| tx.note_if_long(it))?;
        for sender in senders.values() {
            tx.store_host(&sender.host, &sender.progress)?;
            let mut opened = sender.open.values().filter(|login| is_new(login));
            opened.try_for_each(|login| tx.insert_open(login))?;
        }
        tx.insert_entries(&self.entries)?;
        let mut recorded = Recorded {
            stored: self.entries.len() as u64,
            dropped: self.dropped,
            ..Recorded::default()
        };
        if has_syslog {
            recorded.for_syslog = self.entries;
            let ended = tx.entries(&ended)?.into_iter().map(as_logout);
            recorded.for_syslog.extend(ended);
        }
        Ok(recorded)
    }
}

fn as_logout(login: HistoryEntry) -> HistoryEntry {
    HistoryEntry {
        kind: EventKind::Logout,
        at: login.closed_at.unwrap_or(login.at),
        ..login
    }
}
