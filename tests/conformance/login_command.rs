//! `sshca-cli login` with a real provider, portal, ssh-agent, ssh and keyring.

use sshca_tests::{Ca, Desk, Host, WebPortal};

/// Signs alice in, after requests that must not disturb the wait. `visits` counts its runs.
const BROWSER: &str = r#"#!/bin/bash
cd ~ && echo >>visits && rm -f jar
get() { curl -qsSL -b jar -c jar -o page "$@"; }
port=$(sed 's/.*redirect_uri=http%3A%2F%2F127.0.0.1%3A\([0-9]*\).*/\1/' <<<"$1")
for stray in favicon.ico 'callback?code=x&state=wrong' 'callback?error=access_denied'; do
    get -w '%{http_code} ' "http://127.0.0.1:$port/$stray"
done >strays
get -d "login=${WHO:-alice}" "$(get -w '%{url_effective}' "$1")"
"#;

/// Enters the code that `login` shows, as a person would on another device.
const DEVICE_LOGIN: &str = r#"
sshca-cli login http://127.0.0.1:8080 2>said & login=$!
until grep -qs 'enter the code' said; do kill -0 $login; sleep 0.1; done
read -r url code < <(sed -n 's/.*open \(.*\) on any device and enter the code /\1 /p' said)
get() { curl -qsSL -b jar -c jar "$@"; }
xsrf=$(get "$url" | sed -n 's/.*name="xsrf" value="\([^"]*\)".*/\1/p')
form=$(get -o page -w '%{url_effective}' -d "xsrf=$xsrf&user_code=$code&confirm=yes" "$url")
get -o page -d login=alice "$form"
wait $login
"#;

const REFRESH_FILE: &str = ".config/sshca/portal-127.0.0.1_8080/refresh-token.json";

fn scene(host: &Host) -> (WebPortal, Desk<'_>) {
    let ca = Ca::init(host, "ca", "ed25519");
    host.write("/usr/bin/test-browser", BROWSER);
    host.run("chmod 755 /usr/bin/test-browser").succeeds();
    let desk = Desk::new(host, &ca);
    desk.run("echo export BROWSER=test-browser >environment")
        .succeeds();
    (WebPortal::start(host, &ca, ""), desk)
}

#[test]
fn the_browser_is_needed_once_and_again_when_a_refresh_fails() {
    let host = Host::boot();
    let (portal, desk) = scene(&host);
    let login = format!("sshca-cli login {}", portal.url);
    desk.run(&format!("WHO=unknown {login}"))
        .fails()
        .says("access_denied");
    desk.run(&format!("rm visits; {login}"))
        .prints("")
        .says("/auth?")
        .says("no system keyring");
    desk.run("cat strays").prints("404 400 400");
    desk.run(&format!("stat -c %a {REFRESH_FILE}"))
        .prints("600");
    desk.ssh().prints("alice");

    desk.run("sshca-cli login --role mistyped")
        .fails()
        .says("mistyped");
    assert_eq!(desk.login("")["renewed"], false);

    // The provider rotates refresh tokens, and ends the grant if one is used twice.
    let together = |command: &str| {
        let start = format!("for n in 1 2 3 4; do {command} & all+=($!); done");
        desk.run(&format!(
            "{start}; for one in ${{all[@]}}; do wait $one; done"
        ))
        .text()
    };
    together("sshca-cli login --force");
    desk.make_due();
    assert_eq!(together("ssh 127.0.0.1 whoami"), ["alice"; 4].join("\n"));
    desk.run("sshca-cli list | grep -c login-").prints("6");
    desk.run("wc -l <visits; ssh-add -l | wc -l").prints("1\n2");

    desk.run(&format!(
        "cp {REFRESH_FILE} old; sshca-cli logout; test ! -e {REFRESH_FILE}"
    ))
    .succeeds();
    desk.run("sshca-cli list").fails().says("not signed in");
    desk.run(&format!("cp old {REFRESH_FILE}; sshca-cli login"))
        .prints("")
        .says("invalid_grant");
    desk.run("wc -l <visits").prints("2");
    desk.ssh().prints("alice");
}

#[test]
fn without_a_display_the_device_flow_is_used() {
    let host = Host::boot();
    let (_portal, desk) = scene(&host);
    desk.run("rm environment").succeeds();
    desk.run(DEVICE_LOGIN).prints("");
    desk.ssh().prints("alice");
    assert_eq!(desk.login("--force")["renewed"], true);
}

#[test]
fn tokens_go_into_a_secret_service() {
    let host = Host::boot();
    let (portal, desk) = scene(&host);
    let script = format!(
        "set -e
         printf password | gnome-keyring-daemon --unlock --components=secrets &>/dev/null
         # Asking too early would have D-Bus start a second, locked keyring.
         until dbus-send --session --print-reply --dest=org.freedesktop.DBus / \
             org.freedesktop.DBus.NameHasOwner string:org.freedesktop.secrets | grep -q true
         do sleep 0.1; done
         until printf x | secret-tool store --label=probe probe 1; do sleep 0.1; done
         kept() {{ secret-tool lookup service sshca account 127.0.0.1_8080:refresh-token; }}
         sshca-cli login {}
         first=$(kept)
         sshca-cli login --force
         second=$(kept)
         test \"$first\" != \"$second\"
         sshca-cli list >/dev/null
         grep -rlF -e \"$second\" -e eyJ .config || echo in no file
         wc -l <visits
         sshca-cli logout >/dev/null
         kept || echo gone",
        portal.url
    );
    let script = sshca_tests::quote(&script);
    desk.run(&format!("dbus-run-session -- bash -c {script}"))
        .prints("in no file\n1\ngone");
}
