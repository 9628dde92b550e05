//! Our entries in ssh-agent. They are told from the user's by their comment.

use std::{fmt, io::ErrorKind};

use sshca_agent::{Agent, AgentError, Identity};
use sshca_formats::{Certificate, Fingerprint, PrivateKey, PrivateKeyError, Signer};
use sshca_system::now;

use super::keys::KeyFiles;
use crate::{
    failure::{Failure, Outcome},
    input::about,
    secrets,
};

/// gpg-agent answers yes to a removal and keeps the key, so it has to be told in its own words.
const HOW_TO_DELETE: &str = "in gpg-agent, find the keygrip beside that fingerprint with \
    `gpg-connect-agent 'KEYINFO --ssh-list --ssh-fpr=sha256' /bye`, and delete it with \
    `gpg-connect-agent 'DELETE_KEY --force KEYGRIP' /bye`";

/// Why an agent may still hold our entries.
pub(crate) enum Leftover {
    Unknown(AgentError),
    /// It lists no key and takes none, as a locked agent does.
    PerhapsLocked,
    /// It lists these after being told to remove them.
    Kept(Vec<Fingerprint>),
}

/// Whether there is an agent that lacks the certificate.
pub(crate) fn lacks(certificate: &Certificate) -> bool {
    let held = Agent::from_environment().and_then(|agent| agent.identities());
    held.is_ok_and(|held| !holds(&held, certificate.blob()))
}

/// Whether the agent lists the certificate.
pub(crate) fn has(certificate: &Certificate) -> bool {
    let held = Agent::from_environment().and_then(|agent| agent.identities());
    held.is_ok_and(|held| holds(&held, certificate.blob()))
}

/// The key's fingerprint, if the agent shows its private half as a comment. Release 0.1.0 left
/// such entries in gpg-agent.
pub(crate) fn exposed(files: &KeyFiles) -> Option<Fingerprint> {
    let held = Agent::from_environment().ok()?.identities().ok()?;
    let public = files.public_key().ok()?;
    let entry = held.iter().find(|entry| entry.blob == public.blob())?;
    let is_exposed = match PrivateKey::read(&files.read_private().ok()?, None) {
        Ok(key) => entry.exposes(&key),
        // Nobody is asked for a passphrase only for this.
        Err(_) => public.algorithm() == "ssh-ed25519" && looks_random(&entry.comment),
    };
    is_exposed.then(|| public.fingerprint())
}

/// Over half of all bytes are unprintable. A comment in an old encoding has only a few of those.
fn looks_random(comment: &str) -> bool {
    let is_garbled = |c: &char| c.is_control() || *c == char::REPLACEMENT_CHARACTER;
    comment.chars().filter(is_garbled).count() > comment.chars().count() / 3
}

/// What to tell the owner of a key that is [`exposed`].
pub(crate) fn describe_exposure(key: Fingerprint) -> String {
    format!(
        "the agent shows the private half of the key {key} as its comment, and cannot sign with it; {HOW_TO_DELETE}"
    )
}

/// Loads key and certificate until that expires, in place of the entries with this `comment`.
/// A key that the user loaded keeps its own lifetime and constraints.
pub(crate) fn load(files: &KeyFiles, certificate: &Certificate, comment: &str) -> Outcome {
    load_until(
        files,
        certificate,
        comment,
        certificate.terms().valid_before,
    )
}

/// The same, for a certificate that does not itself say when it is of no more use.
pub(crate) fn load_until(
    files: &KeyFiles,
    certificate: &Certificate,
    comment: &str,
    end: u64,
) -> Outcome {
    let agent = Agent::from_environment()?;
    // Before anybody is asked for a passphrase.
    agent.check_forgets()?;
    let held = agent.identities()?;
    let (ours, theirs): (Vec<_>, Vec<_>) = held.into_iter().partition(|id| id.comment == comment);
    let key_blob = certificate.key().blob();
    let user_loaded_key = holds(&theirs, key_blob);
    let loaded = unlock(files, user_loaded_key).and_then(|key| {
        if key.public_key() != certificate.key() {
            return Err(about(&files.private, "the certificate is for another key"));
        }
        let seconds = end.saturating_sub(now());
        agent.add(&key, Some(certificate), comment, seconds)?;
        if !user_loaded_key {
            agent.add(&key, None, comment, seconds)?;
        }
        Ok(())
    });
    // Last, so that an ssh that is just connecting never finds the agent without a certificate.
    for earlier in &ours {
        if earlier.blob != key_blob && earlier.blob != certificate.blob() {
            remove(&agent, earlier)?;
        }
    }
    loaded
}

/// Removes the entries with this `comment`, and the keys or certificates with these fingerprints.
pub(crate) fn unload(comment: &str, blobs: &[Fingerprint]) -> Result<(), Leftover> {
    let Ok(agent) = Agent::from_environment() else {
        return Ok(());
    };
    let held = agent.identities().map_err(Leftover::Unknown)?;
    // A locked agent lists nothing, and has all its keys again once it is unlocked.
    if held.is_empty() && matches!(agent.check_fit(false), Err(AgentError::Refused)) {
        return Err(Leftover::PerhapsLocked);
    }
    let mut kept = Vec::new();
    for identity in held {
        let fingerprint = Fingerprint::of_blob(&identity.blob);
        if identity.comment == comment || blobs.contains(&fingerprint) {
            match remove(&agent, &identity) {
                Err(AgentError::StillListed | AgentError::Refused) => kept.push(fingerprint),
                removed => removed.map_err(Leftover::Unknown)?,
            }
        }
    }
    if kept.is_empty() {
        Ok(())
    } else {
        Err(Leftover::Kept(kept))
    }
}

impl Leftover {
    /// Whether nothing listens at the agent's socket, as after the agent has ended.
    pub(crate) fn is_agent_gone(&self) -> bool {
        matches!(self, Self::Unknown(AgentError::Unreachable(_, cause))
            if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::ConnectionRefused))
    }
}

impl fmt::Display for Leftover {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unknown(cause) => write!(f, "the ssh-agent may still hold the key: {cause}"),
            Self::PerhapsLocked => f.write_str(
                "the ssh-agent lists no key and takes none; if it is locked, it may still hold the key, so unlock it with `ssh-add -X`, and log out again",
            ),
            Self::Kept(keys) => {
                let keys: Vec<_> = keys.iter().map(ToString::to_string).collect();
                let keys = keys.join(" and ");
                write!(
                    f,
                    "the agent did not remove the key {keys}; {HOW_TO_DELETE}"
                )
            }
        }
    }
}

fn remove(agent: &Agent, identity: &Identity) -> Result<(), AgentError> {
    match agent.remove(&identity.blob) {
        // It may just have expired.
        Err(AgentError::Refused) if !holds(&agent.identities()?, &identity.blob) => Ok(()),
        outcome => outcome,
    }
}

fn holds(identities: &[Identity], blob: &[u8]) -> bool {
    identities.iter().any(|identity| identity.blob == blob)
}

fn unlock(files: &KeyFiles, user_loaded_key: bool) -> Outcome<PrivateKey> {
    let file = files.read_private()?;
    match PrivateKey::read(&file, None) {
        // ssh pairs the certificate's file with the agent's key, so nobody need be asked.
        Err(PrivateKeyError::Encrypted) if user_loaded_key => {
            return Err(Failure::new(
                "the key has a passphrase and is loaded already",
            ));
        }
        Err(PrivateKeyError::Encrypted) => {
            let question = format!("Enter the passphrase of {}", files.private.display());
            let passphrase = secrets::ask(question, "the key to ssh-add")?;
            PrivateKey::read(&file, Some(passphrase.as_bytes()))
        }
        read => read,
    }
    .map_err(|error| about(&files.private, error))
}
