//! What the verifier itself makes of /etc/opk and the providers, asked as the account it runs in.

use nix::unistd::User;
use serde::Deserialize;

use super::opk::ALL_REFUSED;
use super::report::Findings;
use crate::administration::opk::{self, POLICY_DIR};

/// The output of `sshca-cli opk check-host`.
#[derive(Deserialize)]
struct Answer {
    unusable: Vec<String>,
    skipped: Vec<String>,
    plugins: Vec<String>,
    providers: Vec<Provider>,
}

#[derive(Deserialize)]
struct Provider {
    issuer: String,
    problem: Option<String>,
}

pub(super) fn check(findings: &mut Findings, program: &str, user: &User) {
    let answer = opk::ask(program, &["check-host"], Some(user)).and_then(|json| {
        serde_json::from_str::<Answer>(&json)
            .map_err(|error| format!("{program}'s answer: {error}"))
    });
    let answer = match answer {
        Ok(answer) => answer,
        Err(problem) => {
            let remedy = "install the same version of sshca-cli as of krl-fetcher, with mode 755";
            return findings.fail("opk-command", problem, "the policy was not checked", remedy);
        }
    };
    let name = &user.name;
    let healthy = format!("{name} can use the files in {POLICY_DIR}");
    findings.group("opk-policy", &healthy, |findings| {
        let remedy = format!("correct the file; it needs owner root, {name}'s group and mode 640");
        for problem in answer.unusable {
            findings.fail("opk-policy", problem, ALL_REFUSED, &remedy);
        }
    });
    for row in answer.skipped {
        findings.warn(
            "opk-row",
            row,
            "it has no effect",
            "correct it, or take it out",
        );
    }
    for plugin in answer.plugins {
        let effect = "those whom only it allowed are refused";
        findings.warn(
            "opk-plugin",
            plugin,
            effect,
            "allow them with `sshca-cli opk add`",
        );
    }
    for Provider { issuer, problem } in answer.providers {
        match problem {
            None => findings.ok("opk-provider", format!("{issuer} gives its keys")),
            Some(problem) => findings.fail(
                "opk-provider",
                format!("{issuer}: {problem}"),
                "its users are refused, unless its keys are still cached",
                "check the issuer's spelling, and the way to it from this host",
            ),
        }
    }
}
