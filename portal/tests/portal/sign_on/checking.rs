//! What `check` and `try-provider` tell an administrator about a provider's settings.

use std::{
    io::{BufRead, BufReader, Write},
    process::Stdio,
};

use serde_json::{Value, json};

use super::{
    Mock,
    command_line::{give_tokens, offer_device_flow, with_browser},
};
use crate::support::Site;

const BOUNDED: &str = "max-sign-in-age = '12h'\nmax-certificate-validity = '12h'\n";

fn run(site: &Site, config: &str, line: &str) -> (bool, Value, String) {
    site.configure(config);
    let output = site
        .portal_command()
        .args(line.split(' '))
        .arg("--json")
        .output()
        .unwrap();
    let result = serde_json::from_slice(&output.stdout).unwrap_or_default();
    (
        output.status.success(),
        result,
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn check_states_a_leaver_s_window_and_warns_above_a_day() {
    let (mock, site) = (Mock::start(), Site::new());
    for (settings, hours) in [
        (BOUNDED, 24),
        (
            "max-sign-in-age = '12h'\nmax-certificate-validity = '721m'",
            25,
        ),
        ("max-sign-in-age = '1h'\nmax-groups-age = '2h'", 3),
        ("max-certificate-validity = '1h'", 9),
        ("", 8768),
    ] {
        let (_, result, said) = run(&site, &mock.config("corp", settings), "check");
        assert_eq!(
            result["leavers"],
            json!([{"provider": "corp", "worst_case_hours": hours}])
        );
        assert_eq!(
            said.contains(&format!("up to {hours} hours more")),
            hours > 24,
            "{said}"
        );
    }
}

#[test]
fn check_warns_of_settings_that_shut_people_out_or_let_everybody_in() {
    let (mock, other, site) = (Mock::start(), Mock::start(), Site::new());
    let corp = |settings: &str| mock.config("corp", &format!("{BOUNDED}{settings}"));
    let second = other.config("guests", BOUNDED);
    let admins = |config: String| format!("admin-groups = ['admins']\n{config}");
    let gitlab = |settings: &str| corp(settings).replace(&mock.issuer, "https://gitlab.com");
    let entra = |settings: &str| {
        corp(&format!(
            "kind = 'entra'\ncli-client-id = 'cli'\n{settings}"
        ))
    };
    for (doubtful, warning, sound) in [
        (
            corp("") + &second,
            "called corp:NAME",
            corp("group-prefix = 'corp:'") + &second,
        ),
        (
            admins(corp("group-prefix = 'corp:'") + &second),
            "nobody is in it",
            admins(corp("group-prefix = ''") + &second),
        ),
        (
            corp("allowed-domains = ['*.example.com']"),
            "no address ends in",
            corp("allowed-domains = ['@example.com']"),
        ),
        (
            corp("user-domain = 'a.com, b.com'"),
            "no address ends in",
            corp("user-domain = 'a.com'"),
        ),
        (
            corp("allowed-groups = []"),
            "is empty",
            corp("allowed-groups = ['a']"),
        ),
        (
            corp("group-prefix = 'c:'\nallowed-groups = ['c:a']"),
            "without the prefix",
            corp("group-prefix = 'c:'"),
        ),
        (
            gitlab(""),
            "anybody can make an account",
            gitlab("allowed-groups = ['a']"),
        ),
        (entra(""), "subject-claim", entra("subject-claim = 'oid'")),
    ] {
        let (is_valid, result, said) = run(&site, &doubtful, "check");
        assert!(
            is_valid && result["warnings"][0].as_str().unwrap().contains(warning),
            "{said}"
        );
        assert_eq!(
            run(&site, &sound, "check").1["warnings"],
            json!([]),
            "{sound}"
        );
    }
}

#[test]
fn the_portal_s_own_secret_is_never_published() {
    let (mock, site) = (Mock::start(), Site::new());
    std::fs::write(site.dir().join("secret"), "s3cret\n").unwrap();
    let config = |secret: &str| {
        mock.config(
            "corp",
            &format!(
                "client-secret-file = 'secret'\ncli-client-id = 'c'\ncli-client-secret = {secret:?}"
            ),
        )
    };
    assert!(run(&site, &config("public"), "check").0);
    let (is_valid, _, said) = run(&site, &config("s3cret"), "check");
    assert!(
        !is_valid && said.contains("cannot be its own") && !said.contains("s3cret"),
        "{said}"
    );
}

#[test]
fn a_trial_shows_what_a_token_would_become_and_records_nothing() {
    let (mock, site) = (Mock::start(), Site::new());
    let config = |more: &str| {
        format!(
            "admin-groups = ['c:ops']\n{}",
            mock.config("corp", &format!("group-prefix = 'c:'\n{more}"))
        )
    };
    std::fs::write(
        site.path("token"),
        mock.token("Alice", &json!({"groups": ["ops"]})) + "\n",
    )
    .unwrap();
    let (is_admitted, result, _) = run(&site, &config(""), "try-provider --token-file token");
    assert!(is_admitted && result["administrator"] == true);
    assert_eq!(
        [&result["user"], &result["groups"]],
        [&json!("alice"), &json!(["c:ops"])]
    );
    assert_eq!(site.cli_json(&["identity", "list"]), json!([]));

    let mistyped = config("groups-claim = 'roles'\nallowed-groups = ['ops']");
    let (is_admitted, result, said) = run(&site, &mistyped, "try-provider corp --token-file token");
    assert!(
        !is_admitted && said.contains("sent no \"roles\" claim") && said.contains("would refuse"),
        "{said}"
    );
    assert!(
        result["claims"]
            .as_array()
            .unwrap()
            .contains(&json!("groups"))
    );
    assert!(
        run(&site, &config(""), "try-provider other")
            .2
            .contains("name one of the providers: corp")
    );
}

#[test]
fn a_trial_signs_in_as_the_pages_do() {
    let (mock, site) = (Mock::start(), Site::new());
    site.configure(&format!(
        "url = 'https://ca.example.com'\n{}",
        mock.config("corp", "")
    ));
    let mut command = site.portal_command();
    command
        .arg("try-provider")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut messages = BufReader::new(child.stderr.take().unwrap()).lines();
    let line = messages.next().unwrap().unwrap();
    let url = url::Url::parse(line.rsplit(' ').next().unwrap()).unwrap();
    let asked: std::collections::HashMap<_, _> = url.query_pairs().collect();
    assert_eq!(
        asked["redirect_uri"],
        "https://ca.example.com/login/callback"
    );
    give_tokens(&mock, &json!({"nonce": asked["nonce"]}));
    mock.state().userinfo = json!({"sub": "alice", "groups": ["dev", "ops"]});
    let mut input = child.stdin.take().unwrap();
    writeln!(
        input,
        "{}?code=c&state={}",
        asked["redirect_uri"], asked["state"]
    )
    .unwrap();
    let shown = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    assert!(
        shown.contains("User name      alice\n") && shown.contains("Groups         dev, ops\n"),
        "{shown}"
    );
}

#[test]
fn a_trial_signs_in_as_login_does_and_tries_a_refresh() {
    let (mock, site) = (Mock::start(), Site::new());
    let config = mock.config("corp", "cli-client-id = 'cli'");
    site.configure(&config);
    let mut command = site.portal_command();
    command.args(["try-provider", "--browser", "--json"]);
    let (_, output) = with_browser(command, &mock, "code=c");
    assert_eq!(
        serde_json::from_slice::<Value>(&output.stdout).unwrap()["renews"],
        true
    );

    offer_device_flow(&mock);
    let token = mock.token("alice", &json!({"aud": "cli"}));
    mock.state()
        .answers
        .insert("/token", (200, json!({"id_token": token})));
    let (is_admitted, result, said) = run(&site, &config, "try-provider --device");
    assert!(
        is_admitted && result["renews"] == false && said.contains("no refresh token"),
        "{said}"
    );
}

#[test]
fn a_trial_warns_when_a_refresh_passes_for_a_new_sign_in() {
    let (mock, site, now) = (Mock::start(), Site::new(), sshca_system::now());
    offer_device_flow(&mock);
    give_tokens(&mock, &json!({"aud": "cli", "auth_time": now - 60}));
    for (auth_time, is_warned) in [(now - 60, false), (now, true)] {
        let token = mock.token("alice", &json!({"aud": "cli", "auth_time": auth_time}));
        mock.state().refreshed = Some(json!({"id_token": token}));
        let (_, _, said) = run(
            &site,
            &mock.config("corp", "cli-client-id = 'cli'"),
            "try-provider --device",
        );
        assert_eq!(
            said.contains("passes for a new sign-in"),
            is_warned,
            "{said}"
        );
    }
}
