//! What one list revokes and another does not.

use super::{ANY_ISSUER, Krl};
use crate::{Fingerprint, PublicKey};

impl Krl {
    /// Whether it revokes nothing.
    pub fn is_empty(&self) -> bool {
        self.certificates.is_empty()
            && self.explicit_keys.is_empty()
            && self.sha1_fingerprints.is_empty()
            && self.sha256_fingerprints.is_empty()
    }

    /// Whether it names issuers and none of them is among `ours`, as another CA's list would.
    pub fn is_of_other_issuers(&self, ours: &[PublicKey]) -> bool {
        self.certificates.keys().any(|blob| blob != ANY_ISSUER)
            && !ours
                .iter()
                .any(|key| self.certificates.contains_key(key.blob()))
    }

    /// Drops the certificates that are not listed under one of `issuers`. Keys stay.
    pub fn retain_issuers(&mut self, issuers: &[PublicKey]) {
        self.certificates
            .retain(|blob, _| issuers.iter().any(|key| key.blob() == blob));
    }

    /// The entries that `other` does not cover, with no version, time or comment.
    #[must_use]
    pub fn beyond(&self, other: &Self) -> Self {
        let mut rest = Self::default();
        for (issuer, section) in &self.certificates {
            let mut section = section.clone();
            let covering = [issuer.as_slice(), ANY_ISSUER].map(|blob| other.certificates.get(blob));
            for known in covering.into_iter().flatten() {
                section.serials = section.serials.difference(&known.serials);
                section.key_ids = &section.key_ids - &known.key_ids;
            }
            rest.add_section(section);
        }
        let mut banned = other.sha256_fingerprints.clone();
        banned.extend(other.explicit_keys().map(Fingerprint::of_blob));
        rest.explicit_keys = self.explicit_keys.clone();
        rest.explicit_keys
            .retain(|blob| !banned.contains(&Fingerprint::of_blob(blob)));
        rest.sha256_fingerprints = &self.sha256_fingerprints - &banned;
        rest.sha1_fingerprints = &self.sha1_fingerprints - &other.sha1_fingerprints;
        rest
    }
}
