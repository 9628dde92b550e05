//! Signing in through oidc-provider.

use std::{fs, process::Command};

use serde_json::{Value, json};
use sshca_tests::{OpenIdProvider, Visit, Visitor};

use crate::support::{Call, Portal, Site};

fn serve(site: Site, provider: &OpenIdProvider, more: &str) -> Portal {
    let secret = site.path("secret");
    fs::write(&secret, format!("{}\n", OpenIdProvider::CLIENT_SECRET)).unwrap();
    let section = provider.portal_config("corp", &secret);
    site.configure(&format!("admin-groups = ['ssh-admins']\n{section}{more}"));
    site.serve(&[])
}

fn sign_in(portal: &Portal, user: &str, ca_file: Option<&str>) -> Visit {
    let url = format!("{}/login/oidc/corp?next=/ssh/whoami", portal.url);
    Visitor::new(None, ca_file).sign_in(&url, user)
}

fn parsed(visit: &Visit) -> Value {
    assert_eq!(visit.status, 200, "{visit:?}");
    serde_json::from_str(&visit.body).unwrap()
}

#[test]
fn people_sign_in_with_claims_from_the_token_or_from_userinfo() {
    for in_token in [true, false] {
        let provider = OpenIdProvider::start(&json!({"claimsInIdToken": in_token}));
        let portal = serve(Site::new(), &provider, "");
        for (user, groups, mail) in [
            ("alice", json!(["dba", "staff"]), json!("alice@example.com")),
            ("bob", json!(["staff"]), json!("bob@example.com")),
            ("dave", json!([]), json!(null)),
        ] {
            let who = parsed(&sign_in(&portal, user, None));
            assert_eq!((&who["user"], &who["groups"]), (&json!(user), &groups));
            assert_eq!(who["attributes"]["mail"], mail);
        }
        for (user, reason) in [
            ("impostor", "another identity"),
            ("mallory", "system account"),
            ("unknown", "access_denied"),
        ] {
            let visit = sign_in(&portal, user, None);
            assert!(
                visit.status == 403 && visit.body.contains(reason),
                "{visit:?}"
            );
        }
    }
}

#[test]
fn a_private_ca_must_be_named() {
    let site = Site::new();
    let [certificate, key] = ["tls.crt", "tls.key"].map(|name| site.path(name));
    let mut openssl = Command::new("openssl");
    openssl.args("req -x509 -newkey rsa:2048 -nodes -subj /CN=provider".split(' '));
    openssl.args(["-addext", "subjectAltName=IP:127.0.0.1"]);
    openssl.args(["-addext", "basicConstraints=CA:FALSE"]);
    openssl
        .arg("-out")
        .arg(&certificate)
        .arg("-keyout")
        .arg(&key);
    assert!(openssl.output().unwrap().status.success());
    let provider = OpenIdProvider::start(&json!({"tls": {"certificate": certificate, "key": key}}));

    let wary = serve(Site::new(), &provider, "");
    wary.get("/login/oidc/corp").send().expect(503);
    wary.wait_for_log("TLS failed");
    let portal = serve(site, &provider, &format!("ca-file = {certificate:?}"));
    assert_eq!(
        parsed(&sign_in(&portal, "alice", certificate.to_str()))["user"],
        "alice"
    );
}

#[test]
fn a_device_flows_refreshed_id_token_is_a_bearer() {
    let provider = OpenIdProvider::start(&json!({}));
    let portal = serve(Site::new(), &provider, "");
    let post = |path: &str, fields: &[(&str, &str)]| {
        let fields = [fields, &[("client_id", OpenIdProvider::CLI_CLIENT_ID)]].concat();
        let call = Call::new("POST", &format!("{}{path}", provider.issuer));
        call.form(&fields).send().expect(200).json()
    };
    let text = |answer: &Value, name: &str| answer[name].as_str().unwrap().to_owned();
    let grant = post("/device/auth", &[("scope", "openid profile")]);

    let (visitor, url) = (Visitor::new(None, None), text(&grant, "verification_uri"));
    let page = visitor.visit(&url, &[]).body;
    let (_, rest) = page.split_once(r#"name="xsrf" value=""#).unwrap();
    let (xsrf, code) = (rest.split('"').next().unwrap(), text(&grant, "user_code"));
    let form = visitor.visit(
        &url,
        &[("xsrf", xsrf), ("user_code", &code), ("confirm", "yes")],
    );
    visitor.visit(&form.url, &[("login", "carol")]);

    let kind = ("grant_type", "urn:ietf:params:oauth:grant-type:device_code");
    let tokens = post(
        "/token",
        &[kind, ("device_code", &text(&grant, "device_code"))],
    );
    let kind = ("grant_type", "refresh_token");
    let tokens = post(
        "/token",
        &[kind, ("refresh_token", &text(&tokens, "refresh_token"))],
    );
    let search = |name| portal.get("/ssh/certs").bearer(&text(&tokens, name)).send();
    search("id_token").expect(200);
    search("access_token").expect(401);
}
