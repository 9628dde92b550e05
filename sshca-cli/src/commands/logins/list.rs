//! Listing the history as a table, as JSON or as CSV.

use std::io::{self, Write};

use serde_json::json;
use sshca_authority::{CsvOutput, HistoryCoverage, HistoryEntry, HistoryFilter, HistoryPage};
use sshca_formats::{history::EventKind, text::escaped_json, time::format_time};

use super::{each_page, words};
use crate::{
    administration::Administration,
    args::logins::{Kind, SearchArgs},
    context::Context,
    failure::{Failure, Outcome},
    input, output,
};

const ROWS_IN_TABLE: u64 = 100;
const MAX_NAMED: usize = 10;
const CSV_COLUMNS: &str = "id kind at user account host from method break_glass serial key_id \
    fingerprint rule request opened_at closed_at end_reason login service target would_refuse reason \
    lost received_at revoked host_silent";

pub(super) fn run(context: &Context, ca: &Administration<'_>, args: &SearchArgs) -> Outcome {
    if args.csv && context.json() {
        return Err(Failure::usage("--json and --csv exclude each other"));
    }
    let filter = filter(args)?;
    let is_table = !args.csv && !context.json();
    let limit = (args.limit).or((is_table && !args.open).then_some(ROWS_IN_TABLE));
    let (mut first, mut rows, mut unlisted_gaps) = (None, Vec::new(), Vec::new());
    let mut sink = Sink::NotBegun;
    let has_more = each_page(&ca.place, filter.clone(), limit, |mut page| {
        let entries = std::mem::take(&mut page.logins);
        unlisted_gaps.extend_from_slice(&page.gaps);
        unlisted_gaps.retain(|gap| entries.iter().all(|entry| entry.id != gap.id));
        first.get_or_insert(page);
        match is_table {
            true => rows.extend(entries),
            false => sink
                .write(args.csv, &entries)
                .map_err(output::write_failure)?,
        }
        Ok(())
    })?;
    let first = first.unwrap_or_default();
    match is_table {
        true => table(&filter, &rows)?,
        false => sink.end(&first, has_more).map_err(output::write_failure)?,
    }
    if has_more {
        output::notice("there are older entries; narrow the search, or raise --limit");
    }
    warn_of_gaps(&unlisted_gaps);
    first.hosts.inspect(|hosts| warn_of_hosts(hosts, &filter));
    Ok(())
}

fn filter(args: &SearchArgs) -> Outcome<HistoryFilter> {
    let kinds = args.kinds.iter().flat_map(|kind| match kind {
        Kind::Login => &[EventKind::Login],
        Kind::Sudo => &[EventKind::Sudo],
        Kind::Refusal => &[EventKind::Refusal],
        Kind::Gap => &[EventKind::Gap],
        Kind::All => HistoryFilter::ALL_KINDS,
    });
    let key = args.key.as_deref().map(input::fingerprint_and_serial);
    let mut filter = HistoryFilter::default();
    filter.kinds = kinds.copied().collect();
    filter.open = args.open;
    filter.user.clone_from(&args.user);
    filter.host.clone_from(&args.host);
    filter.account.clone_from(&args.account);
    filter.key = key.transpose()?.map(|(key, _)| key);
    filter.from.clone_from(&args.from);
    filter.method = args.method;
    filter.without_certificate = args.without_certificate;
    filter.break_glass = args.break_glass;
    filter.would_refuse = args.would_refuse;
    filter.request.clone_from(&args.request);
    filter.since = args.since.map(|it| it.first);
    filter.until = args.until.map(|it| it.last);
    match filter.since.zip(filter.until) {
        Some((since, until)) if since > until => Err(Failure::usage(format_args!(
            "--since is {}, which is later than --until, {}",
            format_time(since),
            format_time(until)
        ))),
        _ => Ok(filter),
    }
}

/// Each page is written as it comes, since a history can be larger than memory.
enum Sink {
    NotBegun,
    Json { has_entries: bool },
    Csv(Box<CsvOutput<io::Stdout>>),
}

impl Sink {
    fn write(&mut self, is_csv: bool, entries: &[HistoryEntry]) -> io::Result<()> {
        match self {
            Self::NotBegun => {
                *self = match is_csv {
                    true => Self::Csv(Box::new(CsvOutput::new(io::stdout(), CSV_COLUMNS)?)),
                    false => write!(io::stdout(), "{{\"logins\":[")
                        .map(|()| Self::Json { has_entries: false })?,
                };
                self.write(is_csv, entries)
            }
            Self::Csv(csv) => entries.iter().try_for_each(|entry| csv.write(entry)),
            Self::Json { has_entries } => {
                let mut text = String::new();
                for entry in entries {
                    text.extend(std::mem::replace(has_entries, true).then_some(','));
                    text.push_str(&escaped_json(&serde_json::to_string(entry)?));
                }
                io::stdout().write_all(text.as_bytes())
            }
        }
    }

    fn end(self, first: &HistoryPage, has_more: bool) -> io::Result<()> {
        if let Self::Csv(mut csv) = self {
            return csv.flush();
        }
        let [gaps, hosts] = [json!(first.gaps), json!(first.hosts)];
        let rest = format!("],\"more\":{has_more},\"gaps\":{gaps},\"hosts\":{hosts}}}");
        writeln!(io::stdout(), "{}", escaped_json(&rest))
    }
}

fn table(filter: &HistoryFilter, entries: &[HistoryEntry]) -> Outcome {
    if entries.is_empty() {
        output::notice(match filter.open {
            true => "no open login is known",
            false => "nothing in the history matches",
        });
        return Ok(());
    }
    match filter.kinds.iter().all(|kind| *kind == EventKind::Login) {
        true => words::logins_table(entries),
        false => words::events_table(entries),
    }
}

fn warn_of_gaps(gaps: &[HistoryEntry]) {
    for gap in gaps.iter().take(MAX_NAMED) {
        output::warning(format_args!(
            "the history of {} has a gap at {}: {}",
            gap.host,
            format_time(gap.at),
            gap.describe()
        ));
    }
    if gaps.len() > MAX_NAMED {
        output::warning("there are more gaps; `sshca-cli logins --kind gap` lists them");
    }
}

fn warn_of_hosts(hosts: &HistoryCoverage, filter: &HistoryFilter) {
    match &filter.host {
        _ if hosts.registered > 0 => {}
        Some(host) => output::warning(format_args!(
            "no host named {host} is registered; `sshca-cli hosts` lists those that are"
        )),
        None => output::warning(
            "no host is registered with a portal, so none reports its logins; `krl-fetcher history` lists a host's own",
        ),
    }
    let named = hosts.unknown.get(..MAX_NAMED).unwrap_or(&hosts.unknown);
    for host in named {
        output::warning(format_args!(
            "not all logins on {} are known: {}",
            host.name,
            host.describe()
        ));
    }
    match hosts.unknown_count().saturating_sub(named.len() as u64) {
        0 => {}
        more => output::warning(format_args!(
            "the same goes for {} of the {} registered; --json names more of them",
            output::counted(more, "other host"),
            hosts.registered
        )),
    }
}
