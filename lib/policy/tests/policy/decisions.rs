//! What the rules and denials mean.

use sshca_formats::{IdentityDigest, Service};
use sshca_policy::{Person, Reason, Reason::*};

use crate::{NOW, example, labels, login, part, person, policy, prefix, time};

const FOR_ALL: &str =
    r#"rule = [{ name = "all", users = "*", hosts = "*", accounts = ["$uid", "deploy"] }]"#;

#[test]
fn the_example_gives_what_it_says() {
    let (staging, prod) = ("name=web1 env=staging", "name=db1 env=prod");
    let file = example();
    let policy = file.policy();
    for (who, account, host, reason, rule) in [
        ("dave dev", "dave", staging, Allowed, "dev-staging"),
        ("dave dev", "deploy", staging, Allowed, "dev-staging"),
        ("dave dev", "olga", staging, NoRule, ""),
        ("dave dev", "dave", prod, NoRule, ""),
        ("dave dev", "deploy", prod, NeedsApproval, "on-call"),
        ("olga", "olga", prod, Allowed, "ops"),
        ("olga", "root", prod, NoRule, ""),
        ("olga interns", "olga", prod, Denied, "no-interns-in-prod"),
        ("olga interns", "olga", staging, Allowed, "ops"),
        ("carl", "carl", prod, Allowed, "contractor"),
        ("carl", "carl", staging, NoRule, ""),
        // The file defines ops.
        ("mallory ops", "mallory", prod, NoRule, ""),
    ] {
        let decision = login(policy, &person(who), account, host);
        let found = (decision.reason, decision.rule.unwrap_or_default());
        assert_eq!(found, (reason, rule.into()), "{who} as {account} on {host}");
    }

    let end = time("2027-01-31T18:00:00Z");
    let ask = |user, service, now| {
        let rules = policy.rules().for_host(&labels(prod));
        let decision = rules.decide(&policy.person(user, []), user, service, now);
        decision.to_string()
    };
    assert_eq!(
        ask("olga", Service::Sudo, NOW),
        r#"the rule "ops" allows it"#
    );
    assert_eq!(
        ask("carl", Service::Sudo, NOW),
        r#"the rule "contractor" allows the login, but not sudo"#
    );
    assert_eq!(
        ask("carl", Service::Sshd, end - 1),
        r#"the rule "contractor" allows it until 2027-01-31T18:00:00Z"#
    );
    assert_eq!(
        ask("carl", Service::Sshd, end),
        r#"the rule "contractor" ended at 2027-01-31T18:00:00Z"#
    );
}

#[test]
fn a_rule_takes_names_exactly() {
    let policy = policy(
        r#"rule = [{ name = "r", users = "ann", groups = "dev", hosts = { env = "prod" }, accounts = "app" }]"#,
    );
    for (who, account, host, reason) in [
        ("ann", "app", "env=prod", Allowed),
        ("bob dev", "app", "env=prod", Allowed),
        ("Ann", "app", "env=prod", NoRule),
        ("bob Dev", "app", "env=prod", NoRule),
        ("ann", "App", "env=prod", NoRule),
        ("ann", "app", "env=Prod", NoRule),
        ("ann", "app", "env=production", NoRule),
        ("ann", "app", "name=web1", NoRule),
    ] {
        let found = login(&policy, &person(who), account, host).reason;
        assert_eq!(found, reason, "{who} as {account} on {host}");
    }
}

#[test]
fn a_denial_takes_any_case_a_missing_label_and_a_lapsed_membership() {
    let denial = r#"deny = [{ name = "d", users = "ANN", groups = "Temps", hosts = { env = "PROD*" }, accounts = "Deploy" }]"#;
    let policy = policy(&format!("{FOR_ALL}\n{denial}"));
    let mut lapsed = Person::new("bob");
    lapsed.groups.insert("temps".into(), NOW - 1);
    for (who, account, host, reason) in [
        (person("ann"), "deploy", "env=prod", Denied),
        (person("bob temps"), "deploy", "env=prod2", Denied),
        (person("ann"), "deploy", "name=web1", Denied),
        (lapsed, "deploy", "env=prod", Denied),
        (person("ann"), "ann", "env=prod", Allowed),
        (person("ann"), "deploy", "env=test", Allowed),
        (person("bob"), "deploy", "env=prod", Allowed),
    ] {
        let found = login(&policy, &who, account, host).reason;
        assert_eq!(found, reason, "{who:?} as {account} on {host}");
    }
}

#[test]
fn patterns_match_the_whole_value() {
    for (pattern, yes, no) in [
        ("web?", "web1", "web12"),
        ("web*", "web", "aweb"),
        ("*.example.com", "a.b.example.com", "example.com"),
        ("*a*b", "ababab", "ababa"),
        ("DB1.", "db1", "db1.example.com"),
    ] {
        let policy = policy(&format!(
            r#"rule = [{{ name = "r", users = "ann", hosts = "{pattern}", accounts = "ann" }}]"#
        ));
        let opens = |name| login(&policy, &person("ann"), "ann", &format!("name={name}"));
        assert!(
            opens(yes).is_allowed() && !opens(no).is_allowed(),
            "{pattern}"
        );
    }
}

#[test]
fn uid_opens_no_system_account_and_no_name_that_is_unsafe_for_a_file() {
    let users = [
        "ann", "root", "Root", "uucp", "postgres", "Postgres", "../x", "a/b", ".", "$uid",
    ];
    let mut part = part(&policy(FOR_ALL), &users.map(Person::new), "name=web1");
    part.rules.add_system_accounts(["postgres".to_owned()]);
    let reason = |user| {
        (part
            .rules
            .decide(&Person::new(user), user, Service::Sshd, NOW))
        .reason
    };
    let expected: [&[Reason]; 3] = [&[Allowed], &[SystemAccount; 5], &[NoRule; 4]];
    assert_eq!(users.map(reason), &expected.concat()[..]);
    let files = part.principals_files(NOW, |it| it.to_string()).unwrap();
    assert_eq!(Vec::from_iter(files.keys()), ["ann", "deploy"]);

    let named =
        policy(r#"rule = [{ name = "r", users = "root", hosts = "*", accounts = "root" }]"#);
    assert!(login(&named, &person("root"), "root", "").is_allowed());
}

#[test]
fn every_record_of_a_user_counts_for_denials() {
    let policy = policy(&format!(
        "{FOR_ALL}\n{}",
        r#"deny = [{ name = "d", groups = "temps" }]"#
    ));
    let rules = policy.rules().for_host(&labels(""));
    let reason = |outside: [&str; 2]| {
        let person = policy.person("ann", outside.map(person));
        rules.decide(&person, "deploy", Service::Sshd, NOW).reason
    };
    assert_eq!(reason(["ann temps", "ann"]), Denied);
    assert_eq!(reason(["ANN temps", "ann"]), Denied);
    assert_eq!(reason(["anna temps", "ann"]), Allowed);
}

#[test]
fn only_the_denied_can_be_found_by_an_identity() {
    let subject = |user| IdentityDigest::of_subject("https://id.example", user);
    let outside = ["ian interns", "dave dev"].map(|words| {
        let mut person = person(words);
        person.identities.push(subject(words));
        person
    });
    let part = part(example().policy(), &outside, "name=db1 env=prod");
    let found = |identity| {
        let people = part.roster.known_as(&[identity]).unwrap();
        Vec::from_iter(people.into_iter().map(|it| it.user))
    };
    assert_eq!(found(subject("ian interns")), ["ian"]);
    assert_eq!(found(IdentityDigest::of_name("IAN")), ["ian"]);
    assert!(found(subject("dave dev")).is_empty());
}

#[test]
fn a_host_can_tell_which_accounts_the_policy_concerns() {
    let policy = policy(
        r#"rule = [{ name = "r", groups = "dev", hosts = "*", accounts = ["$uid", "app"] }]
           deny = [{ name = "closed", users = "*", accounts = "root", until = 2027-01-02T00:00:00Z },
                   { name = "not-carl", users = "carl", accounts = "app" }]"#,
    );
    let (rules, end) = (
        policy.rules().for_host(&labels("")),
        time("2027-01-02T00:00:00Z"),
    );
    assert!(rules.covers("app", &person("app")) && rules.covers("dave", &person("dave dev")));
    assert!(!rules.covers("carl", &person("carl")) && !rules.covers("root", &person("root dev")));
    assert_eq!(Vec::from_iter(rules.named_accounts()), ["app"]);
    assert_eq!(rules.denial_of_everybody("root", end - 1), Some("closed"));
    assert_eq!(rules.denial_of_everybody("root", end), None);
    assert_eq!(rules.denial_of_everybody("app", NOW), None);
    assert_eq!(rules.denial_of_anybody("app", NOW), Some("not-carl"));
    assert_eq!(rules.denial_of_anybody("dave", NOW), None);
}

#[test]
fn a_principal_has_one_line_with_a_time_that_sshd_can_read() {
    let policy = policy(
        r#"rule = [{ name = "a", users = "ann", hosts = "*", accounts = "app", until = 2027-01-01T00:00:10Z },
                   { name = "b", users = "ann", hosts = "*", accounts = "app", until = 2027-01-01T00:00:20Z },
                   { name = "c", users = "bob", hosts = "*", accounts = "app", until = 9999-12-31T23:59:59Z }]"#,
    );
    let files = part(&policy, &[], "").principals_files(NOW, |it| (it - NOW).to_string());
    let prefix = prefix();
    assert_eq!(
        files.unwrap()["app"],
        format!(
            "expiry-time=\"19\" {prefix}:ann\nexpiry-time=\"19\" {prefix}:ann:app\n{prefix}:bob\n{prefix}:bob:app\n"
        )
    );
}
