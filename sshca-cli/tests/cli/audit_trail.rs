//! `audit verify` against a ledger that was changed behind the CA's back, and settings.

use sha2::{Digest, Sha256};

use crate::support::Ca;

/// Five entries, of which the published bundle signs four.
fn ca_with_trail() -> Ca {
    let ca = Ca::new();
    for name in ["a", "b", "c"] {
        ca.sign(&ca.key(name), "alice");
    }
    ca.ok(&["publish", "www"]);
    ca
}

/// Makes every hash, and the ledger's note of the last one, fit the entries as they now are.
fn recompute(ca: &Ca) {
    let db = ca.ledger.connect();
    let sql =
        "SELECT CAST(sequence AS TEXT), CAST(time AS TEXT), actor, via, action, outcome, user_name,
        CAST(serial AS TEXT), fingerprint, detail, reason FROM audit ORDER BY audit.sequence";
    let mut previous = String::new();
    for row in db.rows(sql) {
        let mut hash = Sha256::new();
        for field in [&Some(previous)].into_iter().chain(&row) {
            let text = field.as_deref().unwrap_or_default();
            hash.update([u8::from(field.is_some())]);
            hash.update((text.len() as u64).to_be_bytes());
            hash.update(text);
        }
        previous = hex::encode(hash.finalize());
        let sequence = row[0].as_ref().unwrap();
        db.execute(&format!(
            "UPDATE audit SET hash = '{previous}' WHERE sequence = {sequence};
             UPDATE ca SET audit_hash = '{previous}', audit_sequence = {sequence}"
        ));
    }
}

#[test]
fn an_untouched_trail_passes_and_its_unsigned_end_is_counted() {
    let ca = ca_with_trail();
    recompute(&ca);
    let report = ca.json(&["audit", "verify", "--bundle", "www/ssh/bundle"]);
    let counts = ["entries", "signed_through", "unsigned_entries"].map(|name| report[name].clone());
    assert_eq!(counts, [5, 4, 1]);
}

#[test]
fn a_key_file_that_cannot_be_read_is_an_audited_refusal() {
    let ca = Ca::new();
    ca.sign(&ca.key("good"), "alice");
    ca.write("bad.pub", "no key");
    for command in ["token --host web1 --key", "revoke --key", "sign"] {
        let arguments = |file| {
            let rest = [file, "--user", "alice"];
            command.split(' ').chain(rest).collect::<Vec<_>>()
        };
        ca.refuses(&arguments("bad.pub"), "bad.pub");
        let last = &ca.json(&["audit", "--limit", "1"])["entries"][0];
        assert_eq!(last["action"], arguments("")[0]);
        assert_eq!(last["outcome"], "refused");
        assert!(last["reason"].as_str().unwrap().contains("bad.pub"));
        let good = if command == "sign" {
            &ca.key("new")
        } else {
            "good.pub"
        };
        ca.ok(&arguments(good));
    }
}

#[test]
fn tampering_is_found_and_no_later_bundle_blesses_it() {
    let edit = "UPDATE audit SET actor = 'mallory' WHERE sequence = 2";
    let swap = "UPDATE audit SET sequence = 9 WHERE sequence = 2; UPDATE audit SET sequence = 2 WHERE sequence = 3;
        UPDATE audit SET sequence = 3 WHERE sequence = 9";
    for (sql, recomputed, at_once, later) in [
        (edit, false, "entry 2 was edited", "entry 2 was edited"),
        (swap, false, "entry 2 was edited or moved", "entry 2"),
        (
            "DELETE FROM audit WHERE sequence = 3",
            false,
            "entry 3 is missing",
            "entry 3 is missing",
        ),
        (
            "DELETE FROM audit WHERE sequence = 5",
            false,
            "cut off",
            "entry 5 is missing",
        ),
        (
            "DELETE FROM audit WHERE sequence > 3",
            true,
            "cut off",
            "rewritten",
        ),
        (edit, true, "rewritten: an entry from 1 to 4", "rewritten"),
    ] {
        let ca = ca_with_trail();
        ca.ledger.connect().execute(sql);
        if recomputed {
            recompute(&ca);
        }
        ca.refuses(&["audit", "verify"], at_once);
        ca.ok(&["revoke", "--key", "a.pub"]);
        ca.ok(&["publish", "www"]);
        ca.refuses(&["audit", "verify"], later);
    }
}

#[test]
fn a_bundle_kept_elsewhere_shows_that_the_whole_directory_was_turned_back() {
    let ca = ca_with_trail();
    ca.ledger.turn_back_after(|| {
        ca.ok(&["revoke", "--key", "a.pub"]);
        ca.ok(&["publish", "www"]);
    });
    std::fs::remove_file(ca.path("ca/bundle")).unwrap();
    std::fs::remove_file(ca.path("ca/last-commit")).unwrap();
    ca.ok(&["status"]);
    ca.ok(&["audit", "verify"]);
    ca.refuses(
        &["audit", "verify", "--bundle", "www/ssh/bundle"],
        "missing, from 6 to 7",
    );
    ca.write(
        "forged",
        ca.read("www/ssh/bundle")
            .replace("\"sequence\":7", "\"sequence\":5"),
    );
    ca.refuses(
        &["audit", "verify", "--bundle", "forged"],
        "does not verify",
    );
}

#[test]
fn a_setting_has_a_default_and_refuses_a_bad_value() {
    let ca = Ca::new();
    assert_eq!(ca.json(&["config", "show"])["audit-syslog"], "false");
    ca.refuses(
        &["config", "set", "audit-syslog", "yes"],
        "neither true nor false",
    );
    assert_eq!(
        ca.run(&["config", "set", "other", "1"]).status.code(),
        Some(2)
    );
}
