//! What one host makes of a policy: the files for sshd, and the part that its PAM module reads.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sshca_formats::json::decimal;

use crate::{
    Document, DocumentError, HostRules, Labels, Prefix, Roster,
    document::{join, split},
};

const FORMAT: u32 = 1;
/// When that year begins. A later end counts as none, since sshd reads only years of four digits.
const YEAR_9999: u64 = 253_370_764_800;

/// The part of a [`Document`] that concerns one host.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HostPart {
    /// As [`Document::version`].
    pub version: u64,
    /// As [`Document::revision`].
    pub revision: u64,
    /// What owner principals begin with.
    pub prefix: Prefix,
    /// The labels that it was worked out for.
    pub labels: Labels,
    /// The rules and denials that select the host.
    pub rules: HostRules,
    /// The people whom those concern.
    pub roster: Roster,
}

#[derive(Serialize, Deserialize)]
struct Header {
    format: u32,
    #[serde(with = "decimal")]
    version: u64,
    #[serde(with = "decimal")]
    revision: u64,
    prefix: Prefix,
    labels: Labels,
    /// In a file that was cut short, somebody could lose the group by which a denial names them.
    roster_bytes: usize,
}

impl HostPart {
    /// For a host with these labels, its name among them.
    pub fn new(document: &Document, labels: Labels) -> Result<Self, DocumentError> {
        let rules = document.rules.for_host(&labels);
        Ok(Self {
            version: document.version,
            revision: document.revision,
            prefix: document.prefix.clone(),
            roster: rules.concerned(&document.roster)?,
            labels,
            rules,
        })
    }

    /// Reads what [`HostPart::to_text`] wrote. It leaves the people undecoded, to be quick.
    pub fn from_text(text: &str) -> Result<Self, DocumentError> {
        let (header, rules, roster): (Header, _, Roster) = split(text, FORMAT)?;
        if roster.0.len() != header.roster_bytes {
            return Err(DocumentError::Malformed(
                "its list of people is not whole".into(),
            ));
        }
        Ok(Self {
            version: header.version,
            revision: header.revision,
            prefix: header.prefix,
            labels: header.labels,
            rules,
            roster,
        })
    }

    /// For the host's own disk. It has no signature, and no system accounts.
    pub fn to_text(&self) -> Result<String, DocumentError> {
        let header = Header {
            format: FORMAT,
            version: self.version,
            revision: self.revision,
            prefix: self.prefix.clone(),
            labels: self.labels.clone(),
            roster_bytes: self.roster.0.len(),
        };
        join(&header, &self.rules, &self.roster)
    }

    /// The `AuthorizedPrincipalsFile` of each account that somebody may use now.
    ///
    /// `expiry_time` spells a time for the option of that name, which depends on the host's sshd.
    /// A principal gets one line, since sshd stops at an expired one.
    pub fn principals_files(
        &self,
        now: u64,
        expiry_time: impl Fn(u64) -> String,
    ) -> Result<BTreeMap<String, String>, DocumentError> {
        let (people, mut files) = (self.roster.people()?, BTreeMap::<_, String>::new());
        for right in self.rules.rights(&people, now) {
            let end = right.until.filter(|end| *end < YEAR_9999);
            // sshd still admits in the very second that the option names.
            let last_second = end.map(|end| expiry_time(end.saturating_sub(1)));
            let options = last_second.map(|time| format!("expiry-time=\"{time}\" "));
            let principals = [
                self.prefix.full(&right.user),
                self.prefix.narrow(&right.user, &right.account),
            ];
            let file = files.entry(right.account).or_default();
            for principal in principals {
                file.extend([options.as_deref().unwrap_or_default(), &principal, "\n"]);
            }
        }
        Ok(files)
    }
}
