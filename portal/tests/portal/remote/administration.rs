//! Administrators' commands through a portal, and what the tokens that they make outlast.

use serde_json::{Value, json};

use super::{parity::assert_same_output, *};
use crate::callers::{Session, ask_to_enrol};

const POLICY: &str = "version = 1\n[groups]\nops = ['olga', 'bob']\n[[rule]]\nname = 'r'\ngroups = ['ops', 'dev']\nhosts = '*'\naccounts = ['$uid']";

/// `CODE`, `JOIN` and `TOKEN` stand for the newest waiting host, join token and token of bob's.
#[rustfmt::skip]
const COMMANDS: &[(i32, &str)] = &[
    (0, "role list"),
    (0, "role set team --principal $uid --group dev --max-validity 8h"),
    (0, "role set team --file role.json --json"),
    (1, "role set team --file policy.toml"),
    (1, "role set b/d"),
    (0, "role show team"),
    (1, "role show nobody"),
    (0, "role list --json"),
    (0, "role delete team"),
    (1, "role delete team"),
    (0, "identity link --issuer https://sso.example.com --subject a&b --user bob"),
    (1, "identity link --issuer https://sso.example.com --subject a&b --user eve"),
    (0, "identity list"),
    (0, "identity list --user BOB --json"),
    (0, "api-token create --user bob --group dev --attribute mail=b@example.com --validity 900d --label ci --json"),
    (0, "api-token list --user bob"),
    (0, "sign k.pub --user bob --label laptop"),
    (0, "users bob"),
    (0, "policy apply policy.toml"),
    (0, "users BOB --json"),
    (0, "users olga"),
    (1, "users nobody"),
    (0, "users --find B"),
    (0, "users --limit 1 --offset 1 --json"),
    (0, "api-token revoke TOKEN --reason leaked"),
    (1, "api-token revoke sshca_api_unknown"),
    (0, "identity unlink --issuer https://sso.example.com --subject a&b"),
    (1, "scim forget nobody"),
    (0, "join-token create --group web --label env=prod --name web* --uses 3 --json"),
    (1, "join-token create --name a**"),
    (0, "join-token list"),
    (0, "join-token revoke JOIN"),
    (0, "hosts"),
    (0, "hosts approve CODE --name web1 --group web --label env=prod"),
    (0, "hosts deny CODE --json"),
    (1, "hosts deny BBBB-BBBB"),
    (0, "hosts --group web --json"),
    (0, "hosts remove web1 --reason sold"),
    (1, "hosts remove web1"),
    (0, "audit --user bob --limit 3 --offset 1"),
    (0, "audit --key k.pub"),
    (1, "audit verify --bundle policy.toml"),
];

fn filled(portal: &Portal, line: &str) -> String {
    let mut line = line.to_owned();
    for (word, command, place) in [
        ("CODE", "hosts", "/pending/0/code"),
        ("JOIN", "join-token list", "/join_tokens/0/id"),
        ("TOKEN", "api-token list --user bob", "/api_tokens/0/id"),
    ] {
        if line.contains(word) {
            let listed = portal.cli_json(&Vec::from_iter(command.split(' ')));
            line = line.replace(word, listed.pointer(place).unwrap().as_str().unwrap());
        }
    }
    line
}

fn json_of(output: Output) -> Value {
    serde_json::from_str(&succeeds(output)).unwrap()
}

#[test]
fn they_say_the_same_as_on_the_directory_and_refuse_everybody_else() {
    let (local, remote) = (Portal::start(""), Portal::start(""));
    let key = local.new_key("k");
    let [_, [admin, user]] = [&local, &remote].map(|portal| {
        for (name, contents) in [
            ("k.pub", &*key),
            ("role.json", r#"{"users": ["é"]}"#),
            ("policy.toml", POLICY),
        ] {
            std::fs::write(portal.path(name), contents).unwrap();
        }
        for _ in 0..2 {
            ask_to_enrol(portal, "pam-access", "pam:server");
        }
        ["--admin", "--user alice"].map(|who| api_token(portal, who))
    });
    for (code, line) in COMMANDS {
        let here = run(&local, &[], &format!("{} --dir ca", filled(&local, line)));
        let there = filled(&remote, line);
        if !line.starts_with("sign") {
            says(
                &through(&remote, &user, &there),
                1,
                "needs an administrator",
            );
        }
        let is_random = |word: &str| {
            let is_code = word.trim_matches(',').len() == 9 && word.find('-') == Some(4);
            is_code
                || word.chars().filter(char::is_ascii_hexdigit).count() >= 16
                || word.starts_with("1-")
        };
        assert_same_output(
            line,
            *code,
            [here, through(&remote, &admin, &there)],
            |a, b| is_random(a) && is_random(b),
        );
    }
    let report = json_of(through(
        &remote,
        &admin,
        "audit verify --bundle ca/bundle --json",
    ));
    assert!(report["fault"].is_null() && report["entries"].as_u64() > Some(10));
}

#[test]
fn a_long_audit_trail_comes_in_pages() {
    let portal = Portal::start("");
    std::fs::write(portal.path("k.pub"), portal.new_key("k") + " many").unwrap();
    succeeds(run(
        &portal,
        &[],
        &format!("sign --dir ca{}", " k.pub".repeat(1003)),
    ));
    let admin = api_token(&portal, "--admin");
    let local = succeeds(run(&portal, &[], "audit --json --offset 2 --dir ca"));
    assert!(succeeds(through(&portal, &admin, "audit --json --offset 2")) == local);
}

#[test]
fn whoami_shows_a_user_what_an_administrator_sees_of_them() {
    let portal = Portal::start("");
    std::fs::write(portal.path("policy.toml"), POLICY).unwrap();
    portal.cli(&["policy", "apply", "policy.toml"]);
    Session::open(
        &portal,
        &["--user", "bob", "--group", "dev", "--group", "ops"],
    );
    let bob = api_token(&portal, "--user bob --group ci");
    let own = json_of(through(&portal, &bob, "whoami --json"));
    assert_eq!(own, portal.cli_json(&["users", "bob"]));
    let groups = own["groups"].as_array().unwrap().iter();
    let wanted = json!([
        ["ci", "api-token", "roles-only"],
        ["dev", "sign-on", "counts"],
        ["ops", "policy", "counts"],
        ["ops", "sign-on", "defined-by-policy"],
    ]);
    assert_eq!(
        Value::from_iter(groups.map(|it| json!([it["name"], it["source"], it["effect"]]))),
        wanted
    );
    assert_eq!(own["access"][0]["account"], "bob");
    says(&run(&portal, &[], "whoami"), 1, "run `sshca-cli login URL`");
}

#[test]
fn the_tokens_that_a_stolen_credential_makes_end_with_it() {
    let portal = Portal::start("");
    let works = |token: &str| {
        let calls = ["/ssh/whoami", "/scim/v2/Users"].map(|path| portal.get(path).bearer(token));
        calls.into_iter().any(|call| call.send().status == 200)
    };
    let bystander = api_token(&portal, "--user bea --admin");
    let bystanders = succeeds(through(&portal, &bystander, "api-token create --user ci"));
    portal.new_key("laptop");
    succeeds(run(
        &portal,
        &[],
        "sign laptop.pub --user ada --label laptop --dir ca",
    ));
    for remedy in [
        "api-token revoke STOLEN",
        "revoke --key laptop.pub",
        "lock ada",
    ] {
        let stolen = api_token(&portal, "--user ada --admin --validity 1h");
        let asked = through(&portal, &stolen, "api-token create --user x --admin --json");
        says(&asked, 0, "no later than the token that made it");
        let (child, parent) = (
            json_of(asked),
            json_of(through(&portal, &stolen, "whoami --json")),
        );
        assert_eq!(child["valid_until"], parent["api_tokens"][0]["valid_until"]);
        let child = child["token"].as_str().unwrap();
        let made = |line| succeeds(through(&portal, child, line)).trim().to_owned();
        let tokens = [
            child.to_owned(),
            made("api-token create --user y"),
            made("api-token create --user z --scim"),
        ];
        made("join-token create");
        assert!(tokens.iter().all(|it| works(it)));

        succeeds(through(
            &portal,
            &bystander,
            &remedy.replace("STOLEN", &stolen),
        ));
        assert!(!tokens.iter().any(|it| works(it)), "{remedy}");
        assert_eq!(
            portal.cli_json(&["join-token", "list"])["join_tokens"],
            json!([])
        );
        assert!(
            portal
                .cli(&["audit", "--limit", "1"])
                .contains("ended the tokens")
        );
        assert!(works(bystanders.trim()));
    }
}

#[test]
fn no_link_keeps_a_thief_an_administrator_and_a_lock_names_the_other_links() {
    let portal = Portal::start("admins = ['bea']");
    let ada = api_token(&portal, "--user ada --admin");
    let identity = "--issuer https://sso.example.com --subject s";
    let [link, unlink] = ["link", "unlink"].map(|verb| format!("identity {verb} {identity}"));
    says(
        &through(&portal, &ada, &format!("{link} --user Bea")),
        1,
        "is in `admins`",
    );
    succeeds(run(&portal, &[], &format!("{link} --user bea --dir ca")));
    says(&through(&portal, &ada, &unlink), 1, "is in `admins`");
    succeeds(run(&portal, &[], &format!("{unlink} --dir ca")));

    says(
        &through(&portal, &ada, &format!("{link} --user ADA")),
        1,
        "to yourself",
    );
    succeeds(through(&portal, &ada, &format!("{link} --user olga")));
    says(
        &run(&portal, &[], "lock ada --dir ca"),
        0,
        "which still sign in: olga",
    );
}

#[test]
fn a_ca_on_this_machine_keeps_these_commands_unless_the_flag_names_a_portal() {
    let portal = Portal::start("");
    let token = api_token(&portal, "--user alice");
    let variables = [
        ("SSHCA_TOKEN", token.as_str()),
        ("SSHCA_PORTAL", &portal.url),
        ("SSHCA_DIR", "ca"),
    ];
    says(&run(&portal, &variables, "role list"), 0, "give --portal");
    says(
        &run(&portal, &variables[..2], "role list"),
        1,
        "needs an administrator",
    );
}
