use std::{fs, os::unix::fs::MetadataExt, process::Output, thread, time::Duration};

use nix::{
    fcntl::{FcntlArg, fcntl},
    libc,
};

use super::assert_signed_by;
use crate::support::{Ca, succeeded};

const MODULE: &str = "/usr/lib/softhsm/libsofthsm2.so";

/// Runs a command line, split at spaces, on a SoftHSM of the scratch directory's own.
fn run(ca: &Ca, line: &str) -> Output {
    let words: Vec<_> = line.split(' ').collect();
    let mut command = match words[0] {
        "sshca-cli" => ca.command(&words[1..]),
        program => ca.tool(program, &words[1..]),
    };
    let output = command
        .env("SOFTHSM2_CONF", ca.path("softhsm.conf"))
        .output();
    output.expect("this needs the softhsm2 and openssl packages")
}

#[track_caller]
fn refuses(ca: &Ca, line: &str, reason: &str) {
    let output = run(ca, line);
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    assert!(
        String::from_utf8_lossy(&output.stderr).contains(reason),
        "{output:?}"
    );
}

fn token_with(keys: &[(&str, &str)]) -> Ca {
    let ca = Ca::uninitialised();
    std::fs::create_dir(ca.path("tokens")).unwrap();
    ca.write(
        "softhsm.conf",
        format!("directories.tokendir = {}\n", ca.path("tokens").display()),
    );
    ca.write("pin", "123456\n");
    ca.write("wrong", "654321\n");
    ca.key("laptop");
    let ok = |line: &str| succeeded(run(&ca, line));
    ok("softhsm2-util --init-token --free --label safe --pin 123456 --so-pin 87654321");
    for (id, (label, algorithm)) in keys.iter().enumerate() {
        ok(&format!(
            "openssl genpkey -out {label}.pem -algorithm {algorithm}"
        ));
        ok(&format!(
            "softhsm2-util --import {label}.pem --token safe --label {label} --id 0{id} --pin 123456"
        ));
    }
    ca
}

fn source(key: &str) -> String {
    format!("--pkcs11-module {MODULE} --pkcs11-token safe --pkcs11-key {key}")
}

#[test]
fn every_type_of_key_signs_from_a_token() {
    for algorithm in [
        "ed25519",
        "EC -pkeyopt ec_paramgen_curve:P-256",
        "EC -pkeyopt ec_paramgen_curve:P-384",
        "EC -pkeyopt ec_paramgen_curve:P-521",
        "RSA -pkeyopt rsa_keygen_bits:2048",
    ] {
        let ca = token_with(&[("issuer", algorithm)]);
        succeeded(run(
            &ca,
            &format!("sshca-cli init --pin-file pin {}", source("issuer")),
        ));
        succeeded(run(
            &ca,
            "sshca-cli sign laptop.pub --user alice --pin-file pin",
        ));
        assert_signed_by(&ca, "laptop-cert.pub", "ca/ca.pub");
    }
}

#[test]
fn the_issuer_and_the_root_key_share_a_token_and_need_its_pin() {
    let ca = token_with(&[
        ("issuer", "ed25519"),
        ("root", "EC -pkeyopt ec_paramgen_curve:P-256"),
    ]);
    let init = |key| format!("sshca-cli init --pin-file pin {}", source(key));
    refuses(&ca, &init("absent"), "there is no private key labelled");
    refuses(
        &ca,
        &init("issuer").replace("safe", "lost"),
        "there is no token",
    );
    refuses(
        &ca,
        &init("issuer").replace(MODULE, "absent.so"),
        "cannot load the module",
    );
    succeeded(run(&ca, &init("issuer")));
    succeeded(run(
        &ca,
        &format!(
            "sshca-cli rotate root-key --pin-file pin {}",
            source("root")
        ),
    ));

    let sign = "sshca-cli sign laptop.pub --user alice";
    refuses(&ca, sign, "give --pin-file");
    refuses(&ca, &format!("{sign} --pin-file wrong"), "is wrong");
    succeeded(run(&ca, &format!("{sign} --pin-file pin")));
    refuses(
        &ca,
        "sshca-cli revoke --user alice --label laptop",
        "still to be signed",
    );
    assert!(ca.openssh_finds_revoked("laptop-cert.pub"));
    // This signs the overdue bundle as well, so one process uses both keys.
    let bundle = ca.read("ca/bundle");
    succeeded(run(&ca, &format!("{sign} --pin-file pin")));
    assert_ne!(ca.read("ca/bundle"), bundle);
    succeeded(run(&ca, "sshca-cli publish out --pin-file pin"));
}

/// SoftHSM waits for a lock on its token's file, which makes a real module hang.
#[test]
fn a_revocation_does_not_wait_for_a_token_that_hangs() {
    let ca = token_with(&[("issuer", "ed25519")]);
    let init = format!("sshca-cli init --pin-file pin {}", source("issuer"));
    succeeded(run(&ca, &init));
    let sign = |key: &str| {
        succeeded(run(
            &ca,
            &format!("sshca-cli sign {key} --user alice --pin-file pin"),
        ))
    };
    sign("laptop.pub");
    let desktop = ca.key("desktop");

    let token = fs::read_dir(ca.path("tokens")).unwrap().flatten().next();
    let token = token.unwrap().path().join("token.object");
    let file = fs::File::options().write(true).open(token).unwrap();
    let whole_file = libc::flock {
        l_type: libc::F_WRLCK as _,
        l_whence: libc::SEEK_SET as _,
        l_start: 0,
        l_len: 0,
        l_pid: 0,
    };
    fcntl(&file, FcntlArg::F_OFD_SETLK(&whole_file)).unwrap();
    let inode = format!(":{} ", file.metadata().unwrap().ino());
    let is_waiting = |line: &str| line.contains("->") && line.contains(&inode);
    thread::scope(|scope| {
        let signing = scope.spawn(|| sign(&desktop));
        while !fs::read_to_string("/proc/locks")
            .unwrap()
            .lines()
            .any(is_waiting)
        {
            assert!(!signing.is_finished());
            thread::sleep(Duration::from_millis(20));
        }
        ca.ok(&["revoke", "--user", "alice", "--label", "laptop"]);
        assert!(ca.openssh_finds_revoked("laptop-cert.pub"));
        assert!(!signing.is_finished());
        drop(file);
    });
    assert!(!ca.openssh_finds_revoked("desktop-cert.pub"));
}
