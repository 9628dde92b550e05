//! `login --workload`: a CI job or a pod signs in with its platform's token.

mod job;
mod platform;
mod ssh_config;

use std::time::SystemTime;

use serde::de::IgnoredAny;
use sshca_client::{
    PortalClient, PortalError, StatusCode,
    portal::{Signed, WorkloadOrder},
};
use sshca_formats::{Certificate, PrivateKey, Proof, PublicKey, known_hosts::HostPatterns};
use sshca_system::files;

pub(super) use job::Job;
pub(super) use platform::Platform;

use super::{Login, renewal::Setback};
use crate::{
    args::login::LoginArgs,
    context::{Context, http_trusting},
    failure::{Failure, Outcome},
    input::about,
    output,
    session::{
        agent,
        keys::KeyFiles,
        profile::{Place, Profile},
    },
};

pub(super) fn login(context: &Context, args: &LoginArgs, portal: &Place) -> Outcome {
    let job = Job::enter(portal)?;
    job.remove_ended_jobs();
    files::create_dir(job.place.dir(), 0o700)?;
    let platform = Platform::find(args.workload_token_file.as_deref());
    if platform.is_err() && job.place.load()?.issued.is_empty() {
        job.give_up()?;
    }
    let platform = platform?;
    let is_same_token = job.got_certificate_with(&platform)?;
    let mut login = Login {
        context,
        args,
        place: job.place.clone(),
        profile: Profile::default(),
        platform: Some(&platform),
    };
    let is_unchanged = login.load()?;
    // Nobody is there to accept a host's key, so a job trusts the CA's host certificates.
    if !login.profile.known_hosts_offered {
        login.profile.known_hosts = Some(HostPatterns::default().to_string());
        login.profile.known_hosts_offered = true;
    }
    job.inherit(&mut login.profile)?;
    // A certificate that another token got says nothing of what this one may have.
    let outcome = match is_same_token {
        false => login.renew().map(|()| true).map_err(Setback::into_failure),
        true if login.is_due() => login.renew_or_wait(),
        true if is_unchanged => Ok(false),
        true => login.apply_settings().map(|()| false),
    };
    if outcome.is_err() && login.profile.issued.is_empty() {
        job.give_up()?;
    }
    let renewed = outcome?;
    job.remember(&login.profile, &platform)?;
    let files = KeyFiles::in_use(&login.place, &login.profile)?;
    if let Err(cause) = ssh_config::add(&login.place, &files.private, &job.marks) {
        output::warning(format_args!(
            "ssh's configuration was not changed ({}); without an agent, run `ssh -i {}`",
            cause.message(),
            files.private.display()
        ));
    }
    if let Some(issued) = login.profile.issued.last()
        && agent::lacks(&issued.certificate)
    {
        login.load_agent(renewed)?;
    }
    login.finish(renewed)
}

impl Login<'_> {
    pub(super) fn sign_as_workload(
        &self,
        platform: &Platform,
        key: &PublicKey,
    ) -> Result<Signed<IgnoredAny>, Setback> {
        let portal = self.portal()?;
        let ask = |audience: &str| -> Result<_, Setback> {
            Ok(portal.sign_workload(&WorkloadOrder {
                token: platform.token(audience, self.profile.provider_ca_file.as_deref())?,
                public_key: key.clone(),
                role: self.profile.role.clone(),
                validity_seconds: self.profile.validity_seconds,
            }))
        };
        let is_used = |error: &PortalError| matches!(error, PortalError::Refused { status, .. } if *status == StatusCode::CONFLICT);
        let mut answer = ask(portal.url())?;
        // Forgejo gives the very same token to all jobs of a run that ask within one second.
        if answer.as_ref().is_err_and(is_used) && platform.makes_tokens_on_demand() {
            answer = ask(&WorkloadOrder::audience_for_key(portal.url(), key))?;
        }
        answer.map_err(|error| match error {
            PortalError::Unauthenticated(cause) => Setback::Other(Failure::new(format_args!(
                "the portal refused the token from {platform}: {cause}"
            ))),
            PortalError::Refused { status, .. } if status == StatusCode::NOT_FOUND => {
                Setback::Other(Failure::new(
                    "the portal is too old to know workloads; upgrade it",
                ))
            }
            // A job that has one token only goes on with its certificate while that lasts.
            error if is_used(&error) && self.current().is_some() => Setback::Outage(error.into()),
            error => error.into(),
        })
    }
}

/// The job's token is spent or has expired by now, so its key speaks for it.
pub(super) fn revoke(
    context: &Context,
    place: &Place,
    profile: &Profile,
    certificate: &Certificate,
) -> Outcome {
    let files = KeyFiles::in_use(place, profile)?;
    let key = PrivateKey::read(&files.read_private()?, None);
    let key = key.map_err(|error| about(&files.private, error))?;
    let millis = u64::try_from(SystemTime::UNIX_EPOCH.elapsed()?.as_millis())?;
    let proof = Proof::make(&key, Proof::NAMESPACE_LOGOUT, millis)?;
    let ca_file = context.options.portal_ca_file.as_ref();
    let http = http_trusting(ca_file.or(profile.ca_file.as_ref()).map(AsRef::as_ref))?;
    match PortalClient::new(http, &place.url)?.revoke_workload(certificate, &proof) {
        Err(PortalError::Refused { message, .. }) if message.contains("already revoked") => Ok(()),
        outcome => Ok(outcome?),
    }
}
