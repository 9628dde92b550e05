//! The PK Token: an ID token that the user's key has signed too.

use std::fmt;

use serde_json::{Map, Value};
use sshca_formats::{SignError, Signer};

use crate::{
    Cic, TokenError,
    json::{Object, decode, encode, object, text},
    jwk,
};

const PROVIDER_ALGORITHMS: [&str; 4] = ["RS256", "PS256", "ES256", "EdDSA"];

/// A PK Token of the right shape. Nothing in it is verified.
#[derive(Clone)]
pub struct PkToken {
    /// The compact form, without the refreshed token.
    signatures: String,
    pub(crate) id_token: IdToken,
    /// The client's signature, as an ordinary JWT.
    pub(crate) client_jwt: String,
    cic: Cic,
    refreshed: Option<String>,
}

/// A provider's JWT, not verified.
#[derive(Clone)]
pub(crate) struct IdToken {
    pub(crate) jwt: String,
    pub(crate) claims: Object,
}

impl PkToken {
    /// The largest compact form, with its refreshed token.
    pub const MAX_BYTES: usize = 64 << 10;

    /// Signs an ID token whose nonce is `cic`'s commitment, with the key that `cic` names.
    pub fn new(id_token: &str, cic: &Cic, signer: &dyn Signer) -> Result<Self, TokenError> {
        if signer.public_key() != cic.key() {
            return Err(TokenError::OtherKey);
        }
        let [header, payload, signature] = jwt_parts(id_token)?;
        let ours = encode(cic.to_json());
        let signed = signer.sign(format!("{ours}.{payload}").as_bytes())?;
        let signed = jwk::signature_from_ssh(&signed)
            .ok_or_else(|| SignError::new("the signature is neither ES256 nor EdDSA"))?;
        let token = Self::parse(&[payload, header, signature, &ours, &encode(signed)].join(":"))?;
        token.check_commitment()?;
        Ok(token)
    }

    /// Reads the compact form. Cosigners' signatures are kept and not looked at.
    pub fn parse(compact: &str) -> Result<Self, TokenError> {
        if compact.len() > Self::MAX_BYTES {
            return Err(TokenError::TooLarge);
        }
        let (signatures, refreshed) = match compact.split_once('.') {
            Some((signatures, refreshed)) => (signatures, Some(refreshed)),
            None => (compact, None),
        };
        refreshed.map(jwt_parts).transpose()?;
        let parts: Vec<_> = signatures.split(':').collect();
        let Some((payload, (pairs, []))) =
            parts.split_first().map(|(p, rest)| (p, rest.as_chunks()))
        else {
            return Err(TokenError::Malformed("a header has no signature"));
        };
        let (mut provider, mut client) = (None, None);
        for [header, signature] in pairs {
            let json = decode(header)?;
            let jwt = || format!("{header}.{payload}.{signature}");
            let is_repeated = match role(&object(&json)?)? {
                Role::Provider => provider.replace(IdToken::parse(&jwt())?).is_some(),
                Role::Client => client.replace((jwt(), Cic::from_json(&json)?)).is_some(),
                Role::Cosigner => false,
            };
            if is_repeated {
                return Err(TokenError::SignatureCount);
            }
        }
        let (id_token, (client_jwt, cic)) =
            provider.zip(client).ok_or(TokenError::SignatureCount)?;
        Ok(Self {
            signatures: signatures.to_owned(),
            id_token,
            client_jwt,
            cic,
            refreshed: refreshed.map(str::to_owned),
        })
    }

    /// The same token with this ID token from a refresh grant, in place of any earlier one.
    pub fn with_refreshed(&self, id_token: &str) -> Result<Self, TokenError> {
        Self::parse(&format!("{}.{id_token}", self.signatures))
    }

    /// The compact form. It holds the ID token, so keep it out of logs.
    pub fn to_compact(&self) -> String {
        match &self.refreshed {
            Some(refreshed) => format!("{}.{refreshed}", self.signatures),
            None => self.signatures.clone(),
        }
    }

    /// What the ID token says, whoever wrote it.
    pub fn unverified_claims(&self) -> &Map<String, Value> {
        &self.id_token.claims
    }

    /// One of those claims, if it is a string.
    pub fn unverified_text(&self, name: &str) -> Option<&str> {
        text(&self.id_token.claims, name)
    }

    pub fn cic(&self) -> &Cic {
        &self.cic
    }

    pub(crate) fn refreshed(&self) -> Option<&str> {
        self.refreshed.as_deref()
    }

    pub(crate) fn check_commitment(&self) -> Result<(), TokenError> {
        let commits = self.unverified_text("nonce") == Some(&self.cic.commitment());
        commits.then_some(()).ok_or(TokenError::Commitment)
    }
}

impl fmt::Debug for PkToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PkToken")
            .field("key", self.cic.key())
            .finish_non_exhaustive()
    }
}

impl IdToken {
    pub(crate) fn parse(jwt: &str) -> Result<Self, TokenError> {
        let [header, payload, _] = jwt_parts(jwt)?;
        let header = object(&decode(header)?)?;
        if !matches!(role(&header)?, Role::Provider) {
            return Err(TokenError::Malformed(
                "the provider's header has another's typ",
            ));
        }
        match text(&header, "alg").unwrap_or_default() {
            "GQ256" => Err(TokenError::Gq),
            name if PROVIDER_ALGORITHMS.contains(&name) => Ok(Self {
                jwt: jwt.to_owned(),
                claims: object(&decode(payload)?)?,
            }),
            name => Err(TokenError::ProviderAlgorithm(
                name.chars().take(16).collect(),
            )),
        }
    }
}

enum Role {
    Provider,
    Client,
    Cosigner,
}

fn role(header: &Object) -> Result<Role, TokenError> {
    match header.get("typ").map(Value::as_str) {
        None | Some(Some("JWT")) => Ok(Role::Provider),
        Some(Some(name)) if name.eq_ignore_ascii_case("at+jwt") => Ok(Role::Provider),
        Some(Some("CIC")) => Ok(Role::Client),
        Some(Some("COS")) => Ok(Role::Cosigner),
        Some(Some("dpop+id_token")) => Err(TokenError::KeyBound),
        _ => Err(TokenError::Malformed("a header has an unknown typ")),
    }
}

fn jwt_parts(jwt: &str) -> Result<[&str; 3], TokenError> {
    let parts: Vec<_> = jwt.splitn(4, '.').collect();
    parts
        .try_into()
        .map_err(|_| TokenError::Malformed("an ID token does not have three parts"))
}
