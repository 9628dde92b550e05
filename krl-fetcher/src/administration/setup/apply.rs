//! The order of the writes. After any of them, the host can be logged in to, and sshd never
//! offers a token prompt that PAM would answer with a password check. Whatever holds the
//! policy's logins in check is there before sshd admits the first of them, and until after the last.

use super::SetupError;
use super::change::Change;
use super::opk::OpkChanges;
use super::pam::PamChanges;
use super::policy::PolicyChanges;

pub(super) struct Plan {
    before_reload: Vec<Change>,
    after_reload: Vec<Change>,
    /// Its files have moved to the lists above.
    pub(super) opk: OpkChanges,
    /// So have these.
    pub(super) policy: PolicyChanges,
}

impl Plan {
    pub(super) fn new(
        sshd_files: Vec<Change>,
        pam: PamChanges,
        mut opk: OpkChanges,
        mut policy: PolicyChanges,
    ) -> Self {
        let (mut before_reload, mut after_reload) = (Vec::new(), Vec::new());
        if opk.is_wanted {
            before_reload.append(&mut opk.files);
        }
        if policy.after.is_some() && !policy.ends_enforcement() {
            before_reload.append(&mut policy.files);
        }
        let sshd_is_early =
            pam.sshd_asks_for_token || policy.enforces() && !pam.sshd_stops_asking();
        let mut sudo = pam.sudo;
        // sudo depends on the logins that sshd records: it is the first to go and the last to come.
        // The policy comes before that, since it opens accounts to people who may not use sudo there.
        if !pam.sudo_asks_for_token && !policy.enforces() && !policy.was_enforcing {
            before_reload.append(&mut sudo);
        }
        if sshd_is_early {
            before_reload.push(pam.sshd);
        } else {
            after_reload.push(pam.sshd);
        }
        if policy.enforces() {
            before_reload.append(&mut sudo);
        }
        before_reload.extend(sshd_files);
        after_reload.append(&mut sudo);
        after_reload.append(&mut policy.files);
        after_reload.append(&mut opk.files);
        Self {
            opk,
            policy,
            before_reload,
            after_reload,
        }
    }

    /// Puts `changes` before all the others.
    pub(super) fn after(mut self, changes: Vec<Change>) -> Self {
        self.before_reload.splice(..0, changes);
        self
    }

    pub(super) fn changes(&self) -> impl DoubleEndedIterator<Item = &Change> {
        let all = self.before_reload.iter().chain(&self.after_reload);
        all.filter(|change| change.is_needed())
    }

    /// Comes last, when nothing names them any more, so a failure here harms no login. An
    /// sshd that could not be reloaded would refuse every certificate without the principals files.
    pub(super) fn remove_unused(&self, sshd_is_current: bool, warnings: &mut Vec<String>) {
        let opk = (!self.opk.is_wanted).then(|| self.opk.remove_places());
        let policy = sshd_is_current.then(|| self.policy.remove_unused());
        for error in opk.into_iter().chain(policy).filter_map(Result::err) {
            warnings.push(format!(
                "{error}; run the command again to finish tidying up"
            ));
        }
    }

    /// Gives whether sshd was reloaded.
    pub(super) fn apply(&self, reload: impl FnOnce() -> bool) -> Result<bool, SetupError> {
        self.before_reload.iter().try_for_each(Change::apply)?;
        // An earlier run may have left the policy's files for an sshd that it could not reload.
        let is_due = self.changes().next().is_some() || self.policy.is_stored();
        let reloaded = is_due && reload();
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
            if !self.policy.ends_enforcement() {
                self.policy.store()?;
            }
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
        back = back.and_then(|()| self.policy.unstore());
        Err(match back.map_err(Box::new) {
            Ok(()) => SetupError::RolledBack(cause),
            Err(failure) => SetupError::Stranded { cause, failure },
        })
    }
}
