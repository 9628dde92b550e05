//! The command line, the configuration, keys and TLS.

use std::{
    fs,
    process::{Command, Output},
};

use crate::{
    serving::{is_refused, sign_laptop},
    support::{Site, wait_until},
};

const TLS: &str = "[tls]\ncertificate = \"tls.crt\"\nkey = \"tls.key\"\n";

fn run(site: &Site, args: &[&str]) -> Output {
    site.portal_command().args(args).output().unwrap()
}

fn refusal(site: &Site, args: &[&str]) -> String {
    let output = run(site, args);
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

/// Replaces the portal's certificate, and keeps a copy as `name`.
fn certify(site: &Site, name: &str) {
    let args = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=portal -addext subjectAltName=IP:127.0.0.1 -keyout tls.key -out tls.crt";
    let mut openssl = Command::new("openssl");
    let made = openssl.args(args.split(' ')).current_dir(site.dir());
    assert!(made.output().unwrap().status.success());
    fs::copy(site.dir().join("tls.crt"), site.path(name)).unwrap();
}

#[test]
fn never_makes_a_ca() {
    let site = Site::without_ca();
    assert!(refusal(&site, &["--listen", "127.0.0.1:0"]).contains("there is no CA in"));
    assert!(refusal(&site, &["check"]).contains("there is no CA in"));
    assert!(!site.dir().exists());
    site.cli(&["init"]);
    let checked = run(&site, &["check", "--json"]).stdout;
    assert_eq!(
        serde_json::from_slice::<serde_json::Value>(&checked).unwrap()["listen"],
        "127.0.0.1:8080"
    );
}

#[test]
fn check_names_the_line_and_the_fault() {
    let site = Site::new();
    for (config, line, fault) in [
        ("\nlisten-on = 1", 2, "unknown field `listen-on`"),
        ("[limits]\n\nconnections = 0", 3, "nonzero"),
        ("[limits]\nbody-timeout = \"2d\"", 2, "a day at most"),
        ("url = \"https://example.com/ssh\"", 1, "no path"),
        ("trusted-proxies = [\"proxy\"]", 1, "a proxy is an address"),
        ("\nlisten = \"0.0.0.0:80\"", 2, "allow-plain-http"),
        (
            "allow-plain-http = true\nlisten = \"[::]:80\"",
            2,
            "set url",
        ),
        (TLS, 1, "tls.crt"),
        ("\n\nurl = \"hunter2", 3, "string"),
    ] {
        site.configure(config);
        let message = refusal(&site, &["check"]);
        let place = format!("portal.toml: line {line}: ");
        assert!(message.contains(&place), "{message}");
        assert!(message.contains(fault), "{message}");
        assert!(!message.contains("hunter2"));
    }
    site.configure("listen = \"[::]:80\"\nallow-plain-http = true\nurl = \"https://example.com\"");
    assert!(run(&site, &["check"]).status.success());
    assert!(refusal(&site, &["check", "--config", "absent.toml"]).contains("absent.toml"));
}

#[test]
fn has_a_manual_and_completions() {
    let site = Site::without_ca();
    assert!(run(&site, &["man", "man"]).status.success());
    assert!(site.path("man/sshca-portal-check.1").exists());
    let script = run(&site, &["completions", "bash"]).stdout;
    assert!(String::from_utf8(script).unwrap().contains("--listen"));
}

#[test]
fn unlocks_its_keys_at_start_and_signs_what_sshca_cli_could_not() {
    let site = Site::new();
    sign_laptop(&site);
    fs::write(site.path("right"), "correct horse\n").unwrap();
    fs::write(site.path("wrong"), "staple\n").unwrap();
    site.cli(&["passphrase", "set", "--new-passphrase-file", "right"]);
    let listen = "--listen=127.0.0.1:0";
    assert!(refusal(&site, &[listen]).contains("give --passphrase-file"));
    assert!(refusal(&site, &[listen, "--passphrase-file=wrong"]).contains("is wrong"));

    let portal = site.serve(&["--passphrase-file=right"]);
    let before = portal.get("/ssh/bundle").send().body;
    // It fails for want of the passphrase, unless the portal signs first.
    portal.try_cli(&["revoke", "--user=alice", "--label=laptop"]);
    wait_until("the portal signs", || {
        portal.get("/ssh/bundle").send().body != before
    });
    assert!(is_refused(&portal, "laptop-cert.pub"));
    assert!(!portal.log().contains("horse"));
}

#[test]
fn speaks_tls_and_reloads_its_certificate() {
    let site = Site::new();
    certify(&site, "first.crt");
    site.configure(TLS);
    let portal = site.serve(&[]);
    let fetch = |root: &str| {
        fs::write(portal.path("request"), "GET /healthz HTTP/1.0\r\n\r\n").unwrap();
        let output = Command::new("openssl")
            .args(["s_client", "-quiet", "-verify_return_error"])
            .args(["-connect", portal.address(), "-CAfile"])
            .arg(portal.path(root))
            .stdin(fs::File::open(portal.path("request")).unwrap())
            .output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    };
    assert!(portal.url.starts_with("https://"));
    assert!(fetch("first.crt").contains("strict-transport-security"));

    certify(&portal, "second.crt");
    assert_eq!(fetch("second.crt"), "");
    portal.signal("HUP");
    portal.wait_for_log("reloaded the TLS certificate");
    assert!(fetch("second.crt").contains("200 OK"));

    // A certificate that does not go with the key.
    fs::copy(portal.path("first.crt"), portal.dir().join("tls.crt")).unwrap();
    portal.signal("HUP");
    portal.wait_for_log("keeping the earlier TLS certificate");
    assert!(fetch("second.crt").contains("200 OK"));
}

#[test]
fn takes_p384_only_from_a_client_that_lacks_x25519() {
    let site = Site::new();
    certify(&site, "root.crt");
    site.configure(TLS);
    let portal = site.serve(&[]);
    for (offered, taken) in [
        ("P-384:X25519:P-256", "Temp Key: X25519"),
        ("P-384", "Temp Key: ECDH, secp384r1"),
        ("P-256", "Temp Key: ECDH, prime256v1"),
    ] {
        let output = Command::new("openssl")
            .args(["s_client", "-groups", offered, "-connect", portal.address()])
            .output();
        let shown = String::from_utf8(output.unwrap().stdout).unwrap();
        assert!(shown.contains(taken), "{offered}: {shown}");
    }
}
