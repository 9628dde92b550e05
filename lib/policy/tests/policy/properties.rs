//! Every way of asking a policy gets the model's answer.

use std::collections::{BTreeMap, BTreeSet};

use proptest::{prelude::*, test_runner::RngSeed};
use sshca_formats::Service;
use sshca_policy::{Comparison, FOREVER, Fleet, Grants, HostPart, Labels, Person, Reach};

use crate::{
    NOW, document, file, labels,
    model::{ACCOUNTS, Model, Question, TIMES, USERS, any_hosts, any_model, any_people},
    policy, prefix,
};

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(15),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn the_ca_and_the_module_decide_alike(model in any_model(), outside in any_people(), hosts in any_hosts()) {
        check_decisions(&model, &outside, &hosts[0]);
    }

    #[test]
    fn sshd_admits_those_whom_the_policy_does(model in any_model(), outside in any_people(), hosts in any_hosts()) {
        check_files(&model, &outside, &hosts[0]);
    }

    #[test]
    fn rights_lists_every_yes(model in any_model(), outside in any_people(), hosts in any_hosts()) {
        check_rights(&model, &outside, &hosts[0]);
    }

    #[test]
    fn the_files_tests_expect_what_the_model_does(model in any_model(), outside in any_people(), hosts in any_hosts()) {
        check_own_tests(&model, &outside, &hosts);
    }

    #[test]
    fn a_comparison_counts_every_host(old in any_model(), new in any_model(), outside in any_people(), hosts in any_hosts()) {
        check_comparison([&old, &new], &outside, &hosts);
    }

    #[test]
    fn a_user_is_shown_the_hosts_that_admit_them(model in any_model(), outside in any_people(), hosts in any_hosts()) {
        check_reach(&model, &outside, &hosts);
    }

    #[test]
    fn a_period_has_the_rights_of_its_moments(model in any_model(), outside in any_people(), hosts in any_hosts()) {
        check_grants(&model, &outside, &hosts);
    }
}

/// A login now, by each user to each account.
fn questions<'a>(outside: &'a [Person], host: &'a Labels) -> impl Iterator<Item = Question<'a>> {
    USERS.iter().flat_map(move |user| {
        ACCOUNTS.iter().map(move |account| Question {
            outside,
            user,
            account,
            host,
            sudo: false,
            now: NOW,
        })
    })
}

fn check_grants(model: &Model, outside: &[Person], hosts: &[Labels]) {
    let (policy, fleet) = (policy(&model.to_toml()), Fleet::new(hosts.to_vec()));
    let (people, mut grants) = (policy.resolve(outside.to_vec()), Grants::new(&fleet, []));
    assert!(grants.add_policy(&policy, (NOW, NOW + 3), outside, |_| FOREVER, usize::MAX));
    let mut expected = BTreeMap::<_, bool>::new();
    for (host, now) in hosts.iter().flat_map(|host| TIMES.map(|now| (host, now))) {
        for right in policy.rules().for_host(host).rights(&people, now) {
            *expected.entry((right.user, right.account)).or_default() |= right.sudo;
        }
    }
    let mut found = BTreeMap::<_, bool>::new();
    for (grant, extent) in grants.rights() {
        let key = (grant.user.clone(), grant.account.clone());
        *found.entry(key).or_default() |= extent.sudo;
    }
    assert_eq!(found, expected);
}

fn check_decisions(model: &Model, outside: &[Person], host: &Labels) {
    let policy = policy(&model.to_toml());
    let at_ca = policy.rules().for_host(host);
    let part = HostPart::new(&document(&policy, outside), host.clone()).unwrap();
    let part = HostPart::from_text(&part.to_text().unwrap()).unwrap();
    for question in questions(outside, host) {
        let Question { user, account, .. } = question;
        let person = policy.person(user, outside.to_vec());
        let listed = part.roster.person(user).unwrap();
        for (sudo, service) in [(false, Service::Sshd), (true, Service::Sudo)] {
            for now in TIMES {
                let decision = at_ca.decide(&person, account, service, now);
                assert_eq!(part.rules.decide(&listed, account, service, now), decision);
                let end = (decision.is_allowed()).then(|| decision.until.unwrap_or(FOREVER));
                let question = Question {
                    sudo,
                    now,
                    ..question
                };
                assert_eq!(end, model.allows_until(question), "{question:?}");
            }
        }
    }
}

fn check_files(model: &Model, outside: &[Person], host: &Labels) {
    let document = document(&policy(&model.to_toml()), outside);
    let part = HostPart::new(&document, host.clone()).unwrap();
    let files_at = |now| part.principals_files(now, |it| it.to_string()).unwrap();
    let (first, people) = (files_at(NOW), part.roster.people().unwrap());
    let next_change = part.rules.next_change(&people, NOW).unwrap_or(FOREVER);
    for now in TIMES {
        let fresh = files_at(now);
        assert!(fresh.keys().all(|account| ACCOUNTS.contains(&&**account)));
        assert!(now >= next_change || fresh == first);
        for question in questions(outside, host) {
            let Question { user, account, .. } = question;
            // Whoever has a certificate is known to the CA.
            let allows =
                |now| model.knows(outside, user) && model.allows(Question { now, ..question });
            let (was_allowed, is_allowed) = (allows(NOW), allows(now));
            let admits = |files, principal: &str| sshd_admits(files, account, principal, now);
            for principal in [prefix().full(user), prefix().narrow(user, account)] {
                assert_eq!(admits(&fresh, &principal), is_allowed, "{question:?} {now}");
                // Files that nothing rewrites lose each right in time, and gain none.
                assert_eq!(admits(&first, &principal), was_allowed && is_allowed);
            }
            let other = if account == "app" { "root" } else { "app" };
            assert!(!admits(&fresh, &prefix().narrow(user, other)) && !admits(&fresh, user));
        }
    }
}

/// As sshd: `#` starts a comment, the last word is the principal, and its first line decides.
fn sshd_admits(files: &BTreeMap<String, String>, account: &str, principal: &str, now: u64) -> bool {
    for line in files.get(account).into_iter().flat_map(|it| it.lines()) {
        let line = line.split('#').next().unwrap().trim();
        match line.rsplit_once(' ') {
            Some((options, listed)) if listed == principal => {
                let time = options.strip_prefix("expiry-time=\"").unwrap();
                return now <= time.strip_suffix('"').unwrap().parse().unwrap();
            }
            None if line == principal => return true,
            _ => {}
        }
    }
    false
}

fn check_rights(model: &Model, outside: &[Person], host: &Labels) {
    let policy = policy(&model.to_toml());
    let (rules, people) = (
        policy.rules().for_host(host),
        policy.resolve(outside.to_vec()),
    );
    for now in TIMES {
        let mut expected = Vec::new();
        for question in questions(outside, host).filter(|it| model.knows(outside, it.user)) {
            let question = Question { now, ..question };
            let Some(end) = model.allows_until(question) else {
                continue;
            };
            let Question { user, account, .. } = question;
            let sudo = model.allows(Question {
                sudo: true,
                ..question
            });
            let person = policy.person(user, outside.to_vec());
            let rule = rules.decide(&person, account, Service::Sshd, now).rule;
            expected.push((
                user.to_owned(),
                account.to_owned(),
                sudo,
                end,
                rule.unwrap(),
            ));
        }
        expected.sort();
        let found = (rules.rights(&people, now)).map(|it| {
            (
                it.user,
                it.account,
                it.sudo,
                it.until.unwrap_or(FOREVER),
                it.rule,
            )
        });
        assert_eq!(Vec::from_iter(found), expected);
    }
}

fn check_own_tests(model: &Model, outside: &[Person], hosts: &[Labels]) {
    let mut text = model.to_toml();
    for question in questions(outside, &hosts[0]) {
        let Question { user, account, .. } = question;
        let host = question.host.get("name").unwrap();
        let expect = if model.allows(question) {
            "allow"
        } else {
            "deny"
        };
        text += &format!(
            "\n[[test]]\nuser = {user:?}\naccount = '{account}'\nhost = '{host}'\nexpect = '{expect}'"
        );
    }
    let fleet = Fleet::new(hosts.to_vec());
    assert_eq!(file(&text).failed_tests(outside, &fleet, NOW), []);
}

/// With enough hosts that a set of one or two is kept as a list, and a larger one as bits.
fn padded(hosts: &[Labels]) -> Vec<Labels> {
    let mut all = hosts.to_vec();
    all.resize(hosts.len() + PADDING, labels("name=other env=other"));
    all
}

const PADDING: usize = 128;

/// The places of the hosts of [`padded`] on which the model says yes.
fn open_hosts(model: &Model, question: Question<'_>, hosts: &[Labels]) -> BTreeSet<usize> {
    let allows = |place: &usize| {
        model.allows(Question {
            host: &hosts[*place],
            ..question
        })
    };
    let padding = hosts.len() - PADDING;
    let own = (0..padding).filter(allows);
    own.chain(
        allows(&padding)
            .then_some(padding..hosts.len())
            .into_iter()
            .flatten(),
    )
    .collect()
}

fn names_at<'a>(places: impl IntoIterator<Item = &'a usize>, hosts: &[Labels]) -> Vec<&str> {
    let names = places.into_iter().map(|it| hosts[*it].get("name").unwrap());
    names.collect()
}

fn check_comparison(models: [&Model; 2], outside: &[Person], hosts: &[Labels]) {
    let (hosts, locked) = (padded(hosts), "bob");
    let (mut changes, mut reached) = (Vec::new(), [BTreeSet::new(), BTreeSet::new()]);
    for question in questions(outside, &hosts[0]) {
        let Question { user, account, .. } = question;
        if user == locked || !models.iter().any(|it| it.knows(outside, user)) {
            continue;
        }
        let [[had, has], [had_sudo, has_sudo]] = [false, true]
            .map(|sudo| models.map(|it| open_hosts(it, Question { sudo, ..question }, &hosts)));
        let counts = [
            &has - &had,
            &had - &has,
            &has_sudo - &had_sudo,
            &had_sudo - &has_sudo,
        ]
        .map(|it| it.len());
        changes.extend((counts != [0; 4]).then_some((user, account, counts)));
        let is_known = outside.iter().any(|it| it.user == user);
        if is_known || !outside.iter().any(|it| it.user.eq_ignore_ascii_case(user)) {
            reached[0].extend(had);
            reached[1].extend(has);
        }
    }
    changes.sort();

    let [old, new] = models.map(|it| policy(&it.to_toml()));
    let fleet = Fleet::new(hosts.clone());
    let found = Comparison::new(Some(&old), &new, outside, |it| it == locked, &fleet, NOW);
    let counts = (found.changes.iter()).map(|it| {
        (
            &*it.user,
            &*it.account,
            [it.gained, it.lost, it.sudo_gained, it.sudo_lost],
        )
    });
    assert_eq!(Vec::from_iter(counts), changes);
    let [before, after] = &reached;
    assert_eq!(found.locked_out, names_at(before.difference(after), &hosts));
    let all = BTreeSet::from_iter(0..hosts.len());
    assert_eq!(
        found.unreached,
        names_at(all.difference(&(before | after)), &hosts)
    );
}

fn check_reach(model: &Model, outside: &[Person], hosts: &[Labels]) {
    let (policy, hosts) = (policy(&model.to_toml()), padded(hosts));
    let fleet = Fleet::new(hosts.clone());
    let reach_of = |user: &&'static str| {
        let person = policy.person(user, outside.to_vec());
        (
            *user,
            Reach::of(&person, policy.rules(), &fleet, usize::MAX, NOW),
        )
    };
    let reach = BTreeMap::from_iter(USERS.iter().map(reach_of));
    for question in questions(outside, &hosts[0]) {
        for sudo in [false, true] {
            let lines = reach[question.user].iter();
            let lines = lines.filter(|it| it.account == question.account && (it.sudo || !sudo));
            assert!(lines.clone().all(|it| it.host_count == it.hosts.len()));
            let found = BTreeSet::from_iter(lines.flat_map(|it| &it.hosts).map(String::as_str));
            let open = open_hosts(model, Question { sudo, ..question }, &hosts);
            assert_eq!(
                found,
                BTreeSet::from_iter(names_at(&open, &hosts)),
                "{question:?}"
            );
        }
    }
}
