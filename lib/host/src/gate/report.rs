//! The one log line of a decision.

use sshca_formats::history::Event;
use sshca_formats::text::quoted;
use sshca_formats::{Certificate, Fingerprint};

use super::grounds::Grounds;
use super::refusal::Refusal;
use super::{Hook, Severity};
use crate::auth_info::Credential;

/// What has been learnt so far about who is asking.
#[derive(Default)]
pub(super) struct Report {
    pub(super) service: String,
    pub(super) user: String,
    pub(super) grounds: Grounds,
    /// The history's event of a login whose record has been written.
    pub(super) login: Option<Event>,
    key_id: String,
    serial: Option<u64>,
    fingerprint: Option<Fingerprint>,
    warnings: Vec<String>,
}

impl Report {
    pub(super) fn about(&mut self, credential: &Credential) {
        (self.key_id, self.serial, self.fingerprint) = Default::default();
        match credential {
            Credential::Key(key) => self.fingerprint = Some(key.fingerprint()),
            Credential::Certificate(certificate) => self.about_certificate(certificate),
            Credential::UnreadableCertificate => {}
        }
    }

    pub(super) fn about_certificate(&mut self, certificate: &Certificate) {
        self.key_id = certificate.key_id().to_owned();
        self.serial = Some(certificate.serial());
        self.fingerprint = Some(certificate.key().fingerprint());
    }

    /// Notes a fault that does not change the verdict.
    pub(super) fn warn(&mut self, fault: impl Into<Refusal>) {
        self.warnings.push(fault.into().to_string());
    }

    /// Notes what a host that observes the policy lets pass. A hook may ask more than once.
    pub(super) fn would_refuse(&mut self, refusal: &Refusal) {
        self.grounds.would_refuse(refusal);
        let note = format!("would be refused: {refusal}");
        if !self.warnings.contains(&note) {
            self.warnings.push(note);
        }
    }

    /// Notes that an earlier answer stood in for the portal's.
    pub(super) fn used_cache(&mut self, age: u64) {
        let note = format!("portal unreachable, authorization cached {age}s ago");
        self.warnings.push(note);
    }

    pub(super) fn line(&self, hook: Hook, outcome: &Result<&str, Refusal>) -> (Severity, String) {
        let hook = match hook {
            Hook::Auth => "auth",
            Hook::Account => "account",
            Hook::Session => "session",
        };
        let (verdict, reason) = match outcome {
            Ok(reason) => ("allowed", (*reason).to_owned()),
            Err(refusal) => ("refused", refusal.to_string()),
        };
        let reason = [&[reason], self.warnings.as_slice()].concat().join("; ");
        let line = format!(
            "{hook} {verdict} service={} user={} key_id={} serial={} fingerprint={} reason={}",
            word(&self.service),
            quoted(&self.user),
            quoted(&self.key_id),
            or_dash(self.serial.as_ref()),
            or_dash(self.fingerprint.as_ref()),
            quoted(&reason),
        );
        let routine = outcome.is_ok() && self.warnings.is_empty();
        (
            if routine {
                Severity::Info
            } else {
                Severity::Warning
            },
            line,
        )
    }
}

fn word(text: &str) -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    if !text.is_empty() && text.chars().all(plain) {
        text.to_owned()
    } else {
        quoted(text)
    }
}

fn or_dash(value: Option<&impl ToString>) -> String {
    value.map_or_else(|| "-".to_owned(), ToString::to_string)
}
