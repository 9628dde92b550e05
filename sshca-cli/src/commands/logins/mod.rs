//! `logins`: who was in, and who is in.

pub(super) mod revoked;

mod list;
mod one;
mod patience;
mod summary;
mod words;

use serde_json::json;
use sshca_authority::{History, HistoryFilter, HistoryPage};

pub(super) use self::summary::Summary;
use crate::{
    administration::{self, Administration},
    args::logins::{LoginsArgs, LoginsCommand, SearchArgs},
    backend::{Backend, Place},
    context::Context,
    failure::{Failure, Outcome},
};

pub(super) fn run(context: &Context, args: &LoginsArgs) -> Outcome {
    if args.command.is_some() && args.search != SearchArgs::default() {
        return Err(Failure::usage(
            "the options of `logins` itself do not apply to its subcommands",
        ));
    }
    let ca = Administration::of(context, Backend::open(context)?.place);
    match &args.command {
        None => list::run(context, &ca, &args.search),
        Some(LoginsCommand::Show { id }) => one::show(context, &ca, *id),
        Some(LoginsCommand::End { id, reason, wait }) => {
            one::end(context, &ca, *id, reason.as_deref(), *wait)
        }
    }
}

/// Calls `visit` with each page, until `limit` entries have come. Says whether there are more.
fn each_page(
    place: &Place,
    mut filter: HistoryFilter,
    limit: Option<u64>,
    mut visit: impl FnMut(HistoryPage) -> Outcome,
) -> Outcome<bool> {
    let mut left = limit.unwrap_or(u64::MAX);
    loop {
        filter.limit = Some(left.min(HistoryFilter::MAX_LIMIT));
        let page = match place {
            Place::Local(ca) => History::of(ca).search_fleet(&filter)?,
            Place::Portal(portal) => administration::post(portal, "logins/list", &json!(filter))?,
        };
        left = left.saturating_sub(page.logins.len() as u64);
        filter.before = page.next;
        visit(page)?;
        if filter.before.is_none() || left == 0 {
            return Ok(filter.before.is_some());
        }
    }
}
