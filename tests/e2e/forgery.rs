//! A user who claims to have logged in with another key is not believed.

use sshca_tests::{Host, Key, Mode, Site, quote};

#[test]
fn sudo_ignores_forged_variables() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    site.edit_sshd_settings("$a ExposeAuthInfo yes");
    host.run("echo 'Defaults env_keep += \"SSH_AUTH_INFO_0 SSH_USER_AUTH\"' >>/etc/sudoers")
        .succeeds();
    let desktop = site.ca.new_signed_key("alice", "desktop");
    let plain = host.new_key("plain");
    host.authorize_key("alice", &plain);
    let claim = quote(&auth_info(&host, &desktop));
    let token = site.ca.token("alice", &desktop, "sudo");

    for (key, reason) in [(&site.laptop, "another key"), (&plain, "no login record")] {
        let mut login = host.ssh("alice", key).open();
        for forgery in [
            format!("echo {claim} >\"$SSH_USER_AUTH\""),
            format!("echo {claim} >claim && export SSH_USER_AUTH=$PWD/claim"),
            format!("export SSH_AUTH_INFO_0={claim}"),
        ] {
            login.run(&forgery).succeeds();
            login
                .sudo(&token, "-k whoami")
                .is_refused_in("auth", reason);
        }
    }
    host.ssh("alice", &desktop)
        .open()
        .sudo(&token, "whoami")
        .prints("root");
}

#[test]
fn pam_environment_cannot_change_the_key_of_a_login() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    let desktop = site.ca.new_signed_key("alice", "desktop");
    let claim = auth_info(&host, &desktop);
    host.write(
        "/home/alice/.pam_environment",
        format!("SSH_AUTH_INFO_0 OVERRIDE=\"{claim}\"\n"),
    );
    // Not every release reads the user's file. The last line shows that the forgery reaches PAM.
    host.run(
        "for service in sshd sudo; do
             echo 'session required pam_env.so user_readenv=1' >>/etc/pam.d/$service
         done
         echo 'session optional pam_exec.so log=/run/seen /usr/bin/printenv SSH_AUTH_INFO_0' \
             >>/etc/pam.d/sshd",
    )
    .succeeds();

    let with_desktop_token = site.ca.token("alice", &desktop, "sshd");
    let ssh = host.ssh("alice", &site.laptop).token(&with_desktop_token);
    ssh.run("whoami").is_refused_in("auth", "another key");

    let mut login = site.ssh("alice", &site.laptop).open();
    assert!(host.read("/run/seen").contains(&claim));
    host.log()
        .wait_for(&["session allowed", &site.laptop.fingerprint]);
    site.sudo(&mut login, "alice", &desktop)
        .is_refused_in("auth", "another key");
    site.sudo(&mut login, "alice", &site.laptop).prints("root");
    login.close();
    assert_eq!(
        host.log().matching(&["allowed", &desktop.fingerprint]),
        [""; 0]
    );
}

/// What sshd would report after a login with `key`.
fn auth_info(host: &Host, key: &Key) -> String {
    let certificate = host
        .run(&format!("cut -d ' ' -f 1,2 {}-cert.pub", key.path))
        .text();
    format!("publickey {certificate}")
}
