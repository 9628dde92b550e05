//! What a ledger that went back in time learns of the access policy from a bundle.

use sshca_formats::{PolicyReference, SignedBundle};
use sshca_policy::Prefix;

use crate::{model::Result, store::Transaction};

/// A reference that cannot be read tells nothing, and must not stop the bundle's revocations.
pub(crate) fn reference_in(verified: &SignedBundle<'_>) -> Option<PolicyReference> {
    verified.policy().ok().flatten()
}

/// Takes over the prefix, so that new certificates fit the policy that hosts have kept, and the
/// version and the highest UID, so that no number is used twice. Once a policy has been applied
/// again, that one stands.
pub(crate) fn take_over(
    tx: &Transaction<'_>,
    found: Option<&PolicyReference>,
    now: u64,
) -> Result<()> {
    let Some((prefix, found)) = found.and_then(|it| Some((it.prefix.parse::<Prefix>().ok()?, it)))
    else {
        return Ok(());
    };
    for uid in found
        .highest_uid
        .into_iter()
        .chain(found.highest_earlier_uid)
    {
        if tx.holder_of_uid(uid)?.is_none() {
            tx.add_uid_floor(uid)?;
        }
    }
    match tx.policy_state()? {
        None => tx.begin_policy(&prefix, now)?,
        Some(state) if state.suspended && state.version <= found.version => {}
        Some(_) => return Ok(()),
    }
    tx.take_over_policy(found)
}
