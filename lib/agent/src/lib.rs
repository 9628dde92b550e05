//! A blocking ssh-agent client. Each request has its own connection, deadline and size limit.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod loading;
mod transport;
mod trial;

use std::{env, io, path::PathBuf, time::Duration};

use sshca_formats::{
    PublicKey,
    wire::{Reader, Truncated, Writer},
};

/// Long enough to confirm the use of a key, or to touch it.
const TIMEOUT: Duration = Duration::from_secs(30);

const FAILURE: u8 = 5;
const REQUEST_IDENTITIES: u8 = 11;
const IDENTITIES_ANSWER: u8 = 12;
const SIGN_REQUEST: u8 = 13;
const SIGN_RESPONSE: u8 = 14;
const FLAG_RSA_SHA2_512: u32 = 4;

/// The agent behind one socket.
#[derive(Clone, Debug)]
pub struct Agent {
    socket: PathBuf,
}

/// A key or certificate that an agent holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Identity {
    /// The public key or certificate, in SSH's binary encoding.
    pub blob: Vec<u8>,
    /// Its comment, which may hold any character.
    pub comment: String,
}

/// Why an agent did not do what was asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AgentError {
    /// The environment names no agent.
    #[error("SSH_AUTH_SOCK is not set; start ssh-agent, and add the key with ssh-add")]
    NoAgent,
    /// It is not there, or hung up.
    #[error("cannot talk to the ssh-agent at {0:?}: {1}")]
    Unreachable(PathBuf, io::Error),
    /// The whole answer did not come in time.
    #[error("the ssh-agent did not answer within {} seconds", TIMEOUT.as_secs())]
    TimedOut,
    /// A request or an answer is past the limit.
    #[error("an ssh-agent message is larger than {} bytes", transport::MAX_BYTES)]
    TooLarge,
    /// It said no.
    #[error("the ssh-agent refused; check with `ssh-add -l` that it is unlocked and holds the key")]
    Refused,
    /// The answer does not fit the request.
    #[error("the ssh-agent's answer is malformed")]
    Malformed,
    /// The key is of a type that cannot be handed over.
    #[error("this type of key cannot be loaded into an ssh-agent; use ssh-add")]
    UnfitKey,
    /// It signed with another algorithm, such as SHA-1.
    #[error("the ssh-agent did not sign with {0}; use a newer agent")]
    WrongAlgorithm(&'static str),
    /// It stores keys for good, so it was sent none.
    #[error("the agent never forgets a key, as is the way of gpg-agent, so it was not given one")]
    NeverForgets,
    /// It did not list a test key as that was sent, so it was sent no real one.
    #[error("the agent misread a test key, so it was not given the real one")]
    Misreads,
    /// It said yes to a key, and does not list it.
    #[error("the agent accepted the key but does not list it; look at it with `ssh-add -l`")]
    NotListed,
    /// It said yes to a removal, and still lists the key.
    #[error("the agent still lists a key that it was told to remove")]
    StillListed,
}

impl Agent {
    /// The agent at `socket`. Nothing is opened yet.
    pub fn at(socket: impl Into<PathBuf>) -> Self {
        Self {
            socket: socket.into(),
        }
    }

    /// The agent that `SSH_AUTH_SOCK` names.
    pub fn from_environment() -> Result<Self, AgentError> {
        let socket = env::var_os("SSH_AUTH_SOCK").filter(|socket| !socket.is_empty());
        socket.map(Self::at).ok_or(AgentError::NoAgent)
    }

    /// What it holds.
    pub fn identities(&self) -> Result<Vec<Identity>, AgentError> {
        let answer = self.request(&[REQUEST_IDENTITIES], IDENTITIES_ANSWER)?;
        let mut reader = Reader::new(&answer);
        (0..reader.u32()?)
            .map(|_| {
                Ok(Identity {
                    blob: reader.string()?.to_vec(),
                    comment: String::from_utf8_lossy(reader.string()?).into_owned(),
                })
            })
            .collect()
    }

    fn lists(&self, blob: &[u8]) -> Result<bool, AgentError> {
        Ok(self.identities()?.iter().any(|held| held.blob == blob))
    }

    /// An SSH-encoded signature by an Ed25519, ECDSA or RSA key, which the caller must verify.
    /// RSA keys sign with `rsa-sha2-512`.
    pub fn sign(&self, key: &PublicKey, message: &[u8]) -> Result<Vec<u8>, AgentError> {
        let (algorithm, flags) = match key.algorithm() {
            "ssh-rsa" => ("rsa-sha2-512", FLAG_RSA_SHA2_512),
            other => (other, 0),
        };
        let mut request = Writer::default();
        request
            .u8(SIGN_REQUEST)
            .string(key.blob())
            .string(message)
            .u32(flags);
        let answer = self.request(request.as_bytes(), SIGN_RESPONSE)?;
        let signature = Reader::new(&answer).string()?;
        let mut fields = Reader::new(signature);
        if fields.string()? != algorithm.as_bytes() {
            return Err(AgentError::WrongAlgorithm(algorithm));
        }
        fields.string()?;
        if !fields.is_empty() {
            return Err(AgentError::Malformed);
        }
        Ok(signature.to_vec())
    }

    /// The body of the answer, which must be of the `expected` type.
    fn request(&self, message: &[u8], expected: u8) -> Result<Vec<u8>, AgentError> {
        match transport::exchange(&self.socket, message, TIMEOUT)?.split_first() {
            Some((kind, body)) if *kind == expected => Ok(body.to_vec()),
            Some((&FAILURE, _)) => Err(AgentError::Refused),
            _ => Err(AgentError::Malformed),
        }
    }
}

impl From<Truncated> for AgentError {
    fn from(_: Truncated) -> Self {
        Self::Malformed
    }
}
