//! Asking the portal about tokens and logins, with this host's credentials.

mod credentials;
mod enroll;
mod grant;
mod hand_back;
mod heartbeat;
mod policy;
mod report;

use std::net::IpAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sshca_client::llng::{
    Authorization, Heartbeat, LlngClient, LlngError, Login, UploadAnswer, Verification,
};
use sshca_client::{Client, HttpError, Secret};
use sshca_formats::history::Upload;
use sshca_formats::{Fingerprint, Service};
use sshca_host::HostConfig;
use sshca_system::now;

use self::credentials::Access;
pub(crate) use self::credentials::Credentials;
pub(crate) use self::enroll::{
    configure, register, remove_unused_credentials, warn_of_ended_checks,
};
pub(crate) use self::hand_back::{Returner, hand_back};
pub(crate) use self::heartbeat::{Pulse, keep_alive};
pub(crate) use self::report::{Reporter, report, report_now};
use crate::error::Error;
use crate::network::download::{client_made_by, http_client};

const ENROL_AGAIN: &str = "run `krl-fetcher enroll` to enrol this host again";

/// May be shared between threads. No lock is held during a request.
pub(crate) struct Portal {
    config: HostConfig,
    client: LlngClient,
    /// Credentials refreshed in the login path, which never waits for the installer's lock.
    refreshed: Mutex<Option<Credentials>>,
}

/// Why the portal gave no verdict.
#[derive(Debug, thiserror::Error)]
pub(crate) enum PortalError {
    #[error("this host has no portal credentials; run `krl-fetcher enroll --device-grant`")]
    NotEnrolled,
    #[error("the portal credentials are unusable: {0}; {ENROL_AGAIN}")]
    Credentials(String),
    #[error("this host's credentials were refused: {0}; {ENROL_AGAIN}")]
    Refused(LlngError),
    /// The only error for which a cached authorization may stand in.
    #[error("the portal cannot be reached: {0}")]
    Unreachable(LlngError),
    #[error("{0}")]
    Failed(LlngError),
    #[error("{0}")]
    Setup(Box<Error>),
}

impl Portal {
    /// For one call of `verify` or `authorize`, with any refresh and retry.
    pub(crate) const TIME_LIMIT: Duration = Duration::from_secs(5);
    const UPLOAD_LIMIT: Duration = Duration::from_secs(10);

    /// Sends nothing. Credentials are read at each call, so a new enrolment counts at once.
    pub(crate) fn open(config: &HostConfig) -> Result<Self, PortalError> {
        Self::through(connect(config), config)
    }

    /// Like [`Portal::open`], for requests that follow each other on one connection.
    pub(crate) fn persistent(config: &HostConfig) -> Result<Self, PortalError> {
        let http = client_made_by(Client::persistent, config);
        Self::through(http.and_then(|http| connect_by(http, config)), config)
    }

    fn through(
        client: Result<LlngClient, Error>,
        config: &HostConfig,
    ) -> Result<Self, PortalError> {
        config.portal.as_ref().ok_or(PortalError::NotEnrolled)?;
        Ok(Self {
            client: client.map_err(|error| PortalError::Setup(Box::new(error)))?,
            config: config.clone(),
            refreshed: Mutex::default(),
        })
    }

    /// Spends `token`. The caller compares the returned user with the account.
    pub(crate) fn verify(
        &self,
        token: &str,
        fingerprint: &Fingerprint,
    ) -> Result<Verification, PortalError> {
        self.with_access(|access, limit| self.client.verify(access, token, fingerprint, limit))
    }

    /// Spends a one-time password for `account` on the host with these addresses.
    pub(crate) fn spend_password(
        &self,
        password: &str,
        account: &str,
        addresses: &[IpAddr],
    ) -> Result<(Verification, Option<String>), PortalError> {
        self.with_access(|access, limit| {
            self.client
                .spend_password(access, password, account, addresses, limit)
        })
    }

    /// `Granted` is the whole verdict: the user was compared, and for sudo `sudo_allowed` is true.
    pub(crate) fn authorize(
        &self,
        user: &str,
        service: Service,
        fingerprint: &Fingerprint,
    ) -> Result<Authorization, PortalError> {
        let login = Login {
            user,
            service,
            fingerprint,
            host: self.config.name.as_str(),
            server_group: self.server_group(),
        };
        self.with_access(|access, limit| self.client.authorize(access, &login, limit))
    }

    /// Safe to repeat: the portal skips the events that it has.
    pub(crate) fn upload_history(&self, upload: &Upload) -> Result<UploadAnswer, PortalError> {
        self.with_access_for(
            self.config.timeout.min(Self::UPLOAD_LIMIT),
            |access, limit| self.client.upload_history(access, upload, limit),
        )
    }

    fn with_access<T>(
        &self,
        call: impl Fn(&Secret, Duration) -> Result<T, LlngError>,
    ) -> Result<T, PortalError> {
        self.with_access_for(Self::TIME_LIMIT, call)
    }

    /// A call is repeated once, and only after a 401: any other failure may have spent a token.
    fn with_access_for<T>(
        &self,
        limit: Duration,
        call: impl Fn(&Secret, Duration) -> Result<T, LlngError>,
    ) -> Result<T, PortalError> {
        let started = Instant::now();
        let left = || limit.saturating_sub(started.elapsed());
        let mut credentials = self.credentials()?;
        if now() < credentials.access.expires_at {
            match call(&credentials.access.token, left()) {
                Err(error) if error.status() == Some(401) => {}
                answer => return answer.map_err(|error| PortalError::within(limit, error)),
            }
        }
        self.refresh(&mut credentials, left())?;
        *self.refreshed() = Some(credentials.clone());
        call(&credentials.access.token, left()).map_err(|error| PortalError::within(limit, error))
    }

    /// The stored credentials, with the newest access token that this process knows.
    fn credentials(&self) -> Result<Credentials, PortalError> {
        let stored = Credentials::load(&self.config)?;
        let refreshed = self.refreshed().clone().filter(|refreshed| {
            refreshed.refresh_token == stored.refresh_token
                && refreshed.access.expires_at >= stored.access.expires_at
        });
        Ok(refreshed.unwrap_or(stored))
    }

    fn refresh(
        &self,
        credentials: &mut Credentials,
        limit: Duration,
    ) -> Result<Heartbeat, PortalError> {
        let (name, group) = (self.config.name.as_str(), self.server_group());
        let token = &credentials.refresh_token;
        let beat = match self.client.heartbeat(token, name, group, limit) {
            Err(error) if matches!(error.status(), Some(401 | 403)) => {
                return Err(PortalError::Refused(error));
            }
            answer => answer?,
        };
        credentials.access = Access::new(beat.access_token.clone(), beat.expires_in);
        Ok(beat)
    }

    fn refreshed(&self) -> MutexGuard<'_, Option<Credentials>> {
        let guard = self.refreshed.lock();
        guard.unwrap_or_else(PoisonError::into_inner)
    }

    fn server_group(&self) -> Option<&str> {
        self.config.portal.as_ref()?.server_group.as_deref()
    }
}

impl From<LlngError> for PortalError {
    fn from(error: LlngError) -> Self {
        Self::within(Portal::TIME_LIMIT, error)
    }
}

impl PortalError {
    fn within(limit: Duration, error: LlngError) -> Self {
        match error {
            // What was left of the limit would mean nothing to the reader.
            LlngError::Http(HttpError::TimedOut(_)) => {
                Self::Unreachable(HttpError::TimedOut(limit).into())
            }
            error if error.is_outage() => Self::Unreachable(error),
            error => Self::Failed(error),
        }
    }
}

/// A client for the portal at the host's source, without credentials.
pub(crate) fn connect(config: &HostConfig) -> Result<LlngClient, Error> {
    connect_by(http_client(config)?, config)
}

fn connect_by(http: Client, config: &HostConfig) -> Result<LlngClient, Error> {
    let url = config.source.to_string();
    LlngClient::new(http, &url).map_err(|error| Error::Llng { url, error })
}
