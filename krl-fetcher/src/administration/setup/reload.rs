//! Reloads sshd for `setup`, and says what the operator should know of it.

use super::SetupError;
use crate::administration::sshd_config::Sshd;

/// Gives whether there was an sshd to reload.
pub(super) fn reload(
    sshd: &Sshd,
    no_reload: bool,
    warnings: &mut Vec<String>,
) -> Result<bool, SetupError> {
    if no_reload {
        warnings.push("PAM's lines apply at once; reload sshd soon, so that the two agree".into());
        return Ok(false);
    }
    let reload = sshd.reload()?;
    if reload.has_own_options {
        warnings.push("sshd was started with -f or -o, which setup's checks do not see".into());
    }
    if !reload.was_running {
        warnings.push("found no running sshd to reload; the change applies when it starts".into());
    }
    Ok(reload.was_running)
}
