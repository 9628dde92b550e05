use std::path::Path;

use serde_json::json;
use sshca_formats::{
    Krl,
    known_hosts::{self, HostPatterns},
};
use sshca_system::files::{self, StagedFile};

use crate::{
    args::KnownHostsArgs,
    context::Context,
    failure::{Failure, Outcome},
    input, output,
};

pub(super) fn run(context: &Context, args: &KnownHostsArgs) -> Outcome {
    let hosts = match args.patterns.as_slice() {
        [] => HostPatterns::default(),
        patterns => patterns.join(",").parse().map_err(Failure::usage)?,
    };
    let ca = context.open_unrepaired()?;
    // A failure is more than a warning here, since clients would keep a stale list.
    ca.catch_up()?;
    let trust = ca.client_trust()?;
    if let Some(path) = &args.krl {
        write_krl(path, &trust.krl)?;
    }
    let lines = known_hosts::lines(&hosts, &trust.trusted, &trust.revoked);
    let shown = json!({
        "lines": lines,
        "krl": args.krl.as_ref().map(|path| path.to_string_lossy()),
        "krl_version": trust.krl.version.to_string(),
    });
    context.print(&shown, || lines.iter().try_for_each(output::line))
}

fn write_krl(path: &Path, krl: &Krl) -> Outcome {
    // `--krl ~/.ssh/known_hosts` is an easy slip.
    if path.exists() {
        let old = files::read(path, Krl::MAX_BYTES)?;
        if !old.is_empty() && !old.starts_with(b"SSHKRL") {
            return Err(input::about(
                path,
                "it exists and is not a KRL; name another file",
            ));
        }
    }
    Ok(StagedFile::new(path, &krl.to_bytes(), 0o644)?.commit()?)
}
