//! The two calls to the portal. Neither gives a certificate that it has not checked.

use std::{collections::BTreeSet, time::SystemTime};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use serde_json::{Value, json};
use sshca_client::PortalClient;
use sshca_formats::{Certificate, CertificateKind, PrivateKey, Proof, PublicKey, Signer, keyfile};

use crate::{
    args::host::RequestArgs,
    failure::{Failure, Outcome},
};

#[derive(Deserialize)]
struct Answer {
    certificate: String,
}

pub(super) fn request(
    portal: &PortalClient,
    key: &PrivateKey,
    names: &[String],
    args: &RequestArgs,
) -> Outcome<Certificate> {
    let members = [
        ("principals", Some(json!(names))),
        ("role", args.role.as_ref().map(|role| json!(role))),
        ("lifetime", args.validity.map(|span| json!(span.as_secs()))),
    ];
    call(portal, "/api/v3/host/certificate", key, names, members)
}

pub(super) fn renew(
    portal: &PortalClient,
    key: &PrivateKey,
    current: &Certificate,
) -> Outcome<Certificate> {
    let encoded = BASE64_STANDARD.encode(current.to_string());
    let members = [("certificate", Some(json!(encoded)))];
    let names = &current.terms().principals;
    call(portal, "/api/v3/host/renew", key, names, members)
}

fn call<const N: usize>(
    portal: &PortalClient,
    path: &str,
    key: &PrivateKey,
    names: &[String],
    members: [(&str, Option<Value>); N],
) -> Outcome<Certificate> {
    let millis = u64::try_from(SystemTime::UNIX_EPOCH.elapsed()?.as_millis())?;
    let proof = Proof::make(key, Proof::NAMESPACE_V3, millis)?;
    let blob = BASE64_STANDARD.encode(key.public_key().blob());
    let body: serde_json::Map<_, _> = members
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
        .chain([
            ("public_key", json!(blob)),
            ("proof", json!(proof.to_string())),
        ])
        .map(|(name, value)| (name.to_owned(), value))
        .collect();
    let answer: Answer = portal.post(path, &body)?;
    checked(&answer, key.public_key(), names, sshca_system::now()).map_err(|problem| {
        Failure::new(format_args!(
            "the portal's certificate {problem}, so it was not saved"
        ))
    })
}

fn checked(
    answer: &Answer,
    key: &PublicKey,
    names: &[String],
    now: u64,
) -> Result<Certificate, &'static str> {
    let line = BASE64_STANDARD.decode(&answer.certificate).ok();
    let certificate = line
        .and_then(|line| keyfile::read_certificate(&line).ok())
        .ok_or("cannot be read")?;
    let terms = certificate.terms();
    if terms.kind != CertificateKind::Host {
        Err("is not a host certificate")
    } else if terms.key != *key {
        Err("is for another key")
    } else if BTreeSet::from_iter(&terms.principals) != BTreeSet::from_iter(names) {
        Err("is for other names")
    } else if certificate.verify_signature().is_err() {
        Err("has a signature that does not verify")
    } else if terms.valid_before <= now || terms.valid_after > now.saturating_add(Proof::MAX_SKEW) {
        Err("is not valid now")
    } else {
        Ok(certificate)
    }
}

#[cfg(test)]
mod tests {
    use sshca_formats::CertificateTerms;

    use super::*;

    #[test]
    fn only_a_current_host_certificate_for_the_key_and_its_names_is_accepted() {
        let [ca, host] = [1, 2].map(|seed| PrivateKey::ed25519_from_seed(&[seed; 32]).unwrap());
        let names = ["web1".to_owned(), "web1.example.com".to_owned()];
        let judge = |blob: &[u8]| {
            let line = Certificate::from_blob(blob).unwrap().to_string();
            let certificate = BASE64_STANDARD.encode(line);
            checked(&Answer { certificate }, host.public_key(), &names, 1000).err()
        };
        let signed = |change: &dyn Fn(&mut CertificateTerms)| {
            let mut terms = CertificateTerms {
                key: host.public_key().clone(),
                serial: 1,
                kind: CertificateKind::Host,
                key_id: String::new(),
                principals: names.to_vec(),
                valid_after: 900,
                valid_before: 2000,
                critical_options: [].into(),
                extensions: [].into(),
            };
            change(&mut terms);
            Certificate::sign(&terms, [0; 32], &ca)
                .unwrap()
                .blob()
                .to_vec()
        };
        let refused = |change: &dyn Fn(&mut CertificateTerms), reason: &str| {
            assert_eq!(judge(&signed(change)), Some(reason));
        };
        assert_eq!(judge(&signed(&|t| t.principals.reverse())), None);
        refused(
            &|t| t.kind = CertificateKind::User,
            "is not a host certificate",
        );
        refused(&|t| t.key = ca.public_key().clone(), "is for another key");
        refused(&|t| t.principals.clear(), "is for other names");
        refused(&|t| t.principals.push("db1".into()), "is for other names");
        refused(&|t| t.valid_before = 1000, "is not valid now");
        refused(&|t| t.valid_after = 1500, "is not valid now");
        let mut damaged = signed(&|_| ());
        *damaged.last_mut().unwrap() ^= 1;
        assert_eq!(
            judge(&damaged),
            Some("has a signature that does not verify")
        );
    }
}
