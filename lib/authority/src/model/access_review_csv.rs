//! An access review as one table. What it cannot know is in the table too, since the file travels alone.

use std::io::{self, Write};

use serde_json::{Value, json};
use sshca_formats::time::format_time;

use super::{
    access_review::{AccessReview, Tally, Usage},
    csv_output::CsvOutput,
};

const COLUMNS: &str = "row user account rule request verdict sudo_verdict since until hosts \
    hosts_not_covered logins login_hosts last_login sudo_uses sudo_hosts last_sudo host note";

impl AccessReview {
    /// The column `row` says what each row is: `period`, `notice`, `host`, `rule`, `right` or `other`.
    pub fn write_csv(&self, output: impl Write) -> io::Result<()> {
        let mut csv = CsvOutput::new(output, COLUMNS)?;
        csv.write(&json!({
            "row": "period", "since": format_time(self.since), "until": format_time(self.until),
            "hosts": self.coverage.hosts, "hosts_not_covered": self.coverage.hosts_not_covered,
            "note": format!("policy versions: {}", self.versions.join(" ")),
        }))?;
        for notice in &self.notices {
            csv.write(&json!({"row": "notice", "note": notice}))?;
        }
        for host in &self.coverage.not_covered {
            csv.write(&json!({"row": "host", "host": host.name, "note": host.reason}))?;
        }
        for it in &self.rules {
            let note = format!("used by {} of its {} users", it.active_users, it.users);
            let row = json!({"row": "rule", "rule": it.rule, "note": note});
            csv.write(&with_usage(row, &it.usage))?;
        }
        for it in &self.rights {
            let row = json!({"row": "right", "user": it.user, "account": it.account, "rule": it.rule, "request": it.request});
            csv.write(&with_usage(row, &it.usage))?;
        }
        for it in &self.others {
            let row = json!({"row": "other", "user": it.user, "account": it.account, "note": it.describe()});
            csv.write(&with_tallies(row, it.logins, it.sudo))?;
        }
        csv.flush()
    }
}

fn with_usage(mut row: Value, usage: &Usage) -> Value {
    row["verdict"] = json!(usage.verdict);
    row["sudo_verdict"] = json!(usage.sudo_verdict);
    if let Some(given) = usage.given {
        row["since"] = json!(format_time(given.since));
        row["until"] = json!(format_time(given.until));
        row["hosts"] = json!(given.hosts);
        row["hosts_not_covered"] = json!(given.hosts_not_covered);
    }
    with_tallies(row, usage.logins, usage.sudo)
}

fn with_tallies(mut row: Value, logins: Tally, sudo: Tally) -> Value {
    for (tally, [count, hosts, last]) in [
        (logins, ["logins", "login_hosts", "last_login"]),
        (sudo, ["sudo_uses", "sudo_hosts", "last_sudo"]),
    ] {
        row[count] = json!(tally.count);
        row[hosts] = json!(tally.hosts);
        row[last] = json!(tally.last.map(format_time));
    }
    row
}
