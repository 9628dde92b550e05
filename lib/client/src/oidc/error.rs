//! Why a provider or a token could not be used. No message repeats a token.

use sshca_formats::text::{printable, quoted};

const MAX_DESCRIPTION_CHARS: usize = 500;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OidcError {
    #[error("the issuer must be an https URL with no query; only loopback may use http")]
    BadIssuer,
    /// The provider is down, or its answer is of no use. Trying later may help.
    #[error("cannot use the provider's {what}: {cause}")]
    Unavailable { what: &'static str, cause: String },
    /// The OAuth error code of the token endpoint.
    #[error("the provider refused with {}", quoted(.0))]
    Refused(String),
    /// The same with the provider's own words, from a [`super::Provider::explaining`].
    #[error(
        "the provider refused with {}: {}",
        quoted(code),
        printable(description)
    )]
    Explained { code: String, description: String },
    #[error("the provider sent no ID token")]
    NoIdToken,
    #[error("cannot listen for the browser's return: {0}")]
    CannotListen(String),
    #[error("the sign-in was not finished in time; try again")]
    NotFinished,
    #[error(transparent)]
    Token(#[from] TokenFault),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TokenFault {
    #[error("the token is larger than 64 KiB")]
    TooLarge,
    #[error("the token is not a well-formed JWT")]
    Malformed,
    #[error("the token's algorithm is not accepted; use RSA, ES256, ES384 or EdDSA")]
    Algorithm,
    #[error("the token is signed by a key that the provider does not publish for its algorithm")]
    UnknownKey,
    #[error("the token's signature is wrong")]
    Signature,
    #[error("the token comes from another issuer")]
    Issuer,
    #[error("the token is meant for another audience")]
    Audience,
    #[error("the token was issued to another client (azp)")]
    AuthorizedParty,
    #[error("the token has no valid {0} claim")]
    Claim(&'static str),
    #[error("the token has expired")]
    Expired,
    #[error("the token is not valid yet; check the clocks")]
    NotYetValid,
    #[error("the token belongs to another sign-in (nonce)")]
    Nonce,
    #[error("the token reports an event, such as a logout, and proves no sign-in")]
    Event,
    #[error("the provider's userinfo is about another subject")]
    OtherSubject,
    #[error(
        "the ID token has expired, and nothing shows that the access token is for the same client (trust-access-tokens)"
    )]
    UnboundAccessToken,
}

impl OidcError {
    /// Adds the provider's `error_description` to a refusal.
    pub fn explained(self, description: Option<&str>) -> Self {
        match (self, description.map(str::trim)) {
            (Self::Refused(code), Some(text)) if !text.is_empty() => Self::Explained {
                code,
                description: text.chars().take(MAX_DESCRIPTION_CHARS).collect(),
            },
            (other, _) => other,
        }
    }

    /// The OAuth error code of a refusal.
    pub(super) fn code(&self) -> Option<&str> {
        match self {
            Self::Refused(code) | Self::Explained { code, .. } => Some(code),
            _ => None,
        }
    }

    pub(super) fn unavailable(what: &'static str, cause: impl ToString) -> Self {
        let cause = cause.to_string();
        Self::Unavailable { what, cause }
    }
}
