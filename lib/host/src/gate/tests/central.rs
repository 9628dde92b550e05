//! The hooks on a host that asks a portal.

use serde_json::{Value, json};

use super::bed::*;
use crate::PortalConfig;
use crate::broker::Reply;
use crate::gate::Hook::{Account, Auth, Session};

const TOKEN: &str = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

fn verified(user: &str) -> Reply {
    Reply::Verified { user: user.into() }
}

fn authorized(serial: u64) -> Reply {
    let serial = Some(serial);
    Reply::Authorized { serial }
}

fn cached(serial: u64) -> Reply {
    let serial = Some(serial);
    Reply::Cached { serial, age: 9 }
}

fn yes() -> Reply {
    authorized(1)
}

fn no() -> Reply {
    let reason = "no".into();
    Reply::Denied { reason }
}

fn authorize(service: &str, seed: u8) -> Value {
    let fingerprint = key(seed).fingerprint();
    json!({"authorize": {"account": "alice", "service": service, "fingerprint": fingerprint}})
}

/// Its trust comes from a bundle: the central checks do not depend on the kind of source.
fn with_portal(change: impl FnOnce(&mut PortalConfig)) -> Bed {
    let mut bed = Bed::new();
    bed.config.source = "https://portal.example".parse().unwrap();
    change(bed.config.portal.insert(PortalConfig::default()));
    bed.save_config();
    bed
}

fn logged_in() -> Bed {
    let bed = with_portal(|_| {});
    bed.daemon.will_say([yes()]);
    bed.log_in(&alice());
    bed.spawn(200, SSHD, 7);
    bed
}

#[test]
fn a_token_is_verified_and_then_authorized_with_the_fingerprint() {
    let bed = with_portal(|_| {});
    let present = |replies: &[Reply]| {
        bed.daemon.will_say(replies.to_vec());
        let padded = format!(" {TOKEN}\n");
        bed.sshd(Auth, &[&alice()]).answering(&padded).run()
    };
    let outcome = present(&[verified("alice"), yes()]);
    outcome.allowed("token accepted by the portal");
    assert!(!outcome.line.contains(TOKEN));
    let verify = json!({"verify": {"token": TOKEN, "fingerprint": key(LAPTOP).fingerprint()}});
    assert_eq!(bed.daemon.asked(), [verify, authorize("sshd", LAPTOP)]);

    present(&[no(), yes()]).refused("portal refused the token: no");
    present(&[verified("Alice"), yes()]).refused("token belongs to another user: Alice");
    present(&[verified("alice"), no()]).refused("portal denied access: no");
    for misfit in [yes(), cached(1)] {
        present(&[misfit, yes()]).refused("portal check failed");
    }
}

#[test]
fn what_cannot_be_a_portals_token_stays_on_the_host() {
    let bed = with_portal(|_| {});
    let (long, signed) = (TOKEN.repeat(3), token(|grant| grant.signer = OTHER_CA));
    let passphrase = "correct-horse-battery-staple-and-more";
    for answer in ["", "deadbeef", passphrase, &long, &signed] {
        let call = bed.sshd(Auth, &[&alice()]).answering(answer);
        call.run().refused("the ");
    }
    assert!(bed.daemon.asked().is_empty());

    let offline = Bed::new();
    let call = offline.sshd(Auth, &[&alice()]).answering(TOKEN);
    call.run().refused("the answer is not a token");
    offline.log_in(&alice());
    assert!(offline.daemon.asked().is_empty());
}

#[test]
fn a_session_is_recorded_only_once_every_key_is_authorized() {
    let bed = with_portal(|_| {});
    let open = |replies: &[Reply]| {
        bed.daemon.will_say(replies.to_vec());
        bed.sshd(Session, &[&alice(), &desktop()]).run()
    };
    let reason = || "why".to_owned();
    for (reply, refusal) in [
        (no(), "portal denied access: no"),
        (verified("alice"), "portal check failed"),
        (
            Reply::Failed { reason: reason() },
            "portal check failed: why",
        ),
        (
            Reply::HostRefused { reason: reason() },
            "portal refuses this host: why",
        ),
        (
            Reply::Unreachable { reason: reason() },
            "portal unreachable: why",
        ),
    ] {
        open(&[yes(), reply]).refused(refusal);
    }
    open(&[]).refused("krl-fetcher run unreachable");
    assert!(bed.names("run/logins").is_empty());

    open(&[yes(), authorized(2)]).allowed("login recorded");
    let both = [authorize("sshd", LAPTOP), authorize("sshd", DESKTOP)];
    assert_eq!(bed.daemon.asked(), both);
}

#[test]
fn logins_without_our_certificate_never_ask_the_daemon() {
    let bed = with_portal(|_| {});
    for hook in [Account, Session] {
        let plain = bed.sshd(hook, &[&key(LAPTOP)]).run();
        plain.allowed("login has no certificate");
        let foreign = bed.sshd(hook, &[&signed(OTHER_CA, |_| {})]).run();
        foreign.allowed("certificate from another CA");
    }
    assert!(bed.daemon.asked().is_empty());
}

#[test]
fn sudo_is_authorized_in_both_hooks() {
    let bed = logged_in();
    for service in ["sudo", "sudo-i"] {
        let run = |mut call: Call, replies: &[Reply]| {
            bed.daemon.will_say(replies.to_vec());
            call.service = service.into();
            let outcome = call.run();
            assert_eq!(bed.daemon.asked().last(), Some(&authorize("sudo", LAPTOP)));
            outcome
        };
        let auth = || bed.sudo(Auth).answering(TOKEN);
        run(auth(), &[verified("alice"), yes()]).allowed("token accepted by the portal");
        run(auth(), &[verified("alice"), no()]).refused("portal denied access");
        run(bed.sudo(Account), &[yes()]).allowed("certificate in good standing");
        run(bed.sudo(Account), &[no()]).refused("portal denied access");
    }
}

#[test]
fn a_listed_serial_keeps_sudo_only_by_a_live_answer_naming_a_newer_certificate() {
    let bed = logged_in();
    let sudo = |reply| {
        bed.daemon.will_say([reply]);
        bed.sudo(Account).run()
    };
    sudo(cached(1))
        .allowed("certificate in good standing; portal unreachable, authorization cached 9s ago");
    bed.supersede(3);
    sudo(cached(3)).refused("portal unreachable: no cached authorization");
    bed.supersede(1);
    sudo(cached(1)).refused("portal unreachable: no cached authorization");
    sudo(authorized(1)).refused("certificate revoked");
    sudo(authorized(5)).allowed("certificate in good standing");

    bed.daemon.will_say([yes()]);
    bed.sshd(Session, &[&alice()])
        .run()
        .refused("certificate superseded");
    assert!(bed.daemon.asked().is_empty());
}

#[test]
fn a_signed_token_is_checked_here_and_spent_only_once_authorized() {
    let bed = with_portal(|_| {});
    let signed = token(|_| {});
    let present = |reply| {
        bed.daemon.will_say([reply]);
        let outcome = bed.sshd(Auth, &[&alice()]).answering(&signed).run();
        assert_eq!(bed.daemon.asked(), [authorize("sshd", LAPTOP)]);
        outcome
    };
    present(no()).refused("portal denied access");
    present(yes()).allowed("token accepted");
    present(yes()).refused("token already used");
}

#[test]
fn each_central_check_can_be_turned_off() {
    let bed = with_portal(|portal| portal.authorize = false);
    bed.daemon.will_say([verified("alice")]);
    let call = bed.sshd(Auth, &[&alice()]).answering(TOKEN);
    call.run().allowed("token accepted by the portal");
    bed.log_in(&alice());

    let bed = with_portal(|portal| portal.verify_tokens = false);
    let call = bed.sshd(Auth, &[&alice()]).answering(TOKEN);
    call.run().refused("the answer is not a token");
}

#[test]
fn a_serial_counts_only_where_it_is_listed_for_the_logins_issuer() {
    let bed = with_portal(|_| {});
    let open = || {
        bed.daemon.will_say([authorized(500)]);
        bed.sshd(Session, &[&alice()]).run()
    };
    let serials = [500].into_iter().collect();
    bed.publish(|bundle| bundle.krl.revoke_serials(&key(OTHER_CA), &serials));
    open().allowed("");
    bed.supersede(500);
    open().refused("certificate revoked");
}

#[test]
fn a_revocation_that_arrives_while_the_portal_answers_stops_sudo() {
    let bed = logged_in();
    let sudo_while_revoking = |serial| {
        bed.daemon.will_say([yes()]);
        let (mut call, bed) = (bed.sudo(Account), &bed);
        call.while_portal_answers = Box::new(move || bed.revoke(serial));
        call.run()
    };
    sudo_while_revoking(2).allowed("certificate in good standing");
    sudo_while_revoking(1).refused("certificate revoked");
}
