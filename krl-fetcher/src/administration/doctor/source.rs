//! Whether the source answers, and with what. Nothing that it sends is installed.

use sshca_formats::time::format_time;
use sshca_host::{HostConfig, Source, SourceKind, Trust};
use sshca_system::now;

use super::report::Findings;
use super::trust::{FETCH, report_clock};
use crate::administration::status::{ALLOW_OTHER_USER, NETWORK_AS_ROOT, TOLERATED_SKEW};
use crate::enforcement::llng;
use crate::enforcement::record::Record;
use crate::network::{download, freshness};

pub(super) const UNCONFIRMED: &str = "source-unconfirmed";
const CUT_OFF: &str = "logins follow what is installed, and new revocations do not arrive";
const MEND: &str = "check the source, and the way to it from this host";

pub(super) fn check(findings: &mut Findings, config: &HostConfig) {
    let is_behind = if config.source_kind == SourceKind::Llng {
        probe_portal(config)
    } else {
        probe_bundle(findings, config)
    };
    match is_behind {
        Ok(false) => findings.ok("source", "the source answers, and has nothing newer"),
        Ok(true) => {
            let what = "the source has a newer list than this host";
            findings.warn(
                "source-newer",
                what,
                "its revocations are not in force yet",
                FETCH,
            );
        }
        Err(problem) => findings.warn("source", problem, CUT_OFF, MEND),
    }
    let record = Record::load(config).unwrap_or_default();
    if record.network_as_root {
        let effect = "a flaw in TLS or HTTP could give an attacker root on this host";
        findings.warn("network-as-root", NETWORK_AS_ROOT, effect, ALLOW_OTHER_USER);
    }
    if let Some(failure) = record.last_error {
        let what = format!(
            "the fetch at {} failed: {}",
            format_time(failure.at),
            failure.message
        );
        findings.warn("last-fetch", what, CUT_OFF, FETCH);
    }
    if let Some(theirs) = source_time(config) {
        let ours = now();
        if ours.abs_diff(theirs) > TOLERATED_SKEW {
            let (ours, theirs) = (format_time(ours), format_time(theirs));
            report_clock(
                findings,
                &format!("it is {ours} here, but {theirs} at the source"),
            );
        } else {
            findings.ok("clock", "the clock agrees with the source's");
        }
    }
}

fn probe_bundle(findings: &mut Findings, config: &HostConfig) -> Result<bool, String> {
    let offer = download::download(config, None).map_err(|error| error.to_string())?;
    let found = offer
        .as_ref()
        .map(|offer| offer.freshness)
        .unwrap_or_default();
    for (id, doubt) in [
        ("source-cached", freshness::cached(&found)),
        (UNCONFIRMED, freshness::unconfirmed(&found)),
    ] {
        if let Some(doubt) = doubt {
            findings.warn(id, doubt.what, doubt.effect, doubt.remedy);
        }
    }
    let offered = offer.map_or(0, |offer| offer.bundle.contents().version);
    let installed = Trust::load(config).map_or(0, |trust| trust.version());
    if offered < installed {
        return Err(format!(
            "the source has version {offered}, older than this host's {installed}"
        ));
    }
    Ok(offered > installed)
}

fn probe_portal(config: &HostConfig) -> Result<bool, String> {
    let served = llng::download(config)
        .map_err(|error| error.to_string())?
        .list;
    let Ok(trust) = Trust::load(config) else {
        return Ok(true);
    };
    let mut union = trust.krl().clone();
    union.merge(&served);
    (union.version, union.generated_at) = (trust.krl().version, trust.krl().generated_at);
    Ok(union != *trust.krl())
}

fn source_time(config: &HostConfig) -> Option<u64> {
    let Source::Url(url) = &config.source else {
        return None;
    };
    let file = if config.source_kind == SourceKind::Llng {
        "ssh/ca"
    } else {
        Source::BUNDLE
    };
    let client = download::http_client(config).ok()?;
    client.server_time(&url.join(file).with_secrets(), config.timeout)
}
