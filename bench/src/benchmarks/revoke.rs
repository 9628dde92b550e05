//! One `sshca-cli revoke` on the old CA, beside `ssh-keygen -k -u` on a million serials.

use std::fs;
use std::process::Command;
use std::time::Instant;

use sshca_formats::{Certificate, Krl};

use crate::report::{Figure, Samples};
use crate::rig::{Ca, History, OldCa, now, timed};
use crate::{Options, Result};

/// Each takes many seconds. The median of two is the faster.
const THEIR_RUNS: usize = 2;
const MICROSECONDS_APART: u64 = 60_000_000;
const TARGET_SPEED_UP: f64 = 200.0;

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let ca = options.old_ca.get()?;
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for _ in 0..THEIR_RUNS {
        let mut last = None;
        for round in 0..options.rounds {
            let certificate = ca.sign_new_key(&History::user(round.into()))?;
            let start = Instant::now();
            ca.revoke(&certificate)?;
            ours.push(start.elapsed());
            ca.require_revoked(&certificate)?;
            last = Some(certificate);
        }
        let certificate = last.ok_or("nothing was revoked")?;
        theirs.push(timed(&mut update_command(ca, &certificate)?)?);
        let krl = Krl::parse(&fs::read(ca.path("clock.krl"))?)?;
        (krl.check_certificate(&certificate)).ok_or("ssh-keygen did not add the serial")?;
    }
    let (ours, theirs) = (Samples::new(ours)?, Samples::new(theirs)?);
    let what = "`ssh-keygen -k -u`, over ours on the old CA";
    Ok(vec![
        Figure::ratio(what, theirs.percentile(50), ours.percentile(50)).at_least(TARGET_SPEED_UP),
    ])
}

/// Writes a KRL whose serials are times, and gives the command that adds `certificate` to it.
fn update_command(ca: &Ca, certificate: &Certificate) -> Result<Command> {
    let newest = now()? * 1_000_000;
    let serials = ((0..OldCa::HISTORY.ended).rev()).map(|age| newest - age * MICROSECONDS_APART);
    let mut krl = Krl::default();
    krl.revoke_serials(certificate.issuer(), &serials.collect());
    fs::write(ca.path("clock.krl"), krl.to_bytes())?;
    fs::write(ca.path("issuer.pub"), certificate.issuer().to_string())?;
    fs::write(
        ca.path("add"),
        format!("serial: {}\n", certificate.serial()),
    )?;
    let mut command = Command::new("ssh-keygen");
    command.args(["-k", "-u", "-f", "clock.krl", "-s", "issuer.pub", "add"]);
    command.current_dir(ca.path(""));
    Ok(command)
}
