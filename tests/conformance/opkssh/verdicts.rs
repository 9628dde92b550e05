//! Runs the table through both verifiers, as sshd would call them.

use std::fmt::Write;

use sshca_tests::{Host, Outcome, quote, wait_until};

use super::cases::{self, Case, Verdict};
use super::{OUR_VERIFY, THEIR_VERIFY, boot, policy_file};

#[test]
fn the_verifiers_differ_only_where_the_table_says() {
    let Some(host) = boot() else { return };
    let issuer = start_provider(&host);
    let mut surprises = String::new();
    for case in cases::all() {
        let arguments = host.run(&arrange(&case, &issuer)).text();
        let [ours, theirs] = [OUR_VERIFY, THEIR_VERIFY].map(|verify| {
            host.run_as(
                "opksshuser",
                &format!("{verify} {} {arguments}", case.account),
            )
        });
        if !is_expected(case.verdict, &ours, &theirs) {
            let their_log = host.run("tail -n 1 /var/log/opkssh.log").text();
            writeln!(
                surprises,
                "{}: expected that {}\n  ours: {:?} {:?} {:?}\n  theirs: {:?} {:?} {their_log:.300}",
                case.name,
                case.verdict,
                ours.status,
                ours.stdout,
                ours.stderr,
                theirs.status,
                theirs.stdout,
            )
            .unwrap();
        }
    }
    assert!(surprises.is_empty(), "{surprises}");
}

fn start_provider(host: &Host) -> String {
    host.write(
        "/root/mock-provider.mjs",
        include_str!("../../peers/mock-provider.js"),
    );
    let provider = host.spawn("node mock-provider.mjs /root");
    wait_until("the mock provider listens", || {
        assert!(provider.is_running(), "{:#?}", host.log().lines());
        host.run("test -e issuer").is_success()
    });
    host.read("/root/issuer")
}

/// A script that writes the case's files, and prints sshd's `%k %t` for its token.
fn arrange(case: &Case, issuer: &str) -> String {
    let script = [
        "rm -rf /etc/opk/* ~alice/.opk\n",
        &policy_file("providers", &case.providers),
        &policy_file("auth_id", &case.auth_id),
        &case.script,
        &format!(
            "\ncurl -qsSf -d {} ISSUER/mint",
            quote(&case.token.to_string())
        ),
    ];
    script.concat().replace("ISSUER", issuer)
}

fn is_expected(verdict: Verdict, ours: &Outcome, theirs: &Outcome) -> bool {
    let allows = |run: &Outcome| run.is_success() && run.stdout.starts_with("cert-authority");
    let refuses = |run: &Outcome| matches!(run.status, Some(1 | 2)) && run.stdout.is_empty();
    let we_refuse =
        |reason| refuses(ours) && ours.status == Some(1) && ours.stderr.contains(reason);
    match verdict {
        Verdict::Allowed => {
            allows(ours) && allows(theirs) && ours.stdout.trim_end() == theirs.stdout.trim_end()
        }
        Verdict::Refused(reason) => we_refuse(reason) && refuses(theirs),
        Verdict::OnlyWeRefuse(reason, _) => we_refuse(reason) && allows(theirs),
        Verdict::WeRefuse(reason, _) => we_refuse(reason),
        Verdict::OnlyWeAllow(_) => allows(ours) && refuses(theirs),
    }
}
