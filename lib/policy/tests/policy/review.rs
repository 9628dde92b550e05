//! What an administrator is told of a change, and a user of their own access.

use sshca_policy::{Comparison, Fleet, Policy, PolicyFile, Reach};

use crate::{EXAMPLE, NOW, example, fleet, person, policy};

const HOSTS: &[&str] = &[
    "name=web1 env=staging",
    "name=web2 env=staging",
    "name=db1 env=prod",
];

fn edited(from: &str, to: &str) -> Policy {
    let file = PolicyFile::read(EXAMPLE.replace(from, to).as_bytes());
    file.unwrap().policy().clone()
}

fn compare(new: &Policy, locked: &str, fleet: &Fleet) -> Comparison {
    let outside = ["olga", "carl", "oscar"].map(person);
    Comparison::new(
        Some(example().policy()),
        new,
        &outside,
        |it| it == locked,
        fleet,
        NOW,
    )
}

#[test]
fn a_change_says_who_gains_and_loses() {
    let new = edited("olga", "oscar");
    let changes = compare(&new, "", &fleet(HOSTS)).changes;
    let counts = (changes.iter()).map(|it| {
        (
            &*it.account,
            [it.gained, it.lost, it.sudo_gained, it.sudo_lost],
        )
    });
    assert_eq!(
        Vec::from_iter(counts),
        [("olga", [0, 3, 0, 3]), ("oscar", [3, 0, 3, 0])]
    );
    let items = new.differences(example().policy());
    assert_eq!(
        Vec::from_iter(items.iter().map(|it| it.to_string())),
        [r#"the group "ops""#]
    );
}

#[test]
fn a_host_that_only_a_locked_user_or_a_slip_could_reach_is_locked_out() {
    let locked_out =
        |user, locked| compare(&edited("olga", user), locked, &fleet(HOSTS)).locked_out;
    assert!(locked_out("oscar", "").is_empty() && locked_out("newcomer", "").is_empty());
    assert_eq!(locked_out("oscar", "oscar"), ["web1", "web2"]);
    assert_eq!(locked_out("Olga", ""), ["web1", "web2"]);
}

#[test]
fn the_rules_describe_the_hosts_that_are_not_registered() {
    let new = edited(r#"hosts = "*""#, r#"hosts = { env = "stag*" }"#);
    let described = Fleet::described_by([example().policy().rules(), new.rules()]);
    assert_eq!(compare(&new, "", &described).locked_out, ["*", "env=prod"]);

    // A denial of some names does not shut every host that is described by its labels.
    let new = edited(
        "[[test]]",
        "[[deny]]\nname = 'd'\nusers = '*'\nhosts = ['db1', 'un*']\n[[test]]",
    );
    assert_eq!(compare(&new, "", &described).locked_out, ["name=db1"]);
}

#[test]
fn a_user_sees_each_right_once_with_as_many_names_as_were_asked_for() {
    let policy = policy(
        r#"rule = [{ name = "a", users = "ann", hosts = "*", accounts = ["$uid", "ann", "app", "gone"] },
                   { name = "b", users = "*", hosts = "*", accounts = "ann" }]
           deny = [{ name = "c", users = "ann", hosts = "web1", accounts = "app" },
                   { name = "d", users = "ann", accounts = "gone" }]"#,
    );
    let reach = Reach::of(&person("ann"), policy.rules(), &fleet(HOSTS), 4, NOW);
    let shown = (reach.iter()).map(|it| {
        (
            &*it.account,
            it.host_count,
            it.hosts.join(" "),
            it.has_exceptions,
        )
    });
    assert_eq!(
        Vec::from_iter(shown),
        [
            ("ann", 3, "web1 web2 db1".into(), false),
            ("app", 2, "web2".into(), true)
        ]
    );
}
