//! Finding a credential that the portal takes: given, saved, refreshed or from a new sign-in.

use std::slice;

use serde::de::IgnoredAny;
use sshca_client::{
    PortalError, Secret,
    oidc::{Attempt, Claims, Loopback, OidcError, Provider, Registration, Tokens},
    portal::{ProviderInfo, SignOrder, Signed},
};

use super::{Login, renewal::Setback};
use crate::{
    failure::{Failure, Outcome},
    output, secrets,
    session::{browser, credentials, profile::SavedProvider, vault::TokenKind},
};

const REDIRECT_URI: &str = "http://127.0.0.1:0/callback";

type Answer = Result<Signed<IgnoredAny>, Setback>;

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
        let providers = self.portal()?.info()?.providers;
        match self.choose(&providers)?.filter(|_| !args.save_token) {
            Some((provider, scopes)) => {
                let token = self.id_token(provider, scopes)?;
                self.sign_as(order, &token)
            }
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

    fn sign_as(&self, order: &SignOrder, token: &Secret) -> Answer {
        let portal = self.portal()?.with_bearer(token.clone());
        let result = portal.sign(slice::from_ref(order))?.pop();
        let result = result.unwrap_or_else(|| Err("the portal sent no certificate".to_owned()));
        Ok(result.map_err(Failure::new)?)
    }

    /// The provider that was named, else the one of last time, else the only one.
    fn choose<'a>(
        &self,
        all: &'a [ProviderInfo],
    ) -> Outcome<Option<(SavedProvider, &'a [String])>> {
        let usable = all.iter().filter_map(|info| {
            let provider = SavedProvider {
                name: info.name.clone(),
                issuer: info.issuer.clone(),
                client_id: info.cli_client_id.clone()?,
            };
            Some((provider, info.scopes.as_slice()))
        });
        let usable: Vec<_> = usable.collect();
        let named = |name: &String| usable.iter().find(|(found, _)| found.name == *name);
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
        chosen.cloned().map(Some).ok_or_else(|| {
            let names: Vec<_> = usable.iter().map(|(found, _)| &*found.name).collect();
            Failure::usage(format_args!(
                "choose with --provider among: {}",
                names.join(", ")
            ))
        })
    }

    /// Never a cached one while a new one can be had, so that the groups are today's.
    fn id_token(&mut self, saved: SavedProvider, scopes: &[String]) -> Result<Secret, Setback> {
        if self.profile.provider.as_ref() == Some(&saved) {
            match credentials::refreshed(&self.place, &mut self.profile) {
                Ok(Some(token)) => return Ok(token),
                Ok(None) => {}
                Err(cause) => output::notice(format_args!(
                    "the last sign-in could not be renewed: {}",
                    cause.message()
                )),
            }
        }
        let provider = credentials::connect(&self.profile, &saved)?;
        let attempt =
            Attempt::from_seed(&sshca_system::random_bytes::<32>().map_err(Failure::new)?);
        let (tokens, claims) = self.ask_person(&provider, &saved, scopes, &attempt)?;
        self.switch_to(Some(saved))?;
        if let Some(token) = &tokens.refresh_token {
            TokenKind::Refresh.set(&self.place, &mut self.profile, token)?;
        }
        credentials::keep_id_token(&self.place, &mut self.profile, &tokens.id_token, &claims)?;
        Ok(tokens.id_token)
    }

    fn ask_person(
        &self,
        provider: &Provider,
        saved: &SavedProvider,
        scopes: &[String],
        attempt: &Attempt,
    ) -> Result<(Tokens, Claims), OidcError> {
        let metadata = provider.metadata()?;
        let mut supported = metadata.scopes_supported.iter().flatten();
        let offline = supported.find(|name| *name == "offline_access");
        let mut scope = vec!["openid"];
        for name in scopes.iter().chain(offline) {
            if !scope.contains(&name.as_str()) {
                scope.push(name);
            }
        }
        let (scope, us) = (scope.join(" "), credentials::registration(saved));
        let has_device_flow = metadata.device_authorization_endpoint.is_some();
        if self.args.device || !self.args.browser && !browser::is_at_hand() && has_device_flow {
            return browser::sign_in_elsewhere(provider, &us, &scope);
        }
        let loopback = Loopback::bind(&[REDIRECT_URI])?;
        let redirect_uri = loopback.redirect_uri();
        let us = Registration { redirect_uri, ..us };
        browser::sign_in_here(provider, &us, &scope, attempt, &loopback)
    }

    /// One provider's tokens must never be shown to another.
    fn switch_to(&mut self, provider: Option<SavedProvider>) -> Outcome {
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
