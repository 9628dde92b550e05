//! `policy import`: a first policy, from what decides access now. It applies nothing.

use std::{collections::BTreeMap, fs, path::Path};

use serde::Deserialize;
use sshca_authority::{AccessRules, PolicyDraft};
use sshca_formats::HostName;

use crate::{
    args::policy::ImportArgs,
    context::Context,
    failure::{Failure, Outcome},
    input, output,
};

const PORTAL_CONFIG: &str = "/etc/sshca/portal.toml";
const MAX_FILE_BYTES: usize = 16 << 20;
const MAX_FILES: usize = 100_000;

#[derive(Deserialize)]
struct PortalRules {
    #[serde(default)]
    rule: AccessRules,
}

pub(super) fn run(context: &Context, args: &ImportArgs) -> Outcome {
    let draft = match (&args.principals, &args.config) {
        (Some(directory), _) => from_principals(directory, args.host.clone())?,
        (None, Some(config)) => from_config(config)?,
        (None, None) => match context.portal()? {
            Some(portal) => portal.get("/api/v1/policy/import")?,
            None => from_config(Path::new(PORTAL_CONFIG))?,
        },
    };
    context.print(&draft, || draft.text.lines().try_for_each(output::line))?;
    draft.notices.iter().for_each(output::notice);
    Ok(())
}

fn from_config(path: &Path) -> Outcome<PolicyDraft> {
    let text = read_text(path)?;
    // The parser's own message quotes the line, which may hold a secret.
    let PortalRules { rule } = toml::from_str(&text).map_err(|error| {
        let before = error.span().and_then(|span| text.get(..span.start));
        let line = before.unwrap_or_default().split('\n').count();
        input::about(path, format_args!("line {line}: {}", error.message()))
    })?;
    Ok(PolicyDraft::from_rules(&rule))
}

fn from_principals(directory: &Path, host: Option<HostName>) -> Outcome<PolicyDraft> {
    let host = match host {
        Some(host) => host,
        None => sshca_system::host_name()?.parse()?,
    };
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(directory).map_err(|error| input::about(directory, error))? {
        let path = entry
            .map_err(|error| input::about(directory, error))?
            .path();
        if files.len() == MAX_FILES {
            return Err(input::about(
                directory,
                format_args!("it has more than {MAX_FILES} files"),
            ));
        }
        if let Some(name) = path.file_name().filter(|_| path.is_file()) {
            files.insert(name.to_string_lossy().into_owned(), read_text(&path)?);
        }
    }
    if files.is_empty() {
        return Err(Failure::new(format_args!(
            "{} has no file",
            directory.display()
        )));
    }
    Ok(PolicyDraft::from_principals(&host, &files))
}

fn read_text(path: &Path) -> Outcome<String> {
    let text = sshca_policy::PolicyFile::decode(&input::read(path, MAX_FILE_BYTES)?);
    text.map_err(|mistake| input::about(path, mistake))
}
