//! Limits that need only sshca-cli. tests/e2e/faults has those on files and streams.

use base64::{Engine, prelude::BASE64_STANDARD};
use sshca_formats::{Krl, PrivateKey, Signer};

use crate::support::{Ca, succeeded};

const ASKS: &str = "--import-passphrase-file";
const IMPORT: [&str; 3] = ["init", "--import", "file"];
const WITH_PASSPHRASE: [&str; 5] = ["init", "--import", "file", ASKS, "pass"];

/// No CA yet, and a private key called `file` that `script` has made.
fn with_key_file(script: &str) -> Ca {
    let ca = Ca::uninitialised();
    let script = format!("umask 077; echo sesame >pass; {script}");
    succeeded(ca.tool("sh", &["-ec", &script]).output().unwrap());
    ca
}

fn armoured(label: &str, bytes: &[u8]) -> String {
    let body = BASE64_STANDARD.encode(bytes);
    format!("-----BEGIN {label}-----\n{body}\n-----END {label}-----\n")
}

/// PKCS#8 with these sections in the words of `openssl asn1parse`. No passphrase opens it.
fn write_pkcs8(ca: &Ca, scheme: &str) {
    let block = format!("OCT:{}", "x".repeat(16));
    let file = format!(
        "asn1=SEQ:file\n[file]\na=SEQ:scheme\nb={block}\n\
         [cipher]\na=OID:aes-128-cbc\nb={block}\n[scheme]\n{scheme}\n"
    );
    ca.write("layout", file);
    let args = ["asn1parse", "-genconf", "layout", "-out", "der"];
    succeeded(ca.tool("openssl", &args).output().unwrap());
    let der = std::fs::read(ca.path("der")).unwrap();
    ca.write("file", armoured("ENCRYPTED PRIVATE KEY", &der));
}

fn pbes2(function: &str, cost: &str) -> String {
    format!(
        "a=OID:PBES2\nb=SEQ:pair\n[pair]\na=SEQ:derivation\nb=SEQ:cipher\n\
         [derivation]\na=OID:{function}\nb=SEQ:cost\n[cost]\nsalt=OCT:saltsalt\n{cost}"
    )
}

#[test]
fn pkcs8_costs_are_refused_past_their_limit_and_past_the_free_memory() {
    let ca = with_key_file("touch file");
    let pbkdf2 = |count: u64| pbes2("PBKDF2", &format!("count=INT:{count}"));
    let pkcs12 = |count: u64| {
        format!("a=OID:PBE-SHA1-3DES\nb=SEQ:cost\n[cost]\nsalt=OCT:saltsalt\ncount=INT:{count}")
    };
    let scrypt = |p: u64| pbes2("id-scrypt", &format!("n=INT:1048576\nr=INT:8\np=INT:{p}"));
    for (scheme, limit, reason) in [
        (&pbkdf2 as &dyn Fn(u64) -> String, 10_000_000, "PBKDF2"),
        (&pkcs12, 10_000_000, "PKCS#12"),
        (&scrypt, 1, "1 GiB of scrypt"),
    ] {
        for cost in [limit + 1, u64::MAX] {
            write_pkcs8(&ca, &scheme(cost));
            ca.refuses(&WITH_PASSPHRASE, reason);
        }
        write_pkcs8(&ca, &scheme(limit));
        ca.refuses(&IMPORT, ASKS);
    }
    ca.refuses(&WITH_PASSPHRASE, "the memory that is free");
}

#[test]
fn bcrypt_rounds_are_refused_past_their_limit() {
    let ca = with_key_file("ssh-keygen -q -t ed25519 -a 1 -N sesame -f file");
    let text = ca.read("file");
    let body: String = text.lines().filter(|line| !line.contains('-')).collect();
    let mut bytes = BASE64_STANDARD.decode(body).unwrap();
    // After the function's name come two lengths and the salt.
    let at = bytes.windows(6).position(|it| it == b"bcrypt").unwrap() + 6 + 8 + 16;
    let mut set_rounds = |rounds: u32| {
        bytes[at..at + 4].copy_from_slice(&rounds.to_be_bytes());
        ca.write("file", armoured("OPENSSH PRIVATE KEY", &bytes));
    };
    for rounds in [4097, u32::MAX] {
        set_rounds(rounds);
        ca.refuses(&WITH_PASSPHRASE, "4,096 bcrypt rounds");
    }
    set_rounds(4096);
    ca.refuses(&IMPORT, ASKS);
}

#[test]
fn argon2_costs_are_refused_past_their_limit_and_past_the_free_memory() {
    let ca =
        with_key_file("puttygen -t ed25519 -o file --new-passphrase pass --ppk-param passes=1");
    let text = ca.read("file");
    let (past, gib) = ("Argon2 with 1 GiB", 1 << 20);
    for (kib, passes, lanes, reason) in [
        (512, 1, 64, "passphrase is wrong"),
        (520, 1, 65, past),
        (gib, 16, 1, "the memory that is free"),
        (gib, 17, 1, past),
        (gib + 1, 1, 1, past),
        (u32::MAX, u32::MAX, 1, past),
    ] {
        let changed = text.lines().map(|line| match line.split_once(": ") {
            Some((name @ "Argon2-Memory", _)) => format!("{name}: {kib}\n"),
            Some((name @ "Argon2-Passes", _)) => format!("{name}: {passes}\n"),
            Some((name @ "Argon2-Parallelism", _)) => format!("{name}: {lanes}\n"),
            _ => format!("{line}\n"),
        });
        ca.write("file", changed.collect::<String>());
        ca.refuses(&WITH_PASSPHRASE, reason);
    }
}

#[test]
fn names_pass_at_their_limit_and_not_past_it() {
    let ca = Ca::new();
    let key = ca.key("laptop");
    ca.ok(&["role", "set", "default", "--caller-key-ids"]);
    for (command, prefix, limit, reason) in [
        (&["issuer", "create"][..], "", 128, "128 bytes"),
        (&["sign", &key], "--key-id=", 512, "512 bytes"),
        (&["sign", &key], "--attribute=a=", 65_536, "64 KiB"),
    ] {
        let [at, past] = [limit, limit + 1].map(|length| prefix.to_owned() + &"x".repeat(length));
        let refusal = ca.run(&[command, &[&past]].concat());
        let said = String::from_utf8_lossy(&refusal.stderr);
        assert!(!refusal.status.success() && said.contains(reason), "{said}");
        ca.ok(&[command, &[&at]].concat());
    }
}

#[test]
fn a_template_takes_an_attribute_of_2048_bytes() {
    let ca = Ca::new();
    let key = ca.key("laptop");
    ca.ok(&["role", "set", "default", "--extension=x@example.org=$a"]);
    let is_left_out = |length| {
        let attribute = format!("--attribute=a={}", "x".repeat(length));
        ca.notices(&["sign", &key, &attribute]).contains("too long")
    };
    assert_eq!([2048, 2049].map(is_left_out), [false, true]);
}

#[test]
fn credentials_last_no_longer_than_their_limit() {
    let ca = Ca::new();
    for (command, days) in [
        (&["api-token", "create", "--user=alice"][..], 365),
        (&["sign-in-link", "--user=alice"], 1),
        (&["join-token", "create"], 365),
    ] {
        let is_clamped = |seconds: u32| {
            let notices = ca.notices(&[command, &[&format!("--validity={seconds}s")]].concat());
            notices.contains(&format!("clamped to the maximum, {days}d"))
        };
        assert!(!is_clamped(days * 86_400), "{command:?}");
        assert!(is_clamped(days * 86_400 + 1), "{command:?}");
    }
    let role = |seconds: u32| {
        let terms = serde_json::json!({"any-host": true, "max-validity": format!("{seconds}s")});
        ca.write("role", format!("{{\"one-time-passwords\": {terms}}}"));
        ["role", "set", "staff", "--file", "role"]
    };
    ca.refuses(&role(86_401), "1s to 1d");
    ca.ok(&role(86_400));
}

#[test]
fn a_backup_takes_a_file_of_1_mib_and_no_more() {
    let ca = Ca::new();
    ca.write("ca/keys/notes", vec![b'x'; (1 << 20) + 1]);
    ca.refuses(&["backup", "backup"], "limit of 1048576 bytes");
    ca.write("ca/keys/notes", vec![b'x'; 1 << 20]);
    ca.ok(&["backup", "backup"]);
    let restored = Ca::uninitialised();
    restored.ok(&["restore", ca.path("backup").to_str().unwrap()]);
    assert_eq!(restored.read("ca/keys/notes").len(), 1 << 20);
}

/// An eighth of the most runs that a KRL may have, in a tenth of the usual memory.
#[test]
fn showing_a_krl_takes_no_string_for_each_run() {
    let ca = Ca::uninitialised();
    let (mut krl, key) = (
        Krl::default(),
        PrivateKey::ed25519_from_seed(&[1; 32]).unwrap(),
    );
    let odd = (1..2 << 20).step_by(2).collect();
    krl.revoke_serials(key.public_key(), &odd);
    ca.write("krl", krl.to_bytes());
    let program = env!("CARGO_BIN_EXE_sshca-cli");
    let mut show = ca.tool(
        "prlimit",
        &["--data=67108864", program, "krl", "show", "krl"],
    );
    assert!(succeeded(show.output().unwrap()).ends_with("2097151\n"));
}

#[test]
fn an_import_leaves_room_in_the_bundle_for_later_revocations() {
    let ca = Ca::new();
    let string = |bytes: &[u8]| [&(bytes.len() as u32).to_be_bytes(), bytes].concat();
    let part = |kind: u8, body: &[u8]| [vec![kind], string(body)].concat();
    let section = |issuer: u16, entries: &[u8]| {
        let key = [
            string(b"ssh-ed25519"),
            string(&issuer.to_be_bytes().repeat(16)),
        ];
        part(1, &[&string(&key.concat()), &[0; 4][..], entries].concat())
    };
    let import = |sections: Vec<u8>| {
        ca.write("krl", [Krl::default().to_bytes(), sections].concat());
        ["import", "krl", "krl"]
    };
    let serial = part(0x20, &7_u64.to_be_bytes());
    let issuers = (0..5000).flat_map(|issuer| section(issuer, &serial));
    ca.ok(&import(issuers.collect()));
    let (known, one_more) = (section(0, &serial), section(5000, &serial));
    ca.refuses(&import(one_more.clone()), "more than 5000 issuers");
    let key_ids: Vec<_> = (1..=128).map(|byte| string(&[byte; 128 << 10])).collect();
    let large = section(0, &part(0x23, &key_ids.concat()));
    ca.refuses(&import(large), "more than 16777216 bytes");

    let serial = ca.sign(&ca.key("laptop"), "alice");
    ca.ok(&["revoke", "--user=alice", "--serial", &serial]);
    assert!(ca.openssh_finds_revoked(&format!("{serial}.cert")));

    // The CA's own issuer has taken the list past the limit.
    ca.ok(&import(known));
    ca.refuses(&import(one_more), "more than 5000 issuers");
}
