//! The `[[workload]]` rules together, and which of them a token is for.

use std::{path::Path, sync::Arc};

use sshca_authority::{Database, Workload, Workloads};
use sshca_client::{oidc, portal::WorkloadOrder};
use sshca_formats::{same_user, text::quoted};

use super::{Settings, issuer::Issuer, job::Job, review::review};
use crate::{config::Problem, error::ApiError};

const MAX_RULES: usize = 2000;
/// Each can keep a few threads waiting.
const MAX_ISSUERS: usize = 64;

#[derive(Default)]
pub(crate) struct Rules {
    by_issuer: Vec<(Arc<Issuer>, Vec<Rule>)>,
    warnings: Vec<String>,
}

pub(super) struct Rule {
    settings: Settings,
    pub(super) workload: Workload,
}

impl Rules {
    /// Checks the rules and reads their files. Relative paths start at `base`.
    pub(crate) fn open(all: &[Settings], admins: &[String], base: &Path) -> Result<Self, Problem> {
        if let Some(extra) = all.get(MAX_RULES) {
            let message = format!("a portal has at most {MAX_RULES} [[workload]] rules");
            return Err(Problem::at(extra.user.span(), message));
        }
        let mut rules = Self::default();
        for (index, settings) in all.iter().enumerate() {
            let earlier = all.get(..index).unwrap_or_default();
            rules.warnings.extend(review(settings, earlier, admins)?);
            rules.add(settings, base)?;
        }
        Ok(rules)
    }

    /// Whether a rule keeps this user name, so that no person may take it.
    pub(crate) fn has_user(&self, user: &str) -> bool {
        self.workloads().any(|it| same_user(&it.user, user))
    }

    /// What is doubtful in the rules, and which of them the CA in `dir` would refuse as it is now.
    pub(crate) fn warnings(&self, dir: &Path, database: Option<&Database>) -> Vec<String> {
        let mut warnings = self.warnings.clone();
        if self.by_issuer.is_empty() {
            return warnings;
        }
        // A configuration can be checked on a machine that has no CA.
        let unusable = Workloads::find_unusable(dir, database, self.workloads());
        warnings.extend(unusable.unwrap_or_default().iter().map(|(user, refusal)| {
            format!(
                "the workload {} can get no certificate: {refusal}",
                quoted(user)
            )
        }));
        warnings
    }

    /// Verifies the order's token, and finds the one workload that it is for.
    pub(super) async fn identify(
        &self,
        portal_url: &str,
        order: &WorkloadOrder,
    ) -> Result<(&Rule, Job), ApiError> {
        let outcome = match self.verify(portal_url, order).await {
            Ok((rules, job)) => choose(&rules, &job, order.role.as_deref()).map(|rule| (rule, job)),
            Err(error) => Err(error),
        };
        outcome
            .inspect_err(|error| tracing::warn!(reason = error.message, "refused a workload token"))
    }

    /// The rules of each issuer whose keys verify the token.
    async fn verify(
        &self,
        portal_url: &str,
        order: &WorkloadOrder,
    ) -> Result<(Vec<&Rule>, Job), ApiError> {
        let name = oidc::unverified_issuer(order.token.expose());
        let name = name.map_err(|fault| ApiError::unauthorized(fault.to_string()))?;
        let for_key = WorkloadOrder::audience_for_key(portal_url, &order.public_key);
        let audiences = [portal_url.to_owned(), for_key];
        let (mut rules, mut verified, mut faults) = (Vec::new(), None, Vec::new());
        for (issuer, its_rules) in self.by_issuer.iter().filter(|(it, _)| it.name == name) {
            match issuer.verify(&order.token, &audiences).await {
                Ok(claims) => {
                    rules.extend(its_rules);
                    verified = Some(claims);
                }
                Err(fault) => faults.push(fault),
            }
        }
        if let Some(claims) = verified {
            return Ok((rules, Job(claims)));
        }
        // Another cluster of the same name only ever says that the key is not its own.
        let unknown_key = oidc::TokenFault::UnknownKey.to_string();
        let telling = faults
            .into_iter()
            .min_by_key(|it| it.message == unknown_key);
        Err(telling.unwrap_or_else(|| {
            ApiError::unauthorized(format!(
                "no [[workload]] of this portal has the issuer {}",
                quoted(&name)
            ))
        }))
    }

    fn add(&mut self, settings: &Settings, base: &Path) -> Result<(), Problem> {
        let rule = Rule {
            settings: settings.clone(),
            workload: settings.workload(),
        };
        let mut groups = self.by_issuer.iter_mut().map(|(_, rules)| rules);
        let is_alike = |it: &Rule| it.settings.has_same_issuer(settings);
        if let Some(rules) = groups.find(|rules| rules.first().is_some_and(is_alike)) {
            rules.push(rule);
        } else if self.by_issuer.len() < MAX_ISSUERS {
            let issuer = Issuer::open(settings, base)?;
            self.by_issuer.push((Arc::new(issuer), vec![rule]));
        } else {
            let message = format!("a portal's workloads have at most {MAX_ISSUERS} issuers");
            return Err(Problem::at(settings.issuer.span(), message));
        }
        Ok(())
    }

    fn workloads(&self) -> impl Iterator<Item = &Workload> {
        let rules = self.by_issuer.iter().flat_map(|(_, rules)| rules);
        rules.map(|rule| &rule.workload)
    }
}

impl Rule {
    /// The kubelet gives a pod one token for most of an hour, so that one is not spent.
    pub(super) fn is_for_pods(&self) -> bool {
        self.settings.is_for_pods()
    }
}

/// The order of the rules never decides who a job is, or under which role it signs.
fn choose<'r>(rules: &[&'r Rule], job: &Job, role: Option<&str>) -> Result<&'r Rule, ApiError> {
    let mut met = rules.to_vec();
    met.retain(|rule| job.unmet(&rule.settings.claims).is_empty());
    let risk = |rule: &&Rule| job.unnamed_risk(&rule.settings.claims);
    let unnamed = met.iter().find_map(risk);
    met.retain(|rule| risk(rule).is_none());
    let Some(first) = met.first() else {
        return Err(no_match(rules, job, unnamed));
    };
    let user = &first.workload.user;
    if let Some(other) = met.iter().find(|rule| rule.workload.user != *user) {
        return Err(ApiError::forbidden(format!(
            "this job matches both the workload {} and the workload {}; an administrator must give their rules a claim in which they differ",
            quoted(user),
            quoted(&other.workload.user)
        )));
    }
    let mut roles = Vec::from_iter(met.iter().map(|rule| rule.workload.role.as_str()));
    roles.sort_unstable();
    roles.dedup();
    let wanted = role.or(roles.first().copied().filter(|_| roles.len() == 1));
    let with_role = met
        .iter()
        .filter(|it| Some(it.workload.role.as_str()) == wanted);
    let longest = with_role.max_by_key(|rule| rule.workload.max_validity);
    longest.copied().ok_or_else(|| {
        ApiError::forbidden(format!(
            "choose with --role among this job's roles: {}",
            roles.join(", ")
        ))
    })
}

/// Anybody can get a token from a public issuer, so only the log learns about the rules.
fn no_match(rules: &[&Rule], job: &Job, unnamed: Option<&str>) -> ApiError {
    if let Some(claim) = unnamed {
        return ApiError::forbidden(format!(
            "this job belongs to a pull or merge request, and so needs a [[workload]] whose `claims` name `{claim}`; it has {job}"
        ));
    }
    let misses = rules
        .iter()
        .map(|rule| (rule, job.unmet(&rule.settings.claims)));
    if let Some((rule, unmet)) = misses.min_by_key(|(_, unmet)| unmet.len()) {
        let (nearest, differs_in) = (&rule.workload.user, unmet.join(", "));
        tracing::warn!(nearest, differs_in, "no workload matches a token");
    }
    ApiError::forbidden(format!("no [[workload]] matches this job, which has {job}"))
}
