//! The access review, over days.

use std::time::Duration;

use sshca_formats::{
    history::{Event, EventKind, Method},
    time::{DAY, HOUR},
};

use super::{event, name, upload};
use crate::{
    AccessReview, Actor, HostPolicy, HostReport, Identity, NewRequest, Policies, PolicyMode,
    PolicyRequest, Requests, ReviewScope, RevocationTarget, Setting, UseVerdict,
    tests::{TestCa, admin},
};

const OPS: &str = r#"
[[rule]]
name = "ops"
users = ["olga", "omar"]
hosts = "*"
accounts = ["deploy"]
sudo = true
"#;

const CONTRACTOR: &str = r#"
[[rule]]
name = "contractor"
users = ["carl"]
hosts = { name = "db1" }
accounts = ["deploy"]
"#;

const ON_CALL: &str = r#"
[[rule]]
name = "on-call"
users = ["dave"]
hosts = "*"
accounts = ["deploy"]
approvals = 0
max-duration = "4h"
"#;

/// Two enforcing hosts that report, with the policy `rules`.
fn fleet(rules: &str) -> TestCa {
    let test = TestCa::new();
    ["db1", "web1"].iter().for_each(|it| test.join(it));
    test.apply(rules);
    test
}

impl TestCa {
    fn join(&self, host: &str) {
        self.join_without_reporting(host);
        self.report(host, &[]);
    }

    fn join_without_reporting(&self, host: &str) {
        self.register(host);
        let policy = HostPolicy {
            mode: PolicyMode::Enforce,
            version: None,
            revision: None,
            problem: None,
            accounts: None,
        };
        let stored = self.ca.write(|tx| {
            let mut host = tx.host_named(&name(host))?.unwrap();
            tx.delete_host(&host.name)?;
            host.approved_at = self.ca.now();
            tx.insert_host(&host)?;
            let report = HostReport::new(&host, 1, self.ca.now());
            tx.set_host_report(&report.with_state(Some("9"), false, Some(policy)))
        });
        stored.unwrap();
    }

    /// Each upload is a stream of its own.
    fn report(&self, host: &str, events: &[Event]) {
        let mut upload = upload(0, events);
        upload.stream = super::id(self.history().last_id().unwrap());
        self.send(host, upload);
    }

    fn apply(&self, rules: &str) {
        let request = PolicyRequest {
            text: Some(format!("version = 1\n{rules}")),
            force: true,
            ..PolicyRequest::default()
        };
        let policies = Policies::of(&self.ca);
        let review = policies.review(&admin(), &request).unwrap();
        let report = policies.apply(&admin(), review).unwrap();
        assert!(report.applied, "{:?}", report.mistakes);
    }

    fn by_rule(&self, kind: EventKind, login: u64, user: &str, rule: &str) -> Event {
        let mut event = event(kind, login, self.ca.now());
        event.method = Some(Method::Certificate);
        (event.user, event.rule) = (Some(user.to_owned()), Some(rule.to_owned()));
        event
    }

    /// Both hosts are still there after that time.
    fn pass(&self, seconds: u64) {
        self.wait(seconds);
        ["db1", "web1"].iter().for_each(|it| self.report(it, &[]));
    }

    fn review(&self, since: Option<u64>, hosts: &[&str]) -> AccessReview {
        let scope = ReviewScope {
            since,
            hosts: hosts.iter().map(|it| name(it)).collect(),
            ..ReviewScope::default()
        };
        Policies::of(&self.ca).access_review(&scope, None).unwrap()
    }
}

/// Each as `user rule hosts verdict logins / sudo`.
fn rights(review: &AccessReview) -> Vec<String> {
    let rights = review.rights.iter().map(|it| {
        let usage = &it.usage;
        let sudo = usage.sudo_verdict.map(|it| format!(" / sudo {it}"));
        let (hosts, sudo) = (usage.describe_hosts(), sudo.unwrap_or_default());
        format!(
            "{} {} {hosts} {} {}{sudo}",
            it.user, it.rule, usage.verdict, usage.logins
        )
    });
    rights.collect()
}

fn verdicts(review: &AccessReview) -> Vec<(&str, UseVerdict)> {
    let rules = review.rules.iter();
    rules.map(|it| (&*it.rule, it.usage.verdict)).collect()
}

#[test]
fn every_version_and_request_of_the_period_counts() {
    let test = fleet(&format!("{OPS}{CONTRACTOR}{ON_CALL}"));
    test.pass(DAY);
    let login = |number| test.by_rule(EventKind::Login, number, "olga", "ops");
    test.report("web1", &[login(1), login(2)]);
    let sudo = test.by_rule(EventKind::Sudo, 3, "olga", "ops");
    test.report("db1", &[login(3), sudo]);
    let dave = Actor::new(Identity::new("dave"), "test");
    let asked = NewRequest::new("on-call", Duration::from_secs(HOUR), "an outage");
    Requests::of(&test.ca).create(&dave, &asked).unwrap();
    let granted_at = test.ca.now();
    test.pass(DAY);
    test.apply(&format!("{OPS}{ON_CALL}"));
    let removed_at = test.ca.now();
    test.pass(DAY);

    let review = test.review(None, &[]);
    assert_eq!(review.versions, ["1", "2"]);
    assert_eq!(
        rights(&review),
        [
            "carl contractor 1 unused -",
            "dave on-call 2 unused -",
            "olga ops 2 used 3 on 2 hosts / sudo used",
            "omar ops 2 unused - / sudo unused",
        ]
    );
    let given = |place: usize| review.rights[place].usage.given.unwrap();
    assert_eq!(given(0).until, removed_at);
    assert_eq!(
        (given(1).since, given(1).until),
        (granted_at, granted_at + HOUR - 1)
    );
    assert!(review.rights[1].request.is_some());
    let (used, unused) = (UseVerdict::Used, UseVerdict::Unused);
    assert_eq!(
        verdicts(&review),
        [("contractor", unused), ("on-call", unused), ("ops", used)]
    );

    // Logins that began earlier and are still open count, and their earlier sudo does not.
    let later = test.review(Some(removed_at + 1), &["web1"]);
    assert_eq!(later.versions, ["2"]);
    assert_eq!(
        rights(&later),
        [
            "olga ops 1 used 2 on 1 host / sudo unused",
            "omar ops 1 unused - / sudo unused"
        ]
    );
}

#[test]
fn a_denial_and_a_lock_take_rights_away_only_while_they_last() {
    let denial = "[[deny]]\nname = \"no\"\nusers = [\"omar\"]\nhosts = { name = \"db1\" }\n";
    let test = fleet(&format!("{OPS}{denial}"));
    test.pass(DAY);
    test.revoke("olga", RevocationTarget::User);
    let locked_at = test.ca.now();
    test.pass(DAY);
    let whole = test.review(None, &[]);
    assert_eq!(whole.rights[0].usage.given.unwrap().until, locked_at);
    let omar = "omar ops 1 unused - / sudo unused";
    assert_eq!(rights(&whole), ["olga ops 2 unused - / sudo unused", omar]);
    assert_eq!(rights(&test.review(Some(locked_at + 1), &[])), [omar]);
}

#[test]
fn no_right_is_called_unused_on_a_host_that_the_history_does_not_cover() {
    type Spoil = fn(&TestCa);
    let spoilers: [(&str, Spoil); 4] = [
        ("never reported", |test| test.join_without_reporting("web2")),
        ("silent since", |test| test.join("web2")),
        ("lost events", |test| {
            test.report("web1", &[Event::new(EventKind::Gap, test.ca.now())]);
        }),
        ("began to report", |test| {
            test.join_without_reporting("web2");
            test.wait(DAY);
            test.report("web2", &[]);
            test.wait(DAY);
            test.report("web2", &[]);
        }),
    ];
    for (reason, spoil) in spoilers {
        let test = fleet(&format!("{OPS}{CONTRACTOR}"));
        spoil(&test);
        test.pass(if reason == "silent since" { DAY } else { 1 });
        let review = test.review(None, &[]);
        let expected = [
            ("contractor", UseVerdict::Unused),
            ("ops", UseVerdict::NotSeen),
        ];
        assert_eq!(verdicts(&review), expected, "{reason}");
        assert!(rights(&review)[1].ends_with("(1 not covered) not seen - / sudo not seen"));
        assert_eq!(review.coverage.hosts_not_covered, 1);
        assert!(review.coverage.not_covered[0].reason.contains(reason));
    }
}

#[test]
fn no_right_is_called_unused_for_a_time_that_was_removed() {
    let test = fleet(CONTRACTOR);
    let [login, logout] = [EventKind::Login, EventKind::Logout]
        .map(|kind| test.by_rule(kind, 1, "carl", "contractor"));
    test.report("db1", &[login, logout]);
    test.ca
        .set(&admin(), Setting::HistoryRetention, "2d")
        .unwrap();
    for _ in 0..4 {
        test.pass(DAY);
        test.sign("carl", 1, HOUR);
    }
    assert_eq!(
        rights(&test.review(None, &[])),
        ["carl contractor 1 used 1 on 1 host"]
    );
    test.history().remove_old(0).unwrap();
    let review = test.review(None, &[]);
    assert_eq!(rights(&review), ["carl contractor 1 not seen -"]);
    assert!(review.notices[0].contains("history-retention has removed"));
    let covered = test.review(review.coverage.since, &[]);
    assert_eq!(rights(&covered), ["carl contractor 1 unused -"]);
}

#[test]
fn what_the_ledger_cannot_explain_is_listed_all_the_same() {
    let test = fleet(CONTRACTOR);
    let mut ruleless = test.by_rule(EventKind::Login, 1, "carl", "");
    ruleless.rule = None;
    let mut rescue = event(EventKind::Login, 2, test.ca.now());
    rescue.break_glass = true;
    test.report("db1", &[ruleless, rescue]);
    for (number, removed) in [(3, "a"), (4, "m"), (5, "z")] {
        test.report(
            removed,
            &[test.by_rule(EventKind::Login, number, "lea", "dev")],
        );
    }
    let review = test.review(None, &[]);
    assert_eq!(
        rights(&review),
        [
            "carl contractor 1 not seen -",
            "lea dev unknown used 3 on 3 hosts"
        ]
    );
    let others = Vec::from_iter(review.others.iter().map(|it| it.describe()));
    assert_eq!(
        others,
        ["plain key, break-glass", "certificate, with no rule"]
    );
    let removed = test.review(None, &["m"]);
    assert_eq!(rights(&removed), ["lea dev unknown used 1 on 1 host"]);
    assert!(
        removed
            .notices
            .iter()
            .any(|it| it.starts_with("m is not registered"))
    );
}

#[test]
fn a_review_that_runs_out_of_time_gives_advice_and_no_part() {
    let (test, scope) = (fleet(OPS), ReviewScope::default());
    let within =
        |seconds| Policies::of(&test.ca).access_review(&scope, Some(Duration::from_secs(seconds)));
    let refusal = within(0).unwrap_err().to_string();
    assert!(
        refusal.contains("takes too long") && refusal.contains("fewer hosts"),
        "{refusal}"
    );
    assert_eq!(within(600).unwrap().rights.len(), 2);
}
