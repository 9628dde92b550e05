//! The checks that only a portal can make, put to it through `krl-fetcher run`.

use std::net::IpAddr;

use sshca_formats::{Certificate, Service};

use super::Daemon;
use super::refusal::Refusal;
use super::report::Report;
use super::standing::Standing;
use crate::broker::{Access, OneTimePassword, PortalToken, Reply, Request};
use crate::{HostConfig, SourceKind};

/// What the module asks a portal. Nothing else in the gate knows what kind of source a host has.
#[derive(Clone, Copy)]
pub(super) struct CentralChecks {
    /// Tokens that the CA did not sign are the portal's to verify.
    pub(super) tokens: bool,
    /// Every login with our certificate, and every sudo, needs the portal's permission.
    pub(super) authorization: bool,
    /// So does sudo with a portal's token. A signed token names its service and was judged when
    /// it was issued; a central one does not, and verifying it applies only the rule for logins.
    sudo_tokens: bool,
}

pub(super) struct Central<'a> {
    pub(super) daemon: Daemon<'a>,
    pub(super) config: &'a HostConfig,
    pub(super) account: &'a str,
    pub(super) service: Service,
    pub(super) report: &'a mut Report,
}

impl CentralChecks {
    pub(super) fn of(config: &HostConfig) -> Self {
        let portal = config.portal.as_ref();
        Self {
            tokens: portal.is_some_and(|portal| portal.verify_tokens),
            authorization: portal.is_some_and(|portal| portal.authorize),
            sudo_tokens: config.source_kind == SourceKind::Bundle,
        }
    }
}

impl Central<'_> {
    /// Spends a portal's token, and asks about what that alone does not settle.
    pub(super) fn admit_token(
        &mut self,
        token: PortalToken,
        certificates: &[Certificate],
        standing: &Standing,
    ) -> Result<(), Refusal> {
        self.verify(token, certificates)?;
        if self.service == Service::Sudo && CentralChecks::of(self.config).sudo_tokens {
            return self.authorize_each(certificates, standing);
        }
        self.authorize(certificates, standing)
    }

    /// Spends a one-time password. The portal compares the host and the account.
    pub(super) fn admit_password(
        &self,
        password: OneTimePassword,
        remote_host: Option<&str>,
    ) -> Result<(), Refusal> {
        let client = remote_host.and_then(|text| text.parse::<IpAddr>().ok());
        match self.ask(&Request::SpendPassword {
            password,
            account: self.account.to_owned(),
            from_loopback: client.is_some_and(|it| it.to_canonical().is_loopback()),
        })? {
            Reply::Verified { user } if user == self.account => Ok(()),
            Reply::Verified { user } => Err(Refusal::TokenOfOtherUser(user)),
            Reply::Denied { reason } => Err(Refusal::PortalRefusedPassword(reason)),
            other => Err(fault(other)),
        }
    }

    /// The portal spends a token at the first attempt, so only a login's first key is tried.
    fn verify(&mut self, token: PortalToken, certificates: &[Certificate]) -> Result<(), Refusal> {
        let certificate = certificates.first().ok_or(Refusal::NoCertificate)?;
        self.report.about_certificate(certificate);
        let fingerprint = certificate.key().fingerprint();
        match self.ask(&Request::Verify { token, fingerprint })? {
            Reply::Verified { user } if user == self.account => Ok(()),
            Reply::Verified { user } => Err(Refusal::TokenOfOtherUser(user)),
            Reply::Denied { reason } => Err(Refusal::PortalRefusedToken(reason)),
            other => Err(fault(other)),
        }
    }

    /// Every key has to pass. On a host without central authorization, nothing is asked.
    pub(super) fn authorize(
        &mut self,
        certificates: &[Certificate],
        standing: &Standing,
    ) -> Result<(), Refusal> {
        if !CentralChecks::of(self.config).authorization {
            return Ok(());
        }
        self.authorize_each(certificates, standing)
    }

    fn authorize_each(
        &mut self,
        certificates: &[Certificate],
        standing: &Standing,
    ) -> Result<(), Refusal> {
        certificates
            .iter()
            .try_for_each(|certificate| self.authorize_one(certificate, standing))
    }

    fn authorize_one(
        &mut self,
        certificate: &Certificate,
        standing: &Standing,
    ) -> Result<(), Refusal> {
        self.report.about_certificate(certificate);
        let access = Access {
            account: self.account.to_owned(),
            service: self.service,
            fingerprint: certificate.key().fingerprint(),
        };
        let is_listed =
            |serial: Option<u64>| serial.is_some_and(|n| standing.is_serial_listed(n, certificate));
        match self.ask(&Request::Authorize(access))? {
            // Where the portal's records and its KRL disagree, the KRL wins.
            Reply::Authorized { serial } if is_listed(serial) => Err(Refusal::Revoked),
            Reply::Authorized { .. } => Ok(()),
            Reply::Cached { serial, .. }
                if is_listed(serial) || standing.is_listed(certificate) =>
            {
                Err(Refusal::PortalUnreachable(
                    "no cached authorization counts for a certificate in the KRL".into(),
                ))
            }
            Reply::Cached { age, .. } => {
                self.report.used_cache(age);
                Ok(())
            }
            Reply::Denied { reason } => Err(Refusal::PortalDenied(reason)),
            other => Err(fault(other)),
        }
    }

    fn ask(&self, request: &Request) -> Result<Reply, Refusal> {
        let socket = self.config.socket_path();
        (self.daemon)(&socket, request)
            .map_err(|error| Refusal::DaemonUnreachable { socket, error })
    }
}

fn fault(reply: Reply) -> Refusal {
    match reply {
        Reply::HostRefused { reason } => Refusal::HostRefused(reason),
        Reply::Unreachable { reason } => Refusal::PortalUnreachable(reason),
        Reply::Failed { reason } => Refusal::PortalCheckFailed(reason),
        _ => Refusal::PortalCheckFailed("the reply does not fit the request".into()),
    }
}
