//! The portal against a recording of LemonLDAP::NG's. Run it with `make conformance`.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[allow(dead_code, reason = "shared with the portal's other tests")]
#[path = "../portal/callers.rs"]
mod callers;
mod compare;
#[path = "../../../tests/conformance/data.rs"]
mod data;
mod deliberate;
#[allow(dead_code, reason = "shared with the portal's other tests")]
#[path = "../portal/postgres.rs"]
mod postgres;
mod recording;
mod replay;
mod single_sign_on;
#[allow(dead_code, reason = "shared with the portal's other tests")]
#[path = "../portal/support.rs"]
mod support;

use std::collections::BTreeSet;

use deliberate::DELIBERATE;

#[test]
fn every_difference_from_the_recording_is_deliberate() {
    let Some(directory) = data::directory("llng") else {
        return;
    };
    let exchanges = recording::read(&directory);
    assert_eq!(exchanges.len(), 188);
    let mut replay = replay::Replay::start(&exchanges);
    let mut found = BTreeSet::new();
    for exchange in &exchanges {
        let phrases = replay.play(exchange).into_iter();
        found.extend(phrases.map(|phrase| (exchange.name.as_str(), phrase)));
    }
    drop(replay);

    let mut problems = Vec::new();
    let mut listed = BTreeSet::new();
    for row in DELIBERATE {
        for (phrases, names) in row.cases {
            for name in names.split_whitespace() {
                let cases = phrases.iter().map(|phrase| (name, (*phrase).to_owned()));
                listed.extend(cases.map(|difference| (difference, row.reason)));
            }
        }
    }
    for ((name, phrase), reason) in listed {
        if !found.remove(&(name, phrase.clone())) {
            problems.push(format!("no longer occurs: {name}: {phrase} ({reason})"));
        }
    }
    let unlisted = found.iter();
    problems.extend(unlisted.map(|(name, phrase)| format!("not listed: {name}: {phrase}")));
    assert!(
        problems.is_empty(),
        "see deliberate.rs\n{}",
        problems.join("\n")
    );
}
