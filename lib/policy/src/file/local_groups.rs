//! Reading what the file says about the accounts that hosts make.

use std::collections::BTreeSet;

use sshca_formats::text::quoted;

use super::reader::{Mention, Reader, Value};
use crate::{UidRange, is_local_name, local_account::is_powerful_group};

const MAX_GROUPS: usize = 32;

/// For a rule that gives `$uid` or not, and sudo or not.
pub(super) fn local_groups(
    reader: &mut Reader,
    value: &Value<'_>,
    gives_own_account: bool,
    gives_sudo: bool,
) -> Option<BTreeSet<String>> {
    let groups = reader.list(value, |reader, item| {
        let group = reader.text(item, "a local group's name")?;
        if !is_local_name(&group) {
            let problem = format!(
                "{} cannot be a local group; such a name has at most 32 letters, digits and . _ -, and starts with a letter or _",
                quoted(&group)
            );
            return reader.refuse(item, problem);
        }
        if group == "root" {
            return reader.refuse(item, "no rule can give the group root; use sudo = true");
        }
        if is_powerful_group(&group) && !gives_sudo {
            reader.mention(item, Mention::PowerfulGroup(group.clone()));
        }
        Some(group)
    })?;
    if groups.len() > MAX_GROUPS {
        let problem = format!("a rule has at most {MAX_GROUPS} local groups");
        return reader.refuse(value, problem);
    }
    if !gives_own_account {
        let problem = "local-groups is for people's own accounts, so this rule's accounts must include \"$uid\"";
        return reader.refuse(value, problem);
    }
    Some(BTreeSet::from_iter(groups))
}

pub(super) fn uid_range(reader: &mut Reader, value: &Value<'_>) -> Option<UidRange> {
    match value.get_ref().as_str().unwrap_or_default().parse() {
        Ok(range) => Some(range),
        Err(problem) => reader.refuse(value, problem),
    }
}
