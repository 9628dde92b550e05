//! What an approved request gives, by every way of asking.

use sshca_formats::Service;
use sshca_policy::{Document, HostPart, Labels};

use super::*;
use crate::{
    policy::{authorized, host, user},
    support::wait_until,
};

#[test]
fn the_document_tokens_central_checks_and_answers_agree_and_name_the_request() {
    let portal = start();
    let [web1, web2] = ["web1", "web2"].map(|name| host(&portal, name, "prod", Some("enforce")));
    let (holder, olga) = (
        user(&portal, "dave", "--group dev"),
        Caller::signed_in(&portal, "olga ops"),
    );
    let dave = Caller::with_token(&portal, "dave");
    let document = || {
        let call = portal
            .get("/api/v1/hosts/policy")
            .bearer(&text(&web1, "access_token"));
        call.send().expect(200).body
    };
    let by_document = |name: &str| {
        let labels = Labels::parse([&format!("name={name}"), "env=prod"]).unwrap();
        let part = HostPart::new(&Document::verify(&document()).unwrap().0, labels).unwrap();
        let person = part.roster.person("dave").unwrap();
        part.rules
            .decide(&person, "deploy", Service::Sshd, sshca_system::now())
            .request
    };
    let token = |host: &str| {
        let order = json!({"fingerprint": holder.fingerprint, "host": host, "account": "deploy"});
        portal
            .post("/api/v1/token")
            .bearer(&holder.token)
            .json(&order)
            .send()
    };
    let order = json!({"rule": "on-call", "seconds": 3600, "reason": "a private matter", "hosts": ["web1"]});
    let id = &text(&dave.post("", &order).expect(200).json(), "id");
    assert_says(token("web1"), 403, "needs an approved request");
    assert_eq!(
        olga.get(&format!("/{id}")).json()["outlook"]["hosts"],
        json!(["web1"])
    );

    olga.does("approve", id);
    wait_until("hosts are offered it", || {
        by_document("web1").as_ref() == Some(id)
    });
    assert_eq!(by_document("web2"), None);
    assert!(!String::from_utf8(document()).unwrap().contains("private"));
    token("web1").expect(200);
    token("web2").expect(403);
    assert_eq!(authorized(&portal, &web1, &holder, "deploy"), (true, false));
    assert_eq!(
        authorized(&portal, &web2, &holder, "deploy"),
        (false, false)
    );
    assert_eq!(check(&portal, "dave deploy@web1")["rule"], "on-call");
    for line in [
        "policy check dave deploy@web1",
        "policy who web1",
        "policy access --user dave",
        "users dave",
    ] {
        let shown = portal.cli(&words(line));
        assert!(shown.contains(&format!("request {id}")), "{line}: {shown}");
    }
    assert_eq!(
        portal.cli_json(&words("policy who"))["access"][0]["hosts"],
        1
    );

    olga.does("end", id);
    wait_until("hosts are told of the end", || {
        by_document("web1").is_none()
    });
    token("web1").expect(403);
}

#[test]
fn a_changed_rule_narrows_a_request_and_never_widens_it() {
    let portal = start();
    let [dave, olga, otto] =
        ["dave dev", "olga ops", "otto ops"].map(|it| Caller::signed_in(&portal, it));
    let is_allowed = |login| check(&portal, login)["allowed"] == true;
    let change = |from, to| {
        std::fs::write(portal.path("policy.toml"), POLICY.replacen(from, to, 1)).unwrap();
        let applied = portal.try_cli(&words("policy apply policy.toml --force"));
        assert!(applied.status.success());
        String::from_utf8(applied.stderr).unwrap()
    };
    let id = &dave.ask("on-call", "disk full");

    change(
        r#"["deploy"]"#,
        "['deploy', 'root']\nsudo = true\napprovals = 2",
    );
    assert_eq!(olga.does("approve", id), "pending");
    assert_eq!(otto.does("approve", id), "active");
    assert!(is_allowed("dave deploy@web1"));
    assert!(!is_allowed("dave root@web1") && !is_allowed("dave deploy@web1 --sudo"));

    let said = change(r#"env = "prod""#, "env = '*', name = 'web*'");
    assert!(said.contains(&format!("{id} of dave")), "{said}");
    assert!(is_allowed("dave deploy@web1") && !is_allowed("dave deploy@db1"));
    portal.assert_cli_refuses(&words("policy check dave deploy@web1"), "not registered");
    assert_eq!(
        dave.get(&format!("/{id}")).json()["outlook"]["is_reduced"],
        true
    );

    change("on-call", "renamed");
    apply(&portal, POLICY);
    assert_eq!(state(&portal, id), "ended");
    assert!(!is_allowed("dave deploy@web1"));
}

#[test]
fn leaving_the_group_or_a_denial_takes_the_access_away() {
    let portal = start();
    let [dave, olga] = ["dave dev", "olga ops"].map(|it| Caller::signed_in(&portal, it));
    let (active, pending) = (&dave.ask("on-call", "one"), &dave.ask("on-call", "two"));
    olga.does("approve", active);
    for (groups, reason, problem) in [
        ("sales", "no-rule", "no longer among those"),
        ("dev --group interns", "denied", "a denial"),
    ] {
        sign_in(&portal, &format!("--user dave --group {groups}"));
        assert_eq!(check(&portal, "dave deploy@web1")["reason"], reason);
        assert_says(olga.tries("approve", pending), 409, problem);
        portal.assert_cli_refuses(&["request", "show", active, "--wait"], problem);
    }
    sign_in(&portal, "--user dave --group dev");
    portal.cli(&["request", "show", active, "--wait"]);
}

#[test]
fn apply_and_status_warn_of_a_rule_that_nobody_can_approve() {
    let portal = start();
    let warned = |line| {
        let warnings = portal.cli_json(&words(line))["warnings"].to_string();
        warnings.contains(r#"no request under the rule \"on-call\""#)
    };
    let both = || {
        [
            warned("policy status"),
            warned("policy apply policy.toml --dry-run"),
        ]
    };
    assert_eq!(both(), [true; 2]);
    sign_in(&portal, "--user olga --group ops");
    assert_eq!(both(), [false; 2]);
    portal.cli(&words("lock olga"));
    assert_eq!(both(), [true; 2]);
}
