//! Logins, tokens and sudo with certificates that ssh-keygen signed before the move.

use sshca_tests::{Host, Key, Mode, Site};

/// Keys for alice with these serials, from an issuer that the site then imports and trusts.
fn old_keys<const N: usize>(site: &Site<'_>, serials: [&str; N]) -> [Key; N] {
    let issuer = site.host.new_key("old").path;
    site.ca
        .cli(&format!("issuer import old {issuer}"))
        .succeeds();
    let keys = serials.map(|serial| {
        let key = site.host.new_key(&format!("old{serial}"));
        let path = &key.path;
        site.host
            .run(&format!(
                "ssh-keygen -s {issuer} -I id{serial} -n alice -z {serial} {path}.pub"
            ))
            .succeeds();
        site.ca
            .cli(&format!("import certificates {path}-cert.pub"))
            .succeeds();
        key
    });
    site.ca.update_host();
    keys
}

#[test]
fn an_old_certificate_works_until_it_is_revoked_and_takes_no_twin_with_it() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    // The laptop has serial 1 too, from the site's own issuer.
    for (key, serial) in old_keys(&site, ["0", "1"]).iter().zip(["0", "1"]) {
        site.ssh("alice", key).run("whoami").prints("alice");
        let later = site.ssh("alice", key);
        site.ca.revoke(&format!("--user alice --label old{serial}"));
        later
            .run("whoami")
            .fails()
            .log
            .wait_for(&[&key.fingerprint, "revoked by file"]);
    }
    let mut login = site.ssh("alice", &site.laptop).open();
    site.sudo(&mut login, "alice", &site.laptop).prints("root");
}

#[test]
fn sudo_goes_on_in_an_old_certificates_login_after_its_key_is_signed_again() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    for key in old_keys(&site, ["0", "18446744073709551000"]) {
        let mut login = site.ssh("alice", &key).open();
        site.sudo(&mut login, "alice", &key).prints("root");
        site.ca.sign("alice", &key, "");
        site.ca.update_host();
        site.sudo(&mut login, "alice", &key).prints("root");
        site.ssh("alice", &key).run("whoami").prints("alice");
    }
}
