//! Signing with a provider's word: a refreshed token if the portal takes it, else a new sign-in.

use std::{collections::BTreeMap, thread, time::Duration};

use serde::Deserialize;
use sshca_client::{
    Secret,
    oidc::{Bearer, CommandLineTerms, Loopback, Registration},
    portal::{ProviderInfo, SignOrder},
};

use super::{Login, renewal::Setback, sign_in::Answer};
use crate::{
    failure::Failure,
    output,
    session::{browser, credentials, profile::SavedProvider, vault::TokenKind},
};

/// In every refusal that only a new sign-in can overcome.
const NEW_SIGN_IN_NEEDED: &str = "a new sign-in is needed";

/// The ways to sign in that a portal offers.
#[derive(Deserialize)]
pub(super) struct Offer {
    pub(super) providers: Vec<ProviderInfo>,
    #[serde(default)]
    sign_in: BTreeMap<String, CommandLineTerms>,
}

pub(super) struct Choice<'a> {
    info: &'a ProviderInfo,
    terms: CommandLineTerms,
}

impl Offer {
    pub(super) fn choice<'a>(&self, info: &'a ProviderInfo) -> Choice<'a> {
        let terms = self.sign_in.get(&info.name).cloned().unwrap_or_default();
        Choice { info, terms }
    }
}

impl Choice<'_> {
    fn to_save(&self, is_device: bool) -> SavedProvider {
        let client_id = self.info.cli_client_id.as_deref().unwrap_or_default();
        let client = self.terms.client(client_id, is_device);
        SavedProvider {
            name: self.info.name.clone(),
            issuer: self.info.issuer.clone(),
            client_id: client.client_id.to_owned(),
            client_secret: client.client_secret.cloned(),
            wanted_claims: self.terms.wanted_claims.clone(),
            distrusts_auth_time: self.terms.distrusts_auth_time,
        }
    }
}

impl Login<'_> {
    pub(super) fn sign_with_provider(&mut self, order: &SignOrder, choice: &Choice<'_>) -> Answer {
        let bearer = match self.refreshed(choice) {
            Some(bearer) => bearer,
            None => self.ask_person(choice, false)?,
        };
        match self.sign_as(order, &bearer) {
            Err(Setback::Other(refusal)) => {
                match refusal.message().split_once(NEW_SIGN_IN_NEEDED) {
                    Some((_, why)) => output::notice(format_args!(
                        "{NEW_SIGN_IN_NEEDED}{}",
                        why.split("; run `").next().unwrap_or(why)
                    )),
                    None => return Err(refusal.into()),
                }
            }
            outcome => return outcome,
        }
        // A sign-in counts only from the second after a ban or an unlock.
        thread::sleep(Duration::from_secs(1));
        let bearer = self.ask_person(choice, true)?;
        self.sign_as(order, &bearer).inspect_err(|setback| {
            if matches!(setback, Setback::Other(it) if it.message().contains(NEW_SIGN_IN_NEEDED)) {
                output::notice("if the provider did not ask who you are, sign out there and try again, or try --browser");
            }
        })
    }

    /// Never a cached token while a new one can be had, so that the groups are today's.
    fn refreshed(&mut self, choice: &Choice<'_>) -> Option<Secret> {
        let last = self.profile.provider.as_ref()?;
        let mut clients = [false, true].into_iter().map(|it| choice.to_save(it));
        self.profile.provider = Some(clients.find(|it| {
            (&it.name, &it.issuer, &it.client_id) == (&last.name, &last.issuer, &last.client_id)
        })?);
        let outcome = credentials::refreshed(&self.place, &mut self.profile);
        outcome.unwrap_or_else(|cause| {
            output::notice(format_args!(
                "the last sign-in could not be renewed: {}",
                cause.message()
            ));
            None
        })
    }

    fn ask_person(&mut self, choice: &Choice<'_>, afresh: bool) -> Result<Secret, Setback> {
        let provider = credentials::connect(&self.profile, &choice.to_save(false))?;
        let (metadata, terms) = (provider.metadata()?, &choice.terms);
        let has_device_flow = metadata.device_authorization_endpoint.is_some();
        let is_device =
            self.args.device || !self.args.browser && !browser::is_at_hand() && has_device_flow;
        let seed = sshca_system::random_bytes::<32>().map_err(Failure::new)?;
        let (attempt, saved) = (
            terms.attempt(&seed, afresh, sshca_system::now()),
            choice.to_save(is_device),
        );
        let (scope, us) = (
            terms.scope(&choice.info.scopes, &metadata),
            credentials::registration(&saved),
        );
        let (tokens, claims) = if is_device {
            if terms.distrusts_auth_time && attempt.max_age.is_some() {
                return Err(Failure::new(
                    "this provider's device flow cannot show when you signed in, and the portal must know; use --browser, or ask for an API token",
                ).into());
            }
            browser::sign_in_elsewhere(&provider, &us, &scope, &attempt)?
        } else {
            let loopback = Loopback::bind(&terms.redirect_uris())?;
            let redirect_uri = loopback.redirect_uri();
            let us = Registration { redirect_uri, ..us };
            browser::sign_in_here(&provider, &us, &scope, &attempt, &loopback)?
        };

        self.switch_to(Some(saved))?;
        let (place, profile) = (&self.place, &mut self.profile);
        claims.subject().clone_into(&mut profile.subject);
        profile.sign_in_time_counts = attempt.max_age.is_some();
        match &tokens.refresh_token {
            Some(token) => TokenKind::Refresh.set(place, profile, token)?,
            None => output::notice(
                "the provider sent no refresh token, so each renewal needs a new sign-in; its administrator can allow them for this client",
            ),
        }
        let access_token = tokens.access_token.as_ref();
        let bearer = Bearer::new(
            &tokens.id_token,
            &claims,
            access_token,
            &terms.wanted_claims,
        );
        let (expiry, lifetime) = (claims.time("exp"), tokens.expires_in);
        Ok(credentials::keep_bearer(
            place, profile, &bearer, expiry, lifetime,
        )?)
    }
}
