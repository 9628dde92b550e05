//! A history that fails or hangs, which must not keep anybody from revoking.

use std::thread;

use super::*;

fn revoke_and_lock(portal: &Portal, ada: &Visitor<'_>, serial: &str) {
    ada.open("/ssh");
    ada.open("/ssh/admin/hosts");
    ada.open("/ssh/admin/users/show?user=alice");
    ada.open(&format!("/ssh/admin/certificate?serial={serial}"));
    let reason = ("reason", "lost");
    ada.post("/ssh/admin/revoke", &[("serial", serial), reason])
        .expect(303);
    ada.post("/ssh/admin/lock", &[("user", "alice"), reason])
        .expect(303);
    assert_eq!(portal.cli_json(&["show", serial])["status"], "revoked");
}

#[test]
fn a_failing_history_is_not_shown_as_an_empty_one() {
    let portal = Portal::start("");
    let alices = certificate(&portal, "alice", "laptop");
    enrol(&portal, "web1", "default");
    let ada = Visitor::administrator(&portal);
    match portal.ledger.is_on_postgres() {
        true => (portal.ledger.connect())
            .execute("CREATE TABLE history_state AS SELECT 99::BIGINT AS format; GRANT ALL ON history_state TO sshca"),
        false => std::fs::write(portal.dir().join("history.db"), "no database".repeat(9)).unwrap(),
    }
    for path in [OPEN, HISTORY, OWN] {
        let page = Html::of(ada.get(path), 503);
        page.has("login history is unavailable")
            .lacks("class=\"empty\"");
    }
    let page = ada.open("/ssh/admin/hosts/show?name=web1");
    page.has("login history is unavailable")
        .has("group=default");
    page.lacks("Who is in now");
    revoke_and_lock(&portal, &ada, alices["serial"].as_str().unwrap());
}

#[test]
fn searches_that_hang_leave_their_administrator_able_to_revoke() {
    let portal = Portal::start("");
    let alices = certificate(&portal, "alice", "laptop");
    let ada = Visitor::administrator(&portal);
    let holder = if portal.ledger.is_on_postgres() {
        Reporter::new(&portal, "web1").report(&portal, &[]);
        let holder = portal.ledger.connect();
        holder.execute("BEGIN; LOCK TABLE history_state");
        holder
    } else {
        let file = rusqlite::Connection::open(portal.dir().join("history.db"));
        let holder = Sql::Sqlite(file.unwrap());
        holder.execute("BEGIN EXCLUSIVE");
        holder
    };
    thread::scope(|scope| {
        let paths = [OPEN, HISTORY, OWN, "/ssh/my/logins/reached"];
        let searches = paths.map(|path| scope.spawn(|| ada.get(path).status));
        revoke_and_lock(&portal, &ada, alices["serial"].as_str().unwrap());
        assert!(searches.iter().all(|it| !it.is_finished()));
        holder.execute("ROLLBACK");
        assert_eq!(searches.map(|it| it.join().unwrap()), [200; 4]);
    });
}

#[test]
fn a_history_that_lacks_a_table_is_not_taken_for_a_fault_of_the_ca() {
    let portal = Portal::start("");
    Reporter::new(&portal, "web1").report(&portal, &[]);
    let ada = Visitor::administrator(&portal);
    ada.open(OPEN);
    history_tables(&portal).execute("DROP TABLE history_open");
    Html::of(ada.get(OPEN), 503).has("login history is unavailable");
    portal.assert_cli_refuses(&["logins", "--open"], "the login history cannot be used");
}
