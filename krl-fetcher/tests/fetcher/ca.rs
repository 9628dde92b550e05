//! Just enough of a CA to sign bundles.

use sshca_formats::{Bundle, Fingerprint, Handover, Krl, PrivateKey, Signer};

pub(crate) struct Ca {
    root: PrivateKey,
    earlier_roots: Vec<Fingerprint>,
    handovers: Vec<Handover>,
    made_at: u64,
}

/// A bundle, and the files that a host should make of it.
pub(crate) struct Edition {
    pub(crate) bundle: Vec<u8>,
    pub(crate) krl: Vec<u8>,
    pub(crate) keys: Vec<u8>,
}

impl Ca {
    pub(crate) fn new(seed: u8) -> Self {
        let root = PrivateKey::ed25519_from_seed(&[seed; 32]).unwrap();
        Self {
            root,
            earlier_roots: Vec::new(),
            handovers: Vec::new(),
            made_at: sshca_system::now(),
        }
    }

    /// The same CA under a new root key.
    pub(crate) fn hand_over(&self, seed: u8) -> Self {
        let mut next = Self::new(seed);
        let own = self.root.public_key().fingerprint();
        next.earlier_roots = [&self.earlier_roots[..], &[own]].concat();
        let link = Handover::sign(&next.earlier_roots, next.root.public_key(), &self.root);
        next.handovers = [&self.handovers[..], &[link.unwrap()]].concat();
        next
    }

    pub(crate) fn pin(&self) -> String {
        self.root.public_key().fingerprint().to_string()
    }

    pub(crate) fn edition(&self, version: u8) -> Edition {
        self.edition_at(version, self.made_at)
    }

    /// Every version has its own issuer and KRL, so each file shows which bundle it came from.
    pub(crate) fn edition_at(&self, version: u8, generated_at: u64) -> Edition {
        self.sign(version, generated_at, !version, &[version.into()])
    }

    /// An edition of the one issuer that all of these share.
    pub(crate) fn revoking(&self, version: u8, serials: &[u64]) -> Edition {
        self.sign(version, self.made_at, 100, serials)
    }

    fn sign(&self, version: u8, generated_at: u64, issuer: u8, serials: &[u64]) -> Edition {
        let issuer = PrivateKey::ed25519_from_seed(&[issuer; 32])
            .unwrap()
            .public_key()
            .clone();
        let mut krl = Krl::default();
        krl.revoke_serials(&issuer, &serials.iter().copied().collect());
        krl.version = version.into();
        let bundle = Bundle {
            version: version.into(),
            generated_at,
            handovers: self.handovers.clone(),
            issuers: vec![issuer],
            krl,
            ..Bundle::default()
        };
        Edition {
            bundle: bundle.sign(&self.root).unwrap(),
            krl: bundle.krl.to_bytes(),
            keys: bundle.trusted_keys_file().into(),
        }
    }
}
