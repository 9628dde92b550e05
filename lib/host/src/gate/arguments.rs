//! The arguments on the module's line in `/etc/pam.d`.

use std::path::PathBuf;

use sshca_formats::Service;

use super::refusal::Refusal;
use crate::HostConfig;

pub(super) struct Arguments {
    pub(super) config: PathBuf,
    pub(super) service: Service,
    /// For sudo's account line on a host where sudo takes no tokens.
    pub(super) is_policy_only: bool,
    /// For a session line that judges nothing, and records what no other line has.
    pub(super) is_record_only: bool,
}

impl Arguments {
    /// `pam_service` is the name of the PAM service; `service=` overrides it.
    pub(super) fn parse(arguments: &[String], pam_service: &str) -> Result<Self, Refusal> {
        let (mut config, mut service) = (None, None);
        let (mut is_policy_only, mut is_record_only) = (false, false);
        for argument in arguments {
            match argument.split_once('=') {
                // A relative path would follow the working directory of whoever runs sudo.
                Some(("config", path)) if config.is_none() && path.starts_with('/') => {
                    config = Some(path);
                }
                Some(("service", "sshd")) if service.is_none() => service = Some(Service::Sshd),
                Some(("service", "sudo")) if service.is_none() => service = Some(Service::Sudo),
                None if argument == "policy-only" && !is_policy_only => is_policy_only = true,
                None if argument == "record-only" && !is_record_only => is_record_only = true,
                _ => return Err(Refusal::UnknownArgument(argument.clone())),
            }
        }
        let service = match (service, pam_service) {
            (Some(service), _) => service,
            (None, "sshd") => Service::Sshd,
            (None, "sudo" | "sudo-i") => Service::Sudo,
            (None, _) => return Err(Refusal::UnknownService),
        };
        let config = config.unwrap_or(HostConfig::DEFAULT_PATH).into();
        Ok(Self {
            config,
            service,
            is_policy_only,
            is_record_only,
        })
    }
}
