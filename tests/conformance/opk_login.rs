//! `sshca-cli opk login` with a real provider, ssh-agent and sshd, which asks `opk verify`.

use std::net::TcpListener;

use serde_json::json;
use sshca_tests::{Desk, Host, OpenIdProvider, Outcome};

/// Signs alice in, after running ~/meanwhile. `asked` is the address that it was given.
const BROWSER: &str = r#"#!/bin/bash
cd ~ && echo "$1" >asked && rm -f jar
[ ! -e meanwhile ] || . ./meanwhile
get() { curl -qsSL -b jar -c jar -o page "$@"; }
get -d login=alice "$(get -w '%{url_effective}' "$1")"
"#;

const SSH_CONFIG: &str = "BatchMode yes\nStrictHostKeyChecking no\nUserKnownHostsFile /dev/null";

fn scene(host: &Host, client: &str, expiry: &str, token_seconds: u64) -> OpenIdProvider {
    let provider = OpenIdProvider::start_in(host, &json!({"idTokenSeconds": token_seconds}));
    let issuer = &provider.issuer;
    host.add_user("alice");
    host.write("/usr/bin/test-browser", BROWSER);
    host.run(&format!(
        "chmod 755 /usr/bin/test-browser
         id sshca-opk || useradd --system --user-group sshca-opk
         install -d -m 755 /etc/opk
         install -d -m 700 -o sshca-opk /var/cache/sshca-opk
         echo '{issuer} {client} {expiry}' >/etc/opk/providers
         echo 'alice alice@example.com {issuer}' >/etc/opk/auth_id
         chgrp sshca-opk /etc/opk/*; chmod 640 /etc/opk/*
         printf '%s\\n' \"AuthorizedKeysCommand $(command -v sshca-cli) opk verify %u %k %t\" \\
             'AuthorizedKeysCommandUser sshca-opk' >/etc/ssh/sshd_config.d/opk.conf"
    ))
    .succeeds();
    host.start_sshd();
    let setup = format!("mkdir -pm 700 .ssh; echo '{SSH_CONFIG}' >.ssh/config");
    alice(host, &setup).succeeds();
    alice(host, "ssh-agent -a ~/agent &>/dev/null").succeeds();
    provider
}

fn alice(host: &Host, script: &str) -> Outcome {
    let setup = "export SSH_AUTH_SOCK=~/agent BROWSER=test-browser";
    host.run_as("alice", &format!("{setup}\n{script}"))
}

#[test]
fn plain_ssh_sftp_and_tunnels_work_until_logout() {
    let host = Host::boot();
    let client = OpenIdProvider::OPK_CLIENT_ID;
    let provider = scene(&host, client, "24h", 3600);
    let run = |script: &str| alice(&host, script);
    let ssh = "SSH_AUTH_SOCK= ssh 127.0.0.1 whoami";
    run(ssh).fails().says("Permission denied");

    let flags = format!("--provider {},{client}", provider.issuer);
    let first = run(&format!("sshca-cli opk login --json {flags}")).json();
    assert_eq!(first["email"], "alice@example.com");
    assert_eq!(first["key_file"], "/home/alice/.ssh/id_ecdsa");
    run("grep -c localhost%3A3000 asked; stat -c %a .ssh/id_*").prints("1\n600\n600");
    run(ssh).prints("alice");
    run("echo text >here; sftp -b - 127.0.0.1 <<<'put here there' >&2; cat there").prints("text");
    run("ssh -o ProxyCommand='ssh -W %h:%p 127.0.0.1' 127.0.0.1 whoami").prints("alice");
    run("ssh -o IdentityFile=none 127.0.0.1 whoami").prints("alice");

    // The provider is remembered, a busy port is passed over, and the key is new.
    let _busy = host.on_its_network(|| TcpListener::bind("127.0.0.1:3000").unwrap());
    let second = run("sshca-cli opk login --json").json();
    assert_eq!(second["key_file"], first["key_file"]);
    assert_ne!(second["fingerprint"], first["fingerprint"]);
    run("grep -c localhost%3A10001 asked; ssh-add -l | wc -l").prints("1\n2");
    run(ssh).prints("alice");

    run("echo 'echo mine >late' >meanwhile; sshca-cli opk login -i late")
        .fails()
        .says("appeared during the sign-in");
    run("rm meanwhile; cat late").prints("mine");

    run("sshca-cli opk logout --forget; ls .ssh")
        .prints("Removed /home/alice/.ssh/id_ecdsa\nconfig");
    run("ssh 127.0.0.1 whoami")
        .fails()
        .says("Permission denied");
    run("sshca-cli opk login")
        .fails()
        .says("no provider is known");
}

#[test]
fn a_secret_comes_from_a_file_or_the_environment_and_keys_go_where_opkssh_puts_them() {
    let host = Host::boot();
    let provider = scene(&host, "sshca-opk-secret", "oidc", 3600);
    let run = |script: &str| alice(&host, &format!("unset SSH_AUTH_SOCK\n{script}"));
    let client = format!("{},sshca-opk-secret", provider.issuer);
    run(&format!("sshca-cli opk login --provider {client},wrong"))
        .fails()
        .says("invalid_client");

    run(&format!(
        "ssh-keygen -qt ed25519 -N '' -f .ssh/id_ed25519; cp .ssh/id_ed25519 mine
         OPKSSH_PROVIDERS='work,{client},opk-secret,email;other,{client}' OPKSSH_DEFAULT=work \\
             sshca-cli opk login -t ed25519 >&2
         cmp mine .ssh/id_ed25519; test -e .ssh/id_ed25519_sk-cert.pub; ssh 127.0.0.1 whoami"
    ))
    .prints("alice");

    run(&format!(
        "sshca-cli opk logout >&2; echo opk-secret >secret
         mkdir .ssh/opkssh; echo '# kept' >.ssh/opkssh/config
         echo 'Include ~/.ssh/opkssh/config' >>.ssh/config
         sshca-cli opk login --provider {client} --client-secret-file secret >&2
         sshca-cli opk login >&2
         ssh 127.0.0.1 whoami; grep -c '^IdentityFile .*/opkssh/http_127' .ssh/opkssh/config
         sshca-cli opk logout >&2; cat .ssh/opkssh/*"
    ))
    .prints("alice\n1\n# kept");
}

#[test]
fn a_refreshed_login_outlives_its_first_token() {
    let host = Host::boot();
    let client = OpenIdProvider::OPK_CLIENT_ID;
    let provider = scene(&host, client, "oidc-refreshed", 6);
    let script = format!(
        "sshca-cli opk login --provider {},{client} --auto-refresh &>said & login=$!
         await() {{ until grep -qs \"$1\" said; do kill -0 $login; sleep 0.1; done; }}
         await Fingerprint
         sshca-cli opk login -i unrefreshed >&2
         export SSH_AUTH_SOCK=
         while ssh -i unrefreshed 127.0.0.1 true; do sleep 0.5; done
         # A loaded machine may take longer to connect than a token lasts.
         until ssh 127.0.0.1 whoami; do kill -0 $login; done
         export SSH_AUTH_SOCK=~/agent
         until ssh -o IdentityFile=none 127.0.0.1 whoami; do kill -0 $login; done
         sshca-cli opk logout >&2
         wait $login
         grep -q 'refreshed the ID token' said
         ssh-add -l || grep -c 'refreshing ends' said",
        provider.issuer
    );
    alice(&host, &script).prints("alice\nalice\nThe agent has no identities.\n1");
}

#[test]
fn gpg_agent_is_given_no_key_and_plain_ssh_works() {
    let host = Host::boot();
    let client = OpenIdProvider::OPK_CLIENT_ID;
    let provider = scene(&host, client, "24h", 3600);
    alice(&host, Desk::START_GPG_AGENT).succeeds();
    for key_type in ["ecdsa", "ed25519"] {
        let script = format!(
            ". ./environment
             sshca-cli opk login --provider {},{client} --key-type {key_type} >&2
             ssh 127.0.0.1 whoami
             sshca-cli opk logout >&2
             find .gnupg -name '*.key'",
            provider.issuer
        );
        alice(&host, &script)
            .prints("alice")
            .says("never forgets a key");
    }
}
