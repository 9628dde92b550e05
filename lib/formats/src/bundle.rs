//! The one signed file that carries a CA's trust to its hosts: a line of JSON, then its SSHSIG.

use std::{borrow::Cow, fmt};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::de::{IgnoredAny, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::{
    Fingerprint, Handover, Krl, KrlError, Locks, PolicyReference, PublicKey, SignError, Signer,
    handover,
    history::HistoryId,
    json::decimal,
    sshsig::{self, DetachedSignature},
    text::printable,
};

const FORMAT: u32 = 1;
const NAMESPACE: &str = "bundle@sshca";
const OPENING: &[u8] = b"{\"format\":";
/// Both have room for the largest RSA keys, and the second for the longest chain of them.
const MAX_SIGNATURE_BYTES: usize = 64 << 10;
const MAX_CHAIN_BYTES: usize = 4 << 20;

/// What a CA tells its hosts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bundle {
    /// Grows with every bundle; it alone orders them.
    pub version: u64,
    /// When it was signed, by the CA's clock.
    pub generated_at: u64,
    /// How the root key has changed, oldest first.
    pub handovers: Vec<Handover>,
    /// The CA keys whose certificates are trusted.
    pub issuers: Vec<PublicKey>,
    /// The keys that sign one-time tokens.
    pub token_keys: Vec<PublicKey>,
    /// What may not open a new login: everything revoked or superseded.
    pub krl: Krl,
    /// What was revoked rather than superseded, and so also ends logins that are open.
    pub revoked: Krl,
    /// The locked users, for logins that need no certificate of this CA.
    pub locks: Locks,
    /// How far the CA's audit trail went. Hosts make no use of it.
    pub audit_head: Option<AuditHead>,
}

/// The last entry of an audit trail, whose hash covers all before it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AuditHead {
    /// The entry's number.
    pub sequence: u64,
    /// Its hash, in hexadecimal.
    pub hash: String,
}

/// A bundle file whose contents have not been believed yet.
pub struct SignedBundle<'a> {
    payload: &'a [u8],
    signature: DetachedSignature,
}

/// Why a file is not an acceptable bundle.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BundleError {
    /// Zero bytes.
    #[error("the bundle is empty")]
    Empty,
    /// Probably a login page, an error page or a captive portal.
    #[error(
        "got an HTML page instead of a bundle; check the source's address, and any proxy or login page in the way"
    )]
    Html,
    /// Some other file.
    #[error("this is not an sshca bundle")]
    NotABundle,
    /// The start of a bundle without its end.
    #[error("the bundle is cut off before the end of its signature")]
    Truncated,
    /// Past [`Bundle::MAX_BYTES`].
    #[error("the bundle is larger than {} MiB", Bundle::MAX_BYTES >> 20)]
    TooLarge,
    /// Another CA's bundle, or a forgery.
    #[error("wrong signer: the bundle is signed by {signer}, and the pin is {pin}")]
    WrongSigner {
        /// The key that signed.
        signer: Fingerprint,
        /// The key that should have.
        pin: Fingerprint,
    },
    /// A link in the chain of root keys does not hold.
    #[error("root key hand-over {place} in the bundle {problem}")]
    BadHandover {
        /// Which one, from 1.
        place: usize,
        /// What is wrong with it.
        problem: &'static str,
    },
    /// The chain of root keys does not end with the signer.
    #[error("the bundle is signed by {0}, which is not the root key that its hand-overs lead to")]
    NotLastRoot(Fingerprint),
    /// Past [`Handover::MAX_CHAIN`].
    #[error("the bundle has more than {} root key hand-overs", Handover::MAX_CHAIN)]
    ChainTooLong,
    /// Changed after it was signed.
    #[error("the bundle's signature does not verify; it was damaged or altered on the way")]
    BadSignature,
    /// Made by a later release.
    #[error(
        "the bundle has format {0}, and this program reads format {FORMAT}; upgrade sshca here"
    )]
    NewerFormat(u32),
    /// Signed, and yet not well-formed.
    #[error("the bundle is malformed: {}", printable(.0))]
    Malformed(String),
    /// One of its lists is not a KRL that sshd would read.
    #[error("the bundle's KRL is unusable: {0}")]
    Krl(#[from] KrlError),
}

impl Bundle {
    /// The largest bundle file.
    pub const MAX_BYTES: usize = 64 * 1024 * 1024;

    /// The bundle file, signed by the root key.
    pub fn sign(&self, root: &dyn Signer) -> Result<Vec<u8>, SignError> {
        self.sign_with_pruned(&Krl::default(), root)
    }

    /// The same, with the statement that the serials in `pruned` have expired and may be missing
    /// from [`Bundle::revoked`]. Without it, hosts keep every serial that they have seen there.
    pub fn sign_with_pruned(&self, pruned: &Krl, root: &dyn Signer) -> Result<Vec<u8>, SignError> {
        self.sign_with_policy(pruned, None, &[], root)
    }

    /// The same, naming the access policy that goes with the bundle and the logins that an
    /// administrator has ended.
    pub fn sign_with_policy(
        &self,
        pruned: &Krl,
        policy: Option<&PolicyReference>,
        ended_logins: &[HistoryId],
        root: &dyn Signer,
    ) -> Result<Vec<u8>, SignError> {
        let has_locks = !self.locks.is_empty() || self.locks.lists_unlocks();
        let payload = Payload {
            format: FORMAT,
            version: self.version,
            generated_at: self.generated_at,
            audit_head: self.audit_head.clone(),
            handovers: Cow::Borrowed(&self.handovers),
            issuers: Cow::Borrowed(&self.issuers),
            token_keys: Cow::Borrowed(&self.token_keys),
            krl: STANDARD.encode(self.krl.to_bytes()).into(),
            revoked: STANDARD.encode(self.revoked.to_bytes()).into(),
            locks: has_locks.then_some(Cow::Borrowed(&self.locks)),
            pruned: (!pruned.is_empty()).then(|| STANDARD.encode(pruned.to_bytes()).into()),
            policy: policy.cloned(),
            ended_logins,
        };
        let mut file = serde_json::to_vec(&payload).map_err(SignError::new)?;
        file.push(b'\n');
        let signature = sshsig::sign(NAMESPACE, &file, root)?;
        file.extend_from_slice(signature.as_bytes());
        Ok(file)
    }

    /// The issuers, one a line, for `TrustedUserCAKeys`.
    pub fn trusted_keys_file(&self) -> String {
        self.issuers
            .iter()
            .map(|issuer| format!("{issuer} sshca\n"))
            .collect()
    }
}

impl<'a> SignedBundle<'a> {
    /// Finds the payload and the signature.
    pub fn parse(file: &'a [u8]) -> Result<Self, BundleError> {
        if file.len() > Bundle::MAX_BYTES {
            return Err(BundleError::TooLarge);
        }
        if !file.starts_with(OPENING) {
            let text = file.strip_prefix("\u{feff}".as_bytes()).unwrap_or(file);
            return Err(match text.trim_ascii_start().first() {
                None => BundleError::Empty,
                Some(b'<') => BundleError::Html,
                Some(_) if OPENING.starts_with(file) => BundleError::Truncated,
                Some(_) => BundleError::NotABundle,
            });
        }
        // The signature is short, so the search starts from the end.
        let start = file
            .windows(sshsig::BEGIN.len())
            .rposition(|window| window == sshsig::BEGIN);
        let (payload, armoured) = start
            .and_then(|start| file.split_at_checked(start))
            .ok_or(BundleError::Truncated)?;
        if !armoured
            .trim_ascii_end()
            .ends_with(b"-----END SSH SIGNATURE-----")
        {
            return Err(BundleError::Truncated);
        }
        if armoured.len() > MAX_SIGNATURE_BYTES {
            return Err(BundleError::BadSignature);
        }
        let signature =
            DetachedSignature::parse(armoured).map_err(|_| BundleError::BadSignature)?;
        Ok(Self { payload, signature })
    }

    /// The contents, if the pinned root key or a successor of it signed them.
    pub fn verify(&self, pin: &Fingerprint) -> Result<Bundle, BundleError> {
        self.verify_roots(pin)?;
        self.contents()
    }

    /// The CA's root keys, oldest first, if `pin` is one of them and the last signed the file.
    pub fn verify_roots(&self, pin: &Fingerprint) -> Result<Vec<Fingerprint>, BundleError> {
        self.signature
            .verify(NAMESPACE, self.payload)
            .map_err(|_| BundleError::BadSignature)?;
        handover::follow(&self.chain(), pin, self.claimed_signer())
    }

    /// The contents, with no check of the signature. Only for a file that was verified when it
    /// was stored, and that nobody else could have written since.
    pub fn trust_as_installed(&self) -> Result<Bundle, BundleError> {
        self.contents()
    }

    /// What [`Bundle::sign_with_pruned`] was given. Only for a file that has been verified.
    pub fn pruned(&self) -> Result<Krl, BundleError> {
        let PrunedOnly { pruned } = serde_json::from_slice(self.payload)
            .map_err(|error| BundleError::Malformed(error.to_string()))?;
        pruned.map_or_else(|| Ok(Krl::default()), |list| decode_krl(&list))
    }

    /// The access policy that it names, if any. Only for a file that has been verified.
    pub fn policy(&self) -> Result<Option<PolicyReference>, BundleError> {
        let PolicyOnly { policy } = serde_json::from_slice(self.payload)
            .map_err(|error| BundleError::Malformed(error.to_string()))?;
        Ok(policy)
    }

    /// The logins that hosts are to end. Only for a file that has been verified.
    pub fn ended_logins(&self) -> Result<Vec<HistoryId>, BundleError> {
        let EndedOnly { ended_logins } = serde_json::from_slice(self.payload)
            .map_err(|error| BundleError::Malformed(error.to_string()))?;
        Ok(ended_logins)
    }

    /// The root key that the file claims to be signed by.
    pub fn claimed_signer(&self) -> Fingerprint {
        self.signature.claimed_signer().fingerprint()
    }

    /// The hand-overs say whether the signer counts, so they are read before that is known. They
    /// stand near the start, and nothing after them is looked at.
    fn chain(&self) -> Vec<Handover> {
        let start = self.payload.get(..MAX_CHAIN_BYTES).unwrap_or(self.payload);
        let mut chain = Vec::new();
        // Stopping early is an error to the parser. With no readable chain only the pin itself may
        // sign, and `contents` names the fault.
        let _ = serde_json::Deserializer::from_slice(start).deserialize_map(UpToChain(&mut chain));
        chain
    }

    fn contents(&self) -> Result<Bundle, BundleError> {
        let malformed = |error: serde_json::Error| BundleError::Malformed(error.to_string());
        let payload: Payload<'_> = serde_json::from_slice(self.payload).map_err(|error| {
            match serde_json::from_slice::<FormatOnly>(self.payload) {
                Ok(FormatOnly { format }) if format > FORMAT => BundleError::NewerFormat(format),
                _ => malformed(error),
            }
        })?;
        if payload.format != FORMAT {
            return Err(BundleError::NewerFormat(payload.format));
        }
        Ok(Bundle {
            version: payload.version,
            generated_at: payload.generated_at,
            audit_head: payload.audit_head,
            krl: decode_krl(&payload.krl)?,
            revoked: decode_krl(&payload.revoked)?,
            locks: payload.locks.unwrap_or_default().into_owned(),
            handovers: payload.handovers.into_owned(),
            issuers: payload.issuers.into_owned(),
            token_keys: payload.token_keys.into_owned(),
        })
    }
}

/// Unknown members are ignored, so that a later CA can add what older hosts may safely skip.
#[derive(Serialize, Deserialize)]
struct Payload<'a> {
    format: u32,
    #[serde(with = "decimal")]
    version: u64,
    generated_at: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    audit_head: Option<AuditHead>,
    #[serde(default)]
    handovers: Cow<'a, [Handover]>,
    issuers: Cow<'a, [PublicKey]>,
    token_keys: Cow<'a, [PublicKey]>,
    #[serde(borrow)]
    krl: Cow<'a, str>,
    #[serde(borrow)]
    revoked: Cow<'a, str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    locks: Option<Cow<'a, Locks>>,
    /// A login does not need it, so only [`SignedBundle::pruned`] reads it.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pruned: Option<Cow<'a, str>>,
    /// Only [`SignedBundle::policy`] reads it, so that a fault here holds up no revocation.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    policy: Option<PolicyReference>,
    /// Only [`SignedBundle::ended_logins`] reads it.
    #[serde(skip_deserializing, skip_serializing_if = "<[_]>::is_empty")]
    ended_logins: &'a [HistoryId],
}

#[derive(Deserialize)]
struct EndedOnly {
    #[serde(default)]
    ended_logins: Vec<HistoryId>,
}

#[derive(Deserialize)]
struct PolicyOnly {
    policy: Option<PolicyReference>,
}

#[derive(Deserialize)]
struct PrunedOnly {
    pruned: Option<String>,
}

/// Reads a payload as far as the end of its hand-overs.
struct UpToChain<'a>(&'a mut Vec<Handover>);

impl<'de> Visitor<'de> for UpToChain<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a bundle")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        while let Some(name) = members.next_key::<String>()? {
            if name == "handovers" {
                *self.0 = members.next_value()?;
                break;
            }
            members.next_value::<IgnoredAny>()?;
        }
        Ok(())
    }
}

#[derive(Deserialize)]
struct FormatOnly {
    format: u32,
}

fn decode_krl(encoded: &str) -> Result<Krl, BundleError> {
    let bytes = STANDARD
        .decode(encoded)
        .map_err(|_| BundleError::Malformed("a KRL is not valid base64".to_owned()))?;
    Ok(Krl::parse(&bytes)?)
}
