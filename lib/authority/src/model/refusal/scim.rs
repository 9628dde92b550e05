use sshca_formats::text::quoted;

/// Why a SCIM request, or an order that goes against SCIM, is refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum ScimRefusal {
    #[error("no such resource exists")]
    Unknown,
    #[error("another resource already has the {attribute} {}", quoted(name))]
    Duplicate {
        attribute: &'static str,
        name: String,
    },
    /// `scim_type` is one of the words in RFC 7644, section 3.12.
    #[error("{problem}")]
    Invalid {
        scim_type: &'static str,
        problem: String,
    },
    #[error(
        "the portal has several providers; name the one that sends SCIM as `provider` under [scim] in portal.toml"
    )]
    NeedsProvider,
    #[error(
        "the provider has disabled or deleted {}; enable them there, or first run `sshca-cli scim forget {id}`",
        quoted(user)
    )]
    Disabled { user: String, id: String },
    #[error(
        "your provider has disabled or deleted your account, which has the SCIM id {0}; ask an administrator"
    )]
    DisabledNewcomer(String),
    #[error("no SCIM user has the userName or id {}; see `sshca-cli users`", quoted(.0))]
    NoSuchPerson(String),
    #[error("several SCIM users have had that userName; give one of the ids {}", .0.join(", "))]
    SeveralPeople(Vec<String>),
    #[error(
        "{} is already the SCIM user {id}; run `sshca-cli scim forget {id}` first",
        quoted(user)
    )]
    Taken { user: String, id: String },
    #[error("this CA knows no user named {}; see `sshca-cli users`", quoted(.0))]
    NoSuchUser(String),
}
