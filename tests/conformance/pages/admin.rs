use sshca_tests::{Host, quote};

use super::{HOSTILE, Scene, ask_to_enrol, assert_clean};

#[test]
fn an_administrator_searches_revokes_bans_and_locks() {
    let host = Host::boot();
    let scene = Scene::new(&host);
    let (ca, browser) = (&scene.ca, &scene.browser);
    let (lost, spare) = (host.new_key("lost"), host.new_key("spare"));
    let serial = ca.sign("erin", &lost, &format!("--label {}", quote(HOSTILE)));
    ca.sign("erin", &spare, "");
    host.run(
        "for n in $(seq 51); do ssh-keygen -q -t ed25519 -N '' -C key$n -f many$n
         sshca-cli --dir ca sign many$n.pub --user frank; done",
    )
    .succeeds();

    scene.sign_in("carol", "/ssh/admin?user=frank");
    assert_eq!(browser.count("tbody tr"), 50);
    browser.follow("[rel=next]").shows("tbody", "key1");
    assert_eq!(browser.count("tbody tr, [rel=next]"), 1);
    browser
        .fill("#user", HOSTILE)
        .follow("#search button")
        .shows("main", "No certificate matches");
    assert_eq!(browser.value("#user"), HOSTILE);
    browser
        .fill("#serial", "x")
        .follow("#search button")
        .shows(".notice.bad", "whole number");
    browser
        .fill("#serial", &serial)
        .fill("#user", "eri")
        .follow("#search button");
    browser.shows("tbody", HOSTILE).follow("tbody .danger");
    browser
        .fill("#reason", HOSTILE)
        .click("#ban")
        .confirm("#revoke button");
    browser
        .shows("main", "The key is banned")
        .shows("#revoke-reason", HOSTILE);
    assert_clean(browser);
    ca.cli("sign lost.pub --user erin")
        .fails()
        .says("is banned");
    ca.sign("erin", &spare, "");

    scene
        .open("/ssh/admin?user=erin&status=active")
        .follow("tbody .danger");
    browser
        .fill("#reason", "left")
        .click("#lock")
        .confirm("#revoke button");
    ca.cli("sign spare.pub --user erin")
        .fails()
        .says("is locked");
    browser
        .follow(".tabs [href$=restrictions]")
        .shows("#banned", HOSTILE)
        .shows("#locked", "left");
    browser
        .confirm("#locked button")
        .shows(".notice", "Unlocked erin");
    ca.sign("erin", &spare, "");

    browser
        .fill("#ban-key", "nonsense")
        .fill("#ban-reason", "leaked")
        .confirm("#ban button");
    browser.shows(".notice.bad", "fingerprint");
    let fingerprint = host.run("ssh-keygen -lf spare.pub | cut -d' ' -f2").text();
    browser
        .fill("#ban-key", &fingerprint)
        .fill("#ban-reason", "leaked")
        .confirm("#ban button");
    browser
        .shows(".notice", "1 certificate is revoked")
        .shows("#banned", &fingerprint);
    browser
        .fill("#lock-user", "frank")
        .fill("#lock-reason", HOSTILE)
        .confirm("#lock button");
    browser
        .shows(".notice", "51 certificates are revoked")
        .shows("#locked", HOSTILE);
    assert_clean(browser);

    browser
        .follow(".tabs [href$=audit]")
        .fill("#user", "carol")
        .follow("#search button");
    browser
        .shows("tbody tr", "revoke-user")
        .shows("tbody tr", HOSTILE)
        .shows("tbody", "because its owner was locked");
    assert_clean(browser);
    // The entries of frank's certificates fill the first page.
    browser.follow("[rel=next]").shows("tbody", "unlock");
    browser.follow(".tabs [href$=activity]");
    assert_eq!(browser.text("#issued .figure"), "55");
    assert_eq!(browser.text("#expiring .figure"), "0");
    assert_eq!(browser.count("svg[role=img][aria-label*='30 days: 55']"), 1);
}

#[test]
fn an_administrator_approves_hosts_and_follows_a_rotation() {
    let host = Host::boot();
    let scene = Scene::new(&host);
    let (ca, browser) = (&scene.ca, &scene.browser);
    let client = "<b/class=injected>";
    let [first, second, third] = [(); 3].map(|()| ask_to_enrol(&host, &scene.portal, client));
    let groups = || ca.cli("--json hosts").text();

    scene.sign_in("carol", &format!("/device?user_code={first}&group=planted"));
    assert_eq!(
        (browser.text("#client"), browser.value("#group")),
        (client.to_owned(), String::new())
    );
    assert_clean(browser);
    browser
        .fill("#name", "db1")
        .fill("#group", "databases")
        .follow("[value=approve]");
    browser.shows("#hosts", "db1");
    assert!(groups().contains("databases"));

    browser.follow(&format!("[href$='{second}']"));
    browser
        .fill("#name", "db1")
        .fill("#group", "staging")
        .follow("[value=approve]");
    browser.shows(".notice.bad", "already a host called db1");
    browser
        .click("#replace")
        .follow("[value=approve]")
        .shows("#hosts", "staging");

    browser
        .follow("[href='/device']")
        .fill("#code", &second)
        .follow("#find button");
    browser.shows(".notice.bad", "No host is waiting");
    browser
        .fill("#code", &third.to_lowercase())
        .follow("#find button")
        .follow("[value=deny]");
    browser
        .shows(".notice", "Denied")
        .shows("#waiting", "No host is waiting");
    browser
        .confirm("#hosts button")
        .shows(".notice", "Removed db1");
    assert!(!groups().contains("db1"));

    browser
        .follow(".tabs [href$=issuers]")
        .shows("#rotation", "None is under way");
    assert_eq!(browser.text("#pin"), ca.pin);
    ca.cli("issuer create next-year").succeeds();
    scene
        .open("/ssh/admin/issuers")
        .shows("#rotation", "next-year")
        .shows("#issuers", "next-year");
    assert_clean(browser);
}
