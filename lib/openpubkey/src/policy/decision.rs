//! May this identity use this account? One answer for `opk verify` and `opk explain`.

use std::path::Path;

use serde::Serialize;
use sshca_formats::text::{printable, quoted};

use super::{
    Claims, Policy, PolicyError, home,
    identity::{Identity, is_email_believed, text_claim},
    settings, system_file,
    table::{self, Line},
};

pub(super) const MAX_SYSTEM_BYTES: usize = 16 << 20;

/// The answer, and how it was reached.
#[derive(Debug, Serialize)]
#[must_use]
#[non_exhaustive]
pub struct Decision {
    /// Whether the login may go ahead.
    pub allowed: bool,
    /// Why, in one line that is safe to log.
    pub reason: String,
    /// The `auth_id` files that were looked at.
    pub files: Vec<FileTrace>,
    /// The address that was judged, if the claims came from userinfo. It may be locked.
    #[serde(skip)]
    pub userinfo_email: Option<String>,
}

/// What one `auth_id` file had to say.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct FileTrace {
    /// The file.
    pub path: String,
    /// False if there is known to be no such file.
    pub exists: bool,
    /// Why none of its rows count.
    pub problem: Option<String>,
    /// Its lines, without blank ones and comments.
    pub lines: Vec<LineTrace>,
}

/// What one line had to say.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct LineTrace {
    /// Counted from 1.
    pub line: usize,
    /// The line without its comment.
    pub text: String,
    /// Its effect.
    pub verdict: LineVerdict,
    /// Why.
    pub reason: String,
    /// How the row may mean something other than its author thinks.
    pub warning: Option<String>,
}

/// The effect of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum LineVerdict {
    /// Account, issuer and identity all match.
    Match,
    /// It is for this account, and for someone else.
    NoMatch,
    /// It is for another account.
    OtherAccount,
    /// It is not a usable row.
    Skipped,
}

struct Question<'a> {
    account: &'a str,
    issuer: &'a str,
    claims: &'a Claims,
    traces_everything: bool,
}

impl Policy {
    /// Decides on the claims of a token that has been verified. `home` is the account's, from
    /// [`home_of`](super::home_of). Stops as soon as the answer is known, and leaves other
    /// accounts' rows out of the trace.
    pub fn decide(
        &self,
        account: &str,
        home: Option<&Path>,
        issuer: &str,
        claims: &Claims,
    ) -> Decision {
        self.answer(
            home,
            &Question {
                account,
                issuer,
                claims,
                traces_everything: false,
            },
        )
    }

    /// The same answer as [`Policy::decide`], with the first 100,000 rows of each file in the trace.
    pub fn explain(
        &self,
        account: &str,
        home: Option<&Path>,
        issuer: &str,
        claims: &Claims,
    ) -> Decision {
        self.answer(
            home,
            &Question {
                account,
                issuer,
                claims,
                traces_everything: true,
            },
        )
    }

    fn answer(&self, home: Option<&Path>, question: &Question<'_>) -> Decision {
        let denial = self.denial(question);
        let mut files = Vec::new();
        if question.traces_everything || denial.is_none() {
            let path = self.dir.join("auth_id");
            files.push(question.trace(&path, system_file::read(&path, MAX_SYSTEM_BYTES)));
            if let Some(home) = home
                && (question.traces_everything || first_match(&files).is_none())
            {
                files
                    .push(question.trace(&home::path_in(home), home::read(question.account, home)));
            }
        }
        let (allowed, reason) = match (denial, first_match(&files)) {
            (Some(reason), _) => (false, reason),
            (None, Some(reason)) => (true, reason),
            (None, None) => (false, question.why_no_match(&files)),
        };
        Decision {
            allowed,
            reason: printable(&reason).into_owned(),
            files,
            userinfo_email: None,
        }
    }

    fn denial(&self, question: &Question<'_>) -> Option<String> {
        let Question {
            account,
            issuer,
            claims,
            ..
        } = question;
        let email = text_claim(claims, "email");
        let (file, reason) = if self.provider(issuer).is_none() {
            ("providers", format!("the issuer {} is not", quoted(issuer)))
        } else if is_listed(&self.settings.deny_users, account) {
            (
                settings::FILE_NAME,
                format!("the account {} is in deny_users", quoted(account)),
            )
        } else if is_listed(&self.settings.deny_emails, email) {
            (
                settings::FILE_NAME,
                format!("the email {} is in deny_emails", quoted(email)),
            )
        } else if email.is_empty() && !self.settings.deny_emails.is_empty() {
            // The holder chooses the scopes, and so whether there is an email.
            (
                settings::FILE_NAME,
                "the token has no email to check against deny_emails".into(),
            )
        } else {
            return None;
        };
        Some(format!("{reason} in {}", self.dir.join(file).display()))
    }
}

/// A file within its limit can have eight million lines that do not parse.
const MAX_TRACED_LINES: usize = 100_000;

impl Question<'_> {
    fn trace(&self, path: &Path, file: Result<Option<Vec<u8>>, PolicyError>) -> FileTrace {
        let mut trace = FileTrace {
            path: path.to_string_lossy().into_owned(),
            exists: !matches!(file, Ok(None)),
            problem: file.as_ref().err().map(PolicyError::problem),
            lines: Vec::new(),
        };
        let file = file.ok().flatten().unwrap_or_default();
        for line in table::lines(&file).filter_map(|line| self.judge(&line)) {
            let is_match = line.verdict == LineVerdict::Match;
            if is_match || trace.lines.len() < MAX_TRACED_LINES {
                trace.lines.push(line);
            }
            if is_match && !self.traces_everything {
                break;
            }
        }
        trace
    }

    fn judge(&self, line: &Line<'_>) -> Option<LineTrace> {
        let mut warning = None;
        let (verdict, reason) = match line.words() {
            Err(reason) => (LineVerdict::Skipped, reason),
            Ok([account, ..]) if account != self.account => {
                if !self.traces_everything {
                    return None;
                }
                (
                    LineVerdict::OtherAccount,
                    format!("it is for the account {}", quoted(&account)),
                )
            }
            Ok([_, _, issuer]) if issuer != self.issuer => (
                LineVerdict::NoMatch,
                format!("it is for the issuer {}", quoted(&issuer)),
            ),
            Ok([_, identity, _]) => match Identity::parse(&identity) {
                Err(reason) => (LineVerdict::Skipped, reason),
                Ok(identity) => {
                    warning = identity.pitfall();
                    match identity.test(self.claims) {
                        Ok(reason) => (LineVerdict::Match, reason),
                        Err(reason) => (LineVerdict::NoMatch, reason),
                    }
                }
            },
        };
        let text = String::from_utf8_lossy(line.text).into_owned();
        Some(LineTrace {
            line: line.number,
            text,
            verdict,
            reason,
            warning,
        })
    }

    fn why_no_match(&self, files: &[FileTrace]) -> String {
        let mut reason = format!(
            "no auth_id row allows this identity to use the account {}",
            quoted(self.account)
        );
        if !is_email_believed(self.claims) {
            reason.push_str("; its email counts for nothing, since email_verified is not true");
        }
        for file in files {
            if let Some(problem) = &file.problem {
                reason.push_str(&format!("; {} is not used: {problem}", file.path));
            }
        }
        reason
    }
}

fn first_match(files: &[FileTrace]) -> Option<String> {
    files.iter().find_map(|file| {
        let found = file
            .lines
            .iter()
            .find(|line| line.verdict == LineVerdict::Match)?;
        Some(format!(
            "{} (line {} of {})",
            found.reason, found.line, file.path
        ))
    })
}

/// Ignores case as widely as Unicode allows, since here a match refuses.
fn is_listed(list: &[String], text: &str) -> bool {
    fn folded(text: &str) -> impl Iterator<Item = char> {
        text.chars()
            .flat_map(char::to_lowercase)
            .flat_map(char::to_uppercase)
    }
    list.iter().any(|entry| folded(entry).eq(folded(text)))
}
