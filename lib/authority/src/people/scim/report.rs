//! What an administrator must know of SCIM: who matches nobody, and whether the provider can call.

use std::collections::HashSet;

use sshca_formats::{
    text::quoted,
    time::{DAY, format_time},
};

use super::Scim;
use crate::{
    model::{CredentialKind, Result, ScimKind, ScimPerson, ScimState, ScimSummary},
    store::Transaction,
};

const WARN_BEFORE_EXPIRY: u64 = 14 * DAY;
const MAX_NAMED: usize = 5;

impl Scim<'_> {
    /// `None` while there is no SCIM token, and nothing was ever sent.
    pub fn summary(&self) -> Result<Option<ScimSummary>> {
        self.0.ledger.read(|tx| summary(tx, self.0.now()))
    }
}

/// Those who are disabled or deleted come first.
pub(crate) fn unmatched(tx: &Transaction<'_>) -> Result<Vec<ScimPerson>> {
    let mut people = tx.unmatched_scim_people()?;
    if people.iter().any(|it| it.user.is_some()) {
        // A certificate or an API token may have made the name a user's, which records no match.
        let known: HashSet<_> = tx.user_names()?.into_iter().collect();
        let mut kept = Vec::new();
        for person in people {
            let is_user = match person.user.as_ref().filter(|it| known.contains(*it)) {
                Some(user) => tx
                    .scim_person_for(user)?
                    .is_some_and(|it| it.id == person.id),
                None => false,
            };
            kept.extend((!is_user).then_some(person));
        }
        people = kept;
    }
    people.sort_by_key(|it| it.state == ScimState::Active);
    Ok(people)
}

pub(crate) fn summary(tx: &Transaction<'_>, now: u64) -> Result<Option<ScimSummary>> {
    let tokens = tx.credentials(CredentialKind::ScimToken, None, now)?;
    let token_valid_until = tokens.iter().map(|it| it.valid_until).max();
    if tokens.is_empty() && tx.scim_rules()?.is_none() {
        return Ok(None);
    }
    let (active, disabled): (Vec<_>, Vec<_>) =
        (unmatched(tx)?.into_iter()).partition(|it| it.state == ScimState::Active);
    let users = tx.count_scim_resources(ScimKind::User)?;

    let mut warnings = Vec::new();
    let renew = "make one with `sshca-cli api-token create --user scim --scim`, and give it to the provider";
    match token_valid_until {
        None if users > 0 => warnings.push(format!(
            "no SCIM token works, so leavers are not locked; {renew}"
        )),
        Some(end) if end < now.saturating_add(WARN_BEFORE_EXPIRY) => warnings.push(format!(
            "the last SCIM token expires at {}; {renew}",
            format_time(end)
        )),
        _ => {}
    }
    if !disabled.is_empty() {
        warnings.push(format!(
            "these SCIM users are disabled or deleted, and match nobody: {}. If one has access under another name, `sshca-cli scim link` locks them",
            first_few(&Vec::from_iter(disabled.iter().map(|it| it.scim_name.clone())))
        ));
    }
    let issuer = tx.scim_rules()?.and_then(|rules| rules.issuer);
    let unbound = issuer
        .map(|it| tx.users_without_scim_person(&it))
        .transpose()?;
    if let Some(unbound) = unbound.filter(|it| !it.is_empty()) {
        warnings.push(format!(
            "these users sign in at the provider, but no SCIM user matches them, so it cannot lock them: {}. Have it send them, match them with `sshca-cli scim link`, or lock them",
            first_few(&unbound)
        ));
    }
    Ok(Some(ScimSummary {
        users,
        groups: tx.count_scim_resources(ScimKind::Group)?,
        unmatched_active: active.len() as u64,
        unmatched_disabled: disabled.len() as u64,
        token_valid_until,
        warnings,
    }))
}

fn first_few(names: &[String]) -> String {
    let mut shown = Vec::from_iter(names.iter().take(MAX_NAMED).map(|it| quoted(it)));
    if let more @ 1.. = names.len().saturating_sub(MAX_NAMED) {
        shown.push(format!("{more} more"));
    }
    shown.join(", ")
}
