//! Whether an open login whose serial is in a LemonLDAP::NG KRL was revoked, or only superseded.
//!
//! The portal knows a key for as long as it has an active certificate, so "not recognized" means
//! revoked *or expired*. What tells them apart is the key's last known certificate: a revocation
//! puts that one in the KRL, and expiry does not.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sshca_client::llng::{Authorization, Denial};
use sshca_formats::text::quoted;
use sshca_formats::{Certificate, Fingerprint, Krl, Service};
use sshca_host::broker::Access;
use sshca_host::{Census, HostConfig, LlngTrust, LoginsError, OpenLogin, SourceKind, Trust};
use sshca_system::files;
use sshca_system::now;

use super::answers::{authorize, describe};
use crate::error::Error;
use crate::network::portal::{Portal, PortalError};
use crate::output::LOG;

const FORMAT: u32 = 1;
const MAX_NOTE_BYTES: usize = 16 * 1024;

/// One pass over the open logins.
struct ListedLogins<'a> {
    config: &'a HostConfig,
    krl: &'a Krl,
    /// Opened at the first need. After an outage it is not tried again, as each try takes seconds.
    portal: Option<Result<Portal, String>>,
}

/// `RUN_DIR/listed/SERIAL-ACCOUNT.json`, which `fetch` and `run` share.
#[derive(Default, Deserialize, Serialize)]
struct Note {
    format: u32,
    /// The key's active certificate, when the portal last named one.
    successor: Option<u64>,
    /// A decision is logged when it changes, not at every poll.
    decision: String,
}

#[derive(Debug, PartialEq)]
enum Finding {
    Revoked,
    Keep(String),
}

/// Asks about each open login whose certificate is listed, and moves the revoked ones into
/// [`Trust::revoked`]. True if `trust` is now out of date.
pub(crate) fn confirm_revocations(
    config: &HostConfig,
    census: &Census,
    trust: &Trust,
    problems: &mut Vec<String>,
) -> Result<bool, LoginsError> {
    let in_doubt = |certificate: &&Certificate| {
        trust.krl().check_certificate(certificate).is_some()
            && trust.revoked().check_certificate(certificate).is_none()
    };
    let mut certificates = census.recorded().flat_map(|login| login.certificates());
    if config.source_kind != SourceKind::Llng || !certificates.any(|each| in_doubt(&each)) {
        return Ok(false);
    }
    let mut listed = ListedLogins {
        config,
        krl: trust.krl(),
        portal: None,
    };
    let mut asked = HashSet::new();
    let mut changed = false;
    for OpenLogin { login, .. } in census.open()? {
        for certificate in login.certificates().iter().filter(in_doubt) {
            if asked.insert((login.account(), certificate.serial()))
                && listed.is_revoked(login.account(), certificate)
            {
                match LlngTrust::confirm_revoked(config, certificate) {
                    Ok(()) => changed = true,
                    Err(error) => problems.push(format!("cannot note a revocation: {error}")),
                }
            }
        }
    }
    Ok(changed)
}

impl ListedLogins<'_> {
    /// True only on the portal's definite word.
    fn is_revoked(&mut self, account: &str, certificate: &Certificate) -> bool {
        let path = self.note_path(account, certificate);
        let mut note = files::read_trusted(&path, MAX_NOTE_BYTES)
            .ok()
            .and_then(|bytes| serde_json::from_slice::<Note>(&bytes).ok())
            .filter(|note| note.format == FORMAT)
            .unwrap_or_default();
        let answer = self.ask(account, certificate);
        if let Ok(Authorization::Granted {
            serial: Some(serial),
        }) = answer
        {
            note.successor = Some(serial);
        }
        let expired = now() >= certificate.terms().valid_before;
        let finding = judge(answer, note.successor, expired, self.krl);
        let decision = match &finding {
            Finding::Revoked => "revoked: the portal no longer recognizes the key".to_owned(),
            Finding::Keep(why) => format!("kept: {why}"),
        };
        if decision != note.decision {
            LOG.info(&format!(
                "listed login user={} serial={} fingerprint={} decision={}",
                quoted(account),
                certificate.serial(),
                certificate.key().fingerprint(),
                quoted(&decision),
            ));
            (note.format, note.decision) = (FORMAT, decision);
            if let Err(error) = self.save(&path, &note) {
                LOG.warning(&format!("cannot note the portal's answer: {error}"));
            }
        }
        finding == Finding::Revoked
    }

    fn ask(&mut self, account: &str, certificate: &Certificate) -> Result<Authorization, String> {
        let account = self.owner(account, certificate).to_owned();
        let open = || Portal::open(self.config).map_err(|error| error.to_string());
        let portal = self.portal.get_or_insert_with(open).as_ref();
        let access = Access {
            account,
            service: Service::Sshd,
            fingerprint: certificate.key().fingerprint(),
        };
        authorize(portal.map_err(Clone::clone)?, self.config, &access).map_err(|error| {
            if matches!(error, PortalError::Unreachable(_)) {
                self.portal = Some(Err(error.to_string()));
            }
            error.to_string()
        })
    }

    /// The portal user who holds the key. Only central authorization makes sure that this is the
    /// account; otherwise the key id, `USER@llng-TIME-SERIAL`, says who it is.
    fn owner<'b>(&self, account: &'b str, certificate: &'b Certificate) -> &'b str {
        let is_checked = self
            .config
            .portal
            .as_ref()
            .is_some_and(|portal| portal.authorize);
        match certificate.key_id().rsplit_once("@llng-") {
            Some((user, _)) if !is_checked => user,
            _ => account,
        }
    }

    fn save(&self, path: &Path, note: &Note) -> Result<(), Error> {
        files::create_dir(&self.directory(), 0o700)?;
        Ok(files::write_atomic(
            path,
            &serde_json::to_vec(note)?,
            0o600,
        )?)
    }

    fn note_path(&self, account: &str, certificate: &Certificate) -> PathBuf {
        let account = Fingerprint::of_blob(account.as_bytes()).to_string();
        let account = account
            .trim_start_matches(Fingerprint::PREFIX)
            .replace('/', "_");
        self.directory()
            .join(format!("{}-{account}.json", certificate.serial()))
    }

    fn directory(&self) -> PathBuf {
        self.config.run_dir.join("listed")
    }
}

/// `expired` is about the login's own certificate.
fn judge(
    answer: Result<Authorization, String>,
    successor: Option<u64>,
    expired: bool,
    krl: &Krl,
) -> Finding {
    let is_listed = |serial| {
        krl.certificate_sections()
            .any(|section| section.serials.contains(serial))
    };
    Finding::Keep(match (answer, successor) {
        (Ok(Authorization::Denied(Denial::UnknownKey)), Some(serial)) if !is_listed(serial) => {
            format!("its successor, serial {serial}, is not in the KRL and so has only expired")
        }
        (Ok(Authorization::Denied(Denial::UnknownKey)), None) if expired => {
            "the certificate has expired, so the portal cannot say whether it was revoked".into()
        }
        (Ok(Authorization::Denied(Denial::UnknownKey)), _) => return Finding::Revoked,
        (Ok(Authorization::Denied(denial)), _) => {
            format!("the answer is not about the key: {}", describe(&denial))
        }
        (Ok(Authorization::Granted { .. }), Some(serial)) => {
            format!("the portal recognizes the key, under serial {serial}")
        }
        (Ok(Authorization::Granted { .. }), None) => "the portal recognizes the key".into(),
        (Err(problem), _) => format!("no answer: {problem}"),
    })
}

#[cfg(test)]
mod tests {
    use sshca_formats::PrivateKey;

    use super::*;

    #[test]
    fn only_an_unknown_key_that_cannot_have_expired_counts_as_revoked() {
        let issuer = PrivateKey::ed25519_from_seed(&[1; 32]).unwrap();
        let mut krl = Krl::default();
        let issuer = sshca_formats::Signer::public_key(&issuer);
        krl.revoke_serials(issuer, &[1, 2].into_iter().collect());
        let denied = |denial| Ok(Authorization::Denied(denial));
        for (answer, successor, expired, revoked) in [
            (denied(Denial::UnknownKey), None, false, true),
            (denied(Denial::UnknownKey), Some(2), false, true),
            (denied(Denial::UnknownKey), Some(2), true, true),
            (denied(Denial::UnknownKey), Some(3), false, false),
            (denied(Denial::UnknownKey), None, true, false),
            (denied(Denial::UnknownUser), None, false, false),
            (denied(Denial::Other("rule".into())), None, false, false),
            (
                Ok(Authorization::Granted { serial: None }),
                None,
                false,
                false,
            ),
            (Err("outage".into()), Some(2), false, false),
        ] {
            let case = format!("{answer:?} {successor:?} {expired}");
            let finding = judge(answer, successor, expired, &krl);
            assert_eq!(finding == Finding::Revoked, revoked, "{case}");
        }
    }
}
