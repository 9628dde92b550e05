//! Writing a first policy from what decided access before it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;
use sshca_formats::{HostName, text::quoted};
use sshca_policy::{OWN_ACCOUNT, Prefix, is_account_name};

use crate::{fleet::access::rules::AccessRules, model::ANY};

/// A policy file for an administrator to read, edit and apply.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolicyDraft {
    /// The file.
    pub text: String,
    /// Where it differs from what it was made of.
    pub notices: Vec<String>,
}

/// A rule's keys, in order. A JSON string, or a list of them, is TOML as well.
type Keys<'a> = Vec<(&'a str, String)>;

impl PolicyDraft {
    /// From the `[[rule]]`s of `portal.toml`.
    pub fn from_rules(rules: &AccessRules) -> Self {
        let mut draft = Self::empty();
        if rules.is_empty() {
            draft.note(
                "the portal has no rule and so admits everybody, which the one rule here does too",
            );
            let keys = [
                ("users", json!([ANY])),
                ("hosts", json!(ANY)),
                ("accounts", json!([OWN_ACCOUNT])),
            ];
            draft.add(
                "everybody",
                keys.map(|(key, it)| (key, it.to_string())).into(),
            );
        }
        for (number, rule) in (1..).zip(rules.iter()) {
            let name = format!("imported-{number}");
            let listed = rule.accounts.as_deref().unwrap_or_default();
            let mut accounts = Vec::from_iter(
                listed
                    .iter()
                    .map(String::as_str)
                    .filter(|it| is_account_name(it)),
            );
            if listed.is_empty() || listed.iter().any(|it| it == ANY) {
                accounts.insert(0, OWN_ACCOUNT);
                draft.note(format!("{name} covered every principal, and now gives only $uid; add the shared accounts that roles gave"));
            }
            for unfit in listed
                .iter()
                .filter(|it| *it != ANY && !is_account_name(it))
            {
                draft.note(format!(
                    "{name} leaves out {}, which cannot be an account",
                    quoted(unfit)
                ));
            }
            if accounts.is_empty() {
                continue;
            }
            let hosts = match rule.host_groups.iter().any(|group| group == ANY) {
                true => json!(ANY).to_string(),
                false => format!("{{ group = {} }}", list(&rule.host_groups)),
            };
            let mut keys = Keys::new();
            keys.extend((!rule.users.is_empty()).then(|| ("users", list(&rule.users))));
            keys.extend((!rule.groups.is_empty()).then(|| ("groups", list(&rule.groups))));
            keys.extend([("hosts", hosts), ("accounts", list(&accounts))]);
            keys.extend(rule.sudo.then(|| ("sudo", true.to_string())));
            draft.add(&name, keys);
        }
        draft.note("a rule of the portal also needed the account to be a principal of the certificate, and a rule of the policy does not; check with `sshca-cli policy apply --dry-run` that nobody gains too much");
        draft.note("administrators had sudo wherever they could log in; under the policy they need a rule with sudo = true");
        draft
    }

    /// From a host's `AuthorizedPrincipalsFile`s, by account.
    pub fn from_principals(host: &HostName, files: &BTreeMap<String, String>) -> Self {
        let mut draft = Self::empty();
        for (account, text) in files {
            if !is_account_name(account) {
                draft.note(format!(
                    "the file {} is left out, since that cannot be an account",
                    quoted(account)
                ));
                continue;
            }
            let mut users = Vec::new();
            for (number, line) in (1..).zip(text.lines()) {
                let principal = line.split('#').next().unwrap_or_default().trim();
                let problem = if principal.contains(char::is_whitespace) {
                    "a rule cannot keep its options"
                } else if principal.contains('*') || Prefix::is_reserved(principal) {
                    "it is not a user's name"
                } else {
                    users
                        .extend(Some(principal).filter(|it| !it.is_empty() && !users.contains(it)));
                    continue;
                };
                draft.note(format!(
                    "line {number} of the file {account} is left out, since {problem}"
                ));
            }
            if !users.is_empty() {
                let hosts = format!("{{ name = {} }}", json!(host));
                let keys = vec![
                    ("users", list(&users)),
                    ("hosts", hosts),
                    ("accounts", list(&[account])),
                ];
                draft.add(&format!("{account}-on-{host}"), keys);
            }
        }
        draft.note("each principal was taken for a user's name; move those that stand for a team from users to groups");
        draft.note("no rule gives sudo; add sudo = true where it is needed");
        draft
    }

    fn empty() -> Self {
        Self {
            text: "version = 1\n".to_owned(),
            notices: Vec::new(),
        }
    }

    fn add(&mut self, name: &str, keys: Keys<'_>) {
        self.text
            .push_str(&format!("\n[[rule]]\nname = {}\n", json!(name)));
        for (key, value) in keys {
            self.text.push_str(&format!("{key} = {value}\n"));
        }
    }

    fn note(&mut self, notice: impl Into<String>) {
        self.notices.push(notice.into());
    }
}

fn list(items: &[impl AsRef<str>]) -> String {
    let items = items.iter().map(|item| json!(item.as_ref()).to_string());
    format!("[{}]", Vec::from_iter(items).join(", "))
}
