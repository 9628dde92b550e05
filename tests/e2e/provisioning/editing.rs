use sshca_tests::Host;

use super::{FILE, generate, plain_server, run};

fn state(host: &Host) -> String {
    host.run(&format!(
        "od -c {FILE}; stat -L -c '%a %U %G' {FILE}; ls -AF /home/alice/.ssh"
    ))
    .text()
}

#[test]
fn adding_and_removing_restores_every_byte_and_the_mode() {
    let host = plain_server();
    for prepare in [
        r"mkdir .ssh; printf '# a\r\n\n# \377\000\376\n# no newline' >.ssh/authorized_keys; chmod 640 .ssh/*",
        "chmod 400 .ssh/authorized_keys",
        "mv .ssh/authorized_keys .ssh/real; ln -s real .ssh/authorized_keys",
    ] {
        host.run_as("alice", prepare).succeeds();
        let before = state(&host);
        let (first, second) = (generate(&host, ""), generate(&host, ""));
        for key in [&first, &first, &second] {
            key.deploy(&host).succeeds();
        }
        host.run(&format!("grep -ac expiry-time {FILE}"))
            .prints("2");
        first.whoami(&host).prints("alice");
        first.revoke(&host).succeeds();
        first.whoami(&host).fails().says("Permission denied");
        second.revoke(&host).succeeds();
        assert_eq!(state(&host), before);
    }
}

#[test]
fn root_edits_with_the_rights_of_the_account() {
    let host = plain_server();
    let key = generate(&host, "");
    key.deploy(&host).succeeds();
    host.run(&format!("stat -c '%a %U' /home/alice/.ssh {FILE}"))
        .prints("700 alice\n600 alice");

    host.run(&format!("echo kept >/srv/roots; ln -sf /srv/roots {FILE}"))
        .succeeds();
    generate(&host, "")
        .deploy(&host)
        .fails()
        .says("cannot write beside /srv/roots");
    assert_eq!(host.read("/srv/roots"), "kept\n");
}

#[test]
fn concurrent_edits_lose_nothing_and_pass_a_stale_lock() {
    let host = plain_server();
    let prepare = format!("mkdir -p {FILE}.sshca-lock.web1.4000000; printf '# mine' >{FILE}");
    host.run_as("alice", &prepare).succeeds();
    let ids: Vec<_> = (0..6).map(|_| generate(&host, "").id).collect();
    let at_once = |command| {
        let ids = ids.join(" ");
        run(
            &host,
            &format!("echo {ids} | xargs -n 1 -P 6 sshca-cli {command}"),
        )
        .succeeds();
    };
    at_once("deploy-key");
    host.run(&format!("sort -u {FILE} | grep -c expiry-time"))
        .prints("6");
    at_once("revoke-key");
    assert_eq!(host.read(FILE), "# mine");
    host.run("ls -A /home/alice/.ssh").prints("authorized_keys");
}

#[test]
fn a_full_disk_changes_nothing() {
    let host = plain_server();
    host.run(&format!(
        "mkdir /home/alice/.ssh; mount -t tmpfs -o size=64k,mode=700 tmpfs /home/alice/.ssh
         echo '# mine' >{FILE}; chown -R alice: /home/alice/.ssh
         head -c 1M /dev/zero >/home/alice/.ssh/filler || true"
    ))
    .succeeds();
    let before = state(&host);
    let key = generate(&host, "");
    key.deploy(&host).fails().says("No space left");
    assert_eq!(state(&host), before);
    host.run("rm /home/alice/.ssh/filler").succeeds();
    key.deploy(&host).succeeds();
}

#[test]
fn an_unknown_host_key_is_refused_whatever_ssh_config_says() {
    let host = plain_server();
    host.run("mv /etc/ssh/ssh_known_hosts 'our hosts'; echo StrictHostKeyChecking no >.ssh/config")
        .succeeds();
    let key = generate(&host, "");
    key.deploy(&host)
        .fails()
        .says("host key of web1 is unknown");
    host.run(&format!("test ! -e {FILE}")).succeeds();
    run(
        &host,
        &format!(
            "PROVISIONING_SSH_KNOWN_HOSTS='our hosts' sshca-cli deploy-key {}",
            key.id
        ),
    )
    .succeeds();
}
