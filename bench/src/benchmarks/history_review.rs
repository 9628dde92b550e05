//! The access review, over the history that the benchmark `history` leaves.

use std::fmt::Write;
use std::fs;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use sshca_formats::time::{DAY, format_time};

use crate::Result;
use crate::report::Figure;
use crate::rig::{Ca, Holder, Portal, TEAMS, now};

/// The portal gives up after this.
const TARGET_MS: f64 = 25_000.0;

struct Review {
    what: &'static str,
    since: u64,
    labels: Value,
    /// The same hosts, for SQL's LIKE.
    hosts: &'static str,
}

/// No portal may be running.
pub(super) fn reviews(ca: &Ca, holders: &[Holder]) -> Result<Vec<Figure>> {
    fs::write(ca.path("teams.toml"), policy(holders)?)?;
    ca.cli(&["policy", "apply", "teams.toml", "--force"])?;
    let now = now()?;
    let reviews = [
        ("30 days on all hosts", 30, json!({}), "%"),
        ("90 days on all hosts", 90, json!({}), "%"),
        (
            "90 days on one label's 200 hosts",
            90,
            json!({"env": "prod"}),
            "web%0",
        ),
    ];
    let reviews = reviews.map(|(what, days, labels, hosts)| Review {
        what,
        since: now - days * DAY,
        labels,
        hosts,
    });
    let portal = Portal::start(ca)?;
    let found = reviews.iter().map(|it| it.run(&portal, holders));
    let found = found.collect::<Result<Vec<_>>>()?;
    drop(portal);

    let counts = ca.history_sql(&String::from_iter(reviews.iter().map(Review::count_sql)))?;
    let (mut counts, mut figures) = (counts.lines(), Vec::new());
    for (Review { what, .. }, (time, uses)) in reviews.iter().zip(found) {
        let count: u64 = counts.next().ok_or("SQL gave too few counts")?.parse()?;
        if let Some(uses) = uses.filter(|uses| *uses != count) {
            return Err(format!("the review of {what} counts {uses} uses, and not {count}").into());
        }
        let what = format!("An access review of {what}");
        figures.push(Figure::milliseconds(what, time).under(TARGET_MS));
    }
    Ok(figures)
}

impl Review {
    /// Also gives the logins and uses of sudo that it found, unless the portal gave up.
    fn run(&self, portal: &Portal, holders: &[Holder]) -> Result<(Duration, Option<u64>)> {
        let scope = json!({"since": format_time(self.since), "labels": self.labels});
        let start = Instant::now();
        let review = portal.review(&scope);
        let time = start.elapsed();
        // That misses the target, and must not cost the benchmark its other figures.
        if review.is_err() && time.as_secs_f64() * 1000.0 >= TARGET_MS {
            return Ok((time, None));
        }
        let review = review?;
        let rights = review["rights"].as_array().ok_or("no rights")?;
        let given = rights.iter().filter(|it| !it["given"].is_null()).count();
        if given != 2 * holders.len() {
            return Err(format!("the review of {} lists {given} rights", self.what).into());
        }
        let tallies = rights.iter().flat_map(|it| [&it["logins"], &it["sudo"]]);
        let uses = tallies.filter_map(|it| it["count"].as_u64()).sum();
        Ok((time, Some(uses)))
    }

    /// No login of the past year lasted for a day.
    fn count_sql(&self) -> String {
        let Self { since, hosts, .. } = self;
        format!(
            "SELECT COUNT(*) FROM history_events WHERE kind IN ('login', 'sudo') AND at >= {since} - {DAY}
             AND (at >= {since} OR closed_at >= {since}) AND rule IS NOT NULL AND host LIKE '{hosts}';\n"
        )
    }
}

/// The rules that the past logins name.
fn policy(holders: &[Holder]) -> Result<String> {
    let mut text = "version = 1\n".to_owned();
    for team in 0..TEAMS {
        let members = holders.iter().skip(team).step_by(TEAMS);
        let users = Vec::from_iter(members.map(|it| &it.user));
        writeln!(
            text,
            "[[rule]]\nname = 'team-{team}'\nusers = {users:?}\nhosts = '*'\naccounts = ['$uid', 'deploy']\nsudo = true"
        )?;
    }
    Ok(text)
}
