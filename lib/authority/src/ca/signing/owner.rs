//! Owner principals, which only the CA adds, and only while there is an access policy.

use sshca_formats::{Certificate, CertificateKind};
use sshca_policy::Prefix;

use super::request::SignRequest;
use crate::{
    ca::roles::applied::AppliedRole,
    model::{PolicyRefusal, Refusal, names},
    store::SigningPolicy,
};

/// Also before the first policy, and for another CA's prefix, so that no lost ledger can forget one.
pub(super) fn check_not_reserved(principals: &[String]) -> Result<(), Refusal> {
    match principals.iter().find(|name| Prefix::is_reserved(name)) {
        Some(name) => Err(PolicyRefusal::ReservedPrincipal(name.clone()).into()),
        None => Ok(()),
    }
}

/// What the certificate carries, given the accounts that its role allows.
pub(super) fn principals(
    policy: Option<&SigningPolicy>,
    applied: &AppliedRole,
    request: &SignRequest,
    accounts: &[String],
    is_temporary: bool,
) -> Result<Vec<String>, Refusal> {
    let Some(policy) = policy.filter(|_| request.kind == CertificateKind::User) else {
        return Ok(accounts.to_vec());
    };
    let is_full = request.principals.is_empty()
        && !(request.narrow || is_temporary)
        && (applied.name.is_none() || applied.role.policy);
    let mut principals = match policy.plain_principals {
        true => accounts.to_vec(),
        false => Vec::new(),
    };
    match is_full {
        true => principals.push(policy.prefix.full(&request.user)),
        false => principals.extend(
            accounts
                .iter()
                .map(|it| policy.prefix.narrow(&request.user, it)),
        ),
    }
    let what = "principals, with the owner principals that the access policy adds";
    names::check_count(what, principals.len(), Certificate::MAX_PRINCIPALS)?;
    Ok(principals)
}
