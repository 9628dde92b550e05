//! Roles, and what ssh-keygen reads in the certificates made under them.

use serde_json::json;

use crate::support::Ca;

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

/// A CA with the key `k.pub` and the role `r`.
fn with_role(settings: &str) -> Ca {
    let ca = Ca::new();
    ca.key("k");
    ca.ok(&words(&format!("role set r {settings}")));
    ca
}

/// The certificate as ssh-keygen lists it, on one line.
fn signed(ca: &Ca, flags: &str) -> String {
    ca.ok(&words(
        format!("sign k.pub --user alice --role r {flags}").trim(),
    ));
    let listed = ca.ssh_keygen(&["-L", "-f", "k-cert.pub"]);
    listed.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn refused(ca: &Ca, flags: &str, reason: &str) {
    ca.refuses(
        &words(format!("sign k.pub --user alice --role r {flags}").trim()),
        reason,
    );
}

#[test]
fn set_changes_only_what_is_given_and_refuses_nonsense() {
    let ca = with_role("--max-validity 8h --group ops --backdate 0s");
    let role = ca.json(&words("role set r --validity 90min --reset groups"));
    assert_eq!(
        json!([
            role["max-validity"],
            role["validity"],
            role["backdate"],
            role["groups"]
        ]),
        json!(["8h", "90min", "0s", []])
    );
    ca.write("role.json", role.to_string());
    ca.ok(&words("role set copy --file role.json"));
    assert_eq!(
        ca.json(&words("role list")),
        json!({"r": role, "copy": role})
    );

    for (file, reason) in [
        (r#"{"max_validity": "1h"}"#, "unknown key"),
        (r#"{"version": 2, "new": 1}"#, "upgrade sshca"),
        (
            r#"{"validity": "9h"}"#,
            "(9h) is longer than max-validity (",
        ),
        (r#"{"principals": ["a,b"]}"#, "comma"),
        (r#"{"principals": ["${uid"]}"#, "template"),
        (r#"{"allowed-principals": ["dev-*"]}"#, "pattern"),
    ] {
        ca.write("bad.json", file);
        ca.refuses(&words("role set r --file bad.json"), reason);
    }
    assert_eq!(ca.json(&words("role show r")), role);
    ca.ok(&words("role delete r"));
    refused(&ca, "", "there is no role");
}

#[test]
fn templates_give_principals_and_the_key_id() {
    let ca = with_role(
        "--principal $uid --principal $mail --principal team-$groups --allowed-principal deploy --key-id $role:$uid:$serial",
    );
    let listed = signed(
        &ca,
        "--attribute mail=a@example.com --group db --group x,root --group web",
    );
    assert!(
        listed.contains("Principals: alice a@example.com team-db team-web Critical"),
        "{listed}"
    );
    assert!(
        listed.contains(r#"Key ID: "r:alice:1" Serial: 1 "#),
        "{listed}"
    );
    assert_eq!(ca.json(&["show", "1"])["role"], "r");
    assert!(signed(&ca, "").contains("Principals: alice Critical"));
    assert!(signed(&ca, "--principal deploy").contains("Principals: deploy Critical"));
    refused(&ca, "--principal root", "not allow the principal");
    refused(&ca, "--key-id mine", "choosing the key ID");
    ca.ok(&words("role set r --caller-key-ids"));
    assert!(signed(&ca, "--key-id mine").contains(r#"Key ID: "mine""#));
}

#[test]
fn a_roles_limits_bind_an_administrator() {
    let ca = with_role(
        "--max-validity 1h --critical-option force-command=true --allowed-critical-option source-address --extension permit-pty --allowed-extension permit-user-rc",
    );
    let listed = signed(
        &ca,
        "--source-address 192.0.2.0/24 --extension permit-user-rc --validity 2h",
    );
    assert!(listed.ends_with("Options: force-command true source-address 192.0.2.0/24 Extensions: permit-pty permit-user-rc"), "{listed}");
    let record = ca.json(&["show", "1"]);
    let time =
        |field: &str| sshca_formats::time::parse_time(record[field].as_str().unwrap()).unwrap();
    assert_eq!(time("valid_until") - time("issued_at"), 3600);
    refused(&ca, "--validity 2h --strict-validity", "validity above 1h");
    refused(&ca, "--force-command sh", "changing the critical option");
    refused(&ca, "--verify-required", "adding the critical option");
    refused(
        &ca,
        "--extension permit-port-forwarding",
        "setting the extension",
    );
    refused(&ca, "--host --principal web1", "host certificates");
    ca.ok(&words("role set r --key-type rsa --key-type ed25519=255"));
    refused(&ca, "", "ssh-ed25519 keys of 256 bits");
    ca.ok(&words("role set r --key-type ed25519=256 --issuer next"));
    refused(&ca, "", "next");
    let issuer = ca.json(&words("issuer create next"));
    assert!(
        issuer.to_string().contains(
            signed(&ca, "")
                .split(' ')
                .filter(|word| word.starts_with("SHA256:"))
                .nth(1)
                .unwrap()
        )
    );
    refused(&ca, "--issuer default", "another issuer");
}

#[test]
fn host_names_stay_within_the_domains() {
    let ca = with_role("--host-certificates --allowed-domain example.com --subdomains");
    assert!(signed(&ca, "--host --principal a.b.example.com").contains("host certificate"));
    for name in [
        "example.com",
        "badexample.com",
        "*example.com",
        "example.com.org",
    ] {
        refused(
            &ca,
            &format!("--host --principal {name}"),
            "not allow the principal",
        );
    }
    ca.ok(&words("role set r --bare-domains"));
    signed(&ca, "--host --principal example.com");
}

#[test]
fn another_role_never_supersedes_silently() {
    let ca = with_role("--validity 1h");
    let first = ca.sign("k.pub", "alice");
    ca.ok(&words("role set default"));
    let second = ca.sign("k.pub", "alice");
    assert_eq!(ca.status_of(&first), "superseded");
    assert_eq!(ca.json(&["show", &second])["role"], "default");
    refused(&ca, "", "use another key to hold both, or give --replace");
    assert!(!ca.openssh_finds_revoked("2.cert"));
    signed(&ca, "--replace");
    assert!(ca.openssh_finds_revoked("2.cert"));
}

#[test]
fn certificates_of_a_role_that_does_not_supersede_stand_alone() {
    let ca = with_role("--supersede=false");
    ca.sign("k.pub", "alice");
    signed(&ca, "");
    signed(&ca, "");
    ca.ok(&words("sign k.pub --user alice --out 4.cert"));
    let statuses = || ["1", "2", "3", "4"].map(|serial| ca.status_of(serial));
    assert_eq!(statuses(), ["superseded", "active", "active", "active"]);

    let token = |flags| [words("token --user alice --host web1"), words(flags)].concat();
    ca.refuses(&token("--key k.pub"), "name one with --serial");
    assert_eq!(ca.json(&token("--key k-cert.pub"))["serial"], "3");
    assert_eq!(ca.json(&token("--serial 2"))["serial"], "2");
    ca.refuses(&token("--serial 1"), "not an active");

    ca.refuses(
        &words("revoke --user alice --label k"),
        "name one with --serial",
    );
    ca.ok(&words("revoke --user alice --serial 4"));
    ca.ok(&words("revoke --user alice --serial 3"));
    assert_eq!(statuses(), ["superseded", "active", "revoked", "revoked"]);
    ca.ok(&words("revoke --user alice --label k"));
    assert_eq!(ca.status_of("2"), "revoked");
}
