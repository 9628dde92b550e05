//! `sshca-cli login` and `logout` with providers that ask more of a client than the standard does.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read},
    net::TcpListener,
    process::{Command, Output, Stdio},
};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::{Mock, mock::encode, start};
use crate::support::{Call, Portal, cli_program};

type Fields = HashMap<String, String>;

fn cli(portal: &Portal, line: &str) -> Command {
    let mut command = Command::new(cli_program());
    command
        .env_clear()
        .env("HOME", portal.path(""))
        .env("BROWSER", "/bin/true");
    command
        .args(line.split(' '))
        .args(["--portal", &portal.url])
        .stdin(Stdio::null());
    command
}

#[track_caller]
fn ends(output: Output, code: i32, message: &str) -> String {
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.code() == Some(code) && said.contains(message),
        "{said}"
    );
    String::from_utf8(output.stdout).unwrap()
}

pub(super) fn give_tokens(mock: &Mock, claims: &Value) {
    let id_token = mock.token("alice", claims);
    let tokens =
        json!({"id_token": id_token, "access_token": "opaque", "refresh_token": "a-refresh-token"});
    mock.state().answers.insert("/token", (200, tokens));
}

pub(super) fn offer_device_flow(mock: &Mock) {
    let grant = json!({"device_code": "d", "user_code": "U", "verification_url": mock.issuer, "expires_in": 60, "interval": 1});
    mock.state().answers.insert("/device", (200, grant));
}

fn last_form(mock: &Mock, path: &str) -> Fields {
    let request = mock.state().requests[path].clone();
    let (_, body) = request.split_once("\n\n").unwrap();
    url::form_urlencoded::parse(body.as_bytes())
        .into_owned()
        .collect()
}

/// Runs a command that opens a browser, which comes back with `query`. Gives what it asked for.
pub(super) fn with_browser(mut command: Command, mock: &Mock, query: &str) -> (Fields, Output) {
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut said, mut messages) = (String::new(), BufReader::new(child.stderr.take().unwrap()));
    while !said.contains("/authorize?") {
        assert!(messages.read_line(&mut said).unwrap() > 0, "{said}");
    }
    let url = url::Url::parse(said.trim_end().rsplit(' ').next().unwrap()).unwrap();
    let asked: Fields = url.query_pairs().into_owned().collect();
    give_tokens(
        mock,
        &json!({"aud": asked["client_id"], "nonce": asked["nonce"]}),
    );
    let back = format!("{}?{query}&state={}", asked["redirect_uri"], asked["state"]);
    Call::new("GET", &back).send();
    messages.read_to_string(&mut said).unwrap();
    let output = Output {
        stderr: said.into_bytes(),
        ..child.wait_with_output().unwrap()
    };
    (asked, output)
}

#[test]
fn the_browser_comes_back_to_the_first_registered_address_that_is_free() {
    let [taken, free] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let uris = [&taken, &free].map(|it| format!("http://{}", it.local_addr().unwrap()));
    let (mock, portal) = start(
        "",
        &format!("cli-client-id = 'cli'\ncli-redirect-uris = {uris:?}"),
    );
    drop(free);
    let (asked, output) = with_browser(cli(&portal, "login"), &mock, "code=c");
    ends(output, 0, "lets you in as alice");
    // With no slash added, since the provider compares the text.
    assert_eq!(
        [
            &asked["redirect_uri"],
            &last_form(&mock, "/token")["redirect_uri"]
        ],
        [&uris[1]; 2]
    );
}

#[test]
fn google_gets_each_client_s_secret_and_its_own_word_for_offline_access() {
    let clients = "cli-client-id = 'cli'\ncli-client-secret = 'one'\ndevice-client-id = 'tv'\ndevice-client-secret = 'two'";
    let (mock, portal) = start("", &format!("kind = 'google'\n{clients}"));
    let sent = |pair: &str| mock.state().requests["/token"].contains(&BASE64_STANDARD.encode(pair));
    let (asked, output) = with_browser(cli(&portal, "login"), &mock, "code=c");
    ends(output, 0, "lets you in");
    assert!(asked["access_type"] == "offline" && sent("cli:one"));

    ends(cli(&portal, "logout").output().unwrap(), 0, "");
    offer_device_flow(&mock);
    give_tokens(&mock, &json!({"aud": "tv"}));
    ends(
        cli(&portal, "login --device").output().unwrap(),
        0,
        "enter the code U",
    );
    ends(
        cli(&portal, "login --force").output().unwrap(),
        0,
        "lets you in",
    );
    assert!(last_form(&mock, "/token")["grant_type"] == "refresh_token" && sent("tv:two"));
}

#[test]
fn the_device_flow_has_pkce_and_refusals_come_in_the_provider_s_words() {
    let (mock, portal) = start("", "cli-client-id = 'cli'");
    let refusal = |text: &str| {
        (
            400,
            json!({"error": "invalid_request", "error_description": text}),
        )
    };
    mock.state()
        .answers
        .insert("/device", refusal("Missing \u{1b}[2Jparameter"));
    let output = cli(&portal, "login --device").output().unwrap();
    assert!(!output.stderr.contains(&0x1b));
    ends(output, 1, "[2Jparameter");
    let denied = "error=access_denied&error_description=Not+assigned";
    ends(
        with_browser(cli(&portal, "login"), &mock, denied).1,
        1,
        "Not assigned",
    );

    offer_device_flow(&mock);
    give_tokens(&mock, &json!({"aud": "cli"}));
    ends(
        cli(&portal, "login --device").output().unwrap(),
        0,
        "lets you in",
    );
    let challenge = encode(Sha256::digest(&last_form(&mock, "/token")["code_verifier"]));
    assert_eq!(last_form(&mock, "/device")["code_challenge"], challenge);

    mock.state()
        .answers
        .insert("/token", refusal("a-refresh-token is spent"));
    ends(
        cli(&portal, "login --force --device").output().unwrap(),
        1,
        ": … is spent",
    );
}

#[test]
fn login_brings_the_groups_that_only_userinfo_has() {
    let (mock, portal) = start("", "cli-client-id = 'cli'\nallowed-groups = ['dev']");
    mock.state().userinfo = json!({"sub": "alice", "groups": ["sales"]});
    ends(
        with_browser(cli(&portal, "login"), &mock, "code=c").1,
        1,
        "none of the groups",
    );
    mock.state().userinfo = json!({"sub": "alice", "groups": ["dev"]});
    ends(cli(&portal, "login").output().unwrap(), 0, "lets you in");
    assert!(ends(cli(&portal, "list").output().unwrap(), 0, "").contains("login-"));
}

#[test]
fn a_refresh_needs_no_id_token_and_logout_no_leave_to_revoke() {
    let (mock, portal) = start("", "cli-client-id = 'cli'");
    ends(
        with_browser(cli(&portal, "login"), &mock, "code=c").1,
        0,
        "lets you in",
    );
    let (now, saved) = (sshca_system::now(), portal.address().replace(':', "_"));
    let expired = mock.token(
        "alice",
        &json!({"aud": "cli", "iat": now - 7200, "exp": now - 3600}),
    );
    let file = portal.path(&format!(".config/sshca/portal-{saved}/id-token.json"));
    std::fs::write(file, json!({"format": 1, "token": expired}).to_string()).unwrap();
    let access_token = mock.token("alice", &json!({"client_id": "cli"}));
    mock.state().answers.insert(
        "/token",
        (
            200,
            json!({"access_token": access_token, "expires_in": "3600"}),
        ),
    );
    mock.state().userinfo = json!({"sub": "alice"});
    ends(
        cli(&portal, "login --force").output().unwrap(),
        0,
        "lets you in",
    );
    assert!(mock.state().requests["/userinfo"].contains(&access_token));

    mock.state().answers.insert("/revoke", (401, Value::Null));
    let said = ends(
        cli(&portal, "logout").output().unwrap(),
        0,
        "no way to revoke",
    );
    assert!(said.contains("1 certificate revoked"), "{said}");
    ends(
        with_browser(cli(&portal, "login"), &mock, "code=c").1,
        0,
        "lets you in",
    );
    mock.state().answers.insert("/revoke", (500, Value::Null));
    ends(
        cli(&portal, "logout").output().unwrap(),
        1,
        "was not revoked",
    );
}

#[test]
fn login_says_when_it_got_no_refresh_token() {
    let (mock, portal) = start("", "cli-client-id = 'cli'");
    offer_device_flow(&mock);
    let token = mock.token("alice", &json!({"aud": "cli"}));
    mock.state().id_token = token;
    ends(
        cli(&portal, "login --device").output().unwrap(),
        0,
        "sent no refresh token",
    );
}

#[test]
fn renewals_are_silent_under_an_age_limit_although_refreshed_tokens_tell_no_time() {
    let (mock, portal) = start(
        "",
        "kind = 'google'\ncli-client-id = 'cli'\nmax-sign-in-age = '1h'",
    );
    let (asked, output) = with_browser(cli(&portal, "login"), &mock, "code=c");
    ends(output, 0, "lets you in");
    assert_eq!(asked["max_age"], "3600");
    give_tokens(&mock, &json!({"aud": "cli"}));
    for _ in 0..2 {
        ends(
            cli(&portal, "login --force --device").output().unwrap(),
            0,
            "lets you in",
        );
    }
    ends(cli(&portal, "logout").output().unwrap(), 0, "");
    ends(
        cli(&portal, "login --device").output().unwrap(),
        1,
        "cannot show when you signed in",
    );
}
