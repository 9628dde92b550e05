//! Revocations that reach a daemon whose poll interval is an hour, and hosts' word that they have.

use serde_json::json;
use sshca_tests::{Host, Mode, ServedCa, wait_until};

use super::{CONFIG, Fleet};

/// Stands where the portal stood, answers at once, and notes each request's time and path.
const IMPATIENT_SERVER: &str = r#"perl -MIO::Socket -MTime::HiRes=time -e '$| = 1;
    $s = IO::Socket::INET->new(LocalAddr => "127.0.0.1:8080", Listen => 9, ReuseAddr => 1) or die;
    while ($c = $s->accept) {
        ($_, $path) = split / /, <$c>; while (<$c>) { last if /^\r$/ }
        open my $f, ">>", "asked"; print {$f} time(), " $path\n"; close $f;
        print {$c} scalar qx(cat answer); close $c }'"#;

#[test]
fn a_revocation_by_a_route_or_the_local_command_ends_a_login() {
    let host = Host::boot();
    let fleet = Fleet::joined(&host, Mode::Certificate, "");
    let (alice, bob) = (fleet.person("alice", "ops"), fleet.person("bob", "ops"));
    let (mut alices, mut bobs) = (fleet.ssh(&alice).open(), fleet.ssh(&bob).open());
    let serial = json!({"serial": alice.serial});
    fleet.portal.call(&alice.bearer, "/ssh/myrevoke", &serial);
    alices.wait_until_ended();

    let revoked = fleet.ca.cli("revoke --user bob --all --wait=2min");
    assert!(revoked.text().contains("in force on 1 of 1 host"));
    bobs.wait_until_ended();
    let requests = host.log().matching(&["/api/v1/hosts/report"]);
    assert!(requests.is_empty(), "{requests:?}");

    // Both came as differences, which the host could use.
    let ask =
        r"exec 3<>/dev/tcp/127.0.0.1/8080; printf 'GET /metrics HTTP/1.0\r\n\r\n' >&3; cat <&3";
    assert!(host.run(ask).text().contains("outcome=\"difference\""));
    assert!(host.log().matching(&["the whole file"]).is_empty());
}

#[test]
fn the_daemon_outlasts_a_restart_which_its_request_does_not_hold_up() {
    let host = Host::boot();
    let mut fleet = Fleet::joined(&host, Mode::Certificate, "");
    let alice = fleet.person("alice", "ops");
    let mut login = fleet.ssh(&alice).open();
    fleet.portal.stop();
    host.log().wait_for(&["the long poll failed"]);
    assert!(host.log().matching(&["cutting off"]).is_empty());
    fleet.portal = ServedCa::start(&host, &fleet.ca, CONFIG);
    fleet
        .ca
        .cli("revoke --user alice --all --wait=2min")
        .succeeds();
    login.wait_until_ended();
}

#[test]
fn waiting_names_the_hosts_that_lack_the_bundle_until_they_fetch() {
    let host = Host::boot();
    let fleet = Fleet::new(&host);
    let ca = &fleet.ca;
    let nobody = ca.cli("revoke --user ann --all --wait");
    nobody.fails().says("no host is enrolled");

    fleet.join("").succeeds();
    let version = || ca.cli("--json hosts").json()["hosts"][0]["bundle_version"].clone();
    let installed = || host.run("krl-fetcher fetch --json").json()["version"].clone();
    wait_until("enrolment has reported", || version().is_string());
    fleet.person("ben", "ops");
    let late = ca.cli("revoke --user ben --all --wait=1s");
    late.fails().says("1 host did not confirm");
    assert!(late.stdout.contains("in force on 0 of 1 host"));
    assert!(late.stdout.contains("web1"));

    ca.cli("issuer create next").succeeds();
    let early = ca.cli("issuer default next --force");
    early
        .succeeds()
        .says("trusted yet on 1 of 1 host")
        .says("web1");
    ca.cli("issuer create last").succeeds();
    wait_until("the portal serves it", || {
        fleet.fetch();
        host.read("/etc/ssh/sshca/ca.pub").lines().count() == 3
    });
    wait_until("fetch has reported", || version() == installed());
    let timely = ca.cli("issuer default last --force");
    assert!(!timely.succeeds().stderr.contains("trusted yet"));
}

#[test]
fn waiting_through_the_portal_names_hosts_to_administrators_only() {
    let host = Host::boot();
    let fleet = Fleet::new(&host);
    fleet.join("--poll-interval 1h").succeeds();
    let revoke = |bearer: &str, flags: &str| {
        host.write("/root/token", bearer);
        let portal = format!("--portal {} --token-file /root/token", ServedCa::URL);
        host.run(&format!(
            "chmod 600 /root/token; sshca-cli {portal} revoke {flags}"
        ))
    };
    let alice = fleet.person("alice", "ops");
    let own = revoke(
        &alice.bearer,
        &format!("--serial {} --wait=1s", alice.serial),
    );
    own.fails().says("administrators only");
    assert!(own.stdout.contains("0 of 1 host") && !own.stdout.contains("web1"));

    let admin = fleet.ca.api_token("ada", "--admin");
    let late = revoke(&admin, "--user ben --all --wait=1s");
    assert!(late.fails().stdout.contains("web1"));
    host.spawn("krl-fetcher run");
    let done = revoke(&admin, "--user cy --all --wait=2min");
    assert!(done.text().contains("in force on 1 of 1 host"));
    let portal = format!("--portal {} --token-file /root/token", ServedCa::URL);
    let listed = host.run(&format!("sshca-cli {portal} hosts --group web --json"));
    assert!(listed.json()["hosts"][0]["bundle_version"].is_string());
}

#[test]
fn a_cache_that_answers_at_once_is_asked_ever_more_seldom() {
    let host = Host::boot();
    let mut fleet = Fleet::new(&host);
    fleet.enroll("--poll-interval 1h").succeeds();
    fleet.fetch();
    fleet.portal.stop();
    host.write("/root/answer", "HTTP/1.1 304 Not Modified\r\n\r\n");
    let asked = requests(&host, "wait=", 4);
    // The two pauses are at least a quarter of 2 and of 4 seconds.
    assert!(asked[3].0 - asked[1].0 >= 1.4, "{asked:?}");
}

#[test]
fn a_static_source_is_polled_plainly_once_host_toml_says_how_often() {
    let host = Host::boot();
    let mut fleet = Fleet::new(&host);
    fleet.enroll("--poll-interval 1h").succeeds();
    fleet.portal.stop();
    host.run(
        r#"{ printf 'HTTP/1.0 200 OK\r\nETag: "a"\r\n\r\n'; cat /var/lib/sshca/bundle; } >answer
           (until test -s asked; do sleep 0.1; done
            sed -i 's/^poll-interval = .*/poll-interval = "1s"/' /etc/sshca/host.toml) >/dev/null 2>&1 &"#,
    )
    .succeeds();
    let asked = requests(&host, "/ssh/bundle", 4);
    let is_plain = |(_, path): &(f64, String)| path == "/ssh/bundle";
    assert!(asked[2..].iter().all(is_plain), "{asked:?}");
}

/// Runs the daemon against [`IMPATIENT_SERVER`] until `count` paths have had `part` in them.
fn requests(host: &Host, part: &str, count: usize) -> Vec<(f64, String)> {
    host.write("/root/asked", "");
    host.spawn(IMPATIENT_SERVER);
    host.spawn("krl-fetcher run");
    let matching = || -> Vec<_> {
        let text = host.read("/root/asked");
        let lines = text.lines().filter(|line| line.contains(part));
        let lines = lines.filter_map(|line| line.split_once(' '));
        let parsed = lines.filter_map(|(time, path)| Some((time.parse().ok()?, path.to_owned())));
        parsed.collect()
    };
    wait_until("the server has been asked", || matching().len() >= count);
    matching()
}
