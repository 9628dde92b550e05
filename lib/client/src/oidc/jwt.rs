//! Taking a JWT apart, and the checks of its claims.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::{Algorithm, AlgorithmFamily};
use serde_json::{Map, Value};

use super::{Claims, TokenFault};

const MAX_TOKEN_BYTES: usize = 64 << 10;
const MAX_SUBJECT_BYTES: usize = 255;
const LEEWAY_SECONDS: f64 = 60.0;

/// Whom a token must be for.
#[derive(Clone, Copy, Debug)]
pub struct Expected<'a> {
    /// `aud` must hold one of these, and `azp`, if it is there, must be one.
    pub audiences: &'a [&'a str],
    /// For the ID token of a sign-in that we began.
    pub nonce: Option<&'a str>,
}

/// Not verified.
pub(super) struct Jwt<'a> {
    pub(super) algorithm: Algorithm,
    pub(super) key_id: Option<String>,
    pub(super) signed: &'a str,
    pub(super) signature: &'a str,
    pub(super) claims: Claims,
}

/// Who a token says signed it. Good only for choosing the provider to verify it with.
pub fn unverified_issuer(token: &str) -> Result<String, TokenFault> {
    let claims = Jwt::parse(token)?.claims;
    let issuer = claims.text("iss").ok_or(TokenFault::Claim("iss"))?;
    Ok(issuer.to_owned())
}

/// Whom a token says that it is for. Good only for deciding where to send it.
pub fn unverified_audiences(token: &str) -> Result<Vec<String>, TokenFault> {
    let claims = Jwt::parse(token)?.claims;
    Ok(claims.texts("aud").into_iter().map(str::to_owned).collect())
}

impl<'a> Jwt<'a> {
    pub(super) fn parse(token: &'a str) -> Result<Self, TokenFault> {
        if token.len() > MAX_TOKEN_BYTES {
            return Err(TokenFault::TooLarge);
        }
        let (signed, signature) = token.rsplit_once('.').ok_or(TokenFault::Malformed)?;
        let (header, payload) = signed.split_once('.').ok_or(TokenFault::Malformed)?;
        let header = object(header)?;
        // It names extensions that must be understood, and we know none.
        if header.contains_key("crit") {
            return Err(TokenFault::Malformed);
        }
        let text = |name| header.get(name).and_then(Value::as_str);
        let algorithm = text("alg").and_then(asymmetric_algorithm);
        Ok(Self {
            algorithm: algorithm.ok_or(TokenFault::Algorithm)?,
            key_id: text("kid").map(str::to_owned),
            signed,
            signature,
            claims: Claims(object(payload)?),
        })
    }

    pub(super) fn into_claims(
        self,
        issuer: &str,
        expected: Option<&Expected<'_>>,
        now: u64,
    ) -> Result<Claims, TokenFault> {
        let claims = self.claims;
        require(claims.text("iss") == Some(issuer), TokenFault::Issuer)?;
        expected.map_or(Ok(()), |expected| check_audience(&claims, expected))?;
        check_dates(&claims, now as f64)?;
        let subject = claims.subject();
        let is_sound = (1..=MAX_SUBJECT_BYTES).contains(&subject.len());
        let is_sound = is_sound && !subject.contains(char::is_control);
        require(is_sound, TokenFault::Claim("sub"))?;
        require(claims.get("events").is_none(), TokenFault::Event)?;
        let nonce = expected.and_then(|expected| expected.nonce);
        let is_ours = nonce.is_none() || claims.text("nonce") == nonce;
        require(is_ours, TokenFault::Nonce)?;
        Ok(claims)
    }
}

pub(super) fn asymmetric_algorithm(name: &str) -> Option<Algorithm> {
    let name = if name == "Ed25519" { "EdDSA" } else { name };
    let algorithm: Algorithm = name.parse().ok()?;
    (algorithm.family() != AlgorithmFamily::Hmac).then_some(algorithm)
}

fn check_audience(claims: &Claims, expected: &Expected<'_>) -> Result<(), TokenFault> {
    let is_ours = |name: &str| expected.audiences.contains(&name);
    let audiences = claims.texts("aud");
    require(audiences.iter().copied().any(is_ours), TokenFault::Audience)?;
    let is_authorized = match claims.get("azp") {
        Some(party) => party.as_str().is_some_and(is_ours),
        // Access tokens often name several audiences; an ID token must then say whose it is.
        None => expected.nonce.is_none() || audiences.len() == 1,
    };
    require(is_authorized, TokenFault::AuthorizedParty)
}

fn check_dates(claims: &Claims, now: f64) -> Result<(), TokenFault> {
    let date = |name| {
        let value = claims.get(name);
        let seconds = value.map(|value| value.as_f64().ok_or(TokenFault::Claim(name)));
        seconds.transpose()
    };
    let expiry = date("exp")?.ok_or(TokenFault::Claim("exp"))?;
    require(now < expiry + LEEWAY_SECONDS, TokenFault::Expired)?;
    let mut starts = [date("nbf")?, date("iat")?].into_iter().flatten();
    let has_begun = starts.all(|start| start <= now + LEEWAY_SECONDS);
    require(has_begun, TokenFault::NotYetValid)
}

fn object(part: &str) -> Result<Map<String, Value>, TokenFault> {
    let json = BASE64_URL_SAFE_NO_PAD.decode(part).ok();
    json.and_then(|json| serde_json::from_slice(&json).ok())
        .ok_or(TokenFault::Malformed)
}

fn require(holds: bool, fault: TokenFault) -> Result<(), TokenFault> {
    if holds { Ok(()) } else { Err(fault) }
}
