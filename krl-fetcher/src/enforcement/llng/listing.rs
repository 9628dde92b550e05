//! What a host keeps revoked although its portal has stopped listing it.

use std::collections::BTreeSet;

use sshca_formats::{Fingerprint, Krl, SerialSet};
use sshca_host::LlngTrust;

#[derive(PartialEq, Eq)]
pub(super) struct Dropped {
    serials: Vec<SerialSet>,
    others: BTreeSet<Entry>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Entry {
    KeyId(Option<Fingerprint>, Vec<u8>),
    Key(Fingerprint),
    Sha1([u8; 20]),
}

impl From<&LlngTrust> for Dropped {
    fn from(trust: &LlngTrust) -> Self {
        let (all, served) = (trust.krl(), trust.served());
        let any_issuer = served.certificate_sections().next();
        let any_issuer = any_issuer.filter(|section| section.issuer.is_none());
        let serials = all.certificate_sections().map(|section| {
            let own = section.issuer.as_ref().and_then(|key| served.serials(key));
            let listed = own.into_iter().chain(any_issuer.map(|any| &any.serials));
            listed.fold(section.serials.clone(), |left, set| left.difference(set))
        });
        Self {
            serials: serials.filter(|set| !set.is_empty()).collect(),
            others: &entries(&all) - &entries(served),
        }
    }
}

impl Dropped {
    pub(super) fn warning(&self) -> Option<String> {
        let serials: u128 = self.serials.iter().map(SerialSet::len).sum();
        let count = serials + self.others.len() as u128;
        (count > 0).then(|| {
            format!(
                "the portal's list has shrunk: it lacks {count} of the revocations seen before; \
                 this host keeps them until `krl-fetcher fetch --reset-revocations`"
            )
        })
    }
}

fn entries(krl: &Krl) -> BTreeSet<Entry> {
    let key_ids = krl.certificate_sections().flat_map(|section| {
        let issuer = section.issuer.as_ref().map(|key| key.fingerprint());
        let ids = section.key_ids.iter();
        ids.map(move |id| Entry::KeyId(issuer, id.clone()))
    });
    let explicit = krl.explicit_keys().map(Fingerprint::of_blob);
    let keys = explicit.chain(krl.sha256_fingerprints().copied());
    key_ids
        .chain(keys.map(Entry::Key))
        .chain(krl.sha1_fingerprints().copied().map(Entry::Sha1))
        .collect()
}
