//! Who asks the CA for something, and the one check of whether they may.

use std::{collections::BTreeMap, time::Duration};

use sshca_formats::same_user;

use super::{
    names,
    refusal::{Refusal, role::RoleRefusal},
    sign_in::{SignIn, SignInProof},
};

const MAX_GROUPS: usize = 4096;

const MAX_TEXT_BYTES: usize = 64 * 1024;

const MAX_ATTRIBUTES: usize = 256;

/// What is known of a person. Start from [`Identity::new`].
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Identity {
    /// The user name, which is `$uid` in templates.
    pub user: String,
    /// The groups that they are in.
    pub groups: Vec<String>,
    /// Further facts for templates, such as `mail`.
    pub attributes: BTreeMap<String, String>,
    /// Whether they may manage the CA and act for others.
    pub administrator: bool,
    /// Further groups that their provider named, which count only for the policy's denials.
    #[serde(skip)]
    pub denial_groups: Vec<String>,
    /// Whether their provider said nothing of groups. Those known before then stay on record.
    #[serde(skip)]
    pub lacks_groups: bool,
    /// The sign-in that they came by, if they came through a portal.
    #[serde(skip)]
    pub sign_in: Option<SignIn>,
}

/// Who asks the CA for something.
#[derive(Clone, Debug)]
pub struct Actor {
    pub(crate) identity: Identity,
    pub(crate) via: String,
    /// Whether a lock on their name ends their rights. Access to the directory outlasts any lock.
    pub(crate) is_signed_in: bool,
}

impl Identity {
    /// A user who is no administrator, with no groups or attributes.
    pub fn new(user: impl Into<String>) -> Self {
        Self {
            user: user.into(),
            groups: Vec::new(),
            attributes: BTreeMap::new(),
            administrator: false,
            denial_groups: Vec::new(),
            lacks_groups: false,
            sign_in: None,
        }
    }

    pub(crate) fn check(&self) -> Result<(), Refusal> {
        names::check_user(&self.user)?;
        names::check_count("groups", self.groups.len(), MAX_GROUPS)?;
        names::check_count("attributes", self.attributes.len(), MAX_ATTRIBUTES)?;
        let attributes = self
            .attributes
            .iter()
            .flat_map(|(name, value)| [name, value]);
        self.groups.iter().chain(attributes).try_for_each(|text| {
            let is_long = text.len() > MAX_TEXT_BYTES;
            names::refuse_if(is_long, "group or attribute", text, "is longer than 64 KiB")
        })
    }
}

impl Actor {
    /// Somebody whom the caller has authenticated, and the way that they came by.
    pub fn new(identity: Identity, via: impl Into<String>) -> Self {
        Self {
            identity,
            via: via.into(),
            is_signed_in: false,
        }
    }

    /// Like [`Actor::new`], for a user of the CA. If they are an administrator and are locked
    /// while their request waits, it is refused.
    pub fn signed_in(identity: Identity, via: impl Into<String>) -> Self {
        Self {
            is_signed_in: true,
            ..Self::new(identity, via)
        }
    }

    /// The id of the API token or the web session that they came with.
    pub(crate) fn credential_id(&self) -> Option<&str> {
        match &self.identity.sign_in.as_ref()?.proof {
            SignInProof::Credential(id) => Some(id),
            SignInProof::Provider(_) => None,
        }
    }

    /// A user's own changes check the lock themselves, but an administrator acts for others.
    pub(crate) fn needs_lock_check(&self) -> bool {
        self.is_signed_in && self.is_administrator()
    }

    /// The longest that their sign-in lets a certificate or key of their own last.
    pub(crate) fn max_own_validity(&self) -> Option<Duration> {
        self.identity.sign_in.as_ref()?.max_validity
    }

    /// For recording what they have already done elsewhere, which a lock must not hide.
    pub(crate) fn even_if_locked(&self) -> Self {
        Self::new(self.even_if_signed_out().identity, &self.via)
    }

    /// For the rest of a request whose first step may have ended the actor's own sign-in.
    #[must_use]
    pub fn even_if_signed_out(&self) -> Self {
        let mut actor = self.clone();
        actor.identity.sign_in = None;
        actor
    }

    /// Somebody with access to the CA's directory, and the way that they came by.
    pub fn administrator(name: impl Into<String>, via: impl Into<String>) -> Self {
        let identity = Identity {
            administrator: true,
            ..Identity::new(name)
        };
        Self::new(identity, via)
    }

    /// The name that the audit trail records.
    pub fn name(&self) -> &str {
        &self.identity.user
    }

    /// What is known of them.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// Whether they may manage the CA and act for others.
    pub fn is_administrator(&self) -> bool {
        self.identity.administrator
    }

    /// The name to use when this actor names `user`. Users who name themselves get their own
    /// spelling, since another would make `$uid` another account. An administrator's word stands.
    pub fn spelling_of<'a>(&'a self, user: &'a str) -> &'a str {
        match !self.is_administrator() && same_user(user, self.name()) {
            true => self.name(),
            false => user,
        }
    }

    /// Every change needs an administrator, unless it names an `owner` who may make it too.
    /// The owner must be spelled exactly, so pass a name through [`Self::spelling_of`] first.
    pub(crate) fn authorize(
        &self,
        action: &'static str,
        owner: Option<&str>,
    ) -> Result<(), Refusal> {
        match owner {
            _ if self.is_administrator() => Ok(()),
            Some(owner) if owner == self.name() => Ok(()),
            Some(_) => Err(RoleRefusal::ForAnotherUser.into()),
            None => Err(RoleRefusal::NeedsAdministrator(action).into()),
        }
    }
}
