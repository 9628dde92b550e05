//! Reviewing a policy file, and making it the policy.
//!
//! The review can take a second on a large fleet, so it only reads, and no revocation waits for it.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use sshca_formats::{Fingerprint, json::optional_decimal, text::quoted};
use sshca_policy::{Comparison, Fleet, Item, Mistake, Policy, PolicyFile, Prefix};

use super::{
    Policies, lock_test,
    status::{narrow_default_role, unapprovable},
    stored, uids,
};
use crate::{
    ca::{audit::Event, requests},
    model::{
        Actor, BackupError, EndedLogins, Error, PolicyRefusal, PolicyVersion, Refusal, Result,
        names,
    },
    store::{PolicyState, Transaction},
};

/// How many hosts or parts a message names.
const NAMED: usize = 5;

/// A request to apply a policy. Start from the default, and set `text` or `from_history`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PolicyRequest {
    /// The file.
    pub text: Option<String>,
    /// An earlier version, to be applied again.
    #[serde(with = "optional_decimal")]
    pub from_history: Option<u64>,
    /// The version that the administrator has seen. Any other is then not replaced.
    #[serde(with = "optional_decimal")]
    pub replaces: Option<u64>,
    /// Accepts that nobody can reach a host, or that certificates lose their plain principals.
    pub force: bool,
    /// Only reports what would happen.
    pub dry_run: bool,
    /// Why, for the history and the audit trail.
    pub reason: Option<String>,
}

/// What applying a policy does, or why it is refused.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolicyReport {
    /// Whether it was stored as a new version.
    pub applied: bool,
    /// Whether the file is the policy in force already.
    pub unchanged: bool,
    /// The version that it has or would get. `None` if the file has a mistake.
    #[serde(with = "optional_decimal")]
    pub version: Option<u64>,
    /// Why it is refused. It is empty if nothing stands in the way.
    pub refusals: Vec<String>,
    /// The file's mistakes and failed tests.
    pub mistakes: Vec<Mistake>,
    /// Lines that are probably not as their author meant.
    pub warnings: Vec<Mistake>,
    /// What else the administrator should know.
    pub notices: Vec<String>,
    /// How many tests were run.
    pub tests: usize,
    /// The parts that differ from the policy in force.
    pub changed: Vec<Item>,
    /// Who gains and loses what on the registered hosts.
    pub registered: Comparison,
    /// The same for each kind of host that the rules describe, if the CA may not know all hosts.
    pub described: Option<Comparison>,
    /// The open logins that it ends. `None` if no host enforces the policy, or if a notice says why
    /// the login history cannot tell.
    #[serde(default)]
    pub ended_logins: Option<EndedLogins>,
}

/// A request that has been judged. [`Policies::apply`] takes it.
pub struct PolicyReview {
    report: PolicyReport,
    file: Option<PolicyFile>,
    /// The version that it was judged against, and whether that was suspended.
    basis: Option<(u64, bool)>,
    reviewer: String,
    reason: Option<String>,
}

impl PolicyReview {
    /// What [`Policies::apply`] would do.
    pub fn into_report(self) -> PolicyReport {
        self.report
    }
}

impl Policies<'_> {
    /// Reads the file, runs its tests, and works out who gains and loses what. It changes nothing.
    pub fn review(&self, actor: &Actor, request: &PolicyRequest) -> Result<PolicyReview> {
        self.0.require_administrator(actor, "policy-apply")?;
        request
            .reason
            .as_deref()
            .map_or(Ok(()), names::check_reason)?;
        let mut review = self.0.ledger.read(|tx| {
            let read = match (&request.text, request.from_history) {
                (Some(text), None) => PolicyFile::read(text.as_bytes()),
                (None, Some(version)) => {
                    PolicyFile::read(stored(tx, Some(version))?.text.as_bytes())
                }
                _ => {
                    return Err(
                        Refusal::Other("give either a file or an earlier version".into()).into(),
                    );
                }
            };
            let state = tx.policy_state()?;
            let report = match &read {
                Ok(file) => judge(tx, actor, request, file, state.as_ref(), self.0.now())?,
                Err(mistakes) => PolicyReport {
                    refusals: vec![format!(
                        "the file has {}",
                        counted(mistakes.len(), "mistake")
                    )],
                    mistakes: mistakes.clone(),
                    ..PolicyReport::default()
                },
            };
            Ok(PolicyReview {
                report,
                file: read.ok(),
                basis: state.as_ref().map(basis),
                reviewer: actor.name().to_owned(),
                reason: request.reason.clone(),
            })
        })?;
        if let (Some(file), false) = (&review.file, review.report.unchanged) {
            match self.logins_ended_by(file.policy()) {
                Ok(ended) => review.report.ended_logins = ended,
                Err(error) => review.report.notices.push(format!(
                    "it is not known which open logins this policy ends: {error}"
                )),
            }
        }
        Ok(review)
    }

    /// Stores the reviewed file as the next version, unless its report has a refusal. That is audited,
    /// and is no error: look at [`PolicyReport::refusals`].
    pub fn apply(&self, actor: &Actor, review: PolicyReview) -> Result<PolicyReport> {
        if review.report.unchanged && review.report.refusals.is_empty() {
            return Ok(review.report);
        }
        let store =
            |tx: &Transaction<'_>, now, event: &mut Event| review.store(tx, actor, now, event);
        let applied = match self.0.change(actor, Event::new("policy-apply"), store) {
            Err(Error::Refused(Refusal::Policy(PolicyRefusal::NotApplied(_)))) => false,
            outcome => outcome.map(|()| true)?,
        };
        Ok(PolicyReport {
            applied,
            ..review.report
        })
    }
}

impl PolicyReview {
    fn store(
        &self,
        tx: &Transaction<'_>,
        actor: &Actor,
        now: u64,
        event: &mut Event,
    ) -> Result<()> {
        let report = &self.report;
        let (Some(file), Some(version), []) = (&self.file, report.version, &report.refusals[..])
        else {
            return Err(PolicyRefusal::NotApplied(report.refusals.join("; ")).into());
        };
        if tx.policy_state()?.as_ref().map(basis) != self.basis || self.reviewer != actor.name() {
            return Err(PolicyRefusal::Overtaken.into());
        }
        match self.basis {
            None => tx.begin_policy(
                &Prefix::new(sshca_system::random_bytes().map_err(Error::Random)?),
                now,
            )?,
            // Hosts may have labels that the ledger has lost, and must now take the ledger's.
            Some((_, true)) => tx.set_labels_floor(tx.version()?.saturating_add(1))?,
            Some(_) => {}
        }
        let about = PolicyVersion {
            version,
            applied_by: actor.name().to_owned(),
            applied_at: now,
            reason: self.reason.clone(),
            changed: report.changed.clone(),
        };
        tx.store_policy(&about, file.policy(), file.text())?;
        requests::end_without_rule(tx, actor, file.policy(), now)?;
        let hash = Fingerprint::of_blob(file.text().as_bytes());
        event.detail = format!("version {version}, file {hash}");
        if !report.changed.is_empty() {
            event
                .detail
                .push_str(&format!("; changes {}", some_of(&report.changed)));
        }
        event.reason.clone_from(&self.reason);
        Ok(())
    }
}

fn basis(state: &PolicyState) -> (u64, bool) {
    (state.version, state.suspended)
}

fn judge(
    tx: &Transaction<'_>,
    actor: &Actor,
    request: &PolicyRequest,
    file: &PolicyFile,
    state: Option<&PolicyState>,
    now: u64,
) -> Result<PolicyReport> {
    // A stored policy that is damaged must not keep a good one out.
    let old = match tx.latest_policy() {
        Err(Error::DamagedLedger(_)) => None,
        latest => latest?.map(|(_, policy)| policy),
    };
    let (old, new) = (old.as_ref(), file.policy());
    let (people, is_locked) = (tx.people(None, now)?, lock_test(tx)?);
    let fleet = Fleet::new(tx.labels_of_all_hosts()?);
    let compare = |fleet: &Fleet| Comparison::new(old, new, &people, &is_locked, fleet, now);
    let may_have_others = fleet.is_empty() || state.is_some_and(|it| it.was_published);
    let described = || Fleet::described_by(old.into_iter().chain([new]).map(Policy::rules));

    let current = state.map_or(0, |state| state.version);
    let is_whole = old.is_some() && state.is_some_and(|it| !it.suspended && it.problem.is_none());
    let unchanged = is_whole && stored(tx, None)?.text == file.text();
    let mut report = PolicyReport {
        unchanged,
        version: Some(current.saturating_add((!unchanged).into())),
        mistakes: file.failed_tests(&people, &fleet, now),
        warnings: file.warnings(&people, &fleet, now),
        tests: file.test_count(),
        changed: new
            .differences(old.unwrap_or(&Policy::empty()))
            .into_iter()
            .collect(),
        registered: compare(&fleet),
        described: may_have_others.then(|| compare(&described())),
        ..PolicyReport::default()
    };
    report
        .warnings
        .extend(unapprovable(tx, file, &people, now)?);
    report.notices.extend(requests::cut_by(tx, old, new, now)?);
    if !report.mistakes.is_empty() {
        let failed = format!(
            "{} of the file's {} failed",
            report.mistakes.len(),
            counted(report.tests, "test")
        );
        report.refusals.push(failed);
    }
    // Until the merge, the ledger does not know the prefix and the revision that hosts have.
    let unmerged = tx.awaited_merge()?.map(BackupError::AwaitsMerge);
    report.refusals.extend(unmerged.map(|it| it.to_string()));
    report
        .refusals
        .extend(conflict(tx, actor, request, current, &report.changed)?);
    let dangers = dangers(&report, old, new);
    match request.force {
        true => report.notices.extend(dangers),
        false => report
            .refusals
            .extend(dangers.map(|it| format!("{it}; add --force if that is what you want"))),
    }
    report
        .notices
        .extend(notices(tx, &report.registered, state, now)?);
    report.notices.extend(uids::shortage(tx, new, people, now)?);
    Ok(report)
}

/// Without `replaces`, a file must agree with whatever others have changed since its administrator
/// last applied one. Nothing else shows that it was written with those changes in view.
fn conflict(
    tx: &Transaction<'_>,
    actor: &Actor,
    request: &PolicyRequest,
    current: u64,
    changed: &[Item],
) -> Result<Option<String>> {
    match request.replaces {
        Some(seen) if seen == current => return Ok(None),
        Some(seen) => {
            return Ok(Some(format!(
                "the policy is at version {current}, and not at version {seen}; see what has changed with `sshca-cli policy history`"
            )));
        }
        None => {}
    }
    let changed = BTreeSet::from_iter(changed);
    for other in tx.policy_versions_since_own(actor.name())? {
        let both = Vec::from_iter(other.changed.iter().filter(|item| changed.contains(item)));
        if !both.is_empty() {
            return Ok(Some(format!(
                "this would overwrite {}, which {} changed in version {}; look at `sshca-cli policy show`, and if your file takes that into account, add --replaces {current}",
                some_of(&both),
                quoted(&other.applied_by),
                other.version
            )));
        }
    }
    Ok(None)
}

/// What needs `force`.
fn dangers(
    report: &PolicyReport,
    old: Option<&Policy>,
    new: &Policy,
) -> impl Iterator<Item = String> + use<> {
    let mut dangers = Vec::new();
    let hosts = &report.registered.locked_out;
    if !hosts.is_empty() {
        dangers.push(format!(
            "nobody could reach {} any more: {}",
            counted(hosts.len(), "host"),
            some_of(hosts)
        ));
    }
    if let Some(kinds) = report
        .described
        .as_ref()
        .map(|it| &it.locked_out)
        .filter(|it| !it.is_empty())
    {
        dangers.push(format!(
            "nobody could reach an unregistered host with these labels any more: {}",
            some_of(kinds)
        ));
    }
    if !new.keeps_plain_principals() && old.is_none_or(Policy::keeps_plain_principals) {
        dangers.push("with plain-principals = false, new certificates open no host that does not enforce the policy, and the CA cannot count unregistered hosts".to_owned());
    }
    dangers.into_iter()
}

fn notices(
    tx: &Transaction<'_>,
    registered: &Comparison,
    state: Option<&PolicyState>,
    now: u64,
) -> Result<Vec<String>> {
    let mut notices = Vec::from_iter(narrow_default_role(tx)?);
    let hosts = &registered.unreached;
    if !hosts.is_empty() {
        notices.push(format!(
            "the policy lets nobody reach {}: {}",
            counted(hosts.len(), "registered host"),
            some_of(hosts)
        ));
    }
    match state {
        None => {
            notices.push("with the first policy, programs of release 0.1.0 can no longer use this ledger, so upgrade every portal first".to_owned());
            let unowned = tx.count_unowned_certificates(u64::MAX, now)?;
            notices.extend((unowned > 0).then(|| format!(
                "a host that enforces the policy will refuse the certificates that are active now ({unowned}), since they have no owner principal; `sshca-cli login` renews them"
            )));
        }
        Some(state) if state.suspended => notices.push(
            "the ledger went back in time, so its groups and host labels may be out of date, and hosts take them with this policy; check them with `sshca-cli policy who` and `sshca-cli hosts`".to_owned(),
        ),
        Some(_) => {}
    }
    Ok(notices)
}

fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

fn some_of(all: &[impl ToString]) -> String {
    let named = Vec::from_iter(all.iter().take(NAMED).map(ToString::to_string)).join(", ");
    match all.len().saturating_sub(NAMED) {
        0 => named,
        more => format!("{named} and {more} more"),
    }
}
