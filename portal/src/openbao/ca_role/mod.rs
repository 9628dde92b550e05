//! A CA role's fields, to and from a [`Role`].
//!
//! Terraform wants back exactly what it wrote. Where that differs from what the role says, an
//! annotation keeps both, and the written form is shown for as long as the role still says the same.

mod key_lengths;
mod templates;

use std::time::Duration;

use serde_json::{Map, Value, json};
use sshca_authority::Role;
use templates::{Placeholders, has_variables};

use super::{
    OpenBaoConfig,
    fields::{Fields, split},
    reply::Fault,
};

/// How the names of those annotations begin.
pub(super) const NOTE: &str = "openbao.";

const ANY: &str = "*";
const DEFAULT_KEY_ID: &str = "vault-${actor}-${key_hash}";
const DEFAULT_BACKDATE: Duration = Duration::from_secs(30);
const SIGNERS: [&str; 4] = ["default", "ssh-rsa", "rsa-sha2-256", "rsa-sha2-512"];
const WITHOUT_EFFECT: [&str; 3] = [
    "allow_empty_principals",
    "allow_commas_in_identity_templates",
    "allow_wildcards_in_identity_templates",
];

/// Reads fields, and remembers each as it is to be read back.
struct Reader<'a> {
    fields: &'a mut Fields,
    written: Map<String, Value>,
    warnings: &'a mut Vec<String>,
}

/// The role that `fields` describe. It admits administrators only.
pub(super) fn read(
    fields: &mut Fields,
    config: &OpenBaoConfig,
    warnings: &mut Vec<String>,
) -> Result<Role, Fault> {
    let mut reader = Reader {
        fields,
        written: Map::new(),
        warnings,
    };
    let mut role = Role::default();
    role.supersede = false;
    reader.names(&mut role)?;
    reader.lifetimes(&mut role, config)?;
    reader.options(&mut role)?;
    reader.keys(&mut role)?;
    let meant = describe(&role);
    for (field, written) in reader.written {
        if let Some(meant) = meant.get(&field).filter(|meant| **meant != written) {
            let note = json!([written, meant]).to_string();
            role.annotations.insert(format!("{NOTE}{field}"), note);
        }
    }
    Ok(role)
}

/// Every field, also for a role that was made or changed elsewhere.
pub(super) fn show(role: &Role) -> Value {
    let mut fields = describe(role);
    for (field, value) in fields.as_object_mut().into_iter().flatten() {
        if let Some(note) = role.annotations.get(&format!("{NOTE}{field}"))
            && let Ok((written, meant)) = serde_json::from_str::<(Value, Value)>(note)
            && meant == *value
        {
            *value = written;
        }
    }
    fields
}

impl Reader<'_> {
    fn names(&mut self, role: &mut Role) -> Result<(), Fault> {
        role.user_certificates = self.flag("allow_user_certificates")?;
        role.host_certificates = self.flag("allow_host_certificates")?;
        if !role.user_certificates && !role.host_certificates {
            return Err(Fault::invalid(
                "either allow_user_certificates or allow_host_certificates must be true",
            ));
        }
        role.principals = self.templates("default_user")?;
        role.principals.sort_unstable();
        role.allowed_principals = self.templates("allowed_users")?;
        role.allowed_domains = self.templates("allowed_domains")?;
        role.bare_domains = self.flag("allow_bare_domains")?;
        role.subdomains = self.flag("allow_subdomains")?;
        let is_usable = role.bare_domains || role.subdomains || role.allowed_domains == [ANY];
        if !is_usable && !role.allowed_domains.is_empty() {
            role.allowed_domains.clear();
            self.warn(
                "allowed_domains allows nothing without allow_bare_domains or allow_subdomains",
            );
        }
        for field in WITHOUT_EFFECT {
            self.flag(field)?;
        }
        Ok(())
    }

    fn lifetimes(&mut self, role: &mut Role, config: &OpenBaoConfig) -> Result<(), Fault> {
        let ttl = self.duration("ttl", Duration::ZERO)?;
        let max = self.duration("max_ttl", Duration::ZERO)?;
        role.max_validity = match max.is_zero() {
            true => config.max_ttl.0.max(ttl),
            false if ttl > max => return Err(Fault::invalid("ttl is longer than max_ttl")),
            false => max,
        };
        role.validity = Some(match ttl.is_zero() {
            true => config.default_ttl.0.min(role.max_validity),
            false => ttl,
        });
        role.backdate = self.duration("not_before_duration", DEFAULT_BACKDATE)?;
        Ok(())
    }

    fn options(&mut self, role: &mut Role) -> Result<(), Fault> {
        role.allowed_extensions = self.list("allowed_extensions")?;
        // There, the empty list allows all, and `*` is a name that no option has.
        let allowed = split(&self.text("allowed_critical_options", "")?);
        if !allowed.is_empty() {
            role.allowed_critical_options = allowed;
            role.allowed_critical_options.retain(|name| name != ANY);
        }
        role.critical_options = self.fields.map("default_critical_options")?;
        let placeholders = Placeholders::when(self.flag("default_extensions_template")?);
        role.extensions = self.fields.map("default_extensions")?;
        self.note("default_extensions", json!(role.extensions));
        for value in role.extensions.values_mut() {
            *value = placeholders.to_template(value)?;
        }
        Ok(())
    }

    fn keys(&mut self, role: &mut Role) -> Result<(), Fault> {
        role.caller_key_ids = self.flag("allow_user_key_ids")?;
        role.key_id = match self.text("key_id_format", "")?.as_str() {
            "" => DEFAULT_KEY_ID.to_owned(),
            format => Placeholders::KeyId.to_template(format)?,
        };
        let lengths = key_lengths::read(self.fields.take("allowed_user_key_lengths"))?;
        self.note("allowed_user_key_lengths", json!(lengths));
        role.key_types = key_lengths::to_key_types(&lengths)?;
        role.issuer = Some(self.text("issuer_ref", "default")?);
        if !SIGNERS.contains(&self.text("algorithm_signer", "default")?.as_str()) {
            let known = SIGNERS.join(", ");
            return Err(Fault::invalid(format!(
                "algorithm_signer must be one of {known}"
            )));
        }
        Ok(())
    }

    /// The list is split first, so a value can never add an item.
    fn templates(&mut self, field: &str) -> Result<Vec<String>, Fault> {
        let placeholders = Placeholders::when(self.flag(&format!("{field}_template"))?);
        let items = self.list(field)?;
        items
            .iter()
            .map(|item| placeholders.to_template(item))
            .collect()
    }

    /// Among other items `*` allows nothing there, and would allow everything here.
    fn list(&mut self, field: &str) -> Result<Vec<String>, Fault> {
        let text = self.text(field, "")?;
        let mut items = split(&text);
        if text != ANY && items.iter().any(|item| item == ANY) {
            items.retain(|item| item != ANY);
            self.warn(&format!(
                "* counts only as the whole of {field}, and is ignored"
            ));
        }
        Ok(items)
    }

    fn text(&mut self, field: &str, default: &str) -> Result<String, Fault> {
        let text = self
            .fields
            .text(field)?
            .unwrap_or_else(|| default.to_owned());
        self.note(field, json!(text));
        Ok(text)
    }

    fn flag(&mut self, field: &str) -> Result<bool, Fault> {
        let flag = self.fields.flag(field)?.unwrap_or(false);
        self.note(field, json!(flag));
        Ok(flag)
    }

    fn duration(&mut self, field: &str, default: Duration) -> Result<Duration, Fault> {
        let duration = self.fields.duration(field)?.unwrap_or(default);
        self.note(field, json!(duration.as_secs()));
        Ok(duration)
    }

    fn note(&mut self, field: &str, value: Value) {
        self.written.insert(field.to_owned(), value);
    }

    fn warn(&mut self, warning: &str) {
        self.warnings.push(warning.to_owned());
    }
}

/// What the role itself says.
fn describe(role: &Role) -> Value {
    let has_any = |items: &[String]| items.iter().any(|item| item == ANY);
    let joined = |items: &[String]| match has_any(items) {
        true => ANY.to_owned(),
        false => items.join(","),
    };
    let extensions = role.extensions.iter();
    let extensions: Map<_, _> = extensions
        .map(|(name, value)| (name.clone(), Placeholders::Identity.to_text(value).into()))
        .collect();
    let mut fields = json!({
        "key_type": "ca",
        "allow_user_certificates": role.user_certificates,
        "allow_host_certificates": role.host_certificates,
        "allow_bare_domains": role.bare_domains,
        "allow_subdomains": role.subdomains,
        "ttl": role.validity.unwrap_or_default().as_secs(),
        "max_ttl": role.max_validity.as_secs(),
        "not_before_duration": role.backdate.as_secs(),
        "allowed_critical_options": match role.allowed_critical_options.as_slice() {
            [] => ANY.to_owned(),
            names if has_any(names) => String::new(),
            names => names.join(","),
        },
        "allowed_extensions": joined(&role.allowed_extensions),
        "default_critical_options": role.critical_options,
        "default_extensions": extensions,
        "default_extensions_template": role.extensions.values().any(|value| has_variables(value)),
        "allow_user_key_ids": role.caller_key_ids,
        "key_id_format": match role.key_id.as_str() {
            DEFAULT_KEY_ID => String::new(),
            template => Placeholders::KeyId.to_text(template),
        },
        "allowed_user_key_lengths": key_lengths::from_key_types(&role.key_types),
        "algorithm_signer": "default",
        "issuer_ref": role.issuer.as_deref().unwrap_or("default"),
    });
    for (field, items) in [
        ("default_user", &role.principals),
        ("allowed_users", &role.allowed_principals),
        ("allowed_domains", &role.allowed_domains),
    ] {
        fields[field] = Placeholders::Identity.to_text(&joined(items)).into();
        fields[format!("{field}_template")] = items.iter().any(|item| has_variables(item)).into();
    }
    for field in WITHOUT_EFFECT {
        fields[field] = false.into();
    }
    fields
}
