//! Which user a SCIM user is.

use super::*;
use crate::{callers::Session, support::wait_until};

#[test]
fn the_settings_choose_the_attribute_and_what_it_is_compared_with() {
    let sent = json!({
        "userName": "J.Doe@Corp.example", "externalId": "00uAbc",
        "emails": [{"value": "other@example.com"}, {"value": "jane@example.com", "primary": "True"}],
    });
    #[rustfmt::skip]
    let table = [
        ("", json!({"email": "j.doe@corp.example", "email_verified": true}), "jane", true),
        ("", json!({"email": "j.doe@corp.example"}), "jane", false),
        ("strip-domain = 'corp.example'", json!({}), "j.doe", true),
        ("strip-domain = 'example.com'", json!({}), "j.doe", false),
        ("attribute = 'email'\nstrip-domain = 'example.com'", json!({}), "jane", true),
        ("attribute = 'externalId'\nmatches = 'subject'", json!({}), "jane", true),
    ];
    for (settings, mut claims, name, is_match) in table {
        let company = Company::start(&format!("[scim]\n{settings}"));
        let path = company.create("/Users", &sent);
        claims["preferred_username"] = name.into();
        company.sign_in("00uAbc", &claims).expect(200);
        company.set(&path, &json!({"active": false}));
        assert_eq!(company.is_locked(name), is_match, "{settings} {claims}");
    }
}

#[test]
fn a_rename_neither_escapes_a_lock_nor_takes_another_user_over() {
    let company = Company::start("");
    let (ann, bot) = (company.user("ann"), company.user("bot"));
    for name in ["ann", "ben"] {
        company.sign_in(name, &json!({})).expect(200);
    }
    company.set(&ann, &json!({"userName": "ben"}));
    company.set(&ann, &json!({"active": false}));
    assert!(company.is_locked("ann") && !company.is_locked("ben"));
    company.user("ann");
    assert!(company.is_locked("ann"));

    // This user has no identity, and came after the SCIM user.
    let token = company.cli("api-token create --user bot");
    assert_eq!(company.report("users bot")["scim"]["matched"], true);
    company.set(&bot, &json!({"userName": "gone", "active": false}));
    company.whoami(&token).expect(401);
}

#[test]
fn no_scim_user_stands_for_root_or_for_a_name_that_sign_on_would_refuse() {
    let company = Company::start("");
    company.cli("api-token create --user root");
    for name in ["root", "-oops", "../x", "plain"] {
        company.create("/Users", &json!({"userName": name, "active": false}));
    }
    assert_eq!(company.report("status")["locked_users"], json!(["plain"]));
}

#[test]
fn whoever_matches_nobody_is_reported_until_they_are_linked() {
    let company = Company::start("");
    company.sign_in("jd", &json!({})).expect(200);
    company.user("joiner");
    let path = company.user("john@example.com");
    company.set(&path, &json!({"active": false}));

    let unmatched = || company.report("users")["unmatched_scim_users"].clone();
    assert_eq!(unmatched()[0]["scim_name"], "john@example.com");
    assert!(company.cli("users").contains("SCIM users who match nobody"));
    let status = company.portal.try_cli(&["status"]);
    assert!(String::from_utf8_lossy(&status.stdout).contains("2 unmatched"));
    assert!(String::from_utf8_lossy(&status.stderr).contains("match nobody: \"john@example.com\""));
    wait_until("the metric is current", || {
        let metrics = company.portal.get("/metrics").send().text();
        metrics.contains("sshca_portal_scim_unmatched_users{state=\"disabled\"} 1")
    });
    let session = Session::open(&company.portal, &words("--user ada --admin"));
    let page = session.on(company.portal.get("/ssh/admin/users")).send();
    assert!(page.expect(200).text().contains(id(&path)));

    company
        .portal
        .assert_cli_refuses(&words("scim link joiner --user jdd"), "no user named");
    company.cli("scim link John@example.com --user JD");
    assert!(company.is_locked("jd"));
    company.portal.assert_cli_refuses(
        &words("scim link joiner --user jd"),
        "already the SCIM user",
    );
    company.sign_in("joiner", &json!({})).expect(200);
    assert_eq!(unmatched(), json!([]));
    assert_eq!(company.report("status")["locked_users"], json!(["jd"]));
}

#[test]
fn a_changed_setting_finds_the_leavers_who_matched_nobody() {
    let mut company = Company::start("");
    company.sign_in("jd", &json!({})).expect(200);
    company.create(
        "/Users",
        &json!({"userName": "jd@example.com", "active": false}),
    );
    assert!(!company.is_locked("jd"));
    let provider = company.mock.config("corp", "");
    company
        .portal
        .configure(&format!("[scim]\nstrip-domain = 'example.com'\n{provider}"));
    company.portal.restart();
    wait_until("jd is locked", || company.is_locked("jd"));
}

#[test]
fn only_the_senders_identities_match_and_its_groups_get_its_prefix() {
    let (corp, partner) = (Mock::start(), Mock::start());
    let providers = corp.config("corp", "") + &partner.config("partner", "");
    let mut company = Company::around(Portal::start(&providers), corp);
    refused(
        company.send("POST", "/Users", &json!({"userName": "a"})),
        503,
        "`provider` under [scim]",
    );
    company
        .portal
        .configure(&format!("[scim]\nprovider = 'corp'\n{providers}"));
    company.portal.restart();

    let users = ["ours", "theirs"].map(|name| company.user(name));
    let members = users.each_ref().map(|path| json!({"value": id(path)}));
    company.create(
        "/Groups",
        &json!({"displayName": "dev", "members": members}),
    );
    company.sign_in("ours", &json!({})).expect(200);
    company
        .whoami(&partner.token("theirs", &json!({})))
        .expect(200);
    assert_eq!(
        company.report("users ours")["groups"][0]["name"],
        "corp:dev"
    );
    assert_eq!(company.report("users theirs")["groups"], json!([]));

    // The ledger remembers the sender.
    company.portal.configure(&providers);
    company.portal.restart();
    users.iter().for_each(|path| company.delete(path));
    assert!(company.is_locked("ours") && !company.is_locked("theirs"));
}

#[test]
fn a_sender_with_no_prefix_cannot_name_another_providers_groups() {
    let (corp, partner) = (Mock::start(), Mock::start());
    let providers = corp.config("corp", "group-prefix = ''") + &partner.config("partner", "");
    let portal = Portal::start(&format!("[scim]\nprovider = 'corp'\n{providers}"));
    let company = Company::around(portal, corp);
    let members = json!([{"value": id(&company.user("ann"))}]);
    for name in ["partner:ops", "dev"] {
        company.create("/Groups", &json!({"displayName": name, "members": members}));
    }
    let groups = &company.report("users ann")["groups"];
    assert!(
        groups[0]["name"] == "dev" && groups[1].is_null(),
        "{groups}"
    );
}

#[test]
fn settings_that_could_match_nobody_are_refused() {
    let site = crate::support::Site::new();
    for (settings, reason) in [
        ("provider = 'corp'", "no [[provider]] has this name"),
        ("matches = 'subject'", "only a [[provider]] gives subjects"),
        ("strip-domain = '@example.com'", "the domain alone"),
        ("attribute = 'mail'", "expected one of"),
        ("strip-domain = 'example.com'", ""),
    ] {
        site.configure(&format!("[scim]\n{settings}"));
        let output = site.portal_command().arg("check").output().unwrap();
        assert_eq!(output.status.success(), reason.is_empty(), "{settings}");
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(reason),
            "{output:?}"
        );
    }
}

#[test]
fn the_provider_s_user_domain_and_subject_claim_count_for_scim_too() {
    for scim in [
        "",
        "[scim]\nattribute = 'externalId'\nmatches = 'subject'\n",
    ] {
        let mock = Mock::start();
        let entra = mock.config(
            "corp",
            "kind = 'entra'\nsubject-claim = 'oid'\nuser-domain = 'example.com'",
        );
        let company = Company::around(Portal::start(&format!("{scim}{entra}")), mock);
        let sent = |name: &str| json!({"userName": format!("{name}@example.com"), "externalId": format!("id-{name}"), "active": true});
        let sign_in = |name: &str| {
            company.sign_in(name, &json!({"preferred_username": sent(name)["userName"], "oid": sent(name)["externalId"]}))
        };
        let [jane, joe] = ["jane", "joe"].map(|it| company.create("/Users", &sent(it)));
        sign_in("jane").expect(200);
        for path in [jane, joe] {
            company.set(&path, &json!({"active": false}));
        }
        assert!(company.is_locked("jane"), "{scim}");
        refused(sign_in("joe"), 403, "provider");
    }
}

#[test]
fn a_user_whom_the_provider_cannot_lock_is_reported() {
    let company = Company::start("");
    let address = json!({"email": "john@example.com", "email_verified": true});
    company.sign_in("john", &address).expect(200);
    company.user("john@example.com");
    let warnings = || company.report("status")["scim"]["warnings"].to_string();
    assert_eq!(warnings(), "[]");
    // The address has passed to a new hire, and so his SCIM user has matched the wrong person.
    company.sign_in("jsmith", &address).expect(200);
    assert!(
        warnings().contains(r#"cannot lock them: \"jsmith\""#),
        "{}",
        warnings()
    );
    company.cli("scim link john@example.com --user jsmith");
    assert!(
        warnings().contains(r#"cannot lock them: \"john\""#),
        "{}",
        warnings()
    );
    company.cli("lock john");
    assert_eq!(warnings(), "[]");
}
