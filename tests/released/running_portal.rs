//! A release's portal that still runs when today's programs migrate its ledger.
//! These tests assert what docs/guides/upgrading.md promises.

use sshca_tests::Age::{New, Old};
use sshca_tests::wait_until;

use crate::ledger::Engine::{self, Postgres, Sqlite};
use crate::ledger::{Ledger, Node, serial_in};
use crate::machine::{Machine, with_each_release};

#[test]
fn an_old_portal_goes_on_working_on_a_migrated_file() {
    with_each_release(|machine| goes_on_working(machine, Sqlite));
}

#[test]
fn an_old_portal_goes_on_working_on_a_migrated_database() {
    with_each_release(|machine| goes_on_working(machine, Postgres));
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

    let new = ca.start_portal(New, 8081);
    sign_and_revoke(&old, &old);
    sign_and_revoke(&old, &new);
    sign_and_revoke(&new, &old);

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
}
