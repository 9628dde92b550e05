//! Hosts that fall behind.

use serde_json::{Value, json};

use super::*;
use crate::hosts::{call, enrol};

fn version(portal: &Portal) -> Value {
    portal.cli_json(&["status"])["bundle_version"].clone()
}

/// Has the hosts report these versions until `is_done`.
fn report_until(portal: &Portal, hosts: &[(&Value, &Value)], is_done: impl Fn() -> bool) {
    wait_until("the hosts have reported for long enough", || {
        for (host, version) in hosts {
            let report = json!({ "bundle_version": version });
            call(portal, host, "/api/v1/hosts/report", &report).expect(200);
        }
        is_done()
    });
}

fn named(message: &Message) -> Vec<String> {
    let hosts = message.json()["data"]["hosts"].as_array().unwrap().clone();
    let line = |host: &Value| format!("{} {}", host["name"], host["problem"]).replace('"', "");
    hosts.iter().map(line).collect()
}

#[test]
fn a_host_is_announced_once_for_each_episode() {
    let receiver = Receiver::start();
    let mut portal = serve(&receiver, "events = ['hosts']\nbehind-after = '2s'");
    let [sound, stuck] = ["sound", "stuck"].map(|name| enrol(&portal, name, "web"));
    let old = version(&portal);
    portal.cli(&["lock", "ann"]);
    let new = version(&portal);
    let has = |count| receiver.accepted().len() >= count;
    report_until(&portal, &[(&sound, &new), (&stuck, &old)], || has(1));
    wait_until_idle(&portal);

    // The episode outlasts the portal.
    portal.restart();
    report_until(&portal, &[(&stuck, &old)], || has(2));
    report_until(&portal, &[(&stuck, &new)], || {
        portal.log().contains("have caught up")
    });
    let messages = Vec::from_iter(receiver.wait_for(3).iter().map(named));
    assert_eq!(
        messages,
        [["stuck unconfirmed"], ["sound silent"], ["stuck silent"]]
    );
}

#[test]
fn thousands_make_one_message_and_the_portals_own_outage_none() {
    let (site, program, chat) = (Site::new(), Receiver::start(), Receiver::start());
    let more = "behind-after = '3s'\nformat = ";
    let first = webhook(&site, "ops", &program, &format!("{more}'json'"));
    site.configure(&(first + &webhook(&site, "chat", &chat, &format!("{more}'slack'"))));
    let current = site.cli_json(&["status"])["bundle_version"].clone();
    // All were last heard from long before the portal starts.
    site.ledger.connect().execute(&format!(
        "WITH RECURSIVE numbers (n) AS (SELECT 1000 UNION ALL SELECT n + 1 FROM numbers WHERE n < 3999)
         INSERT INTO hosts (name, host_group, client_id, scope, approved_by, approved_at, bundle_version, last_contact)
         SELECT 'web' || n, 'web', '', '', 'ada', 1, {}, 1000 + n FROM numbers",
        current.as_str().unwrap()
    ));
    let portal = site.serve(&[]);
    portal.cli(&["lock", "ann"]);
    program.wait_for(1);
    // A thousand are back in time, and stay in touch.
    portal.ledger.connect().execute(&format!(
        "UPDATE hosts SET last_contact = {}, bundle_version = {} WHERE name < 'web2'",
        sshca_system::now() + 600,
        version(&portal).as_str().unwrap()
    ));
    program.wait_for(2);
    let text = chat.wait_for(2)[1].text();
    assert!(text.starts_with("2000 hosts have fallen behind"), "{text}");
    assert!(text.contains("\n• `web2000` has been silent since 1970-01-01 00:50 UTC\n"));
    assert!(text.ends_with("\n• and 1990 more"), "{text}");

    portal.cli(&["unlock", "ann"]);
    let messages = program.wait_for(3);
    let expected = ["user.locked ann", "hosts.behind", "user.unlocked ann"];
    assert_eq!(summaries(&messages), expected);
    assert_eq!(messages[1].json()["data"]["count"], 2000);
    assert_eq!(named(&messages[1]).len(), 100);
}
