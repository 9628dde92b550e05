//! Where a role gives one-time passwords, and for how long.

use std::{net::IpAddr, time::Duration};

use ipnet::IpNet;
use serde::{Deserialize, Serialize};
use sshca_formats::{
    HostName,
    time::{DAY, HOUR},
};

use super::{ANY, seconds};
use crate::model::{
    names,
    refusal::{Refusal, role::RoleRefusal},
};

const LONGEST: Duration = Duration::from_secs(DAY);

/// The part of a role that gives one-time passwords. The accounts are the role's principals.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields, default)]
#[non_exhaustive]
pub struct OtpTerms {
    /// Host names, `*.domain`, or `*` for any name.
    pub hosts: Vec<String>,
    /// The networks, as CIDR, that a host's address may be in.
    pub networks: Vec<String>,
    /// Networks that are taken out of those.
    pub excluded_networks: Vec<String>,
    /// Whether every host is allowed, whatever the three lists say.
    pub any_host: bool,
    /// The SSH port, which is only passed on to clients.
    pub port: u16,
    /// The longest that a password waits for its use.
    #[serde(with = "seconds")]
    pub max_validity: Duration,
}

impl Default for OtpTerms {
    fn default() -> Self {
        Self {
            hosts: Vec::new(),
            networks: Vec::new(),
            excluded_networks: Vec::new(),
            any_host: false,
            port: 22,
            max_validity: Duration::from_secs(HOUR),
        }
    }
}

impl OtpTerms {
    /// Whether a host, by name or by address, is among those allowed. Names are never resolved.
    pub fn covers(&self, host: &HostName) -> bool {
        self.any_host
            || match address_of(host) {
                Some(address) => self.covers_address(address),
                None => self.hosts.iter().any(|pattern| matches(pattern, host)),
            }
    }

    pub(crate) fn check(&self) -> Result<(), Refusal> {
        for network in self.networks.iter().chain(&self.excluded_networks) {
            let problem = "is not a CIDR block such as 192.0.2.0/24";
            let is_bad = network.parse::<IpNet>().is_err();
            names::refuse_if(is_bad, "network", network, problem)?;
        }
        for pattern in self.hosts.iter().filter(|pattern| *pattern != ANY) {
            let name = pattern.strip_prefix("*.").unwrap_or(pattern).parse();
            let is_name = name.is_ok_and(|name| address_of(&name).is_none());
            let problem = "is not a name, *.domain or *; addresses belong in networks";
            names::refuse_if(!is_name, "host", pattern, problem)?;
        }
        let problem = if self.port == 0 {
            "a port is 1 to 65535"
        } else if self.max_validity.as_secs() == 0 || self.max_validity > LONGEST {
            "the max-validity of one-time passwords is 1s to 1d"
        } else {
            return Ok(());
        };
        Err(RoleRefusal::Invalid(problem.to_owned()).into())
    }

    fn covers_address(&self, address: IpAddr) -> bool {
        let holding = |list: &[String]| -> Vec<IpNet> {
            let networks = list.iter().filter_map(|text| text.parse::<IpNet>().ok());
            networks.filter(|it| it.contains(&address)).collect()
        };
        // Excluded hosts have a loopback address too, so a wide network must not bring it along.
        let needs_spelling_out = address.is_loopback() && !self.excluded_networks.is_empty();
        let counts = |network: &IpNet| !needs_spelling_out || network.network().is_loopback();
        holding(&self.networks).iter().any(counts) && holding(&self.excluded_networks).is_empty()
    }
}

/// The address that `host` spells, with IPv4 in IPv6 taken as IPv4.
pub(crate) fn address_of(host: &HostName) -> Option<IpAddr> {
    Some(host.as_str().parse::<IpAddr>().ok()?.to_canonical())
}

fn matches(pattern: &str, host: &HostName) -> bool {
    let parsed = |name: &str| name.parse::<HostName>().ok();
    match pattern.strip_prefix("*.").and_then(parsed) {
        Some(domain) => host.as_str().ends_with(&format!(".{domain}")),
        None => pattern == ANY || parsed(pattern).as_ref() == Some(host),
    }
}
