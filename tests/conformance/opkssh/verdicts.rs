//! Runs the table through both verifiers, as sshd would call them.
//!
//! The table describes one series of opkssh. With any other, our verdicts must still be the
//! table's, and opkssh's are only reported.

use std::fmt::Write as _;
use std::fs;
use std::io::{self, Write as _};

use sshca_tests::{Host, Outcome, quote, wait_until};

use super::cases::{self, Case, Verdict};
use super::{OUR_VERIFY, THEIR_VERIFY, boot, policy_file, unpacked};

const SERIES: &str = include_str!("series").trim_ascii_end();

#[test]
fn the_verifiers_differ_only_where_the_table_says() {
    let Some(host) = boot() else { return };
    let issuer = start_provider(&host);
    let version = fs::read_to_string(unpacked("version")).unwrap();
    let is_described = version.starts_with(&format!("{SERIES}."));
    let mut surprises = String::new();
    let mut changed = Vec::new();
    for case in cases::all() {
        let arguments = host.run(&arrange(&case, &issuer)).text();
        let [ours, theirs] = [OUR_VERIFY, THEIR_VERIFY].map(|verify| {
            host.run_as(
                "opksshuser",
                &format!("{verify} {} {arguments}", case.account),
            )
        });
        let theirs_has_changed = !is_theirs_expected(case.verdict, &ours, &theirs);
        if theirs_has_changed {
            changed.push(case.name.clone());
        }
        if !is_ours_expected(case.verdict, &ours) || (theirs_has_changed && is_described) {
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
    if !is_described {
        // The test runner would swallow eprintln! from a test that passes.
        let _ = writeln!(
            io::stderr(),
            "\n*** NOT CHECKED: the verdicts of opkssh {}, since the table describes {SERIES}. \
             They differ from the table in these cases: {changed:?}. \
             Review those, then change tests/conformance/opkssh/series. ***",
            version.trim()
        );
    }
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

fn is_ours_expected(verdict: Verdict, ours: &Outcome) -> bool {
    match verdict {
        Verdict::Allowed | Verdict::OnlyWeAllow(_) => allows(ours),
        Verdict::Refused(reason)
        | Verdict::OnlyWeRefuse(reason, _)
        | Verdict::WeRefuse(reason, _) => {
            refuses(ours) && ours.status == Some(1) && ours.stderr.contains(reason)
        }
    }
}

fn is_theirs_expected(verdict: Verdict, ours: &Outcome, theirs: &Outcome) -> bool {
    match verdict {
        Verdict::Allowed => allows(theirs) && ours.stdout.trim_end() == theirs.stdout.trim_end(),
        Verdict::Refused(_) | Verdict::OnlyWeAllow(_) => refuses(theirs),
        Verdict::OnlyWeRefuse(..) => allows(theirs),
        Verdict::WeRefuse(..) => true,
    }
}

fn allows(run: &Outcome) -> bool {
    run.is_success() && run.stdout.starts_with("cert-authority")
}

fn refuses(run: &Outcome) -> bool {
    matches!(run.status, Some(1 | 2)) && run.stdout.is_empty()
}
