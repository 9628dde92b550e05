//! A role with `key_type=otp`, to and from the CA's own roles.

use serde_json::{Value, json};
use sshca_authority::{OtpTerms, Role};

use crate::openbao::{
    fields::{Fields, split},
    reply::Fault,
};

pub(in crate::openbao) fn read(fields: &mut Fields) -> Result<Role, Fault> {
    let mut terms = OtpTerms::default();
    terms.networks = fields.list("cidr_list")?;
    terms.excluded_networks = fields.list("exclude_cidr_list")?;
    if let Some(port) = fields.integer("port")?.filter(|port| *port != 0) {
        terms.port = u16::try_from(port).map_err(|_| Fault::invalid("port must be 1 to 65535"))?;
    }
    let mut role = Role::default();
    role.user_certificates = false;
    role.principals = vec![fields.required("default_user")?];
    let allowed = fields.text("allowed_users")?.unwrap_or_default();
    role.allowed_principals = split(&allowed);
    // Among other items `*` allows nothing there, and would allow every account here.
    if allowed != "*" {
        role.allowed_principals.retain(|name| name != "*");
    }
    role.one_time_passwords = Some(terms);
    Ok(role)
}

/// Carries over the terms that a write has no field for.
pub(in crate::openbao) fn keep_unspoken(role: &mut Role, old: Option<OtpTerms>) {
    if let (Some(terms), Some(old)) = (&mut role.one_time_passwords, old) {
        terms.hosts = old.hosts;
        terms.any_host = old.any_host;
        terms.max_validity = old.max_validity;
    }
}

/// `None` for a role that signs certificates.
pub(in crate::openbao) fn show(role: &Role) -> Option<Value> {
    let signs = role.user_certificates || role.host_certificates;
    let terms = role.one_time_passwords.as_ref().filter(|_| !signs)?;
    Some(json!({
        "key_type": "otp",
        "default_user": role.principals.first().map_or("", String::as_str),
        "allowed_users": role.allowed_principals.join(","),
        "cidr_list": terms.networks.join(","),
        "exclude_cidr_list": terms.excluded_networks.join(","),
        "port": terms.port,
    }))
}
