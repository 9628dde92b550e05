//! The order of the writes. After any of them, the host can be logged in to, and sshd never
//! offers a token prompt that PAM would answer with a password check.

use super::SetupError;
use super::change::Change;
use super::opk::OpkChanges;
use super::pam::PamChanges;

pub(super) struct Plan {
    before_reload: Vec<Change>,
    after_reload: Vec<Change>,
    /// Its files have moved to the lists above.
    pub(super) opk: OpkChanges,
}

impl Plan {
    pub(super) fn new(sshd_files: Vec<Change>, pam: PamChanges, mut opk: OpkChanges) -> Self {
        let (mut before_reload, mut after_reload) = (Vec::new(), Vec::new());
        if opk.is_wanted {
            before_reload.append(&mut opk.files);
        }
        let (early_sudo, late_sudo) = if pam.sudo_asks_for_token {
            (Vec::new(), pam.sudo)
        } else {
            (pam.sudo, Vec::new())
        };
        // sudo depends on the logins that sshd records: it is the first to go and the last to come.
        before_reload.extend(early_sudo);
        if pam.sshd_asks_for_token {
            before_reload.push(pam.sshd);
        } else {
            after_reload.push(pam.sshd);
        }
        before_reload.extend(sshd_files);
        after_reload.extend(late_sudo);
        after_reload.append(&mut opk.files);
        Self {
            opk,
            before_reload,
            after_reload,
        }
    }

    pub(super) fn changes(&self) -> impl DoubleEndedIterator<Item = &Change> {
        let all = self.before_reload.iter().chain(&self.after_reload);
        all.filter(|change| change.is_needed())
    }

    /// Comes last, when nothing names them any more, so a failure here harms no login.
    pub(super) fn remove_unused(&self, warnings: &mut Vec<String>) {
        if !self.opk.is_wanted
            && let Err(error) = self.opk.remove_places()
        {
            warnings.push(format!(
                "{error}; run the command again to finish tidying up"
            ));
        }
    }

    /// Gives whether sshd was reloaded.
    pub(super) fn apply(&self, reload: impl FnOnce() -> bool) -> Result<bool, SetupError> {
        self.before_reload.iter().try_for_each(Change::apply)?;
        let reloaded = self.changes().next().is_some() && reload();
        self.after_reload.iter().try_for_each(Change::apply)?;
        Ok(reloaded)
    }

    /// Reloads even with nothing to write, since an earlier run may have been killed just before.
    pub(super) fn apply_or_roll_back(
        &self,
        check: impl Fn() -> Result<(), SetupError>,
        reload: impl Fn(&mut Vec<String>) -> Result<bool, SetupError>,
        warnings: &mut Vec<String>,
    ) -> Result<bool, SetupError> {
        let mut sshd_was_told = false;
        let mut forward = || {
            self.opk.make_places()?;
            self.before_reload.iter().try_for_each(Change::apply)?;
            check()?;
            sshd_was_told = true;
            let reloaded = reload(warnings)?;
            self.after_reload.iter().try_for_each(Change::apply)?;
            Ok(reloaded)
        };
        let cause = match forward() {
            Ok(reloaded) => return Ok(reloaded),
            Err(cause) => Box::new(cause),
        };
        let mut back = Ok(());
        for change in self.changes().rev() {
            back = back.and_then(|()| Ok(change.revert()?));
        }
        if sshd_was_told {
            back = back.and_then(|()| reload(warnings).map(drop));
        }
        if self.opk.is_wanted {
            back = back.and_then(|()| self.opk.remove_places());
        }
        Err(match back.map_err(Box::new) {
            Ok(()) => SetupError::RolledBack(cause),
            Err(failure) => SetupError::Stranded { cause, failure },
        })
    }
}
