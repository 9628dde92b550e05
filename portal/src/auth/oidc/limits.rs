//! How old a sign-in may be, and how long what it gives may last.

use std::time::Duration;

use serde::Deserialize;
use sshca_authority::{Credential, SignIn, SignInProof};
use sshca_client::oidc::{Attempt, Claims};
use sshca_formats::time::{DAY, parse_duration};

use super::{Provider, settings::Kind};
use crate::app::App;

/// The start of the label of a web session that began at a provider.
const METHOD: &str = "single sign-on";
/// How far a laptop's clock may be ahead of the provider's.
const CLOCK_LEEWAY_SECONDS: u64 = 300;

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Limit(pub(super) Duration);

impl Provider {
    pub(super) fn sign_in(&self, at: Option<u64>) -> SignIn {
        let mut sign_in = SignIn::new(SignInProof::Provider(at));
        self.restrict(&mut sign_in, at.unwrap_or_default());
        sign_in
    }

    /// When the person last showed the provider who they are, if the token proves that.
    pub(super) fn signed_in_at(&self, claims: &Claims) -> Option<u64> {
        let issued_at = claims.time("iat");
        // Glewlwyd sends 0 unless it was asked for the time.
        let auth_time = claims.time("auth_time").filter(|time| *time > 0);
        let at = match self.trusts_auth_time() {
            true => auth_time?,
            false => {
                // The client chooses the stamp, so one from the future proves nothing.
                let latest = issued_at?.saturating_add(CLOCK_LEEWAY_SECONDS);
                let stamp = Attempt::stamp_of(claims).filter(|it| *it <= latest)?;
                stamp.min(auth_time.unwrap_or(u64::MAX))
            }
        };
        Some(at.min(issued_at.unwrap_or(at)))
    }

    pub(super) fn trusts_auth_time(&self) -> bool {
        // Google sends none, and GitLab's is the person's latest sign-in on any device.
        let usual = self.settings.kind() != Kind::Google && self.issuer() != "https://gitlab.com";
        self.settings.trust_auth_time.unwrap_or(usual)
    }

    pub(super) fn max_sign_in_age(&self) -> Option<u64> {
        self.settings.max_sign_in_age.map(|age| age.0.as_secs())
    }

    /// A certificate ends no later than the groups, so that `login` renews both in time.
    pub(super) fn max_validity(&self) -> Option<Duration> {
        let limits = [
            self.settings.max_certificate_validity,
            self.settings.max_groups_age,
        ];
        limits.into_iter().flatten().map(|limit| limit.0).min()
    }

    /// The label of a web session, by which [`session_sign_in`] finds this provider again.
    pub(super) fn session_method(&self) -> String {
        format!("{METHOD} with {}", self.name())
    }

    fn restrict(&self, sign_in: &mut SignIn, signed_in_at: u64) {
        let too_old_at = self
            .max_sign_in_age()
            .map(|age| signed_in_at.saturating_add(age));
        let groups_age = self.settings.max_groups_age.map(|age| age.0);
        sign_in.too_old_at = least(sign_in.too_old_at, too_old_at);
        sign_in.max_validity = least(sign_in.max_validity, self.max_validity());
        sign_in.max_groups_age = least(sign_in.max_groups_age, groups_age);
    }
}

/// With its provider's limits as they are now. If that provider is unknown, those of all apply.
pub(crate) fn session_sign_in(app: &App, session: &Credential) -> SignIn {
    let mut sign_in = SignIn::new(SignInProof::Credential(session.id.clone()));
    if let Some(label) = session.label.as_ref().filter(|it| it.starts_with(METHOD)) {
        let all = &app.config.providers;
        let own = all.iter().find(|it| it.session_method() == *label);
        for provider in own.map_or(all.as_slice(), std::slice::from_ref) {
            provider.restrict(&mut sign_in, session.created_at);
        }
    }
    sign_in
}

/// A web session ends when its sign-in is too old, or its groups are.
pub(crate) fn longest_session(sign_in: &SignIn, now: u64) -> Option<Duration> {
    let left = sign_in.too_old_at.map(|end| end.saturating_sub(now).max(1));
    least(left.map(Duration::from_secs), sign_in.max_groups_age)
}

fn least<T: Ord>(one: Option<T>, other: Option<T>) -> Option<T> {
    one.into_iter().chain(other).min()
}

impl TryFrom<String> for Limit {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let limit = parse_duration(&text).map_err(|error| error.to_string())?;
        match (1..=365 * DAY).contains(&limit.as_secs()) {
            true => Ok(Self(limit)),
            false => Err("give a time from 1s to 365d; for no limit, leave the key out".to_owned()),
        }
    }
}
