//! Workloads and people share one space of user names, and neither can take the other's.

use crate::{
    model::{Result, WorkloadRefusal, names},
    store::Transaction,
};

/// For whatever would let somebody sign in as `user`.
pub(crate) fn check_not_workload(tx: &Transaction<'_>, user: &str) -> Result<()> {
    match tx.is_workload(user)? {
        true => Err(WorkloadRefusal::NameOfWorkload(user.to_owned()).into()),
        false => Ok(()),
    }
}

/// Refuses unless `user` is a workload already, or may become one.
pub(super) fn check_available(
    tx: &Transaction<'_>,
    user: &str,
    adopts: bool,
    now: u64,
) -> Result<()> {
    names::check_user(user)?;
    if tx.is_workload(user)? {
        return Ok(());
    }
    let holder = tx.holder_of_name(user)?;
    let is_a_persons = !tx
        .identity_links(Some(holder.as_deref().unwrap_or(user)))?
        .is_empty();
    let refusal = if is_a_persons {
        WorkloadRefusal::NameOfPerson
    } else if !adopts && !tx.spellings_of_user(user)?.is_empty() {
        WorkloadRefusal::NameInUse
    } else if tx.has_credentials(user, now)? {
        WorkloadRefusal::HasCredentials
    } else if tx.has_active_certificates(user, 1, now)? {
        WorkloadRefusal::HasCertificates
    } else {
        return Ok(());
    };
    Err(refusal(user.to_owned()).into())
}

/// An adopted user's groups from sign-on or from API tokens give nothing from here on.
pub(super) fn claim(tx: &Transaction<'_>, user: &str) -> Result<()> {
    if tx.is_workload(user)? {
        return Ok(());
    }
    tx.lapse_groups_of(user)?;
    tx.insert_workload(user)
}
