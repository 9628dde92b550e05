//! Our entries in ssh-agent. They are told from the user's by their comment.

use sshca_agent::{Agent, AgentError, Identity};
use sshca_formats::{Certificate, PrivateKey, PrivateKeyError, Signer};
use sshca_system::now;

use super::keys::KeyFiles;
use crate::{
    failure::{Failure, Outcome},
    input::about,
    secrets,
};

/// Whether there is an agent that lacks the certificate.
pub(crate) fn lacks(certificate: &Certificate) -> bool {
    let held = Agent::from_environment().and_then(|agent| agent.identities());
    held.is_ok_and(|held| !holds(&held, certificate.blob()))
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

/// Removes the entries with this `comment`, and those with one of `blobs`.
pub(crate) fn unload(comment: &str, blobs: &[&[u8]]) -> Result<(), AgentError> {
    let Ok(agent) = Agent::from_environment() else {
        return Ok(());
    };
    let mut held = agent.identities()?;
    held.retain(|id| id.comment == comment || blobs.contains(&id.blob.as_slice()));
    held.iter().try_for_each(|id| remove(&agent, id))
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
