//! The access review, over days.

use std::time::Duration;

use sshca_formats::{
    history::{Event, EventKind, Method},
    time::{DAY, HOUR},
};
use sshca_policy::Labels;

use super::{event, name, upload};
use crate::{
    AccessReview, Actor, EnrolmentRequest, HostApproval, HostPolicy, HostReport, Identity,
    NewRequest, Policies, PolicyMode, PolicyRequest, Requests, ReviewScope, RevocationTarget,
    Setting, UseVerdict,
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

const BY_LABEL: &str = r#"
[[rule]]
name = "prod"
users = ["pia", "paul"]
hosts = { env = "prod" }
accounts = ["deploy"]

[[rule]]
name = "staging"
users = ["sam"]
hosts = { env = "staging" }
accounts = ["deploy"]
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
        self.join_with_labels(host, &[]);
    }

    fn join_with_labels(&self, host: &str, labels: &[&str]) {
        let mut request = EnrolmentRequest::new("test", "pam", [127, 0, 0, 1].into());
        request.name = Some(name(host));
        let code = self.ca.start_enrolment(&request).unwrap().user_code;
        let approval = HostApproval {
            labels: Some(Labels::parse(labels).unwrap()),
            replace: true,
            ..HostApproval::default()
        };
        self.ca.approve_host(&admin(), &code, &approval).unwrap();
        self.set_mode(host, PolicyMode::Enforce);
    }

    fn set_mode(&self, host: &str, mode: PolicyMode) {
        let policy = HostPolicy {
            mode,
            version: None,
            revision: None,
            problem: None,
            accounts: None,
        };
        let stored = self.ca.write(|tx| {
            let host = tx.host_named(&name(host))?.unwrap();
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

    fn relabel(&self, host: &str, label: &str) {
        let (policies, labels) = (Policies::of(&self.ca), Labels::parse([label]).unwrap());
        let relabelled = policies.label(&admin(), &name(host), &labels, &[], true);
        relabelled.unwrap();
    }

    fn review_of(&self, label: &str, since: Option<u64>, until: Option<u64>) -> AccessReview {
        let scope = ReviewScope {
            since,
            until,
            labels: Labels::parse([label]).unwrap(),
            ..ReviewScope::default()
        };
        Policies::of(&self.ca).access_review(&scope, None).unwrap()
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
    let spoilers: [(&str, Spoil); 7] = [
        ("was removed", |test| {
            test.join("web2");
            test.ca.remove_host(&admin(), &name("web2"), None).unwrap();
            test.history().close_removed_hosts().unwrap();
        }),
        ("was replaced", |test| test.join("web1")),
        ("sshd records nothing", |test| {
            let mut troubled = upload(0, &[]);
            troubled.problem = Some("sshd records nothing".to_owned());
            test.send("web1", troubled);
            test.pass(DAY);
        }),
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
            .any(|it| it.starts_with("m was not registered"))
    );
}

#[test]
fn a_problem_counts_only_after_setting_up_and_within_the_period() {
    let test = fleet(CONTRACTOR);
    let trouble_for = |seconds| {
        let mut troubled = upload(0, &[]);
        troubled.problem = Some("sshd records nothing".to_owned());
        test.send("db1", troubled);
        test.pass(seconds);
    };
    let not_covered = |since| test.review(since, &[]).coverage.hosts_not_covered;
    trouble_for(HOUR / 2);
    test.pass(DAY);
    assert_eq!(not_covered(None), 0);
    trouble_for(HOUR / 2);
    let mended_at = test.ca.now();
    test.pass(DAY);
    assert_eq!(not_covered(Some(mended_at - 1)), 1);
    assert_eq!(not_covered(Some(mended_at)), 0);
}

#[test]
fn a_relabelled_host_counts_with_each_label_that_it_had_in_the_period() {
    let test = fleet(&format!("{BY_LABEL}{OPS}"));
    test.relabel("db1", "env=prod");
    test.relabel("web1", "env=prod");
    test.pass(DAY);
    let (start, login) = (
        test.ca.now(),
        test.by_rule(EventKind::Login, 1, "pia", "prod"),
    );
    test.report("web1", &[login, event(EventKind::Logout, 1, start)]);
    test.pass(DAY);
    test.relabel("web1", "env=staging");
    let moved_at = test.ca.now();
    test.pass(DAY);

    let [paul, pia] = ["paul prod 2 unused -", "pia prod 2 used 1 on 1 host"];
    let prod = test.review_of("env=prod", Some(start), None);
    assert_eq!(rights(&prod)[2..], [paul, pia]);
    let whole = test.review(Some(start), &[]);
    assert_eq!(whole.coverage.hosts, 2);
    let (omar, sam) = (
        "omar ops 2 unused - / sudo unused",
        "sam staging 1 unused -",
    );
    assert_eq!(rights(&whole)[1..], [omar, paul, pia, sam]);

    let before = test.review_of("group=default", Some(start), Some(moved_at - 1));
    assert_eq!(rights(&before)[2..], [paul, pia]);
    let after = test.review_of("env=prod", Some(moved_at + 1), None);
    assert_eq!(
        rights(&after)[2..],
        ["paul prod 1 unused -", "pia prod 1 unused -"]
    );
}

#[test]
fn a_removed_host_keeps_its_labels_its_logins_and_those_who_could_reach_it() {
    let test = fleet(BY_LABEL);
    test.relabel("db1", "env=prod");
    test.join_with_labels("web2", &["env=prod", "site=a"]);
    test.join_with_labels("web3", &["env=staging"]);
    test.report("web2", &[test.by_rule(EventKind::Login, 1, "pia", "prod")]);
    test.pass(DAY);
    for host in ["web2", "web3"] {
        test.ca.remove_host(&admin(), &name(host), None).unwrap();
    }
    test.history().close_removed_hosts().unwrap();
    let removed_at = test.ca.now();
    test.pass(DAY);

    let prod = [
        "paul prod 2 (1 not covered) not seen -",
        "pia prod 2 (1 not covered) used 1 on 1 host",
    ];
    assert_eq!(rights(&test.review_of("env=prod", None, None)), prod);
    let sam = "sam staging 1 (1 not covered) not seen -";
    assert_eq!(rights(&test.review(None, &[])), [prod[0], prod[1], sam]);
    assert_eq!(
        rights(&test.review(Some(removed_at + 1), &[])),
        ["paul prod 1 unused -", "pia prod 1 unused -"]
    );
}

#[test]
fn a_right_that_may_have_kept_a_login_open_is_not_called_unused() {
    for (stay, verdict) in [(2 * HOUR, UseVerdict::NotSeen), (1, UseVerdict::Unused)] {
        let test = fleet(CONTRACTOR);
        test.report(
            "db1",
            &[test.by_rule(EventKind::Login, 1, "carl", "contractor")],
        );
        test.pass(HOUR);
        test.apply(&CONTRACTOR.replace("contractor", "renamed"));
        test.pass(stay);
        test.report("db1", &[event(EventKind::Logout, 1, test.ca.now())]);
        test.pass(DAY);
        assert_eq!(
            verdicts(&test.review(None, &[])),
            [("contractor", UseVerdict::Used), ("renamed", verdict)]
        );
    }
}

#[test]
fn the_review_says_when_and_where_the_policy_did_not_decide() {
    let test = fleet(OPS);
    let applied_at = test.ca.now();
    test.pass(DAY);
    let says = |since, part| {
        let notices = test.review(Some(since), &[]).notices;
        notices.iter().any(|it| it.contains(part))
    };
    assert!(says(applied_at - 1, "no policy was in force before"));
    assert!(!says(applied_at, "no policy was in force"));
    assert!(!says(applied_at, "not enforced"));
    test.set_mode("web1", PolicyMode::Observe);
    assert!(says(applied_at, "not enforced on 1 of these hosts"));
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
