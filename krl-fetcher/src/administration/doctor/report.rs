//! Findings, and how they are shown.

use std::fmt::{self, Display};
use std::process::ExitCode;

use serde::Serialize;
use sshca_formats::text::printable;

#[derive(Default, Serialize)]
pub(crate) struct Report {
    #[serde(flatten)]
    pub(super) host: Findings,
    pub(super) certificate: Option<Judgement>,
}

/// What this host would do with one certificate.
#[derive(Serialize)]
pub(super) struct Judgement {
    pub(super) verdict: Verdict,
    pub(super) account: String,
    pub(super) key_id: String,
    pub(super) serial: String,
    pub(super) needs_token: bool,
    #[serde(flatten)]
    pub(super) reasons: Findings,
    pub(super) not_checked: &'static [&'static str],
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Verdict {
    Accepted,
    Refused,
    Unknown,
}

#[derive(Default, Serialize)]
pub(super) struct Findings {
    findings: Vec<Finding>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Level {
    Ok,
    /// Weaker than intended, or trouble to come.
    Warning,
    /// Logins or sudo fail now, or pass without the token or the policy that is meant to guard them.
    Failure,
}

#[derive(Clone, PartialEq, Serialize)]
struct Finding {
    id: &'static str,
    level: Level,
    message: String,
    effect: Option<String>,
    remedy: Option<String>,
}

impl Report {
    pub(crate) fn exit_code(&self) -> ExitCode {
        let refused = self.certificate.as_ref().map(|it| it.verdict) == Some(Verdict::Refused);
        ExitCode::from(u8::from(refused || self.host.count(Level::Failure) > 0))
    }
}

impl Findings {
    pub(super) fn ok(&mut self, id: &'static str, message: impl Display) {
        self.push(Finding {
            id,
            level: Level::Ok,
            message: message.to_string(),
            effect: None,
            remedy: None,
        });
    }

    pub(super) fn warn(&mut self, id: &'static str, what: impl Display, so: &str, fix: &str) {
        self.add(Level::Warning, id, what, so, fix);
    }

    pub(super) fn fail(&mut self, id: &'static str, what: impl Display, so: &str, fix: &str) {
        self.add(Level::Failure, id, what, so, fix);
    }

    pub(super) fn add(
        &mut self,
        level: Level,
        id: &'static str,
        what: impl Display,
        so: &str,
        fix: &str,
    ) {
        self.push(Finding {
            id,
            level,
            message: what.to_string(),
            effect: Some(so.to_owned()),
            remedy: Some(fix.to_owned()),
        });
    }

    /// Runs a group of checks, and records `healthy` if they have nothing to say.
    pub(super) fn group(&mut self, id: &'static str, healthy: &str, run: impl FnOnce(&mut Self)) {
        let before = self.findings.len();
        run(self);
        if self.findings.len() == before {
            self.ok(id, healthy);
        }
    }

    /// Takes over the other's findings of one level.
    pub(super) fn adopt(&mut self, other: Self, level: Level) {
        let chosen = other.findings.into_iter().filter(|it| it.level == level);
        chosen.for_each(|finding| self.push(finding));
    }

    /// Takes over the problems that are not known yet, as holding for `accounts` only.
    pub(super) fn adopt_for(&mut self, other: Self, accounts: &str) {
        for mut finding in other.findings {
            if finding.level != Level::Ok && !self.findings.contains(&finding) {
                finding.message = format!("for {accounts}: {}", finding.message);
                self.push(finding);
            }
        }
    }

    pub(super) fn count(&self, level: Level) -> usize {
        self.findings.iter().filter(|it| it.level == level).count()
    }

    pub(super) fn has(&self, id: &str) -> bool {
        self.findings.iter().any(|finding| finding.id == id)
    }

    fn push(&mut self, finding: Finding) {
        if !self.findings.contains(&finding) {
            self.findings.push(finding);
        }
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (failures, warnings) = (
            self.host.count(Level::Failure),
            self.host.count(Level::Warning),
        );
        writeln!(f, "{}", self.host)?;
        write!(f, "Failures: {failures}. Warnings: {warnings}.")?;
        match &self.certificate {
            Some(judgement) => write!(f, "\n\n{judgement}"),
            None => Ok(()),
        }
    }
}

impl Display for Judgement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.verdict {
            Verdict::Accepted if self.needs_token => "would accept, with a token,",
            Verdict::Accepted => "would accept",
            Verdict::Refused => "would refuse",
            Verdict::Unknown => "may or may not accept",
        };
        writeln!(
            f,
            "This host {verdict} the certificate {} (serial {}) for the account {}.",
            printable(&self.key_id),
            self.serial,
            printable(&self.account)
        )?;
        let not_checked = self.not_checked.join("; ");
        write!(f, "{}Not checked: {not_checked}.", self.reasons)
    }
}

impl Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for finding in &self.findings {
            let level = match finding.level {
                Level::Ok => "ok",
                Level::Warning => "warning",
                Level::Failure => "FAILURE",
            };
            let message = printable(&finding.message);
            writeln!(f, "{level:<9}{message} [{}]", finding.id)?;
            for (label, text) in [("Effect", &finding.effect), ("To fix", &finding.remedy)] {
                if let Some(text) = text {
                    writeln!(f, "{:<9}{label}: {}", "", printable(text))?;
                }
            }
        }
        Ok(())
    }
}
