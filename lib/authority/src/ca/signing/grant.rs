//! The one check of a request against a role. Its result is sealed: only this file can make or
//! change a [`Grant`], and no certificate is signed without one.

use sshca_formats::{CertificateKind, CertificateTerms};

use super::{batch::Batch, owner, request::SignRequest, terms};
use crate::{
    ca::roles::{applied::AppliedRole, principals},
    model::{Actor, Identity, Refusal, Result, Role, RoleRefusal, options},
    store::KeyRow,
};

/// What a role allows for one request. It keeps that request, so it cannot be used for another.
pub(crate) struct Grant<'r> {
    request: &'r SignRequest,
    terms: CertificateTerms,
    /// The principals that the role allows, to which `terms` adds the owner's.
    names: Vec<String>,
    issuer: KeyRow,
    role: Option<String>,
    lineage: Lineage,
    route: Route,
    under_quota: bool,
    notices: Vec<String>,
}

/// The way that a request came by.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Route {
    /// A command, a page or a route that takes a label.
    Direct,
    /// The caller proved that they hold the key, and has no way to give a label.
    Proven,
    /// The CA made the key, for one short certificate.
    Temporary,
    /// One of a workload's jobs, of which many may run at once.
    Workload,
}

/// What a new certificate is to its key's earlier ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lineage {
    /// It continues their record and replaces them.
    Supersedes,
    /// It continues their record and leaves them valid.
    Continues,
    /// It has a record of its own.
    Separate,
}

impl<'r> Grant<'r> {
    /// Judges a request under the role with this name, or the default one, which the owner of the
    /// certificate must be a member of.
    pub(crate) fn for_member(
        batch: &mut Batch<'_>,
        role: Option<&str>,
        actor: &Actor,
        request: &'r SignRequest,
        route: Route,
    ) -> Result<Self> {
        let who = identity_of_owner(actor, request)?;
        let (name, role) = match batch.role(role)? {
            Some((name, role)) if role.admits(&who) => (Some(name), role),
            Some((role, _)) => {
                return Err(RoleRefusal::NotMember {
                    user: who.user,
                    role,
                }
                .into());
            }
            None => (None, Role::built_in(who.administrator)),
        };
        Self::under(
            batch,
            AppliedRole { name, role, who },
            actor,
            request,
            route,
        )
    }

    /// Judges a request under a role that the caller has already found it may use.
    pub(crate) fn under(
        batch: &mut Batch<'_>,
        applied: AppliedRole,
        actor: &Actor,
        request: &'r SignRequest,
        route: Route,
    ) -> Result<Self> {
        terms::check_subject(&applied, request)?;
        let mut notices = Vec::new();
        let names = principals::choose(&applied, request.kind, &request.principals, &mut notices)?;
        owner::check_not_reserved(&names)?;
        let is_temporary = route == Route::Temporary;
        let principals =
            owner::principals(batch.policy(), &applied, request, &names, is_temporary)?;
        let (critical_options, extensions) = terms::options(&applied, request, &mut notices)?;
        notices.extend(options::notices(
            &request.key,
            &critical_options,
            &extensions,
        ));
        let validity = terms::validity(&applied, actor, request, &mut notices)?;
        let issuer = choose_issuer(batch, &applied, request)?;
        let (serial, now) = (batch.upcoming_serial(), batch.now());
        let terms = CertificateTerms {
            key: request.key.clone(),
            serial,
            kind: request.kind,
            key_id: terms::key_id(&applied, actor, request, serial)?,
            principals,
            valid_after: now.saturating_sub(applied.role.backdate.as_secs()),
            valid_before: now.saturating_add(validity),
            critical_options,
            extensions,
        };
        let lineage = match route {
            _ if !applied.role.supersede => Lineage::Separate,
            Route::Temporary | Route::Workload => Lineage::Separate,
            // sshd serves the old one until it is reloaded, and the answer may never arrive.
            Route::Proven if request.kind == CertificateKind::Host => Lineage::Continues,
            Route::Proven | Route::Direct => Lineage::Supersedes,
        };
        Ok(Self {
            request,
            terms,
            names,
            issuer,
            role: applied.name,
            lineage,
            route,
            // A host that renews acts for its owner, whose quota a whole fleet would soon use up.
            under_quota: !actor.is_administrator()
                && actor.name() == request.user
                && route != Route::Workload,
            notices,
        })
    }

    pub(super) fn request(&self) -> &'r SignRequest {
        self.request
    }

    pub(super) fn terms(&self) -> &CertificateTerms {
        &self.terms
    }

    pub(super) fn names(&self) -> &[String] {
        &self.names
    }

    pub(super) fn issuer(&self) -> &KeyRow {
        &self.issuer
    }

    pub(super) fn role(&self) -> Option<&str> {
        self.role.as_deref()
    }

    pub(super) fn lineage(&self) -> Lineage {
        self.lineage
    }

    /// Whether the key's fingerprint may stand in for a label that is missing or taken.
    pub(super) fn invents_label(&self) -> bool {
        self.route == Route::Proven
    }

    pub(super) fn is_under_quota(&self) -> bool {
        self.under_quota
    }

    pub(super) fn notices(&self) -> &[String] {
        &self.notices
    }
}

fn choose_issuer(
    batch: &mut Batch<'_>,
    applied: &AppliedRole,
    request: &SignRequest,
) -> Result<KeyRow> {
    let (named, asked) = (applied.role.issuer.as_deref(), request.issuer.as_deref());
    let force = request.allow_unpublished_issuer && applied.who.administrator;
    if named.is_none() && applied.who.administrator {
        return batch.issuer(asked, force);
    }
    let issuer = batch.issuer(named, force)?;
    if asked.is_some() && batch.issuer(asked, force)?.id != issuer.id {
        return Err(applied.forbids("choosing another issuer").into());
    }
    Ok(issuer)
}

/// Only an administrator's word about groups and attributes counts.
fn identity_of_owner(actor: &Actor, request: &SignRequest) -> Result<Identity, Refusal> {
    let mut who = if request.user == actor.name() {
        actor.identity.clone()
    } else {
        Identity::new(&request.user)
    };
    who.administrator = actor.is_administrator();
    if !(request.groups.is_empty() && request.attributes.is_empty()) {
        actor.authorize("stating groups or attributes", None)?;
        who.groups.extend(request.groups.clone());
        who.attributes.extend(request.attributes.clone());
    }
    who.check()?;
    Ok(who)
}
