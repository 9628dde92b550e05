//! What is well-formed, but probably not what the author meant.

use sshca_policy::{Mistake, Person};

use crate::{NOW, assert_says, example, file, fleet, person};

const HOSTS: &[&str] = &["name=web1 env=staging", "name=db1 env=prod role=db"];

fn warnings(text: &str, hosts: &[&str]) -> Vec<Mistake> {
    let mut lapsed = Person::new("lena");
    lapsed.groups.insert("alumni".into(), NOW);
    let outside = [person("Olga"), person("dave developers"), lapsed];
    file(text).warnings(&outside, &fleet(hosts), NOW)
}

#[test]
fn the_example_has_no_warning() {
    let outside = ["olga", "carl", "dave dev", "ian interns"].map(person);
    let found = example().warnings(&outside, &fleet(HOSTS), NOW);
    assert_says(&found, &[]);
}

#[test]
fn a_name_that_matches_nobody_gets_the_likely_one() {
    let rule = |line| format!("[[rule]]\n{line}\nname = 'r'\nhosts = '*'\naccounts = 'app'");
    assert_says(
        &warnings(&rule("users = ['Olga', '*']\ngroups = 'developers'"), &[]),
        &[],
    );
    for (line, words) in [
        (
            "users = 'olga'",
            r#"the CA spells the user "olga" as "Olga""#,
        ),
        (
            "users = ['dvae', 'dvae']",
            r#"had a certificate yet; did you mean "dave"?"#,
        ),
        ("users = 'developers'", r#""developers" is a group"#),
        (
            "groups = 'develpers'",
            r#"nobody is in the group "develpers" yet; did you mean "developers"?"#,
        ),
        (
            "groups = 'Developers'",
            r#"did you mean "developers"? Capitals count"#,
        ),
        ("groups = 'alumni'", r#"nobody is in the group "alumni""#),
        (
            "until = 2027-01-01T00:00:00Z\nusers = '*'",
            "this ended at 2027-01-01T00:00:00Z",
        ),
    ] {
        assert_says(&warnings(&rule(line), &[]), &[(3, words)]);
    }
    assert!(
        !warnings(&rule("users = 'zachary'"), &[])[0]
            .message
            .contains("did you mean")
    );
}

#[test]
fn labels_that_no_host_has_get_the_likely_ones() {
    let rule =
        |hosts| format!("[[rule]]\nhosts = {hosts}\nname = 'r'\nusers = '*'\naccounts = 'app'");
    for (hosts, words) in [
        (
            "{ evn = 'prod' }",
            r#"has the label "evn"; did you mean "env"?"#,
        ),
        (
            "{ env = 'stagign' }",
            r#"has env=stagign; did you mean "staging"?"#,
        ),
        ("{ env = 'Prod' }", "Capitals count"),
        ("['db1', 'mail*']", "has name=mail*"),
        (
            "{ env = 'staging', role = 'db' }",
            "has all of env=staging role=db",
        ),
    ] {
        assert_says(&warnings(&rule(hosts), HOSTS), &[(3, words)]);
        assert_says(&warnings(&rule(hosts), &[]), &[]);
    }
    let denial = |hosts| {
        warnings(
            &format!("[[deny]]\nhosts = {hosts}\nname = 'd'\nusers = '*'"),
            HOSTS,
        )
    };
    assert_says(&denial("{ zone = 'a' }"), &[(3, "a match on every host")]);
    assert_says(&denial("{ env = 'Prod' }"), &[]);
    let test = |host| {
        warnings(
            &format!("[[test]]\nhost = '{host}'\nuser = 'a'\naccount = 'a'\nexpect = 'deny'"),
            HOSTS,
        )
    };
    assert_says(
        &test("db01"),
        &[(3, r#"has no other label; did you mean "db1"?"#)],
    );
    assert_says(&test("db1"), &[]);
}

#[test]
fn a_defined_group_that_is_unused_or_leaves_somebody_out_is_named() {
    let text = |groups| format!("[groups]\n{groups}\n[[deny]]\nname = 'd'\ngroups = 'developers'");
    assert_says(&warnings(&text("developers = ['dave']"), &[]), &[]);
    assert_says(
        &warnings(&text("developers = ['Olga']"), &[]),
        &[(3, r#"so "dave" is not in it"#)],
    );
    assert_says(
        &warnings(&text("ops = ['dave']"), &[]),
        &[(3, r#"no rule or denial names the group "ops""#)],
    );
}

#[test]
fn many_unknown_users_do_not_hide_a_misspelt_denial() {
    let users = Vec::from_iter((0..150).map(|it| format!("u{it}")));
    let text =
        format!("[groups]\nnew = {users:?}\n[[deny]]\nname = 'd'\ngroups = ['new', 'develpers']");
    let found = warnings(&text, &[]);
    assert_says(
        &found[99..],
        &[(6, "develpers"), (3, "warnings that are not shown")],
    );
}
