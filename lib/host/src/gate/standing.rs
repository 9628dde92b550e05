//! How a key or certificate stands with the installed trust.

use sshca_formats::{Certificate, CertificateKind, Krl, PublicKey};

use super::refusal::Refusal;
use crate::logins::LoginKeys;
use crate::trust::LastLoaded;
use crate::{HostConfig, OpenPubkeyIdentity, Trust};

/// A login with a token is judged before the prompt, after it, and in two more hooks.
static LAST_LOADED: LastLoaded = LastLoaded::new();

/// The host's configuration and trust, at one moment.
pub(super) struct Standing {
    pub(super) trust: Trust,
    pub(super) now: u64,
    refuse_after: Option<u64>,
}

impl Standing {
    pub(super) fn load(config: &HostConfig, now: u64) -> Result<Self, Refusal> {
        let refuse_after = config.refuse_after.map(|limit| limit.as_secs());
        Ok(Self {
            trust: LAST_LOADED.load(config)?,
            now,
            refuse_after,
        })
    }

    pub(super) fn is_ours(&self, certificate: &Certificate) -> bool {
        self.trust.issuers().contains(certificate.issuer())
    }

    /// Adds the certificate as one of ours, as an OpenPubkey identity, or as another CA's.
    pub(super) fn add_to_keys(
        &self,
        certificate: &Certificate,
        keys: &mut LoginKeys,
    ) -> Result<(), Refusal> {
        if self.is_ours(certificate) {
            keys.certificates.push(certificate.clone());
        } else if OpenPubkeyIdentity::is_claimed_by(certificate) {
            keys.openpubkey.push(self.check_openpubkey(certificate)?);
        } else {
            keys.foreign.push(certificate.key().fingerprint());
        }
        Ok(())
    }

    pub(super) fn check_plain_key(&self, key: &PublicKey) -> Result<(), Refusal> {
        match self.trust.krl().check_key(key) {
            Some(_) => Err(Refusal::KeyBanned),
            None => Ok(()),
        }
    }

    /// Another CA's certificate is refused only where `RevokedKeys` would refuse it. That covers
    /// our own revoked issuers, which are no longer in the trusted list.
    pub(super) fn check_new_login(&self, certificate: &Certificate) -> Result<(), Refusal> {
        check_not_listed(certificate, self.trust.revoked(), Refusal::Revoked)?;
        check_not_listed(certificate, self.trust.krl(), Refusal::Superseded)?;
        if !self.is_ours(certificate) {
            return Ok(());
        }
        self.check_genuine(certificate)?;
        if self.now < certificate.terms().valid_after {
            return Err(Refusal::NotYetValid);
        }
        if self.now >= certificate.terms().valid_before {
            return Err(Refusal::Expired);
        }
        Ok(())
    }

    /// A token that cannot be read might hide a locked identity, so it is refused.
    pub(super) fn check_openpubkey(
        &self,
        certificate: &Certificate,
    ) -> Result<OpenPubkeyIdentity, Refusal> {
        let identity =
            OpenPubkeyIdentity::read(certificate).ok_or(Refusal::UnreadableOpenPubkey)?;
        if let Some(barred) = identity.barred_by(&self.trust) {
            return Err(Refusal::Barred(barred));
        }
        self.check_bundle_age()?;
        Ok(identity)
    }

    /// Its record shows that the certificate was good when the login opened. Since then, only a
    /// revocation counts: not expiry, superseding, or the issuer's retirement.
    pub(super) fn check_open_login(&self, certificate: &Certificate) -> Result<(), Refusal> {
        check_not_listed(certificate, self.trust.revoked(), Refusal::Revoked)?;
        self.check_genuine(certificate)
    }

    /// Only whether a revocation, ban or lock has reached a recorded login.
    pub(super) fn check_not_revoked(&self, keys: &LoginKeys) -> Result<(), Refusal> {
        for certificate in &keys.certificates {
            check_not_listed(certificate, self.trust.revoked(), Refusal::Revoked)?;
        }
        let mut identities = keys.openpubkey.iter();
        let barred = identities.find_map(|identity| identity.barred_by(&self.trust));
        barred.map_or(Ok(()), |barred| Err(Refusal::Barred(barred)))
    }

    pub(super) fn check_token_serial(
        &self,
        serial: u64,
        login: &[Certificate],
    ) -> Result<(), Refusal> {
        if lists_serial(self.trust.revoked(), serial, login) {
            return Err(Refusal::TokenRevoked);
        }
        Ok(())
    }

    /// Whether the certificate was revoked or superseded.
    pub(super) fn is_listed(&self, certificate: &Certificate) -> bool {
        self.trust.krl().check_certificate(certificate).is_some()
    }

    pub(super) fn is_serial_listed(&self, serial: u64, login: &Certificate) -> bool {
        lists_serial(self.trust.krl(), serial, std::slice::from_ref(login))
    }

    fn check_genuine(&self, certificate: &Certificate) -> Result<(), Refusal> {
        if certificate.terms().kind != CertificateKind::User {
            return Err(Refusal::NotUserCertificate);
        }
        certificate
            .verify_signature()
            .map_err(|_| Refusal::BadSignature)?;
        self.check_bundle_age()
    }

    fn check_bundle_age(&self) -> Result<(), Refusal> {
        let bundle_age = self.now.saturating_sub(self.trust.generated_at());
        if self.refuse_after.is_some_and(|limit| bundle_age > limit) {
            return Err(Refusal::BundleTooOld);
        }
        Ok(())
    }
}

/// Why `revoked` lists the certificate, if it does, in the words of the module's refusal.
pub fn revocation_reason(certificate: &Certificate, revoked: &Krl) -> Option<String> {
    let refusal = check_not_listed(certificate, revoked, Refusal::Revoked).err()?;
    Some(refusal.to_string())
}

/// Tokens and portals name no issuer, and serials repeat across issuers, so only the login's own
/// count. Revoking a successor from another issuer revokes the login's certificate too.
fn lists_serial(krl: &Krl, serial: u64, login: &[Certificate]) -> bool {
    let signed_login = |issuer| login.iter().any(|held| held.issuer() == issuer);
    krl.certificate_sections()
        .filter(|section| section.issuer.as_ref().is_none_or(signed_login))
        .any(|section| section.serials.contains(serial))
}

/// `listed` is the refusal for a match on the certificate itself, rather than on one of its keys.
fn check_not_listed(certificate: &Certificate, krl: &Krl, listed: Refusal) -> Result<(), Refusal> {
    if krl.check_certificate(certificate).is_none() {
        Ok(())
    } else if krl.check_key(certificate.key()).is_some() {
        Err(Refusal::KeyBanned)
    } else if krl.check_key(certificate.issuer()).is_some() {
        Err(Refusal::IssuerRevoked)
    } else {
        Err(listed)
    }
}
