//! Who may log in, and who may use sudo, on which hosts.

use serde::Deserialize;

use crate::model::{ANY, Host, Identity, lists, lists_user};

/// The access rules of a portal. Rules only give; none takes away.
///
/// With no rule at all, everybody may log in everywhere. Either way an administrator may use sudo
/// wherever they may log in, and the account must be a principal of an active certificate.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(transparent)]
pub struct AccessRules(Vec<Rule>);

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "RuleText")]
struct Rule(RuleText);

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct RuleText {
    #[serde(default)]
    pub(crate) users: Vec<String>,
    #[serde(default)]
    pub(crate) groups: Vec<String>,
    pub(crate) host_groups: Vec<String>,
    pub(crate) accounts: Option<Vec<String>>,
    #[serde(default)]
    pub(crate) sudo: bool,
}

/// Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Permission {
    Nothing,
    Login,
    Sudo,
}

impl AccessRules {
    /// Whether there is no rule.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &RuleText> {
        self.0.iter().map(|Rule(rule)| rule)
    }

    /// A host that is not enrolled has no group. It could be in any, so only `*` covers it.
    pub(crate) fn permit(
        &self,
        who: &Identity,
        account: &str,
        host_group: Option<&str>,
    ) -> Permission {
        let given = self.0.iter().map(|Rule(rule)| {
            let covers_person = lists_user(&rule.users, &who.user)
                || rule.groups.iter().any(|group| who.groups.contains(group));
            let covers_host = lists(&rule.host_groups, host_group.unwrap_or(ANY));
            let covers_account = rule.accounts.as_ref().is_none_or(|it| lists(it, account));
            match (covers_person && covers_host && covers_account, rule.sudo) {
                (false, _) => Permission::Nothing,
                (true, false) => Permission::Login,
                (true, true) => Permission::Sudo,
            }
        });
        match given.max().unwrap_or(Permission::Login) {
            Permission::Login if who.administrator => Permission::Sudo,
            permission => permission,
        }
    }
}

impl TryFrom<RuleText> for Rule {
    type Error = String;

    fn try_from(rule: RuleText) -> Result<Self, String> {
        let problem = if rule.users.is_empty() && rule.groups.is_empty() {
            r#"this rule is for nobody; give `groups` or `users`, or users = ["*"] for everybody"#
        } else if rule.groups.iter().any(|group| group == ANY) {
            r#"`groups` takes no "*"; write users = ["*"] for everybody"#
        } else if rule.host_groups.is_empty() {
            r#"this rule is for no host; name host groups, or write host-groups = ["*"]"#
        } else if rule.accounts.as_ref().is_some_and(Vec::is_empty) {
            "this rule is for no account; leave `accounts` out to cover every principal"
        } else {
            for group in rule.host_groups.iter().filter(|group| *group != ANY) {
                Host::check_group(group).map_err(|refusal| refusal.to_string())?;
            }
            return Ok(Self(rule));
        };
        Err(problem.to_owned())
    }
}
