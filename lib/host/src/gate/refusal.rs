//! Every reason to refuse. People search logs for these words, and `docs/reference/pam.md` lists them.

use std::path::PathBuf;

use sshca_formats::TokenError;

use super::rights::Objection;
use crate::broker::ChannelError;
use crate::state::StateError;
use crate::{Barred, ConfigError, TrustError};

#[derive(Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error("unknown or repeated module argument: {0}")]
    UnknownArgument(String),
    #[error("unknown PAM service")]
    UnknownService,
    #[error("policy-only is for sudo's account line")]
    MisplacedPolicyOnly,
    #[error("record-only is for a session line")]
    MisplacedRecordOnly,
    #[error("no user name")]
    NoUser,
    #[error("not running as root")]
    NotRoot,
    #[error("configuration unusable: {0}")]
    Config(#[from] ConfigError),
    #[error("trust unusable: {0}")]
    Trust(#[from] TrustError),
    #[error("state unusable: {0}")]
    State(#[from] StateError),
    /// Only ever a warning.
    #[error("history not recorded: {0}")]
    History(String),
    #[error("bundle older than refuse-after")]
    BundleTooOld,

    #[error("no authentication information from sshd")]
    NoAuthInfo,
    #[error("authentication information too large")]
    AuthInfoTooLarge,
    #[error("login has no certificate")]
    NoCertificate,
    #[error("no login record")]
    NoLoginRecord,

    #[error("certificate unreadable")]
    UnreadableCertificate,
    #[error("certificate from another CA")]
    ForeignCertificate,
    #[error("not a user certificate")]
    NotUserCertificate,
    #[error("certificate signature invalid")]
    BadSignature,
    #[error("certificate not yet valid")]
    NotYetValid,
    #[error("certificate expired")]
    Expired,
    #[error("certificate revoked")]
    Revoked,
    #[error("certificate superseded")]
    Superseded,
    #[error("issuer revoked")]
    IssuerRevoked,
    #[error("key banned")]
    KeyBanned,
    #[error("{}", .0.reason())]
    Barred(Barred),
    #[error("OpenPubkey token unreadable")]
    UnreadableOpenPubkey,

    #[error(transparent)]
    Policy(#[from] Objection),

    #[error("no token given")]
    NoToken,
    #[error("{0}")]
    Token(#[from] TokenError),
    #[error("this host takes only central tokens")]
    OnlyCentralTokens,
    #[error("token revoked")]
    TokenRevoked,
    #[error("token already used")]
    TokenSpent,

    #[error("portal refused the token: {0}")]
    PortalRefusedToken(String),
    #[error("not a one-time password, and the login has no certificate")]
    NotOneTimePassword,
    #[error("portal refused the one-time password: {0}")]
    PortalRefusedPassword(String),
    #[error("portal denied access: {0}")]
    PortalDenied(String),
    #[error("token belongs to another user: {0}")]
    TokenOfOtherUser(String),
    #[error("portal refuses this host: {0}")]
    HostRefused(String),
    #[error("portal unreachable: {0}")]
    PortalUnreachable(String),
    #[error("portal check failed: {0}")]
    PortalCheckFailed(String),
    #[error("krl-fetcher run unreachable: {}: {error}", socket.display())]
    DaemonUnreachable {
        socket: PathBuf,
        error: ChannelError,
    },

    #[error("internal error")]
    Panic,
}
