//! A year of logins, written straight into the history that a portal has made.

use std::fmt::Write;

use serde_json::Value;

use super::{Ca, now};
use crate::Result;

const TABLES: &str = include_str!("../../../lib/authority/src/store/history/format_1.sql");
pub(crate) const YEAR: u64 = 365 * 86_400;
/// Users are dealt out to the teams in turn, and each team has one rule.
pub(crate) const TEAMS: usize = 200;

/// Of ten entries, six are logins, three are sudo and one is a refusal. One login in 20 lasts for
/// five hours, and one in 100 had a plain key. Half of all entries are of the account `deploy`.
const LOAD: &str = "
INSERT INTO history_events (id, kind, at, host, received_at, user_name, account, address, method,
        break_glass, serial, key_id, fingerprint, rule, closed_at, service, target, would_refuse, reason)
    WITH RECURSIVE numbers (n) AS (SELECT CAST(1 AS BIGINT) UNION ALL SELECT n + 1 FROM numbers WHERE n < $COUNT),
    drawn AS (SELECT n, n % 10 AS place, $START + n * $YEAR / $COUNT AS time, n * 48271 % 2147483647 AS dice FROM numbers)
    SELECT n, CASE WHEN place < 6 THEN 'login' WHEN place < 9 THEN 'sudo' ELSE 'refusal' END,
        time, 'web' || (dice / 7 % $HOSTS), time, name, CASE WHEN dice % 2 = 0 THEN 'deploy' ELSE name END,
        '10.1.' || (dice % 250) || '.' || (dice / 250 % 250), CASE WHEN n % 100 = 0 THEN 'key' ELSE 'certificate' END,
        0, serial, name || '@sshca-' || serial, fingerprint, 'team-' || (owner % $TEAMS),
        CASE WHEN place >= 6 THEN NULL WHEN dice / 3 % 20 = 0 THEN time + 18000 ELSE time + 60 END,
        CASE WHEN place = 9 THEN 'sshd' END, CASE WHEN place BETWEEN 6 AND 8 THEN 'root' END,
        0, CASE WHEN place = 9 THEN 'token already used' END
    FROM drawn CROSS JOIN owners WHERE owner = dice / 11 % $USERS;
INSERT INTO history_long SELECT id, at, closed_at FROM history_events WHERE closed_at > at + 3600;
INSERT INTO history_hours SELECT at - at % 3600, kind, COUNT(*) FROM history_events GROUP BY 1, 2;
UPDATE history_state SET last_id = $COUNT;
";

/// Somebody with an active certificate.
#[derive(Clone)]
pub(crate) struct Holder {
    pub(crate) user: String,
    pub(crate) serial: String,
    pub(crate) fingerprint: String,
}

impl Holder {
    pub(crate) fn all_of(ca: &Ca) -> Result<Vec<Self>> {
        let listed = ca.cli(&["--json", "list", "--all", "--status", "active"])?;
        let listed: Value = serde_json::from_str(&listed)?;
        let holder = |record: &Value| {
            let text = |name| record[name].as_str().map(str::to_owned);
            Some(Self {
                user: text("user")?,
                serial: text("serial")?,
                fingerprint: text("fingerprint")?,
            })
        };
        let records = listed["certificates"].as_array().into_iter().flatten();
        let holders = Vec::from_iter(records.filter_map(holder));
        match holders.is_empty() {
            true => Err("the CA lists no active certificate".into()),
            false => Ok(holders),
        }
    }
}

/// The entries end a day ago, and are of the hosts `web0` and so on. The history must be empty.
pub(crate) fn write_past_logins(
    ca: &Ca,
    count: u64,
    hosts: usize,
    holders: &[Holder],
) -> Result<()> {
    let indexes = TABLES
        .lines()
        .filter(|it| it.contains(" ON history_events "));
    let mut script = "BEGIN;\nCREATE TEMP TABLE owners (owner INTEGER PRIMARY KEY, name TEXT, serial BIGINT, fingerprint TEXT);\n".to_owned();
    for (owner, it) in holders.iter().enumerate() {
        let (user, serial, key) = (&it.user, &it.serial, &it.fingerprint);
        writeln!(
            script,
            "INSERT INTO owners VALUES ({owner}, '{user}', {serial}, '{key}');"
        )?;
    }
    for index in indexes.clone() {
        writeln!(
            script,
            "DROP INDEX {};",
            index.split(' ').nth(2).ok_or("no name")?
        )?;
    }
    let values = [
        ("$COUNT", count),
        ("$START", now()? - YEAR - 86_400),
        ("$YEAR", YEAR),
        ("$TEAMS", TEAMS as u64),
        ("$HOSTS", hosts as u64),
        ("$USERS", holders.len() as u64),
    ];
    let fill_in = |sql: String, (name, value): (_, u64)| sql.replace(name, &value.to_string());
    script += &values.into_iter().fold(LOAD.to_owned(), fill_in);
    script.extend(indexes);
    ca.history_sql(&(script + "\nCOMMIT;\n"))?;
    ca.flush_file_system()
}
