//! Single sign-on: browsers come by the code flow, and programs with a provider's JWT.

pub(crate) mod advice;
pub(crate) mod trial;

mod bearer;
mod domain;
mod limits;
mod login;
mod mapping;
mod pending;
mod scim;
mod settings;
mod told;

use std::{sync::Arc, time::Duration};

use axum::http::StatusCode;
use sshca_authority::{Applicant, Error, Identity, IdentityRefusal, Refusal};
use sshca_client::{
    Secret,
    oidc::{self, CommandLineTerms, OidcError},
};
use tokio::{sync::Semaphore, task, time};

pub(crate) use bearer::{bearer_identity, have_one_subject};
pub(crate) use limits::{longest_session, session_sign_in};
pub(crate) use login::routes;
pub(crate) use settings::{Settings, open_providers};
use told::Told;

use crate::{app::App, config::Config, error::ApiError};

/// A provider that hangs must not take the threads that other routes need.
const CALLS_AT_ONCE: usize = 16;
const QUEUE_TIME: Duration = Duration::from_secs(5);

pub(crate) struct Provider {
    settings: Settings,
    remote: oidc::Provider,
    /// For `cli-issuer`.
    cli_remote: Option<oidc::Provider>,
    secret: Option<Secret>,
    group_prefix: String,
    /// Those of the other providers. None of this one's groups may begin with one.
    other_prefixes: Vec<String>,
    calls: Arc<Semaphore>,
}

impl Provider {
    /// As in `/login/oidc/NAME`.
    pub(crate) fn name(&self) -> &str {
        self.settings.name.get_ref()
    }

    /// What people call it.
    pub(crate) fn label(&self) -> &str {
        self.settings.label.as_deref().unwrap_or(self.name())
    }

    /// What `sshca-cli login` needs to know.
    pub(crate) fn info(&self) -> sshca_client::portal::ProviderInfo {
        sshca_client::portal::ProviderInfo {
            name: self.name().to_owned(),
            label: self.label().to_owned(),
            issuer: self
                .settings
                .issuers()
                .last()
                .unwrap_or_default()
                .to_owned(),
            cli_client_id: self.settings.cli_client_id.clone(),
            scopes: (self.settings.scope().split(' ').map(str::to_owned)).collect(),
        }
    }

    /// The rest of it, which release 0.1.0 did not tell.
    pub(crate) fn terms(&self) -> CommandLineTerms {
        let (settings, mut terms) = (&self.settings, CommandLineTerms::default());
        terms.client_secret.clone_from(&settings.cli_client_secret);
        terms
            .device_client_id
            .clone_from(&settings.device_client_id);
        terms
            .device_client_secret
            .clone_from(&settings.device_client_secret);
        terms.redirect_uris.clone_from(&settings.cli_redirect_uris);
        terms.max_age = self.max_sign_in_age();
        terms.distrusts_auth_time = !self.trusts_auth_time();
        terms.is_google = settings.kind() == settings::Kind::Google;
        terms.wanted_claims = self
            .wanted_claims()
            .into_iter()
            .map(str::to_owned)
            .collect();
        terms
    }

    fn issuer(&self) -> &str {
        self.settings.issuer.get_ref()
    }

    /// Runs `work`, which may wait for the provider.
    async fn call<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T, OidcError> + Send + 'static,
    ) -> Result<T, ApiError> {
        let turn = time::timeout(QUEUE_TIME, Arc::clone(&self.calls).acquire_owned());
        let Ok(Ok(turn)) = turn.await else {
            return Err(self.unavailable("too many requests are waiting for it"));
        };
        let provider = Arc::clone(self);
        let outcome = task::spawn_blocking(move || {
            let _turn = turn;
            work(&provider)
        });
        match outcome.await.map_err(ApiError::internal)? {
            Ok(value) => Ok(value),
            Err(error @ OidcError::Unavailable { .. }) => Err(self.unavailable(error)),
            Err(error) => Err(refuse_token(error)),
        }
    }

    fn unavailable(&self, cause: impl std::fmt::Display) -> ApiError {
        tracing::error!(provider = self.name(), %cause, "a provider is unavailable");
        let message = format!(
            "sign-in with {} is unavailable; try again in a moment",
            self.label()
        );
        ApiError::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }

    async fn identify(&self, app: &App, told: &Told) -> Result<Identity, ApiError> {
        let (provider, claims) = (self.name(), &told.claims);
        let refuse = |reason: &str| {
            let subject = claims.subject();
            tracing::warn!(provider, subject, reason, "refused an identity");
            ApiError::forbidden(reason)
        };
        // What is missing may be what the provider could not be asked for.
        let refuse_as_lacking = |reason: &str| match &told.outage {
            Some(cause) => self.unavailable(format_args!("{cause}, and without it {reason}")),
            None => refuse(reason),
        };
        self.check_gate(told).map_err(refuse_as_lacking)?;
        let groups = self.groups(told).map_err(refuse)?;

        let (sign_in, mut applicant) = (self.sign_in(told.signed_in_at), self.applicant(app, told));
        applicant.proof = Some(sign_in.proof.clone());
        let (again, via) = (applicant.clone(), format!("portal, provider {provider}"));
        let admitted = match app.read(move |ca| ca.recognize(&applicant)).await {
            Ok(None) => app.write(move |ca| ca.admit(&again, &via)).await,
            Ok(Some(admitted)) => Ok(admitted),
            Err(error) => Err(error),
        };
        let admitted = admitted.map_err(|error| match error {
            Error::Refused(Refusal::Identity(refusal @ IdentityRefusal::NoName { .. })) => {
                refuse_as_lacking(&refusal.to_string())
            }
            // A program can tell by the status that it should sign in again.
            Error::Refused(refusal @ Refusal::SignIn(_)) => refuse_token(refusal),
            Error::Refused(refusal) => refuse(&refusal.to_string()),
            other => other.into(),
        })?;

        let mut identity = admitted.identity;
        let user = identity.user.as_str();
        for attribute in admitted.withheld {
            tracing::warn!(
                user,
                attribute,
                "left out an attribute whose value is taken"
            );
        }
        identity.administrator = is_administrator(&app.config, user, &groups);
        // `$groups` can make a principal of each.
        let (system, groups) = (groups.into_iter()).partition(|group| self.is_system_name(group));
        identity.groups = groups;
        identity.denial_groups = system;
        for group in &identity.denial_groups {
            tracing::warn!(user, group, "left out a group with a system account's name");
        }
        // A user can ask the provider for a token without this claim.
        identity.lacks_groups = told.groups.is_none();
        if self.has_too_many_groups(told) {
            tracing::warn!(
                user,
                "the provider left the groups out, since they are too many"
            );
        }
        identity.sign_in = Some(sign_in);
        let shared = self.attributes(claims, &self.settings.shared_attributes);
        identity.attributes.extend(shared);
        Ok(identity)
    }

    /// The gate has made sure that there is a subject.
    fn applicant(&self, app: &App, told: &Told) -> Applicant {
        let (subject, sub) = (
            told.subject.as_deref().unwrap_or_default(),
            told.claims.subject(),
        );
        let name = self.newcomer_name(&app.config, told);
        let domain = self.settings.user_domain.as_ref();
        let address = name
            .as_ref()
            .ok()
            .zip(domain)
            .map(|(name, domain)| format!("{name}@{}", domain.as_str()));
        let mut applicant = Applicant::new(self.issuer(), subject, name);
        applicant.earlier_name = address;
        applicant.earlier_subject = (subject != sub).then(|| sub.to_owned());
        applicant.adopts = self.settings.adopt_existing_users;
        applicant.personal = self.attributes(&told.claims, &self.settings.attributes);
        applicant
            .personal
            .retain(|_, value| !app.config.workloads.has_user(value));
        applicant
    }

    fn newcomer_name(&self, config: &Config, told: &Told) -> Result<String, String> {
        let name = self.user_name(told)?;
        if config.workloads.has_user(&name) {
            return Err(format!("the user name {name:?} belongs to a workload"));
        }
        // Or whoever came first, from any of the providers, would be an administrator.
        match config.providers.len() > 1 && is_administrator(config, &name, &[]) {
            true => Err(format!(
                "the user name {name:?} is kept for an administrator"
            )),
            false => Ok(name),
        }
    }
}

fn is_administrator(config: &Config, user: &str, groups: &[String]) -> bool {
    let is_named = |admin: &String| sshca_formats::same_user(admin, user);
    config.admins.iter().any(is_named) || config.admin_groups.iter().any(|it| groups.contains(it))
}

fn refuse_token(reason: impl std::fmt::Display) -> ApiError {
    tracing::warn!(%reason, "refused a provider's token");
    ApiError::unauthorized(reason.to_string())
}
