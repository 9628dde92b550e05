//! Telling clients apart.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};

use axum::http::HeaderMap;

use crate::config::{Config, Network};

/// The peers whose `X-Forwarded-For` is believed.
pub(super) struct Proxies(Vec<Network>);

impl Proxies {
    pub(super) fn new(config: &Config) -> Self {
        Self(config.trusted_proxies.clone())
    }

    pub(super) fn includes(&self, address: IpAddr) -> bool {
        self.0.iter().any(|network| network.0.contains(&address))
    }

    /// The nearest hop that is not a trusted proxy. All before it are the client's own claims.
    pub(super) fn client(&self, peer: IpAddr, headers: &HeaderMap) -> IpAddr {
        let lines = headers.get_all("x-forwarded-for").iter().rev();
        let mut hops = lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b','));
        let mut client = peer;
        while self.includes(client)
            && let Some(hop) = hops.next().and_then(parse_hop)
        {
            client = hop;
        }
        client
    }
}

/// What limits count by. One IPv6 subscriber has a whole /64 to choose from.
pub(super) fn subscriber(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => address,
        IpAddr::V6(full) => Ipv6Addr::from_bits(full.to_bits() & (u128::MAX << 64)).into(),
    }
}

fn parse_hop(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    let with_port = || hop.parse().map(|address: SocketAddr| address.ip());
    Some(hop.parse().or_else(|_| with_port()).ok()?.to_canonical())
}
