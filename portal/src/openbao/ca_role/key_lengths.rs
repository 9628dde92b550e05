//! `allowed_user_key_lengths`.

use std::collections::BTreeMap;

use serde_json::Value;
use sshca_formats::text::quoted;

use crate::openbao::{fields::split, reply::Fault};

pub(super) type Lengths = BTreeMap<String, Vec<u32>>;

/// Sizes come as `2048`, `[2048, 4096]` or `"2048,4096"`.
pub(super) fn read(field: Option<Value>) -> Result<Lengths, Fault> {
    let mistyped = || Fault::invalid("allowed_user_key_lengths must map key types to sizes");
    let map = match field {
        None => return Ok(Lengths::new()),
        Some(Value::Object(map)) => map,
        Some(_) => return Err(mistyped()),
    };
    let text = |value: &Value| {
        value
            .as_str()
            .map_or_else(|| value.to_string(), str::to_owned)
    };
    let entries = map.into_iter().map(|(name, sizes)| {
        let items = match &sizes {
            Value::Array(items) => items.iter().map(text).collect(),
            one => split(&text(one)),
        };
        let sizes: Result<_, _> = items.iter().map(|size| size.parse()).collect();
        Ok((name, sizes.map_err(|_| mistyped())?))
    });
    entries.collect()
}

/// The role's `key-types`. No sizes allow no key there and any key here, so such types are dropped.
pub(super) fn to_key_types(lengths: &Lengths) -> Result<Lengths, Fault> {
    let mut types = Lengths::new();
    for (name, sizes) in lengths.iter().filter(|(_, sizes)| !sizes.is_empty()) {
        let (ours, sizes): (_, &[u32]) = match name.as_str() {
            "rsa" | "ssh-rsa" => ("rsa", sizes),
            "ec" | "ecdsa" => ("ecdsa", sizes),
            "ecdsa-sha2-nistp256" => ("ecdsa", &[256]),
            "ecdsa-sha2-nistp384" => ("ecdsa", &[384]),
            "ecdsa-sha2-nistp521" => ("ecdsa", &[521]),
            "ed25519" | "ssh-ed25519" => ("ed25519", &[]),
            "ed25519-sk" | "ecdsa-sk" => (name, &[]),
            "dsa" | "ssh-dss" => continue,
            _ => return Err(Fault::invalid(format!("unknown key type {}", quoted(name)))),
        };
        types.entry(ours.to_owned()).or_default().extend(sizes);
    }
    if types.is_empty() && !lengths.is_empty() {
        return Err(Fault::invalid(
            "allowed_user_key_lengths allows no key that can be signed",
        ));
    }
    Ok(types)
}

pub(super) fn from_key_types(types: &Lengths) -> Lengths {
    let entries = types.iter().map(|(name, sizes)| {
        let sizes = match name.as_str() {
            _ if !sizes.is_empty() => sizes.clone(),
            "rsa" => vec![2048, 3072, 4096, 8192],
            "ecdsa" => vec![256, 384, 521],
            _ => vec![0],
        };
        (name.clone(), sizes)
    });
    entries.collect()
}
