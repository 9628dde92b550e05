//! Which groups a user's logins are judged by.

use super::*;
use crate::sign_on::mock::Mock;

#[test]
fn an_api_token_neither_shuts_its_owner_out_nor_opens_more_to_their_certificate() {
    let portal = Portal::start("[[rule]]\ngroups = ['dev']\nhost-groups = ['*']");
    apply(&portal, POLICY);
    let hosts = [
        host(&portal, "web1", "staging", Some("enforce")),
        host(&portal, "web2", "staging", None),
    ];
    let (dave, sam) = (
        user(&portal, "dave", "--group dev"),
        user(&portal, "sam", "--group sales"),
    );
    portal.new_key("nina");
    let signed = portal.cli_json(&words("sign nina.pub --user nina --label laptop"));
    let nina = User {
        token: String::new(),
        fingerprint: text(&signed, "fingerprint").to_owned(),
    };

    api_token(&portal, "--user dave");
    for name in ["sam", "nina"] {
        let made = portal.try_cli(&words(&format!(
            "api-token create --user {name} --group dev --admin"
        )));
        assert!(
            String::from_utf8_lossy(&made.stderr).contains("do not change where"),
            "{made:?}"
        );
    }
    for host in &hosts {
        assert_eq!(authorized(&portal, host, &dave, "dave"), (true, false));
        assert_eq!(authorized(&portal, host, &sam, "sam"), (false, false));
        assert_eq!(authorized(&portal, host, &nina, "nina"), (false, false));
    }
}

#[test]
fn a_first_token_introduces_a_user_whose_groups_then_last_as_long_as_a_token_has_them() {
    let portal = Portal::start("");
    apply(&portal, POLICY);
    let check = || {
        let output = portal.try_cli(&words(
            "policy check bot deploy@web1 --label env=staging --json",
        ));
        serde_json::from_slice::<Value>(&output.stdout).unwrap()["reason"].clone()
    };
    let create = |flags: &str| {
        let made = portal.cli_json(&words(
            format!("api-token create --user bot {flags}").trim(),
        ));
        text(&made, "id").to_owned()
    };
    let first = create("--group dev");
    assert_eq!(check(), "allowed");
    let second = create("--group dev --group interns");
    portal.cli(&["api-token", "revoke", &first]);
    assert_eq!(check(), "allowed");
    create("");
    portal.cli(&["api-token", "revoke", &second]);
    assert_eq!(check(), "lapsed");
}

#[test]
fn a_lock_and_an_unlock_do_not_wash_a_denial_off() {
    let portal = Portal::start("");
    apply(
        &portal,
        &POLICY.replace("[\"olga\"]", "[\"olga\", \"ivan\"]"),
    );
    let answer = || answer_for(&portal, "ivan");
    sign_in(&portal, "--user ivan --group interns");
    portal.cli(&words("lock ivan"));
    portal.cli(&words("unlock ivan"));
    api_token(&portal, "--user ivan");
    assert!(
        answer().contains("\"no-interns\" forbids it"),
        "{}",
        answer()
    );
    sign_in(&portal, "--user ivan");
    assert!(answer().starts_with("Yes"), "{}", answer());
}

#[test]
fn a_user_with_only_tokens_gets_groups_again_after_a_lock() {
    let portal = Portal::start("");
    apply(&portal, POLICY);
    api_token(&portal, "--user bot --group dev");
    portal.cli(&words("lock bot"));
    portal.cli(&words("unlock bot"));
    assert!(answer_for(&portal, "bot").starts_with("No"));
    api_token(&portal, "--user bot --group dev");
    assert!(answer_for(&portal, "bot").starts_with("Yes"));
}

#[test]
fn a_second_token_does_not_revive_a_group_that_a_lock_ended() {
    let portal = Portal::start("");
    apply(&portal, POLICY);
    sign_in(&portal, "--user dave --group dev");
    assert!(answer_for(&portal, "dave").starts_with("Yes"));
    portal.cli(&words("lock dave"));
    portal.cli(&words("unlock dave"));
    api_token(&portal, "--user dave");
    api_token(&portal, "--user dave --group dev");
    let answer = answer_for(&portal, "dave");
    assert!(
        answer.starts_with("No") && answer.contains("lapsed"),
        "{answer}"
    );
}

#[test]
fn a_denial_holds_for_a_group_that_a_sign_in_leaves_out() {
    let mock = Mock::start();
    let portal = Portal::start(&mock.config("corp", ""));
    let policy = POLICY.replace("[\"interns\"]", "[\"interns\", \"jenkins\"]");
    apply(&portal, &policy.replace("[\"olga\"]", "[\"ivan\"]"));
    let start = sshca_system::now() - 100;
    for (step, (groups, is_denied)) in (0..).zip([
        (json!(["interns"]), true),
        // The token has no such claim.
        (Value::Null, true),
        (Value::Null, true),
        (json!([]), false),
        // This name is a system account's.
        (json!(["jenkins"]), true),
        (Value::Null, true),
        (json!(["sales"]), false),
    ]) {
        let token = mock.token("ivan", &json!({"groups": groups, "iat": start + step}));
        portal.get("/ssh/whoami").bearer(&token).send().expect(200);
        let answer = answer_for(&portal, "ivan");
        let wanted = if is_denied {
            "\"no-interns\" forbids it"
        } else {
            "Yes"
        };
        assert!(answer.contains(wanted), "step {step}: {answer}");
    }
}

fn answer_for(portal: &Portal, user: &str) -> String {
    let question = format!("policy check {user} deploy@web1 --label env=staging");
    String::from_utf8(portal.try_cli(&words(&question)).stdout).unwrap()
}
