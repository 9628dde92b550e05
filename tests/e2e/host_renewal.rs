//! `sshca-cli host request` and `host renew`, with the real portal, sshd, ssh and systemd.

use sshca_tests::{Ca, Host, Key, Outcome, ServedCa, Systemd, wait_until};

const KEY: &str = "/etc/ssh/ssh_host_ed25519_key";
const CERTIFICATE: &str = "/etc/ssh/ssh_host_ed25519_key-cert.pub";
const REMEMBERED: &str = "/etc/sshca/host-certificates.toml";
const DROP_IN: &str = "/etc/ssh/sshd_config.d/10-sshca-host-certificates.conf";
const RELOADED: &str = "Received SIGHUP";
/// Backdates by more than the validity, so that its certificates are due at once.
const DUE_AT_ONCE: &str = "--validity 1d --max-validity 1d --backdate 2d";

/// A portal, a running sshd, and a client that trusts the CA and no plain host key.
struct Setting<'a> {
    host: &'a Host,
    ca: Ca<'a>,
    portal: ServedCa<'a>,
    carol: Key,
}

impl<'a> Setting<'a> {
    fn new(host: &'a Host, role: &str) -> Self {
        let ca = Ca::init(host, "ca", "ed25519");
        ca.cli(&format!(
            "role set servers --group web --host-certificates --user-certificates=false \
             --allowed-domain web1 --bare-domains --subdomains {role}"
        ))
        .succeeds();
        ca.cli("known-hosts >/etc/ssh/ssh_known_hosts").succeeds();
        let portal = ServedCa::start(host, &ca, "");
        let carol = host.new_key("laptop");
        host.add_user("carol");
        host.authorize_key("carol", &carol);
        host.start_sshd();
        Self {
            host,
            ca,
            portal,
            carol,
        }
    }

    fn join(&self, flags: &str) -> Outcome {
        self.ca
            .cli("join-token create --group web --name web1 >join")
            .succeeds();
        self.request(&format!("--join-token-file join {flags}"))
    }

    fn request(&self, flags: &str) -> Outcome {
        self.host.run(&format!(
            "sshca-cli --portal {} host request --role servers {flags}",
            ServedCa::URL
        ))
    }

    fn renew(&self, flags: &str) -> Outcome {
        self.host.run(&format!("sshca-cli host renew {flags}"))
    }

    fn ssh(&self) -> Outcome {
        self.host
            .ssh("carol", &self.carol)
            .arguments("-v")
            .run("true")
    }

    fn serial(&self) -> String {
        let read = format!("ssh-keygen -Lf {CERTIFICATE} | sed -n 's/ *Serial: //p'");
        self.host.run(&read).text()
    }

    #[track_caller]
    fn assert_served(&self, serial: &str) {
        self.ssh().succeeds().says(&format!(", serial {serial} ID"));
    }
}

#[test]
fn a_join_token_gets_every_key_a_certificate_that_ssh_trusts() {
    let host = Host::boot();
    host.run("ssh-keygen -A").succeeds();
    let setting = Setting::new(&host, "");
    setting.ssh().fails().says("Host key verification failed");
    setting.renew("").fails().says("host request` first");
    host.write("/root/junk", "two words");
    let junk = setting.request("--join-token-file junk");
    junk.fails().says("must hold only the token");
    setting.join("--principal db1").fails().says("db1");
    host.run(&format!("test ! -e {CERTIFICATE} -a ! -e {REMEMBERED}"))
        .succeeds();

    setting.join("--configure-sshd").succeeds();
    host.run("stat -c %a /etc/ssh/*-cert.pub")
        .prints("644\n644\n644");
    let first = setting.serial();
    setting.assert_served(&first);

    let early = setting.renew("");
    assert_eq!((early.text().as_str(), early.stderr.as_str()), ("", ""));
    assert!(early.log.matching(&[RELOADED]).is_empty(), "{early}");
    assert_eq!(setting.serial(), first);

    // The key that sorts first is lost; the others go on.
    host.run("rm /etc/ssh/ssh_host_ecdsa_key").succeeds();
    let forced = setting.renew("--force");
    forced.fails().says("ssh_host_ecdsa_key: No such file");
    forced.log.wait_for(&[RELOADED]);
    assert_ne!(setting.serial(), first);
    setting.assert_served(&setting.serial());
}

#[test]
fn a_person_is_told_the_lines_and_a_drop_in_that_sshd_ignores_is_taken_back() {
    let host = Host::boot();
    let setting = Setting::new(&host, "");
    let request_as = |user: &str, groups: &str, flags: &str| {
        host.write("/root/token", setting.ca.api_token(user, groups));
        setting.request(&format!("--token-file token --key {KEY}.pub {flags}"))
    };
    request_as("bob", "", "").fails().says("servers");
    let line = format!("HostCertificate {CERTIFICATE}");
    assert!(
        request_as("alice", "--group web", "")
            .text()
            .ends_with(&line)
    );
    host.run(&format!("test ! -e {DROP_IN}")).succeeds();

    host.run("sed -i /^Include/d /etc/ssh/sshd_config")
        .succeeds();
    request_as("alice", "--group web", "--configure-sshd")
        .fails()
        .says("has no Include");
    host.run(&format!(
        "test ! -e {DROP_IN}; echo {line} >>/etc/ssh/sshd_config"
    ))
    .succeeds();
    let again = request_as("alice", "--group web", "");
    assert!(again.text().ends_with("Reloaded sshd"), "{again}");
    setting.assert_served(&setting.serial());

    host.run(&format!(
        "sed -i 's/^version = 1/version = 2/' {REMEMBERED}"
    ))
    .succeeds();
    setting.renew("").fails().says("upgrade sshca-cli");
}

#[test]
fn a_due_certificate_is_renewed_until_an_earlier_one_is_revoked() {
    let host = Host::boot();
    let setting = Setting::new(&host, DUE_AT_ONCE);
    setting.join("--configure-sshd").succeeds();
    let first = setting.serial();
    for _ in 0..2 {
        let before = setting.serial();
        setting.renew("").succeeds().log.wait_for(&[RELOADED]);
        assert_ne!(setting.serial(), before);
        setting.assert_served(&setting.serial());
    }

    let last = setting.serial();
    setting
        .ca
        .cli(&format!("revoke --user host:web1 --serial {first}"))
        .succeeds();
    let refused = setting.renew("");
    refused.fails().says("revoked");
    assert!(refused.log.matching(&[RELOADED]).is_empty(), "{refused}");
    assert_eq!(setting.serial(), last);
}

#[test]
fn a_reload_waits_for_a_sound_configuration_and_is_not_forgotten() {
    let host = Host::boot();
    let mut setting = Setting::new(&host, "");
    setting.join("--configure-sshd").succeeds();
    host.write("/etc/ssh/sshd_config.d/typo.conf", "Misspelt yes\n");
    for flags in ["--force", ""] {
        let held = setting.renew(flags);
        held.fails().says("sshd was not reloaded").says("Misspelt");
        assert!(held.log.matching(&[RELOADED]).is_empty(), "{held}");
    }

    setting.portal.stop();
    host.run("rm /etc/ssh/sshd_config.d/typo.conf").succeeds();
    setting.renew("").prints("Reloaded sshd");
    setting.renew("").prints("");
    setting
        .renew("--force")
        .fails()
        .says("cannot reach the portal");
    setting.assert_served(&setting.serial());
}

#[test]
fn the_timer_is_idle_until_a_request_and_then_renews_and_reloads() {
    let systemd = Systemd::boot();
    let setting = Setting::new(&systemd.host, DUE_AT_ONCE);
    let service = systemd.unit("sshca-host-renew.service");
    let timer = systemd.unit("sshca-host-renew.timer");
    timer.edit("[Timer]\nOnActiveSec=1ms\nRandomizedDelaySec=0\nAccuracySec=1ms\n");
    timer.control("start");
    wait_until("systemd has tried the service", || {
        service.property("ConditionTimestampMonotonic") != "0"
    });
    assert_eq!(service.property("ConditionResult"), "no");
    timer.wait_for("SubState", "waiting");
    timer.control("stop");

    setting.join("--configure-sshd").succeeds();
    let (first, log) = (setting.serial(), systemd.host.log().after_now());
    timer.control("start");
    log.wait_for(&["sshca-cli", "Reloaded sshd"]);
    service.wait_for("ActiveState", "inactive");
    assert_eq!(service.property("Result"), "success");
    assert_ne!(setting.serial(), first);
    setting.assert_served(&setting.serial());
    let as_root = ["sshca-cli", "the network process runs as root"];
    assert!(log.matching(&as_root).is_empty());

    let second = setting.serial();
    systemd.take_away_setuid();
    service.control("start");
    log.wait_for(&as_root);
    assert_ne!(setting.serial(), second);
}

#[test]
fn neither_command_opens_a_network_socket_as_root() {
    let host = Host::boot();
    let setting = Setting::new(&host, "");
    let token = "join-token create --group web --name web1 >join";
    setting.ca.cli(token).succeeds();
    for command in [
        "request --role servers --join-token-file join --configure-sshd",
        "renew --force",
    ] {
        let command = format!("sshca-cli --portal {} host {command}", ServedCa::URL);
        assert_eq!(host.network_users(&command), Host::SPARE_USER, "{command}");
        setting.assert_served(&setting.serial());
    }
}
