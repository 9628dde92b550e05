//! Every page at three sizes. `SSHCA_TEST_SCREENSHOTS` names a directory for pictures of them.

use std::{env, path::Path};

use serde_json::json;
use sshca_tests::{Browser, Host};

use super::{Scene, ask_to_enrol, assert_clean};

const VIEWS: [(&str, u32, &str); 4] = [
    ("light", 1200, "light"),
    ("dark", 1200, "dark"),
    ("tablet", 900, "light"),
    ("phone", 320, "light"),
];

/// Cards clip what overflows them, so the page's own width does not tell all.
const FAULTS: &str = "
    const shown = [...document.querySelectorAll('header *, main *')]
        .filter((it) => it.checkVisibility() && !it.closest('thead'));
    const wide = shown.filter((it) => it.getBoundingClientRect().right >
        (it.parentElement.closest('.card')?.getBoundingClientRect().right ?? arguments[0]) + 1);
    const unnamed = shown.filter((it) => it.matches('input, select, textarea') && !it.labels.length);
    return [...wide, ...unnamed].map((it) => it.outerHTML.slice(0, 120))
        .concat(document.documentElement.scrollWidth > arguments[0] ? ['sideways scroll'] : [])";

#[test]
fn every_page_fits_a_phone_follows_dark_mode_and_keeps_to_the_csp() {
    let host = Host::boot();
    let scene = Scene::new(&host);
    let (ca, browser) = (&scene.ca, &scene.browser);
    inspect(scene.open("/login"), "login");
    inspect(scene.open("/login/link"), "link");
    scene.sign_in("carol", "/ssh");
    inspect(browser, "empty");

    for (name, validity) in [
        ("old-laptop", "20d"),
        ("yubikey", "90d"),
        ("build-server", "7d"),
    ] {
        ca.sign(
            "carol",
            &host.new_key(name),
            &format!("--validity {validity}"),
        );
    }
    ca.cli("revoke --user carol --label old-laptop --reason sold")
        .succeeds();
    let key = host.new_key("work-laptop");
    scene
        .open("/ssh")
        .fill("#key", &host.read(&format!("{}.pub", key.path)));
    inspect(browser.follow("#sign .primary"), "certificate");
    inspect(scene.open("/ssh"), "home");
    inspect(
        browser.fill("#token-host", "web1").follow("#token button"),
        "token",
    );

    let long = "w".repeat(128);
    ca.sign(
        &long,
        &host.new_key("long"),
        &format!("--label {long} --validity 2d"),
    );
    scene
        .open("/ssh/admin/restrictions")
        .fill("#lock-user", &long)
        .fill("#lock-reason", &long);
    inspect(browser.confirm("#lock button"), "restrictions");
    ca.cli("issuer create next-year").succeeds();
    let [first, _] = [(); 2].map(|()| ask_to_enrol(&host, &scene.portal, "pam-access"));
    inspect(scene.open(&format!("/device?user_code={first}")), "device");
    inspect(
        browser
            .fill("#name", "db1.example.com")
            .follow("[value=approve]"),
        "hosts",
    );
    for (path, name) in [
        ("/ssh/admin", "search"),
        ("/ssh/admin/certificate?user=carol&serial=2", "record"),
        ("/ssh/admin/issuers", "issuers"),
        ("/ssh/admin/audit", "audit"),
        ("/ssh/admin/activity", "activity"),
        ("/nowhere", "error"),
    ] {
        inspect(scene.open(path), name);
    }

    // The console would have told: here is a violation.
    browser.evaluate(
        "document.body.setAttribute('style', 'color: red')",
        json!([]),
    );
    sshca_tests::wait_until("the violation is logged", || {
        browser
            .console_errors()
            .concat()
            .contains("Content Security Policy")
    });
}

#[track_caller]
pub(super) fn inspect(browser: &Browser<'_>, name: &str) {
    let script = "return getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0] < 128";
    for (view, width, colours) in VIEWS {
        browser.resize(width, 720);
        browser.prefer_colours(colours);
        if let Some(directory) = env::var_os("SSHCA_TEST_SCREENSHOTS") {
            browser.screenshot(&Path::new(&directory).join(format!("{name}-{view}.png")));
        }
        assert_eq!(
            browser.evaluate(FAULTS, json!([width])),
            json!([]),
            "{name}, {view}"
        );
        assert_eq!(
            browser.evaluate(script, json!([])),
            colours == "dark",
            "{name}, {view}"
        );
    }
    browser.resize(1200, 720);
    assert_clean(browser);
}
