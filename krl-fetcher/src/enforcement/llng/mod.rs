//! A LemonLDAP::NG portal as the source of trust.

mod enroll;
mod fetch;
mod listing;

use sshca_formats::{Bundle, Krl, PublicKey};
use sshca_host::{HostConfig, Kept, LlngTrust, TrustError, sshd_krl};
use sshca_system::now;

pub(crate) use self::enroll::enroll;
pub(crate) use self::fetch::fetch;
use self::listing::Dropped;
use crate::error::Error;
use crate::network::portal;
use crate::output;

const ISSUER_REVOKED: &str = "the portal's list revokes the CA key itself, so every certificate \
                              is refused for as long as the portal serves it";

/// What the portal serves. The key matches the pin, and the list parsed in full.
pub(crate) struct Offer {
    issuer: PublicKey,
    pub(crate) list: Krl,
}

/// Adds what `status` has to say about the portal's last list.
pub(crate) fn review(trust: &LlngTrust, problems: &mut Vec<String>, warnings: &mut Vec<String>) {
    problems.extend(trust.issuer_is_revoked().then(|| ISSUER_REVOKED.into()));
    warnings.extend(Dropped::from(trust).warning());
}

pub(crate) fn download(config: &HostConfig) -> Result<Offer, Error> {
    let client = portal::connect(config)?;
    let keys = client
        .ca_keys(config.timeout)
        .map_err(|error| Error::llng(config, "ssh/ca", error))?;
    // The answer is unsigned, so the pinned key vouches for none of the others.
    let Some(issuer) = keys
        .iter()
        .find(|key| key.fingerprint() == config.pin)
        .cloned()
    else {
        let served: Vec<_> = keys
            .iter()
            .map(|key| key.fingerprint().to_string())
            .collect();
        return Err(Error::WrongCaKey {
            served: served.join(" or "),
            pin: config.pin,
        });
    };
    let list = client
        .revoked(config.timeout)
        .map_err(|error| Error::llng(config, "ssh/revoked", error))?;
    Ok(Offer { issuer, list })
}

/// What a host that leaves its portal for `bundle` has to keep.
pub(crate) fn seen_before(previous: &HostConfig, bundle: &Bundle) -> Result<Kept, Error> {
    let mut issuers = bundle.issuers.iter();
    let trust = match issuers.find(|key| key.fingerprint() == previous.pin) {
        Some(issuer) => Some(recall(previous, issuer)?),
        // The CA may import that key later, and a banned key is banned under any.
        None => LlngTrust::installed(previous).ok(),
    };
    Ok(trust.as_ref().map(Kept::from_llng).unwrap_or_default())
}

/// What the host has seen so far. If that state is lost, sshd's own files still hold the union.
fn recall(config: &HostConfig, issuer: &PublicKey) -> Result<LlngTrust, Error> {
    match LlngTrust::installed(config) {
        Ok(mut trust) => {
            trust.catch_up(config);
            return Ok(trust);
        }
        Err(error @ TrustError::NewerFormat { .. }) => return Err(error.into()),
        Err(_) => {}
    }
    let mut trust = LlngTrust::new(issuer.clone());
    // A list that names other CAs alone is from an earlier enrolment.
    let ours = std::slice::from_ref(issuer);
    if let Some(krl) = sshd_krl(config).filter(|krl| !krl.is_of_other_issuers(ours)) {
        trust.keep(&krl);
    }
    Ok(trust)
}

/// Takes in a list, and gives the warnings that were not due before it.
fn observe(trust: &mut LlngTrust, list: &Krl, reset: bool) -> Vec<String> {
    let (dropped_before, revoked_before) = (Dropped::from(&*trust), trust.issuer_is_revoked());
    let is_first = trust.fetched_at() == 0;
    trust.observe(list, now(), reset);
    let dropped = Dropped::from(&*trust);
    let mut warnings = Vec::new();
    if is_first || dropped != dropped_before {
        warnings.extend(dropped.warning());
    }
    if trust.issuer_is_revoked() && !revoked_before {
        warnings.push(ISSUER_REVOKED.into());
    }
    warnings
}

fn warn_of(warnings: &[String]) {
    warnings.iter().for_each(|warning| output::warn(warning));
}
