//! The stated limits on input, under a cap on memory and time.

use sshca_tests::{Ca, Host, HttpAnswer, Outcome, Portal};

const KIB: usize = 1024;
const MIB: usize = 1024 * KIB;

/// The backup's line of 256 MiB is the largest thing that may be held.
fn capped(host: &Host, input: &str, command: &str) -> Outcome {
    let cap = format!("timeout 50 prlimit --data={}", 640 * MIB);
    let outcome = host.run(&format!("{cap} {command} < <({input})"));
    assert!(matches!(outcome.status, Some(0..=2)), "{outcome}");
    outcome
}

fn ca_with_key(host: &Host) -> Ca<'_> {
    let ca = Ca::init(host, "ca", "ed25519");
    ca.new_signed_key("alice", "laptop");
    ca.enroll_host();
    host.run("echo '{}' >role; echo secret >secret; truncate -s 1T huge")
        .succeeds();
    ca
}

#[test]
fn files_and_streams_are_refused_just_past_their_limit_and_far_past_it() {
    let host = Host::boot();
    let ca = ca_with_key(&host);
    ca.cli("backup backup").succeeds();
    host.run("echo '{\"certificates\": []}' >llng").succeeds();
    for (arguments, limit, good) in [
        ("--dir ca sign --user alice --out cert", MIB, "laptop.pub"),
        ("--dir ca show", MIB, "laptop-cert.pub"),
        ("--dir ca role set staff --file", 256 * KIB, "role"),
        ("--dir ca krl show", 64 * MIB, "ca/revoked_keys"),
        ("--dir ca import krl", 64 * MIB, "ca/revoked_keys"),
        ("--dir ca import llng", 64 * MIB, "llng"),
        ("--dir ca import bundle", 64 * MIB, "ca/bundle"),
        ("--dir second init --import", 64 * KIB, "laptop"),
        (
            "--dir third init --encrypt --passphrase-file",
            4 * KIB,
            "secret",
        ),
    ] {
        let run = |file| capped(&host, "yes", &format!("sshca-cli {arguments} {file}"));
        let reason = format!("larger than the limit of {limit} bytes");
        host.run(&format!(
            "truncate -s {limit} at; truncate -s {} past",
            limit + 1
        ))
        .succeeds();
        for file in ["past", "huge", "/dev/stdin"] {
            run(file).fails().says(&reason);
        }
        let at_limit = run("at");
        host.run("rm -rf third").succeeds();
        assert!(!at_limit.stderr.contains(&reason), "{at_limit}");
        run(good).succeeds();
    }

    let restore = |input| capped(&host, input, "sshca-cli --dir restored restore -");
    restore("yes").fails().says("not an sshca backup");
    restore("echo sshca-backup 1; cat /dev/zero")
        .fails()
        .says("the backup is damaged");
    restore("cat backup").succeeds();
}

#[test]
fn values_pass_at_their_limit_and_are_refused_past_it() {
    let host = Host::boot();
    ca_with_key(&host);
    let text = |length: usize| format!("$(head -c {length} /dev/zero | tr '\\0' x)");
    let sign = |flags: String| {
        let command = format!("sshca-cli --dir ca sign laptop.pub --user alice {flags}");
        capped(&host, "true", &command)
    };
    for (flag, limit) in [
        ("--label", 128),
        ("--principal", 255),
        ("--reason", 1024),
        ("--force-command", 2048),
        ("--group", 64 * KIB),
    ] {
        for length in [limit + 1, 100_000] {
            let refusal = sign(format!("{flag} {}", text(length)));
            refusal.fails().says("long");
            assert!(refusal.stderr.len() < 1000, "{flag} is echoed whole");
        }
        sign(format!("{flag} {}", text(limit))).succeeds();
    }
    for (flag, limit) in [("--principal=p", 256), ("--extension=x@example.org", 32)] {
        let many = |count| sign(format!("--no-default-extensions {flag}{{1..{count}}}"));
        for count in [limit + 1, 5000] {
            many(count).fails().says(&format!("the limit is {limit}"));
        }
        many(limit).succeeds();
    }
    let known_hosts = |length| {
        let command = format!("sshca-cli --dir ca known-hosts {}", text(length));
        capped(&host, "true", &command)
    };
    for length in [4097, 100_000] {
        known_hosts(length).fails().says("longer than 4096 bytes");
    }
    known_hosts(4096).succeeds();
}

#[test]
fn oversized_files_leave_a_host_as_it_was_and_stop_a_portal_from_starting() {
    let host = Host::boot();
    let ca = ca_with_key(&host);
    let fetch = || capped(&host, "true", "krl-fetcher fetch");
    let bundle = format!("{}/ssh/bundle", ca.source);
    let installed = host.read("/var/lib/sshca/bundle");
    for size in [64 * MIB + 1, MIB * MIB] {
        host.run(&format!("truncate -s {size} {bundle}")).succeeds();
        fetch().fails().says("limit");
    }
    host.run(&format!("ln -sf /dev/zero {bundle}")).succeeds();
    fetch().fails().says("regular file");
    assert_eq!(host.read("/var/lib/sshca/bundle"), installed);
    host.run(&format!("rm {bundle}")).succeeds();
    ca.publish();
    fetch().succeeds();
    assert_eq!(host.read("/var/lib/sshca/bundle"), host.read(&bundle));

    for size in [MIB + 1, MIB * MIB] {
        host.run(&format!("truncate -s {size} ca/portal.toml"))
            .succeeds();
        capped(&host, "true", "sshca-portal --dir ca")
            .fails()
            .says("larger than the limit of 1048576 bytes");
    }
}

#[test]
fn an_llng_portals_files_are_read_up_to_their_limit() {
    let host = Host::boot();
    let portal = Portal::start(&host);
    portal.enroll_without_secret("--no-device-grant").succeeds();
    let fetch = || capped(&host, "true", "krl-fetcher fetch");
    for (path, limit) in [("/ssh/ca", 64 * KIB), ("/ssh/revoked", 16 * MIB)] {
        let reason = format!("larger than the limit of {limit} bytes");
        for length in [limit, limit + 1] {
            let body = vec![b'x'; length];
            portal.answer_once(path, HttpAnswer::new(200, "text/plain", body));
            let refusal = fetch();
            let is_too_large = refusal.fails().stderr.contains(&reason);
            assert_eq!(is_too_large, length > limit, "{refusal}");
        }
    }
    fetch().succeeds();
}
