//! Just enough of a CA to sign bundles.

use sshca_formats::{
    Bundle, Fingerprint, Handover, Krl, PolicyReference, PrivateKey, PublicKey, SignedBundle,
    Signer,
};

const SHARED: u8 = 100;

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

    pub(crate) fn root(&self) -> &PrivateKey {
        &self.root
    }

    /// A bundle that names an access policy, or none.
    pub(crate) fn naming(&self, version: u8, policy: Option<&PolicyReference>) -> Vec<u8> {
        let edition = self.revoking(version, &[1]);
        let bundle = SignedBundle::parse(&edition.bundle)
            .unwrap()
            .trust_as_installed()
            .unwrap();
        bundle
            .sign_with_policy(&Krl::default(), policy, &[], &self.root)
            .unwrap()
    }

    pub(crate) fn edition(&self, version: u8) -> Edition {
        self.edition_at(version, self.made_at)
    }

    /// Every version has its own issuer and KRL, so each file shows which bundle it came from.
    pub(crate) fn edition_at(&self, version: u8, generated_at: u64) -> Edition {
        let (issuer, mut krl) = (issuer(!version), Krl::default());
        krl.revoke_serials(&issuer, &[u64::from(version)].into_iter().collect());
        self.sign(version, generated_at, issuer, krl)
    }

    /// An edition of the one issuer that all of these share.
    pub(crate) fn revoking(&self, version: u8, serials: &[u64]) -> Edition {
        let (issuer, mut krl) = (issuer(SHARED), Krl::default());
        krl.revoke_serials(&issuer, &serials.iter().copied().collect());
        self.sign(version, self.made_at, issuer, krl)
    }

    /// An edition after the issuer of [`Ca::revoking`] was retired, which bans `keys`.
    pub(crate) fn banning(&self, version: u8, keys: &[Fingerprint]) -> Edition {
        let mut krl = Krl::default();
        krl.revoke_serials(&issuer(SHARED), &[1].into_iter().collect());
        keys.iter().for_each(|key| krl.ban_key(*key));
        self.sign(version, self.made_at, issuer(SHARED + 1), krl)
    }

    fn sign(&self, version: u8, generated_at: u64, issuer: PublicKey, mut krl: Krl) -> Edition {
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

fn issuer(seed: u8) -> PublicKey {
    let key = PrivateKey::ed25519_from_seed(&[seed; 32]).unwrap();
    key.public_key().clone()
}
