//! A ban or a lock ends the person's earlier sign-ins.

use serde_json::json;
use sshca_system::now;

use super::{
    Mock, accepted,
    browser::{Browser, first_cookie},
    next_second, not_signed, refused, seconds_left, sign_with_bearer, start, whoami, words,
};
use crate::support::{Portal, Site};

/// As a refresh brings it: new, but about the sign-in at `auth_time`.
fn refreshed(mock: &Mock, name: &str, auth_time: u64) -> String {
    mock.token(name, &json!({"auth_time": auth_time}))
}

fn earlier_sign_ins_end(contain: impl Fn(&Portal)) {
    let (mock, portal) = start("", "");
    let began = now();
    let browser = Browser::begin(&portal, &mock, "/ssh", json!({"auth_time": began}));
    let cookie = first_cookie(&browser.come_back(&portal, ""));
    let page = |cookie: &str| portal.get("/ssh/whoami").header("cookie", cookie).send();
    page(&cookie).expect(200);
    seconds_left(&sign_with_bearer(
        &portal,
        &refreshed(&mock, "alice", began),
        "stolen",
    ));
    let api_token = portal.cli(&words("api-token create --user alice"));

    contain(&portal);
    page(&cookie).expect(401);
    not_signed(
        &sign_with_bearer(&portal, api_token.trim(), "a"),
        "unknown, expired or revoked",
    );
    not_signed(
        &sign_with_bearer(&portal, &refreshed(&mock, "alice", began), "b"),
        "only a sign-in after",
    );
    not_signed(
        &sign_with_bearer(&portal, &mock.token("alice", &json!({})), "c"),
        "(auth_time)",
    );
    accepted(&portal, &refreshed(&mock, "bob", began));
    let new_token = portal.cli(&words("api-token create --user alice"));
    seconds_left(&sign_with_bearer(&portal, new_token.trim(), "d"));

    // The provider still knows the stolen browser, and asks it nothing until it is told to.
    let silent = json!({"auth_time": began});
    let sent_back = Browser::begin(&portal, &mock, "/ssh", silent.clone()).come_back(&portal, "");
    let thief = Browser::follow(&sent_back, &mock, silent);
    assert_eq!(thief.asked["prompt"], "login");
    refused(thief.come_back(&portal, ""), 401, "only a sign-in after");

    let again = next_second();
    let owner = Browser::follow(&sent_back, &mock, json!({"auth_time": again}));
    page(&first_cookie(&owner.come_back(&portal, ""))).expect(200);
    seconds_left(&sign_with_bearer(
        &portal,
        &refreshed(&mock, "alice", again),
        "e",
    ));
    refused(
        whoami(&portal, &refreshed(&mock, "alice", began)),
        401,
        "only a sign-in after",
    );
}

#[test]
fn a_ban_ends_them() {
    earlier_sign_ins_end(|portal| {
        let said = portal.cli(&words("revoke --key stolen.pub"));
        assert!(said.contains("alice must sign in again"), "{said}");
    });
}

#[test]
fn an_unlock_does_not_bring_them_back() {
    earlier_sign_ins_end(|portal| {
        portal.cli(&words("lock Alice"));
        portal.cli(&words("unlock ALICE"));
    });
}

#[test]
fn revoking_one_certificate_or_banning_a_host_s_key_ends_none() {
    let (mock, portal) = start("", "");
    let token = refreshed(&mock, "alice", now());
    seconds_left(&sign_with_bearer(&portal, &token, "laptop"));
    portal.new_key("host");
    portal.cli(&words(
        "sign host.pub --host --principal web1 --user alice --label web1",
    ));
    portal.cli(&words("revoke --user alice --label laptop"));
    portal.cli(&words("revoke --key host.pub"));
    seconds_left(&sign_with_bearer(&portal, &token, "next"));
}

#[test]
fn where_auth_time_proves_nothing_only_the_token_of_a_sign_in_itself_counts() {
    let (mock, portal) = start("", "trust-auth-time = false");
    let nonce = format!("{}.n", now());
    let first = mock.token("alice", &json!({"nonce": nonce}));
    accepted(&portal, &first);
    portal.cli(&words("lock alice"));
    portal.cli(&words("unlock alice"));
    let again = next_second();
    refused(whoami(&portal, &first), 401, "only a sign-in after");
    refused(
        whoami(&portal, &refreshed(&mock, "alice", again)),
        401,
        "(auth_time)",
    );
    // A refresh may keep the nonce.
    let kept = mock.token("alice", &json!({"nonce": nonce, "auth_time": again}));
    refused(whoami(&portal, &kept), 401, "only a sign-in after");
    let ahead = mock.token("alice", &json!({"nonce": "9999999999.n"}));
    refused(whoami(&portal, &ahead), 401, "(auth_time)");
    let second = mock.token(
        "alice",
        &json!({"nonce": format!("{again}.m"), "iat": again, "exp": again}),
    );
    accepted(&portal, &second);

    // A refreshed token counts with the token of the sign-in that it goes back to.
    let with = |first: &str| format!("{}+{first}", refreshed(&mock, "alice", again));
    accepted(&portal, &with(&second));
    refused(whoami(&portal, &with(&first)), 401, "only a sign-in after");
    for unfit in [
        mock.token("bob", &json!({"nonce": format!("{again}.m")})),
        mock.token(
            "alice",
            &json!({"nonce": format!("{again}.m"), "aud": "other"}),
        ),
        mock.signed(
            1,
            &json!({"alg": "EdDSA"}),
            "alice",
            &json!({"nonce": format!("{again}.m")}),
        ),
    ] {
        refused(whoami(&portal, &with(&unfit)), 401, "(auth_time)");
    }
}

#[test]
fn userinfo_cannot_make_a_sign_in_newer() {
    let (mock, portal) = start("", "");
    let began = now() - 7200;
    accepted(&portal, &refreshed(&mock, "alice", began));
    portal.cli(&words("lock alice"));
    portal.cli(&words("unlock alice"));
    mock.state().userinfo = json!({"sub": "alice", "auth_time": next_second()});
    let access = mock.token("alice", &json!({"client_id": "sshca"}));
    for claims in [
        json!({}),
        json!({"iat": began, "exp": began + 60, "auth_time": began}),
    ] {
        let bearer = format!("{}~{access}", mock.token("alice", &claims));
        refused(
            whoami(&portal, &bearer),
            401,
            "a new sign-in is needed: your account was locked",
        );
    }
}

#[test]
fn a_ledger_that_went_back_ends_them_again() {
    let (mock, site) = (Mock::start(), Site::new());
    site.configure(&mock.config("corp", ""));
    let users = ["banned", "locked", "other"];
    for user in users {
        site.new_key(user);
        site.cli(&words(&format!(
            "sign {user}.pub --user {user} --label laptop"
        )));
        site.cli(&words(&format!(
            "identity link --issuer {} --subject {user} --user {user}",
            mock.issuer
        )));
    }
    let tokens = users.map(|user| refreshed(&mock, user, now()));
    site.ledger.turn_back_after(|| {
        for line in ["revoke --key banned.pub", "lock locked", "unlock locked"] {
            site.cli(&words(line));
        }
    });
    site.cli(&words("sign other.pub --user other --label laptop"));
    let portal = site.serve(&[]);
    refused(whoami(&portal, &tokens[0]), 401, "only a sign-in after");
    refused(whoami(&portal, &tokens[1]), 401, "only a sign-in after");
    accepted(&portal, &tokens[2]);
}

#[test]
fn so_does_one_that_lost_the_key_or_the_user_too() {
    let (mock, site) = (Mock::start(), Site::new());
    site.configure(&mock.config("corp", ""));
    site.cli(&words(&format!(
        "identity link --issuer {} --subject alice --user alice",
        mock.issuer
    )));
    let tokens = ["alice", "joiner", "other"].map(|user| refreshed(&mock, user, now()));
    site.new_key("stolen");
    site.new_key("other");
    site.ledger.turn_back_after(|| {
        site.try_cli(&words("lock joiner"));
        for line in [
            "sign stolen.pub --user alice --label laptop",
            "revoke --key stolen.pub",
            "unlock joiner",
        ] {
            site.cli(&words(line));
        }
    });
    site.cli(&words("sign other.pub --user olga --label laptop"));
    let portal = site.serve(&[]);
    refused(whoami(&portal, &tokens[0]), 401, "only a sign-in after");
    refused(whoami(&portal, &tokens[1]), 401, "only a sign-in after");
    accepted(&portal, &tokens[2]);
    accepted(&portal, &refreshed(&mock, "alice", next_second()));
}
