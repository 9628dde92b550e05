//! The installed files survive crashes, damage and other fetchers.

use std::collections::BTreeMap;
use std::os::unix::process::ExitStatusExt;
use std::sync::{Mutex, mpsc};
use std::{fs, thread};

use crate::ca::{Ca, Edition};
use crate::host::*;
use crate::sandbox::{PATIENCE, sandboxed, shell};
use crate::server::{Server, response};

#[test]
fn an_update_is_logged_and_a_repeat_is_quiet() {
    sandboxed(|log| {
        let ca = enrolled_by_directory();
        publish(&ca.edition(11).bundle);
        log.take();
        let result = fetcher("fetch --json").succeeds().json();
        assert_eq!(
            (&result["updated"], &result["version"]),
            (&true.into(), &"11".into())
        );
        let lines = log.take();
        assert!(
            matches!(&lines[..], [line] if line.contains("krl-fetcher[")
                && line.ends_with("installed bundle version 11 from /run/mirror")),
            "{lines:?}"
        );

        let inodes = || shell(&format!("stat -c %i {BUNDLE} {KRL} {KEYS}"));
        let before = inodes();
        let run = fetcher("fetch").succeeds();
        assert_eq!(run.stdout() + &run.stderr() + &log.take().concat(), "");
        assert_eq!(inodes(), before);
        assert_eq!(fetcher("fetch --json").succeeds().json()["updated"], false);
    });
}

#[test]
fn a_missing_syslog_stops_nothing() {
    sandboxed(|_| {
        fs::remove_file("/dev/log").unwrap();
        enrolled_by_directory();
    });
}

#[test]
fn a_full_disk_with_no_reserve_holds_back_only_its_own_files() {
    sandboxed(|_| {
        shell("mkdir -p /run/host/ssh; mount -t tmpfs -o size=1m,mode=755 tmpfs /run/host/ssh");
        let ca = enrolled_by_directory();
        publish(&ca.edition(11).bundle);
        shell("cd /run/host/ssh; rm -r .reserve-*; ! head -c 2M /dev/urandom >fill");
        fetcher("fetch").exits(1, "could not be replaced");
        assert_installed(&Edition {
            bundle: ca.edition(11).bundle,
            ..ca.edition(10)
        });
        assert_eq!(
            shell("ls -A /run/host/ssh"),
            ".reserve-for-updates\nca.pub\nfill\nrevoked_keys\n"
        );
        fetcher("status").exits(1, "the disk /run/host/ssh");
        fs::remove_file("/run/host/ssh/fill").unwrap();
        fetcher("status").exits(1, "differs from the bundle");
        fetcher("fetch").succeeds();
        assert_installed(&ca.edition(11));
        fetcher("status").succeeds();
        assert_no_stray_files();
    });
}

/// Files change only in system calls, so a kill before each one is a kill at every moment.
#[test]
fn a_kill_at_any_moment_leaves_whole_files_and_is_repaired() {
    sandboxed(|_| {
        let ca = enrolled_by_directory();
        let (old, new) = (ca.edition(10), ca.edition(11));
        shell("cp -a /run/host /run/before");
        publish(&new.bundle);
        fetcher_under(
            "strace -o /run/trace -e trace=%file,write,fchmod,fsync,flock",
            "fetch",
        )
        .succeeds();

        let trace = fs::read_to_string("/run/trace").unwrap();
        let mut counts = BTreeMap::new();
        let mut states = Vec::new();
        let mut started = false;
        for (call, arguments) in trace.lines().filter_map(|line| line.split_once('(')) {
            let count = *counts
                .entry(call)
                .and_modify(|count| *count += 1)
                .or_insert(1);
            started |= call == "flock";
            if !started || call.contains("stat") || arguments.contains("O_RDONLY") {
                continue;
            }
            shell("rm -r /run/host; cp -a /run/before /run/host");
            publish(&new.bundle);
            let strace = format!("strace -o /dev/null -e inject={call}:signal=KILL:when={count}");
            assert_eq!(
                fetcher_under(&strace, "fetch").0.status.signal(),
                Some(9),
                "{strace}"
            );
            let state = [
                is_new(BUNDLE, &old.bundle, &new.bundle),
                is_new(KRL, &old.krl, &new.krl),
                is_new(KEYS, &old.keys, &new.keys),
            ];
            states.push(state);

            publish(b"");
            fetcher("fetch").exits(1, "empty");
            assert_installed(if state[0] { &new } else { &old });
            assert_no_stray_files();
        }
        states.dedup();
        assert_eq!(
            states,
            [
                [false; 3],
                [true, false, false],
                [true, true, false],
                [true; 3]
            ]
        );
    });
}

fn is_new(path: &str, old: &[u8], new: &[u8]) -> bool {
    let content = fs::read(path).unwrap();
    assert!(
        content == old || content == new,
        "{path} is neither old nor new"
    );
    content == new
}

#[test]
fn a_reader_sees_only_whole_files_while_fetchers_race() {
    sandboxed(|_| {
        let ca = enrolled_by_directory();
        let editions: Vec<Edition> = (10..30).map(|version| ca.edition(version)).collect();
        thread::scope(|scope| {
            let writer = scope.spawn(|| {
                for edition in &editions {
                    publish(&edition.bundle);
                    let rival = thread::spawn(|| fetcher("fetch").succeeds());
                    fetcher("fetch").succeeds();
                    rival.join().unwrap();
                }
            });
            let mut latest = 0;
            while !writer.is_finished() {
                let (keys, krl) = (fs::read(KEYS).unwrap(), fs::read(KRL).unwrap());
                let keys = editions.iter().position(|e| e.keys == keys).unwrap();
                let krl = editions.iter().position(|e| e.krl == krl).unwrap();
                assert!(krl >= latest && krl >= keys);
                latest = krl;
            }
        });
        assert_installed(editions.last().unwrap());
        assert_no_stray_files();
    });
}

/// Runs a fetch whose download of `bundle` ends only after `meanwhile`.
fn slow_fetch(server: &Server, bundle: &[u8], meanwhile: impl FnOnce()) -> Run {
    let answer = response("200 OK", &[], bundle);
    let (arrive, arrived) = mpsc::channel();
    let (release, released) = mpsc::channel();
    let released = Mutex::new(released);
    server.handle(move |_, stream| {
        arrive.send(()).unwrap();
        released.lock().unwrap().recv().unwrap();
        stream.write_all(&answer)
    });
    let fetch = thread::spawn(|| fetcher("fetch"));
    arrived.recv_timeout(PATIENCE).unwrap();
    meanwhile();
    release.send(()).unwrap();
    fetch.join().unwrap()
}

#[test]
fn a_slow_fetch_neither_blocks_nor_undoes_a_faster_one() {
    sandboxed(|_| {
        let (ca, server) = enrolled_by_http();
        let slow = slow_fetch(&server, &ca.edition(11).bundle, || {
            server.serve(&ca.edition(12).bundle);
            fetcher("fetch").succeeds();
        });
        slow.succeeds();
        assert_installed(&ca.edition(12));
    });
}

#[test]
fn a_slow_fetch_does_not_bring_back_a_replaced_root() {
    sandboxed(|_| {
        let (ca, server) = enrolled_by_http();
        let new_ca = Ca::new(2);
        let slow = slow_fetch(&server, &ca.edition(11).bundle, || {
            server.serve(&new_ca.edition(1).bundle);
            enroll(&server.url, &new_ca, "--force").succeeds();
        });
        slow.exits(1, "changed during the fetch");
        assert_installed(&new_ca.edition(1));
    });
}

#[test]
fn damaged_files_are_repaired_while_the_source_is_down() {
    sandboxed(|log| {
        let ca = enrolled_by_directory();
        fs::remove_dir_all(MIRROR).unwrap();
        for damage in [
            format!("rm {KRL}"),
            format!("echo '<html>' >{KRL}"),
            format!("chmod 666 {KRL}"),
            format!("chown 4242 {KRL}"),
            format!("rm {KRL}; mkfifo {KRL}"),
            "rm -r /run/host/ssh".to_owned(),
        ] {
            shell(&damage);
            fetcher("status").exits(1, KRL);
            log.take();
            fetcher("fetch")
                .exits(1, MIRROR)
                .exits(1, &format!("note: repaired {KRL}"));
            assert!(
                log.take()[0].contains(&format!("repaired {KRL}")),
                "{damage}"
            );
            assert_installed(&ca.edition(10));
            fetcher("status").succeeds();
        }
    });
}

#[test]
fn a_damaged_stored_bundle_blocks_no_update_and_allows_no_rollback() {
    sandboxed(|_| {
        let ca = enrolled_by_directory();
        let good = ca.edition(10);
        for damage in ["truncate -s 99", "rm", "chmod 666", "cp /run/foreign"] {
            fs::write("/run/foreign", Ca::new(2).edition(99).bundle).unwrap();
            shell(&format!("{damage} {BUNDLE}"));
            fetcher("status").exits(1, BUNDLE);
            publish(&ca.edition(9).bundle);
            fetcher("fetch").exits(1, "older than version 10");
            assert_eq!(fs::read(KRL).unwrap(), good.krl);

            publish(&good.bundle);
            fetcher("fetch").succeeds();
            assert_installed(&good);
            fetcher("status").succeeds();
        }
    });
}

#[test]
fn a_damaged_fetch_record_blocks_no_update() {
    sandboxed(|_| {
        let ca = enrolled_by_directory();
        fs::write(RECORD, "{").unwrap();
        publish(&ca.edition(11).bundle);
        fetcher("fetch").exits(0, RECORD);
        assert_installed(&ca.edition(11));
        assert_eq!(fetcher("fetch").succeeds().stderr(), "");
    });
}
