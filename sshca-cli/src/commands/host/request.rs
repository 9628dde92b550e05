//! `host request`: a host's first certificates, on a person's or a join token's authority.

use std::path::{Path, PathBuf};

use sshca_client::{PortalClient, Secret};
use sshca_formats::HostName;
use sshca_system::sshd::Sshd;
use zeroize::Zeroizing;

use super::{
    KeyResult, Report, Summary, drop_in, exchange, key, remembered::Remembered, run_dir::RunDir,
};
use crate::{
    args::host::RequestArgs,
    context::Context,
    failure::{Failure, Outcome},
    input, session,
};

const MAX_TOKEN_BYTES: usize = 4096;

pub(super) fn run(context: &Context, args: &RequestArgs) -> Outcome<Report> {
    let run_dir = RunDir::lock()?;
    let (keys, names) = (key::chosen(&args.keys)?, names(args)?);
    let mut remembered = Remembered::choose(context, Remembered::read()?.as_ref())?;
    Remembered::prepare()?;
    let portal = authenticated(context, args, remembered.connect()?)?;

    // What sshd already serves needs a reload and no new line.
    let settings = Sshd::find_checked().and_then(|sshd| sshd.settings()).ok();
    let is_served = |key: &Path| {
        settings
            .as_ref()
            .is_some_and(|s| drop_in::is_served(s, key))
    };
    let mut report = Report::default();
    for path in &keys {
        let mut request = || {
            let certificate = exchange::request(&portal, &key::load(path)?, &names, args)?;
            if is_served(path) {
                run_dir.owe_reload()?;
            }
            key::write_certificate(path, &certificate, &run_dir)?;
            remembered.keys.insert(path.clone());
            remembered.write()?;
            Ok(KeyResult::Written(Summary::of(path, &certificate)))
        };
        report.add(path, request());
    }

    let written = report.written().map(|(key, _)| key.clone());
    let mut unserved: Vec<PathBuf> = written.filter(|key| !is_served(key)).collect();
    let mut configured = Ok(());
    if args.configure_sshd && !unserved.is_empty() {
        configured = run_dir.owe_reload().and_then(|()| drop_in::add(&unserved));
        if configured.is_ok() {
            unserved.clear();
        }
    }
    report.sshd_lines = unserved.iter().map(|key| drop_in::line(key)).collect();
    report.note_reload(configured.and_then(|()| run_dir.reload_if_owed()));
    Ok(report)
}

fn names(args: &RequestArgs) -> Outcome<Vec<String>> {
    if args.principals.is_empty() {
        let own = sshca_system::host_name()?.parse::<HostName>();
        let own =
            own.map_err(|error| Failure::new(format_args!("{error}, or give --principal")))?;
        return Ok(vec![own.to_string()]);
    }
    let mut names = Vec::new();
    for name in args.principals.iter().map(HostName::to_string) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    Ok(names)
}

fn authenticated(
    context: &Context,
    args: &RequestArgs,
    portal: PortalClient,
) -> Outcome<PortalClient> {
    let bearer = match &args.join_token_file {
        Some(file) => join_token(file)?,
        None => session::bearer(portal.url(), context.options.token_file.as_deref())?,
    };
    Ok(portal.with_bearer(bearer))
}

fn join_token(file: &Path) -> Outcome<Secret> {
    let bytes = Zeroizing::new(input::read(file, MAX_TOKEN_BYTES)?);
    let token = bytes.trim_ascii();
    if token.is_empty() || !token.iter().all(u8::is_ascii_graphic) {
        return Err(input::about(
            file,
            "it must hold only the token that `sshca-cli join-token create` printed",
        ));
    }
    Ok(Secret::new(String::from_utf8_lossy(token)))
}
