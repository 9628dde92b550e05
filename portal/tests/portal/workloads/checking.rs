//! What `sshca-portal check` says of a `[[workload]]`. It asks no issuer anything.

use std::{fs, os::unix::fs::PermissionsExt, path::Path};

use sshca_tests::{CiPlatform, Vendor};

use super::{rule, save_keys};
use crate::support::Site;

const GITHUB: &str = "https://token.actions.githubusercontent.com";
const OWN: &str = "https://git.example.com";

fn site() -> Site {
    let site = Site::new();
    site.cli(&["role", "set", "ci"]);
    save_keys(
        &site,
        "cluster.jwks",
        &CiPlatform::start(Vendor::Kubernetes),
    );
    site
}

/// Whether it passes, and its messages.
fn check(site: &Site, config: &str) -> (bool, String) {
    site.configure(config);
    let output = site.portal_command().arg("check").output().unwrap();
    (
        output.status.success(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn rules_that_would_admit_strangers_are_refused() {
    let site = site();
    let one = |issuer: &str, claims| rule(issuer, "app", claims);
    let good = one(GITHUB, "repository_id = '1'");
    for (config, reason) in [
        (
            one(GITHUB, "repository = 'acme/app'"),
            "line 2: the workload \"app\" has no immutable id",
        ),
        (one(GITHUB, "repository_id = 'acme'"), "no immutable id"),
        (one(GITHUB, "actor_id = 1"), "no immutable id"),
        (
            one(GITHUB, "sub = 'repo:acme/app:ref:refs/heads/a@1'"),
            "no immutable id",
        ),
        (
            one(&format!("{GITHUB}/enterprise"), "repository = 'a/b'"),
            "no immutable id",
        ),
        (
            one("https://GitLab.com/", "project_path = 'a/b'"),
            "no immutable id",
        ),
        (
            one(
                "https://codeberg.org/api/actions",
                "sub = 'repo:a-1/b-2:ref:x'",
            ),
            "no immutable id",
        ),
        (
            one(GITHUB, "ref = 'x'") + "private-issuer = true",
            "open to anybody",
        ),
        (one(OWN, "ref = 'main'"), "would match any project's job"),
        (one(OWN, ""), "would match every job"),
        (one(OWN, "'kubernetes.io' = {}"), "would match every job"),
        (
            one(OWN, "'kubernetes.io'.serviceaccount.name = 'a'"),
            "every namespace",
        ),
        (one(OWN, "project_id = [1, 2]"), "needs one string"),
        (
            one("http://git.example.com", "project_id = 1"),
            "must be an https URL",
        ),
        (good.replace("role = 'ci'\n", ""), "missing field `role`"),
        (good.replace("'app'", "'-o x'"), "needs a name"),
        (
            format!("admins = ['App']\n{good}"),
            "never an administrator",
        ),
        (good.clone() + "max-validity = '25h'", "a day at most"),
        (good.clone() + "keys-file = 'portal.toml'", "not a JWK Set"),
        (
            good.clone() + &rule(GITHUB, "App", "repository_id = 2"),
            "use one spelling",
        ),
        (
            good.clone() + &rule(GITHUB, "b", "repository_id = 1, ref = 'x'"),
            "would match the same token",
        ),
    ] {
        let (passes, said) = check(&site, &config);
        assert!(!passes && said.contains(reason), "{config}\n{said}");
    }
    site.configure(&one(GITHUB, "repository = 'acme/app'"));
    let start = site
        .portal_command()
        .args(["--listen", "127.0.0.1:0"])
        .output();
    assert!(String::from_utf8_lossy(&start.unwrap().stderr).contains("no immutable id"));

    let from_file = good + "keys-file = 'cluster.jwks'";
    assert!(check(&site, &from_file).0);
    fs::set_permissions(
        site.dir().join("cluster.jwks"),
        fs::Permissions::from_mode(0o666),
    )
    .unwrap();
    let (passes, said) = check(&site, &from_file);
    assert!(!passes && said.contains("writable"), "{said}");
}

#[test]
fn doubtful_rules_pass_with_a_warning_and_sound_ones_with_none() {
    let site = site();
    let one = |issuer: &str, claims| rule(issuer, "app", claims);
    for (config, warning) in [
        (one(GITHUB, "repository_owner_id = 1"), ""),
        (
            one(GITHUB, "sub = 'repo:acme@1/app@2:ref:refs/heads/main'"),
            "",
        ),
        (one(OWN, "ref = 'main'") + "private-issuer = true", ""),
        (one(OWN, "sub = 'system:serviceaccount:ops:deployer'"), ""),
        (
            one(GITHUB, "repository_id = 1") + &rule(GITHUB, "b", "repository_id = 2"),
            "",
        ),
        (
            one(OWN, "project_path = 'a/b'"),
            "a later project of the same name",
        ),
        (one(OWN, "project_id = 1, ref = 'v*'"), "matches only a *"),
        (
            one(OWN, "project_id = 1").replace("'ci'", "'lost'"),
            "no role \"lost\"",
        ),
        (
            one(OWN, "project_id = 1") + &rule(OWN, "b", "namespace_id = 2"),
            "could match the same token",
        ),
    ] {
        let (passes, said) = check(&site, &config);
        assert!(passes && said.contains(warning), "{config}\n{said}");
        assert_eq!(said.is_empty(), warning.is_empty(), "{config}\n{said}");
    }
}

#[test]
fn the_manuals_rules_are_sound() {
    let page = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/guides/ci-jobs.md");
    let page = fs::read_to_string(page).unwrap();
    let blocks = page
        .split("```toml\n")
        .filter_map(|rest| rest.split("```").next());
    let rules = Vec::from_iter(blocks.filter(|block| block.contains("[[workload]]\n")));
    assert_eq!(rules.len(), 4);
    assert_eq!(check(&site(), &rules.concat()), (true, String::new()));
}

#[test]
fn the_numbers_of_rules_and_of_issuers_have_limits() {
    let site = site();
    let with_id = |issuer: &str, n: usize| rule(issuer, "app", &format!("repository_id = {n}"));
    let issuers = |count| String::from_iter((1..=count).map(|n| with_id(&format!("{OWN}/{n}"), n)));
    let rules = |count| String::from_iter((1..=count).map(|n| with_id(GITHUB, n)));
    for (most, too_many, limit) in [
        (issuers(64), issuers(65), "64"),
        (rules(2000), rules(2001), "2000"),
    ] {
        assert!(check(&site, &most).0);
        let (is_valid, said) = check(&site, &too_many);
        assert!(
            !is_valid && said.contains(&format!("at most {limit}")),
            "{said}"
        );
    }
}
