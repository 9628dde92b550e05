//! From what a provider says to a user. User names and personal attributes can all become
//! principals, so they share one space, in which the first to come holds a name in every case.

use std::collections::BTreeMap;

use sshca_formats::text::quoted;

use super::describe;
use crate::{
    ca::{audit::Event, authority::Authority, revocation::restrictions::check_unlocked, sign_ins},
    model::{Actor, Identity, IdentityLink, IdentityRefusal, Result, SignInProof, Template, names},
    people::scim::{aliases::check_newcomer, matching::match_user},
    store::Transaction,
};

/// Somebody who can change their own attributes must not collect names without end.
const MAX_HELD_NAMES: u64 = 64;

/// Somebody for whom a provider vouches. Start from [`Applicant::new`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Applicant {
    /// The provider's issuer URL.
    pub issuer: String,
    /// The `sub` claim.
    pub subject: String,
    /// The user name that their claims ask for, or why there is none. Only the first visit uses it.
    pub name: Result<String, String>,
    /// Whether they may become an existing user who has no identity yet.
    pub adopts: bool,
    /// Attributes whose values no two users may share.
    pub personal: BTreeMap<String, String>,
    /// What the same token gave as its subject before the provider's settings changed. If only
    /// that is linked, the link moves to `subject`.
    pub earlier_subject: Option<String>,
    /// What they would have been called before the provider's settings changed. If that is a user,
    /// they may be the same person, who must not come back as somebody new.
    pub earlier_name: Option<String>,
    /// When they signed in. They are refused if that was before their last lock or ban.
    pub proof: Option<SignInProof>,
}

/// Who an [`Applicant`] is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Admitted {
    /// With the personal attributes that are theirs, and no groups or rights.
    pub identity: Identity,
    /// The attributes that were left out, since their values are not theirs to hold.
    pub withheld: Vec<String>,
}

impl Applicant {
    /// One who adopts no existing user, and has no attributes.
    pub fn new(issuer: &str, subject: &str, name: Result<String, String>) -> Self {
        Self {
            issuer: issuer.to_owned(),
            subject: subject.to_owned(),
            name,
            adopts: false,
            personal: BTreeMap::new(),
            earlier_subject: None,
            earlier_name: None,
            proof: None,
        }
    }
}

impl Authority {
    /// Answers without writing, or gives `None` if it takes [`Authority::admit`].
    pub fn recognize(&self, applicant: &Applicant) -> Result<Option<Admitted>> {
        self.ledger.read(|tx| {
            let Some(link) = tx.identity_link(&applicant.issuer, &applicant.subject)? else {
                return Ok(None);
            };
            let (admitted, unheld) = assess(tx, applicant, &link.user, self.now())?;
            Ok(unheld.is_empty().then_some(admitted))
        })
    }

    /// Links a new identity to a free user name, and keeps its personal attributes for it.
    /// A locked user is refused.
    pub fn admit(&self, applicant: &Applicant, via: &str) -> Result<Admitted> {
        let (issuer, subject) = (&applicant.issuer, &applicant.subject);
        let known = self.ledger.read(|tx| tx.identity_link(issuer, subject))?;
        if known.is_none() {
            self.link_newcomer(applicant, via)?;
        }
        let admitted = self.write(|tx| {
            let link = tx.identity_link(issuer, subject)?;
            let user = link.ok_or(IdentityRefusal::NotLinked)?.user;
            let (admitted, unheld) = assess(tx, applicant, &user, self.now())?;
            for name in unheld {
                tx.hold_name(name, &user)?;
            }
            match_user(tx, &user, self.now())?;
            Ok(admitted)
        })?;
        // Apart from the write, since a refusal there would undo the lock that a match brought.
        (self.ledger).read(|tx| check_unlocked(tx, &admitted.identity.user))?;
        Ok(admitted)
    }

    fn link_newcomer(&self, applicant: &Applicant, via: &str) -> Result<()> {
        let (issuer, subject) = (&applicant.issuer, &applicant.subject);
        // They have no name yet, and the trail must not put their request down to its holder.
        let actor = Actor::new(Identity::new("(new identity)"), via);
        let event = Event {
            owner: Some(actor.name().to_owned()),
            ..Event::new("identity-link")
        };
        self.change(&actor, event, |tx, now, event| {
            event.detail = describe(issuer, subject)?;
            // Another node may have been quicker.
            if tx.identity_link(issuer, subject)?.is_some() {
                return Ok(());
            }
            if let Some(earlier) = &applicant.earlier_subject
                && let Some(link) = tx.identity_link(issuer, earlier)?
            {
                // A lock lists the identity as it is now.
                check_unlocked(tx, &link.user)?;
                event.user = Some(link.user.clone());
                event.detail.push_str(&format!(" in place of {earlier}"));
                return tx.move_identity_link(&link, subject);
            }
            let claimed = applicant.name.iter().chain(applicant.personal.values());
            check_newcomer(tx, (issuer, subject), claimed)?;
            let user = free_name(tx, applicant, now)?;
            event.user = Some(user.clone());
            sign_ins::recall_lost_lock(tx, &user)?;
            tx.insert_identity_link(&IdentityLink {
                issuer: issuer.clone(),
                subject: subject.clone(),
                linked_by: user.clone(),
                linked_at: now,
                user: user.clone(),
            })?;
            match_user(tx, &user, now)
        })
    }
}

fn free_name(tx: &Transaction<'_>, applicant: &Applicant, now: u64) -> Result<String> {
    let refusal = |why| IdentityRefusal::NoName {
        why,
        issuer: applicant.issuer.clone(),
        subject: applicant.subject.clone(),
    };
    let name = applicant.name.clone().map_err(refusal)?;
    names::check_user(&name)?;
    let taken = |how| Err(refusal(format!("the user name {} {how}", quoted(&name))).into());
    if tx.is_workload(&name)? {
        return taken("belongs to a workload");
    }
    if tx.holder_of_name(&name)?.is_some() {
        return taken("belongs to another identity");
    }
    if let Some(earlier) = &applicant.earlier_name
        && (tx.holder_of_name(earlier)?.is_some() || !tx.spellings_in_use(earlier)?.is_empty())
    {
        return taken(&format!(
            "is short for {}, which is already in use on this CA",
            quoted(earlier)
        ));
    }
    let mut spellings = tx.spellings_in_use(&name)?;
    // A lock that came first is nobody to adopt, and says nothing of how an account is spelled.
    if applicant.adopts && tx.spellings_of_user(&name)?.is_empty() {
        spellings.clear();
    }
    match spellings.as_slice() {
        // In the ledger's spelling, so that `$uid` stays the account that it was.
        [existing] if applicant.adopts => Ok(existing.clone()),
        [_, ..] => taken("is already in use on this CA"),
        [] if is_given_by_role(tx, &name, true)? => taken("is a principal that a role gives out"),
        [] if tx.is_principal_of_another(&name, &name, now)? => {
            taken("is a principal of another user")
        }
        [] => Ok(name),
    }
}

/// Also gives the values that are free, and that `user` is yet to hold.
fn assess<'a>(
    tx: &Transaction<'_>,
    applicant: &'a Applicant,
    user: &str,
    now: u64,
) -> Result<(Admitted, Vec<&'a str>)> {
    check_unlocked(tx, user)?;
    if let Some(SignInProof::Provider(at)) = applicant.proof {
        sign_ins::check_after_cutoff(tx, user, at)?;
    }
    let (mut identity, mut withheld, mut unheld) = (Identity::new(user), Vec::new(), Vec::new());
    for (attribute, value) in &applicant.personal {
        let holder = tx.holder_of_name(value)?;
        let folded = value.to_lowercase();
        let is_taken_now = |taken: &&str| taken.to_lowercase() == folded;
        let is_repeat = unheld.iter().any(is_taken_now);
        let is_held = is_repeat || holder.as_deref() == Some(user);
        let is_vacant = holder.is_none()
            && !is_repeat
            && tx
                .count_held_names(user)?
                .saturating_add(unheld.len() as u64)
                < MAX_HELD_NAMES;
        // Names are held whatever their case, but the ledger's searches fold only ASCII. So the
        // folded spelling is looked for when a name is taken, and any other whenever it comes.
        let is_odd = folded != value.to_ascii_lowercase();
        let is_free = is_vacant && !is_anothers(tx, &folded, user, now)?;
        if (is_free || is_held) && !(is_odd && is_anothers(tx, value, user, now)?) {
            unheld.extend(is_free.then_some(value.as_str()));
            identity.attributes.insert(attribute.clone(), value.clone());
        } else {
            withheld.push(attribute.clone());
        }
    }
    Ok((Admitted { identity, withheld }, unheld))
}

fn is_anothers(tx: &Transaction<'_>, name: &str, user: &str, now: u64) -> Result<bool> {
    Ok(tx.spellings_in_use(name)?.iter().any(|owner| owner != user)
        // `$uid@example.com` is often meant to be the same as `$mail`.
        || is_given_by_role(tx, name, !name.contains('@'))?
        || tx.is_principal_of_another(name, user, now)?)
}

/// Whether a role spells the name out or, `by_pattern`, has a template such as `team-$groups` for it.
fn is_given_by_role(tx: &Transaction<'_>, name: &str, by_pattern: bool) -> Result<bool> {
    for role in tx.roles()?.values() {
        for item in role.principals.iter().chain(&role.allowed_principals) {
            let template = Template::parse(item)?;
            if (by_pattern || template.is_literal()) && template.frames(name) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
