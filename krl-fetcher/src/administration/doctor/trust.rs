//! The configuration, the installed trust and the files made from it.

use std::path::Path;
use std::time::Duration;

use sshca_formats::time::{format_duration, format_time};
use sshca_host::{ConfigError, HostConfig, Trust};
use sshca_system::now;

use super::files::{self, Reader};
use super::report::{Findings, Level};
use crate::administration::status::{Stored, TOLERATED_SKEW, UPDATE_LOST};
use crate::enforcement::keeping::{self, Notice};

pub(super) const FETCH: &str = "run `krl-fetcher fetch`";
const REFUSES: &str = "pam_sshca.so refuses every certificate";

/// Gives the configuration, if it can be read.
pub(super) fn check(findings: &mut Findings, path: &Path, has_module: bool) -> Option<HostConfig> {
    files::check(findings, path, Reader::Module);
    let config = HostConfig::load(path).map_err(|error| match error {
        ConfigError::NotEnrolled(_) => findings.fail(
            "config",
            format!("{} does not exist", path.display()),
            if has_module {
                REFUSES
            } else {
                "this host trusts no CA through sshca"
            },
            "run `krl-fetcher enroll`",
        ),
        _ => {
            let remedy = "correct the file, or run `krl-fetcher enroll` with --force";
            findings.fail("config", error, REFUSES, remedy);
        }
    });
    let config = config.ok()?;
    findings.ok(
        "config",
        format!("enrolled as {} with {}", config.name, config.source),
    );
    findings.group(
        "file-permissions",
        "only root can change the trusted files",
        |findings| {
            check_permissions(findings, &config);
        },
    );
    match Trust::load(&config) {
        Err(error) => {
            let what = format!("the installed trust is unusable: {error}");
            findings.fail("bundle", what, REFUSES, FETCH);
        }
        Ok(trust) => {
            check_copies(findings, &config);
            check_age(findings, &config, trust.generated_at());
            if let Some(what) = keeping::damage(&config) {
                findings.fail("kept-revocations", what, "locked users may log in", FETCH);
            }
            if let Some(Notice { what, remedy }) = keeping::notice(&config) {
                let effect = "hosts that never had those entries let their holders in";
                findings.warn("kept-revocations", what, effect, &remedy);
            }
        }
    }
    Some(config)
}

fn check_permissions(findings: &mut Findings, config: &HostConfig) {
    let (state, run) = (&config.state_dir, &config.run_dir);
    for path in [
        &config.bundle_path(),
        &config.llng_path(),
        state,
        &state.join("spent"),
        run,
        &run.join("logins"),
    ] {
        if path.exists() {
            files::check(findings, path, Reader::Module);
        }
    }
    let others = [&config.trusted_keys_path, &config.revoked_keys_path];
    for path in others.into_iter().chain(&config.ca_file) {
        files::check(findings, path, Reader::Other);
    }
}

fn check_copies(findings: &mut Findings, config: &HostConfig) {
    let stored = match Stored::load(config) {
        Ok(stored) => stored,
        Err(error) => {
            let effect = "logins follow a bundle that the pinned key did not sign";
            return findings.warn("bundle", error, effect, FETCH);
        }
    };
    if stored.is_outdated {
        let effect = "users who were revoked or locked in that update may log in";
        return findings.fail("update-lost", UPDATE_LOST, effect, FETCH);
    }
    findings.group(
        "bundle",
        "sshd's files match the installed trust",
        |findings| {
            for file in stored.misplaced() {
                let (level, state) = if file.path().exists() {
                    (
                        Level::Warning,
                        "differs from the installed trust, or is open to other users",
                    )
                } else {
                    (Level::Failure, "is missing")
                };
                let what = format!("{} {state}", file.path().display());
                let effect = "sshd may refuse good certificates, or accept ones that it should not";
                findings.add(level, "file-differs", what, effect, FETCH);
            }
        },
    );
}

fn check_age(findings: &mut Findings, config: &HostConfig, generated_at: u64) {
    const PUBLISH: &str =
        "publish a new bundle, or check the portal, and fetch it; check the clock too";
    if generated_at.saturating_sub(now()) > TOLERATED_SKEW {
        let what = format!(
            "the bundle is dated {}, in the future",
            format_time(generated_at)
        );
        report_clock(findings, &what);
    }
    let age = Duration::from_secs(now().saturating_sub(generated_at));
    let what = format!("the installed trust is {} old", format_duration(age));
    let beside = |key, limit| format!("{what}, and {key} is {}", format_duration(limit));
    match config.refuse_after {
        Some(limit) if age > limit => {
            findings.fail(
                "refuse-after",
                beside("refuse-after", limit),
                REFUSES,
                PUBLISH,
            );
        }
        Some(limit) if age > limit / 2 => {
            let left = format_duration(limit.saturating_sub(age));
            let effect = format!("in {left}, {REFUSES}");
            findings.warn(
                "refuse-after",
                beside("refuse-after", limit),
                &effect,
                PUBLISH,
            );
        }
        _ => {}
    }
    if age > config.stale_after {
        let effect = "newer revocations may be missing here";
        findings.warn(
            "bundle-age",
            beside("stale-after", config.stale_after),
            effect,
            PUBLISH,
        );
    } else {
        findings.ok("bundle-age", what);
    }
}

pub(super) fn report_clock(findings: &mut Findings, what: &str) {
    let effect = "if this host's clock is the wrong one, new certificates and tokens are refused";
    findings.warn(
        "clock",
        what,
        effect,
        "synchronise the clocks, here and at the source",
    );
}
