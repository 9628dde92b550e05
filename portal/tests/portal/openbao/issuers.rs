//! Issuers, and changing the default.

use std::fs;

use serde_json::{Value, json};

use super::{Bao, assert_has, assert_refused, assert_warns, text};
use crate::{hosts, support::wait_until};

#[track_caller]
fn assert_signs_with(bao: &Bao, issuer: &Value) {
    let key = text(issuer, "public_key");
    let shown = bao.certificate(bao.write("ssh/issue/r", json!({"key_type": "ed25519"})));
    assert_has(&shown, &format!("{} (using", bao.fingerprint(&key)));
    assert_has(&bao.portal.get("/ssh/ca").send().text(), key.trim());
}

#[test]
fn a_new_ca_signs_at_once_and_deleting_warns_or_refuses() {
    let bao = Bao::start("");
    bao.role("r", json!({"default_user": "web"})).expect(204);
    let blanks = json!({"generate_signing_key": true, "private_key": "", "public_key": "", "key_type": "ec"});
    let new = assert_warns(
        bao.write("ssh/config/ca", blanks),
        "default issuer has changed",
    );
    assert_eq!(bao.read("ssh/config/ca"), new);
    assert_eq!(
        bao.portal.get("/v1/ssh/public_key").send().text(),
        new["public_key"]
    );
    assert_signs_with(&bao, &new);

    let (public, other) = (bao.portal.new_key("own"), bao.portal.new_key("other"));
    let private = fs::read_to_string(bao.portal.path("own")).unwrap();
    let import = |public: &str| {
        bao.write(
            "ssh/issuers/import/own",
            json!({"private_key": private, "public_key": public}),
        )
    };
    assert_refused(import(&other), 400, "does not belong");
    assert_refused(import(""), 400, "give both");
    let own = import(&public).expect(200).json()["data"].take();
    assert_eq!(assert_warns(import(&public), "an issuer already"), own);
    let listed = bao.read("ssh/issuers?list=true");
    assert_eq!(
        listed["key_info"][text(&own, "issuer_id")]["is_default"],
        false
    );

    bao.role("r", json!({"default_user": "web", "issuer_ref": "own"}))
        .expect(204);
    assert_signs_with(&bao, &own);
    assert_warns(
        bao.write("ssh/issuer/own", json!({"issuer_name": "old"})),
        "use the old name",
    );
    bao.write("ssh/issuer/old", json!({"issuer_name": "own"}))
        .expect(200);
    assert_refused(
        bao.ask("DELETE", "ssh/issuer/own"),
        400,
        "these roles name it: r",
    );
    assert_refused(
        bao.ask("DELETE", "ssh/config/ca"),
        400,
        "these roles name it: r",
    );
    assert_eq!(bao.read("ssh/issuers?list=true"), listed);
    assert_warns(
        bao.ask("DELETE", "ssh/issuer/own?force=true"),
        "cannot sign without it",
    );
    bao.ask("DELETE", "ssh/issuer/own").expect(204);

    assert_warns(
        bao.ask("DELETE", "ssh/config/ca"),
        "deleted every issuer (2)",
    );
    bao.ask("DELETE", "ssh/config/ca").expect(204);
    assert_refused(bao.ask("GET", "ssh/config/ca"), 400, "no default issuer");
    let first = bao.write("ssh/issuers/import", json!({"key_type": "ed25519"}));
    bao.role("r", json!({"default_user": "web"})).expect(204);
    assert_signs_with(&bao, &first.expect(200).json()["data"]);
}

#[test]
fn the_default_waits_for_enrolled_hosts() {
    let bao = Bao::start("");
    bao.role("r", json!({"default_user": "web"})).expect(204);
    let host = hosts::enrol(&bao.portal, "web1", "web");
    let old = bao.read("ssh/config/ca");
    let new = assert_warns(
        bao.write("ssh/config/ca", json!({"key_type": "ed25519"})),
        "NOT changed",
    );
    assert_signs_with(&bao, &old);
    let switch = || bao.write("ssh/config/issuers", json!({"default": new["issuer_id"]}));
    assert_refused(switch(), 400, "1 of 1 enrolled hosts");
    assert_refused(
        bao.ask("DELETE", "ssh/issuer/default"),
        400,
        "enrolled hosts",
    );

    let rollout = || {
        bao.portal
            .get("/api/v1/rollout")
            .bearer(&bao.admin)
            .send()
            .json()
    };
    let report = json!({"bundle_version": rollout()["version"]});
    hosts::call(&bao.portal, &host, "/api/v1/hosts/report", &report).expect(200);
    wait_until("the default can change", || switch().status == 200);
    assert_signs_with(&bao, &new);

    let forced = bao.write(
        "ssh/config/ca",
        json!({"key_type": "ed25519", "force": true}),
    );
    assert_signs_with(&bao, &assert_warns(forced, "refuse its certificates"));
}
