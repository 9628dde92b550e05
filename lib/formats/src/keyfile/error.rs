use super::MAX_BYTES;
use crate::KeyError;

/// Why a file gave no key. The caller adds the file's name.
///
/// The file may be a secret given by mistake, so nothing of it is quoted but key type names.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum KeyFileError {
    /// Nothing but blank and `#` lines.
    #[error(
        "the file is empty, or has only blank and # lines; give the public key, such as id_ed25519.pub"
    )]
    Empty,

    /// Larger than [`MAX_BYTES`].
    #[error("the file is too large for a key (over {} MiB); give the public key, such as id_ed25519.pub", MAX_BYTES >> 20)]
    TooLarge,

    /// None of the known forms.
    #[error(
        "this is not an SSH public key or certificate; give an OpenSSH .pub file, an RFC 4716 or \
         PEM public key, or a PuTTY .ppk file"
    )]
    Unrecognized,

    /// A private key. A PuTTY file is not refused, since its public part stands apart.
    #[error(
        "this is a private key ({format}), which should stay with its owner; give the .pub file \
         beside it, or print the public key with `{command}`"
    )]
    PrivateKey {
        /// The kind of file, such as `OpenSSH`.
        format: &'static str,
        /// A command that prints the public key.
        command: &'static str,
    },

    /// A certificate where a key is wanted.
    #[error(
        "this is a certificate, not a public key; give the key it was made from (KEY.pub for \
         KEY-cert.pub)"
    )]
    CertificateInsteadOfKey,

    /// A key where a certificate is wanted.
    #[error(
        "this is a public key, not a certificate; give the certificate made from it \
         (KEY-cert.pub for KEY.pub)"
    )]
    KeyInsteadOfCertificate,

    /// A TLS certificate.
    #[error(
        "this is an X.509 certificate, not an SSH key; print its public key with \
         `openssl x509 -pubkey -noout -in FILE`"
    )]
    X509Certificate,

    /// An armoured OpenPGP public key.
    #[error("this is an OpenPGP key, not an SSH key; print one with `gpg --export-ssh-key KEY_ID`")]
    OpenPgpKey,

    /// Signing the key would silently drop its restrictions.
    #[error(
        "this is an authorized_keys line with options, which a certificate would not inherit; \
         remove what stands before the key type, and ask for any restriction when signing"
    )]
    AuthorizedKeysOptions,

    /// Host names stand before the key.
    #[error("this is a known_hosts line; remove the host names that stand before the key type")]
    KnownHostsLine,

    /// It is unclear which key is meant.
    #[error("the file holds several keys; put each in a file of its own")]
    SeveralKeys,

    /// Other text stands beside an OpenSSH line.
    #[error("line {line} has text that is not part of the key; remove it, or put it on a # line")]
    StrayText {
        /// Counted from 1.
        line: usize,
    },

    /// The data ends early.
    #[error("the key is cut off, or broken by a stray character; copy the whole key again")]
    CutOff,

    /// The data does not decode, or runs on past its end.
    #[error("the key's data is damaged; copy the key again from its original file")]
    Damaged,

    /// The file and the key's data disagree about its type.
    #[error(
        "the key is marked {stated} but its data is of type {actual}; copy the key again from its \
         original file"
    )]
    TypeMismatch {
        /// The type that the file names.
        stated: String,
        /// The type in the key's data.
        actual: String,
    },

    /// Probably a type newer than this program.
    #[error("the key type {name} is not supported; use an Ed25519, ECDSA, RSA or FIDO key")]
    UnknownType {
        /// The type's name, or its object identifier.
        name: String,
    },

    /// A PEM key in a form that SSH has no place for.
    #[error(
        "this ECDSA key has a compressed point or an unnamed curve; convert it with \
         `openssl ec -pubin -in FILE -conv_form uncompressed -param_enc named_curve`"
    )]
    UnusualEcdsaEncoding,

    /// A `.ppk` file older or newer than those known.
    #[error(
        "only versions 2 and 3 of PuTTY's .ppk format are read; print the public key with \
         `puttygen -L FILE`"
    )]
    UnknownPuttyVersion,

    /// The file is in order, but the key's fields are not.
    #[error(transparent)]
    Invalid(KeyError),
}
