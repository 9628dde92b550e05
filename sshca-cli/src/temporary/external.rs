//! Certificates and one-time passwords from an OpenBao or Vault. A local CA only records them.

use std::{
    net::{IpAddr, ToSocketAddrs},
    time::Duration,
};

use serde_json::json;
use sshca_authority::{
    ExternalKey, ExternalSource, GeneratedKey, TemporaryKeyRequest, TemporaryKeyType,
};
use sshca_client::vault::{SignRequest, Vault};
use sshca_formats::{
    Certificate, CertificateKind, PrivateKey, Signer,
    time::{HOUR, format_time},
};
use sshca_system::{now, random_bytes};
use zeroize::Zeroizing;

use crate::{
    args::temporary::KeyArgs,
    context::Context,
    failure::{Failure, Outcome},
    output,
};

/// With no ledger, the id holds all that is known.
const LEASE_ID: &str = "vault:";
const SERIAL_ID: &str = "vault-serial:";

struct Issued {
    key: ExternalKey,
    secret: Zeroizing<String>,
    id: String,
}

pub(super) fn generate(
    context: &Context,
    vault: &Vault,
    args: &KeyArgs,
    request: &TemporaryKeyRequest,
) -> Outcome<GeneratedKey> {
    if args.ip.is_some() {
        return Err(Failure::usage(
            "--ip does not work with VAULT_ADDR; restrict the addresses in the role there",
        ));
    }
    let ca = match context.portal_url()? {
        Some(_) => None,
        None => context.open_if_present()?,
    };
    let seconds = match &ca {
        Some(ca) => ca.temporary_key_ttl(request)?,
        None => request.ttl_seconds.unwrap_or(HOUR),
    };
    let issued = match args.key_type {
        TemporaryKeyType::Otp => password(vault, args, request)?,
        _ => certificate(vault, args, request, seconds)?,
    };
    let expires_at = issued.key.expires_at;
    if expires_at > now().saturating_add(seconds).saturating_add(5 * 60) {
        output::warning(format_args!(
            "that server chose the lifetime: this works until {}",
            format_time(expires_at)
        ));
    }
    if let Some(ca) = ca {
        let record = ca.record_external_key(&context.actor, request, issued.key)?;
        return Ok(GeneratedKey::new(record, issued.secret));
    }
    let mut key: GeneratedKey = serde_json::from_value(json!({
        "id": issued.id,
        "key_type": request.key_type,
        "public_key": issued.key.public_key,
        "private_key": "",
        "fingerprint": issued.key.fingerprint,
        "user": request.user,
        "target_server": request.target_server,
        "created_at": format_time(now()),
        "expires_at": format_time(expires_at),
        "deployed": false,
    }))?;
    key.private_key = issued.secret;
    Ok(key)
}

pub(super) fn is_unrecorded(id: &str) -> bool {
    id.starts_with(LEASE_ID) || id.starts_with(SERIAL_ID)
}

pub(super) fn revoke_unrecorded(id: &str) -> Outcome {
    let lease = id.strip_prefix(LEASE_ID).ok_or_else(|| {
        Failure::new("a certificate from VAULT_ADDR cannot be revoked; it works until it expires")
    })?;
    // The same route would end a lease of any other engine.
    if !lease.contains("/creds/") {
        return Err(Failure::new("that is not the id of a one-time password"));
    }
    Ok(named_vault()?.revoke_lease(lease)?)
}

pub(super) fn revoke(source: &ExternalSource) -> Outcome {
    let vault = named_vault()?;
    // Another server would answer that all is well, since it has no such lease.
    if vault.url() != source.address {
        return Err(Failure::new(format_args!(
            "{} issued this password, but VAULT_ADDR is {}",
            source.address,
            vault.url()
        )));
    }
    Ok(vault.revoke_lease(source.lease_id.as_deref().unwrap_or_default())?)
}

fn named_vault() -> Outcome<Vault> {
    Vault::from_environment()?.ok_or_else(|| {
        Failure::new("an OpenBao or Vault issued this password; set VAULT_ADDR and VAULT_TOKEN")
    })
}

fn certificate(
    vault: &Vault,
    args: &KeyArgs,
    request: &TemporaryKeyRequest,
    seconds: u64,
) -> Outcome<Issued> {
    let private = PrivateKey::ed25519_from_seed(&Zeroizing::new(random_bytes()?))?;
    let role = args.role.as_deref().unwrap_or("default");
    let order = SignRequest {
        public_key: &private.public_key().to_string(),
        principals: std::slice::from_ref(request.principal.as_ref().unwrap_or(&request.user)),
        ttl: Duration::from_secs(seconds),
        extensions: &[],
    };
    let signed = vault.sign(&args.vault_mount, role, &order)?;
    let certificate = Certificate::from_line(&signed.certificate)?;
    let terms = certificate.terms();
    if certificate.key() != private.public_key() || terms.kind != CertificateKind::User {
        return Err(Failure::new(format_args!(
            "{} did not answer with a user certificate for our key",
            vault.url()
        )));
    }
    note_origin("certificate", vault, args, role);
    Ok(Issued {
        key: ExternalKey {
            source: source(vault, None),
            public_key: Some(certificate.to_string()),
            fingerprint: Some(private.public_key().fingerprint()),
            expires_at: terms.valid_before,
        },
        secret: private.to_openssh()?,
        id: format!("{SERIAL_ID}{}", signed.serial),
    })
}

fn password(vault: &Vault, args: &KeyArgs, request: &TemporaryKeyRequest) -> Outcome<Issued> {
    if args.principal.is_some() {
        return Err(Failure::usage("--principal is for --type ca"));
    }
    let role = args.role.as_deref().unwrap_or("otp");
    let address = address_of(args.server.host())?;
    let issued = vault.creds(&args.vault_mount, role, &request.user, address)?;
    note_origin("password", vault, args, role);
    Ok(Issued {
        id: format!("{LEASE_ID}{}", issued.lease_id),
        secret: Zeroizing::new(issued.password.expose().to_owned()),
        key: ExternalKey {
            source: source(vault, Some(issued.lease_id)),
            public_key: None,
            fingerprint: None,
            expires_at: now().saturating_add(issued.lease_duration.as_secs()),
        },
    })
}

/// The engine knows hosts by address alone.
fn address_of(host: &str) -> Outcome<IpAddr> {
    let found = (host, 0).to_socket_addrs().into_iter().flatten();
    let address = found.map(|socket| socket.ip()).min_by_key(IpAddr::is_ipv6);
    address.ok_or_else(|| {
        Failure::new(format_args!(
            "cannot find the address of {host}; give the server's IP address"
        ))
    })
}

fn source(vault: &Vault, lease_id: Option<String>) -> ExternalSource {
    let address = vault.url().to_owned();
    ExternalSource { address, lease_id }
}

fn note_origin(what: &str, vault: &Vault, args: &KeyArgs, role: &str) {
    output::notice(format_args!(
        "the {what} comes from {} (mount {}, role {role})",
        vault.url(),
        args.vault_mount
    ));
}
