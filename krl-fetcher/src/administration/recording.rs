//! Whether PAM has the lines by which the module records logins and sudo.

use super::pam_stack::{Kind, MODULE, Rule, Stack};
use super::sudo_defaults;

/// What the history misses whatever PAM's files say, and `setup` cannot mend.
pub(crate) fn unrecorded_by_sudoers() -> Option<String> {
    let file = sudo_defaults::file_turning_off("pam_session")?;
    Some(format!(
        "sudo is not always recorded, because {} has !pam_session",
        file.display()
    ))
}

/// Says what the history misses. `doctor` reports a stack that cannot be read.
pub(crate) fn unrecorded() -> Vec<String> {
    let mut missed = Vec::new();
    if let Ok(sshd) = Stack::read("sshd") {
        let session = Vec::from_iter(sshd.iter().flat_map(|it| it.of(Kind::Session)));
        let is_skipped = |(index, rule): (usize, &&Rule)| {
            let jumps_over =
                |(distance, earlier): (usize, &&Rule)| earlier.longest_jump() > distance;
            let mut earlier = session.iter().take(index).rev().enumerate();
            rule.module != MODULE || earlier.any(jumps_over)
        };
        if !session.iter().any(|rule| rule.module == MODULE) {
            missed.push(format!(
                "logins are not recorded, because sshd has no session line for {MODULE}"
            ));
        } else if session.iter().enumerate().all(is_skipped) {
            missed.push(
                "break-glass logins are not recorded, because sshd has no record-only line".into(),
            );
        }
    }
    for service in ["sudo", "sudo-i"] {
        let Ok(Some(stack)) = Stack::read(service) else {
            continue;
        };
        let has = |kind| stack.of(kind).any(|rule| rule.module == MODULE);
        let effect = match (has(Kind::Session), has(Kind::Account)) {
            (true, _) => continue,
            (false, true) => "sudo is recorded without its target and not for exempt accounts",
            (false, false) => "sudo is not recorded",
        };
        missed.push(format!(
            "{effect}, because {service} has no session line for {MODULE}"
        ));
        break;
    }
    missed
}
