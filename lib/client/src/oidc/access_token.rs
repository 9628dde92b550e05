//! What an access token adds to an ID token: userinfo, Entra ID's long lists of groups, and proof
//! that a sign-in still stands when a refresh brings no ID token.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::Algorithm;
use serde::Deserialize;
use serde_json::json;
use sha2::{Digest, Sha256, Sha384, Sha512};
use url::Url;

use super::{
    Claims, LIMITS, OidcError, Provider,
    discovery::read_json,
    flow::missing,
    jwt::Jwt,
    userinfo::{USERINFO, read_userinfo},
};
use crate::{Method, Request, Secret};

/// The claims in which providers name the client of a JWT access token.
const CLIENT_CLAIMS: [&str; 4] = ["client_id", "azp", "cid", "appid"];

#[derive(Deserialize)]
struct GraphGroups {
    value: Vec<String>,
}

/// Whether the access token was issued to the client of the ID token, if either of them tells.
/// Another client's userinfo may say other things of the same person.
///
/// No signature is checked here. It counts only once the provider has accepted the access token.
pub fn have_one_client(id_token: &str, access_token: &str) -> Option<bool> {
    let id_token = Jwt::parse(id_token).ok()?;
    if id_token.claims.text("at_hash") == Some(&half_hash(id_token.algorithm, access_token)) {
        return Some(true);
    }
    let access = Jwt::parse(access_token).ok();
    let named = access.as_ref().and_then(|access| {
        let mut names = CLIENT_CLAIMS.iter();
        names.find_map(|name| access.claims.text(name))
    });
    match (named, id_token.claims.text("azp")) {
        (Some(client), Some(party)) => Some(client == party),
        (Some(client), None) => Some(id_token.claims.texts("aud").contains(&client)),
        (None, _) => None,
    }
}

impl Provider {
    /// Adds what the userinfo endpoint knows and `claims` lack, if the provider has one.
    pub fn complete(&self, claims: &mut Claims, access_token: &Secret) -> Result<(), OidcError> {
        if self.metadata()?.userinfo_endpoint.is_some() {
            claims.fill_from(self.userinfo(access_token, claims.subject())?);
        }
        Ok(())
    }

    /// The holder's groups from Microsoft Graph, which is where Entra ID's userinfo endpoint is.
    /// [`Self::complete`] must have shown whose token it is.
    pub fn graph_groups(&self, access_token: &Secret) -> Result<Vec<String>, OidcError> {
        let userinfo = self.metadata()?.userinfo_endpoint;
        let url =
            userinfo.and_then(|url| Url::parse(&url).ok()?.join("/v1.0/me/getMemberGroups").ok());
        let request = Request::new(Method::POST, url.ok_or_else(|| missing(USERINFO))?)
            .bearer(access_token.expose())
            .json(&json!({"securityEnabledOnly": false}));
        let answer = self.client.send(&request, LIMITS);
        read_json("list of groups", answer).map(|groups: GraphGroups| groups.value)
    }

    /// What userinfo says today of the subject of an ID token that has expired.
    pub fn renewed_claims(
        &self,
        expired: &Claims,
        access_token: &Secret,
        now: u64,
    ) -> Result<Claims, OidcError> {
        let mut claims = self.userinfo(access_token, expired.subject())?;
        claims.0.insert("iat".to_owned(), now.into());
        Ok(claims)
    }

    fn userinfo(&self, access_token: &Secret, subject: &str) -> Result<Claims, OidcError> {
        let url = self.metadata()?.userinfo_endpoint;
        let url = url.ok_or_else(|| missing(USERINFO))?;
        let mut claims = read_userinfo(&self.client, &url, access_token.expose(), subject)?;
        // Only an ID token says when its own sign-in was.
        claims.retain(|name, _| !["auth_time", "nonce", "iat"].contains(&name.as_str()));
        Ok(Claims(claims))
    }
}

/// `at_hash`, as OpenID Connect Core 3.1.3.6 defines it.
fn half_hash(algorithm: Algorithm, token: &str) -> String {
    let mut hash = match algorithm {
        Algorithm::RS384 | Algorithm::PS384 | Algorithm::ES384 => Sha384::digest(token).to_vec(),
        Algorithm::RS512 | Algorithm::PS512 | Algorithm::EdDSA => Sha512::digest(token).to_vec(),
        _ => Sha256::digest(token).to_vec(),
    };
    hash.truncate(hash.len() / 2);
    BASE64_URL_SAFE_NO_PAD.encode(hash)
}
