//! Which keys may open a login.

use std::fs;
use std::time::Duration;

use sshca_formats::{Certificate, CertificateKind};

use super::bed::*;
use crate::gate::Hook::{Account, Auth, Session};

/// No hook lets these keys in, and none prompts.
#[track_caller]
fn assert_shut_out(bed: &Bed, keys: &[&dyn ToString], reason: &str) {
    for hook in [Auth, Account, Session] {
        bed.sshd(hook, keys).run().refused(reason);
    }
}

#[test]
fn each_kind_of_revocation_is_named() {
    let cases: [(fn(&Bed), _); 4] = [
        (|bed| bed.revoke(1), "certificate revoked"),
        (|bed| bed.supersede(1), "certificate superseded"),
        (|bed| bed.ban(LAPTOP), "key banned"),
        (|bed| bed.ban(ISSUER), "issuer revoked"),
    ];
    for (change, reason) in cases {
        let bed = Bed::new();
        bed.sshd(Account, &[&alice()])
            .run()
            .allowed("certificate in good standing");
        change(&bed);
        assert_shut_out(&bed, &[&alice()], reason);
        assert!(bed.names("run/logins").is_empty());
    }
}

#[test]
fn every_key_of_a_login_is_judged() {
    let bed = Bed::new();
    bed.sshd(Account, &[&desktop(), &alice()])
        .run()
        .allowed("certificate in good standing");
    bed.ban(LAPTOP);
    assert_shut_out(&bed, &[&desktop(), &alice()], "key banned");
    assert_shut_out(&bed, &[&desktop(), &key(LAPTOP)], "key banned");
    assert_shut_out(&bed, &[&signed(OTHER_CA, |_| {})], "key banned");
    let after_password = format!("password\npublickey {}\n", alice());
    bed.sshd_with_info(Session, &after_password)
        .run()
        .refused("key banned");
}

#[test]
fn our_certificate_must_be_genuine_and_in_date() {
    let bed = Bed::new();
    let mut blob = alice().blob().to_vec();
    blob[40] ^= 1; // In the nonce.
    let altered = Certificate::from_blob(&blob).unwrap();
    let host = signed(ISSUER, |terms| terms.kind = CertificateKind::Host);
    let early = signed(ISSUER, |terms| terms.valid_after = NOW + 1);
    let late = signed(ISSUER, |terms| terms.valid_before = NOW);
    assert_shut_out(&bed, &[&altered], "certificate signature invalid");
    assert_shut_out(&bed, &[&host], "not a user certificate");
    assert_shut_out(&bed, &[&early], "certificate not yet valid");
    assert_shut_out(&bed, &[&late], "certificate expired");
    assert_shut_out(
        &bed,
        &[&"ssh-ed25519-cert-v01@openssh.com AAAA"],
        "certificate unreadable",
    );
    bed.log_in(&signed(ISSUER, |terms| terms.valid_before = NOW + 1));
}

#[test]
fn other_logins_pass_with_no_prompt_and_give_sudo_no_key() {
    let bed = Bed::new();
    bed.revoke(1);
    for (info, reason) in [
        ("password\n".to_owned(), "login has no certificate"),
        (
            format!("publickey {}\n", key(LAPTOP)),
            "login has no certificate",
        ),
        (
            format!("publickey {}\n", signed(OTHER_CA, |_| {})),
            "certificate from another CA",
        ),
    ] {
        bed.sshd_with_info(Auth, &info).run().refused(reason);
        bed.sshd_with_info(Account, &info).run().allowed(reason);
        bed.sshd_with_info(Session, &info).run().allowed(reason);
        bed.sudo(Account).run().refused("no login record");
    }
}

#[test]
fn only_the_account_hook_passes_without_information() {
    let bed = Bed::new();
    bed.sshd_with_info(Account, "")
        .run()
        .allowed("key not known yet");
    bed.sshd_with_info(Auth, "")
        .run()
        .refused("no authentication information from sshd");
    bed.sshd_with_info(Session, "")
        .run()
        .refused("no authentication information from sshd");
    let flood = "password\n".repeat(30_000);
    bed.sshd_with_info(Session, &flood)
        .run()
        .refused("authentication information too large");
}

#[test]
fn broken_trust_refuses_certificates_and_spares_other_logins() {
    let cases: [(fn(&Bed), _); 6] = [
        (
            |bed| fs::remove_file(bed.path("host.toml")).unwrap(),
            "configuration unusable",
        ),
        (
            |bed| chmod(&bed.path("host.toml"), 0o666),
            "configuration unusable",
        ),
        (
            |bed| fs::remove_file(bed.path("state/bundle")).unwrap(),
            "trust unusable",
        ),
        (|bed| bed.write("state/bundle", "<html>"), "trust unusable"),
        (
            |bed| chmod(&bed.path("state/bundle"), 0o664),
            "trust unusable",
        ),
        (|bed| chmod(&bed.path("state"), 0o777), "trust unusable"),
    ];
    for (damage, reason) in cases {
        let bed = Bed::new();
        damage(&bed);
        assert_shut_out(&bed, &[&alice()], reason);
        let warning = format!("login has no certificate; {reason}");
        for hook in [Account, Session] {
            bed.sshd(hook, &[&key(DESKTOP)]).run().allowed(&warning);
            bed.sshd_with_info(hook, "password\n")
                .run()
                .allowed(&warning);
        }
    }
}

#[test]
fn a_login_that_cannot_be_recorded_is_refused() {
    let bed = Bed::new();
    bed.write("run", "a file in the way");
    bed.sshd(Session, &[&alice()])
        .run()
        .refused("state unusable");
    bed.sshd(Session, &[&key(DESKTOP)])
        .run()
        .allowed("login has no certificate");
}

#[test]
fn an_old_bundle_refuses_only_on_request() {
    let mut bed = Bed::new();
    bed.now.set(NOW + 20 * 86_400);
    bed.log_in(&alice());

    bed.config.refuse_after = Some(Duration::from_secs(20 * 86_400));
    bed.save_config();
    bed.sudo(Account)
        .run()
        .allowed("certificate in good standing");
    bed.now.set(bed.now.get() + 1);
    assert_shut_out(&bed, &[&alice()], "bundle older than refuse-after");
    bed.sudo(Account)
        .run()
        .refused("bundle older than refuse-after");
    bed.sshd(Account, &[&key(DESKTOP)])
        .run()
        .allowed("login has no certificate");
}

#[test]
fn what_arrives_before_the_record_is_written_still_refuses_the_login() {
    let cases: [(fn(&Bed), _); 4] = [
        (|bed| bed.revoke(2), None),
        (|bed| bed.revoke(1), Some("certificate revoked")),
        // All that a LemonLDAP::NG list can say.
        (|bed| bed.supersede(1), Some("certificate superseded")),
        (|bed| bed.ban(LAPTOP), Some("key banned")),
    ];
    for (change, refusal) in cases {
        let bed = Bed::new();
        let mut call = bed.sshd(Session, &[&alice()]);
        call.before_recording = Box::new(|| change(&bed));
        match refusal {
            Some(reason) => call.run().refused(reason),
            None => call.run().allowed("login recorded"),
        }
    }
}
