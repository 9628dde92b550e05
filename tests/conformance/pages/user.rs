use serde_json::json;
use sshca_tests::{Browser, Ca, Host, Mode, Site, WebPortal};

use super::{HOSTILE, Scene, assert_clean};

#[test]
fn a_dropped_key_logs_in_by_the_shown_commands_until_it_is_revoked() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    // The name alice was first given a certificate from the command line.
    let portal = WebPortal::start(&host, &site.ca, "adopt-existing-users = true\n");
    let browser = Browser::start(&host);
    host.run("ssh-keygen -q -t ed25519 -N '' -C desk -f ~/.ssh/work")
        .succeeds();

    portal.sign_in(&browser, "alice", "/");
    assert_eq!(browser.text("#viewer"), "alice");
    browser.drop_file("#key", "/root/.ssh/work");
    browser.shows("#key-problem", "That is a private key");
    assert_eq!(browser.value("#key"), "");
    host.run("cd ~/.ssh && cp work.pub large.pub && truncate -s 32769 large.pub")
        .succeeds();
    browser.drop_file("#key", "/root/.ssh/large.pub");
    browser.shows("#key-problem", "That file is over 32 KiB");
    browser.drop_file("#key", "/root/.ssh/work.pub");
    sshca_tests::wait_until("the key is read", || {
        browser.value("#key").ends_with(" desk")
    });
    browser
        .click("#validity option:nth-child(2)")
        .follow("#sign .primary");
    browser
        .shows("h1", "desk")
        .shows(".notice", "ready")
        .shows(".facts", "in 60 minutes");
    let serial = browser.text("#serial");

    browser.download("#download", "work-cert.pub");
    assert_eq!(browser.clipboard(), "");
    browser
        .click("#install + button")
        .shows("#install + button", "Copied");
    host.run(&browser.clipboard()).succeeds();
    let connect = browser.text("#connect");
    assert_eq!(connect, "ssh -i ~/.ssh/work -l alice HOST");

    let browser_key = browser.text("dd.mono");
    let token = || {
        portal.open(&browser, "/ssh");
        browser.click(&format!("#token-serial [data-choice='{serial}']"));
        browser.fill("#token-host", "web1").follow("#token button");
        browser.text("#issued-token")
    };
    let key = sshca_tests::Key {
        path: "/root/.ssh/work".to_owned(),
        fingerprint: browser_key,
    };
    host.ssh("alice", &key)
        .token(&token())
        .run("whoami")
        .prints("alice");

    let spare = token();
    portal.open(&browser, "/ssh");
    let row = format!("[data-serial='{serial}']");
    browser
        .click(&format!("{row} button"))
        .shows("dialog", "desk")
        .click("#confirm-no");
    portal.open(&browser, "/ssh");
    browser
        .shows(&row, "active")
        .confirm(&format!("{row} button"));
    browser.shows(".notice", "Revoked").shows(&row, "revoked");
    assert_eq!(browser.count(&format!("{row} button")), 0);
    site.ca.update_host();
    let refused = host.ssh("alice", &key).token(&spare).run("whoami");
    refused.fails().logs(&["revoked by file"]);

    browser.follow(".account button").shows("h1", "Sign in");
    portal.open(&browser, "/ssh");
    browser.shows("h1", "Sign in");
    assert_clean(&browser);
}

#[test]
fn the_keyboard_is_enough_and_refusals_keep_what_was_typed() {
    let host = Host::boot();
    let scene = Scene::new(&host);
    let [first, second] =
        ["first", "second"].map(|name| host.read(&format!("{}.pub", host.new_key(name).path)));
    let browser = scene.open("/ssh");
    let enter = |selector: &str| {
        browser.tab_to(selector);
        browser.navigate(|| browser.press(Browser::ENTER))
    };
    enter(".primary");
    browser.tab_to("[name=login]").press("alice");
    enter("button");

    browser.tab_to("#key").press(first.trim());
    browser.tab_to("#label").press(HOSTILE);
    enter("#sign .primary").shows("h1", HOSTILE);
    assert_clean(browser);
    enter(".back");
    enter("#token button")
        .shows(".facts", HOSTILE)
        .shows(".facts", "Any host");
    assert_eq!(browser.text("#issued-token").len(), 64);
    enter(".back");

    browser.fill("#key", &second).fill("#label", HOSTILE);
    enter("#sign .primary").shows(".notice.bad", "is in use for another key");
    assert_eq!(browser.value("#label"), HOSTILE);
    assert_eq!(browser.value("#key"), second.trim());
    assert_clean(browser);

    browser.fill("#key", &host.read("/root/second"));
    browser.evaluate("window.stayed = true", json!([]));
    browser.tab_to("#sign .primary").press(Browser::ENTER);
    browser.shows("#key-problem", "That is a private key");
    assert_eq!(browser.value("#key"), "");
    assert_eq!(browser.evaluate("return window.stayed", json!([])), true);

    browser.tab_to("#certificates button").press(Browser::ENTER);
    browser.shows("dialog", HOSTILE).press(Browser::ESCAPE);
    assert_eq!(browser.count("dialog[open]"), 0);
    browser.press(Browser::ENTER);
    enter("#confirm-yes")
        .shows(".notice", HOSTILE)
        .shows("#certificates", "revoked");
    assert_clean(browser);

    scene.sign_in("bob", "/ssh");
    for path in ["/ssh/my/certificate?serial=1", "/ssh/my/download?serial=1"] {
        scene.open(path).shows("main", "No such certificate");
    }
    for path in ["/ssh/admin", "/device"] {
        scene
            .open(path)
            .shows("main", "This needs an administrator");
    }
    scene.open("/nowhere").shows("h1", "There is nothing here");
    assert_clean(browser);
}

#[test]
fn a_sign_in_link_and_no_scripts_are_enough() {
    let host = Host::boot();
    let ca = Ca::init(&host, "ca", "ed25519");
    let portal = WebPortal::with_config(&host, &ca, "");
    let browser = Browser::start(&host);
    portal.open(&browser, "/");
    let command = browser.text(".command pre");
    let arguments = command.strip_prefix("sshca-cli ").unwrap();
    // The user's name is a principal too, and so ends up in a shell command.
    let name = "a;$(id)<b>";
    let link = || {
        ca.cli(&arguments.replace("NAME", &sshca_tests::quote(name)))
            .text()
    };

    let spent = link();
    browser.open(&spent);
    browser.follow(".primary").shows("#viewer", name);
    browser.forget_cookies();
    browser.open(&spent);
    browser.follow(".primary").shows(".notice", "already used");

    browser.disable_scripts();
    portal.open(&browser, "/login/link");
    browser.fill("#link", &link()).follow(".primary");
    let key = host.new_key("laptop");
    let private = host.read(&key.path);
    browser.fill("#key", &private).follow("#sign .primary");
    browser.shows(".notice.bad", "private key");
    assert_eq!(browser.value("#key"), "");

    browser
        .fill("#key", &host.read("/root/laptop.pub"))
        .follow("#sign .primary");
    assert_eq!(browser.count(".command button"), 0);
    browser.click("summary");
    host.run(&browser.text("#paste")).succeeds();
    let listed = host.run("ssh-keygen -Lf ~/.ssh/id_ed25519-cert.pub").text();
    assert!(listed.contains(name), "{listed}");
    let words = format!("printf '%s\\n' {}", browser.text("#connect"));
    assert_eq!(host.run(&words).text().lines().nth(4), Some(name));
    browser
        .follow("main .danger")
        .shows("#certificates", "revoked");
    assert_clean(&browser);
}

#[test]
fn roles_follow_the_providers_groups_and_its_claims_stay_text() {
    let host = Host::boot();
    let scene = Scene::new(&host);
    let browser = &scene.browser;
    scene
        .ca
        .cli("role set dba --group dba --principal postgres --max-validity 8h")
        .succeeds();
    let key = host.read(&format!("{}.pub", host.new_key("laptop").path));

    scene.sign_in("alice", "/ssh");
    browser.fill("#key", &key).follow("#sign .primary");
    scene
        .open("/ssh")
        .fill("#key", &key)
        .click("#role [value=dba]");
    browser
        .follow("#sign .primary")
        .shows(".notice.bad", "under another role");
    browser
        .click("#replace")
        .follow("#sign .primary")
        .shows("#connect", "-l postgres");

    scene.sign_in("bob", "/ssh");
    assert_eq!((browser.count("#sign"), browser.count("#role")), (1, 0));
    scene.sign_in("eve", "/ssh");
    browser.shows("body", "<b/class=injected>");
    assert_clean(browser);
}
