//! One use of a join token is one machine: an enrolment, and a certificate for each type of key.

use sshca_formats::{HostName, PublicKey, time::MINUTE};

use crate::{
    model::{HostRefusal, JoinToken, Result},
    store::{JoinClaim, Transaction},
};

/// How long after a machine's first request its others count as the same use.
const OPEN_FOR: u64 = 15 * MINUTE;

const ENROLMENT: &str = "enrolment";

/// The use that a request would fall under. Finding one writes nothing.
pub(crate) struct JoinUse<'a> {
    token: &'a JoinToken,
    names: &'a [HostName],
    key: Option<&'a PublicKey>,
    /// What the same machine has had. Empty for a new use.
    earlier: Vec<JoinClaim>,
}

impl<'a> JoinUse<'a> {
    /// For a certificate for `key`, or without one for an enrolment. A machine is known by its names.
    pub(crate) fn find(
        tx: &Transaction<'_>,
        token: &'a JoinToken,
        names: &'a [HostName],
        key: Option<&'a PublicKey>,
        now: u64,
    ) -> Result<Self> {
        let mut found = Self {
            token,
            names,
            key,
            earlier: Vec::new(),
        };
        for name in names {
            let claims = tx.join_claims_beside(&token.id, name, now)?;
            if found.continues(&claims) && !was_revoked(tx, &claims)? {
                found.earlier = claims;
                return Ok(found);
            }
        }
        if token.uses_left == 0 {
            return Err(HostRefusal::BadJoinToken.into());
        }
        Ok(found)
    }

    /// Whether this machine already got a certificate for `name`.
    pub(crate) fn has_certified(&self, name: &HostName) -> bool {
        certifies(&self.earlier, name)
    }

    /// Whether this machine already got a certificate for this very key.
    pub(crate) fn is_repeat(&self) -> bool {
        let key = self.key.map(PublicKey::fingerprint);
        self.earlier.iter().any(|claim| claim.key == key)
    }

    pub(crate) fn spend(&self, tx: &Transaction<'_>, now: u64) -> Result<()> {
        let (machine, open_until) = match self.earlier.first() {
            Some(claim) => (claim.machine, claim.open_until),
            None => {
                tx.use_join_token(&self.token.id)?;
                (self.token.uses_left, now.saturating_add(OPEN_FOR))
            }
        };
        self.names.iter().try_for_each(|name| {
            let claim = JoinClaim {
                machine,
                name: name.clone(),
                purpose: self.purpose().to_owned(),
                key: self.key.map(PublicKey::fingerprint),
                open_until,
            };
            tx.insert_join_claim(&self.token.id, &claim, now)
        })
    }

    /// The same key may ask again, since an answer can be lost. The first certificate fixes the names.
    fn continues(&self, claims: &[JoinClaim]) -> bool {
        let key = self.key.map(PublicKey::fingerprint);
        let is_rival = |claim: &JoinClaim| {
            claim.purpose == self.purpose() && (key.is_none() || claim.key != key)
        };
        let names_fit = claims.iter().all(|claim| claim.key.is_none())
            || self.names.iter().all(|name| certifies(claims, name));
        !claims.is_empty() && names_fit && !claims.iter().any(is_rival)
    }

    fn purpose(&self) -> &'static str {
        self.key.map_or(ENROLMENT, PublicKey::algorithm)
    }
}

/// A revocation closes the use, or the spent token would bring the machine straight back.
fn was_revoked(tx: &Transaction<'_>, claims: &[JoinClaim]) -> Result<bool> {
    for claim in claims {
        if let Some(key) = &claim.key
            && tx.has_revocation_since(key, claim.open_until.saturating_sub(OPEN_FOR))?
        {
            return Ok(true);
        }
    }
    Ok(false)
}

fn certifies(claims: &[JoinClaim], name: &HostName) -> bool {
    let mut certified = claims.iter().filter(|claim| claim.key.is_some());
    certified.any(|claim| claim.name == *name)
}
