//! From an approval, and from a request's early end, to sshd's files on the hosts.

use std::thread;
use std::time::{Duration, Instant};

use serde_json::json;

use crate::report::{Figure, Samples};
use crate::rig::{Ca, Crowd, Fetcher, Portal};
use crate::{Options, Result};

const TARGET_MS: f64 = 1000.0;
const POLICY: &str = r#"version = 1
groups.ops = ["olga"]

[[rule]]
name = "ops"
groups = ["ops"]
hosts = "*"
accounts = ["deploy"]

[[rule]]
name = "on-call"
users = ["dave"]
hosts = "*"
accounts = ["deploy"]
approvers = ["ops"]
"#;

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let ca = Ca::init()?;
    std::fs::write(ca.path("policy.toml"), POLICY)?;
    ca.cli(&["policy", "apply", "policy.toml"])?;
    let token = |user| ca.cli(&["api-token", "create", "--user", user]);
    let (dave, olga, portal) = (token("dave")?, token("olga")?, Portal::start(&ca)?);
    let fetchers = (0..options.fetchers).map(|_| Fetcher::start_labelled(&ca, &portal, &[]));
    let fetchers = fetchers.collect::<Result<Vec<_>>>()?;
    Fetcher::await_principal(&fetchers, "deploy", "olga", true)?;

    let mut figures = Vec::new();
    for simulated in [0, options.simulated_clients()?] {
        let (crowd, waiting) = (
            Crowd::gather(&ca, &portal, simulated)?,
            fetchers.len() + simulated,
        );
        let (mut real, mut all) = (Vec::new(), Vec::new());
        for _ in 0..options.rounds {
            let wish = json!({"rule": "on-call", "seconds": 3600, "reason": "a benchmark"});
            let made = portal.post(&dave, "/api/v1/requests", &wish)?;
            let id = made["id"].as_str().ok_or("the request has no ID")?;
            for (step, is_admitted) in [("approve", true), ("end", false)] {
                portal.wait_for_waiters(waiting)?;
                let path = format!("/api/v1/requests/{id}/{step}");
                let (start, installed) = thread::scope(|scope| -> Result<_> {
                    // Hosts may be done before the call returns.
                    let watch =
                        || Fetcher::await_principal(&fetchers, "deploy", "dave", is_admitted);
                    let (watcher, start) = (scope.spawn(watch), Instant::now());
                    portal.post(&olga, &path, &json!({}))?;
                    Ok((start, watcher.join().map_err(|_| "the watcher panicked")??))
                })?;
                let received = crowd.await_request(id, is_admitted)?;
                real.extend(installed.iter().map(|time| *time - start));
                all.extend(installed.iter().chain(&received).map(|time| *time - start));
            }
        }
        let figure = |what: String, times: Vec<Duration>| -> Result<_> {
            Ok(Figure::milliseconds(what, Samples::new(times)?.percentile(99)).under(TARGET_MS))
        };
        figures.push(figure(format!("With {waiting} hosts: p99"), all)?);
        if simulated > 0 {
            let what = format!(
                "With {waiting} hosts: p99 of the {} real fetchers",
                fetchers.len()
            );
            figures.push(figure(what, real)?);
        }
    }
    Ok(figures)
}
