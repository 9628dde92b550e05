//! Secrets that stand in for an administrator's approval of a host.

use std::time::Duration;

use sshca_formats::{
    HostName,
    time::{DAY, format_time},
};
use sshca_policy::Labels;
use zeroize::Zeroizing;

use crate::{
    ca::{audit::Event, authority::Authority},
    model::{
        Actor, Error, Host, HostRefusal, JoinToken, Refusal, Result, clamp_validity, names,
        split_group,
    },
    people::secrets::{hash, new_secret},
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
    /// The labels that its hosts get. The label `group` takes the place of `group`.
    pub labels: Labels,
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
            labels: Labels::default(),
        }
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
            let (group, labels) = split_group(&request.labels)?;
            names::check_count("name patterns", request.names.len(), MAX_PATTERNS)?;
            names::refuse_if(request.uses == 0, "number of uses", "0", "is less than 1")?;
            let patterns = request.names.iter().map(|text| pattern(text));
            let mut notices = Vec::new();
            let validity = clamp_validity(request.validity, MAX_VALIDITY, &mut notices)?;
            let token = JoinToken {
                id: hex::encode(sshca_system::random_bytes::<8>().map_err(Error::Random)?),
                group: group.unwrap_or_else(|| request.group.clone()),
                labels,
                names: patterns.collect::<Result<_, _>>()?,
                uses_left: request.uses.into(),
                created_by: actor.name().to_owned(),
                created_at: now,
                valid_until: now.saturating_add(validity),
            };
            let secret = Zeroizing::new(format!("{}{}", JoinToken::PREFIX, *new_secret()?));
            tx.insert_join_token(&hash(&secret), &token)?;
            tx.note_minted(&token.id, actor)?;
            event.detail = format!(
                "{} for the group {}, names [{}], uses {}, until {}",
                token.id,
                token.group,
                token.names.join(" "),
                token.uses_left,
                format_time(token.valid_until)
            );
            if !token.labels.is_empty() {
                event.detail.push_str(&format!(", labels {}", token.labels));
            }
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
