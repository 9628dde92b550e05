//! Each mistake gets its line, and advice.

use sshca_policy::PolicyFile;

use crate::{assert_says, file, mistakes};

const RULE: &[&str] = &[
    "[[rule]]",
    r#"name = "r""#,
    r#"users = ["ann"]"#,
    r#"hosts = "*""#,
    r#"accounts = ["app"]"#,
];
const DENIAL: &[&str] = &["[[deny]]", r#"name = "d""#, r#"users = ["ann"]"#];
const TEST: &[&str] = &[
    "[[test]]",
    r#"user = "ann""#,
    r#"host = "web1""#,
    r#"account = "app""#,
    r#"expect = "deny""#,
];

/// Puts each line at the end of a good entry, in place of the one with its key.
#[track_caller]
fn assert_refused(entry: &[&str], cases: &[(&str, &str)]) {
    file(&entry.join("\n"));
    for (line, words) in cases {
        let key = line.split(' ').next();
        let kept = entry.iter().filter(|it| it.split(' ').next() != key);
        let lines = Vec::from_iter(kept.chain([line]).copied());
        assert_says(&mistakes(&lines.join("\n")), &[(lines.len() + 1, words)]);
    }
}

#[test]
fn an_unknown_key_gets_the_likely_one() {
    assert_refused(
        RULE,
        &[
            (
                "acounts = []",
                r#"a rule has no key "acounts"; did you mean "accounts"?"#,
            ),
            ("Sudo = true", r#"did you mean "sudo"? Capitals count"#),
            (r#"max_duration = "4h""#, r#"did you mean "max-duration"?"#),
            ("host-groups = []", r#"write hosts = { group = "NAME" }"#),
            ("plain-principals = false", "move it to the top"),
            ("colour = 1", "its keys are name, users, groups, hosts"),
            (
                "[[rules]]",
                r#"the file has no key "rules"; did you mean "rule"?"#,
            ),
            ("[[denials]]", "a denial starts with [[deny]]"),
        ],
    );
    assert_refused(
        DENIAL,
        &[
            ("sudo = true", "it forbids the login too"),
            (r#"host = "db1""#, r#"did you mean "hosts"?"#),
        ],
    );
    assert_refused(
        TEST,
        &[(
            "users = []",
            r#"a test has no key "users"; did you mean "user"?"#,
        )],
    );
}

#[test]
fn a_name_that_could_match_nobody_is_refused() {
    assert_refused(
        RULE,
        &[
            (r#"name = " ""#, "a name is 1 to 128 bytes"),
            ("name = 7", "name takes text in quotes"),
            (r#"users = [""]"#, "is not 1 to 255 bytes"),
            (r#"users = "ann, bob""#, "give each name its own quotes"),
            (r#"users = ["adm*"]"#, "is a pattern"),
            (
                "users = [\"ann\u{200b}\"]",
                r#""ann\u{200b}" has an invisible character"#,
            ),
            (
                r#"users = ["a\u001b[2J"]"#,
                r#""a\u{1b}[2J" has an invisible character"#,
            ),
            (r#"groups = ["dev "]"#, "starts or ends with a space"),
            (r#"groups = ["*"]"#, r#"write users = ["*"] for everybody"#),
            (r#"groups = [""]"#, "is not 1 to 1024 bytes"),
            (r#"accounts = ["$USER"]"#, r#"write "$uid""#),
            (r#"accounts = ["*"]"#, "name each account"),
            (r#"accounts = ["../root"]"#, "cannot be an account"),
            ("accounts = []", "accounts is empty"),
        ],
    );
    assert_refused(DENIAL, &[("accounts = []", "accounts is empty")]);
    assert_refused(
        &["[groups]"],
        &[
            (r#"ops = ["*"]"#, "is a pattern"),
            ("ops = [1]", "takes text in quotes"),
            (r#"" ops" = []"#, "starts or ends with a space"),
            ("plain-principals = false", "move it to the top"),
        ],
    );
}

#[test]
fn hosts_that_could_match_nothing_are_refused() {
    assert_refused(
        DENIAL,
        &[
            ("hosts = {}", r#"write hosts = "*""#),
            ("hosts = []", "this list is empty"),
            (
                r#"hosts = "env=prod""#,
                r#"write labels as hosts = { env = "prod" }"#,
            ),
            (r#"hosts = "db1,db2""#, "write several as"),
            (r#"hosts = "!db1""#, "with * and ? as wildcards"),
            (r#"hosts = "10.0.0.0/8""#, "takes no networks"),
            (r#"hosts = { "my env" = "a" }"#, "the label key"),
            (r#"hosts = { a.b = "c" }"#, "needs quotes round the key"),
            ("hosts = { release = 1.10 }", "a label takes text in quotes"),
        ],
    );
    assert_refused(TEST, &[(r#"host = "web*""#, "the label value")]);
}

#[test]
fn a_value_that_would_need_a_guess_is_refused() {
    assert_refused(
        RULE,
        &[
            (r#"sudo = "no""#, "true or false"),
            ("until = 2027-01-31", "write it like 2027-01-31T18:00:00Z"),
            (
                "until = 2027-01-31T09:30:00",
                "write it like 2027-01-31T09:30:00Z",
            ),
            (r#"until = "01/02/2027""#, "takes a time such as"),
            ("until = 1969-12-31T23:59:59Z", "between 1970 and 9999"),
            ("until = 9999-12-31T23:59:59-01:00", "between 1970 and 9999"),
            (r#"max-duration = "4h""#, "to end this rule, use until"),
            (r#"max-duration = "4""#, "is not a duration"),
            ("approvers = []", "approvers is empty"),
            ("approvals = 1", "nobody could approve"),
            ("approvals = 3", "approvals is 0, 1 or 2"),
            ("approvals = '0'", "approvals is 0, 1 or 2"),
        ],
    );
    assert_refused(TEST, &[(r#"expect = "yes""#, r#""allow" or "deny""#)]);
}

#[test]
fn broken_toml_gets_its_likely_cause() {
    assert_refused(
        RULE,
        &[
            ("sudo = True", "this is not valid TOML"),
            ("name = “r”", "quotes curly"),
            ("sudo\u{a0}= true", "not an ordinary one"),
            ("sudo = true\u{200b}", "an invisible character"),
            ("sudo: true", "the policy is TOML"),
            (r#"groups = ["CORP\ops"]"#, "single quotes"),
            ("```", "delete the ``` lines"),
            ("<<<<<<< HEAD", "a merge has left a conflict"),
            ("[rule]", "double brackets"),
        ],
    );
    let deep = format!("x = {}", "[".repeat(100_000));
    assert_says(&mistakes(&deep), &[(2, "not valid TOML")]);
    let twice = format!("{}\nsudo = false\nsudo = true", RULE.join("\n"));
    assert_says(&mistakes(&twice), &[(8, "duplicate key")]);
}

#[test]
fn a_missing_key_is_reported_at_its_entry() {
    let text = format!(
        "{}\n\n[[rule]]\n[[deny]]\nname = \"r\"\n[[test]]",
        RULE.join("\n")
    );
    assert_says(
        &mistakes(&text),
        &[
            (8, "a rule needs `accounts`"),
            (8, "a rule needs `hosts`"),
            (8, "a rule needs `name`"),
            (8, "this is for nobody"),
            (9, "this is for nobody"),
            (10, r#"line 3 has the name "r" too"#),
            (11, "a test needs `account`"),
            (11, "a test needs `expect`"),
            (11, "a test needs `host`"),
            (11, "a test needs `user`"),
        ],
    );
}

#[test]
fn the_file_has_a_version_and_its_tables_a_shape() {
    let read = |text: &str| PolicyFile::read(text.as_bytes());
    assert_says(
        &read("").unwrap_err(),
        &[(1, "must start with the line version = 1")],
    );
    assert_says(
        &read("\nversion = 2\nnew = 1").unwrap_err(),
        &[(2, "reads only version = 1")],
    );
    assert!(
        read("version = \"1\"")
            .unwrap()
            .policy()
            .keeps_plain_principals()
    );
    assert!(
        !file("plain-principals = false")
            .policy()
            .keeps_plain_principals()
    );
    assert_says(&mistakes("plain-principals = 0"), &[(2, "true or false")]);
    assert_says(
        &mistakes("[deny]\nname = \"d\""),
        &[(2, "double brackets: [[deny]]")],
    );
    assert_says(&mistakes("[[groups]]"), &[(2, "write [groups]")]);
}
