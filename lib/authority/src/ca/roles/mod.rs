//! Roles: the named limits that certificates are signed under.

pub(crate) mod applied;
pub(crate) mod principals;

use std::collections::BTreeMap;

use super::{audit::Event, authority::Authority};
use crate::{
    model::{Actor, Error, Refusal, Result, Role, RoleRefusal, check_role_size, names},
    store::Transaction,
};

/// The role that applies when a request names none.
pub(crate) const DEFAULT_ROLE: &str = "default";

impl Authority {
    /// Every role, by name.
    pub fn roles(&self) -> Result<BTreeMap<String, Role>> {
        self.ledger.read(|tx| tx.roles())
    }

    /// The role with this name.
    pub fn role(&self, name: &str) -> Result<Role> {
        self.ledger.read(|tx| named(tx, name))
    }

    /// Stores what `edit` makes of the role, or of the defaults if it is new, in one step.
    pub fn set_role(
        &self,
        actor: &Actor,
        name: &str,
        edit: impl FnOnce(Role) -> Result<Role, Refusal>,
    ) -> Result<Role> {
        self.change(actor, Event::new("role-set"), |tx, _, event| {
            check_name(name)?;
            let role = edit(tx.role(name)?.unwrap_or_default())?;
            role.check()?;
            let definition = serde_json::to_string(&role).map_err(Error::damaged)?;
            check_role_size(definition.len())?;
            event.detail = format!("{name} {definition}");
            if role.policy {
                tx.fence_for_policy()?;
            }
            tx.store_role(name, &definition)?;
            Ok(role)
        })
    }

    /// Deletes a role. Certificates that were signed under it stay valid.
    pub fn delete_role(&self, actor: &Actor, name: &str) -> Result<()> {
        self.change(actor, Event::new("role-delete"), |tx, _, event| {
            check_name(name)?;
            name.clone_into(&mut event.detail);
            if !tx.has_role(name)? {
                return Err(RoleRefusal::Unknown(name.to_owned()).into());
            }
            tx.delete_role(name)
        })
    }
}

pub(crate) fn check_name(name: &str) -> Result<(), Refusal> {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let well_formed = name.len() <= 128
        && name.starts_with(is_word)
        && name.chars().all(|c| is_word(c) || "-.@".contains(c));
    names::refuse_if(
        !well_formed,
        "role name",
        name,
        "is not 1 to 128 letters, digits and _ - . @, starting with none of - . @",
    )
}

pub(crate) fn named(tx: &Transaction<'_>, name: &str) -> Result<Role> {
    check_name(name)?;
    let role = tx.role(name)?;
    Ok(role.ok_or_else(|| RoleRefusal::Unknown(name.to_owned()))?)
}

/// The role that a request names, else the default one if there is one.
pub(crate) fn requested(
    tx: &Transaction<'_>,
    name: Option<&str>,
) -> Result<Option<(String, Role)>> {
    Ok(match name {
        Some(name) => Some((name.to_owned(), named(tx, name)?)),
        None => tx
            .role(DEFAULT_ROLE)?
            .map(|role| (DEFAULT_ROLE.to_owned(), role)),
    })
}
