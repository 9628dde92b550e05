//! A host certificate for whoever holds a join token.

use sshca_formats::{CertificateKind, HostName};

use super::{Possession, audited, first_grant, host_roles};
use crate::{
    ca::{
        authority::Authority,
        revocation::restrictions::check_unrestricted,
        roles::{self, applied::AppliedRole},
        signing::{
            batch::Batch,
            grant::{Grant, Route},
            request::{Issued, SignRequest},
        },
    },
    fleet::hosts::join_uses::JoinUse,
    model::{
        ANY, Actor, Error, HostRefusal, Identity, JoinToken, ProvenRefusal, Refusal, Result, Role,
        lists, names,
    },
    people::secrets::hash,
    store::Transaction,
};

impl Authority {
    /// Refuses an unknown or expired join token as [`Authority::sign_joining`] does, with only a read.
    pub fn check_join_token(&self, join_token: &str) -> Result<()> {
        self.ledger
            .read(|tx| known_token(tx, join_token, self.now()).map(drop))
    }

    /// Signs a host certificate on the word of a join token. Of `asked`, only the key, principals,
    /// validity and role count. Its owner is `host:` and the first name, which no provider can
    /// give a person.
    pub fn sign_joining(
        &self,
        join_token: &str,
        via: &str,
        asked: &SignRequest,
        possession: &Possession,
    ) -> Result<Issued> {
        let outcome = self.in_rounds(|rounds| {
            self.write(|tx| {
                let now = self.now();
                let token = known_token(tx, join_token, now)?;
                let names = host_names(&asked.principals)?;
                let join_use = JoinUse::find(tx, &token, &names, Some(&asked.key), now)?;
                let first = names.first().ok_or(Refusal::NoPrincipals)?;
                let request = SignRequest {
                    kind: CertificateKind::Host,
                    principals: asked.principals.clone(),
                    validity: asked.validity,
                    strict_validity: asked.strict_validity,
                    role: asked.role.clone(),
                    ..SignRequest::new(asked.key.clone(), owner(first))
                };
                let actor = Actor::new(Identity::new(format!("join token {}", token.id)), via);
                audited(tx, &actor, now, request.event(), |event| {
                    possession.check(tx, &request.key, now)?;
                    for name in &names {
                        check_name(tx, &token, &join_use, &request, name, now)?;
                    }
                    let roles = match request.role {
                        Some(_) => Vec::new(),
                        None => host_roles(tx, |_| true)?,
                    };
                    let earlier =
                        tx.latest_for_key(&request.user, &request.key.fingerprint(), now)?;
                    let issued = Batch::run(rounds, tx, now, |batch| {
                        let grant = first_grant(&request, roles, |role| {
                            let applied = applied_role(tx, &token, role, &request.user)?;
                            Grant::under(batch, applied, &actor, &request, Route::Proven)
                        })?;
                        batch.issue(grant, event)
                    })?;
                    possession.spend(tx, now)?;
                    // One chain, so that revoking either certificate leaves the machine neither.
                    if let Some(earlier) = earlier.filter(|_| join_use.is_repeat()) {
                        tx.record_renewal(&issued.record, &earlier)?;
                    }
                    join_use.spend(tx, now)?;
                    Ok(issued)
                })
            })
        });
        outcome?.map_err(Error::Refused)
    }
}

fn known_token(tx: &Transaction<'_>, secret: &str, now: u64) -> Result<JoinToken> {
    let token = tx.join_token_with_hash(&hash(secret), now)?;
    Ok(token.ok_or(HostRefusal::BadJoinToken)?)
}

fn owner(name: &HostName) -> String {
    format!("host:{name}")
}

fn host_names(principals: &[String]) -> Result<Vec<HostName>, Refusal> {
    names::check_principals(principals)?;
    let parse = |text: &String| {
        let name = text.parse::<HostName>().ok();
        name.filter(|name| name.as_str() == text)
            .ok_or_else(|| Refusal::BadValue {
                what: "principal",
                value: text.clone(),
                problem: "is not a host name in lower case, without a wildcard or a final dot",
            })
    };
    principals.iter().map(parse).collect()
}

/// A fleet may share a token, so a pattern gives no name that another machine is certified for.
fn check_name(
    tx: &Transaction<'_>,
    token: &JoinToken,
    join_use: &JoinUse<'_>,
    request: &SignRequest,
    name: &HostName,
    now: u64,
) -> Result<()> {
    if !token.covers(name) {
        return Err(HostRefusal::NameNotCovered(name.clone()).into());
    }
    let key = request.key.fingerprint();
    check_unrestricted(tx, &owner(name), &key)?;
    if token.names.iter().any(|text| text == name.as_str()) || join_use.has_certified(name) {
        return Ok(());
    }
    let holders = tx.keys_certified_as(name, now)?;
    if holders.is_empty() || holders.contains(&key) {
        return Ok(());
    }
    Err(ProvenRefusal::NameCertified(name.to_string()).into())
}

/// An administrator made the token, so a role's members are not asked for. Its limits are.
fn applied_role(
    tx: &Transaction<'_>,
    token: &JoinToken,
    role: Option<&str>,
    owner: &str,
) -> Result<AppliedRole> {
    let (name, role) = match roles::requested(tx, role)? {
        Some((name, role)) => (Some(name), role),
        None => (None, Role::built_in(true)),
    };
    if token.names.is_empty() && lists(&role.allowed_domains, ANY) {
        return Err(ProvenRefusal::UnlimitedNames.into());
    }
    let who = Identity::new(owner);
    Ok(AppliedRole { name, role, who })
}
