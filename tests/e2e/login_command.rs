//! `sshca-cli login` with an API token, judged by the real ssh-agent, ssh and sshd.

use sshca_tests::{Ca, Desk, Host, ServedCa, wait_until};

const URL: &str = ServedCa::URL;
const KEY: &str = Desk::KEY;

fn scene(host: &Host) -> (Ca<'_>, ServedCa<'_>, Desk<'_>) {
    let ca = Ca::init(host, "ca", "ed25519");
    let portal = ServedCa::start(host, &ca, "");
    let desk = Desk::new(host, &ca);
    let token = ca.api_token("alice", "");
    desk.run(&format!("echo {token} >token")).succeeds();
    (ca, portal, desk)
}

#[test]
fn a_saved_token_serves_ssh_until_logout() {
    let host = Host::boot();
    let (ca, mut portal, desk) = scene(&host);
    desk.run(&format!("sshca-cli login {URL}"))
        .fails()
        .says("an API token is needed")
        .says(&ca.pin);
    desk.run("ssh-keygen -qN '' -t ed25519 -f mine && ssh-add mine")
        .succeeds();
    desk.run(&format!(
        "sshca-cli login {URL} --token-file token --save-token"
    ))
    .prints("")
    .says("no system keyring");
    desk.run(&format!(
        "stat -c %a {KEY} .config/sshca/*/api-token.json | uniq"
    ))
    .prints("600");
    desk.ssh().prints("alice");

    let first = desk.login("");
    assert_eq!(first["renewed"], false);
    assert_ne!(desk.login("--force")["serial"], first["serial"]);
    desk.run("ssh-add -l | wc -l").prints("3");
    desk.run("sshca-cli list --status active | grep -c login-")
        .prints("1");

    portal.stop();
    desk.run("ssh-add -qD; sshca-cli login 2>&1; ssh-add -l | wc -l")
        .prints("2");
    desk.run("sshca-cli login --force")
        .fails()
        .says("cannot reach the portal");
    let _portal = ServedCa::start(&host, &ca, "");

    let serial = desk.login("")["serial"].clone();
    let logout = desk.run("ssh-add -q mine; sshca-cli logout --json").json();
    assert_eq!(logout["revoked"][0], serial);
    desk.run("ssh-add -l | wc -l; ls .ssh .config/sshca/*/ | grep -c -e token -e ^sshca- || true")
        .prints("1\n0");
    let shown = ca.cli(&format!("show {}", serial.as_str().unwrap())).text();
    assert!(shown.contains("revoked"), "{shown}");
    desk.ssh().fails().says("Permission denied");
}

#[test]
fn an_outage_is_no_failure_while_the_certificate_is_valid() {
    let host = Host::boot();
    let (_ca, mut portal, desk) = scene(&host);
    desk.login(&format!("{URL} --token-file token --save-token"));
    desk.make_due();
    assert_eq!(desk.login("")["renewed"], true);
    desk.make_due();
    portal.stop();
    desk.run("sshca-cli login")
        .prints("")
        .says("was not renewed");
    desk.run("sshca-cli login 2>&1").prints("");
    desk.run("sshca-cli logout")
        .fails()
        .says("the portal could not be told");
    desk.run(&format!("test -e {KEY} || ssh-add -l")).fails();
    desk.run("sshca-cli login")
        .fails()
        .says("cannot reach the portal");
}

#[test]
fn a_certificate_from_before_the_policy_is_renewed_once() {
    let host = Host::boot();
    let (ca, _portal, desk) = scene(&host);
    desk.login(&format!("{URL} --token-file token --save-token"));
    // With no terminal, `login` asks about a policy only every few minutes.
    let later = r#"sed -i -E 's/("policy_check_at": *)[0-9]+/\10/' .config/sshca/*/profile.json"#;
    let owners = format!("ssh-keygen -Lf {KEY}-cert.pub | grep -c 'sshca-.*:alice$' || true");
    assert_eq!(desk.login("")["renewed"], false);
    desk.run(&owners).prints("0");

    host.write("/root/policy.toml", "version = 1\n");
    ca.cli("policy apply policy.toml").succeeds();
    for is_renewed in [true, false] {
        desk.run(later).succeeds();
        assert_eq!(desk.login("")["renewed"], is_renewed);
        desk.run(&owners).prints("1");
    }
    desk.ssh().prints("alice");
}

#[test]
fn the_users_keys_and_certificates_are_kept() {
    let host = Host::boot();
    let (_ca, _portal, desk) = scene(&host);
    for kind in ["ed25519", "ecdsa", "rsa"] {
        let login = format!("sshca-cli login {URL} --token-file token --key {kind}");
        let make = format!("ssh-keygen -qN '' -t {kind} -f {kind}; cp {kind} {kind}.copy");
        desk.run(&format!(
            "{make}; ssh-keygen -qs {kind} -I other {kind}.pub"
        ))
        .succeeds();
        desk.run(&login).fails().says("will not replace it");
        desk.run(&format!("rm {kind}-cert.pub; {login}")).succeeds();
        desk.run("ssh-add -l | wc -l").prints("2");
        desk.ssh().prints("alice");
    }
    let logout = desk
        .run("sshca-cli logout --token-file token --json")
        .json();
    assert_eq!(logout["revoked"].as_array().unwrap().len(), 3);
    desk.run("for k in ed25519 ecdsa rsa; do cmp $k $k.copy; test ! -e $k-cert.pub; done")
        .succeeds();
}

#[test]
fn the_agent_is_optional_and_forgets_with_the_certificate() {
    let host = Host::boot();
    let (ca, _portal, desk) = scene(&host);
    desk.run(&format!(
        "SSH_AUTH_SOCK= SSHCA_TOKEN=$(cat token) sshca-cli login {URL}"
    ))
    .prints("")
    .says("not in an ssh-agent");
    let first = desk.login("");
    ca.cli(&format!(
        "revoke --key {}",
        first["fingerprint"].as_str().unwrap()
    ))
    .succeeds();
    desk.run("sshca-cli login --force --token-file token")
        .fails()
        .says("unknown, expired or revoked");
    desk.run(&format!("echo {} >token", ca.api_token("alice", "")))
        .succeeds();
    let second = desk.login("--force --token-file token");
    assert_ne!(second["fingerprint"], first["fingerprint"]);
    desk.run("ssh-add -l | wc -l").prints("2");
    desk.login("--token-file token --validity 20s");
    wait_until("the agent is empty", || {
        !desk.run("ssh-add -l").is_success()
    });
}

#[test]
fn the_pin_holds_and_known_hosts_keeps_its_other_lines() {
    let host = Host::boot();
    let (_ca, mut portal, desk) = scene(&host);
    desk.run(r"printf '# \xff\r\nlast' | tee before >.ssh/known_hosts")
        .succeeds();
    desk.login(&format!("{URL} --token-file token"));
    desk.run("cmp before .ssh/known_hosts").succeeds();
    for flags in ["--known-hosts", "--known-hosts=*.example.com", "--force"] {
        desk.login(&format!("--token-file token '{flags}'"));
        desk.run("cmp -n 9 before .ssh/known_hosts; grep -ac ^@cert-authority .ssh/known_hosts")
            .prints("1");
    }
    desk.run(r"grep -aq '^@cert-authority \*.example.com ' .ssh/known_hosts")
        .succeeds();

    portal.stop();
    let other = Ca::init(&host, "other", "ed25519");
    let _portal = ServedCa::start(&host, &other, "");
    desk.run(&format!("echo {} >token", other.api_token("alice", "")))
        .succeeds();
    desk.run("sshca-cli login --force --token-file token")
        .fails()
        .says("another CA than the pinned one");
    assert_eq!(
        desk.login(&format!("--token-file token --pin {}", other.pin))["renewed"],
        true
    );
}

#[test]
fn logout_warns_while_a_locked_agent_hides_the_key() {
    let host = Host::boot();
    let (_ca, _portal, desk) = scene(&host);
    desk.login(&format!("{URL} --token-file token"));
    desk.run(r"printf '#!/bin/sh\necho secret\n' >ask; chmod +x ask")
        .succeeds();
    let ssh_add = "SSH_ASKPASS=./ask SSH_ASKPASS_REQUIRE=force ssh-add";
    desk.run(&format!(
        "{ssh_add} -x; sshca-cli logout --token-file token"
    ))
    .succeeds()
    .says("if it is locked, it may still hold the key");
    desk.run(&format!("{ssh_add} -X; ssh-add -l | wc -l"))
        .prints("2");
    desk.run("sshca-cli logout").succeeds();
    desk.run("ssh-add -l").fails();
    desk.run("sshca-cli logout && SSH_AUTH_SOCK=gone sshca-cli logout")
        .succeeds();
}

const GPG_KEYS: &str = "find .gnupg -name '*.key' | wc -l";

#[test]
fn gpg_agent_is_given_no_key_and_ssh_works_from_the_files() {
    let host = Host::boot();
    let (_ca, _portal, desk) = scene(&host);
    assert_eq!(
        desk.login(&format!("{URL} --token-file token --save-token"))["in_agent"],
        true
    );
    desk.use_gpg_agent();
    desk.run("ssh-keygen -qN '' -t ed25519 -f mine; ssh-add -q mine; ssh-add -L >before")
        .succeeds();
    desk.run("for kind in ecdsa rsa; do ssh-keygen -qN '' -t $kind -f $kind; done")
        .succeeds();
    for key in ["ecdsa", "rsa", KEY] {
        desk.run(&format!("sshca-cli login --force --key {key}"))
            .succeeds()
            .says("not in an ssh-agent")
            .says("gpg-agent")
            .says(&format!("IdentityFile /home/alice/{key}"));
        desk.run(&format!("ssh -i {key} 127.0.0.1 whoami"))
            .prints("alice");
    }
    desk.run("sshca-cli login 2>&1").prints("");
    desk.make_due();
    let renewal = desk.login("");
    assert_eq!([&renewal["renewed"], &renewal["in_agent"]], [true, false]);

    for kind in ["ca", "dynamic"] {
        desk.run(&format!(
            "sshca-cli generate-key alice@web1 --type {kind} --agent"
        ))
        .fails()
        .says("never forgets a key");
    }
    desk.run("sshca-cli logout >&2; ssh-add -L | cmp - before")
        .succeeds();
    desk.run(GPG_KEYS).prints("1");
}

#[test]
fn a_key_that_gpg_agent_has_misread_is_reported_and_can_be_cleaned_up() {
    let host = Host::boot();
    let (ca, _portal, desk) = scene(&host);
    desk.use_gpg_agent();
    let first = desk.login(&format!("{URL} --token-file token"));
    let fingerprint = first["fingerprint"].as_str().unwrap();
    // An entry that the agent has read properly is no reason to refuse.
    desk.run(&format!("ssh-add -qk {KEY}")).succeeds();
    desk.login("");
    let delete = format!(
        "grip=$(gpg-connect-agent 'KEYINFO --ssh-list --ssh-fpr=sha256' /bye | grep -F {fingerprint} | cut -d' ' -f3)
         gpg-connect-agent \"DELETE_KEY --force $grip\" /bye"
    );
    desk.run(&delete).prints("OK");
    send_certificate_as_release_0_1_0_did(&desk);
    let ssh = format!("ssh -i {KEY} 127.0.0.1 whoami");
    desk.run(&ssh).fails().says("Permission denied");

    for (old, new) in [("", "secret"), ("secret", "")] {
        desk.run(&format!("ssh-keygen -qp -P '{old}' -N '{new}' -f {KEY}"))
            .succeeds();
        desk.run("sshca-cli login")
            .fails()
            .says("shows the private half")
            .says(fingerprint);
    }
    desk.run("sshca-cli logout --token-file token")
        .fails()
        .says(&format!("did not remove the key {fingerprint}"))
        .says("DELETE_KEY");
    let serial = first["serial"].as_str().unwrap();
    assert_eq!(
        ca.cli(&format!("show {serial} --json")).json()["status"],
        "revoked"
    );
    assert_ne!(desk.login("--token-file token")["fingerprint"], fingerprint);
    desk.run(&ssh).prints("alice");
    desk.run(&delete).prints("OK");
    desk.run(GPG_KEYS).prints("0");
    desk.run("ssh-add -l || true")
        .prints("The agent has no identities.");
}

/// ssh-add sends the bare key first, which hides the fault, so this writes the request itself.
fn send_certificate_as_release_0_1_0_did(desk: &Desk) {
    desk.run(&format!(
        r#"grep -v -e ----- {KEY} | base64 -d >private; cut -d' ' -f2 {KEY}-cert.pub | base64 -d >certificate
        perl -MIO::Socket::UNIX -0777 -e '
            my ($public, $secret) = (unpack "x15 (N/a)3 x4 N/a x12 (N/a)3", <>)[5, 6];
            my $certificate = <>;
            my $agent = IO::Socket::UNIX->new($ENV{{SSH_AUTH_SOCK}});
            print $agent pack "N/a", pack "C (N/a)5 C N", 25,
                unpack("N/a", $certificate), $certificate, $public, $secret, "sshca login", 1, 60;
            read $agent, my $answer, 5;
            exit($answer ne "\0\0\0\1\6")' private certificate"#
    ))
    .succeeds();
}
