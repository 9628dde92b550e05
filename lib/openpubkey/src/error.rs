//! Why a token or its certificate is refused. No message repeats a token.

use sshca_client::oidc::{OidcError, TokenFault};
use sshca_formats::{KeyError, SignError, text::quoted};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TokenError {
    #[error("the PK Token is larger than 64 KiB")]
    TooLarge,
    #[error("the PK Token is malformed: {0}")]
    Malformed(&'static str),
    #[error("the PK Token's JSON repeats a member")]
    RepeatedMember,
    #[error("the PK Token needs exactly one signature by the provider and one by the client")]
    SignatureCount,
    #[error("GQ signatures (GQ256), which logins from CI use, are not supported")]
    Gq,
    #[error("key-bound ID tokens (dpop+id_token) are not supported")]
    KeyBound,
    #[error("the provider's algorithm {} is not accepted; use RS256, PS256, ES256 or EdDSA", quoted(.0))]
    ProviderAlgorithm(String),
    #[error("the client's key must be for ES256, EdDSA or RS256, and name that algorithm")]
    ClientKey,
    #[error("the client's signature is wrong")]
    ClientSignature,
    #[error("the ID token's nonce does not commit to the client's key")]
    Commitment,
    #[error("the certificate carries no PK Token; get one with `sshca-cli opk login`")]
    NoToken,
    #[error("the certificate is not a user certificate")]
    NotForUser,
    #[error("the certificate is not signed by its own key")]
    NotSelfSigned,
    #[error("the certificate is outside its validity")]
    CertificateDates,
    #[error("the certificate is for another key than the PK Token")]
    OtherKey,
    #[error("the principal {} is not allowed in a certificate", quoted(.0))]
    Principal(String),
    #[error("the issuer {} is not in the providers file", quoted(.0))]
    UnknownIssuer(String),
    #[error("the token has expired under the provider's expiration policy; log in again")]
    Expired,
    #[error("the refreshed ID token is refused: {0}")]
    Refreshed(Box<Self>),
    #[error("it is about another subject")]
    OtherSubject,
    #[error("it is older than the original")]
    Older,
    #[error(transparent)]
    IdToken(#[from] TokenFault),
    #[error(transparent)]
    Provider(#[from] OidcError),
    #[error(transparent)]
    Key(#[from] KeyError),
    #[error(transparent)]
    Sign(#[from] SignError),
}
