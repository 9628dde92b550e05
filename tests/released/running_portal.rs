//! A release's portal that still runs when today's programs migrate its ledger.
//! These tests assert what docs/guides/upgrading.md promises.

use sshca_tests::Age::{New, Old};
use sshca_tests::wait_until;

use crate::ledger::Engine::{self, Postgres, Sqlite};
use crate::ledger::{Ledger, Node, serial_in};
use crate::machine::{CLI, Machine, PORTAL, with_each_release};

#[test]
fn an_old_portal_goes_on_working_on_a_migrated_file() {
    with_each_release(|machine| goes_on_working(machine, Sqlite));
}

#[test]
fn an_old_portal_goes_on_working_on_a_migrated_database() {
    with_each_release(|machine| goes_on_working(machine, Postgres));
}

#[test]
fn an_old_portal_that_is_fenced_off_a_file_serves_its_last_bundle() {
    with_each_release(|machine| is_fenced_off(machine, Sqlite));
}

#[test]
fn an_old_portal_that_is_fenced_off_a_database_serves_its_last_bundle() {
    with_each_release(|machine| is_fenced_off(machine, Postgres));
}

fn goes_on_working(machine: &Machine, engine: Engine) {
    let ca = Ledger::new(machine, engine, "ca");
    ca.cli(Old, "init").succeeds();
    let bearer = ca.cli(Old, "api-token create --user alice").text();
    let mut serials = Vec::new();
    // One portal signs and one revokes, and all must then serve the same bundle with that in it.
    let mut sign_and_revoke = |signer: &Node<'_>, revoker: &Node<'_>| {
        let label = format!("key{}", serials.len());
        machine.host.new_key(&label);
        serials.push(serial_in(
            &signer
                .cli(&bearer, &format!("sign {label}.pub --json"))
                .json(),
        ));
        assert!(!signer.lists_as_revoked(&label));
        revoker
            .cli(&bearer, &format!("revoke --label {label}"))
            .succeeds();
        wait_until(
            "both portals serve the revocation in the same bundle",
            || {
                signer.lists_as_revoked(&label)
                    && signer.get("/ssh/bundle").text() == revoker.get("/ssh/bundle").text()
            },
        );
        signer.get("/healthz").succeeds();
    };
    let old = ca.start_portal(Old, 8080);
    // So that it has connections and prepared statements from before the migration.
    sign_and_revoke(&old, &old);

    let formats = "SELECT MAX(format) FROM ledger_formats";
    ca.sql(formats).fails().says("ledger_formats");
    let new = ca.start_portal(New, 8081);
    ca.sql(formats).prints("5");
    new.get("/healthz").succeeds();
    assert_eq!(ca.json(New, "status")["ledger_format"], 5);
    sign_and_revoke(&old, &old);
    sign_and_revoke(&old, &new);
    sign_and_revoke(&new, &old);

    let scim_token = ca.cli(New, "api-token create --user alice --scim").text();
    let refused = old.cli(&scim_token, "list");
    refused.fails().says("the token is unknown");

    old.daemon.stop();
    let restarted = ca.start_portal(Old, 8080);
    sign_and_revoke(&restarted, &new);

    assert!(serials.is_sorted_by(|a, b| a < b), "{serials:?}");
    for age in [Old, New] {
        ca.cli(age, "audit verify").succeeds();
        let revoked = ca.json(age, "list --all --status revoked");
        assert_eq!(
            revoked["certificates"].as_array().map(Vec::len),
            Some(serials.len())
        );
    }

    // Going back: the release reads no new backup, but its own are good for both.
    ca.cli(New, "backup new.backup").succeeds();
    let spare = Ledger::new(machine, Sqlite, "spare");
    let refused = spare.cli(Old, "restore new.backup");
    refused.fails().says("the backup has format 5");
    ca.cli(Old, "backup old.backup").succeeds();
    spare.cli(Old, "restore old.backup").succeeds();
    Ledger::new(machine, engine, "again")
        .cli(New, "restore old.backup")
        .succeeds();
}

fn is_fenced_off(machine: &Machine, engine: Engine) {
    let ca = Ledger::new(machine, engine, "ca");
    ca.cli(Old, "init").succeeds();
    let bearer = ca.cli(Old, "api-token create --user alice").text();
    let old = ca.start_portal(Old, 8080);
    for label in ["before", "after"] {
        machine.host.new_key(label);
        old.cli(&bearer, &format!("sign {label}.pub")).succeeds();
    }
    old.cli(&bearer, "revoke --label before").succeeds();
    wait_until("the revocation is served", || {
        old.lists_as_revoked("before")
    });
    let served = || {
        ["bundle", "ca", "revoked"].map(|file| old.get(&format!("/ssh/{file} | sha256sum")).text())
    };
    let last = served();

    ca.cli(New, "status").succeeds();
    old.cli(&bearer, "list").succeeds();
    apply_first_policy(&ca);
    let audit = ca.cli(New, "export audit").text();
    for command in ["sign after.pub", "revoke --label after", "list"] {
        old.cli(&bearer, command)
            .fails()
            .says("the CA is unavailable");
    }
    // A portal learns its health from its next look at the ledger, within two seconds.
    wait_until("the old portal is unhealthy", || {
        !old.get("/healthz").is_success()
    });
    old.get("/healthz").fails().says("503");
    machine
        .host
        .log()
        .wait_for(&["the ledger's move is not finished"]);
    let too_new = "the ledger has format 3, and this program reads up to format 1; upgrade sshca";
    ca.cli(Old, "status").fails().says(too_new);
    let another = format!("{} --listen 127.0.0.1:8082", ca.command(Old, PORTAL));
    machine.host.run(&another).fails().says(too_new);
    ca.cli(New, "export audit").prints(&audit);

    let new = ca.start_portal(New, 8081);
    new.cli(&bearer, "revoke --label after").succeeds();
    wait_until("the new portal serves the revocation", || {
        new.lists_as_revoked("after")
    });
    assert_eq!(served(), last);
}

/// The release takes the fence for a move's seal, which would let it overwrite the ledger.
#[test]
fn an_old_move_cannot_put_an_earlier_copy_over_a_ledger_with_a_policy() {
    with_each_release(|machine| {
        let ca = Ledger::new(machine, Postgres, "ca");
        ca.cli(Old, "init").succeeds();
        ca.cli(Old, "backup earlier.backup").succeeds();
        let copy = Ledger::new(machine, Sqlite, "copy");
        copy.cli(Old, "restore earlier.backup").succeeds();
        apply_first_policy(&ca);
        let audit = ca.cli(New, "export audit").text();

        let move_copy_to = |target: &Ledger<'_>| {
            let (url, cli) = (target.database.as_ref().unwrap(), copy.command(Old, CLI));
            (machine.host).run(&format!("SSHCA_DATABASE={url} {cli} move-ledger"))
        };
        move_copy_to(&ca).fails().says("fence_guard");
        ca.cli(New, "export audit").prints(&audit);
        move_copy_to(&Ledger::new(machine, Postgres, "empty")).succeeds();
    });
}

fn apply_first_policy(ca: &Ledger<'_>) {
    ca.machine.host.write("/root/policy.toml", "version = 1\n");
    ca.cli(New, "policy apply /root/policy.toml")
        .succeeds()
        .says("release 0.1.0 can no longer use");
}
