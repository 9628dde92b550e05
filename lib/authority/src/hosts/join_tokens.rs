//! Secrets that stand in for an administrator's approval of a host.

use std::time::Duration;

use serde::Serialize;
use sshca_formats::{
    HostName,
    json::timestamp,
    time::{DAY, format_time},
};
use zeroize::Zeroizing;

use super::{Host, HostRefusal};
use crate::{
    Actor, Authority, Error, Refusal,
    audit::Event,
    error::Result,
    names, policy,
    secrets::{hash, new_secret},
};

const MAX_VALIDITY: Duration = Duration::from_secs(365 * DAY);
const MAX_PATTERNS: usize = 256;

/// What a join token is to allow. The default is one host of any free name, within a day.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JoinTokenRequest {
    /// The group that its hosts join.
    pub group: String,
    /// The names that they may take; `*` stands for any text without a dot. Empty for any name.
    pub names: Vec<String>,
    /// How many hosts it enrols.
    pub uses: u32,
    /// How long it is valid.
    pub validity: Duration,
}

/// What the ledger knows of a join token.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct JoinToken {
    /// Names it in lists and in the audit trail. It is no secret.
    pub id: String,
    /// The group that its hosts join.
    pub group: String,
    /// Patterns of the names that they may take. Empty for any name.
    pub names: Vec<String>,
    /// How many more hosts it enrols.
    pub uses_left: u64,
    /// Who made it.
    pub created_by: String,
    /// When, in Unix seconds.
    #[serde(with = "timestamp")]
    pub created_at: u64,
    /// The first second in which it no longer works.
    #[serde(with = "timestamp")]
    pub valid_until: u64,
}

/// A join token with its secret, which cannot be had again.
#[non_exhaustive]
pub struct NewJoinToken {
    /// What a host presents.
    pub secret: Zeroizing<String>,
    /// Its record.
    pub token: JoinToken,
    /// Where it differs from what was asked.
    pub notices: Vec<String>,
}

impl Default for JoinTokenRequest {
    fn default() -> Self {
        Self {
            group: Host::DEFAULT_GROUP.to_owned(),
            names: Vec::new(),
            uses: 1,
            validity: Duration::from_secs(DAY),
        }
    }
}

impl JoinToken {
    /// How every join token's secret begins.
    pub const PREFIX: &str = "sshca_join_";

    pub(crate) fn covers(&self, name: &HostName) -> bool {
        let fits = |pattern: &String| matches(pattern, name.as_str());
        self.names.is_empty() || self.names.iter().any(fits)
    }
}

impl Authority {
    /// Makes a join token.
    pub fn create_join_token(
        &self,
        actor: &Actor,
        request: &JoinTokenRequest,
    ) -> Result<NewJoinToken> {
        self.change(actor, Event::new("join-token-create"), |tx, now, event| {
            Host::check_group(&request.group)?;
            names::check_count("name patterns", request.names.len(), MAX_PATTERNS)?;
            names::refuse_if(request.uses == 0, "number of uses", "0", "is less than 1")?;
            let patterns = request.names.iter().map(|text| pattern(text));
            let mut notices = Vec::new();
            let validity = policy::clamp_validity(request.validity, MAX_VALIDITY, &mut notices)?;
            let token = JoinToken {
                id: hex::encode(sshca_system::random_bytes::<8>().map_err(Error::Random)?),
                group: request.group.clone(),
                names: patterns.collect::<Result<_, _>>()?,
                uses_left: request.uses.into(),
                created_by: actor.name().to_owned(),
                created_at: now,
                valid_until: now.saturating_add(validity),
            };
            let secret = Zeroizing::new(format!("{}{}", JoinToken::PREFIX, *new_secret()?));
            tx.insert_join_token(&hash(&secret), &token)?;
            event.detail = format!(
                "{} for the group {}, names [{}], uses {}, until {}",
                token.id,
                token.group,
                token.names.join(" "),
                token.uses_left,
                format_time(token.valid_until)
            );
            Ok(NewJoinToken {
                secret,
                token,
                notices,
            })
        })
    }

    /// The join tokens that still work, newest first.
    pub fn join_tokens(&self) -> Result<Vec<JoinToken>> {
        self.ledger.read(|tx| tx.join_tokens(self.now()))
    }

    /// Ends a join token at once. The hosts that it enrolled stay.
    pub fn revoke_join_token(&self, actor: &Actor, id: &str, reason: Option<&str>) -> Result<()> {
        self.change(actor, Event::new("join-token-revoke"), |tx, now, event| {
            reason.map_or(Ok(()), names::check_reason)?;
            if !tx.delete_join_token(id, now)? {
                return Err(HostRefusal::UnknownJoinToken.into());
            }
            event.detail = id.to_owned();
            event.reason = reason.map(str::to_owned);
            Ok(())
        })
    }
}

fn pattern(text: &str) -> Result<String, Refusal> {
    let has_two_stars = |label: &str| label.matches('*').count() > 1;
    names::refuse_if(
        text.replace('*', "x").parse::<HostName>().is_err() || text.split('.').any(has_two_stars),
        "name pattern",
        text,
        "is not a host name with at most one * between two dots",
    )?;
    Ok(text.trim_end_matches('.').to_ascii_lowercase())
}

fn matches(pattern: &str, name: &str) -> bool {
    let label_fits = |(wanted, label): (&str, &str)| match wanted.split_once('*') {
        Some((start, end)) => label
            .strip_prefix(start)
            .is_some_and(|rest| !label.is_empty() && rest.ends_with(end)),
        None => wanted == label,
    };
    let (wanted, labels) = (pattern.split('.'), name.split('.'));
    wanted.clone().count() == labels.clone().count() && wanted.zip(labels).all(label_fits)
}

#[cfg(test)]
mod tests {
    use super::matches;

    #[test]
    fn a_star_stays_within_one_label() {
        for (pattern, name, expected) in [
            ("web*.example.com", "web12.example.com", true),
            ("*.example.com", "db.example.com", true),
            ("*.example.com", "db.prod.example.com", false),
            ("*.example.com", "example.com", false),
            ("web*", "web1.example.com", false),
            ("ab*ba", "aba", false),
            ("web1", "web10", false),
        ] {
            assert_eq!(matches(pattern, name), expected, "{pattern} {name}");
        }
    }
}
