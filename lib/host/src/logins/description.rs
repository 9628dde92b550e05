//! A recorded login as the history shows it.

use sshca_formats::history::{Event, EventKind, Method};

use super::{LoginKeys, LoginPlace, Record};

impl LoginKeys {
    /// Fills in what opened the login. It leaves `event` alone if there are no keys.
    pub(crate) fn describe(&self, event: &mut Event) {
        if let Some(certificate) = self.certificates.first() {
            event.method = Some(Method::Certificate);
            event.key_id = Some(certificate.key_id().to_owned());
            event.serial = Some(certificate.serial());
            event.fingerprint = Some(certificate.key().fingerprint());
        } else if let Some(identity) = self.openpubkey.first() {
            // The keys alone do not show that anybody has verified the token.
            event.method = Some(Method::OtherCa);
            event.key_id = Some(format!("unverified OpenPubkey claim: {}", identity.name()));
            event.serial = None;
            event.fingerprint = Some(identity.key().fingerprint());
        } else if let Some(owner) = &self.password_owner {
            event.method = Some(Method::OneTimePassword);
            event.user = Some(owner.clone());
        } else if let Some(fingerprint) = self.foreign.first() {
            event.method = Some(Method::OtherCa);
            event.fingerprint = Some(*fingerprint);
        }
    }
}

impl Record {
    pub(super) fn place(&self) -> LoginPlace {
        LoginPlace {
            boot_id: self.boot_id.clone(),
            sshd: self.sshd,
            audit_session: self.audit_session,
        }
    }

    /// Release 0.1.0 recorded less, but enough.
    pub(super) fn event(&self) -> Event {
        let mut event = self.history.clone().unwrap_or_else(|| {
            let mut event = Event::new(EventKind::Login, self.opened_at);
            event.account = Some(self.account.clone());
            event.from.clone_from(&self.remote_host);
            self.keys.describe(&mut event);
            event.shorten();
            event
        });
        event.login = Some(self.place().id());
        event
    }

    /// False for a record that only marks where another login begins, or a shared audit session.
    pub(super) fn names_a_login(&self) -> bool {
        !self.keys.is_empty() || self.history.is_some()
    }
}
