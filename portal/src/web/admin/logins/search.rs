//! The form that searches the history, as it was typed.

use std::fmt::Display;

use serde::Deserialize;
use sshca_authority::HistoryFilter;
use sshca_formats::{
    history::{Event, EventKind, Method},
    time::parse_moment,
};

use crate::{
    error::ApiError,
    web::{
        given,
        logins::table::{PAGE_SIZE, cursor},
    },
};

/// Each choice's value and words.
pub(super) const KINDS: [(&str, &str); 6] = [
    ("", "Everything"),
    ("login", "Logins"),
    ("sudo", "Uses of sudo"),
    ("refusal", "Refusals"),
    ("would-refuse", "Would be refused"),
    ("gap", "Gaps"),
];

pub(super) const WAYS: [(&str, &str); 10] = [
    ("", "Any"),
    ("no-certificate", "No certificate of ours"),
    ("break-glass", "Break-glass"),
    ("certificate", "Certificate"),
    ("openpubkey", "OpenPubkey"),
    ("one-time-password", "One-time password"),
    ("other-ca", "Another CA"),
    ("key", "Plain key"),
    ("password", "Password"),
    ("other", "Other"),
];

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Search {
    pub(super) user: String,
    pub(super) host: String,
    pub(super) account: String,
    pub(super) key: String,
    pub(super) from: String,
    pub(super) way: String,
    pub(super) request: String,
    pub(super) kind: String,
    pub(super) since: String,
    pub(super) until: String,
    pub(super) before: String,
}

impl Search {
    /// All but the place in the list.
    pub(super) fn fields(&self) -> [(&'static str, &str); 10] {
        [
            ("user", &self.user),
            ("host", &self.host),
            ("account", &self.account),
            ("key", &self.key),
            ("from", &self.from),
            ("way", &self.way),
            ("request", &self.request),
            ("kind", &self.kind),
            ("since", &self.since),
            ("until", &self.until),
        ]
    }

    pub(super) fn is_narrowed(&self) -> bool {
        self.fields().iter().any(|(_, text)| given(text).is_some())
    }

    pub(super) fn filter(&self) -> Result<HistoryFilter, ApiError> {
        let limit = Event::MAX_TEXT_BYTES;
        if let Some((name, _)) = self.fields().iter().find(|(_, text)| text.len() > limit) {
            return Err(wrong(name, format!("it is longer than {limit} bytes")));
        }
        let text = |field| given(field).map(str::to_owned);
        let mut filter = HistoryFilter::default();
        (filter.user, filter.account) = (text(&self.user), text(&self.account));
        (filter.from, filter.request) = (text(&self.from), text(&self.request));
        filter.host = read("host", &self.host, str::parse)?;
        filter.key = read("key", &self.key, str::parse)?;
        self.choose_way(&mut filter)?;
        self.choose_kinds(&mut filter)?;

        let now = sshca_system::now();
        let moment = |text| parse_moment(text, now);
        filter.since = read("since", &self.since, moment)?.map(|it| it.first);
        filter.until = read("until", &self.until, moment)?.map(|it| it.last);
        if filter.until.is_some_and(|until| filter.since > Some(until)) {
            return Err(ApiError::bad_request(
                "since is later than until; swap them",
            ));
        }
        (filter.before, filter.limit) = (cursor(&self.before)?, Some(PAGE_SIZE));
        Ok(filter)
    }

    fn choose_way(&self, filter: &mut HistoryFilter) -> Result<(), ApiError> {
        match self.way.as_str() {
            "" => {}
            "no-certificate" => filter.without_certificate = true,
            "break-glass" => filter.break_glass = true,
            name => {
                let method = Method::ALL.iter().find(|it| it.name() == name);
                filter.method = Some(*method.ok_or_else(|| not_offered("way in"))?);
            }
        }
        Ok(())
    }

    fn choose_kinds(&self, filter: &mut HistoryFilter) -> Result<(), ApiError> {
        filter.kinds = HistoryFilter::ALL_KINDS.to_vec();
        match self.kind.as_str() {
            "" => {}
            "would-refuse" => {
                filter.would_refuse = true;
                filter.kinds = vec![EventKind::Login, EventKind::Sudo];
            }
            name => filter.kinds.retain(|kind| kind.name() == name),
        }
        match filter.kinds.is_empty() {
            true => Err(not_offered("kind")),
            false => Ok(()),
        }
    }
}

fn read<'a, T, E: Display>(
    name: &str,
    field: &'a str,
    parse: impl FnOnce(&'a str) -> Result<T, E>,
) -> Result<Option<T>, ApiError> {
    let value = given(field).map(parse).transpose();
    value.map_err(|error| wrong(name, error))
}

fn not_offered(name: &str) -> ApiError {
    wrong(name, "choose one from the list")
}

fn wrong(name: &str, problem: impl Display) -> ApiError {
    ApiError::bad_request(format!("{name}: {problem}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_choice_is_understood_and_every_method_is_offered() {
        for ((kind, _), (way, _)) in KINDS.iter().cycle().zip(WAYS) {
            let search = Search {
                kind: (*kind).to_owned(),
                way: way.to_owned(),
                ..Search::default()
            };
            assert!(search.filter().is_ok(), "{kind}, {way}");
        }
        let is_offered = |method: &Method| WAYS.iter().any(|(way, _)| *way == method.name());
        assert!(Method::ALL.iter().all(is_offered));
    }
}
