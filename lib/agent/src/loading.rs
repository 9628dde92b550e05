//! Putting keys into an agent, and taking them out.

use std::time::Instant;

use base64::prelude::{BASE64_STANDARD, Engine};
use sshca_formats::{
    Certificate, PrivateKey, Signer,
    wire::{Reader, Writer},
};
use zeroize::Zeroizing;

use crate::{Agent, AgentError, Identity};

const SUCCESS: u8 = 6;
const REMOVE_IDENTITY: u8 = 18;
const ADD_CONSTRAINED: u8 = 25;
const CONSTRAIN_LIFETIME: u8 = 1;
/// ssh-agent adds the lifetime to its clock, which may have 32 bits and a sign.
const MAX_LIFETIME: u64 = 1 << 30;

impl Agent {
    /// Adds `key`, or with `certificate` that certificate of it, to be forgotten after `seconds`.
    ///
    /// The agent first has to pass [`Agent::check_fit`], and has to list the entry afterwards.
    pub fn add(
        &self,
        key: &PrivateKey,
        certificate: Option<&Certificate>,
        comment: &str,
        seconds: u64,
    ) -> Result<(), AgentError> {
        self.try_out(key.public_key().algorithm(), certificate.is_some(), comment)?;
        let started = Instant::now();
        self.send_key(key, certificate, comment, seconds)?;
        let is_listed =
            self.lists(certificate.map_or(key.public_key().blob(), Certificate::blob))?;
        // An agent counts in whole seconds.
        let may_have_expired = started.elapsed().as_secs() + 1 >= seconds;
        if is_listed || may_have_expired {
            Ok(())
        } else {
            Err(AgentError::NotListed)
        }
    }

    /// Removes the key or certificate with this [`Identity::blob`], and sees that it is gone.
    pub fn remove(&self, blob: &[u8]) -> Result<(), AgentError> {
        self.send_removal(blob)?;
        if self.lists(blob)? {
            return Err(AgentError::StillListed);
        }
        Ok(())
    }

    pub(crate) fn send_key(
        &self,
        key: &PrivateKey,
        certificate: Option<&Certificate>,
        comment: &str,
        seconds: u64,
    ) -> Result<(), AgentError> {
        let file = binary_file(key).ok_or(AgentError::UnfitKey)?;
        let mut section = private_section(&file)?;
        let algorithm = section.string()?;
        // How many fields the key has, and how many of the first a certificate stands in for.
        let (fields, in_certificate) = match algorithm {
            b"ssh-ed25519" => (2, 0),
            b"ssh-rsa" => (6, 2),
            name if name.starts_with(b"ecdsa-") => (3, 2),
            _ => return Err(AgentError::UnfitKey),
        };
        // The file is longer than its fields and their framing here.
        let room = file.len() + certificate.map_or(0, |it| it.blob().len()) + comment.len();
        let mut request = Writer::with_capacity(room);
        request.u8(ADD_CONSTRAINED);
        match certificate.map(Certificate::blob) {
            Some(blob) => request.string(Reader::new(blob).string()?).string(blob),
            None => request.string(algorithm),
        };
        for place in 0..fields {
            let field = section.string()?;
            if certificate.is_none() || place >= in_certificate {
                request.string(field);
            }
        }
        // Zero would mean for ever.
        let lifetime = seconds.clamp(1, MAX_LIFETIME) as u32;
        request.string(comment.as_bytes());
        request.u8(CONSTRAIN_LIFETIME).u32(lifetime);
        let request = Zeroizing::new(request.into_bytes());
        self.request(&request, SUCCESS).map(drop)
    }

    pub(crate) fn send_removal(&self, blob: &[u8]) -> Result<(), AgentError> {
        let mut request = Writer::default();
        request.u8(REMOVE_IDENTITY).string(blob);
        self.request(request.as_bytes(), SUCCESS).map(drop)
    }
}

impl Identity {
    /// Whether this entry has the private half of `key` as its comment. That is what gpg-agent
    /// makes of an Ed25519 certificate, and such an entry cannot sign.
    pub fn exposes(&self, key: &PrivateKey) -> bool {
        let comment_if_misread = || {
            let file = binary_file(key)?;
            let mut section = private_section(&file).ok()?;
            let _algorithm_and_public = (section.string().ok()?, section.string().ok()?);
            let up_to_nul = section.string().ok()?.split(|&byte| byte == 0).next()?;
            Some(Zeroizing::new(
                String::from_utf8_lossy(up_to_nul).into_owned(),
            ))
        };
        self.blob == key.public_key().blob()
            && comment_if_misread().is_some_and(|secret| *secret == self.comment)
    }
}

/// OpenSSH's key file holds the fields in the form and order that an agent takes.
fn binary_file(key: &PrivateKey) -> Option<Zeroizing<Vec<u8>>> {
    let text = key.to_openssh().ok()?;
    let mut encoded = Zeroizing::new(String::with_capacity(text.len()));
    encoded.extend(text.lines().filter(|line| !line.starts_with('-')));
    BASE64_STANDARD.decode(&*encoded).ok().map(Zeroizing::new)
}

fn private_section(file: &[u8]) -> Result<Reader<'_>, AgentError> {
    let body = file.strip_prefix(b"openssh-key-v1\0");
    let mut file = Reader::new(body.ok_or(AgentError::UnfitKey)?);
    let _encryption = (file.string()?, file.string()?, file.string()?);
    let _public = (file.u32()?, file.string()?);
    let mut section = Reader::new(file.string()?);
    let _check = section.u64()?;
    Ok(section)
}
