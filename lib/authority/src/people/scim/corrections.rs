//! An administrator's corrections to who a SCIM user is.

use sshca_formats::text::{is_unprintable, quoted};

use super::{Scim, matching::settle};
use crate::{
    ca::audit::Event,
    model::{Actor, Result, ScimPerson, ScimRefusal, names},
    people::workloads::names::check_not_workload,
    store::Transaction,
};

impl Scim<'_> {
    /// Makes the SCIM user with this `userName` or id the user `user`, who is locked if the provider
    /// has disabled them. It reaches hosts with [`Authority::sync`](crate::Authority::sync).
    pub fn link(&self, actor: &Actor, name_or_id: &str, user: &str) -> Result<ScimPerson> {
        let event = Event::about("scim-link", user);
        self.0.change(actor, event, |tx, now, event| {
            names::check_user(user)?;
            check_not_workload(tx, user)?;
            let mut person = named(tx, name_or_id)?;
            let spellings = tx.spellings_of_user(user)?;
            let spelling = spellings.into_iter().max_by_key(|it| it == user);
            let user = spelling.ok_or_else(|| ScimRefusal::NoSuchUser(user.to_owned()))?;
            if let Some(other) = tx.scim_person_for(&user)?.filter(|it| it.id != person.id) {
                return Err(ScimRefusal::Taken { user, id: other.id }.into());
            }
            event.detail = describe(&person);
            (person.user, person.matched) = (Some(user), true);
            settle(
                tx,
                &tx.scim_rules()?.unwrap_or_default(),
                actor,
                person,
                now,
            )
        })
    }

    /// Removes all that SCIM has said of a user. A lock stays, and an administrator can now lift it.
    pub fn forget(&self, actor: &Actor, name_or_id: &str) -> Result<ScimPerson> {
        self.0
            .change(actor, Event::new("scim-forget"), |tx, _, event| {
                let person = named(tx, name_or_id)?;
                event.detail = describe(&person);
                event.user.clone_from(&person.user);
                if let Some(user) = &person.user {
                    tx.disown_scim_lock(user)?;
                }
                tx.delete_scim_person(&person.id)?;
                Ok(person)
            })
    }
}

fn named(tx: &Transaction<'_>, name_or_id: &str) -> Result<ScimPerson> {
    let mut found = match name_or_id.contains(is_unprintable) {
        true => Vec::new(),
        false => tx.scim_people_named(name_or_id)?,
    };
    if found.len() > 1 {
        let ids = found.into_iter().map(|it| it.id).collect();
        return Err(ScimRefusal::SeveralPeople(ids).into());
    }
    let unknown = || ScimRefusal::NoSuchPerson(name_or_id.to_owned()).into();
    found.pop().ok_or_else(unknown)
}

fn describe(person: &ScimPerson) -> String {
    let (name, state) = (quoted(&person.scim_name), person.state.as_str());
    format!("{name} ({}), {state}", person.id)
}
