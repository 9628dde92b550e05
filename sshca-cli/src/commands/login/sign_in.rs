//! Finding a credential that the portal takes: given, saved, refreshed or from a new sign-in.

use std::slice;

use serde::de::IgnoredAny;
use sshca_client::{
    PortalError, Secret,
    oidc::OidcError,
    portal::{ProviderInfo, SignOrder, Signed},
};

use super::{Login, provider::Offer, renewal::Setback};
use crate::{
    failure::{Failure, Outcome},
    output, secrets,
    session::{credentials, profile::SavedProvider, vault::TokenKind},
};

pub(super) type Answer = Result<Signed<IgnoredAny>, Setback>;

impl Login<'_> {
    pub(super) fn sign(&mut self, order: &SignOrder) -> Answer {
        if let Some(token) = credentials::given(self.context.options.token_file.as_deref())? {
            return self.sign_with_api_token(order, &token, self.args.save_token);
        }
        let args = self.args;
        let wants_provider = args.provider.is_some() || args.device || args.browser;
        if self.profile.provider.is_none()
            && !wants_provider
            && !args.save_token
            && let Some(token) = TokenKind::Api.get(&self.place, &self.profile)?
        {
            match self.portal()?.with_bearer(token.clone()).whoami() {
                Err(PortalError::Unauthenticated(cause)) => {
                    output::notice(format_args!("the saved API token no longer works: {cause}"));
                }
                _ => return self.sign_as(order, &token),
            }
        }
        let offer: Offer = self.portal()?.get("/api/v1/info")?;
        match self.choose(&offer.providers)?.filter(|_| !args.save_token) {
            Some(info) => self.sign_with_provider(order, &offer.choice(info)),
            None => self.sign_with_api_token(order, &ask_for_api_token()?, true),
        }
    }

    fn sign_with_api_token(&mut self, order: &SignOrder, token: &Secret, keep: bool) -> Answer {
        let signed = self.sign_as(order, token)?;
        if keep {
            self.switch_to(None)?;
            TokenKind::Api.set(&self.place, &mut self.profile, token)?;
        }
        Ok(signed)
    }

    pub(super) fn sign_as(&self, order: &SignOrder, token: &Secret) -> Answer {
        let portal = self.portal()?.with_bearer(token.clone());
        let result = portal.sign(slice::from_ref(order))?.pop();
        let result = result.unwrap_or_else(|| Err("the portal sent no certificate".to_owned()));
        Ok(result.map_err(Failure::new)?)
    }

    /// The provider that was named, else the one of last time, else the only one.
    fn choose<'a>(&self, all: &'a [ProviderInfo]) -> Outcome<Option<&'a ProviderInfo>> {
        let usable: Vec<_> = all.iter().filter(|it| it.cli_client_id.is_some()).collect();
        let named = |name: &String| usable.iter().find(|found| found.name == *name);
        let last = self
            .profile
            .provider
            .as_ref()
            .and_then(|last| named(&last.name));
        let chosen = match (&self.args.provider, usable.as_slice()) {
            (None, []) => return Ok(None),
            (Some(_), []) => {
                return Err(Failure::new(
                    "the portal has no provider for the command line",
                ));
            }
            (Some(name), _) => named(name),
            (None, [only]) => Some(only),
            (None, _) if self.args.save_token => return Ok(None),
            (None, _) => last,
        };
        chosen.copied().map(Some).ok_or_else(|| {
            let names: Vec<_> = usable.iter().map(|found| &*found.name).collect();
            Failure::usage(format_args!(
                "choose with --provider among: {}",
                names.join(", ")
            ))
        })
    }

    /// One provider's tokens must never be shown to another.
    pub(super) fn switch_to(&mut self, provider: Option<SavedProvider>) -> Outcome {
        credentials::forget(&self.place, &mut self.profile)?;
        self.profile.provider = provider;
        Ok(())
    }
}

fn ask_for_api_token() -> Outcome<Secret> {
    let typed = secrets::prompt("Enter an API token for this portal").map_err(Failure::new)?;
    typed.map(|token| Secret::new(token.trim())).ok_or_else(|| {
        Failure::new(
            "an API token is needed, as the portal has no provider with a `cli-client-id`; give it in SSHCA_TOKEN or --token-file, and add --save-token to keep it",
        )
    })
}

impl From<OidcError> for Setback {
    fn from(error: OidcError) -> Self {
        match error {
            OidcError::Unavailable { .. } => Self::Outage(error.into()),
            _ => Self::Other(error.into()),
        }
    }
}
