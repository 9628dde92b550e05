//! The login history: who was in, and who is in.

pub(crate) mod ending;
pub(crate) mod intake;

mod allowance;
mod coverage;
mod ledger_facts;
mod numbering;
mod retention;

use std::cmp::Reverse;

use sshca_formats::{
    history::{Event, EventKind},
    time::{DAY, HOUR},
};

use crate::{
    ca::authority::Authority,
    model::{
        HistoryCount, HistoryEntry, HistoryFilter, HistoryPage, HistoryRefusal, Result, names,
    },
    store::HistoryStore,
};

const DEFAULT_LIMIT: u64 = 100;
const MAX_GAPS: u64 = 20;
const MAX_UNKNOWN_HOSTS: usize = 100;
/// A chart of a search counts no more entries of each kind.
const MAX_COUNTED: u64 = 50_000;
const MAX_STRETCHES: u64 = 1000;

/// What the registered hosts have reported of logins and sudo. It is apart from the ledger and the
/// audit trail, and no change of the CA waits for it.
///
/// As everywhere, changes check their actor and reads do not.
#[derive(Clone, Copy)]
pub struct History<'a>(&'a Authority);

impl<'a> History<'a> {
    /// For this CA.
    pub fn of(ca: &'a Authority) -> Self {
        Self(ca)
    }

    /// One page, with no word of gaps or of hosts that do not report.
    pub fn search(self, filter: &HistoryFilter) -> Result<HistoryPage> {
        let limit = filter.limit.unwrap_or(DEFAULT_LIMIT);
        names::check_count(
            "entries in the page",
            usize::try_from(limit).unwrap_or(usize::MAX),
            HistoryFilter::MAX_LIMIT as usize,
        )?;
        check_texts(filter)?;
        let mut logins = self.store().read(|tx| tx.search(filter, limit + 1))?;
        let has_more = logins.len() as u64 > limit;
        logins.truncate(limit as usize);
        let next = logins.last().filter(|_| has_more).map(HistoryEntry::cursor);
        self.annotate(&mut logins)?;
        Ok(HistoryPage {
            logins,
            next,
            ..HistoryPage::default()
        })
    }

    /// The same for an administrator. The first page also says what may be missing.
    pub fn search_fleet(self, filter: &HistoryFilter) -> Result<HistoryPage> {
        let mut page = self.search(filter)?;
        if filter.before.is_some() || filter.entries_only {
            return Ok(page);
        }
        page.hosts = Some(self.coverage(filter.host.as_ref(), MAX_UNKNOWN_HOSTS)?);
        if !filter.open {
            page.gaps = self.gaps(filter)?;
        }
        Ok(page)
    }

    /// The login with this ID.
    pub fn login(self, id: u64) -> Result<HistoryEntry> {
        let mut found = self.store().read(|tx| tx.entries(&[id]))?;
        self.annotate(&mut found)?;
        let login = found.pop().filter(|it| it.kind == EventKind::Login);
        Ok(login.ok_or(HistoryRefusal::UnknownLogin(id))?)
    }

    /// The first [`HistoryFilter::MAX_LIMIT`] uses of sudo in a login.
    pub fn sudo_in(self, login: &HistoryEntry) -> Result<Vec<HistoryEntry>> {
        (self.store()).read(|tx| tx.sudo_in(login, HistoryFilter::MAX_LIMIT))
    }

    /// How many logins are open in the whole fleet.
    pub fn count_open(self) -> Result<u64> {
        self.store().read(|tx| tx.count_open())
    }

    /// For a chart: the entries that match and begin from `since` to `until`, in stretches of whole
    /// hours or days. There are at most `stretches`, oldest first. Where a search matches too many
    /// to count, its earliest stretches are left out.
    pub fn counts(
        self,
        filter: &HistoryFilter,
        (since, until): (u64, u64),
        stretches: u64,
    ) -> Result<Vec<HistoryCount>> {
        let stretches = stretches.clamp(2, MAX_STRETCHES);
        let needed = (until.saturating_sub(since) / (stretches - 1)).max(1);
        let step = needed.next_multiple_of(if needed > DAY / 2 { DAY } else { HOUR });
        let start = since - since % step;
        let starts = (start..=until).step_by(usize::try_from(step).unwrap_or(usize::MAX));
        let mut counts = Vec::from_iter(starts.map(|start| HistoryCount {
            start,
            ..HistoryCount::default()
        }));
        let (found, whole_from) = self.counted(filter, since, until)?;
        for (time, kind, number) in found {
            let index = usize::try_from(time.saturating_sub(start) / step).unwrap_or(usize::MAX);
            match (counts.get_mut(index), kind) {
                (Some(count), EventKind::Login) => count.logins += number,
                (Some(count), EventKind::Sudo) => count.sudo += number,
                (Some(count), EventKind::Refusal) => count.refusals += number,
                _ => {}
            }
        }
        counts.retain(|count| count.start >= whole_from);
        Ok(counts)
    }

    /// The ID of the newest entry, or 0.
    pub fn last_id(self) -> Result<u64> {
        self.store().read(|tx| tx.last_id())
    }

    /// By ID, which is the order in which they were stored.
    pub fn break_glass_logins_after(self, id: u64, limit: u64) -> Result<Vec<HistoryEntry>> {
        self.store().read(|tx| tx.break_glass_logins(id, limit))
    }

    /// From where to go on, for a reader who had come to `id` and had seen no break-glass login
    /// that was received after `time`. That is `id`, unless the history has been replaced since.
    pub fn break_glass_place(self, id: u64, time: u64) -> Result<u64> {
        let place = self.store().read(|tx| match tx.last_id()? {
            0 => Ok(None),
            last => tx.break_glass_place(id.min(last), time).map(Some),
        })?;
        // An empty history may be a file that is about to be put back, which is of no use to
        // a reader who has never had a place in it.
        Ok(place.unwrap_or(if id == u64::MAX { 0 } else { id }))
    }

    /// A gap is noted after its loss, or for a daily limit earlier on its day. So one from outside
    /// the period can stand for events in it.
    fn gaps(self, filter: &HistoryFilter) -> Result<Vec<HistoryEntry>> {
        let within = HistoryFilter {
            kinds: vec![EventKind::Gap],
            host: filter.host.clone(),
            since: filter.since.map(|since| since - since % DAY),
            until: filter.until,
            ..HistoryFilter::default()
        };
        self.store().read(|tx| {
            let mut gaps = tx.search(&within, MAX_GAPS)?;
            if let Some(until) = filter.until {
                let room = MAX_GAPS - gaps.len() as u64;
                gaps.extend(tx.gaps_reaching_back_to(until, filter.host.as_ref(), room)?);
            }
            gaps.sort_by_key(|gap| Reverse(gap.cursor()));
            Ok(gaps)
        })
    }

    /// Times with their kind and number, and the time from which none is missing.
    fn counted(self, filter: &HistoryFilter, since: u64, until: u64) -> Result<Counted> {
        let subject = HistoryFilter {
            kinds: Vec::new(),
            open: false,
            since: None,
            until: None,
            entries_only: false,
            before: None,
            limit: None,
            ..filter.clone()
        };
        self.store().read(|tx| {
            if subject == HistoryFilter::default() {
                return Ok((tx.hourly(since, until)?, 0));
            }
            let filter = HistoryFilter {
                since: Some(since),
                until: Some(until),
                ..subject
            };
            let (mut found, mut whole_from) = (Vec::new(), 0);
            for kind in [EventKind::Login, EventKind::Sudo, EventKind::Refusal] {
                let times = tx.times(&filter, kind, MAX_COUNTED)?;
                if let Some(earliest) = times.last().filter(|_| times.len() as u64 == MAX_COUNTED) {
                    whole_from = whole_from.max(earliest + 1);
                }
                found.extend(times.into_iter().map(|time| (time, kind, 1)));
            }
            Ok((found, whole_from))
        })
    }

    fn store(self) -> HistoryStore<'a> {
        self.0.ledger.history()
    }
}

type Counted = (Vec<(u64, EventKind, u64)>, u64);

fn check_texts(filter: &HistoryFilter) -> Result<()> {
    for (what, text) in [
        ("user name", &filter.user),
        ("account", &filter.account),
        ("address", &filter.from),
        ("request", &filter.request),
    ] {
        let text = text.as_deref().unwrap_or_default();
        let is_long = text.len() > Event::MAX_TEXT_BYTES;
        names::refuse_if(is_long, what, text, "is longer than 512 bytes")?;
    }
    Ok(())
}
