//! The CA behind `sign`, `list`, `revoke`, `unlock` and `token`: a directory, or a portal.

use std::{cell::Cell, path::Path};

use serde_json::json;
use sshca_authority::{
    Authority, CertificateFilter, CertificateRecord, Records, Revocation, RevocationTarget,
    SignRequest, TokenRequest,
};
use sshca_client::{
    PortalClient, Secret,
    portal::{ListQuery, RevokeOrder, SignOrder, Signed, SignedToken, TokenOrder, UnlockOrder},
};
use sshca_formats::Fingerprint;

use crate::{
    context::{self, Context},
    failure::{Failure, Outcome},
    input,
};

pub(crate) type Issued = Signed<CertificateRecord>;

pub(crate) struct Backend<'a> {
    context: &'a Context,
    pub(crate) place: Place,
    has_superseded: Cell<bool>,
}

pub(crate) enum Place {
    Local(Box<Authority>),
    Portal(PortalClient),
}

impl<'a> Backend<'a> {
    pub(crate) fn open(context: &'a Context) -> Outcome<Self> {
        let backend = Self::open_to_sign(context)?;
        backend.local().inspect(|ca| context::catch_up(ca));
        Ok(backend)
    }

    /// Leaves any repair to [`Backend::finish_signing`].
    pub(crate) fn open_to_sign(context: &'a Context) -> Outcome<Self> {
        let place = match context.portal()? {
            Some(portal) => Place::Portal(portal),
            None => Place::Local(Box::new(context.open_unrepaired()?)),
        };
        context.note_passed_over_ca();
        Ok(Self {
            context,
            place,
            has_superseded: Cell::new(false),
        })
    }

    /// The CA itself, unless it is behind a portal.
    pub(crate) fn local(&self) -> Option<&Authority> {
        match &self.place {
            Place::Local(ca) => Some(ca),
            Place::Portal(_) => None,
        }
    }

    /// The user that `--user` names, else the caller as the CA knows them.
    pub(crate) fn user(&self, named: Option<&String>) -> Outcome<String> {
        match (&self.place, named) {
            (Place::Portal(portal), None) => Ok(portal.whoami()?.user),
            _ => Ok(self.context.user(named)),
        }
    }

    /// A certificate or a refusal for each request. Call [`Backend::finish_signing`] after the last.
    pub(crate) fn sign(&self, requests: &[SignRequest]) -> Outcome<Vec<Result<Issued, String>>> {
        let ca = match &self.place {
            Place::Local(ca) => ca,
            Place::Portal(portal) => {
                return Ok(portal.sign(&requests.iter().map(order).collect::<Vec<_>>())?);
            }
        };
        let outcomes = ca.with_keys(|| ca.sign(&self.context.actor, requests))?;
        if outcomes
            .iter()
            .flatten()
            .any(|issued| !issued.superseded.is_empty())
        {
            self.has_superseded.set(true);
        }
        let outcomes = outcomes.into_iter().map(|outcome| match outcome {
            Ok(issued) => Ok(Signed {
                certificate: issued.certificate,
                record: issued.record,
                superseded: issued.superseded.iter().map(u64::to_string).collect(),
                notices: issued.notices,
            }),
            Err(refusal) => Err(refusal.to_string()),
        });
        Ok(outcomes.collect())
    }

    /// Signing changes the KRL only by superseding.
    pub(crate) fn finish_signing(&self) -> Outcome {
        let catch_up = |ca| context::catch_up_after_signing(ca, self.has_superseded.get());
        self.local().map_or(Ok(()), catch_up)
    }

    /// The key that `--key` names, with the serial if that is a certificate.
    pub(crate) fn named_key(
        &self,
        action: &'static str,
        user: &str,
        key: &Path,
    ) -> Outcome<(Fingerprint, Option<u64>)> {
        input::fingerprint_and_serial(key).or_else(|failure| {
            self.audit_unusable_key(action, user, failure.message())?;
            Err(failure)
        })
    }

    /// A portal audits only what reaches it.
    pub(crate) fn audit_unusable_key(
        &self,
        action: &'static str,
        user: &str,
        reason: &str,
    ) -> Outcome {
        let audit = |ca: &Authority| ca.audit_refusal(&self.context.actor, action, user, reason);
        Ok(self.local().map_or(Ok(()), audit)?)
    }

    /// Brings the KRL and the bundle up to date, which a portal does by itself.
    pub(crate) fn sync(&self) -> Outcome {
        self.local().map_or(Ok(()), context::sync_after_change)
    }

    pub(crate) fn list(&self, filter: &CertificateFilter) -> Outcome<Vec<CertificateRecord>> {
        Ok(match &self.place {
            Place::Local(ca) => ca.certificates(filter)?,
            Place::Portal(portal) => portal.list(&ListQuery {
                user: filter.user.clone(),
                all: filter.user.is_none(),
                status: filter.status.map(|status| status.to_string()),
                serial: filter.serial,
                key_id: filter.key_id.clone(),
                limit: filter.limit,
                offset: filter.offset,
            })?,
        })
    }

    pub(crate) fn revoke(
        &self,
        user: &str,
        target: &RevocationTarget,
        reason: Option<&str>,
    ) -> Outcome<Revocation> {
        let revocation = match &self.place {
            Place::Local(ca) => ca.revoke(&self.context.actor, user, target, reason)?,
            Place::Portal(portal) => portal.revoke(&revoke_order(user, target, reason)?)?,
        };
        self.sync().map(|()| revocation)
    }

    /// Without `user`, whoever owns it.
    pub(crate) fn revoke_record(
        &self,
        id: &str,
        user: Option<&str>,
        reason: Option<&str>,
    ) -> Outcome<Revocation> {
        match &self.place {
            Place::Local(ca) => {
                let (record, _) = Records::of(ca).with_id(id)?;
                let target = RevocationTarget::Record(record.id);
                self.revoke(user.unwrap_or(&record.user), &target, reason)
            }
            Place::Portal(portal) => {
                let order = json!({ "id": id, "user": user, "reason": reason });
                Ok(portal.post("/api/v1/revoke", &order)?)
            }
        }
    }

    pub(crate) fn revoke_unrecorded(&self, serial: u64, reason: Option<&str>) -> Outcome {
        match &self.place {
            Place::Local(ca) => ca.revoke_unrecorded(&self.context.actor, serial, reason)?,
            Place::Portal(portal) => drop(portal.revoke::<Revocation>(&RevokeOrder {
                unrecorded_serial: Some(serial),
                reason: reason.map(str::to_owned),
                ..RevokeOrder::default()
            })?),
        }
        self.sync()
    }

    pub(crate) fn unlock(&self, user: &str, reason: Option<&str>) -> Outcome {
        match &self.place {
            Place::Local(ca) => ca.unlock(&self.context.actor, user, reason)?,
            Place::Portal(portal) => portal.unlock(&UnlockOrder {
                user: user.to_owned(),
                reason: reason.map(str::to_owned),
            })?,
        }
        self.sync()
    }

    pub(crate) fn token(&self, order: &TokenOrder) -> Outcome<SignedToken> {
        let ca = match &self.place {
            Place::Local(ca) => ca,
            Place::Portal(portal) => return Ok(portal.token(order)?),
        };
        let fingerprint = match (order.fingerprint, order.serial) {
            (Some(fingerprint), _) => fingerprint,
            (None, Some(serial)) => ca.certificate(serial)?.0.key().fingerprint(),
            (None, None) => return Err(Failure::usage("give --key or --serial")),
        };
        let user = self.context.user(order.user.as_ref());
        let mut request = TokenRequest::new(user, fingerprint, order.host.clone());
        request.serial = order.serial;
        request.account.clone_from(&order.account);
        request.service = order.service.unwrap_or(request.service);
        request.validity = order.validity_seconds.map(std::time::Duration::from_secs);
        request.reason.clone_from(&order.reason);
        let issued = ca.with_keys(|| ca.token(&self.context.actor, &request))?;
        // The keys may be unlocked now. Opening the CA has warned of anything that is left undone.
        if ca.bundle_state().is_ok_and(|state| state.is_behind) {
            let _ = ca.catch_up_after_signing();
        }
        Ok(SignedToken {
            token: Secret::new(issued.token.expose().as_str()),
            serial: issued.serial,
            account: issued.account,
            fingerprint,
            valid_until: issued.expires_at,
            notices: issued.notices,
        })
    }

    /// The command that hosts are waiting for; `None` where a portal serves them.
    pub(crate) fn publish_command(&self) -> Outcome<Option<String>> {
        self.local().map_or(Ok(None), context::publish_command)
    }
}

fn order(request: &SignRequest) -> SignOrder {
    let request = request.clone();
    SignOrder {
        public_key: request.key,
        user: Some(request.user),
        kind: Some(request.kind),
        label: request.label,
        comment: request.comment,
        principals: request.principals,
        validity_seconds: request.validity.map(|validity| validity.as_secs()),
        no_default_extensions: !request.default_extensions,
        extensions: request.extensions,
        critical_options: request.critical_options,
        issuer: request.issuer,
        force: request.allow_unpublished_issuer,
        role: request.role,
        groups: request.groups,
        attributes: request.attributes,
        key_id: request.key_id,
        strict_validity: request.strict_validity,
        replace: request.replace,
        reason: request.reason,
    }
}

fn revoke_order(
    user: &str,
    target: &RevocationTarget,
    reason: Option<&str>,
) -> Outcome<RevokeOrder> {
    let mut order = RevokeOrder {
        user: Some(user.to_owned()),
        reason: reason.map(str::to_owned),
        ..RevokeOrder::default()
    };
    match target {
        RevocationTarget::Serial(serial) => order.serial = Some(*serial),
        RevocationTarget::Label(label) => order.label = Some(label.clone()),
        RevocationTarget::Key(key) => order.key = Some(*key),
        RevocationTarget::User => order.all = true,
        _ => return Err(Failure::new("a portal cannot revoke that")),
    }
    Ok(order)
}
