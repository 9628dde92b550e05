//! What opens an SSH login, in the words of the history.

use std::path::Path;

use sshca_formats::Certificate;
use sshca_formats::history::{Event, EventKind, Method};

use super::standing::Standing;
use super::{Machine, Transaction};
use crate::auth_info::{self, Credential};
use crate::logins::{LoginKeys, Logins};
use crate::openpubkey_notes::{USUAL_CACHE_DIR, noted_person};
use crate::process::ProcessTable;
use crate::{HostConfig, OpenPubkeyIdentity};

/// The login that sshd is about to open. Whatever cannot be read is left out of its event.
pub(super) struct Opening<'a, T> {
    pub(super) machine: Machine<'a>,
    pub(super) pam: &'a T,
    /// Without it, no file is read.
    pub(super) config: Option<&'a HostConfig>,
}

impl<T: Transaction> Opening<'_, T> {
    /// `judged` are the keys that the module has checked, if it has.
    pub(super) fn event(&self, judged: &LoginKeys) -> Event {
        let mut event = Event::new(EventKind::Login, (self.machine.clock)());
        event.account = self.pam.user();
        event.from = self.pam.remote_host();
        if judged.certificates.is_empty() {
            self.describe_unjudged(&mut event);
        }
        if judged.is_of_our_user() || !judged.openpubkey.is_empty() {
            self.describe(judged, &mut event);
        }
        event.shorten();
        event
    }

    fn describe_unjudged(&self, event: &mut Event) {
        let info = self.pam.auth_info();
        let info = info.filter(|it| it.len() <= auth_info::MAX_BYTES);
        let info = info.unwrap_or_default();
        let was_asked =
            |line: &str| line.starts_with("password") || line.starts_with("keyboard-interactive");
        let was_asked = info.lines().any(was_asked);
        let has_key = info.lines().any(|line| line.starts_with("publickey"));
        event.method = Some(match (has_key, was_asked) {
            (true, _) => Method::Key,
            (false, true) => Method::Password,
            (false, false) => Method::Other,
        });
        let mut keys = LoginKeys::default();
        for credential in auth_info::credentials(&info) {
            match credential {
                Credential::Key(key) => {
                    event.fingerprint.get_or_insert(key.fingerprint());
                }
                Credential::Certificate(certificate) => self.sort(*certificate, &mut keys, event),
                Credential::UnreadableCertificate => event.method = Some(Method::OtherCa),
            }
        }
        if was_asked {
            keys.password_owner = self.password_owner(event.account.as_deref());
        }
        self.describe(&keys, event);
    }

    fn describe(&self, keys: &LoginKeys, event: &mut Event) {
        keys.describe(event);
        if let ([], [identity, ..]) = (&keys.certificates[..], &keys.openpubkey[..])
            && self.config.is_some()
            && let Some(person) = noted_person(Path::new(USUAL_CACHE_DIR), identity)
        {
            (event.method, event.key_id) = (Some(Method::Openpubkey), None);
            event.user = Some(person);
        }
    }

    fn sort(&self, certificate: Certificate, keys: &mut LoginKeys, event: &mut Event) {
        let now = (self.machine.clock)();
        let standing = self.config.and_then(|it| Standing::load(it, now).ok());
        if standing.as_ref().is_some_and(|it| it.is_ours(&certificate)) {
            keys.certificates.push(certificate);
        } else if let Some(identity) = OpenPubkeyIdentity::read(&certificate) {
            keys.openpubkey.push(identity);
        } else if keys.foreign.is_empty() {
            event.key_id = Some(certificate.key_id().to_owned());
            event.serial = Some(certificate.serial());
            event.fingerprint = Some(certificate.key().fingerprint());
            match standing {
                Some(_) => keys.foreign.push(certificate.key().fingerprint()),
                // Without the bundle, nobody knows whose certificate it is.
                None => event.method = Some(Method::Other),
            }
        }
    }

    fn password_owner(&self, account: Option<&str>) -> Option<String> {
        let config = self.config.filter(|it| it.takes_one_time_passwords())?;
        let logins = Logins::new(&config.run_dir, ProcessTable(self.machine.proc_dir)).ok()?;
        logins.password_owner(account?).ok()?
    }
}
