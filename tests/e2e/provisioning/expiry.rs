use sshca_system::now;
use sshca_tests::{Host, wait_until};

use super::{FILE, generate, plain_server};

/// This sshd reads a date without Z as old ones do; only the version that it reports is changed.
fn report_version(host: &Host, version: &str) {
    host.write(
        "/usr/local/sbin/sshd",
        format!("#!/bin/sh\necho OpenSSH_{version}p1 >&2\n"),
    );
    host.run("chmod 755 /usr/local/sbin/sshd").succeeds();
}

fn set_login_zone(host: &Host, zone: &str) {
    host.run(&format!("echo TZ={zone} >>/etc/environment"))
        .succeeds();
}

#[test]
fn a_line_dies_on_time_east_and_west_with_and_without_utc() {
    let mut dying = Vec::new();
    // On nearly every day of the year, one of the two zones has daylight saving.
    for zone in ["Australia/Sydney", "America/Los_Angeles"] {
        let host = plain_server();
        host.run(&format!(
            "ln -sf /usr/share/zoneinfo/{zone} /etc/localtime; test -e /etc/localtime"
        ))
        .succeeds();
        set_login_zone(&host, "Pacific/Kiritimati");
        host.start_sshd();
        let mut keys = Vec::new();
        for (version, with_z) in [("9.1", true), ("8.9", false)] {
            report_version(&host, version);
            let lasting = generate(&host, "--ttl 5min");
            lasting.deploy(&host).succeeds();
            lasting.whoami(&host).prints("alice");
            let brief = generate(&host, "--ttl 20s");
            brief.deploy(&host).succeeds();
            assert_eq!(
                host.read(FILE).lines().next().unwrap().contains("Z\" "),
                with_z
            );
            keys.push(brief);
        }
        dying.push((host, keys));
    }
    let end = now() + 20;
    wait_until("the keys have expired", || now() > end);
    for (host, keys) in &dying {
        host.write("/etc/ssh/sshd_config.d/log.conf", "LogLevel DEBUG\n");
        host.start_sshd();
        for key in keys {
            key.whoami(host).fails().log.wait_for(&["entry expired"]);
        }
    }
}

#[test]
fn no_line_is_written_that_might_outlive_its_time() {
    let host = plain_server();
    set_login_zone(&host, "WEST12");
    let key = generate(&host, "");
    report_version(&host, "7.6");
    key.deploy(&host).fails().says("before 7.7");
    report_version(&host, "9.0");
    key.deploy(&host).fails().says("cannot tell the time zone");
    report_version(&host, "10.0");
    key.deploy(&host).succeeds();
    key.whoami(&host).prints("alice");
}
