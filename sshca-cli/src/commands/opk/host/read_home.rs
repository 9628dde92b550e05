//! `opk read-home`: what `opk verify` runs through sudo for a home file that it cannot read.

use std::io::{self, Write};

use sshca_openpubkey::policy::read_home;

use crate::{args::opk::host::OpkReadHomeArgs, failure::Outcome, output};

pub(super) fn run(args: &OpkReadHomeArgs) -> Outcome {
    let file = read_home(&args.account)?;
    let mut stdout = io::stdout().lock();
    stdout
        .write_all(&file)
        .and_then(|()| stdout.flush())
        .map_err(output::write_failure)
}
