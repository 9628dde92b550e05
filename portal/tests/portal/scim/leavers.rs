//! Disabling locks, and enabling lifts no lock but SCIM's own.

use super::*;

#[test]
fn each_form_of_turning_a_user_off_locks_them_and_revokes_their_certificate() {
    let company = Company::start("");
    let patch = |operation| json!({"Operations": [operation]});
    #[rustfmt::skip]
    let forms = [
        ("okta", "PATCH", patch(json!({"op": "replace", "value": {"active": false}}))),
        ("wizard", "PUT", json!({"userName": "wizard", "id": "theirs", "groups": [], "active": false})),
        ("entra", "PATCH", patch(json!({"op": "Replace", "path": "active", "value": "False"}))),
        ("flagged", "PATCH", patch(json!({"op": "replace", "path": "active", "value": false}))),
        ("added", "PATCH", patch(json!({"op": "Add", "path": "urn:ietf:params:scim:schemas:core:2.0:User:Active", "value": "false"}))),
        ("deleted", "DELETE", Value::Null),
    ];
    for (name, method, body) in forms {
        let (path, bearer) = (company.user(name), company.mock.token(name, &json!({})));
        let order = json!({"public_key": company.portal.new_key(name), "label": name});
        let sign = || {
            company
                .portal
                .post("/ssh/sign")
                .bearer(&bearer)
                .json(&order)
                .send()
        };
        sign().expect(200);
        let served = || company.portal.get("/ssh/revoked").send().body;
        let before = served();

        let answer = company.send(method, &path, &body);
        assert_ne!(
            served(),
            before,
            "{name}: hosts are served the change before the answer"
        );
        refused(sign(), 403, "is locked");
        let listed = company.report(&format!("list --user {name}"));
        assert_eq!(listed["certificates"][0]["status"], "revoked", "{name}");
        if method == "DELETE" {
            answer.expect(204);
            company.send("GET", &path, &Value::Null).expect(404);
            continue;
        }
        answer.expect(200);
        assert_eq!(company.get(&path)["active"], false, "{name}");
        company.patch(
            &path,
            &json!({"op": "Replace", "path": "active", "value": "True"}),
        );
        assert!(!company.is_locked(name), "{name}");
    }
    let trail = company.cli("audit --user entra");
    assert!(
        trail.contains("disabled by the provider, through SCIM"),
        "{trail}"
    );
    company.cli("audit verify");
}

#[test]
fn enabling_never_lifts_an_administrators_lock_whichever_came_first() {
    let company = Company::start("");
    // l is an administrator's lock, d disables and e enables.
    for (steps, is_locked) in [
        ("de", false),
        ("lde", true),
        ("dle", true),
        ("dldede", true),
        ("le", true),
    ] {
        let path = company.user(steps);
        company.sign_in(steps, &json!({})).expect(200);
        for step in steps.chars() {
            match step {
                'l' => drop(company.cli(&format!("lock {steps}"))),
                _ => company.set(&path, &json!({"active": step == 'e'})),
            }
        }
        assert_eq!(company.is_locked(steps), is_locked, "{steps}");
    }
    company.cli("unlock dle");
    assert!(!company.is_locked("dle"));
}

#[test]
fn an_unlock_waits_for_the_provider_or_for_forgetting() {
    let company = Company::start("");
    let path = company.user("lea");
    company.sign_in("lea", &json!({})).expect(200);
    company.set(&path, &json!({"active": false}));
    company
        .portal
        .assert_cli_refuses(&words("unlock LEA"), "enable them there");
    // Saying nothing of `active` enables nobody.
    company
        .send("PUT", &path, &json!({"userName": "lea"}))
        .expect(200);
    company.patch(&path, &json!({"op": "remove", "path": "active"}));
    assert!(company.cli("scim forget lea").contains("stays locked"));
    company.user("lea");
    assert!(company.is_locked("lea"));
    company.cli("unlock lea");
}

#[test]
fn a_mistake_elsewhere_in_the_request_does_not_keep_a_leaver_in() {
    let company = Company::start("");
    company.user("taken");
    for (name, mistake, status) in [
        (
            "one",
            json!({"op": "replace", "path": "userName", "value": "Taken"}),
            409,
        ),
        ("two", json!({"op": "move", "path": "title"}), 400),
    ] {
        let path = company.user(name);
        company.sign_in(name, &json!({})).expect(200);
        company.try_patch(&path, &json!([mistake])).expect(status);
        assert!(!company.is_locked(name));
        let off = json!({"op": "replace", "path": "active", "value": false});
        company
            .try_patch(&path, &json!([mistake, off]))
            .expect(status);
        assert!(company.is_locked(name));
    }
}

#[test]
fn a_deleted_user_comes_back_only_as_the_same_person() {
    let company = Company::start("");
    let sam = |external_id: &str| json!({"userName": "sam", "externalId": external_id});
    let first = company.create("/Users", &sam("1"));
    company.sign_in("sam", &json!({})).expect(200);
    company.delete(&first);
    let namesake = company.create("/Users", &sam("2"));
    assert!(company.is_locked("sam"));
    company.delete(&namesake);
    let again = company.create("/Users", &sam("1"));
    assert!(company.is_locked("sam"));
    company.cli("unlock sam");
    company.set(&again, &json!({"active": false}));
    assert!(company.is_locked("sam"));
}

#[test]
fn after_a_rollback_the_provider_lifts_no_lock() {
    let mut company = Company::start("");
    let sam = company.user("sam");
    company.sign_in("sam", &json!({})).expect(200);
    company.set(&sam, &json!({"active": false}));
    company.portal.new_key("key");
    company.portal.signal("TERM");
    company.portal.wait_for_exit();
    company.portal.ledger.turn_back_after(|| {
        company.cli("lock sam");
        company.cli("sign key.pub --user olga --label one");
    });
    company.cli("sign key.pub --user olga --label one");
    company.portal.restart();
    company.set(&sam, &json!({"active": true}));
    assert!(company.is_locked("sam"));
}

#[test]
fn somebody_who_was_disabled_before_their_first_sign_in_stays_out() {
    let company = Company::start("");
    let nina =
        json!({"userName": "nina", "externalId": "00u1", "emails": [{"value": "N@example.com"}]});
    let path = company.create("/Users", &nina);
    // Entra changes the name of a user whom it deletes.
    company.set(&path, &json!({"active": false, "userName": "0f3a-nina"}));
    let mail = json!({"email": "n@example.com", "email_verified": true});
    for (subject, claims) in [
        ("nina", json!({})),
        ("0f3a-nina", json!({})),
        ("00u1", json!({"preferred_username": "renamed"})),
        ("other", mail),
    ] {
        refused(
            company.sign_in(subject, &claims),
            403,
            "disabled or deleted your account",
        );
    }
    company.sign_in("colleague", &json!({})).expect(200);
    let token = words("api-token create --user 0f3a-nina");
    company.portal.assert_cli_refuses(&token, "is locked");

    company.delete(&path);
    refused(
        company.sign_in("nina", &json!({})),
        403,
        "disabled or deleted",
    );
    // The name goes to a new hire, and the leaver's subject stays out.
    company.create("/Users", &json!({"userName": "nina", "externalId": "00u2"}));
    let as_nina = json!({"preferred_username": "nina"});
    refused(
        company.sign_in("00u1", &as_nina),
        403,
        "disabled or deleted",
    );
    company.sign_in("00u2", &as_nina).expect(200);

    let late = company.create("/Users", &json!({"userName": "late", "active": false}));
    refused(
        company.sign_in("late", &json!({})),
        403,
        "disabled or deleted",
    );
    company.set(&late, &json!({"active": true}));
    company.sign_in("late", &json!({})).expect(200);
}
