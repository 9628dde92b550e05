//! Who is behind a request or an approval. One person must not count as two.

use std::collections::BTreeSet;

use crate::{
    ca::revocation::restrictions::check_unlocked,
    model::{Actor, RequestRefusal, Result},
    store::Transaction,
};

/// Somebody whom SCIM has disabled is locked.
pub(super) fn check_is_person(tx: &Transaction<'_>, user: &str) -> Result<()> {
    check_unlocked(tx, user)?;
    match tx.is_workload(user)? {
        true => Err(RequestRefusal::Workload(user.to_owned()).into()),
        false => Ok(()),
    }
}

/// The actor, and every administrator in the chain of API tokens that they came with, since each of
/// those has seen the next token's secret. All in lower case, with the users who hold those names.
pub(super) fn behind(tx: &Transaction<'_>, actor: &Actor) -> Result<BTreeSet<String>> {
    let mut names = BTreeSet::from([actor.name().to_ascii_lowercase()]);
    let (mut credential, mut seen) = (actor.credential_id().map(str::to_owned), BTreeSet::new());
    while let Some(id) = credential.take().filter(|id| seen.insert(id.clone())) {
        if let Some((maker, parent)) = tx.maker_of_token(&id)? {
            names.insert(maker);
            credential = parent;
        }
    }
    with_holders(tx, names)
}

/// A name may be an address of somebody who signs in under another.
pub(super) fn with_holders(
    tx: &Transaction<'_>,
    names: impl IntoIterator<Item = String>,
) -> Result<BTreeSet<String>> {
    let mut all = BTreeSet::new();
    for name in names {
        all.extend(tx.holder_of_name(&name)?.map(|it| it.to_ascii_lowercase()));
        all.insert(name);
    }
    Ok(all)
}
