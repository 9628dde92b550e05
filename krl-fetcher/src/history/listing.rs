//! `history`: this host's own events.

use std::fmt;
use std::ops::ControlFlow;

use serde::{Serialize, Serializer};
use sshca_formats::history::{Event, EventKind, Method};
use sshca_formats::text::{printable, quoted};
use sshca_formats::time::format_time;
use sshca_host::HostConfig;
use sshca_host::history::{Lane, Spool};

use super::state::State;
use super::{HistoryError, collect_once};
use crate::args::HistoryArgs;
use crate::output;

#[derive(Serialize)]
pub(crate) struct Listing {
    /// Oldest first.
    #[serde(serialize_with = "with_readable_times")]
    events: Vec<Event>,
    /// Whether the limit left older events out.
    more: bool,
}

pub(crate) fn list(config: &HostConfig, args: &HistoryArgs) -> Result<Listing, HistoryError> {
    if !nix::unistd::geteuid().is_root() {
        return Err(HistoryError::NotRoot);
    }
    if let Err(error) = collect_once(config) {
        output::say(
            "warning",
            &format!("the latest events are missing: {error}"),
        );
    }
    let (spool, limit) = (Spool::new(config), args.limit as usize);
    let mut listing = Listing {
        events: Vec::new(),
        more: false,
    };
    let mut add = |event| {
        listing
            .events
            .extend(Some(event).filter(|it| is_wanted(it, args)));
        if listing.events.len() / 2 > limit {
            listing.keep_newest(limit);
        }
    };
    match State::read(&spool)? {
        Some(state) if args.open => state.open.into_values().for_each(|it| add(it.event)),
        Some(state) => {
            for lane in Lane::ALL {
                state.journal(lane).read(&spool, lane, 0, |_, event| {
                    add(event);
                    ControlFlow::Continue(())
                })?;
            }
        }
        None => {}
    }
    listing.keep_newest(limit);
    if listing.more {
        output::say(
            "note",
            "older events are left out; raise --limit to see them",
        );
    }
    Ok(listing)
}

impl Listing {
    fn keep_newest(&mut self, limit: usize) {
        self.events.sort_by_key(|event| event.at);
        let surplus = self.events.len().saturating_sub(limit);
        self.events.drain(..surplus);
        self.more |= surplus > 0;
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.events.is_empty() {
            return f.write_str("No events.");
        }
        let head = [
            "TIME", "EVENT", "ACCOUNT", "USER", "METHOD", "FROM", "DETAILS",
        ];
        let mut rows = vec![head.map(String::from)];
        rows.extend(self.events.iter().map(row));
        let width = |column: usize| {
            let cells = rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
        };
        let widths = Vec::from_iter((0..head.len() - 1).map(width).chain([0]));
        let lines = rows.iter().map(|row| {
            let cells = row
                .iter()
                .zip(&widths)
                .map(|(cell, width)| format!("{cell:width$}"));
            Vec::from_iter(cells).join("  ").trim_end().to_owned()
        });
        f.write_str(&Vec::from_iter(lines).join("\n"))
    }
}

/// A gap could hide anybody's event, so only the times leave one out.
fn is_wanted(event: &Event, args: &HistoryArgs) -> bool {
    let is_in_time = args.since.is_none_or(|it| event.at >= it.first)
        && args.until.is_none_or(|it| event.at <= it.last);
    let matches = args
        .user
        .as_ref()
        .is_none_or(|user| is_of_user(event, user))
        && (args.account.is_none() || event.account == args.account)
        && (args.key.is_none() || event.fingerprint == args.key);
    is_in_time && (matches || event.kind == EventKind::Gap)
}

/// Without a policy, the host knows a certificate's owner only by its key ID.
fn is_of_user(event: &Event, user: &str) -> bool {
    match (&event.user, &event.key_id) {
        (Some(known), _) => known == user,
        (None, Some(id)) if event.method == Some(Method::Certificate) => id
            .strip_prefix(user)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('@')),
        _ => false,
    }
}

fn row(event: &Event) -> [String; 7] {
    let cell = |text: Option<&str>| printable(text.unwrap_or("-")).into_owned();
    let named = |name, text: &Option<String>| Some(format!("{name} {}", quoted(text.as_ref()?)));
    let key = event
        .fingerprint
        .filter(|_| event.kind != EventKind::Logout);
    let details = [
        event.break_glass.then(|| "break-glass".into()),
        event.service.map(|service| service.to_string()),
        named("as", &event.target),
        named("key id", &event.key_id),
        event.serial.map(|serial| format!("serial {serial}")),
        key.filter(|_| event.serial.is_none())
            .map(|it| it.to_string()),
        named("rule", &event.rule),
        named("request", &event.request),
        event.lost.map(|lost| format!("{lost} lost")),
        event
            .reason
            .as_deref()
            .map(|reason| match event.would_refuse {
                true => format!("would be refused: {}", printable(reason)),
                false => printable(reason).into_owned(),
            }),
    ];
    [
        format_time(event.at),
        event.kind.name().into(),
        cell(event.account.as_deref()),
        cell(event.user.as_deref()),
        cell(event.method.map(Method::name)),
        cell(event.from.as_deref()),
        Vec::from_iter(details.into_iter().flatten()).join(", "),
    ]
}

/// The commands print times as text, where the upload has seconds.
fn with_readable_times<S: Serializer>(events: &[Event], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(events.iter().map(|event| {
        let mut json = serde_json::json!(event);
        if let Some(at) = json.get_mut("at") {
            *at = format_time(event.at).into();
        }
        json
    }))
}
