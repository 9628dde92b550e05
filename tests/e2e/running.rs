//! `krl-fetcher run`: polling, outages, signals and metrics.

use sshca_tests::{Host, Mode, Site, wait_until};

#[test]
fn run_outlasts_an_outage_and_a_broken_configuration_quietly() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    host.run("krl-fetcher enroll --poll-interval 1s").succeeds();
    let mut login = host.ssh("alice", &site.laptop).open();
    host.run("mkdir away; mv /srv/* away").succeeds();
    let run = host.spawn("krl-fetcher run");
    wait_until("a fetch has failed", || metric(&host, "fetch_success") == 0);
    let failed_at = || host.run("krl-fetcher status --json").json()["last_error"]["at"].clone();
    let first = failed_at();
    wait_until("another has failed", || failed_at() != first);
    let warnings = host.log().matching(&["krl-fetcher[", "fetch failed"]);
    assert_eq!(warnings.len(), 1, "{warnings:?}");

    // In this order, so that no fetch succeeds in between.
    host.run("cp /etc/sshca/host.toml .; echo '?' >>/etc/sshca/host.toml; mv away/* /srv")
        .succeeds();
    host.log().wait_for(&["fetch failed", "host.toml"]);
    assert_eq!(metric(&host, "logins_open"), 1);
    site.ca.cli("revoke --user alice --all").succeeds();
    site.ca.publish();
    host.run("cp host.toml /etc/sshca").succeeds();
    login.wait_until_ended();
    host.log().wait_for(&["fetching works again"]);
    assert_eq!(metric(&host, "fetch_success"), 1);
    assert_eq!(metric(&host, "logins_ended_total"), 1);
    run.stop();
}

#[test]
fn run_and_fetch_together_end_and_count_each_login_once() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    host.run("krl-fetcher enroll --poll-interval 1h").succeeds();
    let run = host.spawn("krl-fetcher run");
    host.log().wait_for(&["polling"]);
    let mut logins = [(); 3].map(|()| host.ssh("alice", &site.laptop).open());
    site.ca.cli("revoke --user alice --all").succeeds();
    site.ca.publish();
    let pid = run.pid();
    host.run(&format!(
        "krl-fetcher fetch & kill -HUP {pid}; krl-fetcher fetch; wait $!"
    ))
    .succeeds();
    logins.iter_mut().for_each(|login| login.wait_until_ended());
    wait_until("all are counted", || {
        metric(&host, "logins_ended_total") == 3
    });
    assert_eq!(
        host.log().matching(&["krl-fetcher[", "ended login"]).len(),
        3
    );

    site.ca.cli("unlock --user alice").succeeds();
    let key = site.ca.new_signed_key("bob", "bobs");
    let mut login = host.ssh("bob", &key).open();
    site.ca.cli("revoke --user bob --all").succeeds();
    site.ca.publish();
    host.run(&format!("kill -HUP {pid}")).succeeds();
    login.wait_until_ended();
}

#[test]
fn a_signal_ends_run_with_success_even_while_the_source_hangs() {
    let host = Host::boot();
    host.run("krl-fetcher run").fails().says("enroll");
    let _site = Site::new(&host, Mode::Certificate);
    host.run("krl-fetcher enroll --poll-interval 2d")
        .fails()
        .says("between 1s and 1d");
    host.run("krl-fetcher enroll --metrics-path /var/lib/sshca/bundle")
        .fails()
        .says("two purposes");
    host.run(
        "krl-fetcher enroll --timeout 1h --metrics-path /tmp/a.prom; grep 'stale 0' /tmp/a.prom",
    )
    .succeeds();
    host.run(r#"sed -i 's|^source = .*|source = "http://127.0.0.1:8000"|' /etc/sshca/host.toml"#)
        .succeeds();
    host.spawn(
        r#"perl -MIO::Socket -e '$| = 1; $s = IO::Socket::INET->new(LocalAddr => "127.0.0.1:8000", Listen => 5);
           print "ready\n"; while ($c = $s->accept) { push @held, $c; open my $f, ">", "asked" }'"#,
    );
    host.log().wait_for(&["daemon", "ready"]);
    for signal in ["TERM", "INT"] {
        host.run(&format!(
            "rm -f asked; env --default-signal krl-fetcher run &
             until test -e asked; do sleep 0.05; done
             kill -{signal} $!; wait $!"
        ))
        .succeeds();
    }
}

#[track_caller]
fn metric(host: &Host, name: &str) -> u64 {
    let script = format!("sed -n 's/^sshca_{name} //p' /var/lib/sshca/sshca.prom");
    let value = host.run(&script).text();
    value
        .parse()
        .unwrap_or_else(|_| panic!("{name} is {value:?}"))
}
