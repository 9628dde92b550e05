//! All that the ledger revokes, whether or not a bundle has it yet.

use sshca_formats::time::DAY;

use crate::{
    model::Result,
    store::{Lists, Purpose, Transaction},
};

/// Hosts' clocks may be this far behind without refusing a certificate that they think valid.
pub(crate) const EXPIRY_MARGIN: u64 = DAY;

/// Adds the changes that no bundle has yet to `lists`.
pub(crate) fn current_lists(tx: &Transaction<'_>, mut lists: Lists) -> Result<Lists> {
    for issuer in tx.keys_for(Purpose::Issuer)? {
        let (refused, revoked) = tx.unlisted_serials(&issuer)?;
        lists.refused.revoke_serials(&issuer.public_key, &refused);
        lists.revoked.revoke_serials(&issuer.public_key, &revoked);
    }
    let outside = tx.outside_revocations()?;
    lists.refused.merge(&outside.refused);
    lists.revoked.merge(&outside.revoked);
    for key in tx.banned_keys()? {
        lists.refused.ban_key(key);
        lists.revoked.ban_key(key);
    }
    Ok(lists)
}
