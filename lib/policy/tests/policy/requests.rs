//! What an approved request gives, under the policy that it was made under and under any later one.

use proptest::prelude::*;
use sshca_formats::Service;
use sshca_policy::{Approved, FOREVER, HostPart, Labels, Person, Policy, Reason, Terms};

use crate::{
    NOW, assert_says, document, example, file, login,
    model::{ACCOUNTS, Model, Question, TIMES, USERS, any_hosts, any_model, any_people},
    person, policy,
    properties::seeded,
};

const ID: &str = "k7m2q9xa";
const ON_CALL: &str = "[[rule]]\nname = 'on-call'\ngroups = ['dev']\naccounts = ['deploy']\n";

fn asked(policy: &Policy, who: &Person) -> Option<Terms> {
    let person = policy.person(&who.user, [who.clone()]);
    policy.offers(&person, NOW).next()
}

fn with(policy: &Policy, terms: &Terms, outside: &[Person]) -> Policy {
    let (mut policy, id, since) = (policy.clone(), ID, NOW);
    policy.admit(&[Approved { id, terms, since }], outside, NOW);
    policy
}

#[test]
fn a_request_opens_its_hosts_to_its_user_for_its_time_and_is_named() {
    let (before, dave) = (example().policy().clone(), person("dave dev"));
    let terms = asked(&before, &dave).unwrap();
    let terms = terms.on_hosts(&["web1".parse().unwrap()]).unwrap();
    let after = with(&before, &terms, std::slice::from_ref(&dave));
    let reason = |policy, who, host| login(policy, who, "deploy", host).reason;

    let decision = login(&after, &dave, "deploy", "name=web1 env=prod");
    assert_eq!(decision.rule.as_deref(), Some("on-call"));
    assert_eq!(decision.request.as_deref(), Some(ID));
    assert_eq!(decision.until, Some(NOW + 4 * 3600));
    assert!(decision.to_string().contains(ID), "{decision}");
    let (dora, intern) = (person("dora dev"), person("dave dev interns"));
    for (policy, who, host, expected) in [
        (&before, &dave, "name=web1 env=prod", Reason::NeedsApproval),
        (&after, &dave, "name=web2 env=prod", Reason::NeedsApproval),
        (&after, &dave, "name=web1 env=lab", Reason::NoRule),
        (&after, &dora, "name=web1 env=prod", Reason::NeedsApproval),
        (&after, &intern, "name=web1 env=prod", Reason::Denied),
    ] {
        assert_eq!(reason(policy, who, host), expected, "{who:?} on {host}");
    }
    assert_eq!(asked(&before, &person("olga")), None);
}

#[test]
fn named_hosts_must_fit_the_rules_names_and_a_star_is_nobodys_name() {
    let policy = policy(&format!(
        "{ON_CALL}users = ['*']\nhosts.name = 'web*'\napprovals = 0"
    ));
    let on = |host: &str| asked(&policy, &person("dave"))?.on_hosts(&[host.parse().unwrap()]);
    assert_eq!(on("web1").unwrap().labels(), "name=web1");
    assert_eq!(on("db1"), None);
    assert_eq!(asked(&policy, &person("*")), None);
}

#[test]
fn a_changed_rule_can_shorten_it_and_ask_for_more_approvals_but_not_the_reverse() {
    let rule = |more: &str| policy(&format!("{ON_CALL}hosts = '*'\napprovers = 'ops'\n{more}"));
    let (strict, lax) = (
        rule("approvals = 2\nmax-duration = '1h'"),
        rule("approvals = 0"),
    );
    for (then, now) in [(&strict, &lax), (&lax, &strict)] {
        let left = now
            .remainder(&asked(then, &person("dave dev")).unwrap())
            .unwrap();
        assert_eq!((left.approvals, left.seconds), (2, 3600));
    }
}

#[test]
fn approvers_are_in_the_group_now_under_their_exact_name() {
    let policy = policy(&format!(
        "groups.ops = ['olga']\n{ON_CALL}hosts = '*'\napprovers = ['ops', 'sec']"
    ));
    let mut lapsed = person("lara");
    lapsed.groups.insert("sec".into(), NOW);
    let outside = [person("sam sec"), person("mallory ops"), lapsed];
    let users = ["olga", "Olga", "sam", "Sam", "mallory", "lara"].into_iter();
    let deciding = users.filter(|it| !policy.decided_by(it, &outside, NOW).is_empty());
    assert_eq!(Vec::from_iter(deciding), ["olga", "sam"]);
}

#[test]
fn a_rule_that_nobody_can_approve_is_warned_of() {
    for (people, approvals, is_warned_of) in [
        (&["dave dev", "olga ops"][..], 1, false),
        (&["dave dev", "olga ops"], 2, true),
        (&["dave dev", "olga ops", "Olga ops"], 2, true),
        (&["dave dev", "olga ops", "otto ops"], 2, false),
        (&["dave dev", "locked ops"], 1, true),
        (&["dave dev ops"], 1, true),
        (&["dave dev ops", "dora dev ops"], 1, false),
        (&["dave dev"], 0, false),
    ] {
        let file = file(&format!(
            "{ON_CALL}hosts = '*'\napprovers = 'ops'\napprovals = {approvals}"
        ));
        let outside = Vec::from_iter(people.iter().map(|it| person(it)));
        let found = file.unapprovable(&outside, &outside, |user| user != "locked", NOW);
        let expected = is_warned_of.then_some((7, "no request under the rule \"on-call\""));
        assert_says(&found, expected.as_slice());
    }
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn a_request_gives_what_its_rule_would(model in any_model(), outside in any_people(), hosts in any_hosts()) {
        check(&model, &model, &outside, &hosts[0]);
    }

    #[test]
    fn no_later_policy_widens_a_request(old in any_model(), new in any_model(), outside in any_people(), hosts in any_hosts()) {
        check(&old, &new, &outside, &hosts[0]);
    }
}

/// Each user asks under the first rule of `old` for two seconds, and a host then has `new`.
fn check(old: &Model, new: &Model, outside: &[Person], host: &Labels) {
    let is_unchanged = std::ptr::eq(old, new);
    let [old, new] = [old, new].map(Model::with_first_rule_on_request);
    let (then, later) = (policy(&old.to_toml()), policy(&new.to_toml()));
    let (could_ask, still_could) = (old.first_rule_alone(), new.first_rule_alone());
    let if_approved = new.with_first_rule_approved();
    for asker in USERS {
        let person = then.person(asker, outside.to_vec());
        let Some(mut terms) = then.offers(&person, NOW).find(|it| it.rule == "rule0") else {
            continue;
        };
        terms.seconds = 2;
        let part = HostPart::new(
            &document(&with(&later, &terms, outside), outside),
            host.clone(),
        );
        let part = HostPart::from_text(&part.unwrap().to_text().unwrap()).unwrap();
        for (user, account) in USERS
            .iter()
            .flat_map(|user| ACCOUNTS.iter().map(move |it| (*user, *it)))
        {
            let listed = part.roster.person(user).unwrap();
            for (sudo, now) in [false, true]
                .into_iter()
                .flat_map(|sudo| TIMES.map(|now| (sudo, now)))
            {
                let question = Question {
                    outside,
                    user,
                    account,
                    host,
                    sudo,
                    now,
                };
                let service = if sudo { Service::Sudo } else { Service::Sshd };
                let decision = part.rules.decide(&listed, account, service, now);
                let is_covered = user == *asker
                    && now < NOW + 2
                    && could_ask.allows(Question {
                        now: NOW,
                        ..question
                    })
                    && still_could.allows(question)
                    && if_approved.allows(question);
                let (is_allowed, anyway) = (decision.is_allowed(), new.allows(question));
                assert!(
                    is_allowed || !(anyway || is_unchanged && is_covered),
                    "{question:?}"
                );
                assert!(!is_allowed || anyway || is_covered, "{question:?}");
                if is_allowed && !anyway {
                    assert_eq!(decision.request.as_deref(), Some(ID));
                    assert!(decision.until.unwrap_or(FOREVER) <= NOW + 2);
                }
            }
        }
    }
}
