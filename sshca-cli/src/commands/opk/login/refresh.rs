//! `--auto-refresh`. The refresh token never leaves this process but for the provider.

use std::{thread, time::Duration};

use sshca_client::{
    Secret,
    oidc::{Claims, OidcError, Provider, Registration},
};
use sshca_formats::Signer;
use sshca_system::now;

use super::{Login, memory::Memory};
use crate::{
    failure::{Failure, Outcome},
    output,
};

const EARLY_SECONDS: u64 = 60;
const RETRY_SECONDS: std::ops::Range<u64> = 5..300;
const TICK: Duration = Duration::from_secs(1);

/// Runs until the key is removed or replaced, or the provider refuses.
pub(super) fn keep_fresh(
    login: &Login,
    provider: &Provider,
    us: &Registration<'_>,
    first: &Claims,
    mut refresh_token: Secret,
) -> Outcome {
    let (mut pause, mut retry) = (pause_after(first), RETRY_SECONDS.start);
    while is_wanted_after(login, pause) {
        let answer = provider.refresh(us, &refresh_token, now());
        let id_token = answer.and_then(|answer| {
            if let Some(next) = answer.refresh_token {
                refresh_token = next;
            }
            answer.id_token
        });
        match id_token {
            Ok((_, claims)) if claims.subject() != first.subject() => {
                return Err(ended("the provider sent a token for somebody else"));
            }
            Ok((token, claims)) => {
                let _lock = Memory::lock()?;
                if !login.slot.holds(login.key.public_key()) {
                    break;
                }
                let certificate = login.certificate(Some(&token))?;
                login.slot.write_certificate(&certificate)?;
                login.load_into_agent(&certificate);
                output::notice("refreshed the ID token");
                (pause, retry) = (pause_after(&claims), RETRY_SECONDS.start);
            }
            Err(error @ OidcError::Unavailable { .. }) => {
                output::warning(format_args!("{error}; trying again in {retry} seconds"));
                (pause, retry) = (retry, retry.saturating_mul(2).min(RETRY_SECONDS.end));
            }
            Err(error) => return Err(ended(error)),
        }
    }
    output::notice("the key was removed or replaced, so refreshing ends");
    Ok(())
}

/// Waits by the wall clock, which goes on while a laptop sleeps.
fn is_wanted_after(login: &Login, seconds: u64) -> bool {
    let due = now().saturating_add(seconds);
    while login.slot.holds(login.key.public_key()) {
        if now() >= due {
            return true;
        }
        thread::sleep(TICK);
    }
    false
}

/// From the token's own dates, so that a wrong clock here cannot flood the provider.
fn pause_after(claims: &Claims) -> u64 {
    let date = |name| claims.get(name)?.as_f64().map(|seconds| seconds as u64);
    let issued = date("iat").unwrap_or_else(now);
    let life = date("exp").unwrap_or_default().saturating_sub(issued);
    life.saturating_sub(EARLY_SECONDS).max(life / 2).max(1)
}

fn ended(cause: impl std::fmt::Display) -> Failure {
    Failure::new(format_args!(
        "cannot refresh the ID token: {cause}; run `sshca-cli opk login` again"
    ))
}
