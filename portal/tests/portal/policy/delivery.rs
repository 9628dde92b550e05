use sshca_formats::SignedBundle;
use sshca_policy::{Document, LabelStatement};

use super::*;
use crate::support::Call;

fn as_host(portal: &Portal, host: &Value, what: &str) -> Call {
    portal
        .get(&format!("/api/v1/hosts/{what}"))
        .bearer(&text(host, "access_token"))
}

/// Waits until the bundle names a document that `is_wanted`.
fn served(portal: &Portal, host: &Value, is_wanted: impl Fn(&Document) -> bool) -> Answer {
    let mut answer = None;
    wait_until("the document is served", || {
        let bundle = portal.get("/ssh/bundle").send().body;
        let named = SignedBundle::parse(&bundle).unwrap().policy().unwrap();
        let file = &answer.insert(as_host(portal, host, "policy").send()).body;
        named.is_some_and(|it| it.names(file)) && is_wanted(&Document::verify(file).unwrap().0)
    });
    answer.unwrap()
}

fn statement(portal: &Portal, host: &Value) -> LabelStatement {
    let file = as_host(portal, host, "labels").send().expect(200).body;
    let (statement, signer) = LabelStatement::verify(&file).unwrap();
    assert_eq!(signer.to_string(), portal.cli_json(&["status"])["pin"]);
    assert_eq!(
        statement.holder,
        LabelStatement::holder_of(&text(host, "refresh_token"))
    );
    statement
}

#[test]
fn a_change_of_group_reaches_hosts_as_a_difference_and_others_wake_nobody() {
    let portal = Portal::start("");
    let web1 = enrol(&portal, "web1", "default");
    assert_says(
        as_host(&portal, &web1, "policy").send(),
        404,
        "publishes no access policy",
    );
    apply(&portal, POLICY);
    portal.get("/ssh/policy").send().expect(404);
    let first = served(&portal, &web1, |_| true);
    let tag = first.header("etag").unwrap();
    let ask = || {
        as_host(&portal, &web1, "policy")
            .header("if-none-match", tag)
            .header("a-im", "sshca-1")
            .send()
    };
    ask().expect(304);

    sign_in(&portal, "--user sam --group sales --group ops");
    portal.cli(&["status"]);
    ask().expect(304);

    sign_in(&portal, "--user sam --group sales --group dev");
    let second = served(&portal, &web1, |it| {
        it.roster.person("sam").unwrap().groups.contains_key("dev")
    });
    assert!(!second.text().contains("sales"));
    let difference = ask().expect(226).body;
    assert_eq!(
        sshca_difference::unpack(&difference, &first.body).unwrap(),
        second.body
    );

    portal.cli(&words("hosts remove web1"));
    ask().expect(401);
}

#[test]
fn labels_come_from_an_administrator_and_are_signed_for_that_host_alone() {
    let portal = Portal::start("");
    apply(&portal, POLICY);
    let begin = |name: &str, more: &[(&str, &str)]| {
        let form = [
            &[
                ("client_id", "pam-access"),
                ("hostname", name),
                ("labels", "env=staging role=web"),
            ],
            more,
        ]
        .concat();
        portal
            .post("/oauth2/device")
            .form(&form)
            .send()
            .expect(200)
            .json()
    };
    let collect = |started: &Value| {
        let grant = ("grant_type", "urn:ietf:params:oauth:grant-type:device_code");
        let form = [grant, ("device_code", &text(started, "device_code"))];
        portal
            .post("/oauth2/token")
            .form(&form)
            .send()
            .expect(200)
            .json()
    };

    let started = begin("web1", &[]);
    assert_eq!(
        portal.cli_json(&["hosts"])["pending"][0]["proposed_labels"]["role"],
        "web"
    );
    portal.cli(&[
        "hosts",
        "approve",
        &text(&started, "user_code"),
        "--label",
        "env=prod",
    ]);
    let web1 = collect(&started);
    let first = statement(&portal, &web1);
    assert_eq!(first.labels.to_string(), "env=prod group=default name=web1");

    let token = portal.cli(&words("join-token create --label env=lab --label group=ci"));
    let ci1 = collect(&begin("ci1", &[("join_token", token.trim())]));
    assert_eq!(
        statement(&portal, &ci1).labels.to_string(),
        "env=lab group=ci name=ci1"
    );

    portal.cli(&words("hosts label web1 rack=7"));
    let second = statement(&portal, &web1);
    assert!(second.version > first.version);
    served(&portal, &ci1, |it| {
        it.relabelled.version_of(&second.host) == Some(second.version)
    });
    portal.cli(&words("rotate root-key"));
    assert_eq!(statement(&portal, &web1), second);

    // Another machine of that name inherits nothing.
    portal.cli(&words("hosts remove web1"));
    let successor = statement(&portal, &enrol(&portal, "web1", "default"));
    assert_eq!(successor.labels.to_string(), "group=default name=web1");
    assert_ne!(successor.holder, second.holder);
}

#[test]
fn a_name_that_is_registered_again_is_not_held_to_the_labels_that_it_had() {
    let portal = Portal::start("");
    apply(&portal, POLICY);
    let first = host(&portal, "web1", "prod", None);
    served(&portal, &first, |it| it.relabelled.hosts.len() == 1);
    portal.cli(&words("hosts remove web1"));
    let second = enrol(&portal, "web1", "default");
    served(&portal, &second, |it| it.relabelled.hosts.is_empty());
}
