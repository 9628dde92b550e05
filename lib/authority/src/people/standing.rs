//! A user's groups and rights as last seen, which is all that a host's question can go by.

use crate::{
    ca::authority::Authority,
    model::{CredentialKind, Identity, Result, names},
    store::Transaction,
};

impl Authority {
    /// Whether a token issued at `issued_at`, with these groups and rights, tells nothing new.
    pub fn knows_standing(&self, who: &Identity, issued_at: u64) -> Result<bool> {
        self.ledger.read(|tx| tx.knows_sign_in(who, issued_at))
    }

    /// Records the groups and rights that the user's provider vouched for at `issued_at`,
    /// unless later ones are known.
    pub fn note_standing(&self, who: &Identity, issued_at: u64) -> Result<()> {
        self.write(|tx| {
            if tx.knows_sign_in(who, issued_at)? {
                return Ok(());
            }
            tx.note_sign_in(who, issued_at)
        })
    }

    /// What the portal last learnt of a user who is not locked; `None` for one it has never seen.
    pub fn known_user(&self, user: &str) -> Result<Option<Identity>> {
        if names::check_user(user).is_err() {
            return Ok(None);
        }
        self.ledger.read(|tx| {
            if tx.is_locked(user)? {
                return Ok(None);
            }
            last_known_identity(tx, user, self.now())
        })
    }
}

pub(crate) fn last_known_identity(
    tx: &Transaction<'_>,
    user: &str,
    now: u64,
) -> Result<Option<Identity>> {
    let mut known = match tx.latest_identity(user, now)? {
        Some(identity) => Some(identity),
        None => tx.has_user_certificate(user)?.then(|| Identity::new(user)),
    };
    if let Some(who) = &mut known {
        let mut sent = tx.drop_groups_that_scim_ended(who, None)?;
        sent.retain(|group| !who.groups.contains(group));
        who.groups.extend(sent);
    }
    Ok(known)
}

/// Whether the user has no sign-in, working token or active certificate. Only then does an API
/// token give them groups, since it changes nothing for anybody who can log in already.
pub(super) fn is_stranger(tx: &Transaction<'_>, user: &str, now: u64) -> Result<bool> {
    let tokens = tx.credentials(CredentialKind::ApiToken, Some(user), now)?;
    Ok(tokens.is_empty()
        && !tx.has_signed_in(user)?
        && !tx.has_active_certificates(user, 1, now)?)
}
