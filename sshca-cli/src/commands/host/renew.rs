//! `host renew`: the current certificate and its key are the only credentials.

use std::path::Path;

use sshca_client::PortalClient;
use sshca_formats::{Signer, time::format_time};

use super::{
    KeyResult, Report, Summary, exchange, key,
    remembered::{self, Remembered},
    run_dir::RunDir,
};
use crate::{
    args::host::RenewArgs,
    context::Context,
    failure::{Failure, Outcome},
};

const ASK_AGAIN: &str = "run `sshca-cli host request`";

pub(super) fn run(context: &Context, args: &RenewArgs) -> Outcome<Report> {
    let run_dir = RunDir::lock()?;
    let remembered = Remembered::read()?.ok_or_else(|| {
        let path = remembered::PATH;
        Failure::new(format_args!("there is no {path} yet; {ASK_AGAIN} first"))
    })?;
    let connect = || Remembered::choose(context, Some(&remembered))?.connect();
    let mut report = Report::default();
    for path in &remembered.keys {
        report.add(path, renew(path, args, &connect, &run_dir));
    }
    report.note_reload(run_dir.reload_if_owed());
    Ok(report)
}

fn renew(
    path: &Path,
    args: &RenewArgs,
    connect: &dyn Fn() -> Outcome<PortalClient>,
    run_dir: &RunDir,
) -> Outcome<KeyResult> {
    let hopeless = |problem: &str| Failure::new(format_args!("{problem}; {ASK_AGAIN}"));
    let current = key::read_certificate(path).map_err(|failure| hopeless(failure.message()))?;
    let key = key::load(path)?;
    if current.key() != key.public_key() {
        return Err(hopeless("its certificate is for another key"));
    }
    let (summary, now) = (Summary::of(path, &current), sshca_system::now());
    if now >= summary.valid_before {
        let end = format_time(summary.valid_before);
        return Err(hopeless(&format!("its certificate expired at {end}")));
    }
    if now < summary.renew_after && !args.force {
        return Ok(KeyResult::NotDue(summary));
    }
    let renewed = exchange::renew(&connect()?, &key, &current)?;
    run_dir.owe_reload()?;
    key::write_certificate(path, &renewed, run_dir)?;
    Ok(KeyResult::Written(Summary::of(path, &renewed)))
}
