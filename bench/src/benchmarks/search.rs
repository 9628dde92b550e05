//! A page of the administrators' search on the old CA, beside the same on a CA of 1,000.

use std::time::{Duration, Instant};

use crate::report::{Figure, medians};
use crate::rig::{Ca, History, Portal};
use crate::{Options, Result};

const SMALL: History = History {
    ended: 900,
    users: 100,
};
const PAGES_A_ROUND: u64 = 3;
const TARGET_RATIO: f64 = 3.0;
const ROW: &str = "<tr data-serial=";

/// A name, a query, and what each row must show. With `None` there must be no row.
const SEARCHES: &[(&str, &str, Option<&str>)] = &[
    ("First page", "", Some("badge")),
    ("By user", "user=user00042", Some(">user00042<")),
    ("By serial", "serial=500", Some(">500<")),
    ("Active", "status=active", Some(">active<")),
    ("Revoked", "status=revoked", Some(">revoked<")),
    ("Expired, of which there is none", "status=expired", None),
    ("By key ID", "key_id=user00042%40", Some(">user00042<")),
];

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let small_ca = Ca::init()?.with_history(SMALL)?;
    let small = Portal::start(&small_ca)?;
    let old = Portal::start(options.old_ca.get()?)?;
    let figures = SEARCHES.iter().map(|&(name, query, shown)| {
        let [on_old, on_small] = medians(PAGES_A_ROUND * u64::from(options.rounds), |_| {
            Ok([search(&old, query, shown)?, search(&small, query, shown)?])
        })?;
        let what = format!("{name}: old CA over small");
        Ok(Figure::ratio(&what, on_old, on_small).at_most(TARGET_RATIO))
    });
    figures.collect()
}

fn search(portal: &Portal, query: &str, shown: Option<&str>) -> Result<Duration> {
    let start = Instant::now();
    let page = portal.page(&format!("/ssh/admin?{query}"))?;
    let time = start.elapsed();
    let rows: Vec<_> = page.split(ROW).skip(1).collect();
    let right = match shown {
        Some(text) => !rows.is_empty() && rows.iter().all(|row| row.contains(text)),
        None => rows.is_empty(),
    };
    if !right {
        return Err(format!("the search {query:?} gave the wrong rows").into());
    }
    Ok(time)
}
