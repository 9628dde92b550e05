//! The open logins that a revocation reaches. They are looked up once it is made, so that it never
//! waits for the history.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, Mutex, PoisonError},
    thread,
    time::{Duration, Instant},
};

use sshca_authority::{HistoryEntry, HistoryFilter, Revocation};
use sshca_formats::history::Method;

use super::{each_page, patience::briefly, words};
use crate::{administration::PORTAL_TOO_OLD, backend::Place, failure::Outcome, output};

/// A quick host has ended its logins before they are looked up, and its clock may be behind.
const CLOCK_MARGIN: u64 = 5;
/// Hosts report an end within a second or two of having the revocation.
const REPORT_TIME: Duration = Duration::from_secs(5);
const ASK_EVERY: Duration = Duration::from_millis(200);
const MAX_NAMED: usize = 50;

/// Where to look for them.
pub(in crate::commands) struct Reach {
    filters: Vec<HistoryFilter>,
    /// A serial that the ledger has no record of.
    unrecorded: Option<u64>,
}

/// The CA, which a look-up borrows for a thread of its own.
pub(in crate::commands) struct Source(Arc<Mutex<Place>>);

impl From<Place> for Source {
    fn from(place: Place) -> Self {
        Self(Arc::new(Mutex::new(place)))
    }
}

impl Reach {
    /// `started` is when the revocation was asked for.
    pub(in crate::commands) fn of(
        revocation: &Revocation,
        user: Option<&str>,
        started: u64,
    ) -> Self {
        let mut recent = open_since(started);
        let owners = revocation.revoked.iter().map(|record| record.user.as_str());
        let mut users = BTreeSet::from_iter(owners.chain(revocation.locked_user.as_deref()));
        // An expired certificate is not among the revoked ones, but its logins end.
        if users.is_empty() {
            users.extend(user);
        }
        let filters = match revocation.banned_key {
            None if users.is_empty() => vec![recent],
            Some(key) => {
                recent.key = Some(key);
                vec![recent]
            }
            None => Vec::from_iter(users.into_iter().map(|user| {
                let mut filter = recent.clone();
                filter.user = Some(user.to_owned());
                filter
            })),
        };
        let unrecorded = None;
        Self {
            filters,
            unrecorded,
        }
    }

    pub(in crate::commands) fn of_unrecorded(serial: u64, started: u64) -> Self {
        Self {
            filters: vec![open_since(started)],
            unrecorded: Some(serial),
        }
    }

    /// The revocation stands whatever goes wrong here, so a failure is only a warning.
    pub(in crate::commands) fn logins(&self, ca: &Source) -> Option<Vec<HistoryEntry>> {
        let found = self.look_up(ca).inspect_err(|failure| {
            if failure.message() != PORTAL_TOO_OLD {
                output::warning(format_args!(
                    "the revocation is recorded, but it is not known which open logins it ends: {}",
                    failure.message()
                ));
            }
        });
        found.ok()
    }

    /// The same, once hosts have had a moment to report the ends.
    pub(in crate::commands) fn settled(
        &self,
        ca: &Source,
        before: Vec<HistoryEntry>,
    ) -> Vec<HistoryEntry> {
        let started = Instant::now();
        let mut logins = BTreeMap::from_iter(before.into_iter().map(|it| (it.id, it)));
        let is_awaited =
            |it: &HistoryEntry| it.is_open() && it.ends_when_revoked() && !it.host_silent;
        while logins.values().any(is_awaited) && started.elapsed() < REPORT_TIME {
            thread::sleep(ASK_EVERY);
            // One that closed by itself meanwhile is no longer found as reached.
            for entry in self.candidates(ca).unwrap_or_default() {
                if logins.contains_key(&entry.id) || self.includes(&entry) {
                    logins.insert(entry.id, entry);
                }
            }
        }
        logins.into_values().collect()
    }

    fn look_up(&self, ca: &Source) -> Outcome<Vec<HistoryEntry>> {
        let mut found = self.candidates(ca)?;
        found.retain(|login| self.includes(login));
        found.sort_by_key(|login| login.id);
        Ok(found)
    }

    fn candidates(&self, ca: &Source) -> Outcome<Vec<HistoryEntry>> {
        let (place, filters) = (Arc::clone(&ca.0), self.filters.clone());
        briefly(move || {
            let place = place.lock().unwrap_or_else(PoisonError::into_inner);
            let mut found = Vec::new();
            for filter in filters {
                each_page(&place, filter, None, |page| {
                    found.extend(page.logins);
                    Ok(())
                })?;
            }
            Ok(found)
        })
    }

    fn includes(&self, login: &HistoryEntry) -> bool {
        let is_hit = match self.unrecorded {
            Some(serial) => {
                login.serial == Some(serial) && login.method == Some(Method::Certificate)
            }
            None => login.revoked,
        };
        is_hit && (login.is_open() || login.end_reason.is_some())
    }
}

fn open_since(time: u64) -> HistoryFilter {
    let mut filter = HistoryFilter::default();
    (filter.since, filter.entries_only) = (Some(time.saturating_sub(CLOCK_MARGIN)), true);
    filter
}

/// For the moment of the revocation.
pub(in crate::commands) fn announce(logins: &[HistoryEntry]) -> Outcome {
    let ending = logins.iter().filter(|login| login.ends_when_revoked());
    name_each(ending, |login| match login.host_silent {
        true => format!(
            "This ends the {}, once that silent host is back",
            words::named(login)
        ),
        false => format!("This ends the {}", words::named(login)),
    })
}

pub(in crate::commands) fn warn_of_others(logins: &[HistoryEntry]) {
    let others = logins
        .iter()
        .filter(|it| it.is_open() && !it.ends_when_revoked());
    for login in others.take(MAX_NAMED) {
        let why = match login.break_glass {
            true => "its account is a break-glass account; end it on that host".to_owned(),
            false => format!(
                "no certificate of this CA opened it; `sshca-cli logins end {}` closes it",
                login.id
            ),
        };
        output::warning(format_args!(
            "the {} may stay open, since {why}",
            words::named(login)
        ));
    }
}

/// For after `--wait`.
pub(in crate::commands) fn report_ends(logins: &[HistoryEntry]) -> Outcome {
    let ended = logins.iter().filter(|login| !login.is_open());
    name_each(ended, |login| format!("Ended the {}", words::named(login)))
}

pub(in crate::commands) fn warn_of_unconfirmed(logins: &[HistoryEntry]) {
    let left = logins
        .iter()
        .filter(|it| it.is_open() && it.ends_when_revoked());
    for login in left.take(MAX_NAMED) {
        output::warning(format_args!(
            "the end of the {} has not been reported; see `krl-fetcher status` there",
            words::named(login)
        ));
    }
}

fn name_each<'a>(
    mut logins: impl Iterator<Item = &'a HistoryEntry>,
    line: impl Fn(&HistoryEntry) -> String,
) -> Outcome {
    (logins.by_ref().take(MAX_NAMED)).try_for_each(|login| output::line(line(login)))?;
    match logins.count() {
        0 => Ok(()),
        more => output::line(format_args!("and {more} more, which --json lists")),
    }
}
