//! What a command did, and assertions about it.

use std::fmt;

use crate::Log;

/// The status of `timeout` when it had to end the command.
const TIMED_OUT: i32 = 124;

#[must_use = "assert something about the outcome"]
pub struct Outcome {
    pub command: String,
    /// `None` if a signal ended the command.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    /// The host's log since the command started.
    pub log: Log,
}

impl Outcome {
    pub fn is_success(&self) -> bool {
        self.status == Some(0)
    }

    #[track_caller]
    pub fn succeeds(&self) -> &Self {
        assert!(self.is_success(), "expected success\n{self}");
        self
    }

    /// A hang or a crash is not a refusal.
    #[track_caller]
    pub fn fails(&self) -> &Self {
        let refused = !matches!(self.status, None | Some(0 | TIMED_OUT));
        assert!(refused, "expected a refusal\n{self}");
        self
    }

    /// The trimmed standard output of a command that must have succeeded.
    #[track_caller]
    pub fn text(&self) -> String {
        self.succeeds().stdout.trim().to_owned()
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        match serde_json::from_str(&self.text()) {
            Ok(value) => value,
            Err(error) => panic!("expected JSON: {error}\n{self}"),
        }
    }

    /// Succeeded, with exactly this on standard output.
    #[track_caller]
    pub fn prints(&self, expected: &str) -> &Self {
        assert!(
            self.text() == expected,
            "expected the output {expected:?}\n{self}"
        );
        self
    }

    /// Standard error contains `part`.
    #[track_caller]
    pub fn says(&self, part: &str) -> &Self {
        assert!(
            self.stderr.contains(part),
            "expected the message {part:?}\n{self}"
        );
        self
    }

    /// One line logged while the command ran contains every one of `parts`. For lines that may
    /// come after the command has ended, use [`Log::wait_for`].
    #[track_caller]
    pub fn logs(&self, parts: &[&str]) -> &Self {
        let found = !self.log.matching(parts).is_empty();
        assert!(found, "expected a log line with all of {parts:?}\n{self}");
        self
    }

    /// The module let this through in `phase` (auth, account or session).
    #[track_caller]
    pub fn is_allowed_in(&self, phase: &str) -> &Self {
        self.succeeds()
            .logs(&[&format!("{phase} allowed service=")])
    }

    /// The command never ran, because the module refused in `phase` for a reason containing `reason`.
    #[track_caller]
    pub fn is_refused_in(&self, phase: &str, reason: &str) -> &Self {
        self.fails();
        assert!(self.stdout.is_empty(), "expected no output\n{self}");
        let refusals = self.log.matching(&[&format!("{phase} refused service=")]);
        let found = refusals
            .iter()
            .filter_map(|line| line.split_once(" reason="))
            .any(|(_, given)| given.contains(reason));
        assert!(
            found,
            "expected {phase} to be refused for {reason:?}\n{self}"
        );
        self
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "command: {}\nstatus: {:?}", self.command, self.status)?;
        writeln!(
            f,
            "stdout: {}\nstderr: {}",
            self.stdout.trim_end(),
            self.stderr.trim_end()
        )?;
        write!(f, "log:\n{}", self.log.lines().join("\n"))
    }
}
