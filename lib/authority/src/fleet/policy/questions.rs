//! May this person log in there? Who can reach that host? Where may I log in?

use serde::{Deserialize, Serialize};
use sshca_formats::{
    HostName, Service,
    json::{decimal, optional_timestamp},
    text::quoted,
};
use sshca_policy::{Comparison, Decision, Fleet, Labels, Owner, Reach};

use super::{Policies, in_force, lock_test};
use crate::{
    ca::{enforcement::owner_of, requests},
    model::{Host, PolicyMode, PolicyRefusal, Result, names},
    store::{PolicyState, Transaction},
};

/// A question about one login. Start from [`PolicyQuestion::new`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PolicyQuestion {
    /// Who.
    pub user: String,
    /// As whom.
    pub account: String,
    /// Where.
    pub host: HostName,
    /// An unregistered host's labels. For a registered one, they take the place of its own.
    pub labels: Labels,
    /// Whether it is about sudo.
    pub sudo: bool,
    /// Whether the answer may say that the host does not enforce the policy. An ordinary user should
    /// not learn which hosts are open.
    pub tells_of_host: bool,
}

/// The answer to a [`PolicyQuestion`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolicyAnswer {
    /// Yes or no.
    pub allowed: bool,
    /// Why, in words.
    pub explanation: String,
    /// What the rules say. A locked user is refused whatever that is.
    #[serde(flatten)]
    pub decision: Decision,
    /// The policy that was asked.
    #[serde(with = "decimal")]
    pub version: u64,
    /// Why a real login could go otherwise.
    pub notices: Vec<String>,
}

/// Who can reach some hosts.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reachers {
    /// The policy that was asked.
    #[serde(with = "decimal")]
    pub version: u64,
    /// How many hosts the answer is about.
    pub hosts: usize,
    /// By user, and then by account.
    pub access: Vec<Reacher>,
    /// Why others may get in too.
    pub notices: Vec<String>,
}

/// One user's use of one account.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reacher {
    /// Who.
    pub user: String,
    /// As whom.
    pub account: String,
    /// On how many of the hosts.
    pub hosts: usize,
    /// Whether they may use sudo on any of them.
    pub sudo: bool,
    /// The rule, if the answer is about one host.
    pub rule: Option<String>,
    /// The ID of the approved request under that rule, if the right comes from one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request: Option<String>,
    /// When it ends there.
    #[serde(with = "optional_timestamp")]
    pub until: Option<u64>,
}

impl PolicyQuestion {
    /// About a login on a host with the labels that the CA knows.
    pub fn new(user: impl Into<String>, account: impl Into<String>, host: HostName) -> Self {
        Self {
            user: user.into(),
            account: account.into(),
            host,
            labels: Labels::default(),
            sudo: false,
            tells_of_host: true,
        }
    }
}

impl Policies<'_> {
    /// What a host that enforces the policy decides.
    pub fn check(&self, question: &PolicyQuestion) -> Result<PolicyAnswer> {
        let PolicyQuestion {
            user,
            account,
            host,
            ..
        } = question;
        names::check_user(user)?;
        names::check_word("account", account)?;
        let (now, service) = (
            self.0.now(),
            if question.sudo {
                Service::Sudo
            } else {
                Service::Sshd
            },
        );
        self.0.ledger.read(|tx| {
            let (state, mut policy) = in_force(tx)?;
            let (labels, mut notices) = one_host(tx, &state, host, &question.labels)?;
            if !question.tells_of_host && tx.host_named(host)?.is_some() {
                notices.clear();
            }
            let outside = tx.people(Some(user), now)?;
            requests::admit(tx, &mut policy, Some(user), &outside, now)?;
            let person = policy.person(user, outside);
            let decision = policy
                .rules()
                .for_host(&labels)
                .decide(&person, account, service, now);
            let (allowed, explanation) = match tx.is_locked(user)? {
                true => (false, format!("the user {} is locked", quoted(user))),
                false => (decision.is_allowed(), decision.to_string()),
            };
            if allowed {
                notices.extend(certificate_notice(tx, &state, user, account, now)?);
            } else {
                let spellings = tx.spellings_of_user(user)?;
                let other = spellings.first().filter(|_| !spellings.contains(user));
                notices.extend(other.map(|it| {
                    format!("the CA spells this user {}, and capitals count", quoted(it))
                }));
            }
            Ok(PolicyAnswer {
                allowed,
                explanation,
                decision,
                version: state.version,
                notices,
            })
        })
    }

    /// Who can reach `host`. Without one, it is who can reach any registered host that has `labels`,
    /// or, if none has, a host with just those.
    pub fn who(&self, host: Option<&HostName>, labels: &Labels) -> Result<Reachers> {
        let now = self.0.now();
        self.0.ledger.read(|tx| {
            let (state, mut policy) = in_force(tx)?;
            let (mut hosts, notices) = match host {
                Some(name) => {
                    one_host(tx, &state, name, labels).map(|(it, notes)| (vec![it], notes))?
                }
                None => hosts_with(tx, &state, labels)?,
            };
            let (people, is_locked, count) = (tx.people(None, now)?, lock_test(tx)?, hosts.len());
            requests::admit(tx, &mut policy, None, &people, now)?;
            let access = match hosts.pop_if(|_| count == 1) {
                Some(only) => {
                    let (people, rules) = (policy.resolve(people), policy.rules().for_host(&only));
                    let rights = rules.rights(&people, now).filter(|it| !is_locked(&it.user));
                    Vec::from_iter(rights.map(|it| Reacher {
                        user: it.user,
                        account: it.account,
                        hosts: 1,
                        sudo: it.sudo,
                        rule: Some(it.rule),
                        request: it.request,
                        until: it.until,
                    }))
                }
                None => {
                    let all =
                        Comparison::new(None, &policy, &people, is_locked, &Fleet::new(hosts), now);
                    Vec::from_iter(all.changes.into_iter().map(|it| Reacher {
                        user: it.user,
                        account: it.account,
                        hosts: it.gained,
                        sudo: it.sudo_gained > 0,
                        rule: None,
                        request: None,
                        until: None,
                    }))
                }
            };
            Ok(Reachers {
                version: state.version,
                hosts: count,
                access,
                notices,
            })
        })
    }

    /// The accounts that `user` may use and where, with at most `names` host names in all.
    pub fn access_of(&self, user: &str, names: usize) -> Result<Vec<Reach>> {
        names::check_user(user)?;
        let now = self.0.now();
        self.0.ledger.read(|tx| {
            let (_, mut policy) = in_force(tx)?;
            if tx.is_locked(user)? {
                return Ok(Vec::new());
            }
            let outside = tx.people(Some(user), now)?;
            requests::admit(tx, &mut policy, Some(user), &outside, now)?;
            let person = policy.person(user, outside);
            let fleet = Fleet::new(tx.labels_of_all_hosts()?);
            Ok(Reach::of(&person, policy.rules(), &fleet, names, now))
        })
    }
}

/// The labels to decide by, and what to say about that host.
fn one_host(
    tx: &Transaction<'_>,
    state: &PolicyState,
    name: &HostName,
    given: &Labels,
) -> Result<(Labels, Vec<String>)> {
    let host = tx.host_named(name)?;
    let mut labels = host.as_ref().map(Host::all_labels).unwrap_or_default();
    for (key, value) in given.iter() {
        labels.set(key, value).map_err(PolicyRefusal::Label)?;
    }
    let notice = match host.as_ref().map(|host| &host.policy) {
        None if given.is_empty() => Some(format!(
            "{name} is not registered, so the CA knows none of its labels; give them with --label"
        )),
        None => None,
        Some(Some(it)) if it.mode != PolicyMode::Enforce => Some(format!(
            "{name} only observes the policy, so it refuses nobody because of it"
        )),
        Some(Some(it)) => (it.revision < Some(state.document_revision)).then(|| {
            format!("{name} has not reported the newest policy yet, so it may decide otherwise")
        }),
        Some(None) => Some(format!(
            "{name} does not enforce the policy, so a certificate's plain principals decide there"
        )),
    };
    Ok((labels.named(name), Vec::from_iter(notice)))
}

fn hosts_with(
    tx: &Transaction<'_>,
    state: &PolicyState,
    wanted: &Labels,
) -> Result<(Vec<Labels>, Vec<String>)> {
    let mut hosts = tx.labels_of_all_hosts()?;
    hosts.retain(|host| {
        wanted
            .iter()
            .all(|(key, value)| host.get(key) == Some(value))
    });
    if hosts.is_empty() {
        let notice = "no registered host fits, so this is about a host that has just the labels given; a denial also matches a host that lacks its label";
        return Ok((vec![wanted.clone()], vec![notice.to_owned()]));
    }
    let counts = tx.count_hosts_by_policy(state.document_revision)?;
    let open = counts.observing.saturating_add(counts.without);
    let notice = (open > 0).then(|| format!("not every registered host enforces the policy ({open} do not); `sshca-cli policy status` names them"));
    Ok((hosts, Vec::from_iter(notice)))
}

/// Why the user's certificates would not get them in, although a rule does.
fn certificate_notice(
    tx: &Transaction<'_>,
    state: &PolicyState,
    user: &str,
    account: &str,
    now: u64,
) -> Result<Option<String>> {
    /// Each is read from the ledger, and a CI user can hold thousands.
    const MAX_EXAMINED: usize = 100;

    let certificates = tx.usable_certificates(Some(user), None, now)?;
    let owners = certificates
        .iter()
        .take(MAX_EXAMINED)
        .map(|it| owner_of(tx, &state.prefix, it));
    let owners: Vec<Option<Owner>> = owners.collect::<Result<_>>()?;
    let fitting = owners
        .iter()
        .flatten()
        .filter(|it| it.may_open(account))
        .count();
    let problem = if owners.is_empty() {
        "has no active certificate; `sshca-cli login` gets one"
    } else if owners.contains(&None) {
        "has a certificate from before the policy, which hosts that enforce it refuse; `sshca-cli login` renews it"
    } else if fitting == 0 {
        "has only certificates that are limited to other accounts; get one with no --principal, and with no role or one that has policy = true"
    } else {
        return Ok(None);
    };
    Ok(Some(format!("{} {problem}", quoted(user))))
}
