//! From a certificate to the identity that the provider vouches for.

mod cache_file;
mod claims;
mod moment;
mod network;
mod provider_keys;

use std::path::Path;

use network::Network;
pub use network::probe_provider;
use provider_keys::ProviderKeys;
pub use provider_keys::{KEY_CACHE_DIR, KeyOrigin};
use serde_json::Value;
use sshca_client::oidc::{OidcError, Snapshot, TokenFault, verify_signature};
use sshca_formats::{Certificate, CertificateKind};

use crate::{
    PkToken, TokenError,
    certificate::{ACCESS_TOKEN_EXTENSION, check_principals},
    json::text,
    policy::{Claims, Decision, Expiration, Policy, Provider, is_email_believed},
    token::IdToken,
};

/// A certificate whose token passed every check. Whether it may use an account is still open.
pub struct Verified<'a> {
    certificate: &'a Certificate,
    policy: &'a Policy,
    issuer: &'a str,
    claims: Claims,
    key_origin: KeyOrigin,
    snapshot: Option<Snapshot>,
}

impl<'a> Verified<'a> {
    /// Checks the certificate and its token. All that needs no provider's key comes first.
    pub fn new(
        certificate: &'a Certificate,
        policy: &'a Policy,
        cache_dir: &Path,
        now: u64,
    ) -> Result<Self, TokenError> {
        let token = PkToken::from_certificate(certificate)?;
        let issuer = token
            .unverified_text("iss")
            .ok_or(TokenFault::Claim("iss"))?;
        let provider = policy.provider(issuer);
        let provider = provider.ok_or_else(|| TokenError::UnknownIssuer(issuer.to_owned()))?;
        claims::check(&token.id_token.claims, provider, now)?;
        token.check_commitment()?;
        let refreshed = needed_refresh(&token, provider, now)?;
        check_certificate(certificate, &token, now)?;
        verify_signature(&token.cic().key_set(), &token.client_jwt)
            .map_err(|_| TokenError::ClientSignature)?;

        let network = Network::new(policy.env_vars());
        let mut keys = ProviderKeys::new(&provider.issuer, cache_dir, &network);
        let key_origin = keys.verify(&token.id_token.jwt)?;
        if let Some(refreshed) = refreshed {
            keys.verify(&refreshed.jwt).map_err(of_refreshed)?;
        }
        Ok(Self {
            certificate,
            policy,
            issuer: &provider.issuer,
            claims: token.id_token.claims,
            key_origin,
            snapshot: keys.into_snapshot(),
        })
    }

    /// A claim of the ID token, if it is a string.
    pub fn text(&self, name: &str) -> Option<&str> {
        text(&self.claims, name)
    }

    /// The email address, unless the provider doubts it. A subject means something only to its
    /// provider, so it gets a prefix with a space, which no user's name has.
    pub fn person(&self) -> String {
        match self.text("email") {
            Some(email) if email.contains('@') && is_email_believed(&self.claims) => email.into(),
            _ => format!("subject {}", self.text("sub").unwrap_or_default()),
        }
    }

    pub fn key_origin(&self) -> KeyOrigin {
        self.key_origin
    }

    /// The policy's answer. The provider is asked for userinfo only if no row matches the ID token.
    pub fn decide(&self, account: &str, home: Option<&Path>) -> Decision {
        let decide = |claims| self.policy.decide(account, home, self.issuer, claims);
        let mut decision = decide(&self.claims);
        // A deny list ends the matter before any file is read, and nothing may overrule it.
        if decision.allowed || decision.files.is_empty() {
            return decision;
        }
        match &self.userinfo() {
            Ok(None) => {}
            Ok(Some(userinfo)) => {
                decision = decide(userinfo);
                decision.reason.insert_str(0, "by userinfo, ");
                decision.userinfo_email = text(userinfo, "email").map(str::to_owned);
            }
            Err(error) => decision.reason.push_str(&format!("; no userinfo: {error}")),
        }
        decision
    }

    /// The line that makes sshd accept the certificate.
    pub fn authorized_keys_line(&self) -> String {
        let key = self.certificate.issuer();
        match self.certificate.terms().principals.as_slice() {
            [] => format!("cert-authority {key}"),
            names => format!("cert-authority,principals=\"{}\" {key}", names.join(",")),
        }
    }

    fn userinfo(&self) -> Result<Option<Claims>, OidcError> {
        let access_token = self
            .certificate
            .terms()
            .extensions
            .get(ACCESS_TOKEN_EXTENSION);
        let Some((access_token, snapshot)) = access_token.zip(self.snapshot.as_ref()) else {
            return Ok(None);
        };
        let client = Network::new(self.policy.env_vars()).client(self.issuer)?;
        let subject = self.text("sub").unwrap_or_default();
        let mut userinfo = snapshot.userinfo(&client, access_token, subject)?;
        // The deny list needs an address, and `email_verified` speaks only of the one it came with.
        if !userinfo.contains_key("email") {
            userinfo.remove("email_verified");
            let claim = |name: &str| Some((name.to_owned(), self.claims.get(name)?.clone()));
            userinfo.extend(["email", "email_verified"].into_iter().filter_map(claim));
        }
        // Silence in userinfo does not undo what the ID token says of the same address.
        let [given, signed] =
            [&userinfo, &self.claims].map(|claims| text(claims, "email").map(str::to_lowercase));
        if given == signed
            && userinfo.get("email_verified").is_none_or(Value::is_null)
            && let Some(word) = self.claims.get("email_verified")
        {
            userinfo.insert("email_verified".into(), word.clone());
        }
        Ok(Some(userinfo))
    }
}

fn check_certificate(
    certificate: &Certificate,
    token: &PkToken,
    now: u64,
) -> Result<(), TokenError> {
    if certificate.terms().kind != CertificateKind::User {
        return Err(TokenError::NotForUser);
    }
    if !certificate.is_valid_at(now) {
        return Err(TokenError::CertificateDates);
    }
    if certificate.key() != token.cic().key() {
        return Err(TokenError::OtherKey);
    }
    if certificate.issuer() != certificate.key() || certificate.verify_signature().is_err() {
        return Err(TokenError::NotSelfSigned);
    }
    check_principals(&certificate.terms().principals)
}

/// Applies the expiration policy. If it rests on the refreshed token, that is returned, with only
/// its signature left to check.
fn needed_refresh(
    token: &PkToken,
    provider: &Provider,
    now: u64,
) -> Result<Option<IdToken>, TokenError> {
    let (original, policy) = (&token.id_token.claims, provider.expiration);
    if !claims::has_expired(original, policy, now)? {
        return Ok(None);
    }
    let refreshed = token
        .refreshed()
        .filter(|_| policy == Expiration::OidcRefreshed);
    let checked = |jwt| {
        let refreshed = IdToken::parse(jwt)?;
        claims::check(&refreshed.claims, provider, now)?;
        claims::check_continues(&refreshed.claims, original)?;
        if claims::has_expired(&refreshed.claims, policy, now)? {
            return Err(TokenError::Expired);
        }
        Ok(Some(refreshed))
    };
    checked(refreshed.ok_or(TokenError::Expired)?).map_err(of_refreshed)
}

fn of_refreshed(error: TokenError) -> TokenError {
    TokenError::Refreshed(Box::new(error))
}
