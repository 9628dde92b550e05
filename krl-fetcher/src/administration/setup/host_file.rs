//! The `[policy]` table of `host.toml` and of its public copy. Other lines stay as they are.

use std::path::Path;

use sshca_host::{HostConfig, PolicyConfig};
use toml::Table;

use super::change::Change;
use super::{SetupError, marks};

const TABLE: &str = "policy";

/// The public copy comes first, since only the file itself says whether the work is done.
pub(super) fn changes(
    path: &Path,
    config: &HostConfig,
    policy: Option<&PolicyConfig>,
) -> Result<Vec<Change>, SetupError> {
    let mut changes = Vec::new();
    if let Some(public) = config.public_file(path)?
        && let Ok(copy) = HostConfig::load(public.path())
    {
        changes.push(change(public.path(), &copy, policy)?);
    }
    changes.push(change(path, config, policy)?);
    Ok(changes)
}

fn change(
    path: &Path,
    config: &HostConfig,
    policy: Option<&PolicyConfig>,
) -> Result<Change, SetupError> {
    // Other lines may hold a password.
    let mut change = Change::read(path)?.showing_only(|text| split(text).0);
    if config.policy.as_ref() != policy {
        let mut wanted = config.clone();
        wanted.policy = policy.cloned();
        let whole = wanted.to_toml(path)?.into_bytes();
        change.after = Some(with_table_of(&whole, change.text()).unwrap_or(whole));
    }
    Ok(change)
}

/// `text` with the table that `model` has, if any. `None` where `text` spells its own in some
/// other way, such as with dotted keys.
fn with_table_of(model: &[u8], text: &[u8]) -> Option<Vec<u8>> {
    let (table, mut edited) = (split(model).0, split(text).1);
    if !table.is_empty() {
        edited.extend([b"\n", table.trim_ascii_end(), b"\n"].concat());
    }
    let parse = |text: &[u8]| toml::from_slice::<Table>(text).ok();
    let mut expected = parse(text)?;
    expected.remove(TABLE);
    expected.extend(parse(&table)?);
    (parse(&edited)? == expected).then_some(edited)
}

/// The table, and everything else. The empty line before the table goes with it.
fn split(text: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let (mut table, mut rest) = (Vec::new(), Vec::new());
    let mut is_inside = false;
    for line in marks::lines(text) {
        if line.trim_ascii_start().starts_with(b"[") {
            let headers = [format!("[{TABLE}]"), format!("[{TABLE}.accounts]")];
            is_inside = headers.iter().any(|it| line.trim_ascii() == it.as_bytes());
            if is_inside && rest.ends_with(b"\n\n") {
                rest.pop();
            }
        }
        match is_inside {
            true => table.extend(line),
            false => rest.extend(line),
        }
    }
    (table, rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MODEL: &[u8] = b"a = 1\n\n[policy]\nmode = 'enforce'\n";

    #[test]
    fn adding_and_removing_the_table_keeps_every_other_line() {
        let text = b"# why\na = 1\n\n[labels]\nenv = 'prod' # for now\n";
        let added = with_table_of(MODEL, text).unwrap();
        assert!(added.ends_with(b"now\n\n[policy]\nmode = 'enforce'\n"));
        assert_eq!(with_table_of(b"a = 1\n", &added).unwrap(), text);
    }

    #[test]
    fn another_spelling_of_the_table_is_not_edited() {
        for text in [
            "policy.mode = 'observe'\n",
            "[ policy ]\nmode = 'observe'\n",
        ] {
            assert_eq!(with_table_of(MODEL, text.as_bytes()), None);
            assert_eq!(with_table_of(b"", text.as_bytes()), None);
        }
    }
}
