//! OpenBao's `{{…}}` placeholders, to and from the `$name` of roles.

use sshca_formats::text::quoted;

use crate::openbao::reply::Fault;

const NAME: &str = "identity.entity.name";
const METADATA: &str = "identity.entity.metadata.";
/// Each group in turn, which OpenBao has no placeholder for.
const GROUPS: &str = "identity.groups.names";
const IN_KEY_ID: [(&str, &str); 4] = [
    ("token_display_name", "actor"),
    ("role_name", "role"),
    ("public_key_hash", "key_hash"),
    ("serial", "serial"),
];

/// Which placeholders a field has.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Placeholders {
    None,
    Identity,
    KeyId,
}

impl Placeholders {
    pub(super) fn when(templated: bool) -> Self {
        if templated {
            Self::Identity
        } else {
            Self::None
        }
    }

    pub(super) fn to_template(self, text: &str) -> Result<String, Fault> {
        let (mut template, mut rest) = (String::new(), text);
        while self != Self::None
            && let Some((before, after)) = rest.split_once("{{")
        {
            let found = after.split_once("}}");
            let found = found.and_then(|(name, after)| Some((self.variable(name.trim())?, after)));
            let (variable, after) = found.ok_or_else(|| {
                Fault::invalid(format!(
                    "{} has a placeholder that is not supported",
                    quoted(text)
                ))
            })?;
            template += &format!("{}${{{variable}}}", before.replace('$', "$$"));
            rest = after;
        }
        Ok(template + &rest.replace('$', "$$"))
    }

    pub(super) fn to_text(self, template: &str) -> String {
        let (mut text, mut rest) = (String::new(), template);
        while let Some((before, after)) = rest.split_once('$') {
            text += before;
            if let Some(after) = after.strip_prefix('$') {
                text.push('$');
                rest = after;
                continue;
            }
            let end = after.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
            let braced = after
                .strip_prefix('{')
                .and_then(|name| name.split_once('}'));
            let bare = end.and_then(|end| after.split_at_checked(end));
            let (variable, after) = braced.or(bare).unwrap_or((after, ""));
            text += &format!("{{{{{}}}}}", self.placeholder(variable));
            rest = after;
        }
        text + rest
    }

    fn variable(self, placeholder: &str) -> Option<&str> {
        let special = IN_KEY_ID.iter().find(|(theirs, _)| *theirs == placeholder);
        if let Some((_, ours)) = special.filter(|_| self == Self::KeyId) {
            return Some(ours);
        }
        if placeholder == GROUPS {
            return Some("groups");
        }
        let field = placeholder.strip_prefix("identity.entity.")?;
        // A person has one name here, whichever way they came.
        let field = match field.strip_prefix("aliases.") {
            Some(alias) => alias.split_once('.')?.1,
            None => field,
        };
        match field.split_once('.') {
            None if field == "name" || field == "id" => Some("uid"),
            Some(("metadata" | "custom_metadata", key)) => {
                (!key.is_empty() && key != "groups" && !key.contains('}')).then_some(key)
            }
            _ => None,
        }
    }

    fn placeholder(self, variable: &str) -> String {
        match IN_KEY_ID.iter().find(|(_, ours)| *ours == variable) {
            Some((theirs, _)) if self == Self::KeyId => (*theirs).to_owned(),
            _ if variable == "uid" => NAME.to_owned(),
            _ if variable == "groups" => GROUPS.to_owned(),
            _ => format!("{METADATA}{variable}"),
        }
    }
}

pub(super) fn has_variables(template: &str) -> bool {
    template.replace("$$", "").contains('$')
}
