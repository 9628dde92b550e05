//! Finding out, without giving it a secret, whether an agent would take a key as it is meant.
//!
//! Agents do not say what they are, and some answer yes to a request that they have misread.

use sshca_formats::{
    Certificate, CertificateKind, CertificateTerms, Fingerprint, PrivateKey, Signer,
};

use crate::{Agent, AgentError};

const ED25519: &str = "ssh-ed25519";
const COMMENT: &str = "sshca test key";
/// In case this process is killed before it removes the test key.
const LIFETIME_SECONDS: u64 = 120;

impl Agent {
    /// Checks that the agent adds, lists and removes a test key, or a certificate of one.
    pub fn check_fit(&self, with_certificate: bool) -> Result<(), AgentError> {
        self.try_out(ED25519, with_certificate, &std::process::id().to_string())
    }

    /// The part of [`Agent::check_fit`] that adds nothing. An agent that claims to have removed a
    /// key which it never had does not remove keys at all, so even a test key would stay in it.
    pub fn check_forgets(&self) -> Result<(), AgentError> {
        let never_added = test_key(ED25519, "never added")?;
        match self.send_removal(never_added.public_key().blob()) {
            Ok(()) => Err(AgentError::NeverForgets),
            Err(AgentError::Refused) => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// The test key follows from `purpose`. Programs with different purposes thus never remove
    /// each other's, and an agent that is tried again and again keeps at most one.
    pub(crate) fn try_out(
        &self,
        algorithm: &str,
        with_certificate: bool,
        purpose: &str,
    ) -> Result<(), AgentError> {
        self.check_forgets()?;
        let key = test_key(algorithm, &format!("for {purpose}"))?;
        let certificate = with_certificate.then(|| certify(&key)).transpose()?;
        let bare = key.public_key().blob();
        let blob = certificate.as_ref().map_or(bare, Certificate::blob);
        self.send_key(&key, certificate.as_ref(), COMMENT, LIFETIME_SECONDS)?;
        let held = self.identities()?;
        if held
            .iter()
            .any(|it| it.blob == blob && it.comment.contains(COMMENT))
        {
            return self.remove(blob);
        }
        for perhaps_kept in [blob, bare] {
            let _ = self.send_removal(perhaps_kept);
        }
        Err(AgentError::Misreads)
    }
}

/// No secret, and trusted by nobody. P-256 stands in for RSA and the other curves: their requests
/// too leave out the fields that a certificate holds, which Ed25519's repeat.
fn test_key(algorithm: &str, name: &str) -> Result<PrivateKey, AgentError> {
    let seed = Fingerprint::of_blob(format!("{COMMENT} {name}").as_bytes());
    match algorithm {
        ED25519 => PrivateKey::ed25519_from_seed(seed.as_bytes()),
        _ => PrivateKey::p256_from_seed(seed.as_bytes()),
    }
    .map_err(|_| AgentError::UnfitKey)
}

fn certify(key: &PrivateKey) -> Result<Certificate, AgentError> {
    let terms = CertificateTerms {
        key: key.public_key().clone(),
        serial: 0,
        kind: CertificateKind::User,
        key_id: COMMENT.to_owned(),
        principals: vec![COMMENT.to_owned()],
        valid_after: 0,
        valid_before: u64::MAX,
        critical_options: [].into(),
        extensions: [].into(),
    };
    Certificate::sign(&terms, [0; 32], &test_key(ED25519, "issuer")?)
        .map_err(|_| AgentError::UnfitKey)
}

#[cfg(test)]
mod tests {
    use std::{
        io::{Read, Write},
        os::unix::net::UnixListener,
        sync::{Arc, Mutex},
        thread,
    };

    use sshca_formats::wire::{Reader, Writer};

    use super::*;

    #[derive(Clone, Copy, PartialEq)]
    enum Quirk {
        None,
        /// Overlooks the public key that follows a certificate, so its comment is the secret.
        ShiftsFields,
        ListsNothing,
        KeepsAndSaysRemoved,
        DropsTheSecondKey,
    }

    /// An agent for Ed25519 certificates. It also gives every byte that it is sent.
    fn agent_with(quirk: Quirk, scratch: &tempfile::TempDir) -> (Agent, Arc<Mutex<Vec<u8>>>) {
        let socket = scratch.path().join("agent");
        let listener = UnixListener::bind(&socket).unwrap();
        let received = Arc::new(Mutex::new(Vec::new()));
        let log = Arc::clone(&received);
        thread::spawn(move || {
            let (mut held, mut additions) = (Vec::<[Vec<u8>; 2]>::new(), 0);
            for mut client in listener.incoming().flatten() {
                let mut length = [0; 4];
                client.read_exact(&mut length).unwrap();
                let mut request = vec![0; u32::from_be_bytes(length) as usize];
                client.read_exact(&mut request).unwrap();
                log.lock().unwrap().extend(&request);
                let mut reader = Reader::new(&request[1..]);
                let fields: Vec<_> = std::iter::from_fn(|| reader.string().ok()).collect();
                let mut answer = Writer::default();
                match request[0] {
                    11 => {
                        answer.u8(12).u32(held.len() as u32);
                        for field in held.iter().flatten() {
                            answer.string(field);
                        }
                    }
                    18 => {
                        let was_held = held.iter().any(|[blob, _]| blob == fields[0]);
                        held.retain(|[blob, _]| {
                            blob != fields[0] || quirk == Quirk::KeepsAndSaysRemoved
                        });
                        answer.u8(if was_held { 6 } else { 5 });
                    }
                    _ => {
                        additions += 1;
                        match (quirk, additions) {
                            (Quirk::ListsNothing, _) | (Quirk::DropsTheSecondKey, 2) => {}
                            (Quirk::ShiftsFields, _) => {
                                held.push([fields[1].into(), fields[3].into()])
                            }
                            _ => held.push([fields[1].into(), fields[4].into()]),
                        }
                        answer.u8(6);
                    }
                }
                client
                    .write_all(Writer::default().string(answer.as_bytes()).as_bytes())
                    .unwrap();
            }
        });
        (Agent::at(socket), received)
    }

    #[test]
    fn an_unknown_agent_gets_the_secret_only_after_it_has_handled_a_test_key() {
        let seed = *b"thirty-two bytes that are secret";
        let key = PrivateKey::ed25519_from_seed(&seed).unwrap();
        for (quirk, outcome, gets_secret, entries) in [
            (Quirk::None, "Ok(())", true, 1),
            (Quirk::ShiftsFields, "Err(Misreads)", false, 0),
            (Quirk::ListsNothing, "Err(Misreads)", false, 0),
            (Quirk::KeepsAndSaysRemoved, "Err(StillListed)", false, 1),
            (Quirk::DropsTheSecondKey, "Err(NotListed)", true, 0),
        ] {
            let scratch = tempfile::tempdir().unwrap();
            let (agent, received) = agent_with(quirk, &scratch);
            let added = agent.add(&key, Some(&certify(&key).unwrap()), "mine", 3600);
            assert_eq!(format!("{added:?}"), outcome);
            assert_eq!(agent.identities().unwrap().len(), entries, "{outcome}");
            let received = received.lock().unwrap();
            assert_eq!(
                received.windows(32).any(|it| it == seed),
                gets_secret,
                "{outcome}"
            );
        }
    }
}
