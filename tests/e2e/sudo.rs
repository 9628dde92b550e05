//! sudo with a token, bound to the key that opened the login.

use sshca_tests::{Host, Login, Mode, Site, quote, wait_until};

#[test]
fn sudo_and_sudo_i_need_a_token_for_the_key_of_this_login() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    let Site { ca, laptop, .. } = &site;
    let desktop = ca.new_signed_key("alice", "desktop");
    let bobs_key = ca.new_signed_key("bob", "bobs");
    let mut login = site.ssh("alice", laptop).open();
    let mut other_login = site.ssh("alice", &desktop).open();

    for (service, arguments) in [("sudo", "-k whoami"), ("sudo-i", "-k -i whoami")] {
        let mut refuses = |token: &str, reason| {
            login.sudo(token, arguments).is_refused_in("auth", reason);
        };
        let desktop_token = ca.token("alice", &desktop, "sudo");
        refuses(&desktop_token, "another key");
        refuses(&ca.token("bob", &bobs_key, "sudo"), "another key");
        refuses(&ca.token("alice", laptop, "sshd"), "another service");
        refuses(
            &ca.token_with("alice", laptop, "--service sudo --host web2"),
            "another host",
        );
        refuses("", "empty");
        other_login.sudo(&desktop_token, arguments).prints("root");

        let token = ca.token("alice", laptop, "sudo");
        let allowed = format!("auth allowed service={service} user=\"alice\"");
        login
            .sudo(&token, arguments)
            .prints("root")
            .logs(&[&allowed, &laptop.fingerprint]);
        login
            .sudo(&token, arguments)
            .is_refused_in("auth", "already used");
        assert_eq!(host.log().matching(&[&token[12..32]]), [""; 0]);
    }
}

#[test]
fn sudo_outside_a_recorded_login_is_refused() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let plain = host.new_key("plain");
    host.authorize_key("alice", &plain);
    let mut recorded = host.ssh("alice", &site.laptop).open();
    let token = site.ca.token("alice", &site.laptop, "sudo");
    let sudo = format!("sudo -S whoami <<<{}", quote(&token));

    host.run_as("alice", &sudo)
        .is_refused_in("auth", "no login record");
    host.ssh("alice", &plain)
        .run(&sudo)
        .is_refused_in("auth", "no login record");
    recorded.run(&sudo).prints("root");
}

#[test]
fn sudo_works_in_a_detached_tmux_until_the_certificate_is_revoked() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    site.keep_revoked_logins();
    let desktop = site.ca.new_signed_key("alice", "desktop");
    start_tmux(site.ssh("alice", &site.laptop).open());
    let sudo_with = |key| sudo_in_tmux(&host, &site.ca.token("alice", key, "sudo"));

    assert_eq!(sudo_with(&desktop), "");
    host.log()
        .wait_for(&["auth refused service=sudo", "another key"]);
    assert_eq!(sudo_with(&site.laptop), "root\n");

    let token = site.ca.token("alice", &site.laptop, "sudo");
    site.ca.revoke("--user alice --label laptop");
    assert_eq!(sudo_in_tmux(&host, &token), "");
    host.log()
        .wait_for(&["auth refused service=sudo", "certificate revoked"]);
}

#[test]
fn without_pam_loginuid_sudo_finds_its_login_by_process_ancestry() {
    for has_audit_session in [false, true] {
        let host = Host::boot();
        let site = Site::without_pam_loginuid(&host, has_audit_session);
        let desktop = site.ca.new_signed_key("alice", "desktop");
        let mut first = host.ssh("alice", &site.laptop).open();
        let mut second = host.ssh("alice", &desktop).open();
        let session = first.run("cat /proc/self/sessionid").text();
        second.run("cat /proc/self/sessionid").prints(&session);

        site.sudo(&mut first, "alice", &desktop)
            .is_refused_in("auth", "another key");
        site.sudo(&mut second, "alice", &site.laptop)
            .is_refused_in("auth", "another key");
        site.sudo(&mut first, "alice", &site.laptop).prints("root");
        site.sudo(&mut second, "alice", &desktop).prints("root");

        // Nothing ties a process that has left the tree to its login.
        start_tmux(second);
        assert_eq!(
            sudo_in_tmux(&host, &site.ca.token("alice", &desktop, "sudo")),
            ""
        );
        host.log()
            .wait_for(&["auth refused service=sudo", "no login record"]);
    }
}

#[test]
fn a_password_serves_only_the_rescue_account_which_outlives_a_broken_host() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    site.edit_sshd_settings(r"$a Match User rescue\nAuthenticationMethods publickey");
    host.add_user("rescue");
    host.run("chpasswd <<<alice:hers; chpasswd <<<rescue:its")
        .succeeds();
    let plain = host.new_key("plain");
    host.authorize_key("rescue", &plain);

    let mut alice = site.ssh("alice", &site.laptop).open();
    alice
        .sudo("hers", "whoami")
        .is_refused_in("auth", "not a token");
    site.sudo(&mut alice, "alice", &site.laptop).prints("root");

    host.run("rm -r /etc/sshca /var/lib/sshca").succeeds();
    site.ssh("alice", &site.laptop)
        .run("whoami")
        .is_refused_in("auth", "configuration unusable");
    let mut rescue = host.ssh("rescue", &plain).open();
    rescue
        .sudo("wrong", "whoami")
        .fails()
        .says("incorrect password");
    rescue.sudo("its", "whoami").prints("root");
    host.run("sudo -u alice whoami").prints("alice");
}

/// Leaves a tmux behind, and logs out.
fn start_tmux(mut login: Login) {
    login
        .run("tmux -f /dev/null new-session -d -x 300 'bash --norc'")
        .succeeds();
    login.close();
}

/// Types `sudo whoami` and, if asked, the token at alice's tmux. Gives the standard output.
fn sudo_in_tmux(host: &Host, token: &str) -> String {
    let alice = |script: &str| host.run_as("alice", script);
    let type_line = |line: &str| {
        alice(&format!(
            "tmux send-keys -l {}; tmux send-keys Enter",
            quote(line)
        ))
        .succeeds();
    };
    let screen = || alice("tmux capture-pane -p").text();
    let finished = || alice("test -e result").is_success();

    host.run("echo 'Defaults passwd_tries=1' >>/etc/sudoers")
        .succeeds();
    alice("rm -f result").succeeds();
    wait_until("the shell is ready", || screen().ends_with('$'));
    type_line("sudo -k whoami >output; mv output result");
    wait_until("sudo asks or ends", || {
        finished() || screen().ends_with("sshca token:")
    });
    if !finished() {
        type_line(token);
    }
    wait_until("sudo has ended", finished);
    host.read("/home/alice/result")
}
