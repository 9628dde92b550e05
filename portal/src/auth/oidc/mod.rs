//! Single sign-on: browsers come by the code flow, and programs with a provider's JWT.

mod login;
mod mapping;
mod pending;
mod settings;

use std::{sync::Arc, time::Duration};

use axum::http::StatusCode;
use sshca_authority::{Applicant, Error, Identity};
use sshca_client::{
    Secret,
    oidc::{self, Claims, Expected, OidcError},
};
use tokio::{sync::Semaphore, task, time};

pub(crate) use login::routes;
pub(crate) use settings::{Settings, open_providers};

use crate::{app::App, error::ApiError};

/// A provider that hangs must not take the threads that other routes need.
const CALLS_AT_ONCE: usize = 16;
const QUEUE_TIME: Duration = Duration::from_secs(5);

pub(crate) struct Provider {
    settings: Settings,
    remote: oidc::Provider,
    secret: Option<Secret>,
    group_prefix: String,
    calls: Arc<Semaphore>,
}

/// Whose JWT this is.
pub(crate) async fn bearer_identity(app: &App, jwt: &str) -> Result<Identity, ApiError> {
    let provider = provider_of(app, jwt)?;
    let jwt = Secret::new(jwt);
    let verified = provider.call(move |provider| {
        let settings = &provider.settings;
        let further = settings.audiences.iter().chain(&settings.cli_client_id);
        let mut audiences = vec![settings.client_id.get_ref().as_str()];
        audiences.extend(further.map(String::as_str));
        let expected = Expected {
            audiences: &audiences,
            nonce: None,
        };
        (provider.remote).verify(jwt.expose(), &expected, sshca_system::now())
    });
    let claims = verified.await?;
    let identity = provider.identify(app, &claims).await?;
    // A token that does not tell its age is older than any that does.
    let issued_at = claims.get("iat").and_then(serde_json::Value::as_f64);
    let at = issued_at.unwrap_or_default() as u64;
    // Or somebody who never opens a page would keep the groups of their last visit.
    let known = identity.clone();
    if !app.read(move |ca| ca.knows_standing(&known, at)).await? {
        let changed = identity.clone();
        app.write(move |ca| ca.note_standing(&changed, at)).await?;
    }
    Ok(identity)
}

/// Whether one provider signed both about the same subject. Their audiences are not looked at.
pub(crate) async fn have_one_subject(app: &App, one: &str, other: &str) -> Result<bool, ApiError> {
    let (provider, one, other) = (provider_of(app, one)?, Secret::new(one), Secret::new(other));
    let comparing = provider.call(move |provider| {
        let subject =
            |jwt: &Secret| (provider.remote).subject_of(jwt.expose(), sshca_system::now());
        Ok(subject(&one)? == subject(&other)?)
    });
    comparing.await
}

fn provider_of<'a>(app: &'a App, jwt: &str) -> Result<&'a Arc<Provider>, ApiError> {
    let issuer = oidc::unverified_issuer(jwt).map_err(refuse_token)?;
    let mut providers = app.config.providers.iter();
    let provider = providers.find(|provider| provider.issuer() == issuer);
    provider.ok_or_else(|| refuse_token(oidc::TokenFault::Issuer))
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
            issuer: self.issuer().to_owned(),
            cli_client_id: self.settings.cli_client_id.clone(),
            scopes: (self.settings.scope().split(' ').map(str::to_owned)).collect(),
        }
    }

    fn new(
        settings: Settings,
        remote: oidc::Provider,
        secret: Option<Secret>,
        group_prefix: String,
    ) -> Self {
        Self {
            settings,
            remote,
            secret,
            group_prefix,
            calls: Arc::new(Semaphore::new(CALLS_AT_ONCE)),
        }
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

    async fn identify(&self, app: &App, claims: &Claims) -> Result<Identity, ApiError> {
        let (provider, subject) = (self.name(), claims.subject());
        let refuse = |reason: &str| {
            tracing::warn!(provider, subject, reason, "refused an identity");
            ApiError::forbidden(reason)
        };
        self.check_gate(claims).map_err(refuse)?;
        let groups = self.groups(claims).map_err(refuse)?;

        let applicant = self.applicant(app, claims);
        let (again, via) = (applicant.clone(), format!("portal, provider {provider}"));
        let admitted = match app.read(move |ca| ca.recognize(&applicant)).await {
            Ok(None) => app.write(move |ca| ca.admit(&again, &via)).await,
            Ok(Some(admitted)) => Ok(admitted),
            Err(error) => Err(error),
        };
        let admitted = admitted.map_err(|error| match error {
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
        let mut admin_groups = app.config.admin_groups.iter();
        identity.administrator =
            is_admin_name(app, user) || admin_groups.any(|group| groups.contains(group));
        // `$groups` can make a principal of each.
        let (system, groups) = (groups.into_iter()).partition(|group| self.is_system_name(group));
        identity.groups = groups;
        identity.denial_groups = system;
        for group in &identity.denial_groups {
            tracing::warn!(user, group, "left out a group with a system account's name");
        }
        // A user can ask the provider for a token without this claim.
        identity.lacks_groups =
            (claims.get(&self.settings.groups_claim)).is_none_or(|it| it.is_null());
        let shared = self.attributes(claims, &self.settings.shared_attributes);
        identity.attributes.extend(shared);
        Ok(identity)
    }

    fn applicant(&self, app: &App, claims: &Claims) -> Applicant {
        // Or whoever came first, from any of the providers, would be an administrator.
        let name = self.user_name(claims).and_then(|name| {
            if app.config.providers.len() > 1 && is_admin_name(app, &name) {
                return Err(format!(
                    "the user name {name:?} is kept for an administrator"
                ));
            }
            Ok(name)
        });
        let mut applicant = Applicant::new(self.issuer(), claims.subject(), name);
        applicant.adopts = self.settings.adopt_existing_users;
        applicant.personal = self.attributes(claims, &self.settings.attributes);
        applicant
    }
}

fn is_admin_name(app: &App, user: &str) -> bool {
    let mut admins = app.config.admins.iter();
    admins.any(|admin| sshca_formats::same_user(admin, user))
}

fn refuse_token(reason: impl std::fmt::Display) -> ApiError {
    tracing::warn!(%reason, "refused a provider's token");
    ApiError::unauthorized(reason.to_string())
}
