//! What a provider has sent through SCIM, and how its users are found among the CA's.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sshca_formats::json::optional_timestamp;

/// The two types of SCIM resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScimKind {
    /// At `/Users`.
    User,
    /// At `/Groups`.
    Group,
}

/// A user or a group, as the provider sent it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScimResource {
    /// Ours, and never given out again.
    pub id: String,
    /// Which type it is.
    pub kind: ScimKind,
    /// Without `id` and `meta`. The names are spelled as in RFC 7643.
    pub attributes: Map<String, Value>,
    /// In Unix seconds.
    pub created_at: u64,
    /// In Unix seconds.
    pub modified_at: u64,
}

/// The part of the portal's configuration that gives SCIM's data its meaning. The ledger keeps a
/// copy, so that sshca-cli comes to the same answers as the portal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ScimRules {
    /// The issuer URL of the provider that sends the data.
    pub issuer: Option<String>,
    /// What that provider's group names begin with here.
    pub group_prefix: String,
    /// The other providers' prefixes. A group whose name begins with one is not this provider's.
    pub other_prefixes: Vec<String>,
    /// The attribute that says who a SCIM user is.
    pub attribute: ScimAttribute,
    /// Whether that is a sign-in's subject, rather than a user name or a personal attribute.
    pub is_subject: bool,
    /// What the ledger's subjects of that provider begin with, and SCIM's values do not.
    pub subject_prefix: String,
    /// A domain that is taken off the attribute's end, with its `@`.
    pub strip_domain: Option<String>,
    /// The users who are administrators by name.
    pub admins: Vec<String>,
    /// The groups whose members are administrators.
    pub admin_groups: Vec<String>,
}

/// An attribute by which a SCIM user can be matched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum ScimAttribute {
    /// `userName`.
    #[default]
    UserName,
    /// `externalId`.
    ExternalId,
    /// The primary address in `emails`, or else the first.
    Email,
}

/// What the provider last said of a user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ScimState {
    /// They may work.
    Active,
    /// `active` is false.
    Disabled,
    /// The resource is gone, and only this record stays.
    Deleted,
}

/// A SCIM user, and who they are on this CA.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScimPerson {
    /// The resource's id.
    pub id: String,
    /// Its `userName`.
    pub scim_name: String,
    /// Its `externalId`.
    pub external_id: Option<String>,
    /// What the provider last said.
    pub state: ScimState,
    /// The name or subject that is looked for.
    pub looked_for: Option<String>,
    /// The user that they are. Until they match somebody, it is the name that they would have.
    pub user: Option<String>,
    /// Whether they have matched that user. No later rename changes it.
    pub matched: bool,
}

/// SCIM at a glance.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScimSummary {
    /// How many users the provider has sent, and not deleted.
    pub users: u64,
    /// How many groups.
    pub groups: u64,
    /// How many active users match nobody.
    pub unmatched_active: u64,
    /// How many disabled or deleted users match nobody.
    pub unmatched_disabled: u64,
    /// When the last SCIM token expires. `None` if none works.
    #[serde(with = "optional_timestamp")]
    pub token_valid_until: Option<u64>,
    /// What an administrator should look into.
    pub warnings: Vec<String>,
}

impl ScimKind {
    /// `User` or `Group`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::User => "User",
            Self::Group => "Group",
        }
    }

    /// The attribute that is required, and unique whatever its case.
    pub fn name_attribute(self) -> &'static str {
        match self {
            Self::User => "userName",
            Self::Group => "displayName",
        }
    }
}

impl ScimResource {
    pub(crate) fn name(&self) -> &str {
        self.text(self.kind.name_attribute()).unwrap_or_default()
    }

    pub(crate) fn external_id(&self) -> Option<&str> {
        self.text("externalId")
    }

    /// The primary one comes first.
    pub(crate) fn emails(&self) -> Vec<&str> {
        let all = self.attributes.get("emails").and_then(Value::as_array);
        let mut all = Vec::from_iter(all.into_iter().flatten());
        all.sort_by_key(|it| it.get("primary") != Some(&Value::Bool(true)));
        let addresses = all.into_iter().filter_map(|it| it.get("value")?.as_str());
        addresses.collect()
    }

    fn text(&self, name: &str) -> Option<&str> {
        let text = self.attributes.get(name)?.as_str();
        text.filter(|text| !text.is_empty())
    }
}

impl ScimState {
    /// As in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Disabled => "disabled",
            Self::Deleted => "deleted",
        }
    }
}
