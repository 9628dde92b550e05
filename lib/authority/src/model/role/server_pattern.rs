//! Lists of servers, in roles and in the portal's allow-list. Names are never resolved.

use std::{net::IpAddr, str::FromStr};

use ipnet::IpNet;
use serde::Deserialize;
use sshca_deploy::Server;

use super::ANY;
use crate::model::refusal::Refusal;

const SSH_PORT: u16 = 22;

/// `*`, or else a host, `*.domain` or a network, each with `:port` if that is not 22.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct ServerPattern(Option<(Hosts, u16)>);

#[derive(Clone, Debug)]
enum Hosts {
    One(String),
    /// With its leading dot.
    Below(String),
    Network(IpNet),
}

impl ServerPattern {
    pub(crate) fn matches(&self, server: &Server) -> bool {
        let Some((hosts, port)) = &self.0 else {
            return true;
        };
        let host = server.host();
        server.port().unwrap_or(SSH_PORT) == *port
            && match hosts {
                Hosts::One(name) => host == name,
                Hosts::Below(domain) => host.ends_with(domain),
                Hosts::Network(network) => host
                    .parse()
                    .is_ok_and(|address: IpAddr| network.contains(&address.to_canonical())),
            }
    }
}

impl FromStr for ServerPattern {
    type Err = Refusal;

    fn from_str(text: &str) -> Result<Self, Refusal> {
        if text == ANY {
            return Ok(Self(None));
        }
        let found = parse(text).ok_or_else(|| Refusal::BadValue {
            what: "server",
            value: text.to_owned(),
            problem: "is not a host, *.domain or a network, with an optional :port, nor a lone *",
        })?;
        Ok(Self(Some(found)))
    }
}

impl TryFrom<String> for ServerPattern {
    type Error = Refusal;

    fn try_from(text: String) -> Result<Self, Refusal> {
        text.parse()
    }
}

fn parse(text: &str) -> Option<(Hosts, u16)> {
    if let Some((address, rest)) = text.split_once('/') {
        let (bits, port) = rest.split_once(':').unwrap_or((rest, "22"));
        let network = IpNet::new(address.parse().ok()?, bits.parse().ok()?).ok()?;
        let port = port.parse().ok().filter(|port| *port != 0)?;
        return Some((Hosts::Network(network), port));
    }
    let domain = text.strip_prefix("*.");
    let server = domain.unwrap_or(text).parse::<Server>().ok();
    let server = server.filter(|server| server.user().is_none())?;
    let hosts = match domain {
        // ssh would take what ends in a number for an address.
        Some(_) if server.host().rsplit('.').next()?.parse::<u64>().is_ok() => return None,
        Some(_) => Hosts::Below(format!(".{}", server.host())),
        None => Hosts::One(server.host().to_owned()),
    };
    Some((hosts, server.port().unwrap_or(SSH_PORT)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_matches_its_hosts_on_its_port_alone() {
        for (pattern, inside, outside) in [
            ("Web1", "WEB1:22", "web1:2222"),
            ("web1:2222", "web1:2222", "web1"),
            ("*.example.com", "a.b.example.com", "badexample.com"),
            ("*.example.com", "a.example.com", "example.com"),
            ("192.0.2.0/24", "192.0.2.7", "192.0.2.7.example.com"),
            ("192.0.2.0/24", "192.0.2.10", "192.0.2.010"),
            ("2001:db8::/32:2222", "[2001:db8::1]:2222", "2001:db8::1"),
        ] {
            let pattern: ServerPattern = pattern.parse().unwrap();
            assert!(pattern.matches(&inside.parse().unwrap()), "{inside}");
            assert!(!pattern.matches(&outside.parse().unwrap()), "{outside}");
        }
        for text in ["", "web*", "root@web1", "*.2.1", "192.0.2.0/33", "-v"] {
            assert!(text.parse::<ServerPattern>().is_err(), "{text}");
        }
    }
}
