//! What the policy tells a host that makes people's accounts.

use proptest::prelude::*;
use sshca_formats::Service;
use sshca_policy::{Reason, is_local_name, is_reserved_name};

use crate::{
    NOW, assert_says, file, fleet, mistakes,
    model::{TIMES, any_hosts, any_model, any_people},
    part, person, policy,
    properties::seeded,
};

fn rule(name: &str, more: &str) -> String {
    format!(
        "[[rule]]\nname = '{name}'\ngroups = ['dev']\nhosts = '*'\naccounts = ['$uid', 'app']\n{more}\n"
    )
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn an_account_is_kept_exactly_while_its_user_may_log_in(model in any_model(), outside in any_people(), hosts in any_hosts()) {
        let policy = policy(&model.to_toml());
        let (rules, people) = (policy.rules().for_host(&hosts[0]), policy.resolve(outside));
        for now in TIMES {
            let (accounts, needs_uid) = (rules.own_accounts(&people, now), policy.rules().uid_test(now));
            for person in people.iter().filter(|it| is_local_name(&it.user) && !is_reserved_name(&it.user)) {
                let account = accounts.iter().find(|it| it.name == person.user);
                let may = |service| rules.decide(person, &person.user, service, now).is_allowed();
                prop_assert_eq!(account.map(|it| it.sudo), may(Service::Sshd).then(|| may(Service::Sudo)));
                prop_assert!(needs_uid(person) || !account.is_some_and(|it| it.is_by_uid));
            }
        }
    }
}

#[test]
fn groups_add_up_over_rules_and_uid_opens_only_the_hosts_own_accounts() {
    let text = rule("a", "local-groups = 'audio'")
        + &rule("b", "local-groups = 'video'")
        + &rule("c", "local-groups = 'tape'\nuntil = 2020-01-01T00:00:00Z");
    let people = [person("ann dev"), person("bob dev")];
    let mut rules = part(&policy(&text), &people, "name=web1").rules;
    let groups = &rules.own_accounts(&people, NOW)[0].groups;
    assert_eq!(Vec::from_iter(groups), ["audio", "video"]);

    rules.limit_own_accounts(["ann".to_owned()].into());
    let reason = |at: usize, account| {
        rules
            .decide(&people[at], account, Service::Sshd, NOW)
            .reason
    };
    assert_eq!(reason(0, "ann"), Reason::Allowed);
    assert_eq!(reason(1, "bob"), Reason::ForeignAccount);
    assert_eq!(reason(1, "app"), Reason::Allowed);
}

#[test]
fn mistakes_and_powerful_groups_are_pointed_out() {
    for (groups, words) in [
        ("'-r'", "cannot be a local group"),
        ("'a,sudo'", "cannot be a local group"),
        ("'0'", "cannot be a local group"),
        ("'root'", "use sudo = true"),
        (&format!("{:?}", ["g"; 33]), "at most 32"),
    ] {
        let text = rule("a", &format!("local-groups = {groups}"));
        assert_says(&mistakes(&text), &[(7, words)]);
    }
    let shared = rule("a", "local-groups = 'audio'").replace("'$uid', ", "");
    assert_says(&mistakes(&shared), &[(7, "must include")]);
    for range in ["'999-2000'", "'3000-2000'", "5000", "'1000-2147483648'"] {
        assert_says(
            &mistakes(&format!("uid-range = {range}")),
            &[(2, "two numbers")],
        );
    }
    let warnings = |more| file(&rule("a", more)).warnings(&[person("ann dev")], &fleet(&[]), NOW);
    assert_says(&warnings("local-groups = 'docker'"), &[(7, "become root")]);
    assert_says(&warnings("local-groups = 'docker'\nsudo = true"), &[]);
}
