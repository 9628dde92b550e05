//! The identities of sign-on providers. Each is an issuer and a subject, and stays one user.

pub(crate) mod admission;

use sshca_formats::same_user;

use super::{scim::matching::match_user, secrets::hash, workloads::names::check_not_workload};
use crate::{
    ca::{audit::Event, authority::Authority},
    model::{Actor, CredentialKind, IdentityLink, IdentityRefusal, Refusal, Result, names},
};

impl Authority {
    /// The identities of one user or of all, by user name.
    pub fn identity_links(&self, user: Option<&str>) -> Result<Vec<IdentityLink>> {
        self.ledger.read(|tx| tx.identity_links(user))
    }

    /// Makes an identity the user `user`, who may exist already and have other identities.
    pub fn link_identity(
        &self,
        actor: &Actor,
        issuer: &str,
        subject: &str,
        user: &str,
    ) -> Result<IdentityLink> {
        let event = Event::about("identity-link", user);
        self.change(actor, event, |tx, now, event| {
            names::check_user(user)?;
            check_not_workload(tx, user)?;
            event.detail = describe(issuer, subject)?;
            if let Some(link) = tx.identity_link(issuer, subject)? {
                return Err(IdentityRefusal::AlreadyLinked(link.user).into());
            }
            // All of a user's identities get one spelling, and so one account.
            let user = match tx.holder_of_name(user)? {
                Some(holder) if same_user(&holder, user) => holder,
                Some(holder) => return Err(IdentityRefusal::HeldBy(holder).into()),
                None => user.to_owned(),
            };
            let link = IdentityLink {
                issuer: issuer.to_owned(),
                subject: subject.to_owned(),
                user,
                linked_at: now,
                linked_by: actor.name().to_owned(),
            };
            tx.insert_identity_link(&link)?;
            match_user(tx, &link.user, now)?;
            Ok(link)
        })
    }

    /// Forgets an identity, and ends its user's web sessions. Their certificates stay valid.
    pub fn unlink_identity(
        &self,
        actor: &Actor,
        issuer: &str,
        subject: &str,
    ) -> Result<IdentityLink> {
        self.change(actor, Event::new("identity-unlink"), |tx, now, event| {
            event.detail = describe(issuer, subject)?;
            let link = tx.identity_link(issuer, subject)?;
            let link = link.ok_or(IdentityRefusal::NotLinked)?;
            event.user = Some(link.user.clone());
            if tx.is_locked(&link.user)? {
                return Err(IdentityRefusal::Locked(link.user).into());
            }
            for session in tx.credentials(CredentialKind::Session, Some(&link.user), now)? {
                tx.delete_credential(&session.id)?;
            }
            tx.delete_identity_link(&link)?;
            Ok(link)
        })
    }

    /// Records that the sign-in with this `state` is over. False if it was already.
    pub fn spend_sign_in(&self, state: &str, keep_until: u64) -> Result<bool> {
        self.write(|tx| tx.spend_sign_in(&hash(state), keep_until, self.now()))
    }

    /// Whether the sign-in with this `state` is over.
    pub fn is_sign_in_spent(&self, state: &str) -> Result<bool> {
        self.ledger.read(|tx| tx.is_sign_in_spent(&hash(state)))
    }
}

/// For the audit trail, once both parts are fit to be stored.
fn describe(issuer: &str, subject: &str) -> Result<String, Refusal> {
    names::check_word("issuer", issuer)?;
    let is_url = issuer.starts_with("https://") || issuer.starts_with("http://");
    names::refuse_if(!is_url, "issuer", issuer, "is not the provider's URL")?;
    let is_unfit = !(1..=255).contains(&subject.len()) || subject.contains(char::is_control);
    let problem = "is not 1 to 255 bytes of printable text";
    names::refuse_if(is_unfit, "subject", subject, problem)?;
    Ok(format!("{issuer} {subject}"))
}
