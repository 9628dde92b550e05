//! This host's own IP addresses. They come from /proc, since the service may not use netlink.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

/// Keeps the question to the portal small. A host with more can be named instead.
const MAX_ADDRESSES: usize = 512;

/// Every host has the loopback addresses, so they count only for a login from this very host.
pub(super) fn own(with_loopback: bool) -> Vec<IpAddr> {
    let v4 = local_routes(lines("/proc/net/fib_trie")).filter(|it| !it.is_link_local());
    let v6 = lines("/proc/net/if_inet6")
        .filter_map(|line| u128::from_str_radix(line.get(..32)?, 16).ok())
        .map(Ipv6Addr::from)
        .filter(|it| !it.is_unicast_link_local());
    let all: BTreeSet<_> = v4.map(IpAddr::V4).chain(v6.map(IpAddr::V6)).collect();
    let counted = all
        .into_iter()
        .filter(|it| with_loopback || !it.is_loopback());
    counted.take(MAX_ADDRESSES).collect()
}

/// A file that cannot be read, as where IPv6 is off, gives no address.
fn lines(path: &str) -> impl Iterator<Item = String> {
    let file = File::open(path).into_iter();
    file.flat_map(|file| BufReader::new(file).lines().map_while(Result::ok))
}

/// Each leaf of the kernel's table is followed by its routes.
fn local_routes(lines: impl Iterator<Item = String>) -> impl Iterator<Item = Ipv4Addr> {
    let mut leaf = None;
    lines.filter_map(move |line| {
        if let Some(address) = line.trim().strip_prefix("|-- ") {
            leaf = address.parse().ok();
        }
        leaf.filter(|_| line.trim() == "/32 host LOCAL")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn networks_and_broadcasts_are_not_own_addresses() {
        let table = "|-- 10.0.0.0\n /24 link UNICAST\n |-- 10.0.0.7\n /32 host LOCAL\n\
                     |-- 10.0.0.255\n /32 link BROADCAST\n |-- 127.0.0.0\n /8 host LOCAL";
        let found: Vec<_> = local_routes(table.lines().map(str::to_owned)).collect();
        assert_eq!(found, [Ipv4Addr::new(10, 0, 0, 7)]);
    }
}
