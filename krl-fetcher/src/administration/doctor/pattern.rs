//! OpenSSH's patterns for names and addresses.

use std::net::IpAddr;

use ipnet::IpNet;

/// `*` stands for any run of characters, and `?` for one.
pub(super) fn matches(pattern: &str, text: &str) -> bool {
    let (mut pattern, mut text) = (pattern.as_bytes(), text.as_bytes());
    let mut after_star: Option<(&[u8], &[u8])> = None;
    loop {
        match (pattern, text) {
            ([], []) => return true,
            ([b'*', rest @ ..], _) => {
                after_star = Some((rest, text));
                pattern = rest;
            }
            ([wanted, rest @ ..], [found, more @ ..]) if *wanted == b'?' || wanted == found => {
                (pattern, text) = (rest, more);
            }
            _ => {
                let Some((rest, [_, more @ ..])) = after_star else {
                    return false;
                };
                after_star = Some((rest, more));
                (pattern, text) = (rest, more);
            }
        }
    }
}

/// A list of patterns and networks, in which a match on an entry with `!` overrules the rest.
pub(super) fn address_matches(list: &str, address: IpAddr) -> bool {
    let text = address.to_string();
    let hit =
        |entry: &str| network(entry).map_or(matches(entry, &text), |it| it.contains(&address));
    let mut excluded = list.split(',').filter_map(|entry| entry.strip_prefix('!'));
    !excluded.any(hit) && list.split(',').any(hit)
}

/// The value of `source-address`, or `None` if sshd would find it invalid.
pub(super) fn networks(list: &str) -> Option<Vec<IpNet>> {
    list.split(',').map(network).collect()
}

fn network(text: &str) -> Option<IpNet> {
    let single = || text.parse::<IpAddr>().ok().map(IpNet::from);
    let network = text.parse::<IpNet>().ok().or_else(single)?;
    (network.trunc() == network).then_some(network)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wildcards_match_whole_names() {
        for (pattern, expected) in [
            ("alice", true),
            ("a*e", true),
            ("*l*c?", true),
            ("alice*", true),
            ("ali", false),
            ("alice?", false),
            ("*b*", false),
            ("", false),
        ] {
            assert_eq!(matches(pattern, "alice"), expected, "{pattern}");
        }
    }

    #[test]
    fn an_exclusion_overrules_a_match() {
        let address = IpAddr::from([10, 0, 0, 7]);
        assert!(address_matches("::1,10.0.0.0/8", address));
        assert!(address_matches("10.0.*", address));
        assert!(!address_matches("10.0.*,!10.0.0.7", address));
    }

    #[test]
    fn a_network_with_host_bits_is_invalid() {
        assert!(networks("10.0.0.0/8,::1").is_some());
        assert!(networks("10.0.0.1/8").is_none());
    }
}
