//! The tests that a policy file holds.

use sshca_policy::{Mistake, PolicyFile};

use crate::{EXAMPLE, NOW, assert_says, example, fleet, person};

const DENIAL: &str = "[[deny]]\nname = 'not-vault'\ngroups = 'dev'\nhosts = 'vault*'";

/// Runs the example with one more test, which is on line 1.
fn failures(keys: &str, expect: &str) -> Vec<Mistake> {
    let (rules, _) = EXAMPLE.split_once("[[test]]").unwrap();
    let text = format!("test = [{{ {keys}, expect = '{expect}' }}]\n{rules}{DENIAL}");
    let hosts = fleet(&["name=web1 env=staging", "name=vault1 env=staging"]);
    let file = PolicyFile::read(text.as_bytes()).unwrap();
    file.failed_tests(&[person("dave dev")], &hosts, NOW)
}

#[test]
fn the_example_passes_its_test() {
    assert_eq!(example().test_count(), 1);
    assert_says(&example().failed_tests(&[], &fleet(&[]), NOW), &[]);
}

#[test]
fn a_test_fails_with_the_reason_when_it_expects_the_opposite() {
    for (keys, is_allowed, words) in [
        (
            "user = 'dave', host = 'web1', account = '$uid'",
            true,
            r#"this test fails: dave should not be able to log in as dave on a host with env=staging name=web1, but the rule "dev-staging" allows it"#,
        ),
        (
            "name = 't', user = 'dave', host = 'web1', account = 'deploy', sudo = true",
            false,
            r#"the test "t" fails: dave should be able to use sudo as deploy"#,
        ),
        (
            "user = 'dave', groups = [], host = 'web1', account = 'dave'",
            false,
            "no rule allows it",
        ),
        (
            "user = 'new', groups = 'dev', host = 'web1', account = 'new'",
            true,
            "dev-staging",
        ),
        (
            "user = 'dave', host = { name = 'web1', env = 'prod' }, account = 'dave'",
            false,
            "env=prod name=web1",
        ),
        (
            "user = 'dave', host = 'vault1', account = 'dave'",
            false,
            "not-vault",
        ),
        // A host that the test leaves unnamed is none of those that a denial names.
        (
            "user = 'dave', host = { env = 'staging' }, account = 'dave'",
            true,
            "dev-staging",
        ),
        (
            "user = 'olga', host = {}, account = 'olga'",
            true,
            "on a host with no label",
        ),
        (
            "user = 'carl', host = 'db1', account = 'carl'",
            true,
            "until 2027-01-31T18:00:00Z",
        ),
        (
            "user = 'carl', host = 'db1', account = 'carl', at = 2027-02-01T00:00:00Z",
            false,
            "ended at",
        ),
        (
            "user = 'eve', groups = 'ops', host = 'web1', account = 'eve'",
            false,
            r#"The file defines the group "ops""#,
        ),
    ] {
        let (right, wrong) = if is_allowed {
            ("allow", "deny")
        } else {
            ("deny", "allow")
        };
        assert_says(&failures(keys, right), &[]);
        assert_says(&failures(keys, wrong), &[(1, words)]);
    }
}
