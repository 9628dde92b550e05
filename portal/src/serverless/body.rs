//! The members of a request. Unknown ones are ignored, and null counts as absent.

use std::time::Duration;

use axum::http::request::Parts;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use serde_json::{Map, Value};
use sshca_authority::Possession;
use sshca_formats::{Certificate, Proof, PublicKey, keyfile};

use super::{Fault, Version};

pub(super) struct Body {
    pub(super) version: Version,
    members: Map<String, Value>,
}

impl Body {
    pub(super) fn parse(parts: &Parts, bytes: &[u8]) -> Result<Self, Fault> {
        let members = serde_json::from_slice(bytes)
            .map_err(|_| Fault::invalid("the body is not a JSON object"))?;
        let version = match parts.uri.path().starts_with("/api/v2/") {
            true => Version::V2,
            false => Version::V3,
        };
        Ok(Self { version, members })
    }

    /// The key and its comment, from a binary blob or a line of text.
    pub(super) fn public_key(&self) -> Result<(PublicKey, String), Fault> {
        let bytes = self.decoded("public_key")?;
        let key = match bytes.first() {
            Some(0) => (PublicKey::from_blob(&bytes).map(|key| (key, String::new())))
                .map_err(|error| error.to_string()),
            _ => (keyfile::read_public_key(&bytes).map(|file| (file.key, file.comment)))
                .map_err(|error| error.to_string()),
        };
        key.map_err(|problem| Fault::member("public_key", problem))
    }

    pub(super) fn certificate(&self) -> Result<Certificate, Fault> {
        let bytes = self.decoded("certificate")?;
        Certificate::from_line(String::from_utf8_lossy(&bytes).trim())
            .map_err(|error| Fault::member("certificate", error))
    }

    pub(super) fn possession(&self) -> Result<Possession, Fault> {
        let name = self.version.proof_member();
        let namespace = match self.version {
            Version::V2 => Proof::NAMESPACE_V2,
            Version::V3 => Proof::NAMESPACE_V3,
        };
        let proof = Proof::parse(self.required(name)?);
        let proof = proof.map_err(|error| Fault::member(name, error))?;
        Ok(Possession::new(proof, namespace))
    }

    pub(super) fn lifetime(&self, shortest: u64) -> Result<Option<Duration>, Fault> {
        match self.member::<u64>("lifetime", "a whole number of seconds")? {
            Some(seconds) if seconds < shortest => Err(Fault::member(
                "lifetime",
                format!("the lifetime is at least {shortest} seconds"),
            )),
            seconds => Ok(seconds.map(Duration::from_secs)),
        }
    }

    pub(super) fn names(&self, name: &'static str) -> Result<Option<Vec<String>>, Fault> {
        self.member(name, "an array of strings")
    }

    /// Empty counts as absent.
    pub(super) fn text(&self, name: &'static str) -> Result<Option<&str>, Fault> {
        let text = self.member::<&str>(name, "a string")?;
        Ok(text.filter(|text| !text.is_empty()))
    }

    fn required(&self, name: &'static str) -> Result<&str, Fault> {
        self.text(name)?
            .ok_or_else(|| Fault::member(name, format!("{name} is required")))
    }

    fn decoded(&self, name: &'static str) -> Result<Vec<u8>, Fault> {
        (BASE64_STANDARD.decode(self.required(name)?))
            .map_err(|_| Fault::member(name, format!("{name} is not base64")))
    }

    fn member<'a, T: Deserialize<'a>>(
        &'a self,
        name: &'static str,
        wanted: &str,
    ) -> Result<Option<T>, Fault> {
        (self
            .members
            .get(name)
            .map_or(Ok(None), Option::<T>::deserialize))
        .map_err(|_| Fault::member(name, format!("{name} must be {wanted}")))
    }
}

impl Version {
    pub(super) fn proof_member(self) -> &'static str {
        match self {
            Self::V2 => "nonce",
            Self::V3 => "proof",
        }
    }
}
