use super::*;
use crate::support::wait_until;

fn host() -> (Portal, Key, Certificate) {
    let (portal, alice) = start();
    let key = Key::new(&portal, "key", "ed25519");
    let more = json!({"principals": ["a.web.example"], "lifetime": 3 * DAY});
    let certificate = issued(key.ask(&portal, HOST, &alice, &more));
    (portal, key, certificate)
}

fn sign_locally(portal: &Portal, flags: &str) -> Certificate {
    cli(
        portal,
        &format!("sign key.pub --user carol --label key {flags}"),
    );
    let line = fs::read_to_string(portal.path("key-cert.pub")).unwrap();
    Certificate::from_line(line.trim()).unwrap()
}

#[test]
fn names_and_lifetime_never_grow_and_the_old_one_stays_good() {
    let (portal, key, old) = host();
    let renew = |old: &Certificate, days: u64| {
        let mut more = renewing(old);
        more["lifetime"] = (days * DAY).into();
        more["principals"] = json!(["b.web.example"]);
        issued(key.ask(&portal, RENEW, "", &more))
    };
    let long = renew(&old, 30);
    assert_eq!(long.terms().principals, ["a.web.example"]);
    assert_eq!(lifetime(&long), 3 * DAY);
    assert_eq!(lifetime(&renew(&renew(&old, 1), 3)), DAY);
    // A revocation makes the portal publish whatever it was holding back.
    let other = Key::new(&portal, "other", "ed25519");
    cli(&portal, "sign other.pub --user bob --label other");
    let bobs = fs::read_to_string(other.path.with_file_name("other-cert.pub")).unwrap();
    cli(&portal, "revoke --user bob --label other");
    wait_until("it is served", || {
        is_in_krl(&portal, &Certificate::from_line(bobs.trim()).unwrap())
    });
    assert!(!is_in_krl(&portal, &old));
}

#[test]
fn only_an_active_host_certificate_of_ours_is_renewed() {
    let (portal, key, good) = host();
    let other = Key::new(&portal, "other", "ed25519");
    refused(other.renew(&portal, &good), 400, "another key");
    refused(
        key.renew(&portal, &sign_locally(&portal, "--validity 1d")),
        400,
        "only a host",
    );
    let superseded = sign_locally(&portal, "--host --principal a");
    let brief = sign_locally(&portal, "--host --principal a --validity 1s");
    refused(key.renew(&portal, &superseded), 400, "superseded");
    wait_until("it expires", || !brief.is_valid_at(sshca_system::now()));
    refused(key.renew(&portal, &brief), 400, "expired");
    issued(key.renew(&portal, &sign_locally(&portal, "--host --principal a")));

    let mut keygen = Command::new("ssh-keygen");
    keygen.args([
        "-qh",
        "-I",
        "x",
        "-n",
        "a.web.example",
        "-z",
        &good.serial().to_string(),
        "-s",
    ]);
    assert!(
        keygen
            .args([other.path, portal.path("key.pub")])
            .status()
            .unwrap()
            .success()
    );
    let foreign = fs::read_to_string(portal.path("key-cert.pub")).unwrap();
    let foreign = Certificate::from_line(foreign.trim()).unwrap();
    issued(key.renew(&portal, &good));

    // Guesses are answered without the writer.
    let holder = portal.ledger.connect();
    holder.hold_write_lock();
    refused(key.renew(&portal, &foreign), 400, "not in this CA");
    let mut unproven = renewing(&good);
    unproven["proof"] = key.proof("other", 0).into();
    refused(key.ask(&portal, RENEW, "", &unproven), 400, "proof");
    let guess = key.ask_as(&portal, "sshca_join_guess", &["a.web.example"]);
    refused(guess, 400, "join token");
}

#[test]
fn revoking_any_link_revokes_the_whole_chain() {
    for (named, supersede) in [(0, true), (1, false), (3, true)] {
        let (portal, key, first) = host();
        cli(&portal, &format!("role set web --supersede={supersede}"));
        let second = issued(key.renew(&portal, &first));
        let [third, branch] = [&second, &first].map(|old| issued(key.renew(&portal, old)));
        let chain = [first, second, third, branch];
        cli(
            &portal,
            &format!("revoke --user alice --serial {}", chain[named].serial()),
        );
        wait_until("it is served", || is_in_krl(&portal, &chain[named]));
        for link in &chain {
            assert!(is_in_krl(&portal, link));
            refused(key.renew(&portal, link), 400, "revoked");
        }
        refused(
            key.ask(&portal, "/api/v2/host/renew", "", &renewing(&chain[2])),
            403,
            "revoked",
        );
    }
}

#[test]
fn the_roles_present_limits_hold() {
    let (portal, key, old) = host();
    cli(&portal, "role set web --max-validity 2d");
    assert_eq!(lifetime(&issued(key.renew(&portal, &old))), 2 * DAY);
    cli(&portal, "role set web --allowed-domain other.example");
    refused(key.renew(&portal, &old), 400, "the principal");
    cli(&portal, "role delete web");
    refused(key.renew(&portal, &old), 400, "no role");
}

#[test]
fn a_banned_key_or_locked_owner_stops_it() {
    let (portal, key, old) = host();
    issued(key.renew(&portal, &old));
    cli(&portal, "revoke --key key.pub");
    refused(key.renew(&portal, &old), 400, "banned");
    let admin = cli(&portal, "api-token create --user ada --admin");
    portal
        .post("/ssh/lock")
        .bearer(&admin)
        .json(&json!({"user": "alice"}))
        .send()
        .expect(200);
    refused(key.renew(&portal, &old), 400, "locked");
}

#[test]
fn it_moves_to_the_current_issuer_and_outlives_the_old_one() {
    let (portal, key, old) = host();
    Key::new(&portal, "next", "rsa");
    cli(&portal, "issuer rename default first");
    cli(&portal, "issuer import next next");
    cli(&portal, "issuer default next --force");
    let new = issued(key.renew(&portal, &old));
    assert_eq!(new.signature_algorithm().unwrap(), "rsa-sha2-512");
    assert_eq!(
        portal.get("/api/v3/ca").send().text(),
        format!("{} sshca\n", new.issuer())
    );
    cli(&portal, "issuer revoke first");
    refused(key.renew(&portal, &old), 400, "revoked");
    issued(key.renew(&portal, &new));
}

#[test]
fn a_renewal_falls_with_a_revocation_that_comes_back_in_a_bundle() {
    let (portal, key, old) = host();
    let lost = crate::support::Site::on(None);
    portal.cli(&["backup", lost.path("backup").to_str().unwrap()]);
    lost.cli(&["restore", "backup"]);
    lost.cli(&["import", "bundle", "--none"]);
    let serial = old.serial().to_string();
    lost.cli(&["revoke", "--user", "alice", "--serial", &serial]);

    let renewed = issued(key.renew(&portal, &old));
    let bundle = lost.dir().join("bundle");
    portal.cli(&["import", "bundle", bundle.to_str().unwrap()]);
    assert!(is_in_krl(&portal, &old) && is_in_krl(&portal, &renewed));
    refused(key.renew(&portal, &renewed), 400, "revoked");
}

#[test]
fn hosts_renew_whatever_their_owners_quota() {
    let (portal, key, old) = host();
    portal.cli(&["config", "set", "max-daily-certificates", "1"]);
    portal.cli(&["config", "set", "max-active-certificates", "1"]);
    issued(key.renew(&portal, &issued(key.renew(&portal, &old))));
}
