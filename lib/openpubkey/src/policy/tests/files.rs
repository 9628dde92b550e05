use std::{fs, os::unix::fs::symlink};

use nix::{sys::stat::Mode, unistd::mkfifo};
use sshca_system::caller;

use super::{ISSUER, Site, alice, assert_says};
use crate::policy::{Expiration, Policy};

#[test]
fn providers_has_every_policy_and_no_doubt() {
    let site = Site::new();
    site.write(
        "providers",
        "a 1 oidc-refreshed\nb 2 oidc_refreshed\nc 3 1week\nd 4\n",
    );
    let policy = Policy::load(site.dir()).unwrap();
    let expirations: Vec<_> = policy
        .providers()
        .iter()
        .map(|row| row.expiration)
        .collect();
    let refreshed = Expiration::OidcRefreshed;
    assert_eq!(
        expirations,
        [refreshed, refreshed, Expiration::MaxAge(604_800)]
    );
    assert_says(&policy.warnings()[0], "line 4 is skipped");
    for (file, reason) in [
        ("a 1 24h\nb 2 36h", "line 2: unknown expiration policy"),
        ("a 1 24h\na 2 24h", "repeated"),
        ("# nobody", "names no provider"),
        (&"#".repeat(300_000), "limit"),
    ] {
        site.write("providers", file);
        assert_says(&site.load_error(), reason);
    }
}

#[test]
fn a_doubtful_config_file_refuses_everyone() {
    let site = Site::new();
    let multiplied = format!(
        "a: &a {}\ndeny_users: [{}]",
        "x".repeat(9000),
        "*a,".repeat(500)
    );
    for (file, reason) in [
        ("deny_users: [a", "not valid YAML"),
        ("deny_users: root", "must be a list"),
        ("deny_users: [[root]]", "where text belongs"),
        ("deny_users: [a]\ndeny_users: []", "repeated"),
        ("env_vars:\n---\ndeny_users: [a]", "more than one"),
        ("a: &a {deny_users: [a]}\n<<: *a", "merge keys"),
        ("deny_users: &a [*a]", "itself"),
        ("\0\ndeny_users: [a]", "NUL"),
        ("- a", "must be a map"),
        (&"- ".repeat(100), "nested"),
        (&multiplied, "aliases expand"),
    ] {
        site.write("config.yml", file);
        assert_says(&site.load_error(), reason);
    }
    site.write("config.yml", "");
    assert!(Policy::load(site.dir()).is_ok());
    site.chmod("config.yml", 0o644);
    assert_says(&site.load_error(), "chmod 640");
    fs::remove_file(site.path("config.yml")).unwrap();
    symlink("gone", site.path("config.yml")).unwrap();
    assert_says(&site.load_error(), "config.yml: No such file");
}

#[test]
fn aliases_cost_nothing_and_what_has_no_effect_is_named() {
    let site = Site::new();
    let levels = (1..40).map(|n| format!("  - &l{n} [*l{0}, *l{0}]\n", n - 1));
    let levels: String = levels.collect();
    site.write("config.yml", format!("laughs:\n  - &l0 [web]\n{levels}deny_users: *l0\nenv_vars: {{HTTPS_PROXY: 'http://p:1'}}"));
    site.write("policy.d/ldap.yml", "name: ldap\ncommand: /bin/true\n");
    site.refuses("web", &alice(), "deny_users");
    let policy = Policy::load(site.dir()).unwrap();
    assert_eq!(policy.env_vars()["HTTPS_PROXY"], "http://p:1");
    assert_says(&policy.warnings()[0], "unknown key \"laughs\"");
    assert_says(
        &policy.warnings()[1],
        "ldap.yml: policy plugins are not supported",
    );
}

#[test]
fn a_system_file_needs_its_exact_mode_and_a_safe_directory() {
    let (site, me) = (Site::new(), caller());
    site.write("auth_id", format!("{me} S1 {ISSUER}"));
    assert!(site.ask(&me, &alice()).allowed);
    for mode in [0o600, 0o644, 0o660] {
        site.chmod("auth_id", mode);
        site.refuses(&me, &alice(), "chmod 640");
    }
    site.write(".opk/auth_id", format!("{me} S1 {ISSUER}"));
    assert!(site.ask(&me, &alice()).allowed);
    site.chmod("", 0o777);
    assert_says(&site.load_error(), "writable by group or others");
}

#[test]
fn a_home_file_counts_only_when_it_is_plainly_the_accounts_own() {
    let (site, me) = (Site::new(), caller());
    let refuses = |reason| site.refuses(&me, &alice(), reason);
    let (dir, file) = (site.path(".opk"), site.path(".opk/auth_id"));
    site.write(
        ".opk/auth_id",
        format!("{me} S1 {ISSUER}\ndaemon S1 {ISSUER}"),
    );
    assert!(site.ask(&me, &alice()).allowed);
    site.refuses("daemon", &alice(), "is not used");

    site.chmod(".opk/auth_id", 0o640);
    refuses("chmod 600");
    site.chmod(".opk/auth_id", 0o600);
    site.chmod(".opk", 0o777);
    refuses("others can change .opk");
    site.chmod(".opk", 0o700);

    fs::rename(&dir, site.path("real")).unwrap();
    symlink("real", &dir).unwrap();
    refuses(".opk is a symbolic link");
    fs::remove_file(&dir).unwrap();
    site.write(".opk/auth_id", "#".repeat(300_000));
    refuses("limit");
    fs::remove_file(&file).unwrap();
    symlink("../real/auth_id", &file).unwrap();
    refuses("it is a symbolic link");
    fs::remove_file(&file).unwrap();
    mkfifo(&file, Mode::S_IRUSR | Mode::S_IWUSR).unwrap();
    refuses("not a regular file");
}
