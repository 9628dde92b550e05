//! The auth hook: checking and spending tokens.

use std::thread;

use sshca_formats::{Service, Token, TokenError, TokenUse};

use super::bed::*;
use crate::gate::Hook::Auth;
use crate::spent::SpentTokens;

#[track_caller]
fn present(bed: &Bed, answer: &(impl AsRef<[u8]> + ?Sized)) -> Outcome {
    bed.sshd(Auth, &[&alice()]).answering(answer).run()
}

#[test]
fn a_token_works_once_however_it_is_padded() {
    let bed = Bed::new();
    let token = token(|_| {});
    let outcome = present(&bed, &format!(" \t{token}\r\n"));
    outcome.allowed("token accepted");
    assert!(!outcome.line.contains(&token));
    present(&bed, &token).refused("token already used");
}

#[test]
fn a_wrong_token_is_named_and_not_spent() {
    let bed = Bed::new();
    for (answer, error) in [
        (token(|grant| grant.key = DESKTOP), TokenError::OtherKey),
        (
            token(|grant| grant.account = "bob"),
            TokenError::OtherAccount,
        ),
        (token(|grant| grant.host = "web2"), TokenError::OtherHost),
        (
            token(|grant| grant.service = Service::Sudo),
            TokenError::OtherService,
        ),
        (token(|grant| grant.expires_at = NOW), TokenError::Expired),
        (
            token(|grant| grant.signer = ISSUER),
            TokenError::BadSignature,
        ),
        ("hunter2".into(), TokenError::Malformed),
        (String::new(), TokenError::Empty),
    ] {
        present(&bed, &answer).refused(&error.to_string());
    }
    present(&bed, b"\xff").refused(&TokenError::Malformed.to_string());
    assert!(bed.names("state/spent").is_empty());
}

#[test]
fn a_token_may_belong_to_either_key_of_a_login() {
    let bed = Bed::new();
    let token = token(|_| {});
    bed.sshd(Auth, &[&desktop()])
        .answering(&token)
        .run()
        .refused("the token is for another key");
    bed.sshd(Auth, &[&desktop(), &alice()])
        .answering(&token)
        .run()
        .allowed("token accepted");
}

#[test]
fn what_happens_while_the_prompt_waits_counts() {
    let bed = Bed::new();
    let mut call = bed.sshd(Auth, &[&alice()]).answering(&token(|_| {}));
    call.during_prompt = Box::new(|| bed.now.set(NOW + 600));
    call.run().refused("the token has expired");

    bed.now.set(NOW);
    let mut call = bed.sshd(Auth, &[&alice()]).answering(&token(|_| {}));
    call.during_prompt = Box::new(|| bed.revoke(1));
    call.run().refused("certificate revoked");
}

#[test]
fn sudo_takes_a_token_for_the_invoking_user_and_the_login_key() {
    let bed = Bed::new();
    bed.log_in(&alice());
    bed.spawn(101, SSHD, 7);
    let sudo_token = |key, account| {
        token(|grant| (grant.service, grant.key, grant.account) = (Service::Sudo, key, account))
    };
    let sudo = |token: String| bed.sudo(Auth).answering(&token).run();
    sudo(sudo_token(LAPTOP, "root")).refused("the token is for another account");
    sudo(sudo_token(DESKTOP, "alice")).refused("the token is for another key");
    sudo(token(|_| {})).refused("the token is for another service");
    sudo(sudo_token(LAPTOP, "alice")).allowed("token accepted");

    let mut login_shell = bed.sudo(Auth).answering(&sudo_token(LAPTOP, "alice"));
    login_shell.service = "sudo-i".into();
    login_shell.run().allowed("token accepted");

    let mut anonymous = bed.sudo(Auth);
    anonymous.requesting_user = None;
    anonymous.run().refused("no user name");
}

#[test]
fn a_newer_certificates_token_serves_an_open_login_until_it_is_revoked() {
    let bed = Bed::new();
    bed.log_in(&alice());
    bed.supersede(1);
    let newer = || token(|grant| (grant.service, grant.serial) = (Service::Sudo, 5));
    bed.sudo(Auth)
        .answering(&newer())
        .run()
        .allowed("token accepted");
    bed.revoke(5);
    bed.sudo(Auth)
        .answering(&newer())
        .run()
        .refused("token revoked");
    assert_eq!(bed.names("state/spent").len(), 1);
}

#[test]
fn a_login_takes_only_the_token_of_its_own_certificate() {
    // Another user holds serials 1 and 3 for the same key and account.
    let bed = Bed::new();
    let between = signed(ISSUER, |terms| terms.serial = 2);
    let log_in = |serial| {
        let token = token(|grant| grant.serial = serial);
        bed.sshd(Auth, &[&between]).answering(&token).run()
    };
    log_in(3).refused("the token is for another certificate");
    log_in(2).allowed("token accepted");
}

#[test]
fn a_token_is_refused_if_others_could_unspend_it() {
    let bed = Bed::new();
    present(&bed, &token(|_| {})).allowed("token accepted");
    chmod(&bed.path("state/spent"), 0o777);
    present(&bed, &token(|_| {})).refused("state unusable");
}

#[test]
fn of_twenty_at_once_one_spends_the_token() {
    let bed = Bed::new();
    let (spent, token) = (SpentTokens::new(&bed.config.state_dir), verified(&bed));
    let winners = thread::scope(|scope| {
        let racers: Vec<_> = (0..20)
            .map(|_| scope.spawn(|| spent.spend(&token, NOW)))
            .collect();
        racers
            .into_iter()
            .map(|racer| u32::from(racer.join().unwrap().unwrap()))
            .sum::<u32>()
    });
    assert_eq!(winners, 1);
}

#[test]
fn spent_tokens_are_forgotten_only_when_both_clocks_agree() {
    let bed = Bed::new();
    let (spent, first) = (SpentTokens::new(&bed.config.state_dir), verified(&bed));
    assert!(spent.spend(&first, NOW).unwrap());
    spent.prune(u64::MAX, &verified(&bed)).unwrap();
    assert!(!spent.spend(&first, NOW).unwrap());

    for (later, entries) in [(86_400, 2), (86_400 + 601, 2)] {
        bed.now.set(NOW + later);
        let fresh = token(|grant| grant.expires_at = NOW + later + 600);
        present(&bed, &fresh).allowed("token accepted");
        assert_eq!(bed.names("state/spent").len(), entries);
    }
}

fn verified(bed: &Bed) -> sshca_formats::VerifiedToken {
    let attempt = TokenUse {
        fingerprint: key(LAPTOP).fingerprint(),
        serial: 1,
        account: "alice",
        host: &bed.config.name,
        service: Service::Sshd,
    };
    Token::parse(&token(|_| {}))
        .unwrap()
        .verify(&[key(TOKEN_KEY)], &attempt, NOW)
        .unwrap()
}
