//! Everything that the CA knows of a person, in one place.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use sshca_formats::same_user;
use sshca_policy::{FOREVER, Policy, Reach};

use crate::{
    ca::authority::Authority,
    fleet::policy::Policies,
    model::{
        CertificateFilter, CertificateRecord, CertificateStatus, Credential, CredentialKind, Error,
        GroupEffect, GroupSource, IdentityLink, PolicyRefusal, Refusal, Result, ScimPerson,
        ScimRefusal, UserGroup, UserSummary, names,
    },
    people::scim::report::unmatched,
    store::Transaction,
};

/// A CI user can hold thousands.
const MAX_CERTIFICATES: u64 = 100;
const MAX_HOST_NAMES: usize = 1000;

/// The CA's users. These reads check no actor.
pub struct Users<'a>(&'a Authority);

/// A page of the users, by name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UserList {
    /// Each spelling of a name has a line of its own.
    pub users: Vec<UserSummary>,
    /// The SCIM users who match nobody, with the disabled ones first. They are not paged.
    pub unmatched_scim_users: Vec<ScimPerson>,
}

/// One user in full.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UserReport {
    /// Their line in the list.
    #[serde(flatten)]
    pub summary: UserSummary,
    /// Their identities at providers.
    pub identities: Vec<IdentityLink>,
    /// The newest 100 of their active certificates.
    pub certificates: Vec<CertificateRecord>,
    /// Their API tokens and SCIM tokens that still work.
    pub api_tokens: Vec<Credential>,
    /// How many web sessions they have.
    pub sessions: u64,
    /// What the access policy gives them. `None` while no policy is in force.
    pub access: Option<Vec<Reach>>,
}

impl<'a> Users<'a> {
    /// For this CA.
    pub fn of(ca: &'a Authority) -> Self {
        Self(ca)
    }

    /// At most `limit` of those whose name contains `part` in any case, after skipping `offset`.
    pub fn list(&self, part: &str, limit: u64, offset: u64) -> Result<UserList> {
        let (now, part) = (self.0.now(), part.to_lowercase());
        let size = |number: u64| usize::try_from(number).unwrap_or(usize::MAX);
        self.0.ledger.read(|tx| {
            let policy = tx.latest_policy()?.map(|(_, policy)| policy);
            let mut unmatched_scim_users = unmatched(tx)?;
            let mut names = BTreeSet::from_iter(tx.user_names()?);
            names.extend(
                policy
                    .iter()
                    .flat_map(Policy::named_users)
                    .map(str::to_owned),
            );
            // The lock on a SCIM user who matches nobody is reported with that user.
            let awaited = unmatched_scim_users
                .iter()
                .filter_map(|it| it.user.as_ref());
            let awaited = BTreeSet::from_iter(awaited);
            names.extend((tx.locked_users()?.into_iter()).filter(|it| !awaited.contains(it)));

            unmatched_scim_users.retain(|it| it.scim_name.to_lowercase().contains(&part));
            let names = names.iter().filter(|it| it.to_lowercase().contains(&part));
            let page = names.skip(size(offset)).take(size(limit));
            let users = page.map(|user| summary(tx, policy.as_ref(), user, now));
            Ok(UserList {
                users: users.collect::<Result<_>>()?,
                unmatched_scim_users,
            })
        })
    }

    /// The user with this name, in the CA's own spelling. A name that it has never met is refused.
    pub fn show(&self, user: &str) -> Result<UserReport> {
        names::check_user(user)?;
        let spelling = self.0.ledger.read(|tx| {
            let mut spellings = tx.spellings_of_user(user)?;
            if spellings.is_empty() {
                spellings.extend(tx.locked_spellings(user)?);
                spellings.extend(tx.scim_person_for(user)?.and_then(|it| it.user));
                let policy = tx.latest_policy()?;
                let named = policy.iter().flat_map(|(_, policy)| policy.named_users());
                spellings.extend(named.filter(|it| same_user(it, user)).map(str::to_owned));
            }
            Ok(spellings.into_iter().max_by_key(|it| it == user))
        })?;
        self.report(&spelling.ok_or_else(|| ScimRefusal::NoSuchUser(user.to_owned()))?)
    }

    /// For exactly this name, even if there is nothing to say of it.
    pub fn report(&self, user: &str) -> Result<UserReport> {
        names::check_user(user)?;
        let now = self.0.now();
        let access = match Policies::of(self.0).access_of(user, MAX_HOST_NAMES) {
            Err(Error::Refused(Refusal::Policy(
                PolicyRefusal::NoPolicy | PolicyRefusal::Suspended,
            ))) => None,
            access => Some(access?),
        };
        let certificates = self.0.certificates(&CertificateFilter {
            user: Some(user.to_owned()),
            status: Some(CertificateStatus::Active),
            limit: Some(MAX_CERTIFICATES),
            ..CertificateFilter::default()
        })?;
        let api_tokens = self.0.api_tokens(Some(user))?;
        self.0.ledger.read(|tx| {
            let policy = tx.latest_policy()?.map(|(_, policy)| policy);
            let sessions = tx.credentials(CredentialKind::Session, Some(user), now)?;
            Ok(UserReport {
                summary: summary(tx, policy.as_ref(), user, now)?,
                identities: tx.identity_links(Some(user))?,
                certificates,
                api_tokens,
                sessions: sessions.len() as u64,
                access,
            })
        })
    }
}

fn summary(
    tx: &Transaction<'_>,
    policy: Option<&Policy>,
    user: &str,
    now: u64,
) -> Result<UserSummary> {
    let sign_in = tx.last_sign_in(user)?;
    let mut tokens = tx.credentials(CredentialKind::ApiToken, Some(user), now)?;
    tokens.retain(|it| it.identity.user == user);
    let last_sign_in = sign_in.as_ref().map(|(_, at)| *at);
    let claims = (sign_in
        .into_iter()
        .map(|(who, at)| (GroupSource::SignOn, who, at)))
    .chain((tokens.into_iter()).map(|it| (GroupSource::ApiToken, it.identity, it.created_at)));

    // Each group and source, with whether SCIM lets it stand.
    let mut named = BTreeSet::new();
    let mut administrator = false;
    for (source, who, at) in claims {
        let mut left = who.clone();
        tx.drop_groups_that_scim_ended(&mut left, Some(at))?;
        administrator |= left.administrator;
        let stands = |group: &String| left.groups.contains(group);
        named.extend(who.groups.iter().map(|it| (it.clone(), source, stands(it))));
    }
    let sent = tx.scim_groups_of(user)?.into_iter();
    named.extend(sent.map(|it| (it, GroupSource::Scim, true)));
    let listed = policy.into_iter().flat_map(|it| it.groups_listing(user));
    named.extend(listed.map(|it| (it.to_owned(), GroupSource::Policy, true)));

    let mut people = tx.people(Some(user), now)?.into_iter();
    let ends = people.find(|it| it.user == user).map(|it| it.groups);
    let ends = ends.unwrap_or_default();
    for group in tx.earlier_groups(user)? {
        if ends.contains_key(&group) && !named.iter().any(|(name, ..)| *name == group) {
            named.insert((group, GroupSource::Earlier, true));
        }
    }
    let groups = named.into_iter().map(|(name, source, stands)| {
        let end = ends.get(&name).copied();
        let effect = match end {
            _ if source == GroupSource::Policy => GroupEffect::Counts,
            _ if policy.is_some_and(|it| it.defines_group(&name)) => GroupEffect::DefinedByPolicy,
            Some(end) if now < end => GroupEffect::Counts,
            Some(_) => GroupEffect::DenialsOnly,
            None if source == GroupSource::ApiToken && stands => GroupEffect::RolesOnly,
            None => GroupEffect::RemovedByScim,
        };
        let has_end = effect == GroupEffect::Counts && source != GroupSource::Policy;
        let until = end.filter(|end| has_end && *end != FOREVER);
        UserGroup {
            name,
            source,
            effect,
            until,
        }
    });
    let mut scim = tx.scim_person_for(user)?;
    if let Some(person) = scim.as_mut().filter(|it| !it.matched) {
        // A certificate or an API token records no match.
        person.matched = !tx.spellings_of_user(user)?.is_empty();
    }
    Ok(UserSummary {
        user: user.to_owned(),
        administrator,
        workload: tx.is_workload(user)?,
        uid: tx.uid_of(user)?,
        locked: tx.is_locked(user)?,
        lock: tx.lock_of(user)?,
        last_sign_in,
        scim,
        groups: groups.collect(),
        active_certificates: tx.count_active_certificates_of(user, now)?,
    })
}
