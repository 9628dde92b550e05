//! The secrets by which a portal knows a person: API tokens, sign-in links and web sessions.
//!
//! Each is 256 random bits, so a plain hash of it is safe to store. Ending one deletes it.

use std::time::Duration;

use sshca_formats::{text::quoted, time::format_time};
use zeroize::Zeroizing;

use super::{
    minting::within_parent,
    scim::Scim,
    secrets::{hash, new_secret},
    standing::{is_stranger, last_known_identity},
    workloads::names::check_not_workload,
};
use crate::{
    ca::{
        audit::{self, Event},
        authority::Authority,
        revocation::restrictions::check_unlocked,
    },
    model::{
        Actor, Credential, CredentialKind, Error, Identity, Refusal, Result, clamp_validity, names,
    },
    store::Transaction,
};

/// Beyond this, signing in ends the user's oldest session.
const MAX_SESSIONS_PER_USER: u64 = 100;

/// A credential with its secret, which cannot be had again.
#[non_exhaustive]
pub struct NewCredential {
    /// What its holder presents.
    pub secret: Zeroizing<String>,
    /// Its record.
    pub credential: Credential,
    /// Where it differs from what was asked.
    pub notices: Vec<String>,
}

/// What a new credential is to be.
struct Terms<'a> {
    kind: CredentialKind,
    identity: &'a Identity,
    validity: Duration,
    label: Option<&'a str>,
}

impl Authority {
    /// Makes a bearer token that stands for `identity`.
    pub fn create_api_token(
        &self,
        actor: &Actor,
        identity: &Identity,
        validity: Duration,
        label: Option<&str>,
    ) -> Result<NewCredential> {
        let terms = Terms {
            kind: CredentialKind::ApiToken,
            identity,
            validity,
            label,
        };
        let event = Event::about("api-token-create", &identity.user);
        self.change(actor, event, |tx, now, event| {
            let is_stranger = is_stranger(tx, &identity.user, now)?;
            let mut token = terms.create(tx, actor, now, event)?;
            if is_stranger {
                tx.keep_groups_of_first_token(identity)?;
            }
            // Such a user's groups last as long as their tokens do.
            tx.mark_policy_outdated()?;
            let known = last_known_identity(tx, &identity.user, now)?;
            let counts = |group: &String| known.iter().any(|it| it.groups.contains(group));
            if !identity.groups.iter().all(counts) {
                token.notices.push(format!(
                    "the token's groups choose its roles, and do not change where {} may log in; that goes by their last sign-in, or by the policy's own groups",
                    quoted(&identity.user)
                ));
            }
            Ok(token)
        })
    }

    /// The API tokens and SCIM tokens that still work, newest first.
    pub fn api_tokens(&self, user: Option<&str>) -> Result<Vec<Credential>> {
        self.ledger.read(|tx| {
            let mut tokens = tx.credentials(CredentialKind::ApiToken, user, self.now())?;
            tokens.extend(tx.credentials(CredentialKind::ScimToken, user, self.now())?);
            tokens.sort_by_key(|token| std::cmp::Reverse(token.created_at));
            Ok(tokens)
        })
    }

    /// Ends an API token or a SCIM token at once, with the tokens that were made with it.
    /// `id` may be the token itself, which is all that the finder of a leaked one knows.
    pub fn revoke_api_token(
        &self,
        actor: &Actor,
        id: &str,
        reason: Option<&str>,
    ) -> Result<Credential> {
        self.change(actor, Event::new("api-token-revoke"), |tx, now, event| {
            reason.map_or(Ok(()), names::check_reason)?;
            // The value is left out of the refusal, since it may be a mistyped secret.
            let unknown =
                "no API token that still works has this id; see `sshca-cli api-token list`";
            let mut token = None;
            for kind in [CredentialKind::ApiToken, CredentialKind::ScimToken] {
                if id.starts_with(kind.prefix()) {
                    let found = tx.credential_with_hash(kind, &hash(id), now)?;
                    let ended = "the token is unknown, expired or revoked";
                    token = Some(found.ok_or_else(|| Refusal::Other(ended.to_owned()))?);
                } else if token.is_none() {
                    token = tx.credential_with_id(kind, id, now)?;
                }
            }
            let token = token.ok_or_else(|| Refusal::Other(unknown.to_owned()))?;
            tx.delete_credential(&token.id)?;
            tx.mark_policy_outdated()?;
            event.user = Some(token.identity.user.clone());
            event.detail = describe(&token);
            if let ended @ [_, ..] = &tx.end_tokens_minted_with(&token.id)?[..] {
                event.detail += &format!("; ended the tokens that it made: {}", ended.join(", "));
            }
            event.reason = reason.map(str::to_owned);
            Ok(token)
        })
    }

    /// Makes the secret of a link that signs `identity` in once.
    pub fn create_sign_in_link(
        &self,
        actor: &Actor,
        identity: &Identity,
        validity: Duration,
    ) -> Result<NewCredential> {
        let terms = Terms {
            kind: CredentialKind::SignInLink,
            identity,
            validity,
            label: None,
        };
        let event = Event::about("sign-in-link", &identity.user);
        self.change(actor, event, |tx, now, event| {
            terms.create(tx, actor, now, event)
        })
    }

    /// Exchanges a link for a session. A link that does not work leaves no trace in the ledger.
    pub fn spend_sign_in_link(
        &self,
        secret: &str,
        lifetime: Duration,
    ) -> Result<Option<NewCredential>> {
        let kind = CredentialKind::SignInLink;
        let session = self.write(|tx| {
            let now = self.now();
            let Some(link) = tx.credential_with_hash(kind, &hash(secret), now)? else {
                return Ok(None);
            };
            tx.delete_credential(&link.id)?;
            let actor = Actor::new(link.identity, format!("portal, sign-in link {}", link.id));
            sign_in(tx, &actor, lifetime, "sign-in link", now).map(Some)
        })?;
        Ok(session.transpose()?)
    }

    /// Starts a session for somebody whom the caller has authenticated by `method`.
    pub fn start_session(
        &self,
        identity: &Identity,
        method: &str,
        lifetime: Duration,
    ) -> Result<NewCredential> {
        let actor = Actor::new(identity.clone(), format!("portal, {method}"));
        Ok(self.write(|tx| sign_in(tx, &actor, lifetime, method, self.now()))??)
    }

    /// Ends the session with this secret, if there is one.
    pub fn end_session(&self, secret: &str) -> Result<()> {
        let Some(session) = self.credential(CredentialKind::Session, secret)? else {
            return Ok(());
        };
        let event = Event::own("sign-out", &session.identity.user);
        let actor = Actor::new(session.identity.clone(), "portal");
        self.change(&actor, event, |tx, _, event| {
            event.detail = format!("session {}", session.id);
            tx.delete_credential(&session.id)
        })
    }

    /// The credential with this secret, if it still works. It takes one indexed read, because
    /// locking a user deletes theirs. It lacks the groups and rights that SCIM has ended since.
    pub fn credential(&self, kind: CredentialKind, secret: &str) -> Result<Option<Credential>> {
        if !secret.starts_with(kind.prefix()) {
            return Ok(None);
        }
        self.ledger.read(|tx| {
            let mut found = tx.credential_with_hash(kind, &hash(secret), self.now())?;
            if let Some(found) = &mut found {
                tx.drop_groups_that_scim_ended(&mut found.identity, Some(found.created_at))?;
            }
            Ok(found)
        })
    }
}

impl Scim<'_> {
    /// Makes a bearer token for `/scim/v2` alone. `user` is its name in the audit trail.
    pub fn create_token(
        &self,
        actor: &Actor,
        user: &str,
        validity: Duration,
        label: Option<&str>,
    ) -> Result<NewCredential> {
        let terms = Terms {
            kind: CredentialKind::ScimToken,
            identity: &Identity::new(user),
            validity,
            label,
        };
        let event = Event::about("api-token-create", user);
        self.0.change(actor, event, |tx, now, event| {
            names::check_user(user)?;
            let is_person = !is_stranger(tx, user, now)? || tx.scim_person_for(user)?.is_some();
            let mut token = terms.create(tx, actor, now, event)?;
            let owners = [(is_person, user), (actor.is_signed_in, actor.name())];
            let owners = owners.iter().filter(|(applies, _)| *applies);
            token.notices.extend(owners.map(|(_, name)| {
                format!(
                    "this token ends if {} is locked or has a key banned, and leavers are then no longer locked; to avoid that, make it on the portal's machine, for a name that nobody has",
                    quoted(name)
                )
            }));
            token.notices.dedup();
            Ok(token)
        })
    }
}

impl Terms<'_> {
    fn create(
        &self,
        tx: &Transaction<'_>,
        actor: &Actor,
        now: u64,
        event: &mut Event,
    ) -> Result<NewCredential> {
        let user = &self.identity.user;
        self.identity.check()?;
        self.label.map_or(Ok(()), names::check_label)?;
        check_unlocked(tx, user)?;
        check_not_workload(tx, user)?;
        let mut notices = Vec::new();
        let wanted = match self.identity.administrator {
            true => within_parent(tx, actor, self.validity, now, &mut notices)?,
            false => self.validity,
        };
        let validity = clamp_validity(wanted, self.kind.max_validity(), &mut notices)?;

        let secret = Zeroizing::new(format!("{}{}", self.kind.prefix(), *new_secret()?));
        let credential = Credential {
            id: hex::encode(sshca_system::random_bytes::<8>().map_err(Error::Random)?),
            identity: self.identity.clone(),
            label: self.label.map(|label| label.trim().to_owned()),
            created_by: actor.name().to_owned(),
            created_at: now,
            valid_until: now.saturating_add(validity),
            scim: self.kind == CredentialKind::ScimToken,
        };
        tx.prune_credentials(now)?;
        if self.kind == CredentialKind::Session {
            tx.keep_newest_credentials(self.kind, user, MAX_SESSIONS_PER_USER - 1)?;
            tx.note_sign_in(self.identity, now)?;
        }
        tx.insert_credential(self.kind, &hash(&secret), &credential)?;
        tx.note_minted(&credential.id, actor)?;
        event.detail = format!("{} {}", self.kind.as_str(), describe(&credential));
        Ok(NewCredential {
            secret,
            credential,
            notices,
        })
    }
}

fn sign_in(
    tx: &Transaction<'_>,
    actor: &Actor,
    lifetime: Duration,
    method: &str,
    now: u64,
) -> Result<Result<NewCredential, Refusal>> {
    let terms = Terms {
        kind: CredentialKind::Session,
        identity: &actor.identity,
        validity: lifetime,
        label: Some(method),
    };
    let event = Event::own("sign-in", actor.name());
    audit::attempt(tx, actor, now, event, |tx, now, event| {
        terms.create(tx, actor, now, event)
    })
}

fn describe(credential: &Credential) -> String {
    let mut text = credential.id.clone();
    if let Some(label) = &credential.label {
        text.push_str(&format!(" {}", quoted(label)));
    }
    if credential.identity.administrator {
        text.push_str(" as an administrator");
    }
    format!("{text} until {}", format_time(credential.valid_until))
}
