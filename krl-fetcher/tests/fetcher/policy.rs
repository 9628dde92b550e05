//! Which policy and labels a host takes, and what it keeps when it gets none.

use std::fs;
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use sshca_formats::PolicyReference;
use sshca_policy::{Document, LabelStatement, Labels, PolicyFile, Prefix, Relabelled, Roster};

use crate::ca::Ca;
use crate::host::*;
use crate::sandbox::{FETCHER, PATIENCE, sandboxed, shell};
use crate::server::{Server, response};

const PUBLISHED: &str = "/run/mirror/ssh/policy";
const DEPLOY: &str = "/run/host/ssh/principals/deploy";
const REFRESH_TOKEN: &str = "refresh";

struct Signed {
    file: Vec<u8>,
    reference: PolicyReference,
}

/// Gives deploy to the user `uREVISION` where `env` is prod, and to `tester` where it is test.
fn policy(ca: &Ca, revision: u64) -> Signed {
    relabelling(ca, revision, Relabelled::default())
}

fn relabelling(ca: &Ca, revision: u64, relabelled: Relabelled) -> Signed {
    let rule = |user: &str, env| {
        format!(
            "[[rule]]\nname='{env}'\nusers=['{user}']\nhosts={{env='{env}'}}\naccounts=['deploy']\n"
        )
    };
    let text = format!(
        "version=1\n{}{}",
        rule(&format!("u{revision}"), "prod"),
        rule("tester", "test")
    );
    let read = PolicyFile::read(text.as_bytes()).unwrap();
    let document = Document {
        version: 1,
        revision,
        prefix: Prefix::new([7; 8]),
        salt: "salt".into(),
        imported_issuers: Vec::new(),
        relabelled,
        rules: read.policy().rules().clone(),
        roster: Roster::of(&read.policy().resolve([])).unwrap(),
    };
    let file = document.sign(ca.root()).unwrap();
    let reference = document.reference(&file);
    Signed { file, reference }
}

fn offer(ca: &Ca, version: u8, named: &Signed, served: &[u8]) {
    publish(&ca.naming(version, Some(&named.reference)));
    fs::write(PUBLISHED, served).unwrap();
}

fn opt_in() {
    shell(&format!(
        "printf '[policy]\\nmode = \"enforce\"\\n' >>{CONFIG}"
    ));
}

/// A host with bundle 10 and revision 10.
fn enforcing() -> Ca {
    let ca = Ca::new(1);
    let first = policy(&ca, 10);
    offer(&ca, 10, &first, &first.file);
    enroll(MIRROR, &ca, "--label env=prod").succeeds();
    assert!(!fs::exists(DEPLOY).unwrap());
    opt_in();
    fetcher("fetch").succeeds();
    assert_admits("u10");
    ca
}

fn admitted() -> String {
    let text = fs::read_to_string(DEPLOY).unwrap_or_default();
    let users = text
        .lines()
        .step_by(2)
        .filter_map(|it| it.split(':').nth(1));
    Vec::from_iter(users).join(" ")
}

#[track_caller]
fn assert_admits(users: &str) {
    assert_eq!(admitted(), users);
}

#[track_caller]
fn wait_until(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn a_bad_policy_holds_back_no_bundle_and_the_last_good_one_stays() {
    sandboxed(|log| {
        let ca = enforcing();
        let (next, older) = (policy(&ca, 11), policy(&ca, 9));
        let withheld = PolicyReference::withheld(1, 11, next.reference.prefix.clone());
        let cases = [
            (Some(&next.reference), None, "--with-policy"),
            (Some(&next.reference), Some(&next.file[1..]), "damaged"),
            (Some(&next.reference), Some(&older.file), "does not name"),
            (
                Some(&next.reference),
                Some(&policy(&Ca::new(2), 99).file),
                "not the current root key",
            ),
            (
                Some(&older.reference),
                Some(&older.file),
                "older than revision 10",
            ),
            (Some(&withheld), Some(&next.file), "withholds"),
            (None, Some(&next.file), "names no policy"),
        ];
        for (version, (reference, served, reason)) in (11..).zip(cases) {
            let bundle = ca.naming(version, reference);
            publish(&bundle);
            served
                .map_or_else(
                    || fs::remove_file(PUBLISHED),
                    |file| fs::write(PUBLISHED, file),
                )
                .unwrap();
            fetcher("fetch").exits(1, reason);
            assert_eq!(fs::read(BUNDLE).unwrap(), bundle);
            assert_admits("u10");
            assert!(log.take().concat().contains(reason));
            let status = fetcher("status --json").exits(1, reason).json();
            assert_eq!(status["policy"]["revision"], "10");
            shell("grep -x 'sshca_policy_problems 1' /run/host/state/sshca.prom");
        }

        // It was signed after the bundle, which is still on its way.
        offer(&ca, 20, &next, &policy(&ca, 21).file);
        fetcher("fetch").succeeds();
        assert_admits("u21");
        shell("grep -x 'sshca_policy_problems 0' /run/host/state/sshca.prom");
    });
}

#[test]
fn only_a_new_root_key_or_allow_older_takes_a_host_back() {
    sandboxed(|_| {
        let ca = enforcing();
        let older = policy(&ca, 5);
        offer(&ca, 11, &older, &older.file);
        for lost in [
            "policy policy-part",
            "policy policy.json",
            "policy-part policy.json",
        ] {
            shell(&format!(
                "cd /run/host/state; cp -p policy* /run; rm {lost}"
            ));
            fetcher("fetch").exits(1, "older than revision 10");
            assert_admits("u10");
            shell("cp -p /run/policy* /run/host/state");
        }
        fetcher("enroll --allow-older").succeeds();
        assert_admits("u5");

        let (stolen, next) = (policy(&ca, u64::MAX), ca.hand_over(2));
        offer(&ca, 12, &policy(&ca, 12), &stolen.file);
        fetcher("fetch").succeeds();
        let genuine = policy(&next, 13);
        offer(&next, 13, &genuine, &stolen.file);
        fetcher("fetch").exits(1, "not the current root key");
        offer(&next, 13, &genuine, &genuine.file);
        fetcher("fetch").succeeds();
        assert_admits("u13");
    });
}

#[test]
fn damaged_files_are_made_again_with_no_source_and_whole_ones_are_left() {
    sandboxed(|_| {
        enforcing();
        let listing = || {
            shell(
                "cd /run/host; stat -c '%n %a %i %z' ssh/principals ssh/principals/* state/policy state/policy-part",
            )
        };
        let before = listing();
        fetcher("fetch").succeeds();
        assert_eq!(listing(), before);

        shell(&format!("mv {MIRROR} /run/away"));
        for damage in [
            "echo x:intruder >>ssh/principals/deploy",
            "chmod 666 ssh/principals/deploy",
            "chmod 777 ssh/principals; mkdir ssh/principals/root; ln -sf /run/away ssh/principals/deploy",
            "rm -r ssh/principals",
            "echo >state/policy-part",
        ] {
            shell(&format!("cd /run/host; {damage}"));
            fetcher("status").exits(1, "differs from the stored policy");
            fetcher("fetch").exits(1, MIRROR);
            fetcher("status").succeeds();
            assert_admits("u10");
        }
        let modes = shell(
            "cd /run/host; stat -c %a ssh/principals ssh/principals/* state/policy state/policy-part",
        );
        assert_eq!(modes, "711\n644\n600\n600\n");

        shell("cd /run/host; echo >state/policy; rm ssh/principals/deploy");
        fetcher("fetch").exits(1, "the stored policy is unusable");
        assert_admits("u10");
        shell(&format!("mv /run/away {MIRROR}"));
        fetcher("fetch").succeeds();
    });
}

#[test]
fn enroll_sets_and_removes_labels() {
    sandboxed(|_| {
        enforcing();
        fetcher("enroll --label env=test --label tier=db").succeeds();
        assert_admits("tester");
        let labels = || fetcher("status --json").json()["policy"]["labels"].to_string();
        fetcher("enroll --label env=").succeeds();
        assert_eq!(labels(), r#"{"name":"web1","tier":"db"}"#);
        assert_admits("");
        fetcher("enroll --unset labels").succeeds();
        assert_eq!(labels(), r#"{"name":"web1"}"#);
        fetcher("enroll --label env").exits(2, "KEY=VALUE");
        fetcher("enroll --label name=db1").exits(2, "the host's name");
    });
}

/// What a portal answers. With no policy, it leaves the request hanging.
#[derive(Default)]
struct Served {
    bundle: Vec<u8>,
    policy: Option<Vec<u8>>,
    labels: Vec<u8>,
}

fn serve(server: &Server) -> Arc<Mutex<Served>> {
    let served = Arc::new(Mutex::new(Served::default()));
    let shared = served.clone();
    server.handle(move |request, stream| {
        let served = shared.lock().unwrap();
        let body = match request.split(' ').nth(1).unwrap() {
            "/ssh/bundle" => served.bundle.clone(),
            "/api/v1/hosts/labels" => served.labels.clone(),
            path if path.ends_with("/policy") => served.policy.clone().unwrap_or_else(move || {
                drop(served);
                loop {
                    std::thread::park();
                }
            }),
            _ => b"{}".to_vec(),
        };
        stream.write_all(&response("200 OK", &["Connection: close"], &body))
    });
    served
}

#[test]
fn a_policy_that_hangs_delays_neither_the_next_bundle_nor_the_next_policy() {
    sandboxed(|_| {
        let (ca, server) = (Ca::new(1), Server::http());
        let served = serve(&server);
        let name = |version: u8| {
            let bundle = ca.naming(version, Some(&policy(&ca, version.into()).reference));
            served.lock().unwrap().bundle.clone_from(&bundle);
            bundle
        };
        name(10);
        enroll(&server.url, &ca, "--label env=prod --poll-interval 1s").succeeds();
        opt_in();
        let mut daemon = Command::new(FETCHER)
            .args(["--config", CONFIG, "run"])
            .spawn()
            .unwrap();
        wait_until(|| server.take_requests().concat().contains("/ssh/policy"));
        let next = name(11);
        wait_until(|| fs::read(BUNDLE).unwrap() == next);
        served.lock().unwrap().policy = Some(policy(&ca, 12).file);
        name(12);
        wait_until(|| admitted() == "u12");
        assert_eq!(
            shell("grep -c 'timed out' /run/host/state/policy.json || true"),
            "0\n"
        );
        daemon.kill().unwrap();
        daemon.wait().unwrap();
    });
}

fn statement(ca: &Ca, token: &str, version: u64, env: &str) -> Vec<u8> {
    let statement = LabelStatement {
        host: "web1".parse().unwrap(),
        holder: LabelStatement::holder_of(token),
        version,
        as_of: version,
        labels: Labels::parse([format!("env={env}")]).unwrap(),
    };
    statement.sign(ca.root()).unwrap()
}

#[test]
fn a_registered_host_takes_only_its_own_newest_labels() {
    sandboxed(|_| {
        let (ca, server) = (Ca::new(1), Server::http());
        let served = serve(&server);
        let offer = |version: u8, hosts: &[(&str, u64)], forgotten, labels| {
            let hosts = hosts
                .iter()
                .map(|(name, at)| (name.parse().unwrap(), *at))
                .collect();
            let signed = relabelling(&ca, version.into(), Relabelled { hosts, forgotten });
            let (bundle, policy) = (
                ca.naming(version, Some(&signed.reference)),
                Some(signed.file),
            );
            *served.lock().unwrap() = Served {
                bundle,
                policy,
                labels,
            };
            server.take_requests();
        };
        offer(10, &[], 0, Vec::new());
        enroll(&server.url, &ca, "--label env=test").succeeds();
        let credentials = serde_json::json!({
            "format": 1, "portal": server.url, "client_id": "pam-access", "refresh_token": REFRESH_TOKEN,
            "access": {"token": "access", "expires_at": u32::MAX},
        });
        fs::write("/run/host/state/credentials.json", credentials.to_string()).unwrap();
        shell(&format!("echo '[portal]' >>{CONFIG}"));
        opt_in();
        fetcher("fetch").exits(1, "statement of this host's labels");
        assert_admits("");

        offer(11, &[], 0, statement(&ca, REFRESH_TOKEN, 3, "prod"));
        fetcher("fetch").succeeds();
        offer(12, &[("web1", 3), ("db1", 4)], 0, Vec::new());
        fetcher("fetch").succeeds();
        assert_admits("u12");
        let requests = server.take_requests();
        let asked = requests
            .iter()
            .find(|it| it.contains("/hosts/policy"))
            .unwrap();
        for header in [
            "authorization: Bearer access",
            "a-im: sshca-1",
            "if-none-match: \"",
        ] {
            assert!(asked.contains(header), "{asked}");
        }

        for (labels, reason) in [
            (statement(&ca, "another", 5, "test"), "another registration"),
            (
                statement(&Ca::new(2), REFRESH_TOKEN, 5, "test"),
                "not the current root key",
            ),
            (statement(&ca, REFRESH_TOKEN, 4, "test"), "version 5 exists"),
        ] {
            offer(13, &[("web1", 5)], 0, labels);
            fetcher("fetch").exits(1, reason);
            assert_admits("u12");
        }
        offer(14, &[], 2, statement(&ca, REFRESH_TOKEN, 2, "test"));
        fetcher("fetch").succeeds();
        // The document no longer lists this host's change, so its old statement proves nothing.
        offer(15, &[], 9, statement(&ca, REFRESH_TOKEN, 3, "prod"));
        fetcher("fetch").exits(1, "version 9 exists");
        offer(15, &[], 9, statement(&ca, REFRESH_TOKEN, 9, "test"));
        fetcher("fetch").succeeds();
        assert_admits("tester");
        offer(16, &[], 9, Vec::new());
        fetcher("fetch").succeeds();
    });
}
