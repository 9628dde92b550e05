use super::*;

fn apply_import(ca: &Ca, arguments: &str) -> String {
    let line = format!("policy import {arguments}");
    assert_eq!(apply(ca, &ca.ok(&words(&line)))["applied"], true);
    ca.notices(&words(&line))
}

#[test]
fn the_portals_rules_become_a_policy_that_gives_the_same() {
    let ca = Ca::new();
    let rules = "[[rule]]\ngroups = ['ops \"team\"']\nhost-groups = ['*']\nsudo = true\n\
                 [[rule]]\nusers = ['bob']\nhost-groups = ['prod', 'lab']\naccounts = ['deploy']\n";
    ca.write(
        "portal.toml",
        format!("\u{feff}listen = '127.0.0.1:1'\r\n{rules}"),
    );
    ca.ok(&[
        "api-token",
        "create",
        "--user",
        "olga",
        "--group",
        "ops \"team\"",
    ]);
    assert!(apply_import(&ca, "portal.toml").contains("imported-1 covered every principal"));
    for (question, status) in [
        ("olga olga@web1 --sudo", 0),
        ("olga deploy@web1", 1),
        ("bob deploy@web1 --label group=lab", 0),
        ("bob deploy@web1 --label group=lab --sudo", 1),
        ("bob deploy@web1 --label group=staging", 1),
        ("bob bob@web1 --label group=lab", 1),
    ] {
        assert_eq!(
            outcome(&ca, &format!("policy check {question}")).0,
            status,
            "{question}"
        );
    }
    ca.write("bad.toml", "secret = 'hunter2' x");
    let (status, said) = outcome(&ca, "policy import bad.toml");
    assert!(
        status == 1 && said.contains("line 1") && !said.contains("hunter2"),
        "{said}"
    );
}

#[test]
fn principals_files_become_rules_and_a_restricted_line_is_never_widened() {
    let ca = Ca::new();
    std::fs::create_dir(ca.path("files")).unwrap();
    ca.write(
        "files/deploy",
        "# the team\nalice\r\nbob # for now\n\ncommand=\"/bin/backup\" carol\n",
    );
    let notices = apply_import(&ca, "--principals files --host web1");
    assert!(
        notices.contains("line 5 of the file deploy is left out"),
        "{notices}"
    );
    for (question, status) in [
        ("alice deploy@web1", 0),
        ("bob deploy@web1", 0),
        ("carol deploy@web1", 1),
        ("alice deploy@web2", 1),
    ] {
        assert_eq!(
            outcome(&ca, &format!("policy check {question}")).0,
            status,
            "{question}"
        );
    }
}
