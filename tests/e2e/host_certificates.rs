//! Host certificates, as a real ssh judges them with what `known-hosts` gives it.

use sshca_tests::{Ca, Host};

const UNVERIFIED: &str = "Host key verification failed";

#[test]
fn ssh_accepts_only_a_current_certificate_for_the_right_name() {
    let host = Host::boot();
    let ca = Ca::init(&host, "ca", "ed25519");
    let key = host.new_key("laptop");
    host.add_user("carol");
    host.authorize_key("carol", &key);
    let sign = || {
        let signed =
            ca.cli("--json sign /etc/ssh/ssh_host_ed25519_key.pub --host --principal web1");
        signed.json()["serial"].as_str().unwrap().to_owned()
    };
    // sshd reads the file at each connection, so it gets a copy that signing leaves alone.
    let serve = || {
        host.run("cp /etc/ssh/ssh_host_ed25519_key-cert.pub /etc/ssh/served-cert.pub")
            .succeeds();
        host.start_sshd_with("/usr/sbin/sshd -o HostCertificate=/etc/ssh/served-cert.pub");
    };
    let update_client = |patterns: &str| {
        ca.cli(&format!(
            "known-hosts {patterns} --krl /root/hosts.krl >/etc/ssh/ssh_known_hosts"
        ))
        .succeeds();
    };
    let ssh = |name: &str| {
        let options = format!("-o RevokedHostKeys=/root/hosts.krl -o HostKeyAlias={name}");
        host.ssh("carol", &key).arguments(&options).run("true")
    };

    sign();
    serve();
    update_client("'web*' '!web1'");
    ssh("web1").fails().says(UNVERIFIED);
    update_client("");
    ssh("web1").succeeds();
    ssh("web2").fails().says("name is not a listed principal");

    let serial = sign();
    update_client("'web*'");
    ssh("web1").fails().says("revoked by file");
    serve();
    ssh("web1").succeeds();

    ca.cli(&format!("revoke --serial {serial}")).succeeds();
    update_client("'web*'");
    ssh("web1").fails().says("revoked by file");

    let issuer = ca
        .cli("known-hosts")
        .text()
        .replace("@cert-authority", "@revoked");
    sign();
    serve();
    ssh("web1").succeeds();
    let old = ca.cli("--json issuer show").json()["id"]
        .as_str()
        .unwrap()
        .to_owned();
    ca.cli("issuer create next").succeeds();
    ca.cli("issuer default next --force").succeeds();
    ca.cli(&format!("issuer revoke {old}")).succeeds();
    update_client("'web*'");
    assert!(host.read("/etc/ssh/ssh_known_hosts").contains(&issuer));
    ssh("web1").fails().says("revoked by file");

    for bad in ["'a b'", "''", "'@revoked'", "'a\nb'", "a,,b"] {
        ca.cli(&format!("known-hosts {bad}"))
            .fails()
            .says("not a host pattern");
    }
    ca.cli("known-hosts '!a'").fails().says("match no host");
    ca.cli("known-hosts --krl /etc/ssh/ssh_known_hosts")
        .fails()
        .says("is not a KRL");
}
