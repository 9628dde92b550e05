//! How the PAM module asks `krl-fetcher run` about what only a portal can answer: one request and
//! one reply on each connection to a root-only Unix socket.

mod cache;
mod channel;
mod password;

use std::path::Path;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use sshca_formats::Fingerprint;
use zeroize::Zeroizing;

pub use self::cache::{AuthorizationCache, CacheError, Forget};
pub use self::channel::{Channel, ChannelError};
pub use self::password::OneTimePassword;

/// Longer than the daemon waits for the portal, so that the module hears why that is silent.
const DAEMON_PATIENCE: Duration = Duration::from_secs(8);

/// A new kind of request needs no new version: an older daemon answers [`Reply::Failed`].
#[derive(Deserialize, Serialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Request {
    /// Spends a token that the portal issued.
    Verify {
        token: PortalToken,
        fingerprint: Fingerprint,
    },
    Authorize(Access),
    /// Spends a one-time password for a login to this host.
    SpendPassword {
        password: OneTimePassword,
        account: String,
        /// Whether the client is on this very host.
        from_loopback: bool,
    },
}

/// What somebody wants to do, and with which key.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Access {
    pub account: String,
    #[serde(with = "service_name")]
    pub service: sshca_formats::Service,
    pub fingerprint: Fingerprint,
}

#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reply {
    /// The token is good, and belongs to this user.
    Verified {
        user: String,
    },
    /// The portal allows this very account this very service. `serial` is that of the key's
    /// current certificate, by the portal's records.
    Authorized {
        serial: Option<u64>,
    },
    /// The portal cannot be reached, and said the above `age` seconds ago.
    Cached {
        serial: Option<u64>,
        age: u64,
    },
    /// The portal's no.
    Denied {
        reason: String,
    },
    /// The portal does not accept this host's credentials.
    HostRefused {
        reason: String,
    },
    Unreachable {
        reason: String,
    },
    /// Any other fault, of the daemon or in the portal's answer.
    Failed {
        reason: String,
    },
}

/// An answer with the shape of a portal's token. It never prints, and is wiped when dropped.
pub struct PortalToken(Zeroizing<String>);

/// Puts one request to the daemon.
pub fn ask(socket: &Path, request: &Request) -> Result<Reply, ChannelError> {
    let mut channel = Channel::connect(socket, DAEMON_PATIENCE)?;
    channel.send(request)?;
    channel.receive()
}

impl PortalToken {
    /// Only 32 to 128 hexadecimal digits pass, so that a password typed by habit stays here.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let plausible =
            (32..=128).contains(&text.len()) && text.bytes().all(|b| b.is_ascii_hexdigit());
        plausible.then(|| Self(Zeroizing::new(text.to_owned())))
    }

    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl Serialize for PortalToken {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.expose())
    }
}

impl<'de> Deserialize<'de> for PortalToken {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Zeroizing::new(String::deserialize(deserializer)?);
        Self::parse(&text).ok_or_else(|| serde::de::Error::custom("not a token"))
    }
}

mod service_name {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};
    use sshca_formats::Service;

    pub(super) fn serialize<S: Serializer>(service: &Service, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(service)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Service, D::Error> {
        String::deserialize(input)?.parse().map_err(Error::custom)
    }
}
