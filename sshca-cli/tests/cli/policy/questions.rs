use super::*;

#[test]
fn check_says_yes_or_no_and_names_the_rule() {
    let ca = Ca::new();
    assert_ends(
        &ca,
        "policy check dave deploy@web1",
        1,
        "there is no access policy yet",
    );
    principals(&ca, "early", "--user ivan");
    apply(&ca, POLICY);
    principals(&ca, "narrow", "--user dave --principal dave");
    for (question, status, part) in [
        (
            "dave deploy@web1 --label env=prod",
            0,
            "Yes: dave may log in as deploy on web1; the rule \"dev\" allows it",
        ),
        (
            "dave deploy@web1 --label env=prod",
            0,
            "limited to other accounts",
        ),
        (
            "dave deploy@web1 --label env=prod --sudo",
            1,
            "allows the login, but not sudo",
        ),
        ("dave deploy@web1", 1, "give them with --label"),
        (
            "Dave deploy@web1 --label env=prod",
            1,
            "the CA spells this user \"dave\"",
        ),
        (
            "ivan deploy@web1 --label env=staging",
            0,
            "a certificate from before the policy",
        ),
        (
            "ivan deploy@web1 --label env=prod",
            1,
            "the denial \"no-interns-in-prod\" forbids it",
        ),
        ("olga olga@db1 --sudo", 0, "has no active certificate"),
        ("olga root@db1", 1, "no rule allows it"),
        ("olga db1", 2, "ACCOUNT@HOST"),
        ("olga olga@db1 --label env", 2, "KEY=VALUE"),
    ] {
        assert_ends(&ca, &format!("policy check {question}"), status, part);
    }
    ca.ok(&words("lock olga"));
    assert_ends(
        &ca,
        "policy check olga olga@db1",
        1,
        "the user \"olga\" is locked",
    );
}

#[test]
fn who_and_access_list_what_check_allows() {
    let ca = Ca::new();
    apply(&ca, POLICY);
    let listed = |line: &str, fields: [&str; 3]| {
        let answer = ca.json(&words(line));
        let rows = answer["access"].as_array().unwrap().iter();
        let row = |it: &Value| {
            fields
                .map(|name| it[name].to_string())
                .join(" ")
                .replace('"', "")
        };
        Vec::from_iter(rows.map(row))
    };
    let who = || {
        listed(
            "policy who web1 --label env=prod",
            ["user", "account", "sudo"],
        )
    };
    assert_eq!(
        who(),
        ["dave dave false", "dave deploy false", "olga olga true"]
    );
    assert_eq!(
        listed(
            "policy access --user ivan",
            ["account", "labels", "has_exceptions"]
        ),
        ["deploy env=staging,prod true", "ivan env=staging,prod true"]
    );
    ca.ok(&words("lock dave"));
    assert_eq!(who(), ["olga olga true"]);
    assert_ends(&ca, "policy access --user dave", 0, "gives dave no account");
}
