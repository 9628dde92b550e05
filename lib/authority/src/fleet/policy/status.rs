//! Whether the policy binds what its owners think it does.

use serde::{Deserialize, Serialize};
use sshca_formats::json::optional_decimal;
use sshca_policy::{Fleet, Mistake, Person, PolicyFile};

use super::{Policies, lock_test, stored, uids};
use crate::{
    ca::roles::DEFAULT_ROLE,
    model::{Error, Host, Observed, PolicyHosts, PolicyVersion, Refusal, Result},
    store::Transaction,
};

/// The policy's state in a few numbers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolicySummary {
    /// `None` before the first policy.
    #[serde(with = "optional_decimal")]
    pub version: Option<u64>,
    /// The revision that hosts should have.
    #[serde(with = "optional_decimal")]
    pub revision: Option<u64>,
    /// What owner principals begin with.
    pub prefix: Option<String>,
    /// Why hosts do not get the policy's changes.
    pub problem: Option<String>,
    /// What the registered hosts do with it.
    pub hosts: PolicyHosts,
    /// How many active user certificates an enforcing host refuses for lack of an owner principal.
    pub certificates_without_owner: u64,
}

/// The policy's state in full.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolicyStatus {
    /// The numbers.
    #[serde(flatten)]
    pub summary: PolicySummary,
    /// The newest version that the ledger has.
    pub latest: Option<PolicyVersion>,
    /// The first of the registered hosts that do not enforce it, by name.
    pub not_enforcing: Vec<Host>,
    /// The first of those that are behind.
    pub behind: Vec<Host>,
    /// The first of those that report a problem with the accounts that they make.
    #[serde(default)]
    pub with_account_problems: Vec<Host>,
    /// The file's tests that fail now, and its lines that match nobody or no host.
    pub warnings: Vec<Mistake>,
    /// What else the administrator should know.
    pub notices: Vec<String>,
    /// What observing hosts would have refused. `None` if no host observes, or if a notice says why
    /// the login history cannot tell.
    #[serde(default)]
    pub observed: Option<Observed>,
}

impl Policies<'_> {
    /// It counts rows, and reads no rule.
    pub fn summary(&self) -> Result<PolicySummary> {
        self.0.ledger.read(|tx| summary(tx, self.0.now()))
    }

    /// With at most `names` rows in each list. What observing hosts would have refused is summed up
    /// from `since` on, or else for a week.
    pub fn status(&self, names: u64, since: Option<u64>) -> Result<PolicyStatus> {
        let mut status = self.status_in_ledger(names)?;
        if status.latest.is_some() {
            match self.observed(since, usize::try_from(names).unwrap_or(usize::MAX)) {
                Ok(observed) => status.observed = observed,
                Err(error) => {
                    let advice = match error {
                        Error::Refused(Refusal::History(_)) => {
                            "; choose a shorter period with --since"
                        }
                        _ => "",
                    };
                    status.notices.push(format!(
                        "it is not known what observing hosts would have refused: {error}{advice}"
                    ));
                }
            }
        }
        Ok(status)
    }

    fn status_in_ledger(&self, names: u64) -> Result<PolicyStatus> {
        let now = self.0.now();
        self.0.ledger.read(|tx| {
            let summary = summary(tx, now)?;
            let latest = tx.policy_versions(1, 0)?.pop();
            let (warnings, notices) = match latest {
                Some(_) => remarks(tx, now)?,
                None => Default::default(),
            };
            Ok(PolicyStatus {
                not_enforcing: tx.hosts_not_enforcing(names)?,
                behind: tx.hosts_behind_policy(summary.revision.unwrap_or(0), names)?,
                with_account_problems: tx.hosts_with_account_problems(names)?,
                notices,
                summary,
                latest,
                warnings,
                observed: None,
            })
        })
    }
}

pub(crate) fn summary(tx: &Transaction<'_>, now: u64) -> Result<PolicySummary> {
    let Some(state) = tx.policy_state()? else {
        let hosts = tx.count_hosts_by_policy(0)?;
        return Ok(PolicySummary {
            hosts,
            ..PolicySummary::default()
        });
    };
    let problem = match state.problem {
        _ if state.suspended => Some("the ledger went back in time, so hosts keep the policy that they have and get no change of groups or labels; run `sshca-cli policy apply` again".to_owned()),
        Some(cause) => Some(format!("the policy could not be prepared for hosts, which keep the one that they have: {cause}; run `sshca-cli policy apply` again")),
        None => None,
    };
    Ok(PolicySummary {
        version: Some(state.version),
        revision: Some(state.document_revision),
        prefix: Some(state.prefix.to_string()),
        problem,
        hosts: tx.count_hosts_by_policy(state.document_revision)?,
        certificates_without_owner: tx.count_unowned_certificates(state.last_unowned_id, now)?,
    })
}

/// With such a role, rules for shared accounts would silently give nothing.
pub(super) fn narrow_default_role(tx: &Transaction<'_>) -> Result<Option<String>> {
    let role = tx.role(DEFAULT_ROLE)?;
    Ok(role.filter(|role| role.user_certificates && !role.policy).map(|_| {
        "certificates of the role default open only the accounts that they name, whatever else the policy gives; to lift that, run `sshca-cli role set default --policy`".to_owned()
    }))
}

/// The rules whose requests nobody can approve.
pub(super) fn unapprovable(
    tx: &Transaction<'_>,
    file: &PolicyFile,
    people: &[Person],
    now: u64,
) -> Result<Vec<Mistake>> {
    if !file.policy().takes_requests() {
        return Ok(Vec::new());
    }
    let approving = tx.people_without_token_groups(None, now)?;
    let (is_locked, workloads) = (lock_test(tx)?, tx.workloads()?);
    let can_approve =
        |user: &str| !is_locked(user) && !workloads.contains(&user.to_ascii_lowercase());
    Ok(file.unapprovable(people, &approving, can_approve, now))
}

/// The warnings and the notices.
fn remarks(tx: &Transaction<'_>, now: u64) -> Result<(Vec<Mistake>, Vec<String>)> {
    let mut notices = Vec::from_iter(narrow_default_role(tx)?);
    let file = match PolicyFile::read(stored(tx, None)?.text.as_bytes()) {
        Ok(file) => file,
        Err(mistakes) => return Ok((mistakes, notices)),
    };
    let (people, fleet) = (tx.people(None, now)?, Fleet::new(tx.labels_of_all_hosts()?));
    let mut warnings = file.failed_tests(&people, &fleet, now);
    warnings.extend(file.warnings(&people, &fleet, now));
    warnings.extend(unapprovable(tx, &file, &people, now)?);
    notices.extend(uids::shortage(tx, file.policy(), people, now)?);
    Ok((warnings, notices))
}
