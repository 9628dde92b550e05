//! What a release stored, opened by today's programs: a CA directory, a database and a backup.

use std::collections::BTreeMap;

use serde_json::Value;
use sshca_tests::Age::{self, New, Old};

use crate::ledger::Engine::{self, Postgres, Sqlite};
use crate::ledger::{Ledger, is_revoked};
use crate::machine::{FETCHER, Machine, with_each_release};

/// What an administrator can read of a CA, and a restore keeps.
const LISTS: [&str; 8] = [
    "list --all",
    "issuer list",
    "role list",
    "config show",
    "identity list",
    "hosts",
    "list-keys",
    "known-hosts",
];

/// Of the keys that [`fill`] signs.
const REVOKED: [&str; 4] = ["superseded", "revoked", "banned", "locked"];
const IN_FORCE: [&str; 2] = ["laptop", "staff"];

#[test]
fn an_old_ca_directory_opens_whole() {
    with_each_release(|machine| opens_whole(machine, Sqlite));
}

#[test]
fn an_old_ledger_in_postgresql_opens_whole() {
    with_each_release(|machine| opens_whole(machine, Postgres));
}

#[test]
fn an_old_backup_from_sqlite_restores_into_either_engine() {
    with_each_release(|machine| restores(machine, Sqlite, ""));
}

#[test]
fn an_old_encrypted_backup_from_postgresql_restores_into_either_engine() {
    with_each_release(|machine| {
        machine
            .host
            .run("umask 77; echo a long passphrase >passphrase")
            .succeeds();
        restores(machine, Postgres, "--backup-passphrase-file passphrase");
    });
}

fn opens_whole(machine: &Machine, engine: Engine) {
    let ca = Ledger::new(machine, engine, "ca");
    let bearer = fill(&ca);
    let (shown, stored) = (Shown::by(Old, &ca), tables(&ca, Old));

    let kept = tables(&ca, New);
    for (table, rows) in &stored {
        let now = kept.get(table).map_or(&[][..], Vec::as_slice);
        for row in rows {
            // The one row of `ca` holds the format and the end of the audit trail, which have moved on.
            let is_kept = table == "ca" || now.iter().any(|it| holds(it, row));
            assert!(is_kept, "{table} has lost {row}, and holds {now:#?}");
        }
    }
    shown.assert_kept_in(&ca);
    goes_on(&ca, &shown, "opened");

    // The secrets that the release gave out still count.
    let portal = ca.start_portal(New, 8080);
    portal.cli(&bearer, "list").succeeds();
    portal.cli(&format!("{bearer}x"), "list").fails();
    machine
        .host
        .run(&format!(
            "krl-fetcher enroll {} --name web2 --device-grant --join-token-file spare-join",
            portal.url
        ))
        .succeeds();
}

fn restores(machine: &Machine, engine: Engine, passphrase: &str) {
    let original = Ledger::new(machine, engine, "ca");
    fill(&original);
    let shown = Shown::by(Old, &original);
    let encrypt = if passphrase.is_empty() {
        ""
    } else {
        "--encrypt"
    };
    original
        .cli(Old, &format!("backup old.backup {encrypt} {passphrase}"))
        .succeeds();
    original
        .cli(Old, "revoke --user alice --label later")
        .succeeds();
    original.cli(Old, "publish /srv/newest").succeeds();

    for (engine, name) in [(Sqlite, "in-sqlite"), (Postgres, "in-postgres")] {
        let ca = Ledger::new(machine, engine, name);
        ca.cli(New, &format!("restore old.backup {passphrase}"))
            .succeeds();
        shown.assert_kept_in(&ca);
        ca.cli(New, "import bundle /srv/newest/ssh/bundle")
            .succeeds();
        goes_on(&ca, &shown, &format!("signed-{name}"));
        assert!(is_revoked(machine, "/etc/ssh/sshca/revoked_keys", "later"));
    }
}

/// Gives a CA some of everything with the release's programs, and enrols the machine. Returns an API token.
fn fill(ca: &Ledger<'_>) -> String {
    let (machine, host) = (ca.machine, &ca.machine.host);
    let run = |arguments: &str| ca.cli(Old, arguments).text();
    run("init");
    run("issuer create second --key-type ecdsa");
    run("role set staff --group staff --max-validity 90d");
    run("identity link --issuer https://id.example.com --subject id-alice --user alice");
    for (user, label, flags) in [
        ("alice", "laptop", ""),
        ("alice", "later", ""),
        ("bob", "staff", "--role staff --group staff --issuer second"),
        ("bob", "revoked", ""),
        ("bob", "banned", ""),
        ("carol", "locked", ""),
        ("hosts", "server", "--host --principal web1"),
    ] {
        ca.sign(Old, user, label, flags);
    }
    host.run("cp laptop-cert.pub superseded-cert.pub")
        .succeeds();
    run("sign laptop.pub --user alice");
    run("revoke --user bob --label revoked --reason 'left on a train, café'");
    run("revoke --key banned.pub");
    run("revoke --user carol --all");
    run("generate-key alice@web1 --type ca");
    run("rotate root-key");
    run("rotate token-key");
    run("join-token create --group web >join");
    run("join-token create --group web >spare-join");

    machine.install(Old, &[FETCHER]);
    let portal = ca.start_portal(Old, 8080);
    let pin = ca.json(Old, "status")["pin"].to_string();
    host.run(&format!(
        "krl-fetcher enroll {} --pin {pin} --join-token-file join",
        portal.url
    ))
    .succeeds();
    portal.daemon.stop();
    run("api-token create --user alice")
}

/// Today's programs sign and revoke, and the release's host takes the result.
fn goes_on(ca: &Ledger<'_>, before: &Shown, label: &str) {
    let machine = ca.machine;
    ca.cli(New, "sign locked.pub --user carol")
        .fails()
        .says("locked");
    ca.cli(New, "sign banned.pub --user bob")
        .fails()
        .says("banned");
    let serial = ca.sign(
        New,
        "bob",
        label,
        "--role staff --group staff --issuer second",
    );
    assert!(serial > before.last_serial);
    ca.cli(New, &format!("revoke --user bob --serial {serial}"))
        .succeeds();
    ca.cli(New, "audit verify").succeeds();

    let portal = ca.start_portal(New, 8080);
    machine.host.run("krl-fetcher fetch").succeeds();
    portal.daemon.stop();
    let is_revoked = |label| is_revoked(machine, "/etc/ssh/sshca/revoked_keys", label);
    assert!(is_revoked(label));
    assert_eq!(REVOKED.map(is_revoked), [true; 4]);
    assert_eq!(IN_FORCE.map(is_revoked), [false; 2]);
}

/// What a release's sshca-cli showed of a CA.
struct Shown {
    lists: [Value; LISTS.len()],
    certificates: Vec<Value>,
    audit: Vec<Value>,
    pin: Value,
    last_serial: u64,
}

impl Shown {
    fn by(age: Age, ca: &Ledger<'_>) -> Self {
        let export = |what| json_lines(&ca.cli(age, &format!("export {what}")).text());
        let certificates = export("certificates");
        Self {
            lists: LISTS.map(|list| ca.json(age, list)),
            audit: export("audit"),
            pin: ca.json(age, "status")["pin"].clone(),
            last_serial: certificates
                .iter()
                .map(crate::ledger::serial_in)
                .max()
                .expect("a record"),
            certificates,
        }
    }

    fn assert_kept_in(&self, ca: &Ledger<'_>) {
        let now = Self::by(New, ca);
        assert_eq!(now.pin, self.pin);
        assert_eq!(now.certificates.len(), self.certificates.len());
        assert!(now.audit.len() >= self.audit.len());
        let pairs = (now.lists.iter().zip(&self.lists))
            .chain(now.certificates.iter().zip(&self.certificates))
            .chain(now.audit.iter().zip(&self.audit));
        for (new, old) in pairs {
            assert!(
                holds(new, old),
                "the release showed {old:#}\nand now it is {new:#}"
            );
        }
    }
}

/// Every row of every table, as objects by column. A backup is the same for both engines.
fn tables(ca: &Ledger<'_>, age: Age) -> BTreeMap<String, Vec<Value>> {
    ca.cli(age, "backup rows.backup").succeeds();
    let lines = ca.machine.host.run("tail -n +2 rows.backup").text();
    let mut tables = BTreeMap::<_, Vec<_>>::new();
    let mut table = Value::Null;
    let name = |it: &Value| it.as_str().expect("a name").to_owned();
    for line in json_lines(&lines) {
        if let Some(row) = line["row"].as_array() {
            let columns = table["columns"]
                .as_array()
                .expect("a table before its rows");
            let row = columns.iter().map(name).zip(row.iter().cloned()).collect();
            tables
                .entry(name(&table["name"]))
                .or_default()
                .push(Value::Object(row));
        } else {
            table = line["table"].clone();
        }
    }
    assert!(tables["certificates"].len() > REVOKED.len());
    tables
}

fn json_lines(text: &str) -> Vec<Value> {
    let lines = text.lines().map(serde_json::from_str);
    lines.collect::<Result<_, _>>().expect("JSON lines")
}

/// Whether the two are equal, except that objects in `new` may have gained members.
fn holds(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => old
            .iter()
            .all(|(name, old)| new.get(name).is_some_and(|new| holds(new, old))),
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| holds(new, old))
        }
        _ => new == old,
    }
}
