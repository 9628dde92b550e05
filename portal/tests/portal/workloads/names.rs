//! A workload is no person, and a person no workload.

use serde_json::json;
use sshca_tests::{CiPlatform, Vendor};

use super::{refused, serve, sign, start};
use crate::{accounts::token, sign_on::mock::Mock};

#[test]
fn a_token_opens_nothing_else_even_where_its_issuer_signs_people_in() {
    let platform = CiPlatform::start(Vendor::GitLab);
    let mut portal = serve(&platform, &platform.rule("deploy-app"));
    let own = platform.token(&portal.url, 1, &json!({}));
    for path in ["/ssh/whoami", "/api/v1/certificates", "/api/v1/hosts"] {
        portal.get(path).bearer(&own).send().expect(401);
    }
    for path in ["/login", "/api/v1/info"] {
        let shown = portal.get(path).send().expect(200).text();
        assert!(!shown.contains("deploy-app") && !shown.contains(&platform.issuer));
    }

    let issuer = &platform.issuer;
    let provider =
        format!("[[provider]]\nname = 'gitlab'\nissuer = '{issuer}'\nclient-id = 'sshca'\n");
    portal.configure(&(provider + &platform.rule("deploy-app")));
    portal.restart();
    let whoami = |token: &str| portal.get("/ssh/whoami").bearer(token).send();
    refused(whoami(&own), 401, "another audience");
    // A job chooses its token's audience.
    let for_client = platform.token("sshca", 1, &json!({}));
    refused(whoami(&for_client), 403, "user name");
    super::order(&portal, &own, 1).send().expect(200);
}

#[test]
fn no_person_gets_a_workloads_name_before_its_first_job_or_after_its_rule_is_gone() {
    let (platform, provider) = (CiPlatform::start(Vendor::GitHub), Mock::start());
    let people = provider.config("corp", "adopt-existing-users = true");
    let mut portal = serve(&platform, &(people.clone() + &platform.rule("Deploy-App")));
    let [thief, alice] = ["deploy-app", "alice"].map(|name| provider.token(name, &json!({})));
    refused(
        portal.get("/ssh/whoami").bearer(&thief).send(),
        403,
        "belongs to a workload",
    );
    let by_attribute = json!({"email": "deploy-app", "email_verified": true});
    portal
        .get("/ssh/whoami")
        .bearer(&provider.token("eve", &by_attribute))
        .send()
        .expect(200);
    sign(&portal, &platform, &json!({})).expect(200);
    assert_eq!(portal.cli_json(&["users", "deploy-app"])["workload"], true);

    portal.configure(&(people + &platform.rule("ALICE") + "adopt-existing-user = true"));
    portal.restart();
    refused(
        portal.get("/ssh/whoami").bearer(&thief).send(),
        403,
        "belongs to a workload",
    );
    let link = [
        "identity",
        "link",
        "--issuer",
        &provider.issuer,
        "--subject",
    ];
    for command in [
        &["api-token", "create", "--admin", "--user=deploy-app"][..],
        &["sign-in-link", "--user=deploy-app"],
        &[&link[..], &["7", "--user=DEPLOY-APP"]].concat(),
    ] {
        portal.assert_cli_refuses(command, "is a workload");
    }

    portal.cli(&[&link[..], &["alice", "--user=alice"]].concat());
    portal.get("/ssh/whoami").bearer(&alice).send().expect(200);
    refused(
        sign(&portal, &platform, &json!({})),
        403,
        "belongs to a person",
    );
}

#[test]
fn a_user_of_api_tokens_becomes_a_workload_only_when_adopted_and_without_them() {
    let (platform, mut portal) = start(Vendor::GitHub);
    token(&portal, "deploy-app", &["--admin"]);
    refused(
        sign(&portal, &platform, &json!({})),
        403,
        "already in use on this CA",
    );
    portal.configure(&(platform.rule("deploy-app") + "adopt-existing-user = true"));
    portal.restart();
    portal.wait_for_log("can get no certificate");
    refused(
        sign(&portal, &platform, &json!({})),
        403,
        "still has an API token",
    );
    let id = portal.cli_json(&["api-token", "list"])["api_tokens"][0]["id"].clone();
    portal.cli(&["api-token", "revoke", id.as_str().unwrap()]);
    portal.new_key("old");
    portal.cli(&["sign", "old.pub", "--user=deploy-app", "--label=old"]);
    refused(
        sign(&portal, &platform, &json!({})),
        403,
        "still has active certificates",
    );
    portal.cli(&["revoke", "--user=deploy-app", "--label=old"]);
    sign(&portal, &platform, &json!({})).expect(200);
}

#[test]
fn a_lock_before_the_first_job_holds_until_it_is_lifted() {
    let (platform, portal) = start(Vendor::GitHub);
    portal.try_cli(&["lock", "deploy-app"]);
    refused(sign(&portal, &platform, &json!({})), 403, "is locked");
    portal.cli(&["unlock", "--user=deploy-app"]);
    sign(&portal, &platform, &json!({"iat": sshca_system::now()})).expect(200);
}

#[test]
fn scim_neither_locks_a_workload_nor_gives_it_groups() {
    let (platform, portal) = start(Vendor::GitHub);
    sign(&portal, &platform, &json!({})).expect(200);
    let scim = token(&portal, "scim", &["--scim"]);
    let namesake = json!({"userName": "deploy-app", "active": false});
    portal
        .post("/scim/v2/Users")
        .bearer(&scim)
        .json(&namesake)
        .send()
        .expect(201);
    sign(&portal, &platform, &json!({})).expect(200);
    assert_eq!(
        portal.cli_json(&["users"])["unmatched_scim_users"][0]["scim_name"],
        "deploy-app"
    );
    portal.assert_cli_refuses(
        &["scim", "link", "deploy-app", "--user=deploy-app"],
        "is a workload",
    );
}
