//! Extensions and critical options. sshd refuses a certificate with a critical option that it
//! cannot read, so those are caught before signing.

use std::{collections::BTreeMap, net::IpAddr};

use ipnet::IpNet;
use sshca_formats::{PublicKey, text::quoted};

use super::{
    names::{check_count, check_word, refuse_if},
    refusal::Refusal,
};

pub(crate) type Options = BTreeMap<String, String>;

const USUAL_EXTENSIONS: [&str; 5] = [
    "permit-X11-forwarding",
    "permit-agent-forwarding",
    "permit-port-forwarding",
    "permit-pty",
    "permit-user-rc",
];

const MAX_OPTIONS: usize = 32;

const MAX_VALUE_BYTES: usize = 2048;

pub(crate) fn usual_extensions() -> Options {
    USUAL_EXTENSIONS
        .into_iter()
        .map(|name| (name.to_owned(), String::new()))
        .collect()
}

pub(crate) fn check_extensions(extensions: &Options) -> Result<(), Refusal> {
    check_count("extensions", extensions.len(), MAX_OPTIONS)?;
    extensions.iter().try_for_each(|(name, value)| {
        check_word("extension", name)?;
        check_value("value of an extension", value)?;
        refuse_if(
            is_openssh_extension(name) && !value.is_empty(),
            "extension",
            name,
            "takes no value",
        )
    })
}

pub(crate) fn check_critical_options(options: &Options) -> Result<(), Refusal> {
    check_count("critical options", options.len(), MAX_OPTIONS)?;
    options.iter().try_for_each(|(name, value)| {
        check_value("value of a critical option", value)?;
        match name.as_str() {
            "force-command" => {
                refuse_if(value.trim().is_empty(), "force-command", value, "is empty")
            }
            "source-address" => value.split(',').try_for_each(check_source_address),
            "verify-required" => {
                refuse_if(!value.is_empty(), "critical option", name, "takes no value")
            }
            _ => refuse_if(
                true,
                "critical option",
                name,
                "is unknown to sshd, which would refuse the certificate",
            ),
        }
    })
}

/// Options that are valid, and will not do what the caller seems to expect.
pub(crate) fn notices(
    key: &PublicKey,
    critical_options: &Options,
    extensions: &Options,
) -> Vec<String> {
    let unknown = extensions
        .keys()
        .filter(|name| !is_openssh_extension(name) && !name.contains('@'));
    let mut notices: Vec<String> = unknown
        .map(|name| {
            format!(
                "sshd does not know the extension {}, and will ignore it",
                quoted(name)
            )
        })
        .collect();
    if critical_options.contains_key("verify-required") && !key.algorithm().starts_with("sk-") {
        notices.push("verify-required has no effect, since this is not a FIDO key".to_owned());
    }
    notices
}

fn is_openssh_extension(name: &str) -> bool {
    USUAL_EXTENSIONS.contains(&name) || name == "no-touch-required"
}

fn check_value(what: &'static str, value: &str) -> Result<(), Refusal> {
    refuse_if(
        value.len() > MAX_VALUE_BYTES,
        what,
        value,
        "is longer than 2048 bytes",
    )?;
    refuse_if(value.contains('\0'), what, value, "contains a NUL")
}

fn check_source_address(entry: &str) -> Result<(), Refusal> {
    // The address goes through `IpAddr`, which refuses the leading zeros that sshd reads as octal.
    let address = entry
        .split('/')
        .next()
        .and_then(|address| address.parse::<IpAddr>().ok());
    let network = if entry.contains('/') {
        entry.parse::<IpNet>().ok()
    } else {
        address.map(IpNet::from)
    };
    let well_formed = address.is_some() && network.is_some();
    refuse_if(
        !well_formed,
        "source-address",
        entry,
        "is not an address or a network such as 192.0.2.0/24",
    )?;
    let has_host_bits = network.is_some_and(|network| network.trunc() != network);
    refuse_if(
        has_host_bits,
        "source-address",
        entry,
        "has bits set past its prefix length, which sshd refuses",
    )
}
