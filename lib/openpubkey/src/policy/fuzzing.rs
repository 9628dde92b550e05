//! Private parsers, for the targets in `fuzz/`.

use std::path::Path;

use super::{Claims, identity::Identity, providers, settings::Settings, table};

/// Reads `file` as `providers`, as `config.yml` and as `auth_id`, whose identities are tried on
/// `claims`. Returns all that would be said about it.
pub fn messages(file: &[u8], claims: &Claims) -> Vec<String> {
    let mut messages = Vec::new();
    let providers = providers::parse(Path::new("providers"), file, &mut messages);
    messages.extend(providers.err().map(|error| error.to_string()));
    let settings = Settings::parse(file).err();
    messages.extend(
        settings.map(|problem| {
            super::PolicyError::unusable(Path::new("config.yml"), problem).to_string()
        }),
    );
    for [_, identity, _] in rows(file) {
        match Identity::parse(&identity) {
            Ok(identity) => {
                messages.extend(identity.pitfall());
                messages.push(identity.test(claims).unwrap_or_else(|reason| reason));
            }
            Err(reason) => messages.push(reason),
        }
    }
    messages
}

/// The rows that are not skipped.
pub fn rows(file: &[u8]) -> Vec<[String; 3]> {
    let rows = table::lines(file).filter_map(|line| line.words().ok());
    rows.collect()
}

/// The line that `opk add` would write.
pub fn write_row(words: [&str; 3]) -> Option<String> {
    table::write_row(words).ok()
}
