//! Dynamic keys that sshca-portal.service deploys to a stock sshd, and removes again.

use serde_json::{Value, json};
use sshca_tests::{Ca, Key, ServedCa, wait_until};

use super::unit::{DIRECTORY, boot};

const FILE: &str = "/home/alice/.ssh/authorized_keys";
const CONFIG: &str = "[temporary-keys]
servers = ['web1']
provisioning-key = 'provisioning'
provisioning-user = 'root'
known-hosts = '/etc/ssh/ssh_known_hosts'
";

#[test]
fn the_unit_deploys_and_removes_lines_and_retries_a_failed_removal() {
    let systemd = boot();
    let host = &systemd.host;
    let ca = Ca::init_in(host, DIRECTORY, "ca", "ed25519");
    host.add_user("alice");
    host.authorize_key("alice", &host.new_key("laptop"));
    host.authorize_key("root", &host.new_key("provisioning"));
    host.run(&format!(
        "install -m 600 -o sshca-portal provisioning {DIRECTORY}"
    ))
    .succeeds();
    host.write(&format!("{DIRECTORY}/portal.toml"), CONFIG);
    ca.cli("role set staff --user alice --temporary-key dynamic --server '*'")
        .succeeds();
    host.start_sshd();
    systemd.unit("sshca-portal.service").control("start");
    let (portal, token) = (ServedCa::wait_for(host), ca.api_token("alice", ""));
    let original = host.read(FILE);
    let post = |path: &str| portal.post(&token, &format!("/api/v1/ssh/{path}"), &json!({}));
    let generate = |server: &str, allowed_ip: Value| {
        let order = json!({"user": "alice", "target_server": server, "allowed_ip": allowed_ip});
        let made = portal.call(&token, "/api/v1/ssh/generate", &order);
        let text = |name: &str| made["data"][name].as_str().unwrap().to_owned();
        let key = Key {
            path: format!("/root/{}", text("id")),
            fingerprint: text("fingerprint"),
        };
        host.write(&key.path, text("private_key"));
        host.run(&format!("chmod 600 {}", key.path)).succeeds();
        (text("id"), host.ssh("alice", &key))
    };
    let deploy = |id: &str| {
        let (status, answer) = post(&format!("{id}/deploy"));
        assert_eq!(status, 200, "{answer}");
        assert_eq!(answer["data"]["key_id"], id);
    };

    let (unlisted, _) = generate("localhost", Value::Null);
    let (status, answer) = post(&format!("{unlisted}/deploy"));
    assert!(status == 403 && answer.to_string().contains("allow-list"));

    let (id, ssh) = generate("web1", json!("127.0.0.0/8,::1"));
    ssh.run("true").fails();
    deploy(&id);
    ssh.run("id -un").prints("alice");
    let (elsewhere, from_elsewhere) = generate("web1", json!("192.0.2.1"));
    deploy(&elsewhere);
    let refused = from_elsewhere.run("true");
    refused.fails().log.wait_for(&["not from a permitted host"]);
    let (_, answer) = post(&format!("{elsewhere}/revoke"));
    assert_eq!(answer["data"]["removal_pending"], false, "{answer}");

    host.run("mv .ssh/authorized_keys away").succeeds();
    let (_, answer) = post(&format!("{id}/revoke"));
    assert_eq!(answer["data"]["removal_pending"], true, "{answer}");
    assert_eq!(post("cleanup").1["data"]["cleaned_count"], 0);
    ssh.run("true").succeeds();
    host.run("mv away .ssh/authorized_keys").succeeds();
    // The portal's own clean-up may get there first.
    assert_eq!(post("cleanup").0, 200);
    assert_eq!(host.read(FILE), original);
    ssh.run("true").fails();
    assert_eq!(post(&format!("{id}/deploy")).0, 409);

    let (id, ssh) = generate("web1", Value::Null);
    deploy(&id);
    ssh.run("true").succeeds();
    ca.cli("revoke --user alice --all").succeeds();
    wait_until("the locked user's line is gone", || {
        host.read(FILE) == original
    });
    ca.cli("audit verify").succeeds();
}
