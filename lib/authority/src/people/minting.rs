//! What an administrator may make through a portal. Their credential can be stolen, so the tokens
//! that it makes end with it: see `store::queries::minted`.

use std::time::Duration;

use sshca_formats::time::format_time;

use crate::{
    model::{Actor, CredentialKind, Result},
    store::Transaction,
};

/// Cuts the validity of an administrator's token to that of the API token that makes it. Otherwise
/// such a token could renew itself for ever.
pub(super) fn within_parent(
    tx: &Transaction<'_>,
    actor: &Actor,
    validity: Duration,
    now: u64,
    notices: &mut Vec<String>,
) -> Result<Duration> {
    let find = |id| tx.credential_with_id(CredentialKind::ApiToken, id, 0);
    let Some(parent) = actor.credential_id().map(find).transpose()?.flatten() else {
        return Ok(validity);
    };
    let left = Duration::from_secs(parent.valid_until.saturating_sub(now));
    if validity > left {
        notices.push(format!(
            "an administrator's token ends no later than the token that made it, at {}",
            format_time(parent.valid_until)
        ));
    }
    Ok(validity.min(left))
}
