//! The login history with millions of entries: searching it, adding to it, revoking meanwhile, and reviewing it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use sshca_formats::time::format_time;

use super::history_review::reviews;
use super::revocation::{Fleet, WIDER_TARGET_MS};
use crate::report::{Figure, Samples};
use crate::rig::{
    Ca, History, Holder, Host, Load, Portal, Uploaders, YEAR, now, write_past_logins,
};
use crate::{Options, Result};

const PEOPLE: History = History {
    ended: 5000,
    users: 5000,
};
const HOSTS: u32 = 2000;
const PAGE: usize = 100;
const PAGES_A_ROUND: usize = 4;
const PAGE_TARGET_MS: f64 = 200.0;
const LISTED_TARGET_MS: f64 = 2000.0;
const TARGET_RATE: f64 = 5000.0;
const LOAD_TIME: Duration = Duration::from_secs(15);

/// A little over the target, so that a portal which keeps up meets it.
const STEADY: Load = Load {
    hosts: 510,
    events: 10,
    every: Duration::from_secs(1),
};
/// More than a portal takes, and each host within its share.
const BACKLOG: Load = Load {
    hosts: 100,
    events: 200,
    every: Duration::from_millis(500),
};
const SINGLE_EVENTS: Load = Load {
    hosts: HOSTS as usize,
    events: 1,
    every: Duration::from_millis(390),
};

pub(super) fn on_sqlite(options: &Options) -> Result<Vec<Figure>> {
    run(options, &Ca::init()?.with_history(PEOPLE)?)
}

pub(super) fn on_postgres(options: &Options) -> Result<Vec<Figure>> {
    run(
        options,
        &Ca::init()?.with_history(PEOPLE)?.moved_to_postgres()?,
    )
}

fn run(options: &Options, ca: &Ca) -> Result<Vec<Figure>> {
    let (holders, portal) = (Holder::all_of(ca)?, Portal::start(ca)?);
    let uploaders = Uploaders::register(ca, &portal, HOSTS, &holders)?;
    drop(portal);
    write_past_logins(ca, options.events, HOSTS as usize, &holders)?;
    let portal = Portal::start(ca)?;
    let mut figures = pages(options, &portal, &holders)?;

    for (what, load) in [("200 events", BACKLOG), ("one event", SINGLE_EVENTS)] {
        let ((), rate) = during(&uploaders, &portal, load, || Ok(()))?;
        let what = format!("Intake, with {what} in each upload");
        figures.push(Figure::new(what, rate, "/s"));
    }
    let host = Host::register(ca, &portal)?;
    let logins = || {
        (0..options.rounds)
            .map(|_| host.time_until_listed(&portal))
            .collect()
    };
    let (times, rate) = during(&uploaders, &portal, STEADY, logins)?;
    figures.extend([
        Figure::new("Intake, with 10 events in each upload", rate, "/s").at_least(TARGET_RATE),
        Figure::milliseconds(
            "Meanwhile: from a login until it is listed as open, at worst",
            Samples::new(times)?.percentile(100),
        )
        .under(LISTED_TARGET_MS),
    ]);
    drop(host);

    let fleet = Fleet::gather(options, ca, portal)?;
    let revoke = || fleet.by_api("Revoking during intake", WIDER_TARGET_MS);
    let (revocations, rate) = during(&uploaders, fleet.portal(), STEADY, revoke)?;
    figures.extend(revocations);
    figures.push(Figure::new("Revoking during intake: events", rate, "/s").at_least(TARGET_RATE));

    drop(fleet);
    let count = "SELECT COUNT(*) FROM history_events WHERE host LIKE 'web%'";
    let (stored, sent) = (ca.history_sql(count)?, options.events + uploaders.entries());
    if stored != sent.to_string() {
        return Err(format!("the history has {stored} entries, and not {sent}").into());
    }
    // These come last, since they need a policy.
    figures.extend(reviews(ca, &holders)?);
    Ok(figures)
}

/// Runs `work` under a load, which lasts for [`LOAD_TIME`] at least. Also gives the events a second.
fn during<T>(
    uploaders: &Uploaders,
    portal: &Portal,
    load: Load,
    work: impl FnOnce() -> Result<T>,
) -> Result<(T, f64)> {
    let (is_over, start) = (Arc::new(AtomicBool::new(false)), Instant::now());
    thread::scope(|scope| {
        let uploading = scope.spawn(|| uploaders.run(portal, load, &is_over));
        thread::sleep(2 * load.every);
        let done = work();
        thread::sleep(LOAD_TIME.saturating_sub(start.elapsed()));
        is_over.store(true, Ordering::Relaxed);
        let rate = uploading.join().map_err(|_| "the uploaders panicked")??;
        Ok((done?, rate))
    })
}

/// Each search asks for another user, host, key or day, so that none finds its pages just read.
fn pages(options: &Options, portal: &Portal, holders: &[Holder]) -> Result<Vec<Figure>> {
    let (now, count) = (now()?, PAGES_A_ROUND * usize::from(options.rounds));
    let holder = |n: usize| &holders[n * 37 % holders.len()];
    let day = |n: usize| format_time(now - YEAR + (n * 300 / count) as u64 * 86_400);
    let searches: [(&str, &dyn Fn(usize) -> Value); 6] = [
        ("user", &|n| json!({"user": holder(n).user})),
        (
            "host",
            &|n| json!({"host": format!("web{}", n * 37 % HOSTS as usize)}),
        ),
        ("key", &|n| json!({"key": holder(n + 1).fingerprint})),
        ("time", &|n| json!({"since": day(n), "until": day(n + 1)})),
        // This page is not full, so it also looks for earlier logins that were still open.
        (
            "user and recent time",
            &|n| json!({"user": holder(n + 3).user, "since": format_time(now - 20 * 86_400)}),
        ),
        (
            "user, account and time",
            &|n| json!({"user": holder(n + 2).user, "account": "deploy", "since": day(n)}),
        ),
    ];
    let figures = searches.iter().map(|(name, filter)| {
        let times = (0..count).map(|n| page(portal, &filter(n)));
        let slowest = Samples::new(times.collect::<Result<_>>()?)?.percentile(100);
        let what = format!("A page by {name}, at worst");
        Ok(Figure::milliseconds(what, slowest).under(PAGE_TARGET_MS))
    });
    let mut figures = figures.collect::<Result<Vec<_>>>()?;
    let queries = (0..count).flat_map(|n| {
        let (user, host) = (&holder(n + 4).user, (n * 37 + 1) % HOSTS as usize);
        let days = format!("since={}&until={}", day(n), day(n + 1));
        [format!("user={user}"), format!("host=web{host}"), days]
    });
    let times = queries.map(|query| browser_page(portal, &query));
    let slowest = Samples::new(times.collect::<Result<_>>()?)?.percentile(100);
    let what = "The portal's page by user, host or time, with its chart, at worst";
    figures.push(Figure::milliseconds(what, slowest).under(PAGE_TARGET_MS));
    Ok(figures)
}

fn browser_page(portal: &Portal, query: &str) -> Result<Duration> {
    let start = Instant::now();
    let page = portal.page(&format!("/ssh/admin/logins/history?{query}"))?;
    let time = start.elapsed();
    match page.contains("<tr data-entry=") && page.contains("class=\"chart") {
        true => Ok(time),
        false => Err(format!("the page for {query} lacks its entries or its chart").into()),
    }
}

fn page(portal: &Portal, filter: &Value) -> Result<Duration> {
    let start = Instant::now();
    let logins = portal.logins(filter)?;
    let time = start.elapsed();
    let fits = |login: &Value| {
        let same =
            |asked: &str, member: &str| filter[asked].is_null() || filter[asked] == login[member];
        let text = |value: &Value| value.as_str().map(str::to_owned);
        [
            ("user", "user"),
            ("host", "host"),
            ("account", "account"),
            ("key", "fingerprint"),
        ]
        .into_iter()
        .all(|(asked, member)| same(asked, member))
            && text(&login["closed_at"]) >= text(&filter["since"])
            && (filter["until"].is_null() || text(&login["opened_at"]) <= text(&filter["until"]))
    };
    match (1..=PAGE).contains(&logins.len()) && logins.iter().all(fits) {
        true => Ok(time),
        false => Err(format!("the search {filter} gave the wrong entries").into()),
    }
}
