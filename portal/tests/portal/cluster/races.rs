//! What may happen once does so, whichever nodes are asked.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use sshca_tests::{CiPlatform, Vendor};

use super::Cluster;
use crate::{
    callers::{Session, enrol, text},
    support::Answer,
    workloads::order,
};

/// The one answer with the status `won`. All others must have the status `lost`, and say `reason`.
#[track_caller]
fn only_winner(answers: Vec<Answer>, won: u16, lost: u16, reason: &str) -> Answer {
    let (mut winners, losers): (Vec<_>, Vec<_>) =
        answers.into_iter().partition(|answer| answer.status == won);
    assert_eq!(winners.len(), 1, "{winners:?}");
    for loser in losers {
        let said = loser.expect(lost).text();
        assert!(said.contains(reason), "{said}");
    }
    winners.remove(0)
}

#[test]
fn racing_signs_of_one_key_or_one_label_leave_one_active_record() {
    let cluster = Cluster::start();
    let answers = cluster.race(|node, _| cluster.sign(node, 100, "laptop"));
    let serial = |answer: Answer| text(&answer.expect(200).json(), "serial").parse().unwrap();
    let serials: BTreeSet<u64> = answers.into_iter().map(serial).collect();
    assert_eq!(serials.len(), 12);
    let last = json!(serials.last().unwrap().to_string());
    assert_eq!(cluster.active_serials(), std::slice::from_ref(&last));

    let answers = cluster.race(|node, number| cluster.sign(node, number, "desktop"));
    let winner = only_winner(answers, 200, 409, "Label already used").json();
    assert_eq!(cluster.active_serials(), [winner["serial"].clone(), last]);
    cluster.desk.cli(&["audit", "verify"]);
}

#[test]
fn tokens_and_links_are_spent_once_and_sessions_hold_on_every_node() {
    let cluster = Cluster::start();
    let [first, second, third] = &cluster.nodes;
    cluster.sign(first, 1, "laptop").send().expect(200);
    let (host, _) = enrol(second, "web1");
    let asked = third.post("/pam").bearer(&cluster.alice).json(&json!({}));
    let token = json!({"token": asked.send().expect(200).json()["token"]});
    let answers = cluster.race(|node, _| node.post("/pam/verify").bearer(&host).json(&token));
    let verdicts = answers.into_iter().map(|answer| answer.expect(200).json());
    let (valid, refused): (Vec<Value>, Vec<Value>) =
        verdicts.partition(|verdict| verdict["valid"] == true);
    assert_eq!(valid.len(), 1, "{valid:?} {refused:?}");
    for verdict in refused {
        assert_eq!(verdict["error"], "Invalid or expired token");
    }

    let link = cluster.desk.cli(&["sign-in-link", "--user=bob"]);
    let form = [("token", link.trim())];
    let answers = cluster.race(|node, _| node.post("/login/link").form(&form));
    only_winner(answers, 303, 403, "expired");

    let session = Session::open(first, &["--user=bob"]);
    let whoami = |node: &crate::support::Portal| session.on(node.get("/ssh/whoami")).send();
    assert_eq!(whoami(second).expect(200).json()["user"], "bob");
    session.on(third.post("/logout")).send().expect(303);
    whoami(first).expect(401);
    whoami(second).expect(401);
}

#[test]
fn a_ci_jobs_token_is_spent_once() {
    let (mut cluster, platform) = (Cluster::start(), CiPlatform::start(Vendor::Forgejo));
    let url = "https://ssh.example.com";
    cluster.desk.cli(&["role", "set", "ci"]);
    for node in &mut cluster.nodes {
        node.configure(&format!("url = '{url}'\n{}", platform.rule("deploy-app")));
        node.restart();
    }
    let token = platform.token(url, 1, &json!({}));
    let answers = cluster.race(|node, number| order(node, &token, number as u8));
    only_winner(answers, 200, 409, "already used");
}
