//! The authorization code flow with PKCE.

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use percent_encoding::utf8_percent_encode;
use serde::{Deserialize, Deserializer, de::DeserializeOwned};
use serde_json::Value;
use sha2::{Digest, Sha256};
use url::Url;

use super::{Claims, Expected, LIMITS, OidcError, Provider, TokenFault, discovery::read_json};
use crate::{HttpError, Method, Request, Response, Secret, request::FORM_ESCAPED};

const TOKEN_ENDPOINT: &str = "token endpoint";
/// Only a `max_age` obliges a provider to send `auth_time`. Some refuse 0, and some count the
/// time that the person spends on the pages after their password.
const FRESH_SECONDS: u64 = 120;

/// How the provider knows us.
#[derive(Clone, Copy, Debug)]
pub struct Registration<'a> {
    pub client_id: &'a str,
    /// None for a public client.
    pub client_secret: Option<&'a Secret>,
    pub redirect_uri: &'a str,
}

/// The values that tie the end of one sign-in to its beginning.
#[derive(Debug)]
pub struct Attempt {
    pub state: String,
    pub nonce: String,
    /// Further parameters of the authorization request, such as Google's `access_type`.
    pub parameters: Vec<(&'static str, &'static str)>,
    /// How many seconds ago the person may have signed in.
    pub max_age: Option<u64>,
    pub(super) is_afresh: bool,
    pub(super) verifier: Secret,
}

/// The token endpoint's answer.
#[derive(Debug, Deserialize)]
#[non_exhaustive]
pub struct Tokens {
    pub id_token: Secret,
    pub access_token: Option<Secret>,
    pub refresh_token: Option<Secret>,
    /// For how many seconds the access token works.
    #[serde(default, deserialize_with = "lenient_seconds")]
    pub expires_in: Option<u64>,
}

#[derive(Deserialize)]
struct Refusal {
    error: String,
    #[serde(default)]
    error_description: Value,
}

impl Attempt {
    /// `seed` must be secret, used once, and hold at least 32 random bytes.
    pub fn from_seed(seed: &[u8]) -> Self {
        let derive = |purpose: &str| digest(&[purpose.as_bytes(), b"\0", seed].concat());
        Self {
            state: derive("state"),
            nonce: derive("nonce"),
            parameters: Vec::new(),
            max_age: None,
            is_afresh: false,
            verifier: Secret::new(derive("verifier")),
        }
    }

    /// Puts the time into the nonce, where [`Self::stamp_of`] finds it in the ID token.
    pub fn stamp(&mut self, now: u64) {
        self.nonce = format!("{now}.{}", self.nonce);
    }

    /// When the attempt began that led to this token. No refresh can change that.
    pub fn stamp_of(claims: &Claims) -> Option<u64> {
        claims.text("nonce")?.split_once('.')?.0.parse().ok()
    }

    /// Has the provider ask the person who they are, even if it knows the browser.
    pub fn demand_new_sign_in(&mut self) {
        self.is_afresh = true;
        self.max_age = Some(self.max_age.unwrap_or(u64::MAX).min(FRESH_SECONDS));
    }

    pub(super) fn challenge(&self) -> String {
        digest(self.verifier.expose().as_bytes())
    }
}

impl Provider {
    /// Where to send the browser. `scope` is separated by spaces, and includes `openid`.
    pub fn authorization_url(
        &self,
        us: &Registration<'_>,
        scope: &str,
        attempt: &Attempt,
    ) -> Result<String, OidcError> {
        let endpoint = self.metadata()?.authorization_endpoint;
        let url = endpoint.and_then(|url| Url::parse(&url).ok());
        let mut url = url.ok_or_else(|| missing("authorization endpoint"))?;
        let challenge = attempt.challenge();
        url.query_pairs_mut().extend_pairs([
            ("response_type", "code"),
            ("client_id", us.client_id),
            ("redirect_uri", us.redirect_uri),
            ("scope", scope),
            ("state", &attempt.state),
            ("nonce", &attempt.nonce),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ]);
        url.query_pairs_mut().extend_pairs(&attempt.parameters);
        // OpenID Connect grants offline access only with this. Entra ID needs none, and with it
        // turns away the users of tenants where only administrators may consent.
        let is_entra = self.issuer.starts_with("https://login.microsoftonline.");
        let has_prompt = attempt.parameters.iter().any(|(name, _)| *name == "prompt");
        let is_offline = scope.split(' ').any(|name| name == "offline_access");
        let mut prompt = Vec::from_iter(attempt.is_afresh.then_some("login"));
        prompt.extend((is_offline && !is_entra).then_some("consent"));
        if !prompt.is_empty() && !has_prompt {
            url.query_pairs_mut()
                .append_pair("prompt", &prompt.join(" "));
        }
        if let Some(seconds) = attempt.max_age {
            url.query_pairs_mut()
                .append_pair("max_age", &seconds.to_string());
        }
        Ok(url.into())
    }

    /// Trades the `code` of a callback for tokens and the ID token's claims. The caller has
    /// matched the callback's `state` with `attempt`, and passes on its `iss`.
    pub fn redeem(
        &self,
        us: &Registration<'_>,
        attempt: &Attempt,
        code: &str,
        iss: Option<&str>,
        now: u64,
    ) -> Result<(Tokens, Claims), OidcError> {
        // RFC 9207: one provider's code must not be shown to another.
        let promised = self
            .metadata()?
            .authorization_response_iss_parameter_supported;
        if iss.map_or(promised == Some(true), |iss| iss != self.issuer) {
            return Err(TokenFault::Issuer.into());
        }
        let grant = vec![
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", us.redirect_uri),
            ("code_verifier", attempt.verifier.expose()),
        ];
        let tokens: Tokens = self.request_tokens(us, grant)?;
        let expected = Expected {
            audiences: &[us.client_id],
            nonce: Some(&attempt.nonce),
        };
        let claims = self.verify(tokens.id_token.expose(), &expected, now)?;
        Ok((tokens, claims))
    }

    /// Adds what the userinfo endpoint knows and `claims` lack, if the provider has one.
    pub fn add_userinfo(&self, claims: &mut Claims, tokens: &Tokens) -> Result<(), OidcError> {
        let access_token = tokens.access_token.as_ref();
        access_token.map_or(Ok(()), |token| self.complete(claims, token))
    }

    pub(super) fn request_tokens<'a, T: DeserializeOwned>(
        &self,
        us: &Registration<'a>,
        fields: Vec<(&'a str, &'a str)>,
    ) -> Result<T, OidcError> {
        let url = self.metadata()?.token_endpoint;
        let url = url.ok_or(missing(TOKEN_ENDPOINT))?;
        read_json(TOKEN_ENDPOINT, self.post(us, url, fields)?)
    }

    /// Posts a form as this client. An OAuth refusal is the outer error.
    pub(super) fn post<'a>(
        &self,
        us: &Registration<'a>,
        url: String,
        mut fields: Vec<(&'a str, &'a str)>,
    ) -> Result<Result<Response, HttpError>, OidcError> {
        let metadata = self.metadata()?;
        let mut request = Request::new(Method::POST, url).header("accept", "application/json");
        let takes_basic = metadata
            .token_endpoint_auth_methods_supported
            .is_none_or(|methods| methods.iter().any(|name| name == "client_secret_basic"));
        match us.client_secret.map(Secret::expose) {
            Some(secret) if takes_basic => {
                let [id, secret] =
                    [us.client_id, secret].map(|text| utf8_percent_encode(text, FORM_ESCAPED));
                let pair = BASE64_STANDARD.encode(format!("{id}:{secret}"));
                request = request.header("authorization", format!("Basic {pair}"));
            }
            Some(secret) => fields.extend([("client_id", us.client_id), ("client_secret", secret)]),
            None => fields.push(("client_id", us.client_id)),
        }
        let answer = self.client.send(&request.form(&fields), LIMITS);
        if let Ok(response) = &answer
            && matches!(response.status.as_u16(), 400 | 401 | 403 | 428)
            && let Ok(refusal) = serde_json::from_slice::<Refusal>(&response.body)
        {
            let description = refusal.error_description.as_str().filter(|_| self.explains);
            // Some providers quote the token that they refuse.
            let text = description.map(|text| without_secrets(text, &fields));
            return Err(OidcError::Refused(refusal.error).explained(text.as_deref()));
        }
        Ok(answer)
    }
}

pub(super) fn missing(endpoint: &'static str) -> OidcError {
    OidcError::unavailable(endpoint, "the discovery document names none")
}

/// Some providers send the number as a string.
pub(super) fn lenient_seconds<'de, D: Deserializer<'de>>(from: D) -> Result<Option<u64>, D::Error> {
    let value = Value::deserialize(from)?;
    Ok(value.as_u64().or_else(|| value.as_str()?.parse().ok()))
}

fn without_secrets(text: &str, fields: &[(&str, &str)]) -> String {
    const SECRET: [&str; 6] = [
        "client_secret",
        "code",
        "code_verifier",
        "device_code",
        "refresh_token",
        "token",
    ];
    let secrets = fields
        .iter()
        .filter(|(name, value)| SECRET.contains(name) && value.len() >= 8);
    secrets.fold(text.to_owned(), |text, (_, value)| text.replace(value, "…"))
}

fn digest(bytes: &[u8]) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(bytes))
}
