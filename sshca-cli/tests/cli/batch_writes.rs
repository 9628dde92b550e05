//! PostgreSQL keeps every version of the row in `ca`, so a batch must not write one for each key.

use crate::support::Ca;

#[test]
fn a_batch_of_any_size_updates_the_counters_three_times_at_most() {
    let ca = Ca::new();
    let keys: Vec<_> = (0..12).map(|n| ca.key(&format!("key{n}"))).collect();
    let sign: Vec<_> = ["sign"]
        .into_iter()
        .chain(keys.iter().map(String::as_str))
        .collect();
    ca.ok(&sign);

    let sql = ca.ledger.connect();
    sql.execute(match ca.ledger.is_on_postgres() {
        true => {
            "CREATE TABLE updates (one BIGINT);
             CREATE FUNCTION note() RETURNS trigger SECURITY DEFINER LANGUAGE plpgsql
                 AS 'BEGIN INSERT INTO updates VALUES (1); RETURN NULL; END';
             CREATE TRIGGER note AFTER UPDATE ON ca FOR EACH ROW EXECUTE FUNCTION note()"
        }
        false => {
            "CREATE TABLE updates (one BIGINT);
             CREATE TRIGGER note AFTER UPDATE ON ca BEGIN INSERT INTO updates VALUES (1); END"
        }
    });
    ca.ok(&sign);
    // The next serial, the end of the audit trail, and that the bundle lacks what was superseded.
    assert_eq!(sql.rows("SELECT one FROM updates").len(), 3);
    assert_eq!(ca.json(&["status"])["certificates"]["superseded"], 12);
}

#[test]
fn postgresql_gets_the_rows_of_a_batch_of_separate_records_in_one_statement() {
    let ca = Ca::new();
    if !ca.ledger.is_on_postgres() {
        return;
    }
    ca.ok(&["role", "set", "ci", "--user=alice", "--supersede=false"]);
    let sql = ca.ledger.connect();
    sql.execute(
        "CREATE TABLE inserts (one BIGINT);
         CREATE FUNCTION note() RETURNS trigger SECURITY DEFINER LANGUAGE plpgsql
             AS 'BEGIN INSERT INTO inserts VALUES (1); RETURN NULL; END';
         CREATE TRIGGER note AFTER INSERT ON certificates FOR EACH STATEMENT EXECUTE FUNCTION note()",
    );
    let keys: Vec<_> = (0..6).map(|n| ca.key(&format!("key{n}"))).collect();
    let mut sign = vec!["sign", "--user=alice", "--role=ci"];
    sign.extend(keys.iter().map(String::as_str));
    ca.ok(&sign);
    assert_eq!(sql.rows("SELECT one FROM inserts").len(), 1);
    assert_eq!(ca.json(&["status"])["certificates"]["active"], 6);
}
