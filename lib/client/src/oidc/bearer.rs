//! The provider's tokens that a program shows a portal, as one bearer.

use super::Claims;
use crate::Secret;

/// Written as `ID_TOKEN[+SIGN_IN_TOKEN][~ACCESS_TOKEN]`. No JWT has either sign in it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bearer {
    pub id_token: Secret,
    /// The ID token of the sign-in itself, for a provider whose refreshed ones do not say when that was.
    pub sign_in_token: Option<Secret>,
    /// For the portal to ask the userinfo endpoint with.
    pub access_token: Option<Secret>,
}

impl Bearer {
    /// For a portal that reads `wanted_claims`. The access token goes along only if one is lacking.
    pub fn new(
        id_token: &Secret,
        claims: &Claims,
        access_token: Option<&Secret>,
        wanted_claims: &[String],
    ) -> Self {
        let is_lacking = wanted_claims.iter().any(|name| claims.get(name).is_none());
        Self {
            id_token: id_token.clone(),
            sign_in_token: None,
            access_token: access_token.filter(|_| is_lacking).cloned(),
        }
    }

    pub fn parse(text: &str) -> Self {
        let (text, access_token) = split(text, '~');
        let (id_token, sign_in_token) = split(text, '+');
        Self {
            id_token: Secret::new(id_token),
            sign_in_token,
            access_token,
        }
    }

    pub fn to_secret(&self) -> Secret {
        let mut text = self.id_token.expose().to_owned();
        for (sign, token) in [('+', &self.sign_in_token), ('~', &self.access_token)] {
            text.extend(
                token
                    .iter()
                    .map(|token| format!("{sign}{}", token.expose())),
            );
        }
        Secret::new(text)
    }
}

fn split(text: &str, sign: char) -> (&str, Option<Secret>) {
    match text.split_once(sign) {
        Some((first, second)) => (first, Some(Secret::new(second))),
        None => (text, None),
    }
}
