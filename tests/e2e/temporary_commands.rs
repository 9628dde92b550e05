//! generate-key and its fellows against a real sshd, on a CA directory and through a portal.

use serde_json::{Value, json};
use sshca_tests::{Ca, Host, Key, Mode, Outcome, ServedCa, Site, wait_until};

const FILE: &str = "/home/alice/.ssh/authorized_keys";
const LOCAL: &str = "PROVISIONING_SSH_KEY=/root/provisioning sshca-cli --dir /root/ca";
const PORTAL_CONFIG: &str = "[temporary-keys]
provisioning-key = '/root/provisioning'
known-hosts = '/etc/ssh/ssh_known_hosts'
servers = ['web1']
";

/// sshca-cli, with all that it needs to reach one CA.
struct Cli<'a> {
    host: &'a Host,
    command: String,
}

impl<'a> Cli<'a> {
    fn local(host: &'a Host) -> Self {
        let command = LOCAL.to_owned();
        Self { host, command }
    }

    fn run(&self, arguments: &str) -> Outcome {
        self.host.run(&format!("{} {arguments}", self.command))
    }

    fn json(&self, arguments: &str) -> Value {
        self.run(&format!("--json {arguments}")).json()
    }

    fn generate(&self, name: &str) -> (String, Key) {
        let made = self.json("generate-key web1 --user alice --ttl 10min");
        let field = |name: &str| made[name].as_str().unwrap().to_owned();
        let path = format!("/root/{name}");
        self.host.write(&path, field("private_key"));
        self.host.run(&format!("chmod 600 {path}")).succeeds();
        let fingerprint = field("fingerprint");
        (field("id"), Key { path, fingerprint })
    }

    fn assert_refused(&self, key: &Key) {
        let login = self.host.ssh("alice", key).run("whoami");
        login.fails().says("Permission denied");
    }
}

fn plain_server(host: &Host) -> Ca<'_> {
    host.add_user("alice");
    host.authorize_key("alice", &host.new_key("provisioning"));
    host.start_sshd();
    Ca::init(host, "ca", "ed25519")
}

fn generate_deploy_log_in_and_revoke(cli: &Cli<'_>) {
    let (host, before) = (cli.host, cli.host.read(FILE));
    let (id, key) = cli.generate("first");
    cli.assert_refused(&key);
    assert_eq!(cli.json("list-keys")[0]["deployed"], false);

    let deployed = cli.json(&format!("deploy-key {id}"));
    assert_eq!(deployed["key_id"], id);
    assert_eq!(deployed["success"], true);
    host.ssh("alice", &key).run("whoami").prints("alice");
    assert!(cli.run("list-keys").text().contains("active, deployed"));
    // This line of the file holds part of the seed.
    let search = "grep -rlF -e \"$(sed -n 5p /root/first)\" /root /home /tmp /run";
    host.run(search).prints("/root/first");

    assert_eq!(cli.json(&format!("revoke-key {id}"))["status"], "revoked");
    cli.assert_refused(&key);
    assert_eq!(host.read(FILE), before);
    assert_eq!(cli.json("list-keys"), json!([]));
    assert_eq!(cli.json("list-keys --expired")[0]["id"], id);
    let again = cli.run(&format!("deploy-key {id}"));
    again.fails().says("is revoked");
    let unknown = cli.run("revoke-key 0000");
    unknown.fails().says("there is no temporary key");
}

fn revoke_while_the_server_is_down(cli: &Cli<'_>) {
    let host = cli.host;
    let (id, key) = cli.generate("second");
    cli.run(&format!("deploy-key {id}")).succeeds();
    host.run("kill $(cat /run/sshd.pid)").succeeds();
    wait_until("sshd has ended", || {
        !host.run("test -e /run/sshd.pid").is_success()
    });

    for command in [format!("revoke-key {id}"), "cleanup".to_owned()] {
        let failed = cli.run(&command);
        failed.says("Connection refused").says("is remembered");
        assert_eq!(failed.status, Some(1));
    }
    assert!(cli.run("list-keys").text().contains("revoked, to remove"));

    host.start_sshd();
    host.ssh("alice", &key).run("whoami").prints("alice");
    let cleaned = json!({ "cleaned_count": 1, "cleaned_key_ids": [id] });
    assert_eq!(cli.json("cleanup"), cleaned);
    cli.assert_refused(&key);
    let stats = cli.json("stats");
    assert_eq!(stats["keys_by_type"]["dynamic"], 2);
    assert_eq!(stats["active_keys"], 0);
    assert_eq!(stats["last_cleanup_count"], 1);
}

#[test]
fn a_dynamic_key_works_from_its_deploy_until_its_removal() {
    let host = Host::boot();
    plain_server(&host);
    let cli = Cli::local(&host);
    generate_deploy_log_in_and_revoke(&cli);
    revoke_while_the_server_is_down(&cli);
}

#[test]
fn the_same_holds_through_a_portal_for_a_user_with_a_role() {
    let host = Host::boot();
    let ca = plain_server(&host);
    let token = ca.api_token("carol", "");
    let _portal = ServedCa::start(&host, &ca, PORTAL_CONFIG);
    let command = format!("SSHCA_TOKEN={token} sshca-cli --portal {}", ServedCa::URL);
    let cli = Cli {
        host: &host,
        command,
    };
    cli.run("generate-key alice@web1").fails().says("no role");
    ca.cli("role set web --user carol --principal alice --temporary-key dynamic --server web1")
        .succeeds();
    generate_deploy_log_in_and_revoke(&cli);
    revoke_while_the_server_is_down(&cli);
    cli.run("revoke-key ../cleanup").fails().says("not the id");
}

#[test]
fn a_certificate_goes_to_the_agent_alone_and_is_revoked_by_its_id() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let generate = "generate-key alice@web1 --type ca --agent";
    site.ca.cli(generate).fails().says("SSH_AUTH_SOCK");
    assert_eq!(Cli::local(&host).json("stats")["total_generated"], 0);

    host.run("ssh-agent -a /root/agent &>/dev/null").succeeds();
    let command = format!("SSH_AUTH_SOCK=/root/agent {LOCAL}");
    let cli = Cli {
        host: &host,
        command,
    };
    let made = cli.json(generate);
    assert_eq!(made["private_key"], Value::Null);
    let ssh = "SSH_AUTH_SOCK=/root/agent ssh -o BatchMode=yes alice@web1 whoami";
    host.run(ssh).prints("alice");

    let id = made["id"].as_str().unwrap();
    let revoked = cli.run(&format!("revoke-key {id}"));
    revoked.succeeds().says("sshca-cli publish");
    site.ca.update_host();
    host.run(ssh).fails().says("Permission denied");

    cli.run(&format!("{generate} --ttl 1s")).succeeds();
    wait_until("the agent has forgotten the short key", || {
        let held = host.run("SSH_AUTH_SOCK=/root/agent ssh-add -l").text();
        held.lines().count() == 1
    });
}

#[test]
fn standard_output_is_a_key_file_and_wrong_usage_makes_no_key() {
    let host = Host::boot();
    Ca::init(&host, "ca", "ed25519");
    let cli = Cli::local(&host);
    for (arguments, reason) in [
        ("'web1;id'", "is not a server"),
        ("web1 --user=-x", "is not an account name"),
        ("alice@web1 --user bob", "name one account"),
        ("web1 --type otp --agent", "needs a key"),
    ] {
        let refused = cli.run(&format!("generate-key {arguments}"));
        assert_eq!(refused.says(reason).status, Some(2));
    }
    let too_long = cli.run("generate-key web1 --ttl 25h");
    too_long.fails().says("at most");
    assert_eq!(cli.json("stats")["total_generated"], 0);

    let made = cli.run("generate-key alice@web1 >key; chmod 600 key; ssh-keygen -yf key");
    made.says("sshca-cli deploy-key");
    assert_eq!(cli.json("list-keys")[0]["public_key"], made.text());
}
