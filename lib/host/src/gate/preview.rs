//! The module's local judgements, made without a login.

use std::path::Path;

use sshca_formats::Certificate;

use super::arguments::Arguments;
use super::refusal::Refusal;
use super::standing::Standing;
use crate::HostConfig;

/// Whether the module accepts these arguments on its line; the error is the reason it would log.
pub fn check_arguments(arguments: &[String]) -> Result<(), String> {
    let parsed = Arguments::parse(arguments, "sshd");
    parsed.map(drop).map_err(|refusal| refusal.to_string())
}

/// Whether the module would let `certificate` open a login now; the error is the reason it would
/// log. Nothing is recorded, and no portal is asked.
pub fn preview_login(
    config_path: &Path,
    certificate: &Certificate,
    needs_token: bool,
) -> Result<(), String> {
    let judge = || {
        let standing = Standing::load(&HostConfig::load(config_path)?, sshca_system::now())?;
        standing.check_new_login(certificate)?;
        if needs_token && !standing.is_ours(certificate) {
            return Err(Refusal::ForeignCertificate);
        }
        Ok(())
    };
    judge().map_err(|refusal| refusal.to_string())
}
