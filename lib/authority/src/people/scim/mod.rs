//! SCIM: a provider's word on who works here, and in which groups.

pub(crate) mod aliases;
pub(crate) mod matching;
pub(crate) mod report;

mod corrections;
mod resources;

use serde_json::{Map, Value, json};

use crate::{
    ca::authority::Authority,
    model::{Identity, Result, ScimKind, ScimRefusal, ScimResource, ScimRules},
    store::Transaction,
};

/// The users and groups that a provider has sent.
///
/// As everywhere, changes check their actor and reads do not.
pub struct Scim<'a>(pub(super) &'a Authority);

/// Which resources to list, oldest first.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct ScimSearch<'a> {
    /// Only the one with this `userName` or `displayName`, in any case.
    pub name: Option<&'a str>,
    /// Only those with this `externalId`.
    pub external_id: Option<&'a str>,
    /// Only those that pass this test.
    pub test: Option<&'a dyn Fn(&ScimResource) -> bool>,
    /// Whether the test must see a group's members.
    pub tests_members: bool,
    /// Whether the groups that are found come with their members.
    pub with_members: bool,
    /// At most this many.
    pub limit: u64,
    /// After skipping this many.
    pub offset: u64,
}

impl<'a> Scim<'a> {
    /// For this CA.
    pub fn of(ca: &'a Authority) -> Self {
        Self(ca)
    }

    /// The resource with this id.
    pub fn get(&self, kind: ScimKind, id: &str, members: bool) -> Result<ScimResource> {
        self.0.ledger.read(|tx| {
            let mut resource = existing(tx, kind, id)?;
            add_members(tx, &mut resource, members)?;
            Ok(resource)
        })
    }

    /// How many resources match, and the page of them that was asked for.
    pub fn search(
        &self,
        kind: ScimKind,
        search: ScimSearch<'_>,
    ) -> Result<(u64, Vec<ScimResource>)> {
        let keys = (search.name, search.external_id);
        if [keys.0, keys.1]
            .iter()
            .flatten()
            .any(|it| it.contains('\0'))
        {
            return Ok((0, Vec::new()));
        }
        self.0.ledger.read(|tx| {
            let (mut total, mut page) = (0_u64, Vec::new());
            if keys == (None, None) && search.test.is_none() {
                total = tx.count_scim_resources(kind)?;
                page = tx.scim_resources(kind, keys, search.limit, search.offset)?;
            } else {
                for mut found in tx.scim_resources(kind, keys, u64::MAX, 0)? {
                    add_members(tx, &mut found, search.tests_members)?;
                    if search.test.is_some_and(|test| !test(&found)) {
                        continue;
                    }
                    if total >= search.offset && (page.len() as u64) < search.limit {
                        page.push(found);
                    }
                    total = total.saturating_add(1);
                }
            }
            for found in &mut page {
                add_members(tx, found, search.with_members)?;
            }
            Ok((total, page))
        })
    }

    /// Takes from `who` the groups and rights that SCIM has ended since a provider's token, issued
    /// at `issued_at`, vouched for them.
    pub fn correct(&self, mut who: Identity, issued_at: u64) -> Result<Identity> {
        let correct =
            |tx: &Transaction<'_>| tx.drop_groups_that_scim_ended(&mut who, Some(issued_at));
        self.0.ledger.read(correct)?;
        Ok(who)
    }

    /// Brings the ledger's rules up to date with the portal's, if SCIM has stored anything.
    /// `offered` has a set of rules for each provider that may be the sender.
    pub fn follow_rules(&self, offered: &[ScimRules]) -> Result<()> {
        let stored = self.0.ledger.read(|tx| tx.scim_rules())?;
        if stored.is_none_or(|stored| offered.contains(&stored)) {
            return Ok(());
        }
        self.0.write(|tx| {
            let rules = chosen_rules(tx, offered)?;
            matching::adopt_rules(tx, rules, self.0.now())
        })
    }
}

/// Adding a second provider must not stop the first one's leavers from being locked.
fn chosen_rules<'r>(tx: &Transaction<'_>, offered: &'r [ScimRules]) -> Result<&'r ScimRules> {
    if let [only] = offered {
        return Ok(only);
    }
    let sender = tx.scim_rules()?.and_then(|stored| stored.issuer);
    let same = offered.iter().find(|rules| rules.issuer == sender);
    Ok(same.ok_or(ScimRefusal::NeedsProvider)?)
}

fn existing(tx: &Transaction<'_>, kind: ScimKind, id: &str) -> Result<ScimResource> {
    let found = match is_id(id) {
        true => tx.scim_resource(kind, id)?,
        false => None,
    };
    Ok(found.ok_or(ScimRefusal::Unknown)?)
}

fn is_id(text: &str) -> bool {
    uuid::Uuid::try_parse(text).is_ok()
}

fn add_members(tx: &Transaction<'_>, resource: &mut ScimResource, is_wanted: bool) -> Result<()> {
    if is_wanted && resource.kind == ScimKind::Group {
        let ids = tx.scim_members(&resource.id)?;
        put_members(&mut resource.attributes, &ids);
    }
    Ok(())
}

fn put_members<'i>(attributes: &mut Map<String, Value>, ids: impl IntoIterator<Item = &'i String>) {
    let members = ids.into_iter().map(|id| json!({ "value": id }));
    attributes.insert("members".to_owned(), members.collect());
}
