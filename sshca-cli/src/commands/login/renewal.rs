//! Getting a certificate from the portal, checking it and saving it.

use std::time::Duration;

use serde::de::IgnoredAny;
use sshca_client::{
    Download, Limits, PortalClient, PortalError, StatusCode,
    portal::{SignOrder, Signed},
};
use sshca_formats::{Bundle, BundleError, Certificate, PublicKey, SignedBundle, time::DAY};
use sshca_system::{files, now};

use super::Login;
use crate::{
    context::http_trusting,
    failure::{Failure, Outcome},
    output,
    session::{keys::KeyFiles, profile::Issued},
};

const PATIENCE: Duration = Duration::from_mins(1);
/// While there is a valid certificate, an ssh is better off going ahead.
const SHORT_PATIENCE: Duration = Duration::from_secs(5);

pub(super) enum Setback {
    /// The portal or the provider does not answer properly.
    Outage(Failure),
    Other(Failure),
}

impl Login<'_> {
    pub(super) fn renew(&mut self) -> Result<(), Setback> {
        let files = KeyFiles::in_use(&self.place, &self.profile)?;
        files.check_certificate_is_ours(&self.profile)?;
        // First, so that no credential goes to a portal of another CA.
        let mut bundle = self.fetch_bundle()?;
        let key = files.prepare(&self.place, &mut self.profile, &bundle.krl)?;
        let signed = match self.platform {
            Some(platform) => self.sign_as_workload(platform, &key)?,
            None => self.sign(&self.order(key))?,
        };
        if !bundle.issuers.contains(signed.certificate.issuer()) {
            // Signing in can take minutes.
            bundle = self.fetch_bundle()?;
        }
        check(&signed.certificate, &bundle, now())?;
        signed.notices.iter().for_each(output::notice);
        self.store(&files, signed)?;
        match self.update_known_hosts(&bundle) {
            Err(cause) if self.args.known_hosts.is_none() => {
                output::warning(format_args!(
                    "known_hosts was not updated: {}",
                    cause.message()
                ));
                Ok(())
            }
            outcome => Ok(outcome?),
        }
    }

    /// The portal's bundle, verified under the pin, which then follows the root's hand-overs.
    pub(super) fn fetch_bundle(&mut self) -> Result<Bundle, Setback> {
        let url = &self.place.url;
        let can_wait = self.is_forced() || self.current().is_none();
        let limits = Limits {
            timeout: if can_wait { PATIENCE } else { SHORT_PATIENCE },
            max_bytes: Bundle::MAX_BYTES as u64,
        };
        let outage = |cause: &dyn std::fmt::Display| {
            Setback::Outage(Failure::new(format_args!(
                "cannot reach the portal {url}: {cause}"
            )))
        };
        let http = http_trusting(self.profile.ca_file.as_deref())?;
        let bytes = match http.get(&format!("{url}/ssh/bundle"), None, limits) {
            Ok(Download::Body { bytes, .. }) => bytes,
            Ok(Download::NotModified) => Vec::new(),
            Err(cause) => return Err(outage(&cause)),
        };
        let signed = SignedBundle::parse(&bytes).map_err(|cause| outage(&cause))?;

        let is_known = self.pin_is_known(&self.profile);
        let saved = self.profile.pins.last().copied().filter(|_| is_known);
        let pin = saved.or(self.args.pin);
        let root = pin.unwrap_or_else(|| signed.claimed_signer());
        let refuse = |cause| match cause {
            BundleError::WrongSigner { .. } => Failure::new(format_args!(
                "{url} serves another CA than the pinned one ({cause}). If its administrator confirms the change, give the new pin with --pin"
            )),
            _ => Failure::new(format_args!("{url}: {cause}")),
        };
        let roots = signed.verify_roots(&root).map_err(refuse)?;
        let bundle = signed.verify(&root).map_err(refuse)?;
        if saved.is_some() && bundle.version < self.profile.bundle_version {
            return Err(outage(
                &"it serves an older bundle than before; if the CA was restored, run `sshca-cli logout --forget`",
            ));
        }
        if pin.is_none() {
            output::notice(format_args!(
                "the CA's root key is {root}; later logins insist on it"
            ));
        }
        (self.profile.pins, self.profile.bundle_version) = (roots, bundle.version);
        Ok(bundle)
    }

    pub(super) fn portal(&self) -> Result<PortalClient, Setback> {
        let http = http_trusting(self.profile.ca_file.as_deref())?;
        Ok(PortalClient::new(http, &self.place.url)?)
    }

    fn order(&self, key: PublicKey) -> SignOrder {
        // A user's labels must differ, and two machines can have one name.
        let tag: String = hex::encode(key.fingerprint().as_bytes())
            .chars()
            .take(8)
            .collect();
        let machine = sshca_system::host_name().unwrap_or_default();
        let mut earlier = self.profile.issued.iter();
        SignOrder {
            label: Some(format!("login-{machine}-{tag}")),
            replace: earlier.any(|issued| *issued.certificate.key() == key),
            role: self.profile.role.clone(),
            validity_seconds: Some(self.profile.validity_seconds.unwrap_or(DAY)),
            ..SignOrder::new(key)
        }
    }

    fn store(&mut self, files: &KeyFiles, signed: Signed<IgnoredAny>) -> Outcome {
        let (file, line) = (files.certificate(), format!("{}\n", signed.certificate));
        let profile = &mut self.profile;
        // Recorded first: the file must never hold a certificate that we do not know for ours.
        profile.issued.push(Issued {
            certificate: signed.certificate.clone(),
            file: file.clone(),
            received_at: now(),
            role: profile.role.clone(),
            validity_seconds: profile.validity_seconds,
        });
        profile.retry_at = 0;
        self.place.save(profile)?;
        files.check_certificate_is_ours(profile)?;
        files::write_atomic(&file, line.as_bytes(), 0o644)?;
        profile.issued.retain(|issued| {
            let terms = issued.certificate.terms();
            let is_superseded = signed.superseded.contains(&terms.serial.to_string());
            let is_spent = is_superseded || terms.valid_before <= now();
            !is_spent || issued.file != file || issued.certificate == signed.certificate
        });
        self.place.save(profile)
    }
}

/// `PortalClient::sign` has checked its key, its type and its signature.
fn check(certificate: &Certificate, bundle: &Bundle, now: u64) -> Outcome {
    let problem = if !bundle.issuers.contains(certificate.issuer()) {
        "its issuer is not one that the CA's signed bundle lists"
    } else if bundle.krl.check_certificate(certificate).is_some() {
        "it is revoked"
    } else if certificate.terms().valid_before <= now {
        "it has expired; check this machine's clock"
    } else {
        return Ok(());
    };
    Err(Failure::new(format_args!(
        "the portal's certificate was not saved: {problem}"
    )))
}

impl Setback {
    pub(super) fn into_failure(self) -> Failure {
        let (Self::Outage(failure) | Self::Other(failure)) = self;
        failure
    }
}

impl From<Failure> for Setback {
    fn from(failure: Failure) -> Self {
        Self::Other(failure)
    }
}

impl From<PortalError> for Setback {
    fn from(error: PortalError) -> Self {
        match &error {
            PortalError::Unreachable { .. } => Self::Outage(error.into()),
            PortalError::Refused { status, .. } | PortalError::Unexpected { status, .. }
                if status.is_server_error() || *status == StatusCode::TOO_MANY_REQUESTS =>
            {
                Self::Outage(error.into())
            }
            _ => Self::Other(error.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use sshca_formats::{CertificateKind, CertificateTerms, PrivateKey, Signer};

    use super::*;

    #[test]
    fn a_certificate_needs_a_listed_issuer_and_must_be_usable() {
        let [listed, other, key] =
            [1, 2, 3].map(|seed| PrivateKey::ed25519_from_seed(&[seed; 32]).unwrap());
        let terms = CertificateTerms {
            key: key.public_key().clone(),
            serial: 1,
            kind: CertificateKind::User,
            key_id: "alice".to_owned(),
            principals: vec!["alice".to_owned()],
            valid_after: 0,
            valid_before: 100,
            critical_options: [].into(),
            extensions: [].into(),
        };
        let [good, foreign] =
            [&listed, &other].map(|by| Certificate::sign(&terms, [0; 32], by).unwrap());
        let mut bundle = Bundle::default();
        bundle.issuers.push(listed.public_key().clone());
        check(&good, &bundle, 99).unwrap();
        let says =
            |outcome: Outcome, reason| assert!(outcome.unwrap_err().message().contains(reason));
        says(check(&foreign, &bundle, 99), "its issuer");
        says(check(&good, &bundle, 100), "expired");
        bundle.krl.ban_key(key.public_key().fingerprint());
        says(check(&good, &bundle, 99), "revoked");
    }
}
