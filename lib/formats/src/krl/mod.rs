//! OpenSSH key revocation lists: what sshd reads from `RevokedKeys`.

mod difference;
mod error;
mod layout;
mod protocol;
mod reader;
mod writer;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use sha1::{Digest, Sha1};

pub use error::KrlError;

use crate::text::quoted;
use crate::wire::Writer;
use crate::{Certificate, Fingerprint, PublicKey, SerialSet};

/// A key revocation list. Two lists are equal when they say the same, however they were encoded.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Krl {
    /// Grows with every change; OpenSSH only displays it.
    pub version: u64,
    /// Unix seconds.
    pub generated_at: u64,
    /// Free text. Bytes that are not UTF-8 are replaced on reading.
    pub comment: String,
    /// By the issuer's blob, which is empty for "any issuer". No section is empty.
    certificates: BTreeMap<Vec<u8>, CertificateSection>,
    explicit_keys: BTreeSet<Vec<u8>>,
    sha1_fingerprints: BTreeSet<[u8; 20]>,
    sha256_fingerprints: BTreeSet<Fingerprint>,
}

/// The revoked certificates of one issuer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CertificateSection {
    /// `None` applies to the certificates of every issuer.
    pub issuer: Option<PublicKey>,
    /// Never holds 0.
    pub serials: SerialSet,
    /// Bytes, because OpenSSH does not require a key id to be UTF-8.
    pub key_ids: BTreeSet<Vec<u8>>,
}

/// Why a KRL refuses a key or certificate.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KrlMatch {
    /// The key itself is listed, in full or by a fingerprint.
    Key(Fingerprint),
    /// The key that signed the certificate is listed.
    Issuer(Fingerprint),
    /// The certificate's serial is listed.
    Serial(u64),
    /// The certificate's key id is listed.
    KeyId(String),
}

impl Krl {
    /// The largest file that [`Krl::parse`] reads: eight million scattered serials.
    pub const MAX_BYTES: usize = 64 << 20;
    /// The most runs of serials in a file. A bitmap takes up to 64 times its size in memory.
    pub const MAX_RUNS: usize = 1 << 23;
    /// The most keys, fingerprints and key ids in a file, all told.
    pub const MAX_ENTRIES: usize = 1 << 20;
    /// The most issuers in a file.
    pub const MAX_ISSUERS: usize = 10_000;

    /// Reads a whole KRL, and refuses one that would make sshd refuse every login.
    ///
    /// A signature section is verified and then dropped: it does not say who may sign. Optional
    /// extensions are dropped too. OpenSSH before 9.4 cannot read those, so give sshd
    /// [`Krl::to_bytes`] of a foreign file rather than the file itself.
    pub fn parse(bytes: &[u8]) -> Result<Self, KrlError> {
        reader::parse(bytes)
    }

    /// The file for sshd. Equal lists give equal bytes. NUL characters are left out of the comment.
    pub fn to_bytes(&self) -> Vec<u8> {
        writer::encode(self)
    }

    /// Adds all that this list revokes to a file made by [`Krl::to_bytes`], without decoding it.
    pub fn append_to(&self, file: &mut Vec<u8>) {
        file.extend(writer::write_sections(Writer::default(), self));
    }

    /// Adds serials of one issuer. Serial 0 means "no serial" to OpenSSH and is left out.
    pub fn revoke_serials(&mut self, issuer: &PublicKey, serials: &SerialSet) {
        self.add_section(CertificateSection {
            issuer: Some(issuer.clone()),
            serials: serials.difference(&SerialSet::from_iter([0])),
            key_ids: BTreeSet::new(),
        });
    }

    /// Revokes all of its issuer's certificates that have this one's key id. It adds nothing, and
    /// says so, for a key id that is empty or that OpenSSH would not read.
    pub fn revoke_key_id(&mut self, certificate: &Certificate) -> bool {
        let key_id = certificate.raw_key_id();
        let is_usable = !key_id.is_empty() && !key_id.contains(&0);
        if is_usable {
            self.add_section(CertificateSection {
                issuer: Some(certificate.issuer().clone()),
                serials: SerialSet::default(),
                key_ids: BTreeSet::from([key_id.to_vec()]),
            });
        }
        is_usable
    }

    /// Revokes a key, every certificate for it, and every certificate signed by it.
    pub fn ban_key(&mut self, fingerprint: Fingerprint) {
        self.sha256_fingerprints.insert(fingerprint);
    }

    /// Takes serials out of this issuer's section.
    pub fn remove_serials(&mut self, issuer: &PublicKey, serials: &SerialSet) {
        if let Some(mut section) = self.certificates.remove(issuer.blob()) {
            section.serials = section.serials.difference(serials);
            self.add_section(section);
        }
    }

    /// Adds all that `other` revokes. The version, time and comment stay as they are.
    pub fn merge(&mut self, other: &Self) {
        for section in other.certificate_sections() {
            self.add_section(section.clone());
        }
        self.explicit_keys
            .extend(other.explicit_keys.iter().cloned());
        self.sha1_fingerprints.extend(&other.sha1_fingerprints);
        self.sha256_fingerprints.extend(&other.sha256_fingerprints);
    }

    /// The serials listed for this issuer, without those listed for any issuer.
    pub fn serials(&self, issuer: &PublicKey) -> Option<&SerialSet> {
        let section = self.certificates.get(issuer.blob())?;
        (!section.serials.is_empty()).then_some(&section.serials)
    }

    /// One section for each issuer, starting with the one for any issuer.
    pub fn certificate_sections(&self) -> impl ExactSizeIterator<Item = &CertificateSection> {
        self.certificates.values()
    }

    /// Blobs of the keys listed in full. Like OpenSSH, we keep them whether or not they parse.
    pub fn explicit_keys(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.explicit_keys.iter().map(Vec::as_slice)
    }

    /// Digests of the keys listed by SHA-1, in ascending order.
    pub fn sha1_fingerprints(&self) -> impl ExactSizeIterator<Item = &[u8; 20]> {
        self.sha1_fingerprints.iter()
    }

    /// The keys listed by SHA-256, in ascending order. [`Krl::ban_key`] adds to these.
    pub fn sha256_fingerprints(&self) -> impl ExactSizeIterator<Item = &Fingerprint> {
        self.sha256_fingerprints.iter()
    }

    /// Why sshd would refuse this plain key, if it would.
    pub fn check_key(&self, key: &PublicKey) -> Option<KrlMatch> {
        self.lists(key).then(|| KrlMatch::Key(key.fingerprint()))
    }

    /// Why sshd would refuse this certificate, if it would.
    pub fn check_certificate(&self, certificate: &Certificate) -> Option<KrlMatch> {
        if let Some(found) = self.check_key(certificate.key()) {
            return Some(found);
        }
        let issuer = certificate.issuer();
        if self.lists(issuer) {
            return Some(KrlMatch::Issuer(issuer.fingerprint()));
        }
        [issuer.blob(), ANY_ISSUER]
            .into_iter()
            .find_map(|blob| self.certificates.get(blob)?.check(certificate))
    }

    fn lists(&self, key: &PublicKey) -> bool {
        let sha1: [u8; 20] = Sha1::digest(key.blob()).into();
        self.sha256_fingerprints.contains(&key.fingerprint())
            || self.sha1_fingerprints.contains(&sha1)
            || self.explicit_keys.contains(key.blob())
    }

    fn add_section(&mut self, section: CertificateSection) {
        if let Some(known) = self.certificates.get_mut(section.issuer_blob()) {
            known.serials = known.serials.union(&section.serials);
            known.key_ids.extend(section.key_ids);
        } else if !section.serials.is_empty() || !section.key_ids.is_empty() {
            self.certificates
                .insert(section.issuer_blob().to_vec(), section);
        }
    }
}

impl CertificateSection {
    fn issuer_blob(&self) -> &[u8] {
        self.issuer.as_ref().map_or(ANY_ISSUER, PublicKey::blob)
    }

    fn check(&self, certificate: &Certificate) -> Option<KrlMatch> {
        if self.serials.contains(certificate.serial()) {
            return Some(KrlMatch::Serial(certificate.serial()));
        }
        self.key_ids
            .contains(certificate.raw_key_id())
            .then(|| KrlMatch::KeyId(certificate.key_id().to_owned()))
    }
}

impl fmt::Display for KrlMatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Key(fingerprint) => write!(f, "key {fingerprint} is revoked"),
            Self::Issuer(fingerprint) => write!(f, "CA key {fingerprint} is revoked"),
            Self::Serial(serial) => write!(f, "serial {serial} is revoked"),
            Self::KeyId(key_id) => write!(f, "key id {} is revoked", quoted(key_id)),
        }
    }
}

const ANY_ISSUER: &[u8] = b"";
