/// Why a file gives no private key. `sshca_formats::PrivateKeyError` puts each reason into words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImportError {
    /// Not a private key in a known format.
    Unreadable,
    /// It starts like a private key, and does not go on like one.
    Damaged,
    /// It is unclear which key is meant.
    SeveralKeys,
    /// It needs a passphrase.
    Encrypted,
    /// Decryption gave no key.
    WrongPassphrase,
    /// The cipher or the key derivation is not one that is read here.
    UnknownEncryption,
    /// A PEM file's cipher or key derivation is one that OpenSSL no longer offers by default.
    LegacyEncryption,
    /// Trying a passphrase would take more than this.
    TooCostly(&'static str),
    /// The public half is not that of the private half.
    MismatchedHalves,
    /// A DSA key, which is too weak to sign.
    Dsa,
    /// A key of this kind, which SSH cannot sign with.
    Unsupported(&'static str),
}
