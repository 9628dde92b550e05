//! SCIM's groups in the policy, and against what sign-ins and tokens still claim.

use super::*;
use crate::callers::Session;

const POLICY: &str = r#"version = 1
[groups]
ops = ["olga"]

[[rule]]
name = "staff"
groups = ["dev", "ops"]
hosts = "*"
accounts = ["deploy"]

[[deny]]
name = "no-interns"
groups = ["interns"]
"#;

impl Company {
    fn with_policy(top: &str) -> Self {
        let company = Self::start(top);
        std::fs::write(company.portal.path("policy.toml"), POLICY).unwrap();
        company.cli("policy apply policy.toml");
        company
    }

    fn group(&self, name: &str, users: &[&str]) -> String {
        self.create(
            "/Groups",
            &json!({"displayName": name, "members": members(users)}),
        )
    }

    fn verdict(&self, user: &str) -> String {
        let output = self
            .portal
            .try_cli(&words(&format!("policy check {user} deploy@web1 --json")));
        text(&serde_json::from_slice(&output.stdout).unwrap(), "reason")
    }

    /// Claims that are surely older, or newer, than what SCIM says in this second.
    fn claims(groups: &[&str], seconds_ahead: i64) -> Value {
        json!({"groups": groups, "iat": sshca_system::now().saturating_add_signed(seconds_ahead)})
    }
}

fn members(users: &[&str]) -> Value {
    users
        .iter()
        .map(|path| json!({"value": id(path), "$ref": null}))
        .collect()
}

#[test]
fn each_form_of_changing_a_group_reaches_the_policy_and_touches_no_other_member() {
    let company = Company::with_policy("");
    let (dave, dana) = (&company.user("dave"), &company.user("dana"));
    // Neither has signed in with a group, and dana not at all.
    company.sign_in("dave", &json!({})).expect(200);
    let group = company.group("dev", &[dana]);
    let (just_dave, just_dana) = (members(&[dave]), members(&[dana]));
    let by_filter = format!("members[value eq \"{}\"]", id(dave));
    #[rustfmt::skip]
    let forms = [
        (json!({"op": "add", "path": "members", "value": just_dave}), true),
        (json!({"op": "remove", "path": by_filter}), false),
        (json!({"op": "remove", "path": by_filter}), false),
        (json!({"op": "Add", "path": "members", "value": just_dave}), true),
        (json!({"op": "Add", "path": "members", "value": just_dave}), true),
        (json!({"op": "Remove", "path": "members", "value": []}), true),
        (json!({"op": "Remove", "path": "members", "value": just_dave}), false),
        (json!({"op": "replace", "path": "members", "value": members(&[dave, dana, "nobody"])}), true),
        (json!({"op": "replace", "value": {"id": id(&group), "displayName": "dev"}}), true),
        (json!({"op": "replace", "path": "members", "value": just_dana}), false),
    ];
    for (operation, is_member) in forms {
        company.patch(&group, &operation);
        assert_eq!(
            company.verdict("dave") == "allowed",
            is_member,
            "{operation}"
        );
        assert_eq!(company.verdict("dana"), "allowed", "{operation}");
    }
    company
        .send(
            "PUT",
            &group,
            &json!({"displayName": "dev", "members": just_dave}),
        )
        .expect(200);
    assert!(company.verdict("dave") == "allowed" && company.verdict("dana") != "allowed");

    company.set(dave, &json!({"active": false}));
    assert_eq!(company.get(&group)["members"][0]["value"], id(dave));
    company.set(dave, &json!({"active": true}));
    assert_eq!(company.verdict("dave"), "allowed");
    company.set(
        &group,
        &json!({"id": id(&group), "displayName": "developers"}),
    );
    assert_ne!(company.verdict("dave"), "allowed");
    company.set(&group, &json!({"displayName": "dev"}));
    assert_eq!(company.verdict("dave"), "allowed");
    company.delete(&group);
    assert_ne!(company.verdict("dave"), "allowed");
}

#[test]
fn a_removal_outweighs_the_sign_in_the_session_and_the_token_that_still_name_the_group() {
    let company = Company::with_policy("admin-groups = ['admins']");
    let dave = &company.user("dave");
    let groups = ["dev", "admins"].map(|name| company.group(name, &[dave]));
    let jwt = company
        .mock
        .token("dave", &Company::claims(&["admins", "chess", "dev"], -30));
    company.whoami(&jwt).expect(200);
    let flags = "--user dave --admin --group admins --group chess --group dev";
    let session = Session::open(&company.portal, &words(flags));
    let token = company.cli(&format!("api-token create {flags}"));
    let bot = company.cli("api-token create --user bot --group dev");
    let check = |wanted: Value, status| {
        let get = |path| {
            let call = || company.portal.get(path);
            [
                call().bearer(&jwt),
                call().bearer(&token),
                session.on(call()),
            ]
            .map(|it| it.send())
        };
        for (caller, hosts) in get("/ssh/whoami").into_iter().zip(get("/api/v1/hosts")) {
            assert_eq!(caller.expect(200).json()["groups"], wanted);
            hosts.expect(status);
        }
    };
    check(json!(["admins", "chess", "dev"]), 200);

    company.patch(&groups[0], &json!({"op": "remove", "path": "members"}));
    company.delete(&groups[1]);
    check(json!(["chess"]), 403);
    assert_ne!(company.verdict("dave"), "allowed");
    assert!(company.cli("users dave").contains("removed by SCIM"));
    // SCIM says nothing of this user.
    assert_eq!(company.whoami(&bot).json()["groups"], json!(["dev"]));
    assert_eq!(company.verdict("bot"), "allowed");

    // A sign-in that names no groups keeps the known ones, and must not make them look new.
    let dana = &company.user("dana");
    let gone = company.group("gone", &[dana]);
    company
        .sign_in("dana", &Company::claims(&["gone"], -30))
        .expect(200);
    company.delete(&gone);
    company
        .sign_in("dana", &json!({"iat": sshca_system::now() + 30}))
        .expect(200);
    assert_eq!(company.report("users dana")["groups"], json!([]));

    // A later sign-in counts again only for the group that SCIM no longer has.
    let later = company.sign_in("dave", &Company::claims(&["admins", "dev"], 30));
    assert_eq!(later.json()["groups"], json!(["admins"]));
    assert_ne!(company.verdict("dave"), "allowed");
}

#[test]
fn scim_gives_no_administrators_rights_and_no_place_in_the_files_own_groups() {
    let company = Company::with_policy("admin-groups = ['admins']");
    let eve = &company.user("eve");
    company.user("olga");
    company.group("ops", &[eve]);
    company.group("admins", &[eve]);
    let bearer = company.mock.token("eve", &json!({}));
    company
        .portal
        .get("/api/v1/hosts")
        .bearer(&bearer)
        .send()
        .expect(403);
    assert_ne!(company.verdict("eve"), "allowed");
    assert_eq!(company.verdict("olga"), "allowed");
    assert_eq!(
        company.report("users eve")["groups"][1]["effect"],
        "defined-by-policy"
    );
}

#[test]
fn a_denial_lasts_until_scim_takes_the_user_out_of_its_group() {
    let company = Company::with_policy("");
    let ivan = &company.user("ivan");
    company.group("dev", &[ivan]);
    company
        .sign_in("ivan", &Company::claims(&["interns"], -30))
        .expect(200);
    // Providers make a group first, and fill it afterwards.
    let interns = company.group("interns", &[]);
    assert_eq!(company.verdict("ivan"), "denied");
    company.set(&interns, &json!({"members": members(&[ivan])}));
    assert_eq!(company.verdict("ivan"), "denied");
    company.set(&interns, &json!({"members": []}));
    assert_eq!(company.verdict("ivan"), "allowed");
    company.set(&interns, &json!({"members": members(&[ivan])}));
    company
        .sign_in("ivan", &Company::claims(&[], 30))
        .expect(200);
    assert_eq!(company.verdict("ivan"), "denied");
}

#[test]
fn the_portals_own_rules_follow_scim_too() {
    let company = Company::start("[[rule]]\ngroups = ['dev']\nhost-groups = ['*']");
    let host = crate::hosts::enrol(&company.portal, "web1", "default");
    let is_authorized = || {
        let answer = crate::hosts::call(
            &company.portal,
            &host,
            "/pam/authorize",
            &json!({"user": "dave"}),
        );
        answer.expect(200).json()["authorized"] == true
    };
    let dave = &company.user("dave");
    company.sign_in("dave", &json!({})).expect(200);
    company.portal.new_key("k");
    company.cli("sign k.pub --user dave --label laptop");
    let gets_token = || {
        let asked = company
            .portal
            .post("/api/v1/token")
            .bearer(&company.mock.token("dave", &json!({})));
        asked
            .json(&json!({"serial": "1", "host": "web1"}))
            .send()
            .status
            == 200
    };
    assert!(!is_authorized() && !gets_token());
    let group = company.group("dev", &[dave]);
    assert!(is_authorized() && gets_token());
    company
        .sign_in("dave", &Company::claims(&["dev"], 30))
        .expect(200);
    company.set(&group, &json!({"members": []}));
    assert!(!is_authorized());
}
